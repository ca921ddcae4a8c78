"""Each study as a Matplotlib figure. None of them touches pyplot or the global style."""

from carbonlot.report.plots.chart import PLOT_SUFFIXES, save_figure
from carbonlot.report.plots.comparison import plot_comparison
from carbonlot.report.plots.costs import plot_cycle, plot_deliveries, plot_plan
from carbonlot.report.plots.frontier import plot_frontier
from carbonlot.report.plots.sensitivity import plot_sensitivity
from carbonlot.report.plots.stock import plot_stock

__all__ = [
    "PLOT_SUFFIXES",
    "plot_comparison",
    "plot_cycle",
    "plot_deliveries",
    "plot_frontier",
    "plot_plan",
    "plot_sensitivity",
    "plot_stock",
    "save_figure",
]
