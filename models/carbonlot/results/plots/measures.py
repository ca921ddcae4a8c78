"""What the plots of a study's table show: its cost or profit, its emissions and added decisions."""

import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes

from carbonlot.results.plots import chart
from carbonlot.scenario import KEYS

_MOST_DECISIONS = 4  # each takes a panel


def objective(table: pd.DataFrame) -> str:
    return "profit" if "profit" in table else "cost"


def decisions(table: pd.DataFrame) -> dict[str, str]:
    """The columns of the first few decisions that `customize` added, each with its label."""
    names = [name for name in table.attrs.get("variables", ()) if name in table]
    return {name: chart.literal(name) for name in names[:_MOST_DECISIONS]}


def measures(table: pd.DataFrame) -> dict[str, str]:
    """The columns that deserve a panel, each with its label."""
    money = objective(table)
    found = {money: f"{money.capitalize()} ({chart.money_unit(table)}/year)"}
    if "emissions" in table and table["emissions"].any():
        found["emissions"] = chart.EMISSIONS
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
    panels: Sequence[Axes], rows: pd.DataFrame, x: str, x_label: str, labels: Mapping[str, str]
) -> None:
    """A panel for each column in `labels`, against the column `x`, with each n along the top."""
    rows = rows.sort_values(x)
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        axes.plot(rows[x], rows[name], label=None if x == "n" else "Best plan", **chart.DOTTED_LINE)
        chart.mark_missing(axes, rows, x)
        chart.dress(axes, x_label if axes is panels[-1] else "", label)
    if x != "n" and len(solved := rows.dropna(subset="cost")):
        chart.label_deliveries(panels[0], dict(zip(solved[x], solved["n"], strict=True)))
    panels[0].figure.align_ylabels()
