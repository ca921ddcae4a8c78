"""The commands that end in one plan: solve, evaluate, simulate, schedule and report."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, GivenPlan, Out, Plot, Solving, Start, Style, text
from carbonlot.cli.reading import Source
from carbonlot.document import Caution, Column, Section, Table
from carbonlot.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_ROWS_BESIDE_A_FILE = 20


def solve(
    source: Source,
    solving: Solving,
    solver_log: Annotated[bool, Option("--solver-log", help="Show the solver's log.")] = False,
    table: Annotated[bool, Option("--table", help="Add the best cycle for each n.")] = False,
    n_range: Annotated[str | None, text("FIRST-LAST", "The rows of --table.")] = None,
    as_json: AsJson = False,
    out: Annotated[
        Path | None,
        text("FILE", "Write the plan, or the table of --table. An .xlsx has both, and the inputs."),
    ] = None,
    style: Style = None,
    plot: Plot = None,
) -> None:
    """Find the best plan."""
    from carbonlot.plan import describe

    scenario, counts = source.scenario(), _counts(n_range)
    source.check_outputs(out, plot)
    table = table or counts is not None
    plan = cl.solve(scenario, solver_log=solver_log, **solving.arguments)
    workbook = out if out is not None and out.suffix.lower() == ".xlsx" and not style else None
    by_n = None
    if table or ((workbook or plot) and len(plan.buyers) == 1):  # several buyers have no such table
        by_n = cl.enumerate_deliveries(scenario, counts, **solving.arguments)
    shown = by_n if table else None
    sections = describe(plan) + ([] if shown is None else [_by_n(shown, plan)])
    output.show(sections, (lambda: _as_data(plan, shown)) if as_json else None)
    if workbook:
        from carbonlot.document.workbook import save_workbook
        from carbonlot.results.sheets import plan_sheets

        save_workbook(plan_sheets(plan, by_n, output.WARNED), workbook, first_sheet="plan")
        output.tell(f"wrote {workbook}")
    elif out is not None:
        output.save_table(_as_rows(plan) if shown is None else shown, out, style)
    output.save_plot(plot, lambda: _plot(plan, by_n, solving))
    if by_n is not None:
        output.exit_if_rows_failed(by_n)


def _plot(plan: "cl.Plan", by_n: "pd.DataFrame | None", solving: Solving) -> "Figure":
    from carbonlot.results.plots import plot_plan

    customize = solving.function
    return cl.plot_cycle(plan, customize) if by_n is None else plot_plan(by_n, plan, customize)


def _counts(n_range: str | None) -> range | None:
    if n_range is None:
        return None
    ends = re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:-|:|\.\.)\s*(\d{1,9})\s*)?", n_range)
    if not ends or not (counts := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
        raise InputError(f"--n-range takes the first and last n, as in 1-25, not {n_range!r}")
    return counts


def _by_n(by_n: "pd.DataFrame", plan: "cl.Plan") -> Section:
    from carbonlot.results.study_tables import plans_table, row_warnings

    names = ["n", "status", "T_v2", "T_v1", "T", "Q", "buyer_cost", "vendor_cost", "cost"]
    columns = plans_table(by_n, [*names, "exact_cost", "emissions"]).columns
    best = Column("", ["best" if n == plan.n else "" for n in by_n["n"]])
    return Section("", [Table([*columns, best]), *row_warnings(by_n, said=plan.warnings)])


def _as_data(plan: "cl.Plan", by_n: "pd.DataFrame | None") -> dict[str, object]:
    if by_n is None:
        return plan.to_dict()
    from carbonlot.files.write import records

    return plan.to_dict() | {"table": records(by_n)}


def _as_rows(plan: "cl.Plan") -> "pd.DataFrame":
    from carbonlot.results.buyer_rows import with_buyer_rows
    from carbonlot.studies.rows import plan_table

    return with_buyer_rows(plan_table(plan))


def evaluate(
    source: Source,
    given: GivenPlan,
    solving: Solving,
    as_json: AsJson = False,
    out: Out = None,
    style: Style = None,
) -> None:
    """Cost a given plan, and show what the best plan would save."""
    from carbonlot.plan import describe

    scenario = source.scenario()
    source.check_outputs(out)
    n, T, fill_rate = given.as_meant(scenario, solving)
    if n is None or T is None:
        raise InputError("give the plan, as in --n 4 --cycle-days 30 or --n 4 --T 0.08")
    plan = cl.evaluate(scenario, n, T, fill_rate=fill_rate, **solving.arguments)
    output.show(describe(plan), plan.to_dict if as_json else None)
    if out is not None:
        output.save_table(_as_rows(plan), out, style)


def simulate(
    source: Source,
    given: GivenPlan,
    solving: Solving,
    as_json: AsJson = False,
    out: Annotated[Path | None, text("FILE", "Write each party's stock over time.")] = None,
    style: Style = None,
    plot: Plot = None,
) -> None:
    """Play the best plan, or a given one, forward in time."""
    from carbonlot.results.timelines import describe_simulation

    scenario = source.scenario()
    source.check_outputs(out, plot)
    n, T, fill_rate = given.as_meant(scenario, solving)
    run = cl.simulate(scenario, n, T, fill_rate=fill_rate, **solving.arguments)
    output.show(describe_simulation(run), run.to_dict if as_json else None)
    output.save_table(run.history, out, style)
    output.save_plot(plot, lambda: cl.plot_stock(run))


def schedule(
    source: Source,
    given: GivenPlan,
    solving: Solving,
    start: Start = None,
    days: Annotated[
        int | None, text("N", "How many days to list. By default 28, or one cycle if longer.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    style: Style = None,
) -> None:
    """Date the production runs and deliveries of the best plan, or of a given one."""
    from carbonlot.files.write import records
    from carbonlot.results.timelines import describe_schedule

    scenario = source.scenario()
    source.check_outputs(out)
    n, T, fill_rate = given.as_meant(scenario, solving)
    events = cl.schedule(
        scenario, start=start, days=days, n=n, T=T, fill_rate=fill_rate, **solving.arguments
    )
    output.show(
        describe_schedule(events, scenario, _ROWS_BESIDE_A_FILE if out else None),
        (lambda: {"status": "scheduled", **events.attrs, "table": records(events)})
        if as_json
        else None,
    )
    output.save_table(events, out, style)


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
