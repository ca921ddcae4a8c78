"""The bound holds, closes, and is never claimed where it does not hold."""

import math
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import carbonlot as cl
from brute_force import brute_force, outcome
from carbonlot.optimize import bounding
from carbonlot.optimize.problem import Problem
from carbonlot.solvers.embedded import Embedded
from chain_search import search_chain
from oracle_model import Chain
from random_check import RUNS, scenario_values

DATA = Path(__file__).parents[2] / "data"


def bound_of(values, tolerance=2e-7):
    return bounding.interval_bound(Problem.of(cl.Scenario(**values)), tolerance).value


def codes(findings):
    return [finding.code for finding in findings]


@pytest.mark.parametrize("run", [*RUNS, "keys", "buyers"])
@pytest.mark.parametrize("index", range(4))
def test_the_bound_is_just_under_brute_force(run, index):
    values = scenario_values(run, index, seed=7)
    best = brute_force(values) if run in RUNS else search_chain(values)
    if best is None:
        assert bound_of(values) == math.inf
        return
    size = abs(best.value)
    assert best.value - 1e-6 * size <= bound_of(values) <= best.value + 1e-10 * size
    assert bound_of(values, tolerance=0.05) <= best.value + 1e-10 * size


@pytest.mark.parametrize("budget", [1, 300, 600])
def test_a_search_that_is_cut_short_gives_an_honest_gap(exact, monkeypatch, budget):
    monkeypatch.setattr(bounding, "BOX_BUDGET", budget)
    scenario = exact.replace(backorder_cost=300)
    plan = cl.solve(scenario)
    assert codes(plan.notes) == ["loose_bound"]
    assert plan.lower_bound < 2_744_009.67 <= plan.cost.total + 0.01
    assert plan.gap == approx(1 - plan.lower_bound / plan.cost.total) and plan.gap > 1e-6


def test_a_wrong_incumbent_is_not_certified(exact):
    """Ipopt is started in the wrong one of two valleys, and rightly calls its floor optimal."""

    def rebate(m):
        m.TC_E.expr -= 4e5 * pyo.exp(-(((m.T - 0.05) / 0.002) ** 2))

    m = cl.build_model(exact, n=11)
    rebate(m)
    local = cl.read_plan(m, pyo.SolverFactory("carbonlot.ipopt").solve(m))
    T = np.linspace(0.04, 0.06, 200_001)
    true = outcome(exact.to_dict(), 11, T)["cost"] - 4e5 * np.exp(-(((T - 0.05) / 0.002) ** 2))
    assert local.cost.total == approx(2_817_642.56) and true.min() < 2_800_000
    assert local.lower_bound == approx(true.min(), rel=1e-6) and local.lower_bound <= true.min()
    assert local.gap > 0.01 and codes(local.notes) == ["loose_bound"]


def test_a_dip_narrower_than_any_grid_is_found(exact, either_method):
    def rebate(m):
        m.TC_E.expr -= 1e6 * pyo.exp(-(((m.T - 0.0613) / 1e-4) ** 2))

    plan = cl.solve(exact, customize=rebate, method=either_method)
    assert plan.T == approx(0.0613, abs=1e-6) and plan.gap <= 1e-6


def test_enumeration_solves_only_the_n_that_could_win(exact, monkeypatch):
    tried, solve = [], Embedded.solve

    def counted(self, *arguments):
        tried.append(next(leaf.value for leaf in self.nlp.tape.leaves if leaf.name == "n"))
        return solve(self, *arguments)

    def effort(m):
        m.x = pyo.Var(bounds=(0.1, 10))
        m.TC_E.expr += 3e4 * m.x + 12e4 / m.x

    monkeypatch.setattr(Embedded, "solve", counted)
    assert cl.solve(exact, customize=effort).gap <= 1e-6
    assert tried == [11]


def test_a_near_tie_goes_to_the_cheaper_n(classic, either_method):
    # n = 5 and n = 6 tie where setup_cost / receiving_cost = 5 × 6 × 2.75 / 3.5.
    tie = 25 * 30 * 2.75 / 3.5
    for factor, n in ((1 - 1e-6, 5), (1 + 1e-6, 6)):
        assert cl.solve(classic.replace(setup_cost=tie * factor), method=either_method).n == n


