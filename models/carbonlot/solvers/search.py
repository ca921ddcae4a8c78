"""The two methods: one NLP for each n, or one MINLP."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from carbonlot.errors import SolverError
from carbonlot.model.program import set_plan
from carbonlot.solvers.feasibility import ample_sales, least_breach, settle_permits
from carbonlot.solvers.nlp import BROKEN, Nlp, Row, Scales, integers_fixed, rows_of, to_minimise
from carbonlot.solvers.prices import shadow_prices
from carbonlot.solvers.problem import Problem
from carbonlot.solvers.routes import Backend, Route
from carbonlot.solvers.scan import Scan, scan

_BEHIND_SCAN = 2e-7  # a solver's answer may be this share dearer than the scan's, and no more
_CONTENDER = 1e-6  # an n that scans within this share of the best may win
_HOPELESS = 10  # give up on a solver that fails at this many n before it solves one


class Point(NamedTuple):
    """A solution that a solver reached."""

    n: int
    value: float
    settings: list[tuple[Any, float]]

    def load(self) -> None:
        for variable, value in self.settings:
            variable.set_value(value, skip_validation=True)


class Search:
    """Minimises `objective` subject to `rows`; by default, the model's own as they stand now.

    A result of None means infeasible. A solver that fails raises `SolverError`.
    """

    def __init__(
        self,
        problem: Problem,
        route: Route,
        objective: Any = None,
        rows: Sequence[Row] | None = None,
        counts: Sequence[int] | None = None,
    ) -> None:
        self.problem, self.route, self.m = problem, route, problem.m
        self.objective = to_minimise(self.m) if objective is None else objective
        self.rows = rows_of(self.m) if rows is None else list(rows)
        self.counts = problem.counts if counts is None else list(counts)
        self.failures: dict[int, str] = {}  # the n that `best` had to pass over
        self.reached: dict[int, float] = {}  # the objective at each n that `best` solved
        self.floors: dict[int, float] = {}  # what a search under fewer rows reached
        self._obstacles: dict[int | None, set[str]] = {}  # the rows that rule out an n, or all n
        self._backends: dict[tuple[bool, bool], Backend] = {}

    @cached_property
    def scan(self) -> Scan:
        self.problem.restart()
        found = scan(self.m, self.objective, self.rows, self.counts)
        return (
            found if self.problem.scan_is_sound else found._replace(violation=found.violation + 1)
        )

    def rescan(self) -> None:
        """Call after changing a parameter of the model. The built solvers are kept."""
        vars(self).pop("scan", None)
        self.failures, self.floors, self._obstacles = {}, {}, {}

    def under(self, rows: Sequence[Row], objective: Any = None) -> "Search":
        """A search under some of these rows. It skips each n that they are known to rule out."""
        objective = self.objective if objective is None else objective
        other = Search(self.problem, self.route, objective, rows, self.counts)
        names = {row.name for row in rows}
        other._obstacles = {n: found for n, found in self._obstacles.items() if found <= names}
        return other

    def is_feasible(self) -> bool:
        if self.problem.scannable or self.scan.feasible.any():
            return bool(self.scan.feasible.any())
        if self.route.method == "minlp":
            return self._minlp() is not None
        return any(self._solve_each(self.scan.violation.argsort().tolist(), vital=()))

    def best(self, contenders_only: bool = False) -> Point | None:
        """The optimum over all n, left loaded in the model.

        Enumeration runs from the first n to one past the last that the scan finds in contention.
        Sweeps, which solve many problems, skip the rest with `contenders_only`.
        """
        point = self._minlp() if self.route.method == "minlp" else self._enumerate(contenders_only)
        if point is not None:
            point.load()
        return point

    def _enumerate(self, contenders_only: bool) -> Point | None:
        contenders = np.flatnonzero(self.contenders(self.scan.value, _CONTENDER)).tolist()
        wanted: Sequence[int] = contenders
        if contenders and not contenders_only:
            wanted = range(min(contenders[-1] + 2, len(self.counts)))
        best = None
        for point in self._solve_each(wanted, vital=contenders if self.problem.scannable else ()):
            if best is None or point.value < best.value - 1e-10 * abs(best.value):
                best = point
        return best

    def _solve_each(self, wanted: Sequence[int], vital: Sequence[int]) -> Iterator[Point]:
        """The optimum at each feasible position. A failure is noted, or raised if it is vital."""
        self.failures, self.reached = {}, {}
        for i in wanted:
            n = self.counts[i]
            if self.floors.get(n, -np.inf) > min(self.reached.values(), default=np.inf):
                continue
            try:
                point = self.at(i)
            except SolverError as error:
                if i in vital:
                    raise
                self.failures[n] = str(error)
                if len(self.failures) == _HOPELESS and not (self.reached or vital):
                    break
                continue
            if point is not None:
                self.reached[n] = point.value
                yield point
        if self.failures and not self.reached:
            raise SolverError(next(iter(self.failures.values())))

    def contenders(self, values: Any, margin: float) -> Any:
        """Which n may have the least of `values`. All may, if the scan does not see everything."""
        if not self.problem.scannable:
            return np.ones(len(self.counts), dtype=bool)
        least = np.min(values, where=self.scan.feasible, initial=np.inf)
        return self.scan.feasible & (values <= least + margin * abs(least))

    def at(self, i: int) -> Point | None:
        """The optimum for the i-th of `counts`, left loaded in the model."""
        self.m.n.fix(self.counts[i], skip_validation=True)
        try:
            return self._solve_from(i)
        finally:
            self.m.n.unfix()

    def _minlp(self) -> Point | None:
        with _within(self.m.n, self.counts[0], self.counts[-1], widen=True):
            return self._solve_from(self.scan.best)

    def _solve_from(self, i: int) -> Point | None:
        """Start at the scan's i-th point. If the solver strays to a worse one, fence it in."""
        m, n, T = self.m, self.counts[i], float(self.scan.T[i])
        scanned = self.scan.value[i] if self.scan.feasible[i] else None
        if scanned is None and self.problem.scannable:
            return None
        fences = [(np.inf, np.inf), (1, 1.5), (0, 1.02)]
        faults = []
        for spread, factor in fences if self.problem.scannable else fences[:1]:
            self.problem.restart()
            set_plan(m, n, T)
            with _within(m.n, n - spread, n + spread), _within(m.T, T / factor, T * factor):
                backend = self._backend(elastic=False)
                backend.nlp.step_off_zero()
                if scanned is None and not self._find_feasible_point():
                    return None
                fault = self._attempt(backend, scanned)
            if fault is None:
                settings = [(v, v.value) for v in self.problem.variables]
                return Point(round(m.n.value), float(backend.nlp.values()[0]), settings)
            faults.append(fault)
        raise self._failure(faults[0])

    def _failure(self, fault: str) -> SolverError:
        where = f" at n = {self.m.n.value}" if self.m.n.fixed else ""
        return SolverError(
            f"{self.route.name} failed{where} ({fault}); see its log with --solver-log, "
            "or try another --method or --solver"
        )

    def _attempt(self, backend: Backend, scanned: float | None) -> str | None:
        """Solve and check. A far start makes for poor scales, so it is followed by another run."""
        nlp = backend.nlp
        for _ in range(3):
            assumed = None if self.problem.scannable else nlp.scales().variables
            with _within(self.m.permits_sold, 0, ample_sales(self.m)):
                if failure := self._run(backend):
                    return failure
            scales = nlp.scales()
            fault = self._check(nlp, scales, scanned)
            far = assumed is not None and (np.abs(np.log10(scales.variables / assumed)) >= 3).any()
            if fault is None and not far:
                break
        return fault

    def _run(self, backend: Backend) -> str | None:
        """Solve, and polish with the integers held. Returns what went wrong, if anything did."""
        nlp = backend.nlp
        outcome = backend.solve()
        if not outcome.solved:
            return outcome.status
        if nlp.discrete.any():
            whole = nlp.point()[nlp.discrete]
            if np.abs(whole - whole.round()).max() > 1e-4:
                return "it left an integer variable at a fraction, so it is no MINLP solver"
            settle_permits(self.m, nlp)
            with integers_fixed(nlp) as continuous:
                if continuous.variables:  # if this fails, the first answer stands to be checked
                    self.route.backend(continuous).solve()
        settle_permits(self.m, nlp)
        return None

    def _check(self, nlp: Nlp, scales: Scales, scanned: float | None) -> str | None:
        """Take no solver's word for its answer. Returns what is wrong with it, if anything is."""
        excess, value = nlp.excess(scales), nlp.values()[0]
        if excess.max(initial=0) > BROKEN:
            return f"its answer breaks {nlp.rows[excess.argmax()].name}"
        if not value <= (np.inf if scanned is None else scanned + _BEHIND_SCAN * scales.objective):
            return "it stopped at a point that is not the best"
        if not (self.problem.scannable or shadow_prices(nlp).at_an_optimum):
            return "it stopped at a point that is not an optimum"
        return None

    def _find_feasible_point(self) -> bool:
        """Minimise the worst violation. That problem is always feasible, so it ends quickly, and
        a failure to converge is never mistaken for infeasibility."""
        n = self.m.n.value if self.m.n.fixed else None
        if n in self._obstacles:
            return False
        backend = self._backend(elastic=True)
        nlp, breach = backend.nlp, backend.nlp.variables[0]
        breach.set_value(1.0)
        if fault := self._attempt(backend, None):
            raise self._failure(fault)
        if breach.value <= BROKEN:
            return True
        self._obstacles[n] = set(shadow_prices(nlp).binding)
        return False

    def _backend(self, elastic: bool) -> Backend:
        key = (self.m.n.fixed, elastic)
        if key not in self._backends:
            nlp = Nlp(self.objective, self.rows)
            self._backends[key] = self.route.backend(
                least_breach(nlp) if elastic else nlp, warm=self.problem.scannable
            )
        return self._backends[key]


@contextmanager
def _within(variable: Any, low: float, high: float, widen: bool = False) -> Iterator[None]:
    """Narrow a variable's bounds for a while, or with `widen` replace them."""
    before = variable.lower, variable.upper
    if not widen:
        low = low if variable.lb is None else max(low, variable.lb)
        high = high if variable.ub is None else min(high, variable.ub)
    variable.bounds = low, high
    try:
        yield
    finally:
        variable.bounds = before
