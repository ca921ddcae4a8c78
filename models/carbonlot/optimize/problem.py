"""A scenario's model with the user's changes, and what those changes leave standing."""

import io
import logging
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.common.log import LoggingIntercept
from pyomo.core.base import VarData
from pyomo.core.expr import ProductExpression, SumExpression

from carbonlot.equations.buyer import decay_rate
from carbonlot.errors import InputError
from carbonlot.model.parts import level_of, parts_of
from carbonlot.model.program import state_program
from carbonlot.scenario import Scenario
from carbonlot.solvers.nlp import Quantity, Row, give_value, objective_of, range_of, rows_of

Customize = Callable[[pyo.ConcreteModel], object]

_PHYSICAL = ("R", "I_v", "L_v", "Q", "peak", "I_b", "L_b", "backlog", "lost_sales")


class Point(NamedTuple):
    """Values for the model's variables, and the objective there."""

    value: float  # infinite if the point is only a place to start from, and may not be feasible
    settings: list[tuple[VarData, float]]

    def value_of(self, variable: VarData) -> float:
        return next(value for other, value in reversed(self.settings) if other is variable)

    def load(self) -> None:
        for variable, value in self.settings:
            variable.set_value(value, skip_validation=True)


class Problem:
    """What the searches and studies need to know about a model that is no longer being changed."""

    def __init__(self, m: pyo.ConcreteModel) -> None:
        self.m, self.parts = m, parts_of(m)
        parts = self.parts
        _check_intact(m)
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
            _apply(customize, m)
        return cls(m)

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
            return low, high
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
    """The terms of a sum, less any positive number that multiplies them."""
    if isinstance(expression, SumExpression):
        for term in expression.args:
            yield from additive_terms(term)
    elif isinstance(expression, ProductExpression) and _scaled(*expression.args) is not None:
        yield from additive_terms(_scaled(*expression.args))
    else:
        yield expression


def _scaled(left: Quantity, right: Quantity) -> Quantity | None:
    for factor, other in ((left, right), (right, left)):
        if not pyo.is_potentially_variable(factor) and pyo.value(factor) > 0:
            return other
    return None


def _apply(customize: Customize, m: pyo.ConcreteModel) -> None:
    """Pyomo lets `m.name = ...` push out the component of that name, with only a warning."""
    if not callable(customize):
        raise InputError("customize must be a function that takes the Pyomo model")
    before = [(limit, limit.constraint) for limit in parts_of(m).limits]
    with LoggingIntercept(io.StringIO(), "pyomo.core", logging.WARNING) as log:
        customize(m)
    for limit, constraint in before:
        replaced = limit.block.component(limit.key) not in ComponentSet([None, constraint])
        if replaced and limit.key in log.getvalue():
            raise InputError(
                f"customize gives the name {limit.key} to a component of its own, which drops the "
                f"scenario's {limit.name} of {level_of(limit).value:g}; choose another "
                f"name, or lift the scenario's first with m.del_component({limit.key!r})"
            )
    _check_intact(m)
    if log.getvalue():
        logging.getLogger("pyomo.core").warning(log.getvalue().strip())


def _check_intact(m: pyo.ConcreteModel) -> None:
    parts = parts_of(m)
    for part in parts.own:
        if part.ctype is not pyo.Constraint and part.parent_block() is None:
            raise InputError(
                f"m.{part.local_name} is part of the model and has been replaced or deleted; give "
                "your own component another name, or change this one through .value or .expr"
            )
    for variable in parts.whole:
        if not variable.is_integer():
            raise InputError(
                f"m.{variable.name} must stay an integer; restrict it with bounds or constraints"
            )
    for p in parts.chain.buyers:
        for rate in (p.D, p.theta, decay_rate(p)):
            if not pyo.is_potentially_variable(rate) and pyo.value(rate) < 0:
                raise InputError(f"m.{rate} must be 0 or more; the equations hold for no other")
    if len(parts.blocks) > 1:
        for symbol in ("n", "Q", "D", "I_b", "L_b", "E_b"):
            if not parts.is_unchanged(m.component(symbol)):
                raise InputError(
                    f"with several buyers m.{symbol} only reports on them, and the ledger would "
                    f"not follow a change to it; change m.buyer[name].{symbol} instead"
                )
