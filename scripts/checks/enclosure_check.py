"""Check the intervals against mpmath, over the whole range of floats.

    python scripts/checks/enclosure_check.py --formulas 20000

Each formula is a seeded composition of every operation that an enclosure has. Its boxes have ends
of both signs from 5e-324 to 1.8e308, with zeros and infinities, and widths down to one float. At
points in each box, mpmath's value, which can neither overflow nor underflow, must keep both of the
enclosure's promises.
"""

import argparse
import math
import operator
import random
import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import mpmath
import numpy as np
from numpy.typing import NDArray

from carbonlot.equations.phi import log_ratio, phi2
from carbonlot.search.intervals import FUNCTIONS, Enclosure

BITS = 2400  # a sum of the largest float and the smallest is exact
BOXES = 6
LARGEST = sys.float_info.max
SPECIAL = [0.0, -0.0, 5e-324, 2.3e-308, 1e-160, 1.0, 709.0, 711.0, 746.0, 1e154, 1e200, LARGEST]
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
POWERS = [0, 1, 2, 3, 4, 7, -1, -2, -3, 0.5, 1.7, -0.3]
OPERATIONS = [
    *ARITHMETIC,
    *(f"{sign} constant" for sign in ARITHMETIC),
    *(f"constant {sign}" for sign in ARITHMETIC),
    *("* column", "negative", "power", "exponent", "both powers", "long sum", "phi2", "log_ratio"),
    *FUNCTIONS,
]

Value = Any  # an Enclosure, or a number of mpmath, which has no annotations


class Formula(NamedTuple):
    words: str
    enclose: Callable[[Value, Value], Value]
    exactly: Callable[[Value, Value], Value]


def any_float(rng: random.Random) -> float:
    kind = rng.random()
    if kind < 0.2:
        size = rng.choice(SPECIAL)
    elif kind < 0.6:
        size = 10 ** rng.uniform(-323, 308)
    else:
        size = 10 ** rng.uniform(-3, 3)
    return size if rng.random() < 0.65 else -size


def any_range(rng: random.Random) -> list[float]:
    one, kind = any_float(rng), rng.random()
    if kind < 0.05:
        other = rng.choice([-math.inf, math.inf])
    elif kind < 0.1:
        other = rng.choice([one, math.nextafter(one, 0)])
    elif kind < 0.35:
        other = any_float(rng)
    else:
        other = one * (1 - 10 ** -rng.uniform(0, rng.choice([1, 16])))
    return sorted([one, other])


def real(function: Callable[..., Value], *arguments: Value) -> Value:
    """The function's value. An ArithmeticError says that it has none, or none to be had."""
    value = function(*arguments)
    if not isinstance(value, mpmath.mpf) or not mpmath.isfinite(value):
        raise ArithmeticError
    if value and abs(mpmath.mag(value)) > 20_000:
        raise ArithmeticError
    return value


def exact_function(name: str, x: Value) -> Value:
    if name in ("exp", "sinh", "cosh", "phi2") and abs(x) > 1e4:
        raise ArithmeticError
    if name in ("sin", "cos", "tan") and abs(x) > LARGEST:
        raise ArithmeticError
    if name in ("phi2", "log_ratio") and x < 0:  # the model never asks for these
        raise ArithmeticError
    if name == "phi2":
        return mpmath.mpf(0.5) + x / 6 if x < 1e-100 else (mpmath.expm1(x) - x) / x**2
    if name == "log_ratio":
        return mpmath.log1p(x) / x if x else mpmath.mpf(1)
    if name == "tanh" and abs(x) > 1e4:
        return mpmath.sign(x)
    return real(getattr(mpmath, name), x)


def exact_power(base: Value, power: Value) -> Value:
    if abs(power) > 1e6:
        raise ArithmeticError
    return real(mpmath.power, base, power)


def formula(rng: random.Random, depth: int, operation: str | None = None) -> Formula:
    if depth == 0:
        if rng.random() < 0.6:
            return Formula("x", lambda x, y: x, lambda x, y: x)
        return Formula("y", lambda x, y: y, lambda x, y: y)
    name = operation or rng.choice(OPERATIONS + 4 * list(ARITHMETIC))
    a, b = formula(rng, depth - 1), formula(rng, rng.randrange(depth))
    c = rng.choice(POWERS) if name == "power" else any_float(rng)
    of_intervals, of_reals = _operation(name, c)
    return Formula(
        f"[{name}]({a.words}, {b.words}, {c!r})",
        lambda x, y: of_intervals(a.enclose(x, y), b.enclose(x, y)),
        lambda x, y: real(of_reals, a.exactly(x, y), b.exactly(x, y)),
    )


