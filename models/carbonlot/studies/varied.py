"""What `sensitivity` and `sweep` share: the inputs that they move, and the plan at each point.

An input is a key of the scenario, for one buyer or for all, or a mutable `Param` that `customize`
made. Each point has a model of its own, built afresh, so that no point depends on another.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet

from carbonlot.equations.limits import LIMITS
from carbonlot.equations.number import is_absent
from carbonlot.errors import CarbonlotError, InfeasibleError, InputError, SolverError
from carbonlot.findings import Finding
from carbonlot.formatting import first_few
from carbonlot.model.parts import present_inputs
from carbonlot.optimize.problem import Customize, Problem
from carbonlot.optimize.solve import best_plan, prepare
from carbonlot.plan import Plan
from carbonlot.scenario import KEYS, Key, Scenario, chain_of, find_key
from carbonlot.scenario.arguments import is_finite_number
from carbonlot.scenario.changes import split_spelling
from carbonlot.scenario.spelling import unknown_key_fault
from carbonlot.solvers.routes import Route
from carbonlot.studies import rows

Changes = Mapping[str, float]  # by the names of the inputs


class Varied(NamedTuple):
    name: str  # as results show it
    key: Key | None  # None for a user's parameter
    present: dict[str, float]  # its value in each place that gives it one, named as in `Changes`

    def step(self, value: float, percent: float) -> float:
        moved = value * (1 + percent / 100)
        return round(moved) if self.key and self.key.kind == "count" else moved


class Solved(NamedTuple):
    row: rows.StudyRow
    plan: Plan | None = None
    problem: Problem | None = None  # None if there is not even a model
    customize: Customize | None = None  # the user's, with this point's parameters


class Base:
    """The scenario and the user's extension, before anything moves. It can be sent to a worker."""

    def __init__(self, scenario: Scenario, route: Route, customize: Customize | None) -> None:
        self.scenario, self.route, self.customize = scenario, route, customize
        problem = Problem.of(scenario, customize)  # a fault here is an error, not a row's status
        built_in = ComponentSet(problem.parts.own)
        self.parameters = {  # one that has a key's name goes by `m.name`
            f"m.{p.name}" if p.name in KEYS else p.name: p(exception=False)
            for component in problem.m.component_objects(pyo.Param)
            if component.mutable and component not in built_in
            for p in component.values()
        }

    def groups(self, entries: Iterable[object]) -> list[list[Varied]]:
        """The inputs that each entry names. Those joined by `+` move together."""
        found = []
        faults: list[str] = []
        for entry in entries:
            try:
                group = (self._find(spelling.strip()) for spelling in str(entry).split("+"))
                found.append(list({varied.name: varied for varied in group}.values()))
            except InputError as error:
                faults += error.faults
        if faults or not found:
            raise InputError(*faults or ["vary names no key; give one, as in carbon_tax"])
        return found

    def _find(self, spelling: str) -> Varied:
        for name in (spelling, spelling.removeprefix("m.")):
            if is_finite_number(self.parameters.get(name)):
                return Varied(name, None, {name: self.parameters[name]})
        buyer, key_spelling = split_spelling(spelling)
        key = find_key(key_spelling)
        if key is None:
            own = first_few(list(self.parameters), 8) or "none"
            also = f". A Param of your own needs mutable=True; customize has {own}"
            raise InputError(unknown_key_fault(spelling) + (also if self.customize else ""))
        if not key.numeric:
            raise InputError(
                f"{key.name} is not a number and cannot be varied; change it in the scenario"
            )
        buyers = {own.name: own for own in self.scenario.buyers}
        if buyer is not None and buyer not in buyers:
            raise InputError(f"{spelling}: no buyer is named {buyer!r}; check the name")
        if buyer is not None and not key.per_buyer:
            raise InputError(
                f"{spelling}: {key.name} belongs to the whole chain; leave out the buyer"
            )
        name, shared = key.name, getattr(self.scenario, key.name)
        values = {f"{who}.{name}": own[name] for who, own in buyers.items() if name in own}
        if buyer is not None:
            name = f"{buyer}.{name}"
            values = {name: values.get(name, shared)}
        elif len(values) < len(buyers) or not buyers:
            values = {name: shared} | values
        return Varied(name, key, {k: v for k, v in values.items() if isinstance(v, float | int)})

    def solve(self, changes: Changes) -> Solved:
        """The best plan with these inputs changed, or a row that says why there is none."""
        own = {name.removeprefix("m."): v for name, v in changes.items() if name in self.parameters}
        keys = {name: value for name, value in changes.items() if name not in self.parameters}
        customize = _WithValues(self.customize, own) if self.customize and own else self.customize
        try:
            scenario = self.scenario.replace(**keys)
            problem = prepare(scenario, self.route, customize)
        except CarbonlotError as error:
            return Solved(rows.error_row(error))
        try:
            plan = best_plan(problem)
        except (InfeasibleError, SolverError) as error:
            return Solved(rows.error_row(error), None, problem)
        said = {warning.code for warning in self.scenario.warnings}
        new = [warning for warning in scenario.warnings if warning.code not in said]
        if customize is not None:
            new += _overwritten(scenario, problem.m, keys)
        return Solved(rows.plan_row(plan).plus({}, new), plan, problem, customize)


def _overwritten(scenario: Scenario, m: pyo.ConcreteModel, moved: Changes) -> Iterator[Finding]:
    """A warning for each key that moves, but has another value in the model."""
    pairs = list(zip(chain_of(scenario).buyers, present_inputs(m).buyers, strict=True))
    for key in dict.fromkeys(KEYS[split_spelling(name)[1]] for name in moved):
        stated = LIMITS[key.name].allowed if key.name in LIMITS else attrgetter(key.symbol)
        values = [(stated(given), getattr(used, key.symbol)) for given, used in pairs]
        if any(not is_absent(given) and given != used for given, used in values):
            words = f"customize changes {key.name}, so it differs from the value in the table"
            yield Finding(words, "overwritten", (key.name,))


@dataclass(frozen=True)
class _WithValues:
    """A user's `customize`, with other values for some of its parameters.

    Each is set as soon as it is added to the model. So whatever `customize` then works out from
    it, such as a bound or the range of an input, follows the new value too.
    """

    customize: Customize
    values: Changes

    def __call__(self, m: pyo.ConcreteModel) -> None:
        def add_and_set(name: str, component: pyo.Component) -> None:
            type(m).add_component(m, name, component)
            self._set(m)

        m.add_component = add_and_set  # Pyomo calls it for each `m.name = component`
        try:
            self.customize(m)
        finally:
            del m.add_component
        self._set(m)

    def _set(self, m: pyo.ConcreteModel) -> None:
        for name, value in self.values.items():
            if (parameter := m.find_component(name)) is not None:
                if value not in parameter.parent_component().domain:
                    raise InputError(f"{value:g} is outside the domain of m.{name}; leave it out")
                parameter.set_value(value)


def numbers(name: str, given: Iterable[float] | float) -> list[float]:
    values = list(given) if isinstance(given, Iterable) else [given]
    if not values or not all(map(is_finite_number, values)):
        raise InputError(f"{name} must be one or more finite numbers, not {given!r}")
    return [float(value) for value in values]
