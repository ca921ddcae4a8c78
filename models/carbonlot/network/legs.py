"""Legs: what a delivery must carry, and how fresh, if it is to last until the next.

A leg (s, e) arrives on weekday s and covers the days s to e − 1, where e is at most s + 7. Arrays
over legs end in the axes [s, e − s − 1]. With d_t the demand of day t, and θ_b per day:

    Q     = Σ_t d_t·e^{θ_b(t−s)}·φ1(θ_b)                      units that arrive
    shelf = Σ_t d_t·[φ2(θ_b) + φ1(θ_b)·(t−s)·φ1(θ_b(t−s))]    unit-days at the buyer

A truck's load is Q·e^{θ·transit} of each item. The limits on a delivery's size apply to the sum
over the buyer's items.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.limits import SIZES, limits_on
from carbonlot.equations.phi import phi
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.network.data import NetworkData
from carbonlot.network.forecast import Forecast
from carbonlot.network.pricing import side_by_side

_ROUNDING = 1e-9  # keeps a load that exactly fills its trucks, or the store, from overflowing


def legs_between(arrivals: Sequence[int]) -> Mask:
    """The legs from each of these weekdays, in order, to the next."""
    legs = np.zeros((7, 7), bool)
    for at, s in enumerate(arrivals):
        legs[s, (arrivals[(at + 1) % len(arrivals)] - s - 1) % 7] = True
    return legs


# The 127 ways to choose a buyer's delivery days, each as its cycle of legs round the week.
CYCLES = np.array([legs_between(days) for n in range(1, 8) for days in combinations(range(7), n)])


def _column(values: Iterable[float]) -> Floats:
    """One value for each pair or buyer, shaped to go with an array over its legs."""
    return np.array(list(values), float)[:, None, None]


class Size(NamedTuple):
    """One limit on the size of a delivery."""

    needed: Floats  # [buyer, leg]
    allowed: Floats  # [buyer, 1, 1]; NaN where there is no limit

    @property
    def too_large(self) -> Mask:
        return self.needed > self.allowed * (1 + _ROUNDING)


class Legs:
    """Every leg of every buyer and pair, whether or not it can be used."""

    def __init__(self, data: NetworkData, forecast: Forecast) -> None:
        self.data, self.forecast = data, forecast
        items, buyers = list(data.items), list(data.buyers)
        self.item = np.array([items.index(pair.item) for pair in data.pairs])
        self.buyer = np.array([buyers.index(pair.buyer) for pair in data.pairs])
        self.transit = np.array([data.buyers[pair.buyer].transit_days for pair in data.pairs])
        lives = [data.items[pair.item].life_days for pair in data.pairs]
        self.life = np.array([np.inf if life is None else life for life in lives], float)
        self.min_life = np.array([pair.min_life_days for pair in data.pairs])
        self.at_plant = side_by_side([data.items[pair.item].p for pair in data.pairs])
        self.at_buyer = side_by_side([pair.p for pair in data.pairs])
        self.theta = np.asarray(self.at_plant.theta) / DAYS_PER_YEAR
        self.theta_b = np.asarray(decay_rate(self.at_buyer)) / DAYS_PER_YEAR

        t = np.arange(7)  # days since the delivery
        d = forecast.mean[:, (t[:, None] + t) % 7]  # [pair, s, t]
        theta_b = _column(self.theta_b)
        phi1, phi2 = map(np.asarray, phi(theta_b))
        self.Q = np.cumsum(d * np.exp(theta_b * t) * phi1, axis=2)
        self.shelf = np.cumsum(d * (phi2 + phi1 * t * np.asarray(phi(theta_b * t)[0])), axis=2)
        self.last_sale = np.maximum.accumulate(np.where(d > 0, t, -1), axis=2)  # −1 with none
        self.has_demand = self.last_sale >= 0

        self.is_served = self._by_buyer(self.Q).sum(axis=(1, 2)) > 0  # no demand needs no truck
        self.sizes = self._sizes()
        self.trucks = self.sizes["max_trucks"].needed

    def _sizes(self) -> dict[str, Size]:
        """By the key of each limit on a delivery. A load takes the fewest trucks that hold it."""
        routes = side_by_side([buyer.p for buyer in self.data.buyers.values()])
        truck_use = _column(buyer.max_truck_use for buyer in self.data.buyers.values())
        shipped = self.Q * _column(np.exp(self.theta * self.transit))
        sizes, trucks = {}, np.ones((len(truck_use), 7, 7))
        for limit in limits_on(*SIZES):
            each = _column(np.asarray(limit.usage(self.at_buyer, np.ones(len(self.item)))))
            level = _column(np.asarray(limit.level(routes)))
            if limit.quantity == "load":
                truckloads = self._by_buyer(each * shipped) / (truck_use * level)
                trucks = np.fmax(trucks, np.ceil(truckloads - _ROUNDING))
            else:
                sizes[limit.key] = Size(self._by_buyer(each * self.Q), level)
        return {"max_trucks": Size(trucks, _column(np.asarray(routes.max_trucks))), **sizes}

    def fits(self) -> Mask:
        """[buyer, leg]: whether its load is within the trucks and the store."""
        return ~np.any([size.too_large for size in self.sizes.values()], axis=0)

    def _by_buyer(self, of_pairs: Floats) -> Floats:
        sums = np.zeros((len(self.data.buyers), 7, 7))
        np.add.at(sums, self.buyer, of_pairs)
        return sums

    def run_days(self) -> Mask:
        """[item, day of the period]: whether its line works then."""
        hours = [self.data.lines[item.line].hours for item in self.data.items.values()]
        return np.tile(np.array(hours) > 0, self.data.weeks)

    def on_open_days(self) -> Mask:
        """[buyer, leg]: whether a truck can leave for, and be received on, both s and e."""
        data = self.data
        can_arrive = np.array([np.isin(range(7), data.arrival_days(b)) for b in data.buyers])
        s, length = np.ogrid[:7, 1:8]
        return np.asarray(can_arrive[:, s] & can_arrive[:, (s + length) % 7])

    def freshest(self, runs: Mask) -> Floats:
        """[pair, s in the period]: the days s − p since the last run that can arrive by s."""
        period = runs.shape[1]
        pair, s, early = np.ogrid[: len(self.item), :period, :period]
        age = self.transit[pair] + 1 + early
        return np.where(runs[self.item[pair], (s - age) % period], age, np.inf).min(axis=2)

    def life_needed(self, runs: Mask, on_arrival: bool = True) -> Floats:
        """[pair, leg]: the least shelf life with which these runs supply it in every week.

        The goods must last through the leg's last sale and, if `on_arrival`, come with
        `min_life_days` left. The need is infinite for an item with no run.
        """
        age = self.freshest(runs).reshape(-1, self.data.weeks, 7).max(axis=1)[:, :, None]
        after = np.maximum(self.last_sale, on_arrival * _column(self.min_life))
        return np.where(self.has_demand, age + after, 0.0)

    def too_old(self, runs: Mask, on_arrival: bool = True) -> Mask:
        """[pair, leg]: whether none of these runs is fresh enough for it."""
        needed = self.life_needed(runs, on_arrival)
        return np.asarray((needed > _column(self.life)) | np.isinf(needed))

    def usable(self) -> Mask:
        """[buyer, leg]: on open days, within the trucks and the store, and fresh for every item."""
        stale = self._by_buyer(self.too_old(self.run_days()).astype(float)) > 0
        return np.asarray(
            self.on_open_days() & self.fits() & ~stale & self.is_served[:, None, None]
        )
