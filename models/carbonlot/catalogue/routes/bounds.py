"""What a box's plans come to at the least, and what one of them comes to exactly.

The equations run on intervals with slopes, which put a plane under each figure. A sum of least
values of planes is concave, so a whole route's bound is lowest at one end of a cell's range of
intervals. That is why two numbers can stand for every interval in between.
"""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from carbonlot.catalogue.routes.cells import HIGH, LOW, ItemBoxes, RoundCells, middle
from carbonlot.catalogue.routes.model import ROUNDING, Routes
from carbonlot.catalogue.routes.relaxation import COST, TONNES, Groups
from carbonlot.equations.number import is_absent, or_else
from carbonlot.search.columns import Floats, Mask, Rows, column, some_rows
from carbonlot.search.intervals import functions  # noqa: F401 (it lets the equations take intervals)
from carbonlot.search.intervals.enclosure import Enclosure
from carbonlot.search.plans import trade

_NOTHING_KNOWN = -1e200  # as a floor; unlike −∞, it can be added to ∞
_BOXES_AT_ONCE = 4096  # so that the arrays stay in the processor's cache


class _Enclosed(NamedTuple):
    """The figures of all the plans in some boxes."""

    cost: Enclosure
    tonnes: Enclosure
    Q: Enclosure
    broken: Mask  # each of the plans breaks a limit
    sure: Mask  # none of them does, and `cost` holds from above as well as from below


