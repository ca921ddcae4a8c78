"""Sales and forecasts as they are exported, turned into a figure for each pair and day.

A table is long, with a line for each sale or each day's total, or wide, with the items, the buyers
or the dates across the top. Each is first brought to the same four arrays, `Lines`.
"""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.errors import InputError
from carbonlot.files.lookalikes import column_option
from carbonlot.formatting import counted, figure, first_few
from carbonlot.network.codes import Codes
from carbonlot.network.data import MONTH, Daily
from carbonlot.network.dates import NO_DATE, date_text, dates_in, drop_times, is_date, parse_dates
from carbonlot.network.tables import Table, is_a_total
from carbonlot.scenario.numbers import is_number

# Numbers in a column with one of these words are not a quantity.
_NOT_UNITS = re.compile(
    "id|no|number|nr|transaction|ticket|receipt|invoice|order|till|price|revenue|value|cost"
    "|time|hour|year|month|week|day|weekday"
)
_A_RETURN = r"(?i)return|refund|credit n|^credit$"
_SAMPLE_ROWS = 50
_LONGEST_GAP = 366  # days with no line at all; beyond it a year is likely mistyped
# A buyer who takes fewer units a day than this has silent days by chance: e^-3 is 5% of them.
_BUSY_UNITS = 3.0
# Holidays silence about one open day in thirty. A buyer with this share orders only now and then.
_IRREGULAR_SHARE = 0.15


class Lines(NamedTuple):
    day: Rows  # the date's ordinal
    pair: Rows  # the item's position × the number of buyers + the buyer's position
    units: Floats
    dated_at_end: bool  # totals bear the date of their last day, as under "week ending"


def read_lines(table: Table, items: Codes, buyers: Codes) -> Lines:
    """Every figure in the table, with its date and its pair."""
    date_at, item_at, buyer_at = map(table.find, ("date", "item", "buyer"))
    if date_at is not None:
        drop_times(table, date_at)
    table.skip_totals([date_at, item_at, buyer_at], items.names + buyers.names)
    units_at = None if date_at is None else table.find("units")
    # Each of the three is an array by row, as a column, or by column, as a row.
    across: dict[str, Rows] = {}
    columns: list[int] = []
    if date_at is None:
        columns, across["date"] = _dates_across(table)
    elif units_at is None and item_at is None:
        columns, across["item"] = _codes_across(table, items)
    if units_at is None and buyer_at is None and not columns:
        columns, across["buyer"] = _codes_across(table, buyers)
    if not columns:
        across = {}
    for at in columns:
        del table.unread[at]
    day = across["date"] if date_at is None else dates_in(table, date_at)[:, None]
    item = across["item"] if "item" in across else items.in_column(table, item_at)[:, None]
    buyer = across["buyer"] if "buyer" in across else buyers.in_column(table, buyer_at)[:, None]
    units = table.numbers(columns) if columns else _units_by_row(table, units_at)

    day, pair, units = np.broadcast_arrays(day, item * len(buyers.names) + buyer, units)
    filled = ~np.isnan(units)
    undated = np.flatnonzero((filled & (day == NO_DATE)).any(axis=1))
    table.fault(undated, date_at, "the cell is empty; give the date")
    if table.name == "forecast":
        _check_forecast(table, day, pair, units)
    table.remarks.stop_at_faults()
    if not (units > 0).any():
        raise InputError(f"{table.name} has no units above 0; fill it in, or remove the table")
    _check_span(table, np.where(filled, day, NO_DATE), date_at)
    at_end = date_at is not None and bool(re.search(r"(?i)(?:\b|_)end", table.headers[date_at]))
    table.tell_unread()
    return Lines(day[filled], pair[filled], units[filled], at_end)


