"""The best plan over a grid of inputs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import ndimage

from carbonlot.arrays import Floats
from carbonlot.errors import InputError
from carbonlot.files.paper_style import label_columns
from carbonlot.formatting import figure, listed
from carbonlot.results.plots import chart, tables
from carbonlot.results.plots.ticks import TICK_POINTS, Plain

_MOST_TICKS = 7
_RULE = chart.VERMILION  # it shows on both the dark and the light end of the scale


def plot_sweep(table: pd.DataFrame) -> Figure:
    """Draw the best plan's cost or profit over a grid, and below it any added decisions.

    Two inputs give a map, with a cell for each point and a line round each region of equal n. One
    input gives lines, as `plot_sensitivity` does.

    Parameters
    ----------
    table : the result of `sweep`, or some of its rows. At most two inputs may vary in it.

    Examples
    --------
    >>> import carbonlot as cl
    >>> table = cl.sweep(cl.paper_example(), {"carbon_tax": [0, 300], "distance_km": [50, 200]})
    >>> plot_sweep(table).savefig("map.png")  # doctest: +SKIP
    """
    tables.check_table(table, "sweep", ["status", "n", "emissions", "gap"])
    inputs, labels = label_columns(table), tables.measures(table)
    moving = [name for name in inputs if table[name].nunique() > 1] or inputs[:1]
    if len(moving) not in (1, 2):
        raise InputError(
            f"this plot takes one or two inputs, and the table varies {listed(moving) or 'none'}; "
            "keep the rows in which each of the others has one value"
        )
    if len(moving) == 1:
        fig, panels = chart.stacked([1.8] * len(labels))
        tables.draw_lines(panels, table, moving[0], labels)
    else:
        labels.pop("emissions", None)
        fig, panels = chart.stacked([2.8] * len(labels))
        cells = table.drop_duplicates(moving).set_index(moving[::-1])
        for axes, (name, label) in zip(panels, labels.items(), strict=True):
            chart.dress(axes, "", tables.input_label(moving[1]))
            _draw_map(axes, cells[name].unstack(), label)
            _draw_regions(axes, cells["n"].astype(float).unstack().to_numpy())
    panels[-1].set_xlabel(tables.input_label(moving[0]))
    return chart.add_legend(fig)


def _draw_map(axes: Axes, values: pd.DataFrame, label: str) -> None:
    """The cells are of one size, however the inputs' values are spaced."""
    axes.grid(visible=False)
    mesh = axes.pcolormesh(values.to_numpy(float), cmap="cividis", rasterized=True)
    axes.figure.colorbar(mesh, format=Plain(), label=label).ax.tick_params(labelsize=TICK_POINTS)
    for axis, ticks in ((axes.xaxis, values.columns), (axes.yaxis, values.index)):
        places = range(0, len(ticks), 1 + (len(ticks) - 1) // _MOST_TICKS)
        axis.set_ticks([at + 0.5 for at in places], [figure(float(ticks[at])) for at in places])


def _draw_regions(axes: Axes, n: Floats) -> None:
    """Rule each edge across which n changes, and write n deep inside each region."""
    row, column = np.nonzero(np.isnan(n))
    if len(row):
        axes.plot(column + 0.5, row + 0.5, "x", label="No plan", markersize=4, **chart.CROSS)
    n = np.nan_to_num(n)
    row, column = np.nonzero(np.diff(n, axis=1))
    axes.vlines(column + 1, row, row + 1, color=_RULE, linewidth=2)
    row, column = np.nonzero(np.diff(n, axis=0))
    axes.hlines(row + 1, column, column + 1, color=_RULE, linewidth=2, label="Regions of each n")
    for count in np.unique(n[n > 0]):
        regions, found = ndimage.label(n == count, structure=np.ones((3, 3)))
        for region in range(1, found + 1):
            depth = ndimage.distance_transform_edt(np.pad(regions == region, 1))[1:-1, 1:-1]
            deepest = np.argwhere(depth == depth.max())
            y, x = deepest[np.abs(deepest - deepest.mean(axis=0)).sum(axis=1).argmin()] + 0.5
            box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
            axes.text(x, y, f"{count:.0f}", ha="center", va="center", size=8, bbox=box)
