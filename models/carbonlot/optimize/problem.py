"""An optimisation problem on a scenario's model:

    minimise objective(x)   subject to   lower ≤ body(x) ≤ upper for each row,   x in its ranges.

Studies ask many questions of one model. Each is a copy of the problem with another objective, other
rows or other ranges, and the model itself stays as `customize` left it.
"""

import copy
import math
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple, Self

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base import VarData

from carbonlot.errors import InputError
from carbonlot.model.customizing import Customize as Customize
from carbonlot.model.customizing import apply_customize, changes_without_effect, check_intact
from carbonlot.model.parts import Limit, parts_of
from carbonlot.model.policies import CALENDAR, free_permits
from carbonlot.model.program import state_program
from carbonlot.model.values import load
from carbonlot.optimize.constraints import linear_terms, mentions, without_big_constants
from carbonlot.scenario import Scenario
from carbonlot.solvers.nlp import Nlp, Quantity, Row, give_value, range_of, rows_of, to_minimise
from carbonlot.solvers.routes import Backend, Route

Range = tuple[float, float]

_PHYSICAL = ("R", "I_v", "L_v", "Q", "peak", "I_b", "L_b", "backlog", "lost_sales")


class Point(NamedTuple):
    """Values for the model's variables, and the objective there."""

    value: float  # infinite if the point is only a place to start from, and may not be feasible
    settings: list[tuple[VarData, float]]
    solver_fault: str | None = None  # set where a search's own point stands in for the solver's

    @property
    def is_feasible(self) -> bool:
        return math.isfinite(self.value)

    def value_of(self, variable: VarData) -> float:
        return next(value for other, value in reversed(self.settings) if other is variable)

    def load(self) -> None:
        load(self.settings)


