"""The rows to be solved, with the ledger boiled down to one rate for each activity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from carbonlot.batch.columns import Floats, Rows, column, pick_each, some_rows
from carbonlot.batch.plans import Plans, activities_of, charge, trade
from carbonlot.equations.ledger import TERMS, Amounts, unit_rates
from carbonlot.equations.number import Inputs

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
        return cls(formulation, p, size, *unit_rates(p))

    def take(self, rows: Rows | slice) -> "Problems":
        size = len(range(self.size)[rows]) if isinstance(rows, slice) else len(rows)
        money, tonnes = pick_each(self.money, rows), pick_each(self.tonnes, rows)
        return Problems(self.formulation, some_rows(self.p, rows), size, money, tonnes)

    def buyer_tonnes(self) -> Amounts:
        """The part of `tonnes` that counts under the buyer's cap."""
        return unit_rates(self.p, [term for term in TERMS if term.party == "buyer"])[1]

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
