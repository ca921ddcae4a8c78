"""What each delivery must carry: a periodic-review, order-up-to rule for perishable goods.

A delivery that arrives on day s serves the days s to e − 1. The buyer's stock, on hand and on the
road, is first run forward under the forecast d_t, with decay and expiry. The delivery then brings

    what would be unmet on those days  +  max(0, z·σ(p, e) − what would be left)

in whole packs. σ(p, e) is the forecast's standard error from the day p on which the goods are
committed: today for those in stock, and otherwise the day of their run. So the deliveries from one
run add up to the run's own rule, which tops up the whole chain.

Decay is handled by discounting. A unit on day t counts as e^{θ·(t − today)} units of today, so a
day's demand is worth d_t·φ1(θ)·e^{θ·(t − today)}, and no stock has to be aged day by day.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats
from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.limits import limits_on
from carbonlot.equations.number import or_else, to_float
from carbonlot.equations.phi import phi
from carbonlot.errors import InputError
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.network.daily.lots import TRACE, Lot, on_hand, round_down, round_up, take
from carbonlot.network.daily.timetable import Leg
from carbonlot.network.data import NetworkData, Pair

_FASTEST_DECAY = 3.0  # a day: 95% is gone by the next, and discounting would soon overflow


class Flow(NamedTuple):
    """The constants of one item on its way to one buyer."""

    item: str
    buyer: str
    life: float  # days; infinite with no shelf life
    min_life: int
    transit: int
    pack: float  # 0 for loose goods
    theta: float  # at the plant and on the road
    theta_b: float
    phi1: float  # of θ_b: the units that it takes to sell one, evenly through a day
    phi2: float  # of θ_b: the unit-days that they spend on the shelf
    arriving: float  # the share of a load that is left after the road
    z: float
    truck_share: float  # of one truck, for one unit; 0 with no limit

    @classmethod
    def of(cls, data: NetworkData, pair: Pair) -> "Flow":
        item, buyer = data.items[pair.item], data.buyers[pair.buyer]
        theta, theta_b = (to_float(r) / DAYS_PER_YEAR for r in (item.p.theta, decay_rate(pair.p)))
        if max(theta, theta_b) > _FASTEST_DECAY:
            raise InputError(
                f"{pair.item} decays within hours, so it cannot be ordered by the day; "
                "check the unit of its deterioration_rate"
            )
        phi1, phi2 = phi(theta_b)
        limits = limits_on("load", p=buyer.p)
        shares = [to_float(limit.usage(pair.p, 1.0) / limit.level(buyer.p)) for limit in limits]
        return cls(
            item=pair.item,
            buyer=pair.buyer,
            life=math.inf if item.life_days is None else item.life_days,
            min_life=pair.min_life_days,
            transit=buyer.transit_days,
            pack=to_float(or_else(item.p.pack_units, 0.0)),
            theta=theta,
            theta_b=theta_b,
            phi1=to_float(phi1),
            phi2=to_float(phi2),
            arriving=math.exp(-theta * buyer.transit_days),
            z=NormalDist().inv_cdf(pair.service_level),
            truck_share=max(shares, default=0.0),
        )


class Outlook:
    """The forecast as it stands on one morning. `mean[pair, 0]` is that day's."""

    def __init__(
        self, flows: list[Flow], today: int, mean: Floats, sigma: Callable[[int, int], Floats]
    ) -> None:
        self.today, self.mean = today, mean
        growth = np.exp(np.outer([flow.theta_b for flow in flows], np.arange(mean.shape[1] + 1)))
        phi1 = np.array([[flow.phi1] for flow in flows])
        # Lists, by [pair][days from today], since the rule reads them one number at a time.
        self.growth: list[list[float]] = growth.tolist()
        self.demand: list[list[float]] = (mean * phi1 * growth[:, :-1]).tolist()  # discounted
        self.sigma: Callable[[int, int], list[float]] = cache(lambda a, c: sigma(a, c).tolist())


