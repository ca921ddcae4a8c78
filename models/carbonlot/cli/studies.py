"""The commands that end in a table of plans: compare, sensitivity, sweep and frontier."""

import re
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, Annotated

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import text
from carbonlot.cli.reading import progress_teller
from carbonlot.cli.run import PlottedRun
from carbonlot.errors import InfeasibleError, InputError

if TYPE_CHECKING:
    import pandas as pd

Words = list[str] | None  # an option that may be repeated, or left out

_A_FILE = r"\.([A-Za-z]{3,4}|parquet)$"


def _give(
    run: PlottedRun, study: str, scenario: "cl.Scenario", table: "pd.DataFrame", *to_mark: "cl.Plan"
) -> None:
    """Show, save and draw a study's table. Its description and its plot go by its name."""
    from carbonlot.results.study_tables import describe
    from carbonlot.studies.rows import nested_records, with_buyer_rows

    sections = describe(study, table, scenario)
    run.give(sections, lambda: nested_records(table), lambda: with_buyer_rows(table))
    output.save_plot(run.plot, lambda: getattr(cl, f"plot_{study}")(table, *to_mark))
    if "status" in table:
        output.exit_if_rows_failed(table)


def compare(run: PlottedRun) -> None:
    """Show who gains from the joint plan, against the alternatives."""
    scenario = run.read()
    _give(run, "comparison", scenario, cl.compare(scenario, **run.arguments))


def sensitivity(
    run: PlottedRun,
    vary: Annotated[Words, text("KEY[+KEY] ...", "Inputs to vary. By default, all in use.")] = None,
    steps: Annotated[Words, text("PERCENT,...", "Changes. By default -40,-20,0,20,40.")] = None,
    values: Annotated[Words, text("VALUE,...", "Values to use instead.")] = None,
) -> None:
    """Show how the best plan moves with the inputs, and rank them."""
    scenario, keys = run.read(), vary and _parts(vary)
    percents = _numbers("--steps", [step.replace("%", "") for step in steps]) if steps else None
    levels = _numbers("--values", values) if values else None
    table = cl.sensitivity(scenario, keys, steps=percents, values=levels, **run.arguments)
    _give(run, "sensitivity", scenario, table)


def sweep(
    run: PlottedRun,
    vary: Annotated[list[str], text("KEY=VALUES ...", "Values as 0,50,80 or FIRST:LAST:COUNT.")],
    jobs: Annotated[int, text("N", "Processes to solve in.")] = 1,
    scheduler: Annotated[str | None, text("ADDRESS", "A Dask cluster to use instead.")] = None,
) -> None:
    """Find the best plan for every combination of some inputs' values."""
    from carbonlot.cluster import connect

    scenario, grid = run.read(), dict(map(_axis, vary))
    if len(grid) < len(vary):
        raise InputError("--vary names a key twice; give all of its values at once")
    if run.plot and sum(len(set(values)) > 1 for values in grid.values()) > 2:
        raise InputError("--plot draws one or two keys; give each of the others a single value")
    with connect(scheduler) if scheduler else nullcontext() as dask:
        tell = progress_teller("points solved")
        table = cl.sweep(scenario, grid, jobs=jobs, executor=dask, progress=tell, **run.arguments)
    _give(run, "sweep", scenario, table)


def frontier(run: PlottedRun, points: Annotated[int, text("K", "Plans to find.")] = 20) -> None:
    """Trace cost against emissions, from cheapest to cleanest."""
    scenario, best = run.read(), []
    table = cl.frontier(scenario, points, **run.arguments)
    if run.plot:
        with suppress(InfeasibleError):  # the frontier stands even if the scenario's cap is unmet
            best.append(cl.solve(scenario, **run.arguments))
    _give(run, "frontier", scenario, table, *best)


def _axis(typed: str) -> tuple[str, list[float]]:
    from carbonlot.scenario.arguments import check_count
    from carbonlot.studies.sweep import MOST_POINTS

    key, _, values = typed.rpartition("=")
    if not key or not re.fullmatch(r"[^:]+|[^:,]+:[^:,]+:[^:,]+", values):
        raise InputError(
            f"--vary takes a key and its values, as in carbon_tax=0,50,80 or, for 11 from 0 to "
            f"100, carbon_tax=0:100:11; not {typed!r}"
        )
    numbers = _numbers(f"--vary {key}", values.split(":"))
    if ":" not in values:
        return key, numbers
    first, last, typed_count = numbers
    count = check_count(f"the count in {typed}", typed_count, 2, MOST_POINTS)
    return key, [first + (last - first) * k / (count - 1) for k in range(count)]


def one_value_each(words: list[str]) -> list[str]:
    """Let a list be typed with spaces: `--vary a b` becomes `--vary a --vary b`.

    A list ends at the next option, or at a word with a file's suffix. `North.demand` has none.
    """
    spelled_out: list[str] = []
    option = None
    for word in words:
        if word.startswith("--") or word == "-h" or re.search(_A_FILE, word):
            option = word if word in ("--vary", "--steps", "--values") else None
        elif option and spelled_out[-1] != option:
            spelled_out.append(option)
        spelled_out.append(word)
    return spelled_out


def _parts(lists: list[str]) -> list[str]:
    return [part.strip() for entry in lists for part in entry.split(",") if part.strip()]


def _numbers(option: str, lists: list[str]) -> list[float]:
    parts = _parts(lists)
    with suppress(ValueError):
        if not any(re.match(r"0\d", part) for part in parts):  # the tail of a number like 1,000
            return [float(part) for part in parts]
    raise InputError(
        f"{option} takes plain numbers with commas or spaces between them, as in 20,40,1500; "
        f"not {' '.join(lists)!r}"
    )
