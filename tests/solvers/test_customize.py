import pyomo.environ as pyo
import pytest
from pytest import approx
from solver_support import CYIPOPT, ENUMERATE, MINLP, POUNCE, needs_bonmin, own_offsets

import carbonlot as cl
from brute_force import outcome
from carbonlot.solvers.embedded import Embedded

TRADE = {"carbon_cap": 600, "permit_buy_price": 80, "permit_sell_price": 80}


@pytest.fixture
def few(exact):
    """Extra variables cost one solve for every n, so there are few n here."""
    return exact.replace(max_deliveries=14)


@pytest.fixture
def solves(monkeypatch):
    """Grows by one at each call to an embedded solver."""
    calls, solve = [], Embedded.solve
    monkeypatch.setattr(Embedded, "solve", lambda self: calls.append(1) or solve(self))
    return calls


def rule(expression):
    return lambda m: m.add_component("mine", pyo.Constraint(expr=expression(m)))


def assert_same(plan, other):
    assert (plan.n, plan.T) == (other.n, approx(other.T, rel=1e-6))
    assert plan.cost.total == approx(other.cost.total, rel=1e-8)


def indexed_caps(m):
    m.caps = pyo.Constraint(["E_v", "E_b"], rule=lambda m, party: m.component(party) <= 500)


def dearer_orders(m):
    m.TC_b.expr += 3000 / m.T


def dirtier_trips(m):
    m.emission_term["vendor_empty_running"].expr *= 20
    m.t_v = 0


def other_parameters(m):
    m.theta, m.s = 2, 5000


@pytest.mark.parametrize(
    ("customize", "changes"),
    [
        pytest.param(rule(lambda m: m.Q <= 2000), {"buyer_storage_units": 2000}, id="constraint"),
        pytest.param(rule(lambda m: m.T == 0.05), {"max_cycle_years": 0.05}, id="equality"),
        pytest.param(rule(lambda m: m.n <= 5), {"max_deliveries": 5}, id="constraint on n"),
        pytest.param(lambda m: m.n.setub(5), {"max_deliveries": 5}, id="bound on n"),
        pytest.param(lambda m: m.T.fix(0.05), {"max_cycle_years": 0.05}, id="fixed T"),
        (indexed_caps, {"vendor_carbon_cap": 500}),
        (dearer_orders, {"order_cost": 5000}),
        (dirtier_trips, {"c1": 6, "t_v": 0}),
        (other_parameters, {"theta": 2, "s": 5000}),
    ],
)
def test_a_change_by_hand_matches_the_built_in_one(exact, customize, changes, either_method):
    scenario = exact.replace(max_deliveries=25)
    plan = cl.solve(scenario, customize=customize, method=either_method)
    assert_same(plan, cl.solve(scenario.replace(**changes)))
    assert plan.cost.total == approx(sum(plan.cost.components.values()))


def test_each_member_of_an_indexed_constraint_has_a_price(exact):
    prices = cl.solve(exact, customize=indexed_caps).shadow_prices
    assert prices["caps[E_v]"] > 0 == prices["caps[E_b]"]


@pytest.mark.parametrize("route", [ENUMERATE, MINLP, CYIPOPT, POUNCE])
def test_a_continuous_variable_with_its_cost(few, route):
    def customize(m):
        own_offsets(m)
        m.n.bounds = 10, 12

    plan = cl.solve(few, customize=customize, **route)
    built_in = cl.solve(few.replace(carbon_cap=600, permit_buy_price=80))
    assert_same(plan, built_in)
    assert plan.variables == {"offsets": approx(built_in.permits.bought)}
    assert plan.cost.other == approx(built_in.cost.permits)
    assert plan.shadow_prices["own_cap"] == approx(80)


@pytest.mark.parametrize(
    ("term", "best"),
    [
        pytest.param(lambda x: x - 100 * pyo.sqrt(x), 2500, id="infinite slope at the start"),
        pytest.param(lambda x: x + 1e10 / (x + 1), 99_999, id="far from the start"),
    ],
)
def test_a_variable_that_is_hard_to_scale(few, term, best, either_method):
    def customize(m):
        m.x = pyo.Var(bounds=(0, None), initialize=0)
        m.TC_E.expr += term(m.x)

    plan = cl.solve(few, customize=customize, method=either_method)
    assert (plan.n, plan.variables["x"]) == (11, approx(best, rel=1e-5))


