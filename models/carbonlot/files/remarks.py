"""Doubts about an item table that are worth a word, but are no reason to refuse it."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from carbonlot.files.cells import label_of
from carbonlot.files.columns import ColumnValues, Items, KeyColumn
from carbonlot.files.layout import key_set_in
from carbonlot.files.lookalikes import column_option, holds_codes
from carbonlot.files.tables import ItemTable, all_of
from carbonlot.findings import Finding, either
from carbonlot.formatting import listed
from carbonlot.scenario.unit_words import has_period, stray_unit
from carbonlot.scenario.units import unit_unused

_ROWS_NAMED = 5
_HOLDS_GROUPS = re.compile(r"(?i)(?:\b|_)(?:route|round|truck|group)s?(?:\b|_)")
_HOLDS_SALES = re.compile(r"(?i)order|invoice|receipt|doc|line|trans")  # one number for each sale
_DATE = re.compile(r"\s*(?:\d{1,4}([-./ ])\w{1,3}\1\d{2,4}\b|20\d\d[01]\d[0-3]\d$)")
_HOLDS_UNITS = re.compile(r"(?i)(?:\b|_)(?:units?|uom|per|period|basis|frequency)$")


def few_rows(numbers: pd.Index) -> str:
    more = [f"{len(numbers) - _ROWS_NAMED:,} more"] if len(numbers) > _ROWS_NAMED else []
    names = listed([*map(str, numbers[:_ROWS_NAMED]), *more])
    return f"rows {names}" if len(numbers) > 1 else f"row {names}"


def table_remarks(items: Items) -> Iterator[Finding]:
    table, frame, columns, values = items.table, items.frame, items.columns, items.values
    numeric = [column.position for column in columns.values() if column.key.numeric]
    empty = all_of((frame.iloc[:, at].isna() for at in numeric), len(frame))
    if numeric and empty.any():
        words = "gives no input, so it has only the base; delete it if it is a note"
        more = f" (and {empty.sum() - 1:,} more)" if empty.sum() > 1 else ""
        yield Finding(f"row {frame.index[empty][0]}{more} {words}", "empty_row")
    if table.hidden_rows and len(hidden := frame.index[frame.index.isin(table.hidden_rows)]):
        words = "hidden in the sheet, but planned and counted; delete what you do not want"
        yield Finding(f"{few_rows(hidden)}: {words}", "hidden_rows")
    if dated := _dated_sales(frame.iloc[:, np.delete(np.arange(frame.shape[1]), numeric)]):
        yield dated
    elif items.label_at is not None:
        yield from _repeats(frame.iloc[:, items.label_at].dropna())
    yield from _title_remarks(table, columns.get("demand"))
    for name, read in values.items():
        for unit in sorted(read.unused):
            yield unit_unused(columns[name].key, unit, f"column {columns[name].header!r}")
    for name in ("vendor_holding_cost", "buyer_holding_cost"):
        if name in values and _looks_like_a_share(values[name], values.get("unit_cost")):
            fix = column_option(columns[name].header, f"{name} share")
            words = f"{name} is under 1% of unit_cost a year; if 0.2 means 20%, use {fix}"
            yield Finding(words, "fraction_as_percent", (name,))


def _looks_like_a_share(holding: ColumnValues, unit_cost: ColumnValues | None) -> bool:
    if not unit_cost and not holding.of_unit_cost.any():
        return False
    whole = np.where(holding.of_unit_cost, 1, unit_cost.numbers if unit_cost else np.nan)
    is_small = (holding.numbers > 0) & (holding.numbers < np.minimum(whole / 100, 1))
    return bool((is_small & np.isfinite(whole)).any())


def _dated_sales(labels: pd.DataFrame) -> Finding | None:
    """A catalogue may have dates too, but there some column tells the items apart."""
    first = [column.dropna() for _, column in labels.iloc[:_ROWS_NAMED].items()]
    is_date = [len(c) > 0 and all(_DATE.match(str(cell)) for cell in c) for c in first]
    others = [c for (_, c), dated in zip(labels.items(), is_date, strict=True) if not dated]
    codes = [c for c in others if holds_codes(c.name) and not _HOLDS_SALES.search(str(c.name))]
    if not any(is_date) or not others or any(c.astype(str).is_unique for c in codes or others):
        return None
    words = (
        f"the codes in {(codes or others)[-1].name!r} repeat, and the rows look like dated sales; "
        "each row is planned as an item of its own, so add up each item's sales first, or plan "
        f"from sales with {either('load_network', '`carbonlot network`')}"
    )
    return Finding(words, "duplicates")


def _repeats(labels: "pd.Series") -> Iterator[Finding]:
    texts = labels.astype(str)
    repeated = labels[texts.duplicated().to_numpy()]
    # A column that mostly repeats is a group's, not an item's, unless it is all listed twice.
    is_items = len(repeated) <= len(labels) / 2 or holds_codes(labels.name)
    if len(repeated) and is_items and not _HOLDS_GROUPS.search(str(labels.name)):
        yield Finding(
            f"{few_rows(repeated.index)}: a duplicate {labels.name}, first {repeated.iloc[0]!r}; "
            "each row is planned and counted, so delete any that is there twice",
            "duplicates",
        )


def _title_remarks(table: ItemTable, demand: KeyColumn | None) -> Iterator[Finding]:
    """What a title, or a column such as Unit, says that is not read."""
    for number, cells in table.titles:
        if key := key_set_in(cells):
            words = f"row {number}: {key.name} above the header is not read; give it a column"
            yield Finding(words, "unread_title", (key.name,))
    headers = enumerate(map(label_of, table.frame.columns))
    units = [at for at, header in headers if _HOLDS_UNITS.search(header)]
    notes = [cell for _, cells in table.titles for cell in cells]
    notes += table.frame.iloc[:_ROWS_NAMED, units].to_numpy().ravel().tolist()
    in_rows = demand and demand.units and any(has_period(unit) for _, unit in demand.units[1])
    if demand and not (demand.unit or in_rows) and (unit := stray_unit(notes)):
        fix = column_option(demand.header, f"demand {unit}")
        words = f"the table says {unit!r}, but demand is read in units/year; to change that: {fix}"
        yield Finding(words, "stray_period", ("demand",))
