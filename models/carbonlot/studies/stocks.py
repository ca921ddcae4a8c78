"""One cycle of every party's stock, by numerical integration.

This checks the formulations, so it takes nothing from them. All that it knows is that stock changes
at `inflow − θ·stock`, and that a delivery moves units at once. Times are in years. A *phase* is the
time since the cycle's first deliveries, as a share of the cycle.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from carbonlot.arrays import Floats

Amounts = float | Floats

_ACCURACY = 1e-12
_FLOORS = [1e-100, 1e-15, 1e-15, 1e-15]  # of the error; what is kept of a unit may be tiny
_LATE = 1e-6  # the vendor may fall behind by this share, which is only rounding
_HOPELESS = 100  # with this much decay before its goods are used, no production rate is enough
_SAMPLES = 240  # about this many points in a cycle's history
_MOST_CELLS = 5_000_000  # the history marks each stockout, unless that takes more numbers


class Customer(NamedTuple):
    """A buyer, and what the plan says about it."""

    demand: float
    decay_rate: float
    n: int
    fill_rate: float = 1.0
    backorder_share: float = 1.0


class Store:
    """The stock equation at one decay rate, for any time up to `longest`.

    The equation is linear, so it is integrated just once, for a unit left alone and for a unit rate
    of inflow. Every stretch of time is then a sum of the two, however many deliveries there are.
    """

    def __init__(self, decay_rate: float, longest: float) -> None:
        decay = decay_rate * longest  # the clock runs from 0 to 1, so any time scale suits it

        def change(_: float, state: Floats) -> list[float]:
            kept, filled = state[:2]
            return [-decay * kept, 1 - decay * filled, kept, filled]

        path = solve_ivp(
            change, (0, 1), [1, 0, 0, 0], "DOP853", dense_output=True, rtol=_ACCURACY, atol=_FLOORS
        )
        assert path.sol is not None
        self._longest, self._path = longest, path.sol

    def stock(self, opening: Amounts, inflow: Amounts, time: Amounts) -> Floats:
        """What is there after `time`."""
        kept, filled, _, _ = self._path(np.asarray(time) / self._longest)
        return opening * kept + inflow * self._longest * filled

    def held(self, opening: Amounts, inflow: Amounts, time: Amounts) -> Floats:
        """The integral of stock over `time`, in unit-years."""
        _, _, kept, filled = self._path(np.asarray(time) / self._longest)
        return (opening * kept + inflow * self._longest * filled) * self._longest

    def when(self, gap: Callable[[float], Floats]) -> float:
        """The time at which a `gap` that rises with time is 0. Infinite if it stays below."""
        if gap(self._longest) < 0:
            return np.inf
        return brentq(lambda t: float(gap(t)), 0, self._longest, xtol=1e-300, rtol=_ACCURACY)


class Shelf:
    """One buyer, from a delivery to the next. Stocks are averages, and losses are per year."""

    def __init__(self, customer: Customer, T: float) -> None:
        self.customer, interval = customer, T / customer.n
        self.phases = np.arange(customer.n) / customer.n
        self.time_stocked = customer.fill_rate * interval
        self._store = store = Store(customer.decay_rate, interval)

        # The shelf opens with what makes it run empty just as the time with stock ends.
        shortfall = store.stock(0.0, customer.demand, self.time_stocked)
        self.peak = float(shortfall / store.stock(1.0, 0.0, self.time_stocked))
        self.stock = float(store.held(self.peak, -customer.demand, self.time_stocked)) / interval
        self.loss = customer.decay_rate * self.stock

        # The queue then grows steadily, until the next delivery clears it.
        time_short = interval - self.time_stocked
        queue = float(self.waiting(np.array(interval)))
        self.backlog = queue / 2 * time_short / interval
        self.lost_sales = max(customer.demand * time_short - queue, 0.0) / interval
        self.Q = self.peak + queue

    def level(self, since_delivery: Floats) -> Floats:
        time = np.minimum(since_delivery, self.time_stocked)
        return np.maximum(self._store.stock(self.peak, -self.customer.demand, time), 0.0)

    def waiting(self, since_delivery: Floats) -> Floats:
        turned_away = self.customer.demand * np.maximum(since_delivery - self.time_stocked, 0.0)
        return self.customer.backorder_share * turned_away


class History(NamedTuple):
    """A steady cycle from the start of production, with two rows at each delivery."""

    time: Floats
    vendor: Floats
    buyers: list[Floats]
    backlog: Floats


class Run(NamedTuple):
    """A batch, from the start of its production until its last unit is sold."""

    lead: float  # until the first deliveries leave
    production_time: float
    vendor_stock: float  # on average
    vendor_loss: float  # a year
    oldest: float  # the age of the oldest unit sold
    shelves: list[Shelf]
    history: History


def play_forward(P: float, theta: float, T: float, customers: Sequence[Customer]) -> Run | None:
    """Make a batch at the rate P every T years. None means that the vendor cannot supply it.

    The vendor's stock is what production alone would have built up, less what would still be there
    of each delivery that has left. So a delivery at time t counts as its units over `kept(t)` in
    *opening units*: those which, present when production starts, would decay to just that many.
    """
    if any(max(theta, c.decay_rate / c.n) * T > _HOPELESS for c in customers):
        return None
    shelves, store = [Shelf(customer, T) for customer in customers], Store(theta, 2.1 * T)
    every = pd.concat(pd.Series(shelf.Q, shelf.phases) for shelf in shelves)
    phases, leaving = every.groupby(level=0).sum().reset_index().to_numpy().T

    def kept(time: Amounts) -> Floats:
        return store.stock(1.0, 0.0, time)

    def made(time: Amounts) -> Floats:
        """In opening units."""
        return store.stock(0.0, P, time) / kept(time)

    # The first deliveries leave as soon as they are ready, which must be before more are due.
    lead = store.when(lambda time: store.stock(0.0, P, time) - leaving[0])
    if lead > T / min(customer.n for customer in customers) * (1 + _LATE):
        return None
    # Production stops when it has made them all, and none may be due before it is made.
    times = lead + T * phases
    sent = np.cumsum(leaving / kept(times))
    stop = store.when(lambda time: made(time) - sent[-1]) if leaving[1:].any() else lead
    if stop > T * (1 + _LATE) or (made(times) < sent * (1 - _LATE)).any():
        return None

    def batch_level(time: Amounts, last_delivery: NDArray[np.intp]) -> Floats:
        made_so_far = np.where(time < stop, made(time), sent[-1])
        return np.maximum(made_so_far - sent[last_delivery], 0.0) * kept(time)

    # Its integral: over the lead, and then from each event to the next.
    events = np.unique([*times, stop])
    openings = batch_level(events, np.searchsorted(times, events, side="right") - 1)
    inflows, spans = np.where(events < stop, P, 0.0), np.diff(events, append=events[-1])
    stock = float(store.held(0.0, P, lead) + store.held(openings, inflows, spans).sum()) / T

    next_run = max(1 - lead / T, 0.0)
    since, phase = _sample(
        [*phases, (stop - lead) / T, next_run, *_stockouts(shelves, T)], next_run
    )
    ages = [
        T * (phase - shelf.phases[np.searchsorted(shelf.phases, since, side="right") - 1])
        for shelf in shelves
    ]
    this_batch = batch_level(lead + T * phase, np.searchsorted(phases, since, side="right") - 1)
    # The next batch may be under way before this one has all left.
    next_batch = store.stock(0.0, P, np.maximum(lead + T * (phase - 1), 0.0))
    history = History(
        time=T * (phase - next_run + (since < next_run)),
        vendor=this_batch + next_batch,
        buyers=[shelf.level(age) for shelf, age in zip(shelves, ages, strict=True)],
        backlog=np.sum([shelf.waiting(age) for shelf, age in zip(shelves, ages, strict=True)], 0),
    )
    oldest = lead + max(T * shelf.phases[-1] + shelf.time_stocked for shelf in shelves)
    return Run(lead, stop, stock, theta * stock, float(oldest), shelves, history)


def _stockouts(shelves: Sequence[Shelf], T: float) -> list[float]:
    """The phases at which a shelf runs empty before its next delivery is due."""
    short = [shelf for shelf in shelves if shelf.customer.fill_rate < 1]
    if sum(shelf.customer.n for shelf in short) * len(shelves) > _MOST_CELLS:
        return []
    return [phase + shelf.time_stocked / T for shelf in short for phase in shelf.phases]


def _sample(events: list[float], first: float) -> Floats:
    """Two rows: the latest event, and a phase after it. They go once round, from `first`."""
    stretches = sorted(pairwise(sorted({*events, 1.0})), key=lambda ends: ends[0] < first)
    samples = [
        (start, phase)
        for start, end in stretches
        for phase in np.linspace(start, end, 2 + int(_SAMPLES * (end - start)))
    ]
    return np.array(samples).T
