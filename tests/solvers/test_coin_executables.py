"""COIN-OR's own `ipopt` and `bonmin` programs, wherever they are on PATH."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from pytest import approx

import carbonlot as cl
import random_check
from carbonlot.cli import main

DATA = Path(__file__).parents[2] / "data"
pytestmark = pytest.mark.skipif(
    not (shutil.which("ipopt") and shutil.which("bonmin")),
    reason="there are no ipopt and bonmin executables; docs/solvers.md says how to get them",
)


@pytest.mark.parametrize(
    ("solver", "method"), [("ipopt", "enumerate"), ("bonmin", "enumerate"), ("bonmin", "minlp")]
)
def test_a_capped_plan_and_its_shadow_price(exact, solver, method):
    plan = cl.solve(exact.replace(carbon_cap=750), solver=solver, method=method)
    assert (plan.solver, plan.n, plan.cost.total) == (solver, 10, approx(2_834_726.83, rel=1e-8))
    assert plan.shadow_prices["carbon_cap"] == approx(417.91, abs=0.01)


def test_a_polish_that_breaks_a_link_does_not_replace_a_good_answer():
    """On a calendar only the two links are left to polish, and Bonmin 1.8.9 meets one loosely."""
    scenario = "--runs keys --first 28 --count 1"
    assert random_check.main(f"{scenario} --methods minlp --solver bonmin".split()) == 0


@pytest.mark.parametrize("name", ["carbon_cap", "dairy", "three_depots"])
def test_bonmin_solves_an_exported_file_to_the_proved_cost(name, tmp_path):
    source = DATA / f"{name}.toml"
    with pytest.raises(SystemExit, match="0"):
        main(["export", str(source), "--out", str(tmp_path / "model.nl")])
    log = subprocess.check_output(["bonmin", "model.nl", "-AMPL"], cwd=tmp_path, text=True)
    cost = float(re.search(r"best objective ([\d.]+)", log)[1])
    assert cost == approx(cl.solve(cl.load_scenario(source)).cost.total, rel=1e-6)
