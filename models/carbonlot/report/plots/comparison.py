"""Who gains from deciding jointly."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carbonlot.errors import InputError
from carbonlot.formatting import amount
from carbonlot.report.plots.chart import (
    BARS,
    add_legend,
    dress_for_bars,
    literal,
    new_chart,
    outer_axis,
)
from carbonlot.report.plots.checks import check_table

_RIVALS = {"buyer_led": "buyer-led", "carbon_blind": "carbon-blind"}
_THICKNESS = 0.38
_NOISE = 1e-7  # as a share of the joint plan's figure


def plot_comparison(table: pd.DataFrame) -> Figure:
    """What the joint plan saves each party against the other plans in the table of `compare`."""
    columns = ["decision", "n", "vendor_cost", "buyer_cost", "emissions", "breaks"]
    check_table(table, "compare", columns)
    plans = table.drop_duplicates("decision").set_index("decision")
    rivals = [name for name in _RIVALS if name in plans.index]
    if "integrated" not in plans.index or not rivals:
        raise InputError(
            "this plot needs the integrated plan and another; keep the rows of compare(scenario)"
        )
    labels = [_label(name, plans.loc[name]) for name in rivals]
    rest = plans["cost"] - plans["vendor_cost"] - plans["buyer_cost"]
    money = {"Vendor": plans["vendor_cost"], "Buyer": plans["buyer_cost"]}
    if (rest.abs() > _NOISE * plans["cost"].abs()).any():
        money["Permits,\nother"] = rest
    panels = {
        "Saved by deciding jointly (money/year)": pd.DataFrame(money | {"Total": plans["cost"]})
    }
    if plans["emissions"].any():
        panels["Emissions avoided (t CO₂/year)"] = pd.DataFrame({"Total": plans["emissions"]})

    rows = [figures.shape[1] for figures in panels.values()]
    chart = new_chart(0.5 + 0.55 * len(rows) + 0.55 * sum(rows))
    grid = chart.subplots(len(rows), squeeze=False, height_ratios=rows)
    for axes, (title, figures) in zip(grid.flat, panels.items(), strict=True):
        joint = figures.loc["integrated"].to_numpy(float)
        dress_for_bars(axes, title, list(figures.columns))
        _draw_savings(axes, figures.loc[rivals].to_numpy(float) - joint, labels, joint[-1])
    return add_legend(chart)


def _label(decision: str, plan: Any) -> str:
    label = f"Against the {_RIVALS[decision]} plan (n = {plan['n']})"
    if pd.notna(plan["breaks"]) and plan["breaks"]:
        label += ",\n" + textwrap.fill(f"which breaks {plan['breaks']}", 42)
    return literal(label)


def _draw_savings(axes: Axes, savings: Any, labels: list[str], total: float) -> None:
    """A row of `savings` for each rival. The figures stand in a column, clear of the bars."""
    savings = np.where(abs(savings) > _NOISE * abs(total), savings, 0.0)
    offsets = _THICKNESS * (np.arange(len(labels)) - (len(labels) - 1) / 2)
    places = offsets[:, None] + np.arange(savings.shape[1])
    for place, saving, label, style in zip(places, savings, labels, BARS, strict=False):
        axes.barh(place, saving, 0.9 * _THICKNESS, label=label, **style)
    if not savings.any():
        axes.set_xlim(-1, 1)
    texts = [amount(saving, total).replace("-", "−") for saving in savings.flat]
    outer_axis(axes, "right").set_ticks(places.ravel(), texts)