def _dates_across(table: Table) -> tuple[list[int], Rows]:
    texts = {at: date_text(table.frame.columns[at]) for at in table.unread if at not in table.kept}
    columns = [at for at, text in texts.items() if is_date(text)]
    if not columns:
        raise table.lacks("date")
    days = parse_dates(table, "header", [texts[at] for at in columns])
    columns = [at for at, day in zip(columns, days, strict=True) if day]
    _refuse_figures(table, columns, "is not a date, as the other headers are; write 2027-01-31")
    return columns, days[days != NO_DATE]


def _codes_across(table: Table, codes: Codes) -> tuple[list[int], Rows]:
    found = {at: codes.position(header) for at, header in table.unread.items()}
    columns = [at for at in found if found[at] >= 0 and at not in table.kept]
    if len({found[at] for at in columns}) < len(columns):
        raise InputError(f"{table.name} has two columns for one {codes.kind}; keep one")
    if columns:
        known = f"is not in {codes.kind}s, which has {first_few(codes.names)}; add it there"
        _refuse_figures(table, columns, known)
    return columns, np.array([found[at] for at in columns], np.intp)


def _units_by_row(table: Table, units_at: int | None) -> Floats:
    """A long table's units, less those of a column of returns."""
    returns_at = table.find("returns")
    if units_at is not None:
        units = table.numbers([units_at])
    elif table.name == "forecast":
        raise table.lacks("units")
    else:
        _refuse_figures(
            table, [], f"may be the quantity; say so with {column_option('{}', 'units')}"
        )
        table.note("there is no quantity, so each line is one unit")
        units = np.ones((len(table.frame), 1))
    if blank := int(np.isnan(units).sum()):
        table.note(f"left out {counted(blank, 'line')} with no units")
    if returns_at is not None:
        returned = np.abs(table.numbers([returns_at]))
        units = np.where(np.isnan(returned), units, np.nan_to_num(units) - returned)
        table.note("returns are taken off their line's units")
    if (kind_at := table.find("type", "type", "transaction_type", "document_type")) is not None:
        which, kinds = table.codes(kind_at)
        is_return = np.array([bool(re.search(_A_RETURN, kind)) for kind in kinds])[which]
        units = np.where(is_return[:, None], -np.abs(units), units)
    return units


def _refuse_figures(table: Table, read: list[int], advice: str) -> None:
    """A column of numbers that is left unread may be demand that the plan would miss."""
    for at in sorted(table.unread.keys() - {*read, *table.kept}):
        header, cells = table.headers[at], table.frame.iloc[:, at].dropna().iloc[:_SAMPLE_ROWS]
        words = map(_NOT_UNITS.fullmatch, table.meaning(at)[0].split("_"))
        is_other = all(words) if read else any(words)  # "Day loaf" may be an item
        if any(map(is_number, cells)) and not (is_other or is_a_total(header)):
            table.remarks.faults.append(
                f"{table.name}: column {header!r} {advice.replace('{}', header)}, "
                f"or leave it unread with {table.keep_option(at)}"
            )


