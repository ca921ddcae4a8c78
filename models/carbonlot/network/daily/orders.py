"""What to make and load on each of the coming days."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from carbonlot.arrays import Floats
from carbonlot.errors import InputError
from carbonlot.findings import Finding, option
from carbonlot.formatting import counted, figure, first_few, listed
from carbonlot.network.calendar import WEEKDAYS, Calendar, checked_calendar
from carbonlot.network.daily.chain import Chain
from carbonlot.network.daily.events import events_of
from carbonlot.network.daily.opening import (
    ALREADY_RUNNING,
    counted_chain,
    outlook_on,
    running_chain,
)
from carbonlot.network.daily.simulation import Record, play
from carbonlot.network.daily.timetable import day_of_period
from carbonlot.network.data import NetworkData
from carbonlot.network.forecast import default_start, forecast_from
from carbonlot.network.network import Network, data_of
from carbonlot.scenario.arguments import check_count
from carbonlot.studies.schedule_dates import check_start

_MOST_DAYS = 3660
_LONGEST_LOOK = 56  # days; a forecast says little about the expiry of stock that lasts longer
_WORTH_A_WORD = 1e-4  # units; less than this is rounding

Row = dict[str, object]


def network_orders(
    network: Network,
    calendar: Calendar | str,
    start: date | str | None = None,
    days: int | None = None,
) -> pd.DataFrame:
    """The runs and the loads of each day, if sales follow the forecast.

    Each delivery tops its buyer up to the forecast until the next, plus safety stock. Each run
    tops up the whole chain in the same way. Act on the first day, and ask again with a new count.

    Parameters
    ----------
    network : its `stock` table is the count on the morning of `start`.
    calendar : a plan's `calendar`, your own, or `"today"`.
    start : the first day. By default the day after the last sale, or the forecast's first.
    days : how many days to list. By default one period of the calendar.

    Returns
    -------
    A row for each run, and for each lot on a truck: `date`, `event`, `item`, `buyer`, `units`,
    `packs`, `hours`, `trucks`, `arrives` and `best_before`, then the items' other columns. A
    delivery's `date` is the day it leaves, and its `trucks` are those of the whole load.
    `attrs` has `warnings`, `notes`, and rows for the `shortages` and the stock that is `expiring`.
    Its dates are text, since pandas saves `attrs` as JSON.
    """
    data = data_of(network)
    calendar = checked_calendar(calendar, data)
    first = default_start(network) if start is None else check_start(start)
    period = 7 * (calendar.weeks or data.weeks)
    days = checked_days(days) or period

    # What these days' orders lead to shows only later, so more days are played than are listed.
    dates = [(lot.best_before - first).days + 1 for lot in data.stock or () if lot.best_before]
    played = max(days + period, min(max(dates, default=0), _LONGEST_LOOK))
    if data.stock is None:
        chain, notes = running_chain(network, calendar, first, played), [ALREADY_RUNNING]
    else:
        chain, notes = counted_chain(network, calendar, first, played)
    forecast = forecast_from(network, first, played + chain.timetable.horizon)
    if not forecast.mean.any():
        raise InputError(
            f"nothing is forecast to sell from {first}; choose a {option('start')} after the "
            "first sale, or give a forecast or a demand table"
        )
    mornings = (
        (outlook_on(chain, day, forecast, 0), forecast.mean[:, day]) for day in range(played)
    )
    record = play(chain, mornings)

    events = events_of(chain, record, days)
    shortages, expiring = _shortages(chain, record), _expiring(chain, record)
    events.attrs = {
        "start": first.isoformat(),
        "days": days,
        "checked_until": chain.timetable.date(played - 1).isoformat(),
        "shortages": shortages,
        "expiring": expiring,
        "warnings": [
            *data.warnings,
            *calendar_warnings(chain, calendar, record),
            *_stock_warnings(data, first),
            *_warnings(chain, shortages, expiring, days),
        ],
        "notes": [*notes, *calendar_notes(chain, days), *data.notes],
    }
    return events


def checked_days(days: int | None) -> int | None:
    return None if days is None else check_count("days", days, 1, _MOST_DAYS)


def _rows(chain: Chain, units: Floats, places: list[tuple[str, str | None]]) -> list[Row]:
    """A row for each day and place at which `units` [day, place] is not 0."""
    return [
        {
            "date": chain.timetable.date(int(day)).isoformat(),
            "item": places[at][0],
            "place": places[at][1],
            "units": float(units[day, at]),
        }
        for day, at in zip(*np.nonzero(units > _WORTH_A_WORD), strict=True)
    ]


def _shortages(chain: Chain, record: Record) -> list[Row]:
    lost = record.shelves.demand - record.shelves.sold
    return _rows(chain, lost, [(flow.item, flow.buyer) for flow in chain.flows])


def _expiring(chain: Chain, record: Record) -> list[Row]:
    """Each row's `date` is the last on which its units can be sold. The plant's place is None."""
    places: list[tuple[str, str | None]] = [(flow.item, flow.buyer) for flow in chain.flows]
    places += [(item, None) for item in chain.plant]
    return _rows(chain, np.hstack([record.shelves.expired, record.plant.expired]), places)


def _in_words(rows: list[Row]) -> str:
    """The first day and the units of each item at each place, the largest first."""
    units: dict[str, float] = {}
    since: dict[str, object] = {}
    for row in rows:
        name = f"{row['item']} at {row['place'] or 'the plant'}"
        units[name] = units.get(name, 0.0) + float(str(row["units"]))
        since.setdefault(name, row["date"])
    largest = sorted(units, key=lambda name: -units[name])
    return first_few([f"{n} ({figure(units[n], 2)} from {since[n]})" for n in largest], 3)


def _warnings(chain: Chain, shortages: list[Row], expiring: list[Row], days: int) -> list[Finding]:
    found = []
    if shortages:
        words = f"a shortage is expected, in units: {_in_words(shortages)}"
        advice = "an earlier run or delivery, or more hours or trucks, may avoid it"
        found.append(Finding(f"{words}; {advice}", "shortage"))
    if expiring:
        words = f"stock will expire unsold if sales follow the forecast: {_in_words(expiring)}"
        found.append(Finding(words, "expiry"))
    full: dict[str, list[str]] = {}
    for day, limit in chain.full:
        if day < days:
            full.setdefault(limit, []).append(f"{chain.timetable.date(day):%a %Y-%m-%d}")
    for limit, dates in full.items():
        words = (
            f"{limit} cannot take all that is wanted on {first_few(dates, 3)}; safety stock gives "
            "way first, and any shortage is shared in proportion"
        )
        found.append(Finding(words, "full"))
    return found


def _stock_warnings(data: NetworkData, start: date) -> Iterator[Finding]:
    """Dates that do not fit a count on this morning: it may be old, or its dates misread."""
    odd: dict[str, set[str]] = defaultdict(set)
    for lot in data.stock or ():
        life = data.items[lot.item].life_days
        if lot.best_before and lot.best_before < start:
            odd[f"is past its best_before on {start}, and is thrown away"].add(lot.item)
        elif lot.best_before and life and (lot.best_before - start).days > life:
            odd["has a best_before further off than its whole shelf life"].add(lot.item)
    for words, items in odd.items():
        advice = f"check its dates, and that it was counted on the morning of {start}"
        yield Finding(f"some stock of {first_few(sorted(items))} {words}; {advice}", "stock_dates")


def calendar_warnings(chain: Chain, calendar: Calendar, record: Record) -> Iterator[Finding]:
    """Days of the calendar that can never be kept, and demand for which it has none."""
    data = chain.data
    barred = [
        f"the run of {name} on {WEEKDAYS[day % 7]}"
        for name, item in data.items.items()
        for day in calendar.runs[name]
        if data.lines[item.line].hours[day % 7] <= item.setup_hours
    ]
    barred += [
        f"the delivery to {name} on {WEEKDAYS[day]}"
        for name, days in calendar.deliveries.items()
        for day in days
        if day not in data.arrival_days(name)
    ]
    if barred:
        yield Finding(
            f"run_days, line_hours, ship_days or receive_days rule out "
            f"{first_few(list(dict.fromkeys(barred)), 3)}; each is moved as on a closed day",
            "barred_days",
        )
    sold = [flow for pair, flow in enumerate(chain.flows) if record.shelves.demand[:, pair].any()]
    lacking = [f"run of {flow.item}" for flow in sold if not calendar.runs[flow.item]]
    lacking += [f"delivery to {flow.buyer}" for flow in sold if not calendar.deliveries[flow.buyer]]
    if lacking:
        words = f"the calendar has no {first_few(list(dict.fromkeys(lacking)))}"
        advice = f"give it days, or if it is new, plan from a later {option('start')}"
        yield Finding(f"{words}, so that demand is lost; {advice}", "never_made")


def calendar_notes(chain: Chain, days: int) -> list[Finding]:
    """What closed days did to the calendar, and which week is its first."""
    timetable, notes = chain.timetable, []
    moves = [
        f"{move.what} on {timetable.date(move.day):%a %Y-%m-%d} moves to "
        + listed([f"{timetable.date(day):%a %Y-%m-%d}" for day in move.instead])
        for move in sorted(timetable.moves, key=lambda move: move.day)
        if move.day >= 0 and min(move.day, *move.instead) < days
    ]
    moves += [
        f"{buyer} also gets a delivery on {timetable.date(day):%a %Y-%m-%d}"
        for day, buyer in timetable.extra
        if 0 <= day < days
    ]
    if moves:
        notes.append(Finding(f"for closed days, {first_few(moves, 3)}", "closed_days"))
    if (weeks := timetable.period // 7) > 1:
        monday = timetable.date(-day_of_period(timetable.start, weeks))
        words = f"the runs repeat every {counted(weeks, 'week')}, and week 1 begins on {monday}"
        notes.append(Finding(words, "first_week"))
    return notes
