"""One call of HiGHS, which the clock, a count of nodes, or Ctrl-C may stop."""

import atexit
import math
import os
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import highspy
import numpy as np

from carbonlot.arrays import Floats
from carbonlot.errors import InputError, SolverError
from carbonlot.network.matrix import Matrix

_Status = highspy.HighsModelStatus
_TYPICAL_COST = 1e3  # costs are scaled to about this, so that no currency strains the tolerances
# These models have few whole variables over a large LP, so strong branching and restarts cost more
# than they save.
_CHEAP_NODES = {"mip_pscost_minreliable": 0, "mip_allow_restart": False}
_SECONDS_TO_STOP = 1.0  # after Ctrl-C; if HiGHS needs more, it is left to stop by itself
_WAKE_SECONDS = 0.2  # how often the waiting thread looks for Ctrl-C and tells of progress


class Solution(NamedTuple):
    x: Floats | None  # None if none was found
    cost: float  # infinite with no x
    bound: float  # no solution costs less; infinite if it is proved that there is none


NONE_FOUND = Solution(None, math.inf, -math.inf)


@dataclass(frozen=True)
class Effort:
    """When to stop, and whom to tell meanwhile."""

    gap: float = 0.0
    deadline: float | None = None  # by `time.monotonic`
    nodes: int = highspy.kHighsIInf  # of branch and bound: a limit that no machine's speed moves
    watch: Callable[[float, float], None] = lambda cost, bound: None

    @property
    def seconds_left(self) -> float:
        return math.inf if self.deadline is None else max(0.0, self.deadline - time.monotonic())

    def share(self, share: float) -> "Effort":
        """With only this share of the time that is left."""
        if self.deadline is None:
            return self
        return replace(self, deadline=time.monotonic() + share * self.seconds_left)


def solve_lp(matrix: Matrix, effort: Effort) -> Solution:
    """The LP relaxation, by the interior-point method, which is the quickest on these models.

    That method stops near the optimum, so the bound is not its cost but the Lagrangian of its
    multipliers y, which holds for any y: min over the bounds of cost·x − y·(A·x − b).
    """
    relaxed = matrix.relaxing(np.flatnonzero(matrix.whole))
    highs, scale = _loaded(relaxed, effort, solver="ipm", run_crossover="off")
    found = _run(highs, relaxed, scale, effort)
    if found.x is None:  # it has called feasible models infeasible, so the simplex method decides
        highs, scale = _loaded(relaxed, effort, solver="simplex")
        found = _run(highs, relaxed, scale, effort)
    if found.x is None:
        return found
    y = scale * np.array(highs.getSolution().row_dual)
    side = np.where(y > 0, matrix.least, matrix.most)
    y[np.isinf(side)] = 0
    reduced = matrix.cost - y @ matrix.A
    best = np.where(reduced > 0, matrix.lower, matrix.upper)
    # An unbounded variable, such as permits, has a reduced cost of 0 but for rounding.
    best = np.where(np.isinf(best) & (np.abs(reduced) < 1e-7 * scale), found.x, best)
    bound = matrix.constant + y[y != 0] @ side[y != 0] + reduced @ best
    return found._replace(bound=float(bound))


def solve_milp(matrix: Matrix, effort: Effort, start: Floats | None = None) -> Solution:
    """By branch and bound, from `start` if there is one."""
    limits = {"mip_rel_gap": effort.gap, "mip_abs_gap": 0.0, "mip_max_nodes": effort.nodes}
    highs, scale = _loaded(matrix, effort, **limits, **_CHEAP_NODES)
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = start.tolist()
        highs.setSolution(solution)
    found = _run(highs, matrix, scale, effort)
    if found.x is None:
        return found
    if matrix.whole.any():
        return found._replace(bound=scale * highs.getInfo().mip_dual_bound)
    return found._replace(bound=found.cost) if highs.getModelStatus() == _Status.kOptimal else found


def as_highs_lp(matrix: Matrix, scale: float) -> highspy.HighsLp:
    """With its costs divided by `scale`."""
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.A.shape
    lp.col_cost_, lp.offset_ = matrix.cost / scale, matrix.constant / scale
    lp.col_lower_, lp.col_upper_ = matrix.lower, matrix.upper
    lp.row_lower_, lp.row_upper_ = matrix.least, matrix.most
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.A.indptr, matrix.A.indices
    lp.a_matrix_.value_ = matrix.A.data
    if matrix.whole.any():
        lp.integrality_ = [highspy.HighsVarType(whole) for whole in matrix.whole.tolist()]
    return lp


def _loaded(matrix: Matrix, effort: Effort, **options: str | float) -> tuple[highspy.Highs, float]:
    costs = np.abs(matrix.cost[matrix.cost != 0])
    scale = float(np.median(costs)) / _TYPICAL_COST if costs.size else 1.0
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "time_limit": effort.seconds_left, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(as_highs_lp(matrix, scale))
    return highs, scale


def _run(highs: highspy.Highs, matrix: Matrix, scale: float, effort: Effort) -> Solution:
    """HiGHS works in a thread of its own, since Python cannot see Ctrl-C while it waits in C++."""
    if effort.seconds_left == 0:
        return NONE_FOUND
    stopped, done, so_far = threading.Event(), threading.Event(), [math.inf, -math.inf]

    def solve() -> None:
        try:
            highs.run()
        finally:
            done.set()

    def stop_if_asked(event: Any) -> None:
        if stopped.is_set():
            event.interrupt()

    def note_progress(event: Any) -> None:
        so_far[:] = scale * event.data_out.mip_primal_bound, scale * event.data_out.mip_dual_bound

    highs.cbMipInterrupt.subscribe(note_progress)
    for callback in (highs.cbMipInterrupt, highs.cbIpmInterrupt, highs.cbSimplexInterrupt):
        callback.subscribe(stop_if_asked)
    try:
        threading.Thread(target=solve, daemon=True).start()
        while not done.is_set():
            done.wait(_WAKE_SECONDS)
            effort.watch(*so_far)
    finally:
        stopped.set()
        if not done.wait(_SECONDS_TO_STOP):
            atexit.register(_exit_unless_set, done)

    status = highs.getModelStatus()
    if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible) and _is_open(matrix):
        raise InputError("the cost has no floor; give bounds to the variables that you added")
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Solution(None, math.inf, math.inf)
    if status in (_Status.kNotset, _Status.kModelError, _Status.kMemoryLimit):
        raise SolverError(f"HiGHS stopped with {highs.modelStatusToString(status)!r}")
    x = np.array(highs.getSolution().col_value)
    is_feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    if is_feasible or (status == _Status.kUnknown and highs.getSolution().value_valid):
        return Solution(x, matrix.value(x), -math.inf)
    return NONE_FOUND


def _exit_unless_set(done: threading.Event) -> None:
    """Inside a long LP of a MILP, HiGHS cannot be stopped. Python's own exit would then abort."""
    if not done.is_set():
        sys.stdout.flush()
        os._exit(130)  # as a shell reports Ctrl-C


def _is_open(matrix: Matrix) -> bool:
    """Whether some variable lowers the cost without end, as far as its own bounds go."""
    return bool(
        np.isinf(np.where(matrix.cost > 0, matrix.lower, matrix.upper)[matrix.cost != 0]).any()
    )
