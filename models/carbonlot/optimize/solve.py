"""The best plan for a scenario."""

from collections.abc import Collection
from dataclasses import replace

import pyomo.environ as pyo

from carbonlot.equations.limits import TIGHT
from carbonlot.errors import SolverError
from carbonlot.findings import Finding
from carbonlot.formatting import amount
from carbonlot.model.policies import CALENDAR, free_permits
from carbonlot.optimize.diagnosis import explain
from carbonlot.optimize.many_buyers import fill_rates_to_hold, has_many_buyers
from carbonlot.optimize.prices import Prices
from carbonlot.optimize.problem import Customize, Point, Problem
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.review import reviewed
from carbonlot.optimize.search import Search
from carbonlot.optimize.survey import Survey, unproved
from carbonlot.optimize.task import Task
from carbonlot.plan import Plan
from carbonlot.scenario import KEYS, Scenario
from carbonlot.scenario.keys import CARBON_CAPS, MOST_DELIVERIES
from carbonlot.solvers.nlp import objective_of
from carbonlot.solvers.routes import Route
from carbonlot.solvers.tape import value_of

_MOST_CONSTRAINTS_COSTED = 8  # of the user's own; each takes a solve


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


def prepare(scenario: Scenario, route: Route, customize: Customize | None = None) -> Search:
    """The search for a scenario's best plan, with a `carbon_cut` turned into tonnes."""
    search = Search(Task.of(Problem.of(scenario, customize)), route)
    if scenario.carbon_cut is not None:
        m = search.problem.m
        optimum(search.instead(search.task.without(CARBON_CAPS)))
        m.limit["carbon_cap"] = (1 - scenario.carbon_cut) * value_of(m.emissions)
    return search


def optimum(search: Search) -> Point:
    """The optimum, left loaded in the model, or an `InfeasibleError` that says why not."""
    point = search.best()
    if point is None:
        raise explain(search)
    return point


def best_plan(search: Search, reader: Reader | None = None) -> Plan:
    """The optimum as a plan, without the further solves that `full_plan` adds."""
    optimum(search)
    plan = reviewed(reader or Reader(search.problem), "optimal")
    plan = with_prices(plan, search.problem, search.runner.prices())
    if search.failures:
        tried = ["-".join(map(str, counts)) for counts in search.failures]
        shown = ", ".join(tried if len(tried) <= 10 else [*tried[:10], "..."])
        words = f"{search.route.name} failed at n = {shown}; nothing shows that those cost more"
        plan.warnings.append(Finding(words, "solver_failed"))
    if fill_rates_to_hold(search.task):
        words = "with so many fill rates, the solver and the shadow prices keep the search's."
        plan.notes.append(Finding(words, "fill_rates_held"))
    plan = with_proof(plan, search.problem, search.survey)
    return replace(plan, method=search.route.method, solver=search.route.name)


def with_prices(plan: Plan, problem: Problem, prices: Prices) -> Plan:
    """A calendar is an equation in whole numbers, so it has no price and always holds tight."""
    calendars = {name for name, limit in problem.limits.items() if limit.key == CALENDAR}
    unpriced = problem.structure | calendars
    binding = [name for name in prices.binding if name not in problem.links | calendars]
    if _at_their_limit(problem, "n"):
        binding.append("max_deliveries")
    by_row = {name: price for name, price in prices.by_row.items() if name not in unpriced}
    return replace(plan, shadow_prices=by_row, binding=binding)


def with_proof(plan: Plan, problem: Problem, found: Survey) -> Plan:
    cost = plan.cost.total
    if not problem.minimises_cost:
        objective = objective_of(problem.m)
        words = (
            f"the plan optimises {objective.name} ({amount(pyo.value(objective))}), which is not "
            "its cost; to add a cost, use add_term or write m.TC_E.expr += ..."
        )
        plan.warnings.append(Finding(words, "other_objective"))
        found = Survey([], None, unproved("the bound is on cost, and the objective is another"))
    elif found.bound is not None and found.bound > cost + TIGHT * abs(cost):
        # Every point is checked to a tolerance, and here that tolerance is worth real money.
        found = Survey([], None, unproved("it meets a constraint only to the solver's tolerance"))
    if found.note is not None:
        plan.notes.append(found.note)
    return plan if found.bound is None else with_bound(plan, min(found.bound, cost))


