"""A network's inputs once they are read and checked, as the model and the ordering rule take them.

A weekday is a number from 0, Monday, to 6. A pair is one item at one buyer, and every array with
an axis of pairs follows the order of `NetworkData.pairs`. Each `p` holds scenario keys by symbol,
in their own units, as the ledger takes them: `p.theta`, `p.s`, and NaN for what is not set.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

from carbonlot.arrays import Floats
from carbonlot.equations.number import Inputs, to_float
from carbonlot.formatting import DAYS_PER_YEAR

Weekdays = tuple[int, ...]

MONTH = 30  # as `Daily.period_days`, it stands for the months of the calendar


@dataclass(frozen=True)
class Line:
    name: str
    hours: tuple[float, ...]  # on each weekday; 0 where it does not run
    max_use: float  # the share of them that a calendar may count on


@dataclass(frozen=True)
class Item:
    name: str
    p: Inputs  # the vendor's side: the item's keys over the settings
    line: str
    setup_hours: float
    life_days: int | None  # goods made on day p may be sold through day p + life_days
    today_run_days: tuple[int, ...] | None = None  # days of the period
    details: Mapping[str, object] = field(default_factory=dict)  # the user's other columns

    @property
    def hours_a_unit(self) -> float:
        return 24 * DAYS_PER_YEAR / to_float(self.p.P)


@dataclass(frozen=True)
class Buyer:
    name: str
    p: Inputs  # its route and its store: the buyer's keys over the settings
    receive_days: Weekdays
    transit_days: int
    max_truck_use: float  # the share of a truck that a calendar may count on
    today_delivery_days: Weekdays | None = None


@dataclass(frozen=True)
class Pair:
    item: str
    buyer: str
    p: Inputs  # the pair's keys, over the buyer's and the item's, over the settings
    min_life_days: int  # life left on arrival
    service_level: float
    demand_cv: float | None = None  # None where the error is to be measured from the sales
    demand: float | None = None  # units a year, from the table `demand`


@dataclass(frozen=True)
class Lot:
    """Units of one item with one best-before date, in stock or on the road."""

    item: str
    place: str | None  # a buyer, or None for the plant
    units: float
    best_before: date | None = None
    arrives: date | None = None


@dataclass(frozen=True)
class Daily:
    """A figure for each pair and each day from `first`. NaN stands where there is none."""

    first: date
    units: Floats  # [pair, day]
    period_days: int = 1  # 7 or 14, or MONTH, if the figures were totals and are spread evenly

    @property
    def end(self) -> date:
        """The day after the last."""
        return self.first + timedelta(self.units.shape[1])


@dataclass(frozen=True)
class NetworkData:
    p: Inputs  # the settings, with the carbon policy
    lines: Mapping[str, Line]
    items: Mapping[str, Item]
    buyers: Mapping[str, Buyer]
    pairs: tuple[Pair, ...]
    ship_days: Weekdays
    weeks: int  # the period of the runs
    cut_from_today: float | None = None
    name: str = ""
    currency: str = ""
    sales: Daily | None = None  # NaN on a day when the buyer was closed, or is missing
    stock: tuple[Lot, ...] | None = None  # None with no stock table
    closed: frozenset[tuple[date, str | None]] = frozenset()  # a buyer, `PLANT`, or None for all
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    forecast: Daily | None = None  # the user's own

    def arrival_days(self, name: str) -> Weekdays:
        """The buyer's `receive_days` for which a truck can leave on one of the `ship_days`."""
        buyer = self.buyers[name]
        return tuple(
            s for s in buyer.receive_days if (s - buyer.transit_days) % 7 in self.ship_days
        )


PLANT = ""  # the place that is not a buyer, in `NetworkData.closed`
