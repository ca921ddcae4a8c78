"""The commands that end in one plan: solve, evaluate, simulate and report."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, GivenPlan, Out, Plot, Solving, Start, text
from carbonlot.cli.reading import Source
from carbonlot.errors import InputError
from carbonlot.formatting import figure

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_EVENTS_SHOWN = 60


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
    table = table or counts is not None
    plan = cl.solve(scenario, solver_log=solver_log, **solving.arguments)
    workbook = out if out is not None and out.suffix.lower() == ".xlsx" else None
    if not table:
        _show(plan, as_json, None if workbook else out)
    by_n = None
    if table or ((workbook or plot) and len(plan.buyers) == 1):  # several buyers have no such table
        by_n = cl.enumerate_deliveries(scenario, counts, **solving.arguments)
    if table and by_n is not None:
        _show_with_table(plan, by_n, as_json, None if workbook else out)
    if workbook:
        from carbonlot.results.workbook import write_plan_workbook

        write_plan_workbook(plan, by_n, workbook)
        output.tell(f"wrote {workbook}")
    output.save_plot(plot, lambda: _plot(plan, by_n))
    if by_n is not None:
        output.exit_if_rows_failed(by_n)


def _plot(plan: "cl.Plan", by_n: "pd.DataFrame | None") -> "Figure":
    from carbonlot.results.plots import plot_plan

    return cl.plot_cycle(plan) if by_n is None else plot_plan(by_n, plan)


def _counts(n_range: str | None) -> range | None:
    if n_range is None:
        return None
    ends = re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:-|:|\.\.)\s*(\d{1,9})\s*)?", n_range)
    if not ends or not (counts := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
        raise InputError(f"--n-range takes the first and last n, as in 1-25, not {n_range!r}")
    return counts


def _show(plan: "cl.Plan", as_json: bool, out: Path | None = None) -> None:
    from carbonlot.results.text import plan_text

    if as_json:
        output.print_json(plan.to_dict())
    else:
        print(plan_text(plan))
    output.warn(plan.warnings)
    if out is not None:
        from carbonlot.results.buyer_rows import with_buyer_rows
        from carbonlot.studies.rows import plan_table

        table = plan_table(plan)
        output.save_table(with_buyer_rows(table), out)


def _show_with_table(
    plan: "cl.Plan", by_n: "pd.DataFrame", as_json: bool, out: Path | None
) -> None:
    from carbonlot.files.write import records
    from carbonlot.results.text import plan_text, table_text

    if as_json:
        output.print_json(plan.to_dict() | {"table": records(by_n)})
    else:
        marked = by_n.assign(best=["best" if n == plan.n else "" for n in by_n["n"]])
        times = {"T_v2": "T_v2\nyears", "T_v1": "T_v1\nyears"}
        shown = output.headings("n", "status") | times | output.HEADINGS | {"best": ""}
        print(plan_text(plan), table_text(marked, shown, plan.scenario.currency), sep="\n\n")
    output.warn(plan.warnings)
    output.warn_of_rows(by_n, lambda at: f"n = {by_n['n'].at[at]}", said=plan.warnings)
    output.save_table(by_n, out)


def evaluate(
    source: Source, given: GivenPlan, solving: Solving, as_json: AsJson = False, out: Out = None
) -> None:
    """Cost a given plan, and show what the best plan would save."""
    scenario = source.scenario()
    source.check_outputs(out)
    n, T, fill_rate = given.as_meant(scenario, solving)
    if n is None or T is None:
        raise InputError("give the plan, as in --n 4 --cycle-days 30 or --n 4 --T 0.08")
    _show(cl.evaluate(scenario, n, T, fill_rate=fill_rate, **solving.arguments), as_json, out)


def simulate(
    source: Source,
    given: GivenPlan,
    solving: Solving,
    as_json: AsJson = False,
    out: Annotated[Path | None, text("FILE", "Write each party's stock over time.")] = None,
    plot: Plot = None,
) -> None:
    """Play the best plan, or a given one, forward in time."""
    scenario = source.scenario()
    source.check_outputs(out, plot)
    n, T, fill_rate = given.as_meant(scenario, solving)
    run = cl.simulate(scenario, n, T, fill_rate=fill_rate, **solving.arguments)
    if as_json:
        output.print_json(run.to_dict())
    else:
        print(*_simulation_text(run), sep="\n\n")
    output.warn([*run.plan.warnings, *run.warnings])
    output.save_table(run.history, out)
    output.save_plot(plot, lambda: cl.plot_stock(run))


def _simulation_text(run: "cl.Simulation") -> list[str]:
    from carbonlot.results.text import aligned, buyers_text, decision_text, table_text

    scenario = run.plan.scenario
    events = table_text(run.timetable.head(_EVENTS_SHOWN))
    if len(run.timetable) > _EVENTS_SHOWN:
        events += f"\n... and {len(run.timetable) - _EVENTS_SHOWN:,} more; --json has them all."
    beside: list[tuple[str, ...]] = [("", "simulated", f"{scenario.formulation} model")]
    for quantity, unit, *pair in run.summary.itertuples(index=False):
        label = f"{quantity.capitalize()}, {unit.replace('money', scenario.currency or 'money')}"
        beside.append((label, *("" if math.isnan(x) else figure(x, 6) for x in pair)))
    parts = [decision_text(run.plan), events, aligned(beside)]
    if len(run.buyers) > 1:
        parts.append("As simulated:\n" + buyers_text(replace(run.plan, buyers=run.buyers)))
    if scenario.as_printed:
        parts.append("Note: both costs are at consistent units, not at the paper's printed rates.")
    return parts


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
    from carbonlot.results.saving import PAGE_SUFFIXES
    from carbonlot.results.text import decision_text

    scenario = source.scenario()
    source.check_outputs(out, suffixes=PAGE_SUFFIXES)
    n, T, fill_rate = given.as_meant(scenario, solving)
    plan = cl.write_report(
        scenario, out, n=n, T=T, fill_rate=fill_rate, start=start, **solving.arguments
    )
    if as_json:
        output.print_json(plan.to_dict())
    else:
        print(decision_text(plan))
    output.warn(plan.warnings)
    output.tell(f"wrote {out}")
