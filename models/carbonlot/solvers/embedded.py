"""Ipopt and Bonmin as the CasADi wheel carries them. CasADi is used for nothing else."""

import contextlib
import io
import pickle
import re
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, TextIO

import numpy as np
import pyomo.environ as pyo

from carbonlot.arrays import Floats
from carbonlot.errors import SolverError
from carbonlot.findings import option
from carbonlot.interrupts import interruptible
from carbonlot.solvers import bonmin
from carbonlot.solvers.answer import answer_of
from carbonlot.solvers.nlp import BROKEN, Nlp, Scales
from carbonlot.solvers.streams import printing_to

if TYPE_CHECKING:
    import casadi

Options = Mapping[str, float | str]

# For a scaled problem that starts near its optimum. Bounds are all but hard, so that a plan does
# not overshoot a cap by Ipopt's usual 1e-8.
IPOPT_OPTIONS: dict[str, float | str] = {
    "tol": 1e-10,
    "acceptable_tol": 1e-8,
    "mu_init": 1e-4,
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    "bound_relax_factor": 1e-11,
    "max_iter": 300,
}
# For a start that is all but on the optimum.
WARM_START: Options = {
    "mu_init": 1e-11,  # the barrier begins where it would end
    "bound_mult_init_method": "mu-based",
    "min_refinement_steps": 0,  # a step is solved for again only if its residual asks for that
}
# B-BB stays the algorithm: the outer approximations assume convexity and report a wrong n as
# optimal. Without cutoff_decr = 0, a near-tie between two n goes to the first one found.
BONMIN_OPTIONS: dict[str, float | str] = {
    "algorithm": "B-BB",
    "cutoff_decr": 0.0,
    "num_resolve_at_root": 3,
    "node_limit": 10_000,  # a user's unbounded integer could otherwise be branched on for ever
}
_WHEEL_OPTIONS: dict[str, float | str] = {
    "sb": "yes",  # no banner
    "mumps_pivot_order": 0,  # never METIS, whose licence restricts commercial use
    "option_file_name": "",  # an ipopt.opt in the working folder was meant for another program
}
_CASADI_OPTIONS: dict[str, object] = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,  # only calc_lam_p would use it, and it is slow to build
}

_SUCCESS = ("Solve_Succeeded", "Solved_To_Acceptable_Level", "SUCCESS")
_ONE_AT_A_TIME = threading.Lock()  # the solvers crash when threads share them


class Outcome(NamedTuple):
    """On success the variables hold the solution; on failure they are as they were."""

    solved: bool
    status: str
    duals: Floats | None = None  # change in the objective per unit rise of each row's bound
    scales: Scales | None = None  # those that the solver worked in


def load_casadi(algorithm: str) -> ModuleType:
    """CasADi, once it is known to carry `algorithm` ("ipopt" or "bonmin")."""
    try:
        import casadi
    except (ImportError, OSError) as error:
        raise SolverError(
            f"the embedded solvers need casadi, which did not load ({error}); "
            "run `pip install casadi`, or see `carbonlot solvers` for other routes"
        ) from error
    with _ONE_AT_A_TIME, printing_to(io.StringIO()):
        if casadi.has_nlpsol(algorithm):
            return casadi
    raise SolverError(
        f"this casadi wheel has no {algorithm.title()} (the Linux aarch64 wheel lacks Bonmin); "
        f"use {option('method', 'enumerate')}, which gives the same plan, or name an executable "
        f"with {option('solver')}"
    )


def start_bonmin() -> None:
    """Let Bonmin's process load while the model is being built."""
    with _ONE_AT_A_TIME:
        bonmin.start()


