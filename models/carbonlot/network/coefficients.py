"""The model's coefficients: what each run, leg and supply adds to the ledger's activities.

All that is not linear is worked out here. A supply takes the goods of one leg from the run on day
p, and they wait s − p − 1 days at the vendor and on the road. With θ per day:

    shelf  += safety·(e − s)
    Q      += expired + θ_b·safety·(e − s)
    shipped = Q·e^{θ·transit},   made = Q·e^{θ·wait},   store = Q·wait·φ1(θ·wait)
    L_v     = θ·store,           L_b  = θ_b·shelf + expired

`legs.py` gives Q and shelf for certain demand, and `uncertainty.py` the rest.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.equations.phi import phi
from carbonlot.errors import InputError
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.network.legs import Legs
from carbonlot.network.uncertainty import chance

MOST_SUPPLIES = 500_000  # memory grows by about 7 kB a supply, so this is near 4 GB


class Supplies(NamedTuple):
    """Arrays with an entry for each supply that can exist."""

    pair: Rows
    s: Rows  # a day of the period
    e: Rows
    p: Rows  # counted back from s, so it may fall in the period before


class Coefficients:
    """For a model that may use the `runs` [item, day] and the `open_legs` [buyer, leg].

    The model's variables stand in one order: every run, every leg, then `supplies`.
    `effects[activity]` is a matrix from their values to that activity's yearly amount at each
    item, buyer or pair.
    """

    def __init__(self, legs: Legs, runs: Mask, open_legs: Mask) -> None:
        self.legs, self.runs, self.open_legs = legs, runs, open_legs
        data, period = legs.data, runs.shape[1]
        self.supplies = pair, s, e, p = _supplies(legs, runs, open_legs)
        self.size = runs.size + open_legs.size + len(pair)
        run, leg, supply = np.split(np.arange(self.size), np.cumsum([runs.size, open_legs.size]))
        self.run_columns, self.leg_columns = run, leg

        safety, lost, expired = chance(legs, pair, p, s, e)
        theta, theta_b, wait = legs.theta[pair], legs.theta_b[pair], s - p - 1
        shelf = legs.shelf[pair, s % 7, e - s - 1] + safety * (e - s)
        Q = legs.Q[pair, s % 7, e - s - 1] + expired + theta_b * safety * (e - s)
        made = Q * np.exp(theta * wait)
        store = Q * wait * np.asarray(phi(theta * wait)[0])
        hours_a_unit = np.array([data.items[each.item].hours_a_unit for each in data.pairs])
        self.hours = made * hours_a_unit[pair]
        demand = legs.forecast.total(0, period)
        self.hours_of_demand = np.bincount(legs.item, hours_a_unit * demand, len(data.items))

        periods, weeks = DAYS_PER_YEAR / period, DAYS_PER_YEAR / 7  # in a year
        items, buyers, pairs = len(data.items), len(data.buyers), len(data.pairs)
        batches = self._matrix(items, run // period, run, np.full(len(run), periods))
        buyer = np.arange(len(leg)) // 49
        self.effects = {
            "batches": batches,
            "orders": csr_array(batches[legs.item] * (demand > 0)[:, None]),
            "made": self._matrix(items, legs.item[pair], supply, periods * made),
            "deliveries": self._matrix(buyers, buyer, leg, np.full(len(leg), weeks)),
            "trips": self._matrix(buyers, buyer, leg, weeks * legs.trucks.ravel()),
        }
        at_pairs = {
            "shipped": periods * Q * np.exp(theta * legs.transit[pair]),
            "I_v": store / period,
            "L_v": periods * theta * store,
            "I_b": shelf / period,
            "L_b": periods * (theta_b * shelf + expired),
            "lost_sales": periods * lost,
            "expired": periods * expired,
        }
        for activity, amounts in at_pairs.items():
            self.effects[activity] = self._matrix(pairs, pair, supply, amounts)

    def _matrix(self, places: int, place: Rows, variable: Rows, amounts: Floats) -> csr_array:
        return csr_array((amounts, (place, variable)), shape=(places, self.size))


def _supplies(legs: Legs, runs: Mask, open_legs: Mask) -> Supplies:
    """Each run that is fresh enough for a leg, up to one period before its truck leaves.

    The freshest run always counts as fresh on arrival. That matters only in pricing a given
    calendar that breaks `min_life_days`, since no other has such a leg open.
    """
    period = runs.shape[1]
    pair, s, last, early = np.ogrid[: len(legs.item), :period, :7, :period]
    age = legs.transit[pair] + 1 + early  # s − p
    life_left = legs.life[pair] - age
    exists = (
        open_legs[legs.buyer[pair], s % 7, last]
        & legs.has_demand[pair, s % 7, last]
        & runs[legs.item[pair], (s - age) % period]
        & (life_left >= legs.last_sale[pair, s % 7, last])
        & ((life_left >= legs.min_life[pair]) | (age == legs.freshest(runs)[pair, s]))
    )
    if exists.sum() > MOST_SUPPLIES:
        raise InputError(
            f"the model would have {exists.sum():,} supply variables, above the limit of "
            f"{MOST_SUPPLIES:,}; lower weeks, allow fewer receive_days, or plan each line apart"
        )
    pair, s, last, early = np.nonzero(exists)
    return Supplies(pair, s, s + last + 1, s - legs.transit[pair] - 1 - early)
