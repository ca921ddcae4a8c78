"""A file's own columns, made fit to be written out again and read back with the same meaning."""

import re
from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal

import pandas as pd

from carbonlot.files.cells import Formatted, Padded, in_hours, is_currency
from carbonlot.files.columns import ColumnValues, KeyColumn
from carbonlot.files.lookalikes import holds_codes
from carbonlot.scenario.numbers import is_number, marks_in, settle
from carbonlot.scenario.units import conversion

_SAMPLE_ROWS = 200


def with_units_shown(
    frame: pd.DataFrame, read: Mapping[KeyColumn, ColumnValues], units: Mapping[int, str]
) -> pd.DataFrame:
    """A unit from a row of units moves into the header, and one from a format into the cell."""
    by_position = {column.position: column for column in read}
    frame, labels = frame.copy(deep=False), list(frame.columns)
    for at, label in enumerate(frame.columns):
        column, cells = by_position.get(at), frame.iloc[:, at]
        if column and at in units and conversion(column.key, column.unit).changes_numbers:
            labels[at] = f"{label} ({units[at]})"
        if cells.dtype == object:
            if column:
                plain = [_input(cell, column, read[column]) for cell in cells]
            else:
                plain = list(map(_code if holds_codes(label) else _saved, cells))
            frame.isetitem(at, pd.Series(plain, frame.index, object))  # type: ignore[arg-type]
    return frame.set_axis(labels, axis=1)


def decimal_marks(
    frame: pd.DataFrame, inputs: set[int], label_at: int | None, decimal: str | None
) -> dict[str, str]:
    """For each column that has numbers as text, their decimal mark. Codes are not numbers."""
    marks = {}
    for at, (label, column) in enumerate(frame.iloc[:_SAMPLE_ROWS].items()):
        texts = [cell for cell in column if isinstance(cell, str) and cell.strip()]
        if at in inputs:
            mark = decimal or settle(marks_in(texts))
        else:
            is_code = holds_codes(label) or at == label_at == 0
            mark = settle(marks_in(texts)) or decimal
            has_mark = re.search("," if mark == "comma" else r"\.", "".join(texts))
            if is_code or not has_mark or not all(map(is_number, texts)):
                continue
        if mark:
            marks[str(label)] = mark
    return marks


def _saved(cell: object) -> object:
    return cell.saved if isinstance(cell, Formatted | Padded) else cell


def _code(cell: object) -> object:
    """90.750 and 90.75 are two codes."""
    has_decimals = isinstance(cell, Padded | Decimal) and "." in str(cell)
    return str(cell) if has_decimals else _saved(cell)


def _input(cell: object, column: KeyColumn, values: ColumnValues) -> object:
    if isinstance(cell, timedelta):
        return in_hours(cell)
    if not isinstance(cell, Formatted) or is_currency(cell.unit) or cell.unit in values.unused:
        return _saved(cell)
    is_share = cell.shown != cell and not column.key.is_money
    return cell.saved if is_share else f"{cell.shown:.15g} {cell.unit}"
