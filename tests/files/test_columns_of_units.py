"""A column of units beside the values, and goods that are counted in kilograms or cases."""

import io
from pathlib import Path

import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.files.items import read_items
from carbonlot.files.scenarios import read_scenario_file

EXPORTS = Path(__file__).parent / "exports"
BASE = read_scenario_file(EXPORTS / "base.toml").values
KG = (EXPORTS / "kg_units.csv").read_text()


def read(text, **options):
    return read_items(pd.read_csv(io.StringIO(text), dtype=str), **options)


def test_each_row_is_planned_in_its_own_unit():
    def plans(file, **columns):
        return cl.solve_batch(EXPORTS / file, BASE, columns=columns)

    lives = plans("shelf_unit.csv", **{"Shelf life": "shelf_life_days"})
    assert round(lives["cost"].sum()) == 43_793
    weights = plans("weight_unit.csv", **{"Unit weight": "unit_weight_kg"})
    assert round(weights["emissions"].sum(), 2) == 3.30
    yearly = cl.solve_batch(pd.DataFrame({"demand": [100_000, 2000 * 365 / 7]}), BASE)
    assert plans("mixed_period.csv")["cost"].tolist() == pytest.approx(yearly["cost"].tolist())
    assert plans("price_unit.csv")["cost"].round(2).tolist() == [8072.5, 8072.5]


@pytest.mark.parametrize(
    ("text", "key", "numbers"),
    [
        ("Period,code,demand\nmonth,A,10\n,B,5", "demand", [120, 5]),
        ("demand,Unit\n10,units/month\n5,pcs a day", "demand", [120, 1825]),
        ("demand,Period\n10 per month,month", "demand", [120]),
        ("Unit,b,Shelf life unit,shelf_life_days,Period,D\ng,40,weeks,2,month,1", "demand", [12]),
        ("Unit,b,D\ng,40,1", "unit_weight_kg", [0.04]),
        ("demand (1000 units),Per\n2,month", "demand", [24_000]),
        ("demand per month,Period\n10,month", "demand", [120]),
        ("D,h_b (EUR),Period\n1,2,month", "buyer_holding_cost", [24]),
        ("D,h_v,h_b,Holding cost period\n1,2,3,month", "vendor_holding_cost", [24]),
        ("D,b,UoM,shelf_life_days,Unit\n1,40,g,2,weeks", "unit_weight_kg", [0.04]),
        ("D,b,UoM,shelf_life_days,Unit\n1,40,g,2,weeks\n1,4,g,2,d", "shelf_life_days", [14, 2]),
        ("Unit of weight,D,b\ng,1,40", "unit_weight_kg", [0.04]),
        ("D,unit_cost,Per\n1,200,100", "unit_cost", [2]),
    ],
)
def test_a_column_of_units_finds_its_values(text, key, numbers):
    assert read(text).values[key].numbers.tolist() == numbers


@pytest.mark.parametrize(
    "text",
    [
        "demand,Unit\n7,EA\n8,case",
        "demand,Unit\n7,kg\n8,l",
        "demand,Period\n7,2027-Q1\n8,2027-Q2",
        "demand,unit_cost,Period\n7,7,2026\n8,8,2027",
        "demand,shelf_life_days,Time unit\n7,7,year\n8,8,year",
        "demand,unit_weight_kg,Unit\n7,7,t\n8,8,t",
        "demand,Business unit\n7,day\n8,week",
        "demand,Review period\n7,day\n8,week",
        "demand,unit_cost,Units\n7,7,100\n8,8,10",
        "demand,unit_cost,Price per unit\n7,7,100\n8,8,10",
    ],
)
def test_other_columns_change_no_number(text):
    assert {tuple(values.numbers) for values in read(text).values.values()} == {(7, 8)}


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("D,shelf_life_days,Shelf life unit\n1,2,Wochen", "Shelf life unit"),
        ("D,Unit,unit_weight_kg\n1,g,40", "Unit"),
        ("D,Period,P\n1,week,40", "Period"),
        ("D,unit_cost,Price unit\n1,2,dozen", "Price unit"),
    ],
)
def test_one_that_may_be_meant_and_is_not_applied_is_named(text, header):
    (warning,) = read(text).warnings
    assert f"column {header!r} is not applied" in warning


def test_a_cell_that_contradicts_the_unit_beside_it_fails_its_own_row():
    values = read("D,b,Weight unit\n1,40 g,g\n1,40 kg,g\n1,40 g,kg").values["unit_weight_kg"]
    assert values.numbers[0] == 0.04 and sorted(values.faults) == [1, 2]


def test_an_unknown_unit_fails_its_own_row():
    values = read("D,b,Weight unit\n1,2,kg\n1,2,stone\n1,,stone").values["unit_weight_kg"]
    assert values.numbers[0] == 2 and list(values.faults) == [1]
    assert "'stone' is unknown" in values.faults[1]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("D,Life,Life unit\n1,2,Weeks", {"Life": "shelf_life_days days"}),
        ("demand per week,Period\n1,year", {}),
    ],
)
def test_a_stated_unit_that_the_column_contradicts_is_refused(text, columns):
    with pytest.raises(cl.InputError, match="is said to be in"):
        read(text, columns=columns)


def test_the_hint_states_no_unit_where_the_rows_do():
    (hint,) = read_items(EXPORTS / "shelf_unit.csv").warnings
    assert '{"Shelf life": "shelf_life_days"}' in hint


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("measure", ["kg", "litres", "cases", "t"])
def test_goods_may_be_counted_in_anything_throughout(tmp_path, measure):
    (file := tmp_path / "sheet.csv").write_text(KG.replace("kg", measure))
    assert cl.load_scenario(file) == cl.load_scenario(EXPORTS / "kg_units.csv")


def test_goods_in_kilograms_give_the_plan_of_the_bare_numbers(tmp_path):
    assert round(cl.solve(cl.load_scenario(EXPORTS / "kg_units.csv")).cost.total, 2) == 64_825.95
    (file := tmp_path / "kg.toml").write_text('D = "10 kg/month"\nP = "900 kg a year"')
    assert read_scenario_file(file).values == {"D": 120, "P": 900}
    items = read("demand (kg/month),production_rate (kg/year)\n10,900")
    assert items.values["demand"].numbers.tolist() == [120]


@pytest.mark.parametrize("other", ["t", "units", "litres"])
def test_goods_that_are_counted_in_two_ways_are_refused(tmp_path, other):
    (file := tmp_path / "sheet.csv").write_text(KG.replace("2000000,kg", f"2000000,{other}"))
    with pytest.raises(cl.InputError, match="'kg/year' does not suit demand"):
        cl.load_scenario(file)
