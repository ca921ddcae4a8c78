"""Both parties' stock over one cycle."""

from matplotlib.figure import Figure

from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.report.plots.chart import BLUE, ORANGE, SAND, SHADE, add_legend, dress, new_chart
from carbonlot.report.plots.checks import check_result
from carbonlot.studies.simulation import Simulation


def plot_stock(simulation: Simulation) -> Figure:
    """The vendor's and the buyer's stock against time, from the result of `simulate`."""
    check_result(simulation, Simulation, "simulate")
    history = simulation.history
    day, buyer = history["day"], history["buyer_stock"]
    chart = new_chart(3.3)
    axes = chart.subplots()
    axes.plot(day, history["vendor_stock"], color=BLUE, linewidth=2, label="Vendor", zorder=3)
    axes.fill_between(day, buyer, facecolor=SAND, edgecolor=ORANGE, label="Buyer", zorder=2)
    producing = simulation.T_v1 * DAYS_PER_YEAR
    axes.axvspan(0, producing, color=SHADE, linewidth=0, label="Production on", zorder=0)
    axes.set_xlim(0, day.max())
    axes.set_ylim(bottom=0)
    dress(axes, "Time since production starts (days)", "Stock (units)")
    return add_legend(chart)
