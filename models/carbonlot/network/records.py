"""The keys that the settings give, and those of each row of `items`, `buyers` and `demand`."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from carbonlot.files.cells import is_blank, key_and_unit
from carbonlot.files.headers import match_columns
from carbonlot.files.lookalikes import column_option
from carbonlot.files.plain import plain_cells
from carbonlot.network.keys import (
    OWN_KEYS,
    check_table,
    is_key,
    key_named,
    own_key_like,
    stated_unit,
    value_of,
)
from carbonlot.network.tables import Remarks, Table
from carbonlot.scenario.numbers import marks_in, settle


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
    cells = {at: plain_cells(table.frame.iloc[:, at]) for at, _ in columns.values()}
    numeric = (at for name, (at, _) in columns.items() if name not in ("line", "line_hours"))
    marks = marks_in(cell for at in numeric for cell in cells[at])
    decimal = table.options.decimal or settle(marks, table.delimiter)
    records: dict[int, Record] = {row: {} for row in rows}
    for row, record in records.items():
        for name, (at, unit) in columns.items():
            if not is_blank(cell := cells[at][row]):
                place = f"{table.place(row)}, {name}"
                with table.remarks.at(place):
                    record[name] = _given(name, cell, place, unit, decimal)
    return records


def _given(name: str, cell: object, place: str, unit: str, decimal: str | None) -> Given:
    if is_blank(cell) or str(cell).strip().lower() == "none":
        return Given(None, place)
    return Given(value_of(name, cell, decimal, unit), place, stated_unit(cell, unit))


def _key_columns(table: Table) -> dict[str, tuple[int, str]]:
    """The position and unit of each key's column. The scenario's keys are found as in a catalogue."""
    columns: dict[str, tuple[int, str]] = {}
    remarks = table.remarks
    for name in OWN_KEYS:
        if (at := table.find(name, name)) is not None:
            columns[name] = at, table.meaning(at)[1]
    for at in table.unread.keys() - table.kept - table.mapped.keys():
        if not is_key(table.headers[at]) and (alike := own_key_like(table.meaning(at)[0])):
            remarks.faults.append(
                f"{table.name}: column {table.headers[at]!r} is not read, but looks like {alike}; "
                f"read it with {column_option(table.headers[at], alike)}, "
                f"or pass it on with {table.keep_option(at)}"
            )
    with remarks.at(table.name):
        frame = table.frame.set_axis(pd.Index(table.headers), axis=1)
        keep = [
            h for at, h in enumerate(table.headers) if at in table.kept or at not in table.unread
        ]
        mapped = {
            table.headers[at]: said for at, said in table.mapped.items() if at in table.unread
        }
        read, doubts = match_columns(frame, table.units, mapped, keep, has_own_columns=False)
        remarks.warnings += [f"{table.name}: {doubt}" for doubt in doubts]
        for column in read:
            if column.key.kind != "text":  # a column `name` describes its row
                columns[column.key.name] = column.position, column.unit
                del table.unread[column.position]
    for name, (at, _) in list(columns.items()):
        with remarks.at(f"{table.name}, column {table.headers[at]!r}"):
            check_table(name, table.name)
    return columns
