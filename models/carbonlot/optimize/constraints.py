"""Measuring constraints: by how much a point breaks each, as a share of the constraint's size.

A row's size is that of its bound. Where that is 0, as in `supply − need ≥ 0`, it is the size of the
terms that are meant to cancel.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core import expr as ex
from pyomo.core.base import ExpressionData, VarData

from carbonlot.arrays import Floats
from carbonlot.solvers.named import Named
from carbonlot.solvers.nlp import Quantity, Row
from carbonlot.solvers.tape import Changes, Tape

# A point of a search counts as feasible if it breaks no constraint by more than these shares.
INEQUALITY_TOLERANCE, EQUATION_TOLERANCE = 1e-11, 1e-9
# The size given to a row of whole numbers alone, as a share of its bound. It leaves the tolerances
# above rounding, and below 1 for any bound up to 1e10.
_WHOLE_ROW_SIZE = 1e-4


class Measured(NamedTuple):
    """Each entry is a float, or an array with a value for each point."""

    others: list[Floats]
    violations: list[Floats]  # not above 0 where the row holds


class Constraints:
    """Rows on a tape, after any `others`, such as the objective, that are wanted with them."""

    def __init__(
        self, rows: Sequence[Row], others: Sequence[Quantity] = (), definitions: Changes = ()
    ) -> None:
        self.rows, self._count = rows, len(others)
        self.ends = [(_end(row.lower, -np.inf), _end(row.upper, np.inf)) for row in rows]
        self._terms = [
            _terms(row.body) if 0 in ends else [] for row, ends in zip(rows, self.ends, strict=True)
        ]
        terms = (term for terms in self._terms for term in terms)
        self.tape = Tape([*others, *(row.body for row in rows), *terms], definitions)

    @np.errstate(all="ignore")
    def measure(self, changes: Changes = ()) -> Measured:
        """At the model's present values, but for `changes`."""
        values = iter(self.tape.evaluate(changes))
        others = [next(values) for _ in range(self._count)]
        bodies, violations = [next(values) for _ in self.rows], []
        for body, (lower, upper), terms in zip(bodies, self.ends, self._terms, strict=True):
            cancelling = sum(abs(next(values)) for _ in terms) + 1e-300
            violation = np.asarray(-np.inf)
            for sign, end in ((-1, lower), (1, upper)):
                if np.isfinite(end):
                    excess = sign * (body - end) / (abs(end) or cancelling)
                    violation = np.maximum(violation, excess)
            violations.append(violation)
        return Measured(others, violations)

    def feasible_values(self, changes: Changes) -> Floats:
        """The first of `others`, or infinity wherever a row is broken."""
        (objective, *_), violations = self.measure(changes)
        feasible = np.isfinite(objective)
        for violation, (lower, upper) in zip(violations, self.ends, strict=True):
            tolerance = EQUATION_TOLERANCE if lower == upper else INEQUALITY_TOLERANCE
            feasible = feasible & (violation <= tolerance)
        return np.where(feasible, objective, np.inf)


def _end(bound: Quantity | None, default: float) -> float:
    return default if bound is None else float(pyo.value(bound))


def _terms(body: Quantity) -> Sequence[Quantity]:
    while isinstance(body, ex.NumericValue) and body.is_named_expression_type():
        body = body.expr
    return body.args if isinstance(body, ex.SumExpression) else [body]


def linear_terms(expression: Quantity, weight: Quantity = 1) -> Iterator[tuple[Quantity, Quantity]]:
    """An expression as Σ weight × term. The model's own, such as TC_v, are left whole."""
    varies = pyo.is_potentially_variable
    if isinstance(expression, ExpressionData) and not isinstance(expression, Named):
        yield from linear_terms(expression.expr, weight)
    elif isinstance(expression, ex.DivisionExpression) and not varies(expression.args[1]):
        yield from linear_terms(expression.args[0], weight / expression.args[1])
    elif isinstance(expression, ex.SumExpression):
        for term in expression.args:
            yield from linear_terms(term, weight)
    elif isinstance(expression, ex.NegationExpression):
        yield from linear_terms(expression.args[0], -weight)
    elif isinstance(expression, ex.ProductExpression) and not all(map(varies, expression.args)):
        factor, term = sorted(expression.args, key=varies)
        yield from linear_terms(term, weight * factor)
    else:
        yield weight, expression


def without_big_constants(row: Row) -> list[Row]:
    """The row with its constants, its whole-number terms and its bound gathered into one term.

    In `T + M·z ≤ 0.05 + M`, a tolerance that is a share of the bound would let T pass 0.05 by far.
    Written as `T + (M·z − 0.05 − M) ≤ 0`, the big numbers cancel once z is whole, and the row is
    judged, and scaled for the solver, by what is left.
    """
    whole: list[Quantity] = []
    others: list[Quantity] = []
    for weight, term in linear_terms(row.body):
        is_whole = all(v.is_integer() for v in ex.identify_variables(term, include_fixed=False))
        (whole if is_whole else others).append(weight * term)
    if not whole:
        return [row]

    def side(bound: Quantity, has_lower: bool, has_upper: bool) -> Row:
        gathered = Named(expr=sum(whole) - bound)
        gathered.construct()
        size = 0.0 if others else _WHOLE_ROW_SIZE * (abs(pyo.value(bound)) or 1)
        body = sum(others) + gathered + size
        return Row(row.name, size if has_lower else None, body, size if has_upper else None)

    if _end(row.lower, -np.inf) == _end(row.upper, np.inf):
        return [side(row.lower, True, True)]
    sides = [(row.lower, True, False), (row.upper, False, True)]
    return [side(*each) for each in sides if each[0] is not None]


def mentions(row: Row, variables: Iterable[VarData]) -> bool:
    wanted = ComponentSet(variables)
    return any(variable in wanted for variable in ex.identify_variables(row.body))
