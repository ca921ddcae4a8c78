"""One cycle of every party's stock, by numerical integration.

This checks the formulations, so it takes nothing from them. All that it knows is that stock changes
at `inflow − θ·stock`, and that a delivery moves units at once. Times are in years. A *phase* is the
time since the cycle's first deliveries, as a share of the cycle.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

Array = NDArray[np.float64]

_ACCURACY = 1e-12
_LATE = 1e-6  # the vendor may fall behind by this share, which is only rounding
_HOPELESS = 100  # with this much decay between two deliveries, no production rate is enough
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

        def change(_: float, state: Array) -> list[float]:
            kept, filled = state[:2]
            return [-decay * kept, 1 - decay * filled, kept, filled]

        self._longest = longest
        self._path = solve_ivp(
            change,
            (0, 1),
            [1.0, 0.0, 0.0, 0.0],
            method="DOP853",
            dense_output=True,
            rtol=_ACCURACY,
            atol=[1e-100, 1e-15, 1e-15, 1e-15],
        ).sol

    def stock(self, opening: float | Array, inflow: float | Array, time: float | Array) -> Array:
        """What is there after `time`."""
        return self._combine(opening, inflow, time)[0]

    def held(self, opening: float | Array, inflow: float | Array, time: float | Array) -> Array:
        """The integral of stock over `time`, in unit-years."""
        return self._combine(opening, inflow, time)[1] * self._longest

    def _combine(self, opening: float | Array, inflow: float | Array, time: float | Array) -> Array:
        assert self._path is not None
        state = self._path(np.asarray(time) / self._longest)
        return opening * state[::2] + inflow * self._longest * state[1::2]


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

    def level(self, since_delivery: Array) -> Array:
        time = np.minimum(since_delivery, self.time_stocked)
        return np.maximum(self._store.stock(self.peak, -self.customer.demand, time), 0.0)

    def waiting(self, since_delivery: Array) -> Array:
        turned_away = self.customer.demand * np.maximum(since_delivery - self.time_stocked, 0.0)
        return self.customer.backorder_share * turned_away


class History(NamedTuple):
    """A steady cycle from the start of production, with two rows at each delivery."""

    time: Array
    vendor: Array
    buyers: list[Array]
    backlog: Array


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
    """Make a batch at the rate P every T years. None means that the vendor cannot supply it."""
    if any(max(theta, c.decay_rate) * T / c.n > _HOPELESS for c in customers):
        return None
    shelves = [Shelf(customer, T) for customer in customers]
    leaving: dict[float, float] = defaultdict(float)
    for shelf in shelves:
        for phase in shelf.phases.tolist():
            leaving[phase] += shelf.Q

    # The first deliveries leave as soon as they are ready, which must be before more are due.
    longest = T / min(customer.n for customer in customers) * (1 + _LATE)
    store = Store(theta, longest)
    if store.stock(0.0, P, longest) < leaving[0]:
        return None
    lead = brentq(
        lambda t: float(store.stock(0.0, P, t)) - leaving[0],
        0,
        longest,
        xtol=1e-300,
        rtol=_ACCURACY,
    )

    stretches = _after_first_deliveries(store, P, T, leaving)
    if stretches is None:
        return None
    starts, openings, inflows = stretches
    production_time = lead + T * starts[inflows == 0][0]
    if production_time > T * (1 + _LATE):
        return None
    spans = T * np.diff(starts, append=starts[-1])
    stock = float(store.held(0.0, P, lead) + store.held(openings, inflows, spans).sum()) / T

    def vendor_level(since: Array, phase: Array) -> Array:
        k = np.searchsorted(starts, since, side="right") - 1
        this_batch = store.stock(openings[k], inflows[k], T * (phase - starts[k]))
        # The next batch may be under way before this one has all left.
        return this_batch + store.stock(0.0, P, np.maximum(lead + T * (phase - 1), 0.0))

    next_run = max(1 - lead / T, 0.0)
    since, phase = _sample([*starts, next_run, *_stockouts(shelves, T)], next_run)
    ages = [
        T * (phase - shelf.phases[np.searchsorted(shelf.phases, since, side="right") - 1])
        for shelf in shelves
    ]
    history = History(
        time=T * (phase - next_run + (since < next_run)),
        vendor=vendor_level(since, phase),
        buyers=[shelf.level(age) for shelf, age in zip(shelves, ages, strict=True)],
        backlog=np.sum([shelf.waiting(age) for shelf, age in zip(shelves, ages, strict=True)], 0),
    )
    oldest = lead + max(T * shelf.phases[-1] + shelf.time_stocked for shelf in shelves)
    return Run(lead, float(production_time), stock, theta * stock, float(oldest), shelves, history)


def _after_first_deliveries(
    store: Store, P: float, T: float, leaving: dict[float, float]
) -> Array | None:
    """The phase, opening stock and inflow of each stretch between two of the vendor's events."""
    phases = sorted(leaving)
    gaps = T * np.diff(phases, append=phases[-1])
    kept, made = store.stock(1.0, 0.0, gaps).tolist(), store.stock(0.0, P, gaps).tolist()

    # Backwards: the stock just after each delivery that would cover the rest with no production.
    enough = [0.0] * len(phases)
    for k in reversed(range(len(phases) - 1)):
        enough[k] = (enough[k + 1] + leaving[phases[k + 1]]) / kept[k]

    def surplus(time: float, opening: float, k: int) -> float:
        return float(store.stock(opening - enough[k], P, time))

    # Forwards: production stops when the stock reaches that level.
    stretches, stock, producing = [], 0.0, True
    for k, (phase, following) in enumerate(pairwise(phases)):
        stretches.append((phase, stock, P if producing else 0.0))
        if producing and (stock - enough[k]) * kept[k] + made[k] > 0:
            stop = 0.0
            if stock < enough[k]:
                stop = brentq(
                    surplus, 0, gaps[k] * (1 + _LATE), (stock, k), xtol=1e-300, rtol=_ACCURACY
                )
            most = float(store.stock(stock, P, stop))
            stretches.append((min(phase + stop / T, following), most, 0.0))
            stock, producing = enough[k], False
        stock = stock * kept[k] + (made[k] if producing else 0.0) - leaving[following]
        if stock < -_LATE * leaving[0] * len(phases):
            return None
    return np.array([*stretches, (phases[-1], 0.0, 0.0)], dtype=float).T


def _stockouts(shelves: Sequence[Shelf], T: float) -> list[float]:
    """The phases at which a shelf runs empty before its next delivery is due."""
    short = [shelf for shelf in shelves if shelf.customer.fill_rate < 1]
    if sum(shelf.customer.n for shelf in short) * len(shelves) > _MOST_CELLS:
        return []
    return [phase + shelf.time_stocked / T for shelf in short for phase in shelf.phases]


def _sample(events: list[float], first: float) -> Array:
    """Two rows: the latest event, and a phase after it. They go once round, from `first`."""
    stretches = sorted(pairwise(sorted({*events, 1.0})), key=lambda ends: ends[0] < first)
    samples = [
        (start, phase)
        for start, end in stretches
        for phase in np.linspace(start, end, 2 + int(_SAMPLES * (end - start)))
    ]
    return np.array(samples).T
