"""Days played forward through the ordering rule.

Each day: trucks leave, those that are due arrive, the day's runs are decided, and demand d flows.
At the end of the day the runs are ready and lots past their date are thrown away. A shelf with
I units falls as dI/dt = −θ·I − d, so selling for τ of the day takes d·τ·φ1(θτ) of them, and holds
them for d·τ²·φ2(θτ) unit-days. Stock that only waits is held for (1 − e^{−θ})/θ of a day. What
decays is θ times the unit-days. Goods on the road are the vendor's, and are booked as they leave.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats
from carbonlot.equations.number import to_float
from carbonlot.equations.phi import phi, undo_growth
from carbonlot.network.daily.chain import Chain
from carbonlot.network.daily.dispatch import Load, dispatch
from carbonlot.network.daily.lots import TRACE, Lot, add, on_hand, take
from carbonlot.network.daily.production import Run, produce
from carbonlot.network.daily.requirements import Flow, Outlook


class Shelves(NamedTuple):
    """What happened to each pair on each day, in units: arrays of [day, pair]."""

    forecast: Floats
    demand: Floats
    sold: Floats
    held: Floats  # unit-days
    expired: Floats
    stock: Floats  # at the end of the day, with what is on its way


class Plant(NamedTuple):
    """The same for the plant's store: arrays of [day, item]."""

    held: Floats
    expired: Floats
    stock: Floats


class Record(NamedTuple):
    runs: list[tuple[int, Run]]  # each with its day
    loads: list[tuple[int, Load]]
    shelves: Shelves
    plant: Plant


def play(chain: Chain, days: Iterable[tuple[Outlook, Floats]]) -> Record:
    """Move the chain through these days, each given as that morning's forecast and its demand."""
    runs, loads, shelves, plant = [], [], [], []
    for outlook, demand in days:
        today = outlook.today
        for load in dispatch(chain, outlook):
            loads.append((today, load))
            for pair, lot in load.lots:
                arriving = lot.units * chain.flows[pair].arriving
                add(chain.shelves[pair], Lot(lot.best_before, arriving, lot.ready))
        todays_runs = list(produce(chain, outlook))
        runs += [(today, run) for run in todays_runs]

        # Only now is the day's demand looked at.
        pairs = zip(chain.flows, chain.shelves, outlook.mean[:, 0], demand.tolist(), strict=True)
        shelves.append([(mean, d, *_sell(flow, lots, d, today)) for flow, lots, mean, d in pairs])
        held = [_wait(lots, chain.flow_of(item).theta, today) for item, lots in chain.plant.items()]
        for run in todays_runs:
            lot = Lot(today + chain.flow_of(run.item).life, run.units, today + 1)
            add(chain.plant[run.item], lot)
        stores = zip(held, chain.plant.values(), strict=True)
        plant.append([(unit_days, *_expire(lots, today)) for unit_days, lots in stores])
    by_field = (np.moveaxis(np.array(rows), 2, 0) for rows in (shelves, plant))
    return Record(runs, loads, Shelves(*next(by_field)), Plant(*next(by_field)))


def days_held(theta: float, days: float) -> float:
    """The unit-days of one unit that decays for so many days."""
    return -math.expm1(-theta * days) / theta if theta else days


def _sell(flow: Flow, lots: list[Lot], demand: float, today: int) -> tuple[float, ...]:
    """The units sold, the unit-days held, the units that expire and those that are left."""
    there, theta = on_hand(lots, today), flow.theta_b
    if there >= demand * flow.phi1 * (1 - TRACE):
        sold, held = demand, demand * flow.phi2
    else:
        tau = to_float(undo_growth(theta, there / demand))
        sold, held = demand * tau, demand * tau**2 * to_float(phi(theta * tau)[1])
    take(lots, demand * flow.phi1, today)
    held += _wait(lots, theta, today)
    return sold, held, *_expire(lots, today)


def _wait(lots: list[Lot], theta: float, today: int) -> float:
    """Let the lots that are here decay for a day, and return their unit-days."""
    held, kept = on_hand(lots, today) * days_held(theta, 1), math.exp(-theta)
    for lot in lots:
        if lot.ready <= today <= lot.best_before:
            lot.units *= kept
    return held


def _expire(lots: list[Lot], today: int) -> tuple[float, float]:
    """Throw away what may not be sold tomorrow. Returns its units, and those that are left."""
    expired = sum([lot.units for lot in lots if lot.best_before <= today and lot.units > TRACE])
    lots[:] = [lot for lot in lots if lot.best_before > today and lot.units > TRACE]
    return expired, sum([lot.units for lot in lots])
