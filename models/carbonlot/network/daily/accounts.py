"""The record of the days played, added up: in units by place, and as the ledger's activities."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from carbonlot.arrays import Floats
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.network.daily.chain import Chain
from carbonlot.network.daily.simulation import Record, days_held
from carbonlot.network.forecast import Forecast
from carbonlot.network.pricing import Activities

_A_SHORTAGE = 1e-6  # of the demand between two deliveries; less than this is rounding


def stock_by_place(chain: Chain) -> Floats:
    """The units of each pair, and then of each item at the plant."""
    places = [*chain.shelves, *chain.plant.values()]
    return np.array([sum(lot.units for lot in lots) for lots in places], dtype=float)


class Idle(NamedTuple):
    """The calendar's runs that no delivery draws on, and its deliveries with no demand to serve.

    The ordering rule has nothing to put in them. The model pays for every day of a calendar, and
    so does a replay: they are part of what that calendar costs.
    """

    runs: list[str]  # an item for each
    deliveries: list[str]  # a buyer for each

    @classmethod
    def of(cls, chain: Chain, record: Record, week: Forecast) -> "Idle":
        timetable, days = chain.timetable, range(len(record.shelves.demand))
        used_runs: set[tuple[int | None, str]] = {(day, run.item) for day, run in record.runs}
        used_legs = {(day, load.buyer) for day, load in record.loads}
        demand = cache(lambda s, length: week.total(s, s + length).tolist())
        for pair, flow in enumerate(chain.flows):
            for leg in timetable.legs[flow.buyer]:
                if demand(timetable.weekday(leg.arrives), leg.until - leg.arrives)[pair]:
                    used_runs.add((timetable.run_before(flow.item, leg.leaves), flow.item))
                    used_legs.add((leg.leaves, flow.buyer))
        runs = {(day, item) for item, own in timetable.runs.items() for day in own}
        legs = {(leg.leaves, buyer) for buyer, own in timetable.legs.items() for leg in own}
        return cls(
            [item for day, item in sorted(runs - used_runs) if day in days],
            [buyer for day, buyer in sorted(legs - used_legs) if day in days],
        )


class Accounts:
    def __init__(self, chain: Chain, record: Record, opening: Floats, idle: Idle) -> None:
        self.chain, self.record, self._opening = chain, record, opening
        flows, items, buyers = chain.flows, list(chain.plant), list(chain.data.buyers)
        item_at, buyer_at = ({name: i for i, name in enumerate(n)} for n in (items, buyers))
        self.days = len(record.shelves.demand)
        self._item = np.array([item_at[flow.item] for flow in flows])  # of each pair

        self._batches = np.array([idle.runs.count(item) for item in items], float)
        self._made = np.zeros(len(items))
        for _, run in record.runs:
            self._batches[item_at[run.item]] += 1
            self._made[item_at[run.item]] += run.units
        self._deliveries = np.array([idle.deliveries.count(buyer) for buyer in buyers], float)
        self._trips = self._deliveries.copy()
        self._shipped = np.zeros(len(flows))
        for _, load in record.loads:
            self._deliveries[buyer_at[load.buyer]] += 1
            self._trips[buyer_at[load.buyer]] += load.trucks
            for pair, lot in load.lots:
                self._shipped[pair] += lot.units

        # Unit-days in each place, and what decays over them.
        self._on_road = self._shipped * [days_held(flow.theta, flow.transit) for flow in flows]
        self._on_shelf, self._at_plant = record.shelves.held.sum(0), record.plant.held.sum(0)
        self._road_decay = self._on_road * [flow.theta for flow in flows]
        self._plant_decay = self._at_plant * [chain.flow_of(item).theta for item in items]
        self._shelf_decay = self._on_shelf * [flow.theta_b for flow in flows]

    def activities(self) -> Activities:
        """At the rate of a year. The ledger takes the plant's stock by pair, in equal parts."""
        shelves, yearly = self.record.shelves, DAYS_PER_YEAR / self.days
        part = 1 / np.bincount(self._item)[self._item]
        lost_at_plant = self._plant_decay + self.record.plant.expired.sum(0)
        has_demand = shelves.demand.any(0) | shelves.forecast.any(0)
        return {
            "batches": yearly * self._batches,
            "made": yearly * self._made,
            "deliveries": yearly * self._deliveries,
            "trips": yearly * self._trips,
            "orders": yearly * self._batches[self._item] * has_demand,
            "shipped": yearly * self._shipped,
            "I_v": (self._on_road + part * self._at_plant[self._item]) / self.days,
            "L_v": yearly * (self._road_decay + part * lost_at_plant[self._item]),
            "I_b": self._on_shelf / self.days,
            "L_b": yearly * (self._shelf_decay + shelves.expired.sum(0)),
            "lost_sales": yearly * (shelves.demand - shelves.sold).sum(0),
        }

    def by_place(self) -> pd.DataFrame:
        """A row for each pair, and then for each item at the plant."""
        chain, shelves, plant = self.chain, self.record.shelves, self.record.plant
        no_pairs, no_items = np.zeros(len(chain.flows)), np.zeros(len(chain.plant))
        sent = np.bincount(self._item, self._shipped, len(chain.plant))
        spans, served = self._spans()
        targets = np.array([pair.service_level for pair in chain.data.pairs])
        columns = {
            "demand": (shelves.demand.sum(0), no_items),
            "sold": (shelves.sold.sum(0), no_items),
            "lost": ((shelves.demand - shelves.sold).sum(0), no_items),
            "made": (no_pairs, self._made),
            "received": (self._shipped, -sent),
            "expired": (shelves.expired.sum(0), plant.expired.sum(0)),
            "decayed": (self._shelf_decay + self._road_decay, self._plant_decay),
            "opening_stock": (self._opening, []),
            "closing_stock": (shelves.stock[-1], plant.stock[-1]),
            "spans": (spans, no_items),
            "served": (served, no_items),
            "promised": (targets * spans, no_items),
        }
        names = {
            "item": [flow.item for flow in chain.flows] + list(chain.plant),
            "buyer": [flow.buyer for flow in chain.flows] + [None] * len(chain.plant),
        }
        return pd.DataFrame({**names, **{key: np.hstack(two) for key, two in columns.items()}})

    def _spans(self) -> tuple[Floats, Floats]:
        """For each pair, the spans between deliveries that had demand, and those that met it."""
        shelves = self.record.shelves
        spans, served = np.zeros((2, len(self.chain.flows)))
        for buyer, pairs in self.chain.pairs_of_buyer.items():
            legs = self.chain.timetable.legs[buyer]
            firsts = [0, *(leg.arrives for leg in legs if 0 < leg.arrives < self.days)]
            demand = np.add.reduceat(shelves.demand[:, pairs], firsts)
            sold = np.add.reduceat(shelves.sold[:, pairs], firsts)
            spans[pairs] = (demand > 0).sum(0)
            served[pairs] = ((demand > 0) & (sold >= demand * (1 - _A_SHORTAGE))).sum(0)
        return spans, served

    def daily(self) -> pd.DataFrame:
        shelves, plant, items = self.record.shelves, self.record.plant, list(self.chain.plant)

        def by_item(of_pairs: Floats) -> Floats:
            return np.array([np.bincount(self._item, day, len(items)) for day in of_pairs])

        columns = {
            "forecast": by_item(shelves.forecast),
            "demand": by_item(shelves.demand),
            "lost": by_item(shelves.demand - shelves.sold),
            "expired": by_item(shelves.expired) + plant.expired,
            "plant_stock": plant.stock,
            "buyer_stock": by_item(shelves.stock),
        }
        dates = pd.date_range(self.chain.timetable.start, periods=self.days)
        index = pd.MultiIndex.from_product([dates, items], names=["date", "item"])
        return pd.DataFrame({key: a.ravel() for key, a in columns.items()}, index).reset_index()


def with_service(totals: pd.DataFrame) -> pd.DataFrame:
    """Turn the counts of `by_place`, or their sums, into `service_level` and its `target`."""
    spans = totals["spans"].replace(0, math.nan)
    service = {"service_level": totals["served"] / spans, "target": totals["promised"] / spans}
    return totals.drop(columns=["spans", "served", "promised"]).assign(**service)
