"""The command that puts a plan on the calendar."""

from typing import TYPE_CHECKING, Annotated

import carbonlot as cl
from carbonlot.cli import output
from carbonlot.cli.options import AsJson, GivenPlan, Out, Solving, Start, text
from carbonlot.cli.reading import Source
from carbonlot.formatting import amount, figure

if TYPE_CHECKING:
    import pandas as pd

_ROWS_BESIDE_A_FILE = 20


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
) -> None:
    """Date the production runs and deliveries of the best plan, or of a given one."""
    from carbonlot.files.write import records
    from carbonlot.results.text import wrapped

    scenario = source.scenario()
    source.check_outputs(out)
    n, T, fill_rate = given.as_meant(scenario, solving)
    events = cl.schedule(
        scenario, start=start, days=days, n=n, T=T, fill_rate=fill_rate, **solving.arguments
    )
    about = events.attrs
    if as_json:
        output.print_json({"status": "scheduled", **about, "table": records(events)})
    else:
        shown = events.head(_ROWS_BESIDE_A_FILE) if out else events
        table = _events_text(shown, name_buyers=bool(scenario.buyers))
        if len(shown) < len(events):
            table += f"\n... and {len(events) - len(shown):,} more in {out}"
        notes = [wrapped(f"Note: {note}") for note in about["notes"]]
        parts = [wrapped(about["decision"]), table, _beside_the_plan(events, scenario), *notes]
        print(*parts, sep="\n\n")
    output.warn(about["warnings"])
    output.save_table(events, out)


def _events_text(events: "pd.DataFrame", name_buyers: bool) -> str:
    """The table, without the columns that say nothing."""
    from carbonlot.results.text import aligned

    def texts(name: str, form: str = "") -> list[str]:
        cells = zip(events[name], events[name].isna(), strict=True)
        return ["" if is_gap else format(cell, form) for cell, is_gap in cells]

    columns = {
        "date": texts("date", "%a %Y-%m-%d"),
        "event": texts("event"),
        "buyer": texts("buyer") if name_buyers else [],
        "units": [figure(units) for units in events["units"]],
        "packs": texts("packs", ","),
        "trucks": texts("trucks"),
        "best before": texts("best_before"),
    }
    kept = {name: cells for name, cells in columns.items() if any(cells)}
    lines = list(zip(*kept.values(), strict=True))
    left = [at for at, name in enumerate(kept) if name not in ("units", "packs", "trucks")]
    return aligned([list(kept), *lines], left) if lines else "Nothing is made or sent."


def _beside_the_plan(events: "pd.DataFrame", scenario: "cl.Scenario") -> str:
    from carbonlot.results.text import aligned

    about = events.attrs
    titles = {
        "cost": f"Cost, {scenario.currency} per year" if scenario.currency else "Cost per year",
        "emissions": "Emissions, t CO2 per year",
        "oldest_days": "Oldest unit sold, days",
    }
    rows = [("", "schedule", "plan")]
    for name, title in titles.items():
        here, planned = about[name], about[f"plan_{name}"]
        if here or planned:
            rows.append((title, amount(here, planned), "" if planned is None else amount(planned)))
    return aligned(rows)
