"""The studies with shortages, calendars, trucks and several buyers, against the oracle."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import carbonlot as cl
from carbonlot.optimize.solve import prepare
from carbonlot.solvers.routes import Route
from carbonlot.studies.given import Given, as_meant
from chain_search import search_chain
from oracle_model import Chain

DATA = Path(__file__).parents[2] / "data"
BUYERS = [
    {"name": "North", "demand": 3e5, "distance_km": 60, "backorder_cost": 300},
    {"name": "East", "demand": 2e5, "truck_capacity_kg": 9000, "max_trucks": 3},
]


@pytest.fixture(scope="module")
def two(exact):
    return exact.replace(buyers=BUYERS, max_deliveries=12)


def values_of(scenario):
    return {key: value for key, value in scenario.to_dict().items() if value is not None}


def test_a_given_plan_for_two_buyers(two):
    plan = cl.evaluate(two, [6, 4], 0.08, fill_rate=0.8)
    really = Chain(values_of(two)).outcome([6, 4], 0.08, [0.8, 1])
    assert plan.cost.total == approx(float(really.cost), rel=1e-12)
    assert [(b.n, b.fill_rate, b.trucks) for b in plan.buyers] == [(6, 0.8, 1), (4, 1, 2)]
    assert plan.oldest_days == approx(float(really.oldest_days))
    assert (plan.n, plan.Q) == (10, approx(sum(b.n * b.Q for b in plan.buyers) / 10))


def test_a_fill_rate_that_is_left_out_is_set_at_its_best(two):
    rates = np.linspace(0, 1, 20_001)
    costs = Chain(values_of(two)).outcome([6, 4], 0.08, [rates, 1]).cost
    assert cl.evaluate(two, [6, 4], 0.08).cost.total == approx(costs.min(), rel=1e-9)


def test_what_a_given_plan_breaks_names_the_buyer(two):
    weekly = two.replace(**{"North.delivery_step_days": 7, "North.min_fill_rate": 0.9})
    plan = cl.evaluate(weekly, [6, 1], 0.08, fill_rate=0.8)
    broken = {"North.delivery_step_days", "North.min_fill_rate", "East.truck_capacity_kg"}
    assert set(plan.violated) == broken and plan.buyers[1].trucks == 3


@pytest.mark.parametrize(
    ("n", "fill_rate", "words"),
    [
        (4, None, "2 numbers, one for each buyer"),
        ([4, 0], None, "whole number"),
        ([4, 4], 1.5, "share from 0 to 1"),
        ([4, 4], [0.9, 0.9], "East does not allow"),
    ],
)
def test_bad_plans(two, n, fill_rate, words):
    with pytest.raises(cl.InputError, match=words):
        cl.evaluate(two, n, 0.08, fill_rate=fill_rate)


def test_separate_batches_and_who_gains(two):
    table = cl.compare(two)
    alone = [search_chain(values_of(two) | {"buyers": [buyer]}).value for buyer in BUYERS]
    assert table["decision"].tolist() == ["integrated", "separate", "carbon_blind"]
    assert table["cost"][:2].tolist() == approx([search_chain(values_of(two)).value, sum(alone)])
    gains = {entry["party"]: entry["gain"] for entry in table.attrs["gains"]}
    assert list(gains) == ["vendor", "North", "East"]
    assert sum(gains.values()) == approx(table["cost"][1] - table["cost"][0])
    assert [entry["row"] for entry in table.attrs["buyers"]] == [0, 0, 1, 1, 2, 2]


def test_separate_batches_decline_a_customize(two):
    separate = cl.compare(two, customize=lambda m: m.T.setub(0.05)).iloc[1]
    assert np.isnan(separate["cost"]) and "customize" in separate["warnings"]


def test_table_1_says_what_to_use_for_several_buyers(two):
    with pytest.raises(cl.InputError, match=r"several buyers.*evaluate"):
        cl.enumerate_deliveries(two)


def test_table_1_chooses_the_trucks_and_the_interval_for_each_n(exact, either_method):
    weekly = exact.replace(delivery_step_days=7, truck_capacity_kg=20_000, max_trucks=4)
    table = cl.enumerate_deliveries(weekly, [1, 4], method=either_method)
    assert (table["T"] * 365).tolist() == approx([14, 28])
    assert table["cost"][1] == approx(3_003_239.25)


@pytest.mark.parametrize(
    ("vary", "changed"),
    [("North.demand", {"North.demand": 3.6e5}), ("distance_km", {"d": 120, "North.d": 72})],
)
def test_a_sweep_reaches_one_buyer_or_all(two, vary, changed):
    row = cl.sensitivity(two, vary, steps=[20]).iloc[0]
    assert row["cost"] == approx(search_chain(values_of(two.replace(**changed))).value)


def test_the_cost_of_keeping_the_calendar(exact):
    limited = exact.replace(truck_capacity_kg=14_000, backorder_cost=300)
    best = cl.solve(limited)
    table = cl.sensitivity(limited, "demand", steps=[-20, 0, 20])
    for row in table.itertuples():
        chain = Chain(values_of(limited) | {"demand": row.value})
        kept = chain.outcome([best.n], best.T, [best.buyers[0].fill_rate])
        assert row.cost_kept == approx(float(kept.cost), rel=1e-12)
    assert table["kept_breaks"].tolist() == ["", "", "truck_capacity_kg"]


def test_a_frontier_for_two_buyers(two):
    row = cl.frontier(two, 3).iloc[1]
    capped = search_chain(values_of(two) | {"carbon_cap": row["carbon_cap"]})
    assert row["cost"] == approx(capped.value, rel=1e-7)


def test_the_frontiers_curve_shows_the_jumps():
    scenario = cl.load_scenario(DATA / "chilled_food.toml").replace(carbon_cap=None)
    curve = cl.frontier(scenario).attrs["curve"]
    cheapest = curve[-1][1]
    assert [cost for cap, cost, _ in curve if cap <= 226][-1] - cheapest == approx(7239, abs=1)
    for cap, cost, n in curve[:: len(curve) // 6]:
        plan = cl.solve(scenario.replace(carbon_cap=cap * (1 + 1e-9)))
        assert (n, cost) == (plan.n, approx(plan.cost.total, rel=1e-5))


def test_a_rounded_cycle_is_taken_as_meant_only_if_rounding_breaks_a_limit(exact):
    capped = exact.replace(carbon_cap=751)
    best = cl.solve(capped)
    rounded, half = round(best.T * 365, 1) / 365, 0.05 / 365
    assert cl.evaluate(capped, best.n, rounded).violated == ["carbon_cap"]
    problem = prepare(capped, Route())
    meant = as_meant(problem, Given([best.n], rounded, None), half, 0)
    assert meant == ([best.n], approx(best.T), None)
    for typed in (rounded + 2 * half, rounded - 2 * half):
        assert as_meant(problem, Given([best.n], typed, None), half, 0) is None
