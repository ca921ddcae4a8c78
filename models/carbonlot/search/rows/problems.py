"""The rows to be solved, with the ledger boiled down to one rate for each activity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.ledger import TERMS, Amounts, unit_rates
from carbonlot.equations.number import Inputs
from carbonlot.search.columns import Floats, Rows, column, pick_each, some_rows
from carbonlot.search.plans import Plans, activities_of, charge, trade

Ranges = Mapping[str, tuple[Floats, Floats]]  # the least and most "n", "steps" or "trucks" of rows


@dataclass(frozen=True)
class Problems:
    formulation: str
    p: Inputs
    size: int
    money: Amounts  # for one unit of each activity
    tonnes: Amounts

    @classmethod
    def of(cls, formulation: str, p: Inputs, size: int) -> "Problems":
        money, tonnes = (_merged(formulation, p, rates) for rates in unit_rates(p))
        return cls(formulation, p, size, money, tonnes)

    def take(self, rows: Rows) -> "Problems":
        money, tonnes = pick_each(self.money, rows), pick_each(self.tonnes, rows)
        return Problems(self.formulation, some_rows(self.p, rows), len(rows), money, tonnes)

    def buyer_tonnes(self) -> Amounts:
        """The part of `tonnes` that counts under the buyer's cap."""
        _, tonnes = unit_rates(self.p, [term for term in TERMS if term.party == "buyer"])
        return _merged(self.formulation, self.p, tonnes)

    def priced(self, price: Floats | float) -> Amounts:
        """The rates of money, with a further price on every tonne."""
        rates = dict(self.money)
        if np.any(price):
            for activity, tonnes in self.tonnes.items():
                rates[activity] = rates.get(activity, 0.0) + tonnes * price
        return rates

    @np.errstate(all="ignore")
    def totals(self, plans: Plans) -> tuple[Floats, Floats]:
        """What each plan costs, permits included, and what it emits."""
        _, activities = activities_of(self.formulation, self.p, plans.T, plans.choice())
        tonnes = charge(self.tonnes, activities)
        return charge(self.money, activities) + column(trade(self.p, tonnes).cost), tonnes


def _merged(formulation: str, p: Inputs, rates: Amounts) -> Amounts:
    """The same charges on fewer activities, which makes every trial plan quicker to price."""
    goes_with = {"orders": ("batches", column(1.0))}  # a cycle has one of each
    if formulation == "exact":  # losses are the stock times its rate of decay
        goes_with |= {"L_v": ("I_v", column(p.theta)), "L_b": ("I_b", column(decay_rate(p)))}
    merged = {activity: rate for activity, rate in rates.items() if activity not in goes_with}
    for activity, (other, factor) in goes_with.items():
        if activity in rates:
            merged[other] = merged.get(other, 0.0) + rates[activity] * factor
    return merged
