"""The forecast, its error, and that it never sees a later sale."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from two_by_two import network

from carbonlot.network.forecast import (
    before,
    daily_forecasts,
    default_start,
    forecast_from,
    typical_week,
)

FIRST = date(2026, 1, 7)  # a Wednesday
WEEK = np.array([80.0, 70, 90, 100, 140, 160, 60])  # from Monday


def sold(units, **given):
    """A network of one buyer, from sales as [item, day]."""
    units = np.atleast_2d(units)
    names = [f"I{j}" for j in range(len(units))]
    sales = pd.DataFrame(units.T, pd.date_range(FIRST, periods=units.shape[1]), names)
    return network(items=pd.DataFrame({"item": names}), buyers="buyer|North", sales=sales, **given)


def weekly(days, week=WEEK):
    return week[(FIRST.weekday() + np.arange(days)) % 7]


def test_a_week_that_repeats_is_forecast_exactly_and_without_error():
    week = typical_week(sold(weekly(100)))
    assert week.mean[0] == pytest.approx(WEEK)
    assert week.sigma(0, 7) == pytest.approx(0, abs=1e-6)


def test_totals_and_errors_over_any_span_of_the_typical_week():
    week = typical_week(sold(weekly(30), demand_cv=0.25))
    for a in range(-16, 16):
        for c in range(a, a + 40, 3):
            days = WEEK[np.arange(a, c) % 7]
            assert week.total(a, c)[0] == pytest.approx(days.sum())
            assert week.sigma(a, c)[0] == pytest.approx(0.25 * np.linalg.norm(days))


def test_closed_days_are_not_a_demand_of_zero():
    units = weekly(140, WEEK * [1, 1, 1, 1, 1, 1, 0])
    units[[50, 57, *range(100, 130)]] = 0  # two Thursdays, and a month's holiday
    shop = sold(units, closed="date,place|2026-05-28,North|2026-05-29,plant")
    assert default_start(shop) == date(2026, 5, 27)
    assert typical_week(shop).mean[0] == pytest.approx([*WEEK[:6], 0])
    assert forecast_from(shop, date(2026, 5, 27), 5).mean[0] == pytest.approx([90, 0, 140, 160, 0])


def test_the_level_follows_a_change():
    units = weekly(200) * np.where(np.arange(200) < 150, 1, 2)
    assert typical_week(sold(units)).mean[0] == pytest.approx(2 * WEEK, rel=0.1)


@pytest.mark.parametrize("period", [1, 7])
def test_no_morning_sees_a_later_sale(period):
    def forecasts(units):
        frame = pd.DataFrame(units.T, pd.date_range(FIRST, periods=91), ["rye", "0168"])
        shop = network(buyers="buyer|North", sales=frame.resample(f"{period}D").sum())
        return shop, list(daily_forecasts(shop, FIRST + timedelta(50), 20, 9))

    units = np.random.default_rng(1).poisson([[20], [0.5]], (2, 91))
    changed = np.where(np.arange(91) < 60, units, 3 * units * (np.arange(91) % 2))
    (shop, one), (_, other) = forecasts(units), forecasts(changed)
    for day in range(11):
        np.testing.assert_array_equal(one[day].mean, other[day].mean)
        np.testing.assert_array_equal(one[day].sigma(0, 5), other[day].sigma(0, 5))
    assert not np.allclose(one[19].mean, other[19].mean)
    cut = before(shop, FIRST + timedelta(60))
    assert default_start(cut) == FIRST + timedelta(60)
    np.testing.assert_array_equal(
        forecast_from(cut, FIRST + timedelta(69), 9).mean[:, :5], one[10].mean[:, 2:7]
    )


def test_the_error_of_independent_days_is_the_true_one():
    units = weekly(400) * np.random.default_rng(2).gamma(25, 1 / 25, (30, 400))
    week = typical_week(sold(units))
    assert week.mean.mean(axis=0) == pytest.approx(WEEK, rel=0.03)
    for a, c in ((0, 1), (2, 5), (0, 7)):
        assert week.sigma(a, c).mean() == pytest.approx(0.2 * np.linalg.norm(WEEK[a:c]), rel=0.15)


def test_errors_that_persist_grow_faster_than_the_square_root():
    noise = pd.DataFrame(np.random.default_rng(3).normal(0, 60, (400, 10))).ewm(alpha=0.2).mean()
    week = typical_week(sold(200 + noise.to_numpy().T))
    assert week.sigma(0, 7).mean() > 1.4 * np.sqrt(7) * week.sigma(0, 1).mean()


def test_the_error_of_weekly_totals_is_not_passed_off_as_a_days():
    days = np.random.default_rng(4).normal(100, 25, (364, 20))
    names = [f"I{j}" for j in range(20)]
    totals = pd.DataFrame(days, pd.date_range(FIRST, periods=364), names).resample("7D").sum()
    shop = network(items=pd.DataFrame({"item": names}), buyers="buyer|North", sales=totals)
    assert typical_week(shop).sigma(0, 1).mean() == pytest.approx(25, rel=0.15)


def test_a_new_item_a_short_history_and_a_slow_seller():
    units = np.zeros((4, 200))
    units[0], units[1, -3:], units[2, ::10] = 100, 40, 1
    shop = sold(units, demand="item,demand|I3,70 per week")
    week = typical_week(shop)
    assert week.mean[1:] == pytest.approx(np.tile([[40], [0.1], [10]], 7), rel=0.15)
    assert (week.sigma(0, 1)[1:] > 0.3 * week.total(0, 1)[1:]).all()
    notes = "\n".join(shop.notes)
    for words in ("I1 at North: under 28 days", "I2 at North: under one", "I3 at North: no sales"):
        assert words in notes


@pytest.mark.parametrize("size", [1, 200])
def test_a_buyer_who_orders_now_and_then_is_not_taken_for_closed(size):
    units = size * (np.random.default_rng(5).random(700) < 0.2)
    assert typical_week(sold(units)).mean.mean() == pytest.approx(0.2 * size, rel=0.4)


def test_a_buyer_who_has_gone_silent_is_warned_of():
    sales = "date,item,North,South|2026-01-01,rye,50,50|2026-01-02,rye,50,50|2026-01-20,rye,50,"
    assert "South sold nothing in the last 14" in network(items="item|rye", sales=sales).warnings[0]


def test_before_any_sale_there_is_no_nan():
    for day in (FIRST - timedelta(3), FIRST, FIRST + timedelta(1)):
        ahead = forecast_from(before(sold(weekly(20)), day), day, 10)
        assert np.isfinite([*ahead.mean[0], *ahead.sigma(0, 60)]).all()


def test_the_users_forecast_is_used_where_given_and_is_the_one_whose_error_counts():
    units = np.random.default_rng(6).uniform(50, 150, 102)
    own = pd.DataFrame({"date": pd.date_range(FIRST, periods=102), "I0": units})
    ours = forecast_from(sold(units[:100]), FIRST + timedelta(100), 4)
    theirs = forecast_from(sold(units[:100], forecast=own), FIRST + timedelta(100), 4)
    assert theirs.mean[0] == pytest.approx([*units[100:], *ours.mean[0, 2:]])
    assert theirs.sigma(0, 2) == pytest.approx(0, abs=1e-6) and ours.sigma(0, 2) > 30


def test_a_forecast_alone_has_zeros_in_its_gaps_and_repeats_after_its_end():
    days = pd.date_range(FIRST, periods=14)
    own = pd.DataFrame({"rye": weekly(14)}, days)[days.day_of_week != 6]
    shop = network(items="item|rye", buyers="buyer|North", forecast=own, demand_cv=0)
    assert default_start(shop) == FIRST
    assert typical_week(shop).mean[0] == pytest.approx([*WEEK[:6], 0])
    assert forecast_from(shop, date(2026, 6, 1), 7).mean[0] == pytest.approx([*WEEK[:6], 0])
