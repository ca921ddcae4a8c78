"""The keys of a network: which table may give each, and how its value is read.

Most are the scenario's keys, with the same names and units. `OWN_KEYS` are the others.
"""

import difflib
import re
from typing import Any, NamedTuple

from carbonlot.equations.limits import limits_on
from carbonlot.errors import InputError
from carbonlot.files.cells import key_of, label_of, read_cell
from carbonlot.files.number_formats import Formatted
from carbonlot.network.weekdays import EVERY_DAY, numbered_weekdays, weekdays_in
from carbonlot.scenario import KEYS, Key, find_key
from carbonlot.scenario.keys import CARBON_POLICIES
from carbonlot.scenario.numbers import quote
from carbonlot.scenario.spelling import fold, unknown_key_fault
from carbonlot.scenario.units import Amount
from carbonlot.scenario.values import coerce

SETTINGS, ITEM, BUYER = ("settings",), ("settings", "items"), ("settings", "buyers")
ANY = ("settings", "items", "buyers", "demand")


class OwnKey(NamedTuple):
    tables: tuple[str, ...]  # those that may give it
    unit: str
    default: Any
    meaning: str
    least: float = 0
    most: float = 1


# fmt: off
OWN_KEYS = {
    "line": OwnKey(ITEM, "text", "line", "Items on one line share its hours"),
    "run_days": OwnKey(ITEM, "weekdays", EVERY_DAY, "The days on which the line may run"),
    "line_hours": OwnKey(ITEM, "hours", 24.0, "The line's day: 16, or Mon-Fri 16, Sat 8", 0, 24),
    "max_line_use": OwnKey(ITEM, "share", 0.9, "Hours that the calendar may count on", 0.01),
    "setup_hours": OwnKey(ITEM, "hours", 0.0, "The line's time for one set-up", 0, 24),
    "today_run_days": OwnKey(ITEM, "weekdays", None, "When the item is made today"),
    "ship_days": OwnKey(SETTINGS, "weekdays", EVERY_DAY, "When trucks may leave"),
    "receive_days": OwnKey(BUYER, "weekdays", EVERY_DAY, "When the buyer takes deliveries"),
    "transit_days": OwnKey(BUYER, "days", 0, "Whole days on the road; 0 is the same day", 0, 28),
    "max_truck_use": OwnKey(BUYER, "share", 0.9, "Load that the calendar may count on", 0.01),
    "today_delivery_days": OwnKey(BUYER, "weekdays", None, "When deliveries arrive today"),
    "min_life_days": OwnKey(ANY, "days", 0, "Life left on arrival, in days or as 60%", 0, 9999),
    "service_level": OwnKey(ANY, "share", 0.95, "The chance of no shortage", 0.5, 0.9999),
    "demand_cv": OwnKey(ANY, "share", None, "The error of a day's forecast, as a share", 0, 3),
    "weeks": OwnKey(SETTINGS, "weeks", 1, "The period of the runs: 1, 2 or 4", 1, 4),
    "cut_from_today": OwnKey(SETTINGS, "share", None, "A cap this far below today's emissions"),
}
# fmt: on
LINE_KEYS = ("run_days", "line_hours", "max_line_use")

# The scenario's keys that mean nothing in a network, and what takes their place.
_REFUSED = (
    dict.fromkeys(("backorder_cost", "backorder_share"), "unmet demand is lost, at lost_sale_cost")
    | dict.fromkeys(("max_deliveries", "delivery_step_days"), "use receive_days")
    | dict.fromkeys(("formulation", "as_printed"), "it has one formulation")
    | {"min_fill_rate": "use service_level", "max_cycle_years": "use weeks"}
    | {"carbon_cut": "use cut_from_today", "buyers": "they have a table of their own"}
)
# What is paid or limited for a whole delivery cannot differ from item to item.
_OF_A_DELIVERY = (
    *("receiving_cost", "distance_km", "trip_cost", "max_trucks", "fuel_price_per_l"),
    *("empty_fuel_l_per_km", "load_fuel_l_per_tonne_km", "fuel_kgco2_per_l"),
    *(limit.key for limit in limits_on("load", "Q", "peak")),
)
_MINUTES = re.compile(r"(?i)min(?:ute)?s?;?$")  # known only here: in a header, min is the least
_ALIKE = 0.85  # "recieve_days" is this like receive_days, and "lead_days" is like no key


class ShareOfLife(float):
    """`min_life_days` given as a share of the shelf life."""


def own_key(name: str, unit: str = "") -> Key:
    """One of `OWN_KEYS` in the form in which the readers of numbers and units take a key."""
    return Key(name, name, unit or OWN_KEYS[name].unit, "", "rate", 0.0, False, False)


def is_key(spelling: str) -> bool:
    return fold(spelling) in OWN_KEYS or key_of(spelling) is not None


