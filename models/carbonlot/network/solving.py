"""Solving the MILP by fixing and freeing its variables. HiGHS does all the searching.

Left alone, HiGHS finds good calendars slowly. With the legs held, though, the items meet only on
the line; and with the runs held, the buyers meet only there. Both are easy. So:

1. Solve the LP. It gives the first bound.
2. Give each buyer the cycle of legs with the most weight in the LP, and solve for the runs.
3. Hold the runs and solve for the legs, then the other way, for as long as that gains.
4. In a large model with few runs, keep only them whole. That gives a better bound, and another
   start for step 3.
5. Start the whole MILP from the best calendar.

Only steps 1, 4 and 5 are relaxations of the whole model, so only they give bounds. With no time
limit, each step stops after a number of nodes, so that the same input gives the same calendar.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from carbonlot.arrays import Floats, Rows
from carbonlot.errors import SolverError
from carbonlot.network.coefficients import Coefficients
from carbonlot.network.highs import NONE_FOUND, Effort, Solution, solve_lp, solve_milp
from carbonlot.network.legs import CYCLES
from carbonlot.network.matrix import Matrix
from carbonlot.network.other_solvers import solve_with

Progress = Callable[[str, float, float], None]  # the step, and the best cost and bound so far

_HELD_GAP = 2e-3  # a problem with half its variables held is solved to this, at least
_HELD_NODES = 50  # its good solutions come at or near the root
_LEAST_GAIN = 1e-3  # the share of the cost that a round of step 3 must save to earn another
_FEW_RUNS = 60  # with more than this, step 4 is as slow as the whole MILP
# Step 5 seldom finds a better calendar, and its root alone takes ten seconds at 5,000 variables.
# With no time limit it is for small models, and for middling ones whose gap is still wide.
_SMALL, _MIDDLING, _WIDE_GAP = 3_000, 20_000, 0.05
_WIDE_TIMES = 5  # a gap is wide too at so many times the one that was asked for
_NODES_TIMES_VARIABLES = 1_000_000  # a node's time grows with the model, so fewer are allowed


def gap_of(cost: float, bound: float) -> float:
    """The cost less the bound, as a share of the cost."""
    if cost <= bound:
        return 0.0
    return (cost - bound) / abs(cost) if cost and math.isfinite(cost) else math.inf


class Search:
    """The steps above, for one matrix. `best` holds the incumbent and the bound."""

    def __init__(
        self, matrix: Matrix, c: Coefficients, effort: Effort, solver: str | None, tell: Progress
    ) -> None:
        self.matrix, self.c, self.effort, self.solver, self.tell = matrix, c, effort, solver, tell
        self.runs, self.legs = c.run_columns, c.leg_columns
        self.best = NONE_FOUND

    def run(self, starts: Iterable[Floats] = ()) -> Solution:
        """`starts` are calendars to try first, as values of the runs and legs."""
        for start in starts:
            self._keep(self._completed(start))
        lp = solve_lp(self.matrix, self._watched("a bound", self.effort))
        self._keep(lp._replace(x=None, cost=math.inf))
        if lp.x is not None:
            self._alternate(self._heaviest_cycles(lp.x), self.legs, self.runs)
        has_few_runs = self.c.runs.sum() <= _FEW_RUNS
        if self._is_open() and self.c.size > _SMALL and (has_few_runs or self.best.x is None):
            self._keep_only_runs_whole()
        if self.solver and lp.bound < math.inf:
            self.tell(f"the whole model, by {self.solver}", self.best.cost, self.best.bound)
            self._keep(solve_with(self.solver, self.matrix, self.effort, self.best.x))
        elif self._is_open():
            self._solve_whole()
        return self._checked()

    def _is_open(self) -> bool:
        return gap_of(self.best.cost, self.best.bound) > self.effort.gap

    def _keep(self, found: Solution) -> None:
        better = found if found.cost < self.best.cost else self.best
        self.best = better._replace(bound=max(found.bound, self.best.bound))

    def _watched(self, step: str, effort: Effort, whole: bool = False) -> Effort:
        """Only the whole model's own cost and bound are worth telling."""

        def watch(cost: float, bound: float) -> None:
            if not whole:
                cost, bound = math.inf, -math.inf
            self.tell(step, min(cost, self.best.cost), max(bound, self.best.bound))

        return replace(effort, watch=watch)

    def _heaviest_cycles(self, x: Floats) -> Floats:
        """x, with each buyer's legs replaced by the cycle that covers the most of its LP's days."""
        days = x[self.legs].reshape(-1, 49) * np.tile(np.arange(1, 8), 7)
        closed = self.matrix.upper[self.legs].reshape(-1, 49) < 1
        cycles = CYCLES.reshape(-1, 49)
        weights = np.where(closed @ cycles.T, -1, days @ cycles.T).round(6)
        chosen = x.copy()
        chosen[self.legs] = (cycles[weights.argmax(axis=1)] & ~closed).ravel()
        return chosen

    def _alternate(self, x: Floats, held: Rows, free: Rows) -> None:
        """Hold one kind of variable at x and solve for the other; then swap, while that gains."""
        gap = min(self.effort.gap, _HELD_GAP)
        cost, start = math.inf, None
        while True:
            step = "the runs" if free is self.runs else "the deliveries"
            effort = self._watched(step, replace(self.effort, gap=gap, nodes=_HELD_NODES))
            found = solve_milp(self.matrix.holding(held, x[held].round()), effort, start)
            self._keep(found._replace(bound=-math.inf))
            if found.x is None or gap_of(cost, found.cost) <= _LEAST_GAIN:
                return
            x = start = found.x
            cost, held, free = found.cost, free, held

    def _limited(self, effort: Effort) -> Effort:
        if effort.deadline is not None:
            return effort
        return replace(effort, nodes=max(1, _NODES_TIMES_VARIABLES // self.c.size))

    def _keep_only_runs_whole(self) -> None:
        effort = replace(self._limited(self.effort.share(1 / 2)), gap=self.effort.gap / 2)
        relaxed = self.matrix.relaxing(self.legs)
        found = solve_milp(
            relaxed, self._watched("the runs and a better bound", effort), self.best.x
        )
        self._keep(found._replace(x=None, cost=math.inf))
        if found.x is not None:
            self._alternate(found.x, self.runs, self.legs)

    def _solve_whole(self) -> None:
        gap = gap_of(self.best.cost, self.best.bound)
        is_wide = gap > min(_WIDE_GAP, _WIDE_TIMES * self.effort.gap)
        is_too_large = self.c.size > (_MIDDLING if is_wide else _SMALL)
        if is_too_large and self.effort.deadline is None and self.best.x is not None:
            return
        effort = self._watched("the whole model", self._limited(self.effort), whole=True)
        self._keep(solve_milp(self.matrix, effort, self.best.x))

    def _completed(self, x: Floats) -> Solution:
        """The calendar of x with its best supplies. That is quick, so no clock stops it."""
        calendar = np.concatenate([self.runs, self.legs])
        held = self.matrix.holding(calendar, x[calendar].round()).relaxing(calendar)
        return solve_milp(held, self._limited(Effort()))._replace(bound=-math.inf)

    def _checked(self) -> Solution:
        """The incumbent with its runs and legs made exactly whole, held to every constraint."""
        if self.best.x is None:
            return self.best
        x, cost, _ = min(self._completed(self.best.x), self.best, key=self._cost_if_admitted)
        if x is None or not self.matrix.admits(x):
            raise SolverError("the solver's calendar breaks a constraint, so it is not returned")
        if gap_of(self.best.bound, cost) > 1e-6:
            raise SolverError("the solver's bound is above the cost of a calendar, so it is false")
        return Solution(x, cost, min(cost, self.best.bound))

    def _cost_if_admitted(self, found: Solution) -> float:
        return found.cost if found.x is not None and self.matrix.admits(found.x) else math.inf
