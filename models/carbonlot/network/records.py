"""The keys that the settings give, and those of each row of `items`, `buyers` and `demand`."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from carbonlot.files.cells import is_blank, key_and_unit
from carbonlot.files.columns import KeyColumn
from carbonlot.files.headers import match_columns
from carbonlot.files.items import NO_LIMIT
from carbonlot.files.lookalikes import column_option
from carbonlot.files.plain import plain_cells
from carbonlot.files.unit_columns import row_units, with_unit_columns
from carbonlot.network.keys import (
    OWN_KEYS,
    check_table,
    is_key,
    key_named,
    own_key,
    own_key_like,
    stated_unit,
    value_of,
)
from carbonlot.network.tables import Remarks, Table
from carbonlot.scenario.numbers import marks_in, quote, settle


class Given(NamedTuple):
    """A key's value, and what a message needs in order to point to it."""

    value: Any  # its type depends on the key. None lifts what a broader table gives
    place: str
    unit: str = ""  # as stated


class Setting(NamedTuple):
    """A key and its value as the user wrote them."""

    spelling: str
    cell: object
    place: str
    unit: str = ""
    decimal: str | None = "point"


Record = dict[str, Given]  # by the key's long name


def read_settings(settings: Iterable[Setting], remarks: Remarks, table: str = "settings") -> Record:
    """The settings' values. `table` is the one in whose place they stand."""
    record: Record = {}
    for spelling, cell, place, unit, decimal in settings:
        if (named := key_and_unit(spelling)) and named.unit:
            spelling, unit = named.key.name, named.unit
        with remarks.at(place):
            name = key_named(spelling)
            check_table(name, table)
            if name in record:
                remarks.faults.append(f"{place}: {name} is given twice; keep one")
            with remarks.at(f"{place}, {name}"):
                record[name] = _given(name, cell, f"{place}, {name}", unit, decimal)
    return record


def read_records(table: Table, rows: Iterable[int]) -> dict[int, Record]:
    """The values in these rows. An empty cell gives none, and so leaves the key to the settings."""
    columns = _key_columns(table)
    cells = {column: plain_cells(table.frame.iloc[:, column.position]) for column in columns}
    numeric = (column for column in columns if column.key.name not in ("line", "line_hours"))
    marks = marks_in(cell for column in numeric for cell in cells[column])
    decimal = table.options.decimal or settle(marks, table.delimiter)
    units = {column: row_units(table.frame, column).tolist() for column in columns}
    records: dict[int, Record] = {row: {} for row in rows}
    for row, record in records.items():
        for column in columns:
            name, cell = column.key.name, cells[column][row]
            if name in ("shelf_life_days", "pack_units") and re.fullmatch(NO_LIMIT, str(cell)):
                table.warn(f"{name} is read as none where it is {quote(cell)}")
                cell = "none"
            if not is_blank(cell):
                place = f"{table.place(row)}, {name}"
                with table.remarks.at(place):
                    record[name] = _given(name, cell, place, units[column][row], decimal)
    return records


def _given(name: str, cell: object, place: str, unit: str, decimal: str | None) -> Given:
    if is_blank(cell) or str(cell).strip().lower() == "none":
        return Given(None, place)
    return Given(value_of(name, cell, decimal, unit), place, stated_unit(cell, unit))


def _key_columns(table: Table) -> list[KeyColumn]:
    """The columns that hold keys. The scenario's keys are found as in a catalogue."""
    own: list[KeyColumn] = []
    read: list[KeyColumn] = []
    for name in OWN_KEYS:
        if (at := table.find(name, name)) is not None:
            own.append(KeyColumn(at, table.headers[at], own_key(name), table.meaning(at)[1]))
    frame = table.frame.set_axis(pd.Index(table.headers), axis=1)
    with table.remarks.at(table.name):
        free = table.unread.keys() - table.kept
        measures = [column for column in own if column.key.unit in ("days", "hours")]
        beside, doubts = with_unit_columns(
            frame, measures, [c.position + 1 for c in measures if c.position + 1 in free]
        )
        own = [column for column in own if column not in measures] + beside
        free -= {column.units[0] for column in beside if column.units}
        keep = [header for at, header in enumerate(table.headers) if at not in free]
        mapped = {table.headers[at]: table.mapped[at] for at in free & table.mapped.keys()}
        read, more = match_columns(frame, table.units, mapped, keep, has_own_columns=False)
        for doubt in doubts + more:
            table.warn(doubt)
    # A column `name` describes its row.
    columns = own + [column for column in read if column.key.kind != "text"]
    for column in columns:
        table.unread.pop(column.position, None)
        with table.remarks.at(f"{table.name}, column {column.header!r}"):
            check_table(column.key.name, table.name)
    for at in sorted(table.unread.keys() - table.kept):
        header = table.headers[at]
        if not is_key(header) and (alike := own_key_like(table.meaning(at)[0])):
            table.remarks.faults.append(
                f"{table.name}: column {header!r} is not read, but looks like {alike}; read it "
                f"with {column_option(header, alike)}, or pass it on with {table.keep_option(at)}"
            )
    return columns
