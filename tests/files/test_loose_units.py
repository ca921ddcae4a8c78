"""A unit is never passed over in silence, and a sheet that opened without units still opens."""

import odfdo
import openpyxl
import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.cli import main
from carbonlot.files.items import read_items
from carbonlot.files.scenarios import parse_settings, read_scenario_file
from carbonlot.files.write import write_table


@pytest.fixture
def csv(tmp_path):
    def csv(text):
        (file := tmp_path / "sheet.csv").write_text(text, encoding="utf-8")
        return file

    return csv


@pytest.fixture
def xlsx(tmp_path):
    def xlsx(*rows, form="General", merge=None):
        """The last row has the number format `form`."""
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cell in book.active[len(rows)]:
            cell.number_format = form
        if merge:
            book.active.merge_cells(merge)
        book.save(file := tmp_path / "sheet.xlsx")
        return file

    return xlsx


def numbers(items):
    return {name: values.numbers.tolist() for name, values in items.values.items()}


@pytest.mark.parametrize(
    ("text", "demand"),
    [
        ("item,demand\nA,100 per month\nB,200 per month", [1200, 2400]),
        ("demand\n1000 per month\n200 per month", [12_000, 2400]),
        ("item,demand,theta\nA,1000 per month,5% in 7 days\nB,2,3", [12_000, 2]),
        ("item,demand\n,1000 units\nA,2", [2000]),
        ("item,demand\nUnit,1000 per month\nA,2", [24_000]),
        ("Measured in,per month,miles\nitem,demand,distance_km\nA,2,62", [24]),
        (",Sales,Order,Delivery\nitem,demand,order_cost,distance_km\nA,2,3,4", [2]),
    ],
)
def test_a_row_of_units_is_told_from_an_item_and_from_group_headings(csv, text, demand):
    items = read_items(csv(text))
    assert numbers(items)["demand"] == demand and not items.warnings


@pytest.mark.parametrize(
    ("rows", "merge"),
    [
        ([["item", "D", "P"], [None, "per month"], ["A", 1, 1]], "B2:C2"),
        ([[None, "per month"], ["item", "D", "P"], ["A", 1, 1]], "B1:C1"),
        ([["item", "D", "P"], ["A", "1 per month"]], "B2:C2"),
    ],
)
def test_a_merged_unit_holds_for_every_column_that_it_spans(xlsx, rows, merge):
    assert numbers(read_items(xlsx(*rows, merge=merge))) == {
        "demand": [12],
        "production_rate": [12],
    }


def test_a_merged_title_is_no_unit(xlsx):
    items = read_items(xlsx(["Pallets"], ["item", "D", "s"], ["A", 1, 2], merge="A1:C1"))
    assert numbers(items) == {"demand": [1], "setup_cost": [2]} and not items.warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("item,demand\nA,$40", "the unit '$' is not applied"),
        (",EUR,EUR\nitem,demand,h_b\nA,40,3", "the unit 'EUR' is not applied"),
        ("in units per month\nitem,demand\nA,40", '"demand per month"'),
        ("All figures in thousands\nitem,demand\nA,40", '"demand in thousands"'),
        ("item,demand,Frequency\nA,40,week", '"demand per week"'),
        ("shelf_life_days,7 days\nitem,demand,h_b\nA,40,3", "above the header is not read"),
    ],
)
def test_what_a_table_says_and_is_not_applied_is_named(csv, text, words):
    items = read_items(csv(text))
    (warning,) = items.warnings
    assert numbers(items)["demand"] == [40] and words in warning


def test_an_average_is_doubted(csv):
    (warning,) = read_items(csv("item,demand\nA,40\nB,50\nAverage,45")).warnings
    assert warning.startswith("row 4: may be a sum or an average")


@pytest.mark.parametrize("unit", ["$", "cases", "Stk"])
def test_a_format_that_does_not_suit_is_named_and_the_table_reads_back(xlsx, tmp_path, unit):
    items = read_items(xlsx(["item", "demand"], ["A", 40], form=f'0 "{unit}"'))
    (warning,) = items.warnings
    assert numbers(items) == {"demand": [40]} and f"{unit!r} is not applied" in warning
    write_table(items.frame, tmp_path / "out.csv")
    assert numbers(read_items(tmp_path / "out.csv")) == {"demand": [40]}


