"""The relaxation of a chain: lines that stay under the buyers' and the vendor's parts in a node.

The vendor's part is not linear in the buyers' summed draws. So a node holds two of those sums in
ranges, beside the cycle, and the line under the vendor's part is fitted within them. Its slopes
are then prices on each buyer's draw. Four more rows keep the sums within their ranges.

The figures of an option are its parts of the objective and of each cap, its draw, and its draw
negated: a price on a draw may have either sign, so a draw needs a ceiling as well as a floor.
"""

from collections.abc import Sequence

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.equations.number import Number
from carbonlot.equations.vendor import Draw
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.search.coupled.branching import round_down, round_up
from carbonlot.search.coupled.chain_parts import ChainParts
from carbonlot.search.coupled.master import Coupling
from carbonlot.search.coupled.relaxation import (
    CYCLE,
    ENDS,
    VAST,
    Lines,
    Relaxation,
    lines_under,
    own_limits,
)
from carbonlot.search.coupled.tree import Nodes, has_room
from carbonlot.search.intervals import Enclosure

# A node's shared decisions are the cycle, the sums S and D′ of the draws, and the years by which
# lead + T exceeds the shelf life. Every buyer must make up for those by selling out early.
FIRST_LOT, DRAW_RATE, OVERDUE = 1, 2, 3
SENT_AHEAD = 3  # in the vendor's lines, the third sum of the draws stands in OVERDUE's place
DELIVERIES, FILL_RATE = range(2)  # a buyer's own decisions

_RANGE_SLACK = 1e-9  # without it, rounding alone would put a multiplier on a range of one value


class ChainFloors:
    """It narrows the ranges of `nodes` in place. The axes are those of `relaxation.py`."""

    def __init__(self, parts: ChainParts, nodes: Nodes) -> None:
        self.parts, self.nodes = parts, nodes
        node, buyer, lower, upper = nodes.options
        self._first = np.flatnonzero(nodes.options.begins_group())
        has_deliveries = _narrow_deliveries(parts, nodes)
        cycle, *own = Enclosure.of_variables(
            np.vstack([nodes.lower[node, CYCLE], lower.T]),
            np.vstack([nodes.upper[node, CYCLE], upper.T]),
        )
        part = parts.buyer_part(buyer, cycle, *own)
        *draw, time_spare = _enclosed([*part.draw, part.time_spare], cycle)
        lines = lines_under([*_enclosed(part.rows, cycle), *draw, *(-amount for amount in draw)])
        self._possible, violation = own_limits(_enclosed(part.fullness, cycle), cycle)
        self._possible &= has_deliveries & ~(time_spare.range[1] < nodes.lower[node, OVERDUE])

        self.vendor, *sums = self._vendor_lines(draw, time_spare)
        possible = self._possible & has_room(nodes.lower, nodes.upper)[node]
        # An option may sell out too late for the shelf life in a part of the node.
        self.may_be_late = time_spare.range[0] < nodes.upper[node, OVERDUE]
        violation += np.where(self.may_be_late, time_spare.spreads / nodes.upper[node, CYCLE], 0)
        smallest_delivery = np.array([1, -1])[: len(own)]
        self.relaxation = Relaxation(
            nodes, lines, possible, violation, smallest_delivery, *self._rows(*sums)
        )

    def _reach(self, figure: Enclosure) -> Floats:
        """The least and the most of a figure that each buyer can have: [2, node, buyer]."""
        low, high = figure.range
        ends = np.where(self._possible, [low, -np.fmin(high, VAST)], np.inf)
        least = np.minimum.reduceat(ends, self._first, axis=1) * [[1], [-1]]
        return least.reshape(2, -1, self.parts.count)

    def _vendor_lines(
        self, draw: Sequence[Enclosure], time_spare: Enclosure
    ) -> tuple[Lines, Floats, Floats]:
        """A line under the vendor's part of each row, and the ends of its variables, [v, n]."""
        parts, low, high = self.parts, self.nodes.lower.T, self.nodes.upper.T
        reach = np.array([self._reach(amount) for amount in draw]).sum(axis=3)
        lower, upper = np.vstack([low[CYCLE], reach[:, 0]]), np.vstack([high[CYCLE], reach[:, 1]])
        upper[DRAW_RATE] = np.minimum(upper[DRAW_RATE], parts.most_drawn)
        for held in (FIRST_LOT, DRAW_RATE):
            lower[held] = low[held] = np.fmax(lower[held], low[held])
            upper[held] = high[held] = np.fmin(upper[held], high[held])

        cycle, *sums = Enclosure.of_variables(lower, upper)
        rows = _enclosed(parts.vendor_part(cycle, Draw(*sums)), cycle)
        if parts.has_shelf_life:
            least, most = ((rows[-1] - parts.limits[-1].allowed) / DAYS_PER_YEAR).range
            most = np.fmin(np.maximum(most, 0), self._reach(time_spare)[1].min(axis=1))
            low[OVERDUE], high[OVERDUE] = np.fmax(low[OVERDUE], least), np.fmin(high[OVERDUE], most)
            rows[-1] = rows[-1] - DAYS_PER_YEAR * high[OVERDUE]
        else:
            high[OVERDUE] = 0

        # Of two lines, take the higher where the draws are least, since the cheap plans are there.
        lines, chords = lines_under(rows, keep_exact=True), _chords(parts, lower, upper)
        usual = Lines._make(field[: len(chords.middle)] for field in lines)
        level, chord_level = (
            middle - np.abs(slopes[:, CYCLE]) - slopes[:, FIRST_LOT] - slopes[:, SENT_AHEAD]
            for middle, slopes, _ in (usual, chords)
        )
        better = level < chord_level - 0.3 * np.abs(chord_level)
        for field, chord in zip(usual, chords, strict=True):
            np.copyto(field, chord, where=better if field.ndim == 2 else better[:, None])
        return lines, lower, upper

    def _rows(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats, Coupling]:
        """The relaxation's `constant`, `weight` and `coupling`, from the vendor's lines."""
        limits, count = self.parts.limits, lower.shape[1]
        # Turn the slope in the ε of each sum into a slope in the sum itself.
        half, middle = (upper - lower)[1:] / 2, (upper + lower)[1:] / 2
        per_unit = np.where(half > 0, self.vendor.slopes[:, 1:] / half, 0)
        allowed = np.outer([0, *(limit.allowed for limit in limits)], np.ones(count))
        constant = self.vendor.middle - (per_unit * middle).sum(axis=1) - allowed
        at_ends = constant + np.multiply.outer(ENDS, self.vendor.slopes[:, CYCLE])

        held = [FIRST_LOT, DRAW_RATE]
        ranges = np.vstack([-upper[held] * (1 + _RANGE_SLACK), lower[held] * (1 - _RANGE_SLACK)])
        signs = np.vstack([np.eye(2, 3), -np.eye(2, 3)])[..., None] * np.ones(count)
        of_draws = np.concatenate([per_unit, signs]).transpose(2, 0, 1)
        of_rows = np.tile(np.eye(of_draws.shape[1], 1 + len(self.parts.caps)), (count, 1, 1))
        return (
            np.hstack([at_ends, np.array([ranges, ranges])]).transpose(0, 2, 1),
            np.dstack([of_rows, np.maximum(of_draws, 0), np.maximum(-of_draws, 0)]),
            Coupling(
                np.vstack([allowed, np.abs(ranges)]).T,
                np.array([1, *(limit.sell_price for limit in limits), *[0] * len(ranges)]),
                np.array([1, *(limit.buy_price for limit in limits), *[np.inf] * len(ranges)]),
            ),
        )


