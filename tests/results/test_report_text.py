"""What is said about a plan in the terminal."""

from dataclasses import replace
from pathlib import Path

import pytest

import carbonlot as cl
from carbonlot.document.text import as_text
from carbonlot.plan import describe

DATA = Path(__file__).parents[2] / "data"
CHILLED = cl.load_scenario(DATA / "chilled_food.toml")


def said(plan):
    return " ".join(as_text(describe(plan)).split())


@pytest.fixture(scope="module")
def capped():
    return cl.solve(CHILLED.replace(carbon_cap=226, currency="£"))


def test_a_cap_that_forces_another_n_is_not_called_slack(capped):
    text = said(capped)
    assert "Cost of the carbon policy £7,239 a year" in text
    words = "restricts; it rules out a better plan; in all it costs £7,239 a year"
    assert f"carbon_cap {words}" in text and words in capped._repr_html_()


def test_a_limit_is_slack_only_if_a_solve_without_it_gained_nothing():
    plan = cl.solve(CHILLED.replace(buyer_storage_units=1e6))
    assert "buyer_storage_units slack" in said(plan)
    unchecked = said(replace(plan, limit_costs={}))
    assert "slack" not in unchecked and "buyer_storage_units met; it was not checked" in unchecked


def test_two_caps_that_each_force_it_are_not_called_slack_either(capped):
    vendor = 1.001 * capped.emissions.vendor
    plan = cl.solve(CHILLED.replace(carbon_cap=226, vendor_carbon_cap=vendor))
    assert plan.limit_costs["carbon_cap"] == pytest.approx(0, abs=0.01)
    assert said(plan).count("carbon_cap restricts") == 2


def test_the_proof_claims_no_more_than_the_bound(capped):
    assert "No plan costs less, for steady, known demand: this is proved" in said(capped)
    wide = replace(capped, lower_bound=800_000.9, gap=0.0759)
    assert "No plan costs less than £800,000 a year" in said(wide)
    assert "saves over 7.6%" in said(wide)
    unproved = said(replace(capped, lower_bound=None, gap=None))
    assert "No plan costs less" not in unproved and "not proved" in unproved


def test_loss_is_a_share_of_what_is_really_sold():
    plan = cl.solve(CHILLED.replace(backorder_cost=20, backorder_share=0.9, lost_sale_cost=1))
    (buyer,) = plan.buyers
    share = (plan.loss.vendor + plan.loss.buyer) / (CHILLED.demand - buyer.lost_sales)
    assert buyer.lost_sales > 100 and plan.lost_share == pytest.approx(share)
    assert f"stocked {buyer.fill_rate:.1%} of the time" in plan.decision
    assert f"Lost sales {buyer.lost_sales:,.0f} units a year" in said(plan)


def test_the_dairy_shows_its_trucks_and_its_oldest_unit():
    plan = cl.solve(cl.load_scenario(DATA / "dairy.toml").replace(delivery_step_days=7))
    text = said(plan)
    assert "A delivery takes 2 trucks" in text  # a week's sales weigh 30 t
    assert f"Oldest unit sold {plan.oldest_days:.4g} days; the shelf life is 12" in text
    assert "Cost, EUR per year" in text


def test_a_thousand_buyers_fit_on_a_screen_or_two(capped):
    buyers = [replace(capped.buyers[0], name=f"B{at}", n=1 + at % 3) for at in range(1000)]
    prices = {f"B{at}.truck_capacity_kg": float(at) for at in range(1000)}
    plan = replace(capped, n=1999, buyers=buyers, shadow_prices=prices, binding=list(prices)[:600])
    assert plan.decision.endswith("send 1,999 deliveries to 1,000 buyers, from 1 to 3 each.")
    lines = as_text(describe(plan)).splitlines()
    assert len(lines) < 80 and max(map(len, lines)) <= 100
    assert "truck_capacity_kg binds; one more kg would save £599 a year at B599" in said(plan)
    assert "£597 a year at B597 and no more at 597 others" in said(plan)
