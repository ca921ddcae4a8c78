"""Turning a plan's times into dates. Time 0 is the beginning of the day `start`."""

import datetime
import math

from carbonlot.errors import InputError
from carbonlot.formatting import DAYS_PER_YEAR

_YEARS = range(1900, 9000)  # a spreadsheet's dates begin in 1900, and Python's end in 9999


def check_start(start: object) -> datetime.date:
    """A date, from a date or from text such as "2027-01-04". None means today."""
    if start is None:
        return datetime.date.today()
    try:
        # Only this order is taken, because 04/01/2027 is two different days in two countries.
        day = datetime.datetime.fromisoformat(str(start).strip()).date()
    except ValueError:
        day = None
    if day is None or day.year not in _YEARS:
        raise InputError(
            f"start must be a date written year-month-day, such as 2027-01-04, not {start!r}"
        )
    return day


def day_number(years: float) -> float:
    """Days since time 0. A solver's 8.9999999 days is the ninth day, and not the eighth."""
    return round(years * DAYS_PER_YEAR, 3) + 0.0  # adding 0 turns -0.0 into 0.0


def date_at(start: datetime.date, years: float) -> datetime.date:
    """The date within which this time falls.

    >>> date_at(datetime.date(2027, 1, 4), -0.3 / 365).isoformat()
    '2027-01-03'
    """
    return start + datetime.timedelta(days=math.floor(day_number(years)))


def best_before(start: datetime.date, made: float, shelf_life_days: float) -> datetime.date | None:
    """When a batch whose run began at the time `made` expires. None if it never does."""
    if not shelf_life_days < 500 * DAYS_PER_YEAR:  # NaN, for no shelf life, ends here too
        return None
    return date_at(start, made + shelf_life_days / DAYS_PER_YEAR)
