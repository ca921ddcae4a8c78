"""An oracle for checking the solvers: the best plan by a search over every n and a fine grid of T.

It takes the model from oracle_model.py, and nothing from carbonlot. It is for one buyer whose only
decisions are n and T; chain_search.py takes any scenario.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from oracle_model import CAPS, Chain, Values, has_chain_keys

Curve = Callable[[Any, Any], Any]  # from arrays of n and T to an array

SHORTEST_CYCLE = 1e-8
GRID_POINTS = 250


class Optimum(NamedTuple):
    n: int
    T: float
    value: float


def outcome(values: Values, n: Any, T: Any) -> dict[str, Any]:
    """The yearly cost and emissions of the plans (n, T), and their use of each cap and limit."""
    plans = Chain(values).outcome([n], T)
    Q = plans.buyers[0].Q
    return {
        "cost": plans.cost,
        "emissions": plans.emissions,
        "carbon_cap": plans.emissions - plans.bought,
        "vendor_carbon_cap": plans.vendor_emissions,
        "buyer_carbon_cap": plans.buyer_emissions,
        "truck_capacity_kg": (values.get("unit_weight_kg") or 0) * Q,
        "buyer_storage_units": Q,
    }


def _last_inside(holds: Curve, n: Any, inside: Any, outside: Any) -> Any:
    """Bisect from a T where a condition holds towards one where it may not."""
    for _ in range(50):
        middle = np.sqrt(inside * outside)
        good = holds(n, middle)
        inside, outside = np.where(good, middle, inside), np.where(good, outside, middle)
    return inside


def _within(values: Values, key: str, slack: float = 0.0) -> Curve:
    return lambda n, T: outcome(values, n, T)[key] <= values[key] * (1 + slack)


def longest_cycle(values: Values, n: Any) -> Any:
    """For each n, the longest T that the domain and the operating limits allow."""
    theta, exact = values.get("deterioration_rate", 0), values.get("formulation") == "exact"
    T = Chain(values).longest_cycle([n])
    if theta and exact:
        T = np.minimum(T, n * np.log(values["production_rate"] / values["demand"]) / theta)
    for key in ("truck_capacity_kg", "buyer_storage_units"):
        if values.get(key) is not None:
            T = _last_inside(_within(values, key), n, np.full_like(T, SHORTEST_CYCLE), T)
    return T


def _dips(curve: Curve, n: Any, grid: Any) -> tuple[Any, ...]:
    """Each local minimum along T, by ternary search: its n, its T and the grid on either side."""
    height = np.pad(curve(n, grid), ((0, 0), (1, 1)), constant_values=np.inf)
    row, k = np.nonzero((height[:, 1:-1] < height[:, :-2]) & (height[:, 1:-1] <= height[:, 2:]))
    left, right = (grid[row, np.clip(k + step, 0, GRID_POINTS - 1)] for step in (-1, 1))
    n, low, high = n[row, 0], left, right
    for _ in range(60):
        a, b = (2 * low + high) / 3, (low + 2 * high) / 3
        falls = curve(n, a) > curve(n, b)
        low, high = np.where(falls, a, low), np.where(falls, high, b)
    return n, (low + high) / 2, left, right


def brute_force(values: Values, minimise: str = "cost") -> Optimum | None:
    """The plan with the least "cost" or "emissions", or None if no plan is feasible.

    For each n the optimum is a local minimum along T, an end of T's range, or a T at which a cap
    is just met. All of these are found and compared.
    """
    if has_chain_keys(values):
        raise ValueError("this scenario needs chain_search.search_chain")

    def curve(key: str) -> Curve:
        return lambda n, T: outcome(values, n, T)[key]

    n = np.arange(1.0, values.get("max_deliveries", 500) + 1)[:, None]
    grid = np.geomspace(SHORTEST_CYCLE, longest_cycle(values, n[:, 0]), GRID_POINTS, axis=1)
    candidates = [(n[:, 0], grid[:, -1]), _dips(curve(minimise), n, grid)[:2]]
    caps = [key for key in CAPS if values.get(key) is not None]
    if values.get("permit_buy_price") is not None:
        caps.remove("carbon_cap")  # permits meet it at any emissions
    for key in caps:
        holds = _within(values, key)
        ok = holds(n, grid)
        row, k = np.nonzero(ok[:, :-1] != ok[:, 1:])
        inside, outside = grid[row, k + ok[row, k + 1]], grid[row, k + ok[row, k]]
        candidates.append((n[row, 0], _last_inside(holds, n[row, 0], inside, outside)))
        # A cap may hold only in a window that lies between two grid points.
        counts, cleanest, *sides = _dips(curve(key), n, grid)
        candidates += [(counts, _last_inside(holds, counts, cleanest, side)) for side in sides]

    counts, T = (np.concatenate(column) for column in zip(*candidates, strict=True))
    height = curve(minimise)(counts, T)
    for key in caps:
        height = np.where(_within(values, key, 1e-12)(counts, T), height, np.inf)
    best = height.argmin()
    if height[best] == np.inf:
        return None
    return Optimum(int(counts[best]), float(T[best]), float(height[best]))
