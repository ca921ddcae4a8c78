"""The rows to be solved, with the ledger added up to one rate for each activity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from carbonlot.arrays import Floats, Rows
from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.item import Item, Rates
from carbonlot.equations.ledger import Amounts
from carbonlot.equations.number import Inputs
from carbonlot.search.columns import column, pick_each, some_rows
from carbonlot.search.plans import Plans, trade

Ranges = Mapping[str, tuple[Floats, Floats]]  # the least and most "n", "steps" or "trucks" of rows


@dataclass(frozen=True)
class Problems:
    """`size` rows of one formulation. Each input and rate is (row,), or one number."""

    formulation: str
    p: Inputs
    size: int
    rates: Rates

    @classmethod
    def of(cls, formulation: str, p: Inputs, size: int) -> "Problems":
        rates = Rates._make(_merged(formulation, p, each) for each in Rates.of(p))
        return cls(formulation, p, size, rates)

    def take(self, rows: Rows) -> "Problems":
        rates = Rates._make(pick_each(each, rows) for each in self.rates)
        return Problems(self.formulation, some_rows(self.p, rows), len(rows), rates)

    def priced(self, price: Floats | float) -> Amounts:
        """The rates of money, with a further price on every tonne."""
        rates = dict(self.rates.money)
        if np.any(price):
            for activity, tonnes in self.rates.tonnes.items():
                rates[activity] = rates.get(activity, 0.0) + tonnes * price
        return rates

    @np.errstate(all="ignore")
    def totals(self, plans: Plans) -> tuple[Floats, Floats]:
        """What each plan costs, permits included, and what it emits."""
        item = Item(self.formulation, self.p, plans.T, plans.choice())
        tonnes = item.charged(self.rates.tonnes)
        return column(item.charged(self.rates.money) + trade(self.p, tonnes).cost), column(tonnes)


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
