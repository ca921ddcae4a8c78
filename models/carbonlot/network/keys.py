"""The keys of a network: which table may give each, and how its value is read.

Most are the scenario's keys, with the same names and units. `OWN_KEYS` are the others.
"""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable
from numbers import Integral
from typing import Any, NamedTuple, TypeGuard

from carbonlot.equations.limits import limits_on
from carbonlot.errors import InputError
from carbonlot.files.cells import Formatted, is_blank, label_of, read_cell
from carbonlot.network.data import Weekdays
from carbonlot.scenario import KEYS, Key, find_key
from carbonlot.scenario.keys import CARBON_POLICIES
from carbonlot.scenario.numbers import quote
from carbonlot.scenario.spelling import fold, unknown_key_fault
from carbonlot.scenario.values import coerce

SETTINGS, ITEM, BUYER = ("settings",), ("settings", "items"), ("settings", "buyers")
ANY = ("settings", "items", "buyers", "demand")
EVERY_DAY = tuple(range(7))


class OwnKey(NamedTuple):
    tables: tuple[str, ...]  # those that may give it
    unit: str
    default: Any = None
    least: float = 0
    most: float = 1


OWN_KEYS = {
    "line": OwnKey(ITEM, "text", "line"),  # items on one line share its hours
    "run_days": OwnKey(ITEM, "weekdays", EVERY_DAY),
    "line_hours": OwnKey(ITEM, "hours", 24.0, most=24),  # or by day: Mon-Fri 16, Sat 8
    "max_line_use": OwnKey(ITEM, "share", 0.9, least=0.01),  # what the calendar may count on
    "setup_hours": OwnKey(ITEM, "hours", 0.0, most=24),
    "today_run_days": OwnKey(ITEM, "weekdays"),  # each perhaps with its week: Mon 1, Thu 2
    "ship_days": OwnKey(SETTINGS, "weekdays", EVERY_DAY),
    "receive_days": OwnKey(BUYER, "weekdays", EVERY_DAY),
    "transit_days": OwnKey(BUYER, "days", 0, most=28),
    "max_truck_use": OwnKey(BUYER, "share", 0.9, least=0.01),
    "today_delivery_days": OwnKey(BUYER, "weekdays"),
    "min_life_days": OwnKey(ANY, "days", 0, most=9999),  # on arrival; or a share of the life
    "service_level": OwnKey(ANY, "share", 0.95, least=0.5, most=0.9999),
    "demand_cv": OwnKey(ANY, "share", most=3),
    "weeks": OwnKey(SETTINGS, "weeks", 1, least=1, most=4),
    "cut_from_today": OwnKey(SETTINGS, "share"),
}
# The scenario's keys that mean nothing in a network, and what takes their place.
_REFUSED = dict.fromkeys(("backorder_cost", "backorder_share"), "use lost_sale_cost")
_REFUSED |= dict.fromkeys(("max_deliveries", "delivery_step_days"), "use receive_days")
_REFUSED |= dict.fromkeys(("formulation", "as_printed", "buyers"), "remove it")
_REFUSED |= {"min_fill_rate": "use service_level", "max_cycle_years": "use weeks"}
_REFUSED |= {"carbon_cut": "use cut_from_today"}
# What is paid or limited for a whole delivery cannot differ from item to item.
_OF_A_DELIVERY = (
    *("receiving_cost", "distance_km", "trip_cost", "max_trucks", "fuel_price_per_l"),
    *("empty_fuel_l_per_km", "load_fuel_l_per_tonne_km", "fuel_kgco2_per_l"),
    *(limit.key for limit in limits_on("load", "Q", "peak")),
)
_TABLES: dict[str, tuple[str, ...]]  # those that may give each key
_TABLES = {name: ANY if key.per_buyer else ITEM for name, key in KEYS.items()}
_TABLES |= dict.fromkeys((*CARBON_POLICIES, "carbon_tax", "name", "currency"), SETTINGS)
_TABLES |= dict.fromkeys(_OF_A_DELIVERY, BUYER) | {"demand": ("demand",)}
_TABLES |= {name: key.tables for name, key in OWN_KEYS.items()}

