"""Seeded scenarios keep the costs, bounds, gaps and conflicts that were recorded for them."""

import json
from pathlib import Path

import pyomo.environ as pyo
import pytest
import recorded_extensions
from pytest import approx

import carbonlot as cl

CASES = json.loads(Path(__file__).with_name("recorded_plans.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_recorded_result_stands(case):
    scenario, then = cl.Scenario(**case["scenario"]), case["result"]
    if "conflict" in then:
        with pytest.raises(cl.InfeasibleError) as no:
            cl.solve(scenario)
        assert list(no.value.conflict) == then["conflict"]
        assert no.value.least_emissions == approx(then["least_emissions"], rel=1e-6)
        assert then["nearest"].items() <= no.value.nearest.items()
        return

    method = case.get("method", "enumerate")
    if method == "minlp" and not pyo.SolverFactory("carbonlot.bonmin").available():
        pytest.skip("this platform's casadi wheel has no Bonmin")
    customize = getattr(recorded_extensions, case.get("customize", ""), None)
    plan = cl.solve(scenario, customize=customize, method=method)
    noise = 1e-7 * abs(then["cost"])
    assert ([buyer.n for buyer in plan.buyers], plan.binding) == (then["n"], then["binding"])
    assert plan.cost.total == approx(then["cost"], rel=1e-8)
    assert (plan.gap is None) == (then["gap"] is None)
    if plan.gap is not None:
        assert plan.lower_bound == approx(then["lower_bound"], abs=2 * noise)
        assert plan.gap == approx(then["gap"], abs=2e-7)
    assert (plan.policy_cost or 0) == approx(then["policy_cost"] or 0, abs=noise)
    priced = {name: plan.limit_costs.get(name) for name in then["limit_costs"]}
    assert priced == approx(then["limit_costs"], abs=noise)
