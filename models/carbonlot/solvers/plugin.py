"""The embedded solvers behind Pyomo's own interface, for any smooth model."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.opt import SolverResults, TerminationCondition

from carbonlot.errors import InputError, SolverError
from carbonlot.solvers.embedded import Embedded, Outcome, load_casadi
from carbonlot.solvers.nlp import Nlp, constraints_of, integers_fixed, objective_of
from carbonlot.solvers.routes import algorithm_of, refuse_integers

# Bonmin's "INFEASIBLE" is left out: it says that for an iteration limit too.
_CONDITIONS = {
    "Infeasible_Problem_Detected": TerminationCondition.infeasible,
    "Maximum_Iterations_Exceeded": TerminationCondition.maxIterations,
    "Diverging_Iterates": TerminationCondition.unbounded,
}


class PyomoSolver:
    """What `SolverFactory("carbonlot.ipopt")` and `SolverFactory("carbonlot.bonmin")` return.

    It scales the model by itself, and keeps the built solver for as long as only values, bounds
    and mutable parameters change. A failed solve loads no values.
    """

    def __init__(self, name: str, options: Mapping[str, Any] | None = None) -> None:
        self.name, self._algorithm = name, algorithm_of(name)
        self.options = Bunch(**options or {})
        self._built: dict[str, tuple[Any, Embedded]] = {}

    def __enter__(self) -> "PyomoSolver":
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

    def _run(self, nlp: Nlp, algorithm: str, tee: bool, options: dict[str, Any]) -> Outcome:
        key = (nlp.tape.signature, nlp.is_free, nlp.discrete.tolist(), tee, options)
        if algorithm not in self._built or self._built[algorithm][0] != key:
            self._built[algorithm] = key, Embedded(nlp, algorithm, tee, options)
        backend = self._built[algorithm][1]
        backend.nlp = nlp
        return backend.solve()

    def solve(
        self,
        model: Any,
        tee: bool = False,
        options: Mapping[str, Any] | None = None,
        load_solutions: bool = True,
        symbolic_solver_labels: bool = False,  # accepted as other solvers do; no file is written
    ) -> SolverResults:
        if not load_solutions:
            raise InputError(
                f"{self.name} loads values only after a successful solve; "
                "leave out load_solutions=False and check the results"
            )
        nlp = Nlp.of(model)
        if self._algorithm == "ipopt":
            refuse_integers(nlp, self.name)
        start = nlp.point()
        nlp.step_off_zero()
        settings = dict(self.options) | dict(options or {})
        if nlp.discrete.any():
            outcome = self._run(nlp, "bonmin", tee, settings)
            if outcome.solved:  # Bonmin's duals are NaN
                with integers_fixed(nlp) as continuous:
                    if continuous.variables:
                        outcome = self._run(continuous, "ipopt", tee, {})
        else:  # Bonmin would only call Ipopt, and may crash; its options would mean nothing here
            outcome = self._run(nlp, "ipopt", tee, settings if self._algorithm == "ipopt" else {})

        results = SolverResults()
        results.solver.name, results.solver.message = self.name, outcome.status
        if outcome.solved:
            condition = TerminationCondition.optimal
            _load_duals(model, outcome)
        else:
            condition = _CONDITIONS.get(outcome.status, TerminationCondition.solverFailure)
            nlp.move_to(start)
            for variable in nlp.variables:
                variable.stale = True
            logging.getLogger("carbonlot").warning(
                "%s stopped with %s; no values were loaded", self.name, outcome.status
            )
        results.solver.termination_condition = condition
        results.solver.status = TerminationCondition.to_solver_status(condition)
        return results


def _load_duals(model: Any, outcome: Outcome) -> None:
    suffix = model.component("dual")
    if not (isinstance(suffix, pyo.Suffix) and suffix.import_enabled()):
        return
    suffix.clear()
    if outcome.duals is not None and np.isfinite(outcome.duals).all():
        sign = 1 if objective_of(model).is_minimizing() else -1
        suffix.update(zip(constraints_of(model), (sign * outcome.duals).tolist(), strict=True))
