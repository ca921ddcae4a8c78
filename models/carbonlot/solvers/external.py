"""Any other Pyomo solver: cyipopt, the ipopt and bonmin executables, and the rest."""

import contextlib
import io
import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import OptSolver

from carbonlot.errors import SolverError
from carbonlot.solvers.embedded import BONMIN_OPTIONS, IPOPT_OPTIONS, Options, Outcome
from carbonlot.solvers.nlp import Nlp
from carbonlot.solvers.tape import pyomo_function

_EXECUTABLES = (
    "put it on PATH; `conda install -c conda-forge ipopt coin-or-bonmin` fetches both ipopt and "
    "bonmin, and so do `pip install idaes-pse` and `idaes get-extensions`"
)
HOW_TO_GET = {
    "cyipopt": "it needs the system's Ipopt, `pip install cyipopt packaging` and Pyomo's "
    "PyNumero library; docs/solvers.md has the commands",
    "ipopt": _EXECUTABLES,
    "bonmin": _EXECUTABLES,
}
_OPTIONS: dict[str, Options] = {
    "cyipopt": IPOPT_OPTIONS | {"sb": "yes"},
    "ipopt": IPOPT_OPTIONS,
    "pounce": IPOPT_OPTIONS,
    "bonmin": IPOPT_OPTIONS | {f"bonmin.{name}": v for name, v in BONMIN_OPTIONS.items()},
}
# Pyomo reads their log through a pipe, which it cannot empty while they hold the interpreter.
_HANG_IN_PYOMO = ("scip_direct", "scip_persistent")
# The exit codes with which Linux, macOS and Windows report a shared library that is missing.
_LOADER_FAILED = (126, 127, -6, 0xC0000135)


def family(name: str) -> str:
    """A solver's name, whether it was given as such or as the path of an executable."""
    return Path(name).name.removesuffix(".exe")


def _find_executable(name: str) -> str | None:
    """On PATH, beside this Python, or where IDAES puts its solvers."""
    idaes = [Path.home() / ".idaes"]
    if "LOCALAPPDATA" in os.environ:
        idaes.insert(0, Path(os.environ["LOCALAPPDATA"]) / "idaes")
    if "IDAES_DATA" in os.environ:
        idaes.insert(0, Path(os.environ["IDAES_DATA"]))
    folders = [Path(sys.executable).parent, *(folder / "bin" for folder in idaes)]
    return shutil.which(name) or shutil.which(name, path=os.pathsep.join(map(str, folders)))


@contextlib.contextmanager
def _quiet(log: bool) -> Iterator[None]:
    sink = sys.stderr if log else io.StringIO()
    with LoggingIntercept(sink, "pyomo", logging.WARNING), contextlib.redirect_stdout(sink):
        yield


def _check_that_it_starts(executable: str) -> None:
    """Pyomo would only say that it is unavailable, and drop the system's reason."""
    try:
        done = subprocess.run(
            [executable, "-v"], stdin=subprocess.DEVNULL, capture_output=True, timeout=10
        )
    except subprocess.TimeoutExpired:
        return  # it started
    except OSError as error:
        reason = f"{error.strerror}; check that it was built for this system"
    else:
        if done.returncode not in _LOADER_FAILED:
            return
        said = " ".join(done.stderr.decode(errors="replace").split())
        reason = f"{said or f'exit code {done.returncode:#x}'}; install the library that it lacks"
    raise SolverError(f"{executable} is there, but does not start: {reason}")


def open_solver(name: str) -> OptSolver:
    """Pyomo's object for the solver, or a `SolverError` that says how to get it."""
    if name in _HANG_IN_PYOMO:
        raise SolverError(
            f"{name} is refused, because it hangs inside Pyomo on these models and ignores "
            "Ctrl-C; use the `scip` executable, or give SCIP the file from `carbonlot export`"
        )
    executable = None
    if name in ("ipopt", "bonmin") or name not in pyo.SolverFactory:
        executable = _find_executable(name)
    if executable and Path(options_file := f"{family(name)}.opt").is_file():
        logging.getLogger("carbonlot").warning(
            "%s may read its options from %s in this folder", family(name), options_file
        )
    with _quiet(log=False):
        try:
            if executable and name != "ipopt":
                solver = pyo.SolverFactory("asl", executable=executable, solver=family(name))
            else:
                solver = pyo.SolverFactory(name, **{"executable": executable} if executable else {})
            ready = bool(solver.available(exception_flag=False))
            if ready and name == "cyipopt":  # it claims to be available without this library
                from pyomo.contrib.pynumero.asl import AmplInterface

                ready = AmplInterface.available()
        except Exception:  # each of Pyomo's plugins has its own way to fail
            ready = False
    if executable and (name == "ipopt" or not ready):  # Pyomo calls any file named ipopt ready
        _check_that_it_starts(executable)
    if not ready:
        advice = HOW_TO_GET.get(name, "check the name; `carbonlot solvers` lists what works here")
        raise SolverError(f"the solver {name!r} is missing or does not start: {advice}")
    return solver


class External:
    """Hands the solver a scaled copy of the problem, made afresh for each call."""

    def __init__(self, nlp: Nlp, name: str, solver: OptSolver, log: bool) -> None:
        self.nlp, self._name, self._solver, self._log = nlp, name, solver, log

    def solve(self) -> Outcome:
        nlp = self.nlp
        scales = nlp.scales()
        (lbx, ubx), (lbg, ubg) = nlp.variable_bounds(), nlp.row_bounds()
        start = np.clip(nlp.point(), lbx, ubx)
        copy = pyo.ConcreteModel()
        copy.z = pyo.Var(range(len(start)))
        for j, scale in enumerate(scales.variables.tolist()):
            copy.z[j].domain = pyo.Integers if nlp.discrete[j] else pyo.Reals
            copy.z[j].bounds = float(lbx[j]) / scale, float(ubx[j]) / scale
            copy.z[j].set_value(float(start[j]) / scale, skip_validation=True)
            copy.z[j].stale = True  # until the solver loads a value
        free = (scale * copy.z[j] for j, scale in enumerate(scales.variables.tolist()))
        leaves = [
            next(free) if is_free else float(leaf.value)
            for leaf, is_free in zip(nlp.tape.leaves, nlp.is_free, strict=True)
        ]
        objective, *bodies = nlp.tape.run(leaves, pyomo_function)
        copy.objective = pyo.Objective(expr=objective / scales.objective)
        copy.rows = pyo.Constraint(range(len(bodies)))
        for i, (body, scale) in enumerate(zip(bodies, scales.rows.tolist(), strict=True)):
            if not pyo.is_fixed(body):  # the caller checks every row afterwards
                copy.rows[i] = (float(lbg[i]) / scale, body / scale, float(ubg[i]) / scale)

        options = _OPTIONS.get(family(self._name))
        try:
            with _quiet(self._log):
                results = self._solver.solve(
                    copy, tee=self._log, **{"options": dict(options)} if options else {}
                )
        except Exception as error:  # each of Pyomo's plugins has its own way to fail
            reason = " ".join(str(error).split())[:200] or type(error).__name__
            return Outcome(False, f"it crashed or gave no answer: {reason}")
        status = str(results.solver.termination_condition)
        if not pyo.check_optimal_termination(results):
            return Outcome(False, status)
        answer = np.array([z.value for z in copy.z.values()], dtype=float)
        if all(z.stale for z in copy.z.values()) or not np.isfinite(answer).all():
            return Outcome(False, "it claimed success but gave no usable values")
        nlp.move_to(np.clip(answer * scales.variables, lbx, ubx))
        return Outcome(True, status, scales=scales)
