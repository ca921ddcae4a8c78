"""Dates as exports write them, and the evidence for which number is the day."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta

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
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FORMS = ("%Y%m%d", "%Y-%m", "%Y/%m", "%m/%Y", "%m.%Y", "%m-%Y")
_NAMED_FORMS = ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y", "%b %Y", "%Y %b")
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


def dates_in(table: Table, at: int) -> Rows:
    """The ordinal of each row's date, or `NO_DATE` for a blank. The time of day is dropped."""
    column = table.frame.iloc[:, at]
    if column.dtype.kind == "M":
        column = column.dt.tz_localize(None).dt.normalize()
    # Each different day is parsed once, however many lines and times of day there are.
    cell_of_row, cells = pd.factorize(column)
    text_of_cell, different = pd.factorize(pd.Index([*map(date_text, cells.tolist()), ""]))
    which, texts = text_of_cell[cell_of_row], different.tolist()  # a blank's -1 is the last
    for code, text in enumerate(texts):
        if text and not is_date(text):
            words = f"{quote(text)} is not a date; write it as 2027-01-31"
            table.fault(np.flatnonzero(which == code), at, words)
            table.remarks.stop_at_faults()
    ordinals = parse_dates(table, table.headers[at], texts)
    for code in [code for code, text in enumerate(texts) if text and not ordinals[code]][:1]:
        words = f"{quote(texts[code])} has its day and month in another order; use one throughout"
        table.fault(np.flatnonzero(which == code), at, words)
    table.remarks.stop_at_faults()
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


def parse_dates(table: Table, label: str, texts: list[str]) -> Rows:
    """Ordinals under the one order of day, month and year that fits. Asks if several do."""
    readings = {order: tuple(_ordinal(text, order) for text in texts) for order in ORDERS}
    if len(set(readings.values())) == 1 or table.options.date_order:
        return np.array(readings[table.options.date_order or "dmy"], np.intp)

    unread = {order: days.count(NO_DATE) for order, days in readings.items()}
    fitting = [order for order in ORDERS if unread[order] == min(unread.values())]
    # 13/03/26 may be in 2013, but read so, a month of dates would lie in thirty years.
    years = {o: len({date.fromordinal(day).year for day in readings[o] if day}) for o in fitting}
    if years.get("ymd", 0) > years[fitting[0]]:
        fitting.remove("ymd")
    order, remarks = fitting[0], table.remarks
    if len({readings[each] for each in fitting}) == 1:
        other = readings["mdy" if order == "dmy" else "dmy"]
        shown = next((t for t, day in zip(texts, other, strict=True) if t and not day), texts[0])
        reason = f"{quote(shown)} shows" if len(fitting) == 1 else "all fit"
        if len(fitting) == 1:
            remarks.date_order = remarks.date_order or (order, table.name)
    elif remarks.date_order and remarks.date_order[0] in fitting:
        order, reason = remarks.date_order[0], f"in {remarks.date_order[1]}"
    else:
        row = next(r for r in range(len(texts)) if len({readings[o][r] for o in fitting}) > 1)
        choices = (
            f"{date.fromordinal(readings[each][row]):%d %B %Y} with {option('date_order', each)}"
            for each in fitting
            if readings[each][row]
        )
        raise InputError(
            f"{table.name}, {label}: no date shows which number is the day. {quote(texts[row])} "
            f"is {', or '.join(choices)}; give one of these options, or write dates as 2027-01-31"
        )
    remarks.notes.append(f"{table.name}, {label}: dates are read {ORDERS[order]}, as {reason}")
    return np.array(readings[order], np.intp)


def _ordinal(text: str, order: str) -> int:
    with suppress(ValueError):
        day = _date(text, order)
        if day.year in _YEARS:
            return day.toordinal()
    return NO_DATE


def _date(text: str, order: str) -> date:
    """The date that `text` spells if its numbers stand in `order`, or a `ValueError`."""
    if numbers := _NUMBERS.fullmatch(text):
        part = dict(zip("ymd" if len(numbers[1]) == 4 else order, numbers.groups(), strict=True))
        century = 2000 if len(part["y"]) == 2 else 0
        return date(century + int(part["y"]), int(part["m"]), int(part["d"]))
    if (serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text)) and int(serial[1]) in _SERIALS:
        return _SERIAL_ZERO + timedelta(int(serial[1]))
    if week := re.fullmatch(r"(\d{4})[- ]?W(\d\d?)", text, re.IGNORECASE):
        return date.fromisocalendar(int(week[1]), int(week[2]), 1)
    # Of the words only the month counts, so a weekday's name and the "th" of "4th" may be there.
    parts = [w[:3] if w.isalpha() else w for w in re.findall(r"\d+|[a-z]+", text.lower())]
    named = " ".join(part for part in parts if part.isdigit() or part in _MONTHS)
    for spelt, forms in ((text, _FORMS), (named, _NAMED_FORMS)):
        for form in forms:
            with suppress(ValueError):
                if form != "%Y%m%d" or len(text) == 8:  # or 202412 would be 2 January
                    return datetime.strptime(spelt, form).date()
    raise ValueError(text)
