"""The network's Pyomo model in a researcher's hands."""

import pyomo.environ as pyo
import pytest

import carbonlot as cl
from network_brute_force import BruteForce
from network_cases import cases, network_of

ONE = cases()[0]


def test_the_model_solves_by_itself():
    m = cl.build_network_model(network_of(ONE))
    pyo.SolverFactory("appsi_highs").solve(m, options={"mip_rel_gap": 0})
    assert pyo.value(m.TC_E) == pytest.approx(ONE["best"]["cost"])
    assert pyo.value(m.emissions) == pytest.approx(ONE["best"]["emissions"])


def test_a_users_constraint_and_fixed_variable_hold():
    case = ONE | {"settings": ONE["settings"] | {"weeks": 1, "service_level": 0.95}}
    brute, network = BruteForce(case), network_of(case)
    best = cl.plan_network(network, gap=0).calendar
    day = best.runs["I0"][0]

    def rules(m):
        m.run["I0", day].fix(0)
        m.often = pyo.Constraint(expr=sum(m.leg["B0", :, :]) >= 3)

    allowed = [(r, d) for r, d in brute.calendars() if day not in r["I0"] and len(d["B0"]) >= 3]
    brute.calendars = lambda: allowed
    plan = cl.plan_network(network, gap=0, customize=rules)
    assert plan.cost.total == pytest.approx(brute.least_cost())
    assert cl.evaluate_network(network, best, rules).violated == ["often", "customize"]


def test_added_terms_and_decisions_are_taxed_and_reported():
    def washing(m):
        m.washes = pyo.Var(within=pyo.NonNegativeIntegers)
        m.wash_after_each_run = pyo.Constraint(expr=m.washes >= sum(m.run.values()))
        cl.add_term(m, "vendor_washing", cost=100 * m.washes, emissions=0.5 * m.washes)
        cl.add_term(m, "buyer_fee", cost=7)
        m.TC_E.expr += 11

    plan = cl.plan_network(network_of(ONE), gap=0, customize=washing)
    assert plan.variables == {"washes": pytest.approx(2)}
    added = {name: plan.cost.components[name] for name in ("vendor_washing", "buyer_fee", "other")}
    assert added == pytest.approx({"vendor_washing": 200, "buyer_fee": 7, "other": 11})
    assert plan.cost.total == pytest.approx(ONE["best"]["cost"] + 218 + 45.6)
    assert plan.today.cost.total == pytest.approx(ONE["today"]["cost"] + 318 + 1.5 * 45.6)


def test_lifting_the_lines_hours_lifts_what_follows_from_them():
    def no_hours(m):
        m.line_hours.deactivate()

    harmless = cl.build_network_model(network_of(ONE, line_hours=2), lambda m: None)
    assert harmless.enough_runs["I0"].active
    plan = cl.plan_network(network_of(ONE, line_hours=2), gap=0, customize=no_hours)
    assert plan.cost.total == pytest.approx(ONE["best"]["cost"])


def test_a_users_constraint_is_named_when_nothing_keeps_it():
    def never(m):
        m.no_trucks = pyo.Constraint(expr=sum(m.trucks[k] * m.leg[k] for k in m.LEGS) <= 0)

    with pytest.raises(cl.InfeasibleError, match=r"m\.no_trucks"):
        cl.plan_network(network_of(ONE), customize=never)
    assert cl.evaluate_network(network_of(ONE), "today", never).violated == ["no_trucks"]


def not_linear(m):
    m.both = pyo.Constraint(expr=m.run["I0", 0] * m.run["I0", 1] <= 0)


def replaced(m):
    m.del_component(m.emissions)
    m.emissions = pyo.Var()


def second_objective(m):
    m.TC_E.deactivate()
    m.least = pyo.Objective(expr=m.emissions)


def special_set(m):
    m.one = pyo.SOSConstraint(var=m.run, sos=1)


def no_floor(m):
    m.income = pyo.Var(bounds=(0, None))
    cl.add_term(m, "vendor_income", cost=-m.income)


@pytest.mark.parametrize(
    ("customize", "words"),
    [
        (not_linear, "m.both is not linear"),
        (replaced, "m.emissions is part of the model"),
        (second_objective, "must stay the one objective"),
        (special_set, "SOSConstraint"),
        (no_floor, "the cost has no floor"),
    ],
)
def test_a_change_that_would_go_wrong_is_refused(customize, words):
    with pytest.raises(cl.InputError, match=words):
        cl.plan_network(network_of(ONE), customize=customize)


def test_another_solver_by_its_pyomo_name():
    case = cases()[4]  # its LP leaves a gap, which the named solver must close
    plan = cl.plan_network(network_of(case), gap=0, solver="appsi_highs")
    assert (plan.status, plan.cost.total) == ("optimal", pytest.approx(case["best"]["cost"]))
    with pytest.raises(cl.SolverError, match="missing"):
        cl.plan_network(network_of(case), solver="no_such_solver")
