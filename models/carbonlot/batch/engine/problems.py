"""The rows to be solved, with the ledger boiled down to one rate for each activity."""

from dataclasses import dataclass

import numpy as np

from carbonlot.batch.columns import Floats, Rows, pick_each, some_rows
from carbonlot.batch.plans import Plans, activities_of, charge, trade
from carbonlot.equations.ledger import Amounts, unit_rates
from carbonlot.equations.number import Inputs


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

    def take(self, rows: Rows) -> "Problems":
        money, tonnes = pick_each(self.money, rows), pick_each(self.tonnes, rows)
        return Problems(self.formulation, some_rows(self.p, rows), len(rows), money, tonnes)

    def priced(self, price: Floats | float) -> Amounts:
        """The rates of money, with a further price on every tonne."""
        if not np.any(price):
            return self.money
        extra = {name: self.money[name] + price * rate for name, rate in self.tonnes.items()}
        return self.money | extra

    @np.errstate(all="ignore")
    def totals(self, plans: Plans) -> tuple[Floats, Floats]:
        """What each plan costs, permits included, and what it emits."""
        _, activities = activities_of(self.formulation, self.p, plans.T, plans.choice())
        tonnes = charge(self.tonnes, activities)
        return charge(self.money, activities) + trade(self.p, tonnes).cost, tonnes
