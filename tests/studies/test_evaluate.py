import math

import pyomo.environ as pyo
import pytest

import carbonlot as cl


def test_the_papers_plan_costs_more_when_it_is_run(exact, either_method):
    plan = cl.evaluate(exact, 8, 0.0859095, method=either_method)
    assert plan.status == "evaluated" and plan.violated == []
    assert plan.cost.total == pytest.approx(2_846_395, abs=1)
    assert plan.best.n == 11
    assert plan.saving == pytest.approx(2_846_395 - 2_817_643, abs=1)


def test_names_what_the_plan_breaks_and_nothing_else(exact):
    limits = {"truck_capacity_kg": 12_000, "buyer_storage_units": 20_000, "max_deliveries": 3}
    caps = {"carbon_cap": 750, "buyer_carbon_cap": 5_000, "max_cycle_years": 0.09}
    plan = cl.evaluate(exact.replace(**limits, **caps), 4, 0.1)
    broken = {"truck_capacity_kg", "max_deliveries", "carbon_cap", "max_cycle_years"}
    assert set(plan.violated) == broken
    assert "max_cycle_years (0.1 years against 0.09)" in plan.warnings[-1]


def test_the_best_plan_breaks_nothing_and_saves_nothing(exact):
    capped = exact.replace(carbon_cap=750)
    best = cl.solve(capped)
    again = cl.evaluate(capped, best.n, best.T)
    assert again.violated == [] and again.saving == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("cap", "price"), [(500, 90), (2000, 40)])
def test_permits_cover_the_difference(exact, cap, price):
    plain = cl.evaluate(exact, 4, 0.1)
    traded = exact.replace(carbon_cap=cap, permit_buy_price=90, permit_sell_price=40)
    plan = cl.evaluate(traded, 4, 0.1)
    assert plan.violated == []
    expected = plain.cost.total + price * (plain.emissions.total - cap)
    assert plan.cost.total == pytest.approx(expected, rel=1e-12)


def test_a_plan_is_costed_even_when_none_is_feasible(exact):
    plan = cl.evaluate(exact.replace(carbon_cap=50), 4, 0.1)
    assert (plan.best, plan.saving, plan.violated) == (None, None, ["carbon_cap"])


@pytest.mark.parametrize("longest", [10, 0.2])
def test_a_users_decision_is_set_at_its_best_even_if_a_limit_is_broken(classic, longest):
    def effort(m):  # least at x = 2, where it adds 12
        m.x = pyo.Var(bounds=(0.1, 10))
        m.TC_E.expr += 3 * m.x + 12 / m.x

    scenario = classic.replace(max_deliveries=8, max_cycle_years=longest)
    plan = cl.evaluate(scenario, 1, 0.25, customize=effort)
    assert plan.variables["x"] == pytest.approx(2, rel=1e-6)
    assert plan.cost.total == pytest.approx(425 / 0.25 + 5 * 125 + 4 * 125 / 3.2 + 12)
    assert plan.violated == ["max_cycle_years"] * (longest < 0.25)


def test_a_plan_that_cannot_be_supplied(exact):
    with pytest.raises(cl.InfeasibleError, match="cannot be supplied"):
        cl.evaluate(exact.replace(theta=10), 1, 0.2)


def test_a_cycle_outside_the_domain(paper):
    with pytest.raises(cl.InputError, match="outside the domain of misra"):
        cl.evaluate(paper, 8, 31)


@pytest.mark.parametrize(("n", "T"), [(0, 1), (2.5, 1), (2, 0), (2, -1), (2, math.nan), (2, "1")])
def test_bad_plans(classic, n, T):
    with pytest.raises(cl.InputError, match="must be"):
        cl.evaluate(classic, n, T)
