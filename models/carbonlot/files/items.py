"""The numbers in a table of items, one array for each key."""

import math
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from carbonlot.errors import InputError
from carbonlot.files.cells import is_blank, lifts_limit, read_number
from carbonlot.files.columns import column_marks, quick_numbers
from carbonlot.files.headers import key_positions
from carbonlot.files.numbers import check_decimal, settle
from carbonlot.scenario import KEYS, Key
from carbonlot.scenario.keys import FORMULATION_NAMES
from carbonlot.scenario.values import coerce

_BLOCK_ROWS = 4_096
_ALL_NUMBERS = ("floating", "integer", "mixed-integer-float", "empty")

Numbers = NDArray[np.float64]
Reasons = dict[int, str]


class Items(NamedTuple):
    """A table's key columns, parsed but not checked for range.

    `headers` gives each key's column label. In `numbers`, NaN is an empty or faulty cell, +inf is
    `none` in a cap or limit, `formulation` is an index into `FORMULATION_NAMES` and `as_printed`
    is 0 or 1; an array may be a view of the table. `faults` gives reasons by row position and key.
    """

    headers: dict[str, Hashable]
    numbers: dict[str, Numbers]
    faults: dict[int, dict[str, str]]


def parse_items(
    frame: pd.DataFrame, *, decimal: str | None = None, keep: Iterable[str] = ()
) -> Items:
    """Parse every column that names a key and is not in `keep`.

    With no `decimal`, the mark is settled from the text in those columns.
    """
    check_decimal(decimal)
    positions = key_positions(frame, keep)
    columns = {
        KEYS[name]: _simplified(frame.iloc[:, at])
        for name, at in positions.items()
        if KEYS[name].kind != "text"
    }
    decimal = decimal or settle(
        {
            mark
            for key, column in columns.items()
            if key.numeric and column.dtype != np.float64
            for cells in _blocks(column)
            for mark in column_marks(cells)
        }
    )
    items = Items({name: frame.columns[at] for name, at in positions.items()}, {}, {})
    for key, column in columns.items():
        values, reasons = _numbers(key, column, decimal) if key.numeric else _words(key, column)
        items.numbers[key.name] = values
        for row, reason in reasons.items():
            items.faults.setdefault(row, {})[key.name] = reason
    return items


def _simplified(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """The column as float64 if it holds only numbers and gaps."""
    if column.dtype == np.float64:
        return column
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = pd.Series(np.asarray(column))
    if column.dtype.kind in "iuf" or (
        column.dtype == object and pd.api.types.infer_dtype(column) in _ALL_NUMBERS
    ):
        with suppress(OverflowError, TypeError):  # a huge integer or NaT: read cell by cell
            return pd.Series(column.to_numpy(np.float64, na_value=np.nan), copy=False)
    return column


def _blocks(column: "pd.Series[Any]") -> Iterator[list[Any]]:
    for start in range(0, len(column), _BLOCK_ROWS):
        yield column.iloc[start : start + _BLOCK_ROWS].tolist()


def _numbers(key: Key, column: "pd.Series[Any]", decimal: str | None) -> tuple[Numbers, Reasons]:
    if column.dtype == np.float64:
        values = column.to_numpy()
        unread = np.isinf(values)
        if not unread.any():
            return values, {}
        values = values.copy()
    else:
        blocks = (
            quick_numbers(cells, decimal, percent=not key.is_money) for cells in _blocks(column)
        )
        values = np.concatenate([np.empty(0), *blocks])
        unread = ~np.isfinite(values)
        unread[unread] = column[unread].notna()
    rows = np.flatnonzero(unread)
    values[rows], reasons = _each(key, column.iloc[rows].tolist(), decimal)
    return values, {int(rows[at]): reason for at, reason in reasons.items()}


def _words(key: Key, column: "pd.Series[Any]") -> tuple[Numbers, Reasons]:
    cells = np.asarray(column)
    try:
        codes, words = pd.factorize(cells)
    except TypeError:  # a cell holds a list or the like
        codes, words = np.where(column.isna(), -1, np.arange(len(cells))), cells
    values, reasons = _each(key, [*words.tolist(), None], None)  # a gap has the code -1
    rows = np.flatnonzero(np.isin(codes, list(reasons))).tolist()
    return values[codes], {row: reasons[codes[row]] for row in rows}


def _each(key: Key, cells: list[Any], decimal: str | None) -> tuple[Numbers, Reasons]:
    """Cell by cell, reading each distinct text once."""
    seen: dict[str, float | str] = {}
    values, reasons = np.full(len(cells), np.nan), {}
    for at, cell in enumerate(cells):
        if not isinstance(cell, str):
            outcome = _outcome(key, cell, decimal)
        elif cell in seen:
            outcome = seen[cell]
        else:
            outcome = seen[cell] = _outcome(key, cell, decimal)
        if isinstance(outcome, str):
            reasons[at] = outcome
        else:
            values[at] = outcome
    return values, reasons


def _outcome(key: Key, cell: Any, decimal: str | None) -> float | str:
    """A cell's number, or the reason why it has none."""
    if is_blank(cell):
        return math.nan
    if lifts_limit(key, cell):
        return math.inf
    try:
        if key.numeric:
            return read_number(key, cell, decimal)
        word = coerce(key, cell)
    except InputError as error:
        return str(error)
    return float(FORMULATION_NAMES.index(word) if key.kind == "choice" else word)