def efforts(count, bounds=(0.1, 10)):
    def customize(m):
        m.x = pyo.Var(range(count), bounds=bounds, initialize=1)
        m.TC_E.expr += sum(30 * x + 120 / x for x in m.x.values())  # each adds 120 at x = 2

    return customize


def test_three_added_variables_are_covered(classic, either_method):
    plan = cl.solve(classic, customize=efforts(3), method=either_method)
    assert plan.lower_bound <= 1903.286631 + 360 == approx(plan.cost.total)
    assert plan.gap <= 1e-6 and plan.notes == []


@pytest.mark.parametrize(
    ("customize", "why"),
    [
        (efforts(4), "covers 3 added variables, not 4"),
        (efforts(1, (0.1, None)), "upper bound on x[0]"),
        (lambda m: m.domain.deactivate(), "changes the domain"),
    ],
)
def test_beyond_the_proof_a_plan_says_why(classic, customize, why):
    plan = cl.solve(classic.replace(max_deliveries=8), customize=customize)
    assert (plan.n, plan.lower_bound, plan.gap) == (5, None, None)
    assert codes(plan.notes) == ["unproved"] and why in plan.notes[0]


@pytest.mark.parametrize(
    "customize",
    [
        lambda m: m.permits_bought.setub(50),
        lambda m: setattr(m, "budget", pyo.Constraint(expr=m.permit_cost <= 4000)),
        lambda m: setattr(m, "batch", pyo.Constraint(expr=m.R == 30_000)),
        lambda m: m.cycle_time.set_value(m.T_v1 + m.T_v2 + 0.01 == m.T),
        lambda m: m.T_v1.fix(0.01),
    ],
    ids=["bound on permits", "budget for permits", "equation", "rewritten link", "fixed time"],
)
def test_users_constraints_are_covered(exact, customize):
    traded = exact.replace(carbon_cap=600, permit_buy_price=80, permit_sell_price=60)
    assert cl.solve(traded, customize=customize).gap <= 1e-6


def test_a_given_plan_is_measured_against_the_same_bound(exact):
    plan = cl.evaluate(exact, 8, 0.0859095)
    assert plan.lower_bound == plan.best.lower_bound
    assert plan.gap == approx(1 - 2_817_643 / 2_846_395, abs=1e-6)


def test_three_buyers_with_fast_decay_and_a_line_that_is_nearly_full():
    """The terms of the vendor's stock cancel fifty times over here."""
    values = scenario_values("buyers", 33, seed=1)
    plan = cl.solve(cl.Scenario(**values).replace(max_deliveries=500))
    counts, rates = zip(*((buyer.n, buyer.fill_rate) for buyer in plan.buyers), strict=True)
    assert plan.cost.total == approx(float(Chain(values).outcome(counts, plan.T, rates).cost))
    assert plan.gap <= 1e-6


def test_three_buyers_with_fill_rates_on_their_floor():
    depots = cl.load_scenario(DATA / "three_depots.toml")
    shortages = {"backorder_cost": 2, "backorder_share": 0.9, "lost_sale_cost": 1}
    limits = {"min_fill_rate": 0.5, "shelf_life_days": 14, "max_trucks": 3, "carbon_cut": 0.1}
    assert cl.solve(depots.replace(**shortages, **limits, buyer_deterioration_rate=2)).gap <= 1e-6


def cheaper_setups(m):
    """Porteus' investment, whose cost has a pole at the variable's lower bound."""
    m.setup = pyo.Var(bounds=(0, 1e5), initialize=5e4)
    cl.set_input(m, "setup_cost", m.setup)
    cl.add_term(m, "vendor_investment", cost=3e5 * pyo.log(1e5 / m.setup))


def undefined_for_small_loads(m):
    m.TC_v.expr += 1e4 * pyo.log(m.Q - 4500) ** 2


@pytest.mark.parametrize(
    "customize", [cheaper_setups, undefined_for_small_loads, lambda m: m.T.setlb(0)]
)
def test_a_pole_at_the_edge_of_the_range(exact, customize):
    assert cl.solve(exact, customize=customize).gap <= 1e-6
