"""Seeded random routes: lists of items, each a dict of values by long name."""

import numpy as np

from random_scenarios import spread

Rng = np.random.Generator
Item = dict[str, float]


def draw_route(rng: Rng, size: int, *, whole_days: bool, truck_limit: bool) -> list[Item]:
    """Food on one route. The truck limit is near what a round carries without one."""
    shared = {
        "distance_km": spread(rng, 30, 400),
        "trip_cost": spread(rng, 100, 600),
        "fuel_price_per_l": 1.5,
        "empty_fuel_l_per_km": 0.29,
        "load_fuel_l_per_tonne_km": 0.0107,
        "fuel_kgco2_per_l": 2.6,
        "grid_kgco2_per_kwh": 0.3,
        "carbon_tax": float(rng.choice([0, 50])),
    }
    items = [shared | _draw_item(rng) for _ in range(size)]
    if whole_days:
        items = [item | {"delivery_step_days": 1} for item in items]
    if truck_limit:
        kg_a_day = sum(item["demand"] * item["unit_weight_kg"] for item in items) / 365
        most = int(rng.integers(1, 4))
        capacity = kg_a_day * spread(rng, 3, 14) / most
        items = [item | {"truck_capacity_kg": capacity, "max_trucks": most} for item in items]
    return items


def _draw_item(rng: Rng) -> Item:
    demand, value = spread(rng, 2e3, 2e5), spread(rng, 2, 20)
    return {
        "demand": demand,
        "production_rate": demand * spread(rng, 1.5, 10),
        "deterioration_rate": spread(rng, 0.05, 6) if rng.random() < 0.85 else 0.0,
        "setup_cost": spread(rng, 100, 3000),
        "order_cost": spread(rng, 10, 100),
        "receiving_cost": spread(rng, 10, 150),
        "vendor_holding_cost": value * spread(rng, 0.1, 0.3),
        "buyer_holding_cost": value * spread(rng, 0.2, 0.8),
        "vendor_spoilage_cost": value,
        "buyer_spoilage_cost": 1.4 * value,
        "unit_weight_kg": spread(rng, 1, 12),
        "storage_kwh_per_unit_year": spread(rng, 1, 60),
        "vendor_disposal_kgco2": spread(rng, 0.5, 6),
        "buyer_disposal_kgco2": spread(rng, 0.5, 6),
    }


def other_keys(rng: Rng, item: Item, *, shortages: bool) -> Item:
    """A random mix of an item's own limits and options."""
    a_day = item["demand"] / 365
    # Roughly what the item emits on a route of three: a third of weekly trips, and a week's stock.
    tonnes = 0.025 * item["distance_km"] + 3e-3 * a_day * item["storage_kwh_per_unit_year"]
    tonnes += 2.8e-8 * item["demand"] * item["unit_weight_kg"] * item["distance_km"]
    choices: list[Item] = [
        {"shelf_life_days": spread(rng, 8, 60)},
        {"buyer_deterioration_rate": spread(rng, 0.1, 12)},
        {"buyer_storage_units": a_day * spread(rng, 3, 20)},
        {"pack_units": float(np.ceil(a_day * spread(rng, 0.05, 1)))},
        {"production_kgco2": spread(rng, 0.01, 0.1), "setup_kgco2": spread(rng, 10, 500)},
        {"vendor_carbon_cap": tonnes * spread(rng, 1, 4)},
        {"buyer_carbon_cap": tonnes * spread(rng, 0.1, 1)},
        {"carbon_cap": tonnes * spread(rng, 1.2, 4)},
        {"carbon_cap": tonnes, "permit_buy_price": 300.0, "permit_sell_price": 100.0},
    ]
    keys: Item = {}
    for choice in choices:
        if rng.random() < 0.2:
            keys |= choice
    if shortages:
        keys["backorder_cost"] = item["buyer_holding_cost"] * spread(rng, 1, 20)
        if rng.random() < 0.5:
            keys["backorder_share"] = float(rng.uniform(0.5, 1))
            keys["lost_sale_cost"] = item["buyer_spoilage_cost"] * spread(rng, 0.03, 0.5)
        if rng.random() < 0.4:
            keys["min_fill_rate"] = float(rng.choice([0.5, 0.8, 0.9]))
    return keys
