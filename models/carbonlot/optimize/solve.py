"""The best plan for a scenario, and what its caps and limits cost."""

import math
from dataclasses import replace

from carbonlot.equations.limits import TIGHT
from carbonlot.errors import SolverError
from carbonlot.findings import Finding
from carbonlot.model.policies import free_permits
from carbonlot.optimize.bounding import Bound
from carbonlot.optimize.certifying import at_their_limit, certified
from carbonlot.optimize.diagnosis import explain
from carbonlot.optimize.many_buyers import fill_rates_to_hold, has_many_buyers
from carbonlot.optimize.problem import Customize, Point, Problem
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.review import reviewed
from carbonlot.optimize.solving import prices_at_optimum
from carbonlot.optimize.steps import Tried, find_bound, solve_starts
from carbonlot.plan import Plan
from carbonlot.scenario import KEYS, Scenario
from carbonlot.scenario.keys import CARBON_CAPS, MOST_DELIVERIES
from carbonlot.solvers.routes import Route
from carbonlot.solvers.tape import value_of

_MOST_CONSTRAINTS_COSTED = 8  # of the user's own; each takes a solve
_NOISE = 1e-9  # two solves of one problem may differ by this share of the cost
_WIDEST_GAP = 0.01  # beyond it, the searches for savings would be long and settle nothing
_MOST_ERROR = 0.1  # a saving is reported only if the two gaps are within this share of it


def solve(
    scenario: Scenario,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
    solver_log: bool = False,
) -> Plan:
    """The plan with the least joint cost per year, and the proof that no plan costs less.

    Parameters
    ----------
    scenario : the inputs.
    method : "enumerate" gives Ipopt each number of deliveries that could win; "minlp" gives
        Bonmin the whole numbers to choose too.
    solver : the name of any Pyomo solver, in place of the embedded Ipopt or Bonmin.
    customize : a function that is called with the Pyomo model, and may add variables, constraints
        and cost terms.
    solver_log : whether to send the solver's log to standard error.

    Returns
    -------
    A `Plan`, with times in years, and money and tonnes of CO2 a year.

    Raises `InfeasibleError` when no plan exists, and `SolverError` when the solver fails.

    Examples
    --------
    >>> plan = solve(Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact"))
    >>> plan.n, round(plan.cost.total, 2), plan.gap < 1e-6
    (5, 1903.29, True)
    """
    return full_plan(prepare(scenario, Route(method, solver, solver_log), customize))


def prepare(scenario: Scenario, route: Route | None, customize: Customize | None = None) -> Problem:
    """The problem of a scenario's best plan, with a `carbon_cut` turned into tonnes."""
    problem = Problem.of(scenario, customize, route)
    if scenario.carbon_cut is not None:
        optimum(problem.without(CARBON_CAPS))
        problem.m.limit["carbon_cap"] = (1 - scenario.carbon_cut) * value_of(problem.m.emissions)
    return problem


def optimum(problem: Problem, bound: Bound | None = None, tried: Tried | None = None) -> Point:
    """The optimum, left loaded in the model, or an `InfeasibleError` that says why not."""
    bound = bound or find_bound(problem)
    if best := solve_starts(problem, bound, tried):
        return best
    raise explain(problem, is_proved=bound.value == math.inf)


def best_plan(problem: Problem, reader: Reader | None = None, bound: Bound | None = None) -> Plan:
    """Bound, solve, check and read. The plan is left loaded in the model."""
    bound, route, tried = bound or find_bound(problem), problem.route, Tried({}, {})
    best = optimum(problem, bound, tried)
    plan = reviewed(reader or Reader(problem), "optimal")
    plan = certified(plan, problem, prices_at_optimum(problem), bound)
    if failed := list(tried.failures):
        shown = ", ".join(failed if len(failed) <= 10 else [*failed[:10], "..."])
        words = f"{route.name} failed at n = {shown}; nothing shows that those cost more"
        plan.warnings.append(Finding(words, "solver_failed"))
    if fill_rates_to_hold(problem):
        words = "with so many fill rates, the solver and the shadow prices keep the search's."
        plan.notes.append(Finding(words, "fill_rates_held"))
    if best.solver_fault is None:
        return replace(plan, method=route.method, solver=route.name)

    words = (
        f"{route.name} failed ({best.solver_fault}), so this is the search's own plan. It was "
        "checked against every constraint; it has no shadow prices."
    )
    plan.notes.append(Finding(words, "solver_failed"))
    return replace(plan, method=route.method, solver="search", shadow_prices={})


