"""The two methods: one NLP for each set of whole decisions that could win, or one MINLP."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

from carbonlot.errors import SolverError
from carbonlot.findings import option
from carbonlot.optimize.many_buyers import has_many_buyers, refuse_too_much_for_bonmin, survey_many
from carbonlot.optimize.problem import Point
from carbonlot.optimize.runner import Runner
from carbonlot.optimize.survey import Survey, rough_starts, survey, survey_each
from carbonlot.optimize.task import Task
from carbonlot.search.intervals.branching import TOLERANCE
from carbonlot.solvers.routes import Route

_HOPELESS = 10  # give up on a solver that fails at this many starts before it solves one
_MOST_ROUNDS = 10
_TIE = 1e-10

Counts = tuple[int, ...]  # each buyer's n


def survey_of(task: Task, tolerance: float = TOLERANCE) -> Survey:
    return survey_many(task, tolerance) if has_many_buyers(task) else survey(task, tolerance)


class Search:
    """Answers a task. None means infeasible; a solver that fails raises `SolverError`."""

    def __init__(self, task: Task, route: Route, runner: Runner | None = None) -> None:
        refuse_too_much_for_bonmin(task, route)
        self.task, self.route, self.problem = task, route, task.problem
        self.runner = runner or Runner(task, route)
        self.failures: dict[Counts, str] = {}  # where `best` had to pass over a start
        self.reached: dict[Counts, float] = {}  # the objective wherever it solved
        self.floors: dict[Counts, float] = {}  # what a search under fewer constraints reached

    def instead(self, task: Task) -> "Search":
        return Search(task, self.route)

    def again(self) -> "Search":
        """The same task after a parameter has changed. The built solvers are kept."""
        return Search(self.task, self.route, self.runner)

    @cached_property
    def survey(self) -> Survey:
        self.problem.start.load()
        return survey_of(self.task)

    def is_feasible(self) -> bool:
        """Any one feasible point will do, which is quicker to find than the best."""
        self.problem.start.load()
        glance = survey_of(self.task, tolerance=math.inf)
        return glance.is_global or any(self._solve_each(glance))

    def least(self) -> float | None:
        """The least objective, to the bound's tolerance. It needs no solver where that applies."""
        point = self.survey.starts[0] if self.survey.is_global else self.best()
        return None if point is None else point.value

    @cached_property
    def _best(self) -> Point | None:
        best = _lowest(self._solve_each(self.survey))
        if best is None or self.survey.is_global or self.route.method == "minlp":
            return best
        # The starts came from the user's variables as they began. Where they did not cover every
        # whole decision, look again from where those variables have got to.
        for _ in range(0 if self._starts_cover_everything() else _MOST_ROUNDS):
            best.load()
            better = _lowest(self._solve_each(survey_of(self.task)), best)
            if better is best or better is None:
                break
            best = better
        return best

    def best(self) -> Point | None:
        """The optimum, left loaded in the model."""
        if self._best is not None:
            self._best.load()
        return self._best

    def _starts_cover_everything(self) -> bool:
        return len(self.problem.parts.whole) == 1

    def _solve_each(self, found: Survey) -> Iterator[Point]:
        """The optimum from each start. Where the bound vouches for a start, a failure is raised."""
        starts = found.starts[:1] if self.route.method == "minlp" else found.starts
        for start in starts:
            start.load()
            counts = tuple(round(choice["n"].value) for choice in self.problem.parts.choices)
            if self.floors.get(counts, -math.inf) > min(self.reached.values(), default=math.inf):
                continue
            try:
                point = self.runner.solve_from(start)
            except SolverError as error:
                if found.is_global:
                    raise
                self.failures[counts] = str(error)
                if len(self.failures) == _HOPELESS and not self.reached:
                    break
                continue
            if point is not None:
                self.reached[counts] = point.value
                yield point
        if self.reached or found.bound == math.inf:
            return
        if self.failures:
            raise SolverError(next(iter(self.failures.values())))
        if self.route.method == "enumerate" and not self._starts_cover_everything():
            raise SolverError(
                "no plan was found, but neither is it proved that there is none; put bounds on "
                f"your variables, start them at feasible values, or try {option('method', 'minlp')}"
            )

    def starts_for(self, counts: Sequence[int], tolerance: float = TOLERANCE) -> dict[int, Point]:
        """For a single buyer, a start for each of these n that may be feasible."""
        if not counts:
            return {}
        n = self.problem.m.n
        self.problem.start.load()
        found = survey_each(self.task, n, counts, tolerance)
        starts = rough_starts(self.task, counts) if found is None else filter(None, found)
        return {round(start.value_of(n)): start for start in starts}

    def at(self, start: Point) -> Point | None:
        """For a single buyer, the optimum at the n of `start`, left loaded in the model."""
        return self.runner.solve_from(start, hold=[self.problem.m.n])


def _lowest(points: Iterator[Point], best: Point | None = None) -> Point | None:
    for point in points:
        if best is None or point.value < best.value - _TIE * abs(best.value):
            best = point
    return best
