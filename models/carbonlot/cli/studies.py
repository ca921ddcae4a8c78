"""The commands that end in a table of plans: compare, sensitivity, sweep and frontier."""

import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, Out, Plot, Solving, Style, text
from carbonlot.cli.reading import Source, progress_teller
from carbonlot.document import Caution, Section
from carbonlot.errors import InfeasibleError, InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_A_FILE = r"\.([A-Za-z]{3,4}|parquet)$"


@dataclass(frozen=True)
class Outputs:
    as_json: AsJson = False
    out: Out = None
    style: Style = None
    plot: Plot = None

    def scenario(self, source: Source) -> "cl.Scenario":
        """The scenario, once it is known that the results can be written."""
        scenario = source.scenario()
        source.check_outputs(self.out, self.plot)
        return scenario

    def give(
        self,
        study: str,
        scenario: "cl.Scenario",
        table: "pd.DataFrame",
        draw: Callable[[], "Figure"],
    ) -> None:
        from carbonlot.results.buyer_rows import with_buyer_rows
        from carbonlot.results.study_tables import describe

        blocks = [*map(Caution, scenario.warnings), *describe(study, table, scenario)]
        output.show([Section("", blocks)], (lambda: _records(table)) if self.as_json else None)
        output.save_table(with_buyer_rows(table), self.out, self.style)
        output.save_plot(self.plot, draw)
        if "status" in table:
            output.exit_if_rows_failed(table)


def _records(table: "pd.DataFrame") -> list[dict[str, object]]:
    """With several buyers each row lists them, and the separate plan's also says who gains."""
    from carbonlot.files.write import records
    from carbonlot.results.buyer_rows import buyer_records

    rows, buyers = records(table), defaultdict(list)
    for own in map(dict, buyer_records(table)):
        buyers[own.pop("row")].append(own)
    for at, row in enumerate(rows if buyers else ()):
        row["buyers"] = buyers[at]
        if row.get("decision") == "separate":
            row["gains"] = list(table.attrs["gains"])
    return rows


def compare(source: Source, solving: Solving, outputs: Outputs) -> None:
    """Show who gains from the joint plan, against the alternatives."""
    scenario = outputs.scenario(source)
    table = cl.compare(scenario, **solving.arguments)
    outputs.give("compare", scenario, table, lambda: cl.plot_comparison(table))


def sensitivity(
    source: Source,
    solving: Solving,
    outputs: Outputs,
    vary: Annotated[
        list[str] | None, text("KEY[+KEY] ...", "Inputs to vary. By default, all that are used.")
    ] = None,
    steps: Annotated[
        list[str] | None, text("PERCENT,...", "Changes in percent. By default -40,-20,0,20,40.")
    ] = None,
    values: Annotated[list[str] | None, text("VALUE,...", "Values to use instead.")] = None,
) -> None:
    """Show how the best plan moves with the inputs, and rank them."""
    scenario = outputs.scenario(source)
    table = cl.sensitivity(
        scenario,
        vary and _parts(vary),
        steps=_numbers("--steps", [step.replace("%", "") for step in steps]) if steps else None,
        values=_numbers("--values", values) if values else None,
        **solving.arguments,
    )
    outputs.give("sensitivity", scenario, table, lambda: cl.plot_sensitivity(table))


def sweep(
    source: Source,
    solving: Solving,
    outputs: Outputs,
    vary: Annotated[
        list[str], text("KEY=VALUES ...", "An input and its values: 0,50,80 or FIRST:LAST:COUNT.")
    ],
    jobs: Annotated[int, text("N", "Processes to solve in.")] = 1,
    scheduler: Annotated[str | None, text("ADDRESS", "A Dask cluster to use instead.")] = None,
) -> None:
    """Find the best plan for every combination of some inputs' values."""
    from carbonlot.cluster import connect

    scenario, grid = outputs.scenario(source), dict(map(_axis, vary))
    if len(grid) < len(vary):
        raise InputError("--vary names a key twice; give all of its values at once")
    if outputs.plot and sum(len(set(values)) > 1 for values in grid.values()) > 2:
        raise InputError("--plot draws one or two keys; give each of the others a single value")
    with connect(scheduler) if scheduler else nullcontext() as executor:
        progress = progress_teller("points solved")
        table = cl.sweep(
            scenario, grid, jobs=jobs, executor=executor, progress=progress, **solving.arguments
        )
    outputs.give("sweep", scenario, table, lambda: cl.plot_sweep(table))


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
    first, last = numbers[:2]
    count = check_count(f"the count in {typed}", numbers[2], 2, MOST_POINTS)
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


def frontier(
    source: Source,
    solving: Solving,
    outputs: Outputs,
    points: Annotated[int, text("K", "How many plans to find.")] = 20,
) -> None:
    """Trace cost against emissions, from cheapest to cleanest."""
    scenario = outputs.scenario(source)
    table = cl.frontier(scenario, points, **solving.arguments)

    def draw() -> "Figure":
        with suppress(InfeasibleError):  # the frontier stands even if the scenario's cap is unmet
            return cl.plot_frontier(table, cl.solve(scenario, **solving.arguments))
        return cl.plot_frontier(table)

    outputs.give("frontier", scenario, table, draw)
