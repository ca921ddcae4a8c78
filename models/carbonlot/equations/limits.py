"""The caps and limits: what each one measures, and the trade in permits.

Every limit has the form

    rate × quantity  ≤  level        (≥ for a floor)

where the level is the input named `key`. To add a limit, add its input to `scenario/keys.py` and a
line to `LIMITS`. The Pyomo model, the searches, the schedule and the reports all read this table.

The quantities that the limits measure are below. A new limit may measure `load`, `Q` or `peak`.

    E_net    tonnes a year that the chain emits, less permits bought, plus permits sold
    E_v      tonnes a year that the vendor emits
    E_b      tonnes a year that the buyers emit
    load     units on one truck. More trucks relieve it, and a route's items share it
    Q        units in one delivery
    peak     units on the buyer's shelf just after a delivery
    f        the fill rate
    oldest   the age, in days, of the oldest unit that a buyer sells
    T        years in a cycle
    n        deliveries in a cycle
    trucks   trucks in a delivery
    days     days from one delivery to the next
"""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from carbonlot.equations.ledger import Amounts
from carbonlot.equations.number import Inputs, Number, is_absent, or_else, smaller

TIGHT = 1e-6  # a limit binds within this share of its size, and is broken beyond it
ROUNDING = 1e-12  # keeps a level of exactly so many packs or steps from rounding down


class Limit(NamedTuple):
    """`rate` × `quantity` is at most, at least or a whole multiple of the input named `key`."""

    key: str
    quantity: str  # one of those listed above
    unit: str  # its shadow price is money a year for one more of these
    words: str  # its name in a sentence for a manager
    rate: str = ""  # the symbol of the input that turns units of goods into the level's, if any
    sense: Literal["at most", "at least", "multiple"] = "at most"

    def level(self, p: Inputs) -> Number:
        """The input as the user gave it. NaN where it is not set."""
        given: Number = getattr(p, self.key)
        return given

    def usage(self, p: Inputs, quantity: Number) -> Number:
        """So much of the quantity, in the units of the level."""
        used: Number = getattr(p, self.rate) * quantity if self.rate else quantity
        return used

    def allowed(self, p: Inputs) -> Number:
        """What a plan may use: the level, cut to whole packs for a truck or a delivery.

        `p` must hold numbers or arrays.
        """
        level = self.level(p)
        if self.quantity not in ("load", "Q") or is_absent(level) or is_absent(p.pack_units):
            return level
        import numpy as np  # checking a scenario reads this table, and needs no NumPy

        one_pack = self.usage(p, p.pack_units)
        with np.errstate(all="ignore"):
            packs = np.floor(np.divide(np.asarray(level), np.asarray(one_pack)) * (1 + ROUNDING))
            return or_else(one_pack * packs[()], level)


LIMITS = {
    limit.key: limit
    for limit in (
        Limit("carbon_cap", "E_net", "tonne a year", "the carbon cap"),
        Limit("vendor_carbon_cap", "E_v", "tonne a year", "the vendor's carbon cap"),
        Limit("buyer_carbon_cap", "E_b", "tonne a year", "the buyer's carbon cap"),
        Limit("truck_capacity_kg", "load", "kg", "the trucks' load limit", rate="b"),
        Limit("buyer_storage_units", "peak", "unit", "the buyer's storage limit"),
        Limit("shelf_life_days", "oldest", "day", "the shelf life"),
        Limit(
            "min_fill_rate",
            "f",
            "unit of fill rate",
            "the promised level of service",
            sense="at least",
        ),
        Limit("max_cycle_years", "T", "year", "the limit on the time between batches"),
        # These three are bounds and an equation on the decisions: see `buyer.decisions`.
        Limit("max_deliveries", "n", "delivery", "the limit on deliveries from a batch"),
        Limit("max_trucks", "trucks", "truck", "the limit on trucks for a delivery"),
        Limit("delivery_step_days", "days", "day", "the rule on delivery days", sense="multiple"),
    )
}
CAPS = ("E_net", "E_v", "E_b")  # the quantities that are emissions
SIZES = ("load", "Q", "peak")  # the quantities that grow with the size of a delivery


def limits_on(*quantities: str, p: Inputs | None = None) -> list[Limit]:
    """The limits that measure any of these quantities. With `p`, only those that it sets.

    >>> [limit.key for limit in limits_on("peak", "T")]
    ['buyer_storage_units', 'max_cycle_years']
    """
    found = [limit for limit in LIMITS.values() if limit.quantity in quantities]
    return [limit for limit in found if p is None or not is_absent(limit.level(p))]


def usage_of(p: Inputs, quantities: Mapping[str, Number]) -> Amounts:
    """How much these quantities use of each limit that `p` sets on them, by the limit's key."""
    return {
        limit.key: limit.usage(p, quantities[limit.quantity])
        for limit in limits_on(*quantities, p=p)
    }


def most_allowed(p: Inputs, quantity: str) -> Number:
    """The largest value of a quantity that meets every limit on it. NaN where there is none.

    `most_allowed(p, "load")` is the units that one truck takes. `p` must hold numbers or arrays.
    """
    most: Number = math.nan
    for limit in limits_on(quantity, p=p):
        allowed = limit.allowed(p)
        if limit.rate:
            import numpy as np

            with np.errstate(all="ignore"):  # a rate of 0 uses none of the limit
                allowed = np.divide(np.asarray(allowed), getattr(p, limit.rate))
        most = smaller(most, allowed)
    return most


def largest_delivery(p: Inputs, trucks: Number) -> Number:
    """The most units in a delivery on so many trucks, if all go on the shelf. NaN if unlimited."""
    on_trucks = most_allowed(p, "load") * trucks
    return smaller(on_trucks, smaller(most_allowed(p, "Q"), most_allowed(p, "peak")))


def cap_usage(E_v: Number, E_b: Number, bought: Number, sold: Number) -> Amounts:
    """How much a plan uses of each carbon cap. Permits belong to the chain, not to a party."""
    tonnes = {"E_net": E_v + E_b - bought + sold, "E_v": E_v, "E_b": E_b}
    return {limit.key: tonnes[limit.quantity] for limit in limits_on(*tonnes)}


def permit_cost(buy_price: Number, sell_price: Number, bought: Number, sold: Number) -> Number:
    return buy_price * bought - sell_price * sold


def permits_traded(excess: Number, buying: Number, selling: Number) -> tuple[Number, Number]:
    """Tonnes bought and sold when emissions are `excess` above the cap.

    The cheapest trade buys just the excess, or sells all of the surplus. `buying` and `selling`
    say which of the two is done: each is 1 or 0.
    """
    return buying * excess, selling * (0 - excess)
