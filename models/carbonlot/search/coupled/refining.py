"""What becomes of a cell whose bound is still too low: fewer and finer options, and a cut.

Only the dropping of options bears on the proof. All the rest is guesswork about where a cut will
raise the bound most, by way of each variable's `blame`: the error that its width may be causing.
"""

from collections.abc import Iterator

import numpy as np

from carbonlot.search.coupled.cells import OVERDUE, Cell, N, T, halved, in_order, on_calendar
from carbonlot.search.coupled.prices import Priced
from carbonlot.search.coupled.responses import Market
from carbonlot.search.intervals.boxes import Boxes, Flags
from carbonlot.search.intervals.enclosure import Floats
from carbonlot.search.intervals.relaxation import shares

_AT_A_LIMIT = 0.3  # passing a buyer's own limit by 1% is taken to save 0.3% of its cost
_IN_A_MIXTURE = 0.1  # the share of what is priced that mixing two responses is taken to save
_MOST_BLAME = np.array([1.0, 0.2, 1.0, 1.0])  # for a column's width, as shares of the objective


class Refinement:
    def __init__(self, market: Market, priced: Priced, best: float) -> None:
        self.market, self.priced, self.split = market, priced, market.split
        buyers = market.buyers
        self._size = np.fmax(np.abs(priced.bound), abs(best) if best < np.inf else 0) + 1e-100
        # What the bound has still to gain. While the best plan is poor, or there is none, the aim
        # must yet get finer, or options would stay too coarse for a better plan to be found.
        self._gap = np.fmin(best - priced.bound, self._size * np.minimum(1, 30 * 0.7**market.depth))
        demand = self.split.column(self.split.buyers.D)
        self._share = demand / demand.sum()
        self._stake = np.fmin((priced.prices * market.sizes).sum(axis=1), self._size)

        # Holding a buyer to one option raises the cell's bound by that option's `extra`.
        of_figures = market.price_of_figures(priced.prices)
        self._values, _ = market.priced(of_figures, slice(None))
        least = buyers.least(self._values)
        self._extra = self._values - least[:, buyers.cell, buyers.buyer]
        at_ends = (market.constant * priced.prices).sum(axis=2) + least.sum(axis=2)
        cannot_win = (at_ends[:, buyers.cell] + self._extra).min(axis=0) >= best
        self._kept = buyers.possible & ~cannot_win & (priced.bound < best)[buyers.cell]

        self._worth = np.fmin(np.abs(self._values).min(axis=0), self._size[buyers.cell])
        errors = np.einsum("fo,fvo->vo", of_figures[:, buyers.cell], buyers.lines.errors)
        self._errors = np.fmin(errors + _AT_A_LIMIT * market.doubt * self._worth, 1e100)

    def cells(self, times: int) -> Iterator[Cell]:
        """The cells that take the place of the market's. Most are halved so many `times`."""
        count, cells = self.split.count, self.market.cells
        option_blame, to_halve = self._options_to_halve()
        options = self.market.buyers.options._replace(scores=shares(option_blame.T))
        finer = halved(options.take(self._kept & to_halve))
        options = in_order(options.take(self._kept & ~to_halve).joined(finer))
        edges = np.searchsorted(options.case, np.arange(len(cells.case) + 1) * count)

        blame = self._cell_blame()
        mean, buyer_blame = self._buyer_blame()
        of_cell, of_buyer = blame.max(axis=1), buyer_blame.max(axis=(1, 2))
        of_options = self._total(option_blame.sum(axis=0) * to_halve)
        # Where the options are to blame, a cut would only double the work on them.
        waits = of_options > 3 * np.maximum(of_cell, of_buyer)
        at_a_buyer = ~waits & (of_buyer > of_cell)
        cells = cells._replace(bound=self.priced.bound, scores=shares(blame) * 20)
        alive, whole = edges[:-1] < edges[1:], np.zeros(blame.shape[1], dtype=bool)
        cut = cells.take(alive & ~waits & ~at_a_buyer).split(times, whole)
        cells = on_calendar(self.split, cells.take(alive & (waits | at_a_buyer)).joined(cut))

        for i, lower, upper in zip(cells.case, cells.lower, cells.upper, strict=True):
            own = options.take(np.arange(edges[i], edges[i + 1]))
            own = own._replace(case=own.case % count)
            bound, depth = float(self.priced.bound[i]), int(self.market.depth[i]) + 1
            for part in self._cut_buyer(own, mean[i], buyer_blame[i]) if at_a_buyer[i] else [own]:
                if np.bincount(part.case, minlength=count).all():
                    yield Cell(bound, lower, upper, part, depth)

    def _total(self, of_options: Floats) -> Floats:
        """The sum, in each cell, over the options that the buyers take."""
        taken = (self._extra == 0).mean(axis=0)
        return np.bincount(self.market.buyers.cell, taken * of_options).astype(float)

    def _options_to_halve(self) -> tuple[Floats, Flags]:
        """The blame of n and f, and which options have enough of it and may be a buyer's best."""
        buyers, cells = self.market.buyers, self.market.cells
        lower, upper = buyers.options.lower, buyers.options.upper
        widths = upper - lower
        widths[:, N] = np.log(upper[:, N] / lower[:, N])
        of_cycle = np.log(cells.upper[:, T] / cells.lower[:, T])[buyers.cell]
        blame = np.where(widths.T > 0.7 * of_cycle, self._errors[1:], 0)

        # A buyer's fair part of the gap goes half by its demand and half by head.
        fair = self._gap[buyers.cell] * (self._share + 1 / self.split.count)[buyers.buyer] / 2
        error = blame.sum(axis=0)
        at_most = buyers.least(self._values + 2 * error)[:, buyers.cell, buyers.buyer]
        may_be_best = (self._values <= at_most).any(axis=0)
        matters = (error > fair / 20) & (self._extra.min(axis=0) < fair)
        # No error shows that only some of an option's n suit its calendar, or its own limits.
        on_steps = (widths[:, N] > 0) & ~np.isnan(self.split.step)[buyers.buyer]
        only_some = on_steps | ((blame[N] > 0) & buyers.doubt.any(axis=0))
        blame[N] += np.where(only_some, error + fair / 10, 0)
        return blame, may_be_best & (matters | only_some)

    def _cell_blame(self) -> Floats:
        cells, prices, errors = (
            self.market.cells,
            self.priced.prices,
            self.market.vendor.lines.errors,
        )
        widths = np.nan_to_num(1 - cells.lower / cells.upper)
        widths[:, OVERDUE] = (cells.upper - cells.lower)[:, OVERDUE] / cells.upper[:, T]
        blame = np.einsum("cr,rvc->cv", prices[:, : len(errors)], errors)
        in_doubt = self._total(self.market.may_be_late * self._worth)
        blame[:, OVERDUE] = _AT_A_LIMIT * in_doubt * widths[:, OVERDUE]
        mixed = np.fmax(1 - np.abs(self.priced.mean_cycle()), 0)
        blame[:, T] += _IN_A_MIXTURE * self._stake * mixed * widths[:, T]
        blame[:, T] += self._total(self._errors[T])
        if self.split.period:  # the calendar shows its cost only once the cell is a single cycle
            blame[:, T] += self._gap
        # The errors of a very wide box can be absurd, and then the widths decide.
        blame = np.fmin(blame, self._size[:, None] * widths * _MOST_BLAME)
        blame[:, T] += self._gap * widths[:, T] / 1000
        return np.where(cells.can_split(), np.nan_to_num(blame), 0)

    def _buyer_blame(self) -> tuple[Floats, Floats]:
        """The mean of each buyer's decisions in the mixture, and the blame for mixing them."""
        mixture, choices = self.priced.mixture, self.priced.choices
        weights = mixture / mixture.sum(axis=1, keepdims=True)
        mean = np.einsum("ck,ckbv->cbv", weights, choices)
        spread = np.einsum("ck,ckbv->cbv", weights, np.abs(choices - mean[:, None]))
        spread[:, :, N] /= mean[:, :, N]
        blame = _IN_A_MIXTURE * self._stake[:, None, None] * self._share[:, None] * spread
        return mean, np.where(spread > 1e-9, np.nan_to_num(blame), 0)

    def _cut_buyer(self, options: Boxes, mean: Floats, blame: Floats) -> list[Boxes]:
        """The options on either side of the mean of the decision that is most to blame.

        Equal buyers can swap their plans, so only plans in which their n rise need be searched.
        A cut at the middle one of them therefore settles half of the others too.
        """
        tied = np.argwhere(blame >= 0.999 * blame.max())
        buyer, decision = tied[len(tied) // 2]
        below = above = mean[buyer, decision]
        earlier = later = options.case == buyer
        if decision == N:
            below, above = np.floor(below), np.floor(below) + 1
            equal = self.split.kind[options.case] == self.split.kind[buyer]
            earlier, later = equal & (options.case <= buyer), equal & (options.case >= buyer)
        lower, upper = options.lower.copy(), options.upper.copy()
        upper[earlier, decision] = np.minimum(upper[earlier, decision], below)
        lower[later, decision] = np.maximum(lower[later, decision], above)
        sides = options._replace(upper=upper), options._replace(lower=lower)
        return [side.take(side.lower[:, decision] <= side.upper[:, decision]) for side in sides]
