"""The commands that end in one plan: solve, evaluate, simulate, schedule and report."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.given import GivenPlan
from carbonlot.cli.options import AsJson, Solving, Start, text
from carbonlot.cli.reading import Source
from carbonlot.cli.run import PlottedRun, Run
from carbonlot.document import Caution, Section
from carbonlot.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_ROWS_BESIDE_A_FILE = 20


def solve(
    run: PlottedRun,
    solver_log: Annotated[bool, Option("--solver-log", help="Show the solver's log.")] = False,
    table: Annotated[bool, Option("--table", help="Add the best cycle for each n.")] = False,
    n_range: Annotated[str | None, text("FIRST-LAST", "The rows of --table.")] = None,
) -> None:
    """Find the best plan.

    --out writes the plan, or the table of --table. An .xlsx has both, and the inputs.
    """
    from carbonlot.plan import describe

    scenario, counts = run.read(), _counts(n_range)
    plan = cl.solve(scenario, solver_log=solver_log, **run.arguments)
    sections, data, by_n = describe(plan), plan.to_dict(), None
    workbook = run.out if output.is_workbook(run.out, run.style) else None
    if table or counts or ((workbook or run.plot) and len(plan.buyers) == 1):
        by_n = cl.enumerate_deliveries(scenario, counts, **run.arguments)
    shown = by_n if table or counts else None
    if shown is not None:
        from carbonlot.files.write import records
        from carbonlot.results.study_tables import describe_deliveries

        sections.append(describe_deliveries(shown, plan))
        data["table"] = records(shown)
    if workbook:
        from carbonlot.results.sheets import save_plan

        run.give(sections, data.copy)
        save_plan(plan, by_n, workbook, output.WARNED)
        output.tell(f"wrote {workbook}")
    else:
        run.give(sections, data.copy, lambda: _as_rows(plan) if shown is None else shown)
    if run.plot:
        from carbonlot.results.plots.costs import plot_plan

        output.save_plot(run.plot, lambda: plot_plan(by_n, plan, run.function))
    if by_n is not None:
        output.exit_if_rows_failed(by_n)


def _counts(n_range: str | None) -> range | None:
    if n_range is None:
        return None
    ends = re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:-|:|\.\.)\s*(\d{1,9})\s*)?", n_range)
    if not ends or not (counts := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
        raise InputError(f"--n-range takes the first and last n, as in 1-25, not {n_range!r}")
    return counts


def _as_rows(plan: "cl.Plan") -> "pd.DataFrame":
    from carbonlot.studies.rows import plan_table, with_buyer_rows

    return with_buyer_rows(plan_table(plan))


def evaluate(run: Run, given: GivenPlan) -> None:
    """Cost a given plan, and show what the best plan would save."""
    from carbonlot.plan import describe

    scenario = run.read()
    n, T, fill_rate = given.as_meant(scenario, run)
    if n is None or T is None:
        raise InputError("give the plan, as in --n 4 --cycle-days 30 or --n 4 --T 0.08")
    plan = cl.evaluate(scenario, n, T, fill_rate=fill_rate, **run.arguments)
    run.give(describe(plan), plan.to_dict, lambda: _as_rows(plan))


def simulate(run: PlottedRun, given: GivenPlan) -> None:
    """Play the best plan, or a given one, forward in time.

    --out writes each party's stock over time.
    """
    from carbonlot.results.timelines import describe_simulation

    scenario = run.read()
    n, T, fill_rate = given.as_meant(scenario, run)
    played = cl.simulate(scenario, n, T, fill_rate=fill_rate, **run.arguments)
    run.give(describe_simulation(played), played.to_dict, lambda: played.history)
    output.save_plot(run.plot, lambda: cl.plot_stock(played))


def schedule(
    run: Run,
    given: GivenPlan,
    start: Start = None,
    days: Annotated[int | None, text("N", "Days to list. By default 28, or a whole cycle.")] = None,
) -> None:
    """Date the production runs and deliveries of the best plan, or of a given one."""
    from carbonlot.files.write import records
    from carbonlot.results.timelines import describe_schedule

    scenario = run.read()
    n, T, fill_rate = given.as_meant(scenario, run)
    events = cl.schedule(scenario, start, days, n=n, T=T, fill_rate=fill_rate, **run.arguments)
    sections = describe_schedule(events, scenario, _ROWS_BESIDE_A_FILE if run.out else None)
    about = {"status": "scheduled", **events.attrs}
    run.give(sections, lambda: about | {"table": records(events)}, lambda: events)


def report(
    source: Source,
    given: GivenPlan,
    solving: Solving,
    start: Start = None,
    out: Annotated[Path, text("FILE.html", "The page to write.")] = Path("report.html"),
    as_json: AsJson = False,
) -> None:
    """Write one page for a manager, and then every study, as HTML.

    Give today's plan with --n and the cycle, to have it set beside the best one.
    """
    from carbonlot.document.page import PAGE_SUFFIXES
    from carbonlot.plan.description import answer
    from carbonlot.results.report import save_report

    scenario = source.scenario()
    source.check_outputs(out, suffixes=PAGE_SUFFIXES)
    today = given.as_meant(scenario, solving)
    plan, warnings = save_report(scenario, out, today, start, solving.arguments, output.WARNED)
    said = Section("", [answer(plan), *map(Caution, warnings)])
    output.show([said], plan.to_dict if as_json else None)
    output.tell(f"wrote {out}")
