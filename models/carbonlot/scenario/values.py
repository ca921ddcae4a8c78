"""Checking each key and value alone."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from carbonlot.errors import InputError
from carbonlot.scenario.keys import FORMULATION_NAMES, KEYS, MOST_BUYERS, Buyer, Key
from carbonlot.scenario.numbers import as_float, unit_beside
from carbonlot.scenario.spelling import find_key, unknown_key_fault
from carbonlot.scenario.units import Amount, read_amount

Values = dict[str, Any]  # by key; what a key holds depends on its kind

OF_THE_CHAIN = "belongs to the whole chain, not to one buyer; give it once"
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Unreadable(InputError):
    """Stands for a value that a file reader could not parse, so that all faults come together."""


def clean(given: Mapping[str, object]) -> tuple[Values, list[str]]:
    """Check each key and value alone. Returns the good ones by long name, and the faults."""
    values: Values = {}
    spellings: dict[str, str] = {}
    faults = []
    for label, value in given.items():
        key = find_key(spelling := str(label))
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


def coerce(key: Key, value: object) -> object:
    """`value` as the type that `key` holds, or an `InputError` that names the key.

    A sum of money stays an `Amount` if it names its currency or is a share of `unit_cost`.
    """
    if isinstance(value, Unreadable):
        raise InputError(f"{key.name}: {value}")
    if value is None:
        if key.kind == "rate":
            raise InputError(f"{key.name} has no value; give a number in {key.unit}")
        return key.default
    if key.numeric:
        return _number(key, value)
    if key.kind == "buyers":
        return _buyers(value)
    if key.kind == "text":
        # JSON and the command line can carry half a surrogate pair, which nothing could print.
        return str(value).strip().encode(errors="replace").decode()
    word = re.sub(r"\.0+$", "", str(value).strip().lower())  # a sheet may show 1 as 1.00
    if key.kind == "flag" and word in _TRUTH:
        return _TRUTH[word]
    if key.kind == "choice" and word in FORMULATION_NAMES:
        return word
    choices = FORMULATION_NAMES if key.kind == "choice" else ("true", "false")
    raise InputError(f"{key.name} must be {' or '.join(choices)}, not {value!r}")


def plain_values(values: Mapping[str, object], unit_cost: object = None) -> Values:
    """Clean values with a number in place of each `Amount`, those of the buyers too."""
    stated = values.get("unit_cost", unit_cost)
    cost = stated.number if isinstance(stated, Amount) else as_float(stated)
    cost = math.nan if cost is None else cost
    plain = dict(values)
    for name, value in values.items():
        if isinstance(value, Amount):
            plain[name] = value.number * cost if value.of_unit_cost else value.number
        elif isinstance(value, tuple):
            plain[name] = tuple(Buyer(plain_values(buyer, cost)) for buyer in value)
    return plain


def amounts_in(values: Mapping[str, object]) -> Iterator[tuple[str, Amount]]:
    """Each `Amount` among clean values, with its key as in `North.trip_cost`."""
    for name, value in values.items():
        if isinstance(value, Amount):
            yield name, value
        elif isinstance(value, tuple):
            for buyer in value:
                yield from ((f"{buyer.name}.{key}", amount) for key, amount in amounts_in(buyer))


def check_buyer_count(count: int) -> None:
    if count > MOST_BUYERS:
        raise InputError(
            f"there are {count:,} buyers and the limit is {MOST_BUYERS:,}; "
            "merge those that share a route, or plan regions apart"
        )


def _number(key: Key, value: object) -> float | Amount:
    # In a program, text such as "400" is more likely a slip than a value, so it is refused.
    if isinstance(value, str) and unit_beside(value):
        try:
            value = read_amount(key, value)
        except InputError as error:
            raise InputError(f"{key.name}: {error}") from None
    number = value.number if isinstance(value, Amount) else as_float(value)
    if number is None:
        raise InputError(f"{key.name} must be a number in {key.unit}, not {value!r}")
    if not key.admits(number):
        raise InputError(key.range_fault(number))
    if isinstance(value, Amount) and (value.currency or value.of_unit_cost):
        return value
    return int(number) if key.kind == "count" else number


def _buyers(listing: object) -> tuple[Buyer, ...]:
    if isinstance(listing, str | Mapping) or not isinstance(listing, Iterable):
        raise InputError('buyers must be a list, as in [{"name": "North", "demand": 1000}, ...]')
    entries = list(listing)
    check_buyer_count(len(entries))
    buyers: dict[str, Buyer] = {}
    faults: list[str] = []
    for position, entry in enumerate(entries, 1):
        if not isinstance(entry, Mapping):
            faults.append(f"buyer {position} must be a mapping of keys to values, not {entry!r}")
            continue
        values, own = clean(entry)
        name = values.get("name", "")
        if not name:
            own.append("name is required; add it")
        if KEYS["demand"] not in (find_key(str(spelling)) for spelling in entry):
            own.append("demand is required (the buyer's sales, in units/year); add it")
        for key in values:
            if not (KEYS[key].per_buyer or key == "name"):
                own.append(f"{key} {OF_THE_CHAIN}, outside buyers")
        if name in buyers and not own:
            own.append("this name is given twice; each needs its own")
        if not own:
            buyers[name] = Buyer(values)
        faults += [f"buyer {name or position}: {fault}" for fault in own]
    if faults:
        raise InputError(*faults)
    return tuple(buyers.values())