def full_plan(problem: Problem) -> Plan:
    """The best plan, with what its caps and limits cost. Each cost takes a relaxed problem."""
    bound = find_bound(problem)
    caps = [name for name in CARBON_CAPS if problem.has(name)]
    uncapped, tried = problem.without(caps), Tried({}, {})
    if caps and bound.starts:
        uncapped_bound = find_bound(uncapped)
        uncapped_cost = _cost_at_best(uncapped, uncapped_bound, tried)
    if not free_permits(problem.m):  # a strict cap can only raise the cost of each n
        bound = bound._replace(floors=tried.reached)
    plan = best_plan(problem, bound=bound)

    lifted = _with_each_limit_lifted(problem, plan)
    plan.shadow_prices["max_deliveries"] = _worth_of_another_delivery(problem)
    if caps:
        plan = replace(plan, policy_cost=_saving(uncapped, plan, uncapped_cost))
    for name, relaxed in lifted.items():
        if [name] == caps:  # the only cap, whose search need not run again
            saving = _proved_saving(plan, uncapped, uncapped_bound)
        else:
            saving = _proved_saving(plan, relaxed)
        if saving is not None:
            plan.limit_costs[name] = saving
    return plan


def _cost_at_best(problem: Problem, bound: Bound, tried: Tried | None = None) -> float:
    if has_many_buyers(problem) and problem.minimises_cost and bound.incumbent:
        # A solver for so many buyers takes long to build, and would add nothing beyond the gap.
        return bound.incumbent.value
    optimum(problem, bound, tried)
    return value_of(problem.cost)


def _saving(relaxed: Problem, plan: Plan, relaxed_cost: float) -> float:
    saving = plan.cost.total - relaxed_cost
    loses_sales = not (relaxed.m.permits_sold.fixed or relaxed.has("carbon_cap"))
    if relaxed.minimises_cost and not loses_sales:  # a loss is then only the gap
        saving = max(saving, 0.0)
    return saving if abs(saving) > _NOISE * abs(plan.cost.total) else 0.0


def _with_each_limit_lifted(problem: Problem, plan: Plan) -> dict[str, Problem]:
    """Even a limit that the plan does not reach may have forced another n."""
    keys = list(dict.fromkeys(limit.key for limit in problem.limits.values()))
    if plan.scenario.max_cycle_years == KEYS["max_cycle_years"].default:  # nobody chose it
        keys = [key for key in keys if key != "max_cycle_years"]
    chosen = filter(problem.is_users, problem.as_written)
    own = [row.name for row in chosen if row.lower is None or row.upper is None]
    lifted = {name: problem.without([name]) for name in keys + own[:_MOST_CONSTRAINTS_COSTED]}
    for key, symbol in (("max_deliveries", "n"), ("max_trucks", "trucks")):
        if counts := at_their_limit(problem, symbol):
            wider = ((count, (problem.range_of(count)[0], MOST_DELIVERIES)) for count in counts)
            lifted[key] = problem.within(wider)
    return lifted


def _proved_saving(plan: Plan, relaxed: Problem, bound: Bound | None = None) -> float | None:
    """What the relaxed problem saves, or None unless the two bounds vouch for that figure."""
    if plan.lower_bound is None or (plan.gap or 0) > _WIDEST_GAP:
        return None
    cost = plan.cost.total
    try:
        bound = bound or find_bound(relaxed)
        if bound.value is None or bound.incumbent is None:
            return None
        saving = _saving(relaxed, plan, bound.incumbent.value)
        gaps = (cost - plan.lower_bound, bound.incumbent.value - bound.value)
        if max(gaps) > max(TIGHT * abs(cost), _MOST_ERROR / 2 * abs(saving)):
            return None
        return _saving(relaxed, plan, _cost_at_best(relaxed, bound)) if saving else 0.0
    except SolverError:  # no reason to withhold the plan itself
        return None


def _worth_of_another_delivery(problem: Problem) -> float:
    """n is whole, so the price of `max_deliveries` is what one more delivery would save."""
    counts = at_their_limit(problem, "n")
    if not counts:
        return 0.0
    # With other buyers to suit, one of these may do better to stay as it is.
    least_step = int(len(problem.parts.choices) == 1)
    more = problem.within((n, (n.value + least_step, n.value + 1)) for n in counts)
    here, bound = value_of(problem.objective), find_bound(more)
    beyond = (has_many_buyers(more) and bound.incumbent) or solve_starts(more, bound)
    return max(0.0, here - beyond.value) if beyond else 0.0
