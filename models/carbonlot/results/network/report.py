"""A network on one page: first what a manager needs, and then what a planner does."""

from functools import partial

import pandas as pd

from carbonlot.document import Block, Caution, Note, Plot, Section
from carbonlot.formatting import counted, percent, sentence
from carbonlot.network.plan import NetworkEvaluation
from carbonlot.results.network import plan as calendar
from carbonlot.results.network.replay import Trial, attention, comparison, remarks, verdict
from carbonlot.results.plots.replay import plot_forecast, plot_stock_over_time

_MOST_ITEMS = 20  # in the list of those that need attention
_ITEMS_ON_THE_FIRST_PAGE = 15  # rows of the grid; a longer one would push the replay off it


def describe_network(plan: NetworkEvaluation, trial: Trial, orders: pd.DataFrame) -> list[Section]:
    """`orders` are the coming ones, under the plan's calendar."""
    played, about = trial.chosen, orders.attrs
    grids = calendar.week(plan)
    summary: list[Block] = [calendar.answer(plan), calendar.headlines(plan)]
    replayed = Section("How it fared in the replay", [verdict(trial), comparison(trial)], "replay")
    if len(grids[0]) <= _ITEMS_ON_THE_FIRST_PAGE:
        first = [Section("The week", [*summary, *grids], "week"), replayed]
    else:
        first = [
            Section("In short", summary, "summary"),
            replayed,
            Section("The week", grids, "week"),
        ]

    sold = "Sales" if played.seed is None else "Drawn demand"
    error = (played.daily["demand"] - played.daily["forecast"]).abs().sum() / played.demand
    forecast = Plot(
        f"{sold} of all items in the replay, and the forecast made each morning. For one item on "
        f"one day, it was out by {percent(error)} of demand on average.",
        partial(plot_forecast, played.daily, sold),
    )
    stock = Plot(
        "The stock of all items in the replay, and what expired or was lost.",
        partial(plot_stock_over_time, played.daily),
    )
    items = attention(trial, {row["item"] for row in about["shortages"]}, _MOST_ITEMS)
    count = (
        f"{len(items):,} of {counted(len(played.by_item), 'item')} fell well short of their "
        "service level in the replay, lost or wasted much, or will run short in the coming days."
    )
    notes = [*plan.notes, *about["notes"]]
    if played.calendar.to_frame().values.tolist() != plan.calendar.to_frame().values.tolist():
        notes.append("the replayed calendar differs from this page's, which has seen all the sales")
    said = [*(Note(sentence(note)) for note in notes), *remarks(trial)]
    warnings = [Caution(words) for words in plan.warnings]
    warnings += [block for block in said if isinstance(block, Caution)]
    coming = [Caution(words) for words in about["warnings"] if Caution(words) not in warnings]
    return [
        *first,
        Section("Warnings", list(dict.fromkeys(warnings)), "warnings"),
        Section("The line's load", [calendar.line_load(plan)], "load", new_page=True),
        Section("Forecast against sales", [forecast], "forecast"),
        Section("Stock over time", [stock], "stock"),
        Section("Items that need attention", [count, items, *coming], "attention"),
        Section("By source", [*calendar.by_source(plan), *calendar.carbon(plan)], "sources"),
        Section("Notes", [n for n in dict.fromkeys(said) if isinstance(n, Note)], "notes"),
    ]
