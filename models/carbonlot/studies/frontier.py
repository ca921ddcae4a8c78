"""Cost against emissions by the ε-constraint method: the cheapest plan under each of many caps."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from carbonlot.equations.limits import TIGHT
from carbonlot.errors import SolverError
from carbonlot.optimize.bounding import incumbents_by
from carbonlot.optimize.problem import Customize, Problem
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.solve import best_plan
from carbonlot.optimize.steps import near_best_point
from carbonlot.plan import Plan
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import check_count
from carbonlot.solvers.nlp import Row
from carbonlot.solvers.routes import Route
from carbonlot.studies import rows

_EPSILON = "_frontier_cap"  # a name that users' own constraints will not have
_CROWDING = 0.8  # below 1, caps lie closer at the cheap end, where the choices worth making are
_VANISHING_CYCLE = 1e-4  # as a share of the cheapest plan's
_NEAR_ENOUGH = 0.01  # as a share of the range of emissions
_CURVE_POINTS = 200  # a jump is then placed to within a few pixels of a plot


def frontier(
    scenario: Scenario,
    points: int = 20,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> pd.DataFrame:
    """Plans from the cheapest to the cleanest, none of them dominated.

    Parameters
    ----------
    scenario : the inputs. Its own `carbon_cap` and permit prices are set aside; its tax, party caps
        and limits hold.
    points : the most plans to find. There is one if the cheapest plan is also the cleanest.
    method, solver, customize : as for `solve`.

    Returns
    -------
    A row with the best plan under each `carbon_cap`, in tonnes and money a year. `cost_per_tonne`
    is the marginal cost from the row before, and `shadow_price` that at the plan itself, with n
    held. `attrs["curve"]` has the cap, least cost and n at many more caps, to show the jumps.

    Examples
    --------
    >>> import carbonlot as cl
    >>> frontier(cl.paper_example(), points=3)["n"].tolist()
    [8, 4, 1]
    """
    points = check_count("points", points, 2, 1000)
    problem = Problem.of(scenario, customize, Route(method, solver))
    if "carbon_cap" in problem.limits:
        problem = problem.without(["carbon_cap"])
    found = _trace(problem, points)

    table = []
    for at, (cap, plan) in enumerate(found):
        cells: rows.Cells = {
            "carbon_cap": cap,
            "shadow_price": plan.shadow_prices.get(_EPSILON, None if at else 0.0),
            "extra_cost": plan.cost.total - found[0][1].cost.total,
        }
        if at:
            before = found[at - 1][1]
            cut = before.emissions.total - plan.emissions.total
            cells["cost_per_tonne"] = (plan.cost.total - before.cost.total) / cut
        table.append(rows.plan_row(plan).plus(cells))
    columns = ["carbon_cap", *rows.plan_columns(scenario), "extra_cost", "cost_per_tonne"]
    frame = rows.table(scenario, table, [*columns, "shadow_price"])
    frame.attrs["curve"] = rows.Records(_curve(problem, found))
    return frame


def _trace(free: Problem, points: int) -> list[tuple[float, Plan]]:
    """Each cap with its plan."""
    m, reader = free.m, Reader(free)
    cheapest = best_plan(free, reader)
    least = _cleanest_cap(free.minimising(m.emissions), cheapest)
    level = pyo.Param(initialize=least, mutable=True)
    level.construct()
    capped = free.under([*free.rows, Row(_EPSILON, None, m.emissions, level)])

    found = [(cheapest.emissions.total, cheapest)]
    for left in range(points - 1, 0, -1):
        # A change of n can overshoot a cap, so each cap is spaced from the last plan's emissions.
        above = found[-1][1].emissions.total - least
        if above <= TIGHT * abs(least):
            break
        level.value = least + above * (1 - 1 / left) ** _CROWDING
        plan = best_plan(capped, reader)
        while found and plan.cost.total <= found[-1][1].cost.total:  # cleaner and no dearer
            found.pop()
        found.append((level.value, plan))
    return found


def _cleanest_cap(problem: Problem, cheapest: Plan) -> float:
    """A hair above the least emissions, so that the cap leaves the solver some room.

    Where trips emit nothing, emissions fall for ever as the cycle shrinks and cost grows without
    bound. There is then no cleanest plan, and the frontier stops just short of the floor.
    """
    cleanest = near_best_point(problem)
    if cleanest is None:
        raise SolverError(f"{problem.route.name} found no cleanest plan; try another solver")
    least = cleanest.value
    if cleanest.value_of(problem.m.T) < _VANISHING_CYCLE * cheapest.T:
        return least + _NEAR_ENOUGH * (cheapest.emissions.total - least)
    return least + TIGHT * abs(least)


def _curve(
    problem: Problem, found: Sequence[tuple[float, Plan]]
) -> Iterator[tuple[float, float, int]]:
    """The cap, the least cost and its n at many caps, in rising order. Each is a feasible plan's.

    The cost jumps where one n can no longer meet the cap, which the table's few rows would hide.
    With several buyers, or with no proof, only the table's own plans are known.
    """
    curve = {(cap, p.cost.total, p.n) for level, p in found for cap in (level, p.emissions.total)}
    if len(found) > 1 and len(problem.parts.names) == 1 and problem.minimises_cost:
        caps = np.linspace(found[-1][0], found[0][0], _CURVE_POINTS).tolist()
        m, level = problem.m, pyo.Var(initialize=caps[0])
        level.construct()
        capped = problem.under([*problem.rows, Row(_EPSILON, None, m.emissions - level, 0)])
        for cap, point in zip(caps, incumbents_by(capped, level, caps, TIGHT) or (), strict=False):
            if point is not None and point.is_feasible:
                curve.add((cap, point.value, round(point.value_of(m.n))))
    least = (math.inf, 0)
    for cap, cost, n in sorted(curve):
        least = min(least, (cost, n))  # a plan that meets one cap meets every higher one too
        yield cap, *least
