"""One item with one buyer, as a search needs it: its cost, its emissions and its use of limits.

The ledger is linear in the activities, so a search adds up the rates once (`Rates.of`), and then
prices each plan with one product for each activity:

    cost       =  Σ  money[a]  × activity[a]
    emissions  =  Σ  tonnes[a] × activity[a]

`chain.account` gives the same totals term by term, from the same functions. Both work on floats,
arrays and intervals.

>>> from carbonlot.scenario import Scenario, chain_of
>>> p = chain_of(Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5)).buyers[0]
>>> float(Item("exact", p, 0.25, {"n": 1}).charged(Rates.of(p).money))
2481.25
"""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from carbonlot.equations.buyer import Choice, buyer_usage
from carbonlot.equations.chain import (
    Chain,
    age_usage,
    buyer_activities,
    run_cycle,
    vendor_activities,
)
from carbonlot.equations.ledger import TERMS, Amounts, unit_rates
from carbonlot.equations.limits import CAPS, limits_on, usage_of
from carbonlot.equations.number import Inputs, Number


class Rates(NamedTuple):
    """Money, carbon tax included, and tonnes for one unit of each activity, by the activity."""

    money: Amounts
    tonnes: Amounts
    buyer_tonnes: Amounts  # the buyer's part of `tonnes`; left empty where no party has a cap

    @classmethod
    def of(cls, p: Inputs) -> "Rates":
        is_needed = bool(limits_on("E_v", "E_b", p=p))
        at_the_buyer = [term for term in TERMS if is_needed and term.party == "buyer"]
        return cls(*unit_rates(p), unit_rates(p, at_the_buyer)[1])

    def emitted(self, quantity: str) -> Amounts:
        """The rates of the tonnes that a cap on `E_net`, `E_v` or `E_b` counts, before permits."""
        if quantity == "E_v":
            return {name: x - self.buyer_tonnes.get(name, 0.0) for name, x in self.tonnes.items()}
        return self.buyer_tonnes if quantity == "E_b" else self.tonnes


def charged(rates: Mapping[str, Number], activities: Mapping[str, Number]) -> Number:
    """Σ rate × activity, over the activities that have a rate."""
    amounts = (activities[name] * rate for name, rate in rates.items() if name in activities)
    result = next(amounts, None)
    if result is None:
        return 0.0 * next(iter(activities.values()))  # 0, of the same kind and shape
    for amount in amounts:
        if getattr(amount, "shape", None) == getattr(result, "shape", ()):
            result += amount  # both are new arrays, and adding in place keeps them in the cache
        else:
            result = result + amount
    return result


class Item:
    """What follows from a cycle of T years and a choice of n, and perhaps of f and trucks.

    A route that shares its trips among items changes `activities` before it asks for a charge.
    """

    def __init__(self, formulation: str, p: Inputs, T: Number, choice: Choice) -> None:
        self.p, self.T, self.choice = p, T, choice
        self.cycle = run_cycle(Chain(formulation, p, [p], printed={}), T, [choice])
        self.batch, (self.delivery,) = self.cycle.batch, self.cycle.deliveries

    @cached_property
    def activities(self) -> Amounts:
        """The yearly amounts and average stocks that the ledger charges for."""
        batch = self.batch
        at_vendor = vendor_activities(self.T, self.p.P * batch.T_v1, batch.I_v, batch.L_v)
        return at_vendor | buyer_activities(self.T, self.delivery, self.choice)

    def charged(self, rates: Mapping[str, Number]) -> Number:
        """The money or the tonnes a year, given one of the three tables of `Rates`."""
        return charged(rates, self.activities)

    def usage(self, rates: Rates | None = None) -> Amounts:
        """The use of each limit that is set, by its key. Compare it with `Limit.allowed`.

        With `rates` the carbon caps are among them, before any trade in permits.
        """
        p, usage = self.p, {}
        if rates:
            usage = {
                cap.key: self.charged(rates.emitted(cap.quantity)) for cap in limits_on(*CAPS, p=p)
            }
        usage |= buyer_usage(p, self.delivery, self.choice)
        return usage | age_usage(p, self.batch, self.delivery) | usage_of(p, {"T": self.T})
