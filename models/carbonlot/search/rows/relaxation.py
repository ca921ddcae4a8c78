"""The continuous relaxation of general rows: its variables, its objective and its constraints.

    minimise    objective(x)
    subject to  usage[k](x) ≤ limits[k]    for each of `keys`
                low ≤ x ≤ high

The variables are the interval τ, n, and where rows have them the fill rate f and the trucks, in
that order. τ is counted in `steps`: those of the calendar where there is one, and otherwise years.
`whole` marks those that branch and bound must make whole.

Permits need no variable. Every tonne forgoes the selling price, which is in the objective, and a
tonne above the cap pays `buying_premium` on top, which `newton.py` takes as that cap's penalty.

Shapes: `low`, `high` and `whole` are (variable, row), and `limits` is (key, row).
"""

from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.chain import longest_cycle
from carbonlot.equations.item import Item, Rates
from carbonlot.equations.limits import CAPS, ROUNDING, SIZES, limits_on
from carbonlot.equations.number import SHORTEST_CYCLE, Number, or_else
from carbonlot.equations.vendor import Batch
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.scenario.rules import has_limit_on, is_set
from carbonlot.search.columns import changed, column, pick_each, some_rows
from carbonlot.search.plans import Plans
from carbonlot.search.rows.problems import Problems, Ranges

STEPS, N, F, TRUCKS = (
    0,
    1,
    2,
    -1,
)  # the variables' positions; the last two only where rows have them
_NO_LIMIT = 1e30  # for a row that lacks a limit which others have; inf would give NaN in a ratio
_SHIFT = 0.01  # the search moves in log(f + _SHIFT), since f may be 0
_BROKEN = 1e-7  # a plan may pass a limit by this share of it, which is about what Ipopt allows


class _Bounds(NamedTuple):
    low: Number
    high: Number
    whole: Mask | bool


class RelaxedRows:
    """The search moves in `coordinates`, the logarithms of the variables.

    The costs are nearly convex in those, and a move of 0.1 means the same in every row.
    """

    def __init__(self, problems: Problems, price: Floats | float, ranges: Ranges) -> None:
        self.size, self.formulation, p = problems.size, problems.formulation, problems.p
        limits = {each.key: each.allowed(p) for each in limits_on(*CAPS, *SIZES, "oldest", "T")}
        unused = [key for key, level in limits.items() if not np.any(is_set(column(level)))]
        self.p = p = changed(p, **dict.fromkeys(unused, np.nan))  # so that none is measured

        self.longest_cycle = self.each(longest_cycle(self.formulation, p))
        limits["max_cycle_years"] = self.longest_cycle
        if self.formulation == "exact":
            limits["production_rate"] = p.P
        self.keys = [key for key in limits if key not in unused]
        self.limits = np.array([self.each(or_else(limits[key], _NO_LIMIT)) for key in self.keys])

        sell_price = column(or_else(p.permit_sell_price, 0.0))
        self.rates = problems.rates._replace(money=problems.priced(price + sell_price))
        self.worth_of_cap = self.each(or_else(p.carbon_cap, 0.0) * sell_price)
        self.buying_premium = self.each(p.permit_buy_price - sell_price)  # NaN if none is for sale

        self.step_years = self.each(or_else(p.delivery_step_days / DAYS_PER_YEAR, 1.0))
        bounds = self._bounds(ranges)
        self.decisions = list(bounds)
        self.low = np.array([self.each(each.low) for each in bounds.values()])
        self.high = np.array([self.each(each.high) for each in bounds.values()])
        self.whole = np.array([np.broadcast_to(each.whole, self.size) for each in bounds.values()])
        self._shifts = np.array([_SHIFT if name == "f" else 0.0 for name in bounds])

    def each(self, values: Number) -> Floats:
        """One entry for each row."""
        return np.broadcast_to(column(values), self.size)

    def _bounds(self, ranges: Ranges) -> dict[str, _Bounds]:
        p = self.p
        on_calendar = is_set(column(p.delivery_step_days))
        steps = np.fmin(self.longest_cycle, Batch.DOMAIN / column(decay_rate(p))) / self.step_years
        bounds = {
            "steps": _Bounds(
                np.where(on_calendar, 1, SHORTEST_CYCLE / column(p.max_deliveries)),
                np.where(on_calendar, np.floor(steps * (1 + ROUNDING)), steps),
                whole=on_calendar,
            ),
            "n": _Bounds(1.0, p.max_deliveries, whole=True),
        }
        if np.any(may_run_short := is_set(column(p.backorder_cost))):
            least = np.where(may_run_short, column(p.min_fill_rate), 1)
            bounds["f"] = _Bounds(least, 1.0, whole=False)
        most_trucks = np.where(has_limit_on(p, "load"), column(p.max_trucks), 1.0)
        if np.any(most_trucks > 1):
            bounds["trucks"] = _Bounds(1.0, most_trucks, whole=True)
        for name in bounds.keys() & ranges.keys():
            (low, high, whole), (least, most) = bounds[name], ranges[name]
            low = np.where(whole, np.maximum(column(low), least), column(low))
            high = np.where(whole, np.minimum(column(high), most), column(high))
            bounds[name] = _Bounds(low, high, whole)
        return bounds

    def coordinates(self, values: Floats) -> Floats:
        return np.log((values.T + self._shifts).T)

    def values(self, coordinates: Floats) -> Floats:
        return (np.exp(coordinates).T - self._shifts).T

    def values_of(self, plans: Plans) -> Floats:
        chosen = plans._asdict() | {"steps": plans.T / plans.n / self.step_years}
        return np.array([self.each(chosen[name]) for name in self.decisions])

    def plans_of(self, values: Floats) -> Plans:
        chosen, ones = dict(zip(self.decisions, values, strict=True)), np.ones(self.size)
        T = chosen["n"] * chosen["steps"] * self.step_years
        return Plans(chosen["n"], T, chosen.get("f", ones), chosen.get("trucks", ones))

    def evaluate(self, values: Floats, rows: Rows | slice = slice(None)) -> list[Floats]:
        """The objective, and then the use of each limit.

        `values` is (variable, row), or (variable, point, row) for several points in each row.
        """
        choice = dict(zip(self.decisions, values, strict=True))
        T = choice["n"] * choice.pop("steps") * self.step_years[rows]
        item = Item(self.formulation, some_rows(self.p, rows), T, choice)
        rates = Rates._make(pick_each(each, rows) for each in self.rates)
        usage = item.usage(rates)
        if isinstance(item.batch, Batch):
            usage["production_rate"] = item.batch.rate_needed
        return [column(item.charged(rates.money)), *(column(usage[key]) for key in self.keys)]

    def broken(self, values: Floats) -> Mask:
        """Which limits each row's plan breaks. Permits that can be bought meet `carbon_cap`."""
        _, *usage = self.evaluate(values)
        broken = np.array(usage) > self.limits * (1 + _BROKEN)
        if self.keys[0] == "carbon_cap":
            broken[0] &= np.isnan(self.buying_premium)
        return broken
