"""Cells as stock systems and spreadsheets export them: each is read as its user sees it."""

import datetime
import io
import subprocess
import sys
from math import inf
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.files.items import read_items
from carbonlot.files.scenarios import read_scenario_file
from carbonlot.files.spreadsheets import ods_book, xlsx_book
from carbonlot.files.tables import read_table, sheet_names

EXPORTS = Path(__file__).parent / "exports"
BASE = read_scenario_file(EXPORTS / "base.toml").values
MILK, NO_LIMIT = 34_221.14, 8_072.50


@pytest.fixture
def csv(tmp_path):
    def csv(text):
        (file := tmp_path / "items.csv").write_text(text, encoding="utf-8")
        return file

    return csv


def plans(file, **options):
    return cl.solve_batch(EXPORTS / file, BASE, **options)


def costs(file, **options):
    return plans(file, **options)["cost"].round(2).tolist()


def test_a_shelf_life_of_zero_is_none_for_its_own_row():
    with pytest.warns(UserWarning, match="row 3: '0' in 'shelf_life_days' is read as no shelf"):
        assert costs("shelf_zero.csv") == [MILK, NO_LIMIT]


@pytest.mark.parametrize("key", ["shelf_life_days", "pack_units", "delivery_step_days"])
@pytest.mark.parametrize("cell", ["0", "0.0", "-1", "never", "N/A", 0, -1.0])
def test_the_ways_to_say_no_limit(key, cell):
    values = read_items(pd.DataFrame({"demand": [5, 6], key: [7, cell]})).values[key]
    assert (values.numbers.tolist(), values.faults) == ([7, inf], {})


@pytest.mark.parametrize("cell", ["soon", "-5", "2027-01-04"])
def test_any_other_bad_cell_fails_its_own_row(csv, cell):
    result = plans(csv(f"code,demand,shelf_life_days\nMilk,100000,7\nSalt,100000,{cell}"))
    assert result["status"].tolist() == ["optimal", "invalid"]
    assert round(result["cost"].iloc[0], 2) == MILK


@pytest.mark.filterwarnings("ignore:.*is read as no unit_cost")
def test_a_bad_unit_cost_fails_only_a_row_that_needs_it(csv):
    result = plans(csv("code,demand,unit_cost,h_b\nA,9,2,25%\nB,9,tbd,0.5\nC,9,tbd,25%"))
    assert result["status"].tolist() == ["optimal", "optimal", "invalid"]


def test_a_duration_is_read_and_is_written_so_that_it_reads_back(tmp_path):
    assert costs("duration.xlsx") == [157_309.26, MILK]
    cl.write_table(plans("duration.xlsx").iloc[:, :3], tmp_path / "out.csv")
    assert costs(tmp_path / "out.csv") == [157_309.26, MILK]
    frame = pd.DataFrame({"demand": 1, "shelf_life_days": [datetime.timedelta(hours=36)]})
    assert read_items(frame).values["shelf_life_days"].numbers.tolist() == [1.5]


def test_a_capital_s_is_the_setup_cost():
    assert costs("symbol_case.csv") == [25_338.75]


@pytest.mark.parametrize(
    ("headers", "keys"),
    [
        ("demand S", ["demand", "setup_cost"]),
        ("demand S M L", ["demand"]),
        ("demand S setup_cost", ["demand", "setup_cost"]),
        ("demand P L W H", ["demand", "production_rate"]),
        ("D P L W H", ["demand", "production_rate"]),
    ],
)
def test_sizes_are_not_symbols(headers, keys):
    assert list(read_items(pd.DataFrame(1.0, [0], headers.split())).columns) == keys


def test_a_brand_named_total_is_planned_with_a_doubt():
    with pytest.warns(UserWarning, match="row 4: may be a sum"):
        assert plans("total_brand.csv")["status"].tolist() == ["optimal"] * 3


@pytest.mark.parametrize("label", ["Dairy Total", "Total 2027", "Total (2 items)", "Total all"])
def test_a_sum_of_two_with_a_longer_label_is_still_skipped(csv, label):
    assert len(read_items(csv(f"code,demand\nA,20\nB,20\n{label},40")).frame) == 2


@pytest.mark.parametrize(
    ("file", "codes"),
    [
        ("nested_groups.ods", ["a", "b", "c", "d"]),
        ("bigdate.xls", ["a", "b"]),
        ("decimal_codes.parquet", ["1001", "340123450000000017"]),
        ("index_range.parquet", ["1001", "1002", "1003"]),
        ("sku.xlsx", ["90.750", "90.75"]),
        ("escaped_code.xlsx", ["PAL_x1200_EU"]),
    ],
)
def test_every_row_is_planned_and_written_under_its_own_code(tmp_path, file, codes):
    cl.write_table(plans(file), tmp_path / "out.csv")
    written = pd.read_csv(tmp_path / "out.csv", dtype=str)
    assert written["code"].tolist() == codes and set(written["status"]) == {"optimal"}


def test_a_price_shown_with_two_decimals_stays_a_number(tmp_path):
    book = openpyxl.Workbook()
    for row in ["code", "price", "demand"], ["A", 1.5, 900]:
        book.active.append(row)
    book.active["B2"].number_format = book.active["C2"].number_format = "0.00"
    book.save(tmp_path / "items.xlsx")
    row = read_items(tmp_path / "items.xlsx").frame.iloc[0].tolist()
    assert list(map(repr, row)) == ["'A'", "1.5", "900"]


