"""A calendar on real dates.

A run or a delivery that falls on a closed day moves to the last open day before it. If there is
none, or if its goods would then not stay fresh until the next, the next open day is used too. Such
a later run is followed by a truck to each buyer whose goods would not last until the next one.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from carbonlot.network.calendar import Calendar
from carbonlot.network.data import PLANT, NetworkData, Pair


class Leg(NamedTuple):
    """One delivery, which serves the days `arrives` to `until` − 1."""

    leaves: int
    arrives: int
    until: int


class Move(NamedTuple):
    """A run or an arrival that fell on a closed day, and the days that take its place."""

    what: str
    day: int
    instead: list[int]


def day_of_period(day: date, weeks: int) -> int:
    """Periods count from one fixed Monday, so that every list of orders agrees on the week."""
    return (day.toordinal() - 1) % (7 * weeks)


class Timetable:
    """The days of each item's `runs` and each buyer's `legs`.

    Nothing is made or sent before the first of `days`, and the lists reach far enough past the last
    for any decision up to then. Only the pairs that are `sold` at the start can add a day, so that
    a later first sale moves nothing.
    """

    def __init__(
        self, data: NetworkData, sold: list[Pair], calendar: Calendar, start: date, days: range
    ) -> None:
        self.data, self.start, self.first = data, start, days.start
        weeks = calendar.weeks or data.weeks
        self.period = 7 * weeks
        self._closed = {((day - start).days, place) for day, place in data.closed if day >= start}
        transit = max(buyer.transit_days for buyer in data.buyers.values())
        self._end = (
            days.stop + 3 * self.period + 14 + transit + len({day for day, _ in self._closed})
        )

        days, offset = range(self.first, self._end), day_of_period(start, weeks)
        self.moves: list[Move] = []
        self.extra: list[tuple[int, str]] = []  # arrivals that are added to follow a moved run
        self.runs: dict[str, list[int]] = {}
        self.legs: dict[str, list[Leg]] = {}
        arrivals: dict[str, list[int]] = {}
        closed_runs, closed_arrivals = {}, {}
        for item, made in calendar.runs.items():
            wanted = [day for day in days if (day + offset) % self.period in made]
            self.runs[item], closed_runs[item] = self._moved(wanted, partial(self.can_run, item))
        for buyer, served in calendar.deliveries.items():
            wanted = [day for day in days if self.weekday(day) in served]
            wanted = [day for day in wanted if day - data.buyers[buyer].transit_days >= self.first]
            can_arrive = partial(self.can_arrive, buyer)
            arrivals[buyer], closed_arrivals[buyer] = self._moved(wanted, can_arrive)
            self._set_legs(buyer, arrivals[buyer])

        added: list[tuple[int, Pair]] = []
        for item, closed in closed_runs.items():
            pairs, had = [pair for pair in sold if pair.item == item], set(self.runs[item])
            for day in closed:
                is_open = partial(self.can_run, item)
                self._add_later(f"the run of {item}", day, self.runs[item], is_open, pairs)
            added += [(run, pair) for run in self.runs[item] if run not in had for pair in pairs]
        for buyer, closed in closed_arrivals.items():
            pairs = [pair for pair in sold if pair.buyer == buyer]
            for day in closed:
                is_open = partial(self.can_arrive, buyer)
                self._add_later(f"the delivery to {buyer}", day, arrivals[buyer], is_open, pairs)
                self._set_legs(buyer, arrivals[buyer])
        for run, pair in sorted(added, key=lambda each: each[0]):
            self._follow(run, pair, arrivals[pair.buyer])

        run_gap = max((b - a for run in self.runs.values() for a, b in pairwise(run)), default=0)
        leg_gap = max((leg.until - leg.leaves for b in self.legs.values() for leg in b), default=0)
        self.horizon = self.period + run_gap + leg_gap + 1  # days that a decision may look ahead

    def date(self, day: float) -> date:
        return self.start + timedelta(day)

    def weekday(self, day: int) -> int:
        return (self.start.weekday() + day) % 7

    def hours(self, line: str, day: int) -> float:
        """The hours that a line has on a day."""
        return (
            0.0 if self._is_closed(PLANT, day) else self.data.lines[line].hours[self.weekday(day)]
        )

    def can_run(self, item: str, day: int) -> bool:
        made = self.data.items[item]
        return day >= self.first and self.hours(made.line, day) > made.setup_hours

    def can_arrive(self, buyer: str, day: int) -> bool:
        """Whether a truck may arrive on this day, and may leave in time for that."""
        leaves = day - self.data.buyers[buyer].transit_days
        if leaves < self.first or self._is_closed(PLANT, leaves) or self._is_closed(buyer, day):
            return False
        return self.weekday(day) in self.data.arrival_days(buyer)

    def next_run(self, item: str, day: int) -> int:
        """The item's first run on or after this day. With none, this day."""
        runs = self.runs[item]
        at = bisect_left(runs, day)
        return runs[at] if at < len(runs) else day

    def run_before(self, item: str, leaves: int) -> int | None:
        """The item's last run that is ready for a truck that leaves on this day."""
        at = bisect_left(self.runs[item], leaves)
        return self.runs[item][at - 1] if at else None

    def legs_leaving(self, buyer: str, first: int, last: int) -> list[Leg]:
        legs = self.legs[buyer]
        return legs[bisect_left(legs, (first,)) : bisect_left(legs, (last + 1,))]

    def _is_closed(self, place: str, day: int) -> bool:
        return (day, None) in self._closed or (day, place) in self._closed

    def _set_legs(self, buyer: str, arrivals: list[int]) -> None:
        transit = self.data.buyers[buyer].transit_days
        self.legs[buyer] = [Leg(s - transit, s, e) for s, e in pairwise(arrivals)]

    def _open_before(self, day: int, is_open: Callable[[int], bool]) -> Iterator[int]:
        return filter(is_open, range(day - 1, self.first - 1, -1))

    def _moved(
        self, wanted: list[int], is_open: Callable[[int], bool]
    ) -> tuple[list[int], list[int]]:
        """The days with each closed one moved earlier, and the days that were closed."""
        closed = [day for day in wanted if not is_open(day)]
        earlier = {next(self._open_before(day, is_open), None) for day in closed}
        days = {*wanted, *earlier}.difference(closed)
        return sorted(day for day in days if day is not None), closed

    def _add_later(
        self,
        what: str,
        day: int,
        days: list[int],
        is_open: Callable[[int], bool],
        pairs: list[Pair],
    ) -> None:
        """Add to `days` the first open day after the closed `day`, if it is needed."""
        earlier = next(self._open_before(day, is_open), None)
        later = next(filter(is_open, range(day + 1, self._end)), None)
        instead = [] if earlier is None else [earlier]
        following = next((other for other in days if other > day), self._end)
        is_needed = earlier is None or any(self._goes_stale(p, earlier, following) for p in pairs)
        if is_needed and later is not None and later < following:
            days.insert(bisect_left(days, later), later)
            instead.append(later)
        self.moves.append(Move(what, day, instead or [following]))

    def _follow(self, run: int, pair: Pair, arrivals: list[int]) -> None:
        """Add the first truck after this run, if the goods of the one before would not last."""
        soonest = run + 1 + self.data.buyers[pair.buyer].transit_days
        day = next(filter(partial(self.can_arrive, pair.buyer), range(soonest, self._end)), None)
        if day is None or day in arrivals or not 0 < (at := bisect_left(arrivals, day)):
            return
        if self._goes_stale(pair, arrivals[at - 1], run):
            arrivals.insert(at, day)
            self._set_legs(pair.buyer, arrivals)
            self.extra.append((day, pair.buyer))

    def _goes_stale(self, pair: Pair, first: int, last: int) -> bool:
        """Whether, between these days, some leg's goods arrive too old or expire before its end."""
        life = self.data.items[pair.item].life_days
        for leg in self.legs_leaving(pair.buyer, first - self.period, last):
            made = self.run_before(pair.item, leg.leaves)
            if made is not None and leg.arrives >= first:
                best_before = math.inf if life is None else made + life
                if best_before < max(leg.until - 1, leg.arrives + pair.min_life_days):
                    return True
        return False