class Embedded:
    """One built solver. Parameters, fixed variables and scales are inputs to each call."""

    def __init__(self, nlp: Nlp, algorithm: str, log: bool, options: Options | None = None) -> None:
        casadi = load_casadi(algorithm)
        from carbonlot.solvers.symbols import scaled_problem  # only now is CasADi known to load

        self.nlp, self._algorithm, self._log = nlp, algorithm, log
        settings = IPOPT_OPTIONS | _WHEEL_OPTIONS | {"print_level": 5 if log else 0}
        if algorithm == "bonmin":
            settings |= BONMIN_OPTIONS | {"print_level": 0, "tol": 1e-9}
        everything = _CASADI_OPTIONS | {algorithm: settings | dict(options or {})}
        with self._guarded():
            problem = scaled_problem(nlp)
            self._constant = ~np.array(problem.which_depends("x", ["g"], 1, True), dtype=bool)
            if algorithm == "bonmin":
                everything["discrete"] = nlp.discrete.tolist()
                self._for_bonmin = pickle.dumps((problem, everything))
            else:
                self._ipopt = casadi.nlpsol("solver", "ipopt", problem, everything)
                nlp.fast_jacobian = _jacobian_from(self._ipopt)

    @contextlib.contextmanager
    def _guarded(self, log_to: TextIO | None = None) -> Iterator[TextIO]:
        """Take turns, send what CasADi prints to the log, and put its errors in our terms."""
        log = log_to or (sys.stderr if self._log else io.StringIO())
        with _ONE_AT_A_TIME, printing_to(log):
            try:
                with interruptible():
                    yield log
            except RuntimeError as error:
                reason = re.sub(r"^\S+:\d+: ", "", str(error).strip().splitlines()[-1])
                raise SolverError(
                    f"the embedded {self._algorithm.title()} crashed: {reason}"
                ) from error

    def solve(self, scales: Scales | None = None, log_to: TextIO | None = None) -> Outcome:
        """Solve from the present point, by default with scales that suit it."""
        nlp = self.nlp
        scales = scales or nlp.recent_scales()
        (lbx, ubx), (lbg, ubg) = nlp.variable_bounds(), nlp.row_bounds()
        if self._constant.any():  # Ipopt would count such an equality against its freedom
            met = self._constant & (nlp.excess(scales) <= BROKEN)
            lbg[met], ubg[met] = -np.inf, np.inf
        arguments = {
            "x0": nlp.point() / scales.variables,
            "p": _inputs(nlp, scales),
            "lbx": lbx / scales.variables,
            "ubx": ubx / scales.variables,
            "lbg": lbg / scales.rows,
            "ubg": ubg / scales.rows,
        }
        with self._guarded(log_to) as log:
            if self._algorithm == "bonmin":
                answer = bonmin.solve(self._for_bonmin, arguments, log)
            else:
                answer = answer_of(self._ipopt, arguments)
        if answer.status not in _SUCCESS:
            return Outcome(False, answer.status)
        nlp.move_to(np.clip(answer.point * scales.variables, lbx, ubx))
        duals = -answer.multipliers * scales.objective / scales.rows
        return Outcome(True, answer.status, duals, scales)


def _inputs(nlp: Nlp, scales: Scales) -> Floats:
    """The input `p` of `scaled_problem`."""
    given = nlp.tape.present_values()
    given[nlp.is_free] = scales.variables
    fixed = [float(pyo.value(part)) for part in nlp.fixed_parts]
    return np.concatenate([given, fixed, [scales.objective], scales.rows])


def _jacobian_from(ipopt: "casadi.Function") -> Callable[[Nlp], tuple[Floats, Floats]]:
    """Reuse the derivatives that were built for Ipopt: they run far faster than the tape."""
    of_objective, of_rows = ipopt.get_function("nlp_grad_f"), ipopt.get_function("nlp_jac_g")

    def jacobian(nlp: Nlp) -> tuple[Floats, Floats]:
        x, p = nlp.point(), _inputs(nlp, nlp.natural_units())
        with interruptible():
            (f, gradient), (g, slopes) = of_objective(x, p), of_rows(x, p)
            return np.append(f.full(), g.full()), np.vstack([gradient.full().T, slopes.full()])

    return jacobian
