"""xlsx, xls and ods workbooks behind one face.

Each reader gives only the cells that the file holds, by row number and column, so that a blank
cell costs nothing however far away it is. A formula gives its saved value, or its own text if it
has none.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

from carbonlot.errors import InputError
from carbonlot.files.cells import as_date, as_shown

if TYPE_CHECKING:
    from odfdo import Cell, Table

SparseRow = tuple[int, dict[int, object]]  # rows count from 1, and columns from 0
Merge = tuple[int, int, int, int]  # its first and last rows, and its first and last columns

MOST_UNPACKED_BYTES = 2_000_000_000
_MOST_COMPRESSION = 200  # real sheets shrink by a factor of 5 to 30
_ALWAYS_UNPACKED_BYTES = 20_000_000
_NUMBER_SHOWN = re.compile(r"\D*\d(?:[.,'\s]?\d)*(?:E[+-]\d+)?")
# An xlsx file writes a control character as _x000D_, and the start of a text that only looks like
# one as _x005F_. Many programs leave out the second, so other such texts are taken as they stand.
_ESCAPE = re.compile(r"_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)


class Sheet(NamedTuple):
    rows: Iterable[SparseRow]
    merges: list[Merge]
    hidden_rows: set[int]
    height: int


class Book(NamedTuple):
    shown: dict[str, bool]  # whether each sheet is visible, by its name
    open_sheet: Callable[[str], Sheet]


@contextmanager
def if_undamaged(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has many errors for a damaged file
        raise InputError(
            f"{path} is damaged, has a password, or is not an xlsx, xls or ods workbook; "
            "open it in a spreadsheet and save it as .xlsx or .csv, with no password"
        ) from error


def open_book(path: Path, data: bytes) -> Book:
    with if_undamaged(path), warnings.catch_warnings(action="ignore"):  # of what is not read
        if not data.startswith(b"PK"):
            return xls_book(data)
        archive = zipfile.ZipFile(io.BytesIO(data))
        unpacked = sum(member.file_size for member in archive.infolist())
        plausible = max(_MOST_COMPRESSION * len(data), _ALWAYS_UNPACKED_BYTES)
        if unpacked > (limit := min(plausible, MOST_UNPACKED_BYTES)):
            raise InputError(
                f"{path} unpacks to {unpacked / 1e6:,.0f} MB, above the limit of "
                f"{limit / 1e6:,.0f} MB for its size; save the sheet as .csv"
            )
        return ods_book(data) if "content.xml" in archive.namelist() else xlsx_book(data)


def xlsx_book(data: bytes) -> Book:
    """openpyxl finds the sheets and the formats, and the cells are read here.

    Its own reader fills in every blank cell, tells of neither merged cells nor hidden rows, and
    drops the escapes in a text without undoing them.
    """
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import coordinate_to_tuple, range_boundaries
    from openpyxl.utils.datetime import from_ISO8601
    from openpyxl.xml.constants import SHARED_STRINGS

    reader = ExcelReader(io.BytesIO(data), read_only=True)
    reader.read()
    book, unpack = reader.wb, reader.archive.read
    # Libraries that cannot calculate save 0 for each formula, and set this flag.
    uncalculated = b'fullCalcOnLoad="1"' in unpack(reader.parser.workbook_part_name)
    parts = {sheet.name: relation.target for sheet, relation in reader.parser.find_sheets()}
    shared = reader.package.find(SHARED_STRINGS)
    texts = list(map(_xlsx_text, fromstring(unpack(shared.PartName[1:])))) if shared else []
    by_type: dict[str, Callable[[str], object]] = {
        "s": lambda saved: texts[int(saved)],
        "b": lambda saved: bool(int(saved)),
        "d": from_ISO8601,
    }

    @cache
    def number_format(style: str) -> str:
        return ReadOnlyCell(book.worksheets[0], 1, 1, None, "n", int(style)).number_format or ""

    def value(cell: Element) -> object:
        kind, saved, formula = cell.get("t", "n"), cell.findtext("{*}v"), cell.findtext("{*}f")
        # A formula that gave empty text has no value either, but it has the type "str".
        if formula is not None and kind != "str" and (not saved or (uncalculated and saved == "0")):
            return f"={formula}"
        if (inline := cell.find("{*}is")) is not None:
            return _xlsx_text(inline)
        if not saved or kind != "n":
            return by_type.get(kind, _unescaped)(saved) if saved else None
        number = int(saved) if saved.lstrip("-").isdigit() else float(saved)
        form = number_format(cell.get("s") or "0")
        return as_shown(as_date(number, form, book.epoch), form)

    def rows(xml: bytes) -> Iterator[SparseRow]:
        number = 0
        for _, row in iterparse(io.BytesIO(xml)):
            if row.tag.endswith("main}row"):
                number, at, cells = int(float(row.get("r", number + 1))), 0, {}
                for cell in row:  # one that does not say where it is follows the one before
                    at = coordinate_to_tuple(place)[1] if (place := cell.get("r")) else at + 1
                    cells[at - 1] = value(cell)
                row.clear()
                yield number, cells

    def open_sheet(name: str) -> Sheet:
        # The merges stand after the cells in the file, and are needed before them.
        xml, merges = unpack(parts[name]), []
        for cells in re.findall(rb'mergeCell ref="([^"]+)"', xml):
            left, top, right, bottom = (edge or 1 for edge in range_boundaries(cells.decode()))
            merges.append((top, bottom, left - 1, right - 1))
        hidden = re.findall(rb'row (?=[^>]*hidden="[1t])[^>]*?\br="(\d+)"', xml)
        return Sheet(rows(xml), merges, set(map(int, hidden)), xml.count(b"row>"))

    return Book({sheet.title: sheet.sheet_state == "visible" for sheet in book}, open_sheet)


def _xlsx_text(text: Element) -> str:
    """A text is one piece, or a piece for each of its fonts."""
    pieces = text.findall("{*}t") + text.findall("{*}r/{*}t")
    return "".join(_unescaped(piece.text or "") for piece in pieces)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)


def xls_book(data: bytes) -> Book:
    import xlrd
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    forms = {key: form.format_str for key, form in book.format_map.items()}

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            form = forms.get(book.xf_list[cell.xf_index].format_key)
            number = int(cell.value) if cell.value.is_integer() else cell.value
            if cell.ctype == xlrd.XL_CELL_NUMBER:
                return as_shown(number, form or "")
            # The file does not spell out the formats of dates that depend on the country.
            return as_date(number, form or "yyyy", MAC_EPOCH if book.datemode else WINDOWS_EPOCH)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value or None

    def open_sheet(name: str) -> Sheet:
        sheet = book.sheet_by_name(name)
        return Sheet(
            enumerate((dict(enumerate(map(value, row))) for row in sheet.get_rows()), 1),
            [(top + 1, end, left, past - 1) for top, end, left, past in sheet.merged_cells],
            {at + 1 for at, row in sheet.rowinfo_map.items() if row.hidden},
            sheet.nrows,
        )

    return Book({sheet.name: not sheet.visibility for sheet in book.sheets()}, open_sheet)


def ods_book(data: bytes) -> Book:
    from odfdo import Document

    document = Document(io.BytesIO(data))
    tables = {str(table.name): table for table in document.body.tables}
    shown = {name: document.get_table_displayed(name) for name in tables}
    return Book(shown, lambda name: _ods_sheet(tables[name]))


def _ods_sheet(table: "Table") -> Sheet:
    """A row or a cell may stand for many that are alike, and groups of rows may be nested."""
    runs, merges, hidden, top = [], [], set[int](), 1
    for row in table.get_elements(".//table:table-row[not(ancestor::table:table-cell)]"):
        cells, left = dict[int, object](), 0
        for cell in row.children:
            past = left + (cell.repeated or 1)
            if (value := _ods_value(cell)) is not None:
                cells |= dict.fromkeys(range(left, past), value)
            down = int(cell.get_attribute("table:number-rows-spanned") or 1)
            across = int(cell.get_attribute("table:number-columns-spanned") or 1)
            if down * across > 1:
                merges.append((top, top + down - 1, left, left + across - 1))
            left = past
        numbers = range(top, top + (row.repeated or 1))
        if cells:
            runs.append((numbers, cells))
            if row.get_attribute("table:visibility") in ("collapse", "filter"):
                hidden.update(numbers)
        top = numbers.stop
    rows = ((number, cells) for numbers, cells in runs for number in numbers)
    return Sheet(rows, merges, hidden, sum(len(numbers) for numbers, _ in runs))


def _ods_value(cell: "Cell") -> object:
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
    is_plain = re.fullmatch(r"\d+(\.\d+)?", shown) and Decimal(shown) == saved
    form = re.sub(r"\d", "0", shown) if is_plain else f'0"{after}"'
    form = {"percentage": "0%", "currency": f'0"{cell.currency}"'}.get(str(cell.type), form)
    return as_shown(float(saved) if isinstance(saved, Decimal) else saved, form)
