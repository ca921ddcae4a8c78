"""A column of units beside a column of values, which gives each row a unit of its own.

Such a column is known by its header and by its cells together:

- `Shelf life unit` or `Price unit` names the column that it speaks of;
- a plain `Unit`, `Per` or `Period` speaks of the column to its left, or else of the demand.

A stock list also has a `Unit` column that only says what each item is counted in (each, case, kg).
That changes no number. A column that would change one, and is not applied, is warned of.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.cells import label_of
from carbonlot.files.columns import ColumnValues, KeyColumn, RawColumn
from carbonlot.files.lookalikes import words_of
from carbonlot.findings import Finding
from carbonlot.scenario import Key
from carbonlot.scenario.numbers import is_number
from carbonlot.scenario.units import conversion, suits

_UNIT = r"(?:time )?(?:units?(?: of measure\w*)?|uom|einheit)"
_HEADER = re.compile(
    rf"column \d+|(?:(?P<before>.*?)(?<!per)(?<!/) )??(?:{_UNIT}|(?P<per>per|period|basis))"
    r"|(?:unit of|uom) (?P<after>.+)"
)
_MOST_UNITS = 100  # a column with more different cells holds something else


def with_unit_columns(
    frame: pd.DataFrame, read: Sequence[KeyColumn], unread: Iterable[int]
) -> tuple[list[KeyColumn], list[Finding]]:
    """`read`, with the columns of units that are among `unread`, and the doubts about those."""
    columns, doubts = {column.position: column for column in read}, []
    for at in unread:
        header = _HEADER.fullmatch(" ".join(words_of(str(frame.columns[at]))))
        cells = set(map(label_of, frame.iloc[:, at].dropna().unique())) - {""} if header else ()
        if not header or not 0 < len(cells) <= _MOST_UNITS:
            continue
        subject = set((header["before"] or header["after"] or "").split())
        # The one to the left has the first claim on a plain header, and then the demand.
        is_taken = False
        for column in sorted(read, key=lambda c: (c.position != at - 1, c.key.name != "demand")):
            key = column.key
            if not key.numeric or not subject <= _names(column) or (is_taken and not header["per"]):
                continue
            units = {c: _as_unit(key, c, adds_per=bool(subject or header["per"])) for c in cells}
            usable = [unit for unit in units.values() if unit]
            changes = any(conversion(key, unit).changes_numbers for unit in usable)
            if subject:  # what is counted or priced may be so in anything: bottles, cases or kg
                is_measured = changes or not key.unit.startswith(("units", "money"))
                applies = bool(usable) and (is_measured or len(usable) == len(cells))
            else:
                is_near = column.position == at - 1 or (key.name == "demand" and not column.unit)
                applies = is_near and not is_taken and len(usable) == len(cells)
                is_taken |= applies
            if applies and (changes or column.unit or len(usable) < len(cells) or subject):
                _refuse_contradiction(column, usable, str(frame.columns[at]))
                columns[column.position] = column._replace(units=(at, tuple(units.items())))
            elif not applies and (subject or (changes and not column.unit)):
                words = (
                    f"column {frame.columns[at]!r} is not applied to {column.header!r}, which is "
                    f"read in {column.unit or key.unit}; check that this is meant"
                )
                doubts.append(Finding(words, "unit_unused", (key.name,)))
    return list(columns.values()), doubts


def row_units(frame: pd.DataFrame, column: KeyColumn) -> "pd.Series[str]":
    """Each row's unit: the column's own, and then the one beside the value. It may not convert."""
    if not column.units:
        return pd.Series(column.unit, frame.index)
    at, meanings = column.units
    units = {cell: f"{column.unit}; {unit or cell}".removeprefix("; ") for cell, unit in meanings}
    return frame.iloc[:, at].astype(object).map(lambda cell: units.get(label_of(cell), column.unit))


def in_rows_own_units(
    frame: pd.DataFrame, column: KeyColumn, raw: RawColumn, decimal: str | None
) -> ColumnValues:
    """The values of `column`, each in the unit beside it. One with an unusable unit is a fault."""
    read = raw.values(column.key, column.unit, decimal)
    if not column.units:
        return read
    numbers, shares, faults = read.numbers.copy(), read.of_unit_cost.copy(), {}
    codes, units = pd.factorize(row_units(frame, column))
    for code, unit in enumerate(units):
        rows = np.flatnonzero(codes == code)
        try:
            part = RawColumn(raw.column.iloc[rows]).values(column.key, unit, decimal)
        except InputError as error:
            filled = [row for row in rows.tolist() if row in read.faults or numbers[row] >= 0]
            faults |= dict.fromkeys(filled, str(error))
            numbers[filled] = np.nan
            continue
        faults |= {int(rows[row]): fault for row, fault in part.faults.items()}
        numbers[rows], shares[rows] = part.numbers, part.of_unit_cost
        read.currencies.update(part.currencies)
        read.units.update({unit.rpartition("; ")[2]} - {"", column.unit})
    return read._replace(numbers=numbers, of_unit_cost=shares, faults=faults)


def _names(column: KeyColumn) -> set[str]:
    """The words by which another header may speak of this column."""
    words = {*words_of(column.header), *column.key.name.split("_")}
    return words | {"price"} if column.key.name == "unit_cost" else words


def _as_unit(key: Key, cell: str, *, adds_per: bool) -> str:
    """A cell as a unit of `key`, or else nothing. `week` may be per week, and 100 per 100 units."""
    if is_number(cell):
        is_price = adds_per and key.name == "unit_cost"
        meanings = [f"per {cell} units"] if is_price else []
    else:
        meanings = [cell, f"per {cell}"] if adds_per else [cell]
    return next((unit for unit in meanings if suits(key, unit)), "")


def _refuse_contradiction(column: KeyColumn, units: list[str], header: str) -> None:
    """Two units contradict each other if it matters which of them holds."""
    key, stated = column.key, column.unit
    for unit in sorted(units):
        if conversion(key, unit, stated).factor != conversion(key, stated, unit).factor:
            raise InputError(
                f"column {column.header!r} is said to be in {stated!r}, but column {header!r} has "
                f"{unit!r}; leave out the first, so that each row is read in its own unit"
            )
