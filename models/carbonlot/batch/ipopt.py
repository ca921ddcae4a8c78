"""Rows solved one at a time with the Pyomo model and Ipopt. Workers run this module."""

import math
import threading
from collections.abc import Iterable, Mapping
from typing import Any

from carbonlot.batch.results import Figures, RowResult
from carbonlot.errors import InfeasibleError, SolverError
from carbonlot.findings import Finding
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.optimize.solve import best_plan, prepare
from carbonlot.scenario import Scenario
from carbonlot.solvers.routes import Route

_ONE_AT_A_TIME = threading.Lock()  # Ipopt is not thread-safe, and a user's workers may be threads


def solve_rows(rows: Iterable[Mapping[str, Any]]) -> list[RowResult]:
    with _ONE_AT_A_TIME:
        route = Route()
        return [_solve(Scenario(**values), route) for values in rows]


def _solve(scenario: Scenario, route: Route) -> RowResult:
    try:
        plan = best_plan(prepare(scenario, route))
    except InfeasibleError as error:
        return RowResult("infeasible", str(error), "ipopt")
    except SolverError as error:
        return RowResult("failed", f"{error} (those are options of `carbonlot solve`)", "ipopt")
    costs = plan.cost.total, plan.cost.vendor, plan.cost.buyer
    exact_cost = math.nan if plan.exact_cost is None else plan.exact_cost
    figures = plan.n, plan.T, plan.Q, plan.R, *costs, plan.emissions.total, exact_cost
    days = DAYS_PER_YEAR * plan.T
    warnings = [w if isinstance(w, Finding) else Finding(w, w) for w in plan.warnings]
    return RowResult(
        "optimal", "", "ipopt", warnings, Figures(*figures, days, days / plan.n, 1, 1, math.nan)
    )
