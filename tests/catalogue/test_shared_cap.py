import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import carbonlot as cl
from conftest import DATA
from oracle_model import Chain
from random_scenarios import draw


@pytest.fixture(scope="module")
def items():
    return pd.read_csv(DATA / "items.csv", header=1).drop(columns=["code", "group"])


def scenario_of(row):
    return cl.Scenario(**row.dropna().to_dict())


def least_total(items):
    with pytest.raises(cl.InfeasibleError) as refusal:
        cl.solve_batch(items, shared_cap=0)
    return refusal.value.least_emissions


def cap_between(items, share):
    """A cap that asks for this share of the largest possible cut."""
    most = cl.solve_batch(items)["emissions"].sum()
    return most - share * (most - least_total(items))


def joint_minlp(items, cap):
    """The least cost, from one Pyomo model with a block for each item."""
    bonmin = pyo.SolverFactory("carbonlot.bonmin")
    if not bonmin.available():
        pytest.skip("this platform's casadi wheel has no Bonmin")
    joint = pyo.ConcreteModel()
    parts = [cl.build_model(scenario_of(row)) for _, row in items.iterrows()]
    for i, part in enumerate(parts):
        part.TC_E.deactivate()
        joint.add_component(f"item{i}", part)
    joint.cap = pyo.Constraint(expr=sum(part.emissions for part in parts) <= cap)
    joint.cost = pyo.Objective(expr=sum(part.TC_E.expr for part in parts))
    pyo.assert_optimal_termination(bonmin.solve(joint))
    return pyo.value(joint.cost)


@pytest.mark.parametrize("share", [0.2, 0.5, 0.8])
@pytest.mark.parametrize("rows", [[0, 11], [3, 24, 41], [5, 17, 33, 46], [7, 7, 7]], ids=str)
def test_small_tables_match_one_joint_minlp(items, rows, share):
    table = items.iloc[rows]
    cap = cap_between(table, share)
    result = cl.solve_batch(table, shared_cap=cap)
    summary = result.attrs["shared_cap"]
    assert result["emissions"].sum() <= cap
    assert summary["cost"] == pytest.approx(joint_minlp(table, cap), rel=1e-6)
    assert 0 <= summary["gap"] <= 1e-6


@pytest.mark.parametrize("formulation", ["exact", "misra"])
@pytest.mark.parametrize("cap", [800, 750, 600, 400, 150])
def test_one_item_gets_the_plan_of_its_own_cap(exact, formulation, cap):
    scenario = exact.replace(formulation=formulation)
    row = cl.solve_batch(pd.DataFrame(index=[0]), scenario, shared_cap=cap).iloc[0]
    plan = cl.solve(scenario.replace(carbon_cap=cap))
    assert row["n"] == plan.n
    assert row["cost"] == pytest.approx(plan.cost.total, rel=1e-7)


@pytest.mark.parametrize("share", [1e-9, 0.01, 0.5, 0.99])
def test_the_cap_is_met_and_used_up(items, share):
    mixed = items.assign(formulation=["exact", "misra"] * 25)
    cap = cap_between(mixed, share)
    result, free = cl.solve_batch(mixed, shared_cap=cap), cl.solve_batch(mixed)
    summary = result.attrs["shared_cap"]
    assert cap * (1 - 1e-6) < sum(result["emissions"]) <= cap
    assert summary["emissions"] == result["emissions"].sum()
    assert summary["uncapped_cost"] == free["cost"].sum()
    assert summary["cost"] == result["cost"].sum()
    assert 0 <= summary["gap"] < 1e-6
    assert result["uncapped_emissions"].equals(free["emissions"])
    assert result["emissions_cut"].equals(free["emissions"] - result["emissions"])


def test_a_large_jump_in_one_items_n_leaves_no_gap(items):
    """At this cap's price one item leaps by many tonnes, and the others must make up for it."""
    assert cl.solve_batch(items, shared_cap=3400).attrs["shared_cap"]["gap"] <= 1e-6


def test_the_price_is_the_least_extra_tax_that_meets_the_cap(items):
    cap = cap_between(items, 0.5)
    price = cl.solve_batch(items, shared_cap=cap).attrs["shared_cap"]["price"]
    lower, higher = (
        cl.solve_batch(items.assign(carbon_tax=items["carbon_tax"] + price * factor))
        for factor in (0.999, 1.001)
    )
    assert higher["emissions"].sum() < cap < lower["emissions"].sum()


def test_costs_leave_out_the_internal_price(items):
    row = cl.solve_batch(items, shared_cap=cap_between(items, 0.5)).iloc[3]
    plan = cl.evaluate(scenario_of(items.iloc[3]), n=row["n"], T=row["T"])
    assert row["cost"] == pytest.approx(plan.cost.total, rel=1e-12)


def test_identical_items_split_between_two_plans(exact):
    """All copies change n at the same price, so no price alone can use up the cap."""
    taxed = cl.solve_batch(pd.DataFrame({"carbon_tax": np.linspace(60, 2000, 2000)}), exact)
    jump = taxed["emissions"].diff().idxmin()
    cap = 3000 * taxed["emissions"][[jump - 1, jump]].mean()
    result = cl.solve_batch(pd.DataFrame(index=range(3000)), exact, shared_cap=cap)
    assert result["n"].nunique() == 2
    assert result["emissions"].sum() <= cap
    assert result.attrs["shared_cap"]["gap"] <= 1e-6


