"""The keys that the settings give, and those of each row of `items`, `buyers` and `demand`."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.cells import is_blank, key_and_unit
from carbonlot.files.columns import KeyColumn
from carbonlot.files.headers import match_columns
from carbonlot.files.items import NO_LIMIT
from carbonlot.files.lookalikes import column_option
from carbonlot.files.plain import plain_cells
from carbonlot.files.unit_columns import row_units, with_unit_columns
from carbonlot.network.keys import OWN_KEYS, Record, given, key_named, own_key_like, plain_key
from carbonlot.network.tables import Table
from carbonlot.scenario.numbers import marks_in, quote, settle

Setting = tuple[str, object, str, str]  # as the user wrote it: the key, the cell, its place, a unit


@contextmanager
def _recorded(faults: list[str], place: str) -> Iterator[None]:
    """Keep the faults of a block under `place`, and go on, so that they all come together."""
    try:
        yield
    except InputError as error:
        faults += [f"{place}: {fault}" for fault in error.faults]


def read_settings(
    settings: Iterable[Setting], decimal: str | None = "point", table: str = "settings"
) -> Record:
    """The values of these keys, which `table` must be allowed to give."""
    record: Record = {}
    faults: list[str] = []
    for spelling, cell, place, unit in settings:
        if (named := key_and_unit(spelling)) and named.unit:
            spelling, unit = named.key.name, named.unit
        with _recorded(faults, place):
            if (name := key_named(spelling, table)) in record:
                raise InputError(f"{name} is given twice; keep one")
            with _recorded(faults, f"{place}, {name}"):
                record[name] = given(name, cell, f"{place}, {name}", unit, decimal)
    if faults:
        raise InputError(*faults)
    return record


def read_records(table: Table, rows: Iterable[int]) -> list[Record]:
    """The values in these rows. An empty cell gives none, and so leaves the key to the settings."""
    faults: list[str] = []
    cells = {c: plain_cells(table.frame.iloc[:, c.position]) for c in _key_columns(table, faults)}
    numeric = (column for column in cells if column.key.name not in ("line", "line_hours"))
    marks = marks_in(cell for column in numeric for cell in cells[column])
    decimal = table.reading.decimal or settle(marks, table.delimiter)
    records: dict[int, Record] = {row: {} for row in rows}
    for column, values in cells.items():
        name, units = column.key.name, row_units(table.frame, column).tolist()
        for row, record in records.items():
            cell, place = values[row], f"{table.name}, row {table.frame.index[row]}, {name}"
            if name in ("shelf_life_days", "pack_units") and re.fullmatch(NO_LIMIT, str(cell)):
                table.warn(f"{name} is read as none where it is {quote(cell)}")
                cell = "none"
            if not is_blank(cell):
                with _recorded(faults, place):
                    record[name] = given(name, cell, place, units[row], decimal)
    if faults:
        raise InputError(*faults)
    return list(records.values())


def _key_columns(table: Table, faults: list[str]) -> list[KeyColumn]:
    """The columns that hold keys. The scenario's keys are found as in a catalogue."""
    frame, columns = table.frame.set_axis(pd.Index(table.headers), axis=1), []
    for name, own in OWN_KEYS.items():
        if (at := table.find(name)) is not None:
            column = KeyColumn(
                at, table.headers[at], plain_key(name, own.unit), table.meaning(at)[1]
            )
            has_neighbour = own.unit in ("days", "hours") and at + 1 in table.unread
            columns += with_unit_columns(frame, [column], [at + 1] if has_neighbour else [])[0]
    claimed = {column.units[0] for column in columns if column.units}
    keep = [h for at, h in enumerate(table.headers) if at not in table.unread or at in claimed]
    mapped = {table.headers[at]: table.mapped[at] for at in table.unread if at in table.mapped}
    with _recorded(faults, table.name):
        read, doubts = match_columns(frame, table.units, mapped, keep, has_own_columns=False)
        columns += [c for c in read if c.key.kind != "text"]  # a column `name` describes its row
        table.reading.warnings += [f"{table.name}: {doubt}" for doubt in doubts]
    for column in columns:
        with _recorded(faults, f"{table.name}, column {column.header!r}"):
            key_named(column.key.name, table.name)
    table.unread = [at for at in table.unread if all(c.position != at for c in columns)]
    for at in table.unread:
        if not faults and (alike := own_key_like(table.meaning(at)[0])):
            option = column_option(table.headers[at], alike)
            table.refuse_column(at, f"looks like {alike}; read it with {option}")
    return columns
