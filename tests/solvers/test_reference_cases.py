import json
from pathlib import Path

import pytest
from pytest import approx

import carbonlot as cl
from brute_force import brute_force

REFERENCE = json.loads((Path(__file__).parents[1] / "reference_cases.json").read_text())
each_case = pytest.mark.parametrize(
    ("values", "expect"),
    [
        pytest.param(REFERENCE["bases"][c["base"]] | c["change"], c["expect"], id=c["name"])
        for c in REFERENCE["cases"]
    ],
)
HALF_A_LAST_DIGIT = {"n": 0, "T": 5.1e-8, "emissions": 5.1e-4}  # the others have two decimals


@each_case
def test_reference_case(values, expect, either_method):
    scenario = cl.Scenario(**values)
    try:
        plan = cl.solve(scenario, method=either_method)
    except cl.InfeasibleError as error:
        found = {"status": "infeasible", "least_emissions": error.least_emissions}
    else:
        found = plan.to_dict() | {
            "cost": plan.cost.total,
            "emissions": plan.emissions.total,
            "vendor_stock": plan.stock.vendor,
            "carbon_cap_shadow_price": plan.shadow_prices.get("carbon_cap"),
        }
    assert found["status"] == expect["status"]
    for key in expect.keys() - {"status"}:
        assert found[key] == approx(expect[key], rel=0, abs=HALF_A_LAST_DIGIT.get(key, 5.1e-3)), key


@each_case
def test_the_oracle_gives_the_reference_answer(values, expect):
    few = values | {"max_deliveries": 30}
    if expect["status"] == "optimal":
        best = brute_force(few)
        assert (best.n, round(best.value, 2)) == (expect["n"], expect["cost"])
        if "carbon_cap_shadow_price" in expect:
            caps = (values["carbon_cap"] + step for step in (-0.01, 0.01))
            tighter, looser = (brute_force(few | {"carbon_cap": cap}).value for cap in caps)
            assert round((tighter - looser) / 0.02, 2) == expect["carbon_cap_shadow_price"]
    else:
        assert brute_force(few) is None
        cleanest = brute_force(few | {"carbon_cap": None}, "emissions")
        assert round(cleanest.value, 2) == expect["least_emissions"]


def test_the_papers_example_as_printed(paper, either_method):
    plan = cl.solve(paper, method=either_method)
    assert (plan.n, round(plan.T, 5), round(plan.cost.total)) == (8, 0.08590, 3_246_283)
    assert round(plan.unit_consistent_cost) == 2_571_597
    assert "2,571,597" in plan.notes[0]


def test_the_papers_plan_is_costed_exactly(paper):
    plan = cl.solve(paper.replace(as_printed=False))
    assert round(plan.exact_cost) == 2_846_395
    assert 'formulation="exact"' in plan.warnings[0]
