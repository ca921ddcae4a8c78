"""Straight lines that stay under the buyers' and the vendor's parts throughout a cell.

They come from the enclosures of `bound/`, and are in the same ε: −1 at a variable's lower end, and
1 at its upper. Their error shrinks with the square of the cell's width.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

import carbonlot.search.intervals.functions  # noqa: F401  (it gives the equations their enclosures)
from carbonlot.equations.number import Number
from carbonlot.equations.vendor import Draw
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.search.coupled.cells import OVERDUE, RATE, S, T, first_of_each, narrowed
from carbonlot.search.coupled.parts import Split
from carbonlot.search.intervals.boxes import Boxes, Flags
from carbonlot.search.intervals.enclosure import Enclosure, Floats

AHEAD = 3  # the vendor's variables are T, S, RATE and this: the draws' `sent_ahead`
_VAST = 1e100  # stands in for an unknown size, since 0 × infinity is not 0


class Lines(NamedTuple):
    """For each of several figures, `middle + Σ slopes·ε` is never above it."""

    middle: Floats  # by figure and box
    slopes: Floats  # by figure, variable and box
    errors: Floats  # how far below the figure each variable's width may leave the line


def _lines_under(figures: Sequence[Enclosure]) -> Lines:
    """Each enclosure's own line, or its least value on a box so wide that the line dips far."""
    lines = []
    for figure in figures:
        error, least = figure.errors.sum(axis=0), np.fmax(figure.range[0], -_VAST)
        dip = least - (figure.centre - figure.radius)
        sloped = (error < figure.radius / 10) | (dip <= np.abs(least) / 4)
        errors = np.where(sloped, figure.errors, np.fmin(figure.spreads, _VAST))
        middle = np.where(sloped, figure.centre - error, least)
        lines.append((middle, np.where(sloped, figure.slopes, 0), errors))
    return Lines._make(map(np.array, zip(*lines, strict=True)))


def _enclosed(values: Sequence[Number], like: Enclosure) -> list[Enclosure]:
    """These values, none of them ever negative, as enclosures. Some may be constants."""
    return [
        (value if isinstance(value, Enclosure) else like * 0.0 + np.asarray(value)).clipped(0.0)
        for value in values
    ]


class BuyerFloors:
    """A line in T, n and f for each option, under each of its figures.

    The figures are its parts of the rows, its draw, and its draw negated. A price on a draw may
    have either sign, so a draw needs a ceiling as well as a floor.
    """

    def __init__(self, split: Split, cells: Boxes, options: Boxes) -> None:
        self.options, self.possible = narrowed(split, cells, options)
        self.cell, self.buyer = np.divmod(options.case, split.count)
        self._starts, self._count = first_of_each(options.case), split.count
        variables = Enclosure.of_variables(
            np.vstack([cells.lower[self.cell, T], self.options.lower.T]),
            np.vstack([cells.upper[self.cell, T], self.options.upper.T]),
        )
        part = split.buyer_part(self.buyer, *variables)
        *self.draw, self.time_spare = _enclosed([*part.draw, part.time_spare], variables[T])
        negated = (-amount for amount in self.draw)
        self.lines = _lines_under([*_enclosed(part.rows, variables[T]), *self.draw, *negated])

        # An option that breaks a limit of its own only in part is let through whole. `doubt` then
        # says by what share of the limit each variable moves it.
        self.doubt = np.zeros_like(variables[T].slopes)
        for fullness in _enclosed(part.fullness, variables[T]):
            self.possible &= ~(fullness.range[0] > 1)
            self.doubt += np.where(fullness.range[1] > 1, np.fmin(fullness.spreads, 1), 0)
        self.possible &= ~(self.time_spare.range[1] < cells.lower[self.cell, OVERDUE])

    def least(self, values: Floats) -> Floats:
        """The least over each buyer's possible options. The last axis becomes cell and buyer."""
        least = np.minimum.reduceat(np.where(self.possible, values, np.inf), self._starts, axis=-1)
        return least.reshape(*values.shape[:-1], -1, self._count)

    def reach(self, figure: Enclosure) -> tuple[Floats, Floats]:
        """The least and the most of a figure that each buyer can have, by cell and buyer."""
        low, high = figure.range
        return self.least(low), -self.least(-np.fmin(high, _VAST))


