"""The figure, the look and the marks that all the plots share."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from carbonlot.atomic import atomic
from carbonlot.files.source import StrPath
from carbonlot.files.write import check_output
from carbonlot.formatting import printable
from carbonlot.results.plots.names import name_rows
from carbonlot.results.plots.ticks import TICK_POINTS, Plain, Roomy, Sparse

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
WIDTH = 7.2  # inches

# The three hues are from Okabe and Ito's palette for colour-blind readers.
BLUE, ORANGE, VERMILION = "#0072b2", "#e69f00", "#d55e00"
INK, GREY, SHADE, SAND = "#1f2933", "#6b7580", "#edf0f3", "#fbe3b0"
_GRID = "#dde2e7"

DELIVERIES = "Deliveries per batch, n"


Style = dict[str, Any]  # Matplotlib's keywords for a line, a bar or a legend
BARS: list[Style] = [
    {"facecolor": BLUE, "edgecolor": BLUE, "linewidth": 0.6},
    {"facecolor": SAND, "edgecolor": "#a36f00", "linewidth": 0.6, "hatch": "/////"},
]
CROSS: Style = {"color": VERMILION, "markeredgewidth": 1.6}
_LEGEND: Style = {"loc": "outside upper center", "frameon": False, "fontsize": TICK_POINTS}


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


def stacked(inches: Sequence[float], margin: float = 1.3) -> tuple[Chart, list[Axes]]:
    """Panels of these heights, one below the other, on one horizontal scale."""
    fig = new_chart(margin + sum(inches))
    return fig, [*fig.subplots(len(inches), sharex=True, squeeze=False, height_ratios=inches).flat]


def save_figure(figure: Figure, path: StrPath) -> None:
    """Write a figure, whole or not at all, in the format that the suffix names."""
    check_output(path, suffixes=PLOT_SUFFIXES)
    with atomic(path) as temporary:
        figure.savefig(temporary, format=Path(path).suffix.lower()[1:], dpi=160)


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return "\n".join(map(printable, text.split("\n"))).replace("$", r"\$")


def money_unit(currency: str | None) -> str:
    """What money is counted in, for the label of an axis."""
    return literal(currency or "money")


def dress(axes: Axes, x_label: str, y_label: str) -> None:
    """Label a panel, and give it plain numbers and a light grid."""
    axes.set_xlabel(x_label, color=INK, fontsize=10)
    axes.set_ylabel(y_label, color=INK, fontsize=10)
    axes.xaxis.set(major_locator=Roomy(), major_formatter=Plain())
    axes.yaxis.set(major_locator=MaxNLocator(7, steps=[1, 2, 5, 10]), major_formatter=Plain())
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


def mark_edge(axes: Axes, x: ArrayLike, height: float, marker: str, label: str) -> None:
    """Marks for what has no place on the vertical scale, at a share of the panel's height."""
    edge = np.full(np.shape(x), height)
    axes.plot(x, edge, marker, transform=axes.get_xaxis_transform(), label=label, **CROSS)


def add_legend(figure: Figure) -> Figure:
    """One legend above all the panels, in as many columns as the figure's width allows."""
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    entries = {label: handle for own in pairs for handle, label in own}
    for columns in range(len(entries), 0, -1):
        figure.legends.clear()
        legend = figure.legend(entries.values(), entries, ncols=columns, **_LEGEND)
        if legend.get_window_extent().width <= 0.98 * figure.bbox.width:
            break
    return figure
