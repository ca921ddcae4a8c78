"""Step 2, the solver: the local optimum near one starting point, which `checking` must pass."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import VarData

from carbonlot.errors import SolverError
from carbonlot.findings import either, option
from carbonlot.model.policies import calendar_cycle, free_permits
from carbonlot.optimize import checking
from carbonlot.optimize.many_buyers import fill_rates_to_hold
from carbonlot.optimize.prices import Prices, shadow_prices
from carbonlot.optimize.problem import Point, Problem, Range, restricted
from carbonlot.solvers import EMBEDDED_BONMIN, EMBEDDED_IPOPT
from carbonlot.solvers.embedded import Outcome
from carbonlot.solvers.nlp import BROKEN, Nlp, Row
from carbonlot.solvers.tape import value_of

_AT_A_BOUND = 1e-9  # a user's variable is on a bound within this share of its range
_RESCALINGS = 3


class _TrustRegion(NamedTuple):
    whole_reach: float  # how far each whole variable may move from the start
    cycle_factor: float  # by what factor the cycle may grow or shrink
    warm: bool  # whether the solver is told that it starts beside the optimum


# The bound has put the start beside the optimum, but a local solver may still stray to a worse
# point. It is then kept closer. The last region also holds the user's variables that are on a
# bound, where a root, say, has no slope.
_REGIONS = (
    _TrustRegion(2, math.inf, True),
    _TrustRegion(1, 1.5, False),
    _TrustRegion(0, 1.02, True),
)
_ANYWHERE = _TrustRegion(math.inf, math.inf, warm=False)


def solve_from(problem: Problem, start: Point, hold: Sequence[VarData] = ()) -> Point | None:
    """The optimum near `start`, left loaded in the model. None if nothing there is feasible.

    Enumeration holds all of the model's whole decisions; the other method only `hold`. If the
    embedded solver cannot match a feasible start, that start is the answer, and says so. The
    failure of a solver that the user chose is always raised.
    """
    if problem.route.method == "enumerate":
        hold = problem.parts.whole
    can_fall_back = start.is_feasible and problem.route.name in (EMBEDDED_IPOPT, EMBEDDED_BONMIN)
    faults: list[str] = []
    for region in _REGIONS if start.is_feasible else [_ANYWHERE]:
        start.load()
        with (
            restricted(problem.ranges.items()),
            _holding(problem, hold) if region.whole_reach else _holding_all(problem),
            restricted(_ranges_in(region, problem)),
        ):
            nlp = _nlp(problem)
            nlp.step_off_zero()
            if not start.is_feasible and not _find_feasible_point(problem):
                return None
            try:
                fault = _attempt(problem, start.value, region.warm)
            except SolverError as crash:  # as Bonmin's at a root's infinite slope
                if not can_fall_back:
                    raise
                fault = str(crash)
            if fault is None:
                return _answer(problem, nlp)
        faults.append(fault)

    start.load()
    if can_fall_back:
        with restricted(problem.ranges.items()), _holding_all(problem):
            nlp = _nlp(problem)
            if name := checking.broken_row(nlp, nlp.scales()):
                raise _too_large(name)
            if checking.fault_of(nlp, nlp.scales(), start.value) is None:
                return _answer(problem, nlp)._replace(solver_fault=faults[0])
    raise _failure(problem, faults[0])


def _answer(problem: Problem, nlp: Nlp) -> Point:
    if problem.is_customized and (name := checking.hidden_breach(nlp)):
        raise _too_large(name)
    return problem.present_point(float(nlp.values()[0]))


def _too_large(name: str) -> SolverError:
    return SolverError(
        f"the best plan found breaks {name}, by less than its largest numbers let the search see; "
        "if it has a big M, use a smaller one, in a term of its own"
    )


def prices_at_optimum(problem: Problem) -> Prices:
    """The shadow prices at the point that the model holds, with its whole variables held."""
    with restricted(problem.ranges.items()), _holding_all(problem, nearness=0):
        return shadow_prices(_nlp(problem))


@contextmanager
def _holding(problem: Problem, variables: Sequence[VarData]) -> Iterator[None]:
    """Fix whole variables at their values, and T too if a calendar then settles it."""
    T = problem.m.T
    held = [(v, round(v.value)) for v in variables]
    held += [(f, f.value) for f in fill_rates_to_hold(problem)]
    with restricted((variable, (value, value)) for variable, value in held):
        cycles = [calendar_cycle(calendar) for calendar in problem.calendars()]
        settled = [pyo.value(cycle) for cycle in cycles if pyo.is_fixed(cycle)]
        with restricted([(T, (settled[0],) * 2)] if settled and not T.fixed else []):
            yield


@contextmanager
def _holding_all(problem: Problem, nearness: float = _AT_A_BOUND) -> Iterator[None]:
    """Fix every whole variable, and each of the user's that is on a bound."""
    on_bounds = [
        (v, (end, end))
        for v in problem.added
        if not (v.fixed or None in v.bounds)
        for end in v.bounds
        if abs(v.value - end) <= nearness * (v.ub - v.lb)
    ]
    with restricted(on_bounds), _holding(problem, [v for v in problem.variables if v.is_integer()]):
        yield


def _ranges_in(region: _TrustRegion, problem: Problem) -> Iterator[tuple[VarData, Range]]:
    for v in problem.variables:
        if v.fixed or not (v.is_integer() or v is problem.m.T):
            continue
        low, high = v.value - region.whole_reach, v.value + region.whole_reach
        if v is problem.m.T:
            low, high = v.value / region.cycle_factor, v.value * region.cycle_factor
        yield v, (max(low, v.lb) if v.has_lb() else low, min(high, v.ub) if v.has_ub() else high)


