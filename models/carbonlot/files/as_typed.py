"""A file's own columns, made fit to be written out again and read back with the same meaning."""

import re
from datetime import timedelta
from decimal import Decimal

import pandas as pd

from carbonlot.files.cells import Formatted, Padded, in_hours
from carbonlot.files.columns import Items, KeyColumn
from carbonlot.files.lookalikes import holds_codes
from carbonlot.scenario.numbers import is_currency, is_number, marks_in, settle
from carbonlot.scenario.units import conversion

_SAMPLE_ROWS = 200


def with_units_shown(items: Items) -> pd.DataFrame:
    """A unit from a row of units moves into the header, and one from a format into the cell."""
    frame, labels = items.frame.copy(deep=False), list(items.frame.columns)
    inputs, units = items.inputs_by_position(), dict(items.table.units)
    for at, (label, cells) in enumerate(items.frame.items()):
        column = inputs.get(at)
        if column and at in units and conversion(column.key, column.unit).changes_numbers:
            labels[at] = f"{label} ({units[at]})"
        if cells.dtype == object:
            other = _code if holds_codes(label) else _saved
            plain = [_input(cell, column, items) if column else other(cell) for cell in cells]
            frame.isetitem(at, pd.Series(plain, frame.index, object))  # type: ignore[arg-type]
    return frame.set_axis(labels, axis=1)


def decimal_marks(items: Items, decimal: str | None) -> dict[str, str]:
    """For each column that has numbers as text, their decimal mark. Codes are not numbers."""
    marks, inputs = {}, items.inputs_by_position()
    for at, (label, column) in enumerate(items.frame.iloc[:_SAMPLE_ROWS].items()):
        texts = [cell for cell in column if isinstance(cell, str) and cell.strip()]
        if at in inputs:
            mark = decimal or settle(marks_in(texts))
        else:
            is_code = holds_codes(label) or at == items.label_at == 0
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


def _input(cell: object, column: KeyColumn, items: Items) -> object:
    if isinstance(cell, timedelta):
        return in_hours(cell)
    unused = items.values[column.key.name].unused
    if not isinstance(cell, Formatted) or is_currency(cell.unit) or cell.unit in unused:
        return _saved(cell)
    is_share = cell.shown != cell and not column.key.is_money
    return cell.saved if is_share else f"{cell.shown:.15g} {cell.unit}"
