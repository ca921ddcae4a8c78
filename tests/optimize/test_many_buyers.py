"""More than three buyers: the decomposition, and its way into `solve`."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import carbonlot as cl
from buyers_benchmark import depots
from carbonlot.optimize import many_buyers
from carbonlot.scenario import chain_of
from carbonlot.search.coupled import buyers as decomposition
from carbonlot.search.coupled.chain_parts import Question
from chain_search import search_chain
from many_buyers_check import (
    draw_few,
    draw_many,
    fault_against_brute_force,
    fault_in_plan,
    fault_with_many,
    search,
    when_run,
)
from oracle_model import Chain
from random_check import check


def values_of(scenario):
    return {key: value for key, value in scenario.to_dict().items() if value is not None}


@pytest.fixture(scope="module")
def four():
    return depots(4).replace(max_deliveries=4, truck_capacity_kg=None)


@pytest.fixture(scope="module")
def eight():
    return depots(8)


@pytest.mark.parametrize("index", [0, 1, 2, *range(4, 13)])
def test_every_key_against_brute_force(index):
    values, objective = draw_few(index, most_buyers=3)
    assert fault_against_brute_force(values, search(values, objective), objective) is None


@pytest.mark.parametrize("work", [1, 10_000, 25_000])
def test_a_search_that_is_cut_short_still_has_a_bound_that_holds(four, monkeypatch, work):
    values = values_of(four.replace(buyer_deterioration_rate=3, shelf_life_days=12))
    monkeypatch.setattr(decomposition, "_BUDGET", work)
    monkeypatch.setattr(decomposition, "_BUDGET_A_BUYER", 0)
    found = search(values)
    assert -math.inf < found.bound <= search_chain(values).value <= found.value * (1 + 1e-9)


@pytest.mark.parametrize("index", [0, 2, 3, 4, 20])
def test_a_hundred_buyers_come_within_a_thousandth(index):
    values = draw_many(np.random.default_rng([100, index]), 100)
    found = search(values)
    assert found.choices and fault_with_many(values, found) is None


def test_equal_buyers_may_be_treated_unequally():
    """Under this cap and calendar, some of them must take more deliveries, but not all."""
    same = [{"name": f"Depot {i}", "demand": 2e6, "trip_cost": 250} for i in range(40)]
    scenario = depots(40).replace(buyers=same, truck_capacity_kg=None, delivery_step_days=1)
    values = values_of(scenario)
    values["buyer_carbon_cap"] = 0.7 * float(when_run(values, search(values)).buyer_emissions)
    found = search(values)

    # Every plan in which the buyers use at most two numbers of deliveries.
    least, chain = math.inf, Chain(values)
    for days in range(10, 31):
        counts = [n for n in range(1, days + 1) if days % n == 0]
        for few, many in itertools.combinations(counts, 2):
            n = np.where(np.arange(40)[:, None] < np.arange(41), few, many)
            plans = chain.outcome(list(n), days / 365)
            least = min(least, plans.cost[plans.use["buyer_carbon_cap"] <= 1].min(initial=math.inf))
    assert len({choice["n"] for choice in found.choices}) == 2
    assert (found.bound, found.value) == approx((least, least), rel=1e-6)
    assert fault_in_plan(values, found) is None


def test_the_order_of_the_buyers_changes_nothing():
    scenario = depots(30).replace(**{"Depot 2.backorder_cost": 2, "Depot 3.max_trucks": 3})
    forwards = decomposition.decompose(Question(chain_of(scenario)), 1e-2)
    turned = scenario.replace(buyers=scenario.buyers[::-1])
    backwards = decomposition.decompose(Question(chain_of(turned)), 1e-2)
    assert forwards == backwards._replace(choices=backwards.choices[::-1])


@pytest.mark.parametrize(
    "changes",
    [
        {"carbon_cap": 110, "permit_buy_price": 4000, "permit_sell_price": 100},
        {"truck_capacity_kg": 9000, "max_trucks": 2, "pack_units": 960},
        {"Depot 1.delivery_step_days": 2, "Depot 2.delivery_step_days": 3},
        {"Depot 4.backorder_cost": 1, "shelf_life_days": 14},
    ],
)
def test_solve_reaches_the_brute_force_optimum(four, either_method, changes):
    values = values_of(four.replace(**changes))
    assert check(values, search_chain(values), either_method, proved=True).fault is None


def test_a_frontier_keeps_to_its_caps(four):
    table = cl.frontier(four, points=3)
    cap, cost = table.loc[1, ["carbon_cap", "cost"]]
    assert cost == approx(search_chain(values_of(four) | {"carbon_cap": cap}).value, rel=1e-6)
    least = search_chain(values_of(four), "emissions").value
    assert table["emissions"].iloc[-1] == approx(least, rel=1e-5)


def test_what_a_cap_and_another_delivery_are_worth(four):
    tight = four.replace(max_deliveries=2)
    free = search_chain(values_of(tight)).value
    more = search_chain(values_of(four.replace(max_deliveries=3))).value
    assert cl.solve(tight).shadow_prices["max_deliveries"] == approx(free - more, abs=1e-6 * free)
    capped = cl.solve(tight.replace(carbon_cut=0.02))
    assert capped.policy_cost == approx(capped.cost.total - free, abs=1e-6 * free)


def test_changed_parameters_and_bounds_keep_the_proof(eight):
    def customize(m):
        m.s = 20_000
        m.buyer["Depot 2"].n.setub(2)

    plan = cl.solve(eight, customize=customize)
    same = cl.solve(eight.replace(setup_cost=20_000, **{"Depot 2.max_deliveries": 2}))
    assert plan.cost.total == approx(same.cost.total) and plan.gap <= 1e-6


def test_a_constraint_that_the_search_leaves_out_is_met_with_an_honest_gap(eight):
    def customize(m):
        m.short_runs = pyo.Constraint(expr=m.R <= 150_000)

    plan, free = cl.solve(eight, customize=customize), cl.solve(eight)
    assert plan.R <= 150_000.01 < free.R
    assert plan.lower_bound == approx(free.lower_bound) and plan.gap > 1e-3
    assert [note.code for note in plan.notes] == ["loose_bound"]


@pytest.mark.parametrize(
    "customize",
    [
        lambda m: cl.add_term(m, "vendor_rebate", cost=-0.1 * m.R),
        lambda m: m.buyer["Depot 1"].t_f.set_value(-10),
    ],
)
def test_a_changed_cost_has_no_bound(eight, customize):
    plan = cl.solve(eight, customize=customize)
    assert plan.lower_bound is None and [note.code for note in plan.notes] == ["unproved"]


def test_a_constraint_between_a_few_buyers_is_searched_in_full(four):
    def customize(m):
        m.together = pyo.Constraint(expr=sum(buyer.n for buyer in m.buyer.values()) <= 4)

    plan = cl.solve(four, customize=customize)
    assert plan.cost.total == approx(search_chain(values_of(four) | {"max_deliveries": 1}).value)
    assert plan.gap <= 1e-6


@pytest.mark.parametrize(
    ("changes", "keys"),
    [
        (
            {"truck_capacity_kg": None, "Depot 3.truck_capacity_kg": 500},
            {"Depot 3.truck_capacity_kg", "Depot 3.max_trucks"},
        ),
        ({"truck_capacity_kg": 6000}, {"truck_capacity_kg", "max_trucks"}),
    ],
)
def test_the_nearest_values_do_and_slightly_tighter_ones_do_not(eight, changes, keys):
    weekly = eight.replace(delivery_step_days=7).replace(**changes)
    with pytest.raises(cl.InfeasibleError, match=r"Depot \d.truck_capacity_kg") as error:
        cl.solve(weekly)
    assert keys <= error.value.nearest.keys()
    for key in keys:
        value = error.value.nearest[key]
        tighter = value - 1 if key.endswith("max_trucks") else value * 0.998
        assert search(values_of(weekly.replace(**{key: value}))).choices
        assert search(values_of(weekly.replace(**{key: tighter}))).bound == math.inf


def test_a_cap_just_above_the_least_emissions_can_be_met():
    small_trucks = depots(12).replace(truck_capacity_kg=2000)
    least = search(values_of(small_trucks), "emissions").value
    assert search(values_of(small_trucks.replace(carbon_cap=least * 1.0001))).choices
    assert search(values_of(small_trucks.replace(carbon_cap=least * 0.9999))).bound == math.inf


def test_the_end_of_a_frontier_is_found_where_only_dear_plans_meet_the_cap():
    values = values_of(depots(60).replace(truck_capacity_kg=5000, max_trucks=4))
    values["carbon_cap"] = search(values, "emissions").value * (1 + 1e-6)
    found = search(values)
    assert found.choices and fault_with_many(values, found) is None


def test_too_many_fill_rates_for_the_solver_are_held(four, monkeypatch):
    monkeypatch.setattr(many_buyers, "MOST_FREE_FILL_RATES", 1)
    short = four.replace(**{"Depot 1.backorder_cost": 2, "Depot 2.backorder_cost": 1})
    plan = cl.solve(short)
    assert plan.cost.total == approx(search_chain(values_of(short)).value, rel=1e-6)
    assert "fill_rates_held" in [note.code for note in plan.notes]


def test_no_plan_is_not_called_infeasible_without_proof(eight, monkeypatch):
    monkeypatch.setattr(decomposition, "_BUDGET", 0)
    monkeypatch.setattr(decomposition, "_BUDGET_A_BUYER", 0)
    with pytest.raises(cl.SolverError, match="neither is it proved"):
        cl.solve(eight)


@pytest.mark.parametrize("either_method", ["minlp"], indirect=True)
def test_bonmin_declines_what_would_take_hours(either_method):
    with pytest.raises(cl.InputError, match=r"16 buyers have 32 numbers.*enumerate"):
        cl.solve(depots(16).replace(max_trucks=2), method=either_method)


def test_the_model_of_a_thousand_buyers_can_be_built():
    """Pyomo nests a sum of parameters, and a thousand levels would overflow Python's stack."""
    scenario = depots(1000).replace(truck_capacity_kg=None)
    assert pyo.value(cl.build_model(scenario).D) == approx(scenario.demand)
