"""The replay against the model, and against what it must not know."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import carbonlot as cl
from network_cases import cases, network_of

FEASIBLE = [case for case in cases() if case.get("best")]
CERTAIN = [case for case in FEASIBLE if case["name"] != "uncertain demand"]
FIRST = date(2026, 1, 5)
TWICE = cl.Calendar({"A": [0, 3]}, {"N": [1, 4]})


def calendar_of(case, which="best"):
    return cl.Calendar(case[which]["runs"], case[which]["deliveries"])


def assert_balanced(played):
    came = played.opening_stock + played.made
    went = played.sold + played.expired + played.decayed + played.closing_stock
    assert came == pytest.approx(went, rel=1e-9)
    assert played.sold + played.lost == pytest.approx(played.demand)
    assert played.by_item["made"].sum() == pytest.approx(played.made)
    assert played.by_buyer["sold"].sum() == pytest.approx(played.sold)


@pytest.mark.parametrize("case", CERTAIN, ids=lambda case: case["name"])
def test_certain_demand_costs_what_the_model_says(case):
    for which in ("best", "today"):
        if case[which]["cost"] is not None:
            played = cl.replay(network_of(case), calendar_of(case, which), days=28)
            assert played.cost.total == pytest.approx(case[which]["cost"], rel=1e-3)
            assert played.emissions.total == pytest.approx(case[which]["emissions"], rel=1e-3)
            assert played.service_level == 1 and played.expired < 1e-6
            assert_balanced(played)


@pytest.mark.parametrize(("index", "target"), [(0, 0.99), (2, 0.9), (-1, 0.95)])
def test_noise_gives_the_service_and_the_cost_that_were_planned(index, target):
    case = FEASIBLE[index]
    network = network_of(case, demand_cv=0.25, service_level=target)
    played = cl.replay(network, calendar_of(case), days=728)
    assert played.service_level == pytest.approx(target, abs=0.02)
    assert played.cost.total == pytest.approx(played.expected.cost.total, rel=0.1)
    assert played.lost > 0 and "drawn" in played.notes[0]
    assert_balanced(played)


def test_one_seed_gives_one_demand():
    case = FEASIBLE[-1]
    best, today, other = (
        cl.replay(network_of(case), calendar, days=14, seed=seed).demand
        for calendar, seed in ((calendar_of(case), 3), ("today", 3), ("today", 4))
    )
    assert best == today != other


def shop(units, **settings):
    sales = pd.DataFrame({"date": pd.date_range(FIRST, periods=len(units)), "item": "A"})
    return cl.Network(
        items=pd.DataFrame({"item": ["A"]}),
        buyers=pd.DataFrame({"buyer": ["N"]}),
        sales=sales.assign(units=units),
        **{"P": "100 per hour", "s": 50, "r_c": 10, "h_v": 1, "h_b": 2, "shelf_life_days": 6},
        **settings,
    )


SALES = np.random.default_rng(0).poisson(100, 112)


def test_no_decision_sees_a_later_sale():
    """Sales change from Thursday of week 13. Its run, decided that morning, cannot."""
    changed, day = SALES.copy(), 12 * 7 + 3
    changed[day:] *= 3
    one, other = (cl.replay(shop(sales), TWICE).events for sales in (SALES, changed))
    until = pd.Timestamp(FIRST + timedelta(day))
    pd.testing.assert_frame_equal(one[one["date"] <= until], other[other["date"] <= until])
    assert other["units"].sum() > 1.3 * one["units"].sum()


def test_a_later_first_sale_moves_no_closed_day():
    """B's short life would add a run and a truck after the closed Thursday, if it were known."""

    def events(units_of_b):
        days = pd.date_range(FIRST, periods=42)
        network = shop(SALES, closed=pd.DataFrame({"date": [days[24]], "place": "plant"})).replace(
            items=pd.DataFrame({"item": ["A", "B"]}),
            sales=pd.DataFrame({"date": days, "A": SALES[:42], "B": [0] * 41 + [units_of_b]}),
        )
        if units_of_b:
            network = network.replace(**{"B.shelf_life_days": 4})
        runs = TWICE.runs | ({"B": [0, 3]} if units_of_b else {})
        return cl.replay(network, cl.Calendar(runs, TWICE.deliveries), days[21], 14).events

    pd.testing.assert_frame_equal(events(0), events(9))


def test_idle_runs_and_deliveries_are_paid_for_as_in_the_model():
    """Nothing sells on Sunday, and Wednesday's run has no truck before Thursday's."""
    sales = shop(np.tile([100] * 6 + [0], 8), demand_cv=0, trip_cost=30, order_cost=5)
    played = cl.replay(sales, cl.Calendar({"A": [0, 2, 3]}, {"N": [0, 1, 4, 6]}))
    assert played.cost.total == pytest.approx(played.expected.cost.total, rel=1e-6)
    assert played.events["event"].value_counts().to_dict() == {"delivery": 12, "production": 8}
    assert "runs of A and deliveries to N serve no demand" in played.notes[0]
    assert "the run of A on Wed" in played.expected.notes[-1]


def test_a_holiday_that_was_not_listed_is_noted():
    sales = np.where(np.arange(112) == 80, 0, SALES)
    assert "nothing on 2026-03-26" in cl.replay(shop(sales), TWICE).notes[0]
    closed = pd.DataFrame({"date": ["2026-03-26"]})
    assert cl.replay(shop(sales, closed=closed), TWICE).notes == []


def test_the_real_sales_are_played_after_half_of_them():
    played = cl.replay(shop(SALES), TWICE)
    assert (played.start, played.days, played.seed) == (FIRST + timedelta(56), 56, None)
    assert played.demand == SALES[56:].sum()
    assert played.daily["demand"].tolist() == SALES[56:].tolist()
    assert_balanced(played)


def test_service_counts_the_spans_between_deliveries():
    """One rush empties the shelf once, among 17 spans: a Monday, and 16 from a delivery."""
    sales = np.full(112, 100)
    sales[100] = 1000
    played = cl.replay(shop(sales, demand_cv=0.05), TWICE)
    assert played.service_level == pytest.approx(16 / 17)
    assert played.lost == pytest.approx(900 - 1.644854 * 5 * 2, abs=1e-3)


def test_todays_stock_count_is_not_used_for_the_past():
    stock = pd.DataFrame({"item": ["A"], "place": ["N"], "units": [5000]})
    assert cl.replay(shop(SALES, stock=stock), TWICE).opening_stock < 500
    assert (
        cl.replay(shop(SALES, stock=stock), TWICE, FIRST + timedelta(112), 7).opening_stock == 5000
    )


def test_a_cap_that_the_days_break_is_warned_of():
    played = cl.replay(shop(SALES, production_kgco2=1, carbon_cap=30), TWICE)
    assert "against the carbon_cap of 30" in played.warnings[-1]


@pytest.mark.parametrize(
    ("start", "days", "words"),
    [(FIRST, 7, "no earlier sales"), (FIRST + timedelta(100), 28, "must stay within them")],
)
def test_days_outside_the_sales_are_refused(start, days, words):
    with pytest.raises(cl.InputError, match=words):
        cl.replay(shop(SALES), TWICE, start, days)
