"""For those who solve the model by themselves: build it, and read the plan back."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from pyomo.opt import SolverResults

from carbonlot.equations.chain import DOMAINS, account
from carbonlot.equations.limits import FLOORS, TIGHT
from carbonlot.equations.number import SHORTEST_CYCLE
from carbonlot.equations.vendor import Batch
from carbonlot.errors import InputError, SolverError
from carbonlot.findings import Finding
from carbonlot.model.parts import parts_of, present_inputs
from carbonlot.model.policies import free_permits
from carbonlot.model.program import state_program
from carbonlot.model.values import set_plan
from carbonlot.optimize.feasibility import settle_permits
from carbonlot.optimize.prices import shadow_prices
from carbonlot.optimize.problem import Problem
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.review import reviewed
from carbonlot.optimize.search import survey_of
from carbonlot.optimize.solve import prepare, with_prices, with_proof
from carbonlot.optimize.task import Task
from carbonlot.plan import Plan
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import Counts, check_counts, check_scenario
from carbonlot.solvers.nlp import Nlp, to_minimise
from carbonlot.solvers.routes import Route

_AMPLE = 10_000


def build_model(scenario: Scenario, n: Counts | None = None) -> pyo.ConcreteModel:
    """The scenario as a plain Pyomo model, set at a good starting point.

    Parameters
    ----------
    scenario : the inputs. They become mutable parameters named by the paper's symbols (`m.D`,
        `m.theta`, ...), in years, units, tonnes of CO2 and money.
    n : the number of deliveries at which to fix `m.n`, or a list with one for each buyer. With
        None it is a free integer variable.

    Examples
    --------
    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> m = build_model(classic, n=5)
    >>> results = pyo.SolverFactory("carbonlot.ipopt").solve(m)
    >>> round(pyo.value(m.TC_E), 2)
    1903.29
    """
    check_scenario(scenario)
    needs_a_solve = scenario.carbon_cut is not None
    m = prepare(scenario, Route()).problem.m if needs_a_solve else state_program(scenario)
    parts = parts_of(m)
    counts = None if n is None else check_counts(n, len(parts.choices))
    for choice, count in zip(parts.choices, counts or (), strict=False):
        if count > choice["n"].ub:
            raise InputError(f"n = {count} is above max_deliveries ({choice['n'].ub}); raise that")
        choice["n"].fix(count)
    set_plan(m, *_starting_point(m))
    m.T.stale = True  # until a solver loads a value
    if len(free_permits(m)) == 2 and scenario.permit_buy_price == scenario.permit_sell_price:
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
        counts = np.geomspace(1, n.ub, 16).round() if not n.fixed else np.array([n.value])
        choices.append({name: v.ub for name, v in choice.items()} | {"n": counts[:, None]})

    books = account(chain, T, choices)
    cost = np.nan_to_num(np.asarray(books.cost), nan=np.inf)
    if isinstance(books.cycle.batch, Batch):
        cost[np.asarray(books.cycle.batch.rate_needed + 0 * cost) > p["P"]] = np.inf
    for buyer, usage in zip(chain.buyers, books.usage, strict=True):
        for key in usage.keys() - set(FLOORS):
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
    nlp = Nlp(to_minimise(model), problem.rows)
    settle_permits(model, nlp)
    if fault := _why_not_solved(nlp):
        raise SolverError(f"the model's values {fault}; solve it again, and check the results")

    plan = with_prices(reviewed(Reader(problem), "optimal"), problem, shadow_prices(nlp))
    solution = problem.present_point()
    plan = with_proof(plan, problem, survey_of(Task.of(problem)))
    solution.load()
    if plan.gap is not None and plan.gap > TIGHT:
        words = f"the solver's optimum is local; a plan may cost up to {plan.gap:.2%} less."
        plan.notes.append(Finding(words, "loose_bound"))
    name = None if results is None else results.solver.name  # executables often give none
    return replace(plan, method="user", solver=name if isinstance(name, str) else None)


def _why_not_solved(nlp: Nlp) -> str | None:
    scales, (lower, upper) = nlp.scales(), nlp.variable_bounds()
    excess, room = nlp.excess(scales), TIGHT * scales.variables
    whole = nlp.point()[nlp.discrete]
    if excess.max() > TIGHT:
        return f"break {nlp.rows[excess.argmax()].name}"
    if ((nlp.point() < lower - room) | (nlp.point() > upper + room)).any():
        return "lie outside the variables' bounds"
    if (abs(whole - whole.round()) > 1e-4).any():
        return "leave an integer variable at a fraction"
    if not shadow_prices(nlp).at_an_optimum:
        return "are not an optimum"
    return None
