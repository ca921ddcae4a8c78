"""Enclosures of the model's own functions, and of those that users may write in Pyomo."""

from collections.abc import Callable

import numpy as np

from carbonlot.arrays import Floats
from carbonlot.equations.number import Number
from carbonlot.equations.phi import also_equal_to, known_above, log_ratio, phi2
from carbonlot.search.intervals.enclosure import Enclosure

# The closed form of φ2 loses three digits where it takes over from the series.
_PHI_ACCURACY = 2e-12


# φ2 rises and ln(1 + x)/x falls, and both are convex. In the model, x is never negative.
@phi2.register
def _phi2(x: Enclosure) -> Enclosure:
    return x.clipped(0.0).curve(lambda at: np.asarray(phi2(at)), _PHI_ACCURACY)


@log_ratio.register
def _log_ratio(x: Enclosure) -> Enclosure:
    return x.clipped(0.0).curve(lambda at: np.asarray(log_ratio(at)))


@known_above.register
def _known_above(x: Enclosure, floor: Number) -> Enclosure:
    return x.clipped(floor.range[0] if isinstance(floor, Enclosure) else np.asarray(floor))


@also_equal_to.register
def _also_equal_to(x: Enclosure, other: Number) -> Enclosure:
    if not isinstance(other, Enclosure):
        return x
    return other.where(other.errors.sum(axis=0) < x.errors.sum(axis=0), x)


def _s_shaped(x: Enclosure, function: Callable[[Floats], Floats]) -> Enclosure:
    """A monotone function that changes from convex to concave, or back, at 0."""
    low, high = x.range
    across = (low < 0) & (high > 0)
    curve = x.curve(function)
    curve.centre[across] = np.nan  # the ends still hold there, but the chord says nothing
    return x.only_within(curve.low, curve.high).where(across, curve)


def _sin(x: Enclosure) -> Enclosure:
    """The tangent at the centre, which a sine leaves by at most half the squared distance."""
    slope, ones = np.cos(x.centre), np.ones_like(x.centre)
    errors = np.abs(slope) * x.errors + x.spreads * x.radius / 2
    return Enclosure(-ones, ones, np.sin(x.centre), slope * x.slopes, errors).widened()


def _cos(x: Enclosure) -> Enclosure:
    return _sin(x + np.pi / 2)


def _exp(x: Enclosure) -> Enclosure:
    return x.curve(np.exp)


FUNCTIONS: dict[str, Callable[[Enclosure], Enclosure]] = {
    "exp": _exp,
    "log": lambda x: x.clipped(0.0).curve(np.log),
    "log10": lambda x: x.clipped(0.0).curve(np.log10),
    "sqrt": lambda x: x**0.5,
    "sin": _sin,
    "cos": _cos,
    "tan": lambda x: _sin(x) / _cos(x),
    "sinh": lambda x: _s_shaped(x, np.sinh),
    "cosh": lambda x: (_exp(x) + _exp(-x)) / 2,
    "tanh": lambda x: _s_shaped(x, np.tanh),
    "asin": lambda x: _s_shaped(x, np.arcsin),
    "acos": lambda x: _s_shaped(x, np.arccos),
    "atan": lambda x: _s_shaped(x, np.arctan),
    "asinh": lambda x: _s_shaped(x, np.arcsinh),
    "acosh": lambda x: x.clipped(1.0).curve(np.arccosh),
    "atanh": lambda x: _s_shaped(x, np.arctanh),
}
