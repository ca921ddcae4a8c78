"""The plans that are still to be searched, as ranges, and how those ranges are divided."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from carbonlot.catalogue.routes.relaxation import Groups
from carbonlot.search.columns import Floats, Mask, Rows

LOW, HIGH = 0, 1  # the first axis of a range


class _Table:
    """Arrays of one length, which is their last axis."""

    def take(self, which: Rows) -> Self:
        return type(self)(
            **{name: values.take(which, axis=-1) for name, values in vars(self).items()}
        )

    def joined(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.concatenate(pair, axis=-1) for pair in pairs))


@dataclass
class RoundCells(_Table):
    """A range of the round's own decisions."""

    route: Rows
    interval: Floats  # steps between rounds on a calendar, and otherwise years
    on_calendar: Mask
    trucks: Floats
    bound: Floats  # no plan in the cell costs less
    stuck: Mask  # narrower ranges would close little of its gap

    def width(self) -> Floats:
        return np.maximum(width(self.interval), width(self.trucks))


@dataclass
class ItemBoxes(_Table):
    """A range of one item's decisions in one cell. Boxes lie cell by cell, then item by item."""

    cell: Rows
    item: Rows
    every: Floats
    n: Floats
    fill_rate: Floats
    stale: Mask  # whether the next two are still to be worked out
    floors: Floats
    sample: Floats
    promising: Mask  # it might beat the best sample of its item in its cell
    tied: Mask  # its sample is about as good as that one
    charge: Floats  # what its sample uses of the truck and of the tonnes, at the cell's prices

    def sampled_fill_rate(self) -> Floats:
        """One end of each range, chosen so that both the least rate and 1 come to be tried."""
        return np.where(self.fill_rate[HIGH] == 1, 1.0, self.fill_rate[LOW])

    def widths(self) -> Floats:
        fill_rates = self.fill_rate[HIGH] - self.fill_rate[LOW]
        return np.array([width(self.every), width(self.n), fill_rates])


def width(ranges: Floats) -> Floats:
    """How wide ranges of positive numbers are, as the logarithm of a ratio."""
    return np.log(ranges[HIGH] / ranges[LOW])


def middle(ranges: Floats, whole: Mask | bool) -> Floats:
    centre = np.sqrt(ranges[LOW] * ranges[HIGH])
    return np.where(whole, np.floor(centre), centre)


def is_pinned(cells: RoundCells, boxes: ItemBoxes, counted: Mask) -> Mask:
    """Whether each cell, and each of its boxes that is counted, is down to single values."""
    of_boxes = np.bincount(boxes.cell, counted * boxes.widths().sum(axis=0))
    pinned: Mask = cells.width() + of_boxes == 0
    return pinned


def keep(
    cells: RoundCells, boxes: ItemBoxes, kept_cells: Mask, kept_boxes: Mask | bool = True
) -> tuple[RoundCells, ItemBoxes]:
    boxes = boxes.take(np.flatnonzero(kept_boxes & kept_cells[boxes.cell]))
    boxes.cell = (np.cumsum(kept_cells) - 1)[boxes.cell]
    return cells.take(np.flatnonzero(kept_cells)), boxes


def divide(cells: RoundCells, boxes: ItemBoxes) -> tuple[RoundCells, ItemBoxes]:
    """Narrow each cell, or those of its boxes that hold its bound down."""
    cell_width = cells.width()
    # An exact choice needs single values of `every` and `n` in all boxes, promising or not.
    wanted = boxes.promising | (cells.stuck & (cell_width == 0))[boxes.cell]
    wide = boxes.widths() > cell_width[boxes.cell] / 2
    boxes = _halve_boxes(boxes, wide & np.array([wanted, wanted, boxes.promising]))

    has_fill_rates = np.bincount(boxes.cell, boxes.fill_rate[HIGH] - boxes.fill_rate[LOW]) > 0
    # Whole numbers are simply halved until one is left, and then the choice is made exactly.
    # A stuck cell with continuous ranges is parted in two instead, between one item's rides.
    finite = (width(cells.trucks) > 0) | (cells.on_calendar & ((cell_width > 0) | ~has_fill_rates))
    lighter, heavier = _rivals(boxes, cells.stuck & ~finite)
    parted = np.bincount(boxes.cell, heavier) > 0
    cells, boxes = _copy_cells(cells, boxes, parted, ~lighter)
    boxes = boxes.take(np.delete(np.arange(len(boxes.cell)), np.flatnonzero(heavier)))
    halved = (cell_width > 0) & ~parted
    return _halve_cells(cells, boxes, np.pad(halved, (0, parted.sum())))


