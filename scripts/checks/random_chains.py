"""Seeded random scenarios with shortages, calendars, trucks, shelf life and several buyers."""

from typing import Any

import numpy as np

from chain_search import ChainOptimum, search_chain
from oracle_model import Chain, Outcome
from random_scenarios import carbon_policy, draw, spread

Rng = np.random.Generator
Values = dict[str, Any]

OWN_RATES = (  # what a buyer may have of its own
    "order_cost",
    "receiving_cost",
    "buyer_holding_cost",
    "buyer_spoilage_cost",
    "buyer_disposal_kgco2",
    "distance_km",
    "trip_cost",
    "fuel_price_per_l",
    "empty_fuel_l_per_km",
    "load_fuel_l_per_tonne_km",
    "fuel_kgco2_per_l",
    "grid_kgco2_per_kwh",
    "storage_kwh_per_unit_year",
)


def draw_chain(rng: Rng, buyers: int = 1, limits: bool = True) -> Values:
    """Values for a `Scenario`: one of `draw`'s, with a random mix of the keys that need `exact`.

    Limits and caps are set near what the best plan without them uses, so they often bind, and some
    scenarios are infeasible. With several buyers, `max_deliveries` is small enough for the oracle.
    More than three are too many for it, and need `limits=False`.
    """
    values = draw(rng, "exact")
    if rng.random() < 0.4:
        values["production_kgco2"] = values["vendor_disposal_kgco2"] * spread(rng, 0.003, 1)
        values["setup_kgco2"] = spread(rng, 100, 30_000)
    cost_per_unit = _best(values)[1].cost / values["demand"]

    if buyers > 1:
        values["max_deliveries"] = int(rng.integers(2, 13 if buyers == 2 else 7))
        shares = np.exp(rng.uniform(-3, 0, buyers))
        demands = values.pop("demand") * shares / shares.sum()
        values["buyers"] = [
            {"name": f"Depot {i}", "demand": float(demand)}
            | {key: values[key] * spread(rng, 0.2, 5) for key in OWN_RATES if rng.random() < 0.4}
            for i, demand in enumerate(demands, 1)
        ]
    # One buyer's keys are the scenario's own.
    own = values.get("buyers", [values])
    for buyer in own:
        buyer |= _store(rng, values | buyer, cost_per_unit)
    if not limits:
        return values

    plan, free = _best(values)
    for buyer, n, got in zip(own, plan.n, free.buyers, strict=True):
        buyer |= _delivery_limits(rng, got.Q, got.peak, values["unit_weight_kg"], len(own))
        if rng.random() < 0.35 / len(own):
            buyer["delivery_step_days"] = 7 if 365 * plan.T / n > 4 and rng.random() < 0.5 else 1
    if buyers > 1 and rng.random() < 0.2:
        values["delivery_step_days"] = 1
    if rng.random() < 0.4:
        values["shelf_life_days"] = float(free.oldest_days) * spread(rng, 0.4, 1.2)
    if rng.random() < 0.5:
        usage = {
            "carbon_cap": free.emissions,
            "vendor_carbon_cap": free.vendor_emissions,
            # Buyers who hold nothing emit nothing, and a cap must be positive.
            "buyer_carbon_cap": max(free.buyer_emissions, 1e-3 * free.emissions),
        }
        usage = {key: float(tonnes) for key, tonnes in usage.items()}
        values |= carbon_policy(rng, values["carbon_tax"], usage, deepest=0.65)
    return values


def _best(values: Values) -> tuple[ChainOptimum, Outcome]:
    plan = search_chain(values)
    assert plan is not None, "a short enough cycle meets every limit set so far"
    return plan, Chain(values).outcome(plan.n, plan.T, plan.fill_rate)


def _store(rng: Rng, values: Values, cost_per_unit: float) -> Values:
    """A decay rate of the buyer's own, and shortages."""
    keys: Values = {}
    if rng.random() < 0.4:
        faster = values["deterioration_rate"] * spread(rng, 0.3, 10)
        rates = [0.0, min(faster, 30), spread(rng, 0.01, 20)]
        keys["buyer_deterioration_rate"] = float(rng.choice(rates, p=[0.1, 0.6, 0.3]))
    if rng.random() < 0.55:
        spoilage = values["deterioration_rate"] * values["buyer_spoilage_cost"]
        keys["backorder_cost"] = (values["buyer_holding_cost"] + spoilage) * spread(rng, 0.3, 20)
        if rng.random() < 0.5:
            keys["backorder_share"] = 0.0 if rng.random() < 0.1 else rng.uniform(0.3, 1)
            keys["lost_sale_cost"] = float(cost_per_unit) * spread(rng, 0.4, 4)
        if rng.random() < 0.35:
            keys["min_fill_rate"] = rng.uniform(0.5, 0.99)
    return keys


def _delivery_limits(rng: Rng, Q: float, peak: float, unit_kg: float, buyers: int) -> Values:
    """Trucks, packs and a store, sized from the buyer's delivery and its peak stock."""
    keys: Values = {}
    if Q > 1e-6 and rng.random() < 0.45:
        units = float(Q) * spread(rng, 0.2, 1.3)
        keys["truck_capacity_kg"] = unit_kg * units
        if rng.random() < 0.7:
            keys["max_trucks"] = int(rng.integers(2, 6 if buyers == 1 else 4))
        if units > 100 and rng.random() < 0.3:
            keys["pack_units"] = round(units / spread(rng, 3, 40))
    if peak > 1e-6 and rng.random() < 0.2:
        keys["buyer_storage_units"] = float(peak) * spread(rng, 0.4, 1.3)
    return keys
