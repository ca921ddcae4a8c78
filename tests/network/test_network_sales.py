"""Sales in the forms in which they are exported."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from two_by_two import data, network

import carbonlot as cl

NAN = np.nan
# rye at North and at South, then 0168 at North, from 12 to 14 March. South was closed on the 13th.
EXPECTED = [[5, 4, 0], [6, NAN, 7], [3, 0, 4]]
LINES = [(12, "rye", "North", 5), (13, "rye", "North", 4), (12, "rye", "South", 6)]
LINES += [(14, "rye", "South", 7), (12, "0168", "North", 3), (14, "0168", "North", 4)]


def long(form="2026-03-{}", header="date,item,buyer,units"):
    return "|".join([header, *(f'"{form.format(day)}",{j},{b},{n}' for day, j, b, n in LINES)])


def typed(**columns):
    frame = pd.DataFrame(LINES, columns=["date", "item", "buyer", "units"])
    return frame.assign(date=pd.to_datetime("2026-03-" + frame["date"].astype(str))).assign(
        **columns
    )


FORMS = {
    "long": long(),
    "other headers": long(header="Invoice Date,Product code,StoreName,Qty"),
    "a line for each unit": "|".join(
        ["ticket no,date,item,buyer,unit price"]
        + [f"{k},2026-03-{d}T0{k}:30:00,{j},{b},2.5" for d, j, b, n in LINES for k in range(n)]
    ),
    "items across": "date,buyer,rye,168,Total|2026-03-12,North,5,3,8|2026-03-12,South,6,,6"
    "|2026-03-13,North,4,-,4|2026-03-13,South,closed,,|2026-03-14,North,,4,4"
    "|2026-03-14,South,7,0,7|Total,,22,7,29",
    "buyers across": "date,item,North,South|2026-03-12,rye,5,6|2026-03-13,rye,4,0"
    "|2026-03-14,rye,,7|2026-03-12,0168,3,|2026-03-14,0168,4,",
    "dates across": "item,buyer,12/03/2026,13/03/2026,14/03/2026,Total"
    "|rye,North,5,4,,9|rye,South,6,,7,13|rye Total,,11,4,7,22|0168,North,3,,4,7",
    "negative returns": long() + "|2026-03-12,rye,North,2|2026-03-12,rye,North,-2"
    "|2026-03-14,rye,North,-1",
    "a column of returns": typed(units=lambda f: f["units"] + 2, returns=2),
    "lines marked as returns": pd.concat(
        [typed(units=lambda f: f["units"] + 1, type="Sale"), typed(units=1, type="Refund")]
    ),
    "timestamps in a zone": typed(
        date=lambda f: (f["date"] + pd.Timedelta(hours=23)).dt.tz_localize("America/Lima")
    ),
    "categories": typed().astype({"item": "category", "buyer": "category", "date": "category"}),
    "an index": typed().set_index(["date", "item"]),
    "date objects": typed(date=lambda f: f["date"].dt.date),
    "serial numbers": typed(date=lambda f: 46081.75 + f["date"].dt.day),
} | {
    form: long(form)
    for form in (
        *("{}/03/2026", "3/{}/26 9:05 PM", "{}.03.2026", "202603{}", "2026年3月{}日"),
        *("{}-Mar-26", "Thursday, March {}th, 2026", "Thu {}/3/2026 17:00"),
    )
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_days(form):
    sales = data(sales=FORMS[form]).sales
    assert sales.first == date(2026, 3, 12) and sales.period_days == 1
    np.testing.assert_array_equal(sales.units, EXPECTED)


def test_it_says_how_day_and_month_were_told_apart():
    assert "day first, as '13/03/2026' shows" in network(sales=long("{}/03/2026")).notes[0]
    assert "month first, as '03/13/2026' shows" in network(sales=long("03/{}/2026")).notes[0]


def test_a_count_follows_the_order_that_the_sales_show():
    found = data(sales=long("03/{}/2026"), stock="item,units,best_before|rye,1,04/05/2026")
    assert found.stock[0].best_before == date(2026, 4, 5)
    assert any("month first, as in sales" in note for note in found.notes)


@pytest.mark.parametrize(
    ("sales", "words"),
    [
        ("date,item,buyer|03/04/2026,rye,North", "03 April 2026 with .*dmy.* 04 March 2026 with"),
        (
            "date,item,buyer|13/04/2026,rye,North|14/04/2026,rye,North|04/15/2026,rye,North",
            "row 4, date: .* another order",
        ),
        (long("26-03-{}"), "26 March 2012 with .*dmy.* 12 March 2026 with .*ymd"),
        ("date,item,buyer|01/12/25,rye,North|01/01/26,rye,North", "no date shows"),
        (long() + "|2026-02-30,rye,North,1", "sales, row 8, date: '2026-02-30' is not a date"),
        (long() + "|2062-03-12,rye,North,1", "row 8, date: 2062-03-12 is over a year from"),
        (long() + "|,rye,North,1", "row 8, date: give the date"),
        (long() + "|2026-03-12,spelt,North,1", "sales, row 8, item: 'spelt' is not in items"),
        (long() + "|2026-03-12,rye,North,some", "row 8, units: 'some' is not a number"),
        (long(header="date,item,buyer,Menge"), "'Menge' may be the quantity"),
        (long(header="when,item,buyer,units"), "sales has no column for date"),
        ("date,item,buyer,sales|2026-03-12,rye,North,€4.50", "sums of money"),
        ("date,buyer,rye,spelt|2026-03-12,North,1,2", "column 'spelt' is not in items"),
        ("date,buyer,0168,168|2026-03-12,North,1,2", "two columns for one item"),
        ("item,buyer,2026-03-12,2026-03-32|rye,North,1,2", "'2026-03-32' is not a date"),
        ("date,item,buyer,units|2026-03-12,rye,North,0", "no units above 0"),
    ],
)
def test_bad_sales_are_named(sales, words):
    with pytest.raises(cl.InputError, match=words):
        network(sales=sales)


def test_a_column_of_other_units_is_warned_of():
    assert "'UoM' has kg" in network(sales=typed(UoM=["each"] * 5 + ["kg"])).warnings[0]
    assert network(sales=typed(UoM="each")).warnings == ()
    assert "money" in network(sales="date,item,buyer,Sales|2026-03-12,rye,North,4.50").warnings[0]


@pytest.mark.parametrize(
    "cells", ["Cases|{},2|{},1", "Qty (packs)|{},2|{},1", "Qty,UoM|{},2,CS|{},6,each"]
)
def test_cases_are_counted_by_pack_units(cells):
    sales = "date,item,buyer," + cells.format("2026-03-12,rye,North", "2026-03-12,0168,North")
    stock = "item," + cells.format("rye", "0168")
    found = data(items="item,pack_units|rye,12|0168,6", sales=sales, stock=stock)
    assert found.sales.units.tolist() == [[24], [6]]
    assert [lot.units for lot in found.stock] == [24, 6]
    with pytest.raises(cl.InputError, match=r"sales counts rye.* pack_units is required"):
        network(sales=sales)


@pytest.mark.parametrize(
    "shaped",
    [
        lambda s: s.astype({"date": "date32[pyarrow]"}),
        lambda s: s.reindex([*s.index, 99]),
        lambda s: s.set_index(["date", "item", "buyer"])["units"],
        lambda s: s.pivot(index="date", columns=["item", "buyer"], values="units"),
    ],
    ids=["arrow dates", "a blank row", "a series", "a pivot"],
)
def test_a_program_may_pass_what_pandas_gives(shaped):
    lines = [("2026-03-12", "rye", "North", 5), ("2026-03-13", "rye", "South", 7)]
    sales = pd.DataFrame(lines, columns=["date", "item", "buyer", "units"])
    found = data(sales=shaped(sales.astype({"date": "datetime64[s]"}))).sales
    assert found.first == date(2026, 3, 12)
    assert np.nan_to_num(found.units).tolist() == [[5, 0], [0, 7]]


def test_a_closure_may_last_some_days():
    found = data(closed="From,To,place|2026-12-24,2026-12-26,North|2027-01-01,,").closed
    assert found == {(date(2026, 12, d), "North") for d in (24, 25, 26)} | {
        (date(2027, 1, 1), None)
    }
    with pytest.raises(cl.InputError, match="closed, row 2, until: must be on or after"):
        network(closed="date,until|2026-12-24,2026-12-23")


def test_a_forecast_may_not_repeat_a_day():
    with pytest.raises(cl.InputError, match=r"forecast, row 8: .* a forecast for that date"):
        network(forecast=long() + "|2026-03-12,rye,North,1")


@pytest.mark.parametrize(
    ("header", "dates", "first", "lengths"),
    [
        ("week", ["2026-W02", "2026-W03"], date(2026, 1, 5), [7, 7]),
        ("week ending", ["2026-01-11", "2026-01-18"], date(2026, 1, 5), [7, 7]),
        ("month", ["Jan 2026", "Feb 2026"], date(2026, 1, 1), [31, 28]),
        ("date", ["2026-01-31", "2026-02-28"], date(2026, 1, 1), [31, 28]),
    ],
)
def test_totals_are_spread_over_their_days(header, dates, first, lengths):
    sales = pd.DataFrame({header: dates, "item": "rye", "buyer": "North", "units": [868, 1736]})
    found = data(items="item|rye", buyers="buyer|North", sales=sales)
    expected = np.repeat(np.divide([868, 1736], lengths), lengths)
    assert found.sales.first == first and found.sales.units[0] == pytest.approx(expected)
    assert "spread evenly" in found.warnings[0] and "not measured" in found.warnings[0]


def history(days, rye, other=50):
    dates = pd.Timestamp("2026-01-05") + pd.to_timedelta(days, "D")
    sales = pd.DataFrame({"date": dates, "buyer": "N", "rye": rye, "0168": other})
    return network(sales=sales, buyers="buyer|N")


def test_figures_that_may_not_be_whole_days_are_warned_of():
    assert "about a week apart" in history([*range(0, 70, 7), 70, 71], 50).warnings[0]
    assert "2026-02-01 has far less" in history(range(28), [50] * 27 + [9], 0).warnings[-1]
    assert history(range(28), 50).warnings == ()


def test_an_item_that_has_stopped_selling_gets_no_run():
    plan = cl.plan_network(history(range(84), [50] * 42 + [0] * 42))
    assert plan.calendar.runs["rye"] == [] and "rye at N sold nothing" in plan.warnings[0]
