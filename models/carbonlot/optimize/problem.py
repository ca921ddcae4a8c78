"""A scenario's model with the user's changes, and what those changes leave standing."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base import VarData
from pyomo.core.expr import DivisionExpression, ProductExpression, SumExpression, identify_variables

from carbonlot.errors import InputError
from carbonlot.model.customizing import Customize as Customize
from carbonlot.model.customizing import apply_customize, changes_without_effect, check_intact
from carbonlot.model.parts import parts_of
from carbonlot.model.program import state_program
from carbonlot.scenario import Scenario
from carbonlot.solvers.nlp import Quantity, Row, give_value, objective_of, range_of, rows_of

_PHYSICAL = ("R", "I_v", "L_v", "Q", "peak", "I_b", "L_b", "backlog", "lost_sales")


class Point(NamedTuple):
    """Values for the model's variables, and the objective there."""

    value: float  # infinite if the point is only a place to start from, and may not be feasible
    settings: list[tuple[VarData, float]]

    @property
    def is_feasible(self) -> bool:
        return math.isfinite(self.value)

    def value_of(self, variable: VarData) -> float:
        return next(value for other, value in reversed(self.settings) if other is variable)

    def load(self) -> None:
        for variable, value in self.settings:
            variable.set_value(value, skip_validation=True)


class Problem:
    """What the searches and studies need to know about a model that is no longer being changed."""

    def __init__(self, m: pyo.ConcreteModel, is_customized: bool = True) -> None:
        self.m, self.parts, self.is_customized = m, parts_of(m), is_customized
        parts = self.parts
        self.warnings = list(parts.scenario.warnings)
        if is_customized:
            check_intact(m)
            self.warnings += changes_without_effect(m)
        self.decisions = [variable for choice in parts.choices for variable in choice.values()]
        built_in = ComponentSet([*self.decisions, m.T, *parts.times.values()])
        self.variables = list(m.component_data_objects(pyo.Var))
        permits = ComponentSet([m.permits_bought, m.permits_sold])
        self.added = [v for v in self.variables if v not in built_in and v not in permits]
        for variable in self.added:
            give_value(variable)
        self.start = Point(math.inf, [(variable, variable.value) for variable in self.added])

        self.limits = {limit.name: limit for limit in parts.limits if limit.constraint is not None}
        shown = {limit.block.component(limit.key).name: name for name, limit in self.limits.items()}
        self.rows = [row._replace(name=shown.get(row.name, row.name)) for row in rows_of(m)]
        self.links = {constraint.name for constraint in parts.links}
        self.structure = self.links | {constraint.name for constraint in parts.domain}
        self.keeps_links = all(map(parts.is_unchanged, parts.links))
        self.keeps_domain = all(map(parts.is_unchanged, parts.domain))
        self.narrowed = list(self._narrowed())  # the user's own bounds on built-in variables
        self.ranges = ComponentMap((row.body, self._range(row)) for row in self.narrowed)

        # TC_E may have been made to stand for something else, such as emissions or profit.
        terms = ComponentSet(additive_terms(m.TC_E.expr))
        is_cost = m.TC_v in terms and m.TC_b in terms
        self.cost = m.TC_E.expr if is_cost else m.TC_v + m.TC_b + m.permit_cost
        objective = objective_of(m)
        self.minimises_cost = is_cost and objective is m.TC_E and objective.is_minimizing()

    @classmethod
    def of(cls, scenario: Scenario, customize: Customize | None = None) -> "Problem":
        m = state_program(scenario)
        if customize is not None:
            apply_customize(customize, m)
        return cls(m, is_customized=customize is not None)

    def _narrowed(self) -> Iterator[Row]:
        for variable, usual in self.parts.bounds.items():
            name, low, _, high = range_of(variable)
            if (low, high) != usual:
                own = [
                    None if end == was else end for end, was in zip((low, high), usual, strict=True)
                ]
                yield Row(name, own[0], variable, own[1])

    def _range(self, row: Row) -> tuple[float, float]:
        """A user's bounds. Those on a decision cannot widen what the scenario allows."""
        variable: VarData = row.body
        usual_low, usual_high = self.parts.bounds[variable]
        low = usual_low if row.lower is None else row.lower
        high = usual_high if row.upper is None else row.upper
        if not variable.is_integer():
            is_cycle = variable is self.m.T  # the only one whose usual upper bound is arbitrary
            return max(low, usual_low), high if is_cycle else min(high, usual_high)
        low, high = math.ceil(max(low, usual_low)), math.floor(min(high, usual_high))
        if low > high:
            raise InputError(
                f"customize leaves no whole {variable.local_name} from {usual_low:g} to "
                f"{usual_high:g}; check the bounds that it puts on m.{row.name}"
            )
        return low, high

    def range_of(self, variable: VarData) -> tuple[float, float]:
        """The values that a built-in variable may take."""
        return self.ranges.get(variable) or self.parts.bounds[variable]

    def key_of(self, row: Row) -> str:
        """The scenario's key for one of its limits, and otherwise the constraint's name."""
        return self.limits[row.name].key if row.name in self.limits else row.name

    def has_rule_on(self, variables: Sequence[VarData]) -> bool:
        """Whether the user has bounded any of these variables, or put one in a constraint."""
        own = (row for row in self.rows if row.name not in self.limits)
        bounded = any(variable in self.ranges for variable in variables)
        return bounded or (bool(variables) and any(mentions(row, variables) for row in own))

    @cached_property
    def redefined(self) -> list[str]:
        """The physical quantities, such as I_b, for which the user has written another formula."""
        blocks = ComponentSet([self.m, *self.parts.blocks])
        found = (block.component(symbol) for block in blocks for symbol in _PHYSICAL)
        return [
            e.name for e in found if e in self.parts.formulas and not self.parts.is_unchanged(e)
        ]

    def present_point(self, value: float = math.inf) -> Point:
        return Point(value, [(variable, variable.value) for variable in self.variables])


def additive_terms(expression: Quantity) -> Iterator[Quantity]:
    """The terms of a sum, less any positive number that multiplies or divides them."""
    if isinstance(expression, SumExpression):
        for term in expression.args:
            yield from additive_terms(term)
    elif isinstance(expression, ProductExpression) and _scaled(*expression.args) is not None:
        yield from additive_terms(_scaled(*expression.args))
    elif isinstance(expression, DivisionExpression) and _is_positive(expression.args[1]):
        yield from additive_terms(expression.args[0])
    else:
        yield expression


def mentions(row: Row, variables: Iterable[VarData]) -> bool:
    wanted = ComponentSet(variables)
    return any(variable in wanted for variable in identify_variables(row.body))


def _is_positive(factor: Quantity) -> bool:
    return not pyo.is_potentially_variable(factor) and pyo.value(factor) > 0


def _scaled(left: Quantity, right: Quantity) -> Quantity | None:
    for factor, other in ((left, right), (right, left)):
        if _is_positive(factor):
            return other
    return None
