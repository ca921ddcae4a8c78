"""One question to put to a model: the least of some objective, under some of its constraints.

Studies ask many such questions. Each is a new `Task`, and the model itself stays as it is.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pyomo.common.collections import ComponentMap
from pyomo.core.base import VarData

from carbonlot.model.parts import Limit
from carbonlot.model.policies import CALENDAR, free_permits
from carbonlot.optimize.problem import Problem, mentions
from carbonlot.solvers.nlp import Quantity, Row, to_minimise

Range = tuple[float, float]


class Task(NamedTuple):
    problem: Problem
    objective: Quantity
    rows: list[Row]
    ranges: ComponentMap  # for some variables, a range in place of their bounds

    @classmethod
    def of(cls, problem: Problem) -> "Task":
        """The model as it stands."""
        return cls(problem, to_minimise(problem.m), problem.rows, problem.ranges)

    def minimising(self, objective: Quantity) -> "Task":
        return self._replace(objective=objective)

    def under(self, rows: Iterable[Row]) -> "Task":
        return self._replace(rows=list(rows))

    def within(self, ranges: Iterable[tuple[VarData, Range]]) -> "Task":
        return self._replace(ranges=ComponentMap([*self.ranges.items(), *ranges]))

    def holding(self, values: Iterable[tuple[VarData, float]]) -> "Task":
        return self.within((variable, (value, value)) for variable, value in values)

    def without(self, names: Collection[str]) -> "Task":
        """Lift the limits and constraints of these names. A plain key lifts it for every buyer.

        With the chain's cap go all trade in permits and any user's rule on that trade.
        """
        problem, names = self.problem, set(names)
        kept = [r for r in self.rows if r.name not in names and problem.key_of(r) not in names]
        permits = free_permits(problem.m)
        if not (permits and "carbon_cap" in names):
            return self.under(kept)
        task = self.under(row for row in kept if not mentions(row, permits))
        return task.holding((variable, 0.0) for variable in permits)

    def has(self, name: str) -> bool:
        return any(row.name == name for row in self.rows)

    def calendars(self) -> list[Limit]:
        """The calendars in force, as built. Each makes T follow from a buyer's whole decisions."""
        limits, parts = self.problem.limits, self.problem.parts
        found = (limits[row.name] for row in self.rows if self.problem.key_of(row) == CALENDAR)
        return [limit for limit in found if parts.is_unchanged(limit.constraint)]


@contextmanager
def restricted(ranges: Iterable[tuple[VarData, Range]]) -> Iterator[None]:
    """Give variables these ranges for as long as a search runs. A range of one value fixes it."""
    before = []
    try:
        for variable, (low, high) in ranges:
            before.append((variable, variable.lower, variable.upper, variable.fixed))
            variable.fixed = low == high
            if variable.fixed:
                variable.set_value(low, skip_validation=True)
            else:
                variable.bounds = low, high
        yield
    finally:
        for variable, low, high, fixed in reversed(before):
            variable.bounds, variable.fixed = (low, high), fixed
