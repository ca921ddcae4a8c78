"""Rows' problems with their whole numbers relaxed: the decisions, the objective and the limits.

The decisions are the interval τ, n, and where rows have them the fill rate f and the trucks. τ is
counted in `steps`: those of the calendar where there is one, and otherwise years.
"""

from typing import NamedTuple

import numpy as np

from carbonlot.equations.buyer import buyer_usage, decay_rate, oldest_days
from carbonlot.equations.chain import DOMAINS
from carbonlot.equations.ledger import Amounts
from carbonlot.equations.limits import cap_usage, usable_capacity
from carbonlot.equations.number import SHORTEST_CYCLE, Number, or_else
from carbonlot.equations.vendor import Batch
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.scenario.rules import is_set
from carbonlot.search.columns import Floats, Mask, Rows, column, pick_each, some_rows
from carbonlot.search.plans import Plans, activities_of, charge
from carbonlot.search.rows.problems import Problems, Ranges

_NO_LIMIT = 1e30
_ROUNDING = 1 + 1e-12  # keeps a limit of exactly so many steps from rounding down
_SHIFT = 0.01  # the search moves in log(f + _SHIFT), since f may be 0
_BROKEN = 1e-7  # a plan may pass a limit by this share of it, which is about what Ipopt allows


class _Bounds(NamedTuple):
    low: Number
    high: Number
    whole: Mask | bool


class RelaxedRows:
    """Arrays have a line for each of the `decisions`, or for each of the limits' `keys`.

    The search moves in `coordinates`, the logarithms of the decisions. The costs are nearly convex
    in those, and a move of 0.1 means the same in every row.
    """

    def __init__(self, problems: Problems, price: Floats | float, ranges: Ranges) -> None:
        self.p, self.size, self.formulation = problems.p, problems.size, problems.formulation
        p = self.p
        # Every tonne forgoes the selling price, and one above the cap costs the premium too.
        sell_price = column(or_else(p.permit_sell_price, 0.0))
        self.money, self._tonnes = problems.priced(price + sell_price), problems.tonnes
        self.worth_of_cap = self.each(or_else(p.carbon_cap, 0.0) * sell_price)
        # The premium is NaN where no permit can be bought.
        self.buying_premium = self.each(p.permit_buy_price - sell_price)

        self.step_years = self.each(or_else(p.delivery_step_days / DAYS_PER_YEAR, 1.0))
        domain = DOMAINS[self.formulation] / column(p.theta)
        self.longest_cycle = self.each(np.fmin(column(p.max_cycle_years), domain))
        bounds = self._bounds(ranges)
        self.decisions = list(bounds)
        self.low = np.array([self.each(each.low) for each in bounds.values()])
        self.high = np.array([self.each(each.high) for each in bounds.values()])
        self.whole = np.array([np.broadcast_to(each.whole, self.size) for each in bounds.values()])
        self._shifts = np.array([_SHIFT if name == "f" else 0.0 for name in bounds])

        limits: Amounts = {
            **{key: getattr(p, key) for key in CARBON_CAPS},
            "truck_capacity_kg": usable_capacity(p),
            "buyer_storage_units": p.buyer_storage_units,
            "shelf_life_days": p.shelf_life_days,
            "max_cycle_years": self.longest_cycle,
            "production_rate": p.P if self.formulation == "exact" else np.nan,
        }
        self.keys = [key for key, limit in limits.items() if np.any(is_set(column(limit)))]
        self.limits = np.array([self.each(or_else(limits[key], _NO_LIMIT)) for key in self.keys])
        self._buyer_tonnes = problems.buyer_tonnes()

    def each(self, values: Number) -> Floats:
        return np.broadcast_to(column(values), self.size)

    def _bounds(self, ranges: Ranges) -> dict[str, _Bounds]:
        p = self.p
        on_calendar = is_set(column(p.delivery_step_days))
        steps = np.fmin(self.longest_cycle, Batch.DOMAIN / column(decay_rate(p))) / self.step_years
        bounds = {
            "steps": _Bounds(
                np.where(on_calendar, 1, SHORTEST_CYCLE / column(p.max_deliveries)),
                np.where(on_calendar, np.floor(steps * _ROUNDING), steps),
                whole=on_calendar,
            ),
            "n": _Bounds(1.0, p.max_deliveries, whole=True),
        }
        if np.any(may_run_short := is_set(column(p.backorder_cost))):
            least = np.where(may_run_short, column(p.min_fill_rate), 1)
            bounds["f"] = _Bounds(least, 1.0, whole=False)
        most_trucks = np.where(is_set(column(p.truck_capacity_kg)), column(p.max_trucks), 1.0)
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
        """The objective, and then the use of each limit. `values` may hold several plans a row."""
        p = some_rows(self.p, rows)
        choice = dict(zip(self.decisions, values, strict=True))
        T = choice["n"] * choice.pop("steps") * self.step_years[rows]
        cycle, activities = activities_of(self.formulation, p, T, choice)
        batch, (delivery,) = cycle.batch, cycle.deliveries

        usage = buyer_usage(p, delivery, choice) | {"max_cycle_years": T}
        if isinstance(batch, Batch):
            usage["production_rate"] = batch.rate_needed
            if "shelf_life_days" in self.keys:
                usage["shelf_life_days"] = oldest_days(batch.lead, T, delivery)
        if self.keys[0] in CARBON_CAPS:
            E = charge(pick_each(self._tonnes, rows), activities)
            E_b = charge(pick_each(self._buyer_tonnes, rows), activities)
            usage |= cap_usage(E - E_b, E_b, bought=0.0, sold=0.0)
        objective = charge(pick_each(self.money, rows), activities)
        return [objective, *(column(usage[key]) for key in self.keys)]

    def broken(self, values: Floats) -> Mask:
        """Which limits each row's plan breaks. Permits that can be bought meet `carbon_cap`."""
        _, *usage = self.evaluate(values)
        broken = np.array(usage) > self.limits * (1 + _BROKEN)
        if self.keys[0] == "carbon_cap":
            broken[0] &= np.isnan(self.buying_premium)
        return broken
