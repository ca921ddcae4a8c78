"""The first days of the best plan's schedule, a day to a line, for the report's first page."""

import datetime
import math
from typing import NamedTuple

import pandas as pd

from carbonlot.errors import CarbonlotError
from carbonlot.formatting import counted, estimate, figure, in_currency, listed
from carbonlot.plan import Plan
from carbonlot.results.sections import Options, as_given
from carbonlot.studies.schedule import schedule

_DATES_SHOWN = 8
_BUYERS_NAMED = 3


class Day(NamedTuple):
    date: str
    production: str
    deliveries: str
    best_before: str  # the earliest among the day's deliveries


class Calendar(NamedTuple):
    days: list[Day]
    remark: str  # in everyday words
    warnings: list[str]  # for the analysis, since they name keys


def first_days(plan: Plan, start: datetime.date, options: Options) -> Calendar:
    """No days, and the reason as a warning, if the plan cannot be scheduled."""
    shortest = min(buyer.interval_days for buyer in plan.buyers)
    span = math.ceil(_DATES_SHOWN * max(1, shortest))
    try:
        events = schedule(plan.scenario, start=start, days=span, **as_given(plan), **options)
    except CarbonlotError as error:
        return Calendar([], "", [str(error)])
    remarks = [
        f"The first delivery is on {start.day} {start:%B %Y}; a batch is dated by its start."
    ]
    if events["packs"].notna().any():
        cost = in_currency(estimate(events.attrs["cost"]), plan.scenario.currency)
        remarks.append(f"Rounded to whole packs, as here, the plan costs about {cost} a year.")
    if events.attrs["violated"]:
        remarks.append("This calendar breaks a limit; the analysis says which.")
    dates = sorted(set(events["date"]))[:_DATES_SHOWN]
    days = [_day(date, events[events["date"] == date], len(plan.buyers) > 1) for date in dates]
    warnings = [warning for warning in events.attrs["warnings"] if warning not in plan.warnings]
    return Calendar(days, " ".join(remarks), warnings)


def _day(date: datetime.date, events: pd.DataFrame, name_buyers: bool) -> Day:
    runs, drops = (events[events["event"] == event] for event in ("production", "delivery"))
    production = deliveries = best_before = ""
    if len(runs):
        production = f"Make {figure(runs['units'].sum())} units"
    if len(runs) > 1:
        production += f" in {len(runs):,} batches"
    if len(drops):
        deliveries = f"{figure(drops['units'].sum())} units"
        buyers = list(dict.fromkeys(drops["buyer"]))
        if len(drops) > len(buyers):
            deliveries += f" in {len(drops):,} deliveries"
        if name_buyers:
            few = len(buyers) <= _BUYERS_NAMED
            deliveries += f" to {listed(buyers) if few else counted(len(buyers), 'buyer')}"
        if len(dates := drops["best_before"].dropna()):
            best_before = f"{min(dates).day} {min(dates):%B}"
    return Day(f"{date:%A} {date.day} {date:%B}", production, deliveries, best_before)
