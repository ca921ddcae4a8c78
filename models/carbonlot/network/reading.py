"""From a network's tables and settings to `NetworkData`: the pairs, their demand and their keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from carbonlot.arrays import Rows
from carbonlot.errors import InputError
from carbonlot.files.cells import label_of
from carbonlot.files.plain import plain_cells
from carbonlot.files.tables import ItemTable
from carbonlot.findings import option
from carbonlot.formatting import first_few
from carbonlot.network.codes import Codes
from carbonlot.network.data import Daily, NetworkData
from carbonlot.network.history import remark_on_demand
from carbonlot.network.levels import Levels
from carbonlot.network.records import Record, Setting, read_records, read_settings
from carbonlot.network.sales import Lines, by_day, read_lines, with_closed_days
from carbonlot.network.stock import read_closed, read_stock
from carbonlot.network.tables import Options, Remarks, Table
from carbonlot.scenario.spelling import fold

TABLES = ("items", "buyers", "sales", "forecast", "demand", "stock", "closed")
MOST_PAIRS = 1_000  # the MILP has about 140 variables for each


@dataclass(frozen=True)
class Sources:
    """All that a network is read from."""

    tables: Mapping[str, ItemTable]
    settings: Sequence[Setting] = ()
    changes: Sequence[Setting] = ()  # laid over the settings and the tables alike, in this order
    options: Options = Options()  # noqa: RUF009 (frozen)
    notes: Sequence[str] = ()


def read_network(sources: Sources) -> NetworkData:
    remarks = Remarks(notes=list(sources.notes))
    tables = _open_tables(sources, remarks)
    settings = read_settings(sources.settings, remarks)
    items, buyers = Codes(tables["items"], "item"), Codes(tables["buyers"], "buyer")
    remarks.stop_at_faults()

    # A pair is numbered by its item and then its buyer, in the order of their tables.
    dated = [name for name in ("sales", "forecast") if name in tables]
    lines: dict[str, Lines] = {name: read_lines(tables[name], items, buyers) for name in dated}
    of_pairs = _read_pairs(tables["demand"], items, buyers) if "demand" in tables else {}
    pairs = _pairs_sold(lines, of_pairs, tables.get("demand"))
    item_of, buyer_of = np.divmod(pairs, len(buyers.names))
    levels = Levels(
        settings,
        _read_named(tables["items"], items, item_of),
        _read_named(tables["buyers"], buyers, buyer_of),
        {
            (items.names[j], buyers.names[b]): of_pairs.get(pair, {})
            for pair, j, b in zip(pairs.tolist(), item_of, buyer_of, strict=True)
        },
        remarks,
    )
    for change in sources.changes:
        levels.change(change)
    remarks.stop_at_faults()
    data = levels.resolve(_details(tables["items"], items))

    if "sales" in lines:
        sales = by_day(tables["sales"], lines["sales"], pairs)
        data = replace(data, sales=with_closed_days(sales, buyer_of))
    if "forecast" in lines:
        forecast = by_day(tables["forecast"], lines["forecast"], pairs)
        data = replace(data, forecast=_with_zeros(forecast, data))
    if "stock" in tables:
        data = replace(data, stock=tuple(read_stock(tables["stock"], items, buyers)))
        data = _without_idle_stock(data, remarks)
    elif "stock" in sources.tables:
        data = replace(data, stock=())
    if "closed" in tables:
        data = replace(data, closed=read_closed(tables["closed"], buyers))
    remark_on_demand(data, remarks)
    warnings = tuple(dict.fromkeys(remarks.warnings))
    return replace(data, warnings=warnings, notes=tuple(remarks.notes))


def _open_tables(sources: Sources, remarks: Remarks) -> dict[str, Table]:
    """Those that have rows. An export without any is more likely a slip than an empty shelf."""
    for name, cells in sources.tables.items():
        if not len(cells.frame) and name != "closed":
            remarks.warnings.append(f"{name}: the table has no rows")
    tables = {
        name: Table(name, cells, sources.options, remarks)
        for name, cells in sources.tables.items()
        if len(cells.frame)
    }
    for name, one in (("items", "item"), ("buyers", "buyer")):
        if name not in tables:
            remarks.faults.append(f"the table {name} is missing or empty; give each {one} a row")
    if not tables.keys() & {"sales", "forecast", "demand"}:
        remarks.faults.append("there is no demand; give a table of sales, forecast or demand")
    headers = {fold(header) for table in tables.values() for header in table.headers}
    remarks.faults += [
        f"no table has the column {header!r} that {option('column')} names; check its spelling"
        for header in sources.options.columns
        if fold(label_of(header)) not in headers
    ]
    remarks.stop_at_faults()
    return tables


def _read_pairs(table: Table, items: Codes, buyers: Codes) -> dict[int, Record]:
    """The keys in the table `demand`, by pair."""
    item_at, buyer_at = table.find("item"), table.find("buyer")
    table.skip_totals([item_at, buyer_at], items.names + buyers.names)
    pairs = items.in_column(table, item_at) * len(buyers.names) + buyers.in_column(table, buyer_at)
    table.remarks.stop_at_faults()
    repeats = np.delete(np.arange(len(pairs)), np.unique(pairs, return_index=True)[1])
    table.fault(repeats, None, "this item and buyer have a row already; keep one")
    records = read_records(table, range(len(pairs)))
    table.remarks.stop_at_faults()
    return dict(zip(pairs.tolist(), records.values(), strict=True))


def _pairs_sold(
    lines: Mapping[str, Lines], keys: Mapping[int, Record], table: Table | None
) -> Rows:
    sold = {pair for pair, record in keys.items() if "demand" in record and record["demand"].value}
    for each in lines.values():
        sold.update(np.unique(each.pair[each.units > 0]).tolist())
    if len(sold) > MOST_PAIRS:
        raise InputError(
            f"there are {len(sold):,} pairs of an item and a buyer, and the limit is "
            f"{MOST_PAIRS:,}; merge buyers that share a truck, or plan lines or regions apart"
        )
    if table:
        rows = np.flatnonzero([p not in sold and "demand" not in r for p, r in keys.items()])
        table.fault(rows, None, "demand is required, since this pair has no sales or forecast")
    if not sold:
        raise InputError("demand: no row has a demand above 0; give one, as in 500 per week")
    return np.array(sorted(sold), np.intp)


def _read_named(table: Table, codes: Codes, planned: Rows) -> dict[str, Record]:
    """The keys of each item or buyer that has demand."""
    rows = set(planned.tolist())
    if idle := [
        f"{n} (row {table.frame.index[r]})" for r, n in enumerate(codes.names) if r not in rows
    ]:
        table.remarks.warnings.append(
            f"{table.name}: {first_few(idle)} left out of the plan, with no sales, forecast or "
            f"demand; give a new {codes.kind} a row in the table demand"
        )
    return {codes.names[row]: keys for row, keys in read_records(table, sorted(rows)).items()}


def _details(table: Table, items: Codes) -> dict[str, dict[str, object]]:
    """Each item's cells in the columns that are not keys."""
    cells = {header: plain_cells(table.frame.iloc[:, at]) for at, header in table.unread.items()}
    return {
        name: {header: column[row] for header, column in cells.items()}
        for row, name in enumerate(items.names)
    }


def _with_zeros(forecast: Daily, data: NetworkData) -> Daily:
    """Where the forecast is a pair's only source, a day with no line has no demand."""
    is_alone = np.array([not pair.demand for pair in data.pairs])
    if data.sales:
        is_alone &= ~(data.sales.units > 0).any(axis=1)
    units = np.where(is_alone[:, None], np.nan_to_num(forecast.units), forecast.units)
    return replace(forecast, units=units)


def _without_idle_stock(data: NetworkData, remarks: Remarks) -> NetworkData:
    places = {(pair.item, place) for pair in data.pairs for place in (pair.buyer, None)}
    lots = data.stock or ()
    if idle := {
        f"{x.item} at {x.place or 'the plant'}" for x in lots if (x.item, x.place) not in places
    }:
        remarks.warnings.append(f"stock: {first_few(sorted(idle))} has no demand, and is left out")
    return replace(data, stock=tuple(lot for lot in lots if (lot.item, lot.place) in places))
