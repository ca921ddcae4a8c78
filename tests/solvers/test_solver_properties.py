import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import carbonlot as cl
from random_scenarios import draw, rescale

seeded = settings(max_examples=8, derandomize=True, deadline=None, database=None)
rngs = st.integers(0, 2**32).map(np.random.default_rng)
formulations = st.sampled_from(["misra", "exact"])
factors = st.floats(-3, 3).map(lambda power: 10**power)


def solved(values):
    return cl.solve(cl.Scenario(**{"max_deliveries": 30} | values))


@seeded
@given(rngs, formulations, factors, factors)
def test_the_currency_and_the_unit_of_count_do_not_matter(rng, formulation, money, count):
    values = draw(rng, formulation, limits=True)
    plan, rescaled = solved(values), solved(rescale(values, money, count))
    assert (rescaled.n, rescaled.T) == (plan.n, approx(plan.T, rel=1e-6))
    assert rescaled.cost.total == approx(money * plan.cost.total, rel=1e-8)


@seeded
@given(rngs, formulations, st.floats(0.2, 0.999), st.integers(0, 3))
def test_a_tighter_limit_never_lowers_the_cost(rng, formulation, share, which):
    values = draw(rng, formulation)
    plan = solved(values)
    tighter = [
        {"truck_capacity_kg": share * plan.Q * values["unit_weight_kg"]},
        {"buyer_storage_units": share * plan.Q},
        {"max_cycle_years": share * plan.T},
        {"max_deliveries": max(1, int(share * plan.n))},
    ][which]
    assert solved(values | tighter).cost.total >= plan.cost.total - 1e-9 * abs(plan.cost.total)


@seeded
@given(rngs, st.booleans())
def test_in_exact_every_unit_is_sold_or_lost_and_no_stock_is_negative(rng, limits):
    values = draw(rng, "exact", limits)
    plan = solved(values)
    sold_or_lost = values["demand"] + plan.loss.vendor + plan.loss.buyer
    assert approx(sold_or_lost, rel=1e-9) == plan.R / plan.T
    assert min(plan.stock.vendor, plan.stock.buyer, plan.T_v2) >= 0
