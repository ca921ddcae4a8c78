"""A table of items as numbers: one array for each key, in the key's own unit."""

import os
import re
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.as_typed import decimal_marks, with_units_shown
from carbonlot.files.cells import label_of
from carbonlot.files.columns import ColumnValues, KeyColumn, RawColumn
from carbonlot.files.headers import match_columns
from carbonlot.files.remarks import few_rows, table_remarks
from carbonlot.files.source import Progress, StrPath, no_progress
from carbonlot.files.sums import find_sums, unmarked_sums
from carbonlot.files.tables import ItemTable, read_table
from carbonlot.files.unit_columns import row_units
from carbonlot.findings import Finding
from carbonlot.formatting import listed
from carbonlot.scenario.numbers import check_decimal, quote, settle
from carbonlot.scenario.spelling import fold
from carbonlot.scenario.units import Amount, mixed_currencies

_NAMES_ITEMS = re.compile(r"(?:^|_)(?:sku|item|article|material|product|code|id|name)(?:$|_)")
_DESCRIBES_ITEMS = re.compile(r"(?:^|_)(?:descri\w*|desc|designation|title|name)(?:$|_)")
_MOST_LABEL_COLUMNS = 4
_SAMPLE_ROWS = 1_000
_FOOT_ROWS = 20  # notes may follow the totals
# How stock systems say that an item has no shelf life, or comes in no packs.
NO_LIMIT = r"(?i)\s*(?:(?:0|-1)(?:[.,]0*)?|never|#?n/?a|[-–—]|no limit|unlimited)\s*"


@dataclass
class Items:
    """What a table says, parsed but not checked for range. A file's rows of sums are left out."""

    frame: pd.DataFrame  # the user's own columns
    columns: dict[str, KeyColumn]  # those that are read, by key
    values: dict[str, ColumnValues]  # by key, for all but text
    warnings: list[Finding]
    sheet: str | None  # its name, if the workbook shows several
    label_at: int | None = None  # the position of the column that tells the items apart
    decimal_marks: dict[str, str] = field(default_factory=dict)  # of numbers as text, by header

    @property
    def unread(self) -> list[str]:
        read = {column.position for column in self.columns.values()}
        read |= {column.units[0] for column in self.columns.values() if column.units}
        return [str(name).strip() for at, name in enumerate(self.frame.columns) if at not in read]

    def stated_unit(self, name: str) -> str:
        """The units that the column of the key `name` states, in its heading and in its cells."""
        in_cells = sorted(self.values[name].units) if name in self.values else []
        units = listed([unit for unit in (self.columns[name].unit, *in_cells[:5]) if unit])
        if name in self.values and self.values[name].of_unit_cost.any():
            return f"{units} of unit_cost"
        return units

    def check_currencies(self, base: Mapping[str, object]) -> None:
        """Warn if the table and the scenario that it adds to are in several currencies."""
        named = {currency for values in self.values.values() for currency in values.currencies}
        named |= {value.currency for value in base.values() if isinstance(value, Amount)}
        named.add(str(base.get("currency") or ""))
        if column := self.columns.get("currency"):
            named.update(map(str, set(self.frame.iloc[:, column.position].dropna())))
        self.warnings += mixed_currencies("the table", named)

    def pass_on(self, name: str, reason: str) -> None:
        """Leave the column of the key `name` unread after all."""
        header = self.columns.pop(name).header
        self.values.pop(name)
        words = f"column {header!r} spells the key {name}, but is passed on unread: {reason}"
        self.warnings.append(Finding(words, "unread_column", (name,)))


class ReadOptions(TypedDict, total=False):
    """How to read a table. `load_scenario` and `solve_batch` describe each."""

    sheet: str | None
    decimal: str | None
    encoding: str | None
    columns: Mapping[str, str] | None
    keep: Iterable[str]
    progress: Progress


