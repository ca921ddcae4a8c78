"""The commands that end in a table of plans: compare, sensitivity and frontier."""

import re
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, Out, Plot, Solving, text
from carbonlot.cli.reading import Source
from carbonlot.errors import InfeasibleError, InputError
from carbonlot.formatting import figure

if TYPE_CHECKING:
    import pandas as pd


def _show(
    scenario: "cl.Scenario",
    table: "pd.DataFrame",
    as_json: bool,
    as_text: Callable[["pd.DataFrame", "cl.Scenario"], list[str]],
    label: Callable[[Hashable], str],
) -> None:
    if as_json:
        output.print_json(_records(table))
    else:
        print(*as_text(table, scenario), sep="\n\n")
    output.warn(scenario.warnings)
    output.warn_of_rows(table, label)


def _records(table: "pd.DataFrame") -> list[dict[str, object]]:
    """With several buyers each row lists them, and the separate plan's also says who gains."""
    from carbonlot.files.write import records
    from carbonlot.results.buyer_rows import buyer_records

    buyers: dict[object, list[object]] = {}
    for record in buyer_records(table):
        own = dict(record)
        buyers.setdefault(own.pop("row"), []).append(own)
    rows = records(table)
    if buyers:
        rows = [row | {"buyers": buyers.get(at, [])} for at, row in enumerate(rows)]
    for row in rows:
        if row.get("decision") == "separate":
            row["gains"] = [dict(gain) for gain in table.attrs["gains"]]
    return rows


def _save(table: "pd.DataFrame", out: Path | None, repeated: Sequence[str]) -> None:
    from carbonlot.results.buyer_rows import buyer_records, with_buyer_rows

    if out is not None:
        output.save_table(with_buyer_rows(table, buyer_records(table), repeated), out)


def compare(
    source: Source, solving: Solving, as_json: AsJson = False, out: Out = None, plot: Plot = None
) -> None:
    """Show who gains from the joint plan, against the alternatives."""
    from carbonlot.cli.study_text import comparison_text

    scenario = source.scenario()
    source.check_outputs(out, plot)
    table = cl.compare(scenario, **solving.arguments)
    _show(scenario, table, as_json, comparison_text, lambda at: table["decision"].at[at])
    _save(table, out, ["decision"])
    output.save_plot(plot, lambda: cl.plot_comparison(table))


def sensitivity(
    source: Source,
    solving: Solving,
    vary: Annotated[
        list[str] | None, text("KEY[+KEY] ...", "Inputs to vary. By default, all that are used.")
    ] = None,
    steps: Annotated[
        list[str] | None, text("PERCENT,...", "Changes in percent. By default -40,-20,0,20,40.")
    ] = None,
    values: Annotated[list[str] | None, text("VALUE,...", "Values to use instead.")] = None,
    as_json: AsJson = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Show how the best plan moves with the inputs, and rank them."""
    from carbonlot.cli.study_text import sensitivity_text

    scenario = source.scenario()
    source.check_outputs(out, plot)
    table = cl.sensitivity(
        scenario,
        vary and _parts(vary),
        steps=_numbers("--steps", [step.replace("%", "") for step in steps]) if steps else None,
        values=_numbers("--values", values) if values else None,
        **solving.arguments,
    )

    def label(at: Hashable) -> str:
        return f"{table['varied'].at[at]} = {figure(table['value'].at[at])}"

    _show(scenario, table, as_json, sensitivity_text, label)
    _save(table, out, ["varied", "change_percent", "value"])
    output.save_plot(plot, lambda: cl.plot_sensitivity(table))
    output.exit_if_rows_failed(table)


def one_value_each(words: list[str]) -> list[str]:
    """Let a list be typed with spaces: `--vary a b` becomes `--vary a --vary b`.

    A list ends at the next option, or at a word with a file's suffix.
    """
    spelled_out: list[str] = []
    option = None
    for word in words:
        if word.startswith("--") or word == "-h" or re.search(r"\.[A-Za-z]{3,}$", word):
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
    points: Annotated[int, text("K", "How many plans to find.")] = 20,
    as_json: AsJson = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Trace cost against emissions, from cheapest to cleanest."""
    from carbonlot.cli.study_text import frontier_text

    scenario = source.scenario()
    source.check_outputs(out, plot)
    table = cl.frontier(scenario, points, **solving.arguments)
    caps = table["carbon_cap"]
    _show(scenario, table, as_json, frontier_text, lambda at: f"cap {figure(caps.at[at])}")
    _save(table, out, ["carbon_cap"])
    output.save_plot(plot, lambda: cl.plot_frontier(table, _best_if_any(scenario, solving)))


def _best_if_any(scenario: "cl.Scenario", solving: Solving) -> "cl.Plan | None":
    """The frontier stands even if the scenario's own cap cannot be met."""
    try:
        return cl.solve(scenario, **solving.arguments)
    except InfeasibleError:
        return None
