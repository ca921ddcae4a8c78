"""One plan for each of many rows, as the equations take it."""

from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Rows
from carbonlot.equations.buyer import Choice
from carbonlot.equations.limits import permit_cost, permits_traded
from carbonlot.equations.number import Inputs, Number, is_absent, or_else
from carbonlot.scenario.rules import is_set
from carbonlot.search.columns import column


class Plans(NamedTuple):
    n: Floats  # deliveries in a cycle
    T: Floats  # years in a cycle
    f: Floats  # the fill rate, which is 1 where there are no shortages
    trucks: Floats  # in a delivery

    def take(self, rows: Rows | slice) -> "Plans":
        return Plans(*(values[rows] for values in self))

    def choice(self) -> Choice:
        """A decision that is 1 throughout is left out, which spares the equations some work."""
        optional = {"f": self.f, "trucks": self.trucks}
        return {"n": self.n} | {name: x for name, x in optional.items() if np.any(x != 1)}


class Trade(NamedTuple):
    bought: Number  # tonnes
    sold: Number
    cost: Number


def trade(p: Inputs, emissions: Number) -> Trade:
    """The cheapest trade in permits, in the rows that have a price for them."""
    buy_price, sell_price = p.permit_buy_price, p.permit_sell_price
    if is_absent(buy_price) and is_absent(sell_price):
        return Trade(0.0, 0.0, 0.0)
    excess = column(or_else(emissions - p.carbon_cap, 0.0))
    buying = (excess > 0) & is_set(column(buy_price))
    selling = (excess < 0) & is_set(column(sell_price))
    bought, sold = permits_traded(excess, buying.astype(float), selling.astype(float))
    cost = permit_cost(or_else(buy_price, 0.0), or_else(sell_price, 0.0), bought, sold)
    return Trade(bought, sold, cost)


class Found(NamedTuple):
    """What a search gives. `value` is inf where no plan fits, and NaN where it did not converge."""

    plans: Plans
    value: Floats
