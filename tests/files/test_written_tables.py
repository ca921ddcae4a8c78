"""The tables that carbonlot writes."""

import csv
import datetime
import json
from math import inf, nan

import numpy as np
import openpyxl
import pandas as pd
import pytest

from carbonlot.errors import InputError
from carbonlot.files.tables import read_table
from carbonlot.files.write import (
    TABLE_SUFFIXES,
    atomic,
    check_output,
    records,
    write_table,
    write_workbook,
)

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "-1+1"]


def csv_rows(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


@pytest.mark.parametrize(("name", "delimiter"), [("out.csv", ","), ("out.tsv", "\t")])
def test_delimited_text_keeps_every_cell(tmp_path, name, delimiter):
    texts = ["007", "NA", 'a,"b"', "c\td;", "e\r\nf", "-5", None]
    numbers = [0.1 + 0.2, -1e-7, nan, 1, 2, 3, 4]
    write_table(pd.DataFrame({"a,b": texts, "x": numbers}), tmp_path / name)
    header, *rows = csv_rows(tmp_path / name, delimiter)
    assert header == ["a,b", "x"]
    assert [text for text, _ in rows] == [*texts[:-1], ""]
    assert [number for _, number in rows[:3]] == ["0.30000000000000004", "-1e-07", ""]


@pytest.mark.parametrize("formula", FORMULAS)
def test_no_formula_runs_from_a_csv(tmp_path, formula):
    write_table(pd.DataFrame({formula: [1, formula]}), tmp_path / "out.csv")
    assert csv_rows(tmp_path / "out.csv") == [["'" + formula], ["1"], ["'" + formula]]


def test_a_semicolon_is_quoted_for_spreadsheets_that_split_there(tmp_path):
    write_table(pd.DataFrame({"a": ["x;=1"]}), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == b'a\r\n"x;=1"\r\n'


def test_an_accent_in_the_last_row_gives_the_csv_a_byte_order_mark(tmp_path):
    write_table(pd.DataFrame({"a": ["x"] * 5_000 + ["é"]}), tmp_path / "out.csv")
    expected = "\ufeffa\r\n" + "x\r\n" * 5_000 + "é\r\n"
    assert (tmp_path / "out.csv").read_bytes() == expected.encode()


def test_no_formula_runs_from_a_workbook(tmp_path):
    write_table(pd.DataFrame({"=A1": [*FORMULAS, "#N/A"]}), tmp_path / "out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]
    assert [cell.value for cell in cells] == ["=A1", *FORMULAS, "#N/A"]
    assert {cell.data_type for cell in cells} == {"s"}


def test_a_workbook_reads_back_with_the_same_values(tmp_path):
    columns = {
        "sku": ["007", "NA", " é "],
        "demand": [0.1 + 0.2, 1e-300, 3246283.123456789],
        "n": [8, 4006381333931, -1],
        "other": [True, None, datetime.datetime(2027, 1, 2, 3, 4)],
    }
    write_workbook({"a/b": pd.DataFrame(), "Plan": pd.DataFrame(columns)}, tmp_path / "out.xlsx")
    assert read_table(tmp_path / "out.xlsx", sheet="Plan").frame.to_dict("list") == columns
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["a b", "Plan"]
    assert book["Plan"]["B4"].number_format == "#,##0.00"


def test_what_a_cell_cannot_hold_becomes_text(tmp_path):
    write_table(pd.DataFrame({"a": [12345678901234567, inf, "a\x01"]}), tmp_path / "out.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "out.xlsx").active["A"]
    assert [cell.value for cell in cells[1:]] == ["12345678901234567", "inf", "a\ufffd"]


@pytest.mark.parametrize("column", [np.zeros(1_048_576), ["x" * 32_768]], ids=["rows", "text"])
def test_a_table_that_a_sheet_would_cut_short_is_refused(tmp_path, column):
    with pytest.raises(InputError, match=r"write a \.csv instead"):
        write_table(pd.DataFrame({"a": column}), tmp_path / "out.xlsx")


def test_latex_shows_users_text_and_runs_none_of_it(tmp_path):
    frame = pd.DataFrame({"a_b": [r"\input{x} 5% & $"], "cost": [1903.287]})
    write_table(frame, tmp_path / "out.tex")
    assert (tmp_path / "out.tex").read_text().splitlines() == [
        r"\begin{tabular}{lr}",
        r"\hline",
        r"a\_b & cost \\",
        r"\hline",
        r"\textbackslash{}input\{x\} 5\% \& \$ & 1,903.29 \\",
        r"\hline",
        r"\end{tabular}",
    ]


def test_markdown_keeps_each_row_on_a_line_and_escapes_markup(tmp_path):
    write_table(pd.DataFrame({"a_b": ["x|<b>\n*"], "T": [0.085902], "z": -0.0}), tmp_path / "o.md")
    assert (tmp_path / "o.md").read_text().splitlines() == [
        "| a_b | T | z |",
        "| --- | ---: | ---: |",
        r"| x\|\<b\> \* | 0.08590 | 0 |",
    ]


def test_json_is_strict_and_keeps_repeated_columns(tmp_path):
    frame = pd.DataFrame([[nan, inf, np.int64(3), datetime.date(2027, 1, 2)]], columns=[*"abcc"])
    expected = [{"a": None, "b": None, "c": 3, "c (2)": "2027-01-02"}]
    write_table(frame, tmp_path / "out.json")
    assert json.loads((tmp_path / "out.json").read_text()) == records(frame) == expected


@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, suffix):
    class Interrupting:
        def __str__(self):
            raise KeyboardInterrupt

    path = tmp_path / f"out{suffix}"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_table(pd.DataFrame({"a": [1, Interrupting()]}), path)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


def test_a_file_is_replaced_at_the_end_and_keeps_its_links_and_permissions(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic(link) as temporary:
        temporary.write_text("new")
        assert path.read_text() == "old"
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)
    assert link.is_symlink()


def test_a_full_disk_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="No space left"), atomic(tmp_path / "out.csv"):
        raise OSError(28, "No space left on device")


@pytest.mark.parametrize("name", ["items.csv", "sub/../items.csv", "soft.csv", "hard.csv"])
def test_the_input_is_never_the_output(tmp_path, name):
    source = tmp_path / "items.csv"
    source.touch()
    (tmp_path / "sub").mkdir()
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    with pytest.raises(InputError, match="would overwrite the input"):
        check_output(tmp_path / name, inputs=[tmp_path / "absent.toml", source])


@pytest.mark.parametrize(
    ("name", "cause"), [("", "is a folder"), ("a.pdf", r"only \.csv"), ("no/a.csv", "no folder")]
)
def test_an_unusable_output_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_output(tmp_path / name)


def test_floats_of_every_size_are_written_as_python_prints_them(tmp_path):
    rng = np.random.default_rng(0)
    drawn = rng.normal(size=3_000) * 10.0 ** rng.integers(-20, 20, 3_000)
    numbers = [*drawn.tolist(), 0.0, -0.0, 1e-4, 1e15, 1e16, 5e-324, inf, -inf]
    write_table(pd.DataFrame({"x": numbers}), tmp_path / "out.csv")
    assert csv_rows(tmp_path / "out.csv")[1:] == [[repr(number)] for number in numbers]


def test_a_table_with_no_columns_gives_an_empty_csv(tmp_path):
    write_table(pd.DataFrame(index=[1, 2]), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes() == b""
