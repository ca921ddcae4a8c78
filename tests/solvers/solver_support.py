"""What the solver tests share: the routes, which of them are installed, and a user's own model."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

import carbonlot as cl
from carbonlot.solvers.external import open_solver


def needs(solver, reason=None):
    """Skip without this solver, unless CARBONLOT_TEST_ALL_SOLVERS says that it must be there."""
    try:
        open_solver(solver)
    except cl.SolverError as error:
        optional = "CARBONLOT_TEST_ALL_SOLVERS" not in os.environ
        return pytest.mark.skipif(optional, reason=reason or str(error))
    return pytest.mark.skipif(False, reason="it is installed")


needs_cyipopt = needs("cyipopt")
needs_pounce = needs("pounce", "no solver executable to test with; `pip install pyomo-pounce`")
needs_bonmin = pytest.mark.skipif(
    not pyo.SolverFactory("carbonlot.bonmin").available(),
    reason="this casadi wheel has no Bonmin, as on Linux aarch64",
)

ENUMERATE = pytest.param({}, id="enumerate")
MINLP = pytest.param({"method": "minlp"}, id="minlp", marks=needs_bonmin)
CYIPOPT = pytest.param({"solver": "cyipopt"}, id="cyipopt", marks=needs_cyipopt)
POUNCE = pytest.param({"solver": "pounce"}, id="pounce", marks=needs_pounce)
POUNCE_PATH = Path(shutil.which("pounce") or Path(sys.executable).with_name("pounce"))


def run_python(*arguments):
    """What a fresh interpreter prints on standard output."""
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def own_offsets(m, cap=600, price=80):
    """Offsets written as a user's variable, so that the built-in policy gives the answer."""
    m.offsets = pyo.Var(bounds=(0, None), initialize=0)
    m.own_cap = pyo.Constraint(expr=m.emissions - m.offsets <= cap)
    m.TC_E.expr += price * m.offsets
