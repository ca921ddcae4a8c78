"""A table of items from a CSV, TSV or xlsx file, with its cells as they were typed."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice, zip_longest
from pathlib import Path
from statistics import mode
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.cells import HEAD_ROWS, Row, columns_of, count_keys, is_blank, key_of, label_of
from carbonlot.files.columns import column_marks
from carbonlot.files.delimited import delimited_rows
from carbonlot.files.headers import near_miss
from carbonlot.files.numbers import check_decimal, is_number, settle
from carbonlot.files.packed import TEXT, PackedText
from carbonlot.files.source import (
    MOST_BYTES,
    SHEET_SUFFIXES,
    StrPath,
    is_workbook,
    read_bytes,
    to_utf8,
)
from carbonlot.files.workbook import workbook_rows

MOST_COLUMNS = 1_000
_BLOCK_ROWS = 512
_FOOT_ROWS = 20  # notes may follow the totals
_TOTALS = ("total", "totals", "grand total", "sum")


class Table(NamedTuple):
    """`frame` has the file's row numbers as its index. `decimal` is "point", "comma" or None."""

    frame: pd.DataFrame
    decimal: str | None


def read_table(
    path: StrPath,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read the rows below the header, without title rows, blank rows and empty columns.

    A text file gives columns of text; a workbook gives each cell's own type.
    """
    check_decimal(decimal)
    file = Path(path)
    rows, delimiter = _open(file, sheet, encoding)
    head = list(islice(rows, HEAD_ROWS))
    at = _header_position(file, head)
    (header_row, header), first_rows = head[at], head[at + 1 :]
    rows = chain(first_rows, rows)
    if delimiter:
        usual = mode([len(cells) for _, cells in first_rows] or [0])
        rows = _aligned(file, rows, len(header), usual, delimiter)
    frame, marks = _gather(file, header, rows, is_text=bool(delimiter), find_marks=not decimal)
    if frame.empty:
        raise InputError(f"{file} has no rows below its header in row {header_row}; add the items")
    _check_for_totals(file, frame)
    return Table(frame, decimal or settle(marks, delimiter))


def _open(path: Path, sheet: str | None, encoding: str | None) -> tuple[Iterator[Row], str | None]:
    data = read_bytes(path, SHEET_SUFFIXES, MOST_BYTES)
    if is_workbook(path, data, sheet):
        return workbook_rows(path, data, sheet, _keys_across), None
    return delimited_rows(path, to_utf8(path, data, encoding))


def _sure_keys(cells: list[Any]) -> int:
    """How many keys the cells name, not counting `name` and what could be a size or a class."""
    labels = map(label_of, cells)
    return count_keys([label for label in labels if len(label) > 1 and label.lower() != "name"])


def _header_keys(cells: list[Any]) -> int:
    if any(map(is_number, cells)):
        return _sure_keys(cells)
    return count_keys([cell for cell in cells if label_of(cell).lower() != "name"])


def _keys_across(rows: list[Row]) -> int:
    return max((_header_keys(cells) for _, cells in rows), default=0)


def _header_position(path: Path, head: list[Row]) -> int:
    """The row that names most keys; among equals, the fullest and then the first."""
    ranks: list[tuple[int, int]] = []
    for _, cells in head:
        filled = sum(not is_blank(cell) for cell in cells)
        # Below a row that is as full, single letters are more likely sizes or classes than keys.
        is_data = not _sure_keys(cells) and any(filled <= above for _, above in ranks)
        ranks.append((0 if is_data else _header_keys(cells), filled))
    across, _ = best = max(ranks, default=(0, 0))
    if max(map(_sure_keys, columns_of(head)), default=0) > max(across, 1):
        raise InputError(
            f"{path} has keys down a column, like one scenario; use `carbonlot solve` or --base "
            "for it, or put the keys across the top and one item in each row"
        )
    if not across:
        # Headers that only resemble keys are named, one by one, when the columns are parsed.
        for at, (_, cells) in enumerate(head):
            words = (label for label in map(label_of, cells) if len(label) > 1)
            if ranks[at][1] > best[1] / 2 and any(map(near_miss, words)):
                return at
        raise InputError(
            f"{path} has no header that names a key in its first {HEAD_ROWS} rows; "
            "head the columns demand, production_rate and so on (`carbonlot init` writes every key)"
        )
    at = ranks.index(best)
    for number, cells in head[:at]:
        said = [cell for cell in cells if not is_blank(cell)]
        if len(said) > 1 and _sure_keys(said[:1]) and is_number(said[1]):
            raise InputError(
                f"{path}, row {number}: {label_of(said[0])} is set above the header, where it "
                "would be ignored; give it a column, or move it to the --base file"
            )
    return at


def _check_for_totals(path: Path, frame: pd.DataFrame) -> None:
    """Refuse a row of totals, which would be planned as one more item and take part of a cap."""
    for number, *cells in frame.tail(_FOOT_ROWS).itertuples(name=None):
        first = next(filter(None, map(label_of, cells)), "")
        if first.lower() in _TOTALS:
            raise InputError(
                f"{path}, row {number}: {first!r} looks like a row of totals; "
                "delete it, or rename it if it is an item"
            )


def _aligned(
    path: Path, rows: Iterator[Row], width: int, usual: int, delimiter: str
) -> Iterator[Row]:
    """The rows, unless a stray delimiter has pushed one's cells under the wrong headers."""
    for row in rows:
        number, cells = row
        if len(cells) > width and (
            any(map(str.strip, cells[width:])) or (delimiter == "," and len(cells) > usual)
        ):
            raise InputError(
                f"{path}, row {number} has {len(cells)} cells and the header has {width}; "
                f"put quotes round a cell that holds {delimiter!r}, or add the missing header"
            )
        yield row


def _gather(
    path: Path, header: list[Any], rows: Iterator[Row], *, is_text: bool, find_marks: bool
) -> tuple[pd.DataFrame, set[str]]:
    """The rows as a frame, and the decimal marks that its columns of numbers prove."""
    dtype: np.dtype[Any] = TEXT if is_text else np.dtype(object)
    labels = {at: str(cell) for at, cell in enumerate(header) if not is_blank(cell)}
    numeric = {at for at, label in labels.items() if (key := key_of(label)) and key.numeric}
    parts: defaultdict[int, dict[int, Any]] = defaultdict(dict, {at: {} for at in labels})
    index: list[int] = []
    marks: set[str] = set()
    while block := list(islice(rows, _BLOCK_ROWS)):
        numbers, lines = zip(*block, strict=True)
        for at, cells in enumerate(zip_longest(*lines, fillvalue="" if is_text else None)):
            if at in labels or not all(map(is_blank, cells)):
                parts[at][len(index)] = np.array(cells, dtype)
            if find_marks and at in numeric:
                marks |= column_marks(cells)
        if len(parts) > MOST_COLUMNS:
            raise InputError(f"{path} is above the limit of {MOST_COLUMNS:,} columns; delete some")
        index += numbers

    columns = {}
    for at in sorted(parts):
        column = np.empty(len(index), dtype)  # starts as gaps
        for start, part in parts.pop(at).items():
            column[start : start + len(part)] = part
        columns[at] = pd.Series(PackedText(column)) if is_text else pd.Series(column, dtype=object)
    frame = pd.DataFrame(columns, copy=False)
    frame.index = pd.Index(np.array(index, np.int64))
    frame.columns = pd.Index([labels.get(at, f"column {at + 1}") for at in columns])
    return frame, marks
