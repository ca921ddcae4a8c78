"""The commands that end in a table of plans: compare, sensitivity and frontier."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, Out, Plot, Solving, text
from carbonlot.cli.reading import Source
from carbonlot.errors import InfeasibleError, InputError
from carbonlot.formatting import amount, figure

if TYPE_CHECKING:
    import pandas as pd

_SAVINGS = {"PoCR_percent": "PoCR\n%", "PoER_percent": "PoER\n%"}


def _show(
    scenario: "cl.Scenario",
    frame: "pd.DataFrame",
    as_json: bool,
    passages: list[str],
    label: Callable[[Any], str],
) -> None:
    from carbonlot.files.write import records

    if as_json:
        output.print_json(records(frame))
    else:
        printed = ["Note: as_printed is on, so costs are at the paper's printed rates."]
        print(*passages, *printed * scenario.as_printed, sep="\n\n")
    output.warn(scenario.warnings)
    output.warn_of_rows(frame, lambda at: label(frame.loc[at]))


def compare(
    source: Source, solving: Solving, as_json: AsJson = False, out: Out = None, plot: Plot = None
) -> None:
    """Compare the joint, buyer-led and carbon-blind plans."""
    scenario = source.scenario()
    source.check_outputs(out, plot)
    frame = cl.compare(scenario, **solving.arguments)
    _show(scenario, frame, as_json, _comparison_text(frame, scenario), lambda row: row["decision"])
    output.save_table(frame, out)
    output.save_plot("plot_comparison", plot, frame)


def _comparison_text(frame: "pd.DataFrame", scenario: "cl.Scenario") -> list[str]:
    from carbonlot.report.gains import side_payment
    from carbonlot.report.text import table_text, wrapped

    joint, led, _ = frame.to_dict("records")
    verdict = "The buyer would choose the joint plan anyway, so no side payment is needed."
    if led["n"] != joint["n"]:
        saving = amount(led["cost"] - joint["cost"], led["cost"])
        verdict = f"Deciding jointly saves {saving} a year against the buyer's choice. "
        verdict += side_payment(led, scenario)
    shown = (
        {"decision": "decision"}
        | output.headings("n", "T", "buyer_cost", "vendor_cost", "cost", "emissions")
        | _SAVINGS
        | {"emissions_as_printed": "paper's TE\nt/year", "breaks": "breaks"}
    )
    key = "PoCR and PoER are the cost and the emissions that the integrated plan saves."
    return [wrapped(verdict), table_text(frame, shown), key]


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
    scenario = source.scenario()
    source.check_outputs(out, plot)
    frame = cl.sensitivity(
        scenario,
        vary and _parts(vary),
        steps=_numbers("--steps", [step.replace("%", "") for step in steps]) if steps else None,
        values=_numbers("--values", values) if values else None,
        **solving.arguments,
    )
    _show(scenario, frame, as_json, _sensitivity_text(frame), _point)
    output.save_table(frame, out)
    output.save_plot("plot_sensitivity", plot, frame)
    output.exit_if_rows_failed(frame)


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


def _point(row: Any) -> str:
    return f"{row['varied']} = {figure(row['value'])}"


def _sensitivity_text(frame: "pd.DataFrame") -> list[str]:
    from carbonlot.report.text import table_text, wrapped

    shown = (
        {"change_percent": "change\n%", "value": "value"}
        | output.headings("status", "n", "T", "cost", "emissions")
        | {"emissions_as_printed": "paper's TE\nt/year", "shadow_price": "shadow\nprice"}
        | {"n_blind": "blind\nn", "cost_blind": "blind cost\nper year"}
        | _SAVINGS
        | {"blind_breaks": "blind plan\nbreaks"}
    )
    parts = []
    for varied, group in frame.groupby("varied", sort=False):
        unsolved = group[group["status"].isin(["infeasible", "invalid"])].to_dict("records")
        reasons = [wrapped(f"At {figure(r['value'])}: {r['message']}", "  ") for r in unsolved]
        parts.append("\n".join([str(varied), table_text(group, shown), *reasons]))
    ranking = frame.drop_duplicates("varied").sort_values("rank", kind="stable")
    if len(ranking) > 1:
        shown = {"rank": "rank", "varied": "input", "cost_swing": "range of cost per year"}
        parts.append(table_text(ranking, shown))
    return parts


def frontier(
    source: Source,
    solving: Solving,
    points: Annotated[int, text("K", "How many plans to find.")] = 20,
    as_json: AsJson = False,
    out: Out = None,
    plot: Plot = None,
) -> None:
    """Trace cost against emissions, from cheapest to cleanest."""
    scenario = source.scenario()
    source.check_outputs(out, plot)
    frame = cl.frontier(scenario, points, **solving.arguments)
    _show(
        scenario,
        frame,
        as_json,
        _frontier_text(frame),
        lambda row: f"cap {figure(row['carbon_cap'])}",
    )
    output.save_table(frame, out)
    if plot is not None:
        chosen = None
        with suppress(InfeasibleError):  # the frontier stands even if the scenario's cap cannot
            chosen = cl.solve(scenario, **solving.arguments)
        output.save_plot("plot_frontier", plot, frame, chosen)


def _frontier_text(frame: "pd.DataFrame") -> list[str]:
    from carbonlot.report.text import table_text

    shown = (
        {"carbon_cap": "cap\nt/year"}
        | output.headings("emissions", "n", "T", "cost", "exact_cost")
        | {"extra_cost": "extra cost\nper year", "cost_per_tonne": "last step\nper t"}
        | {"shadow_price": "shadow price\nper t"}
    )
    alone = ["The cheapest plan is also the cleanest, so there is nothing to trade off."]
    return [table_text(frame, shown), *alone * (len(frame) == 1)]
