"""An oracle for checking the solvers: the best plan by a search over every n and a fine grid of T.

It states the model afresh, on purpose, and imports nothing from carbonlot. A scenario here is a
dict of values by their long names. The paper's printed rates (`as_printed`) are not covered.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

Values = Mapping[str, Any]
Curve = Callable[[Any, Any], Any]  # from arrays of n and T to an array

SHORTEST_CYCLE = 1e-8
GRID_POINTS = 250
CAPS = ("carbon_cap", "vendor_carbon_cap", "buyer_carbon_cap")


class Optimum(NamedTuple):
    n: int
    T: float
    value: float


def _phi2(x: Any) -> Any:
    """(eˣ − 1 − x)/x², by its series where the closed form cancels."""
    series = 1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x / 5040))))
    far = np.maximum(x, 0.01)
    return np.where(x < 0.01, series, (np.expm1(far) - far) / far**2)


def _phi1(x: Any) -> Any:
    return 1 + x * _phi2(x)


def _misra(D: float, P: float, theta: float, n: Any, T: Any) -> tuple[Any, ...]:
    tau = T / n
    rest = 2 * T * (P - D) / (P + np.sqrt(P**2 + 2 * D * theta * (P - D) * T))
    run = D / (P - D) * rest * (1 + theta * rest / 2)
    I_b = D * tau / 2 * (1 + theta * tau / 3)
    area = (P - D) * run**2 / 2 * (1 - theta * run / 3) + D * rest**2 / 2 * (1 + theta * rest / 3)
    L_b = D * theta * tau / 2
    return D * tau * (1 + theta * tau / 2), area / T - I_b, I_b, P * run / T - D - L_b, L_b


def _exact(D: float, P: float, theta: float, n: Any, T: Any) -> tuple[Any, ...]:
    tau = T / n
    Q = D * tau * _phi1(theta * tau)
    grown = D * T * _phi1(theta * T) / (P - theta * Q)
    run = np.log1p(theta * grown) / theta if theta else grown
    I_b = D * tau * _phi2(theta * tau)
    area = D * T**2 * _phi2(theta * T) - P * run**2 * _phi2(theta * run) + Q * grown
    I_v = area / T - I_b
    return Q, I_v, I_b, theta * I_v, theta * I_b


def outcome(values: Values, n: Any, T: Any) -> dict[str, Any]:
    """The yearly cost and emissions of the plans (n, T), and their use of each cap and limit."""

    def rate(name: str) -> float:
        return float(values.get(name) or 0)

    formulation = _exact if values.get("formulation") == "exact" else _misra
    Q, I_v, I_b, L_v, L_b = formulation(
        rate("demand"), rate("production_rate"), rate("deterioration_rate"), n, T
    )
    load = rate("unit_weight_kg") * Q
    per_km = 2 * rate("empty_fuel_l_per_km") + rate("load_fuel_l_per_tonne_km") * load / 1000
    fuel = n / T * rate("distance_km") * per_km
    storage = rate("storage_kwh_per_unit_year") * rate("grid_kgco2_per_kwh")
    vendor_kg = rate("fuel_kgco2_per_l") * fuel + storage * I_v
    E_v = (vendor_kg + rate("vendor_disposal_kgco2") * L_v) / 1000
    E_b = (storage * I_b + rate("buyer_disposal_kgco2") * L_b) / 1000
    excess = E_v + E_b - rate("carbon_cap")
    bought = np.maximum(excess, 0) * (values.get("permit_buy_price") is not None)
    cost = (
        (rate("setup_cost") + rate("order_cost")) / T
        + (rate("trip_cost") + rate("receiving_cost")) * n / T
        + rate("fuel_price_per_l") * fuel
        + rate("vendor_holding_cost") * I_v
        + rate("buyer_holding_cost") * I_b
        + rate("vendor_spoilage_cost") * L_v
        + rate("buyer_spoilage_cost") * L_b
        + rate("carbon_tax") * (E_v + E_b)
        + rate("permit_buy_price") * bought
        - rate("permit_sell_price") * (bought - excess)  # no kink at a strict cap to hide a dip
    )
    return {
        "cost": cost,
        "emissions": E_v + E_b,
        "carbon_cap": E_v + E_b - bought,
        "vendor_carbon_cap": E_v,
        "buyer_carbon_cap": E_b,
        "truck_capacity_kg": load,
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
    T = np.full(np.shape(n), float(values.get("max_cycle_years", 10)))
    if theta:
        T = np.minimum(T, (5 if exact else 1) / theta)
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
