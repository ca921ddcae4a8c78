"""Exponentials and logarithms that stay accurate as the decay rate goes to 0."""

import math
from typing import Any

import numpy as np

_SERIES = [1 / math.factorial(k + 2) for k in range(33)]  # full precision for 0 <= x <= 5
_SMALL = 1e-3  # below this, five terms are exact and expm1(x) - x has lost three digits


def _is_number(x: Any) -> bool:
    return isinstance(x, float | int | np.ndarray | np.number)


def _series(x: Any, terms: int) -> Any:
    total = _SERIES[terms - 1]
    for coefficient in reversed(_SERIES[: terms - 1]):
        total = coefficient + x * total
    return total


def phi(x: Any) -> tuple[Any, Any]:
    """φ1(x) = (eˣ − 1)/x and φ2(x) = (eˣ − 1 − x)/x², for x ≥ 0.

    A Pyomo expression cannot branch near 0, so it gets the power series throughout.

    >>> [float(value) for value in phi(0.0)]
    [1.0, 0.5]
    """
    if _is_number(x):
        with np.errstate(all="ignore"):
            phi2 = np.asarray((np.expm1(x) - x) / (x * x), order="C")
        flat = np.ravel(x)
        (small,) = (flat < _SMALL).nonzero()
        if small.size:
            phi2.ravel()[small] = _series(flat[small], 5)
    else:
        phi2 = _series(x, len(_SERIES))
    return 1 + x * phi2, phi2


def undo_growth(theta: Any, y: Any) -> Any:
    """The time t at which t·φ1(θt) = y, that is ln(1 + θy)/θ. For numbers only."""
    x = np.maximum(theta * y, 1e-300)  # ln(1 + x)/x is exactly 1 there
    return y * (np.log1p(x) / x)


def log(x: Any) -> Any:
    if _is_number(x):
        return np.log(x)
    from pyomo.environ import log as symbolic_log

    return symbolic_log(x)
