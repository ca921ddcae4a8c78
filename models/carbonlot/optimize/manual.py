"""For those who solve the model by themselves: build it, and read the plan back."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import SolverResults

from carbonlot.equations.chain import DOMAINS, account
from carbonlot.equations.limits import LIMITS, TIGHT
from carbonlot.equations.number import SHORTEST_CYCLE
from carbonlot.equations.vendor import Batch
from carbonlot.errors import InputError, SolverError
from carbonlot.model.parts import parts_of, present_inputs
from carbonlot.model.policies import free_permits
from carbonlot.model.program import state_program
from carbonlot.model.values import set_plan
from carbonlot.optimize.certifying import certified
from carbonlot.optimize.checking import broken_row, has_fractions, hidden_breach, settle_permits
from carbonlot.optimize.prices import shadow_prices
from carbonlot.optimize.problem import Customize, Problem
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.review import reviewed
from carbonlot.optimize.solve import prepare
from carbonlot.optimize.steps import find_bound
from carbonlot.plan import Plan
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import Counts, check_counts, check_scenario
from carbonlot.solvers.nlp import Nlp, integers_fixed

_AMPLE = 10_000  # times the emissions: more permits than any plan would buy


def build_model(
    scenario: Scenario, n: Counts | None = None, *, customize: Customize | None = None
) -> pyo.ConcreteModel:
    """The scenario as a plain Pyomo model, set at a good starting point.

    Parameters
    ----------
    scenario : the inputs. They become mutable parameters named by the paper's symbols (`m.D`,
        `m.theta`, ...), in years, units, tonnes of CO2 and money.
    n : the number of deliveries at which to fix `m.n`, or a list with one for each buyer. With
        None it is a free integer variable.
    customize : as for `solve`. A `carbon_cut` counts from the model as this leaves it.

    Examples
    --------
    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> m = build_model(classic, n=5)
    >>> results = pyo.SolverFactory("carbonlot.ipopt").solve(m)
    >>> round(pyo.value(m.TC_E), 2)
    1903.29
    """
    check_scenario(scenario)
    is_plain = scenario.carbon_cut is None and customize is None
    m = state_program(scenario) if is_plain else prepare(scenario, None, customize).m
    parts = parts_of(m)
    counts = None if n is None else check_counts(n, len(parts.choices))
    for choice, count in zip(parts.choices, counts or (), strict=False):
        if count > choice["n"].ub:
            raise InputError(f"n = {count} is above max_deliveries ({choice['n'].ub}); raise that")
        choice["n"].fix(count)
    T, counts = _starting_point(m)
    set_plan(m, m.T.value if m.T.fixed else T, counts)
    m.T.stale = True  # until a solver loads a value
    has_one_price = scenario.permit_buy_price == scenario.permit_sell_price
    if len(free_permits(m)) == 2 and has_one_price and not m.permits_bought.has_ub():
        # Buying and selling more of both then costs nothing, and a solver would drift along that.
        tonnes = abs(pyo.value(m.emissions)) + m.limit["carbon_cap"].value
        m.permits_bought.setub(_AMPLE * tonnes)
    return m


@np.errstate(all="ignore")
def _starting_point(m: pyo.ConcreteModel) -> tuple[float, list[int]]:
    """The cheapest point of a coarse grid within the operating limits."""
    chain, parts = present_inputs(m), parts_of(m)
    p = vars(chain.vendor)
    longest = min(p["max_cycle_years"], DOMAINS[chain.formulation] / (p["theta"] or 1e-300))
    T = np.maximum(longest * np.geomspace(1e-7, 0.95, 120), SHORTEST_CYCLE)
    choices = []
    for choice in parts.choices:
        n = choice["n"]
        counts = np.geomspace(*((n.value,) * 2 if n.fixed else (n.lb or 1, n.ub or 1)), 16).round()
        choices.append({name: v.ub for name, v in choice.items()} | {"n": counts[:, None]})

    books = account(chain, T, choices)
    cost = np.nan_to_num(np.asarray(books.cost), nan=np.inf)
    if isinstance(books.cycle.batch, Batch):
        cost[np.asarray(books.cycle.batch.rate_needed + 0 * cost) > p["P"]] = np.inf
    for buyer, usage in zip(chain.buyers, books.usage, strict=True):
        for key in (key for key in usage if LIMITS[key].sense == "at most"):
            cost[np.asarray(usage[key] + np.zeros_like(cost)) > getattr(buyer, key)] = np.inf
    row, column = np.unravel_index(cost.argmin(), cost.shape)
    return float(T[column]), [int(choice["n"][row, 0]) for choice in choices]


def read_plan(model: pyo.ConcreteModel, results: SolverResults | None = None) -> Plan:
    """The plan in a model from `build_model` that any Pyomo solver has solved.

    Parameters
    ----------
    model : the solved model, with any changes of yours.
    results : what the solver returned, so that its verdict is checked too.

    Returns
    -------
    A `Plan`, as `solve` gives. Its bound is for the model as it stands, so with `n` fixed it is
    for that `n`.

    Raises `SolverError` unless the values are feasible and a local optimum, and `results`, if
    given, report success.

    Examples
    --------
    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> m = build_model(classic, n=5)
    >>> read_plan(m, pyo.SolverFactory("carbonlot.ipopt").solve(m)).n
    5
    """
    parts_of(model)
    if results is not None and not pyo.check_optimal_termination(results):
        raise SolverError(f"the solver stopped with {results.solver.termination_condition}")
    if model.T.stale and not model.T.fixed:
        raise SolverError("the model holds no solution; solve it first, and check the results")
    problem = Problem(model)
    nlp = Nlp(problem.objective, problem.rows)
    settle_permits(model, nlp)
    if fault := _why_not_solved(nlp):
        raise SolverError(f"the model's values {fault}; solve it again, and check the results")

    solution, bound = problem.present_point(), find_bound(problem)
    solution.load()
    plan = certified(reviewed(Reader(problem), "optimal"), problem, shadow_prices(nlp), bound)
    name = None if results is None else results.solver.name  # executables often give none
    return replace(plan, method="user", solver=name if isinstance(name, str) else None)


def _why_not_solved(nlp: Nlp) -> str | None:
    if has_fractions(nlp):
        return "leave an integer variable at a fraction"
    with integers_fixed(nlp) as rounded:
        if name := broken_row(rounded, rounded.scales(), TIGHT) or hidden_breach(rounded):
            return f"break {name}"
    (lower, upper), room = nlp.variable_bounds(), TIGHT * nlp.scales().variables
    if ((nlp.point() < lower - room) | (nlp.point() > upper + room)).any():
        return "lie outside the variables' bounds"
    if not shadow_prices(nlp).at_an_optimum:
        return "are not an optimum"
    return None
