"""Putting a plan that the user gives into the model."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.cautions import run_exactly
from carbonlot.equations.chain import DOMAINS
from carbonlot.equations.limits import TIGHT
from carbonlot.equations.number import to_float
from carbonlot.errors import InfeasibleError, InputError
from carbonlot.findings import Finding, option
from carbonlot.formatting import days, figure
from carbonlot.model.parts import present_inputs
from carbonlot.model.policies import CALENDAR, free_permits
from carbonlot.model.values import set_plan
from carbonlot.optimize.costing import LINKS_NOT_FOLLOWED, refuse_other_formulas
from carbonlot.optimize.many_buyers import has_many_buyers
from carbonlot.optimize.problem import Problem
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.review import reviewed
from carbonlot.optimize.solve import best_plan
from carbonlot.optimize.steps import best_point
from carbonlot.plan import Plan
from carbonlot.scenario.arguments import Counts, Shares, check_counts, check_cycle, check_shares
from carbonlot.solvers.nlp import Row

Typed = tuple[Counts | None, float | None, Shares | None]  # a user's n, T and fill_rate, if any

_OF_A_PLAN = {"n", "f", "trucks", "steps"}  # the decisions that a given plan settles
_LEEWAY = 1e-8  # a plan that a solver reached may pass a limit by a trace, and still meets it


class Given(NamedTuple):
    """Each buyer's deliveries, the cycle, and each buyer's fill rate unless that is left open."""

    counts: list[int]
    T: float
    fill_rates: list[float] | None

    @classmethod
    def checked(cls, problem: Problem, n: Counts, T: float, fill_rate: Shares | None) -> "Given":
        choices = problem.parts.choices
        counts, T = check_counts(n, len(choices)), check_cycle(T)
        if fill_rate is None:
            return cls(counts, T, None)
        rates = check_shares("fill_rate", fill_rate, len(choices))
        barred = [at for at, choice in enumerate(choices) if rates[at] < 1 and "f" not in choice]
        # One rate is for those of the buyers who may run short, if there are any.
        if barred and (np.ndim(fill_rate) > 0 or len(barred) == len(choices)):
            who = problem.parts.names[barred[0]] if len(choices) > 1 else "the buyer"
            fault = f"a fill rate of {rates[barred[0]]:g} means shortages"
            raise InputError(f"{fault}, which {who} does not allow; set backorder_cost")
        return cls(counts, T, rates)

    @classmethod
    def like(cls, plan: Plan) -> "Given":
        return cls([b.n for b in plan.buyers], plan.T, [b.fill_rate for b in plan.buyers])


def plan_to_run(problem: Problem, typed: Typed, study: str) -> tuple[Plan, Reader, list[str]]:
    """The given plan, or else the best, for a `study` that follows the goods by its own rules.

    The plan is left loaded in the model. The last item warns of what that study cannot follow.
    """
    refuse_other_formulas(problem, study)
    reader, (n, T, fill_rate) = Reader(problem), typed
    warnings: list[str] = [] if problem.keeps_links else [LINKS_NOT_FOLLOWED]
    if n is None and T is None and fill_rate is None:
        return best_plan(problem, reader), reader, warnings
    if n is None or T is None:
        raise InputError("give both n and the cycle for your own plan, or neither for the best")
    load_plan(problem, Given.checked(problem, n, T, fill_rate))
    plan = reviewed(reader, "evaluated")
    plan.notes.append(Finding("this plan was given, so no bound was sought.", "not_bounded"))
    return plan, reader, warnings


def cannot_be_supplied(n: int, T: float) -> InfeasibleError:
    return InfeasibleError(
        f"this plan cannot be supplied: stock decays too fast for the vendor to make a delivery "
        f"in the {days(T / n)} between two of them; send more deliveries or shorten the cycle",
        conflict=("production_keeps_up",),
    )


def load_plan(problem: Problem, given: Given) -> None:
    """Set the model to the plan, with whatever that leaves open at its best."""
    m, undecided = problem.m, [v for v in problem.added if v not in problem.ranges]
    problem.start.load()
    for variable in problem.added:
        if variable in problem.ranges:  # the caller holds it
            variable.set_value(problem.ranges[variable][0], skip_validation=True)
    for choice, rate in zip(problem.parts.choices, given.fill_rates or (), strict=False):
        if "f" in choice:
            choice["f"].set_value(rate, skip_validation=True)
    set_plan(m, given.T, given.counts)

    fill_is_open = given.fill_rates is None and any("f" in own for own in problem.parts.choices)
    is_open = (
        fill_is_open
        or not problem.keeps_links
        or any(not variable.fixed for variable in undecided)
        or problem.has_rule_on([*free_permits(m), *trucks_of(problem)])
    )
    if not (is_open and problem.parts.has_variable_inputs):
        _check_domain(problem, given, supply_is_settled=not fill_is_open)
    if is_open:
        _settle_the_rest(problem, given, fill_is_open)


def trucks_of(problem: Problem) -> list[pyo.Var]:
    return [choice["trucks"] for choice in problem.parts.choices if "trucks" in choice]


def _check_domain(problem: Problem, given: Given, supply_is_settled: bool) -> None:
    chain = present_inputs(problem.m)
    choices = problem.parts.present_choices()
    if chain.formulation == "exact" and supply_is_settled:
        _, can_be_run = run_exactly(chain, np.float64(given.T), choices)
        if not can_be_run:
            raise cannot_be_supplied(min(given.counts), given.T)
    rates = [decay_rate(p) / n for p, n in zip(chain.buyers, given.counts, strict=True)]
    fastest, domain = max(map(to_float, [chain.vendor.theta, *rates])), DOMAINS[chain.formulation]
    if fastest * given.T > domain * (1 + TIGHT):
        exact = f", or use {option('formulation', 'exact')}" if chain.formulation == "misra" else ""
        raise InputError(
            f"a cycle of {figure(given.T)} years is outside the domain of {chain.formulation} "
            f"(deterioration_rate × T at most {domain:g}); give T in years, at most "
            f"{figure(domain / fastest)}{exact}"
        )


def _settle_the_rest(problem: Problem, given: Given, fill_is_open: bool) -> None:
    """Optimise what the plan leaves open, under as many of the constraints as can then be met."""
    m, parts = problem.m, problem.parts
    still_open = {"f", "trucks"} if fill_is_open else set()
    if parts.has_variable_inputs or problem.has_rule_on(trucks_of(problem)):
        still_open.add("trucks")
    settled = _OF_A_PLAN - still_open
    held = [v for choice in parts.choices for symbol, v in choice.items() if symbol in settled]
    # The user's bounds on the times are for `violations` to judge, not for the search to obey.
    rest_open = problem.within((time, parts.bounds[time]) for time in parts.times.values())
    rest_open = rest_open.holding((variable, variable.value) for variable in (m.T, *held))
    if has_many_buyers(rest_open):
        raise InputError(
            f"with so many buyers, a plan must be given whole; add {option('fill_rate')}"
            if fill_is_open
            else "with so many buyers and trucks, a given plan cannot follow what customize does"
        )

    kept = [_eased(row) for row in rest_open.rows if row.name in problem.structure]
    rest = [row for row in rest_open.rows if row.name not in problem.structure]
    rest = [_eased(row) for row in rest if problem.key_of(row) != CALENDAR]
    point = best_point(rest_open.under(kept + rest))
    if point is None:
        point = best_point(rest_open.under(kept).without(["carbon_cap"]))
        # The user's rows come first, because they may define the user's variables.
        for row in sorted(rest, key=lambda row: row.name in problem.limits):
            trial = rest_open.under([*kept, row])
            if not trial.has("carbon_cap"):
                trial = trial.without(["carbon_cap"])
            if found := best_point(trial):
                point, kept = found, [*kept, row]
    if point is None and problem.keeps_links:
        raise cannot_be_supplied(min(given.counts), given.T)
    if point is None:
        raise InfeasibleError("no production time fits this plan", conflict=tuple(problem.links))
    point.load()


def _eased(row: Row) -> Row:
    if row.lower is not None and row.upper is not None:
        return row
    lower = None if row.lower is None else row.lower - _LEEWAY * abs(pyo.value(row.lower))
    upper = None if row.upper is None else row.upper + _LEEWAY * abs(pyo.value(row.upper))
    return row._replace(lower=lower, upper=upper)


def as_meant(
    problem: Problem, given: Given, T_precision: float, fill_precision: float
) -> Given | None:
    """The plan that was rounded to `given`, if rounding is why that breaks a limit.

    That is so if the best plan with these deliveries lies within the two precisions of it.
    """
    with suppress(InfeasibleError, InputError):  # rounding may also take it just past the domain
        load_plan(problem, given)
        if not Reader(problem).violations():
            return None
    counts = [(c["n"], count) for c, count in zip(problem.parts.choices, given.counts, strict=True)]
    if best_point(problem.holding(counts)) is None:
        return None
    best = Given.like(Reader(problem).plan("optimal"))
    rates = zip(problem.parts.choices, best.fill_rates or (), given.fill_rates or (), strict=False)
    moved = max((abs(own - typed) for choice, own, typed in rates if "f" in choice), default=0.0)
    if abs(best.T - given.T) > T_precision * (1 + TIGHT) or moved > fill_precision * (1 + TIGHT):
        return None
    return best if given.fill_rates else best._replace(fill_rates=None)
