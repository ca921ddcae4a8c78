"""Exponentials and logarithms that stay accurate as the decay rate goes to 0.

Each function here has one version for every kind of number. Those for floats and arrays are below;
`search/intervals/functions.py` adds those for intervals.
"""

import math
from collections.abc import Callable
from functools import singledispatch

import numpy as np
from numpy.typing import NDArray

from carbonlot.equations.number import Number

Numeric = float | int | np.number | np.ndarray

_SERIES = [1 / math.factorial(k + 2) for k in range(33)]  # full precision for 0 <= x <= 5
_SMALL = 1e-3  # below this, five terms are exact and expm1(x) - x has lost three digits


def phi(x: Number) -> tuple[Number, Number]:
    """φ1(x) = (eˣ − 1)/x and φ2(x) = (eˣ − 1 − x)/x², for x ≥ 0.

    >>> [float(value) for value in phi(0.0)]
    [1.0, 0.5]
    """
    second = apply(x, phi2)
    return 1 + x * second, second


def undo_growth(theta: Number, y: Number) -> Number:
    """The time t at which t·φ1(θt) = y, that is ln(1 + θy)/θ."""
    return y * apply(theta * y, log_ratio)


@singledispatch
def apply(x: Number, function: Callable[..., Number], *others: Number) -> Number:
    """`function(x, *others)`. In a Pyomo model the call is kept whole, as one named part."""
    return function(x, *others)


def _series(x: Number, terms: int) -> Number:
    result: Number = _SERIES[terms - 1]
    for coefficient in reversed(_SERIES[: terms - 1]):
        result = coefficient + x * result
    return result


@singledispatch
def phi2(x: Number) -> Number:
    """A solver's expression cannot branch near 0, so it gets the power series throughout.

    Computed from eˣ, φ2 would lose its digits near 0. The series has full precision up to x = 5,
    which is why that is the `exact` formulation's domain.
    """
    return _series(x, len(_SERIES))


@phi2.register(Numeric)
def _phi2_of_numbers(x: NDArray[np.float64]) -> Number:
    if np.iscomplexobj(x):  # a derivative by the complex step needs every digit
        return _series(x, len(_SERIES))
    with np.errstate(all="ignore"):
        result = np.asarray(np.expm1(x), order="C")
        result -= x
        result /= x * x
    flat = np.ravel(x)
    (small,) = (flat < _SMALL).nonzero()
    if small.size:
        result.ravel()[small] = np.asarray(_series(flat[small], 5))
    return result[()]


@singledispatch
def log_ratio(x: Number) -> Number:
    """ln(1 + x)/x, for x ≥ 0."""
    from pyomo.environ import log

    return log(1 + x) / x


@log_ratio.register(Numeric)
def _log_ratio_of_numbers(x: NDArray[np.float64]) -> Number:
    x = x + 1e-300  # this changes no x but 0, and the ratio is exactly 1 there
    return np.log1p(x) / x


@singledispatch
def known_above(x: Number, floor: Number) -> Number:
    """Just x, which is known to be at least `floor` in every plan that can be run.

    An interval uses that knowledge to stay narrow. Other numbers have no use for it.
    """
    return x


@singledispatch
def also_equal_to(x: Number, other: Number) -> Number:
    """Just x, for which `other` is a second formula. An interval takes the narrower of the two."""
    return x
