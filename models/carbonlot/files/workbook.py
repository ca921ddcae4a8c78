"""The rows of one sheet of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from carbonlot.errors import InputError
from carbonlot.files.cells import HEAD_ROWS, Row, is_blank
from carbonlot.files.source import MOST_ROWS
from carbonlot.formatting import listed

MOST_UNPACKED_BYTES = 2_000_000_000
# Real sheets shrink by a factor of 5 to 30.
_MOST_COMPRESSION = 200
_ALWAYS_UNPACKED_BYTES = 20_000_000
_ENOUGH_KEYS = 2


def workbook_rows(
    path: Path, data: bytes, sheet: str | None, keys_in: Callable[[list[Row]], int]
) -> Iterator[Row]:
    """The rows that hold anything, with the saved value of each formula.

    A formula with no saved value comes as its own text. With no `sheet`, the sheet is the one
    in whose first rows `keys_in` finds keys.
    """
    with _reading(path):
        book = _Book(path, data)
        rows = book.rows(_choose_sheet(book, sheet, keys_in))
    while True:
        with _reading(path):
            block = list(islice(rows, HEAD_ROWS))
        if not block:
            return
        yield from block


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn the many errors of a damaged workbook into one, and mute notes on unread features."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged or is not an xlsx workbook; "
            "open it in a spreadsheet and save it as .xlsx or .csv"
        ) from error


class _Book:
    def __init__(self, path: Path, data: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            plausible = max(_MOST_COMPRESSION * len(data), _ALWAYS_UNPACKED_BYTES)
            if unpacked > (limit := min(plausible, MOST_UNPACKED_BYTES)):
                raise InputError(
                    f"{path} unpacks to {unpacked / 1e6:,.0f} MB, above the limit of "
                    f"{limit / 1e6:,.0f} MB for its size; save the sheet as .csv"
                )
            # Libraries that cannot calculate save 0 for each formula, and set this flag.
            self.uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        self.path = path
        self.data = data
        self.sheets = self._open(saved_values=False)

    def _open(self, *, saved_values: bool) -> dict[str, Any]:
        from openpyxl import load_workbook

        book = load_workbook(io.BytesIO(self.data), read_only=True, data_only=saved_values)
        sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}
        for sheet in sheets.values():
            sheet.reset_dimensions()  # some programs state a size that would cut rows off
        return sheets

    def _saved_rows(self, name: str) -> Iterator[tuple[int, Any]]:
        """A second pass over the sheet, which starts only if a formula asks for it."""
        yield from enumerate(self._open(saved_values=True)[name].iter_rows(), 1)

    def rows(self, name: str) -> Iterator[Row]:
        saved_rows = self._saved_rows(name)
        for number, row in enumerate(self.sheets[name].iter_rows(), 1):
            if number > MOST_ROWS:
                raise InputError(f"{self.path} is above the limit of {MOST_ROWS:,} rows; split it")
            if any(cell.data_type == "f" for cell in row):
                saved = next(cells for at, cells in saved_rows if at == number)
                cells = [self._value(*pair) for pair in zip(row, saved, strict=True)]
            else:
                cells = [_as_shown(cell) for cell in row]
            while cells and is_blank(cells[-1]):
                cells.pop()
            if cells:
                yield number, cells

    def _value(self, cell: Any, saved: Any) -> Any:
        # A formula that gave empty text has no value either, but it has the type "str".
        missing = saved.value is None and saved.data_type != "str"
        if cell.data_type == "f" and (missing or (self.uncalculated and saved.value == 0)):
            return cell.value if isinstance(cell.value, str) else getattr(cell.value, "text", "=")
        return _as_shown(saved)


def _as_shown(cell: Any) -> Any:
    """A cell's value, or its digits if a format such as `000` shows 7 as the code 007."""
    value = cell.value
    if type(value) is int and value >= 0 and cell.has_style:
        form = cell.number_format
        if set(form) == {"0"} and len(form) > len(str(value)):
            return str(value).zfill(len(form))
    return value


def _choose_sheet(book: _Book, wanted: str | None, keys_in: Callable[[list[Row]], int]) -> str:
    if wanted is not None:
        alike = [
            name for name in book.sheets if name.strip().lower() == str(wanted).strip().lower()
        ]
        if not alike:
            raise InputError(f"{book.path} has no sheet {wanted!r}; {_offer(book.sheets)}")
        return wanted if wanted in alike else alike[0]
    visible = [name for name, sheet in book.sheets.items() if sheet.sheet_state == "visible"]
    if len(visible) == 1:
        return visible[0]
    found = {
        name: min(keys_in(list(islice(book.rows(name), HEAD_ROWS))), _ENOUGH_KEYS)
        for name in visible
    }
    best = [name for name in visible if found[name] == max(found.values())]
    if len(best) > 1:
        raise InputError(f"{book.path} has several sheets that could be meant; {_offer(best)}")
    return best[0]


def _offer(names: Iterable[str]) -> str:
    return f"give --sheet one of {listed([repr(name) for name in names])}"
