"""The commands that end in one plan: solve, evaluate, simulate and report."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, GivenPlan, Out, Plot, Solving, text
from carbonlot.cli.reading import Source
from carbonlot.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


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
    plot: Plot = None,
) -> None:
    """Find the best plan."""
    scenario, counts = source.scenario(), _counts(n_range)
    source.check_outputs(out, plot)
    plan = cl.solve(scenario, solver_log=solver_log, **solving.arguments)
    table = table or counts is not None
    workbook = out if out is not None and out.suffix.lower() == ".xlsx" else None
    if not table:
        _show(plan, as_json, None if workbook else out)
    if not (table or workbook or plot):
        return

    by_n = cl.enumerate_deliveries(scenario, counts, **solving.arguments)
    if table:
        _show_with_table(plan, by_n, as_json, None if workbook else out)
    if workbook:
        from carbonlot.report.workbook import write_plan_workbook

        write_plan_workbook(plan, by_n, workbook)
        output.tell(f"wrote {workbook}")
    output.save_plot("plot_plan", plot, by_n, plan)
    output.exit_if_rows_failed(by_n)


def _counts(n_range: str | None) -> range | None:
    if n_range is None:
        return None
    ends = re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:-|:|\.\.)\s*(\d{1,9})\s*)?", n_range)
    if not ends or not (counts := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
        raise InputError(f"--n-range takes the first and last n, as in 1-25, not {n_range!r}")
    return counts


def _show(plan: "cl.Plan", as_json: bool, out: Path | None = None) -> None:
    from carbonlot.report.text import plan_text

    if as_json:
        output.print_json(plan.to_dict())
    else:
        print(plan_text(plan))
    output.warn(plan.warnings)
    if out is not None:
        from carbonlot.studies.rows import plan_table

        output.save_table(plan_table(plan), out)


def _show_with_table(
    plan: "cl.Plan", by_n: "pd.DataFrame", as_json: bool, out: Path | None
) -> None:
    from carbonlot.files.write import records
    from carbonlot.report.text import plan_text, table_text

    if as_json:
        output.print_json(plan.to_dict() | {"table": records(by_n)})
    else:
        marked = by_n.assign(best=["best" if n == plan.n else "" for n in by_n["n"]])
        times = {"T_v2": "T_v2\nyears", "T_v1": "T_v1\nyears"}
        shown = output.headings("n", "status") | times | output.HEADINGS | {"best": ""}
        print(plan_text(plan), table_text(marked, shown), sep="\n\n")
    output.warn(plan.warnings)
    output.warn_of_rows(by_n, lambda at: f"n = {by_n['n'][at]}", said=plan.warnings)
    output.save_table(by_n, out)


def evaluate(
    source: Source, given: GivenPlan, solving: Solving, as_json: AsJson = False, out: Out = None
) -> None:
    """Cost a given plan, and show what the best plan would save."""
    scenario = source.scenario()
    source.check_outputs(out)
    n, T, _ = given.as_meant(scenario, solving)
    if n is None or T is None:
        raise InputError("give the plan, as in --n 4 --cycle-days 30 or --n 4 --T 0.08")
    _show(cl.evaluate(scenario, n, T, **solving.arguments), as_json, out)


def simulate(
    source: Source,
    given: GivenPlan,
    solving: Solving,
    as_json: AsJson = False,
    out: Annotated[Path | None, text("FILE", "Write both parties' stock over time.")] = None,
    plot: Plot = None,
) -> None:
    """Play the best plan, or a given one, forward in time."""
    from carbonlot.formatting import figure
    from carbonlot.report.text import aligned, table_text

    scenario = source.scenario()
    source.check_outputs(out, plot)
    n, T, _ = given.as_meant(scenario, solving)
    run = cl.simulate(scenario, n, T, **solving.arguments)
    if as_json:
        output.print_json(run.to_dict())
    else:
        beside = [
            (
                f"{quantity}, {unit}".capitalize().replace("co2", "CO2"),
                *(figure(x, 6) for x in pair),
            )
            for quantity, unit, *pair in run.summary.itertuples(index=False)
        ]
        print(run.plan.decision, table_text(run.timetable), sep="\n\n", end="\n\n")
        print(aligned([("", "simulated", f"{scenario.formulation} model"), *beside]))
        if scenario.as_printed:
            print("\nNote: both costs are at consistent units, not at the paper's printed rates.")
    output.warn([*run.plan.warnings, *run.warnings])
    output.save_table(run.history, out)
    output.save_plot("plot_stock", plot, run)


def report(
    source: Source,
    solving: Solving,
    out: Annotated[Path, text("FILE.html", "The page to write.")] = Path("report.html"),
    as_json: AsJson = False,
) -> None:
    """Write the plan and every study of it as one HTML page."""
    from carbonlot.report.saving import PAGE_SUFFIXES

    scenario = source.scenario()
    source.check_outputs(out, suffixes=PAGE_SUFFIXES)
    plan = cl.write_report(scenario, out, **solving.arguments)
    if as_json:
        output.print_json(plan.to_dict())
    else:
        print(plan.decision)
    output.warn(plan.warnings)
    output.tell(f"wrote {out}")
