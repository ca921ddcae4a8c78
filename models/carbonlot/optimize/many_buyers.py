"""The bound for a chain with more buyers than the branch and bound can search together.

`search/coupled/` knows the built-in equations, not the Pyomo model. So a problem is first put to it
as a question, and anything that the user has added is then checked against the plan that it gives.
"""

import math

import pyomo.environ as pyo
from pyomo.core.base import VarData

from carbonlot.equations.ledger import printed_factors
from carbonlot.equations.limits import TIGHT
from carbonlot.equations.number import to_float
from carbonlot.errors import InputError, SolverError
from carbonlot.findings import Finding, option
from carbonlot.model.parts import Limit, holders_of, present_inputs
from carbonlot.model.values import set_plan
from carbonlot.optimize.bounding import Bound, interval_bound, unproved
from carbonlot.optimize.constraints import Constraints
from carbonlot.optimize.problem import Point, Problem, Range
from carbonlot.search.coupled.buyers import Decomposed, decompose
from carbonlot.search.coupled.chain_parts import Measure, Question
from carbonlot.search.intervals.branching import TOLERANCE
from carbonlot.solvers import EMBEDDED_BONMIN
from carbonlot.solvers.external import family
from carbonlot.solvers.nlp import Row
from carbonlot.solvers.routes import Route

MOST_BUYERS_TOGETHER = 3
# Up to here the general search is still worth its time when customize has changed the problem.
MOST_CUSTOMIZED_TOGETHER = 6
MOST_FOR_BONMIN = 30
MOST_FREE_FILL_RATES = 100
_ROUGH = 1e-3  # the tolerance for a start that proves nothing
_MET = 1e-10  # a start may pass a constraint of the user's by this share of it


def _is_open(problem: Problem, variable: VarData) -> bool:
    low, high = problem.ranges.get(variable, (0, 1))
    return low < high


def has_many_buyers(problem: Problem) -> bool:
    """Whether more buyers have something left to decide than can be searched together."""
    choices = problem.parts.choices
    undecided = sum(any(_is_open(problem, v) for v in choice.values()) for choice in choices)
    return undecided > MOST_BUYERS_TOGETHER


def fill_rates_to_hold(problem: Problem) -> list[VarData]:
    """Every two fill rates meet in the solver's second derivatives, so too many are all held."""
    rates = [choice["f"] for choice in problem.parts.choices if "f" in choice]
    return rates if len(rates) > MOST_FREE_FILL_RATES else []


def refuse_too_much_for_bonmin(problem: Problem, route: Route) -> None:
    """Bonmin's tree grows with each n and each number of trucks. A calendar's steps follow n."""
    if route.method != "minlp" or family(route.name) not in (EMBEDDED_BONMIN, "bonmin"):
        return
    choices = problem.parts.choices
    whole = (choice[symbol] for choice in choices for symbol in ("n", "trucks") if symbol in choice)
    if (count := sum(_is_open(problem, variable) for variable in whole)) > MOST_FOR_BONMIN:
        raise InputError(
            f"these {len(choices):,} buyers have {count:,} numbers of deliveries and of trucks to "
            f"choose, and beyond {MOST_FOR_BONMIN} Bonmin may run for hours; use "
            f"{option('method', 'enumerate')}, which has the same bound"
        )


def bound_many(problem: Problem, tolerance: float = TOLERANCE) -> Bound:
    question, count = question_of(problem), len(problem.parts.choices)
    reason = _why_no_bound(problem, question)
    if reason and count <= MOST_CUSTOMIZED_TOGETHER:
        return interval_bound(problem, tolerance)
    found = decompose(question, max(tolerance, _ROUGH) if reason else tolerance)
    if not found.choices:
        if found.bound == math.inf and not reason:
            return Bound([], math.inf)
        raise SolverError(
            f"no plan was found for these {count:,} buyers, but neither is it proved that there is "
            "none; a cap or a limit may be at the very edge of what can be met, so ease it a little"
        )

    start = _start_at(problem, found)
    if reason:
        return Bound([start._replace(value=math.inf)], None, unproved(reason))
    note = None
    if math.isinf(start.value):
        if count <= MOST_CUSTOMIZED_TOGETHER:
            return interval_bound(problem, tolerance)
        words = (
            f"with more than {MOST_CUSTOMIZED_TOGETHER} buyers, the search for the deliveries and "
            "the bound leave out the constraints of customize, so a cheaper plan may exist."
        )
        note = Finding(words, "loose_bound")
    elif found.value - found.bound > TIGHT * abs(found.value):
        words = f"with {count:,} buyers, the search stops before the bound quite meets the plan."
        note = Finding(words, "loose_bound")
    return Bound([start], found.bound if math.isfinite(found.bound) else None, note)


def _limits_in_force(problem: Problem) -> list[Limit]:
    """The scenario's limits that are among the problem's rows, and still as they were built."""
    limits = (problem.limits[row.name] for row in problem.rows if row.name in problem.limits)
    return [limit for limit in limits if problem.parts.is_unchanged(limit.constraint)]


