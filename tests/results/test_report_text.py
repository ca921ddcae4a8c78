"""What is said about a plan in the terminal."""

from dataclasses import replace
from pathlib import Path

import pytest

import carbonlot as cl
from carbonlot.plan import wording
from carbonlot.results.text import plan_text

DATA = Path(__file__).parents[2] / "data"
CHILLED = cl.load_scenario(DATA / "chilled_food.toml")


def said(plan):
    return " ".join(plan_text(plan).split())


@pytest.fixture(scope="module")
def capped():
    return cl.solve(CHILLED.replace(carbon_cap=226, currency="£"))


def test_a_cap_that_forces_another_n_is_not_called_slack(capped):
    text = said(capped)
    assert "costs £7,239 a year more than with no cap" in text
    assert "carbon_cap restricts not reached, but it rules out a cheaper plan £7,239 a year" in text
    assert "rules out a cheaper plan; in all it costs £7,239 a year" in capped._repr_html_()


def test_two_caps_that_each_force_it_are_not_called_slack_either(capped):
    vendor = 1.001 * capped.emissions.vendor
    plan = cl.solve(CHILLED.replace(carbon_cap=226, vendor_carbon_cap=vendor))
    assert plan.limit_costs["carbon_cap"] == pytest.approx(0, abs=0.01)
    assert said(plan).count("carbon_cap restricts") == 2


def test_the_proof_claims_no_more_than_the_bound(capped):
    assert "No plan costs less: this is proved" in said(capped)
    wide = replace(capped, lower_bound=1_000_000.9, gap=0.01201)
    assert "No plan costs less than £1,000,000 a year" in said(wide)
    assert "saves at most 1.3%" in said(wide)
    assert "No plan costs less" not in said(replace(capped, lower_bound=None, gap=None))


def test_loss_is_a_share_of_what_is_really_sold():
    plan = cl.solve(CHILLED.replace(backorder_cost=20, backorder_share=0.9, lost_sale_cost=1))
    (buyer,) = plan.buyers
    share = (plan.loss.vendor + plan.loss.buyer) / (CHILLED.demand - buyer.lost_sales)
    assert buyer.lost_sales > 100 and wording.lost_share(plan) == pytest.approx(share)
    assert f"stocked {buyer.fill_rate:.1%} of the time" in plan.decision
    assert f"Lost sales {buyer.lost_sales:,.0f} units a year" in said(plan)


def test_the_dairy_shows_its_trucks_and_its_oldest_unit():
    plan = cl.solve(cl.load_scenario(DATA / "dairy.toml").replace(delivery_step_days=7))
    text = said(plan)
    assert "A delivery takes 2 trucks" in text  # a week's sales weigh 30 t
    assert f"Oldest unit sold {plan.oldest_days:.1f} days, against a shelf life of 12" in text
    assert "Cost, EUR per year" in text


def test_a_thousand_buyers_fit_on_a_screen_or_two(capped):
    buyers = [replace(capped.buyers[0], name=f"B{at}", n=1 + at % 3) for at in range(1000)]
    prices = {f"B{at}.truck_capacity_kg": float(at) for at in range(1000)}
    plan = replace(capped, n=1999, buyers=buyers, shadow_prices=prices, binding=list(prices)[:600])
    assert plan.decision.endswith("send 1,999 deliveries to 1,000 buyers, from 1 to 3 each.")
    lines = plan_text(plan).splitlines()
    assert len(lines) < 80 and max(map(len, lines)) <= 100
    assert "truck_capacity_kg binds at 600 of 1,000 buyers" in said(plan)
    assert "£599 at B599, £598 at B598, £597 at B597 and no more at 597 others" in said(plan)
