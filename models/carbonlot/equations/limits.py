"""What each cap and limit measures, and the trade in permits."""

import numpy as np

from carbonlot.equations.buyer import Choice, Delivery
from carbonlot.equations.ledger import Amounts
from carbonlot.equations.number import Inputs, Number, is_absent, or_else
from carbonlot.formatting import DAYS_PER_YEAR

TIGHT = 1e-6  # a limit binds within this share of its size, and is broken beyond it
FLOORS = ("min_fill_rate",)  # a plan must stay above these limits, and below all others
LIMIT_UNITS = {
    "carbon_cap": "tonne a year",
    "vendor_carbon_cap": "tonne a year",
    "buyer_carbon_cap": "tonne a year",
    "truck_capacity_kg": "kg",
    "buyer_storage_units": "unit",
    "shelf_life_days": "day",
    "min_fill_rate": "unit of fill rate",
    "max_cycle_years": "year",
    "max_deliveries": "delivery",
}


def buyer_usage(p: Inputs, delivery: Delivery, choice: Choice) -> Amounts:
    """How much a buyer uses of each of its own limits, by the limit's key."""
    load = p.b * delivery.Q
    usage = {
        "truck_capacity_kg": load / choice["trucks"] if "trucks" in choice else load,
        "buyer_storage_units": delivery.peak,
    }
    if "f" in choice:
        usage["min_fill_rate"] = choice["f"]
    return usage


def oldest_days(lead: Number, T: Number, delivery: Delivery) -> Number:
    """The age of the oldest unit that a buyer sells, which `shelf_life_days` limits.

    A batch is dated from the start of its run. Its last unit is sold as the shelf last runs empty.
    """
    if delivery.time_short is None:
        return DAYS_PER_YEAR * (lead + T)
    return DAYS_PER_YEAR * (lead + T - delivery.time_short)


def cycle_on_calendar(p: Inputs, choice: Choice) -> Number:
    """The cycle T at which a buyer's deliveries are a whole number of steps apart."""
    return p.delivery_step_days / DAYS_PER_YEAR * choice["n"] * choice["steps"]


def usable_capacity(p: Inputs) -> Number:
    """The kilograms that one truck takes, given that it holds whole packs only. For numbers."""
    if is_absent(p.pack_units) or is_absent(p.truck_capacity_kg):
        return p.truck_capacity_kg
    pack_kg = p.b * p.pack_units
    with np.errstate(all="ignore"):
        # The allowance keeps a capacity of exactly so many packs from rounding down.
        packs = np.floor(np.asarray(p.truck_capacity_kg / pack_kg) * (1 + 1e-12))
    return or_else(pack_kg * packs[()], p.truck_capacity_kg)


def cap_usage(E_v: Number, E_b: Number, bought: Number, sold: Number) -> Amounts:
    """How much a plan uses of each carbon cap. Permits belong to the chain, not to a party."""
    return {
        "carbon_cap": E_v + E_b - bought + sold,
        "vendor_carbon_cap": E_v,
        "buyer_carbon_cap": E_b,
    }


def permit_cost(buy_price: Number, sell_price: Number, bought: Number, sold: Number) -> Number:
    return buy_price * bought - sell_price * sold


def permits_traded(excess: Number, buying: Number, selling: Number) -> tuple[Number, Number]:
    """Tonnes bought and sold when emissions are `excess` above the cap.

    The cheapest trade buys just the excess, or sells all of the surplus. `buying` and `selling`
    say which of the two is done: each is 1 or 0.
    """
    return buying * excess, selling * (0 - excess)
