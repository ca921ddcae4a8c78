"""Sales and forecasts as they are exported, turned into a figure for each pair and day.

A table is long, with a line for each sale or each day's total, or wide, with the items, the buyers
or the dates across the top. Each is first brought to the same lines.
"""

import re
from datetime import date

import numpy as np
import pandas as pd

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.errors import InputError
from carbonlot.files.lookalikes import column_option
from carbonlot.formatting import counted, figure
from carbonlot.network.data import MONTH, Daily
from carbonlot.network.dates import NO_DATE, date_text, dates_in, drop_times, is_date, parse_dates
from carbonlot.network.tables import TOTAL, Codes, Table
from carbonlot.scenario.numbers import is_number

# Numbers in a column with one of these words are not a quantity.
_NOT_UNITS = re.compile(
    "id|no|number|nr|transaction|ticket|receipt|invoice|order|till|price|revenue|value|cost"
    "|time|hour|year|month|week|day|weekday"
)
_A_RETURN = r"(?i)return|refund|credit n|^credit$"
_SAMPLE_ROWS = 50
_ABOUT_A_WEEK, _MANY_GAPS = 6, 8  # yearly shutdowns leave fewer such gaps between dates
_LONGEST_GAP = 366  # days with no line at all; beyond it a year is likely mistyped
# A buyer who takes fewer units a day than this has silent days by chance: e^-3 is 5% of them.
_BUSY_UNITS = 3.0
# Holidays silence about one open day in thirty. A buyer with this share orders only now and then.
_IRREGULAR_SHARE = 0.15


def read_lines(table: Table, items: Codes, buyers: Codes) -> pd.DataFrame:
    """The `day`, `pair` and `units` of every figure in the table, and whether it counts `packs`.

    A day is an ordinal. A pair is the item's position × the number of buyers + the buyer's.
    """
    date_at, item_at, buyer_at = map(table.find, ("date", "item", "buyer"))
    if date_at is not None:
        drop_times(table, date_at)
    table.skip_totals([date_at, item_at, buyer_at], {*items.names, *buyers.names})
    units_at = None if date_at is None else table.find("units")
    # What runs across is a row, and the other two are columns, so that the three broadcast.
    dates = _dates_across(table) if date_at is None else {}
    is_wide = date_at is not None and units_at is None
    of_items = _codes_across(table, items) if is_wide and item_at is None else {}
    of_buyers = (
        _codes_across(table, buyers) if is_wide and buyer_at is None and not of_items else {}
    )
    day = [*dates.values()] or dates_in(table, date_at)[:, None]
    item = [*of_items.values()] or items.in_column(table, item_at)[:, None]
    buyer = [*of_buyers.values()] or buyers.in_column(table, buyer_at)[:, None]
    across = [*dates, *of_items, *of_buyers]
    units = table.numbers(across) if across else _units_by_row(table, units_at)
    pair, packs = np.multiply(item, len(buyers.names)) + buyer, table.in_packs(units_at)[:, None]
    day, pair, units, packs = np.broadcast_arrays(day, pair, units, packs)

    filled = ~np.isnan(units)
    columns = {"day": day, "pair": pair, "units": units, "packs": packs}
    lines = pd.DataFrame({name: column[filled] for name, column in columns.items()})
    table.refuse((filled & (day == NO_DATE)).any(axis=1), date_at, "give the date")
    if not (units > 0).any():
        raise InputError(f"{table.name} has no units above 0; fill it in, or remove the table")
    days = np.sort(lines["day"].unique())
    for gap in np.flatnonzero(np.diff(days) > _LONGEST_GAP):
        stray = days[gap] if 2 * gap + 2 < len(days) else days[gap + 1]
        words = f"{date.fromordinal(stray)} is over a year from the other dates; mend or delete it"
        table.refuse((day == stray).any(axis=1), date_at, words)
    if table.name == "forecast":  # sales add up, but a second forecast is more likely a revision
        table.refuse((units < 0).any(axis=1), None, "units must be 0 or more")
        filled[filled] = lines.duplicated(["day", "pair"])
        table.refuse(filled.any(axis=1), None, "this pair has a forecast for that date; keep one")
    table.tell_unread()
    return lines


def _dates_across(table: Table) -> dict[int, int]:
    """The day of each column that is headed by one."""
    texts = {at: date_text(table.frame.columns[at]) for at in table.unread}
    columns = [at for at in texts if is_date(texts[at])] or table.lacks("date")
    days = parse_dates(table, [texts[at] for at in columns]).tolist()
    found = {at: day for at, day in zip(columns, days, strict=True) if day}
    return _claim(table, found, "is not a date, as the other headers are; write 2027-01-31")


