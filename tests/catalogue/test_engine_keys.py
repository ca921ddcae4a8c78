"""The NumPy engine on rows with shortages, calendars, trucks, shelf lives and caps."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import carbonlot as cl
from carbonlot.search.rows import branching
from carbonlot.search.rows.quadratic import Programs, solve_programs
from chain_search import search_chain

CASES = json.loads((Path(__file__).parents[1] / "chain_cases.json").read_text())["scenarios"]


def row_of(scenario):
    return cl.solve_batch(pd.DataFrame({"demand": [scenario.demand]}), scenario).iloc[0]


def stated(scenario):
    return {key: value for key, value in scenario.to_dict().items() if value is not None}


def test_the_reference_cases_of_one_buyer():
    cases = [case for case in CASES if "buyers" not in case["scenario"]]
    plans = [cl.Scenario(**case["scenario"]) for case in cases]
    result = cl.solve_batch(pd.DataFrame(map(stated, plans)).drop(columns=["name", "currency"]))
    assert set(result["engine"]) == {"numpy"}
    for case, row in zip(cases, result.itertuples(), strict=True):
        if (best := case["best"]) is None:
            assert row.status == "infeasible"
            continue
        (buyer,) = best["buyers"]
        assert row.cost == pytest.approx(best["cost"], rel=1e-6)
        assert (row.n, row.trucks) == (buyer["n"], buyer["trucks"])
        found = (
            row.cycle_days / 365,
            row.interval_days * row.n / 365,
            row.fill_rate,
            row.oldest_days,
        )
        expected = best["T"], best["T"], buyer["fill_rate"], best["oldest_days"]
        assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"backorder_cost": 300, "backorder_share": 0, "lost_sale_cost": 4},
        {"backorder_cost": 100, "backorder_share": 0.5, "lost_sale_cost": 9, "shelf_life_days": 12},
        {"P": 505_000, "theta": 1, "h_v": 400, "h_b": 6, "d_cb": 60, "r_c": 5000}
        | {"buyer_deterioration_rate": 2},
        {"delivery_step_days": 7, "max_cycle_years": 14 / 365, "max_deliveries": 1},
        {"theta": 0, "delivery_step_days": 1, "truck_capacity_kg": 4 * 500_000 / 365},
    ],
    ids=[
        "selling almost nothing",
        "one delivery, and sales lost",
        "never resting",
        "a cycle of exactly two weeks at most",
        "a truck that takes exactly a day's sales",
    ],
)
def test_plans_on_an_edge_are_found(exact, changes):
    scenario = exact.replace(**changes)
    row, best = row_of(scenario), search_chain(stated(scenario))
    assert (row["engine"], [row["n"]]) == ("numpy", best.n)
    assert row["cost"] == pytest.approx(best.value, rel=1e-8)


def test_free_trucks_are_not_sent_half_empty(exact):
    row = row_of(exact.replace(t_f=0, c1=0, truck_capacity_kg=4000, max_trucks=50))
    assert row["trucks"] == np.ceil(4 * row["Q"] / 4000)


@pytest.mark.parametrize(
    "changes",
    [
        {"carbon_cap": 50},
        {"carbon_cut": 0.95},
        {"vendor_carbon_cap": 5, "shelf_life_days": 20},
        {"buyer_carbon_cap": 5, "delivery_step_days": 7},
        {"carbon_cap": 200, "permit_buy_price": 9, "vendor_carbon_cap": 5},
    ],
    ids=lambda changes: "+".join(changes),
)
def test_an_impossible_cap_is_told_with_the_least_emissions(exact, changes):
    scenario = exact.replace(**changes)
    with pytest.raises(cl.InfeasibleError) as refusal:
        cl.solve(scenario)
    row = row_of(scenario)
    assert (row["status"], row["engine"]) == ("infeasible", "numpy")
    assert f"under {refusal.value.least_emissions:.4g} t a year" in row["message"]


@pytest.mark.parametrize(
    "changes",
    [
        {"shelf_life_days": 5},
        {"truck_capacity_kg": 900, "max_trucks": 2},
        {"buyer_storage_units": 10},
        {"max_cycle_years": 0.01},
        {"production_rate": 500_100},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_limit_that_the_calendar_cannot_meet_is_named(exact, changes):
    row = row_of(exact.replace(delivery_step_days=7, **changes))
    assert (row["status"], row["engine"]) == ("infeasible", "numpy")
    assert f"meets {next(iter(changes))} and delivery_step_days together" in row["message"]


def test_a_search_that_does_not_converge_gives_no_plan_of_its_own(exact, monkeypatch):
    scenario = exact.replace(backorder_cost=300, carbon_cut=0.1)
    expected = row_of(scenario)
    monkeypatch.setattr(branching, "_MOST_STEPS", 1)
    row = row_of(scenario)
    assert (expected["engine"], row["engine"]) == ("numpy", "ipopt")
    assert row["cost"] == pytest.approx(expected["cost"], rel=1e-7)


def test_quadratic_programs_match_slsqp():
    rng, size, limits, count = np.random.default_rng(0), 3, 4, 60
    root = rng.normal(size=(size, size, count))
    programs = Programs(
        g=rng.normal(size=(size, count)),
        H=np.einsum("ikn,jkn->ijn", root, root) + 0.1 * np.eye(size)[..., None],
        c=rng.normal(size=(limits, count)),
        a=rng.normal(size=(limits, size, count)),
        penalty=rng.choice([0.3, 30], size=(limits, count)),
        low=-rng.uniform(0.1, 1, size=(size, count)),
        high=rng.uniform(0.1, 1, size=(size, count)),
    )
    ours = solve_programs(programs, np.full(count, 1e-9)).s
    for i in range(count):
        g, H, c, a, penalty, low, high = (part[..., i] for part in programs)
        # The amounts by which the constraints are broken are further variables.
        theirs = minimize(
            lambda x, g=g, H=H, w=penalty: g @ x[:3] + x[:3] @ H @ x[:3] / 2 + w @ x[3:],
            np.r_[np.zeros(size), c.clip(0)],
            bounds=[*zip(low, high, strict=True), *[(0, None)] * limits],
            constraints={"type": "ineq", "fun": lambda x, c=c, a=a: x[3:] - c - a @ x[:3]},
            options={"ftol": 1e-12},
        )
        assert ours[:, i] == pytest.approx(theirs.x[:3], abs=1e-4)