class Problem:
    """The objective, rows and ranges, and what the user's changes to the model leave standing."""

    def __init__(
        self, m: pyo.ConcreteModel, route: Route | None = None, is_customized: bool = True
    ) -> None:
        self.m, self.parts, self.is_customized = m, parts_of(m), is_customized
        if route is not None:
            self.route = route
        parts = self.parts
        self.warnings = list(parts.scenario.warnings)
        if is_customized:
            check_intact(m)
            self.warnings += changes_without_effect(m)

        self.variables = list(m.component_data_objects(pyo.Var))
        built_in = ComponentSet([*parts.bounds, m.permits_bought, m.permits_sold])
        self.added = [variable for variable in self.variables if variable not in built_in]
        for variable in self.added:
            give_value(variable)
        self.start = Point(math.inf, [(variable, variable.value) for variable in self.added])
        self.narrowed = list(self._narrowed())  # the user's own bounds on built-in variables
        self.ranges = ComponentMap((row.body, self._range(row)) for row in self.narrowed)

        self.limits = {limit.name: limit for limit in parts.limits if limit.constraint is not None}
        self.links = {constraint.name for constraint in parts.links}
        self.structure = self.links | {constraint.name for constraint in parts.domain}
        self.keeps_links = all(map(parts.is_unchanged, parts.links))
        self.keeps_domain = all(map(parts.is_unchanged, parts.domain))
        shown = {limit.block.component(limit.key).name: name for name, limit in self.limits.items()}
        self.as_written = [row._replace(name=shown.get(row.name, row.name)) for row in rows_of(m)]
        self.rows: list[Row] = []
        for row in self.as_written:
            self.rows += without_big_constants(row) if self.is_users(row) else [row]

        # TC_E may have been made to stand for something else, such as emissions or a weighted sum.
        self.objective, terms = to_minimise(m), list(linear_terms(m.TC_E.expr))
        paid = [m.TC_v, m.TC_b, m.permit_cost] if free_permits(m) else [m.TC_v, m.TC_b]
        weights = (sum(w for w, term in terms if term is part) for part in paid)
        is_cost = all(pyo.value(weight) == 1 for weight in weights)
        self.cost = m.TC_E.expr if is_cost else m.TC_v + m.TC_b + m.permit_cost

        # What has been built for the solver, so that one build serves every n.
        self.nlps: dict[Hashable, Nlp] = {}
        self.backends: dict[Hashable, Backend] = {}

    @classmethod
    def of(
        cls, scenario: Scenario, customize: Customize | None = None, route: Route | None = None
    ) -> Self:
        m = state_program(scenario)
        if customize is not None:
            apply_customize(customize, m)
        return cls(m, route, is_customized=customize is not None)

    @cached_property
    def route(self) -> Route:
        """The method and the solver: the default ones, unless others were given."""
        return Route()

    @property
    def minimises_cost(self) -> bool:
        return self.objective is self.cost

    def _narrowed(self) -> Iterator[Row]:
        for variable, (usual_low, usual_high) in self.parts.bounds.items():
            name, low, _, high = range_of(variable)
            if (low, high) != (usual_low, usual_high):
                low, high = None if low == usual_low else low, None if high == usual_high else high
                yield Row(name, low, variable, high)

    def _range(self, row: Row) -> Range:
        """A user's bounds. Those on a decision cannot widen what the scenario allows."""
        variable: VarData = row.body
        usual_low, usual_high = self.parts.bounds[variable]
        low = usual_low if row.lower is None else max(row.lower, usual_low)
        high = usual_high if row.upper is None else row.upper
        if variable is not self.m.T:  # the only one whose usual upper bound is arbitrary
            high = min(high, usual_high)
        if not variable.is_integer():
            return low, high
        if math.ceil(low) > math.floor(high):
            raise InputError(
                f"customize leaves no whole {variable.local_name} from {usual_low:g} to "
                f"{usual_high:g}; check the bounds that it puts on m.{row.name}"
            )
        return math.ceil(low), math.floor(high)

    # Other problems on the same model

    def _changed(self, **changes: object) -> Self:
        other = copy.copy(self)
        vars(other).update(changes, nlps={}, backends={})
        return other

    def minimising(self, objective: Quantity) -> Self:
        return self._changed(objective=objective)

    def under(self, rows: Iterable[Row]) -> Self:
        return self._changed(rows=list(rows))

    def within(self, ranges: Iterable[tuple[VarData, Range]]) -> Self:
        return self._changed(ranges=ComponentMap([*self.ranges.items(), *ranges]))

    def holding(self, values: Iterable[tuple[VarData, float]]) -> Self:
        return self.within((variable, (value, value)) for variable, value in values)

    def without(self, names: Collection[str]) -> Self:
        """Lift the limits and constraints of these names. A plain key lifts it for every buyer.

        With the chain's cap go all trade in permits and any user's rule on that trade.
        """
        lifted = set(names)
        kept = [row for row in self.rows if not {row.name, self.key_of(row)} & lifted]
        permits = free_permits(self.m)
        if not (permits and "carbon_cap" in lifted):
            return self.under(kept)
        untraded = self.holding((variable, 0.0) for variable in permits)
        return untraded.under(row for row in kept if not mentions(row, permits))

    # Questions about the rows and the variables

    def has(self, name: str) -> bool:
        return any(row.name == name for row in self.rows)

    def is_users(self, row: Row) -> bool:
        return row.name not in self.structure and row.name not in self.limits

    def key_of(self, row: Row) -> str:
        """The scenario's key for one of its limits, and otherwise the constraint's name."""
        return self.limits[row.name].key if row.name in self.limits else row.name

    def calendars(self) -> list[Limit]:
        """The calendars in force, as built. Each makes T follow from a buyer's whole decisions."""
        found = (self.limits[row.name] for row in self.rows if self.key_of(row) == CALENDAR)
        return [limit for limit in found if self.parts.is_unchanged(limit.constraint)]

    def range_of(self, variable: VarData) -> Range:
        """The values that a built-in variable may take."""
        return self.ranges.get(variable) or self.parts.bounds[variable]

    def has_rule_on(self, variables: Sequence[VarData]) -> bool:
        """Whether the user has bounded any of these variables, or put one in a constraint."""
        own = (row for row in self.rows + self.narrowed if row.name not in self.limits)
        return bool(variables) and any(mentions(row, variables) for row in own)

    @cached_property
    def redefined(self) -> list[str]:
        """The physical quantities, such as I_b, for which the user has written another formula."""
        parts = self.parts
        found = (block.component(symbol) for block in parts.every_block for symbol in _PHYSICAL)
        return [e.name for e in found if e in parts.formulas and not parts.is_unchanged(e)]

    def present_point(self, value: float = math.inf) -> Point:
        return Point(value, [(variable, variable.value) for variable in self.variables])


@contextmanager
def restricted(ranges: Iterable[tuple[VarData, Range]]) -> Iterator[None]:
    """Give variables these ranges for as long as a search runs. A range of one value fixes it."""
    before = []
    try:
        for variable, (low, high) in ranges:
            before.append((variable, variable.lower, variable.upper, variable.fixed))
            variable.fixed = low == high
            if variable.fixed:
                variable.set_value(low, skip_validation=True)
            else:
                variable.bounds = low, high
        yield
    finally:
        for variable, low, high, fixed in reversed(before):
            variable.bounds, variable.fixed = (low, high), fixed
