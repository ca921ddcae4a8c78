"""Each party's stock over one cycle."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carbonlot.formatting import DAYS_PER_YEAR, figure
from carbonlot.results.plots.chart import (
    BLUE,
    ORANGE,
    SAND,
    SHADE,
    VERMILION,
    add_legend,
    dress,
    new_chart,
    outer_axis,
)
from carbonlot.results.plots.checks import check_result
from carbonlot.results.plots.names import name_rows
from carbonlot.studies.simulation import Simulation

_TIME = "Time since production starts (days)"
_MOST_LANES = 20
_LANE_INCHES = 0.26
_PEAK = 0.8  # the height of a buyer's greatest stock, as a share of its lane


def plot_stock(simulation: Simulation) -> Figure:
    """Draw units in stock against the days of one cycle, with any backlog below the axis.

    Several buyers are drawn as their sum, and below it each in a lane of its own. With more than
    20, the lanes show those that hold most.

    Parameters
    ----------
    simulation : the result of `simulate`.

    Examples
    --------
    >>> import carbonlot as cl
    >>> plot_stock(cl.simulate(cl.paper_example())).savefig("stock.png")  # doctest: +SKIP
    """
    check_result(simulation, Simulation, "simulate")
    names = [buyer.name for buyer in simulation.buyers]
    if len(names) == 1:
        chart = new_chart(3.3)
        _draw_totals(chart.subplots(), simulation, "Buyer", _TIME)
        return add_legend(chart)

    stocks = simulation.history[[f"buyer_stock: {name}" for name in names]].set_axis(names, axis=1)
    largest = stocks.max().nlargest(_MOST_LANES).index
    lanes_height = 0.3 + _LANE_INCHES * len(largest)
    chart = new_chart(3.3 + lanes_height)
    top, lanes = chart.subplots(2, sharex=True, height_ratios=[2.5, lanes_height])
    _draw_totals(top, simulation, f"All {len(names):,} buyers", "")
    _draw_lanes(lanes, simulation.history["day"], stocks.loc[:, stocks.columns.isin(largest)])
    if len(largest) < len(names):
        lanes.set_ylabel(f"The {len(largest)} buyers that hold most")
    return add_legend(chart)


def _draw_totals(axes: Axes, simulation: Simulation, buyers: str, x_label: str) -> None:
    history = simulation.history
    day = history["day"]
    axes.plot(day, history["vendor_stock"], color=BLUE, linewidth=2, label="Vendor", zorder=3)
    axes.fill_between(
        day, history["buyer_stock"], facecolor=SAND, edgecolor=ORANGE, label=buyers, zorder=2
    )
    if "backlog" in history and history["backlog"].any():
        axes.fill_between(day, -history["backlog"], color=VERMILION, label="Backlog", zorder=2)
    else:
        axes.set_ylim(bottom=0)
    producing = simulation.T_v1 * DAYS_PER_YEAR
    axes.axvspan(0, producing, color=SHADE, linewidth=0, label="Production on", zorder=0)
    axes.set_xlim(0, day.max())
    dress(axes, x_label, "Stock (units)")


def _draw_lanes(axes: Axes, day: "pd.Series[float]", stocks: pd.DataFrame) -> None:
    """Each lane has a scale of its own, so that a small buyer shows beside a large one."""
    floors = range(stocks.shape[1] - 1, -1, -1)  # the first buyer is on top
    for floor, (_, stock) in zip(floors, stocks.items(), strict=True):
        height = _PEAK * stock / (stock.max() or 1)
        axes.fill_between(day, floor, floor + height, facecolor=SAND, edgecolor=ORANGE, lw=0.8)
    dress(axes, _TIME, "")
    axes.grid(visible=False)
    axes.set_ylim(-0.1, len(floors))
    middles = [floor + _PEAK / 2 for floor in floors]
    name_rows(axes, middles, list(stocks.columns), longest=16)
    axes.tick_params(axis="y", length=0)
    peaks = [f"up to {figure(peak, 3)}" for peak in stocks.max()]
    outer_axis(axes, "right").set_ticks(middles, peaks)
