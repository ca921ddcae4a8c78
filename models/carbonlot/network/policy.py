"""The best calendar under the carbon caps, what each cap costs, and what to do if none is found.

The model is first solved with no cap. That says what the caps cost, and if its calendar meets them,
it is the answer. Where a search finds no calendar, a second looks for the one that breaks the
line's hours, or the caps, least. If that breaks nothing, the first starts again from it.
Otherwise it shows what would do.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Rows
from carbonlot.errors import SolverError
from carbonlot.findings import option
from carbonlot.network.highs import Effort, Solution
from carbonlot.network.infeasible import (
    Cause,
    caps_too_low,
    infeasible,
    rows_by_line,
    too_few_hours,
    users_rules,
)
from carbonlot.network.matrix import Matrix
from carbonlot.network.program import Program
from carbonlot.network.solving import Progress, Search

# How near the least breach the second search must come, as a share of that breach. A cap may be far
# below all that can be reached, so a coarse share would hide the few tonnes that a calendar moves.
_HOURS_GAP, _TONNES_GAP = 0.1, 1e-5
_NOISE = 1e-9  # two costs that differ by less than this share are one


class Limits(NamedTuple):
    """Rows that may be why there is no calendar, and how to word that from the nearest one."""

    groups: Sequence[Rows]
    gap: float
    causes: Callable[[Floats], Iterable[Cause]]


class Best(NamedTuple):
    x: Floats
    bound: float
    policy_cost: float | None  # None with no cap
    limit_costs: dict[str, float]


class Planner:
    """`today` is the tonnes of today's calendar, if the chain's cap is a cut from them."""

    def __init__(
        self, program: Program, solver: str | None, progress: Progress, today: float | None
    ) -> None:
        self.program, self.solver, self.progress, self.today = program, solver, progress, today

    def under_the_caps(self, effort: Effort, starts: Sequence[Floats]) -> Best:
        program, matrix = self.program, self.program.matrix
        caps = {key: rows for key in program.caps if (rows := matrix.rows_of([key])).size}
        lines = list(rows_by_line(program).values())
        hours = Limits(lines, _HOURS_GAP, partial(too_few_hours, program))
        if not caps:
            return Best(*self._found(matrix, effort, starts, hours), None, {})

        solves = 2 + len(caps) * (len(caps) > 1)  # they share the time
        no_cap = self._lifting(caps)
        free, free_bound = self._found(no_cap, effort.share(1 / solves), starts, hours)
        if matrix.admits(free) and not matrix.upper[program.permit_columns[1]]:
            return Best(free, free_bound, 0.0, dict.fromkeys(caps, 0.0))  # no permits to sell

        too_low = partial(caps_too_low, program, today=self.today)
        tonnes = Limits(list(caps.values()), _TONNES_GAP, too_low)
        share = effort.share(1 / (solves - 1))
        x, bound = self._found(matrix, share, [*starts, free], tonnes)
        # `free` is the answer with no cap already, so that search gets no time beyond its starts.
        policy_cost = self._saving(x, no_cap, replace(effort, deadline=0.0), free)
        costs = dict.fromkeys(caps, policy_cost)
        if len(caps) > 1:
            for done, key in enumerate(caps):
                share = effort.share(1 / (len(caps) - done))
                costs[key] = self._saving(x, self._lifting([key]), share, free)
        return Best(x, bound, policy_cost, costs)

    def _saving(self, x: Floats, lifted: Matrix, effort: Effort, free: Floats) -> float:
        """x is a start too, so that a cap never seems to save money for want of search."""
        saving = lifted.value(x) - self._search(lifted, effort, [x, free], None).cost
        return saving if abs(saving) > _NOISE * abs(lifted.value(x)) else 0.0

    def _lifting(self, keys: Iterable[str]) -> Matrix:
        """The matrix without these caps. With the chain's cap goes the trade in permits."""
        matrix = self.program.matrix.widening(self.program.matrix.rows_of(keys))
        if "carbon_cap" not in keys:
            return matrix
        return matrix.holding(self.program.permit_columns, np.zeros(2))

    def _search(
        self, matrix: Matrix, effort: Effort, starts: Iterable[Floats], solver: str | None
    ) -> Solution:
        return Search(matrix, self.program.c, effort, solver, self.progress).run(starts)

    def _found(
        self, matrix: Matrix, effort: Effort, starts: Sequence[Floats], limits: Limits
    ) -> tuple[Floats, float]:
        """The best solution and its bound, or an error."""
        found = self._search(matrix, effort, starts, self.solver)
        if found.x is not None:
            return found.x, found.bound

        def tell(step: str, cost: float, bound: float) -> None:
            self.progress("the nearest calendar", math.inf, -math.inf)

        elastic = matrix.widening(matrix.rows_of(["enough_runs"])).elastic(limits.groups)
        nearest = Search(elastic, self.program.c, replace(effort, gap=limits.gap), None, tell).run(
            starts
        )
        if nearest.bound == math.inf:
            raise infeasible(list(users_rules(self.program)))
        advice = f"a longer {option('time_limit')} may find one, or prove that there is none"
        if nearest.x is None and found.bound == math.inf:
            raise infeasible(
                [
                    Cause(
                        "no calendar exists, and time ran out before the cause was found",
                        "time_limit",
                    )
                ]
            )
        if nearest.x is None:
            raise SolverError(f"the search stopped with no calendar; {advice}")
        x = nearest.x[: len(matrix.cost)]
        if matrix.admits(x):
            found = self._search(matrix, effort, [x], self.solver)
            return (x, -math.inf) if found.x is None else (found.x, found.bound)
        error = infeasible(list(limits.causes(x)))
        if found.bound == math.inf or nearest.bound > 1e-9:
            raise error
        raise SolverError(f"the search found no calendar, and {advice}. As far as it got, {error}")