def _operation(name: str, c: float) -> tuple[Callable[..., Value], Callable[..., Value]]:
    """The operation on two enclosures, and on two real numbers. It may use the constant c."""
    if name in ARITHMETIC:
        return ARITHMETIC[name], ARITHMETIC[name]
    if name in FUNCTIONS or name in ("phi2", "log_ratio"):
        function: Value = {"phi2": phi2, "log_ratio": log_ratio, **FUNCTIONS}[name]
        return lambda a, b: function(a), lambda a, b: exact_function(name, a)
    if name == "* column":
        return lambda a, b: a * np.full(BOXES, c), lambda a, b: a * c
    if name == "power":
        return lambda a, b: a**c, lambda a, b: exact_power(a, c)
    if name == "exponent":
        return lambda a, b: abs(c) ** a, lambda a, b: exact_power(abs(c), a)
    if name == "both powers":
        return operator.pow, exact_power

    def same(a: Value, b: Value) -> Value:
        if name == "negative":
            return -a
        if name == "long sum":
            return sum((b * (0.1 * k) for k in range(1, 60)), a)
        if name.endswith("constant"):
            return ARITHMETIC[name[0]](a, c)
        return ARITHMETIC[name[-1]](c, a)

    return same, same


def points(rng: random.Random, low: float, high: float) -> Iterator[float]:
    low, high = max(low, -LARGEST), min(high, LARGEST)
    share = rng.random()
    inside = [low / 2 + high / 2, (1 - share) * low + share * high, any_float(rng), 0.0]
    for point in (low, high, *inside):
        yield min(max(point, low), high)


def breach(found: Enclosure, box: int, epsilon: list[Value], value: Value) -> str | None:
    """Which promise the value breaks. An end or an error that is NaN promises nothing."""
    low, high = (float(end[box]) for end in found.range)
    if value < low or value > high:
        return f"outside [{low!r}, {high!r}]"
    centre, slopes, errors = found.centre[box], found.slopes[:, box], found.errors[:, box]
    if np.isfinite([centre, *slopes, *errors]).all():
        line = float(centre) + mpmath.fdot(slopes.tolist(), epsilon)
        if abs(value - line) > mpmath.fsum(errors.tolist()):
            return f"off the line {mpmath.nstr(line, 20)} by more than {errors.sum()!r}"
    return None


class Outcome(NamedTuple):
    checked: int  # points with a real value, in a box whose enclosure has two finite ends
    misses: list[str]


@np.errstate(all="ignore")
@mpmath.workprec(BITS)
def check(seed: int, depth: int, operation: str | None = None) -> Outcome:
    rng = random.Random(f"{seed} {depth} {operation}")
    chosen = formula(rng, depth, operation)
    ends: NDArray[np.float64] = np.array([[any_range(rng) for _ in range(BOXES)] for _ in "xy"])
    found = chosen.enclose(*Enclosure.of_variables(ends[:, :, 0].copy(), ends[:, :, 1].copy()))
    checked, misses = 0, []
    for box in range(BOXES):
        ranges = ends[:, box].tolist()
        xs, ys = (list(points(rng, *limits)) for limits in ranges)
        rng.shuffle(ys)
        for point in zip(xs, ys, strict=True):
            exact = [mpmath.mpf(coordinate) for coordinate in point]
            try:
                value = chosen.exactly(*exact)
            except ArithmeticError:
                continue
            epsilon = [
                (2 * at - low - high) / (mpmath.mpf(high) - low) if low < high else 0
                for at, (low, high) in zip(exact, ranges, strict=True)
            ]
            checked += bool(np.isfinite([end[box] for end in found.range]).all())
            if how := breach(found, box, epsilon, value):
                shown = mpmath.nstr(value, 20)
                misses.append(f"seed {seed}: {chosen.words} at {point} in {ranges}: {shown} {how}")
    return Outcome(checked, misses)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--formulas", type=int, default=2000)
    count = parser.parse_args().formulas
    outcomes = [check(seed, 1 + seed % 4) for seed in range(count)]
    misses = [outcome.misses[0] for outcome in outcomes if outcome.misses]
    print(*misses[:10], sep="\n")
    checked = sum(outcome.checked for outcome in outcomes)
    print(f"{count:,} formulas, {checked:,} values in finite enclosures, {len(misses)} misses")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
