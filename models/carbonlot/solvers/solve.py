"""The best plan for a scenario."""

from dataclasses import replace

from carbonlot.model.policies import limits_in_force, trades_permits, without_caps
from carbonlot.plan import Plan
from carbonlot.scenario import Scenario
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.solvers.diagnosis import explain
from carbonlot.solvers.problem import Customize, Problem
from carbonlot.solvers.reading import optimal_plan
from carbonlot.solvers.routes import Route
from carbonlot.solvers.search import Point, Search


def solve(
    scenario: Scenario,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
    solver_log: bool = False,
) -> Plan:
    """The plan with the least joint cost per year.

    `method` is "enumerate" (one NLP for each n) or "minlp" (n as an integer variable). `solver`
    names any Pyomo solver; the default is the embedded Ipopt or Bonmin. `customize` is called with
    the Pyomo model and may add variables, constraints and cost terms. `solver_log` sends the
    solver's log to standard error.

    Raises `InfeasibleError` when no plan exists, and `SolverError` when the solver fails.

    >>> plan = solve(Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact"))
    >>> plan.n, round(plan.cost.total, 2)
    (5, 1903.29)
    """
    problem, route = Problem(scenario, customize), Route(method, solver, solver_log)
    search = Search(problem, route)
    if not search.is_feasible():
        raise explain(search)
    uncapped = _cost_without_caps(search)
    point = reach(search)
    plan = _plan_of(search)
    prices = plan.shadow_prices | {"max_deliveries": _worth_of_another_delivery(search, point)}
    if uncapped is not None:
        extra = plan.cost.total - uncapped
        plan = replace(plan, policy_cost=extra if abs(extra) > 1e-9 * abs(uncapped) else 0.0)
    return replace(plan, shadow_prices=prices)


def reach(search: Search, contenders_only: bool = False) -> Point:
    """The optimum, left loaded in the model, or an `InfeasibleError` that says why not."""
    point = search.best(contenders_only)
    if point is None:
        raise explain(search)
    return point


def best_plan(search: Search, contenders_only: bool = True) -> Plan:
    """The optimum as a plan, without the further solves that `solve` adds."""
    reach(search, contenders_only)
    return _plan_of(search)


def _plan_of(search: Search) -> Plan:
    """The plan that `search` has just reached."""
    plan = optimal_plan(search.m, search.route.method, search.route.name)
    if not search.failures:
        return plan
    counts = ", ".join(map(str, list(search.failures)[:10])) + ", ..." * (len(search.failures) > 10)
    doubt = "a scan shows" if search.problem.scannable else "nothing shows"
    warning = f"{search.route.name} failed at n = {counts}; {doubt} that those cost more"
    return replace(plan, warnings=[*plan.warnings, warning])


def _worth_of_another_delivery(search: Search, point: Point) -> float:
    """n is whole, so the price of `max_deliveries` is what one more delivery would save."""
    if point.n < search.m.scenario.max_deliveries:
        return 0.0
    beyond = Search(search.problem, search.route, counts=[point.n + 1]).at(0)
    return 0.0 if beyond is None else max(0.0, point.value - beyond.value)


def _cost_without_caps(search: Search) -> float | None:
    """The best total with no carbon cap, if there is a cap. What it finds may speed `search`."""
    m = search.m
    if not any(key in CARBON_CAPS for key in limits_in_force(m)):
        return None
    with without_caps(m):
        uncapped = Search(search.problem, search.route)
        reach(uncapped, contenders_only=True)
        cost = float(m.TC_E())
    if not trades_permits(m):  # a strict cap can only raise the cost of each n
        search.floors = uncapped.reached
    return cost