def _enclosed(values: Sequence[Number], like: Enclosure) -> list[Enclosure]:
    """These values, none of them ever negative, as enclosures. Some may be constants."""
    return [
        (value if isinstance(value, Enclosure) else like * 0.0 + np.asarray(value)).clipped(0.0)
        for value in values
    ]


def _narrow_deliveries(parts: ChainParts, nodes: Nodes) -> Mask:
    """Shrink each option to the n that may give an allowed interval, and say if any is left."""
    node, buyer, lower, upper = nodes.options
    shortest, longest = nodes.lower[node, CYCLE], nodes.upper[node, CYCLE]
    fewest = np.maximum(lower[:, DELIVERIES], round_up(shortest / parts.longest_interval[buyer]))
    most = upper[:, DELIVERIES]
    if parts.period:
        # The cycle in steps is n times the steps in an interval, so each of them bounds the other.
        # A buyer with no calendar has NaN here, which fmax and fmin pass over.
        shortest, longest = shortest / parts.step[buyer], longest / parts.step[buyer]
        for _ in range(3):
            fewest = np.fmax(fewest, round_up(shortest / round_down(longest / fewest)))
            most = np.fmin(most, round_down(longest / round_up(shortest / most)))
    left = fewest <= most
    lower[left, DELIVERIES], upper[left, DELIVERIES] = fewest[left], most[left]
    return left


def _chords(parts: ChainParts, lower: Floats, upper: Floats) -> Lines:
    """Lines under the objective and the caps for wide nodes, where enclosures say little.

    What the vendor pays or emits in one cycle rises with T and with S, is concave in D′, and is
    linear in what is sent ahead. So its chord at the least T and S is a floor.
    """
    points = np.repeat(lower[:, None], 4, axis=1)
    points[DRAW_RATE, 1], points[SENT_AHEAD, 2] = upper[DRAW_RATE], upper[SENT_AHEAD]
    points[DRAW_RATE, 3] = (lower[DRAW_RATE] + upper[DRAW_RATE]) / 2
    rows = parts.vendor_part(points[CYCLE], Draw(*points[1:]))[: 1 + len(parts.caps)]
    can_run = parts.p.theta * lower[FIRST_LOT] < np.asarray(parts.p.P)
    # One cycle's amount is spread over the longest T, and a thousandth is left for rounding.
    share = np.where(can_run, 0.999 * lower[CYCLE] / upper[CYCLE], np.nan)
    corner, most_drawn, most_ahead, halfway = (np.array(rows) * share).swapaxes(0, 1)

    slopes, errors = np.zeros((2, len(rows), *lower.shape))
    slopes[:, DRAW_RATE], slopes[:, SENT_AHEAD] = (
        (most_drawn - corner) / 2,
        (most_ahead - corner) / 2,
    )
    errors[:, CYCLE] = np.abs(corner) * (1 - lower[CYCLE] / upper[CYCLE])
    errors[:, FIRST_LOT] = np.abs(corner) * (1 - lower[FIRST_LOT] / upper[FIRST_LOT]) / 3
    errors[:, DRAW_RATE] = np.abs(halfway - (corner + most_drawn) / 2)
    return Lines(corner + slopes.sum(axis=1), slopes, errors)