def read_items(
    source: pd.DataFrame | StrPath, *, has_own_columns: bool = True, **options: Unpack[ReadOptions]
) -> Items:
    """Parse every column that names a key, or that `columns` maps to one, unless it is in `keep`.

    A cell that cannot be read is a fault of its own row. See `match_columns` for the rest.
    """
    decimal, keep = options.get("decimal"), options.get("keep", ())
    check_decimal(decimal)
    columns = {} if options.get("columns") is None else options["columns"]
    if not isinstance(columns, Mapping) or not all(isinstance(v, str) for v in columns.values()):
        raise InputError('columns must map headers to keys, as in {"Sales": "demand per week"}')
    if isinstance(source, pd.DataFrame):
        table = ItemTable(source, is_file=False)
    elif isinstance(source, str | os.PathLike):
        sheet, encoding = options.get("sheet"), options.get("encoding")
        mapped = {fold(label_of(header)) for header in columns}
        table = read_table(source, sheet, encoding, mapped, options.get("progress", no_progress))
    else:
        raise InputError(f"a table must be a DataFrame or a path, not {type(source).__name__}")
    kept = [keep] if isinstance(keep, str) else list(keep)
    units = dict(table.units)
    read, doubts = match_columns(table.frame, units, columns, kept, has_own_columns)
    values, decimal = _parse(table, [c for c in read if c.key.kind != "text"], decimal)
    items = Items(table.frame, {c.key.name: c for c in read}, values, doubts, table.sheet)
    labels = _label_columns(items)
    items.label_at = next(iter(labels), None)
    sums = _sum_rows(items, list(labels.values()), is_file=table.is_file)
    for name in list(values):
        _sort_out_bad_cells(items, items.columns[name], sums)
    if sums:
        _leave_out(items, sums, is_file=table.is_file)
    items.warnings += table_remarks(table, items.frame, items.columns, values, items.label_at)
    inputs = {items.columns[name]: values[name] for name in values}
    if table.is_file:
        items.frame = with_units_shown(items.frame, inputs, units)
    positions = {column.position for column in inputs}
    items.decimal_marks = decimal_marks(items.frame, positions, items.label_at, decimal)
    return items


def _parse(
    table: ItemTable, read: list[KeyColumn], decimal: str | None
) -> tuple[dict[str, ColumnValues], str | None]:
    """The values by key, and the decimal mark if the table shows one."""
    with ThreadPoolExecutor() as threads:
        # Arrow parses text outside Python's lock. Other tables hold mostly numbers already.
        each = threads.map if table.delimiter else map
        typed = each(RawColumn, [table.frame.iloc[:, column.position] for column in read])
        cells = dict(zip(read, typed, strict=True))
        marks: set[str] = set()
        # A column that may turn out to be passed on has a say only if the others leave a doubt.
        for may_pass in (False, True):
            for column in read:
                if not decimal and column.key.numeric and column.may_pass == may_pass:
                    marks |= cells[column].marks(marks)
            decimal = decimal or settle(marks, table.delimiter)

        def parse(column: KeyColumn) -> tuple[str, ColumnValues]:
            units = row_units(table.frame, column) if column.units else None
            return column.key.name, cells[column].values(column.key, column.unit, decimal, units)

        return dict(each(parse, read)), decimal


def _sort_out_bad_cells(items: Items, column: KeyColumn, sums: list[int]) -> None:
    """In a column whose name is not reserved, a bad cell may mean something.

    If no cell is usable, the column is the user's own. Otherwise 0, -1 or `never` in a limit is
    no limit, and a bad `unit_cost` is none, which fails only a row that needs it.
    """
    key, values, index = column.key, items.values[column.key.name], items.frame.index
    if key.reserved and not column.may_pass:
        return
    usable = key.admits(values.numbers)
    out_of_range = np.flatnonzero(np.isfinite(values.numbers) & ~usable)
    bad = np.setdiff1d(np.array([*values.faults, *out_of_range], int), sums)
    if not len(bad):
        return
    if column.may_pass and not np.delete(usable, sums).any():
        fault = values.faults.get(bad[0]) or key.range_fault(values.numbers[bad[0]])
        items.pass_on(key.name, f"in row {index[bad[0]]}, {fault}")
        return
    cells = items.frame.iloc[bad, column.position].astype(object).map(_printable)
    if not (column.may_pass and key.name == "unit_cost"):
        bad = bad[cells.str.fullmatch(NO_LIMIT).to_numpy(bool) & key.positive]
    if len(bad):
        numbers = values.numbers.copy()  # it may be a view of the user's table
        numbers[bad] = np.inf
        faults = {row: values.faults[row] for row in values.faults.keys() - set(bad.tolist())}
        items.values[key.name] = values._replace(numbers=numbers, faults=faults)
        first = quote(items.frame.iloc[bad[0], column.position])
        words = f"{few_rows(index[bad])}: {first} in {column.header!r} is read as no {key.name}"
        items.warnings.append(Finding(words, "read_as_none", (key.name,)))


