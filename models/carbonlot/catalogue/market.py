"""How the items of a catalogue answer an internal price on carbon."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from carbonlot.equations.number import Inputs
from carbonlot.files.source import Progress
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.search.columns import Floats, Rows, as_slice, column
from carbonlot.search.plans import Plans
from carbonlot.search.rows import best_plans, groups
from carbonlot.search.rows.problems import Problems
from carbonlot.search.rows.relaxation import RelaxedRows


class CostedPlans(NamedTuple):
    """Plans with their cost, which leaves out the internal price, and their tonnes."""

    n: Floats
    T: Floats
    f: Floats
    trucks: Floats
    cost: Floats
    tonnes: Floats

    @property
    def plans(self) -> Plans:
        return Plans(self.n, self.T, self.f, self.trucks)


class ItemMarket:
    """`p` holds the items' inputs, and `free` their best plans at no price.

    Ranges of the `whole` decisions are arrays, indexed by least or most, decision and then item.
    """

    def __init__(self, p: Inputs, free: CostedPlans, progress: Progress | None) -> None:
        self.size, self.free, self._progress = len(free.n), free, progress
        self.has_failed = False  # whether any item's search has
        self._step_years = column(p.delivery_step_days / DAYS_PER_YEAR)
        self.whole = ["n"]
        if not np.isnan(self._step_years).all():
            self.whole.append("steps")
        if np.any(column(p.max_trucks) > 1):
            self.whole.append("trucks")
        most = {"n": p.max_deliveries, "steps": np.inf, "trucks": p.max_trucks}
        self.ranges = np.ones((2, len(self.whole), self.size))
        for highest, name in zip(self.ranges[1], self.whole, strict=True):
            highest[:] = column(most[name])

        self._groups: list[Problems] = []
        self._group_of, self._place_in_group = np.empty((2, self.size), dtype=np.intp)
        for rows, problems in groups(p, np.ones(self.size, dtype=bool)):
            self._group_of[rows], self._place_in_group[rows] = (
                len(self._groups),
                np.arange(len(rows)),
            )
            self._groups.append(problems)

    def whole_numbers(self, plans: CostedPlans) -> Floats:
        """By decision and item. An item with no calendar always has 1 step."""
        steps = np.nan_to_num(np.rint(plans.T / plans.n / self._step_years), nan=1)
        numbers = {"n": plans.n, "steps": steps, "trucks": plans.trucks}
        return np.array([numbers[name] for name in self.whole])

    def choose(self, items: Rows, prices: Floats, ranges: Floats) -> tuple[CostedPlans, Floats]:
        """The plans that these items, which may repeat, like best within their ranges.

        Also gives a floor under each item's cost plus the price of its tonnes, which is inf where
        the ranges hold no plan. An item whose search fails keeps its free plan.
        """
        chosen, floors = np.empty((len(self.free), len(items))), np.empty(len(items))
        done = 0
        for at, problems in self._in_groups(items):
            least, most = ranges[..., at]
            narrowed = dict(zip(self.whole, zip(least, most, strict=True), strict=True))
            plans, value = best_plans(problems, prices[at], narrowed)
            found = CostedPlans(*plans, *problems.totals(plans))
            floor = found.cost + prices[at] * found.tonnes
            if len(lost := np.flatnonzero(~np.isfinite(value))):
                item = items[at][lost]
                numbers = self.whole_numbers(self.free)[:, item]
                holds_free = ((numbers >= least[:, lost]) & (numbers <= most[:, lost])).all(axis=0)
                has_none = np.isinf(value[lost]) & ~holds_free
                self.has_failed |= not has_none.all()
                # No plan costs less than the free one, and only the paper's can emit under 0.
                safe = self.free.cost[item] if problems.formulation == "exact" else -np.inf
                floor[lost] = np.where(has_none, np.inf, safe)
                for values, free in zip(found, self.free, strict=True):
                    values[lost] = free[item]
            floors[at] = floor
            for line, values in zip(chosen, found, strict=True):
                line[at] = values
            done += problems.size
            if self._progress is not None:
                self._progress(done, len(items))
        return CostedPlans(*chosen), floors

    def costed(self, item: int, plan: Plans) -> CostedPlans:
        """One given plan of one item."""
        return CostedPlans(*plan, *self._problem_of(item).totals(plan))

    @np.errstate(all="ignore")
    def allows(self, item: int, plan: Plans) -> bool:
        problem = RelaxedRows(self._problem_of(item), 0.0, {})
        return not problem.broken(problem.values_of(plan)).any()

    def _problem_of(self, item: int) -> Problems:
        return self._groups[self._group_of[item]].take(self._place_in_group[[item]])

    def _in_groups(self, items: Rows) -> Iterator[tuple[Rows | slice, Problems]]:
        """The positions in `items` of each group's members, and their problems."""
        group_of = self._group_of[items]
        for number, problems in enumerate(self._groups):
            if len(at := np.flatnonzero(group_of == number)):
                places = self._place_in_group[items[at]]
                is_whole_group = np.array_equal(places, np.arange(problems.size))
                yield as_slice(at), problems if is_whole_group else problems.take(places)