_ALIKE = 0.85  # "recieve_days" is this like receive_days, and "lead_days" is like no key
_MINUTES = re.compile(r"(?i)min(?:ute)?s?$")  # known only here: in a header, min may be the least
_DAY_NAMES = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays", "sundays")
_DAY_REWRITES = {
    r"\b(?:every ?day|daily|all)\b": "mon-sun",
    r"\s*(?:[-–—]|\bto\b)\s*": "-",
    r"[,;/&+.:]|\band\b": " ",
}
_DAYS_THEN_NUMBER = re.compile(r"(?i)(\D+)(\d+(?:[.,]\d+)?)?(?: ?(?:hours?|hrs?|h)\b)?")


class Given(NamedTuple):
    """A key's value, and what a message needs in order to point to it."""

    value: Any  # its type depends on the key. None lifts what a broader table gives
    place: str
    unit: str = ""  # as stated. Of several, parted by semicolons, the later stands over the earlier


Record = dict[str, Given]  # by the key's long name


def key_named(spelling: str, table: str) -> str:
    """The long name of a key that `table` may give, or an `InputError` that says why it may not."""
    name = key.name if (key := find_key(spelling)) else fold(spelling)
    if name not in _TABLES and (alike := own_key_like(name)):
        raise InputError(f"unknown key {spelling!r}; did you mean {alike}?")
    if name not in _TABLES:
        raise InputError(unknown_key_fault(spelling).replace(" init", " network init"))
    if name in _REFUSED:
        raise InputError(f"{name} means nothing in a network; {_REFUSED[name]}")
    if table not in _TABLES[name]:
        raise InputError(f"{name} cannot be given here; move it to {' or '.join(_TABLES[name])}")
    return name


def own_key_like(folded: str) -> str:
    """The network's own key that a word seems meant for, or else nothing."""
    longer = [name for name in OWN_KEYS if name.startswith(f"{folded}_")]
    matches = difflib.get_close_matches(folded, OWN_KEYS, 1, _ALIKE)
    return next(iter(matches or (longer if len(longer) == 1 else [])), "")


def plain_key(name: str, unit: str) -> Key:
    """A number in `unit`, in the form in which the readers of numbers and units take a key."""
    return Key(name, name, unit, "", "rate", 0.0, required=False, positive=False)


def given(name: str, cell: object, place: str, heading: str, decimal: str | None) -> Given:
    """What a cell says of a key, under a heading that may state a unit."""
    if is_blank(cell) or str(cell).strip().lower() == "none":
        return Given(None, place)
    words = re.sub(r"^[\d\s.,']*(?:[eE][+-]?\d+)?", "", cell) if isinstance(cell, str) else ""
    unit = (cell.unit if isinstance(cell, Formatted) else words.strip()) or heading
    if name in OWN_KEYS:
        return Given(_own_value(name, cell, unit, decimal), place, unit)
    if KEYS[name].numeric:
        cell = amount = read_cell(KEYS[name], cell, decimal, heading)
        if name == "demand" and amount.number == 0:  # the pair is not sold
            return Given(0.0, place)
    return Given(coerce(KEYS[name], cell), place, f"{heading};{unit}")


