import numpy as np
import pyomo.environ as pyo
import pytest

import carbonlot as cl
from random_scenarios import draw


def assert_undominated(table):
    assert (table["cost"].diff().dropna() > 0).all()
    assert (table["emissions"].diff().dropna() < 0).all()
    assert (table["emissions"] <= table["carbon_cap"] + 1e-7 * table["carbon_cap"].abs()).all()


def test_runs_from_the_cheapest_plan_to_the_cleanest(exact, either_method):
    table = cl.frontier(exact.replace(carbon_cap=750, permit_buy_price=9), 8, method=either_method)
    assert len(table) == 8
    assert_undominated(table)
    assert table["cost"].iloc[0] == pytest.approx(2_817_643, abs=1)
    assert table["emissions"].iloc[-1] == pytest.approx(101.56, abs=0.01)
    assert table["shadow_price"].iloc[0] == 0


def test_a_row_is_the_plan_under_its_cap_and_its_price_is_the_slope(exact):
    row = cl.frontier(exact, 5).iloc[2]
    below, above = (cl.solve(exact.replace(carbon_cap=row.carbon_cap + d)) for d in (-0.01, 0.01))
    assert row.cost == pytest.approx((below.cost.total + above.cost.total) / 2, rel=1e-8)
    assert row.shadow_price == pytest.approx((below.cost.total - above.cost.total) / 0.02, rel=1e-5)


def test_with_no_emissions_there_is_one_row(classic):
    assert cl.frontier(classic)["n"].tolist() == [5]


def test_stops_short_where_emissions_have_no_least_value(exact):
    table = cl.frontier(exact.replace(fuel_kgco2_per_l=0), 4)
    assert_undominated(table)
    assert table["emissions"].iloc[-1] == pytest.approx(table["emissions"].iloc[0] / 100, rel=0.01)


def test_a_users_constraint_shortens_it(exact):
    def large_batches(m):
        m.large_batches = pyo.Constraint(expr=m.R >= 30_000)

    table = cl.frontier(exact, 4, customize=large_batches)
    assert table["R"].min() == pytest.approx(30_000, rel=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_no_row_is_dominated_on_random_scenarios(seed):
    values = draw(np.random.default_rng(seed), ("misra", "exact")[seed % 2], limits=seed > 3)
    assert_undominated(cl.frontier(cl.Scenario(**values), 6))


@pytest.mark.parametrize("points", [1, 2.5, 10**6])
def test_bad_points(classic, points):
    with pytest.raises(cl.InputError, match="points must be"):
        cl.frontier(classic, points)
