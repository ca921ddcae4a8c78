"""The least cost of a small network, by trying every calendar. It imports nothing of carbonlot.

A network is a case in the form of tests/network_cases.json. Stocks are stepped day by day, by the
solution of dI/dt = −d − θI. Which run feeds which delivery is a small LP for each calendar; they
are solved from the cheapest lower bound up, until none can win.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import combinations, product
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, linprog

Keys = dict[str, Any]
Days = tuple[int, ...]

NAMES = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
NORMAL = NormalDist()


class Source(NamedTuple):
    """One item's goods for one delivery, if they come from the run on `day`."""

    day: int
    money: float
    vendor_kg: float
    buyer_kg: float
    hours: float


def days_in(text: str) -> list[int]:
    return [NAMES.index(name) for name in text.split()]


def subsets(days: list[int]) -> Iterator[Days]:
    for size in range(1, len(days) + 1):
        yield from combinations(days, size)


def loss(z: float) -> float:
    return NORMAL.pdf(z) - z * (1 - NORMAL.cdf(z))


def shelf_decay(k: Keys) -> float:
    """θ at the buyer, per day."""
    return (k.get("buyer_deterioration_rate") or k["deterioration_rate"]) / 365


def on_the_shelf(k: Keys, s: int, e: int) -> tuple[float, float]:
    """Units that must arrive on day s to last until day e, and their unit-days on the shelf."""
    theta = shelf_decay(k)
    stock = unit_days = 0.0
    for t in reversed(range(s, e)):
        d = k["week"][t % 7]
        morning = (stock + d / theta) * math.exp(theta) - d / theta
        unit_days += (morning - stock - d) / theta  # what decayed, over the rate of decay
        stock = morning
    return stock, unit_days


def by_chance(k: Keys, p: int, s: int, e: int) -> tuple[float, float, float]:
    """Safety stock, lost sales and expired units."""
    z, life, transit = NORMAL.inv_cdf(k["service_level"]), k["shelf_life_days"], k["transit_days"]

    def sigma(a: int, c: int) -> float:
        return float(k["demand_cv"] * math.hypot(*(k["week"][t % 7] for t in range(a, c))))

    def expiring(until: int) -> float:
        spread, selling = sigma(p, p + life + 1), until - p - 1 - transit
        if not spread or selling <= 0:
            return 0.0
        margin = sum(k["week"][t % 7] for t in range(until, p + life + 1)) - z * sigma(p, until)
        older = max(0, life / selling - 1)
        return brentq(lambda W: spread * loss((margin + older * W) / spread) - W, -1e-9, 1e7)

    return z * sigma(p, e), loss(z) * sigma(s - transit, e), max(0, expiring(e) - expiring(s))


def source(k: Keys, p: int, s: int, e: int) -> Source:
    theta = k["deterioration_rate"] / 365
    theta_b = shelf_decay(k)
    units, shelf = on_the_shelf(k, s, e)
    safety, lost, expired = by_chance(k, p, s, e)
    shelf += safety * (e - s)
    arrives = units + expired + theta_b * safety * (e - s)
    wasted = arrives - sum(k["week"][t % 7] for t in range(s, e))
    made = arrives * math.exp(theta * (s - p - 1))
    store = (made - arrives) / theta
    tonnes = arrives * math.exp(theta * k["transit_days"]) * k["unit_weight_kg"] / 1000
    litres = tonnes * k["distance_km"] * k["load_fuel_l_per_tonne_km"]
    cooling = k["storage_kwh_per_unit_year"] * k["grid_kgco2_per_kwh"] / 365
    money = (k["vendor_holding_cost"] * store + k["buyer_holding_cost"] * shelf) / 365
    money += k["vendor_spoilage_cost"] * (made - arrives) + k["buyer_spoilage_cost"] * wasted
    money += k["fuel_price_per_l"] * litres + k["lost_sale_cost"] * lost
    vendor_kg = k["production_kgco2"] * made + k["fuel_kgco2_per_l"] * litres + cooling * store
    vendor_kg += k["vendor_disposal_kgco2"] * (made - arrives)
    buyer_kg = cooling * shelf + k["buyer_disposal_kgco2"] * wasted
    return Source(
        p % (7 * k["weeks"]), money, vendor_kg, buyer_kg, made * 8760 / k["production_rate"]
    )


