"""Bound, solve and check, in that order: from a problem to its optimum.

The two methods differ in the second step alone. `enumerate` solves one NLP for each set of whole
decisions that could win, and `minlp` one MINLP from the best start.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from carbonlot.errors import SolverError
from carbonlot.findings import option
from carbonlot.optimize.bounding import Bound, incumbents_by, interval_bound, rough_starts
from carbonlot.optimize.guard import guarded
from carbonlot.optimize.many_buyers import bound_many, has_many_buyers, refuse_too_much_for_bonmin
from carbonlot.optimize.problem import Point, Problem
from carbonlot.optimize.solving import solve_from
from carbonlot.search.intervals.branching import TOLERANCE

_HOPELESS = 10  # give up on a solver that fails at this many starts before it solves one
_MOST_RESTARTS = 10
_TIE = 1e-10  # of two optima within this share, the one from the better start stays


class Tried(NamedTuple):
    """What came of each start, by its n. Several buyers' are joined, as in "2-1-1"."""

    reached: dict[str, float]
    failures: dict[str, SolverError]


def find_bound(problem: Problem) -> Bound:
    """Step 1. Every bound that is reported, or that a claim rests on, comes from here."""
    problem.start.load()
    return guarded(problem, _search(problem, TOLERANCE))


def _search(problem: Problem, tolerance: float) -> Bound:
    return (bound_many if has_many_buyers(problem) else interval_bound)(problem, tolerance)


def solve_starts(problem: Problem, bound: Bound, tried: Tried | None = None) -> Point | None:
    """Steps 2 and 3. The best point is left loaded in the model; None means infeasible."""
    refuse_too_much_for_bonmin(problem, problem.route)
    best, tried = None, tried or Tried({}, {})
    for _ in range(_MOST_RESTARTS):
        before = best
        for point in _optima(problem, bound, tried):
            if best is None or point.value < best.value - _TIE * abs(best.value):
                best = point
        if best is None:
            break
        best.load()
        if best is before or bound.incumbent or _covers_every_choice(problem):
            break
        # The starts came from the user's variables as they began, and covered only some of the
        # whole decisions. So look again from where those variables have got to.
        bound = _search(problem, TOLERANCE)
    return best


def _covers_every_choice(problem: Problem) -> bool:
    return problem.route.method == "minlp" or len(problem.parts.whole) == 1


def _optima(problem: Problem, bound: Bound, tried: Tried) -> Iterator[Point]:
    """The optimum from each start. Where the bound vouches for a start, a failure is raised."""
    for start in bound.starts[:1] if problem.route.method == "minlp" else bound.starts:
        n = "-".join(f"{start.value_of(choice['n']):.0f}" for choice in problem.parts.choices)
        if bound.floors.get(n, -math.inf) > min(tried.reached.values(), default=math.inf):
            continue
        try:
            if point := solve_from(problem, start):
                tried.reached[n] = point.value
                yield point
        except SolverError as error:
            if bound.incumbent:
                raise
            tried.failures[n] = error
            if len(tried.failures) == _HOPELESS and not tried.reached:
                break
    if tried.reached or bound.value == math.inf:
        return
    if tried.failures:
        raise next(iter(tried.failures.values()))
    if not _covers_every_choice(problem):
        raise SolverError(
            "no plan was found, but neither is it proved that there is none; put bounds on "
            f"your variables, start them at feasible values, or try {option('method', 'minlp')}"
        )


def best_point(problem: Problem) -> Point | None:
    """The optimum, left loaded in the model. None means infeasible; a failure raises."""
    return solve_starts(problem, find_bound(problem))


def near_best_point(problem: Problem) -> Point | None:
    """The optimum to the bound's tolerance, which needs no solver where there is an incumbent."""
    bound = find_bound(problem)
    return bound.incumbent or solve_starts(problem, bound)


def is_feasible(problem: Problem) -> bool:
    """Any one feasible point will do, which is quicker to find than the best."""
    problem.start.load()
    bound = _search(problem, tolerance=math.inf)
    return bool(bound.incumbent) or any(_optima(problem, bound, Tried({}, {})))


def starts_by_n(
    problem: Problem, counts: Sequence[int], tolerance: float = TOLERANCE
) -> dict[int, Point]:
    """For a single buyer, a start for each of these n that may be feasible."""
    if not counts:
        return {}
    problem.start.load()
    found = incumbents_by(problem, problem.m.n, counts, tolerance)
    starts = rough_starts(problem, counts) if found is None else filter(None, found)
    return {round(start.value_of(problem.m.n)): start for start in starts}


def best_at_n(problem: Problem, start: Point) -> Point | None:
    """For a single buyer, the optimum at the n of `start`, left loaded in the model."""
    return solve_from(problem, start, hold=[problem.m.n])
