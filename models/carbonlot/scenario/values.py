"""Checking each key and value alone."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

from carbonlot.errors import InputError
from carbonlot.scenario.buyers import MOST_BUYERS, Buyer
from carbonlot.scenario.keys import FORMULATION_NAMES, KEYS, Key, find_key, unknown_key_fault

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value that a file reader could not parse, so that all faults come together."""

    reason: str


def clean(pairs: Iterable[tuple[str, Any]]) -> tuple[dict[str, Any], list[str]]:
    """Check each key and value alone. Returns the good ones by long name, and the faults."""
    values: dict[str, Any] = {}
    spellings: dict[str, str] = {}
    faults = []
    for spelling, value in pairs:
        key = find_key(spelling)
        if key is None:
            faults.append(unknown_key_fault(spelling))
        elif key.name in spellings:
            faults.append(
                f"{key.name} is given twice, as {spellings[key.name]!r} and {spelling!r}; keep one"
            )
        else:
            spellings[key.name] = spelling
            try:
                values[key.name] = coerce(key, value)
            except InputError as error:
                faults += error.faults
    return values, faults


def coerce(key: Key, value: Any) -> Any:
    """`value` as the type that `key` holds, or an `InputError` that names the key."""
    if isinstance(value, Unreadable):
        raise InputError(f"{key.name}: {value.reason}")
    if value is None:
        if key.kind == "rate":
            raise InputError(f"{key.name} has no value; give a number in {key.unit}")
        return key.default
    if key.numeric:
        return _number(key, value)
    if key.kind == "buyers":
        return _buyers(value)
    if key.kind == "text":
        return str(value)
    word = str(value).strip().lower().removesuffix(".0")
    if key.kind == "flag" and word in _TRUTH:
        return _TRUTH[word]
    if key.kind == "choice" and word in FORMULATION_NAMES:
        return word
    choices = FORMULATION_NAMES if key.kind == "choice" else ("true", "false")
    raise InputError(f"{key.name} must be {' or '.join(choices)}, not {value!r}")


def as_float(value: Any) -> float | None:
    """None for what is not a number, True and False included. One too large is infinite."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return None
    try:
        return float(value)
    except OverflowError:
        return math.inf


def _number(key: Key, value: Any) -> float:
    if (number := as_float(value)) is None:
        raise InputError(f"{key.name} must be a number in {key.unit}, not {value!r}")
    if not key.admits(number):
        raise InputError(key.range_fault(number))
    return int(number) if key.kind == "count" else number


def _buyers(listing: object) -> tuple[Buyer, ...]:
    if isinstance(listing, str | Mapping) or not isinstance(listing, Iterable):
        raise InputError('buyers must be a list, as in [{"name": "North", "demand": 1000}, ...]')
    entries = list(listing)
    if len(entries) > MOST_BUYERS:
        raise InputError(
            f"there are {len(entries):,} buyers and the limit is {MOST_BUYERS:,}; "
            "merge those that share a route, or plan regions apart"
        )
    buyers: dict[str, Buyer] = {}
    faults: list[str] = []
    for position, entry in enumerate(entries, 1):
        try:
            buyer = _buyer(position, entry)
        except InputError as error:
            faults += error.faults
            continue
        if buyer.name in buyers:
            faults.append(f"buyer {buyer.name}: this name is given twice; each needs its own")
        buyers[buyer.name] = buyer
    if faults:
        raise InputError(*faults)
    return tuple(buyers.values())


def _buyer(position: int, entry: object) -> Buyer:
    if not isinstance(entry, Mapping):
        raise InputError(f"buyer {position} must be a mapping of keys to values, not {entry!r}")
    values, faults = clean((str(spelling), value) for spelling, value in entry.items())
    name = values["name"] = values.get("name", "").strip()
    if not name:
        faults.append("name is required; add it")
    if KEYS["demand"] not in (find_key(str(spelling)) for spelling in entry):
        faults.append("demand is required (the buyer's sales, in units/year); add it")
    faults += [
        f"{key} belongs to the whole chain, not to one buyer; give it once, outside buyers"
        for key in values
        if not (KEYS[key].per_buyer or key == "name")
    ]
    if faults:
        raise InputError(*(f"buyer {name or position}: {fault}" for fault in faults))
    return Buyer(values)
