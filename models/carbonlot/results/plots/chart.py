"""The figure, the look and the marks that all the plots share."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator

from carbonlot.atomic import atomic
from carbonlot.files.source import StrPath
from carbonlot.files.write import check_output
from carbonlot.formatting import printable
from carbonlot.plan import Plan
from carbonlot.results.plots.names import name_rows
from carbonlot.results.plots.ticks import TICK_POINTS, Plain, Roomy, Sparse

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
WIDTH = 7.2  # inches

# The three hues are from Okabe and Ito's palette for colour-blind readers.
BLUE, ORANGE, VERMILION = "#0072b2", "#e69f00", "#d55e00"
INK, GREY, SHADE, SAND = "#1f2933", "#6b7580", "#edf0f3", "#fbe3b0"
_GRID = "#dde2e7"

EMISSIONS = "Emissions (t CO₂/year)"
DELIVERIES = "Deliveries per batch, n"


class Style(TypedDict, total=False):
    """Matplotlib's keywords for a line or a bar."""

    color: str
    facecolor: str
    edgecolor: str
    hatch: str
    linewidth: float
    marker: str
    markersize: float
    markeredgewidth: float


BARS = (
    Style(facecolor=BLUE, edgecolor=BLUE, linewidth=0.6),
    Style(facecolor=SAND, edgecolor="#a36f00", linewidth=0.6, hatch="/////"),
)
DOTTED_LINE = Style(color=BLUE, marker="o", markersize=4, linewidth=1.5)
CROSS = Style(color=VERMILION, markeredgewidth=1.6)


class Chart(Figure):
    """A figure that shows itself in Jupyter with no backend chosen."""

    def set_figwidth(self, val: float, forward: bool = True) -> None:
        """A narrower figure has room for fewer columns in its legend."""
        super().set_figwidth(val, forward)
        if self.legends:
            add_legend(self)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """Journals refuse Type 3 fonts, Matplotlib's default. Type 42 is TrueType."""
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png", dpi=110)
        return stream.getvalue()


def new_chart(height: float, width: float = WIDTH) -> Chart:
    layout = ConstrainedLayoutEngine(w_pad=0.06, h_pad=0.07)
    chart = Chart(figsize=(width, height), layout=layout, facecolor="white")
    FigureCanvasAgg(chart)
    return chart


def save_figure(figure: Figure, path: StrPath) -> None:
    """Write a figure, whole or not at all, in the format that the suffix names."""
    check_output(path, suffixes=PLOT_SUFFIXES)
    with atomic(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix.lower()[1:], dpi=160)


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return "\n".join(map(printable, text.split("\n"))).replace("$", r"\$")


def money_unit(result: pd.DataFrame | Plan) -> str:
    """What money is counted in, for the label of an axis."""
    currency = (
        result.scenario.currency if isinstance(result, Plan) else result.attrs.get("currency")
    )
    return literal(currency or "money")


def dress(axes: Axes, x_label: str, y_label: str) -> None:
    """Label a panel, and give it plain numbers and a light grid."""
    axes.set_xlabel(x_label, color=INK, fontsize=10)
    axes.set_ylabel(y_label, color=INK, fontsize=10)
    axes.xaxis.set_major_locator(Roomy())
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(Plain())
    axes.yaxis.set_major_formatter(Plain())
    axes.tick_params(color=GREY, labelcolor=INK, labelsize=TICK_POINTS)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.grid(axis="y", color=_GRID, linewidth=0.6)
    axes.set_axisbelow(True)


def dress_for_bars(axes: Axes, x_label: str, names: Sequence[str]) -> None:
    """A panel of horizontal bars that start from 0, with a row for each name from the top down."""
    dress(axes, x_label, "")
    name_rows(axes, range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="y", visible=False)
    axes.grid(axis="x", color=_GRID, linewidth=0.6)
    axes.axvline(0, color=INK, linewidth=0.8)
    for row in range(1, len(names), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=SHADE, alpha=0.6, linewidth=0, zorder=0)


def outer_axis(axes: Axes, side: str, label: str = "", per_unit: float = 1.0) -> Axis:
    """A second scale, on the top or on the right. One of its units is `per_unit` of the first's."""
    axis: Axis
    if side == "top":
        there_and_back = (lambda x: np.divide(x, per_unit), lambda x: np.multiply(x, per_unit))
        axis = axes.secondary_xaxis("top", functions=there_and_back).xaxis
    else:
        axis = axes.secondary_yaxis("right").yaxis
    axis.set_label_text(label, color=INK, fontsize=TICK_POINTS)
    axis.set_tick_params(length=0, labelcolor=INK, labelsize=TICK_POINTS)
    axis.axes.spines[side].set_visible(False)
    return axis


def label_deliveries(axes: Axes, counts: Mapping[float, int]) -> None:
    """Write the number of deliveries above each of some places on the horizontal axis."""
    labels = {place: str(n) for place, n in counts.items()}
    axis = outer_axis(axes, "top", DELIVERIES)
    axis.set_major_locator(Sparse(labels))
    axis.set_major_formatter(FuncFormatter(lambda place, _: labels.get(place, "")))


def mark_plan(axes: Axes, x: float, y: float, label: str) -> None:
    (star,) = axes.plot([x], [y], "*", label=label, zorder=5, clip_on=False)
    star.set(markerfacecolor=ORANGE, markeredgecolor=INK, markersize=15, markeredgewidth=0.8)


def mark_missing(axes: Axes, table: pd.DataFrame, column: str) -> None:
    """A cross near the foot of the panel for each row that has no plan, labelled by its status."""
    missing = table[table["cost"].isna()]
    if missing.empty:
        return
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.1 * (high - low), high)
    for (status, rows), marker in zip(missing.groupby("status"), "x+1", strict=False):
        axes.plot(
            rows[column].to_numpy(float),
            [0.04] * len(rows),
            marker,
            transform=axes.get_xaxis_transform(),
            label=literal(f"No plan: {status}"),
            **CROSS,
        )


def add_legend(figure: Figure) -> Figure:
    """One legend above all the panels, in as many columns as the figure's width allows."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    for columns in range(len(entries), 0, -1):
        figure.legends.clear()
        legend = figure.legend(
            entries.values(),
            entries.keys(),
            loc="outside upper center",
            ncols=columns,
            frameon=False,
            fontsize=TICK_POINTS,
            labelcolor=INK,
            columnspacing=1.4,
            handletextpad=0.5,
        )
        if legend.get_window_extent().width <= 0.98 * figure.bbox.width:
            break
    return figure
