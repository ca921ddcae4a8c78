"""One cell, from whichever kind of file: the key that it names, or the value that it shows."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from carbonlot.errors import InputError
from carbonlot.scenario import KEYS, Key, find_key
from carbonlot.scenario.numbers import (
    INVISIBLE,
    as_float,
    is_currency,
    number_and_unit,
    quote,
)
from carbonlot.scenario.spelling import fold
from carbonlot.scenario.unit_words import is_unit, looks_like_unit
from carbonlot.scenario.units import Amount, conversion, may_be_own_unit, read_amount

# A row's number as the user sees it, and its cells.
NumberedRow = tuple[int, list[object]]

# A cell that says nothing: spaces, a piece of a ruled line, or the fence round a pasted table.
EMPTY = r"\s*(?:[-=_+:|─═`~]{3,}\s*)?"
_LONGEST_LABEL = 100
_EMPTY = re.compile(EMPTY)
_BEFORE_UNIT = re.compile(r",|(?=[(\[{/]|[\s_]per[\s_])", re.IGNORECASE)
# A header that states a unit has no need of the one in the key's name: Distance (miles).
SHORT_NAMES = {re.sub("_(km|kg|days|years|units|per_l|l_per.*)$", "", k): KEYS[k] for k in KEYS}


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


class KeyAndUnit(NamedTuple):
    key: Key
    unit: str = ""


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_empty_row(cells: Iterable[object]) -> bool:
    return all(cell is None or (isinstance(cell, str) and _EMPTY.fullmatch(cell)) for cell in cells)


def lifts_limit(key: Key, cell: object) -> bool:
    """Whether a cell says in so many words that there is no cap or limit."""
    return key.kind in ("limit", "count") and str(cell).strip().lower() == "none"


def columns_of(rows: list[NumberedRow]) -> Iterator[list[object]]:
    return map(list, zip_longest(*(cells for _, cells in rows)))


def label_of(cell: object) -> str:
    """A key or header without invisible characters, outer spaces or a closing colon."""
    text = "" if cell is None else str(cell)
    return text.translate(INVISIBLE).strip().removesuffix(":").rstrip()


def key_and_unit(cell: object) -> KeyAndUnit | None:
    """What a label such as `demand`, `Demand (units/month)` or `D per week` names."""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return None
    label = label_of(cell)
    if key := find_key(label):
        return KeyAndUnit(key)
    label = unicodedata.normalize("NFKC", label)  # full-width brackets become plain ones
    for cut in _BEFORE_UNIT.finditer(label[:_LONGEST_LABEL]):
        name, rest = label[: cut.start()], label[cut.end() :].replace("_", " ")
        key = find_key(name) or SHORT_NAMES.get(fold(name))
        unit = re.sub(r"^[(\[{](.*)[)\]}]$", r"\1", " ".join(rest.split()))
        # P/D or S/W is an abbreviation, not a symbol with a unit.
        if key and key.numeric and is_unit(unit) and not re.fullmatch(r"\w/\w\w?", label):
            return KeyAndUnit(key, unit)
    return None


def both_units(in_label: str, beside: str) -> str:
    """The unit of a label, together with that from a row or column of units."""
    return in_label if beside == in_label else f"{in_label} {beside}".strip()


def key_of(cell: object) -> Key | None:
    named = key_and_unit(cell)
    return named.key if named else None


def count_keys(cells: Collection[object], headers: Collection[str] = ()) -> int:
    """How many different keys the cells name, plus how many are among the folded `headers`."""
    among = sum(fold(label_of(cell)) in headers for cell in cells) if headers else 0
    return len(set(map(key_of, cells)) - {None}) + among


def read_cell(key: Key, cell: object, decimal: str | None, heading: str = "") -> Amount:
    """The value of a filled cell under the unit `heading`, or an `InputError` that quotes it."""
    if isinstance(cell, Formatted):
        if not looks_like_unit(cell.unit) or may_be_own_unit(key, cell.unit):
            return replace(read_cell(key, cell.saved, decimal, heading), unused=cell.unit)
        return read_amount(key, f"{cell.shown!r} {cell.unit}", "point", heading)
    if isinstance(cell, timedelta):
        return read_amount(key, in_hours(cell), "point", heading)
    if isinstance(cell, str):
        typed, unit = number_and_unit(cell, decimal)
        if unit and not key.is_money and is_currency(unit):
            return replace(read_cell(key, typed, decimal, heading), unused=unit)
        return read_amount(key, cell, decimal, heading)
    if (number := as_float(cell)) is None:
        what = "a date, not" if hasattr(cell, "isoformat") else "not"
        raise InputError(f"{quote(cell)} is {what} a number; format the cell as one and retype it")
    if not math.isfinite(number):
        otherwise = ", or none for no limit" if key.default is None else ""
        raise InputError(f"'{number}' is not a finite number; type one{otherwise}")
    return conversion(key, "", heading).amount(number)


def in_hours(duration: timedelta) -> str:
    return f"{duration / timedelta(hours=1):.15g} hours"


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
