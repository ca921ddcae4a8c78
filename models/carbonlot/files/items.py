"""A table of items as numbers: one array for each key, in the key's own unit."""

import os
import re
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.cells import is_currency, label_of
from carbonlot.files.columns import ColumnValues, RawColumn
from carbonlot.files.headers import KeyColumn, match_columns
from carbonlot.files.number_formats import Formatted, Padded
from carbonlot.files.remarks import few_rows, table_remarks
from carbonlot.files.source import Progress, StrPath, no_progress
from carbonlot.files.sums import find_sums, unmarked_sums
from carbonlot.files.tables import ItemTable, read_table
from carbonlot.findings import Finding
from carbonlot.formatting import listed
from carbonlot.scenario.numbers import check_decimal, settle
from carbonlot.scenario.spelling import fold
from carbonlot.scenario.units import Amount, conversion, different_currencies

_NAMES_ITEMS = re.compile(r"(?:^|_)(?:sku|item|article|material|product|code|id|name)(?:$|_)")
_DESCRIBES_ITEMS = re.compile(r"(?:^|_)(?:descri\w*|desc|designation|title|name)(?:$|_)")
_MOST_LABEL_COLUMNS = 4
_SAMPLE_ROWS = 1_000
_FOOT_ROWS = 20  # notes may follow the totals


@dataclass
class Items:
    """What a table says, parsed but not checked for range. A file's rows of sums are left out."""

    frame: pd.DataFrame  # the user's own columns
    columns: dict[str, KeyColumn]  # those that are read, by key
    values: dict[str, ColumnValues]  # by key, for all but text
    label_at: int | None  # the position of the column that tells the items apart
    warnings: list[Finding]

    @property
    def unread(self) -> list[str]:
        read = {column.position for column in self.columns.values()}
        return [
            str(header).strip() for at, header in enumerate(self.frame.columns) if at not in read
        ]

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
        if "currency" in self.columns:
            named.update(
                map(str, set(self.frame.iloc[:, self.columns["currency"].position].dropna()))
            )
        if mixed := different_currencies(named):
            words = f"the table mixes {listed(mixed)}, and no currency is converted; use one"
            self.warnings.append(Finding(words, "mixed_currencies"))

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
    source: pd.DataFrame | StrPath, *, may_be_old: bool = True, **options: Unpack[ReadOptions]
) -> Items:
    """Parse every column that names a key, or that `columns` maps to one, unless it is in `keep`.

    In a table that `may_be_old`, a column that spells a recent key is read only if it all can be.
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
    read, doubts = match_columns(table.frame, dict(table.units), columns, kept, may_be_old)
    values = _parse(table, [column for column in read if column.key.kind != "text"], decimal)
    items = Items(table.frame, {column.key.name: column for column in read}, values, None, doubts)
    labels = _label_columns(items)
    items.label_at = next(iter(labels), None)
    sums = _sum_rows(items, list(labels.values()), is_file=table.is_file)
    for name, column in list(items.columns.items()):
        if column.may_pass and name in values and (fault := _first_fault(items, column, sums)):
            items.pass_on(name, fault)
    if sums:
        _leave_out(items, sums, is_file=table.is_file)
    items.warnings += table_remarks(table, items.frame, items.columns, items.values, items.label_at)
    if table.is_file:
        _show_units(items, dict(table.units))
    return items


def _parse(table: ItemTable, read: list[KeyColumn], decimal: str | None) -> dict[str, ColumnValues]:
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
        values = each(lambda c: cells[c].values(c.key, c.unit, decimal), read)
        return dict(zip((column.key.name for column in read), values, strict=True))


def _first_fault(items: Items, column: KeyColumn, sums: list[int]) -> str:
    values, index = items.values[column.key.name], items.frame.index
    if unreadable := values.faults.keys() - sums:
        row = min(unreadable)
        return f"in row {index[row]}, {values.faults[row]}"
    filled = np.setdiff1d(np.flatnonzero(np.isfinite(values.numbers)), sums, assume_unique=True)
    out_of_range = filled[~column.key.admits(values.numbers[filled])]
    if len(out_of_range):
        row = out_of_range[0]
        return f"in row {index[row]}, {column.key.range_fault(values.numbers[row])}"
    return ""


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


def _show_units(items: Items, units: Mapping[int, str]) -> None:
    """Put the units from a row of units or a cell's format where a written table will keep them."""
    read = {column.position: column for column in items.columns.values()}
    frame, labels = items.frame.copy(deep=False), list(items.frame.columns)
    for at in range(len(labels)):
        column, cells = read.get(at), frame.iloc[:, at]
        if column and at in units and conversion(column.key, column.unit).changes_numbers:
            labels[at] = f"{labels[at]} ({units[at]})"
        if cells.dtype == object:
            plain = [_unformatted(cell, column, items.values) for cell in cells]
            frame.isetitem(at, pd.Series(plain, frame.index, object))  # type: ignore[arg-type]
    items.frame = frame.set_axis(labels, axis=1)


def _unformatted(cell: object, column: KeyColumn | None, read: dict[str, ColumnValues]) -> object:
    if not isinstance(cell, Formatted):
        return cell.saved if isinstance(cell, Padded) else cell
    values = read.get(column.key.name) if column else None
    if not (column and values) or is_currency(cell.unit) or cell.unit in values.unused:
        return cell.saved
    is_share = cell.shown != cell and not column.key.is_money
    return cell.saved if is_share else f"{cell.shown:.15g} {cell.unit}"
