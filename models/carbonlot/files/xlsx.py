"""Writing DataFrames as the sheets of a workbook."""

import datetime
import io
import math
import re
import tempfile
import zipfile
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, cast

from carbonlot.errors import InputError
from carbonlot.files.markup import reading_decimals, whole_columns
from carbonlot.files.plain import plain_rows
from carbonlot.files.source import Progress

if TYPE_CHECKING:
    import pandas as pd
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

MOST_SHEET_ROWS = 1_048_575  # below the header
MOST_SHEET_COLUMNS = 16_384
MOST_CELL_CHARACTERS = 32_767
_PAGE_CHARACTERS = 260  # a wider sheet would print at under half size on one page
_WIDEST = 60  # characters in a column; longer text is wrapped
_EXACT_INTEGERS = 10**15  # a spreadsheet keeps 15 digits
# A spreadsheet takes _x1200_ for the code of a character, and many libraries do not know the escape
# for that. All of them read a text that is stored in two pieces, cut after the first underscore.
_LIKE_AN_ESCAPE = re.compile("(?<=_)(?=x[0-9A-Fa-f]{4}_)")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def check_fits(frame: "pd.DataFrame", path: Path) -> None:
    """Refuse a table that a sheet would cut short."""
    if len(frame) > MOST_SHEET_ROWS or frame.shape[1] > MOST_SHEET_COLUMNS:
        raise InputError(
            f"{path}: a sheet holds {MOST_SHEET_ROWS:,} rows and {MOST_SHEET_COLUMNS:,} columns, "
            f"and this table has {len(frame):,} and {frame.shape[1]:,}; write a .csv instead"
        )
    for label, column in frame.items():
        cells = column.tolist() if column.dtype.kind == "O" else ()
        if any(isinstance(cell, str) and len(cell) > MOST_CELL_CHARACTERS for cell in cells):
            raise InputError(
                f"{path}: column {label!r} has text above a cell's limit of "
                f"{MOST_CELL_CHARACTERS:,} characters; write a .csv instead"
            )


def save_workbook(sheets: dict[str, "pd.DataFrame"], path: Path, progress: Progress) -> None:
    from lxml.etree import SerialisationError
    from openpyxl import Workbook

    book, packed = Workbook(write_only=True), io.BytesIO()
    try:
        for name, frame in sheets.items():
            _fill(book.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", name)[:31]), frame, progress)
        book.save(packed)
        is_whole = _has_whole_sheets(packed)
    except SerialisationError:  # how lxml tells of a full disk
        is_whole = False
    finally:
        # Each sheet streams to a temporary file, and one left open complains as Python exits.
        for sheet in book:
            with suppress(Exception):
                sheet.close()
    if not is_whole:
        raise OSError(f"no room for its sheets in the temporary folder {tempfile.gettempdir()}")
    path.write_bytes(packed.getbuffer())


def _has_whole_sheets(packed: io.BytesIO) -> bool:
    """If only the last piece of a sheet finds no room, lxml says nothing."""
    with zipfile.ZipFile(packed) as book:
        sheets = (part for part in book.namelist() if part.startswith("xl/worksheets/sheet"))
        return all(book.read(part).endswith(b"</worksheet>") for part in sheets)


def _fill(sheet: "Worksheet", frame: "pd.DataFrame", progress: Progress) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.rich_text import CellRichText
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.properties import PageSetupProperties

    def cell(value: object, whole: bool = True) -> "Cell":
        made = WriteOnlyCell(sheet, _storable(value))
        if isinstance(made.value, str):
            made.data_type = "s"  # otherwise "=..." becomes a formula and "#N/A" an error
            if len(made.value) > _WIDEST:
                made.alignment = Alignment(wrap_text=True)
            if len(pieces := _LIKE_AN_ESCAPE.split(made.value)) > 1:
                made.value = CellRichText(pieces)
            return made
        if isinstance(value, float):
            # openpyxl would keep 16 digits, and a float can need 17.
            made.value = repr(value).removesuffix(".0")
            made.data_type = "n"
        if isinstance(value, float) and not whole:
            made.number_format = _number_format(value)
        elif isinstance(value, int | float) and 1e11 <= abs(value) < _EXACT_INTEGERS:
            made.number_format = "0"  # General would show a bar code with an exponent
        return made

    sample = [tuple(frame.columns), *islice(plain_rows(frame), 200)]
    header = []
    for at, values in enumerate(zip(*sample, strict=True), 1):
        longest = max(len(f"{v:,.4f}" if isinstance(v, float) else str(v)) for v in values)
        sheet.column_dimensions[get_column_letter(at)].width = min(max(longest + 2, 6), _WIDEST)
        heading = cell(str(values[0]))
        heading.font = Font(name="Calibri", size=11, bold=True)
        if any(isinstance(v, int | float) for v in values[1:]):
            heading.alignment = Alignment(horizontal="right")
        header.append(heading)
    sheet.freeze_panes = "A2"
    sheet.page_setup.orientation = "landscape"
    sheet.print_title_rows = "1:1"
    if sum(column.width for column in sheet.column_dimensions.values()) <= _PAGE_CHARACTERS:
        sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        sheet.page_setup.fitToHeight = 0  # one page wide, and as long as it takes
    sheet.append(header)
    whole = whole_columns(frame)
    for done, row in enumerate(plain_rows(frame), 1):
        progress(done, len(frame))
        sheet.append([None if v is None else cell(v, w) for v, w in zip(row, whole, strict=True)])


def _storable(value: object) -> str | float | datetime.datetime:
    """The value itself if a cell can hold it exactly, and otherwise its text."""
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, int) and abs(value) < _EXACT_INTEGERS:
        return value
    is_time = isinstance(value, datetime.date | datetime.time | datetime.timedelta)
    if is_time and getattr(value, "tzinfo", None) is None:
        return cast(datetime.datetime, value)  # openpyxl takes all three, and declares this one
    return _NOT_XML.sub("\ufffd", str(value))


def _number_format(number: float) -> str:
    decimals = reading_decimals(number)
    if decimals is None:
        return "0.000E+00"
    return "#,##0" if number % 1 == 0 else "#,##0." + "0" * decimals
