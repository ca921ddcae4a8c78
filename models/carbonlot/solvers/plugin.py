"""The embedded solvers behind Pyomo's own interface, for any smooth model."""

import io
import logging
import math
import os
import re
import shlex
import sys
import time
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Self, TextIO

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.core.base import ConstraintData, VarData
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import SolutionStatus, SolverResults, TerminationCondition

from carbonlot.errors import InputError, SolverError
from carbonlot.solvers.embedded import Embedded, Options, Outcome, load_casadi
from carbonlot.solvers.nlp import Nlp, Scales, constraints_of, integers_fixed, objective_of
from carbonlot.solvers.routes import algorithm_of, refuse_integers

_UNBOUNDED = "Diverging_Iterates"
_OUT_OF_TIME = "Maximum_WallTime_Exceeded"
# Bonmin's "INFEASIBLE" is left out: it says that for an iteration limit too.
_CONDITIONS = {
    "Infeasible_Problem_Detected": TerminationCondition.infeasible,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "LIMIT_EXCEEDED": TerminationCondition.maxIterations,
    "Maximum_CpuTime_Exceeded": TerminationCondition.maxTimeLimit,
    _OUT_OF_TIME: TerminationCondition.maxTimeLimit,
    _UNBOUNDED: TerminationCondition.unbounded,
}
_TIME_LIMITS = {"ipopt": "max_wall_time", "bonmin": "time_limit"}  # each solver's own option
# Pyomo's solvers take these. They concern files and timings that this solver does not have.
_WITHOUT_EFFECT = ("keepfiles", "file_determinism", "io_options", "solnfile", "report_timing")
_MOST_RESCALINGS = 12


