import math

import numpy as np
import pyomo.environ as pyo
import pytest

import carbonlot as cl
from random_scenarios import draw


def random_run(seed):
    rng = np.random.default_rng(seed)
    scenario = cl.Scenario(**draw(rng, "exact"))
    scenario = scenario.replace(theta=[0, 1e-9, 50, scenario.deterioration_rate][min(seed % 6, 3)])
    n = int(rng.integers(1, 30))
    most_decay = min(5, n * math.log(scenario.production_rate / scenario.demand))
    longest = min(2, most_decay / max(scenario.deterioration_rate, 1e-9))
    return scenario, cl.simulate(scenario, n, longest * 10 ** rng.uniform(-2, 0))


@pytest.mark.parametrize("seed", range(30))
def test_agrees_with_exact_and_conserves_units(seed):
    scenario, run = random_run(seed)
    plan = run.plan
    assert run.cost.total == pytest.approx(plan.cost.total, rel=1e-6)
    assert run.emissions.total == pytest.approx(plan.emissions.total, rel=1e-6)
    assert (run.Q, run.T_v1) == pytest.approx((plan.Q, plan.T_v1), rel=1e-6)
    sold, lost = scenario.demand * plan.T, (run.loss.vendor + run.loss.buyer) * plan.T
    assert run.R == pytest.approx(sold + lost, rel=1e-8)
    assert run.history[["vendor_stock", "buyer_stock"]].min(axis=None) >= -1e-8 * run.Q


def test_the_timetable_of_a_plan_worked_by_hand(classic):
    # 250 units a delivery take 250/3200 years to make, and last the buyer a quarter of a year.
    run = cl.simulate(classic, 2, 0.5)
    events = ["production starts", "delivery 1", "production stops", "delivery 2"]
    assert run.timetable["event"].tolist() == events
    years = np.array([0, 250 / 3200, 500 / 3200, 250 / 3200 + 0.25])
    assert run.timetable["day"].tolist() == pytest.approx(365 * years)
    assert run.timetable["units"].tolist() == pytest.approx([0, 250, 500, 250])


def test_the_history_is_one_whole_cycle_with_the_stated_averages(exact):
    run = cl.simulate(exact)
    day, history = run.history["day"], run.history
    assert (day.iloc[0], day.iloc[-1]) == pytest.approx((0, 365 * run.plan.T))
    assert history["buyer_stock"].iloc[0] == pytest.approx(history["buyer_stock"].iloc[-1])
    for party in ("vendor", "buyer"):
        average = np.trapezoid(history[f"{party}_stock"], day) / day.iloc[-1]
        assert average == pytest.approx(getattr(run.plan.stock, party), rel=1e-6)


def test_the_papers_plan_costs_a_tenth_more_than_it_says(paper):
    cost = cl.simulate(paper, 8, 0.0859095).summary.set_index("quantity").loc["cost"]
    assert (cost["simulated"], cost["model"]) == pytest.approx((2_846_395, 2_571_597), abs=1)


def test_says_when_an_approximate_plan_breaks_its_cap(paper):
    assert cl.simulate(paper.replace(carbon_cap=750)).violated == ["carbon_cap"]


@pytest.mark.parametrize("n", [1, 3])
def test_supply_fails_just_past_the_point_where_the_vendor_never_rests(exact, n):
    fast = exact.replace(theta=10)
    edge = n * math.log(4) / 10
    assert cl.simulate(fast, n, edge).T_v1 == pytest.approx(edge, rel=1e-6)
    with pytest.raises(cl.InfeasibleError, match="cannot be supplied"):
        cl.simulate(fast, n, 1.001 * edge)


@pytest.mark.parametrize("T", [20, 1e6])
def test_a_hopeless_plan_is_reported(exact, T):
    with pytest.raises(cl.InfeasibleError, match="cannot be supplied"):
        cl.simulate(exact.replace(theta=10), 1, T)


def test_a_users_cost_term_is_charged_on_the_simulated_stock(paper):
    def insurance(m):
        m.TC_E.expr += 2 * m.I_v
        m.short = pyo.Constraint(expr=m.T <= 0.05)

    run = cl.simulate(paper, customize=insurance)
    assert run.plan.T == pytest.approx(0.05)
    assert run.cost.other == pytest.approx(2 * run.stock.vendor)
    assert run.stock.vendor > 1.1 * run.plan.stock.vendor


def test_half_a_plan_is_refused(classic):
    with pytest.raises(cl.InputError, match="both n and the cycle"):
        cl.simulate(classic, n=3)
