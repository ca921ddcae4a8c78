import pyomo.environ as pyo
import pytest
from pytest import approx
from solver_support import CYIPOPT, ENUMERATE, MINLP

import carbonlot as cl
from brute_force import brute_force

each_route = pytest.mark.parametrize("route", [ENUMERATE, MINLP, CYIPOPT])
BINDING = {
    "carbon_cap": 750,
    "vendor_carbon_cap": 500,
    "buyer_carbon_cap": 40,
    "truck_capacity_kg": 8_000,
    "buyer_storage_units": 2_000,
    "max_cycle_years": 0.05,
}


def saving_per_unit(cost_at, level):
    return (cost_at(level * (1 - 1e-5)) - cost_at(level * (1 + 1e-5))) / (2e-5 * level)


@each_route
@pytest.mark.parametrize("key", BINDING)
def test_each_cap_and_limit_against_a_finite_difference(exact, key, route):
    scenario = exact.replace(max_deliveries=40, **{key: BINDING[key]})
    plan = cl.solve(scenario, **route)
    slope = saving_per_unit(
        lambda x: brute_force(scenario.to_dict() | {key: x}).value, BINDING[key]
    )
    assert plan.binding == [key]
    assert plan.shadow_prices[key] == approx(slope, rel=1e-5)
    assert slope > 0


@each_route
@pytest.mark.parametrize(
    ("constraint", "level", "sign"),
    [
        pytest.param(lambda m, x: x >= m.R, 30_000, 1, id="at most"),
        pytest.param(lambda m, x: x <= m.R, 50_000, -1, id="at least"),
        pytest.param(lambda m, x: x == m.R, 50_000, 1, id="equal"),
    ],
)
def test_a_users_constraint_against_a_finite_difference(paper, constraint, level, sign, route):
    def solved(x, **route):
        def customize(m):
            m.batch = pyo.Constraint(expr=constraint(m, x))

        return cl.solve(paper, customize=customize, **route)

    slope = saving_per_unit(lambda x: solved(x).cost.total, level)
    assert solved(level, **route).shadow_prices["batch"] == approx(sign * slope, rel=1e-5)


@each_route
def test_what_is_slack_has_no_price(exact, route):
    plan = cl.solve(exact.replace(**{key: 100 * x for key, x in BINDING.items()}), **route)
    assert plan.shadow_prices == dict.fromkeys([*BINDING, "max_deliveries"], 0)
    assert plan.binding == []


def test_max_deliveries_is_worth_what_one_more_would_save(exact, either_method):
    five, six = (cl.solve(exact.replace(max_deliveries=n), method=either_method) for n in (5, 6))
    assert five.shadow_prices["max_deliveries"] == approx(five.cost.total - six.cost.total)
    assert five.binding == ["max_deliveries"]


def test_two_limits_that_say_the_same_have_no_price_alone(exact):
    plan = cl.solve(exact.replace(truck_capacity_kg=8_000, buyer_storage_units=2_000))
    assert plan.binding == ["truck_capacity_kg", "buyer_storage_units"]
    assert [plan.shadow_prices[key] for key in plan.binding] == [0, 0]


def test_a_limit_can_change_n_without_binding(exact):
    plan = cl.solve(exact.replace(truck_capacity_kg=12_000))
    assert (plan.n, plan.binding, plan.shadow_prices["truck_capacity_kg"]) == (14, [], 0)
