"""Shared trucks by brute force: every way for every item to ride, at every interval of a grid.

It imports nothing from carbonlot. A route is a list of items, each a dict of values by long name.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oracle_model import Chain, Values

Floats = NDArray[np.float64]
Route = Sequence[Values]

MOST_EVERY = 7
_FILL_RATES = np.linspace(0, 1, 21)
_DAYS = np.geomspace(0.3, 400, 240)  # the intervals tried where there is no calendar
_ALLOWANCE = 1e-9  # for rounding, as a share of a limit


class Totals(NamedTuple):
    """The cost is infinite where a limit is broken."""

    cost: Floats
    tonnes: Floats
    kg: Floats


def _shares(route: Route) -> Floats:
    """Each item's part of the round: by the weight of its demand, or else by its demand."""
    demand = np.array([item["demand"] for item in route], dtype=float)
    weight = demand * [item.get("unit_weight_kg", 0) for item in route]
    return weight / weight.sum() if weight.any() else demand / demand.sum()


@np.errstate(all="ignore")
def ride(
    route: Route, at: int, days: Floats, trucks: int, every: Floats, n: Floats, fill_rate: Floats
) -> Totals:
    """The yearly figures of the item at this place in the route, with its share of the round."""
    item = {"formulation": "exact", **route[at]}
    trips = _shares(route)[at] * trucks * 365 / days
    litres = 2 * item.get("distance_km", 0) * item.get("empty_fuel_l_per_km", 0) * trips
    round_tonnes = litres * item.get("fuel_kgco2_per_l", 0) / 1000
    round_cost = (
        item.get("trip_cost", 0) * trips
        + item.get("fuel_price_per_l", 0) * litres
        + item.get("carbon_tax", 0) * round_tonnes
    )

    apart = ("trip_cost", "empty_fuel_l_per_km", "truck_capacity_kg")
    traded = ("carbon_cap", "vendor_carbon_cap", "permit_buy_price", "permit_sell_price")
    chain = Chain({key: value for key, value in item.items() if key not in (*apart, *traded)})
    T = n * every * days / 365
    own = chain.outcome([n], T, [fill_rate], [1])
    cost, tonnes = own.cost + round_cost, own.emissions + round_tonnes

    use = [*own.use.values(), T / chain.longest_cycle([n + 0 * T])]
    if "vendor_carbon_cap" in item:
        use.append((own.vendor_emissions + round_tonnes) / item["vendor_carbon_cap"])
    if "carbon_cap" in item:
        excess = tonnes - item["carbon_cap"]
        cost = cost + item.get("permit_sell_price", 0) * np.minimum(excess, 0)
        if "permit_buy_price" in item:
            cost = cost + item["permit_buy_price"] * np.maximum(excess, 0)
        else:
            use.append(tonnes / item["carbon_cap"])
    allowed = fill_rate >= item.get("min_fill_rate", 0) - _ALLOWANCE
    for share in use:
        allowed = allowed & (share <= 1 + _ALLOWANCE)

    units = own.buyers[0].Q
    if pack := item.get("pack_units"):
        units = pack * np.ceil(units / pack - _ALLOWANCE)
    kg = units * item.get("unit_weight_kg", 0)
    return Totals(*np.broadcast_arrays(np.where(allowed, cost, np.inf), tonnes, kg))


def payload(route: Route, trucks: int) -> float:
    """What the trucks are sure to take, if no pack may be split between two of them."""
    capacity = route[0].get("truck_capacity_kg", math.inf)
    packs = {item.get("pack_units", 0) * item.get("unit_weight_kg", 0) for item in route} - {0}
    if not packs or trucks == 1 or capacity == math.inf:
        return trucks * capacity
    unused = capacity % max(packs) if len(packs) == 1 else max(packs)
    return trucks * capacity - (trucks - 1) * unused


def _every_plan(route: Route, days: float, trucks: int) -> tuple[Floats, Floats]:
    """The cost and tonnes of each allowed combination of rides, at one interval."""
    cost, tonnes, kg = np.zeros((3, 1))
    for at, item in enumerate(route):
        fill_rates = _FILL_RATES if "backorder_cost" in item else np.ones(1)
        counts = np.arange(1.0, item["max_deliveries"] + 1)
        grid = np.meshgrid(np.arange(1.0, MOST_EVERY + 1), counts, fill_rates)
        rides = ride(route, at, np.array(days), trucks, *(axis.ravel() for axis in grid))
        allowed = np.isfinite(rides.cost)
        cost, tonnes, kg = (
            np.add.outer(so_far, more[allowed]).ravel()
            for so_far, more in zip((cost, tonnes, kg), rides, strict=True)
        )
    fits = kg <= payload(route, trucks) * (1 + _ALLOWANCE)
    return cost[fits], tonnes[fits]


def _intervals(route: Route) -> Floats:
    step = route[0].get("delivery_step_days")
    return step * np.arange(1.0, 120 // step + 1) if step else _DAYS


def _truck_counts(route: Route) -> range:
    return range(1, route[0].get("max_trucks", 1) + 1)


def least_cost(route: Route, cap: float = math.inf) -> float:
    """One route's least cost, or infinity. Off a calendar, the grid closes in on each low point."""

    def cheapest(days: float, trucks: int) -> float:
        cost, tonnes = _every_plan(route, days, trucks)
        return float(cost[tonnes <= cap].min(initial=np.inf))

    def close_in(grid: Floats, trucks: int, depth: int) -> float:
        costs = np.array([cheapest(days, trucks) for days in grid])
        if "delivery_step_days" in route[0] or depth == 10 or np.isinf(costs.min()):
            return float(costs.min())
        padded = np.pad(costs, 1, constant_values=np.inf)
        (lows,) = np.nonzero((costs <= padded[:-2]) & (costs <= padded[2:]) & (costs < np.inf))
        lows = lows[np.argsort(costs[lows])][: 1 if depth else 4]
        spans = [(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]) for at in lows.tolist()]
        return min(close_in(np.linspace(*span, 9), trucks, depth + 1) for span in spans)

    return min(close_in(_intervals(route), trucks, 0) for trucks in _truck_counts(route))


def _undominated(cost: Floats, tonnes: Floats) -> tuple[Floats, Floats]:
    """The plans that are cheaper than every cleaner plan."""
    order = np.lexsort((cost, tonnes))
    cost, tonnes = cost[order], tonnes[order]
    kept = cost < np.minimum.accumulate(np.append(np.inf, cost))[:-1]
    return cost[kept], tonnes[kept]


def least_cost_together(routes: Sequence[Route], cap: float) -> float:
    """Several routes under one cap. It is exact on a calendar, and otherwise a little dear."""
    cost, tonnes = np.zeros((2, 1))
    for route in routes:
        plans = [
            _undominated(*_every_plan(route, days, trucks))
            for days in _intervals(route)
            for trucks in _truck_counts(route)
        ]
        own_cost, own_tonnes = _undominated(*map(np.concatenate, zip(*plans, strict=True)))
        cost, tonnes = _undominated(
            np.add.outer(cost, own_cost).ravel(), np.add.outer(tonnes, own_tonnes).ravel()
        )
    return float(cost[tonnes <= cap].min(initial=np.inf))
