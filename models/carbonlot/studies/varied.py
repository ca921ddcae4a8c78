"""The inputs that a sweep moves, and the scenario at each of its points."""

from collections.abc import Iterable
from typing import NamedTuple

from carbonlot.errors import InputError
from carbonlot.findings import option
from carbonlot.formatting import listed
from carbonlot.scenario import KEYS, Key, Scenario, find_key, split_spelling
from carbonlot.scenario.spelling import unknown_key_fault

# A fifth more of these means nothing to a planner, so they move only when they are asked for.
_NOT_BY_DEFAULT = ("delivery_step_days", "pack_units", "max_trucks", "unit_cost")


class Varied(NamedTuple):
    """A key, for one buyer or for the whole chain."""

    key: Key
    buyer: str | None = None

    @property
    def name(self) -> str:
        return self.key.name if self.buyer is None else f"{self.buyer}.{self.key.name}"

    def holders(self, scenario: Scenario) -> dict[str, float]:
        """Each place where the scenario gives it a value, spelled as `replace` takes it."""
        key, shared = self.key.name, getattr(scenario, self.key.name)
        if self.buyer is not None:
            own = next(buyer for buyer in scenario.buyers if buyer.name == self.buyer)
            values = {self.name: own.get(key, shared)}
        else:
            values = {f"{b.name}.{key}": b[key] for b in scenario.buyers if key in b}
            if not scenario.buyers or len(values) < len(scenario.buyers):
                values = {key: shared} | values
        return {name: value for name, value in values.items() if isinstance(value, float | int)}

    def value(self, scenario: Scenario) -> float | None:
        """The value to show. Where buyers differ it is the first one's, but their total demand."""
        if self.name == "demand":
            return scenario.demand
        return next(iter(self.holders(scenario).values()), None)

    def moved(self, scenario: Scenario, percent: float) -> dict[str, float]:
        """The changes that move it by a percentage, wherever it is given."""
        return {name: self.step(v, percent) for name, v in self.holders(scenario).items()}

    def step(self, value: float, percent: float) -> float:
        moved = value * (1 + percent / 100)
        return round(moved) if self.key.kind == "count" else moved


def groups(
    scenario: Scenario, vary: str | Iterable[str] | None, in_percent: bool
) -> list[list[Varied]]:
    """The inputs that move together, for each entry of `vary`."""
    if vary is None:
        every = (Varied(k) for k in KEYS.values() if k.numeric and k.name not in _NOT_BY_DEFAULT)
        return [[v] for v in every if set(v.holders(scenario).values()) - {0, v.key.default}]
    entries = list(vary) if isinstance(vary, Iterable) and not isinstance(vary, str) else [vary]
    found: list[list[Varied]] = []
    faults = [] if entries else ["vary names no key; give one, as in carbon_tax"]
    for entry in entries:
        group = []
        for spelling in str(entry).split("+"):
            try:
                group.append(_varied(scenario, spelling))
            except InputError as error:
                faults += error.faults
        group = list(dict.fromkeys(group))
        if in_percent and group and (still := _unmoved(scenario, group)):
            faults.append(
                f"a percentage cannot move {listed(still)} (0 or not set); use {option('values')}"
            )
        if group not in found:
            found.append(group)
    if faults:
        raise InputError(*faults)
    return found


def _varied(scenario: Scenario, spelling: str) -> Varied:
    buyer, key_spelling = split_spelling(spelling)
    key = find_key(key_spelling)
    if key is None:
        raise InputError(unknown_key_fault(spelling))
    if not key.numeric:
        raise InputError(
            f"{key.name} is not a number and cannot be varied; change it in the scenario"
        )
    if buyer is not None and buyer not in [b.name for b in scenario.buyers]:
        raise InputError(f"{spelling}: no buyer is named {buyer!r}; check the name")
    if buyer is not None and not key.per_buyer:
        raise InputError(f"{spelling}: {key.name} belongs to the whole chain; leave out the buyer")
    return Varied(key, buyer)


def _unmoved(scenario: Scenario, group: list[Varied]) -> list[str]:
    """A key at 0 may ride along with one that moves. A key that is not set may not."""
    values = {varied.name: varied.holders(scenario).values() for varied in group}
    unset = [name for name in values if not values[name]]
    return unset or ([] if any(map(any, values.values())) else list(values))
