"""What goes on each round, by date. Every item rides the first round, which leaves on `start`."""

import datetime
import math
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from carbonlot.arrays import Mask
from carbonlot.catalogue.inputs import ItemColumns
from carbonlot.equations.cautions import overruns
from carbonlot.equations.number import Inputs, is_absent
from carbonlot.errors import InfeasibleError, InputError
from carbonlot.files.items import description_at
from carbonlot.findings import option
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.scenario import by_symbol
from carbonlot.scenario.arguments import check_count
from carbonlot.search.columns import pick
from carbonlot.search.coupled.route_model import Rounds, Routes
from carbonlot.studies.schedule_dates import best_before, check_start, date_at, day_number
from carbonlot.studies.schedule_packs import Drop, drops, packed_cycles

_USUAL_DAYS, _MOST_DAYS = 28, 3660
_MOST_LINES = 1_000_000


class Period(NamedTuple):
    start: datetime.date
    days: int


class Load(NamedTuple):
    """One item on one round. Dates are text, so that the list can be stored as JSON."""

    date: str
    route: str
    round: int
    trucks: int
    row: int | str
    item: str | None
    name: str | None
    units: float
    packs: int | None
    kg: float
    best_before: str | None
    description: str | None


def check_period(start: object, days: object) -> Period | None:
    """The days to list, if either was given. The defaults are today and four weeks."""
    if start is None and days is None:
        return None
    count = _USUAL_DAYS if days is None else check_count("days", days, 1, _MOST_DAYS)
    return Period(check_start(start), count)


def loading_list(
    inputs: ItemColumns, names: list[str], routes: Routes, rounds: Rounds, period: Period
) -> tuple[list[dict[str, object]], Mask]:
    """One line for each item on each round, by date and then by route.

    Also returns the items of which what is left over of whole packs outlasts its shelf life.
    """
    intervals = rounds.every * rounds.interval
    rides = np.ceil(period.days / DAYS_PER_YEAR / intervals)
    if rides.sum() > _MOST_LINES:
        raise InputError(
            f"the loading list would have {rides.sum():,.0f} lines, and {_MOST_LINES:,} is the "
            f"most; lower {option('days')}, or set delivery_step_days"
        )
    frame, name_column = inputs.items.frame, inputs.items.columns.get("name")
    row_labels = frame.index[routes.rows].tolist()
    codes = _texts(frame, inputs.items.label_at)
    item_names = _texts(frame, name_column.position if name_column else None)
    descriptions = _texts(frame, description_at(inputs.items))

    loads, too_old = [], np.zeros(len(routes.rows), dtype=bool)
    for item, (row, route) in enumerate(zip(routes.rows, routes.route, strict=True)):
        values = {key: float(pick(x, int(row))) for key, x in inputs.columns.items()}
        plan = float(intervals[item]), int(rounds.n[item]), float(rounds.fill_rate[item])
        deliveries, oldest = _deliveries(by_symbol(values), *plan, int(rides[item]))
        too_old[item] = overruns(oldest, values["shelf_life_days"])
        for ride, drop in enumerate(deliveries):
            earlier_rounds = ride * int(rounds.every[item])
            leaves = earlier_rounds * float(rounds.interval[item])
            if not drop.units or day_number(leaves) >= period.days:
                continue
            expires = None
            if not math.isnan(drop.made):
                expires = best_before(period.start, drop.made, values["shelf_life_days"])
            load = Load(
                date=date_at(period.start, leaves).isoformat(),
                route=names[route],
                round=earlier_rounds + 1,
                trucks=int(rounds.trucks[item]),
                row=row_labels[item]
                if isinstance(row_labels[item], int)
                else str(row_labels[item]),
                item=codes[row],
                name=item_names[row],
                units=drop.units,
                packs=drop.packs,
                kg=drop.units * values["unit_weight_kg"],
                best_before=expires.isoformat() if expires else None,
                description=descriptions[row],
            )
            loads.append(((load.date, route, load.round, item), load))
    return [load._asdict() for _, load in sorted(loads)], too_old


def _texts(frame: pd.DataFrame, at: int | None) -> list[str | None]:
    cells = [None] * len(frame) if at is None else frame.iloc[:, at].tolist()
    return [None if pd.isna(cell) else str(cell) for cell in cells]


def _deliveries(
    p: Inputs, interval: float, n: int, fill_rate: float, count: int
) -> tuple[list[Drop], float]:
    """An item's first deliveries, and the days of age at which the oldest of their units is sold.

    Only a shelf life makes it matter which batch each delivery comes from.
    """
    if not is_absent(p.shelf_life_days):
        # Rounding up to packs can outrun a vendor who has no time to spare. Then there is no date.
        with suppress(InfeasibleError):
            endless = packed_cycles(p, [p], n * interval, [n], [fill_rate])
            cycles = list(islice(endless, math.ceil(count / n)))
            oldest = DAYS_PER_YEAR * max(cycle.oldest for cycle in cycles)
            return [drop for cycle in cycles for drop in cycle.drops[0]][:count], oldest
    return list(islice(drops(p, interval, fill_rate), count)), 0.0
