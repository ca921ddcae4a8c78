"""Dates as exports write them, and the evidence for which number is the day."""

import re
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from carbonlot.arrays import Rows
from carbonlot.errors import InputError
from carbonlot.files.columns import RawColumn
from carbonlot.findings import option
from carbonlot.network.keys import code_of
from carbonlot.network.tables import Table
from carbonlot.scenario.numbers import quote

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
NO_DATE = 0  # a date is held as its ordinal, which is above this

_TIME = r"(?:T|[\s,]+)\d{1,2}(?::|h\d\d).*"
_NUMBERS = re.compile(r"(?:[A-Za-z]+\.?,? )?(\d{1,4})[-/.年] ?(\d\d?)[-/.月] ?(\d{1,4})[.日]?")
# Forms that have one meaning: with a month's name, 20270131, and a month such as 2027-01.
_PLAIN = re.compile(r"(?i).*\d.*[a-z]{3}.*|.*[a-z]{3}.*\d.*|\d{8}|\d{4}[-/]\d\d|\d\d?/\d{4}")
_SERIALS = range(32_874, 73_051)  # a spreadsheet's numbers for the days of 1990 to 2099
_SERIAL_ZERO = date(1899, 12, 30)
_YEARS = range(1990, 2200)


def drop_times(table: Table, at: int) -> None:
    """Take the times off a column of texts such as 2027-01-31 09:05:33, for speed alone.

    A million texts all differ, but few do once they are cut after the hour.
    """
    texts = RawColumn(table.frame.iloc[:, at]).texts
    if texts is not None and ":" in str(texts[0]):
        colon = pc.find_substring(texts, ":")
        needed = pc.if_else(pc.less(colon, 0), pc.utf8_length(texts), pc.add(colon, 1))
        hours = pc.utf8_slice_codeunits(texts, 0, pc.max(needed).as_py()).combine_chunks()
        encoded = hours.dictionary_encode()
        days = pc.replace_substring_regex(encoded.dictionary, _TIME, "").take(encoded.indices)
        table.frame = table.frame.copy(deep=False)
        table.frame.isetitem(at, pd.arrays.ArrowStringArray(days))


def dates_in(table: Table, at: int | None) -> Rows:
    """The ordinal of each row's date, or `NO_DATE` for a blank. The time of day is dropped."""
    if at is None:
        return np.full(len(table.frame), NO_DATE)
    column = table.frame.iloc[:, at]
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "M":
        column = pd.Series(pd.DatetimeIndex(column))
    if column.dtype.kind == "M":
        column = column.dt.tz_localize(None).dt.normalize()
    # Each different day is parsed once, however many lines and times of day there are.
    cell_of_row, cells = pd.factorize(column)
    text_of_cell, different = pd.factorize(pd.Index([*map(date_text, cells.tolist()), ""]))
    which, texts = text_of_cell[cell_of_row], different.tolist()  # a blank's -1 is the last
    for code, text in enumerate(texts):
        if text and not is_date(text):
            table.refuse(which == code, at, f"{quote(text)} is not a date; write it as 2027-01-31")
    ordinals = parse_dates(table, texts)
    misfits = (ordinals == NO_DATE) & (different != "")
    table.refuse(misfits[which], at, "its day and month are in another order; use one throughout")
    return ordinals[which]


def date_text(cell: object) -> str:
    """A cell without its time of day, which in a spreadsheet's number is the fraction."""
    if isinstance(cell, date):
        return cell.isoformat()[:10]
    if isinstance(cell, float) and _SERIALS.start <= cell < _SERIALS.stop:
        return str(int(cell))
    return re.sub(_TIME, "", code_of(cell))


def is_date(text: str) -> bool:
    return any(_ordinal(text, order) for order in ORDERS)


def parse_dates(table: Table, texts: list[str]) -> Rows:
    """Ordinals under the one order of day, month and year that fits. Asks if several do."""
    reading = table.reading
    days = {order: tuple(_ordinal(text, order) for text in texts) for order in ORDERS}
    if len(set(days.values())) == 1 or reading.date_order:
        return np.array(days[reading.date_order or "dmy"], np.intp)
    fewest = min(each.count(NO_DATE) for each in days.values())
    fitting = [order for order in ORDERS if days[order].count(NO_DATE) == fewest]
    # 13/03/26 may be in 2013, but read so, a month of dates would lie in thirty years.
    years = {o: len({date.fromordinal(day).year for day in days[o] if day}) for o in fitting}
    if years.get("ymd", 0) > years[fitting[0]]:
        fitting.remove("ymd")
    order = fitting[0]
    if len(fitting) == 1:
        other = days["mdy" if order == "dmy" else "dmy"]
        shown = next((t for t, day in zip(texts, other, strict=True) if t and not day), texts[0])
        table.note(f"dates are read {ORDERS[order]}, as {quote(shown)} shows")
        reading.order_shown = order, table.name
    elif reading.order_shown[0] in fitting:
        order, source = reading.order_shown
        table.note(f"dates are read {ORDERS[order]}, as in {source}")
    elif doubts := [t for t in texts if len({_ordinal(t, each) for each in fitting}) > 1]:
        choices = (
            f"{date.fromordinal(day):%d %B %Y} with {option('date_order', each)}"
            for each in fitting
            if (day := _ordinal(doubts[0], each))
        )
        raise InputError(
            f"{table.name}: no date shows which number is the day. {quote(doubts[0])} is "
            f"{', or '.join(choices)}; give one of these options, or write dates as 2027-01-31"
        )
    return np.array(days[order], np.intp)


@lru_cache(maxsize=10_000)
def _ordinal(text: str, order: str) -> int:
    """The date that `text` spells if its numbers stand in `order`, or else `NO_DATE`."""
    day = date.min
    with suppress(ValueError, OverflowError):
        if numbers := _NUMBERS.fullmatch(text):
            part = dict(
                zip("ymd" if len(numbers[1]) == 4 else order, numbers.groups(), strict=True)
            )
            century = 2000 if len(part["y"]) == 2 else 0
            day = date(century + int(part["y"]), int(part["m"]), int(part["d"]))
        elif (serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text)) and int(serial[1]) in _SERIALS:
            day = _SERIAL_ZERO + timedelta(int(serial[1]))
        elif week := re.fullmatch(r"(?i)(\d{4})[- ]?W(\d\d?)", text):
            day = date.fromisocalendar(int(week[1]), int(week[2]), 1)
        elif _PLAIN.fullmatch(text):
            day = pd.Timestamp(text).date()
    return day.toordinal() if day.year in _YEARS else NO_DATE
