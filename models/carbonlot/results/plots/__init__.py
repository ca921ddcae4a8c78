"""Each study as a Matplotlib figure. None of them touches pyplot or the global style."""

from carbonlot.results.plots.chart import PLOT_SUFFIXES, save_figure
from carbonlot.results.plots.comparison import plot_comparison
from carbonlot.results.plots.costs import plot_cycle, plot_deliveries, plot_plan
from carbonlot.results.plots.frontier import plot_frontier
from carbonlot.results.plots.sensitivity import plot_sensitivity
from carbonlot.results.plots.stock import plot_stock
from carbonlot.results.plots.sweep import plot_sweep

__all__ = [
    "PLOT_SUFFIXES",
    "plot_comparison",
    "plot_cycle",
    "plot_deliveries",
    "plot_frontier",
    "plot_plan",
    "plot_sensitivity",
    "plot_stock",
    "plot_sweep",
    "save_figure",
]
