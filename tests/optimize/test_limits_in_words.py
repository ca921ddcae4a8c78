"""What limits cost, and what an impossible request is told."""

from pathlib import Path

import pytest
from pytest import approx

import carbonlot as cl
from chain_search import search_chain

DATA = Path(__file__).parents[2] / "data"
DAIRY = {
    "demand": 3e6,
    "production_rate": 3e7,
    "deterioration_rate": 0.8,
    "setup_cost": 900,
    "receiving_cost": 40,
    "trip_cost": 250,
    "vendor_holding_cost": 0.14,
    "buyer_holding_cost": 0.2,
    "vendor_spoilage_cost": 0.55,
    "buyer_spoilage_cost": 0.8,
    "unit_weight_kg": 0.53,
    "formulation": "exact",
    "max_deliveries": 30,
}
TWO = [{"name": "North", "demand": 2e6}, {"name": "Coast", "demand": 3e5}]


def test_each_limit_costs_what_brute_force_saves_without_it():
    limits = {"truck_capacity_kg": 16_800, "shelf_life_days": 12, "delivery_step_days": 1}
    values = DAIRY | limits | {"buyer_storage_units": 1e6}
    plan = cl.solve(cl.Scenario(**values))
    without = {key: search_chain(values | {key: None}).value for key in plan.limit_costs}
    assert set(plan.limit_costs) == {*limits, "buyer_storage_units"}
    assert plan.limit_costs == approx(
        {k: plan.cost.total - v for k, v in without.items()}, abs=0.01
    )
    assert min(plan.limit_costs[key] for key in limits) > 100


def test_a_cap_that_forces_another_n_is_slack_but_not_free():
    plan = cl.solve(cl.load_scenario(DATA / "chilled_food.toml").replace(carbon_cap=226))
    assert plan.shadow_prices["carbon_cap"] == 0
    assert round(plan.limit_costs["carbon_cap"]) == 7239


def test_a_cut_is_a_cap_below_the_plan_with_no_cap(exact, either_method):
    cap = 0.9 * cl.solve(exact).emissions.total
    cut, capped = exact.replace(carbon_cut=0.1), exact.replace(carbon_cap=cap)
    assert cl.solve(cut, method=either_method).cost.total == approx(cl.solve(capped).cost.total)
    assert cl.build_model(cut).limit["carbon_cap"].value == approx(cap)
    assert cl.evaluate(cut, 11, 0.08).violated == ["carbon_cap"]


@pytest.mark.parametrize(
    ("changes", "conflict", "nearest"),
    [
        (
            {"truck_capacity_kg": 16_800, "delivery_step_days": 7},
            {"truck_capacity_kg", "delivery_step_days"},
            {"truck_capacity_kg": 30_730, "max_trucks": 2, "delivery_step_days": 3},
        ),
        (
            {"truck_capacity_kg": 16_800, "delivery_step_days": 7, "pack_units": 10_000},
            {"truck_capacity_kg", "delivery_step_days"},
            {"truck_capacity_kg": 31_800, "max_trucks": 2, "delivery_step_days": 3},
        ),
        (
            {"shelf_life_days": 5, "delivery_step_days": 7},
            {"shelf_life_days", "delivery_step_days"},
            {"shelf_life_days": 7.706, "delivery_step_days": 4},
        ),
        (
            {"buyers": TWO, "buyer_storage_units": 20_000, "delivery_step_days": 7},
            {"North.buyer_storage_units", "North.delivery_step_days"},
            {"North.buyer_storage_units": 38_660, "North.delivery_step_days": 3},
        ),
    ],
)
def test_an_impossible_request_names_the_nearest_values(changes, conflict, nearest, either_method):
    scenario = cl.Scenario(**DAIRY).replace(**changes)
    with pytest.raises(cl.InfeasibleError) as no:
        cl.solve(scenario, method=either_method)
    assert set(no.value.conflict) == conflict
    assert no.value.nearest == nearest
    for key, value in nearest.items():
        assert f"{key} = {value:,}" in str(no.value)
        assert cl.solve(scenario.replace(**{key: value})).gap <= 1e-6
        whole = "max_trucks" in key or "step" in key
        short = (value + 1 if "step" in key else value - 1) if whole else value * 0.999
        with pytest.raises(cl.InfeasibleError):
            cl.solve(scenario.replace(**{key: short}))


def test_a_cut_that_is_too_deep(exact):
    with pytest.raises(cl.InfeasibleError, match=r"Lower carbon_cut to 87\.8%") as no:
        cl.solve(exact.replace(carbon_cut=0.95))
    assert no.value.conflict == ("carbon_cut",)
    assert cl.solve(exact.replace(**no.value.nearest)).gap <= 1e-6


def test_the_most_deliveries_and_trucks_have_a_cost_too():
    values = DAIRY | {"truck_capacity_kg": 5000, "max_trucks": 2, "max_deliveries": 2}
    plan = cl.solve(cl.Scenario(**values))
    for key in ("max_deliveries", "max_trucks"):
        saving = plan.cost.total - search_chain(values | {key: 40}).value
        assert plan.limit_costs[key] == approx(saving) and saving > 100


def test_where_every_buyer_is_in_trouble_the_advice_is_for_all():
    scenario = cl.Scenario(**DAIRY).replace(
        buyers=TWO, delivery_step_days=7, truck_capacity_kg=2000
    )
    with pytest.raises(cl.InfeasibleError, match="nearest that would do") as no:
        cl.solve(scenario)
    assert "truck_capacity_kg" in no.value.nearest
    for key, value in no.value.nearest.items():
        assert cl.solve(scenario.replace(**{key: value})).gap <= 1e-6


def test_advice_that_ends_only_one_of_two_conflicts_says_so():
    limits = {"delivery_step_days": 1, "shelf_life_days": 0.5, "buyer_storage_units": 100}
    with pytest.raises(cl.InfeasibleError, match="Other limits conflict too"):
        cl.solve(cl.Scenario(**DAIRY, **limits))
    with pytest.raises(cl.InfeasibleError, match=r"Raise carbon_cap.*Other limits conflict too"):
        cl.solve(cl.Scenario(**DAIRY, **limits, setup_kgco2=1000, carbon_cap=1e-3))
