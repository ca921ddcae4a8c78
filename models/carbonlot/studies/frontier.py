"""Cost against emissions by the ε-constraint method: the cheapest plan under each of many caps."""

import pandas as pd
import pyomo.environ as pyo

from carbonlot.errors import SolverError
from carbonlot.model.limits import TIGHT
from carbonlot.model.policies import without_caps
from carbonlot.plan import Plan
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import check_count
from carbonlot.solvers.problem import Customize, Problem
from carbonlot.solvers.routes import Route
from carbonlot.solvers.search import Search
from carbonlot.solvers.solve import best_plan
from carbonlot.studies import rows

_EPSILON = "_frontier_cap"  # a name that users' own constraints will not have
_CROWDING = 0.8  # below 1, caps lie closer at the cheap end, where the choices worth making are
_VANISHING_CYCLE = 1e-4  # as a share of the cheapest plan's
_NEAR_ENOUGH = 0.01  # as a share of the range of emissions


def frontier(
    scenario: Scenario,
    points: int = 20,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> pd.DataFrame:
    """Up to `points` plans from the cheapest to the cleanest, none of them dominated.

    Each row is the best plan under its `carbon_cap`. `cost_per_tonne` is the marginal cost from the
    row before, and `shadow_price` that at the plan itself, with n held.
    The scenario's own `carbon_cap` and permit prices are set aside; its tax, party
    caps and limits hold. There is one row if the cheapest plan is also the cleanest.
    """
    points = check_count("points", points, 2, 1000)
    problem, route = Problem(scenario, customize), Route(method, solver)
    with without_caps(problem.m, ("carbon_cap",)):
        found = _trace(problem, route, points)
    frame = rows.table(
        (
            rows.plan_cells(plan)
            | {
                "carbon_cap": cap,
                "shadow_price": plan.shadow_prices.get(_EPSILON, 0.0),
                "extra_cost": plan.cost.total - found[0][1].cost.total,
            }
            for cap, plan in found
        ),
        ["carbon_cap", *rows.plan_columns(scenario), "extra_cost", "shadow_price", "warnings"],
    )
    step = -frame["cost"].diff() / frame["emissions"].diff()
    frame.insert(frame.shape[1] - 2, "cost_per_tonne", step)
    return frame


def _trace(problem: Problem, route: Route, points: int) -> list[tuple[float, Plan]]:
    """Each cap with its plan."""
    m = problem.m
    cheapest = best_plan(Search(problem, route))
    least = _cleanest_cap(Search(problem, route, m.emissions), cheapest)
    level = pyo.Param(initialize=least, mutable=True)
    m.add_component(f"{_EPSILON}_level", level)
    m.add_component(_EPSILON, pyo.Constraint(expr=m.emissions <= level))

    search, found = Search(problem, route), [(cheapest.emissions.total, cheapest)]
    for left in range(points - 1, 0, -1):
        # A change of n can overshoot a cap, so each cap is spaced from the last plan's emissions.
        above = found[-1][1].emissions.total - least
        if above <= TIGHT * abs(least):
            break
        level.value = least + above * (1 - 1 / left) ** _CROWDING
        search.rescan()
        plan = best_plan(search)
        while found and plan.cost.total <= found[-1][1].cost.total:  # cleaner and no dearer
            found.pop()
        found.append((level.value, plan))
    return found


def _cleanest_cap(search: Search, cheapest: Plan) -> float:
    """A hair above the least emissions, so that the cap leaves the solver some room.

    Where trips emit nothing, emissions fall for ever as the cycle shrinks and cost grows without
    bound. There is then no cleanest plan, and the frontier stops just short of the floor.
    """
    most, scan = cheapest.emissions.total, search.scan
    if scan.T[scan.best] < _VANISHING_CYCLE * cheapest.T:
        floor = float(scan.value[scan.best])
        return floor + _NEAR_ENOUGH * (most - floor)
    if search.problem.scannable:
        least = float(scan.value[scan.best])
    elif cleanest := search.best():
        least = cleanest.value
    else:
        raise SolverError(f"{search.route.name} found no cleanest plan; try another --solver")
    return least + TIGHT * abs(least)
