import numpy as np
import pyomo.environ as pyo
import pytest

import carbonlot as cl
from random_scenarios import draw


def compared(scenario, **options):
    return cl.compare(scenario, **options).set_index("decision")


def test_the_papers_conclusions_hold_on_true_emissions(paper, either_method):
    table = compared(paper, method=either_method)
    assert table["n"].to_dict() == {"integrated": 8, "buyer_led": 24, "carbon_blind": 9}
    assert table["PoER_percent"].round(1).tolist() == [0, 11.7, 3.0]


def test_side_payments_come_from_table_1(paper):
    led = compared(paper).loc["buyer_led"]
    assert led["side_payment_min"] == pytest.approx(400_404 - 269_238, abs=1)
    assert led["side_payment_max"] == pytest.approx(3_088_252 - 2_845_879, abs=1)


def test_a_plan_that_breaks_the_cap_is_marked(exact):
    table = compared(exact.replace(carbon_cap=750))
    assert table["breaks"].tolist() == ["", "", "carbon_cap"]
    assert table["emissions"].round(1).tolist() == [750, 750, 846.8]


def test_the_blind_plan_pays_for_its_permits(exact):
    plain = compared(exact).loc["carbon_blind"]
    blind = compared(exact.replace(carbon_cap=750, permit_buy_price=100)).loc["carbon_blind"]
    assert blind["breaks"] == ""
    assert blind["cost"] == pytest.approx(plain["cost"] + 100 * (plain["emissions"] - 750))


def test_a_users_constraint_holds_in_every_row(exact):
    def small_batches(m):
        m.small_batches = pyo.Constraint(expr=m.R <= 30_000)

    assert compared(exact, customize=small_batches)["R"].tolist() == pytest.approx([30_000] * 3)


@pytest.mark.parametrize("seed", range(6))
def test_buyer_led_is_the_buyers_best_row_of_the_whole_table(seed):
    values = draw(np.random.default_rng(seed), ("misra", "exact")[seed % 2])
    scenario = cl.Scenario(**values).replace(max_deliveries=40)
    rows = cl.enumerate_deliveries(scenario, range(1, 41))
    led = compared(scenario).loc["buyer_led"]
    assert led["n"] == rows.loc[rows["buyer_cost"].idxmin(), "n"]
