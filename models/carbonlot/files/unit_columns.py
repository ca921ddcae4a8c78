"""A column of units beside a column of values, which gives each row a unit of its own.

Such a column is known by its header and by its cells together:

- `Shelf life unit` or `Price unit` names the column that it speaks of;
- a plain `Unit`, `Per` or `Period` speaks of the first that all its cells suit: the column to its
  left, the demand, or the column to its right.

A stock list also has a `Unit` column that only says what each item is counted in (each, case, kg).
That changes no number. A column that would change one, and is not applied, is warned of.
"""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.cells import label_of
from carbonlot.files.columns import KeyColumn
from carbonlot.files.lookalikes import words_of
from carbonlot.findings import Finding
from carbonlot.scenario import Key
from carbonlot.scenario.numbers import is_number
from carbonlot.scenario.units import contradict, conversion, suits

_UNIT = r"(?:time )?(?:units?(?: of measure\w*)?|uom|einheit)"
_HEADER = re.compile(
    rf"column \d+|(?:(?P<of>.*?)(?<!per)(?<!/) )??(?:{_UNIT}|(?P<per>per|period|basis))"
    r"|(?:unit of|uom) (?P<to>.+)"
)
_MOST_UNITS = 100  # a column with more different cells holds something else


def with_unit_columns(
    frame: pd.DataFrame, read: Sequence[KeyColumn], unread: Iterable[int]
) -> tuple[list[KeyColumn], list[Finding]]:
    """`read`, with the columns of units that are among `unread`, and the doubts about those."""
    columns, doubts = {column.position: column for column in read}, []
    headers = {at: _HEADER.fullmatch(" ".join(words_of(str(frame.columns[at])))) for at in unread}
    found = [(at, h, set((h["of"] or h["to"] or "").split())) for at, h in headers.items() if h]
    for at, header, subject in sorted(found, key=lambda each: not each[2]):  # the named ones first
        cells = set(map(label_of, frame.iloc[:, at].dropna().unique())) - {""}
        near = [at - 1, *(c.position for c in read if c.key.name == "demand" and not c.unit)]
        near += [] if at - 1 in columns else [at + 1]
        for position in dict.fromkeys([*near, *columns] if 0 < len(cells) <= _MOST_UNITS else ()):
            column = columns.get(position)
            if not column or not column.key.numeric or column.units or subject - _names(column):
                continue
            key = column.key
            units = {c: _as_unit(key, c, header["per"] or (subject and "per")) for c in cells}
            usable = [unit for unit in units.values() if unit]
            changes = any(conversion(key, unit).changes_numbers for unit in usable)
            applies = len(usable) == len(cells)
            if subject:  # what is counted or priced may be so in anything: bottles, cases or kg
                applies |= changes or (bool(usable) and not key.unit.startswith(("units", "money")))
            elif applies := applies and position in near:
                near, applies = [], not _may_mean_otherwise(column, header["per"], cells)
            if applies:
                if against := sorted(unit for unit in usable if contradict(key, column.unit, unit)):
                    raise InputError(
                        f"column {column.header!r} is said to be in {column.unit!r}, but column "
                        f"{str(frame.columns[at])!r} has {against[0]!r}; leave out the first, so "
                        "that each row is read in its own unit"
                    )
                if subject or changes:
                    columns[position] = column._replace(units=(at, tuple(units.items())))
                if not (subject or header["per"]):
                    break
            elif subject or (changes and not column.unit):
                words = (
                    f"column {frame.columns[at]!r} is not applied to {column.header!r}, which is "
                    f"read in {column.unit or key.unit}; if it should be, head it "
                    f"'{column.header} unit' and fill it with units such as {key.unit}"
                )
                doubts.append(Finding(words, "unit_unused", (key.name,)))
    return list(columns.values()), doubts


def _may_mean_otherwise(column: KeyColumn, per: str | None, cells: set[str]) -> bool:
    """A `Period` is seldom that of a shelf life, and goods sold by the tonne may weigh 1000 kg."""
    if per:
        return column.key.unit in ("days", "years")
    return len(cells) == 1 and column.key.unit.split("/")[0] in words_of(column.header)


def row_units(frame: pd.DataFrame, column: KeyColumn) -> "pd.Series[str]":
    """Each row's unit: the column's own, and then the one beside the value. It may not convert."""
    if not column.units:
        return pd.Series(column.unit, frame.index)
    at, meanings = column.units
    units = {cell: f"{column.unit}; {unit or cell}".removeprefix("; ") for cell, unit in meanings}
    return frame.iloc[:, at].astype(object).map(lambda cell: units.get(label_of(cell), column.unit))


def _names(column: KeyColumn) -> set[str]:
    """The words by which another header may speak of this column."""
    words = {*words_of(column.header), *column.key.name.split("_")}
    return words | {"price"} if column.key.name == "unit_cost" else words


def _as_unit(key: Key, cell: str, per: object) -> str:
    """A cell as a unit of `key`, or else nothing. `week` may be per week, and 100 per 100 units."""
    meanings = [cell, f"per {cell}"] if per else [cell]
    if is_number(cell):
        meanings = [f"per {cell} units"] if per == "per" and key.name == "unit_cost" else []
    return next((unit for unit in meanings if suits(key, unit)), "")