class Costing:
    """Works out the figures of boxes. Their cost includes `price` for each tonne."""

    def __init__(self, routes: Routes, cells: RoundCells, price: float) -> None:
        self.routes, self.cells, self.price = routes, cells, price
        self._interval = cells.interval * routes.unit[cells.route]
        self.sampled_interval = middle(cells.interval, cells.on_calendar) * routes.unit[cells.route]

    def refresh(self, boxes: ItemBoxes) -> None:
        """Give each stale box its floors and its sample."""
        # The cycle is n × every × interval, and cannot be longer than the longest.
        longest = self.routes.longest_cycle[boxes.item] * (1 + ROUNDING)
        most = longest / self._interval[LOW, boxes.cell]
        for ranges, other in ((boxes.every, boxes.n), (boxes.n, boxes.every)):
            ranges[HIGH] = np.clip(np.floor(most / other[LOW]), *ranges)

        for at in _in_blocks(np.flatnonzero(boxes.stale)):
            some = boxes.take(at)
            boxes.sample[:, at], boxes.floors[..., at] = self._sample(some), self._floors(some)
        boxes.stale[:] = False

    def spare_trucks(self) -> Floats:
        """The least that it costs each cell to run its most trucks instead of its fewest."""
        fewest, most = self.cells.trucks
        return (most - fewest) * self.routes.trip_cost[self.cells.route] / self._interval[HIGH]

    def outdone(self, boxes: ItemBoxes, groups: Groups, leaders: Rows, tonnes_count: bool) -> Mask:
        """The boxes that their group's leading sample beats at every interval of the cell."""
        ceilings = np.concatenate(
            [self._ceilings(boxes.take(at)) for at in _in_blocks(leaders)], -1
        )
        beaten = (boxes.floors - ceilings[..., groups.of_option]).min(axis=(1, 2)) > 0
        outdone: Mask = beaten[COST] & beaten[TONNES] if tonnes_count else beaten[COST]
        leader = leaders[groups.of_option]
        no_lighter = boxes.every[LOW] >= boxes.every[LOW, leader]
        no_lighter &= boxes.fill_rate[LOW] >= boxes.sampled_fill_rate()[leader]
        any_load = np.isinf(self.routes.capacity)[self.routes.route[boxes.item]]
        return outdone & (no_lighter | any_load)

    def _sample(self, boxes: ItemBoxes) -> Floats:
        """The figures of a box's most frequent ride. The cost is infinite if it breaks a limit."""
        routes, interval = self.routes, self.sampled_interval[boxes.cell]
        tau, trips = boxes.every[LOW] * interval, self.cells.trucks[HIGH, boxes.cell] / interval
        ride = routes.ride(boxes.item, tau, trips, boxes.n[:1], boxes.sampled_fill_rate())
        permits = trade(some_rows(routes.p, boxes.item), ride.tonnes)
        cost = column(ride.cost + permits.cost + self.price * ride.tonnes)
        figures = np.array([cost, routes.load(boxes.item, column(ride.Q)), column(ride.tonnes)])
        broken = ~np.isfinite(cost)
        for used, allowed in ride.limits:
            broken |= column(used) > allowed * (1 + ROUNDING)
        return np.where(broken, np.array([[np.inf], [0.0], [0.0]]), figures)

    def _floors(self, boxes: ItemBoxes) -> Floats:
        """Lower bounds, with the axes (figure, end of the interval, end of the fill rate, box)."""
        cost, tonnes, Q, broken, _ = self._enclose(boxes, self.cells.trucks[LOW])
        least_cost = np.where(broken, np.inf, np.fmax(cost.range[LOW], _NOTHING_KNOWN))
        least_load = self.routes.load(boxes.item, np.fmax(Q.range[LOW], 0.0))
        load = Q * self.routes.by_item(self.routes.p.b)[boxes.item]
        least_tonnes = np.fmax(tonnes.range[LOW], 0.0)
        return np.array(
            [_under(cost, least_cost), _under(load, least_load), _under(tonnes, least_tonnes)]
        )

    def _ceilings(self, boxes: ItemBoxes) -> Floats:
        """Upper bounds on the cost and the tonnes of each sample's ride, throughout its cell."""
        sampled = boxes.every[LOW], boxes.n[LOW], boxes.sampled_fill_rate()
        every, n, f = (np.array([value, value]) for value in sampled)
        rides = replace(boxes, every=every, n=n, fill_rate=f)
        cost, tonnes, _, _, sure = self._enclose(rides, self.cells.trucks[HIGH])
        ceilings = np.full_like(boxes.floors, np.inf)
        for at, figure in ((COST, cost), (TONNES, tonnes)):
            ceilings[at] = np.where(sure, -_under(-figure, -figure.range[HIGH]), np.inf)
        return ceilings

    def _enclose(self, boxes: ItemBoxes, trucks: Floats) -> _Enclosed:
        routes, interval = self.routes, self._interval[:, boxes.cell]
        ranges = [interval, boxes.every]
        if boxes.floors.shape[2] == 2:
            ranges.append(boxes.fill_rate)
        tau_0, every, *fill_rate = Enclosure.of_variables(*np.stack(ranges, axis=1))
        longest = routes.longest_cycle[boxes.item] * (1 + ROUNDING) / boxes.n[LOW]
        tau = -(-tau_0 * every).clipped(-longest)  # beyond that, the exponentials might overflow
        f = fill_rate[0] if fill_rate else 1.0
        ride = routes.ride(boxes.item, tau, trucks[boxes.cell] / tau_0, boxes.n, f)
        cost, tonnes, Q = (cast(Enclosure, x) for x in (ride.cost, ride.tonnes, ride.Q))

        broken = interval[LOW] * boxes.every[LOW] > longest
        sure = interval[HIGH] * boxes.every[HIGH] < longest
        for used, allowed in ride.limits:
            least, most = cast(Enclosure, used).range
            broken |= least > allowed * (1 + ROUNDING)
            sure &= (most < allowed) | np.isnan(allowed)

        if self.price:
            cost = cost + tonnes * self.price
        p = some_rows(routes.p, boxes.item)
        if not (is_absent(p.permit_buy_price) and is_absent(p.permit_sell_price)):
            # Trading costs no less than if one of the two prices applied on both sides of the
            # cap. Take the one that applies in the middle of the box.
            excess = tonnes - column(or_else(p.carbon_cap, 0.0))
            selling = column(or_else(p.permit_sell_price, 0.0))
            buying = column(or_else(p.permit_buy_price, selling))
            permit_price = np.where(excess.centre > 0, buying, selling)
            cost = cost + excess * np.where(np.isnan(column(p.carbon_cap)), 0.0, permit_price)
            sure &= (excess.range[LOW] > 0) == (excess.centre > 0)
            sure &= (excess.range[HIGH] > 0) == (excess.centre > 0)
        return _Enclosed(cost, tonnes, Q, broken, sure)


def _in_blocks(boxes: Rows) -> list[Rows]:
    return [boxes[at : at + _BOXES_AT_ONCE] for at in range(0, len(boxes), _BOXES_AT_ONCE)]


def _under(figure: Enclosure, flat: Floats) -> Floats:
    """The plane under a figure at the box's corners, or the `flat` floor if that is higher."""
    ends = np.array([[-1.0], [1.0]])
    by_interval, by_every, *by_fill_rate = figure.slopes
    centre = figure.centre - figure.errors.sum(axis=0) - np.abs(by_every)
    plane = (centre + ends * by_interval)[:, None]
    if by_fill_rate:
        plane = plane + ends * by_fill_rate[0]
    return np.where(centre > flat, plane, flat)
