"""From a network's tables and settings to `NetworkData`: the pairs, their demand and their keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from carbonlot.arrays import Floats, Rows
from carbonlot.equations.number import to_float
from carbonlot.errors import InputError
from carbonlot.files.plain import plain_cells
from carbonlot.files.tables import ItemTable
from carbonlot.formatting import first_few
from carbonlot.network.data import PLANT, Lot, NetworkData
from carbonlot.network.dates import NO_DATE, dates_in
from carbonlot.network.history import remark_on_demand
from carbonlot.network.keys import Record, code_of
from carbonlot.network.levels import Levels
from carbonlot.network.records import read_records
from carbonlot.network.sales import by_day, read_lines, with_closed_days
from carbonlot.network.tables import Codes, Reading, Table
from carbonlot.scenario.spelling import fold

TABLES = ("items", "buyers", "sales", "forecast", "demand", "stock", "closed")
MOST_PAIRS = 1_000  # the MILP has about 140 variables for each

_THE_PLANT = ("plant", "vendor", "factory")  # unless a buyer has that name

Changes = Sequence[tuple[str, object]]  # keys and cells, laid over settings and tables in turn


@dataclass(frozen=True)
class Sources:
    """All that a network is read from."""

    tables: Mapping[str, ItemTable]
    settings: Record
    changes: Changes
    reading: Reading


def read_network(sources: Sources) -> NetworkData:
    reading = replace(sources.reading, notes=list(sources.reading.notes), warnings=[])
    tables = _open_tables(sources.tables, reading)
    items, buyers = Codes(tables["items"], "item"), Codes(tables["buyers"], "buyer")

    # A pair is numbered by its item and then its buyer, in the order of their tables.
    dated = [name for name in ("sales", "forecast") if name in tables]
    lines = {name: read_lines(tables[name], items, buyers) for name in dated}
    sold = {int(pair) for own in lines.values() for pair in own["pair"][own["units"] > 0].unique()}
    of_pairs = _read_pairs(tables["demand"], items, buyers, sold) if "demand" in tables else {}
    pairs = np.array(sorted({*sold, *of_pairs}), np.intp)
    if not 0 < len(pairs) <= MOST_PAIRS:
        raise InputError(
            f"{len(pairs):,} pairs of an item and a buyer have demand, and there must be 1 to "
            f"{MOST_PAIRS:,}; with more, merge buyers that share a truck, or plan regions apart"
        )
    item_of, buyer_of = np.divmod(pairs, len(buyers.names))
    names = [(items.names[j], buyers.names[b]) for j, b in zip(item_of, buyer_of, strict=True)]
    levels = Levels(
        dict(sources.settings),
        _read_named(tables["items"], items, item_of),
        _read_named(tables["buyers"], buyers, buyer_of),
        {name: of_pairs.get(pair, {}) for name, pair in zip(names, pairs.tolist(), strict=True)},
    )
    for spelling, cell in sources.changes:
        levels.change(spelling, cell, reading.decimal or "point")
    data = levels.resolve(_details(tables["items"], items))
    reading.warnings += levels.warnings(data)
    for name, own in lines.items():
        packed = own["pair"][own["packs"]] // len(buyers.names)
        own.loc[packed.index, "units"] *= _pack_sizes(tables[name], packed.to_numpy(), items, data)

    # Where the forecast is a pair's only source, a day with no line has no demand.
    has_only_forecast = np.array([not pair.demand for pair in data.pairs])
    if "sales" in lines:
        sales = by_day(tables["sales"], lines["sales"], pairs)
        data = replace(data, sales=with_closed_days(sales, buyer_of))
        has_only_forecast &= ~(sales.units > 0).any(axis=1)
    if "forecast" in lines:
        forecast = by_day(tables["forecast"], lines["forecast"], pairs)
        forecast.units[has_only_forecast] = np.nan_to_num(forecast.units[has_only_forecast])
        data = replace(data, forecast=forecast)
    if "stock" in sources.tables:
        lots = _read_stock(tables["stock"], items, buyers, data) if "stock" in tables else ()
        data = replace(data, stock=lots)
    if "closed" in tables:
        data = replace(data, closed=_read_closed(tables["closed"], buyers))
    remark_on_demand(data, reading)
    warnings = tuple(dict.fromkeys(reading.warnings))
    return replace(data, warnings=warnings, notes=tuple(reading.notes))


def _open_tables(cells: Mapping[str, ItemTable], reading: Reading) -> dict[str, Table]:
    """Those that have rows. An export without any is more likely a slip than an empty shelf."""
    tables = {name: Table(name, own, reading) for name, own in cells.items() if len(own.frame)}
    reading.warnings += [f"{name}: the table has no rows" for name in cells if name not in tables]
    for needed in (["items"], ["buyers"], ["sales", "forecast", "demand"]):
        if not tables.keys() & needed:
            raise InputError(f"the table {'/'.join(needed)} is missing or empty; fill it in")
    headers = {fold(header) for table in tables.values() for header in table.headers}
    if absent := [repr(h) for h in reading.columns if fold(code_of(h)) not in headers]:
        raise InputError(f"no table has the column {first_few(absent)}; check its spelling")
    return tables


def _read_pairs(table: Table, items: Codes, buyers: Codes, sold: set[int]) -> dict[int, Record]:
    """The keys in the table `demand`, for the pairs that it gives demand or that are `sold`."""
    item_at, buyer_at = table.find("item"), table.find("buyer")
    table.skip_totals([item_at, buyer_at], {*items.names, *buyers.names})
    pairs = items.in_column(table, item_at) * len(buyers.names) + buyers.in_column(table, buyer_at)
    table.refuse(pd.Index(pairs).duplicated(), None, "this pair has a row already; keep one")
    keys = dict(zip(pairs.tolist(), read_records(table, range(len(pairs))), strict=True))
    lacking = np.array([pair not in sold and "demand" not in keys[pair] for pair in keys])
    table.refuse(lacking, None, "demand is required, since this pair has no sales or forecast")
    return {pair: own for pair, own in keys.items() if pair in sold or own["demand"].value}


def _read_named(table: Table, codes: Codes, planned: Rows) -> dict[str, Record]:
    """The keys of each item or buyer that has demand."""
    rows, others = np.unique(planned).tolist(), np.setdiff1d(range(len(codes.names)), planned)
    if idle := [f"{codes.names[row]} (row {table.frame.index[row]})" for row in others]:
        table.warn(
            f"{first_few(idle)} left out of the plan, with no sales, forecast or demand; "
            f"give a new {codes.kind} a row in the table demand"
        )
    return dict(zip((codes.names[row] for row in rows), read_records(table, rows), strict=True))


def _details(table: Table, items: Codes) -> dict[str, dict[str, object]]:
    """Each item's cells in the columns that are not keys."""
    own = [
        at for at, h in enumerate(table.headers) if at in table.unread or h in table.reading.keep
    ]
    cells = {table.headers[at]: plain_cells(table.frame.iloc[:, at]) for at in own}
    return {name: {h: cells[h][row] for h in cells} for row, name in enumerate(items.names)}


