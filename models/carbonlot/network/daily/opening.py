"""The chain on the morning of day 0: as it was counted, or as if it had long been running."""

import math
from collections.abc import Iterator
from datetime import date

import numpy as np

from carbonlot.arrays import Floats
from carbonlot.findings import Finding
from carbonlot.formatting import first_few
from carbonlot.network.calendar import Calendar
from carbonlot.network.daily.chain import Chain
from carbonlot.network.daily.lots import Lot, add
from carbonlot.network.daily.production import coming_orders
from carbonlot.network.daily.requirements import Outlook
from carbonlot.network.daily.simulation import play
from carbonlot.network.daily.timetable import Timetable, day_of_period
from carbonlot.network.data import Lot as CountedLot
from carbonlot.network.forecast import Forecast, forecast_from, typical_week
from carbonlot.network.network import Network, data_of

_WARM_UP_PERIODS = 4  # an empty chain fills in one or two, or a few more if the line is nearly full

ALREADY_RUNNING = Finding(
    "with no stock table, the chain is taken to be running on this calendar already; count the "
    "stock before acting on these quantities",
    "no_stock",
)


def outlook_on(chain: Chain, day: int, forecast: Forecast, since: int) -> Outlook:
    """The morning of `day`, by a forecast that begins on the day `since`."""
    mean = forecast.mean[:, day - since : day - since + chain.timetable.horizon]
    return Outlook(chain.flows, day, mean, lambda a, c: forecast.sigma(a - since, c - since))


def _empty_chain(
    network: Network, calendar: Calendar, start: date, days: range
) -> tuple[Chain, Forecast]:
    """With the typical week, as it is known at the start."""
    data, week = data_of(network), typical_week(network, start)
    sold = [pair for pair, demand in zip(data.pairs, week.mean, strict=True) if demand.any()]
    return Chain(Timetable(data, sold, calendar, start, days)), week


def running_chain(network: Network, calendar: Calendar, start: date, days: int) -> Chain:
    """The chain after some periods of typical weeks, in which every forecast came true."""
    data = data_of(network)
    transit = max(buyer.transit_days for buyer in data.buyers.values())
    first = -(7 * (calendar.weeks or data.weeks) * _WARM_UP_PERIODS + transit)
    chain, week = _empty_chain(network, calendar, start, range(first, days))
    horizon, monday = chain.timetable.horizon, -start.weekday()
    past = week.mean[:, (np.arange(first, 0) - monday) % 7]
    mean = np.hstack([past, forecast_from(network, start, horizon).mean])

    def sigma(a: int, c: int) -> Floats:
        return week.sigma(a - monday, c - monday)

    def typical_days() -> Iterator[tuple[Outlook, Floats]]:
        for at, day in enumerate(range(first, 0)):
            yield Outlook(chain.flows, day, mean[:, at : at + horizon], sigma), mean[:, at]

    play(chain, typical_days())
    chain.full.clear()
    return chain


def counted_chain(
    network: Network, calendar: Calendar, start: date, days: int
) -> tuple[Chain, list[Finding]]:
    """The chain with the lots of the stock table, and notes on what was assumed of them."""
    chain, _ = _empty_chain(network, calendar, start, range(days))
    shelves = {(f.item, f.buyer): lots for f, lots in zip(chain.flows, chain.shelves, strict=True)}
    undated: dict[str, None] = {}
    for lot in chain.data.stock or ():
        place = chain.plant[lot.item] if lot.place is None else shelves[lot.item, lot.place]
        ready = 0 if lot.arrives is None else max((lot.arrives - start).days, 0)
        if lot.best_before is not None:
            best_before = float((lot.best_before - start).days)
        elif math.isfinite(best_before := _likely_date(chain, calendar, lot, ready)):
            undated[lot.item] = None
        add(place, Lot(best_before, lot.units, ready))

    forecast = forecast_from(network, start, chain.timetable.horizon)
    coming_orders(chain, outlook_on(chain, 0, forecast, 0), 0)  # the first trucks may load ahead
    notes = []
    if undated:
        words = (
            f"some stock of {first_few(list(undated))} has no best_before, so it is taken to be "
            "from the calendar's last run that could have reached it"
        )
        notes.append(Finding(words, "undated_stock"))
    return chain, notes


def _likely_date(chain: Chain, calendar: Calendar, lot: CountedLot, ready: int) -> float:
    """The best-before day of the calendar's last run that could have made this lot."""
    life, timetable = chain.data.items[lot.item].life_days, chain.timetable
    if life is None:
        return math.inf
    latest = -1
    if lot.place is not None:  # it has arrived by yesterday, or will on the day that is stated
        arrives = -1 if lot.arrives is None else ready
        latest = min(arrives - chain.data.buyers[lot.place].transit_days - 1, -1)
    for day in range(latest, latest - timetable.period, -1):
        if day_of_period(timetable.date(day), timetable.period // 7) in calendar.runs[lot.item]:
            latest = day
            break
    return max(latest + life, ready)
