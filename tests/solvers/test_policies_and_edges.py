import pytest
from pytest import approx
from solver_support import CYIPOPT, ENUMERATE, MINLP

import carbonlot as cl
from brute_force import brute_force

each_formulation = pytest.mark.parametrize("formulation", ["misra", "exact"])


@each_formulation
@pytest.mark.parametrize("cap", [0, 600, 1000])
def test_trade_at_one_price_is_a_tax(exact, formulation, cap, either_method):
    base = exact.replace(formulation=formulation, max_deliveries=20)
    taxed = cl.solve(base.replace(carbon_tax=base.carbon_tax + 80))
    policy = {"carbon_cap": cap, "permit_buy_price": 80, "permit_sell_price": 80}
    traded = cl.solve(base.replace(**policy), method=either_method)
    assert (traded.n, traded.T) == (taxed.n, approx(taxed.T, rel=1e-7))
    assert traded.cost.total == approx(taxed.cost.total - 80 * cap, rel=1e-11)
    bought, sold = traded.permits.bought, traded.permits.sold
    assert min(bought, sold) == 0
    assert bought - sold == approx(traded.emissions.total - cap, rel=0, abs=1e-9)


@pytest.mark.parametrize("route", [ENUMERATE, MINLP, CYIPOPT])
def test_a_permit_that_is_not_worth_trading_is_exactly_zero(exact, route):
    selling = exact.replace(carbon_cap=1000, permit_buy_price=100, permit_sell_price=60)
    assert cl.solve(selling, **route).permits.bought == 0
    dear = cl.solve(exact.replace(carbon_cap=800, permit_buy_price=500), **route)
    assert (dear.permits.bought, dear.cost.permits) == (0, 0)


@each_formulation
def test_a_slack_cap_changes_nothing(exact, formulation, either_method):
    base = exact.replace(formulation=formulation)
    free = cl.solve(base)
    capped = cl.solve(base.replace(carbon_cap=2000, buyer_carbon_cap=900), method=either_method)
    assert (capped.n, capped.T) == (free.n, approx(free.T, rel=1e-7))
    assert (capped.policy_cost, free.policy_cost) == (0, None)


def test_a_policys_cost_is_against_no_cap_and_the_parts_add_up(exact):
    plan = cl.solve(exact.replace(carbon_cap=600, permit_buy_price=80))
    cost = plan.cost
    assert plan.policy_cost == approx(2_835_579.51 - 2_817_642.56, abs=0.02)
    assert cost.permits == approx(80 * plan.permits.bought)
    assert cost.total == approx(cost.vendor + cost.buyer + cost.permits, rel=1e-12)
    assert cost.total == approx(sum(cost.components.values()), rel=1e-12)


@pytest.mark.parametrize("cap", [0, 50])
def test_an_impossible_cap_says_what_is_possible(exact, cap, either_method):
    with pytest.raises(cl.InfeasibleError, match=f"under 101.6 t a year; the cap is {cap}") as no:
        cl.solve(exact.replace(carbon_cap=cap, buyer_storage_units=1e6), method=either_method)
    assert no.value.conflict == ("carbon_cap",)


def test_the_least_emissions_can_be_had(exact, either_method):
    least = brute_force(exact.to_dict(), "emissions").value
    plan = cl.solve(exact.replace(carbon_cap=least * (1 + 1e-6)), method=either_method)
    assert plan.emissions.total == approx(least * (1 + 1e-6), rel=1e-8)
    with pytest.raises(cl.InfeasibleError):
        cl.solve(exact.replace(carbon_cap=least * (1 - 1e-6)), method=either_method)


def test_a_cap_of_zero_suits_a_chain_that_emits_nothing(classic, either_method):
    plan = cl.solve(classic.replace(carbon_cap=0), method=either_method)
    assert (plan.n, plan.shadow_prices["carbon_cap"]) == (5, 0)


@pytest.mark.parametrize(
    "limits",
    [
        {"truck_capacity_kg": 400, "carbon_cap": 500},
        {"vendor_carbon_cap": 100, "buyer_carbon_cap": 8},
    ],
)
def test_limits_in_conflict_are_named(exact, limits):
    with pytest.raises(cl.InfeasibleError) as no:
        cl.solve(exact.replace(**limits))
    assert set(no.value.conflict) == set(limits)
    assert all(key in str(no.value) for key in limits)


@pytest.mark.parametrize("theta", [0, 1e-12, 1e-9, 1e-4, 50])
@each_formulation
def test_any_decay_rate(exact, formulation, theta, either_method):
    scenario = exact.replace(formulation=formulation, theta=theta, max_deliveries=30)
    plan, best = cl.solve(scenario, method=either_method), brute_force(scenario.to_dict())
    assert (plan.n, plan.cost.total) == (best.n, approx(best.value, rel=1e-10))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"max_deliveries": 3}, "sits on max_deliveries"),
        ({"max_cycle_years": 0.05}, "sits on max_cycle_years"),
        ({"theta": 20, "setup_cost": 1e9}, "edge of the formulation's domain"),
        ({"theta": 20, "P": 510_000, "trip_cost": 1e6}, "the vendor never rests"),
        ({"formulation": "misra", "max_deliveries": 1}, "stock comes out negative"),
        ({"formulation": "misra", "theta": 20, "P": 510_000, "trip_cost": 1e6}, "cannot be run"),
        ({"formulation": "misra", "carbon_cap": 750}, "breaks carbon_cap"),
    ],
)
def test_a_plan_on_an_edge_says_so(exact, changes, warning, either_method):
    scenario = exact.replace(**{"max_deliveries": 20} | changes)
    assert warning in " ".join(cl.solve(scenario, method=either_method).warnings)


def test_an_ordinary_plan_has_no_warning(exact):
    assert cl.solve(exact).warnings == []


@pytest.mark.parametrize(("most", "warned"), [(9, [9]), (14, [])])  # the best n is 11
def test_the_table_warns_of_max_deliveries_only_while_cost_still_falls(exact, most, warned):
    table = cl.enumerate_deliveries(exact.replace(max_deliveries=most))
    assert table.loc[table["warnings"].str.contains("max_deliveries"), "n"].tolist() == warned
