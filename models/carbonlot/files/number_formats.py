"""What a workbook's number format adds to a number: a date, a unit, or the zeros of a code."""

import re
from datetime import datetime
from decimal import Decimal
from functools import lru_cache


class Formatted(float):
    """A number whose format shows a unit, such as 0.2 shown as 20%."""

    saved: float
    shown: float
    unit: str


class Padded(float):
    """A number whose format adds zeros after the point, as 90.750 has. In a code they matter."""

    saved: float
    text: str

    def __str__(self) -> str:
        return self.text


def as_date(number: float, form: str, epoch: datetime) -> object:
    """The date or duration that the format shows. A number that is no date, as 99991231, stays."""
    from openpyxl.styles.numbers import is_date_format, is_timedelta_format
    from openpyxl.utils.datetime import from_excel

    try:
        is_date = form != "General" and is_date_format(form)
        return from_excel(number, epoch, is_timedelta_format(form)) if is_date else number
    except (OverflowError, ValueError):
        return number


def as_shown(value: object, form: str) -> object:
    """A number with the unit or the zeros that its format shows.

    >>> as_shown(7, "000"), str(as_shown(90.75, "0.000")), as_shown(0.2, "0%").shown
    ('007', '90.750', 20.0)
    """
    if not isinstance(value, int | float):
        return value
    if re.fullmatch(r"0+(\.0+)?", form):
        text = f"{value:0{len(form)}.{len(form.partition('.')[2])}f}"
        if value < 0 or float(text) != value or text == str(value):
            return value
        if "." not in form:
            return text if text.startswith("0") and len(text) > 1 else value
        padded = Padded(value)
        padded.saved, padded.text = value, text
        return padded
    unit, scale = _unit_in_format(form)
    if not unit:
        return value
    cell = Formatted(value)
    cell.saved, cell.shown, cell.unit = value, float(Decimal(repr(value)) * scale), unit
    return cell


@lru_cache(maxsize=1024)
def _unit_in_format(form: str) -> tuple[str, int]:
    """The unit in a format such as `0%`, `[$€-407]0.00` or `0 "kg"`, and what it multiplies by."""
    positive = re.sub(r"[_*].|\[[^$].*?\]", "", form.split(";")[0])  # without padding and colours
    pieces = re.findall(r'"(.*?)"|\\(.)|\[\$(.*?)(?:-.*?)?\]|([%$€£¥])', positive)
    unit = "".join(map("".join, pieces)).strip()
    # A comma after the digits shows thousands, so the unit beside it is not that of the value.
    if not re.search(r"[^\W\d]|[%$£¥₠-⃀]", unit) or re.search(r"[0#],(?![0#])", positive):
        return "", 1
    return unit, 100 if any(piece[-1] == "%" for piece in pieces) else 1
