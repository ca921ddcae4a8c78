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


def added_to_the_permits(m):
    m.permit_cost.expr += 400 * m.emissions


def in_an_objective_of_ones_own(m):
    added_to_the_total(m)
    m.TC_E.deactivate()
    m.gain = pyo.Objective(expr=-m.TC_E, sense=pyo.maximize)


def through_two_variables(m):
    m.counted, m.above = pyo.Var(bounds=(0, 5000)), pyo.Var(bounds=(0, 5000))
    m.count = pyo.Constraint(expr=m.counted >= m.emissions)
    m.tier = pyo.Constraint(expr=m.above >= m.counted - 500)
    cl.add_term(m, "vendor_tier", cost=300 * m.above)


def cap_on_a_source(m):
    m.cold_store = pyo.Constraint(expr=m.emission_term["vendor_storage"] <= 300)
    m.budget = pyo.Constraint(expr=m.TC_v <= 1e9)
    m.joint_budget = pyo.Constraint(expr=m.TC_E <= 1e9)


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
        (added_to_the_permits, ("the charge in permit_cost",), lambda e: 400 * e),
        (in_an_objective_of_ones_own, ("the charge in gain",), lambda e: 400 * e),
        (through_two_variables, ("count",), lambda e: 300 * (e - 500)),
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


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize("total", ["TC_E", "TC_b"])
def test_a_charge_is_dropped_for_several_buyers(count, total):
    def charged(m):
        m.component(total).expr += 400 * m.emissions

    buyers = [{"name": name, "demand": 250} for name in "ABCD"[:count]]
    values = {"P": 3200, "s": 400, "r_c": 25, "h_v": 4, "h_b": 5, "setup_kgco2": 2000}
    scenario = cl.Scenario(**values, buyers=buyers, max_deliveries=4)
    (plan, findings), plain = blind_plan(scenario, charged), cl.solve(scenario)
    assert plan.cost.total == approx(plain.cost.total + 400 * plain.emissions.total)
    assert findings == {"blind_dropped": (f"the charge in {total}",)}


def test_a_charge_that_cannot_be_counted_is_said_to_be_missing(exact):
    def capped_by_a_bound(m):
        m.counted = pyo.Var(bounds=(0, 750))
        m.count = pyo.Constraint(expr=m.counted >= m.emissions)
        cl.add_term(m, "vendor_levy", cost=300 * m.counted)

    assert "blind_undercharged" in blind_plan(exact, capped_by_a_bound)[1]


def test_a_revenue_with_no_value_at_no_emissions_leaves_no_blind_plan(exact):
    with pytest.raises(cl.SolverError, match=r"cannot tell.*vendor_sales"):
        blind_plan(exact, lambda m: cl.add_term(m, "vendor_sales", revenue=3e9 / m.emissions))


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
        leaked = m.I_v / 20
        cl.add_term(m, "vendor_leak", emissions=leaked, cost=300 * leaked)

    assert blind_plan(exact, by_hand)[1] == {"blind_unclear": ("store", "vendor_leak")}