@dataclass(slots=True)
class Order:
    """What one truck should take of one item, in units as they are loaded."""

    pair: int
    leaves: int
    arrives: int
    units: float
    safety: float  # the part that the forecast alone would not ask for
    sales: list[float]  # the part for each day from `arrives`, up to the last with any demand

    @property
    def last_day(self) -> int:
        return self.arrives + len(self.sales) - 1

    def from_lots(self, flow: Flow, lots: list[Lot], units: float, growth: float) -> list[float]:
        """What each of the plant's lots gives towards `units`, if it decays by `growth` first.

        A lot must be fresh enough on arrival. One that expires before the order's last day gives
        only what will have been sold by then.
        """
        given, so_far = [], 0.0
        for lot in lots:
            wanted = units
            if lot.ready > self.leaves or lot.best_before < self.arrives + flow.min_life:
                wanted = 0.0
            elif lot.best_before < self.last_day:
                sold = sum(self.sales[: int(lot.best_before) - self.arrives + 1])
                wanted = min(units, round_down(sold, flow.pack))
            given.append(max(0.0, min(wanted - so_far, lot.units / growth)))
            so_far += given[-1]
        return given


class Projection:
    """One pair's stock, run forward under the forecast, in today's units."""

    def __init__(self, pair: int, flow: Flow, shelf: Iterable[Lot], outlook: Outlook) -> None:
        self._pair, self._flow, self._outlook = pair, flow, outlook
        self._today = self._day = outlook.today
        self._demand, self._growth = outlook.demand[pair], outlook.growth[pair]
        self._lots = [
            Lot(lot.best_before, lot.units * self._growth_by(lot.ready), lot.ready) for lot in shelf
        ]
        self._safety_ordered = 0.0

    def _growth_by(self, day: int) -> float:
        if day <= self._today:
            return 1.0
        return self._growth[min(day - self._today, len(self._growth) - 1)]

    def _sell_until(self, day: int) -> list[float]:
        """Meet the forecast up to the day before, and return what is unmet on each day."""
        if day <= self._day:
            return []
        first, self._day = self._day, day
        demand = self._demand[first - self._today : day - self._today]
        if not self._lots:
            return demand
        return [take(self._lots, units, t) for t, units in enumerate(demand, first)]

    def stock_on(self, day: int) -> float:
        """The units on the shelf as this day begins."""
        self._sell_until(day)
        return on_hand(self._lots, day) / self._growth_by(day)

    def top_up(self, leg: Leg, committed: int, best_before: float) -> Order | None:
        """The order for the next leg, of goods with this date, if it needs and can use any."""
        flow, today = self._flow, self._today
        leaves, arrives, until = leg
        if self._day < arrives:
            self._sell_until(arrives)
        last = until - 1 if until <= best_before else int(best_before)
        while last >= arrives and not self._demand[last - today]:
            last -= 1
        if last < arrives or best_before < arrives + flow.min_life:
            return None
        unmet = self._sell_until(last + 1)
        needed = sum(unmet)
        left = on_hand(self._lots, last) if self._lots else 0.0
        sigma = self._outlook.sigma(committed, last + 1)[self._pair]
        target = flow.z * sigma * self._growth[last + 1 - today]
        wanted = needed if left >= target >= 0 else needed + target - left

        per_unit = self._growth[arrives - today] * flow.arriving
        units = round_up(wanted / per_unit, flow.pack)
        if units <= 0:
            return None
        if self._lots:
            self._lots = [lot for lot in self._lots if lot.units and lot.best_before > last]
        spare, safety = units * per_unit - needed, 0.0
        if spare > TRACE:
            self._lots.append(Lot(best_before, spare, arrives))
        # Safety stock is carried from leg to leg, so only its growth is counted as this order's.
        if spare > self._safety_ordered:
            safety, self._safety_ordered = spare - self._safety_ordered, spare
        sales = [amount / per_unit for amount in unmet]
        return Order(self._pair, leaves, arrives, units, safety / per_unit, sales)
