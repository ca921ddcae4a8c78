"""Intervals with slopes: a number that stands for all the values of a formula over a box.

A box gives each variable a range. Write variable i as its middle plus ε_i times its half-width, so
that every ε_i runs from −1 to 1. An `Enclosure` makes two promises for every point of the box:

    low ≤ value ≤ high
    value = centre + Σ slopes[i]·ε_i ± Σ errors[i]

The first is plain interval arithmetic, and is the better one on a wide box. The second remembers
which way each variable pulls, so its error shrinks with the square of the box's width, and that is
what closes a gap of one in a million. Errors are kept by variable to show which one to split.
Rounding is no variable's doing, and is simply booked to the first.

Every field has one entry for each of many boxes. NaN means that nothing is known.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Floating point rounds each result by up to 1e-16 of its size. Every product and function widens
# its result by a hundred times that, which also covers the additions until the next one.
ROUNDING = 1e-14


class Enclosure:
    __array_ufunc__ = None  # makes NumPy leave `array * enclosure` to this class

    def __init__(
        self, low: Floats, high: Floats, centre: Floats, slopes: Floats, errors: Floats
    ) -> None:
        self.low, self.high, self.centre = low, high, centre
        self.slopes, self.errors = slopes, errors  # a line for each variable

    @classmethod
    def of_variables(cls, lower: Floats, upper: Floats) -> list["Enclosure"]:
        """The variables themselves. The arrays have a line for each, and a column for each box."""
        variables = []
        for i, (low, high) in enumerate(zip(lower, upper, strict=True)):
            slopes, errors = np.zeros((2, *lower.shape))
            slopes[i] = (high - low) / 2
            variables.append(cls(low, high, (low + high) / 2, slopes, errors).widened())
        return variables

    @cached_property
    def spreads(self) -> Floats:
        """How far each variable can move the value from `centre`."""
        return np.abs(self.slopes) + self.errors

    @cached_property
    def radius(self) -> Floats:
        return self.spreads.sum(axis=0)

    @cached_property
    def range(self) -> tuple[Floats, Floats]:
        """The least and the greatest value, by the better of the two promises."""
        low, high = self.centre - self.radius, self.centre + self.radius
        return np.fmax(self.low, low), np.fmin(self.high, high)

    def widened(self, share: float = ROUNDING) -> "Enclosure":
        """Make room for rounding. This changes a result that has just been made, in place."""
        low, high = share * np.abs(self.low), share * np.abs(self.high)
        self.low, self.high = self.low - low, self.high + high
        self.errors[0] += np.maximum(low, high)
        return self

    def clipped(self, least: Floats | float) -> "Enclosure":
        """The same value, given that it is at least `least` at every point that matters."""
        low, high = self.range
        return Enclosure(
            np.fmax(low, least), np.maximum(high, least), self.centre, self.slopes, self.errors
        )

    def where(self, chosen: NDArray[np.bool_], other: "Enclosure") -> "Enclosure":
        """Of two enclosures of one value: both ranges, with these slopes in the chosen boxes."""
        (low, high), (other_low, other_high) = self.range, other.range
        return Enclosure(
            np.fmax(low, other_low),
            np.fmin(high, other_high),
            np.where(chosen, self.centre, other.centre),
            np.where(chosen, self.slopes, other.slopes),
            np.where(chosen, self.errors, other.errors),
        )

    def __add__(self, other: "Enclosure | Floats | float") -> "Enclosure":
        if isinstance(other, Enclosure):
            return Enclosure(
                self.low + other.low,
                self.high + other.high,
                self.centre + other.centre,
                self.slopes + other.slopes,
                self.errors + other.errors,
            )
        rounding = ROUNDING * np.abs(other)
        low, high = self.low + (other - rounding), self.high + (other + rounding)
        errors = self.errors.copy()
        errors[0] += rounding
        return Enclosure(low, high, self.centre + other, self.slopes, errors)

    def __mul__(self, other: "Enclosure | Floats | float") -> "Enclosure":
        if isinstance(other, Enclosure):
            return self._product(other)
        low, high = other * self.low, other * self.high
        if isinstance(other, np.ndarray):
            low, high = np.minimum(low, high), np.maximum(low, high)
        elif other < 0:
            low, high = high, low
        elif other == 0:  # exactly 0, even where nothing is known of this value
            zeros = np.zeros_like(self.centre)
            return Enclosure(zeros, zeros, zeros, *np.zeros((2, *self.slopes.shape)))
        errors = np.abs(other) * self.errors
        return Enclosure(low, high, other * self.centre, other * self.slopes, errors)

    def _product(self, other: "Enclosure") -> "Enclosure":
        (a, b), (c, d) = self.range, other.range
        corners = np.array([a * c, a * d, b * c, b * d])
        low, high = corners.min(axis=0), corners.max(axis=0)
        if other is self:
            low = np.maximum(low, 0)

        # The product of the two moving parts is not linear, so it becomes error. Of that, each
        # term in ε_i² lies between 0 and its coefficient, so half of it can go to the centre.
        squares = self.slopes * other.slopes
        moving = self.spreads * other.radius + other.spreads * self.radius - np.abs(squares)
        errors = (
            moving / 2 + np.abs(self.centre) * other.errors + np.abs(other.centre) * self.errors
        )
        centre = self.centre * other.centre + squares.sum(axis=0) / 2
        slopes = self.centre * other.slopes + other.centre * self.slopes
        return Enclosure(low, high, centre, slopes, errors).widened()

    @cached_property
    def reciprocal(self) -> "Enclosure":
        low, high = self.range
        product = low * high
        product[product <= 0] = np.nan  # the range holds 0, so no line fits
        # The chord through the two ends lies at most `sag` beyond the curve.
        sag = (np.abs(low) ** -0.5 - np.abs(high) ** -0.5) ** 2
        centre = (low + high - self.centre) / product - np.copysign(sag / 2, low)
        # A range that only ends at 0 has an infinite reciprocal there, but on a known side.
        positive, negative = low >= 0, high <= 0
        least = np.where(negative, -1 / np.abs(high), np.where(positive, 1 / high, np.nan))
        most = np.where(positive, 1 / np.abs(low), np.where(negative, 1 / low, np.nan))
        return self._along(least, most, centre, -1 / product, sag / 2).widened()

    def curve(
        self, function: Callable[[Floats], Floats], accuracy: float = ROUNDING
    ) -> "Enclosure":
        """`function` of this value. Over each range it must be monotone, and convex or concave.

        Such a function is enclosed by its end points. It also keeps to one side of the chord
        between them, and strays from it by at most twice as much as it does in the middle.
        """
        low, high = self.range
        middle = (low + high) / 2
        first, centre, last = function(np.array([low, middle, high]))
        slope = (last - first) / (high - low + 1e-300)
        sag = np.abs((first + last) / 2 - centre)
        ends = np.minimum(first, last), np.maximum(first, last)
        centre = centre + slope * (self.centre - middle)
        return self._along(*ends, centre, slope, sag).widened(accuracy)

    def _along(
        self, low: Floats, high: Floats, centre: Floats, slope: Floats, error: Floats
    ) -> "Enclosure":
        """A function of this value that follows a line of this `slope`, to within `error`."""
        blame = self.spreads * (error / (self.radius + 1e-300))
        return Enclosure(
            low, high, centre, slope * self.slopes, np.abs(slope) * self.errors + blame
        )

    def only_within(self, low: Floats, high: Floats) -> "Enclosure":
        """A function of this value of which only the range is known."""
        half = (high - low) / 2
        return self._along(low, high, low + half, np.zeros_like(low), half).widened()

    def __pow__(self, power: "Enclosure | float") -> "Enclosure":
        if isinstance(power, Enclosure):
            return (power * self.curve(np.log)).curve(np.exp)
        if power % 1:  # it has no value below 0
            return self.clipped(0.0).curve(lambda x: x**power)
        if power < 0:
            return (self**-power).reciprocal
        if power == 0:
            return self * 0.0 + 1.0
        if power == 1:
            return self
        half = self ** (power // 2)
        return half * half * self if power % 2 else half * half

    def __rpow__(self, base: float) -> "Enclosure":
        return (self * np.log(base)).curve(np.exp)

    def __neg__(self) -> "Enclosure":
        return self * -1.0

    def __sub__(self, other: "Enclosure | Floats | float") -> "Enclosure":
        return self + -other

    def __rsub__(self, other: Floats | float) -> "Enclosure":
        return -self + other

    def __truediv__(self, other: "Enclosure | Floats | float") -> "Enclosure":
        return self * (other.reciprocal if isinstance(other, Enclosure) else np.divide(1, other))

    def __rtruediv__(self, other: Floats | float) -> "Enclosure":
        return self.reciprocal * other

    __radd__ = __add__
    __rmul__ = __mul__
