"""What a plot needs of a study's table, and what it shows: money, tonnes and added decisions."""

import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes

from carbonlot.errors import InputError
from carbonlot.formatting import listed
from carbonlot.results.plots import chart
from carbonlot.scenario import KEYS

_MOST_DECISIONS = 4  # each takes a panel
_CROWDED = 60  # from this many rows, the dots are small


def check_result(value: object, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        fault = f"this plot needs a {kind.__name__}, not {type(value).__name__}"
        raise InputError(f"{fault}; pass the result of {source}(scenario)")


def check_table(table: pd.DataFrame, study: str, columns: list[str]) -> None:
    """Refuse anything but a table from `study` with `columns`, a cost and at least one plan."""
    check_result(table, pd.DataFrame, study)
    if missing := [name for name in [*columns, "cost"] if name not in table]:
        fault = f"this table lacks {listed(missing)}, so it cannot be drawn by this plot"
        raise InputError(f"{fault}; pass the result of {study}(scenario)")
    if table["cost"].isna().all():
        fault = "no row of this table has a feasible plan, so there is nothing to plot"
        raise InputError(f"{fault}; loosen the caps and limits, or give {study} a wider range")


def objective(table: pd.DataFrame) -> str:
    return "profit" if "profit" in table else "cost"


def decisions(table: pd.DataFrame) -> dict[str, str]:
    """The columns of the first few decisions that `customize` added, each with its label."""
    names = [name for name in table.attrs.get("variables", ()) if name in table]
    return {name: chart.literal(name) for name in names[:_MOST_DECISIONS]}


def measures(table: pd.DataFrame) -> dict[str, str]:
    """The columns that deserve a panel, each with its label."""
    money, unit = objective(table), chart.money_unit(table.attrs.get("currency"))
    found = {money: f"{money.capitalize()} ({unit}/year)"}
    if "emissions" in table and table["emissions"].any():
        found["emissions"] = "Emissions (t CO₂/year)"
    return found | decisions(table)


def input_label(varied: str) -> str:
    """A table holds the value of the first of the inputs that move together."""
    first, *others = map(chart.literal, varied.split("+"))
    key = None if first.startswith("m.") else KEYS.get(first.rpartition(".")[2])
    label = f"{first} ({key.unit})" if key else first
    if others:
        label += "\n" + textwrap.fill(f"moving with {', '.join(others)}", 45)
    return label


def draw_lines(
    panels: Sequence[Axes], rows: pd.DataFrame, x: str, labels: Mapping[str, str]
) -> None:
    """A panel for each column in `labels`, against the column `x`, with each n along the top.

    A row with no plan gets a cross at the foot, labelled by its status.
    """
    rows, is_n = rows.sort_values(x), x == "n"
    line = "Each n at its best cycle" if is_n else "Best plan"
    missing, dot = rows[rows["cost"].isna()].groupby("status"), 4 if len(rows) < _CROWDED else 1.5
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        axes.plot(rows[x].to_numpy(float), rows[name], "o-", color=chart.BLUE, ms=dot, label=line)
        axes.margins(y=0.12)
        for (status, own), marker in zip(missing, "x+1", strict=False):
            chart.mark_edge(axes, own[x].to_numpy(float), 0.04, marker, f"No plan: {status}")
        chart.dress(axes, "", label)
    if not is_n and len(solved := rows.dropna(subset="cost")):
        chart.label_deliveries(panels[0], dict(zip(solved[x], solved["n"], strict=True)))
    panels[0].figure.align_ylabels()
