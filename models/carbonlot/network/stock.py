"""The stock count and the closed days."""

from datetime import date

import numpy as np

from carbonlot.network.codes import Codes
from carbonlot.network.data import PLANT, Lot
from carbonlot.network.dates import NO_DATE, dates_in
from carbonlot.network.tables import Table
from carbonlot.scenario.spelling import fold

_THE_PLANT = ("plant", "vendor", "factory")  # unless a buyer has that name


def read_stock(table: Table, items: Codes, buyers: Codes) -> list[Lot]:
    item_at, place_at, units_at = map(table.find, ("item", "place", "units"))
    if units_at is None:
        raise table.lacks("units")
    table.skip_totals([item_at, place_at], items.names + buyers.names)
    item = items.in_column(table, item_at)
    place = np.full(len(item), -1)
    if place_at is None:
        table.note("there is no column for place, so all is at the plant")
    else:
        place = buyers.in_column(table, place_at, also=("", *_THE_PLANT))
    best_before, arrives = (_dates(table, table.find(role)) for role in ("best_before", "arrives"))
    units = table.numbers([units_at])[:, 0]
    table.fault(np.flatnonzero(~(units >= 0)), units_at, "give the units counted, 0 or more")
    table.remarks.stop_at_faults()
    table.tell_unread()
    return [
        Lot(items.names[j], buyers.names[b] if b >= 0 else None, float(count), last_day, arrival)
        for j, b, count, last_day, arrival in zip(
            item, place, units, best_before, arrives, strict=True
        )
        if count > 0
    ]


def read_closed(table: Table, buyers: Codes) -> frozenset[tuple[date, str | None]]:
    date_at, place_at = table.find("date"), table.find("place")
    if date_at is None:
        raise table.lacks("date")
    days = _dates(table, date_at)
    places: list[str | None] = [None] * len(days)
    if place_at is not None:
        buyer = buyers.in_column(table, place_at, also=("", "all", "everywhere", *_THE_PLANT))
        which, texts = table.codes(place_at)
        for row, (b, code) in enumerate(zip(buyer, which, strict=True)):
            if b >= 0 or fold(texts[code]) in _THE_PLANT:
                places[row] = buyers.names[b] if b >= 0 else PLANT
    table.fault(np.flatnonzero([not day for day in days]), date_at, "give the date")
    table.remarks.stop_at_faults()
    table.tell_unread()
    return frozenset((day, place) for day, place in zip(days, places, strict=True) if day)


def _dates(table: Table, at: int | None) -> list[date | None]:
    days = [NO_DATE] * len(table.frame) if at is None else dates_in(table, at).tolist()
    return [None if day == NO_DATE else date.fromordinal(day) for day in days]
