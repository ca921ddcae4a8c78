"""The rows of one sheet of a workbook, as the user sees them."""

import io
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from carbonlot.errors import InputError
from carbonlot.files.cells import HEAD_ROWS, NumberedRow, is_blank, is_empty_row, key_of
from carbonlot.files.source import Progress, check_row_count, no_progress
from carbonlot.files.spreadsheets import Book, Merge, Sheet, ods_book, xls_book, xlsx_book
from carbonlot.findings import option
from carbonlot.formatting import listed
from carbonlot.scenario.unit_words import is_value, looks_like_unit

MOST_UNPACKED_BYTES = 2_000_000_000
# Real sheets shrink by a factor of 5 to 30.
_MOST_COMPRESSION = 200
_ALWAYS_UNPACKED_BYTES = 20_000_000
_ENOUGH_KEYS = 2

KeyCounter = Callable[[list[NumberedRow]], int]


class SheetRows(NamedTuple):
    rows: list[NumberedRow]  # those that hold anything
    hidden: set[int]
    name: str | None  # if the workbook shows several sheets


def read_sheet(
    path: Path,
    data: bytes,
    name: str | None,
    keys_in: KeyCounter,
    progress: Progress = no_progress,
    *,
    is_table: bool,
) -> SheetRows:
    """With no `name`, the sheet is the one in whose first rows `keys_in` finds keys."""
    with opened(path, data) as book:
        name = _choose_sheet(path, book, name, keys_in)
        sheet, rows = book.open_sheet(name), []
        for row in _filled_rows(path, sheet, across=is_table):
            rows.append(row)
            progress(len(rows), sheet.height)
        return SheetRows(rows, sheet.hidden_rows, name if sum(book.shown.values()) > 1 else None)


@contextmanager
def opened(path: Path, data: bytes) -> Iterator[Book]:
    try:
        with warnings.catch_warnings(action="ignore"):  # on features that are not read
            yield _open(path, data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has many errors for a damaged file
        raise InputError(
            f"{path} is damaged, has a password, or is not an xlsx, xls or ods workbook; "
            "open it in a spreadsheet and save it as .xlsx or .csv, with no password"
        ) from error


def _open(path: Path, data: bytes) -> Book:
    if not data.startswith(b"PK"):
        return xls_book(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        plausible = max(_MOST_COMPRESSION * len(data), _ALWAYS_UNPACKED_BYTES)
        if unpacked > (limit := min(plausible, MOST_UNPACKED_BYTES)):
            raise InputError(
                f"{path} unpacks to {unpacked / 1e6:,.0f} MB, above the limit of "
                f"{limit / 1e6:,.0f} MB for its size; save the sheet as .csv"
            )
        return ods_book(data) if "content.xml" in archive.namelist() else xlsx_book(data)


def _filled_rows(path: Path, sheet: Sheet, *, across: bool) -> Iterator[NumberedRow]:
    """A merged cell holds for every row that it spans, and a value or unit `across` them."""
    starting = defaultdict(list)
    for merge in sheet.merges:
        starting[merge.top].append(merge)
    spanning: dict[int, tuple[int, object]] = {}  # by column: the last row, and the value
    for number, cells in sheet.rows:
        check_row_count(path, number)
        for merge in starting.get(number, ()):
            value = cells.get(merge.left)
            right = merge.right if across and _spreads(value, merge) else merge.left
            spanning |= dict.fromkeys(range(merge.left, right + 1), (merge.bottom, value))
        if not is_empty_row(cells.values()):
            cells = cells | {at: value for at, (last, value) in spanning.items() if number <= last}
            if filled := [at for at, cell in cells.items() if not is_blank(cell)]:
                yield number, [cells.get(at) for at in range(max(filled) + 1)]


def _spreads(cell: object, merge: Merge) -> bool:
    """A word that is merged from the first column on is a title, even if it is `Items`."""
    return is_value(cell) or (merge.left > 0 and looks_like_unit(cell) and not key_of(cell))


def _choose_sheet(path: Path, book: Book, wanted: str | None, keys_in: KeyCounter) -> str:
    if wanted is not None:
        alike = [name for name in book.shown if name.strip().lower() == str(wanted).strip().lower()]
        if not alike:
            raise InputError(f"{path} has no sheet {wanted!r}; {_offer(book.shown)}")
        return wanted if wanted in alike else alike[0]
    visible = [name for name, is_shown in book.shown.items() if is_shown]
    if len(visible) == 1:
        return visible[0]
    found = {}
    for name in visible:
        head = islice(_filled_rows(path, book.open_sheet(name), across=False), HEAD_ROWS)
        found[name] = min(keys_in(list(head)), _ENOUGH_KEYS)
    best = [name for name in visible if found[name] == max(found.values())]
    if len(best) > 1:
        raise InputError(f"{path} has several sheets that could be meant; {_offer(best)}")
    return best[0]


def _offer(names: Iterable[str]) -> str:
    return f"give {option('sheet')} one of {listed([repr(name) for name in names])}"
