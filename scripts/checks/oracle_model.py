"""The model, stated afresh for the oracles. It imports nothing from carbonlot, on purpose.

A scenario here is a dict of values by their long names, with an optional list of `buyers`. The
paper's printed rates (`as_printed`) are not covered. Decisions may be arrays of many plans.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

Values = Mapping[str, Any]
Numbers = Any  # a float, or an array with one for each plan

CAPS = ("carbon_cap", "vendor_carbon_cap", "buyer_carbon_cap")
CHAIN_KEYS = {  # the keys that need `exact`, and the value at which each changes nothing
    "shelf_life_days": None,
    "delivery_step_days": None,
    "max_trucks": 1,
    "pack_units": None,
    "buyer_deterioration_rate": None,
    "backorder_cost": None,
}


class Buyer(NamedTuple):
    """What a plan means for one buyer. Stocks are averages and flows are per year."""

    Q: Numbers
    peak: Numbers
    stock: Numbers
    loss: Numbers
    backlog: Numbers = 0.0
    lost_sales: Numbers = 0.0


class Vendor(NamedTuple):
    T_v1: Numbers
    stock: Numbers
    loss: Numbers
    lead: Numbers = 0.0
    workload: Numbers = 0.0  # the production rate that it takes to keep up


class Outcome(NamedTuple):
    """`use` has each cap and limit that is set, by name, as a share: over 1 breaks it."""

    cost: Numbers
    emissions: Numbers
    vendor_emissions: Numbers
    buyer_emissions: Numbers
    bought: Numbers
    oldest_days: Numbers
    trucks: list[Numbers]
    vendor: Vendor
    buyers: list[Buyer]
    use: dict[str, Numbers]


def has_chain_keys(values: Values) -> bool:
    changed = [values.get(key) not in (None, idle) for key, idle in CHAIN_KEYS.items()]
    return bool(values.get("buyers")) or any(changed)


def _phi2(x: Numbers) -> Numbers:
    """(eˣ − 1 − x)/x², by its series where the closed form cancels."""
    series = 1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040))))
    far = np.maximum(x, 0.01)
    return np.where(x < 0.01, series, (np.expm1(far) - far) / far**2)


def _phi1(x: Numbers) -> Numbers:
    return 1 + x * _phi2(x)


def _stated(values: Values) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


class Chain:
    """A scenario's vendor and buyers, each as a dict in which a missing rate reads as 0."""

    def __init__(self, values: Values) -> None:
        self.stated = _stated(values)
        formulation = self.stated.get("formulation", "exact" if has_chain_keys(values) else "misra")
        self.exact = formulation == "exact"
        self.vendor = defaultdict(float, self.stated)
        defaults = {
            "buyer_deterioration_rate": self.vendor["deterioration_rate"],
            "backorder_share": 1.0,
            "max_trucks": 1,
            "max_deliveries": 500,
        }
        self.buyers = [
            defaultdict(float, defaults | self.stated | _stated(own))
            for own in values.get("buyers") or [{}]
        ]

    def outcome(
        self,
        n: Sequence[Numbers],
        T: Numbers,
        fill_rate: Sequence[Numbers] | None = None,
        trucks: Sequence[Numbers] | None = None,
    ) -> Outcome:
        """A plan's yearly figures. `n`, `fill_rate` and `trucks` have an entry for each buyer.

        Without `fill_rate` nobody runs short; without `trucks` a delivery takes the fewest.
        """
        v, intervals = self.vendor, [T / count for count in n]
        fill_rate = fill_rate or [1.0] * len(n)
        if self.exact:
            buyers, vendor = self._exact(intervals, T, fill_rate)
        else:
            buyers, vendor = self._misra(intervals[0], T)
        trucks = trucks or [
            _fewest_trucks(b, got.Q) for b, got in zip(self.buyers, buyers, strict=True)
        ]

        rows = list(zip(self.buyers, buyers, n, trucks, strict=True))
        fuel = [(b, _litres(b, got.Q, m, count / T)) for b, got, count, m in rows]
        R = v["production_rate"] * vendor.T_v1
        vendor_kg = (
            sum(b["fuel_kgco2_per_l"] * litres for b, litres in fuel)
            + _storage_kg(v) * vendor.stock
            + v["vendor_disposal_kgco2"] * vendor.loss
            + (v["production_kgco2"] * R + v["setup_kgco2"]) / T
        )
        buyer_kg = sum(
            _storage_kg(b) * got.stock + b["buyer_disposal_kgco2"] * got.loss for b, got, *_ in rows
        )
        E_v, E_b = vendor_kg / 1000, buyer_kg / 1000
        excess = E_v + E_b - self.stated.get("carbon_cap", 0)
        bought = np.maximum(excess, 0) if "permit_buy_price" in self.stated else 0.0
        cost = (
            (v["setup_cost"] + sum(b["order_cost"] for b in self.buyers)) / T
            + sum((b["trip_cost"] * m + b["receiving_cost"]) * count / T for b, _, count, m in rows)
            + sum(b["fuel_price_per_l"] * litres for b, litres in fuel)
            + v["vendor_holding_cost"] * vendor.stock
            + sum(b["buyer_holding_cost"] * got.stock for b, got, *_ in rows)
            + v["vendor_spoilage_cost"] * vendor.loss
            + sum(b["buyer_spoilage_cost"] * got.loss for b, got, *_ in rows)
            + sum(b["backorder_cost"] * got.backlog for b, got, *_ in rows)
            + sum(b["lost_sale_cost"] * got.lost_sales for b, got, *_ in rows)
            + v["carbon_tax"] * (E_v + E_b)
            + v["permit_buy_price"] * bought
            - v["permit_sell_price"] * (bought - excess)  # no kink at a strict cap to hide a dip
        )

        capped = dict(zip(CAPS, (E_v + E_b - bought, E_v, E_b), strict=True))
        use = {key: capped[key] / v[key] for key in CAPS if key in self.stated}
        use["production_rate"] = vendor.workload / v["production_rate"]
        oldest: Numbers = 0.0
        for i, (b, got, _, m) in enumerate(rows):
            age = 365 * (vendor.lead + T - (1 - fill_rate[i]) * intervals[i])
            oldest = np.maximum(oldest, age)
            limits = {
                "shelf_life_days": (age, v["shelf_life_days"]),
                "truck_capacity_kg": (b["unit_weight_kg"] * got.Q / m, _payload_kg(b)),
                "buyer_storage_units": (got.peak, b["buyer_storage_units"]),
            }
            use |= {f"{key} {i}": used / most for key, (used, most) in limits.items() if most}
        return Outcome(cost, E_v + E_b, E_v, E_b, bought, oldest, list(trucks), vendor, buyers, use)

    def longest_cycle(self, n: Sequence[Numbers]) -> Numbers:
        """The longest T within `max_cycle_years` and the formulation's bounds on decay."""
        T = np.full(np.shape(n[0]), float(self.stated.get("max_cycle_years", 10)))
        if self.vendor["deterioration_rate"]:
            T = np.minimum(T, (5 if self.exact else 1) / self.vendor["deterioration_rate"])
        for b, count in zip(self.buyers, n, strict=True):
            if b["buyer_deterioration_rate"]:
                T = np.minimum(T, 5 * count / b["buyer_deterioration_rate"])
        return T

    def _misra(self, tau: Numbers, T: Numbers) -> tuple[list[Buyer], Vendor]:
        D, P, theta = (self.vendor[k] for k in ("demand", "production_rate", "deterioration_rate"))
        rest = 2 * T * (P - D) / (P + np.sqrt(P**2 + 2 * D * theta * (P - D) * T))
        run = D / (P - D) * rest * (1 + theta * rest / 2)
        I_b = D * tau / 2 * (1 + theta * tau / 3)
        rising = (P - D) * run**2 / 2 * (1 - theta * run / 3)
        area = rising + D * rest**2 / 2 * (1 + theta * rest / 3)
        L_b = D * theta * tau / 2
        Q = D * tau * (1 + theta * tau / 2)
        return [Buyer(Q, Q, I_b, L_b)], Vendor(run, area / T - I_b, P * run / T - D - L_b)

    def _exact(
        self, intervals: Sequence[Numbers], T: Numbers, fill_rate: Sequence[Numbers]
    ) -> tuple[list[Buyer], Vendor]:
        P, theta = self.vendor["production_rate"], self.vendor["deterioration_rate"]
        buyers = []
        draw = first_deliveries = downstream = 0.0
        for b, tau, f in zip(self.buyers, intervals, fill_rate, strict=True):
            D, decay, waits = b["demand"], b["buyer_deterioration_rate"], b["backorder_share"]
            shelved = f * _phi1(decay * f * tau)
            sent = shelved + waits * (1 - f)  # for each unit demanded
            stock = D * f**2 * tau * _phi2(decay * f * tau)
            backlog, lost = waits * D * (1 - f) ** 2 * tau / 2, (1 - waits) * D * (1 - f)
            Q = D * tau * sent
            buyers.append(Buyer(Q, D * tau * shelved, stock, decay * stock, backlog, lost))
            steady = D * (sent / _phi1(theta * tau))
            draw = draw + steady
            first_deliveries = first_deliveries + Q
            downstream = downstream + steady * tau * _phi2(theta * tau)

        def time_to_make(units: Numbers) -> tuple[Numbers, Numbers]:
            # The floor bites only where production cannot keep up, and keeps such plans finite.
            grown = units / np.maximum(P - theta * first_deliveries, draw / 2)
            return grown, np.log1p(theta * grown) / theta if theta else grown

        grown, run = time_to_make(draw * T * _phi1(theta * T))
        area = draw * T**2 * _phi2(theta * T) - P * run**2 * _phi2(theta * run)
        I_v = (area + first_deliveries * grown) / T - downstream
        lead = time_to_make(first_deliveries)[1]
        return buyers, Vendor(run, I_v, theta * I_v, lead, draw + theta * first_deliveries)


def _storage_kg(store: Values) -> float:
    return store["storage_kwh_per_unit_year"] * store["grid_kgco2_per_kwh"]


def _litres(b: Values, Q: Numbers, trucks: Numbers, deliveries_a_year: Numbers) -> Numbers:
    load = b["unit_weight_kg"] * Q
    per_km = 2 * b["empty_fuel_l_per_km"] * trucks + b["load_fuel_l_per_tonne_km"] * load / 1000
    return deliveries_a_year * b["distance_km"] * per_km


def _payload_kg(b: Values) -> float:
    """What one truck can carry, in whole packs if there are packs; 0 if there is no limit."""
    pack_kg = b["pack_units"] * b["unit_weight_kg"]
    if pack_kg:
        return pack_kg * math.floor(b["truck_capacity_kg"] / pack_kg + 1e-9)
    return b["truck_capacity_kg"]


def _fewest_trucks(b: Values, Q: Numbers) -> Numbers:
    if b["max_trucks"] == 1 or not _payload_kg(b):
        return 1
    loads = b["unit_weight_kg"] * Q / _payload_kg(b)
    return np.clip(np.ceil(loads * (1 - 1e-7)), 1, b["max_trucks"])  # a full truck is one truck
