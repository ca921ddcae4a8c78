"""Numbers as people type them, and the evidence for a file's decimal mark."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

from carbonlot.errors import InputError
from carbonlot.findings import option
from carbonlot.scenario.spelling import VOCABULARY

_CODES = "|".join(VOCABULARY["currencies"].split())
CURRENCY = rf"(?:(?:US|AU|CA|HK|MX|NT|NZ|[ACRS])?\$|[£¥₠-⃀฿元円]|(?:{_CODES})\.?)"
_VALUE = re.compile(
    rf"(?P<sign>[+-])? ?(?:(?P<currency>{CURRENCY}) ?(?(sign)|(?P<late_sign>[+-])?))?"
    r"(?P<digits>[.,]?\d(?:[\d.,' _]*\d)?)(?:[.,]-{0,2}|(?P<last_sign>-$))?"
    r"(?:e(?P<exponent>[+-]?\d+))? ?(?P<unit>(?:[^\W\d_]|[%/$£¥₠-⃀฿]).*)?",
    re.IGNORECASE,
)
_ACCOUNTANTS_ZERO = re.compile(rf"({CURRENCY}) ?[-—]|[-—] ?({CURRENCY})", re.IGNORECASE)
INVISIBLE = str.maketrans("", "", "\u200b\u200e\u200f\u2060\ufeff")
_LOOKALIKES = INVISIBLE | str.maketrans("−–‐‑－’‘ʼ＋．，％＄￥", "-----'''+.,%$¥")


def _grammar(mark: str, separator: str) -> re.Pattern[str]:
    """Digits in threes, or in India's twos and a three, then the decimals."""
    grouped = rf"(?!0)\d{{1,3}}(?P<gap>[{separator}' _])(?:\d{{3}}(?P=gap))*\d{{3}}"
    indian = rf"(?!0)\d{{1,2}}(?:[{separator}]\d\d)+[{separator}]\d{{3}}"
    return re.compile(rf"(?P<whole>\d*|{grouped}|{indian})(?:[{mark}](?P<decimals>\d+))?")


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_NO_SEPARATORS = str.maketrans("", "", ".,' _")
_LONGEST = 400


def check_decimal(decimal: str | None) -> None:
    if decimal not in (None, *_GRAMMARS):
        raise InputError(f"{option('decimal')} must be point or comma, not {decimal!r}")


def as_float(value: object) -> float | None:
    """None for what is not a number, True and False included. One too large is infinite."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf


def number_and_unit(text: str, decimal: str | None) -> tuple[float, str]:
    """The finite number that `text` spells and the unit beside it, or an `InputError`.

    With no decimal mark, only text that has a single meaning is read.

    >>> number_and_unit("1.234,5 €", None), number_and_unit("1,234 per week", "point")
    ((1234.5, '€'), (1234.0, 'per week'))
    """
    readings, unit = _readings(text)
    if not readings:
        raise InputError(f"{quote(text)} is {_not_a_number(text.strip())}")
    if decimal and decimal not in readings:
        (other,) = readings
        raise InputError(
            f"{quote(text)} is not a number with a decimal {decimal}; "
            f"retype it, or use {option('decimal', other)}"
        )
    if not decimal and len(set(readings.values())) > 1:
        raise InputError(
            f"{quote(text)} is ambiguous: {readings['point']:.15g} with "
            f"{option('decimal', 'point')}, {readings['comma']:.15g} with "
            f"{option('decimal', 'comma')}; give one of the two options"
        )
    number = readings[decimal or next(iter(readings))]
    if math.isinf(number):
        raise InputError(f"{quote(text)} is too large; count in larger units")
    return number, unit


def is_number(cell: object) -> bool:
    """Whether a cell holds a number, a sum of money or a percentage, under either mark."""
    if isinstance(cell, str):
        readings, unit = _readings(cell)
        return bool(readings) and (unit in ("", "%") or is_currency(unit))
    return as_float(cell) is not None


def unit_beside(cell: object) -> str:
    """What a text says beside its number, if it has one that reads with a decimal point."""
    readings, unit = _readings(str(cell))
    return unit if "point" in readings else ""


def is_currency(unit: str) -> bool:
    return bool(re.fullmatch(CURRENCY, unit, re.IGNORECASE))


def marks_in(cells: Iterable[object]) -> set[str]:
    """The decimal marks proved by text that can be read in only one way."""
    readings = (_readings(cell)[0] for cell in cells if isinstance(cell, str))
    return {mark for reading in readings if len(reading) == 1 for mark in reading}


def settle(marks: set[str], delimiter: str | None = None) -> str | None:
    """The decimal mark that the evidence agrees on. With none, commas between cells mean point."""
    if len(marks) == 1:
        return next(iter(marks))
    return "point" if not marks and delimiter == "," else None


def quote(cell: object) -> str:
    """A cell as a message shows it."""
    text = str(cell).strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _readings(text: str) -> tuple[dict[str, float], str]:
    """The number in `text` under each decimal mark that fits it, and its unit."""
    tidy = " ".join((text if text.isascii() else text.translate(_LOOKALIKES)).split())
    if zero := _ACCOUNTANTS_ZERO.fullmatch(tidy):
        return dict.fromkeys(_GRAMMARS, 0.0), zero[1] or zero[2]
    if tidy.startswith("(") and tidy.endswith(")"):  # an accountant's minus
        tidy = "-" + tidy[1:-1]
    # A leading apostrophe is how a spreadsheet marks digits as text.
    number = len(tidy) <= _LONGEST and _VALUE.fullmatch(tidy.removeprefix("'"))
    if not number:
        return {}, ""
    sign = number["sign"] or number["late_sign"] or number["last_sign"] or ""
    exponent = number["exponent"] or 0
    readings = {}
    for mark, grammar in _GRAMMARS.items():
        parts = grammar.fullmatch(number["digits"])
        if parts and not (parts["gap"] and number["exponent"]):
            whole = parts["whole"].translate(_NO_SEPARATORS)
            readings[mark] = float(f"{sign}{whole}.{parts['decimals'] or 0}e{exponent}")
    return readings, " ".join(filter(None, number.group("currency", "unit")))


def _not_a_number(text: str) -> str:
    if text.startswith("="):
        fix = "open the file in a spreadsheet and save it, or type the number"
        return f"a formula with no saved value; {fix}"
    if re.fullmatch(r"#[A-Z/0_]+[!?]?", text):
        return "a spreadsheet error; mend the formula, or type the number"
    return "not a number; type one such as 1200 or 0.25"
