"""The best cycle for each number of deliveries: the paper's Table 1."""

import math
from collections.abc import Iterable

import pandas as pd

from carbonlot.errors import InfeasibleError, InputError, SolverError
from carbonlot.model.cautions import AT_MAX_DELIVERIES
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import check_deliveries
from carbonlot.solvers.problem import Customize, Problem
from carbonlot.solvers.reading import Reader
from carbonlot.solvers.routes import Route
from carbonlot.solvers.search import Search
from carbonlot.studies import rows

_USUAL_ROWS = 25
_ROWS_PAST_THE_BEST = 5


def enumerate_deliveries(
    scenario: Scenario,
    n: Iterable[int] | int | None = None,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> pd.DataFrame:
    """One row for each `n`, with its best cycle. An infeasible `n` gets a status and no plan.

    By default `n` runs from 1 to 25, or to five past the best. The other arguments are `solve`'s.

    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> enumerate_deliveries(classic, range(4, 7))["cost"].round(2).tolist()
    [1903.94, 1903.29, 1914.85]
    """
    problem, route = Problem(scenario, customize), Route(method, solver)
    counts = _usual_counts(problem, route) if n is None else _checked(n)
    allowed = sorted(set(counts) & set(problem.counts))
    search, reader = Search(problem, route, counts=allowed), Reader(problem.m)
    solved: dict[int, rows.Cells] = {}
    least = math.inf
    for i, count in enumerate(allowed):
        solved[count] = _row(search, reader, i, least)
        least = min(least, solved[count].get("cost", least))
    rows.raise_if_solver_never_worked(list(solved.values()))
    outside = rows.error_cells(InfeasibleError("outside max_deliveries or the bounds on n"))
    columns = ["n", "status", "T_v1", "T_v2", *rows.plan_columns(scenario)[1:]]
    return rows.table(
        (solved.get(count, outside) | {"n": count} for count in counts),
        [*columns, "message", "warnings"],
    )


def _usual_counts(problem: Problem, route: Route) -> list[int]:
    best = Search(problem, route).best(contenders_only=True)
    last = max(_USUAL_ROWS, (best.n if best else problem.counts[0]) + _ROWS_PAST_THE_BEST)
    return list(range(1, min(last, problem.m.scenario.max_deliveries) + 1))


def _checked(n: Iterable[int] | int) -> list[int]:
    counts = [check_deliveries(count) for count in (n if isinstance(n, Iterable) else [n])]
    if not counts:
        raise InputError("n holds no numbers; give some, as in range(1, 26)")
    return counts


def _row(search: Search, reader: Reader, i: int, least: float) -> rows.Cells:
    """`least` is the lowest cost with fewer deliveries."""
    try:
        if search.at(i) is None:
            raise InfeasibleError("no cycle meets the caps, limits and constraints at this n")
    except (InfeasibleError, SolverError) as error:
        return rows.error_cells(error)
    plan = reader.plan("optimal")
    if plan.cost.total > least and AT_MAX_DELIVERIES.message in plan.warnings:
        plan.warnings.remove(AT_MAX_DELIVERIES.message)  # the table has passed its best row
    return rows.plan_cells(plan)
