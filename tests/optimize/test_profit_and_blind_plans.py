"""A model with revenue is a profit, and a blind plan heeds none of the user's carbon policy."""

import pyomo.environ as pyo
import pytest
from pytest import approx

import carbonlot as cl
from carbonlot.optimize.blind import load_blind_plan
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.solve import prepare
from carbonlot.solvers.routes import Route


def test_revenue_makes_a_profit(classic):
    def sales(m):
        cl.add_term(m, "buyer_sales", revenue=10 * m.D, cost=2 * m.D)
        cl.set_input(m, "demand", 500)

    plan, plain = cl.solve(classic, customize=sales), cl.solve(classic.replace(demand=500))
    assert plan.revenue == {"buyer_sales": 5000}
    assert plan.profit == approx(4000 - plain.cost.total) == -plan.cost.total
    assert plan.profit <= -plan.lower_bound <= plan.profit * (1 + 1e-6)
    assert (plain.profit, plain.revenue) == (None, {})


def own_cap(m):
    m.my_cap = pyo.Constraint(expr=m.emissions <= 750)


def tiered_tax(m):
    m.above = pyo.Var([500, 700], bounds=(0, 5000))
    m.tier = pyo.Constraint([500, 700], rule=lambda m, t: m.above[t] >= m.emissions - t)
    cl.add_term(m, "vendor_tiers", cost=300 * m.above[500] + 600 * m.above[700])


def levy(m):
    m.squared = pyo.Expression(expr=m.emissions**2)
    cl.add_term(m, "vendor_levy", cost=m.squared)


def added_to_the_total(m):
    m.TC_E.expr += 400 * m.emissions


def cap_on_a_source(m):
    m.cold_store = pyo.Constraint(expr=m.emission_term["vendor_storage"] <= 300)
    m.budget = pyo.Constraint(expr=m.TC_v <= 1e9)


def blind_plan(scenario, customize):
    problem = prepare(scenario, Route(), customize)
    findings = load_blind_plan(problem, customize)
    return Reader(problem).plan("optimal"), {each.code: each.keys for each in findings}


@pytest.mark.parametrize(
    ("customize", "dropped", "charge"),
    [
        (own_cap, ("my_cap",), lambda e: 0),
        (tiered_tax, ("tier", "vendor_tiers"), lambda e: 300 * (e - 500) + 600 * (e - 700)),
        (levy, ("vendor_levy",), lambda e: e**2),
        (added_to_the_total, ("the charge in TC_E",), lambda e: 400 * e),
        (cap_on_a_source, ("cold_store",), lambda e: 0),
    ],
)
def test_a_blind_plan_drops_the_users_policy_and_still_pays_it(exact, customize, dropped, charge):
    untaxed = cl.solve(exact.replace(carbon_tax=0))
    tonnes = untaxed.emissions.total
    plan, findings = blind_plan(exact, customize)
    assert (plan.n, plan.emissions.total) == (untaxed.n, approx(tonnes))
    assert plan.cost.total == approx(untaxed.cost.total + 61.8 * tonnes + charge(tonnes))
    assert findings == {"blind_dropped": dropped}


def test_a_decision_that_stands_in_a_carbon_rule_keeps_its_revenue(classic):
    def priced(m):
        m.price = pyo.Var(bounds=(5, 19), initialize=10)
        cl.set_input(m, "demand", m.D * (2 - m.price / 10))
        cl.add_term(m, "buyer_sales", revenue=m.price * m.D)

    def capped(m):
        priced(m)
        m.per_unit = pyo.Constraint(expr=m.emissions <= 0.002 * m.D)

    scenario = classic.replace(setup_kgco2=2000, max_deliveries=8)
    plan, findings = blind_plan(scenario, capped)
    assert findings == {"blind_dropped": ("per_unit",)}
    assert plan.profit == approx(cl.solve(scenario, customize=priced).profit)


def test_an_objective_in_tonnes_is_named_as_unclear(exact):
    findings = blind_plan(exact, lambda m: m.TC_E.set_value(m.emissions))[1]
    assert findings == {"blind_unclear": ("TC_E",)}


def test_a_rule_in_the_users_own_tonnes_is_named_as_unclear(exact):
    def by_hand(m):
        m.store = pyo.Constraint(expr=m.w * m.E * m.I_v / 1000 <= 300)

    assert blind_plan(exact, by_hand)[1] == {"blind_unclear": ("store",)}