def test_a_strict_cap_with_a_variable_needs_little_more_than_one_pass(exact, solves):
    scenario = exact.replace(carbon_cap=750, max_deliveries=60)
    plan = cl.solve(scenario, customize=lambda m: own_offsets(m, cap=2000))
    assert len(solves) < 60 + 25
    assert (plan.n, round(plan.cost.total, 2)) == (10, 2_834_726.83)
    assert plan.policy_cost == approx(2_834_726.83 - 2_817_642.56, abs=0.02)


def whole_pallets(m):
    m.pallets = pyo.Var(within=pyo.PositiveIntegers, bounds=(1, 50))
    m.full = pyo.Constraint(expr=1000 * m.pallets == m.Q)


@needs_bonmin
def test_an_integer_variable(exact):
    plan = cl.solve(exact, customize=whole_pallets, method="minlp")
    assert (plan.n, plan.Q, plan.variables) == (10, approx(4000), {"pallets": 4})
    assert plan.cost.total == approx(outcome(exact.to_dict(), plan.n, plan.T)["cost"])


@needs_bonmin
def test_a_binary_variable_is_never_judged_at_a_fraction(exact):
    def best_at_a_half(m):
        m.y = pyo.Var(within=pyo.Binary)
        m.TC_E.expr += 1e5 * (m.y - 0.4) ** 2

    plan = cl.solve(exact, customize=best_at_a_half, method="minlp")
    assert (plan.variables, plan.cost.other) == ({"y": 0}, approx(16_000))


def test_enumeration_refuses_an_integer_variable(exact):
    with pytest.raises(cl.InputError, match=r"cannot keep pallets whole.*minlp"):
        cl.solve(exact, customize=whole_pallets)


def test_no_stopping_rule_hides_a_far_optimum(exact, either_method):
    def rebate(m):
        m.TC_E.expr -= 2e6 * pyo.exp(-((m.n - 40) ** 2))

    assert cl.solve(exact, customize=rebate, method=either_method).n == 40


def test_nor_one_that_only_a_new_variable_opens(exact):
    def rebate(m):
        m.claimed = pyo.Var(bounds=(0, 1), initialize=0)
        m.TC_E.expr += m.claimed * (1e5 - 2e6 * pyo.exp(-((m.n - 40) ** 2)))

    plan = cl.solve(exact.replace(max_deliveries=45), customize=rebate)
    assert (plan.n, plan.variables) == (40, {"claimed": approx(1)})


def test_a_fixed_production_time(exact, either_method):
    plan = cl.solve(exact, customize=lambda m: m.T_v1.fix(0.01), method=either_method)
    assert_same(plan, cl.solve(exact, customize=rule(lambda m: m.R == 20_000)))


def test_a_rewritten_link_between_the_times(few, either_method):
    def cleaning_time(m):
        m.cycle_time.set_value(m.T_v1 + m.T_v2 + 0.07 == m.T)

    plan = cl.solve(few, customize=cleaning_time, method=either_method)
    assert approx(0.07) == plan.T - plan.T_v1 - plan.T_v2


@pytest.mark.parametrize(
    "customize",
    [lambda m: m.permits_bought.setub(50), rule(lambda m: m.permit_cost <= 4000)],
    ids=["bound", "budget"],
)
def test_a_limit_on_permits(few, customize, either_method):
    plan = cl.solve(few.replace(**TRADE), customize=customize, method=either_method)
    assert plan.permits.bought == approx(50)
    assert plan.cost.total == approx(cl.solve(few.replace(carbon_cap=650)).cost.total + 4000)


def test_offsets_are_not_advised_when_they_are_allowed_already(few):
    scenario = few.replace(carbon_cap=50, permit_buy_price=10, max_deliveries=3)
    with pytest.raises(cl.InfeasibleError, match=r"Raise carbon_cap$"):
        cl.solve(scenario, customize=lambda m: m.permits_bought.setub(10))


def test_a_constraint_that_leaves_permits_alone_needs_few_solves(exact, solves):
    plan = cl.solve(exact.replace(**TRADE), customize=rule(lambda m: m.R <= 30_000))
    assert approx(30_000) == plan.R
    assert len(solves) < 20


@pytest.mark.parametrize(
    "lift", [lambda m: m.carbon_cap.deactivate(), lambda m: m.del_component("carbon_cap")]
)
def test_a_built_in_cap_can_be_lifted(paper, lift):
    plan = cl.solve(paper.replace(carbon_cap=50), customize=lift)
    assert (plan.n, plan.policy_cost) == (8, None)
    assert "carbon_cap" not in " ".join(plan.warnings)


