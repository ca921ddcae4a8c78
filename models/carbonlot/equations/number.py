"""What the equations compute with."""

import math
from collections.abc import Iterable
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Protocol, SupportsFloat, cast

SHORTEST_CYCLE = 1e-8  # years; keeps every 1/T finite


class Number(Protocol):
    """Anything with arithmetic: a float, an array, an interval or a Pyomo expression.

    The other operand is `Any` because each of those libraries declares its own set of operands.
    """

    def __add__(self, other: Any, /) -> "Number": ...
    def __sub__(self, other: Any, /) -> "Number": ...
    def __mul__(self, other: Any, /) -> "Number": ...
    def __truediv__(self, other: Any, /) -> "Number": ...
    def __radd__(self, other: float, /) -> "Number": ...
    def __rsub__(self, other: float, /) -> "Number": ...
    def __rmul__(self, other: float, /) -> "Number": ...
    def __rtruediv__(self, other: float, /) -> "Number": ...
    def __pow__(self, other: float, /) -> "Number": ...


class Inputs(SimpleNamespace):
    """The inputs by symbol: `p.D`, `p.theta`. One that is not set is NaN."""

    if TYPE_CHECKING:

        def __getattribute__(self, symbol: str) -> Number: ...


def is_absent(value: Number) -> bool:
    """Whether an input is not set at all. A catalogue's column is present even if it has gaps."""
    return isinstance(value, float) and math.isnan(value)


def is_zero(value: Number) -> bool:
    """Whether a value is the plain number 0, and so can never be anything else."""
    return isinstance(value, float | int) and value == 0


def or_else(value: Number, default: Number) -> Number:
    """`value` where it is set, and `default` where it is not."""
    if is_absent(value):
        return default
    if getattr(value, "ndim", 0):
        import numpy as np  # only a catalogue has columns, and checking a scenario needs no NumPy

        column = np.asarray(value)
        return cast(Number, np.where(np.isnan(column), np.asarray(default), column))
    return value


def to_float(value: Number) -> float:
    """A value that the caller knows to be a single plain number."""
    return float(cast(SupportsFloat, value))


def total(values: Iterable[Number]) -> Number:
    """The sum. Unlike `sum`, it adds no 0 in front, which would cost a pass over an array."""
    terms = list(values)
    if len(terms) > 50:  # Pyomo nests a sum of parameters, one level a term, too deep to walk
        half = len(terms) // 2
        return total(terms[:half]) + total(terms[half:])
    result = terms[0] if terms else 0.0
    for term in terms[1:]:
        result = result + term
    return result


def smaller(one: Number, other: Number) -> Number:
    """The smaller of two numbers or columns, passing over one that is not set."""
    if is_absent(one) or is_absent(other):
        return other if is_absent(one) else one
    import numpy as np

    return cast(Number, np.fmin(np.asarray(one), np.asarray(other)))