def test_an_unknown_unit_with_a_period_is_refused(csv, xlsx):
    items = read_items(xlsx(["item", "demand"], ["A", 40], form='0 "tubs/week"'))
    assert "'tubs'" in items.values["demand"].faults[0]
    with pytest.raises(cl.InputError, match="'per working day'"):
        read_items(csv(",per working day\nitem,demand\nA,40"))


def test_a_value_with_a_unit_above_the_header_is_refused(csv):
    with pytest.raises(cl.InputError, match="carbon_tax is set above the header"):
        read_items(csv("carbon_tax,50 EUR/t\nitem,demand,h_b\nA,40,3"))


@pytest.mark.parametrize("header", ["P/unit", "w/unit", "D per day", "Distance per day"])
def test_a_header_that_only_starts_like_a_key_passes_through(header):
    assert numbers(read_items(pd.DataFrame({"demand": [1], header: [2]}))) == {"demand": [1]}


@pytest.mark.parametrize(
    ("row", "unit"),
    [
        ("demand,$40,,", "$"),
        ("demand,40,boxes,", "boxes"),
        ("carbon_tax,40,$/tonCO2,", "$/tonCO2"),
        ("receiving_cost,40,$/order,", "$/order"),
        ("demand,40,,per week", "per week"),
        ("h_b,40,EUR,month", "per month"),
    ],
)
def test_what_a_scenario_sheet_says_and_is_not_applied_is_named(csv, row, unit):
    with pytest.warns(UserWarning, match="is not applied") as caught:
        (value,) = read_scenario_file(csv(f"key,value,unit,notes\n{row}")).values.values()
    assert getattr(value, "number", value) == 40 and repr(unit) in str(caught[0].message)


@pytest.mark.parametrize("row", ["demand,40,boxes/week", "unit_weight_kg,0.004,ton/unit"])
def test_a_loose_unit_that_would_change_the_number_is_refused(csv, row):
    with pytest.raises(cl.InputError, match=r"the unit '(boxes/week|ton)'"):
        cl.load_scenario(csv(f"key,value,unit\n{row}"))


def test_values_with_units_are_not_passed_over_for_a_column_of_years(csv):
    with pytest.raises(cl.InputError, match="numbers in several columns"):
        read_scenario_file(csv("demand,600 per week,2024\nh_b,2 per month,2023"))


def test_the_command_tells_of_a_currency_on_a_quantity(capfd):
    with pytest.warns(UserWarning, match="is not applied"):
        assert parse_settings(["demand=$4000"]) == {"demand": 4000}
    with pytest.raises(SystemExit) as stop:
        main(["solve", "--set", "demand=$400000"])
    assert stop.value.code == 0
    assert "warning: --set: the unit '$' is not applied" in capfd.readouterr().err


def test_a_rate_in_a_cell_is_no_loss_even_under_a_heading_of_losses(csv):
    items = read_items(csv("demand,theta (% in 7 days),Setup cost (k€)\n1,1% per day,3"))
    assert numbers(items) == {"demand": [1], "deterioration_rate": [3.65], "setup_cost": [3000]}


def test_costs_in_percent_follow_the_unit_cost_in_a_study():
    shares = cl.Scenario(D=1000, P=3200, s=400, r_c=25, h_v="20%", h_b="25%", unit_cost=20)
    doubled = cl.Scenario(D=1000, P=3200, s=400, r_c=25, h_v=8, h_b=10)
    (cost,) = cl.sensitivity(shares, "unit_cost", values=[40])["cost"]
    assert cost == pytest.approx(cl.solve(doubled).cost.total)


@pytest.mark.parametrize(
    ("key", "saved", "shown", "number"),
    [("demand", 4000, "4 thousand", 4000), ("empty_fuel_l_per_km", 30, "30 l/100km", 0.3)],
)
def test_an_ods_cell_has_the_unit_that_it_shows_beside_its_own_number(
    tmp_path, key, saved, shown, number
):
    document, table = odfdo.Document("spreadsheet"), odfdo.Table("Items")
    table.set_value("A1", key)
    table.set_cell("A2", odfdo.Cell(saved, text=shown))
    document.body.clear()
    document.body.append(table)
    document.save(tmp_path / "items.ods")
    assert numbers(read_items(tmp_path / "items.ods")) == {key: [number]}
