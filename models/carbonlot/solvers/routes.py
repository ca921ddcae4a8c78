"""Which solver a method and a solver name stand for."""

from carbonlot.errors import InputError
from carbonlot.findings import option
from carbonlot.solvers import EMBEDDED_BONMIN, EMBEDDED_IPOPT
from carbonlot.solvers.embedded import WARM_START, Embedded, load_casadi, start_bonmin
from carbonlot.solvers.external import External, family, open_solver
from carbonlot.solvers.nlp import Nlp

_DEFAULT_SOLVERS = {"enumerate": EMBEDDED_IPOPT, "minlp": EMBEDDED_BONMIN}
_CONTINUOUS_ONLY = (EMBEDDED_IPOPT, "cyipopt", "ipopt", "ipopt_v2", "pounce")

Backend = Embedded | External


def algorithm_of(embedded_name: str) -> str:
    return embedded_name.removeprefix("carbonlot.")


def refuse_integers(nlp: Nlp, name: str) -> None:
    if integers := [variable.name for variable in nlp.integers]:
        raise InputError(
            f"{name} cannot keep {', '.join(integers[:5])} whole; fix the value, or use "
            f"{option('method', 'minlp')} with a solver for integers such as {EMBEDDED_BONMIN}"
        )


class Route:
    """A solver that is known to be installed and to suit the method."""

    def __init__(self, method: str = "enumerate", solver: str | None = None, log: bool = False):
        if method not in _DEFAULT_SOLVERS:
            raise InputError(f"method must be enumerate or minlp, not {method!r}")
        if not (solver is None or isinstance(solver, str)):
            raise InputError('solver must be a name such as "cyipopt", or None for the default')
        self.method, self.name, self._log = method, solver or _DEFAULT_SOLVERS[method], log
        self._continuous_only = family(self.name) in _CONTINUOUS_ONLY
        if method == "minlp" and self._continuous_only:
            raise InputError(
                f"{self.name} cannot keep n whole; use {option('method', 'enumerate')} with it, "
                f"or leave out {option('solver')} to use Bonmin"
            )
        self._external = None
        if self.name in _DEFAULT_SOLVERS.values():
            load_casadi(algorithm_of(self.name))
            if method == "minlp":
                start_bonmin()
        else:
            self._external = open_solver(self.name)

    def backend(self, nlp: Nlp, warm: bool = False) -> Backend:
        if self._continuous_only:
            refuse_integers(nlp, self.name)
        if self._external is not None:
            return External(nlp, self.name, self._external, self._log)
        if nlp.integers:
            return Embedded(nlp, "bonmin", self._log)
        # With no integer left free, Bonmin would only call Ipopt.
        return Embedded(nlp, "ipopt", self._log, WARM_START if warm else None)
