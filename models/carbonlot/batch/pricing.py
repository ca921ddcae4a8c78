"""The search for the carbon price at which a catalogue just meets a cap."""

from functools import partial

import numpy as np
from scipy.optimize import brentq
from scipy.optimize.elementwise import find_root

from carbonlot.batch.columns import Floats
from carbonlot.batch.market import Choice, Market

ROUNDING = 1e-12  # of a total: so much of the cap is left unused, however the tonnes are summed
_SETTLED = 1e-9  # the share of the cost that the width of a bracket may hide
_DEAREST = 1e-8  # the s that stands for an infinite price
_SAMPLE = 400
_TRIAL_PRICES = np.logspace(-9, 6, 46)  # times the catalogue's cost per tonne


def guess_price(market: Market, cap: float, free: Choice) -> float:
    """The price at which a sample of the tonnes falls by the share that the cap asks for."""
    tonnes = np.abs(free.tonnes).cumsum()
    marks = (np.arange(_SAMPLE) + 0.5) / _SAMPLE * tonnes[-1]
    items, times = np.unique(np.searchsorted(tonnes, marks), return_counts=True)
    prices = _TRIAL_PRICES * (np.abs(free.cost).sum() or 1) / tonnes[-1]
    trials = np.tile(items, len(prices))
    choice = market.choose(trials, prices.repeat(len(items)), market.counts[:, trials])
    cuts = np.nan_to_num(free.tonnes[items] - choice.tonnes.reshape(len(prices), -1))
    cut = cuts @ (times / np.abs(free.tonnes[items])) * tonnes[-1] / _SAMPLE
    return float(np.interp(free.tonnes.sum() - cap, np.maximum.accumulate(cut), prices))


class Pricing:
    """Two prices that close in on the cap: the plans are `over` it at one and `under` at the other.

    Several searches run side by side, each with its own range of n for every item: `counts` is
    indexed by search, then fewest or most, then item. By Lagrangian duality, no plans within those
    ranges that meet the cap cost less than the search's `bound`. A search stops once its bound
    reaches `rival`.

    The search is in s = (1 + 3·price/guess)^(−1/2). Emissions are nearly linear in s, every price
    lies between 0 and 1, and the first trial, at a half, is the guess.
    """

    def __init__(
        self, market: Market, cap: float, free: Choice, guess: float, counts: Floats, rival: float
    ) -> None:
        self._market, self._cap, self._guess = market, cap, guess
        self._counts, self._rival, searches = counts, rival, len(counts)
        self._money, self._tonnes = np.abs(free.cost).sum(), np.abs(free.tonnes).sum()
        self._free = free if np.array_equal(counts, market.counts[None]) else None
        self._under, self._over = np.full((2, 4, searches, market.size), np.nan)
        self.price, self._over_price = np.full(searches, np.inf), np.full(searches, -np.inf)
        self.bound = np.full(searches, -np.inf)
        ends, which = (_DEAREST, 1.0), (np.arange(searches),)
        find_root(self._excess, ends, args=which, tolerances={"xrtol": 1e-6})

    def over(self, search: int) -> Choice:
        return Choice(*self._over[:, search])

    def _excess(self, s: Floats, searches: np.ndarray) -> Floats:
        price, size = self._guess / 3 * (s**-2 - 1), self._market.size
        if self._free is not None and not price.any():
            choice = self._free
        else:
            items, counts = np.tile(np.arange(size), len(s)), np.hstack(self._counts[searches])
            choice = self._market.choose(items, price.repeat(size), counts)
        plans = np.reshape(choice, (4, len(s), size))
        cost, tonnes = plans[2:].sum(axis=2)
        rounding = ROUNDING * np.abs(plans[3]).sum(axis=1)
        excess = tonnes + rounding - self._cap
        bound = cost + price * (excess - 2 * rounding)
        self.bound[searches] = np.fmax(self.bound[searches], bound)

        fits = (excess <= 0) & (price < self.price[searches])
        breaks = ~(excess <= 0) & (price > self._over_price[searches])
        self._under[:, searches[fits]], self.price[searches[fits]] = plans[:, fits], price[fits]
        self._over[:, searches[breaks]] = plans[:, breaks]
        self._over_price[searches[breaks]] = price[breaks]

        spread = (self._over[3, searches] - self._under[3, searches]).sum(axis=1)
        hidden = spread * (self.price - self._over_price)[searches]
        settled = hidden <= _SETTLED * np.minimum(self._money, price * self._tonnes)
        return np.where(settled | (self.bound[searches] >= self._rival), 0.0, excess / self._tonnes)

    def filled(self, search: int) -> tuple[Choice, int | None]:
        """The plans under the cap, with as many as fit exchanged for those over it.

        Also returns the marginal item: the first whose exchange does not fit, if there is one.
        """
        plans, over = Choice(*self._under[:, search].copy()), self.over(search)
        rise, same_n = over.tonnes - plans.tonnes, over.n == plans.n
        items = np.flatnonzero(rise > 0)
        items = items[np.argsort(-rise[items], kind="stable")]
        jumping = self._exchange(plans, over, items[~same_n[items]])[:1].tolist()
        sliding = self._exchange(plans, over, items[same_n[items]])[:1].tolist()
        for item in sliding:
            self._slide(plans, item, over.T[item])
        return plans, next(iter(jumping + sliding), None)

    def _slack(self, plans: Choice) -> float:
        return float(self._cap - plans.tonnes.sum() - ROUNDING * np.abs(plans.tonnes).sum())

    def _exchange(self, plans: Choice, over: Choice, items: np.ndarray) -> np.ndarray:
        """Give items their plans from `over` until one does not fit. Returns the items left."""
        rises = np.cumsum((over.tonnes - plans.tonnes)[items])
        moved, left = np.split(items, [np.searchsorted(rises, self._slack(plans))])
        for column, other in zip(plans, over, strict=True):
            column[moved] = other[moved]
        return left

    def _slide(self, plans: Choice, item: int, far_T: float) -> None:
        """Move one item's cycle towards `far_T` until the slack is used up."""
        plan = partial(self._market.plan, item, plans.n[item])
        allowed = plans.tonnes[item] + self._slack(plans)

        def excess(T: float) -> float:
            return float(plan(T).tonnes[0] - allowed)

        if excess(plans.T[item]) < 0 < excess(far_T):
            moved = plan(brentq(excess, plans.T[item], far_T, xtol=1e-30))
            if moved.cost[0] < plans.cost[item]:
                for column, (value,) in zip(plans, moved, strict=True):
                    column[item] = value