def _nlp(problem: Problem, elastic: bool = False) -> Nlp:
    """The problem in the variables that are free just now.

    Its `elastic` form lets the constraints give, and minimises the worst violation of any.
    """
    key = (elastic, *(variable.fixed for variable in problem.variables))
    if key not in problem.nlps:
        if elastic:
            problem.nlps[key] = _least_violation(_nlp(problem), problem)
        else:
            problem.nlps[key] = Nlp(problem.objective, problem.rows)
    return problem.nlps[key]


def _call_solver(problem: Problem, nlp: Nlp, warm: bool = False) -> Outcome:
    if (nlp, warm) not in problem.backends:
        problem.backends[nlp, warm] = problem.route.backend(nlp, warm)
    with restricted(_ample_sales(problem.m)):
        outcome = problem.backends[nlp, warm].solve()
    if outcome.solved:
        checking.settle_permits(problem.m, nlp)
    return outcome


def _attempt(problem: Problem, to_beat: float, warm: bool, elastic: bool = False) -> str | None:
    """Solve and check. Returns what went wrong, if anything did."""
    nlp = _nlp(problem, elastic)
    if not nlp.variables:
        return checking.fault_of(nlp, nlp.scales(), to_beat)
    for _ in range(_RESCALINGS):
        outcome = _call_solver(problem, nlp, warm)
        if outcome.scales is None:
            return outcome.status
        if nlp.integers and (fault := _polish(problem, nlp, elastic)):
            return fault
        # A feasible start was beside the optimum, so its scales serve. They also still give a size
        # to a row whose terms are all 0 at the answer.
        if math.isfinite(to_beat):
            fault = checking.fault_of(nlp, outcome.scales, to_beat)
            return fault and checking.fault_of(nlp, nlp.scales(), to_beat)
        # A rough start makes for poor scales, so a far answer is solved again from there.
        scales = nlp.scales()
        fault = checking.fault_of(nlp, scales, to_beat)
        is_far = (np.abs(np.log10(scales.variables / outcome.scales.variables)) >= 3).any()
        if fault is None and not is_far:
            break
    return fault


def _polish(problem: Problem, minlp: Nlp, elastic: bool) -> str | None:
    """Round the integers and solve for the rest. Returns what is wrong with the rounded answer.

    Rows are judged with the whole numbers put in, since a big M would otherwise set their size.
    """
    if checking.has_fractions(minlp):
        return "it left an integer at a fraction, so it is no MINLP solver"
    with _holding(problem, minlp.integers):
        nlp = _nlp(problem, elastic)
        first = nlp.point()
        scales = _call_solver(problem, nlp).scales if nlp.variables else None
        if scales is not None and not checking.broken_row(nlp, scales):
            return None
        nlp.move_to(first)
        name = checking.broken_row(nlp, nlp.scales())
    return name and f"its answer breaks {name}"


def _find_feasible_point(problem: Problem) -> bool:
    """Minimise the worst violation. That problem is always feasible, so it ends quickly, and a
    failure to converge is never mistaken for infeasibility."""
    if not checking.broken_row(_nlp(problem), _nlp(problem).scales()):
        return True
    violation = _nlp(problem, elastic=True).variables[0]
    violation.set_value(1.0)
    if fault := _attempt(problem, math.inf, warm=False, elastic=True):
        raise _failure(problem, fault)
    return bool(violation.value <= BROKEN)


def _least_violation(nlp: Nlp, problem: Problem) -> Nlp:
    """The problem of minimising the worst violation, as a share of each row's size.

    That share is its first variable.
    """
    worst = pyo.Var(bounds=(-0.01, None), initialize=1.0)
    worst.construct()
    rows = [row for row in nlp.rows if row.name in problem.links]
    for row, usual in zip(nlp.rows, nlp.scales().rows.tolist(), strict=True):
        if row.name in problem.links:
            continue
        give = worst / 1000 if row.name in problem.structure else worst  # stay near the domain
        if row.lower is not None:
            size = abs(pyo.value(row.lower)) or usual
            rows.append(Row(row.name, row.lower, row.body + size * give, None))
        if row.upper is not None:
            size = abs(pyo.value(row.upper)) or usual
            rows.append(Row(row.name, None, row.body - size * give, row.upper))
    return Nlp(1 + worst, rows)  # the 1 keeps the objective's scale off zero


def _ample_sales(m: pyo.ConcreteModel) -> list[tuple[VarData, Range]]:
    """A range for the permits sold, up to far more than a plan near this one would sell.

    At a single price, buying and selling more of both costs nothing. Unless something bounds
    that, Bonmin drifts along it until it has no digits left.
    """
    sold = m.permits_sold
    if len(free_permits(m)) < 2 or sold.ub is not None:
        return []
    ample = 10 * (sold.value + abs(value_of(m.emissions)))
    return [(sold, (sold.lb, ample))] if ample > 0 else []


def _failure(problem: Problem, fault: str) -> SolverError:
    where = ""
    if problem.route.method == "enumerate":
        where = " at n = " + ", ".join(f"{c['n'].value:.0f}" for c in problem.parts.choices[:10])
    return SolverError(
        f"{problem.route.name} failed{where} ({fault}); see its log with "
        f"{either('solver_log=True', '--solver-log')}, or try another {option('method')} or "
        f"{option('solver')}"
    )