def description_at(items: Items) -> int | None:
    """The position of the column that describes the items, besides their labels and `name`."""
    taken = {items.label_at, *(column.position for column in items.columns.values())}
    headers = {at: fold(str(h)) for at, h in enumerate(items.frame.columns) if at not in taken}
    found = [at for at, header in headers.items() if _DESCRIBES_ITEMS.search(header)]
    return min(found, key=lambda at: "desc" not in headers[at], default=None)


def _label_columns(items: Items) -> dict[int, "pd.Series[str]"]:
    """The first few columns that are not inputs, as text. The likeliest to name items is first."""
    inputs = {column.position for column in items.columns.values() if column.key.name != "name"}
    others = [at for at in range(items.frame.shape[1]) if at not in inputs][:_MOST_LABEL_COLUMNS]
    labels = {}
    for at in others:
        column = items.frame.iloc[:, at]
        if column.dtype.kind in "OU" or _NAMES_ITEMS.search(fold(str(column.name))):
            if not isinstance(column.dtype, pd.StringDtype):
                column = column.astype(object).map(_printable, na_action="ignore")
            labels[at] = column.astype(pd.StringDtype("pyarrow")).fillna("")

    def likelihood(at: int) -> tuple[bool, int]:
        different = len(set(labels[at].iloc[:_SAMPLE_ROWS]) - {""})
        is_named_so = bool(_NAMES_ITEMS.search(fold(str(items.frame.columns[at]))))
        return is_named_so and different > 1, different

    return {at: labels[at] for at in sorted(labels, key=likelihood, reverse=True)}


def _printable(cell: object) -> str:
    return str(cell).encode(errors="replace").decode()


def _sum_rows(items: Items, labels: list["pd.Series[str]"], *, is_file: bool) -> list[int]:
    numeric = [name for name in items.values if items.columns[name].key.numeric]
    figures = [items.values[name].numbers for name in sorted(numeric, key=lambda n: n != "demand")]
    skipped, doubtful = find_sums(labels, figures)
    frame = items.frame
    for row in doubtful:
        first = next(filter(None, map(label_of, frame.iloc[row].dropna())), "")
        is_total = first.lower() in ("total", "totals", "grand total", "sum")
        if is_file and is_total and row >= len(frame) - _FOOT_ROWS:
            raise InputError(
                f"row {frame.index[row]}: {first!r} looks like a row of totals, but its figures "
                "do not prove it; delete it, or rename it if it is an item"
            )
    if is_file and "demand" in items.values:
        rest = np.delete(np.arange(len(frame)), skipped)
        doubtful = sorted({*doubtful, *rest[unmarked_sums(figures[0][rest])].tolist()})
    if doubtful:
        words = "may be a sum or an average of other rows; planned as an item, so check it"
        items.warnings.append(Finding(f"{few_rows(frame.index[doubtful])}: {words}", "maybe_sum"))
    return skipped


def _leave_out(items: Items, sums: list[int], *, is_file: bool) -> None:
    """A program lays the results beside its DataFrame, so there a sum keeps its row, unplanned."""
    words = "the sum of other rows, not an item"
    named = few_rows(items.frame.index[sums])
    items.warnings.append(Finding(f"skipped {named}: {words}", "sums_skipped"))
    if not is_file:
        for values in list(items.values.values())[:1]:
            values.faults.update(dict.fromkeys(sums, f"{words}; if it is one, rename it"))
        return
    rows = np.delete(np.arange(len(items.frame)), sums)
    items.frame = items.frame.iloc[rows]
    for name, (numbers, shares, faults, *stated) in items.values.items():
        moved = {int(rows.searchsorted(row)): faults[row] for row in faults.keys() - sums}
        items.values[name] = ColumnValues(numbers[rows], shares[rows], moved, *stated)