class PyomoSolver:
    """What `SolverFactory("carbonlot.ipopt")` and `SolverFactory("carbonlot.bonmin")` return.

    It scales the model by itself, and keeps the built solver for as long as only values, bounds
    and mutable parameters change. A failed solve loads no values.
    """

    def __init__(self, name: str, options: Options | None = None) -> None:
        self.name, self._algorithm = name, algorithm_of(name)
        self.options = Bunch(**options or {})
        self._built: dict[str, tuple[object, Embedded]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._built.clear()

    def available(self, exception_flag: bool = False) -> bool:
        try:
            load_casadi(self._algorithm)
        except SolverError:
            if exception_flag:
                raise
            return False
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return False  # it has no such switch: it always starts from the variables' values

    def version(self) -> tuple[int, ...] | None:
        """Ipopt's or Bonmin's version, as the wheel records it; None if it does not."""
        wheel = Path(load_casadi(self._algorithm).__path__[0])
        for record in wheel.glob(f"pkgconfig/{self._algorithm}.pc"):
            if found := re.search(r"^Version: ([\d.]+)", record.read_text("utf-8"), re.MULTILINE):
                return tuple(map(int, found[1].split(".")))
        return None

    def solve(
        self,
        model: pyo.ConcreteModel,
        tee: bool = False,
        options: Options | None = None,
        load_solutions: bool = True,
        symbolic_solver_labels: bool = False,  # without effect, as no file is written
        *,
        options_string: str = "",
        timelimit: float | None = None,
        logfile: str | os.PathLike[str] | None = None,
        **others: object,
    ) -> SolverResults:
        """Solve `model`. The arguments mean what they do for Pyomo's other solvers.

        `options` and `options_string` ("max_iter=50 tol=1e-8") hold Ipopt's or Bonmin's own.
        `timelimit` is in seconds. The log goes to the screen with `tee`, and to `logfile`.
        """
        if unknown := sorted(others.keys() - _WITHOUT_EFFECT):
            raise InputError(
                f"{self.name} takes no argument {', '.join(unknown)}; "
                "give the solver's own settings in options={...}"
            )
        given = {**self.options, **(options or {}), **_parsed(options_string)}
        settings = {name.removeprefix(f"{self._algorithm}."): given[name] for name in given}
        own_limit = settings.pop(_TIME_LIMITS[self._algorithm], None)
        seconds = _seconds(own_limit if timelimit is None else timelimit)

        nlp = Nlp.of(model)
        if self._algorithm == "ipopt":
            refuse_integers(nlp, self.name)
        start, began = nlp.point(), time.monotonic()
        log = _Log(sys.stdout if tee else None) if tee or logfile else None
        try:
            outcome = self._solve(nlp, settings, seconds, log)
            answer = nlp.point()
        finally:
            nlp.move_to(start)
            for variable in nlp.variables:
                variable.stale = True
            if log is not None and logfile:
                Path(logfile).write_text(log.getvalue(), encoding="utf-8")

        results = self._results(outcome)
        results.solver.time = time.monotonic() - began
        if not outcome.solved:
            logging.getLogger("carbonlot").warning(
                "%s stopped with %s; no values were loaded", self.name, outcome.status
            )
        elif load_solutions:
            nlp.move_to(answer)
            _load_duals(model, outcome)
        else:
            _keep_solution(results, model, zip(nlp.variables, answer, strict=True), outcome)
        return results

    def _results(self, outcome: Outcome) -> SolverResults:
        condition = _CONDITIONS.get(outcome.status, TerminationCondition.solverFailure)
        if outcome.solved:
            condition = TerminationCondition.optimal
        results = SolverResults()
        results.solver.name, results.solver.message = self.name, outcome.status
        results.solver.termination_condition = condition
        results.solver.status = TerminationCondition.to_solver_status(condition)
        return results

    def _solve(self, nlp: Nlp, settings: Options, seconds: float, log: TextIO | None) -> Outcome:
        nlp.step_off_zero()
        if not nlp.discrete.any():
            # Bonmin would only call Ipopt, and may crash; its options would mean nothing here.
            own = settings if self._algorithm == "ipopt" else {}
            return self._run(nlp, "ipopt", own, seconds, log)
        outcome = self._run(nlp, "bonmin", settings, seconds, log)
        if outcome.solved:  # Bonmin's duals are NaN
            with integers_fixed(nlp) as continuous:
                if continuous.variables:
                    return self._run(continuous, "ipopt", {}, seconds, log)
        return outcome

    def _run(
        self, nlp: Nlp, algorithm: str, settings: Options, seconds: float, log: TextIO | None
    ) -> Outcome:
        """Solve until the scales that were assumed suit the answer.

        The solver's tolerances are shares of the scales. Those of a distant start are so large
        that it would call a point optimal that is only a little nearer.
        """
        if seconds < math.inf:
            settings = {**settings, _TIME_LIMITS[algorithm]: seconds}
        backend = self._backend(nlp, algorithm, settings, logs=log is not None)
        deadline, scales = time.monotonic() + seconds, _scales_here(nlp)
        for _ in range(_MOST_RESCALINGS):
            outcome = backend.solve(scales, log)
            stuck = not (outcome.solved or outcome.status == _UNBOUNDED)
            if stuck and time.monotonic() < deadline:
                # From a start near 0, the scales can be so small that all else seems out of reach.
                scales = nlp.natural_units()
                outcome = backend.solve(scales, log)
            assumed, scales = scales, _scales_here(nlp)
            if outcome.solved and _have_settled(assumed, scales):
                return outcome
            if time.monotonic() >= deadline:  # Bonmin does not say which limit stopped it
                return Outcome(False, _OUT_OF_TIME)
            if not outcome.solved:
                return outcome
        return Outcome(False, "an answer that kept moving; start nearer to it")

    def _backend(self, nlp: Nlp, algorithm: str, settings: Options, logs: bool) -> Embedded:
        key = (nlp.tape.signature, nlp.is_free, nlp.discrete.tolist(), logs, settings)
        if algorithm not in self._built or self._built[algorithm][0] != key:
            self._built[algorithm] = key, Embedded(nlp, algorithm, logs, settings)
        backend = self._built[algorithm][1]
        backend.nlp = nlp
        return backend


class _Log(io.StringIO):
    """Keeps what the solver prints, and passes it on to the screen if there is one."""

    def __init__(self, screen: TextIO | None) -> None:
        super().__init__()
        self._screen = screen

    def write(self, text: str) -> int:
        if self._screen is not None:
            self._screen.write(text)
        return super().write(text)


def _parsed(options_string: str) -> Options:
    options: dict[str, float | str] = {}
    for word in shlex.split(options_string):
        name, equals, value = word.partition("=")
        if not equals:
            raise InputError(f"options_string takes words such as max_iter=50, not {word!r}")
        try:
            options[name] = int(value) if value.isdigit() else float(value)
        except ValueError:
            options[name] = value
    return options


def _seconds(limit: object) -> float:
    if limit is None:
        return math.inf
    if not (isinstance(limit, Real) and float(limit) > 0):
        raise InputError(f"the time limit must be a number of seconds above 0, not {limit!r}")
    return float(limit)


def _scales_here(nlp: Nlp) -> Scales:
    """As `Nlp.scales`, but the objective's size is how much it changes nearby.

    In a model that we know nothing of, its value may be 0 at the optimum, or mostly a constant.
    """
    scales, count = nlp.scales(), len(nlp.variables)
    steps = np.hstack([np.eye(count), -np.eye(count)]) * scales.variables[:, None] / 100
    lower, upper = nlp.variable_bounds()
    nearby = np.clip(nlp.point()[:, None] + steps, lower[:, None], upper[:, None])
    changes = np.abs(nlp.values_at(nearby)[0] - nlp.values()[0])
    by_variable = np.nan_to_num(changes, posinf=0).reshape(2, count).max(axis=0)
    if not by_variable.any():
        return scales
    # The variable that matters least must be found too, as far as rounding allows.
    size = max(by_variable[by_variable > 0].min(), 1e-10 * by_variable.max())
    return scales._replace(objective=float(size))


def _have_settled(assumed: Scales, found: Scales) -> bool:
    # Tiny sizes all count alike, or an optimum at 0 would be approached for ever.
    too_coarse = np.hstack(assumed) > 10 * np.maximum(np.hstack(found), 1e-6)
    # Far out, an objective such as -log(x) is flat enough to pass for an optimum.
    ran_away = found.variables > 1e6 * assumed.variables
    return not (too_coarse.any() or ran_away.any())


def _duals(model: pyo.ConcreteModel, outcome: Outcome) -> list[tuple[ConstraintData, float]]:
    if outcome.duals is None or not np.isfinite(outcome.duals).all():
        return []
    sign = 1 if objective_of(model).is_minimizing() else -1
    return list(zip(constraints_of(model), (sign * outcome.duals).tolist(), strict=True))


def _load_duals(model: pyo.ConcreteModel, outcome: Outcome) -> None:
    suffix = model.component("dual")
    if isinstance(suffix, pyo.Suffix) and suffix.import_enabled():
        suffix.clear()
        suffix.update(_duals(model, outcome))


def _keep_solution(
    results: SolverResults,
    model: pyo.ConcreteModel,
    values: Iterable[tuple[VarData, float]],
    outcome: Outcome,
) -> None:
    """Put the answer where `model.solutions.load_from(results)` looks for it."""
    solution, names = results.solution.add(), SymbolMap(labeler=str)
    solution.status = SolutionStatus.optimal
    for variable, value in values:
        solution.variable[names.getSymbol(variable)] = {"Value": float(value)}
    for constraint, dual in _duals(model, outcome):
        solution.constraint[names.getSymbol(constraint)] = {"Dual": dual}
    results._smap = names
