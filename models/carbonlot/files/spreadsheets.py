"""xlsx, xls and ods workbooks behind one face. Each is read by a library that knows its formats."""

import io
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from carbonlot.files.cells import Formatted
from carbonlot.files.source import MOST_ROWS

if TYPE_CHECKING:
    from odfdo import Cell, Table
    from openpyxl.cell.read_only import ReadOnlyCell

_NUMBER_SHOWN = re.compile(r"\D*\d(?:[.,'\s]?\d)*(?:E[+-]\d+)?")


class Merge(NamedTuple):
    """Rows count from 1, and columns from 0. The last of each is included."""

    top: int
    bottom: int
    left: int
    right: int


class Sheet(NamedTuple):
    rows: Iterator[list[object]]  # from the first, with the empty ones
    merges: list[Merge]
    hidden_rows: set[int]
    height: int


class Book(NamedTuple):
    shown: dict[str, bool]  # whether each sheet is visible, by its name
    open_sheet: Callable[[str], Sheet]


def xlsx_book(data: bytes) -> Book:
    """A formula gives its saved value, or its own text if it has none."""
    from openpyxl import load_workbook
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries
    from openpyxl.utils.escape import unescape

    reader = ExcelReader(io.BytesIO(data), read_only=True)
    reader.read()
    # Libraries that cannot calculate save 0 for each formula, and set this flag.
    uncalculated = b'fullCalcOnLoad="1"' in reader.archive.read(reader.parser.workbook_part_name)
    parts = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}

    def numbered(name: str, *, saved: bool) -> Iterator[tuple[int, tuple["ReadOnlyCell", ...]]]:
        book = load_workbook(io.BytesIO(data), True, data_only=True) if saved else reader.wb
        book[name].reset_dimensions()  # some programs state a size that would cut rows off
        yield from enumerate(book[name].iter_rows(), 1)

    def value(cell: "ReadOnlyCell", saved: "ReadOnlyCell") -> object:
        # A formula that gave empty text has no value either, but it has the type "str".
        missing = saved.value is None and saved.data_type != "str"
        if cell.data_type == "f" and (missing or (uncalculated and saved.value == 0)):
            return cell.value if isinstance(cell.value, str) else getattr(cell.value, "text", "=")
        if isinstance(saved.value, str):
            return unescape(saved.value)
        return _as_shown(saved.value, saved.number_format)

    def rows(name: str) -> Iterator[list[object]]:
        saved_rows = numbered(name, saved=True)  # this pass starts only if a formula asks for it
        for number, row in numbered(name, saved=False):
            saved = row
            if any(cell.data_type == "f" for cell in row):
                saved = next(cells for at, cells in saved_rows if at == number)
            yield list(map(value, row, saved))

    def open_sheet(name: str) -> Sheet:
        # When openpyxl streams a sheet, it tells of neither merged cells nor hidden rows.
        xml, merges = reader.archive.read(parts[name]), []
        for cells in re.findall(rb'mergeCell ref="([^"]+)"', xml):
            left, top, right, bottom = (edge or 1 for edge in range_boundaries(cells.decode()))
            merges.append(Merge(top, bottom, left - 1, right - 1))
        hidden = re.findall(rb'row (?=[^>]*hidden="[1t])[^>]*?\br="(\d+)"', xml)
        return Sheet(rows(name), merges, set(map(int, hidden)), xml.count(b"row>"))

    return Book({s.title: s.sheet_state == "visible" for s in reader.wb.worksheets}, open_sheet)


def xls_book(data: bytes) -> Book:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            number = int(cell.value) if cell.value.is_integer() else cell.value
            return _as_shown(number, form and form.format_str)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value or None

    def open_sheet(name: str) -> Sheet:
        sheet = book.sheet_by_name(name)
        return Sheet(
            (list(map(value, row)) for row in sheet.get_rows()),
            [Merge(top + 1, end, left, past - 1) for top, end, left, past in sheet.merged_cells],
            {at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden},
            sheet.nrows,
        )

    return Book({sheet.name: not sheet.visibility for sheet in book.sheets()}, open_sheet)


def ods_book(data: bytes) -> Book:
    from odfdo import Document

    document = Document(io.BytesIO(data))
    tables = {str(table.name): table for table in document.body.tables}

    def value(cell: "Cell") -> object:
        if cell.get_attribute("calcext:value-type") == "error":
            return cell.inner_text.strip()
        saved = cell.value
        if type(saved) not in (int, Decimal):
            return cell.formula.removeprefix("of:") if saved is None and cell.formula else saved
        # The file keeps the text that a cell shows, which tells what its format would.
        shown = cell.inner_text.strip()
        after = _NUMBER_SHOWN.sub("", shown, count=1)
        if sum(map(str.isdigit, shown.removesuffix(after))) < len(str(abs(int(saved)))):
            after = ""  # 4000 shown as "4 thousand" is no longer in the unit beside it
        form = "0" * len(shown) if shown.isdigit() else f'0"{after}"'
        form = {"percentage": "0%", "currency": f'0"{cell.currency}"'}.get(str(cell.type), form)
        return _as_shown(float(saved) if isinstance(saved, Decimal) else saved, form)

    def rows(table: "Table", merges: list[Merge], hidden: set[int]) -> Iterator[list[object]]:
        for number, row in enumerate(table.iter_rows(), 1):
            if row.get_attribute("table:visibility") in ("collapse", "filter"):
                hidden.add(number)
            cells = row.cells
            for at, cell in enumerate(cells):
                down = int(cell.get_attribute("table:number-rows-spanned") or 1)
                across = int(cell.get_attribute("table:number-columns-spanned") or 1)
                if down * across > 1:
                    merges.append(Merge(number, number + down - 1, at, at + across - 1))
            yield list(map(value, cells))

    def open_sheet(name: str) -> Sheet:
        table, merges, hidden = tables[name], list[Merge](), set[int]()
        table.rstrip(aggressive=True)  # a sheet ends in a million repeats of an empty row
        # The merges must be known before the first row, so all rows are read at once.
        cells = list(islice(rows(table, merges, hidden), MOST_ROWS + 1))
        return Sheet(iter(cells), merges, hidden, len(cells))

    return Book({name: document.get_table_displayed(name) for name in tables}, open_sheet)


def _as_shown(value: object, form: str | None) -> object:
    """A number with the unit that its format shows, or as the code 007 if the format is `000`."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not form:
        return value
    if isinstance(value, int) and value >= 0 and set(form) == {"0"} and len(form) > len(str(value)):
        return str(value).zfill(len(form))
    unit, scale = _unit_in_format(form)
    if not unit:
        return value
    cell = Formatted(value)
    cell.saved, cell.shown, cell.unit = value, float(Decimal(repr(value)) * scale), unit
    return cell


@lru_cache(maxsize=1024)
def _unit_in_format(form: str) -> tuple[str, int]:
    """The unit in a format such as `0%`, `[$€-407]0.00` or `0 "kg"`, and what it multiplies by."""
    positive = re.sub(r"[_*].|\[[^$].*?\]", "", form.split(";")[0])  # without padding and colours
    pieces = re.findall(r'"(.*?)"|\\(.)|\[\$(.*?)(?:-.*?)?\]|([%$€£¥])', positive)
    unit = "".join(map("".join, pieces)).strip()
    # A comma after the digits shows thousands, so the unit beside it is not that of the value.
    if not re.search(r"[^\W\d]|[%$£¥₠-⃀]", unit) or re.search(r"[0#],(?![0#])", positive):
        return "", 1
    return unit, 100 if any(piece[-1] == "%" for piece in pieces) else 1