def _check_forecast(table: Table, day: Rows, pair: Rows, units: Floats) -> None:
    """Sales lines add up, but a second forecast for one day is more likely a revision."""
    table.fault(np.flatnonzero((units < 0).any(axis=1)), None, "units must be 0 or more")
    cells = np.flatnonzero(~np.isnan(units))
    _, first = np.unique((pair * (day.max() + 1) + day).ravel()[cells], return_index=True)
    repeats = np.unique(np.delete(cells, first) // units.shape[1])
    table.fault(repeats, None, "this date, item and buyer have a forecast already; keep one")


def _check_span(table: Table, day: Rows, date_at: int | None) -> None:
    days = np.flatnonzero(np.bincount(day.ravel())[1:]) + 1
    for gap in np.flatnonzero(np.diff(days) > _LONGEST_GAP)[:1]:
        stray = days[gap] if 2 * gap + 2 < len(days) else days[gap + 1]
        words = f"{date.fromordinal(stray)} is over a year from the other dates; mend or delete it"
        table.fault(np.flatnonzero((day == stray).any(axis=1)), date_at, words)
    table.remarks.stop_at_faults()


def by_day(table: Table, lines: Lines, pairs: Rows) -> Daily:
    """The sums for each of `pairs`, which are in rising order. NaN where there is no line."""
    first, span = int(lines.day.min()), int(np.ptp(lines.day)) + 1
    row = np.minimum(np.searchsorted(pairs, lines.pair), len(pairs) - 1)
    planned = pairs[row] == lines.pair  # any other pair has no sale, only zeros or returns
    cell, shape = (row * span + lines.day - first)[planned], (len(pairs), span)
    sums = np.bincount(cell, lines.units[planned], len(pairs) * span).reshape(shape)
    counts = np.bincount(cell, minlength=sums.size).reshape(shape)
    if returned := -lines.units[lines.units < 0].sum():
        table.note(f"{figure(returned)} units returned are taken off that day's sales, down to 0")
    units = np.where(counts > 0, np.maximum(sums, 0), np.nan)
    days = first + np.flatnonzero(np.bincount(lines.day - first))
    if (period := _period_days(days)) == 1:
        return Daily(date.fromordinal(first), units)
    spread = _spread(units[:, days - first], days, period, lines.dated_at_end)
    name = {7: "weekly", 14: "fortnightly", MONTH: "monthly"}[period]
    error = ", and a day's error is inferred, not measured" if table.name == "sales" else ""
    table.warn(
        f"the dates show {name} totals, which are spread evenly over the days from {spread.first}; "
        f"the weekdays' pattern is unknown{error}. If they are single days, add a line of 0 on a "
        "day between two"
    )
    return spread


def _period_days(days: Rows) -> int:
    """The days that each figure covers, as the gaps between the dates show."""
    gaps = np.diff(days)
    least = int(gaps.min()) if len(gaps) else 1
    if least in (7, 14) and not (gaps % least).any():
        return least
    months = {date.fromordinal(day).replace(day=1) for day in days.tolist()}
    return MONTH if 28 <= least <= 31 and len(months) == len(days) else 1


def _spread(totals: Floats, days: Rows, period: int, dated_at_end: bool) -> Daily:
    if period == MONTH:
        months = np.array([date.fromordinal(day) for day in days.tolist()], "datetime64[M]")
        starts, ends = (
            np.array([day.toordinal() for day in edges.tolist()]) for edges in (months, months + 1)
        )
    else:
        starts = days - (period - 1 if dated_at_end else 0)
        ends = starts + period
    units = np.full((len(totals), ends[-1] - starts[0]), np.nan)
    for total, start, end in zip(totals.T, starts - starts[0], ends - starts[0], strict=True):
        units[:, start:end] = total[:, None] / (end - start)
    return Daily(date.fromordinal(starts[0]), units, period)


def with_closed_days(sales: Daily, buyer_of_pair: Rows) -> Daily:
    """Zero for an item with no line on an open day, and NaN on a day when its buyer was closed."""
    units = np.nan_to_num(sales.units)
    for buyer in np.unique(buyer_of_pair):
        own = buyer_of_pair == buyer
        units[np.ix_(own, _closed_days(units[own].sum(axis=0)))] = np.nan
    return Daily(sales.first, units, sales.period_days)


def _closed_days(sold: Floats) -> Mask:
    """The days on which a buyer sold nothing at all, unless that is usual for this buyer.

    It is usual for one who takes very little, or who often skips a weekday that had a sale the week
    before. Each day is judged from the days up to it, so that a replay has no sight of later sales.
    """
    silent = sold == 0
    sold_a_week_ago = np.append(np.zeros(7, dtype=bool), ~silent)[: len(sold)]
    skipped = np.cumsum(sold_a_week_ago & silent)
    is_irregular = skipped > 2 + _IRREGULAR_SHARE * np.cumsum(sold_a_week_ago)
    is_slow = np.cumsum(sold) < _BUSY_UNITS * np.cumsum(np.cumsum(sold) > 0)
    return silent & ~is_irregular & ~is_slow
