"""The nodes of the branch and bound: many boxes of variables at once, and how to branch."""

from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.search.intervals.enclosure import ROUNDING
from carbonlot.search.intervals.relaxation import shares

_NARROWEST = 1e-12  # a range this narrow, as a share of its size, is lost in rounding


class Boxes(NamedTuple):
    """A box in each line, and a variable in each column."""

    lower: Floats
    upper: Floats
    case: Rows  # which of several separate searches each box belongs to
    bound: Floats  # no feasible point in the box has a lower objective
    scores: Floats  # for branching: how much there is to gain from splitting each variable

    def take(self, which: Mask | Rows) -> "Boxes":
        return Boxes._make(field[which] for field in self)

    def joined(self, other: "Boxes") -> "Boxes":
        return Boxes._make(map(np.concatenate, zip(self, other, strict=True)))

    def at(self, epsilon: Floats | float) -> Floats:
        """The points at these ε, where −1 is a variable's lower end and 1 its upper."""
        share = (epsilon + 1) / 2
        point = (1 - share) * self.lower + share * self.upper
        return np.minimum(np.fmax(point, self.lower), self.upper)

    def narrowed(self, lowest: Floats, highest: Floats, whole: Mask) -> "Boxes":
        """The part of each box between two ε. Boxes that are left empty are dropped."""
        rounding = ROUNDING * np.maximum(np.abs(self.lower), np.abs(self.upper))
        lower = np.maximum(self.at(lowest) - rounding, self.lower)
        upper = np.minimum(self.at(highest) + rounding, self.upper)
        lower, upper = (
            np.where(whole, np.ceil(lower), lower),
            np.where(whole, np.floor(upper), upper),
        )
        kept = np.flatnonzero(((lowest <= highest) & (lower <= upper)).all(axis=1))
        return self._replace(lower=lower, upper=upper).take(kept)

    def can_split(self) -> Mask:
        return self.upper - self.lower > _NARROWEST * np.abs(self.upper) + 1e-300

    def widths(self) -> Floats:
        """Each range's width on a log scale. One that reaches 0 counts as a factor of twenty."""
        return np.where(self.lower > 0, np.log(self.upper / self.lower), 3.0) * self.can_split()

    def split(self, times: int, whole: Mask) -> "Boxes":
        """Halve each box so many times, always across the variable with the highest score."""
        # Where the errors say nothing, as in a box too wide to enclose, the widths decide.
        boxes = self._replace(scores=self.scores + shares(self.widths()) / 20)
        for _ in range(times):
            boxes = boxes._halved(whole)
        return boxes

    def _halved(self, whole: Mask) -> "Boxes":
        can_split = self.can_split()
        which = np.flatnonzero(can_split.any(axis=1))
        across = np.where(can_split, self.scores, -1).argmax(axis=1)[which]
        low, high = self.lower[which, across], self.upper[which, across]
        # Costs vary with ratios of times and counts, so a positive range is cut in proportion.
        middle = np.where(low > 0, np.sqrt(low) * np.sqrt(high), low / 2 + high / 2)
        is_whole = whole[across]
        middle[is_whole] = np.floor(middle[is_whole]).clip(low[is_whole], high[is_whole] - 1)

        halves = self.take(np.concatenate([np.arange(len(self.case)), which]))
        copies = len(self.case) + np.arange(len(which))
        halves.upper[which, across] = middle
        halves.lower[copies, across] = np.where(is_whole, middle + 1, middle)
        # Errors grow with the square of the width, but part of each is shared between variables.
        halves.scores[which, across] /= 3
        halves.scores[copies, across] /= 3
        return halves
