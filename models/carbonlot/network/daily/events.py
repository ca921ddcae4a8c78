"""Runs and loads as a table, checked against every limit before anyone sees it."""

import math
from collections import defaultdict

import pandas as pd

from carbonlot.equations.number import to_float
from carbonlot.errors import SolverError
from carbonlot.network.daily.chain import Chain
from carbonlot.network.daily.simulation import Record

COLUMNS = "date event item buyer units packs hours trucks arrives best_before".split()  # noqa: SIM905
_ALLOWANCE = 1 + 1e-6  # for rounding


def events_of(chain: Chain, record: Record, days: int) -> pd.DataFrame:
    """A row for each run, and for each lot on a truck, on the first so many days."""
    _check(chain, record)
    rows: list[tuple[object, ...]] = []
    for day, load in record.loads:
        for pair, lot in load.lots:
            flow = chain.flows[pair]
            sent = (flow.item, flow.buyer, lot.units, _packs(lot.units, flow.pack), math.nan)
            rows.append((day, "delivery", *sent, load.trucks, lot.ready, lot.best_before))
    for day, run in record.runs:
        flow = chain.flow_of(run.item)
        goods = (run.item, None, run.units, _packs(run.units, flow.pack), run.hours)
        rows.append((day, "production", *goods, None, math.nan, day + flow.life))

    kinds = {"packs": "Int64", "trucks": "Int64", "units": "float", "hours": "float"}
    frame = pd.DataFrame(rows, columns=COLUMNS).astype(kinds)
    frame = frame[frame["date"] < days].sort_values("date", kind="stable", ignore_index=True)
    for name in ("date", "arrives", "best_before"):
        # A date beyond a century is as good as none, and pandas may not hold it.
        day_numbers = frame[name].astype(float).where(lambda day: day < 36_500)
        frame[name] = pd.Timestamp(chain.timetable.start) + pd.to_timedelta(day_numbers, unit="D")
    details = {name: item.details for name, item in chain.data.items.items()}
    for column in dict.fromkeys(key for own in details.values() for key in own):
        if column not in COLUMNS:
            frame[column] = frame["item"].map({name: d.get(column) for name, d in details.items()})
    return frame


def _packs(units: float, pack: float) -> int | None:
    return round(units / pack) if pack else None


def _check(chain: Chain, record: Record) -> None:
    """The rule keeps each limit by construction. This makes sure of it."""
    timetable, data = chain.timetable, chain.data
    broken: list[tuple[int, str]] = []
    hours: dict[tuple[str, int], float] = defaultdict(float)
    amounts = []
    for day, run in record.runs:
        hours[data.items[run.item].line, day] += run.hours
        amounts.append((day, run.units, chain.flow_of(run.item).pack))
    for (line, day), used in hours.items():
        if used > timetable.hours(line, day) * _ALLOWANCE:
            broken.append((day, "a line's hours"))
    for day, load in record.loads:
        buyer, flows = data.buyers[load.buyer], [chain.flows[pair] for pair, _ in load.lots]
        lots = [(flow, lot) for flow, (_, lot) in zip(flows, load.lots, strict=True)]
        amounts += [(day, lot.units, flow.pack) for flow, lot in lots]
        trucks = min(load.trucks, to_float(buyer.p.max_trucks))
        if sum(flow.truck_share * lot.units for flow, lot in lots) > trucks * _ALLOWANCE:
            broken.append((day, f"the trucks to {load.buyer}"))
        if not timetable.can_arrive(load.buyer, day + buyer.transit_days):
            broken.append((day, f"the open days of {load.buyer}"))
        if any(lot.best_before - lot.ready < flow.min_life for flow, lot in lots):
            broken.append((day, f"the life that {load.buyer} asks for"))
    for day, units, pack in amounts:
        if pack and abs(units / pack - round(units / pack)) > 1e-6:
            broken.append((day, "whole packs"))
    if broken:
        day, limit = min(broken)
        raise SolverError(
            f"the orders for {timetable.date(day)} would not keep to {limit}, so none are given; "
            "this is a fault in carbonlot, so please report it with your workbook"
        )
