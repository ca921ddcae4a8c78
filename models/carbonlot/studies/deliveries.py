"""Cost against each of the two decisions: the paper's Table 1 (by n) and its Fig. 2 (by T)."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from carbonlot.errors import InfeasibleError, InputError, SolverError
from carbonlot.findings import either
from carbonlot.optimize.problem import Customize, Point, Problem
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.review import reviewed
from carbonlot.optimize.solve import prepare
from carbonlot.optimize.steps import best_at_n, best_point, starts_by_n
from carbonlot.plan import Plan
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import check_deliveries
from carbonlot.solvers.routes import Route
from carbonlot.studies import rows
from carbonlot.studies.given import Given, load_plan

_USUAL_ROWS = 25
_ROWS_PAST_THE_BEST = 5
_SPAN = 2.5 ** (np.arange(-40, 41) / 40)  # times the plan's cycle, which is the middle point


def enumerate_deliveries(
    scenario: Scenario,
    n: Iterable[int] | int | None = None,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> pd.DataFrame:
    """The best cycle for each number of deliveries, for a single buyer.

    Parameters
    ----------
    scenario : the inputs.
    n : the numbers of deliveries. By default 1 to 25, or to five past the best.
    method, solver, customize : as for `solve`.

    Returns
    -------
    A row for each `n`, with times in years, and money and tonnes a year. An infeasible `n` gets a
    status and no plan.

    Examples
    --------
    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> enumerate_deliveries(classic, range(4, 7))["cost"].round(2).tolist()
    [1903.94, 1903.29, 1914.85]
    """
    if isinstance(scenario, Scenario) and len(scenario.buyers) > 1:
        example = either("evaluate(n=[2, 1, 1], ...)", "`carbonlot evaluate --n 2,1,1`")
        raise InputError(
            "the table by number of deliveries has no meaning for several buyers, since each has "
            f"its own; cost a choice with {example}, "
            "or see the best plan's row for each buyer"
        )
    problem = prepare(scenario, Route(method, solver), customize)
    fewest, most = problem.range_of(problem.m.n)
    counts = _usual_counts(problem) if n is None else _checked(n)
    allowed = sorted({count for count in counts if fewest <= count <= most})
    starts, reader = starts_by_n(problem, allowed), Reader(problem)
    solved = {count: _row(reader, starts.get(count)) for count in allowed}
    best = min(solved.values(), key=lambda row: row.number("cost") or math.inf, default=None)
    if (last := solved.get(int(most))) and last is not best:  # more deliveries would not help
        last.warnings = [w for w in last.warnings if getattr(w, "code", "") != "at_max_deliveries"]
    rows.raise_if_solver_never_worked(list(solved.values()))
    outside = rows.error_row(InfeasibleError("outside max_deliveries or the bounds on n"))
    return rows.table(
        scenario,
        (solved.get(count, outside).plus({"n": count}) for count in counts),
        ["n", "status", "T_v1", "T_v2", *rows.plan_columns(scenario)[1:], "message"],
    )


def _usual_counts(problem: Problem) -> list[int]:
    n, best = problem.m.n, best_point(problem)
    around = problem.range_of(n)[0] if best is None else best.value_of(n)
    last = max(_USUAL_ROWS, round(around) + _ROWS_PAST_THE_BEST)
    return list(range(1, min(last, problem.parts.bounds[n][1]) + 1))


def _checked(n: Iterable[int] | int) -> list[int]:
    counts = [check_deliveries(count) for count in (n if isinstance(n, Iterable) else [n])]
    if not counts:
        raise InputError("n holds no numbers; give some, as in range(1, 26)")
    return counts


def _row(reader: Reader, start: Point | None) -> rows.StudyRow:
    """The optimum at the n of `start`, or the reason why there is none."""
    try:
        if start is None or best_at_n(reader.problem, start) is None:
            raise InfeasibleError("no cycle meets the caps, limits and constraints at this n")
    except (InfeasibleError, SolverError) as error:
        return rows.error_row(error)
    return rows.plan_row(reviewed(reader, "optimal"))


def cost_curve(plan: Plan, customize: Customize | None = None) -> pd.DataFrame:
    """Costs at cycles round the plan's. `feasible` is False where a cap or a limit is broken.

    The fill rates and the user's own decisions stay as in the plan.
    """
    problem = prepare(plan.scenario, Route(), customize)
    reader = Reader(problem)
    decided = [(v, plan.variables[v.name]) for v in problem.added if v.name in plan.variables]
    problem = problem.holding(decided)
    points = []
    for T in (plan.T * _SPAN).tolist():
        try:
            load_plan(problem, Given.like(plan)._replace(T=T))
        except (InfeasibleError, InputError):  # outside the domain, a plan has no cost
            continue
        cost = reader.plan("evaluated").cost
        points.append((T, cost.total, cost.vendor, cost.buyer, not reader.violations()))
    return pd.DataFrame(points, columns=["T", "cost", "vendor_cost", "buyer_cost", "feasible"])