def _codes_across(table: Table, codes: Codes) -> dict[int, int]:
    """The item or buyer of each column that is headed by one."""
    found = {at: row for at in table.unread if (row := codes.position(table.headers[at])) >= 0}
    if len(set(found.values())) < len(found):
        raise InputError(f"{table.name} has two columns for one {codes.kind}; keep one")
    return found and _claim(table, found, codes.lacking())


def _claim(table: Table, found: dict[int, int], advice: str) -> dict[int, int]:
    """Take these columns. Numbers in any other may be demand that the plan would miss."""
    table.unread = [at for at in table.unread if at not in found]
    for at in table.unread:
        header, cells = table.headers[at], table.frame.iloc[:, at].dropna().iloc[:_SAMPLE_ROWS]
        words = map(_NOT_UNITS.fullmatch, table.meaning(at)[0].split("_"))
        is_other = all(words) if found else any(words)  # "Day loaf" may be an item
        if any(map(is_number, cells)) and not (is_other or TOTAL.search(header)):
            table.refuse_column(at, advice.replace("{}", header))
    return found


def _units_by_row(table: Table, units_at: int | None) -> Floats:
    """A long table's units, less its returns."""
    returns_at, type_at = table.find("returns"), table.find("type")
    if units_at is not None:
        units = table.numbers([units_at])
        if table.meaning(units_at)[0] == "sales" and (units % 1 > 0).any():
            table.warn(f"{table.headers[units_at]!r} has fractions; if it is money, give the units")
    elif table.name == "forecast":
        table.lacks("units")
    else:
        _claim(table, {}, f"may be the quantity; say so with {column_option('{}', 'units')}")
        table.note("there is no quantity, so each line is one unit")
        units = np.ones((len(table.frame), 1))
    if blank := int(np.isnan(units).sum()):
        table.note(f"left out {counted(blank, 'line')} with no units")
    if returns_at is not None:
        if table.meaning(returns_at)[1] and (
            table.is_headed_packs(returns_at) != table.is_headed_packs(units_at)
        ):
            table.refuse_column(returns_at, "is not counted as the sales are; use one unit")
        returned = np.abs(table.numbers([returns_at]))
        units = np.where(np.isnan(returned), units, np.nan_to_num(units) - returned)
        table.note("returns are taken off their line's units")
    if type_at is not None:
        which, types = table.texts(type_at)
        is_return = np.array([bool(re.search(_A_RETURN, each)) for each in types])[which]
        units = np.where(is_return[:, None], -np.abs(units), units)
    return units


def by_day(table: Table, lines: pd.DataFrame, pairs: Rows) -> Daily:
    """The sums for each of `pairs`, with totals spread over their days. NaN is no line."""
    if returned := -lines["units"].clip(upper=0).sum():
        table.note(f"{figure(returned)} units returned are taken off that day's sales, down to 0")
    days = np.sort(lines["day"].unique())
    sums = lines[lines["pair"].isin(pairs)].groupby(["pair", "day"])["units"].sum()
    totals = sums.clip(lower=0).unstack().reindex(index=pairs, columns=days).to_numpy()
    # The gaps between the dates show how many days each figure covers.
    months = np.array([date.fromordinal(day) for day in days], "datetime64[M]")
    least = int(np.diff(days).min()) if len(days) > 1 else 1
    period = least if least in (7, 14) and not (np.diff(days) % least).any() else 1
    is_dated_at_end = any(re.match(r"(?i)\w+[ _]end(?:ing)?\b", h) for h in table.headers)
    starts = days - (period - 1) * is_dated_at_end
    ends = starts + period
    if 28 <= least <= 31 and len(set(months)) == len(days):
        period = MONTH
        next_months = months + np.timedelta64(1, "M")
        starts, ends = (np.array([*map(date.toordinal, m.tolist())]) for m in (months, next_months))
    units, first = np.full((len(pairs), ends[-1] - starts[0]), np.nan), date.fromordinal(starts[0])
    for total, start, end in zip(totals.T, starts - starts[0], ends - starts[0], strict=True):
        units[:, start:end] = total[:, None] / (end - start)
    if period > 1:
        name = {7: "weekly", 14: "fortnightly", MONTH: "monthly"}[period]
        error = ", and a day's error is inferred, not measured" if table.name == "sales" else ""
        table.warn(
            f"the dates show {name} totals, which are spread evenly over the days from {first}; "
            f"the weekdays' pattern is unknown{error}. If they are single days, add a line of 0 on "
            "a day between two"
        )
    elif (np.diff(days) >= _ABOUT_A_WEEK).sum() >= _MANY_GAPS:
        table.warn(
            "many dates are about a week apart, and each figure is read as one day's; if some are "
            "totals, give only days, or only totals on one weekday"
        )
    return Daily(first, units, period)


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