def question_of(problem: Problem) -> Question:
    """The problem on floats. What a question cannot express is left out, which only eases it."""
    m, parts = problem.m, problem.parts
    chain = present_inputs(m)
    in_force = {limit.name for limit in _limits_in_force(problem)}
    for limit in parts.limits:
        if limit.name not in in_force:
            for p in holders_of(limit, chain):
                setattr(p, limit.key, math.nan)

    def range_of(variable: VarData) -> Range:
        return problem.ranges.get(variable) or problem.range_of(variable)

    for p, choice in zip(chain.buyers, parts.choices, strict=True):
        p.pack_units = math.nan  # the model's limit on a truck already counts whole packs only
        p.max_trucks = range_of(choice["trucks"])[1] if "trucks" in choice else 1
    for price, variable in (("buy", m.permits_bought), ("sell", m.permits_sold)):
        symbol = f"permit_{price}_price"
        traded = _permit_range(problem, variable) != (0, 0)
        setattr(chain.vendor, symbol, pyo.value(m.component(symbol)) if traded else math.nan)

    caps = [pyo.value(row.upper) for row in problem.rows if _caps_emissions(problem, row)]
    ranges = [{symbol: range_of(v) for symbol, v in choice.items()} for choice in parts.choices]
    objective = _measure_of(problem) or "cost"
    return Question(chain, objective, min(caps, default=math.nan), range_of(m.T), ranges)


def _caps_emissions(problem: Problem, row: Row) -> bool:
    return row.body is problem.m.emissions and row.upper is not None


def _permit_range(problem: Problem, variable: VarData) -> Range:
    if variable.fixed:
        return variable.value, variable.value
    low, high = problem.ranges.get(variable) or variable.bounds
    return -math.inf if low is None else low, math.inf if high is None else high


def _measure_of(problem: Problem) -> Measure | None:
    m = problem.m
    measures: list[tuple[Measure, object]] = [
        ("cost", problem.parts.formulas[m.TC_E]),
        ("emissions", m.emissions),
        ("vendor_emissions", m.E_v),
        ("buyer_emissions", m.E_b),
    ]
    return next((name for name, formula in measures if formula is problem.objective), None)


def _why_no_bound(problem: Problem, question: Question) -> str | None:
    """What the user has changed that the question does not merely ease, if anything."""
    m, parts = problem.m, problem.parts
    beyond = f"with more than {MOST_CUSTOMIZED_TOGETHER} buyers, the proof does not cover"
    formulas = (part for part in parts.formulas if part.ctype is pyo.Expression)
    if parts.has_variable_inputs or not all(map(parts.is_unchanged, formulas)):
        return f"{beyond} the terms and formulas of customize"
    if _measure_of(problem) is None:
        return f"{beyond} another objective"
    if not (problem.keeps_links and problem.keeps_domain):
        return f"{beyond} a change to the model's own constraints"

    # The floors rest on the ranges that a scenario's checks ensure.
    p = vars(question.chain.vendor)
    inputs = (
        value
        for own in (question.chain.vendor, *question.chain.buyers)
        for value in vars(own).values()
    )
    fill_rates = (end for ranges in question.ranges for end in ranges.get("f", ()))
    shares = [*fill_rates, *(to_float(own.backorder_share) for own in question.chain.buyers)]
    permits = [_permit_range(problem, variable) for variable in (m.permits_bought, m.permits_sold)]
    if (
        any(isinstance(value, float) and value < 0 for value in inputs)
        or not 0 <= min(shares) <= max(shares) <= 1
        or question.cycles[0] < parts.bounds[m.T][0]
        or question.chain.printed != printed_factors(float(parts.scenario.as_printed))
        or min(low for low, _ in permits) < 0
        or p["permit_sell_price"] > p["permit_buy_price"]
        or (math.isnan(p["carbon_cap"]) and not math.isnan(p["permit_sell_price"]))
    ):
        return f"{beyond} values outside their usual ranges"
    return None


def _start_at(problem: Problem, found: Decomposed) -> Point:
    """The plan in the model's variables, with an infinite value if it breaks what was left out."""
    m = problem.m
    for variables, choice in zip(problem.parts.choices, found.choices, strict=True):
        if "f" in choice:
            variables["f"].set_value(choice["f"], skip_validation=True)
    set_plan(m, found.T, [round(choice["n"]) for choice in found.choices])
    for variables, choice in zip(problem.parts.choices, found.choices, strict=True):
        if "trucks" in variables:  # with its limit lifted, one truck takes any load
            variables["trucks"].set_value(choice.get("trucks", 1), skip_validation=True)
    permits = [(v, _permit_range(problem, v)) for v in (m.permits_bought, m.permits_sold)]
    for variable, ends in permits:
        if ends == (0, 0):
            variable.set_value(0.0)

    ranges = [Row(v.name, low, v, high) for v, (low, high) in problem.ranges.items()]
    violations = Constraints(_left_out(problem) + ranges).measure().violations
    trades_freely = all(ends in ((0, 0), (0, math.inf)) for _, ends in permits)
    if trades_freely and all(violation <= _MET for violation in violations):
        return problem.present_point(found.value)
    for variable, (low, high) in problem.ranges.items():
        variable.set_value(min(max(variable.value, low), high), skip_validation=True)
    return problem.present_point(math.inf)


def _left_out(problem: Problem) -> list[Row]:
    """The constraints of the problem that its question does not have."""
    covered = problem.structure | {limit.name for limit in _limits_in_force(problem)}
    rows = (row for row in problem.rows if row.name not in covered)
    return [row for row in rows if not (_caps_emissions(problem, row) and row.lower is None)]
