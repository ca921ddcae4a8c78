"""The search for the carbon price at which a catalogue just meets a cap."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from carbonlot.catalogue.market import CostedPlans, ItemMarket
from carbonlot.search.columns import Floats, Rows
from carbonlot.search.plans import Plans

ROUNDING = 1e-12  # of a total: so much of the cap is left unused, however the tonnes are summed
_SETTLED = 1e-9  # the share of the cost that a better price may add to the bound
_DEAREST = 1e15  # times the guess: stands for an infinite price
_MOST_TRIALS = 60
_SAMPLE = 400
_TRIAL_PRICES = np.logspace(-9, 6, 46)  # times the catalogue's cost per tonne


def guess_price(market: ItemMarket, cap: float) -> float:
    """The price at which a sample of the tonnes falls by the share that the cap asks for."""
    free = market.free
    tonnes = np.abs(free.tonnes).cumsum()
    marks = (np.arange(_SAMPLE) + 0.5) / _SAMPLE * tonnes[-1]
    items, times = np.unique(np.searchsorted(tonnes, marks), return_counts=True)
    prices = _TRIAL_PRICES * (np.abs(free.cost).sum() or 1) / tonnes[-1]
    trials = np.tile(items, len(prices))
    plans, _ = market.choose(trials, prices.repeat(len(items)), market.ranges[..., trials])
    cuts = free.tonnes[items] - plans.tonnes.reshape(len(prices), -1)
    cut = cuts @ (times / np.abs(free.tonnes[items])) * tonnes[-1] / _SAMPLE
    return float(np.interp(free.tonnes.sum() - cap, np.maximum.accumulate(cut), prices))


def find_prices(
    market: ItemMarket, cap: float, guess: float, rival: float, all_ranges: Sequence[Floats]
) -> list["PriceSearch"]:
    """A finished search for each set of ranges. They share their calls of the engine."""
    searches = [PriceSearch(market, cap, guess, rival, ranges) for ranges in all_ranges]
    while trials := [(one, price) for one in searches if (price := one.next_price()) is not None]:
        items = np.tile(np.arange(market.size), len(trials))
        prices = np.repeat([price for _, price in trials], market.size)
        ranges = np.concatenate([one.ranges for one, _ in trials], axis=-1)
        plans, floors = market.choose(items, prices, ranges)
        for at, (one, price) in enumerate(trials):
            part = slice(at * market.size, (at + 1) * market.size)
            one.note(price, CostedPlans._make(values[part] for values in plans), floors[part])
    return searches


class _Trial(NamedTuple):
    price: float
    plans: CostedPlans
    cost: float
    excess: float  # tonnes above the cap


class PriceSearch:
    """Two prices that close in on the cap: the plans are `over` it at one and `under` at the other.

    By Lagrangian duality, no plans within `ranges` that meet the cap cost less than `bound`, which
    is reached at `price`. The search stops early once that bound reaches `rival`.
    """

    def __init__(
        self, market: ItemMarket, cap: float, guess: float, rival: float, ranges: Floats
    ) -> None:
        self._market, self._cap, self._guess, self._rival = market, cap, guess, rival
        self.ranges, self.bound, self.price = ranges, -np.inf, 0.0
        self.over: _Trial | None = None
        self.under: _Trial | None = None
        self._history: list[tuple[float, float]] = []  # each trial's price and excess
        free = market.free
        self._money, self._tonnes = np.abs(free.cost).sum(), np.abs(free.tonnes).sum()
        if ranges is market.ranges:
            self.note(0.0, free, free.cost)

    def note(self, price: float, plans: CostedPlans, floors: Floats) -> None:
        trial = _Trial(price, plans, float(plans.cost.sum()), -self._slack(plans))
        self._history.append((price, trial.excess))
        if trial.excess > 0:
            self.over = trial
        else:
            self.under = trial
        rounding = ROUNDING * np.abs(plans.tonnes).sum()
        if (bound := float(floors.sum() - price * (self._cap + rounding))) > self.bound:
            self.bound, self.price = bound, price

    def next_price(self) -> float | None:
        """The price to try next, or None if the search is over."""
        over, under, dearest = self.over, self.under, _DEAREST * self._guess
        if self.bound >= self._rival or len(self._history) >= _MOST_TRIALS:
            return None
        if under is None:
            if over is None or over.price == 0:
                return self._guess
            if over.price == dearest:
                return None
            price = self._interpolated(overshoot=0.1) if len(self._history) in (2, 3) else dearest
            return price if over.price < price < dearest else dearest
        if over is None:
            return 0.0 if under.price > 0 else None

        # At this price the two sets of plans are equally good. No price can raise the bound above
        # what they then cost, and where emissions fall in jumps it soon hits the jump exactly.
        tie = (under.cost - over.cost) / (over.excess - under.excess)
        room = over.cost + tie * over.excess - self.bound
        if (
            room
            <= _SETTLED * min(self._money, tie * self._tonnes) + 3 * ROUNDING * tie * self._tonnes
        ):
            return None
        *earlier, last = (abs(excess) for _, excess in self._history)
        falls_smoothly = last < 0.7 * min(earlier)
        for price in (self._interpolated() if falls_smoothly else tie, tie):
            if over.price < price < under.price:
                return price
        return None

    def _interpolated(self, overshoot: float = 0.0) -> float:
        """The secant method on the last two trials.

        It works in s = (1 + 3·price/guess)^(−1/2), in which emissions are nearly linear.
        """
        prices, (before, last) = np.transpose(self._history[-2:])
        s_before, s_last = (1 + 3 * prices / self._guess) ** -0.5
        if before == last:
            return np.inf
        s = s_last + (1 + overshoot) * (s_last - s_before) * last / (before - last)
        return float(self._guess / 3 * (s**-2 - 1)) if s > 0 else np.inf

    def filled(self) -> tuple[CostedPlans, int | None]:
        """The plans under the cap, with as many as fit exchanged for those over it.

        Also returns the marginal item: the first whose exchange does not fit, if there is one.
        """
        assert self.under is not None
        plans, over = CostedPlans(*np.array(self.under.plans)), (self.over or self.under).plans
        rise, whole_numbers = over.tonnes - plans.tonnes, self._market.whole_numbers
        jumps = (whole_numbers(over) != whole_numbers(plans)).any(axis=0)
        items = np.flatnonzero(rise > 0)
        items = items[np.argsort(-rise[items], kind="stable")]
        jumping = self._exchange(plans, over, items[jumps[items]])[:1].tolist()
        sliding = self._exchange(plans, over, items[~jumps[items]])[:1].tolist()
        for item in sliding:
            self._slide(plans, over, item)
        return plans, next(iter(jumping + sliding), None)

    def split(self, plans: CostedPlans, item: int | None) -> list[Floats]:
        """The ranges, with one of the marginal item's halved between its two plans if it can be."""
        if item is None or self.over is None:
            return []
        one, other = (self._market.whole_numbers(x)[:, item] for x in (plans, self.over.plans))
        decision = (one != other).argmax()  # n, if the plans differ in none
        least, most = self.ranges[:, decision, item]
        if least == most:
            return []
        middle = np.clip((one[decision] + other[decision]) // 2, least, most - 1)
        fewer, more = self.ranges.copy(), self.ranges.copy()
        fewer[1, decision, item], more[0, decision, item] = middle, middle + 1
        return [fewer, more]

    def _slack(self, plans: CostedPlans) -> float:
        return float(self._cap - plans.tonnes.sum() - ROUNDING * np.abs(plans.tonnes).sum())

    def _exchange(self, plans: CostedPlans, over: CostedPlans, items: Rows) -> Rows:
        """Give items their plans from `over` until one does not fit. Returns the items left."""
        rises = np.cumsum((over.tonnes - plans.tonnes)[items])
        moved, left = np.split(items, [np.searchsorted(rises, self._slack(plans))])
        for values, other in zip(plans, over, strict=True):
            values[moved] = other[moved]
        return left

    def _slide(self, plans: CostedPlans, over: CostedPlans, item: int) -> None:
        """Move one item's plan towards the one in `over` until the slack is used up."""
        here, there = (np.array(each.plans.take(np.array([item]))) for each in (plans, over))
        allowed = plans.tonnes[item] + self._slack(plans)

        def part_way(share: float) -> CostedPlans:
            return self._market.costed(item, Plans(*(here + share * (there - here))))

        def excess(share: float) -> float:
            return float(part_way(share).tonnes[0] - allowed)

        if excess(0) < 0 < excess(1):
            moved = part_way(brentq(excess, 0, 1, xtol=1e-16))
            if moved.cost[0] < plans.cost[item] and self._market.allows(item, moved.plans):
                for values, (value,) in zip(plans, moved, strict=True):
                    values[item] = value
