"""Bound, solve and check, in that order: from a problem to its optimum.

The two methods differ in the second step alone. `enumerate` solves one NLP for each set of whole
decisions that could win, and `minlp` one MINLP from the best start.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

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

Counts = tuple[int, ...]  # each buyer's n


@dataclass
class Solution:
    best: Point | None = None  # None if nothing is feasible
    reached: dict[Counts, float] = field(default_factory=dict)  # the objective wherever it solved
    failures: dict[Counts, str] = field(default_factory=dict)  # the starts that were passed over


def find_bound(problem: Problem) -> Bound:
    """Step 1. Every bound that is reported, or that a claim rests on, comes from here."""
    problem.start.load()
    return guarded(problem, _search(problem, TOLERANCE))


def _search(problem: Problem, tolerance: float) -> Bound:
    return (bound_many if has_many_buyers(problem) else interval_bound)(problem, tolerance)


def solve_starts(
    problem: Problem, bound: Bound, floors: Mapping[Counts, float] | None = None
) -> Solution:
    """Steps 2 and 3. The best point is left loaded in the model.

    `floors` are what a relaxation of the problem reached, which rules out the n that cannot win.
    """
    refuse_too_much_for_bonmin(problem, problem.route)
    found = Solution()
    for _ in range(_MOST_RESTARTS):
        before = found.best
        for point in _optima(problem, bound, found, floors or {}):
            if found.best is None or point.value < found.best.value - _TIE * abs(found.best.value):
                found.best = point
        if found.best is None:
            break
        found.best.load()
        if found.best is before or bound.incumbent or _covers_every_choice(problem):
            break
        # The starts came from the user's variables as they began, and covered only some of the
        # whole decisions. So look again from where those variables have got to.
        bound = _search(problem, TOLERANCE)
    return found


def _covers_every_choice(problem: Problem) -> bool:
    return problem.route.method == "minlp" or len(problem.parts.whole) == 1


def _optima(
    problem: Problem, bound: Bound, found: Solution, floors: Mapping[Counts, float]
) -> Iterator[Point]:
    """The optimum from each start. Where the bound vouches for a start, a failure is raised."""
    for start in bound.starts[:1] if problem.route.method == "minlp" else bound.starts:
        start.load()
        counts = problem.parts.present_counts()
        if floors.get(counts, -math.inf) > min(found.reached.values(), default=math.inf):
            continue
        try:
            point = solve_from(problem, start)
        except SolverError as error:
            if bound.incumbent:
                raise
            found.failures[counts] = str(error)
            if len(found.failures) == _HOPELESS and not found.reached:
                break
            continue
        if point is not None:
            found.reached[counts] = point.value
            yield point
    if found.reached or bound.value == math.inf:
        return
    if found.failures:
        raise SolverError(next(iter(found.failures.values())))
    if not _covers_every_choice(problem):
        raise SolverError(
            "no plan was found, but neither is it proved that there is none; put bounds on "
            f"your variables, start them at feasible values, or try {option('method', 'minlp')}"
        )


def best_point(problem: Problem) -> Point | None:
    """The optimum, left loaded in the model. None means infeasible; a failure raises."""
    return solve_starts(problem, find_bound(problem)).best


def near_best_point(problem: Problem) -> Point | None:
    """The optimum to the bound's tolerance, which needs no solver where there is an incumbent."""
    bound = find_bound(problem)
    return bound.incumbent or solve_starts(problem, bound).best


def is_feasible(problem: Problem) -> bool:
    """Any one feasible point will do, which is quicker to find than the best."""
    problem.start.load()
    bound = _search(problem, tolerance=math.inf)
    return bool(bound.incumbent) or any(_optima(problem, bound, Solution(), {}))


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
