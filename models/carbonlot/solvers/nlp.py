"""A Pyomo model as a solver sees it: an objective, rows and free variables, with their scales."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from carbonlot.errors import InputError, SolverError
from carbonlot.solvers.tape import Tape

Floats = NDArray[np.float64]

BROKEN = 1e-7  # a row that is out by this share of its size is not satisfied
_PLAIN_COMPONENTS = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}
_COMPLEX_STEP = 1e-40


class Row(NamedTuple):
    """lower <= body <= upper. A bound may be None, or may hold mutable parameters."""

    name: str
    lower: Any
    body: Any
    upper: Any


class Scales(NamedTuple):
    """Typical sizes. Divided by these, a problem looks the same in any currency or unit."""

    objective: float
    rows: Floats
    variables: Floats


def constraints_of(model: Any) -> list[Any]:
    return list(model.component_data_objects(pyo.Constraint, active=True))


def rows_of(model: Any) -> list[Row]:
    for part in model.component_objects(active=True):
        if hasattr(part, "deactivate") and part.ctype not in _PLAIN_COMPONENTS:
            raise SolverError(
                f"carbonlot cannot pass on {part.name}, a {part.ctype.__name__}; write it as "
                "ordinary constraints, or solve the model of build_model with a solver that "
                "takes it and call read_plan"
            )
    return [Row(c.name, *c.to_bounded_expression()) for c in constraints_of(model)]


def range_of(variable: Any) -> Row:
    """A variable's bounds, or its value if it is fixed, as a row."""
    low, high = (variable.value, variable.value) if variable.fixed else variable.bounds
    return Row(variable.name, low, variable, high)


