"""The commands that put a calendar to work: `network orders`, `replay` and `report`."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.network.plan import Planning
from carbonlot.cli.network.source import NetworkSource
from carbonlot.cli.options import AsJson, Style, text
from carbonlot.document import Section, warnings_in

if TYPE_CHECKING:
    import pandas as pd

    from carbonlot.results.network.replay import Trial

_ROWS_SHOWN = 40  # of each list, in the terminal

Seed = Annotated[int, text("N", "The seed of the drawn demand, where there are no sales.")]
Out = Annotated[Path | None, text("FILE", "Write it all to an .xlsx, or the events to a table.")]


def orders(
    source: NetworkSource,
    planning: Planning,
    days: Annotated[int | None, text("N", "How many days to list. By default, one period.")] = None,
    as_json: AsJson = False,
    out: Out = None,
    style: Style = None,
) -> None:
    """List what to make and load, by date, from the stock and the forecast."""
    from carbonlot.files.write import records
    from carbonlot.network.daily.orders import checked_days
    from carbonlot.results.network.orders import describe_orders

    checked_days(days)
    start, network = _read(source, planning, out)
    events = cl.network_orders(network, _calendar(planning, network, start), start, days)
    data = {"status": "ordered", **events.attrs, "table": records(events)}
    shown = describe_orders(events, _ROWS_SHOWN, network.notes)
    output.show(shown, data.copy if as_json else None)
    _save(describe_orders(events), events, out, style)


def replay(
    source: NetworkSource,
    planning: Planning,
    days: Annotated[int | None, text("N", "How many days to play. By default, up to 364.")] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    out: Out = None,
    style: Style = None,
) -> None:
    """Play past sales through the best calendar and through today's.

    Here --start is the first day to play. By default the first half year is only learnt from.
    """
    from carbonlot.results.network.replay import describe_replay

    start, network = _read(source, planning, out)
    trial = _trial(planning, network, start, days, seed)
    output.show(describe_replay(trial, _ROWS_SHOWN), trial.to_dict if as_json else None)
    _save(describe_replay(trial), trial.chosen.events, out, style)


def report(
    source: NetworkSource,
    planning: Planning,
    seed: Seed = 0,
    out: Annotated[Path, text("FILE.html", "The page to write.")] = Path("report.html"),
) -> None:
    """Write the week, its saving and its replay on one offline page."""
    from carbonlot.document.page import PAGE_SUFFIXES, save_page
    from carbonlot.files.write import check_output
    from carbonlot.network.daily.replay import window_of
    from carbonlot.results.network.report import describe_network

    check_output(out, suffixes=PAGE_SUFFIXES)
    start, network = _read(source, planning, None)
    plan = planning.result(network, start)
    if window_of(network, None, None).is_real:
        trial = _trial(planning, network, None, None, seed)
    else:  # drawn demand is news to the plan, so that needs no second solve
        trial = _trial(planning, network, start, None, seed, plan.calendar)
    coming = cl.network_orders(network, plan.calendar, start)
    sections = describe_network(plan, trial, coming)
    subtitle = f"The week from {coming.attrs['start']}"
    save_page(sections, out, plan.name or "A plant's week", subtitle)
    output.show([section for section in sections if section.name in ("summary", "week", "replay")])
    output.warn(warnings_in(sections))
    output.tell(f"wrote {out}")


def _read(
    source: NetworkSource, planning: Planning, out: Path | None
) -> tuple[date | None, "cl.Network"]:
    from carbonlot.files.write import check_output

    if out is not None:
        check_output(out, inputs=source.inputs + planning.inputs)
    return source.first_day(), source.network()


def _calendar(planning: Planning, network: "cl.Network", start: date | None) -> "cl.Calendar | str":
    """A given calendar needs no solver, unless it must be held to the user's own constraints."""
    if planning.calendar is None or planning.customize is not None:
        found = planning.result(network, start)
        output.warn(found.warnings if found.violated else ())
        return found.calendar
    return "today" if planning.calendar == "today" else cl.Calendar.load(planning.calendar)


def _trial(
    planning: Planning,
    network: "cl.Network",
    start: date | None,
    days: int | None,
    seed: int,
    calendar: "cl.Calendar | str | None" = None,
) -> "Trial":
    from carbonlot.network.calendar import todays_calendar
    from carbonlot.network.daily.replay import window_of
    from carbonlot.network.forecast import before
    from carbonlot.network.network import data_of
    from carbonlot.results.network.replay import Trial

    data = data_of(network)
    start, days, _ = window_of(network, start, days)
    calendar = calendar or _calendar(planning, before(network, start), start)
    name = {None: "best", "today": "today"}.get(planning.calendar, "given")
    today, todays = None, todays_calendar(data)
    if name == "best" and todays is not None and isinstance(calendar, cl.Calendar):
        # What was first sold after the start has no days yet. Never making it would be no saving.
        runs = {item: own or todays.runs[item] for item, own in calendar.runs.items()}
        served = {b: own or todays.deliveries[b] for b, own in calendar.deliveries.items()}
        calendar = cl.Calendar(runs, served, calendar.weeks)
    if name != "today" and todays is not None:
        today = cl.replay(network, "today", start, days, seed=seed)
    return Trial(data, cl.replay(network, calendar, start, days, seed=seed), today, name)


def _save(sections: list[Section], events: "pd.DataFrame", out: Path | None, style: Style) -> None:
    if out is not None and out.suffix.lower() == ".xlsx" and not style:
        from carbonlot.document.workbook import save_workbook

        save_workbook(sections, out)
        output.tell(f"wrote {out}")
    else:
        output.save_table(events, out, style)
