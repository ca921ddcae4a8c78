from dataclasses import replace

import pytest
from solver_support import own_offsets

import carbonlot as cl
import random_check
from brute_force import brute_force
from random_check import RUNS, check, scenario_values


@pytest.mark.parametrize("run", RUNS)
def test_a_sample_of_each_run(run, either_method):
    assert random_check.main(["--runs", run, "--count", "3", "--methods", either_method]) == 0


@pytest.mark.parametrize(
    ("run", "index"),
    [
        pytest.param("misra-caps", 25, id="selling only, with a dip just under the cap"),
        pytest.param("misra-caps", 191, id="one permit price"),
        pytest.param("exact-caps", 64, id="one permit price, exact"),
    ],
)
def test_hard_scenario(run, index, either_method):
    values = scenario_values(run, index)
    assert check(values, brute_force(values), either_method)[0] is None


@pytest.mark.parametrize("index", range(3))
def test_a_model_that_the_scan_cannot_see_whole(index, either_method, monkeypatch):
    """An extra variable sends even the question of feasibility to the solver."""
    solve = cl.solve

    def with_a_variable(scenario, **route):
        return solve(scenario, customize=lambda m: own_offsets(m, cap=1e9), **route)

    monkeypatch.setattr(cl, "solve", with_a_variable)
    values = scenario_values("exact-caps", index) | {"max_deliveries": 6}
    assert check(values, brute_force(values), either_method)[0] is None


def test_the_check_catches_each_kind_of_miss(exact, monkeypatch, capsys):
    values = {key: value for key, value in exact.to_dict().items() if value is not None}
    best, plan = brute_force(values), cl.solve(exact)
    assert "falsely infeasible" in check(values | {"carbon_cap": 50}, best, "enumerate")[0]

    monkeypatch.setattr(cl, "solve", lambda *_, **__: plan)
    assert "false plan" in check(values, None, "enumerate")[0]
    assert "breaks carbon_cap" in check(values | {"carbon_cap": 800}, best, "enumerate")[0]
    monkeypatch.setattr(cl, "solve", lambda *_, **__: replace(plan, n=12))
    assert "away from" in check(values, best, "enumerate")[0]
    assert random_check.main(["--runs", "misra", "--count", "1"]) == 1
    assert "MISS misra #0" in capsys.readouterr().out


def test_a_best_plan_that_serves_nobody(either_method):
    """Every sale is cheaper lost, so nothing is made, and the mass balance reads 0 = 0."""
    values = scenario_values("keys", 25)
    plan = cl.solve(cl.Scenario(**values), method=either_method)
    assert plan.buyers[0].lost_sales == pytest.approx(values["demand"])
    assert plan.gap <= 1e-6


def test_packs_need_no_weight_without_a_truck_limit(classic):
    assert cl.solve(classic.replace(pack_units=30)).n == 5
