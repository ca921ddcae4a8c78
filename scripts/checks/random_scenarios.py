"""Seeded random scenarios, spread widely around the paper's example."""

import math
from typing import Any

import numpy as np

from brute_force import longest_cycle, outcome

# Each rate: the paper's value, and the powers of money and of the unit of count in its unit.
RATES = {
    "demand": (500_000, 0, 1),
    "production_rate": (2_000_000, 0, 1),
    "setup_cost": (100_000, 1, 0),
    "order_cost": (2_000, 1, 0),
    "receiving_cost": (500, 1, 0),
    "vendor_holding_cost": (40, 1, -1),
    "buyer_holding_cost": (60, 1, -1),
    "vendor_spoilage_cost": (400, 1, -1),
    "buyer_spoilage_cost": (600, 1, -1),
    "distance_km": (100, 0, 0),
    "trip_cost": (500, 1, 0),
    "fuel_price_per_l": (0.75, 1, 0),
    "empty_fuel_l_per_km": (0.3, 0, 0),
    "load_fuel_l_per_tonne_km": (0.0045, 0, 0),
    "unit_weight_kg": (4, 0, -1),
    "fuel_kgco2_per_l": (2.6, 0, 0),
    "grid_kgco2_per_kwh": (0.5, 0, 0),
    "storage_kwh_per_unit_year": (100, 0, -1),
    "vendor_disposal_kgco2": (4, 0, -1),
    "buyer_disposal_kgco2": (5, 0, -1),
    "carbon_tax": (61.8, 1, 0),
}
_POWERS = {name: (money, count) for name, (_, money, count) in RATES.items()} | {
    "permit_buy_price": (1, 0),
    "permit_sell_price": (1, 0),
    "buyer_storage_units": (0, 1),
    "pack_units": (0, 1),
    "production_kgco2": (0, -1),
    "backorder_cost": (1, -1),
    "lost_sale_cost": (1, -1),
}


def rescale(values: dict[str, Any], money: float, count: float) -> dict[str, Any]:
    """The same problem with every sum of money and every number of units multiplied."""
    scaled = values | {
        name: values[name] * money**a * count**b
        for name, (a, b) in _POWERS.items()
        if name in values
    }
    if "buyers" in values:
        scaled["buyers"] = [rescale(buyer, money, count) for buyer in values["buyers"]]
    return scaled


def draw(
    rng: np.random.Generator, formulation: str, limits: bool = False, caps: bool = False
) -> dict[str, Any]:
    """Values for a `Scenario`.

    Each rate is within a factor of 10 of the paper's and θ is from 0 to 20; money and quantities
    are then rescaled by up to 1,000 either way. `limits` adds operating limits that often bind.
    `caps` adds carbon caps and permit prices, and some of those scenarios are infeasible.
    """
    values: dict[str, Any] = {"demand": 1.0, "production_rate": 0.0}
    while values["production_rate"] <= values["demand"]:
        values = {name: paper * spread(rng, 0.1, 10) for name, (paper, _, _) in RATES.items()}
    decay_rates = [0.0, spread(rng, 1e-3, 20), rng.uniform(0, 20)]
    values["deterioration_rate"] = float(rng.choice(decay_rates, p=[0.1, 0.6, 0.3]))
    values["formulation"] = formulation
    if limits or caps:
        T, usage = _rough_optimum(values)
        values |= _limits(rng, T, usage) if limits else {}
        values |= carbon_policy(rng, values["carbon_tax"], usage) if caps else {}
    return rescale(values, spread(rng, 1e-3, 1e3), spread(rng, 1e-3, 1e3))


def spread(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _rough_optimum(values: dict[str, Any]) -> tuple[float, dict[str, float]]:
    """The cheapest plan on a coarse grid: its T and its use of each cap and limit."""
    n = np.geomspace(1, 500, 12).round()[:, None]
    T = longest_cycle(values, n) * np.geomspace(1e-5, 1, 50)
    plans = outcome(values, n, T)
    best = plans["cost"].argmin()
    return float(T.flat[best]), {key: abs(float(a.flat[best])) for key, a in plans.items()}


def _limits(rng: np.random.Generator, T: float, usage: dict[str, float]) -> dict[str, Any]:
    limits = {
        "truck_capacity_kg": usage["truck_capacity_kg"] * spread(rng, 0.2, 1.5),
        "buyer_storage_units": usage["buyer_storage_units"] * spread(rng, 0.2, 1.5),
        "max_cycle_years": T * spread(rng, 0.2, 1.5),
        "max_deliveries": round(spread(rng, 1, 30)),
    }
    return {str(key): limits[key] for key in rng.permutation(list(limits))[: rng.integers(1, 4)]}


def carbon_policy(
    rng: np.random.Generator, tax: float, usage: dict[str, float], deepest: float = 0.3
) -> dict[str, float]:
    """Caps and permit prices. Each cap is at least the share `deepest` of today's `usage`."""

    def cap(key: str) -> dict[str, float]:
        return {key: usage[key] * spread(rng, deepest, 1.3)}

    price = tax * spread(rng, 0.1, 100)
    offsets = cap("carbon_cap") | {"permit_buy_price": price}
    trade = offsets | {"permit_sell_price": price * rng.uniform()}
    policies = [
        cap("carbon_cap"),
        offsets,
        trade,
        offsets | {"permit_sell_price": price},
        cap("carbon_cap") | {"permit_sell_price": price},
        cap("vendor_carbon_cap"),
        cap("buyer_carbon_cap"),
        cap("carbon_cap") | cap("buyer_carbon_cap"),
        trade | cap("vendor_carbon_cap") | cap("buyer_carbon_cap"),
    ]
    return policies[rng.integers(len(policies))]
