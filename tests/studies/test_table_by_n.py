import math

import pyomo.environ as pyo
import pytest

import carbonlot as cl


def test_each_row_is_the_classical_closed_form(classic):
    table = cl.enumerate_deliveries(classic, [40, 1, 5])
    assert table["n"].tolist() == [40, 1, 5]
    for n, T, cost in zip(table["n"], table["T"], table["cost"], strict=True):
        fixed = 400 + 25 * n
        holding = 1000 / (2 * n) * (5 + 4 * (n * (1 - 1 / 3.2) - 1 + 2 / 3.2))
        assert T == pytest.approx(math.sqrt(fixed / holding), rel=1e-7)
        assert cost == pytest.approx(2 * math.sqrt(fixed * holding), rel=1e-10)


def test_the_default_range_goes_past_the_best_n_and_stops_at_the_limit(classic):
    assert len(cl.enumerate_deliveries(classic)) == 25
    assert len(cl.enumerate_deliveries(classic.replace(max_deliveries=7))) == 7
    # n* = sqrt(400 × 3.5 / (0.5 × 2.75)) = 31.9
    table = cl.enumerate_deliveries(classic.replace(receiving_cost=0.5))
    assert (table.loc[table["cost"].idxmin(), "n"], len(table)) == (32, 37)


def test_infeasible_n_get_a_status_and_no_plan(classic):
    def long_cycle(m):
        m.long_cycle = pyo.Constraint(expr=m.T >= 0.35)

    limited = classic.replace(buyer_storage_units=100, max_deliveries=5)
    table = cl.enumerate_deliveries(limited, range(1, 7), customize=long_cycle)
    assert table["status"].tolist() == 3 * ["infeasible"] + 2 * ["optimal"] + ["infeasible"]
    assert table.loc[table["status"] == "infeasible", ["T", "cost"]].isna().all(axis=None)
    assert "max_deliveries" in table["message"].iloc[-1]


def test_rows_warn_of_negative_stock(paper):
    warnings = cl.enumerate_deliveries(paper, [1, 8])["warnings"]
    assert warnings.str.contains("negative").tolist() == [True, False]


@pytest.mark.parametrize("n", [0, [], [1.5], "8", [math.nan], 10**9])
def test_bad_n(classic, n):
    with pytest.raises(cl.InputError, match=r"^n "):
        cl.enumerate_deliveries(classic, n)