def test_a_code_that_looks_like_an_escape_is_written_unchanged(tmp_path):
    codes = ["PAL_x1200_EU", "_x000D_x005F_"]
    cl.write_table(pd.DataFrame({"code": codes, "demand": 1}), out := tmp_path / "out.xlsx")
    assert read_table(out).frame["code"].tolist() == codes == pd.read_excel(out)["code"].tolist()


def test_blank_cells_are_never_made():
    sheet = ods_book((EXPORTS / "far_note.ods").read_bytes()).open_sheet("S")
    assert [(row, len(cells)) for row, cells in sheet.rows] == [(1, 2), (2, 2), (1_048_003, 1)]
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD900000"].number_format = "demand", "0.0"
    book.save(data)
    sheet = xlsx_book(data.getvalue()).open_sheet("Sheet")
    assert list(sheet.rows) == [(1, {0: "demand"}), (900_000, {16_383: None})]


@pytest.mark.parametrize("at", [3, 250])
def test_text_after_a_closing_quote_is_read_wherever_it_stands(csv, at):
    rows = [f"a{row},z,4" for row in range(300)]
    rows[at] = 'pizza,"12" pizza,5'
    frame = read_table(csv("\n".join(["code,note,demand", *rows]))).frame
    assert len(frame) == 300 and frame.iloc[at].tolist() == ["pizza", "12 pizza", "5"]


def test_an_open_quote_is_not_closed_by_a_later_rows(csv):
    with pytest.raises(cl.InputError, match="row 2: a quotation mark"):
        read_table(csv('code,demand\n"a,1\nb,2\n"c",3\n'))


def test_parquet_is_held_to_the_limit_on_columns(tmp_path):
    frame = pd.DataFrame([range(1_501)], columns=["demand", *map(str, range(1_500))])
    frame.to_parquet(tmp_path / "wide.parquet")
    with pytest.raises(cl.InputError, match="limit of 1,000 columns"):
        read_table(tmp_path / "wide.parquet")


def test_dated_sales_are_not_taken_for_a_catalogue_in_silence(run, csv):
    ran = run(f"batch {EXPORTS}/sales_lines.csv --base {EXPORTS}/base.toml --column Qty=D/day")
    said = " ".join(ran.err.split())
    assert "'SKU' repeat, and the rows look like dated sales" in said
    assert "carbonlot network" in said
    assert not read_items(csv("Listed,Group,SKU,D\n2026-11-02,A,1,9\n2026-11-03,A,2,8")).warnings
    (warning,) = read_items(csv("SKU,D\nA,9\nA,8\nA,7")).warnings
    assert "a duplicate SKU" in warning


def test_the_sheet_that_was_chosen_is_named(run, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"demand": [5]}).to_excel(book, sheet_name="Old", index=False)
        pd.DataFrame({"demand": [7], "s": 9}).to_excel(book, sheet_name="New", index=False)
    ran = run(f"batch book.xlsx --base {EXPORTS}/base.toml --json")
    assert "read the sheet 'New'" in ran.err and ran.json["reading"]["sheet"] == "New"
    assert sheet_names(tmp_path / "book.xlsx") == ["Old", "New"]


@pytest.mark.parametrize(
    ("decimal", "start"), [("point", "A,1.25,100000,400.5,"), ("comma", "A;1,25;100000;400,5;")]
)
def test_a_written_table_has_one_decimal_mark_and_reads_back(tmp_path, decimal, start):
    cl.write_table(result := plans("semicolons.csv"), out := tmp_path / "o.csv", decimal=decimal)
    row = out.read_text().splitlines()[1]
    assert row.startswith(start) and (decimal == "point" or "." not in row)
    assert plans(out, keep=["fill_rate"])["cost"].tolist() == result["cost"].tolist()


def test_codes_words_and_bad_cells_keep_their_marks(csv, tmp_path):
    table = "Nr;Size;Lot;demand;s\n1,10;1,5 l;1.200;1.200,5;0,5 €\n1,20;2,5 l;1.300;0.125;2,5"
    cl.write_table(plans(csv(table), decimal="comma").iloc[:, :5], tmp_path / "out.tsv")
    assert (tmp_path / "out.tsv").read_text("utf-8-sig").splitlines()[1:] == [
        "1,10\t1,5 l\t1.200\t1200.5\t0.5 €",
        "1,20\t2,5 l\t1.300\t0.125\t2.5",
    ]


def test_a_workbook_that_finds_no_room_is_refused_and_never_cut_short(tmp_path):
    """Room runs out in the middle of the sheet, and then at its very last byte."""
    pytest.importorskip("resource")
    program = """
import resource, zipfile, pandas as pd, carbonlot as cl
cl.write_table(table := pd.DataFrame({"a": range(1_000)}), "whole.xlsx")
size = zipfile.ZipFile("whole.xlsx").getinfo("xl/worksheets/sheet1.xml").file_size
for room in size - 1, size // 2:
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    try: cl.write_table(table, "out.xlsx")
    except cl.InputError as error: print(error)
"""
    ran = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert ran.stdout.count(b"out.xlsx: cannot be written") == 2 and not ran.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["whole.xlsx"]


def test_a_command_writes_decimal_commas_when_asked(run):
    line = f"batch {EXPORTS}/semicolons.csv --base {EXPORTS}/base.toml --out-decimal comma --out"
    assert run(f"{line} o.csv").code == 0
    assert ";400,5;" in (text := Path("o.csv").read_text()) and ";8075,7" in text
    assert run(f"{line} o.xlsx").code == 2
