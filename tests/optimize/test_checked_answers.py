"""Nothing is claimed that was not checked: a bound, a constraint, a balance or a slack limit."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import carbonlot as cl
from brute_force import outcome
from carbonlot.optimize import bounding, steps
from carbonlot.search.intervals.enclosure import Enclosure
from carbonlot.solvers.embedded import Embedded, Outcome

needs_bonmin = pytest.mark.parametrize("either_method", ["minlp"], indirect=True)

DAILY = {"production_rate": "6000 per hour", "h_v": 0.1, "h_b": 0.1, "trip_cost": 200}
DAILY |= {"shelf_life_days": 12, "delivery_step_days": 1}
FOUR = [{"name": name, "demand": "5000 per week"} for name in "ABCD"]


@pytest.fixture(scope="module")
def forty(exact):
    return exact.replace(max_deliveries=40)


def codes(findings):
    return [finding.code for finding in findings]


def rebate(m):
    x = 20 * (30.5 - m.n)
    cl.add_term(m, "vendor_rebate", cost=-1e6 * pyo.exp(x) / (1 + pyo.exp(x)))


def overflowing_reciprocal(self):
    """1/x by way of low × high, which overflows beyond 1e154."""
    low, high = self.range
    product = low * high
    product[product <= 0] = np.nan
    sag = (np.abs(low) ** -0.5 - np.abs(high) ** -0.5) ** 2
    centre = (low + high - self.centre) / product - np.copysign(sag / 2, low)
    positive, negative = low >= 0, high <= 0
    least = np.where(negative, -1 / np.abs(high), np.where(positive, 1 / high, np.nan))
    most = np.where(positive, 1 / np.abs(low), np.where(negative, 1 / low, np.nan))
    return self._along(least, most, centre, -1 / product, sag / 2).widened()


def test_a_term_that_overflows_inside_is_proved_rightly(forty):
    plan = cl.solve(forty, customize=rebate)
    assert (plan.n, round(plan.cost.total, 2), plan.warnings) == (11, 1_817_642.56, [])
    assert plan.gap <= 1e-6


def test_the_guard_withdraws_the_proof_of_a_faulty_enclosure(forty, monkeypatch):
    monkeypatch.setattr(Enclosure, "reciprocal", property(overflowing_reciprocal))
    plan = cl.solve(forty, customize=rebate)
    assert (plan.lower_bound, plan.gap, codes(plan.warnings)) == (None, None, ["proof_withdrawn"])

    monkeypatch.setattr(steps, "guarded", lambda problem, bound: bound)
    unguarded = cl.solve(forty, customize=rebate)
    assert unguarded.lower_bound > plan.cost.total


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"buyers": FOUR},
        {"buyers": FOUR, "shelf_life_days": None, "delivery_step_days": None},
        {"backorder_cost": 1, "unit_weight_kg": 1, "truck_capacity_kg": 3000, "max_trucks": 4},
        {"setup_kgco2": 500, "carbon_cap": 5, "permit_buy_price": 80, "permit_sell_price": 60},
    ],
    ids=["whole days", "four buyers", "four buyers, free", "shortages and trucks", "permits"],
)
def test_the_guard_catches_a_bound_that_is_a_little_too_high(changes, monkeypatch):
    search = steps._search

    def too_high(problem, tolerance):
        bound = search(problem, tolerance)
        return bound._replace(value=1.0001 * bound.value)

    monkeypatch.setattr(steps, "_search", too_high)
    plan = cl.solve(cl.Scenario(**DAILY | {"demand": "20000 per week", "s": 1000} | changes))
    assert plan.lower_bound is None and "proof_withdrawn" in codes(plan.warnings)
    assert plan.limit_costs == {}


def test_the_guard_overturns_a_false_infeasible(classic, monkeypatch):
    monkeypatch.setattr(steps, "_search", lambda *_: bounding.Bound([], math.inf))
    plan = cl.solve(classic.replace(max_deliveries=5))
    assert (plan.n, codes(plan.warnings)[-1], plan.gap) == (5, "proof_withdrawn", None)


@pytest.mark.parametrize(("symbol", "amounts"), [("Q", "52,412"), ("R", "52,561")])
def test_goods_that_do_not_balance_are_warned_of(forty, symbol, amounts):
    def larger(m):
        m.component(symbol).expr *= 1.3

    plan = cl.solve(forty, customize=larger)
    assert set(codes(plan.warnings)) == {"unbalanced"} and amounts in " ".join(plan.warnings)


def test_one_buyers_surplus_does_not_hide_anothers_want():
    def shifted(m):
        m.buyer["A"].Q.expr *= 1.3
        m.buyer["B"].Q.expr *= 0.7

    plan = cl.solve(cl.Scenario(**DAILY, s=1000, buyers=FOUR[:2]), customize=shifted)
    assert codes(plan.warnings) == ["unbalanced"] * 2
    assert "delivered to A" in plan.warnings[0] and "delivered to B" in plan.warnings[1]


BIG_M = {
    "in the bound": lambda m: m.T + 1e9 * m.z <= 0.05 + 1e9,
    "in the body": lambda m: 2 * (m.T + 1e9 * m.z) - 2e9 <= 0.1,
    "in a range": lambda m: (-1e9, m.T + 1e9 * m.z, 0.05 + 1e9),
    "divided": lambda m: (m.T + 1e9 * m.z) / 2 <= 0.025 + 5e8,
    "under a name": lambda m: m.switched <= 0.05 + 1e9,
    "on whole numbers": lambda m: m.n + 1e9 * m.z <= 7 + 1e9,
}


def bonus_under(rule):
    def customize(m):
        m.z = pyo.Var(within=pyo.Binary, initialize=0)
        cl.add_term(m, "vendor_bonus", cost=-1e6 * m.z)
        m.switched = pyo.Expression(expr=m.T + 1e9 * m.z)
        m.short_cycle = pyo.Constraint(expr=rule(m))

    return customize


@needs_bonmin
@pytest.mark.parametrize("form", BIG_M)
def test_a_big_m_row_is_judged_with_its_whole_numbers_put_in(
    forty, form, either_method, monkeypatch
):
    monkeypatch.setattr(bounding, "BOX_BUDGET", 10_000)  # rounding in 1e9 keeps the gap open
    plan = cl.solve(forty, customize=bonus_under(BIG_M[form]), method=either_method)
    assert (plan.n, plan.variables) == (7, {"z": 1})
    if form != "on whole numbers":  # 0.05 + 1e9 is only good to 1e-7
        assert plan.T == approx(0.05, abs=2e-7)
        assert plan.cost.total == approx(2_114_117.98, rel=2e-6)
    assert plan.lower_bound <= plan.cost.total


def test_a_big_constant_widens_no_row(forty):
    def switched_on(m):
        m.on = pyo.Var()
        m.on.fix(1)
        m.short_cycle = pyo.Constraint(expr=m.T + 1e9 * m.on <= 0.05 + 1e9)

    plan = cl.solve(forty, customize=switched_on)
    assert (plan.n, plan.T, plan.warnings) == (7, approx(0.05, abs=2e-7), [])


@pytest.mark.parametrize(
    "rule",
    [
        lambda m: m.n * m.switched <= m.n * (0.05 + 1e9),
        lambda m: pyo.sqrt(m.switched) <= math.sqrt(0.05 + 1e9),
    ],
)
def test_a_big_m_that_cannot_be_set_apart_is_refused_by_name(forty, rule):
    def taken(m):
        bonus_under(rule)(m)
        m.z.fix(1)

    with pytest.raises(cl.SolverError, match="breaks short_cycle"):
        cl.solve(forty, customize=taken)


def test_a_broken_big_m_row_is_named_in_a_given_plan_and_a_read_one(forty):
    def taken(m):
        bonus_under(BIG_M["in the bound"])(m)
        m.z.fix(1)
        m.n.fix(7)

    m = cl.build_model(forty, n=7)
    results = pyo.SolverFactory("carbonlot.ipopt").solve(m)
    taken(m)
    with pytest.raises(cl.SolverError, match="break short_cycle"):
        cl.read_plan(m, results)
    assert cl.simulate(forty, n=7, T=0.06, customize=taken).violated == ["short_cycle"]


def test_an_investment_that_is_best_left_at_nothing(forty, either_method):
    def poor_investment(m):
        m.x = pyo.Var(bounds=(0, 1e6), initialize=100)
        cl.add_term(m, "vendor_cooling", cost=3000 * pyo.sqrt(m.x))
        cl.set_input(m, "theta", m.theta / (1 + m.x / 1e7))

    plan = cl.solve(forty, customize=poor_investment, method=either_method)
    assert (plan.variables, round(plan.cost.total, 2)) == ({"x": 0}, 2_817_642.56)
    assert plan.gap <= 1e-6 and plan.solver.startswith("carbonlot.")


def test_a_dip_too_narrow_for_the_solver(forty):
    def narrow_dip(m):
        cl.add_term(m, "vendor_dip", cost=-2e6 * pyo.exp(-(((m.T - 0.2137) / 1e-5) ** 2)))

    plan = cl.solve(forty, customize=narrow_dip)
    assert (plan.n, plan.cost.total) == (30, approx(2_114_029.49, rel=2e-7))
    assert plan.gap <= 1e-6


def test_where_the_solver_fails_the_plan_says_that_it_is_the_searchs(forty, monkeypatch):
    monkeypatch.setattr(Embedded, "solve", lambda self: Outcome(False, "Restoration_Failed"))
    plan = cl.solve(forty.replace(carbon_cap=750))
    assert (plan.solver, codes(plan.notes)) == ("search", ["solver_failed"])
    really = outcome(forty.to_dict(), plan.n, plan.T)
    assert plan.cost.total == approx(really["cost"], rel=1e-12) == approx(2_834_726.83, rel=2e-7)
    assert plan.emissions.total <= 750 * (1 + 1e-10) and plan.gap <= 1e-6
    assert "carbon_cap" not in plan.shadow_prices and "max_cycle_years" not in plan.shadow_prices
    assert cl.frontier(forty, 2)["shadow_price"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    "objective",
    [
        lambda m: 2 * m.TC_v + m.TC_b,
        lambda m: m.TC_E.expr + m.TC_v,
        lambda m: m.TC_E.expr + m.TC_v / 2,
        lambda m: m.TC_E.expr / 1e6,
    ],
)
def test_a_weighted_objective_is_not_the_cost(forty, objective):
    plan = cl.solve(forty, customize=lambda m: m.TC_E.set_value(objective(m)))
    assert plan.cost.total == approx(outcome(forty.to_dict(), plan.n, plan.T)["cost"])
    assert (plan.gap, codes(plan.warnings)) == (None, ["other_objective"])


@pytest.mark.parametrize("weight", [0, 3])
def test_permits_cost_their_price_whatever_their_weight(forty, weight):
    def weighted(m):
        m.TC_E.expr = m.TC_v + m.TC_b + weight * m.permit_cost

    plan = cl.solve(forty.replace(carbon_cap=750, permit_buy_price=80), customize=weighted)
    paid = outcome(forty.to_dict(), plan.n, plan.T)["cost"] + 80 * (plan.emissions.total - 750)
    assert (plan.cost.total, plan.gap) == (approx(paid), None)


def test_a_bound_that_meets_the_plan_is_not_called_loose(exact):
    def on_a_wave(m):
        m.wave = pyo.Constraint(expr=pyo.sin(50 * m.T) == 0)
        m.n.fix(9)
        m.T.bounds = 0.05, 0.07

    plan = cl.solve(exact, customize=on_a_wave)
    assert (plan.T, plan.notes) == (approx(math.pi / 50), []) and plan.gap <= 1e-6


def test_limits_are_priced_for_many_buyers():
    scenario = cl.Scenario(**DAILY, s=1000, buyers=FOUR, buyer_storage_units=1e6)
    plan, keeps_for_ever = cl.solve(scenario), cl.solve(scenario.replace(shelf_life_days=None))
    assert (round(plan.cost.total), round(keeps_for_ever.cost.total)) == (61_330, 19_567)
    saving = plan.cost.total - keeps_for_ever.cost.total
    assert plan.limit_costs["shelf_life_days"] == approx(saving)
    assert plan.limit_costs["buyer_storage_units"] == 0 and plan.binding == []


def test_a_cut_says_what_it_counts_from():
    fuel = {"distance_km": 180, "empty_fuel_l_per_km": 0.24, "fuel_kgco2_per_l": 2.66}
    scenario = cl.Scenario(**DAILY, **fuel, demand="7000 per week", s=120, carbon_cut=0.1)
    words = r"counts from the best plan with no cap, which emits 7\.626 t.* set carbon_cap to 90%"
    with pytest.raises(cl.InfeasibleError, match=words) as no:
        cl.solve(scenario)
    assert list(no.value.nearest) == ["shelf_life_days"]
    assert cl.solve(scenario.replace(**no.value.nearest)).status == "optimal"


def test_a_nearest_value_allows_for_the_cap_that_a_cut_then_sets(exact):
    scenario = exact.replace(carbon_cut=0.5, delivery_step_days=14, max_deliveries=14)
    with pytest.raises(cl.InfeasibleError) as no:
        cl.solve(scenario)
    assert no.value.nearest == {"delivery_step_days": 12, "carbon_cut": 0.372}
    assert cl.solve(scenario.replace(delivery_step_days=12)).status == "optimal"
    with pytest.raises(cl.InfeasibleError):
        cl.solve(scenario.replace(delivery_step_days=13))


def test_infeasibility_that_is_only_local_says_so(classic):
    def out_of_reach(m):
        m.x = pyo.Var(bounds=(0, None), initialize=1)
        m.reach = pyo.Constraint(expr=m.T + m.x <= -1)

    with pytest.raises(cl.InfeasibleError, match=r"meets reach.*not proved"):
        cl.solve(classic.replace(max_deliveries=2), customize=out_of_reach)
