"""Cells of the search, and the options that each buyer has within a cell.

A cell is a range of T and of three more figures that concern all buyers. An option is a range of
one buyer's n, and of its f if any buyer may run short. A buyer's options cover all its choices
that might still win. Many of either are held as `Boxes`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carbonlot.search.coupled.parts import Split
from carbonlot.search.intervals.boxes import Boxes, Flags, Positions
from carbonlot.search.intervals.enclosure import Floats

# A cell's columns: T, the sums S and D′ of the buyers' draws, and the years by which lead + T
# exceeds the shelf life. Every buyer must make up for those by selling out early.
T, S, RATE, OVERDUE = range(4)
N, F = range(2)  # an option's columns

_FIRST_CELLS = 12
_NEARLY = 1e-10  # a count this near a whole number, as a share of it, is that number


class Cell(NamedTuple):
    bound: float
    lower: Floats
    upper: Floats
    options: Boxes  # the `case` of each is its buyer, and they are sorted by it
    depth: int = 0  # how many times it has been refined


def first_cells(split: Split) -> list[Cell]:
    """Cells that cover every plan."""
    shortest, longest = split.cycles
    if shortest > longest or (split.lower > split.upper).any():
        return []
    edges = np.geomspace(shortest, longest, _FIRST_CELLS + 1 if shortest < longest else 2)
    lower, upper = np.zeros((len(edges) - 1, 4)), np.full((len(edges) - 1, 4), np.inf)
    lower[:, T], upper[:, T] = edges[:-1], edges[1:]
    cells = on_calendar(split, _boxes(lower, upper))

    options = _boxes(split.lower, split.upper)
    options.scores[:, N] = 1
    options = in_order(halved(options, times=2))
    return [Cell(-np.inf, *ends, options) for ends in zip(cells.lower, cells.upper, strict=True)]


def _boxes(lower: Floats, upper: Floats) -> Boxes:
    count = len(lower)
    return Boxes(lower, upper, np.arange(count), np.full(count, -np.inf), np.zeros_like(lower))


def halved(options: Boxes, times: int = 1) -> Boxes:
    return options.split(times, whole=np.arange(options.lower.shape[1]) == N)


def in_order(options: Boxes) -> Boxes:
    return options.take(options.case.argsort(kind="stable"))


def together(split: Split, cells: Sequence[Cell]) -> tuple[Boxes, Boxes]:
    """These cells, and all their options, whose `case` becomes cell × number of buyers + buyer."""
    bounds, lower, upper, options, _ = zip(*cells, strict=True)
    numbered = (own._replace(case=own.case + i * split.count) for i, own in enumerate(options))
    return (
        _boxes(np.array(lower), np.array(upper))._replace(bound=np.array(bounds)),
        Boxes._make(map(np.concatenate, zip(*numbered, strict=True))),
    )


def first_of_each(case: Positions) -> Positions:
    """Where each run of equal values starts."""
    return np.flatnonzero(np.diff(case, prepend=-1))


def _round_up(count: Floats) -> Floats:
    return np.ceil(count * (1 - _NEARLY))


def _round_down(count: Floats) -> Floats:
    return np.floor(count * (1 + _NEARLY))


def on_calendar(split: Split, cells: Boxes) -> Boxes:
    """Shrink each cell to the cycles that are whole steps for all buyers. Drop it if none is."""
    if split.period:
        cells.lower[:, T] = split.period * _round_up(cells.lower[:, T] / split.period)
        cells.upper[:, T] = split.period * _round_down(cells.upper[:, T] / split.period)
    return cells.take(cells.lower[:, T] <= cells.upper[:, T])


def interval_is_allowed(split: Split, tau: Floats) -> Flags:
    """Whether intervals, with a column for each buyer, suit its calendar and the bound on decay."""
    steps = tau / split.step
    is_whole = np.isnan(steps) | (_round_up(steps) <= _round_down(steps))
    return is_whole & (tau <= split.longest_interval)


def narrowed(split: Split, cells: Boxes, options: Boxes) -> tuple[Boxes, Flags]:
    """Shrink each option to the n that may give an allowed interval in its cell.

    Also says whether any such n is left. An option with none keeps its size.
    """
    cell, buyer = np.divmod(options.case, split.count)
    shortest, longest = cells.lower[cell, T], cells.upper[cell, T]
    fewest = np.maximum(options.lower[:, N], _round_up(shortest / split.longest_interval[buyer]))
    most = options.upper[:, N]
    if split.period:
        # The cycle in steps is n times the steps in an interval, so each of them bounds the other.
        # A buyer with no calendar has NaN here, which fmax and fmin pass over.
        shortest, longest = shortest / split.step[buyer], longest / split.step[buyer]
        for _ in range(3):
            fewest = np.fmax(fewest, _round_up(shortest / _round_down(longest / fewest)))
            most = np.fmin(most, _round_down(longest / _round_up(shortest / most)))
    left = fewest <= most
    lower, upper = options.lower.copy(), options.upper.copy()
    lower[left, N], upper[left, N] = fewest[left], most[left]
    return options._replace(lower=lower, upper=upper), left
