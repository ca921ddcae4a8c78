"""Each party's stock over one cycle."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carbonlot.formatting import DAYS_PER_YEAR, figure
from carbonlot.results.plots import chart, tables
from carbonlot.results.plots.names import name_rows
from carbonlot.studies.simulation import Simulation

_SHELF: chart.Style = {"facecolor": chart.SAND, "edgecolor": chart.ORANGE}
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
    tables.check_result(simulation, Simulation, "simulate")
    names = [buyer.name for buyer in simulation.buyers]
    if len(names) == 1:
        fig, panels = chart.stacked([2])
        _draw_totals(panels[0], simulation, "Buyer")
    else:
        stocks = simulation.history.filter(like="buyer_stock: ").set_axis(names, axis=1)
        stocks = stocks.loc[:, stocks.columns.isin(stocks.max().nlargest(_MOST_LANES).index)]
        fig, panels = chart.stacked([2.2, 0.3 + _LANE_INCHES * stocks.shape[1]])
        _draw_totals(panels[0], simulation, f"All {len(names):,} buyers")
        _draw_lanes(panels[1], simulation.history["day"], stocks)
        if len(names) > _MOST_LANES:
            panels[1].set_ylabel(f"The {_MOST_LANES} buyers that hold most")
    panels[-1].set_xlabel("Time since production starts (days)")
    return chart.add_legend(fig)


def _draw_totals(axes: Axes, simulation: Simulation, buyers: str) -> None:
    history, day = simulation.history, simulation.history["day"]
    axes.plot(day, history["vendor_stock"], color=chart.BLUE, linewidth=2, label="Vendor")
    axes.fill_between(day, history["buyer_stock"], label=buyers, **_SHELF)
    if "backlog" in history and history["backlog"].any():
        axes.fill_between(day, -history["backlog"], color=chart.VERMILION, label="Backlog")
    else:
        axes.set_ylim(bottom=0)
    producing = simulation.T_v1 * DAYS_PER_YEAR
    axes.axvspan(0, producing, color=chart.SHADE, linewidth=0, label="Production on", zorder=0)
    axes.set_xlim(0, day.max())
    chart.dress(axes, "", "Stock (units)")


def _draw_lanes(axes: Axes, day: "pd.Series[float]", stocks: pd.DataFrame) -> None:
    """Each lane has a scale of its own, so that a small buyer shows beside a large one."""
    floors = range(stocks.shape[1] - 1, -1, -1)  # the first buyer is on top
    for floor, (_, stock) in zip(floors, stocks.items(), strict=True):
        height = _PEAK * stock / (stock.max() or 1)
        axes.fill_between(day, floor, floor + height, linewidth=0.8, **_SHELF)
    chart.dress(axes, "", "")
    axes.grid(visible=False)
    axes.set_ylim(-0.1, len(floors))
    middles = [floor + _PEAK / 2 for floor in floors]
    name_rows(axes, middles, list(stocks.columns), longest=16)
    axes.tick_params(axis="y", length=0)
    peaks = [f"up to {figure(peak, 3)}" for peak in stocks.max()]
    chart.outer_axis(axes, "right").set_ticks(middles, peaks)
