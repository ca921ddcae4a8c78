"""Choosing one option for each item, where the items share a truck and a number of tonnes.

Put a price on kilograms and another on tonnes, and each item can choose by itself. The total, less
the worth of what is allowed, is a lower bound at any prices: the Lagrangian relaxation. Many
such problems, one to a cell, are solved side by side.
"""

from typing import NamedTuple

import numpy as np

from carbonlot.search.columns import Floats, Mask, Rows

COST, LOAD, TONNES = range(3)  # the first axis of an array of figures

_MOST_PRICES = 24  # tried for one limit
_PROHIBITIVE = 1e5  # at the highest price, all that is allowed is worth this many times the cost


class Groups(NamedTuple):
    """Options lie cell by cell and, within a cell, item by item. Each such run is a group."""

    of_option: Rows
    first_option: Rows  # of each group
    cell: Rows  # of each group
    first_group: Rows  # of each cell

    @classmethod
    def of(cls, cell: Rows, item: Rows) -> "Groups":
        begins = (np.diff(cell, prepend=-1) != 0) | (np.diff(item, prepend=-1) != 0)
        first = np.flatnonzero(begins)
        first_group = np.flatnonzero(np.diff(cell[first], prepend=-1))
        return cls(np.cumsum(begins) - 1, first, cell[first], first_group)

    def least(self, values: Floats) -> Floats:
        return np.minimum.reduceat(values, self.first_option, axis=-1)

    def cheapest(self, values: Floats) -> Rows:
        """The position of the least value in each group."""
        (ties,) = np.nonzero(values == self.least(values)[self.of_option])
        chosen = self.first_option.copy()
        chosen[self.of_option[ties]] = ties
        return chosen

    def each_has(self, wanted: Mask) -> Mask:
        """For each cell, whether all of its groups have an option that is `wanted`."""
        has = np.logical_or.reduceat(wanted, self.first_option)
        return np.logical_and.reduceat(has, self.first_group)

    def cell_totals(self, values: Floats) -> Floats:
        """Add up one value for each group."""
        return np.add.reduceat(values, self.first_group, axis=-1)


class PricedRound:
    """The best prices for each cell, the bound that they give, and the best choice seen to fit.

    `figures` has the axes (figure, end, variant, option). All items of a cell must take the same
    end, and each may take either variant of an option.
    `allowed` has the axes (figure, cell), and is infinite where there is no limit. So has `spare`,
    which is what more trucks would add to each figure: some cost, and a negative load.
    """

    def __init__(self, figures: Floats, groups: Groups, allowed: Floats, spare: Floats) -> None:
        self._figures, self._groups, self._allowed = figures, groups, allowed
        self._spare = spare
        self._cell = groups.cell[groups.of_option]
        self._limits = [limit for limit in (TONNES, LOAD) if np.isfinite(allowed[limit]).any()]
        self.prices = np.zeros_like(allowed)
        self.bound = np.full(allowed.shape[1], -np.inf)
        self.cost = np.full(allowed.shape[1], np.inf)  # of the best choice that fits
        self.chosen = groups.first_option.copy()
        self._balance(self._limits, self.prices.copy())
        for limit in self._limits:
            use = np.where(figures[COST] < np.inf, figures[limit], np.inf)
            lightest = groups.least(use.min(axis=1))
            least_use = groups.cell_totals(lightest).min(axis=0) + spare[limit]
            self.bound[least_use > allowed[limit]] = np.inf

    def priced(self, figures: Floats, prices: Floats | None = None) -> Floats:
        """Each option's cost, with what it uses charged for."""
        prices = self.prices if prices is None else prices
        values: Floats = figures[COST]
        for limit in self._limits:
            if prices[limit].any():
                values = values + prices[limit][self._cell] * figures[limit]
        return values

    def bound_with_option(self) -> Floats:
        """For each option, a bound on its cell if that option must be taken."""
        values, groups = self.priced(self._figures).min(axis=1), self._groups
        least = groups.least(values)
        at_ends = groups.cell_totals(least)
        dearer_end = (at_ends - at_ends.min(axis=0))[:, self._cell]
        extra: Floats = (dearer_end + values - least[:, groups.of_option]).min(axis=0)
        return self.bound[self._cell] + extra

    def _choose(self, prices: Floats) -> Floats:
        """Let each item choose at these prices. Returns the cost, and the use beyond each limit."""
        groups, variants = self._groups, self.priced(self._figures, prices)
        values = variants.min(axis=1)
        end = groups.cell_totals(groups.least(values)).argmin(axis=0)
        chosen = groups.cheapest(np.where(end[self._cell], values[-1], values[0]))
        end = end[groups.cell]
        variant = variants[end, :, chosen].argmin(axis=1)
        totals = groups.cell_totals(self._figures[:, end, variant, chosen])
        worth_adding = self._spare[COST] + prices[LOAD] * self._spare[LOAD] < 0
        totals += np.where(worth_adding, self._spare, 0.0)
        for limit in (LOAD, TONNES):
            allowed = self._allowed[limit]
            totals[limit] = np.where(allowed < np.inf, totals[limit] - allowed, 0.0)

        bound = totals[COST] + (prices[LOAD:] * totals[LOAD:]).sum(axis=0)
        higher = bound > self.bound
        self.bound[higher], self.prices[:, higher] = bound[higher], prices[:, higher]
        cheaper = (totals[LOAD] <= 0) & (totals[TONNES] <= 0) & (totals[COST] < self.cost)
        self.cost[cheaper] = totals[COST, cheaper]
        self.chosen = np.where(cheaper[groups.cell], chosen, self.chosen)
        return totals

    def _balance(self, limits: list[int], prices: Floats) -> Floats:
        """Find the price of the first limit, and for each price tried, those of the others.

        One choice goes over the limit and another stays under it. The next price to try is the one
        at which they tie. Returns the totals of the blend of the two that just meets the limit.
        """
        if not limits:
            return self._choose(prices)
        limit, *others = limits

        def totals_at(price: Floats | float) -> Floats:
            prices[limit] = price
            return self._balance(others, prices)

        over = totals_at(0.0)
        binds = (over[limit] > 0) & (over[COST] < np.inf)
        if not binds.any():
            return over
        size = np.abs(over[COST])
        highest = np.where(binds, _PROHIBITIVE * size / self._allowed[limit], 0.0)
        under = totals_at(highest)
        met = binds & (under[limit] <= 0)
        for _ in range(_MOST_PRICES):
            tie = (under[COST] - over[COST]) / (over[limit] - under[limit])
            price = np.where(met, np.clip(tie, 0, highest), highest)
            new = totals_at(price)
            gain = over[COST] - new[COST] + price * (over[limit] - new[limit])
            if not (met & (gain > 1e-9 * size)).any():
                break
            over = np.where(met & (new[limit] > 0), new, over)
            under = np.where(met & (new[limit] <= 0), new, under)
        weight = over[limit] / (over[limit] - under[limit])
        blend = np.where(met, over + weight * (under - over), under)
        # A limit that cannot be met stays broken, and the highest price is paid for that.
        blend[COST] += np.where(binds & ~met, highest * under[limit], 0.0)
        return blend
