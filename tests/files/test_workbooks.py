"""What a workbook shows beyond its values, in each format, and Parquet."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from carbonlot.errors import InputError
from carbonlot.files.items import read_items
from carbonlot.files.write import check_output, write_table

STORED = Path(__file__).parents[1] / "stored"


def workbook(path, rows, formats=(), merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, form in dict(formats).items():
        book.active[cell].number_format = form
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    return path


def numbers_in(path):
    return {name: values.numbers.tolist() for name, values in read_items(path).values.items()}


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_workbooks_show_their_merges_percentages_and_hidden_rows(suffix):
    items = read_items(STORED / f"items.{suffix}")
    assert items.frame["code"].tolist() == ["007", "NA"]
    assert items.frame["listed"].iloc[0].isoformat().startswith("2026-03-01")
    assert items.values["distance_km"].numbers.tolist() == [900, 900]
    assert items.values["buyer_holding_cost"].of_unit_cost.all()
    assert [warning.code for warning in items.warnings] == ["hidden_rows"]


@pytest.mark.parametrize(
    ("key", "value", "form", "number"),
    [
        ("truck_capacity_kg", 22, '0.0" t"', 22_000),
        ("deterioration_rate", 0.07, "0.00%", 0.07),
        ("deterioration_rate", 7, '0"%"', 0.07),
        ("theta (%/day)", 0.01, "0%", 3.65),
        ("demand", 900, '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\)', 900),
        ("demand", 9000, '#,##0," thousand"', 9000),
        ("setup_cost", 900, "[$€-407]#,##0.00;[Red]-0", 900),
    ],
)
def test_a_cells_format_may_state_its_unit(tmp_path, key, value, form, number):
    path = workbook(tmp_path / "a.xlsx", [[key], [value]], {"A2": form})
    assert list(numbers_in(path).values()) == [[number]]


def test_a_formatted_cell_is_passed_on_as_it_was_saved(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["D", "margin"], [9, 3]], {"A2": "$0", "B2": "0%"})
    write_table(read_items(path).frame, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().split() == ["D,margin", "9,3"]


def test_merged_headers_items_and_values(tmp_path):
    rows = [
        ["Plan for 2027"],
        ["sku", "Demand", "Holding cost"],
        [None, None, "Vendor", "Buyer"],
        ["Milk", 900, 4],
        [],
        ["Peas", 800, 2, 3],
    ]
    merged = ["A1:D1", "A2:A3", "B2:B3", "C2:D2", "A4:A5", "B4:B5", "C4:D5"]
    assert numbers_in(workbook(tmp_path / "a.xlsx", rows, merged=merged)) == {
        "demand": [900, 800],
        "vendor_holding_cost": [4, 2],
        "buyer_holding_cost": [4, 3],
    }


def test_a_workbook_with_another_main_part_and_escaped_text(tmp_path):
    path = workbook(tmp_path / "a.xlsx", [["sku", "demand"], ["a_x000D_b", "900_x000D_"]])
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b"xl/workbook.xml", b"xl/book2.xml")
            target.writestr(name.replace("workbook.xml", "book2.xml"), content)
    items = read_items(tmp_path / "b.xlsx")
    assert (items.frame["sku"].tolist(), items.values["demand"].numbers[0]) == (["a\rb"], 900)


def test_text_that_is_named_xls_is_read_as_text(tmp_path):
    (tmp_path / "export.xls").write_text("sku\tdemand\nA\t900\n")
    assert numbers_in(tmp_path / "export.xls") == {"demand": [900]}


@pytest.mark.parametrize("suffix", ["xls", "ods", "parquet"])
def test_a_file_that_is_cut_short_is_called_damaged(tmp_path, suffix):
    (path := tmp_path / f"a.{suffix}").write_bytes((STORED / f"items.{suffix}").read_bytes()[:600])
    with pytest.raises(InputError, match="is damaged"):
        read_items(path)


def test_parquet_keeps_text_and_digits(tmp_path):
    columns = {
        "sku": ["007", "NA"],
        "demand": [0.1 + 0.2, 1e-300],
        "bar code": pd.array([12345678901234567, None], "Int64"),
        "mixed": [1, "a"],
    }
    write_table(pd.DataFrame(columns), tmp_path / "out.parquet")
    read = read_items(tmp_path / "out.parquet").frame.to_dict("list")
    assert read == columns | {"bar code": [12345678901234567, None], "mixed": ["1", "a"]}


def test_a_long_csv_has_every_float_as_python_prints_it(tmp_path):
    rng = np.random.default_rng(0)
    numbers = rng.normal(size=70_000) * 10.0 ** rng.integers(-20, 20, 70_000)
    numbers[:4] = 0, 1, 1e10, 1e-4
    calls = []
    write_table(
        pd.DataFrame({"x": numbers}), tmp_path / "o.csv", progress=lambda *call: calls.append(call)
    )
    assert (tmp_path / "o.csv").read_text().split() == ["x", *map(repr, numbers.tolist())]
    assert len(calls) > 1 and calls[-1] == (70_000, 70_000)


def test_an_output_that_a_spreadsheet_has_locked_is_refused_before_the_work(tmp_path, monkeypatch):
    def locked(path, mode):
        raise PermissionError(13, "The process cannot access the file")  # as Windows does

    (tmp_path / "out.xlsx").touch()
    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(InputError, match="close it if it is open"):
        check_output(tmp_path / "out.xlsx")
