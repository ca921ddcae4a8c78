"""A checked, frozen set of inputs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import FrozenInstanceError, dataclass
from decimal import Decimal
from numbers import Real
from types import SimpleNamespace
from typing import Any

from carbonlot.errors import InputError
from carbonlot.scenario.keys import (
    FORMULATION_NAMES,
    KEYS,
    Inputs,
    Key,
    find_key,
    unknown_key_fault,
)
from carbonlot.scenario.rules import FAULTS, WARNINGS

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value that a file reader could not parse, so that all faults come together."""

    reason: str


class Scenario(Inputs):
    """The inputs of one problem, by long name or by the paper's symbol.

    Raises `InputError` with every fault at once.

    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5)
    >>> classic.replace(theta=0.1).deterioration_rate
    0.1
    """

    _given: dict[str, Any]

    def __init__(self, /, **values: Any) -> None:
        given, faults = clean(values.items())
        named = {key.name for key in map(find_key, values) if key}
        faults += [
            f"{key.name} is required ({key.meaning.lower()}, in {key.unit}); add it"
            for key in KEYS.values()
            if key.required and key.name not in named
        ]
        complete = {name: key.default for name, key in KEYS.items()} | given
        # A value that was refused must set off no further rule: it is neither 0 nor absent.
        refused = (named | {name for name, key in KEYS.items() if key.required}) - given.keys()
        p = by_symbol(complete | dict.fromkeys(refused, math.nan))
        faults += [
            rule.message
            for rule in FAULTS
            if rule.applies(p) and not any(name in rule.message for name in refused)
        ]
        if faults:
            raise InputError(*faults)
        self.__dict__.update(complete, _given=given)

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"a Scenario is frozen; use scenario.replace({name}=...)")

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{name}={value!r}' for name, value in self._given.items())})"

    def replace(self, /, **changes: Any) -> "Scenario":
        """A checked copy with some values changed. None removes a cap or a limit."""
        return Scenario(**overlay(self._given, changes))

    def to_dict(self) -> dict[str, Any]:
        """Every key by its long name, defaults included."""
        return {name: getattr(self, name) for name in KEYS}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Half-filled groups of keys and likely slips of unit."""
        p = by_symbol(self.to_dict())
        return tuple(rule.message for rule in WARNINGS if rule.applies(p))


def given_values(scenario: Scenario) -> dict[str, Any]:
    """The values that the user stated, without the defaults."""
    return dict(scenario._given)


def overlay(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with `changes` on top, however each of them spells a key."""
    changed = {find_key(spelling) for spelling in changes} - {None}
    return {k: v for k, v in values.items() if find_key(k) not in changed} | dict(changes)


def by_symbol(values: Mapping[str, Any]) -> SimpleNamespace:
    """Inputs as the equations take them: `p.D`, `p.theta`, and NaN for what is not set."""
    return SimpleNamespace(
        **{KEYS[name].symbol: math.nan if v is None else v for name, v in values.items()}
    )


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