def key_named(spelling: str) -> str:
    """The long name of a key of either kind, or an `InputError` with the likeliest."""
    if fold(spelling) in OWN_KEYS:
        return fold(spelling)
    if key := find_key(spelling):
        return key.name
    if alike := own_key_like(spelling):
        raise InputError(f"unknown key {spelling!r}; did you mean {alike}?")
    raise InputError(
        unknown_key_fault(spelling).replace("carbonlot init", "carbonlot network init")
    )


def own_key_like(spelling: str) -> str:
    """The network's own key that `spelling` seems meant for, or else nothing."""
    longer = [name for name in OWN_KEYS if "_" in name and name.startswith(f"{fold(spelling)}_")]
    matches = difflib.get_close_matches(fold(spelling), OWN_KEYS, 1, _ALIKE)
    return next(iter(matches or (longer if len(longer) == 1 else [])), "")


def tables_of(name: str) -> tuple[str, ...]:
    """The tables that may give a key. There is none for a key that means nothing here."""
    if name in OWN_KEYS:
        return OWN_KEYS[name].tables
    if name in _REFUSED:
        return ()
    if name == "demand":
        return ("demand",)
    if name in (*CARBON_POLICIES, "carbon_tax", "name", "currency"):
        return SETTINGS
    if name in _OF_A_DELIVERY:
        return BUYER
    return ANY if KEYS[name].per_buyer else ITEM


def check_table(name: str, table: str) -> None:
    if name in _REFUSED:
        raise InputError(f"{name} means nothing in a network ({_REFUSED[name]}); remove it")
    if table not in tables_of(name):
        raise InputError(f"{name} cannot be given here; move it to {' or '.join(tables_of(name))}")


def value_of(name: str, cell: object, decimal: str | None, unit: str = "") -> object:
    """What a filled cell says of a key, under a heading that states `unit`."""
    if name in OWN_KEYS:
        return _own_value(name, cell, decimal, unit)
    key = KEYS[name]
    if not key.numeric:
        return coerce(key, cell)
    amount = cell if isinstance(cell, Amount) else read_cell(key, cell, decimal, unit)
    return 0.0 if name == "demand" and amount.number == 0 else coerce(key, amount)


def _own_value(name: str, cell: object, decimal: str | None, unit: str) -> object:
    own = OWN_KEYS[name]
    if own.unit == "text":
        return code_of(cell)
    if name == "today_run_days":  # a day may have its week of the period, as in Mon 1, Thu 2
        return numbered_weekdays(cell)
    if own.unit == "weekdays":
        return weekdays_in(cell)
    if name == "line_hours" and isinstance(cell, str) and cell.strip()[:1].isalpha():
        return _hours_by_day(cell)
    if name == "min_life_days" and "%" in stated_unit(cell, unit):
        share = own._replace(unit="share", most=1)
        return ShareOfLife(_number(name, share, cell, decimal, unit if "%" in unit else ""))
    if name == "setup_hours":
        if _MINUTES.search(stated_unit(cell, unit).strip()):
            bare = cell.saved if isinstance(cell, Formatted) else cell
            bare = _MINUTES.sub("", bare) if isinstance(bare, str) else bare
            cell, unit = read_cell(own_key(name), bare, decimal).number / 60, ""
        unit = _MINUTES.sub("", unit)  # the cell has stated another
    number = _number(name, own, cell, decimal, unit)
    if name == "weeks" and number not in (1, 2, 4):
        raise InputError(f"must be 1, 2 or 4, not {number:g}")
    if name == "transit_days" and number % 1:
        raise InputError(f"must be whole days, not {number:g}; 0 arrives before that day's sales")
    return number


def _number(name: str, own: OwnKey, cell: object, decimal: str | None, unit: str) -> float:
    number = read_cell(own_key(name, own.unit), cell, decimal, unit).number
    if own.least <= number <= own.most:
        return number
    if own.unit == "share":
        wanted = f"{100 * own.least:g}% to {100 * own.most:g}%, as a share or with its % sign"
    else:
        wanted = f"{own.least:g} to {own.most:g} {own.unit}"
    raise InputError(f"must be from {wanted}, not {number:g}")


def _hours_by_day(text: str) -> dict[int, float]:
    hours: dict[int, float] = {}
    for day, number in numbered_weekdays(text):
        if number is None or number > 24 or day in hours:
            raise InputError(
                f"{quote(text)} must give each day up to 24 hours, once, as in Mon-Fri 16, Sat 8"
            )
        hours[day] = number
    return hours


def stated_unit(cell: object, heading: str) -> str:
    """The unit of a cell's heading, and then what its own text or format says beside the number."""
    words = re.sub(r"^[\d\s.,']*(?:[eE][+-]?\d+)?", "", cell) if isinstance(cell, str) else ""
    return f"{heading};{cell.unit if isinstance(cell, Formatted) else words}"


def code_of(cell: object) -> str:
    """A code or a name as text. A spreadsheet holds the code 168 as the number 168.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(label_of(cell).split())