class VendorFloors:
    """A line in T and the sums of the draws, under the vendor's part of each row.

    It first narrows `cells`, in place, to the sums that the buyers' options can reach.
    """

    def __init__(self, split: Split, cells: Boxes, buyers: BuyerFloors) -> None:
        reach = np.array([buyers.reach(amount) for amount in buyers.draw]).sum(axis=3)
        self.lower = lower = np.vstack([cells.lower[:, T], reach[:, 0]])
        self.upper = upper = np.vstack([cells.upper[:, T], reach[:, 1]])
        upper[RATE] = np.minimum(upper[RATE], split.most_drawn)
        for column in (S, RATE):
            lower[column] = cells.lower[:, column] = np.fmax(lower[column], cells.lower[:, column])
            upper[column] = cells.upper[:, column] = np.fmin(upper[column], cells.upper[:, column])

        cycle, *draw = Enclosure.of_variables(lower, upper)
        rows = _enclosed(split.vendor_part(cycle, Draw(*draw)), cycle)
        if split.has_shelf_life:
            _narrow_overdue(cells, buyers, rows[-1] - split.limits[-1].allowed)
            rows[-1] = rows[-1] - DAYS_PER_YEAR * cells.upper[:, OVERDUE]
        else:
            cells.upper[:, OVERDUE] = 0
        self.possible: Flags = np.all(cells.lower <= cells.upper, axis=1)
        self.lines = _lines_under(rows)
        self._take_if_better(_rough_lines(split, lower, upper))

    def _take_if_better(self, rough: Lines) -> None:
        """Compare them where the draws are least, since that is where the cheap plans are."""
        rows = len(rough.middle)
        usual = Lines._make(field[:rows] for field in self.lines)
        level, rough_level = (
            lines.middle - np.abs(lines.slopes[:, T]) - lines.slopes[:, S] - lines.slopes[:, AHEAD]
            for lines in (usual, rough)
        )
        better = level < rough_level - 0.3 * np.abs(rough_level)
        np.copyto(usual.middle, rough.middle, where=better)
        np.copyto(usual.slopes, rough.slopes, where=better[:, None])
        np.copyto(usual.errors, rough.errors, where=better[:, None])


def _narrow_overdue(cells: Boxes, buyers: BuyerFloors, days_over: Enclosure) -> None:
    least, most = (days / DAYS_PER_YEAR for days in days_over.range)
    all_can_spare = buyers.reach(buyers.time_spare)[1].min(axis=1)
    most = np.fmin(np.maximum(most, 0), all_can_spare)
    cells.lower[:, OVERDUE] = np.fmax(cells.lower[:, OVERDUE], least)
    cells.upper[:, OVERDUE] = np.fmin(cells.upper[:, OVERDUE], most)


def _rough_lines(split: Split, lower: Floats, upper: Floats) -> Lines:
    """Floors under the objective and the caps for wide cells, where enclosures say little.

    What the vendor pays or emits in one cycle rises with T and with S, is concave in D′, and is
    linear in what is sent ahead. So its chord at the least T and S is a floor.
    """
    points = np.repeat(lower[:, None], 4, axis=1)
    points[RATE, 1], points[AHEAD, 2] = upper[RATE], upper[AHEAD]
    points[RATE, 3] = (lower[RATE] + upper[RATE]) / 2
    rows = split.vendor_part(points[T], Draw(*points[S:]))[: 1 + len(split.caps)]
    can_run = split.p.theta * lower[S] < np.asarray(split.p.P)
    # One cycle's amount is spread over the longest T, and a thousandth is left for rounding.
    share = np.where(can_run, 0.999 * lower[T] / upper[T], np.nan)
    values = np.array([np.broadcast_to(np.asarray(row), points[T].shape) * share for row in rows])
    corner, most_drawn, most_ahead, halfway = values.swapaxes(0, 1)

    slopes, errors = np.zeros((2, len(rows), *lower.shape))
    slopes[:, RATE], slopes[:, AHEAD] = (most_drawn - corner) / 2, (most_ahead - corner) / 2
    errors[:, T] = np.abs(corner) * (1 - lower[T] / upper[T])
    errors[:, S] = np.abs(corner) * (1 - lower[S] / upper[S]) / 3  # S matters less than T
    errors[:, RATE] = np.abs(halfway - (corner + most_drawn) / 2)
    return Lines(corner + slopes.sum(axis=1), slopes, errors)
