"""A checked, frozen set of inputs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import FrozenInstanceError
from typing import TYPE_CHECKING, Any

from carbonlot.equations.number import Inputs
from carbonlot.errors import InputError
from carbonlot.findings import Finding
from carbonlot.formatting import figure, listed
from carbonlot.scenario.buyers import ONLY_BUYER
from carbonlot.scenario.keys import KEYS, Fields, find_key
from carbonlot.scenario.rules import FAULTS, WARNINGS, findings
from carbonlot.scenario.values import clean

if TYPE_CHECKING:
    from carbonlot.equations.chain import Chain

Values = Mapping[str, Any]  # by key; what a key holds depends on its kind


class Scenario(Fields):
    """The inputs of one problem, by long name or by the paper's symbol.

    Raises `InputError` with every fault at once.

    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5)
    >>> classic.replace(theta=0.1).deterioration_rate
    0.1
    """

    _given: Values

    def __init__(self, /, **values: object) -> None:
        given, faults = clean(overlay({}, values).items())
        named = {key.name for key in map(find_key, values) if key}
        missing = _missing(given, named)
        faults += [
            f"{name} is required ({KEYS[name].meaning.lower()}, in {KEYS[name].unit}); add it"
            for name in missing
        ]
        complete = {name: key.default for name, key in KEYS.items()} | given
        if complete["buyers"]:
            complete["demand"] = math.fsum(buyer["demand"] for buyer in complete["buyers"])
        if exact_only := _keys_that_need_exact(complete):
            if given.get("formulation") == "misra":
                faults.append(
                    f"{listed(exact_only)} cannot be used with the paper's formulation, misra; "
                    'set formulation = "exact"'
                )
            complete["formulation"] = "exact"
        if "buyers" in given or "buyers" not in named:
            faults += _conflicts(complete, refused=(named - given.keys()) | set(missing))
        if faults:
            raise InputError(*faults)
        self.__dict__.update(complete, _given=given)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"a Scenario is frozen; use scenario.replace({name}=...)")

    def __repr__(self) -> str:
        return f"Scenario({', '.join(f'{name}={value!r}' for name, value in self._given.items())})"

    def replace(self, /, **changes: object) -> "Scenario":
        """A checked copy with some values changed. None removes a cap or a limit.

        A plain key reaches every buyer, and `**{"North.demand": 900}` reaches one.
        """
        return Scenario(**overlay(self._given, changes))

    def to_dict(self) -> dict[str, Any]:
        """Every key by its long name, defaults included."""
        values = {name: getattr(self, name) for name in KEYS}
        if self.buyers:  # a key that every buyer gives for itself needs no value here
            values = {k: v for k, v in values.items() if k in self._given or not KEYS[k].required}
        return values | {"buyers": [dict(buyer) for buyer in self.buyers] or None}

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """Half-filled groups of keys and likely slips of unit."""
        found = findings(WARNINGS, buyer_inputs(vars(self)))
        stated = self._given.get("demand", self.demand)
        if not math.isclose(stated, self.demand):
            words = (
                f"demand = {figure(stated)} is not used, since each buyer has its own; "
                f"together they take {figure(self.demand)} a year"
            )
            found.append(Finding(words, "demand_unused"))
        return tuple(found)


def _missing(given: Values, named: set[str]) -> list[str]:
    """The required keys that neither the scenario nor every one of its buyers gives."""
    buyers = given.get("buyers", ())

    def left_to_buyers(name: str) -> bool:
        return "buyers" in named and KEYS[name].per_buyer and all(name in b for b in buyers)

    required = (name for name, key in KEYS.items() if key.required and name not in named)
    if buyers or "buyers" not in given:
        return [name for name in required if not left_to_buyers(name)]
    return list(required)


def _keys_that_need_exact(complete: Values) -> list[str]:
    return [name for name, key in KEYS.items() if key.needs_exact and complete[name] != key.default]


def _conflicts(complete: Values, refused: set[str]) -> list[str]:
    """A value that was refused must set off no further rule: it is neither 0 nor absent."""
    buyers = buyer_inputs({**complete, **dict.fromkeys(refused, math.nan)})
    found = findings(FAULTS, buyers)
    if len(buyers) > 1 and 0 < complete["production_rate"] <= complete["demand"]:
        words = (
            f"production_rate ({figure(complete['production_rate'])}) must be above the buyers' "
            f"total demand ({figure(complete['demand'])}), or the vendor cannot keep up; "
            "give both in units a year"
        )
        found = [finding for finding in found if finding.code != "production_too_slow"]
        found.append(Finding(words, "production_too_slow", ("production_rate", "demand")))
    return [finding for finding in found if not refused.intersection(finding.keys)]


def given_values(scenario: Scenario) -> dict[str, Any]:
    """The values that the user stated, without the defaults."""
    return dict(scenario._given)


def split_spelling(spelling: str) -> tuple[str | None, str]:
    """The buyer's name, if there is one, and the key.

    >>> split_spelling("St. Ives.demand"), split_spelling("demand")
    (('St. Ives', 'demand'), (None, 'demand'))
    """
    name, _, key = spelling.rpartition(".")
    return (name.strip(), key) if name and find_key(key) else (None, spelling)


def overlay(values: Values, changes: Values) -> dict[str, Any]:
    """`values` with `changes` on top, however each of them spells a key.

    A plain key also replaces what the buyers in `values` give for it. `North.demand` changes one.
    """
    plain = {k: v for k, v in changes.items() if split_spelling(k)[0] is None}
    result = _replaced(values, plain)
    where = next((spelling for spelling in result if find_key(spelling) is KEYS["buyers"]), "")
    buyers = result.get(where)
    if not (isinstance(buyers, list | tuple) and all(isinstance(b, Mapping) for b in buyers)):
        buyers = []  # if it is anything else, `clean` will say what is wrong with it
    for spelling, value in changes.items():
        name, key_spelling = split_spelling(spelling)
        key = find_key(key_spelling)
        if name is not None:
            buyers = result[where] = _change_one_buyer(buyers, name, {key_spelling: value})
        elif buyers and key and key.per_buyer and where not in plain:
            buyers = result[where] = [
                _replaced(buyer, {spelling: value}) if key in map(find_key, buyer) else buyer
                for buyer in buyers
            ]
            if key.name == "demand":  # the scenario's own demand is just the buyers' sum
                del result[spelling]
    return result


def _replaced(values: Values, changes: Values) -> dict[str, Any]:
    changed = {find_key(spelling) for spelling in changes} - {None}
    return {k: v for k, v in values.items() if find_key(k) not in changed} | dict(changes)


def _change_one_buyer(buyers: Sequence[Values], name: str, change: Values) -> list[Values]:
    names = [
        next((str(v).strip() for k, v in buyer.items() if find_key(k) is KEYS["name"]), "")
        for buyer in buyers
    ]
    if name not in names:
        known = f"the buyers include {listed(names[:8])}" if names else "there are no buyers"
        raise InputError(f"{name}.{next(iter(change))}: no buyer is named {name!r}; {known}")
    return [
        _replaced(buyer, change) if own_name == name else buyer
        for own_name, buyer in zip(names, buyers, strict=True)
    ]


def by_symbol(values: Values) -> Inputs:
    """Inputs as the equations take them: `p.D`, `p.theta`, and NaN for what is not set."""
    return Inputs(**{KEYS[name].symbol: math.nan if v is None else v for name, v in values.items()})


def buyer_values(values: Values) -> dict[str, dict[str, Any]]:
    """Every key as it holds for each buyer, by the buyer's name. `values` has every key."""
    shared = {name: values[name] for name in KEYS if name != "buyers"}
    return {buyer.name: shared | dict(buyer) for buyer in values["buyers"]} or {ONLY_BUYER: shared}


def buyer_inputs(values: Values) -> dict[str, Inputs]:
    return {name: by_symbol(own) for name, own in buyer_values(values).items()}


def chain_of(scenario: Scenario) -> "Chain":
    """The scenario as the equations take it, on floats."""
    from carbonlot.equations.chain import (
        Chain,  # it needs NumPy, which checking a scenario does not
    )

    values = vars(scenario)
    vendor = by_symbol({name: values[name] for name in KEYS})
    return Chain.of(scenario.formulation, vendor, list(buyer_inputs(values).values()))
