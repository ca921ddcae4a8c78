"""Any sections, in each of the three forms."""

import datetime
import html

import openpyxl
import pandas as pd
import pytest

from carbonlot.document import (
    Answer,
    Caution,
    Column,
    Facts,
    Figure,
    Headlines,
    Note,
    Section,
    Table,
    warnings_in,
)
from carbonlot.document.page import as_html, save_page
from carbonlot.document.text import as_text
from carbonlot.document.workbook import save_workbook
from carbonlot.formatting import amount

DAY = datetime.date(2027, 1, 4)
LOADS = Table(
    [
        Column("Item", ["北京", "a\nb\x1b[31m", "<b>=1"]),
        Column("Date", [DAY, None, DAY]),
        Column("Packs", pd.array([1200, None, 3], dtype="Int64")),
        Column("Cost", [1234.5, float("nan"), 7.0], "EUR", amount, "bar"),
        Column("Mon", [True, False, True], style="grid"),
    ],
    "Loads",
    most=2,
)
SECTIONS = [
    Section("", [Answer("Make it."), Headlines([Figure("Cost", 1241.5, "a year", "1,240")])]),
    Section("More", ["Plain words.", Caution("it may spoil"), Note("it is cold"), LOADS]),
    Section("Nothing", ["", Facts([]), Table([Column("Item", [])])]),
]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    path = tmp_path_factory.mktemp("document") / "book.xlsx"
    save_workbook(SECTIONS, path)
    return openpyxl.load_workbook(path)


def test_text_lines_up_wide_characters_and_shows_controls_as_text():
    assert as_text(SECTIONS).splitlines()[-6:] == [
        "Loads",
        "Item          Date            Packs      Cost  Mon",
        "                                          EUR",
        "北京          Mon 2027-01-04  1,200  1,234.50    x",
        r"a\nb\x1b[31m                                     .",
        "These are the first 2 of 3 rows.",
    ]


def test_every_form_says_everything(book, tmp_path):
    save_page(SECTIONS, tmp_path / "page.html", "A <title>")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    forms = [
        as_text(SECTIONS) + " ".join(warnings_in(SECTIONS)),
        html.unescape(page),
        as_html(SECTIONS),
        str([list(sheet.values) for sheet in book]),
    ]
    for form in forms:
        for words in ("Make it", "Cost", "Plain words", "t may spoil", "t is cold", "北京"):
            assert words in form
        assert "Nothing" not in form
    assert "A &lt;title&gt;" in page
    assert "\x1b" not in page
    assert "http" not in page


def test_a_workbook_keeps_every_row_as_numbers_and_dates_and_is_ready_to_print(book):
    assert book.sheetnames == ["summary", "Loads"]
    assert ("Cost", 1241.5, "a year", None) in book["summary"].values
    header, first, _, last = book["Loads"].values
    assert header == ("Item", "Date", "Packs", "Cost (EUR)", "Mon")
    assert first == ("北京", datetime.datetime(2027, 1, 4), 1200, 1234.5, "x")
    assert last[0] == "<b>=1"
    for sheet in book:
        assert sheet.print_title_rows == "$1:$1"
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