def test_another_objective_is_followed_and_flagged(exact, either_method):
    def cleanest(m):
        m.TC_E.deactivate()
        m.tonnes = pyo.Objective(expr=m.emissions)

    plan = cl.solve(exact, customize=cleanest, method=either_method)
    assert round(plan.emissions.total, 2) == 101.56
    assert "optimises tonnes" in plan.warnings[0]


def test_users_constraints_in_conflict_are_named_with_no_solve(exact, solves, either_method):
    def clash(m):
        m.small_batches = pyo.Constraint(expr=m.R <= 1000)
        m.harmless = pyo.Constraint(expr=m.T <= 1)
        m.large_loads = pyo.Constraint(expr=m.Q >= 2000)

    with pytest.raises(cl.InfeasibleError, match="small_batches and large_loads together"):
        cl.solve(exact, customize=clash, method=either_method)
    assert solves == []


def test_infeasible_with_a_variable_takes_two_passes(few, solves, either_method):
    def cleaner_storage(m):
        m.cut = pyo.Var(bounds=(0, 0.5), initialize=0)
        for party in ("vendor", "buyer"):
            m.emission_term[f"{party}_storage"].expr *= 1 - m.cut

    scenario = few.replace(carbon_cap=10, buyer_storage_units=1e6, truck_capacity_kg=1e7)
    with pytest.raises(cl.InfeasibleError) as no:
        cl.solve(scenario, customize=cleaner_storage, method=either_method)
    assert len(solves) <= 2 * 14 + 2
    with pytest.raises(cl.InfeasibleError) as halved:
        cl.solve(scenario.replace(w=50))
    assert no.value.conflict == ("carbon_cap",)
    assert no.value.least_emissions == approx(halved.value.least_emissions)


@needs_bonmin
def test_infeasible_only_because_a_variable_is_whole(few):
    def odd(m):
        m.k = pyo.Var(within=pyo.Integers, bounds=(0, 5))
        m.odd = pyo.Constraint(expr=2 * m.k == 3)

    with pytest.raises(cl.InfeasibleError, match="meets odd"):
        cl.solve(few, customize=odd, method="minlp")


def test_an_unbounded_model_is_a_solver_error_after_few_solves(exact, solves, either_method):
    def windfall(m):
        m.x = pyo.Var()
        m.TC_E.expr += m.x

    with pytest.raises(cl.SolverError, match=r"Diverging|UNBOUNDED"):
        cl.solve(exact, customize=windfall, method=either_method)
    assert len(solves) <= 10


@pytest.mark.parametrize(
    ("name", "expression"),
    [
        ("ceil", lambda m: pyo.ceil(m.Q / 1000) <= 4),
        ("abs", lambda m: abs(m.Q - 4000) <= 100),
        ("Expr_if", lambda m: pyo.Expr_if(m.T >= 0.05, m.Q, 0) <= 4000),
    ],
)
def test_an_expression_that_the_embedded_solvers_cannot_take(few, name, expression, either_method):
    with pytest.raises(cl.SolverError, match=f"cannot take {name} in constraint mine"):
        cl.solve(few, customize=rule(expression), method=either_method)


def test_a_component_that_cannot_be_passed_on(exact):
    def special_ordered_set(m):
        m.x = pyo.Var([1, 2], bounds=(0, 1))
        m.one_of = pyo.SOSConstraint(var=m.x, sos=1)

    with pytest.raises(cl.SolverError, match="one_of, a SOSConstraint"):
        cl.solve(exact, customize=special_ordered_set)


@pytest.mark.parametrize(
    ("customize", "message"),
    [
        ("small_batches", "must be a function"),
        (lambda m: setattr(m, "c1", pyo.Constraint(expr=m.R <= 1e4)), "m.c1 is part of the model"),
        (lambda m: setattr(m.n, "domain", pyo.Reals), "must stay an integer"),
        (lambda m: setattr(m.n, "domain", pyo.RangeSet(2, 20, 6)), "must stay an integer"),
        (lambda m: setattr(m, "x", pyo.Var(within=pyo.RangeSet(2, 20, 6))), "domain of x"),
        (lambda m: setattr(m, "x", pyo.Var(bounds=(2, 1))), "bounds of x"),
        (lambda m: setattr(m, "second", pyo.Objective(expr=m.T)), "2 active objectives"),
        (lambda m: m.n.setlb(501), "leaves no whole n"),
    ],
)
def test_a_callback_that_spoils_the_model_is_refused(exact, customize, message):
    with pytest.raises(cl.InputError, match=message):
        cl.solve(exact, customize=customize)
