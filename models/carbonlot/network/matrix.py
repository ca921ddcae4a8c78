"""A linear Pyomo model as arrays, so that it can be solved many times with other bounds.

    minimise  cost·x + constant
    such that least ≤ A·x ≤ most,   lower ≤ x ≤ upper,   x whole where `whole`

The arrays are read after `customize`, so a user's constraints, bounds and terms are in every solve
and in the last check. Each method gives a changed copy.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import ConstraintData, VarData
from pyomo.repn import generate_standard_repn
from scipy.sparse import csr_array, hstack

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.equations.limits import TIGHT
from carbonlot.errors import InputError

_LARGEST = 1e15  # HiGHS refuses a coefficient above this
_LINEAR_PARTS = {pyo.Block, pyo.Constraint, pyo.Expression, pyo.Objective, pyo.Var, pyo.Param}
_OTHER_PARTS = {pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Suffix}  # they state nothing


@dataclass(frozen=True)
class Matrix:
    variables: Sequence[VarData]
    constraints: Sequence[ConstraintData]
    cost: Floats
    constant: float
    A: csr_array
    least: Floats
    most: Floats
    lower: Floats
    upper: Floats
    whole: Mask

    def value(self, x: Floats) -> float:
        return float(self.cost @ x + self.constant)

    def rows_of(self, names: Iterable[str]) -> Rows:
        """The rows of the constraints with these names."""
        wanted = set(names)
        found = [row.parent_component().name in wanted for row in self.constraints]
        return np.flatnonzero(found)

    def holding(self, columns: Rows, values: Floats) -> Self:
        """With these variables fixed. A value outside a variable's bounds leaves no solution."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = np.maximum(lower[columns], values)
        upper[columns] = np.minimum(upper[columns], values)
        return replace(self, lower=lower, upper=upper)

    def relaxing(self, columns: Rows) -> Self:
        """With fractions allowed for these variables."""
        whole = self.whole.copy()
        whole[columns] = False
        return replace(self, whole=whole)

    def widening(self, rows: Rows, by: Floats | float = np.inf) -> Self:
        """With more room on both sides of these rows. By default they no longer count."""
        room = np.zeros(len(self.most))
        room[rows] = by
        return replace(self, least=self.least - room, most=self.most + room)

    def elastic(self, groups: Sequence[Rows]) -> Self:
        """The problem of breaking these rows as little as can be.

        Each group of rows shares two new variables, by which it may be over and under. They stand
        last, and each costs the inverse of its rows' size, so that a tonne weighs like an hour.
        """
        rows = np.concatenate(groups)
        group = np.repeat(np.arange(len(groups)), [len(rows) for rows in groups])
        over = csr_array((np.ones(len(rows)), (rows, group)), shape=(len(self.most), len(groups)))
        weights = np.tile([1 / self._sizes()[rows].max(initial=1) for rows in groups], 2)
        return replace(
            self,
            cost=np.append(np.zeros_like(self.cost), weights),
            constant=0.0,
            A=csr_array(hstack([self.A, -over, over])),
            lower=np.append(self.lower, np.zeros_like(weights)),
            upper=np.append(self.upper, np.full_like(weights, np.inf)),
            whole=np.append(self.whole, np.zeros(len(weights), bool)),
        )

    def _sizes(self) -> Floats:
        bounds = np.nan_to_num([self.least, self.most], posinf=0, neginf=0)
        return np.asarray(np.maximum(1, np.abs(bounds).max(axis=0)))

    def excess(self, x: Floats) -> Floats:
        """How far each row is from holding at x, and 0 where it holds within `TIGHT`."""
        used = self.A @ x
        excess = np.maximum(used - self.most, self.least - used)
        return np.where(excess <= TIGHT * self._sizes(), 0.0, excess)

    def admits(self, x: Floats) -> bool:
        """Whether x keeps every constraint and bound, and is whole where it must be."""
        within = (x >= self.lower - TIGHT) & (x <= self.upper + TIGHT)
        is_whole = np.abs(x - x.round())[self.whole] <= TIGHT
        return bool(within.all() and is_whole.all() and not self.excess(x).any())

    def load(self, x: Floats) -> None:
        """Put x into the Pyomo model."""
        for variable, value in zip(self.variables, x.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)


def matrix_of(m: pyo.ConcreteModel) -> Matrix:
    """The variables keep the model's order. A fixed one becomes a free one between equal bounds."""
    _check_parts(m)
    variables = list(m.component_data_objects(pyo.Var))
    constraints = list(m.component_data_objects(pyo.Constraint, active=True))
    for variable in variables:
        if variable.fixed:
            lower, upper = _ends([variable.bounds])[:, 0]
            variable.bounds = max(lower, variable.value), min(upper, variable.value)
            variable.unfix()

    column = {id(variable): at for at, variable in enumerate(variables)}
    starts, columns, values, constants = [0], list[int](), list[float](), []
    for part, expression in [(m.TC_E, m.TC_E.expr), *((row, row.body) for row in constraints)]:
        terms = generate_standard_repn(expression, quadratic=False)
        if not terms.is_linear():
            raise InputError(f"m.{part.name} is not linear, as every part of a MILP must be")
        columns += [column[id(variable)] for variable in terms.linear_vars]
        values += terms.linear_coefs
        starts.append(len(columns))
        constants.append(terms.constant)
    rows = csr_array((np.array(values, float), columns, starts), (len(constants), len(variables)))
    if not (np.abs(rows.data) < _LARGEST).all():
        raise InputError(
            f"a cost or an amount in the model is above {_LARGEST:g}; check the units of "
            "deterioration_rate and production_rate, or count in larger units"
        )
    least, most = _ends([(row.lb, row.ub) for row in constraints]) - constants[1:]
    lower, upper = _ends([variable.bounds for variable in variables])
    whole = np.array([not variable.is_continuous() for variable in variables])
    cost = rows[[0]].toarray()[0]
    return Matrix(
        variables, constraints, cost, constants[0], rows[1:], least, most, lower, upper, whole
    )


def _ends(bounds: Sequence[tuple[float | None, float | None]]) -> Floats:
    """The lower ends, and the upper ones. Pyomo's None is infinite."""
    ends = np.array(bounds, float).reshape(-1, 2)
    return np.where(np.isnan(ends), [-np.inf, np.inf], ends).T


def _check_parts(m: pyo.ConcreteModel) -> None:
    """Refuse what would otherwise be passed over without a word."""
    for kind in m.collect_ctypes(active=True) - _LINEAR_PARTS - _OTHER_PARTS:
        raise InputError(
            f"the network's model cannot hold a {kind.__name__}; state it with linear constraints"
        )
    objectives = list(m.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or objectives[0] is not m.TC_E or not m.TC_E.is_minimizing():
        raise InputError("m.TC_E must stay the one objective, to minimise; add to m.TC_E.expr")
