import ast
import math
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from solver_support import needs_bonmin

import carbonlot as cl
from brute_force import brute_force

ROOT = Path(__file__).parents[2]


@pytest.fixture
def script(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        names = runpy.run_path(str(ROOT / "scripts" / name), run_name="__main__")
        return capsys.readouterr().out, names

    return run


@needs_bonmin
def test_solve_minlp(script):
    assert "n = 8, T = 0.08590 years, cost = 3,246,283" in script("solve_minlp.py")[0]
    assert "n = 10," in script("solve_minlp.py", ROOT / "data" / "carbon_cap.toml")[0]


def test_cap_by_hand_gets_the_built_in_answer_both_ways(script):
    out, _ = script("cap_by_hand.py")
    assert out.count("n = 10, cost = 2,834,726.83, a tonne is worth 417.91") == 3


def test_refrigeration_finds_the_best_spend(script):
    out, names = script("refrigeration.py")
    plan, values = names["after"], names["scenario"].to_dict() | {"max_deliveries": 30}

    def cost(spend):
        saved = names["MOST_SAVED"] * (1 - math.exp(-spend / names["TYPICAL_SPEND"]))
        return spend + brute_force(values | {"storage_kwh_per_unit_year": 100 * (1 - saved)}).value

    spend = plan.variables["cooling"]
    assert plan.cost.total == approx(cost(spend), rel=1e-8)
    assert cost(spend) < min(cost(factor * spend) for factor in (0, 0.99, 1.01, 2))
    assert f"spend {spend:,.0f} a year" in out


def test_the_papers_model_on_one_screen_prints_the_packages_table(script, paper):
    out, names = script("paper_model.py")
    table = cl.enumerate_deliveries(paper, range(1, 26))
    printed = np.loadtxt(out.replace(",", "").splitlines()[1:-1])

    assert printed[:, :4] == approx(table[["n", "T_v2", "T_v1", "T"]].to_numpy(), abs=5.1e-6)
    costs = table[["buyer_cost", "vendor_cost", "cost"]].to_numpy()
    assert printed[:, 4:] == approx(costs, abs=0.51)
    assert list(names["costs"].values()) == approx(list(table["cost"]), rel=1e-9)
    assert "The best is n = 8, at 3,246,283" in out


def test_the_papers_model_is_short_and_takes_only_the_solver_from_the_package():
    source = (ROOT / "scripts" / "paper_model.py").read_text(encoding="utf-8")
    assert len(source.splitlines()) <= 80
    assert "carbonlot" not in {n.id for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Name)}
    assert "from carbonlot" not in source
