"""Ipopt and Bonmin as the CasADi wheel carries them. CasADi is used for nothing else."""

import contextlib
import io
import sys
import threading
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from carbonlot.errors import SolverError
from carbonlot.solvers.nlp import BROKEN, Floats, Nlp
from carbonlot.solvers.tape import Tape, is_smooth, name_of

# For a scaled problem that starts near its optimum. Bounds are all but hard, so that a plan does
# not overshoot a cap by Ipopt's usual 1e-8.
IPOPT_OPTIONS = {
    "tol": 1e-10,
    "acceptable_tol": 1e-8,
    "mu_init": 1e-4,
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    "bound_relax_factor": 1e-11,
    "max_iter": 300,
}
# For a start that the scan has put all but on the optimum: the barrier begins where it would end.
WARM_START = {"mu_init": 1e-9, "bound_mult_init_method": "mu-based"}
# B-BB stays the algorithm: the outer approximations assume convexity and report a wrong n as
# optimal. Without cutoff_decr = 0, a near-tie between two n goes to the first one found.
BONMIN_OPTIONS = {
    "algorithm": "B-BB",
    "cutoff_decr": 0.0,
    "num_resolve_at_root": 3,
    "node_limit": 10_000,  # a user's unbounded integer could otherwise be branched on for ever
}

_SUCCESS = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "SUCCESS")
_ONE_AT_A_TIME = threading.Lock()  # the solvers crash when threads share them


class Outcome(NamedTuple):
    """On success the variables hold the solution; on failure they are as they were."""

    solved: bool
    status: str
    duals: Floats | None = None  # change in the objective per unit rise of each row's bound


def load_casadi(algorithm: str) -> Any:
    """CasADi, once it is known to carry `algorithm` ("ipopt" or "bonmin")."""
    try:
        import casadi
    except (ImportError, OSError) as error:
        raise SolverError(
            f"the embedded solvers need casadi, which did not load ({error}); "
            "run `pip install casadi`, or see `carbonlot solvers` for other routes"
        ) from error
    with _ONE_AT_A_TIME, contextlib.redirect_stderr(io.StringIO()):
        if casadi.has_nlpsol(algorithm):
            return casadi
    raise SolverError(
        f"this casadi wheel has no {algorithm.title()} (the Linux aarch64 wheel lacks Bonmin); "
        "use --method enumerate, which gives the same plan, or an executable through --solver"
    )


def _refuse_what_casadi_cannot_take(nlp: Nlp) -> None:
    def unfit(tape: Tape) -> list[Any]:
        return [s.node for s in tape.steps if s.arithmetic is None and not is_smooth(s.node)]

    if not unfit(nlp.tape):
        return
    parts = [(f"constraint {row.name}", row.body) for row in nlp.rows]
    for where, expression in [*parts, ("the objective", nlp.objective)]:
        for node in unfit(Tape([expression]))[-1:]:
            raise SolverError(
                f"the embedded solvers cannot take {name_of(node)} in {where}; write it with "
                "smooth functions and extra variables (integer ones need method minlp), "
                "or choose another solver"
            )


class Embedded:
    """One built solver. Parameters, fixed variables and scales are inputs to each call."""

    def __init__(
        self, nlp: Nlp, algorithm: str, log: bool, options: Mapping[str, Any] | None = None
    ) -> None:
        casadi = load_casadi(algorithm)
        _refuse_what_casadi_cannot_take(nlp)
        self.nlp, self._log = nlp, log
        self._name = f"the embedded {algorithm.title()}"

        def function(node: Any) -> Callable[..., Any]:
            return getattr(casadi, node.getname())

        z = casadi.SX.sym("z", len(nlp.variables))
        given = casadi.SX.sym("given", len(nlp.is_free))  # a free leaf's scale, another's value
        size = casadi.SX.sym("size", 1 + len(nlp.rows))
        free = iter(z.elements())
        leaves = [
            value * next(free) if is_free else value
            for value, is_free in zip(given.elements(), nlp.is_free, strict=True)
        ]
        scaled = casadi.vertcat(*nlp.tape.run(leaves, function)) / size
        problem = {"x": z, "p": casadi.vertcat(given, size), "f": scaled[0], "g": scaled[1:, 0]}
        self._constant = ~np.array(casadi.which_depends(problem["g"], z, 1, True), dtype=bool)

        settings: dict[str, Any] = IPOPT_OPTIONS | {"sb": "yes", "print_level": 5 * log}
        common: dict[str, Any] = {
            "print_time": False,
            "calc_lam_p": False,
            "show_eval_warnings": False,
        }
        if algorithm == "bonmin":
            settings |= BONMIN_OPTIONS | {"print_level": 0, "tol": 1e-9}
            common["discrete"] = nlp.discrete.tolist()
        common[algorithm] = settings | dict(options or {})
        self._solver = self._guarded(lambda: casadi.nlpsol("solver", algorithm, problem, common))

    def _guarded(self, call: Callable[[], Any]) -> Any:
        # Bonmin's log options do not silence it, but CasADi prints through sys.stdout.
        sink = sys.stderr if self._log else io.StringIO()
        with _ONE_AT_A_TIME, contextlib.redirect_stdout(sink), contextlib.redirect_stderr(sink):
            try:
                return call()
            except RuntimeError as error:
                reason = str(error).strip().splitlines()[-1]
                if "KeyboardInterrupt" in str(error):
                    raise KeyboardInterrupt from None
                raise SolverError(f"{self._name} crashed: {reason}") from error

    def solve(self) -> Outcome:
        nlp = self.nlp
        scales = nlp.scales()
        given = np.array([leaf.value for leaf in nlp.tape.leaves], dtype=float)
        given[nlp.is_free] = scales.variables
        (lbx, ubx), (lbg, ubg) = nlp.variable_bounds(), nlp.row_bounds()
        if self._constant.any():  # Ipopt would count such an equality against its freedom
            met = self._constant & (nlp.excess(scales) <= BROKEN)
            lbg[met], ubg[met] = -np.inf, np.inf
        arguments = {
            "x0": nlp.point() / scales.variables,
            "p": np.concatenate([given, [scales.objective], scales.rows]),
            "lbx": lbx / scales.variables,
            "ubx": ubx / scales.variables,
            "lbg": lbg / scales.rows,
            "ubg": ubg / scales.rows,
        }
        answer = self._guarded(lambda: self._solver(**arguments))
        status = self._solver.stats()["return_status"]
        if status == "NonIpopt_Exception_Thrown":  # how Ipopt passes on Ctrl-C
            raise KeyboardInterrupt
        if status not in _SUCCESS:
            return Outcome(False, status)
        nlp.move_to(np.clip(answer["x"].full().ravel() * scales.variables, lbx, ubx))
        return Outcome(
            True, status, -answer["lam_g"].full().ravel() * scales.objective / scales.rows
        )
