import ast
import math
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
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

    assert printed[:, :4] == approx(table[["n", "T_v2", "T_v1", "T"]].to_numpy(float), abs=5.1e-6)
    costs = table[["buyer_cost", "vendor_cost", "cost"]].to_numpy()
    assert printed[:, 4:] == approx(costs, abs=0.51)
    assert list(names["costs"].values()) == approx(list(table["cost"]), rel=1e-9)
    assert "The best is n = 8, at 3,246,283" in out


def test_the_papers_model_is_short_and_takes_only_the_solver_from_the_package():
    source = (ROOT / "scripts" / "paper_model.py").read_text(encoding="utf-8")
    assert len(source.splitlines()) <= 80
    assert "carbonlot" not in {n.id for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Name)}
    assert "from carbonlot" not in source


@pytest.fixture
def class_set(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(students, *arguments):
        Path("names.txt").write_text("\n".join(students), encoding="utf-8")
        script("class_set.py", "names.txt", *arguments)

    return run


def test_each_student_gets_their_own_scenario_and_the_key_is_right(class_set):
    class_set(["Student 1", "", "Étudiant 2"], "--seed", 7, "--base", ROOT / "data/carbon_cap.toml")
    key = pd.read_csv("answer_key.csv")

    assert sorted(file.name for file in Path("handouts").iterdir()) == sorted(key["file"])
    assert (list(key["student"]), key["cost"].is_unique) == (["Student 1", "Étudiant 2"], True)
    for row in key.itertuples():
        scenario = cl.load_scenario(Path("handouts", row.file))
        assert scenario.name == row.student
        assert row.cost == approx(brute_force(scenario.to_dict()).value, rel=1e-7)


def test_a_scenario_depends_on_the_seed_and_not_on_the_rest_of_the_class(class_set):
    for folder, students, seed in [("a", ["A", "B"], 7), ("b", ["B"], 7), ("c", ["B"], 8)]:
        class_set(students, "--seed", seed, "--out", folder, "--key", f"{folder}.csv")
    a, b, c = (cl.load_scenario(f"{folder}/b.toml") for folder in "abc")
    assert a == b != c


@pytest.mark.parametrize(
    ("students", "key", "message"),
    [
        (["A"], "handouts/key.csv", "handed out"),
        (["A"], "names.txt", "exists"),
        (["A b", "a B"], "key.csv", "would share a_b.toml"),
        ([], "key.csv", "is empty"),
    ],
)
def test_a_class_set_that_would_go_wrong_writes_nothing(class_set, capsys, students, key, message):
    with pytest.raises(SystemExit, match="2"):
        class_set(students, "--seed", 1, "--key", key)
    assert message in capsys.readouterr().err
    assert [file.name for file in Path().iterdir()] == ["names.txt"]
