"""Enclosures hold over the whole range of floats. mpmath gives the true values."""

import numpy as np
import pyomo.environ as pyo
import pytest

import carbonlot as cl
from carbonlot.search.intervals import FUNCTIONS, Enclosure, enclosure
from carbonlot.search.intervals.boxes import Boxes
from enclosure_check import OPERATIONS, check


def assert_no_miss(outcomes):
    assert [miss for outcome in outcomes for miss in outcome.misses] == []
    assert sum(outcome.checked for outcome in outcomes) > 2 * len(outcomes)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_each_operation(operation):
    assert_no_miss([check(seed, 1, operation) for seed in range(6)])


@pytest.mark.parametrize("depth", [2, 3, 4])
def test_compositions(depth):
    assert_no_miss([check(seed, depth) for seed in range(40)])


@pytest.mark.parametrize("margin", ["UNDERFLOW", "_MOST_STEPS"])
def test_the_check_notices_a_missing_margin(monkeypatch, margin):
    monkeypatch.setattr(enclosure, margin, 0.0 if margin == "UNDERFLOW" else np.inf)
    assert any(check(seed, 1, "* constant").misses for seed in range(100))


def over(low, high):
    return Enclosure.of_variables(np.array([[low]]), np.array([[high]]))[0]


@pytest.mark.parametrize("size", [1e-290, 1e-200, 1.0, 1e200, 1e290])
@pytest.mark.parametrize("sign", [1, -1])
@np.errstate(all="ignore")
def test_a_number_over_itself_is_near_1(size, sign):
    x = over(*sorted([sign * size, 2 * sign * size]))
    low, high = (x / x).range
    assert 0.49 < low[0] <= 1 <= high[0] < 2.01


@np.errstate(all="ignore")
def test_an_overflow_keeps_what_is_known():
    low, high = (1 / (1 + FUNCTIONS["exp"](over(800.0, 900.0)))).range
    assert low[0] == 0 and 0 < high[0] < 1e-290
    assert (1 / (2 * over(0.0, 4.0))).range[0][0] == pytest.approx(1 / 8)
    assert (over(1.0, 2.0) / over(0.0, 4.0)).range[0][0] == pytest.approx(1 / 4)


@pytest.mark.parametrize("ends", [(1e200, 1e250), (1e-250, 1e-200), (-1e308, 1.5e308)])
@np.errstate(all="ignore")
def test_the_halves_of_a_box_make_it_up(ends):
    lower, upper = np.array([[ends[0]]]), np.array([[ends[1]]])
    box = Boxes(lower, upper, np.zeros(1, dtype=int), np.zeros(1), np.ones((1, 1)))
    halves = box.split(1, np.array([False]))
    assert ends[0] == halves.lower[0] < halves.upper[0] == halves.lower[1] < halves.upper[1]
    assert halves.upper[1] == ends[1]
    assert ends[0] < box.at(-0.5) < box.at(0.5) < ends[1]


def test_a_smooth_rebate_gets_the_best_plan(exact):
    """The rebate is whole up to 30 deliveries, so the best plan is the one without it."""

    def rebate(m):
        x = 20 * (30.5 - m.n)
        cl.add_term(m, "vendor_rebate", cost=-1e6 * pyo.exp(x) / (1 + pyo.exp(x)))

    plan = cl.solve(exact.replace(max_deliveries=40), customize=rebate)
    assert plan.n == 11 and plan.cost.total == pytest.approx(1_817_642.56, abs=0.01)
    assert plan.lower_bound <= plan.cost.total and plan.gap < 1e-6


@np.errstate(all="ignore")
def test_a_column_with_a_zero_keeps_its_margin_and_its_slopes():
    zero = over(1.0, 2.0) * np.zeros(1)
    assert np.isfinite(FUNCTIONS["exp"](zero).radius).all()
    low, high = ((zero + 3.56e-322) * np.array([-0.2377])).range
    assert low[0] < -1e-322 and high[0] > -8e-323