def _rivals(boxes: ItemBoxes, cells: Mask) -> tuple[Mask, Mask]:
    """In these cells, the boxes of the item that is torn between a lighter and a heavier ride."""
    groups = Groups.of(boxes.cell, boxes.item)
    lightest = groups.least(np.where(boxes.tied, boxes.charge, np.inf))
    heaviest = -groups.least(np.where(boxes.tied, -boxes.charge, np.inf))
    most_torn = Groups.of(groups.cell, groups.cell).cheapest(lightest - heaviest)
    torn = cells & (lightest < heaviest)[most_torn]
    rival = torn[boxes.cell] & (groups.of_option == most_torn[boxes.cell])
    heavier = boxes.charge > ((lightest + heaviest) / 2)[groups.of_option]
    return rival & ~heavier, rival & heavier


def _halve_boxes(boxes: ItemBoxes, marked: Mask) -> ItemBoxes:
    """Halve each box along the ranges that are marked, in the order of `ItemBoxes.widths`."""
    pieces = 2 ** marked.sum(axis=0)
    parent = np.repeat(np.arange(len(pieces)), pieces)
    # The binary digits of a piece's number say which half it takes of each marked range.
    number = np.arange(len(parent)) - (np.cumsum(pieces) - pieces)[parent]
    boxes = boxes.take(parent)
    boxes.stale |= pieces[parent] > 1
    for ranges, marks in zip((boxes.every, boxes.n, boxes.fill_rate), marked, strict=True):
        (at,) = np.nonzero(marks[parent])
        whole = ranges is not boxes.fill_rate
        cut = middle(ranges[:, at], whole) if whole else ranges[:, at].mean(axis=0)
        number[at], upper = np.divmod(number[at], 2)
        ranges[1 - upper, at] = cut + whole * upper
    return boxes


def _halve_cells(cells: RoundCells, boxes: ItemBoxes, marked: Mask) -> tuple[RoundCells, ItemBoxes]:
    """Halve each marked cell along the wider of its interval and its number of trucks."""
    (lower,) = np.nonzero(marked)
    upper = len(marked) + np.arange(len(lower))
    boxes = replace(boxes, stale=boxes.stale | marked[boxes.cell])
    cells, boxes = _copy_cells(cells, boxes, marked, np.ones_like(boxes.stale))
    by_trucks = width(cells.trucks[:, lower]) > width(cells.interval[:, lower])
    for ranges, chosen in ((cells.trucks, by_trucks), (cells.interval, ~by_trucks)):
        whole = (by_trucks | cells.on_calendar[lower])[chosen]
        cut = middle(ranges[:, lower[chosen]], whole)
        ranges[HIGH, lower[chosen]], ranges[LOW, upper[chosen]] = cut, cut + whole
    return cells, boxes


def _copy_cells(
    cells: RoundCells, boxes: ItemBoxes, marked: Mask, copied: Mask
) -> tuple[RoundCells, ItemBoxes]:
    """Add a copy of each marked cell at the end, with those of its boxes that are `copied`."""
    copies = boxes.take(np.flatnonzero(copied & marked[boxes.cell]))
    copies.cell = (len(marked) + np.cumsum(marked) - 1)[copies.cell]
    return cells.joined(cells.take(np.flatnonzero(marked))), boxes.joined(copies)