def _own_value(name: str, cell: object, unit: str, decimal: str | None) -> object:
    own = OWN_KEYS[name]
    if own.unit == "text":
        return code_of(cell)
    if own.unit == "weekdays":
        return numbered_weekdays(cell) if name == "today_run_days" else weekdays_in(cell)
    if name == "line_hours" and isinstance(cell, str) and cell.strip()[:1].isalpha():
        hours = numbered_weekdays(cell)
        if len(dict(hours)) < len(hours) or not all(h is not None and h <= 24 for _, h in hours):
            raise InputError("must give each day up to 24 hours, once, as in Mon-Fri 16, Sat 8")
        return dict(hours)
    if name == "min_life_days" and "%" in unit:
        own = own._replace(unit="share", most=1)
    if own.unit == "hours" and _MINUTES.search(unit):
        bare = _MINUTES.sub("", cell) if isinstance(cell, str) else getattr(cell, "saved", cell)
        cell, unit = read_cell(plain_key(name, "hours"), bare, decimal).number / 60, ""
    number = read_cell(plain_key(name, own.unit), cell, decimal, unit).number
    if not own.least <= number <= own.most:
        scale, sign = (100, "%") if own.unit == "share" else (1, f" {own.unit}")
        wanted = f"{scale * own.least:g} to {scale * own.most:g}{sign}"
        advice = "; a percentage needs its % sign" if scale * number > 100 and scale > 1 else ""
        raise InputError(f"must be from {wanted}, not {scale * number:g}{sign}{advice}")
    if name == "min_life_days" and 0 < number < 1 and not unit:
        raise InputError(f"must be whole days, or a share with its sign, as in {100 * number:g}%")
    if name == "weeks" and number not in (1, 2, 4):
        raise InputError(f"must be 1, 2 or 4, not {number:g}")
    if name == "transit_days" and number % 1:
        raise InputError(f"must be whole days, not {number:g}; 0 arrives before that day's sales")
    return number


def weekdays_in(cell: object) -> Weekdays:
    """The weekdays that a cell names, or a program's list of them with 0 for Monday.

    >>> weekdays_in("Sat-Mon, Wednesday"), weekdays_in([4, "Tue"])
    ((0, 2, 5, 6), (1, 4))
    """
    if _is_list(cell):
        cell = " ".join(_DAY_NAMES[int(day)] if day in EVERY_DAY else str(day) for day in cell)
    text = str(cell).lower()
    for pattern, replacement in _DAY_REWRITES.items():
        text = re.sub(pattern, replacement, text)
    days: set[int] = set()
    for word in text.split() or [""]:
        first, is_range, last = word.partition("-")
        start, end = _weekday(first), _weekday(last if is_range else first)
        days.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    return tuple(sorted(days))


def numbered_weekdays(cell: object) -> list[tuple[int, float | None]]:
    """Each weekday with the number after it, if any: its hours, or its week of the period.

    >>> numbered_weekdays("Thu-Fri 16, Sat 7.5, Sun")
    [(3, 16.0), (4, 16.0), (5, 7.5), (6, None)]
    """
    if (
        _is_list(cell)
        and all(isinstance(day, Integral) for day in cell)
        and any(d > 6 for d in cell)
    ):
        return [(day % 7, day // 7 + 1) for day in cell]  # days of the period, as in a Calendar
    if not isinstance(cell, str) or cell.strip()[:1].isdigit():
        return [(day, None) for day in weekdays_in(cell)]
    return [
        (day, float(number.replace(",", ".")) if number else None)
        for days, number in _DAYS_THEN_NUMBER.findall(cell.rstrip(" ,;.") or cell)
        for day in weekdays_in(days)
    ]


def _is_list(cell: object) -> TypeGuard[Iterable[Any]]:
    return isinstance(cell, Collection) and not isinstance(cell, str | bytes | dict)


def _weekday(word: str) -> int:
    for day, name in enumerate(_DAY_NAMES):
        if len(word) > 1 and name.startswith(word):
            return day
    raise InputError(f"{quote(word)} is not a weekday; write them as in Mon-Fri or Mon Wed Sat")


def code_of(cell: object) -> str:
    """A code or a name as text. A spreadsheet holds the code 168 as the number 168.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(label_of(cell).split())


def loosely(code: str) -> str:
    """One spelling for all that are the same code. A Mac writes è as two characters."""
    digits = re.fullmatch(r"'?0*(\d+)(?:\.0)?", code)
    return digits[1] if digits else unicodedata.normalize("NFKC", code).casefold()


def spelt_as_in(names: Iterable[str], code: str) -> str:
    """The one of `names` that is this code, or else the code as it is.

    >>> spelt_as_in(["0168", "Rye"], "168"), spelt_as_in(["0168", "Rye"], "RYE")
    ('0168', 'Rye')
    """
    return next((name for name in names if loosely(name) == loosely(code)), code)
