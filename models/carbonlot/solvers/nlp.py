"""A Pyomo model as a solver sees it: an objective, rows and free variables, with their scales."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import compress
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.core.base import ConstraintData, ObjectiveData, VarData
from pyomo.core.expr import NumericValue, identify_variables

from carbonlot.arrays import Floats
from carbonlot.errors import InputError, SolverError
from carbonlot.solvers.tape import Tape, is_smooth

Quantity: TypeAlias = NumericValue | float  # a Pyomo expression, or a plain number
Number = TypeVar("Number", np.float64, np.complex128)

BROKEN = 1e-7  # a row that is out by this share of its size is not satisfied
_PLAIN_COMPONENTS = {pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix}
_COMPLEX_STEP = 1e-40


class Row(NamedTuple):
    """lower <= body <= upper. A bound may be None, or may hold mutable parameters."""

    name: str
    lower: Quantity | None
    body: Quantity
    upper: Quantity | None


class Scales(NamedTuple):
    """Typical sizes. Divided by these, a problem looks the same in any currency or unit."""

    objective: float
    rows: Floats
    variables: Floats


def constraints_of(model: pyo.ConcreteModel) -> list[ConstraintData]:
    return list(model.component_data_objects(pyo.Constraint, active=True))


def rows_of(model: pyo.ConcreteModel) -> list[Row]:
    for part in model.component_objects(active=True):
        if hasattr(part, "deactivate") and part.ctype not in _PLAIN_COMPONENTS:
            raise SolverError(
                f"carbonlot cannot pass on {part.name}, a {part.ctype.__name__}; write it as "
                "ordinary constraints, or solve the model of build_model with a solver that "
                "takes it and call read_plan"
            )
    return [Row(c.name, *c.to_bounded_expression()) for c in constraints_of(model)]


def range_of(variable: VarData) -> Row:
    """A variable's bounds, or its value if it is fixed, as a row."""
    low, high = (variable.value, variable.value) if variable.fixed else variable.bounds
    return Row(variable.name, low, variable, high)


