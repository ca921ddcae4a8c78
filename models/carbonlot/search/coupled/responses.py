"""What the buyers in a cell choose at given prices on the rows.

The vendor's floors are linear in the buyers' draws, so at any prices each buyer's cheapest option
can be found alone. A sum of minima of straight lines is concave in T, and is therefore least at
one of the cell's two ends. So two values of T stand for all that lie between.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carbonlot.search.coupled.cells import OVERDUE, RATE, Cell, F, N, S, T, first_of_each, together
from carbonlot.search.coupled.floors import BuyerFloors, VendorFloors
from carbonlot.search.coupled.parts import Split
from carbonlot.search.intervals.boxes import Flags, Positions
from carbonlot.search.intervals.enclosure import Floats

ENDS = np.array([-1.0, 1.0])  # the ε of T at a cell's shortest and longest cycle
WALLS = 4  # the last rows, which hold S and D′ under their upper ends and above their lower ones
_DRAW = len(("S", "rate", "sent_ahead"))
_WALL_SLACK = 1e-9  # without it, rounding alone would put a price on a range of one value


class Response(NamedTuple):
    """Both arrays go by the end of the cell, and then by cell."""

    rows: Floats  # the floor of the objective, and of the excess over each limit and wall
    choices: Floats  # each buyer's n and perhaps f


class Market:
    """Some cells, in each of which every row is at least `constant + weight·sums`.

    The sums, over the buyers, are of their parts of the rows and then of their draws.
    """

    def __init__(self, split: Split, cells: Sequence[Cell]) -> None:
        self.split, self.depth = split, np.array([cell.depth for cell in cells])
        self.cells, options = together(split, cells)
        self.buyers = buyers = BuyerFloors(split, self.cells, options)
        self.vendor = vendor = VendorFloors(split, self.cells, buyers)
        # Whether an option may sell out too late for the shelf life, which puts it in doubt too.
        self.may_be_late = buyers.time_spare.range[0] < self.cells.upper[buyers.cell, OVERDUE]
        late = buyers.time_spare.spreads / self.cells.upper[buyers.cell, T]
        self.doubt = buyers.doubt + np.where(self.may_be_late, late, 0)

        # Turn the vendor's slopes in the ε of each sum into slopes in the sum itself.
        lower, upper = vendor.lower, vendor.upper
        half, middle = (upper - lower)[S:] / 2, (upper + lower)[S:] / 2
        per_unit = np.where(half > 0, vendor.lines.slopes[:, S:] / half, 0)
        allowed = np.outer([0, *(limit.allowed for limit in split.limits)], np.ones(len(cells)))
        constant = vendor.lines.middle - (per_unit * middle).sum(axis=1) - allowed
        at_ends = constant + np.multiply.outer(ENDS, vendor.lines.slopes[:, T])

        # Those floors hold only while S and D′ are within the cell, which the walls say.
        most, least = upper[[S, RATE]] * (1 + _WALL_SLACK), lower[[S, RATE]] * (1 - _WALL_SLACK)
        walls = np.vstack([-most, least])
        self.constant = np.hstack([at_ends, np.array([walls, walls])]).transpose(0, 2, 1)
        self.sizes = np.vstack([allowed, np.abs(walls)]).T  # by cell and row

        own = 1 + len(split.caps)
        self.weight = np.zeros((*self.sizes.shape, own + _DRAW))
        self.weight[:, :own, :own] = np.eye(own)
        self.weight[:, :-WALLS, own:] = per_unit.transpose(2, 0, 1)
        self.weight[:, -WALLS:, own : own + 2] = np.vstack([np.eye(2), -np.eye(2)])

    def price_of_figures(self, prices: Floats) -> Floats:
        """By figure and cell. A negative price on a draw is a positive one on its negation."""
        of_sums = np.einsum("cr,crf->fc", prices, self.weight)
        return np.maximum(np.vstack([of_sums, -of_sums[-_DRAW:]]), 0)

    def priced(self, of_figures: Floats, which: Positions | slice) -> tuple[Floats, Floats]:
        """The least that each of these options costs at each end of its cell, and its slopes."""
        lines, weights = self.buyers.lines, of_figures[:, self.buyers.cell[which]]
        middle = np.einsum("fo,fo->o", weights, lines.middle[:, which])
        slopes = np.einsum("fo,fvo->vo", weights, lines.slopes[:, :, which])
        least = middle - np.abs(slopes[1:]).sum(axis=0) + np.outer(ENDS, slopes[T])
        least[np.isnan(least)] = -np.inf
        return np.where(self.buyers.possible[which], least, np.inf), slopes

    def respond(self, prices: Floats, asked: Flags) -> Response:
        """Let each buyer in the cells that are `asked` take its cheapest option."""
        lines, of_figures = self.buyers.lines, self.price_of_figures(prices)
        which = np.flatnonzero(asked[self.buyers.cell])
        values, slopes = self.priced(of_figures, slice(None) if asked.all() else which)
        starts = first_of_each(self.buyers.options.case[which])
        owner = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(which)))
        takes_ceiling = of_figures[-_DRAW:, asked] > 0
        rows, choices = [], []
        for end, at_end, constant in zip(ENDS, values, self.constant, strict=True):
            cheapest = np.flatnonzero(at_end == np.minimum.reduceat(at_end, starts)[owner])
            cheapest = cheapest[first_of_each(owner[cheapest])]
            picked, corner = which[cheapest], np.where(slopes[:, cheapest] > 0, -1.0, 1.0)
            corner[T] = end
            moved = np.einsum("fvo,vo->fo", lines.slopes[:, :, picked], corner)
            figures = (lines.middle[:, picked] + moved).reshape(len(moved), -1, self.split.count)
            sums, negated = np.split(figures.sum(axis=2), [-_DRAW])
            sums[-_DRAW:] = np.where(takes_ceiling, -negated, sums[-_DRAW:])
            rows.append(constant[asked] + np.einsum("crf,fc->cr", self.weight[asked], sums))
            choices.append(self._choice(picked, corner[1:].T))
        shape = (len(ENDS), -1, *self.split.lower.shape)
        return Response(np.array(rows), np.reshape(choices, shape))

    def _choice(self, picked: Positions, corner: Floats) -> Floats:
        """That corner of each option, or, for one in doubt, the corner with the least delivery."""
        options, in_doubt = self.buyers.options, self.doubt[:, picked].any(axis=0)
        corner[in_doubt, N], corner[in_doubt, F:] = 1, -1
        return np.where(corner > 0, options.upper[picked], options.lower[picked])
