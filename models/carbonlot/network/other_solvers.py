"""Any MILP solver that Pyomo knows, on a plain copy of the matrix."""

import io
import logging
import math
import threading

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from carbonlot.arrays import Floats
from carbonlot.errors import SolverError
from carbonlot.network.highs import NONE_FOUND, Effort, Solution
from carbonlot.network.matrix import Matrix
from carbonlot.network.model import dot
from carbonlot.solvers.external import family, open_solver

DEFAULT_SECONDS = 300  # no limit on work is common to all solvers, so the clock must stop them
_USUAL_GAP = 1e-4  # where we cannot set a solver's gap, it calls this much optimal
_GAP_AND_TIME = {  # each solver's names for the two options
    "cbc": ("ratioGap", "seconds"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
}
_ONE_AT_A_TIME = threading.Lock()  # Pyomo redirects the whole process's output as it solves


def solve_with(name: str, matrix: Matrix, effort: Effort, start: Floats | None) -> Solution:
    """Its answer is checked against every constraint before it counts."""
    solver, copy = open_solver(name), _as_pyomo(matrix, start)
    seconds = effort.seconds_left if effort.deadline else DEFAULT_SECONDS
    seconds = math.ceil(min(seconds, 1e6))  # GLPK takes whole seconds, in 32 bits of milliseconds
    if not seconds:
        return NONE_FOUND
    known = next((names for key, names in _GAP_AND_TIME.items() if key in family(name)), None)
    settings: dict[str, object] = {"timelimit": seconds}
    if known:
        settings = {"options": {known[0]: effort.gap, known[1]: seconds}}
    try:
        with _ONE_AT_A_TIME, LoggingIntercept(io.StringIO(), "pyomo", logging.WARNING):
            if start is not None and getattr(solver, "warm_start_capable", bool)():
                settings["warmstart"] = True
            results = solver.solve(copy, load_solutions=False, **settings)
            ending = str(results.solver.termination_condition)
            if ending in ("infeasible", "intermediateNonInteger") or not len(results.solution):
                return NONE_FOUND._replace(bound=math.inf if ending == "infeasible" else -math.inf)
            copy.solutions.load_from(results)
    except Exception as error:  # each of Pyomo's plugins has its own way to fail
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise SolverError(f"{name} crashed or gave no answer: {reason}") from error

    x = np.array([variable.value for variable in copy.x.values()], float)
    if not matrix.admits(x):
        raise SolverError(f"{name} gave an answer that breaks the model; is it a MILP solver?")
    # Some plugins report the cost as the bound, though the solver stopped within a gap of it.
    cost, gap = matrix.value(x), effort.gap if known else _USUAL_GAP
    reported = results.problem.lower_bound
    if ending == "optimal":
        return Solution(x, cost, cost - gap * abs(cost))
    is_a_bound = isinstance(reported, float) and reported < cost - gap * abs(cost)
    return Solution(x, cost, reported if is_a_bound else -math.inf)


def _as_pyomo(matrix: Matrix, start: Floats | None) -> pyo.ConcreteModel:
    copy = pyo.ConcreteModel()
    copy.x = pyo.Var(range(len(matrix.cost)))
    x = list(copy.x.values())
    values = np.clip(0, matrix.lower, matrix.upper) if start is None else start
    for at, variable in enumerate(x):
        variable.domain = pyo.Integers if matrix.whole[at] else pyo.Reals
        variable.bounds = float(matrix.lower[at]), float(matrix.upper[at])
        variable.set_value(float(values[at]), skip_validation=True)
    copy.cost = pyo.Objective(expr=dot(zip(matrix.cost.tolist(), x, strict=True)) + matrix.constant)
    copy.rows, A = pyo.ConstraintList(), matrix.A
    for row, (least, most) in enumerate(zip(matrix.least, matrix.most, strict=True)):
        terms = range(A.indptr[row], A.indptr[row + 1])
        if terms and (np.isfinite(least) or np.isfinite(most)):
            body = dot((float(A.data[at]), x[A.indices[at]]) for at in terms)
            copy.rows.add((float(least), body, float(most)))
    return copy