class BruteForce:
    """Money and kilograms are for one period until the LP, which is for a year."""

    def __init__(self, case: Keys) -> None:
        self.k = k = case["settings"]
        self.period = 7 * k["weeks"]
        self.items = {item["item"]: k | item for item in case["items"]}
        self.buyers = {buyer["buyer"]: k | buyer for buyer in case["buyers"]}
        self.pairs = {
            (j, b): self.items[j] | self.buyers[b] | {"week": week}
            for j, by_buyer in case["demand"].items()
            for b, week in by_buyer.items()
        }
        self.sources, self.trucks = cache(self._sources), cache(self._trucks)

    def legs(self, days: Days) -> list[tuple[int, int]]:
        arrivals = [day for day in range(self.period) if day % 7 in days]
        return list(zip(arrivals, [*arrivals[1:], arrivals[0] + self.period], strict=True))

    def _sources(self, j: str, b: str, s: int, e: int) -> list[Source] | None:
        """None if the leg has no demand for the item."""
        k = self.pairs[j, b]
        sales = [t for t in range(s, e) if k["week"][t % 7]]
        if not sales:
            return None
        leaves, needed = s - k["transit_days"], max(sales[-1], s + k["min_life_days"])
        days = range(leaves - self.period, leaves)
        return [source(k, p, s, e) for p in days if p + k["shelf_life_days"] >= needed]

    def _trucks(self, b: str, days: Days) -> tuple[float, float]:
        """The money and kilograms of a buyer's deliveries; infinite if one does not fit."""
        k, money, kg = self.buyers[b], 0.0, 0.0
        for s, e in self.legs(days):
            units = load = 0.0
            for pair in (pair for (_, buyer), pair in self.pairs.items() if buyer == b):
                arrives, _ = on_the_shelf(pair, s, e)
                units += arrives
                growth = math.exp(pair["deterioration_rate"] / 365 * k["transit_days"])
                load += arrives * growth * pair["unit_weight_kg"]
            trucks = max(1, math.ceil(load / (k["truck_capacity_kg"] * k["max_truck_use"])))
            if trucks > k["max_trucks"] or units > k.get("buyer_storage_units", math.inf):
                return math.inf, math.inf
            litres = trucks * 2 * k["distance_km"] * k["empty_fuel_l_per_km"]
            money += k["receiving_cost"] + trucks * k["trip_cost"] + k["fuel_price_per_l"] * litres
            kg += k["fuel_kgco2_per_l"] * litres
        return money, kg

    def calendars(self) -> Iterator[tuple[dict[str, Days], dict[str, Days]]]:
        run_days = [p for p in range(self.period) if p % 7 in days_in(self.k["run_days"])]
        ship_days = days_in(self.k["ship_days"])
        arrivals = [
            [s for s in days_in(k["receive_days"]) if (s - k["transit_days"]) % 7 in ship_days]
            for k in self.buyers.values()
        ]
        for runs in product(subsets(run_days), repeat=len(self.items)):
            for days in product(*map(subsets, arrivals)):
                yield (
                    dict(zip(self.items, runs, strict=True)),
                    dict(zip(self.buyers, days, strict=True)),
                )

    def parts(
        self, runs: dict[str, Days], days: dict[str, Days]
    ) -> tuple[float, float, list[list[Source]]] | None:
        """The calendar's own money and kilograms, and the choice of runs for each delivery."""
        money, kg = map(sum, zip(*(self.trucks(b, days[b]) for b in days), strict=True))
        for j, k in self.items.items():
            orders = sum(pair["order_cost"] for (item, _), pair in self.pairs.items() if item == j)
            money += len(runs[j]) * (k["setup_cost"] + orders)
            kg += len(runs[j]) * k["setup_kgco2"]
        choices = [
            [one for one in sources if one.day in runs[j]]
            for j, b in self.pairs
            for s, e in self.legs(days[b])
            if (sources := self.sources(j, b, s, e)) is not None
        ]
        return (money, kg, choices) if all(choices) and money < math.inf else None

    def floor(self, runs: dict[str, Days], days: dict[str, Days]) -> float:
        """With no limit on hours, and every tonne over or under the cap at the selling price."""
        if (parts := self.parts(runs, days)) is None:
            return math.inf
        (money, kg, choices), sell = parts, self.k.get("permit_sell_price", 0)
        price = (self.k["carbon_tax"] + sell) / 1000
        money += price * kg
        money += sum(min(s.money + price * (s.vendor_kg + s.buyer_kg) for s in c) for c in choices)
        return float(money * 365 / self.period - sell * self.k.get("carbon_cap", 0))

    def cost(self, runs: dict[str, Days], days: dict[str, Days]) -> float:
        """A calendar's cost a year, or infinity if it breaks a limit."""
        if (parts := self.parts(runs, days)) is None:
            return math.inf
        (money, kg, choices), k, a_year = parts, self.k, 365 / self.period
        no_permits = Source(-1, 0, 0, 0, 0)  # the last two columns are permits bought and sold
        columns = [one for choice in choices for one in choice] + [no_permits] * 2
        day, spent, vendor_kg, buyer_kg, hours = np.array(columns).T
        vendor, buyer, fixed = (x * a_year / 1000 for x in (vendor_kg, buyer_kg, kg))
        cost, net = spent * a_year + k["carbon_tax"] * (vendor + buyer), vendor + buyer
        cost[-2:] = k.get("permit_buy_price", 0), -k.get("permit_sell_price", 0)
        net[-2:] = -1, 1
        rows = [
            (
                hours * (day == p),
                k["line_hours"] * k["max_line_use"]
                - sum(self.items[j]["setup_hours"] for j in runs if p in runs[j]),
            )
            for p in range(self.period)
        ]
        caps = {
            "carbon_cap": (net, fixed),
            "vendor_carbon_cap": (vendor, fixed),
            "buyer_carbon_cap": (buyer, 0),
        }
        rows += [(row, k[key] - used) for key, (row, used) in caps.items() if key in k]
        delivery = np.array([at for at, choice in enumerate(choices) for _ in choice] + [-1, -1])
        shares = delivery == np.arange(len(choices))[:, None]
        trades = [(0, None if f"permit_{way}_price" in k else 0) for way in ("buy", "sell")]
        bounds = [(0, 1)] * (len(columns) - 2) + trades
        A, most = zip(*rows, strict=True)
        best = linprog(cost, A, most, shares, np.ones(len(choices)), bounds)
        return best.fun + money * a_year + k["carbon_tax"] * fixed if best.success else math.inf

    def least_cost(self) -> float:
        """Infinite if no calendar keeps the limits."""
        best = math.inf
        floors = [(self.floor(*calendar), calendar) for calendar in self.calendars()]
        for floor, calendar in sorted(floors, key=lambda pair: pair[0]):
            if floor >= best:
                break
            best = min(best, self.cost(*calendar))
        return best
