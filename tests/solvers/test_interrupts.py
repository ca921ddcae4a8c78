"""Ctrl-C, pressed on a child process as a terminal would press it."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest
from solver_support import needs_bonmin

from carbonlot.interrupts import interruptible

pytestmark = pytest.mark.skipif(os.name == "nt", reason="they signal a process group")

# No whole numbers meet 2·(x1 + ... + x41) = 41, and branching takes for ever to find that out.
PROGRAM = """
import time, pyomo.environ as pyo, carbonlot as cl

endless = pyo.ConcreteModel()
endless.x = pyo.Var(range(41), within=pyo.Binary)
endless.odd = pyo.Constraint(expr=2 * sum(endless.x.values()) == 41)
endless.cost = pyo.Objective(expr=sum(x**2 for x in endless.x.values()))

def during():
    solver = pyo.SolverFactory("carbonlot.bonmin")
    solver.solve(endless, tee=True, options={"node_limit": 10**9})

def between():
    print("NLP0014I is how Bonmin's log would show that it is at work")
    time.sleep(60)

for wait in (between, during, between, during):
    try:
        wait()
    except KeyboardInterrupt:
        print("\\nstopped, then n =", cl.solve(cl.paper_example(), method="minlp").n)
"""

# The command as it is, but for a line on standard output whenever it calls a solver.
COMMAND = """
import sys
from carbonlot.cli import main
from carbonlot.solvers.embedded import Embedded

def announced(self, *arguments, solve=Embedded.solve):
    print("solving", file=sys.__stdout__)
    return solve(self, *arguments)

Embedded.solve = announced
main()
"""


@contextmanager
def started(program, *arguments, cwd=None):
    with subprocess.Popen(
        [sys.executable, "-u", "-c", program, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=cwd,
        start_new_session=True,
        # A shell that runs the tests in the background has them ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def read_until(child, start):
    return next(line for line in child.stdout if line.startswith(start))


def press_ctrl_c(child):
    os.killpg(child.pid, signal.SIGINT)


@needs_bonmin
def test_a_program_solves_again_after_ctrl_c_between_and_during_bonmin_solves():
    with started(PROGRAM) as child:
        for _ in range(4):
            read_until(child, "NLP0014I")
            press_ctrl_c(child)
            assert read_until(child, "stopped") == "stopped, then n = 8\n"
        assert child.wait(30) == 0


def test_ctrl_c_ends_a_command_with_130_and_no_file(either_method, tmp_path):
    line = f"sensitivity --method {either_method} --out x.csv"
    with started(COMMAND, *line.split(), cwd=tmp_path) as child:
        for _ in range(5):
            read_until(child, "solving")
        press_ctrl_c(child)
        _, errors = child.communicate(timeout=30)
    assert (child.returncode, list(tmp_path.iterdir())) == (130, [])
    assert "Traceback" not in errors


@pytest.mark.parametrize("instead", [None, TypeError])
def test_a_press_that_a_library_drops_or_disguises_still_stops_the_work(instead):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), interruptible():
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
            if instead:
                raise instead
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