def objective_of(model: pyo.ConcreteModel) -> ObjectiveData:
    """The active objective."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(
            f"the model has {len(objectives)} active objectives and needs exactly one; "
            "to add a cost, write m.TC_E.expr += ..."
        )
    return objectives[0]


def to_minimise(model: pyo.ConcreteModel) -> Quantity:
    objective = objective_of(model)
    return objective.expr if objective.is_minimizing() else -objective.expr


def give_value(variable: VarData) -> None:
    """Give a variable a value that its bounds and domain allow, near its own or else near 1."""
    if variable.fixed:
        if variable.value is None:
            raise InputError(f"{variable.name} is fixed but has no value; give it one")
        return
    _check_domain(variable)
    (lower,), (upper,) = _ends([variable.bounds])
    start = variable.value
    if start is None:
        start = min((lower + upper) / 2, 1) if np.isfinite([lower, upper]).all() else 1
    if variable.is_integer():
        start, lower, upper = round(start), np.ceil(lower), np.floor(upper)
    if lower > upper:
        raise InputError(f"the bounds of {variable.name} leave it no value; widen them")
    variable.set_value(float(np.clip(start, lower, upper)), skip_validation=True)


def _check_domain(variable: VarData) -> None:
    if not (variable.is_continuous() or variable.is_integer()):
        raise InputError(
            f"the domain of {variable.name} is neither a range nor a run of whole numbers; "
            "write its choices with integer variables and constraints"
        )


def has_free_variable(expression: Quantity) -> bool:
    return next(identify_variables(expression, include_fixed=False), None) is not None


def _ends(pairs: Sequence[tuple[Quantity | None, Quantity | None]]) -> tuple[Floats, Floats]:
    lower = [-np.inf if low is None else pyo.value(low) for low, _ in pairs]
    upper = [np.inf if high is None else pyo.value(high) for _, high in pairs]
    return np.array(lower, dtype=float), np.array(upper, dtype=float)


class Nlp:
    """Which variables are free is settled when this is made; values and bounds are read live."""

    def __init__(self, objective: Quantity, rows: Sequence[Row]) -> None:
        self.objective, self.rows = objective, list(rows)
        self.tape = Tape([objective, *(row.body for row in rows)])
        self.is_free = [leaf.is_variable_type() and not leaf.fixed for leaf in self.tape.leaves]
        self.variables = list(compress(self.tape.leaves, self.is_free))
        self.discrete = np.array([not v.is_continuous() for v in self.variables], dtype=bool)
        self.integers = list(compress(self.variables, self.discrete))
        for variable in self.variables:
            _check_domain(variable)
        for leaf in self.tape.leaves:
            if leaf.is_variable_type() and leaf.value is None:
                give_value(leaf)
        self.fast_jacobian: Callable[[Nlp], tuple[Floats, Floats]] | None = None  # from a solver
        self._scaled: tuple[Floats, Scales] | None = None

    @classmethod
    def of(cls, model: pyo.ConcreteModel) -> "Nlp":
        return cls(to_minimise(model), rows_of(model))

    @cached_property
    def fixed_parts(self) -> list[NumericValue]:
        """Parts such as abs(a parameter): not smooth, but only numbers as far as a solver cares."""
        functions = [step.node for step in self.tape.steps if step.arithmetic is None]
        return [node for node in functions if not (is_smooth(node) or has_free_variable(node))]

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
        return np.array(self.tape.evaluate(), dtype=float)

    def values_at(self, points: NDArray[Number]) -> NDArray[Number]:
        """`values` at many points in one run of the tape. Each point is a column."""
        outputs = self.tape.evaluate(list(zip(self.variables, points, strict=True)))
        zeros = np.zeros(points.shape[1], dtype=points.dtype)
        return np.array([output + zeros for output in outputs])

    def jacobian(self) -> tuple[Floats, Floats]:
        """`values`, and their derivatives with respect to the free variables."""
        found = self.fast_jacobian(self) if self.fast_jacobian else None
        # Where a slope is infinite, as a root's is at 0, it can spoil the others in its row.
        if found is not None and np.isfinite(found[1]).all():
            return found
        # The complex step: f(x + ih) = f(x) + ih·f'(x) to full precision, when h is tiny.
        count = len(self.variables)
        probes = self.point()[:, None] + 1j * _COMPLEX_STEP * np.eye(count, count + 1)
        table = self.values_at(probes)
        values = np.where(table[:, -1].imag == 0, table[:, -1].real, np.nan)  # log(-1), say
        return values, table[:, :-1].imag / _COMPLEX_STEP

    def scales(self) -> Scales:
        """Sizes at the present point."""
        values, slopes, bounds = (
            np.where(np.isfinite(a), np.abs(a), 0) for a in (*self.jacobian(), self.row_bounds())
        )
        values[1:] = np.maximum(values[1:], bounds.max(axis=0))
        variables = self._variable_sizes(values, slopes)
        swings = slopes @ variables
        swings[0] /= 100  # the objective's own size matters more than its cancelling parts
        sizes = np.maximum(values, swings)
        sizes[sizes == 0] = 1
        variables[self.discrete] = 1
        return Scales(float(sizes[0]), sizes[1:], variables)

    def recent_scales(self) -> Scales:
        """Scales need only be roughly right, so the last ones serve while nothing has doubled."""
        here = self.tape.present_values()
        if self._scaled is not None:
            there, scales = self._scaled
            if (np.abs(here - there) <= np.minimum(np.abs(here), np.abs(there))).all():
                return scales
        self._scaled = here, self.scales()
        return self._scaled[1]

    def natural_units(self) -> Scales:
        return Scales(1.0, np.ones(len(self.rows)), np.ones(len(self.variables)))

    def _variable_sizes(self, values: Floats, slopes: Floats) -> Floats:
        """Each variable's own size, unless it is at or near 0 and so has none.

        It then takes a hundredth of the step that would change some row, or the objective, by the
        whole of its size. `values` and `slopes` are the magnitudes of those of `jacobian`.
        """
        point, (lower, upper) = self.point(), self.variable_bounds()
        x = np.abs(point)
        x[self.discrete] = np.maximum(x[self.discrete], 1)  # a whole variable moves by 1 or more
        extents = np.maximum(values, slopes @ x)
        with np.errstate(all="ignore"):
            steps = extents[:, None] / slopes
        # A solver leaves a trace, such as 1e-12, where it means 0. A row that holds only traces,
        # such as flow <= 0 once a switch is off, says nothing about sizes.
        lost_in_a_row = (np.isfinite(steps) & (x < BROKEN * steps)).any(axis=0)
        traces = np.where(lost_in_a_row & (x < 1e-6) & (lower <= 0), x, 0)
        telling = extents > 2 * (slopes @ traces)
        step = np.fmin(steps[telling].min(axis=0, initial=np.inf), 10 * (upper - lower))
        sizes = np.maximum(x, np.where(np.isfinite(step), step / 100, 0))
        # A slope also vanishes at an optimum. There, such a step overshoots everything.
        doubtful = np.flatnonzero((x > 0) & (sizes > 100 * x))
        if doubtful.size:
            probes = point[:, None] + np.diag(sizes)[:, doubtful]
            changes = np.abs(self.values_at(probes) - self.values()[:, None])
            overshoots = doubtful[~(changes <= extents[:, None])[telling].all(axis=0)]
            sizes[overshoots] = x[overshoots]
        sizes[sizes == 0] = 1
        return sizes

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
