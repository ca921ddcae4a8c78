"""What is said about a plan in time: a simulation, a schedule, and the report's first days."""

import datetime
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from carbonlot.document import Answer, Block, Caution, Column, Note, Section, Table, filled
from carbonlot.formatting import amount, counted, figure, listed
from carbonlot.plan.breakdown import buyer_table
from carbonlot.plan.description import decision
from carbonlot.scenario import Scenario

if TYPE_CHECKING:
    from carbonlot.studies.simulation import Simulation

DATES_SHOWN = 8  # on a manager's page
_EVENTS_SHOWN = 60
_BUYERS_NAMED = 3


def describe_simulation(run: "Simulation") -> list[Section]:
    plan, events = run.plan, run.timetable
    day = partial(amount, like=events["day"].max())
    timetable = [
        Column(name, events[name], show=day if name == "day" else None) for name in events.columns
    ]
    rows = []
    for quantity, unit, *pair in run.summary.itertuples(index=False):
        name, sign = plan.measure if quantity == "cost" else (quantity.capitalize(), 1)
        label = f"{name}, {unit.replace('money', plan.scenario.currency or 'money')}"
        rows.append((label, *(sign * value for value in pair)))
    labels, simulated, modelled = zip(*rows, strict=True)
    six_digits = partial(figure, digits=6)
    beside = [
        Column("", labels),
        Column("simulated", simulated, show=six_digits),
        Column(f"{plan.formulation} model", modelled, show=six_digits),
    ]
    blocks: list[Block] = [
        Answer(decision(plan, most_named=1)),
        Table(timetable, most=_EVENTS_SHOWN, rest="--json has them all"),
        Table(beside),
        replace(buyer_table(replace(plan, buyers=run.buyers)), title="As simulated"),
        *map(Caution, [*plan.warnings, *run.warnings]),
    ]
    if plan.scenario.as_printed:
        blocks.append(Note("both are at consistent units, not at the paper's printed rates."))
    return [Section("", blocks)]


def describe_schedule(events: pd.DataFrame, scenario: Scenario, most: int | None) -> list[Section]:
    """`events` is from `schedule`, and `most` of them are shown."""
    about = events.attrs
    names = ["date", "event", "buyer", "units", "packs", "trucks", "best_before"]
    if not scenario.buyers:
        names.remove("buyer")
    columns = [Column(name.replace("_", " "), events[name]) for name in names]
    money = "profit" if "profit" in about else "cost"
    titles = {
        money: f"{money.capitalize()}, {scenario.currency}".removesuffix(", ") + " per year",
        "emissions": "Emissions, t CO2 per year",
        "oldest_days": "Oldest unit sold, days",
    }
    shown = [name for name in titles if about[name] or about[f"plan_{name}"]]
    beside = [
        Column("", [titles[name] for name in shown]),
        Column("schedule", [about[name] for name in shown], show=partial(amount)),
        Column("plan", [about[f"plan_{name}"] for name in shown], show=partial(amount)),
    ]
    blocks: list[Block] = [
        about["decision"],
        Table(filled(columns), most=most, rest="the file has them all")
        or "Nothing is made or sent.",
        Table(beside),
        *map(Note, about["notes"]),
        *map(Caution, about["warnings"]),
    ]
    return [Section("", blocks)]


def first_days(events: pd.DataFrame, name_buyers: bool) -> Table:
    """The start of a schedule, a day to a row, in everyday words."""
    dates = sorted(set(events["date"]))[:DATES_SHOWN]
    days = [events[events["date"] == date] for date in dates]
    runs = [day[day["event"] == "production"] for day in days]
    drops = [day[day["event"] == "delivery"] for day in days]
    expiry = [min(own["best_before"].dropna(), default=None) for own in drops]
    columns = [
        Column("Date", dates, show=lambda date: f"{date:%A} {day_and_month(date)}"),
        Column("Production", [_made(own) for own in runs]),
        Column("Deliveries", [_sent(own, name_buyers) for own in drops]),
        Column("Best before", expiry, show=day_and_month),
    ]
    return Table(filled(columns))


def day_and_month(date: datetime.date) -> str:
    return f"{date.day} {date:%B}"


def _made(runs: pd.DataFrame) -> str:
    batches = f" in {len(runs):,} batches" if len(runs) > 1 else ""
    return f"Make {figure(runs['units'].sum())} units{batches}" if len(runs) else ""


def _sent(drops: pd.DataFrame, name_buyers: bool) -> str:
    if drops.empty:
        return ""
    words, buyers = f"{figure(drops['units'].sum())} units", list(dict.fromkeys(drops["buyer"]))
    if len(drops) > len(buyers):
        words += f" in {len(drops):,} deliveries"
    if name_buyers:
        few = len(buyers) <= _BUYERS_NAMED
        words += f" to {listed(buyers) if few else counted(len(buyers), 'buyer')}"
    return words