def test_a_slack_cap_changes_nothing(items):
    free = cl.solve_batch(items)
    result = cl.solve_batch(items, shared_cap=free["emissions"].sum())
    pd.testing.assert_frame_equal(result[free.columns], free, check_exact=True)
    assert (result.attrs["shared_cap"]["price"], result.attrs["shared_cap"]["gap"]) == (0, 0)


def test_an_impossible_cap_names_a_least_total_that_can_be_reached(items):
    table = items.iloc[[1, 22]]
    alone = 0
    for _, row in table.iterrows():
        with pytest.raises(cl.InfeasibleError) as refusal:
            cl.solve(scenario_of(row).replace(carbon_cap=0))
        alone += refusal.value.least_emissions
    least = least_total(table)
    assert least == pytest.approx(alone, rel=1e-7)
    assert cl.solve_batch(table, shared_cap=least)["emissions"].sum() <= least
    with pytest.raises(cl.InfeasibleError, match=f"under {least:.4g} t a year; .* is 1"):
        cl.solve_batch(table, shared_cap=1)


def test_items_that_emit_nothing_keep_their_plans(exact):
    table = pd.DataFrame({"V": [0, 2.6], "w": [0, 100], "v_de": [0, 4], "b_de": [0, 5]})
    result = cl.solve_batch(table, exact, shared_cap=500)
    assert result["cost"][0] == pytest.approx(cl.solve_batch(table, exact)["cost"][0], rel=1e-12)
    assert result["emissions"][1] == pytest.approx(500)


def test_bad_rows_are_left_out_and_counted(items):
    good = items[:5]
    cap = cap_between(good, 0.5)
    result = cl.solve_batch(pd.concat([good, items[5:6].assign(demand=-1)]), shared_cap=cap)
    assert list(result["status"]) == ["optimal"] * 5 + ["invalid"]
    assert "not counted under the shared cap" in result["message"][5]
    assert result.attrs["shared_cap"]["rows_left_out"] == 1
    assert result["cost"][:5].equals(cl.solve_batch(good, shared_cap=cap)["cost"])


def test_a_shared_cut_is_a_cap_below_the_free_total(items):
    free = cl.solve_batch(items[:5])["emissions"].sum()
    expected = cl.solve_batch(items[:5], shared_cap=0.95 * free)
    for cut in (0.05, "5%"):
        pd.testing.assert_frame_equal(cl.solve_batch(items[:5], shared_cut=cut), expected)


@pytest.mark.parametrize(
    "keys",
    [
        {"backorder_cost": 300, "shelf_life_days": 25},
        {"delivery_step_days": 1, "backorder_cost": 300},
        {"truck_capacity_kg": 6000, "max_trucks": 4, "buyer_carbon_cap": 110},
    ],
    ids=lambda keys: "+".join(keys),
)
def test_one_item_with_other_keys_gets_the_plan_of_its_own_cap(exact, keys):
    scenario = exact.replace(**keys)
    result = cl.solve_batch(pd.DataFrame({"demand": [scenario.demand]}), scenario, shared_cut=0.15)
    plan = cl.solve(scenario.replace(carbon_cap=result.attrs["shared_cap"]["cap"]))
    assert result["cost"][0] == pytest.approx(plan.cost.total, rel=1e-7)
    assert result.attrs["shared_cap"]["lower_bound"] <= plan.cost.total * (1 + 1e-8)


def test_items_on_whole_days_match_every_combination_of_plans(exact):
    """On a calendar an item has few plans, so all pairs of them can be listed."""
    base = exact.replace(delivery_step_days=1, max_deliveries=12, shelf_life_days=40).to_dict()
    rows = [{"demand": 5e5, "carbon_cap": 700.0}, {"demand": 2e5, "carbon_cap": None}]
    costs, tonnes = [], []
    for row in rows:
        n, days = (grid.ravel() for grid in np.mgrid[1:13, 1:41].astype(float))
        values = {key: value for key, value in (base | row).items() if value is not None}
        plans = Chain(values).outcome([n], n * days / 365)
        allowed = np.all([share <= 1 for share in plans.use.values()], axis=0)
        costs.append(plans.cost[allowed])
        tonnes.append(plans.emissions[allowed])
    for cut in (0.03, 0.2, 0.45):
        result = cl.solve_batch(pd.DataFrame(rows), base, shared_cut=cut)
        fits = np.add.outer(*tonnes) <= result.attrs["shared_cap"]["cap"]
        assert result["cost"].sum() == pytest.approx(np.add.outer(*costs)[fits].min(), rel=1e-9)
        assert result.attrs["shared_cap"]["gap"] <= 1e-6


def test_each_price_that_is_tried_is_told_to_progress(items):
    calls = []
    cl.solve_batch(items[:3], shared_cut=0.05, progress=lambda *call: calls.append(call))
    assert calls.count((3, 3)) > 3
    assert all(done <= total for done, total in calls)


def test_no_item_is_cut_while_its_uncapped_plan_would_fit():
    rng = np.random.default_rng(11)  # two items, of which one is concave and leaves a wide gap
    formulations = rng.choice(["misra", "exact"], 2)
    items = pd.DataFrame(draw(rng, name) | {"max_deliveries": 12} for name in formulations)
    for share in (0.1, 0.3, 0.5, 0.7):
        cap = cap_between(items, share)
        plans = cl.solve_batch(items, shared_cap=cap)
        slack, cuts = cap - plans["emissions"].sum(), plans["emissions_cut"]
        assert slack >= 0 and (cuts[cuts > 1e-6] > slack).all()
