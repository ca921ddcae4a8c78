"""A checked, frozen set of inputs."""

import inspect
import json
import math
import os
from collections.abc import Mapping
from dataclasses import FrozenInstanceError
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from carbonlot.atomic import atomic
from carbonlot.equations.number import Inputs
from carbonlot.errors import InputError
from carbonlot.findings import Finding
from carbonlot.formatting import figure, listed
from carbonlot.scenario.changes import overlay
from carbonlot.scenario.keys import KEYS, ONLY_BUYER, Fields
from carbonlot.scenario.rules import FAULTS, WARNINGS, findings
from carbonlot.scenario.spelling import find_key
from carbonlot.scenario.units import Amount, different_currencies, mixed_currencies, needs_unit_cost
from carbonlot.scenario.values import Values, amounts_in, clean, plain_values

if TYPE_CHECKING:
    from carbonlot.equations.chain import Chain


class Scenario(Fields):
    """The inputs of one problem, checked and frozen.

    Give each by its name or by the paper's symbol. A number is in the unit shown below, with time
    in years and money in any one currency. Text may state another unit, as in "60000 per week",
    "22 t", "5% in 7 days", or "25%" of `unit_cost`. Raises `InputError` with every fault at once.

    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5)
    >>> monthly = classic.replace(demand="100 per month", h_b="25%", unit_cost=56)
    >>> monthly.demand, monthly.buyer_holding_cost
    (1200.0, 14.0)

    Parameters
    ----------
    """

    _given: Values

    def __init__(self, /, **values: object) -> None:
        stated, faults = clean(overlay({}, values))
        given = plain_values(stated)
        named = {key.name for key in map(find_key, values) if key}
        missing = _missing(given, named)
        faults += [f"{KEYS[name].missing_fault}; add it" for name in missing]
        faults += _money_faults(stated, named)
        complete = {name: key.default for name, key in KEYS.items()} | given
        if complete["buyers"]:
            complete["demand"] = math.fsum(buyer["demand"] for buyer in complete["buyers"])
        changed = (key for key in KEYS.values() if complete[key.name] != key.default)
        if exact_only := [key.name for key in changed if key.needs_exact]:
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
        self.__dict__.update(complete, _given=stated)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"a Scenario is frozen; use scenario.replace({name}=...)")

    def __repr__(self) -> str:
        shown = {k: str(v) if isinstance(v, Amount) else v for k, v in self._given.items()}
        return f"Scenario({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    def replace(self, /, **changes: object) -> "Scenario":
        """A checked copy with some values changed. None removes a cap or a limit.

        A plain key reaches every buyer, and `**{"North.demand": 900}` reaches one. A cost that
        was given as a percentage follows a change of `unit_cost`.
        """
        return Scenario(**overlay(self._given, changes))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the values that were given to a file, which `load_scenario` reads back as equal.

        `path` ends in .toml or .json. A file of that name is replaced, once the new one is whole.
        For example, `scenario.replace(carbon_tax=90).save("high_tax.toml")`.
        """
        import tomli_w

        file, document = Path(path), _document(self._given)
        if file.suffix.lower() == ".json":
            text = json.dumps(document, indent=2, ensure_ascii=False) + "\n"
        elif file.suffix.lower() == ".toml":
            text = tomli_w.dumps(document)
        else:
            raise InputError(f"{file}: a scenario is saved as .toml or .json; end its name in one")
        with atomic(file) as temporary:
            # The reader takes a bare no-break space for a slip of pasting, so it goes as a code.
            temporary.write_text(text.replace("\xa0", "\\u00a0"), encoding="utf-8")

    def to_dict(self) -> Values:
        """Every key by its long name, defaults included."""
        values = {name: getattr(self, name) for name in KEYS}
        if self.buyers:  # a key that every buyer gives for itself needs no value here
            values = {k: v for k, v in values.items() if k in self._given or not KEYS[k].required}
        return values | {"buyers": [dict(buyer) for buyer in self.buyers] or None}

    @cached_property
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
        found += mixed_currencies("the scenario", (a.currency for _, a in amounts_in(self._given)))
        return tuple(found)


def _describe_keys() -> None:
    """Give `help` and `inspect.signature` every key, from their one declaration."""
    parameter = inspect.Parameter
    parameters = [parameter("self", parameter.POSITIONAL_ONLY)]
    lines = [inspect.cleandoc(Scenario.__doc__ or "")]
    for key in KEYS.values():
        default = parameter.empty if key.required else key.default
        parameters.append(parameter(key.name, parameter.KEYWORD_ONLY, default=default))
        spellings = key.name if key.symbol == key.name else f"{key.name}, {key.symbol}"
        lines += [f"{spellings} : {key.unit or key.kind}", f"    {key.meaning}"]
    parameters.append(parameter("symbols", parameter.VAR_KEYWORD))
    vars(Scenario.__init__)["__signature__"] = inspect.Signature(parameters)
    Scenario.__doc__ = "\n".join(lines)


_describe_keys()


def _document(values: Mapping[str, object]) -> dict[str, object]:
    """The values as TOML and JSON hold them."""
    document = {name: values[name] for name in KEYS if name in values}
    for name, value in document.items():
        if isinstance(value, Amount):
            document[name] = str(value)
        elif isinstance(value, tuple):
            document[name] = list(map(_document, value))
        elif value is None:
            document[name] = "none"  # TOML has no null
        elif isinstance(value, float) and value.is_integer() and value < 1e15:
            document[name] = int(value)
    return document


def _money_faults(stated: Values, named: set[str]) -> list[str]:
    faults = []
    lacks_unit_cost = "unit_cost" not in named or stated.get("unit_cost", 0) is None
    for name, amount in amounts_in(stated):
        if amount.of_unit_cost and lacks_unit_cost:
            faults.append(f"{name}: {needs_unit_cost(amount)}")
        if different_currencies([amount.currency, stated.get("currency", "")]):
            faults.append(
                f"{name} is in {amount.currency}, but the currency is {stated['currency']} and "
                "none is converted; give every sum in one"
            )
    return faults


def _missing(given: Values, named: set[str]) -> list[str]:
    """The required keys that neither the scenario nor every one of its buyers gives."""
    missing = [name for name, key in KEYS.items() if key.required and name not in named]
    if "buyers" not in named or given.get("buyers") == ():
        return missing
    buyers = given.get("buyers", ())  # none here, if they were refused
    return [k for k in missing if not (KEYS[k].per_buyer and all(k in own for own in buyers))]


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


def stated_values(scenario: Scenario) -> Values:
    """What the user stated, without the defaults. A sum in a currency or in % is an `Amount`."""
    return dict(scenario._given)


def by_symbol(values: Mapping[str, object]) -> Inputs:
    """Inputs as the equations take them: `p.D`, `p.theta`, and NaN for what is not set."""
    return Inputs(**{KEYS[name].symbol: math.nan if v is None else v for name, v in values.items()})


def buyer_values(values: Values) -> dict[str, Values]:
    """Every key as it holds for each buyer, by the buyer's name. `values` has every key."""
    shared = {name: values[name] for name in KEYS if name != "buyers"}
    return {buyer.name: shared | dict(buyer) for buyer in values["buyers"]} or {ONLY_BUYER: shared}


def buyer_inputs(values: Values) -> dict[str, Inputs]:
    return {name: by_symbol(own) for name, own in buyer_values(values).items()}


def chain_of(scenario: Scenario) -> "Chain":
    """The scenario as the equations take it, on floats."""
    # It needs NumPy, which checking a scenario does not.
    from carbonlot.equations.chain import Chain

    values = vars(scenario)
    vendor = by_symbol({name: values[name] for name in KEYS})
    return Chain.of(scenario.formulation, vendor, list(buyer_inputs(values).values()))
