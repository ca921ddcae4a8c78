"""Shortages, calendars, trucks and several buyers, from the scenario to the proved plan."""

import json
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest

import carbonlot as cl
import random_check
from chain_search import search_chain
from oracle_model import Chain
from random_chains import draw_chain

CASES = json.loads((Path(__file__).parents[1] / "chain_cases.json").read_text("utf-8"))["scenarios"]
VALUES = {case["name"]: case["scenario"] for case in CASES}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_stored_case(case, either_method):
    scenario, best = cl.Scenario(**case["scenario"]), case["best"]
    if best is None:
        with pytest.raises(cl.InfeasibleError) as refusal:
            cl.solve(scenario, method=either_method)
        assert set(refusal.value.conflict) == {"truck_capacity_kg", "delivery_step_days"}
        return
    plan = cl.solve(scenario, method=either_method)
    assert plan.cost.total == pytest.approx(best["cost"], rel=1e-6)
    assert 0 <= plan.gap <= 1e-6
    assert plan.lower_bound <= best["cost"] * (1 + 5e-9)  # the stored cost has nine digits

    found = {key: getattr(plan, key) for key in ("T", "T_v1", "R", "oldest_days")} | {
        "vendor_cost": plan.cost.vendor,
        "emissions": plan.emissions.total,
        "vendor_stock": plan.stock.vendor,
    }
    assert found == pytest.approx({key: best[key] for key in found}, rel=1e-3)
    for buyer, stored in zip(plan.buyers, best["buyers"], strict=True):
        assert {key: getattr(buyer, key) for key in stored} == pytest.approx(stored, rel=1e-3)


@pytest.mark.parametrize("run", ["keys", "buyers"])
def test_a_sample_of_the_seeded_runs(run, either_method):
    assert random_check.main(["--runs", run, "--count", "2", "--methods", either_method]) == 0


def test_the_check_catches_a_false_proof_and_a_broken_key(monkeypatch):
    values = VALUES["paper, backorders"]
    best, plan = search_chain(values), cl.solve(cl.Scenario(**values))

    def fault(keys, **changes):
        monkeypatch.setattr(cl, "solve", lambda *_, **__: replace(plan, **changes))
        return random_check.check(values | keys, best, "enumerate", proved=True).fault

    assert fault({}) is None
    assert "no proof" in fault({}, gap=None)
    assert "proved only to" in fault({}, gap=2e-6)
    assert "is above" in fault({}, lower_bound=best.value * (1 + 1e-8))
    for key, limit in {
        "min_fill_rate": 0.8,
        "shelf_life_days": 29,
        "delivery_step_days": 1,
    }.items():
        assert f"breaks {key}" in fault({key: limit})


def assert_simulated_as_modelled(run):
    summary = run.summary
    assert summary["simulated"].tolist() == pytest.approx(summary["model"].tolist(), rel=1e-6)
    for simulated, planned in zip(run.buyers, run.plan.buyers, strict=True):
        assert astuple(simulated)[1:] == pytest.approx(astuple(planned)[1:], rel=1e-6)


def test_the_simulator_agrees_with_every_key_at_once():
    scenario = cl.Scenario(**VALUES["paper, weekly, up to 4 trucks"]).replace(
        backorder_cost=300,
        backorder_share=0.8,
        lost_sale_cost=4,
        min_fill_rate=0.85,
        buyer_deterioration_rate=0.6,
        shelf_life_days=25,
        production_kgco2=2,
        setup_kgco2=20_000,
        carbon_cap=1500,
        permit_buy_price=80,
    )
    run = cl.simulate(scenario)
    assert_simulated_as_modelled(run)
    assert run.violated == [] and run.oldest_days <= 25
    assert run.timetable["trucks"].max() == 2
    assert run.history["backlog"].max() == pytest.approx(0.8 * 0.15 * 500_000 * 7 / 365, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_the_simulator_agrees_with_up_to_five_buyers(seed):
    rng = np.random.default_rng(seed)
    values = draw_chain(rng, buyers=1 + seed % 5, limits=False)
    chain = Chain(values)
    n = rng.integers(1, 8, len(chain.buyers)).tolist()
    fill_rates = [rng.uniform(0.3, 1) if b["backorder_cost"] else 1.0 for b in chain.buyers]
    T = float(min(chain.longest_cycle(n), 1))
    while chain.outcome(n, T, fill_rates).use["production_rate"] > 1:
        T /= 2
    assert_simulated_as_modelled(cl.simulate(cl.Scenario(**values), n, T, fill_rate=fill_rates))


def test_a_simulation_has_a_column_for_each_buyer():
    run = cl.simulate(cl.Scenario(**VALUES["three depots"]), [2, 1, 1], 14 / 365)
    own = run.history[[f"buyer_stock: {name}" for name in ("North", "East", "Coast")]]
    assert own.max().tolist() == pytest.approx([buyer.Q for buyer in run.plan.buyers])
    assert own.sum(axis=1).tolist() == pytest.approx(run.history["buyer_stock"].tolist())
    assert run.timetable["buyer"].dropna().tolist() == ["North", "East", "Coast", "North"]
    json.dumps(run.to_dict(), allow_nan=False)


def test_two_equal_halves_cost_what_the_whole_does():
    whole = VALUES["paper, a fifth of shortages lost"] | {"buyer_deterioration_rate": 0.6}
    halved = ("demand", "order_cost", "receiving_cost", "trip_cost", "empty_fuel_l_per_km")
    half = {key: whole[key] / 2 for key in halved}
    halves = whole | {"buyers": [half | {"name": "East"}, half | {"name": "West"}]}
    one = cl.evaluate(cl.Scenario(**whole), 7, 0.08, fill_rate=0.85)
    two = cl.simulate(cl.Scenario(**halves), [7, 7], 0.08, fill_rate=0.85).plan
    assert two.cost.components == pytest.approx(one.cost.components, rel=1e-12)
    assert two.emissions.components == pytest.approx(one.emissions.components, rel=1e-12)


@pytest.mark.parametrize(
    "name", ["three depots, one with backorders and its own decay", "three depots, one truck each"]
)
def test_the_order_of_the_buyers_never_matters(name):
    def by_name(plan):
        return {buyer.name: (buyer.n, buyer.Q, buyer.fill_rate) for buyer in plan.buyers}

    values = VALUES[name]
    plan = cl.solve(cl.Scenario(**values))
    for order in ([2, 1, 0], [1, 2, 0]):
        other = cl.solve(cl.Scenario(**values | {"buyers": [values["buyers"][i] for i in order]}))
        assert other.cost.total == pytest.approx(plan.cost.total, rel=1e-9)
        for buyer, figures in by_name(other).items():
            assert figures == pytest.approx(by_name(plan)[buyer], rel=1e-6)