def with_bound(plan: Plan, bound: float) -> Plan:
    cost = plan.cost.total
    return replace(plan, lower_bound=bound, gap=(cost - bound) / (abs(cost) or 1))


def full_plan(search: Search) -> Plan:
    """The optimum, with what its caps and limits cost."""
    problem, task = search.problem, search.task
    if search.survey.bound == float("inf"):
        raise explain(search)
    caps = {name for name in CARBON_CAPS if name in problem.limits}
    uncapped = search.instead(task.without(caps))
    if caps and not has_many_buyers(task):
        optimum(uncapped if search.survey.is_global or search.is_feasible() else search)
        if not free_permits(problem.m):  # a strict cap can only raise the cost of each n
            search.floors = uncapped.reached

    plan = best_plan(search)
    prices = plan.shadow_prices | {"max_deliveries": _worth_of_another_delivery(search)}
    plan = replace(plan, shadow_prices=prices)
    if caps:
        plan = replace(plan, policy_cost=_saving(plan, uncapped))
    if plan.gap is not None and plan.gap <= TIGHT and not has_many_buyers(task):
        plan = replace(plan, limit_costs=_limit_costs(search, plan, caps))
    return plan


def _saving(plan: Plan, easier: Search) -> float:
    problem = easier.problem
    if has_many_buyers(easier.task) and problem.minimises_cost and easier.survey.is_global:
        # A solver for so many buyers takes long to build, and would add nothing beyond the gap.
        saving = plan.cost.total - easier.survey.starts[0].value
        if not free_permits(problem.m):  # with no permits to sell, a loss is only that gap
            saving = max(saving, 0.0)
    else:
        optimum(easier)
        saving = plan.cost.total - value_of(problem.cost)
    return saving if abs(saving) > 1e-9 * abs(plan.cost.total) else 0.0


def _limit_costs(search: Search, plan: Plan, caps: Collection[str]) -> dict[str, float]:
    """What lifting each limit would save. Even a slack one may have forced another n."""
    problem, task = search.problem, search.task
    optimum(search)
    keys = list(dict.fromkeys(limit.key for limit in problem.limits.values()))
    if plan.scenario.max_cycle_years == KEYS["max_cycle_years"].default:  # nobody chose it
        keys = [key for key in keys if key != "max_cycle_years"]
    chosen = [row for row in task.rows if row.name not in problem.structure | problem.limits.keys()]
    own = [row.name for row in chosen if row.lower is None or row.upper is None]
    lifted = {name: task.without([name]) for name in keys + own[:_MOST_CONSTRAINTS_COSTED]}
    for key, symbol in (("max_deliveries", "n"), ("max_trucks", "trucks")):
        if at_limit := _at_their_limit(problem, symbol):
            lifted[key] = task.within(
                (v, (problem.range_of(v)[0], MOST_DELIVERIES)) for v in at_limit
            )
    costs = {}
    for name, easier_task in lifted.items():
        if {name} == set(caps) and plan.policy_cost is not None:
            costs[name] = plan.policy_cost
            continue
        easier = search.instead(easier_task)
        if not easier.survey.is_global or easier.survey.note is not None:
            continue  # the difference would not be proved
        if easier.survey.starts[0].value >= plan.cost.total and name != "carbon_cap":
            costs[name] = 0.0
            continue
        try:
            costs[name] = _saving(plan, easier)
        except SolverError:  # no reason to withhold the plan itself
            continue
    return costs


def _at_their_limit(problem: Problem, symbol: str) -> list[pyo.Var]:
    """Each buyer's whole decision of this symbol, where it is the most that the scenario allows."""
    counts = (choice[symbol] for choice in problem.parts.choices if symbol in choice)
    return [count for count in counts if round(count.value) == problem.parts.bounds[count][1]]


def _worth_of_another_delivery(search: Search) -> float:
    """n is whole, so the price of `max_deliveries` is what one more delivery would save."""
    point = optimum(search)
    at_limit = _at_their_limit(search.problem, "n")
    if not at_limit:
        return 0.0
    counts = [choice["n"] for choice in search.problem.parts.choices]
    if len(counts) == 1:
        more = search.task.holding([(counts[0], round(counts[0].value) + 1)])
    else:
        more = search.task.within((n, (n.value, n.value + 1)) for n in at_limit)
    if has_many_buyers(more):
        beyond = search.instead(more).least()
    else:
        beyond = (search.instead(more).best() or point).value
    return 0.0 if beyond is None else max(0.0, point.value - beyond)
