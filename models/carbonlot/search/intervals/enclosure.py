"""Intervals with slopes: a number that stands for all the values of a formula over a box.

A box gives each variable a range. Write variable i as its middle plus ε_i times its half-width, so
that every ε_i runs from −1 to 1. An `Enclosure` makes two promises for every point of the box:

    low ≤ value ≤ high
    value = centre + Σ slopes[i]·ε_i ± Σ errors[i]

The first is plain interval arithmetic, and is the better one on a wide box. The second remembers
which way each variable pulls, so its error shrinks with the square of the box's width, and that is
what closes a gap of one in a million. Errors are kept by variable to show which one to split.
Rounding is no variable's doing, and is simply booked to the first.

Both promises are about real numbers, and hold over the whole range of floats. Rounding and
underflow widen an enclosure. Overflow leaves an infinite end or NaN, which means that nothing is
known. Every field has one entry for each of many boxes.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from carbonlot.arrays import Floats, Mask

# Floating point rounds a result by up to 1e-16 of its size, or by 5e-324 if it underflows. Every
# product and function widens its result by far more than that: by this share, and by this amount.
ROUNDING = 1e-14
UNDERFLOW = 1e-305
# The surplus pays for the sums and constant factors that follow, which are most of a model. Each
# counts as a step, and a factor under 1 as a further step for each power of ten, since it shrinks
# UNDERFLOW. After this many steps the result is widened again.
_MOST_STEPS = 16
_SMALLEST = 5e-324  # of all floats above 0
_OVERFLOWED = 1e300  # a product or function that overflows is at least this large


class Enclosure:
    __array_ufunc__ = None  # makes NumPy leave `array * enclosure` to this class

    def __init__(
        self,
        low: Floats,
        high: Floats,
        centre: Floats,
        slopes: Floats,
        errors: Floats,
        steps: float = 0,
    ) -> None:
        self.low, self.high, self.centre = low, high, centre
        self.slopes, self.errors = slopes, errors  # a line for each variable
        self.steps = steps  # since it was last widened

    @classmethod
    def of_variables(cls, lower: Floats, upper: Floats) -> list["Enclosure"]:
        """The variables themselves. The arrays have a line for each, and a column for each box."""
        variables = []
        for i, (low, high) in enumerate(zip(lower, upper, strict=True)):
            slopes, errors = np.zeros((2, *lower.shape))
            slopes[i] = high / 2 - low / 2
            variables.append(cls(low, high, low / 2 + high / 2, slopes, errors).widened())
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
        low = np.fmax(self.low, self.centre - self.radius)
        high = np.fmin(self.high, self.centre + self.radius)
        # A sum that overflowed on the way may well be small in the end.
        low[low == np.inf] = np.nan
        high[high == -np.inf] = np.nan
        return low, high

    def widened(self, share: float = ROUNDING) -> "Enclosure":
        """Make room for rounding. This changes a result that has just been made, in place."""
        self.low, self.high = _rounded_down(self.low, share), _rounded_up(self.high, share)
        return self._with_wider_errors(share)

    def _with_wider_errors(self, share: float = ROUNDING) -> "Enclosure":
        margin = share * (np.abs(self.centre) + self.radius) + UNDERFLOW
        self.errors[0] += margin
        self.spreads[0] += margin
        self.radius += margin
        self.steps = 0
        return self

    def _widened_if_due(self) -> "Enclosure":
        return self if self.steps <= _MOST_STEPS else self.widened()

    def clipped(self, least: Floats | float) -> "Enclosure":
        """The same value, given that it is at least `least` at every point that matters."""
        low, high = self.range
        low, high = np.fmax(low, least), np.maximum(high, least)
        return Enclosure(low, high, self.centre, self.slopes, self.errors, self.steps)

    def where(self, chosen: Mask, other: "Enclosure") -> "Enclosure":
        """Of two enclosures of one value: both ranges, with these slopes in the chosen boxes."""
        (low, high), (other_low, other_high) = self.range, other.range
        return Enclosure(
            np.fmax(low, other_low),
            np.fmin(high, other_high),
            np.where(chosen, self.centre, other.centre),
            np.where(chosen, self.slopes, other.slopes),
            np.where(chosen, self.errors, other.errors),
            max(self.steps, other.steps),
        )

    def __add__(self, other: "Enclosure | Floats | float") -> "Enclosure":
        if isinstance(other, Enclosure):
            return Enclosure(
                self.low + other.low,
                self.high + other.high,
                self.centre + other.centre,
                self.slopes + other.slopes,
                self.errors + other.errors,
                max(self.steps, other.steps) + 1,
            )._widened_if_due()
        rounding = ROUNDING * np.abs(other) + UNDERFLOW * (other != 0)
        low, high = self.low + (other - rounding), self.high + (other + rounding)
        errors = self.errors.copy()
        errors[0] += rounding
        centre = self.centre + other
        return Enclosure(low, high, centre, self.slopes, errors, self.steps + 1)._widened_if_due()

    def __mul__(self, other: "Enclosure | Floats | float") -> "Enclosure":
        if isinstance(other, Enclosure):
            return self._product(other)
        size: Floats | float
        low, high = other * self.low, other * self.high
        if isinstance(other, np.ndarray):
            low, high = np.where(other < 0, high, low), np.where(other < 0, low, high)
            size = np.abs(other)
            smallest = float(np.min(size, where=size > 0, initial=1.0))
        elif other == 0:  # exactly 0, even where nothing is known of this value
            zeros = np.zeros_like(self.centre)
            nothing = Enclosure(zeros, zeros, zeros, *np.zeros((2, *self.slopes.shape)))
            return nothing._with_wider_errors()
        else:
            low, high = (high, low) if other < 0 else (low, high)
            size, smallest = abs(other), min(abs(other), 1.0)
        steps = self.steps + 1 - math.log10(smallest)
        centre, slopes, errors = other * self.centre, other * self.slopes, size * self.errors
        return Enclosure(low, high, centre, slopes, errors, steps)._widened_if_due()

    def _product(self, other: "Enclosure") -> "Enclosure":
        (a, b), (c, d) = self.range, other.range
        # Each corner is rounded by itself, since `min` cannot tell 0 from a negative underflow.
        corners = np.array([a * c, a * d, b * c, b * d])
        low = _rounded_down(np.minimum(corners, _OVERFLOWED)).min(axis=0)
        high = _rounded_up(np.maximum(corners, -_OVERFLOWED)).max(axis=0)
        if other is self:
            low = np.fmax(low, 0)

        # The product of the two moving parts is not linear, so it becomes error. Of that, each
        # term in ε_i² lies between 0 and its coefficient, so half of it can go to the centre.
        squares = self.slopes * other.slopes
        moving = self.spreads * other.radius + other.spreads * self.radius - np.abs(squares)
        errors = (
            moving / 2 + np.abs(self.centre) * other.errors + np.abs(other.centre) * self.errors
        )
        centre = self.centre * other.centre + squares.sum(axis=0) / 2
        slopes = self.centre * other.slopes + other.centre * self.slopes
        return Enclosure(low, high, centre, slopes, errors)._with_wider_errors()

    @cached_property
    def reciprocal(self) -> "Enclosure":
        low, high = self.range
        # No line fits a range that holds 0.
        first, last = np.where((low > 0) | (high < 0), 1 / low, np.nan), 1 / high
        slope, slope_error = _chord(low, high, first, last)
        # The chord through the two ends lies at most `sag` beyond the curve.
        sag = (np.sqrt(np.abs(first)) - np.sqrt(np.abs(last))) ** 2
        centre = first + slope * (self.centre - low) - np.copysign(sag / 2, low)
        # A range that only ends at 0 has an infinite reciprocal there, but on a known side.
        positive, negative = low >= 0, high <= 0
        least = np.where(negative, -1 / np.abs(high), np.where(positive, 1 / high, np.nan))
        most = np.where(positive, 1 / np.abs(low), np.where(negative, 1 / low, np.nan))
        return self._along(least, most, centre, slope, sag / 2 + slope_error).widened()

    def curve(
        self, function: Callable[[Floats], Floats], accuracy: float = ROUNDING
    ) -> "Enclosure":
        """`function` of this value. Over each range it must be monotone, and convex or concave.

        Such a function is enclosed by its end points. It also keeps to one side of the chord
        between them, and strays from it by at most twice as much as it does in the middle.
        """
        low, high = self.range
        middle = low / 2 + high / 2
        first, centre, last = function(np.array([low, middle, high]))
        slope, slope_error = _chord(low, high, first, last)
        sag = np.abs(first / 2 + last / 2 - centre)
        off_middle = np.abs(slope) * (ROUNDING * np.abs(middle) + UNDERFLOW)
        # The order of the ends comes from the function, as `minimum` cannot tell 0 from -0.
        rises = (first < last) | (np.signbit(first) & (first == last))
        least, most = np.where(rises, first, last), np.where(rises, last, first)
        unknown = np.isnan(first) | np.isnan(last)
        least = np.where(unknown, np.nan, np.minimum(least, _OVERFLOWED))
        most = np.where(unknown, np.nan, np.maximum(most, -_OVERFLOWED))
        centre = centre + slope * (self.centre - middle)
        error = sag + slope_error + off_middle
        return self._along(least, most, centre, slope, error).widened(accuracy)

    def _along(
        self, low: Floats, high: Floats, centre: Floats, slope: Floats, error: Floats
    ) -> "Enclosure":
        """A function of this value that follows a line of this `slope`, to within `error`."""
        # Each variable is charged with the error in proportion to its spread.
        radius = np.where(np.isinf(self.radius), np.nan, self.radius)
        shares = self.spreads / np.maximum(radius, _SMALLEST)  # with no spread there is no error
        shares[:, self.radius == 0] = 1  # a constant, such as a product with a decay rate of 0
        errors = np.abs(slope) * self.errors + shares * error
        return Enclosure(low, high, centre, slope * self.slopes, errors)

    def only_within(self, low: Floats, high: Floats) -> "Enclosure":
        """A function of this value of which only the range is known."""
        half = high / 2 - low / 2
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
        return Enclosure(-self.high, -self.low, -self.centre, -self.slopes, self.errors, self.steps)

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


def _rounded_down(values: Floats, share: float = ROUNDING) -> Floats:
    """Lower than rounding can have raised them. Rounding never changes a sign, so nor does this."""
    lowered = values - (share * np.abs(values) + UNDERFLOW)
    return np.maximum(lowered, 0.0, out=lowered, where=~np.signbit(values))


def _rounded_up(values: Floats, share: float = ROUNDING) -> Floats:
    return -_rounded_down(-values, share)


def _chord(low: Floats, high: Floats, first: Floats, last: Floats) -> tuple[Floats, Floats]:
    """The slope from (low, first) to (high, last), and by how much a line of that slope misses.

    It misses by more than rounding only where the slope underflows.
    """
    rise, width = last - first, high - low
    slope = rise / (width + UNDERFLOW)
    return slope, np.abs(rise - slope * width)