def objective_of(model: Any) -> Any:
    """The active objective."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"the model has {len(objectives)} active objectives and needs exactly one; "
            "to add a cost, write m.TC_E.expr += ..."
        )
    return objectives[0]


def to_minimise(model: Any) -> Any:
    objective = objective_of(model)
    return objective.expr if objective.is_minimizing() else -objective.expr


def give_value(variable: Any) -> None:
    """Give a variable a value that its bounds and domain allow, near its own or else near 1."""
    if variable.fixed:
        if variable.value is None:
            raise InputError(f"{variable.name} is fixed but has no value; give it one")
        return
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError(
            f"the domain of {variable.name} is neither a range nor a run of whole numbers; "
            "write its choices with integer variables and constraints"
        )
    (lower,), (upper,) = _ends([variable.bounds])
    start = variable.value
    if start is None:
        start = min((lower + upper) / 2, 1) if np.isfinite([lower, upper]).all() else 1
    if variable.is_integer():
        start, lower, upper = round(start), np.ceil(lower), np.floor(upper)
    if lower > upper:
        raise InputError(f"the bounds of {variable.name} leave it no value; widen them")
    variable.set_value(float(np.clip(start, lower, upper)), skip_validation=True)


def _ends(pairs: Sequence[tuple[Any, Any]]) -> tuple[Floats, Floats]:
    lower = [-np.inf if low is None else pyo.value(low) for low, _ in pairs]
    upper = [np.inf if high is None else pyo.value(high) for _, high in pairs]
    return np.array(lower, dtype=float), np.array(upper, dtype=float)


class Nlp:
    """Which variables are free is settled when this is made; values and bounds are read live."""

    def __init__(self, objective: Any, rows: Sequence[Row]) -> None:
        self.objective, self.rows = objective, list(rows)
        self.tape = Tape([objective, *(row.body for row in rows)])
        self.is_free = [leaf.is_variable_type() and not leaf.fixed for leaf in self.tape.leaves]
        self.variables = [v for v, free in zip(self.tape.leaves, self.is_free, strict=True) if free]
        self.discrete = np.array([not v.is_continuous() for v in self.variables], dtype=bool)
        self.integers = list(compress(self.variables, self.discrete))
        for variable in self.variables:
            if variable.value is None:
                give_value(variable)
        self._known: tuple[list[float], tuple[Floats, Floats]] | None = None

    @classmethod
    def of(cls, model: Any) -> "Nlp":
        return cls(to_minimise(model), rows_of(model))

    def point(self) -> Floats:
        return np.array([variable.value for variable in self.variables], dtype=float)

    def move_to(self, point: Floats) -> None:
        for variable, value in zip(self.variables, point, strict=True):
            variable.set_value(float(value), skip_validation=True)

    def step_off_zero(self) -> None:
        """Move variables just off a lower bound of 0, where a root has no slope to scale by."""
        for variable in self.variables:
            if variable.value == 0 == variable.lb and variable.is_continuous():
                variable.value = 1e-3 if variable.ub is None else 1e-6 * variable.ub

    def variable_bounds(self) -> tuple[Floats, Floats]:
        return _ends([variable.bounds for variable in self.variables])

    def row_bounds(self) -> tuple[Floats, Floats]:
        return _ends([(row.lower, row.upper) for row in self.rows])

    def values(self) -> Floats:
        """The objective, then each row's body."""
        return self.jacobian()[0]

    def jacobian(self) -> tuple[Floats, Floats]:
        """`values`, and their derivatives to full precision by the complex step."""
        here = [leaf.value for leaf in self.tape.leaves]
        if self._known is None or self._known[0] != here:
            count = len(self.variables)
            probes = self.point()[:, None] + 1j * _COMPLEX_STEP * np.eye(count, count + 1)
            outputs = self.tape.evaluate(list(zip(self.variables, probes, strict=True)))
            table = np.array([output + np.zeros(count + 1, dtype=complex) for output in outputs])
            values = np.where(table[:, -1].imag == 0, table[:, -1].real, np.nan)  # log(-1), say
            self._known = here, (values, table[:, :-1].imag / _COMPLEX_STEP)
        return self._known[1]

    def scales(self) -> Scales:
        """Sizes at the present point."""
        values, slopes, bounds = (
            np.where(np.isfinite(a), np.abs(a), 0) for a in (*self.jacobian(), self.row_bounds())
        )
        values[1:] = np.maximum(values[1:], bounds.max(axis=0))
        x = np.abs(self.point())
        # A variable at or near 0 has no size of its own. It takes a hundredth of the step that
        # would change some row or the objective by the whole of its size.
        with np.errstate(all="ignore"):
            extents = np.maximum(values, slopes @ x)
            reach = extents[:, None] / slopes
        lower, upper = self.variable_bounds()
        reach = np.fmin(np.where(reach > 0, reach, np.inf).min(axis=0), 10 * (upper - lower))
        variables = np.maximum(x, np.where(np.isfinite(reach), reach / 100, 0))
        # A slope also vanishes at an optimum. There, such a step overshoots everything.
        for j in np.flatnonzero((x > 0) & (variables > 100 * x)):
            stepped = self.tape.evaluate([(self.variables[j], self.point()[j] + variables[j])])
            if not (np.abs(stepped - self.values()) <= extents).all():
                variables[j] = x[j]
        variables[variables == 0] = 1
        swings = slopes @ variables
        swings[0] /= 100  # the objective's own size matters more than its cancelling parts
        sizes = np.maximum(values, swings)
        sizes[sizes == 0] = 1
        variables[self.discrete] = 1
        return Scales(float(sizes[0]), sizes[1:], variables)

    def excess(self, scales: Scales) -> Floats:
        """By how much each row is broken, as a share of its size; negative where it is slack."""
        body, (lower, upper) = self.values()[1:], self.row_bounds()
        return np.nan_to_num(np.maximum(lower - body, body - upper) / scales.rows, nan=np.inf)


@contextmanager
def integers_fixed(nlp: Nlp) -> Iterator[Nlp]:
    """The continuous problem that is left with each integer held at its nearest whole value."""
    for variable in nlp.integers:
        variable.fix(round(variable.value), skip_validation=True)
    try:
        yield Nlp(nlp.objective, nlp.rows)
    finally:
        for variable in nlp.integers:
            variable.unfix()
