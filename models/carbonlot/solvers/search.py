"""The two methods: one NLP for each n, or one MINLP."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from carbonlot.errors import SolverError
from carbonlot.model.limits import TIGHT
from carbonlot.model.program import LINKS, set_plan
from carbonlot.solvers.nlp import Nlp, Row, integers_fixed, rows_of, to_minimise
from carbonlot.solvers.problem import Problem
from carbonlot.solvers.routes import Backend, Route
from carbonlot.solvers.scan import Scan, scan

_BEHIND_SCAN = 2e-7  # a solver's answer may be this share dearer than the scan's, and no more
_CONTENDER = 1e-6  # an n that scans within this share of the best may win
_BROKEN = 1e-7  # a row that is out by this share of its size is not satisfied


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
        self._backends: dict[tuple[bool, bool], Backend] = {}

    @cached_property
    def scan(self) -> Scan:
        self.problem.restart()
        return scan(self.m, self.objective, self.rows, self.counts)

    def rescan(self) -> None:
        """Call after changing a parameter of the model. The built solvers are kept."""
        vars(self).pop("scan", None)
        self.failures = {}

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
        contends = self.contenders(self.scan.value, _CONTENDER)
        wanted = np.flatnonzero(contends)
        if len(wanted) and not contenders_only:
            wanted = np.arange(min(wanted[-1] + 2, len(contends)))
        best = None
        for i in wanted:
            try:
                point = self.at(i)
            except SolverError as error:
                if self.problem.scannable and contends[i]:
                    raise
                self.failures[self.counts[i]] = str(error)
                continue
            if point and (best is None or point.value < best.value - 1e-10 * abs(best.value)):
                best = point
        if best is None and self.failures:
            raise SolverError(next(iter(self.failures.values())))
        return best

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
        for spread, factor in fences if self.problem.scannable else fences[:1]:
            self.problem.restart()
            set_plan(m, n, T)
            with _within(m.n, n - spread, n + spread), _within(m.T, T / factor, T * factor):
                if scanned is None and not self._find_feasible_point():
                    return None
                backend = self._backend(elastic=False)
                fault = self._run(backend) or self._check(backend.nlp, scanned)
            if fault is None:
                variables = m.component_data_objects(pyo.Var)
                settings = [(v, v.value) for v in variables]
                return Point(round(m.n.value), float(backend.nlp.values()[0]), settings)
        raise self._failure(fault)

    def _failure(self, fault: str | None) -> SolverError:
        where = f" at n = {self.m.n.value}" if self.m.n.fixed else ""
        return SolverError(
            f"{self.route.name} failed{where} ({fault}); see its log with --solver-log, "
            "or try another --method or --solver"
        )

    def _run(self, backend: Backend) -> str | None:
        """Solve, and polish with the integers held. Returns what went wrong, if anything did."""
        nlp = backend.nlp
        outcome = backend.solve()
        if outcome.solved and nlp.discrete.any():
            whole = nlp.point()[nlp.discrete]
            if np.abs(whole - whole.round()).max() > 1e-4:
                return "it left an integer variable at a fraction, so it is no MINLP solver"
            with integers_fixed(nlp) as continuous:
                outcome = self.route.backend(continuous).solve()
        return None if outcome.solved else outcome.status

    def _check(self, nlp: Nlp, scanned: float | None) -> str | None:
        scales = nlp.scales()
        excess = nlp.excess(scales)
        if excess.max() > _BROKEN:
            return f"its answer breaks {nlp.rows[excess.argmax()].name}"
        if scanned is not None and not nlp.values()[0] <= scanned + _BEHIND_SCAN * scales.objective:
            return "it stopped at a point that is not the best"
        return None

    def _find_feasible_point(self) -> bool:
        """Minimise the worst violation. That problem is always feasible, so it ends quickly, and
        a failure to converge is never mistaken for infeasibility."""
        backend = self._backend(elastic=True)
        breach = backend.nlp.objective
        breach.set_value(1.0)
        if fault := self._run(backend):
            raise self._failure(fault)
        return bool(breach.value <= TIGHT / 10)

    def _backend(self, elastic: bool) -> Backend:
        key = (self.m.n.fixed, elastic)
        if key not in self._backends:
            nlp = Nlp(self.objective, self.rows)
            self._backends[key] = self.route.backend(_elastic(nlp) if elastic else nlp)
        return self._backends[key]


def _elastic(nlp: Nlp) -> Nlp:
    breach = pyo.Var(bounds=(-0.01, None), initialize=1.0)
    breach.construct()
    rows = [row for row in nlp.rows if row.name in LINKS]
    for row, usual in zip(nlp.rows, nlp.scales().rows.tolist(), strict=True):
        if row.name in LINKS:
            continue
        if row.lower is not None:
            size = abs(pyo.value(row.lower)) or usual
            rows.append(Row(row.name, row.lower, row.body + size * breach, None))
        if row.upper is not None:
            size = abs(pyo.value(row.upper)) or usual
            rows.append(Row(row.name, None, row.body - size * breach, row.upper))
    return Nlp(breach, rows)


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
