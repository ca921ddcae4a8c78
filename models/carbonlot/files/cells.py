"""One cell's value, whichever kind of file it came from."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import zip_longest
from typing import NamedTuple

from carbonlot.errors import InputError
from carbonlot.files.number_formats import Formatted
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

# How many filled rows are searched for keys, to find the delimiter, the sheet and the header.
HEAD_ROWS = 200
# A cell that says nothing: spaces, a piece of a ruled line, or the fence round a pasted table.
EMPTY = r"\s*(?:[-=_+:|─═`~]{3,}\s*)?"
_LONGEST_LABEL = 100
_EMPTY = re.compile(EMPTY)
_BEFORE_UNIT = re.compile(r",|(?=[(\[{/]|[\s_]per[\s_])", re.IGNORECASE)
# A header that states a unit has no need of the one in the key's name: Distance (miles).
SHORT_NAMES = {re.sub("_(km|kg|days|years|units|per_l|l_per.*)$", "", k): KEYS[k] for k in KEYS}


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


def count_among(cells: Iterable[object], headers: Collection[str]) -> int:
    """How many of the cells are among `headers`, which are folded."""
    return sum(fold(label_of(cell)) in headers for cell in cells) if headers else 0


def count_keys(cells: Iterable[object]) -> int:
    """How many different keys the cells name."""
    return len({key.name for key in map(key_of, cells) if key})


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
