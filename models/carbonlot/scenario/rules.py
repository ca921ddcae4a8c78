"""Checks that involve several keys at once.

Each test takes the inputs by symbol, with NaN for a cap or limit that is not set, and works on
one scenario's floats and on a catalogue's columns alike.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from carbonlot.scenario.keys import KEYS, SHORTEST_CYCLE


class Rule(NamedTuple):
    applies: Callable[[Any], Any]
    message: str


def is_set(value: Any) -> Any:
    return value == value


def _unset(value: Any) -> Any:
    return value != value


def is_capped(p: Any) -> Any:
    return is_set(p.carbon_cap) | is_set(p.vendor_carbon_cap) | is_set(p.buyer_carbon_cap)


def _carbon_matters(p: Any) -> Any:
    return (p.tx > 0) | is_capped(p)


def _deliveries_are_free(p: Any) -> Any:
    fuel_counts = p.t_v + p.V * _carbon_matters(p)
    return p.r_c + p.t_f + p.d * p.c1 * fuel_counts == 0


def _stock_is_free(p: Any) -> Any:
    carbon = _carbon_matters(p)
    a_loss = p.d_cv + p.d_cb + carbon * (p.v_de + p.b_de) + p.d * p.c2 * p.b * p.t_v
    return p.h_v + p.h_b + carbon * p.w * p.E + p.theta * a_loss == 0


def _nothing_limits_the_batch(p: Any) -> Any:
    usual_cycle = p.max_cycle_years == KEYS["max_cycle_years"].default
    return usual_cycle & _unset(p.truck_capacity_kg) & _unset(p.buyer_storage_units)


def _emits_nothing(p: Any) -> Any:
    return p.V * p.d * (p.c1 + p.c2 * p.b) + p.w * p.E + p.theta * (p.v_de + p.b_de) == 0


FAULTS = (
    Rule(
        lambda p: p.P <= p.D,
        "production_rate must be above demand, or the vendor cannot keep up; "
        "give both in units a year",
    ),
    Rule(
        lambda p: is_set(p.permit_buy_price) & _unset(p.carbon_cap),
        "permit_buy_price needs a carbon_cap; set one, or use carbon_tax to price every tonne",
    ),
    Rule(
        lambda p: is_set(p.permit_sell_price) & _unset(p.carbon_cap),
        "permit_sell_price needs a carbon_cap; set one, or use carbon_tax to price every tonne",
    ),
    Rule(
        lambda p: p.permit_sell_price > p.permit_buy_price,
        "permit_sell_price must be at most permit_buy_price, or trading earns without limit",
    ),
    Rule(
        lambda p: is_set(p.truck_capacity_kg) & (p.b == 0),
        "truck_capacity_kg needs unit_weight_kg above 0 to turn units into kilograms",
    ),
    Rule(
        lambda p: p.max_cycle_years < 100 * SHORTEST_CYCLE,
        f"max_cycle_years must be at least {100 * SHORTEST_CYCLE:g} (half a minute)",
    ),
    Rule(
        lambda p: (p.s + p.o == 0) & _deliveries_are_free(p),
        "no finite optimum: with no cost per batch or delivery, a shorter cycle is always "
        "cheaper; give setup_cost, order_cost, receiving_cost or trip_cost a value above 0",
    ),
    Rule(
        lambda p: _stock_is_free(p) & _nothing_limits_the_batch(p),
        "no finite optimum: with no cost for keeping stock, a longer cycle is always cheaper; "
        "give vendor_holding_cost or buyer_holding_cost a value above 0, or set max_cycle_years",
    ),
)

WARNINGS = (
    Rule(
        _deliveries_are_free,
        "deliveries cost nothing, so only the limits hold their number down; "
        "set receiving_cost or trip_cost",
    ),
    Rule(
        lambda p: (p.d > 0) & (p.c1 + p.c2 == 0),
        "distance_km has no effect without empty_fuel_l_per_km or load_fuel_l_per_tonne_km",
    ),
    Rule(
        lambda p: (p.d == 0) & (p.c1 + p.c2 > 0),
        "empty_fuel_l_per_km and load_fuel_l_per_tonne_km have no effect without distance_km",
    ),
    Rule(
        lambda p: (p.c2 > 0) & (p.b == 0),
        "load_fuel_l_per_tonne_km has no effect without unit_weight_kg",
    ),
    Rule(
        lambda p: (p.d * (p.c1 + p.c2) > 0) & (p.t_v == 0),
        "fuel is burnt but costs nothing; set fuel_price_per_l",
    ),
    Rule(
        lambda p: (p.d * (p.c1 + p.c2) > 0) & (p.V == 0) & _carbon_matters(p),
        "fuel is burnt but emits nothing; set fuel_kgco2_per_l",
    ),
    Rule(
        lambda p: (p.w > 0) & (p.E == 0),
        "storage_kwh_per_unit_year has no effect without grid_kgco2_per_kwh",
    ),
    Rule(
        lambda p: (p.E > 0) & (p.w == 0),
        "grid_kgco2_per_kwh has no effect without storage_kwh_per_unit_year",
    ),
    Rule(
        lambda p: (p.theta > 0) & (p.d_cv + p.d_cb == 0),
        "stock decays but a lost unit costs nothing; "
        "set vendor_spoilage_cost and buyer_spoilage_cost",
    ),
    Rule(
        lambda p: _carbon_matters(p) & _emits_nothing(p),
        "carbon_tax and the carbon caps have no effect, because nothing emits; "
        "set an emission factor such as fuel_kgco2_per_l or grid_kgco2_per_kwh",
    ),
    Rule(
        lambda p: p.E > 10,
        "grid_kgco2_per_kwh is above 10 and looks like grams; if so, divide it by 1,000",
    ),
    Rule(
        lambda p: p.V > 100,
        "fuel_kgco2_per_l is above 100 and looks like grams; if so, divide it by 1,000",
    ),
    Rule(
        lambda p: p.c1 > 3,
        "empty_fuel_l_per_km is above 3 and looks like litres per 100 km; if so, divide it by 100",
    ),
    Rule(
        lambda p: p.c2 > 0.2,
        "load_fuel_l_per_tonne_km is above 0.2 and looks like litres per 100 km; "
        "if so, divide it by 100",
    ),
)
