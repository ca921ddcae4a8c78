"""What is said about a plan in time: a simulation or a schedule."""

from dataclasses import replace
from functools import partial

import pandas as pd

from carbonlot.document import Answer, Block, Caution, Column, Note, Section, Table, filled
from carbonlot.formatting import amount, figure
from carbonlot.plan.breakdown import buyer_table
from carbonlot.plan.description import decision
from carbonlot.scenario import Scenario
from carbonlot.studies.simulation import Simulation

_EVENTS_SHOWN = 60
_SIX_DIGITS = partial(figure, digits=6)


def describe_simulation(run: Simulation) -> list[Section]:
    plan, events, summary = run.plan, run.timetable, run.summary.set_index(["quantity", "unit"])
    day = partial(amount, like=events["day"].max())
    timetable = [Column(n, events[n], show=day if n == "day" else None) for n in events.columns]
    summary.loc[["cost"]] *= plan.measure.sign
    labels = [
        f"{plan.measure.name if quantity == 'cost' else quantity.capitalize()}, "
        + unit.replace("money", plan.scenario.currency or "money")
        for quantity, unit in summary.index
    ]
    beside = [
        Column("", labels),
        Column("simulated", summary["simulated"], show=_SIX_DIGITS),
        Column(f"{plan.formulation} model", summary["model"], show=_SIX_DIGITS),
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
    names = events.columns.drop(["day"] if scenario.buyers else ["day", "buyer"])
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
    listing = Table(filled(columns), most=most, rest="the file has them all")
    blocks: list[Block] = [about["decision"], listing or "Nothing is made or sent.", Table(beside)]
    return [Section("", [*blocks, *map(Note, about["notes"]), *map(Caution, about["warnings"])])]
