"""The prices on the shared limits that give each cell its highest bound, by column generation.

At any prices, the buyers' response gives a bound. A small linear program finds the cheapest mixture
of the responses so far that keeps to the limits, and its multipliers are the next prices to try
(Dantzig and Wolfe). The bound holds whatever the prices are, so that program need not be exact.
"""

from typing import NamedTuple

import numpy as np

from carbonlot.search.coupled.responses import ENDS, WALLS, Market
from carbonlot.search.intervals.boxes import Flags
from carbonlot.search.intervals.enclosure import Floats

_MOST_ROUNDS = 25
_STEEP = 1e7  # passing a strict limit by some share costs this many times that share of the cost
_NEGLIGIBLE = 1e-11


class Priced(NamedTuple):
    """For each cell, its bound, the prices that give it, and the best mixture of responses."""

    bound: Floats
    prices: Floats  # by cell and row; that of the objective is 1
    mixture: Floats  # by cell and response
    choices: Floats  # by cell, response, buyer and decision

    def take(self, which: Flags) -> "Priced":
        return Priced._make(field[which] for field in self)

    def mean_cycle(self) -> Floats:
        """The ε of T in each mixture. Responses are for the two ends of a cell in turn."""
        return self.mixture @ np.resize(ENDS, self.mixture.shape[1])


def find_prices(market: Market, best: float) -> Priced:
    """Price each cell until its bound is near the highest that it can be, or is above `best`."""
    split, asked = market.split, market.vendor.possible.copy()
    lowest = np.array([1, *(limit.sell_price for limit in split.limits), *np.zeros(WALLS)])
    highest = np.array([1, *(limit.buy_price for limit in split.limits), *np.full(WALLS, np.inf)])
    prices = np.tile(lowest, (len(asked), 1))
    bound, best_prices = np.where(asked, -np.inf, np.inf), prices.copy()
    program, choices = _Mixing(market.sizes, lowest, highest), []
    for _ in range(_MOST_ROUNDS):
        rows = np.zeros((len(ENDS), *prices.shape))
        choices.append(np.ones((len(ENDS), len(asked), *split.lower.shape)))
        if asked.any():
            rows[:, asked], choices[-1][:, asked] = market.respond(prices, asked)
        value = _least(rows, prices)
        of_strict_limits = np.where(np.isinf(highest), prices, 0)
        suspect = asked & (_least(rows, of_strict_limits) > 0)
        if suspect.any():
            # With no price on the objective, a bound above 0 shows that every plan breaks a limit.
            least_broken = market.respond(of_strict_limits, suspect).rows
            is_broken = _least(least_broken, of_strict_limits[suspect]) > 0
            value[np.flatnonzero(suspect)[is_broken]] = np.inf
        better = asked & (value > bound)
        bound[better], best_prices[better] = value[better], prices[better]

        program.add(rows, asked)
        prices, ceiling = program.solve()
        near = np.fmin(best - bound, np.abs(bound) / 10) / 50 + _NEGLIGIBLE * np.abs(bound)
        asked &= (bound < best) & (ceiling - bound > near)
        if not asked.any():
            break
    bound = np.maximum(bound, market.cells.bound)
    return Priced(bound, best_prices, program.mixture(), np.concatenate(choices).swapaxes(0, 1))


def _least(rows: Floats, prices: Floats) -> Floats:
    """The priced sum of the rows, at the end of each cell where it is less."""
    return (rows * prices).sum(axis=2).min(axis=0)


class _Mixing:
    """The linear program of every cell, solved by the revised simplex method.

    Its first equation makes the mixture add up to 1, and each other makes a limit's excess 0. The
    first columns buy room under a limit at its highest price, the next sell it at its lowest, and
    the rest are responses. Each row is divided by its size, so that all numbers are near 1.
    """

    def __init__(self, sizes: Floats, lowest: Floats, highest: Floats) -> None:
        self._sizes, self._lowest, self._highest = sizes, lowest, highest
        room = np.eye(len(lowest))[:, 1:]
        self._columns = np.tile(np.hstack([-room, room]), (len(sizes), 1, 1))
        self._trades = self._columns.shape[2]

    def _start_from(self, first: Floats) -> None:
        """Start with one response, buying whatever room it needs and selling the rest."""
        self._sizes = np.nan_to_num(self._sizes + np.abs(first)) + 1e-100
        self._unit_price = self._sizes[:, :1] / self._sizes
        buying = np.where(np.isinf(self._highest), _STEEP, self._highest / self._unit_price)
        self._costs = np.hstack([buying[:, 1:], -(self._lowest / self._unit_price)[:, 1:]])

        rows, sold = len(self._lowest), first <= 0
        self._basis = np.arange(rows) - 1 + np.where(sold, rows - 1, 0)
        self._basis[:, 0] = self._trades
        self._inverse = np.eye(rows) * np.where(sold, 1.0, -1.0)[:, :, None]
        self._inverse[:, :, 0] = np.abs(first / self._sizes)  # also the amounts in the basis
        self._inverse[:, 0, 0] = 1

    def add(self, responses: Floats, asked: Flags) -> None:
        if self._columns.shape[2] == self._trades:
            self._start_from(responses[0])
        columns = (responses / self._sizes).transpose(1, 2, 0)
        self._costs = np.hstack([self._costs, np.where(asked[:, None], columns[:, 0], np.inf)])
        columns[:, 0] = 1
        self._columns = np.concatenate([self._columns, columns], axis=2)

    def solve(self) -> tuple[Floats, Floats]:
        """The prices, and the cost of the best mixture, which no bound can exceed."""
        for _ in range(4 * self._trades):
            in_basis = np.take_along_axis(self._costs, self._basis, axis=1)
            duals = np.einsum("cb,cbr->cr", in_basis, self._inverse)
            reduced = self._costs - np.einsum("cr,crk->ck", duals, self._columns)
            (live,) = (reduced.min(axis=1) < -_NEGLIGIBLE * np.abs(duals).max(axis=1)).nonzero()
            if not len(live):
                break
            entering, inverse = reduced.argmin(axis=1)[live], self._inverse[live]
            rates = np.einsum("cbr,cr->cb", inverse, self._columns[live, :, entering])
            leaving = np.where(rates > _NEGLIGIBLE, inverse[:, :, 0] / rates, np.inf).argmin(axis=1)
            pivot = np.arange(len(live)), leaving
            line = inverse[pivot] / rates[pivot][:, None]
            inverse -= rates[:, :, None] * line[:, None, :]
            inverse[pivot] = line
            self._inverse[live], self._basis[live, leaving] = inverse, entering
        prices = np.nan_to_num(-duals * self._unit_price, posinf=0)
        return np.clip(prices, self._lowest, self._highest), duals[:, 0] * self._sizes[:, 0]

    def mixture(self) -> Floats:
        amounts = np.zeros_like(self._costs)
        np.put_along_axis(amounts, self._basis, self._inverse[:, :, 0], axis=1)
        return np.fmax(amounts[:, self._trades :], 0)
