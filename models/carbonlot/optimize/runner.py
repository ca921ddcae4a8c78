"""One run of a solver from a starting point. No solver's word is taken for its answer."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import VarData

from carbonlot.errors import SolverError
from carbonlot.findings import either, option
from carbonlot.model.policies import calendar_cycle
from carbonlot.optimize.feasibility import ample_sales, least_breach, settle_permits
from carbonlot.optimize.many_buyers import fill_rates_to_hold
from carbonlot.optimize.prices import Prices, shadow_prices
from carbonlot.optimize.problem import Point
from carbonlot.optimize.task import Range, Task, restricted
from carbonlot.solvers.embedded import Outcome
from carbonlot.solvers.nlp import BROKEN, Nlp, Scales
from carbonlot.solvers.routes import Backend, Route

_BEHIND_START = 2e-7  # an answer may be this share dearer than a feasible start, and no more


class _Try(NamedTuple):
    whole_reach: float  # how far each whole variable may move from the start
    cycle_factor: float  # by what factor the cycle may grow or shrink
    warm: bool  # whether the solver is told that it starts beside the optimum


# The bound has put the start beside the optimum, but a local solver may still stray to a worse
# point. It is then fenced in more closely.
_TRIES = (_Try(2, math.inf, warm=True), _Try(1, 1.5, warm=False), _Try(0, 1.02, warm=True))
_FROM_A_GUESS = _Try(math.inf, math.inf, warm=False)


class Runner:
    """Solves one task from start after start. The solvers that it builds are kept."""

    def __init__(self, task: Task, route: Route) -> None:
        self.task, self.route, self.problem = task, route, task.problem
        self._whole = [v for v in self.problem.variables if v.is_integer()]
        self._calendars = task.calendars()
        self._nlps: dict[tuple[bool, ...], Nlp] = {}
        self._backends: dict[tuple[int, bool], Backend] = {}

    def solve_from(self, start: Point, hold: Sequence[VarData] = ()) -> Point | None:
        """The optimum near `start`, left loaded in the model. None if nothing there is feasible.

        Enumeration holds all of the model's whole decisions; the other method only `hold`.
        """
        if self.route.method == "enumerate":
            hold = self.problem.parts.whole
        known_feasible = start.is_feasible
        faults: list[str] = []
        for whole_reach, cycle_factor, warm in _TRIES if known_feasible else [_FROM_A_GUESS]:
            start.load()
            with (
                restricted(self.task.ranges.items()),
                self._holding(hold if whole_reach else self._whole),
                restricted(self._fence(whole_reach, cycle_factor)),
            ):
                backend = self._backend(warm)
                backend.nlp.step_off_zero()
                if not known_feasible and not self._find_feasible_point(backend.nlp):
                    return None
                fault = self._attempt(backend, start.value)
                if fault is None:
                    return self.problem.present_point(float(backend.nlp.values()[0]))
            faults.append(fault)
        start.load()
        raise self._failure(faults[0])

    def prices(self) -> Prices:
        """The shadow prices at the point that the model holds, with its whole variables held."""
        with restricted(self.task.ranges.items()), self._holding(self._whole):
            return shadow_prices(self._nlp())

    @contextmanager
    def _holding(self, variables: Sequence[VarData]) -> Iterator[None]:
        """Fix whole variables at their values, and T too if a calendar then settles it."""
        T = self.problem.m.T
        held = [(v, round(v.value)) for v in variables]
        held += [(f, f.value) for f in fill_rates_to_hold(self.task)]
        with restricted((variable, (value, value)) for variable, value in held):
            cycles = [calendar_cycle(calendar) for calendar in self._calendars]
            settled = [pyo.value(cycle) for cycle in cycles if pyo.is_fixed(cycle)]
            with restricted([(T, (settled[0],) * 2)] if settled and not T.fixed else []):
                yield

    def _fence(self, whole_reach: float, cycle_factor: float) -> list[tuple[VarData, Range]]:
        """Ranges that keep the solver near the present point."""
        T = self.problem.m.T
        fence = [
            (v, v.value - whole_reach, v.value + whole_reach) for v in self._whole if not v.fixed
        ]
        if not T.fixed:
            fence.append((T, T.value / cycle_factor, T.value * cycle_factor))
        return [(variable, _within_bounds(variable, low, high)) for variable, low, high in fence]

    def _nlp(self, elastic: bool = False) -> Nlp:
        """The task in the variables that are free just now.

        Its `elastic` form lets the constraints give, and minimises the worst breach of any.
        """
        key = (elastic, *(variable.fixed for variable in self.problem.variables))
        if key not in self._nlps:
            if elastic:
                self._nlps[key] = least_breach(self._nlp(), self.problem)
            else:
                self._nlps[key] = Nlp(self.task.objective, self.task.rows)
        return self._nlps[key]

    def _backend(self, warm: bool = False, elastic: bool = False) -> Backend:
        nlp = self._nlp(elastic)
        if (id(nlp), warm) not in self._backends:
            self._backends[id(nlp), warm] = self.route.backend(nlp, warm)
        return self._backends[id(nlp), warm]

    def _attempt(self, backend: Backend, to_beat: float) -> str | None:
        """Solve and check. Returns what went wrong, if anything did."""
        nlp = backend.nlp
        if not nlp.variables:
            return _fault(nlp, nlp.scales(), to_beat)
        for _ in range(3):
            outcome = self._run(backend)
            if outcome.scales is None:
                return outcome.status
            if math.isfinite(to_beat):
                # The start was beside the optimum, so its scales serve. They also still give a size
                # to a row whose terms are all 0 at the answer.
                if _fault(nlp, outcome.scales, to_beat) is None:
                    return None
                return _fault(nlp, nlp.scales(), to_beat)
            # A rough start makes for poor scales, so a far answer is solved again from there.
            scales = nlp.scales()
            fault = _fault(nlp, scales, to_beat)
            far = (np.abs(np.log10(scales.variables / outcome.scales.variables)) >= 3).any()
            if fault is None and not far:
                break
        return fault

    def _run(self, backend: Backend) -> Outcome:
        """Solve, and polish with the integers held."""
        nlp = backend.nlp
        with restricted(ample_sales(self.problem.m)):
            outcome = backend.solve()
        if not outcome.solved:
            return outcome
        if nlp.discrete.any():
            whole = nlp.point()[nlp.discrete]
            if np.abs(whole - whole.round()).max() > 1e-4:
                return Outcome(False, "it left an integer at a fraction, so it is no MINLP solver")
            settle_permits(self.problem.m, nlp)
            with self._holding(nlp.integers):
                self._polish(elastic=nlp.objective is not self.task.objective)
        settle_permits(self.problem.m, nlp)
        return outcome

    def _polish(self, elastic: bool) -> None:
        """The first answer stands if this fails, or claims a success that breaks a row."""
        nlp = self._nlp(elastic)
        if not nlp.variables:
            return
        first = nlp.point()
        scales = self._backend(elastic=elastic).solve().scales
        if scales is not None and nlp.excess(scales).max(initial=0) > BROKEN:
            nlp.move_to(first)

    def _find_feasible_point(self, nlp: Nlp) -> bool:
        """Minimise the worst violation. That problem is always feasible, so it ends quickly, and
        a failure to converge is never mistaken for infeasibility."""
        if nlp.excess(nlp.scales()).max(initial=0) <= BROKEN:
            return True
        backend = self._backend(elastic=True)
        breach = backend.nlp.variables[0]
        breach.set_value(1.0)
        if fault := self._attempt(backend, math.inf):
            raise self._failure(fault)
        return bool(breach.value <= BROKEN)

    def _failure(self, fault: str) -> SolverError:
        where = ""
        if self.route.method == "enumerate":
            counts = (str(round(choice["n"].value)) for choice in self.problem.parts.choices[:10])
            where = f" at n = {', '.join(counts)}"
        return SolverError(
            f"{self.route.name} failed{where} ({fault}); see its log with "
            f"{either('solver_log=True', '--solver-log')}, or try another {option('method')} or "
            f"{option('solver')}"
        )


def _fault(nlp: Nlp, scales: Scales, to_beat: float) -> str | None:
    """What is wrong with the answer, if anything is."""
    excess, value = nlp.excess(scales), nlp.values()[0]
    if excess.max(initial=0) > BROKEN:
        return f"its answer breaks {nlp.rows[excess.argmax()].name}"
    if not value <= to_beat + _BEHIND_START * scales.objective:
        return "it stopped at a point that is not the best"
    if math.isinf(to_beat) and not shadow_prices(nlp).at_an_optimum:
        return "it stopped at a point that is not an optimum"
    return None


def _within_bounds(variable: VarData, low: float, high: float) -> Range:
    return (
        low if variable.lb is None else max(low, variable.lb),
        high if variable.ub is None else min(high, variable.ub),
    )
