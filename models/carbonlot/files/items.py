"""A table of items as numbers: one array for each key, in the key's own unit."""

import os
import re
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.as_typed import decimal_marks, with_units_shown
from carbonlot.files.cells import label_of
from carbonlot.files.columns import ColumnValues, Items, KeyColumn, RawColumn
from carbonlot.files.headers import match_columns
from carbonlot.files.remarks import few_rows, table_remarks
from carbonlot.files.source import Progress, StrPath, no_progress
from carbonlot.files.sums import find_sums, unmarked_sums
from carbonlot.files.tables import ItemTable, read_table
from carbonlot.files.unit_columns import row_units
from carbonlot.findings import Finding
from carbonlot.scenario.numbers import check_decimal, quote, settle
from carbonlot.scenario.spelling import fold

_NAMES_ITEMS = re.compile(r"(?:^|_)(?:sku|item|article|material|product|code|id|name)(?:$|_)")
_DESCRIBES_ITEMS = re.compile(r"(?:^|_)(?:descri\w*|desc|designation|title|name)(?:$|_)")
_MOST_LABEL_COLUMNS = 4
_SAMPLE_ROWS = 1_000
_FOOT_ROWS = 20  # notes may follow the totals
# How stock systems say that an item has no shelf life, or comes in no packs.
NO_LIMIT = r"(?i)\s*(?:(?:0|-1)(?:[.,]0*)?|never|#?n/?a|[-–—]|no limit|unlimited)\s*"


def read_items(
    source: pd.DataFrame | StrPath,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    keep: Iterable[str] = (),
    progress: Progress = no_progress,
    has_own_columns: bool = True,
) -> Items:
    """Parse every column that names a key, or that `columns` maps to one, unless it is in `keep`.

    A cell that cannot be read is a fault of its own row. `solve_batch` describes the options, and
    `match_columns` the last.
    """
    check_decimal(decimal)
    columns = {} if columns is None else columns
    if not isinstance(columns, Mapping) or not all(isinstance(v, str) for v in columns.values()):
        raise InputError('columns must map headers to keys, as in {"Sales": "demand per week"}')
    if isinstance(source, pd.DataFrame):
        table = ItemTable(source, is_file=False)
    elif isinstance(source, str | os.PathLike):
        mapped = {fold(label_of(header)) for header in columns}
        table = read_table(source, sheet, encoding, mapped, progress)
    else:
        raise InputError(f"a table must be a DataFrame or a path, not {type(source).__name__}")
    kept = [keep] if isinstance(keep, str) else list(keep)
    read, doubts = match_columns(table.frame, dict(table.units), columns, kept, has_own_columns)
    values, decimal = _parse(table, [c for c in read if c.key.kind != "text"], decimal)
    items = Items(table.frame, {c.key.name: c for c in read}, values, doubts, table)
    labels = _label_columns(items)
    items.label_at = next(iter(labels), None)
    sums = _sum_rows(items, list(labels.values()))
    for name in list(values):
        _sort_out_bad_cells(items, items.columns[name], sums)
    if sums:
        _leave_out(items, sums)
    items.warnings += table_remarks(items)
    if table.is_file:
        items.frame = with_units_shown(items)
    items.decimal_marks = decimal_marks(items, decimal)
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


def _sum_rows(items: Items, labels: list["pd.Series[str]"]) -> list[int]:
    numeric = [name for name in items.values if items.columns[name].key.numeric]
    figures = [items.values[name].numbers for name in sorted(numeric, key=lambda n: n != "demand")]
    skipped, doubtful = find_sums(labels, figures)
    frame = items.frame
    for row in doubtful:
        first = next(filter(None, map(label_of, frame.iloc[row].dropna())), "")
        is_total = first.lower() in ("total", "totals", "grand total", "sum")
        if items.table.is_file and is_total and row >= len(frame) - _FOOT_ROWS:
            raise InputError(
                f"row {frame.index[row]}: {first!r} looks like a row of totals, but its figures "
                "do not prove it; delete it, or rename it if it is an item"
            )
    if items.table.is_file and "demand" in items.values:
        rest = np.delete(np.arange(len(frame)), skipped)
        doubtful = sorted({*doubtful, *rest[unmarked_sums(figures[0][rest])].tolist()})
    if doubtful:
        words = "may be a sum or an average of other rows; planned as an item, so check it"
        items.warnings.append(Finding(f"{few_rows(frame.index[doubtful])}: {words}", "maybe_sum"))
    return skipped


def _leave_out(items: Items, sums: list[int]) -> None:
    """A program lays the results beside its DataFrame, so there a sum keeps its row, unplanned."""
    words = "the sum of other rows, not an item"
    named = few_rows(items.frame.index[sums])
    items.warnings.append(Finding(f"skipped {named}: {words}", "sums_skipped"))
    if not items.table.is_file:
        for values in list(items.values.values())[:1]:
            values.faults.update(dict.fromkeys(sums, f"{words}; if it is one, rename it"))
        return
    rows = np.delete(np.arange(len(items.frame)), sums)
    items.frame = items.frame.iloc[rows]
    for name, (numbers, shares, faults, *stated) in items.values.items():
        moved = {int(rows.searchsorted(row)): faults[row] for row in faults.keys() - sums}
        items.values[name] = ColumnValues(numbers[rows], shares[rows], moved, *stated)