def _pack_sizes(table: Table, item: Rows, items: Codes, data: NetworkData) -> Floats:
    """The `pack_units` of each of these items, which the table counts in packs."""
    planned = {name: to_float(own.p.pack_units) for name, own in data.items.items()}
    sizes = np.array([planned.get(name, 1.0) for name in items.names])
    counted = np.unique(item)
    if lacking := [items.names[j] for j in counted if np.isnan(sizes[j])]:
        raise InputError(
            f"{table.name} counts {first_few(lacking)} in packs or cases, so pack_units is "
            "required; give the units in one in items, or 1 if the costs are for a whole one"
        )
    if len(item):
        told = first_few([f"{sizes[j]:g} for {items.names[j]}" for j in counted], 3)
        table.note(f"a pack or case is read as pack_units, which is {told}")
    return sizes[item]


def _read_stock(table: Table, items: Codes, buyers: Codes, data: NetworkData) -> tuple[Lot, ...]:
    item_at, place_at, units_at = map(table.find, ("item", "place", "units"))
    table.skip_totals([item_at, place_at], {*items.names, *buyers.names})
    item = items.in_column(table, item_at)
    names = [items.names[j] for j in item]
    places = [place or None for place in _places(table, place_at, buyers)]
    if place_at is None:
        table.note("there is no column for place, so all is at the plant")
    best_before, arrives = (_dates(table, table.find(role)) for role in ("best_before", "arrives"))
    units = table.lacks("units") if units_at is None else table.numbers([units_at])[:, 0]
    table.refuse(~(units >= 0), units_at, "give the units counted, 0 or more")
    packed = table.in_packs(units_at)
    units[packed] *= _pack_sizes(table, item[packed], items, data)
    table.tell_unread()
    lots = [
        lot for lot in map(Lot, names, places, units.tolist(), best_before, arrives) if lot.units
    ]
    known = {(pair.item, place) for pair in data.pairs for place in (pair.buyer, None)}
    if idle := sorted({(lot.item, lot.place) for lot in lots} - known, key=str):
        told = [f"{item} at {place or 'the plant'}" for item, place in idle]
        table.warn(f"{first_few(told)} has no demand, and is left out")
    return tuple(lot for lot in lots if (lot.item, lot.place) in known)


def _read_closed(table: Table, buyers: Codes) -> frozenset[tuple[date, str | None]]:
    until_at, date_at = table.find("until"), table.find("date", "from", "start", "start_date")
    days = table.lacks("date") if date_at is None else _dates(table, date_at)
    table.refuse(np.array([not day for day in days]), date_at, "give the date")
    firsts = list(filter(None, days))
    ends = zip(firsts, _dates(table, until_at), strict=True)
    lengths = np.array([((last or first) - first).days + 1 for first, last in ends])
    words = "must be on or after the date, and within a year of it"
    table.refuse((lengths < 1) | (lengths > 366), until_at, words)
    spans = zip(firsts, lengths.tolist(), _places(table, table.find("place"), buyers), strict=True)
    table.tell_unread()
    return frozenset((first + timedelta(t), place) for first, n, place in spans for t in range(n))


def _places(table: Table, at: int | None, buyers: Codes) -> list[str | None]:
    """Each row's buyer, or `PLANT`, or None where the cell is blank."""
    if at is None:
        return [None] * len(table.frame)
    buyer, (which, texts) = buyers.in_column(table, at, ("", *_THE_PLANT)), table.texts(at)
    others = (PLANT if texts[code] else None for code in which)
    return [buyers.names[b] if b >= 0 else other for b, other in zip(buyer, others, strict=True)]


def _dates(table: Table, at: int | None) -> list[date | None]:
    return [None if day == NO_DATE else date.fromordinal(day) for day in dates_in(table, at)]
