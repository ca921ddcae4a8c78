"""Cost against emissions, and what each further tonne costs."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from carbonlot.formatting import amount, figure
from carbonlot.plan import Plan
from carbonlot.report.plots.chart import (
    DOTTED_LINE,
    EMISSIONS,
    INK,
    SHADE,
    VERMILION,
    add_legend,
    dress,
    label_deliveries,
    mark_plan,
    new_chart,
)
from carbonlot.report.plots.checks import check_result, check_table

_OFF_SCALE = 10  # times the dearest step between two plans
_MOST_TICKS = 7


def plot_frontier(table: pd.DataFrame, plan: Plan | None = None) -> Figure:
    """The table of `frontier`: extra cost above, and the marginal cost of a tonne below.

    Both scales are logarithmic, because cost soars at the clean end. Bands show where `n` changes.
    `plan` is marked at its cost before permits, since the frontier sets them aside.
    """
    check_table(table, "frontier", ["carbon_cap", "n", "emissions", "shadow_price"])
    if plan is not None:
        check_result(plan, Plan, "solve")
    table = table.dropna(subset="cost").drop_duplicates("emissions").sort_values("emissions")
    tonnes, cost = table["emissions"].to_numpy(float), table["cost"].to_numpy(float)
    several = len(table) > 1
    chart = new_chart(5.2 if several else 3.6)
    ratios = [3, 2][: 1 + several]
    panels = list(
        chart.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios).flat
    )

    top, cheapest = panels[0], cost.min()
    extras = list(cost - cheapest)
    name = "Frontier, from" if several else "Cheapest and cleanest, at"
    top.plot(tonnes, extras, label=f"{name} {amount(cheapest)} a year", **DOTTED_LINE)
    if plan is not None:
        extras.append(plan.cost.total - plan.cost.permits - cheapest)
        label = "The plan" + ", before permits" * bool(plan.cost.permits)
        mark_plan(top, plan.emissions.total, extras[-1], label)
    dress(top, EMISSIONS * (not several), "Extra cost\n(money/year, log scale)")
    _scale_from_zero(top, extras, cost[-2] - cheapest if several else abs(cheapest) / 100)
    if several:
        _draw_marginal_cost(panels[1], tonnes, cost, table["shadow_price"].to_numpy(float))
    _band(panels, tonnes, table["n"].to_numpy(int))
    return add_legend(chart)


def _scale_from_zero(axes: Axes, extras: list[float], first_step: float) -> None:
    """Linear up to about the first step along the frontier, and logarithmic beyond."""
    unit = 10.0 ** math.floor(math.log10(first_step)) if first_step > 0 else 1.0
    low, high = min(-0.3 * unit, 2 * min(extras)), 2 * max(*extras, unit)
    axes.set_yscale("symlog", linthresh=unit, linscale=0.7)
    axes.set_ylim(low, high)
    below = [-tick for tick in _powers_of_ten(unit, -low)]
    _set_ticks(axes, [*below, 0, *_powers_of_ten(unit, high)])


def _draw_marginal_cost(axes: Axes, tonnes: Any, cost: Any, prices: Any) -> None:
    """Shadow prices hold n still and may be 0 or huge, so the steps between plans set the scale."""
    steps = np.abs(np.diff(cost) / np.diff(tonnes))
    axes.stairs(steps, tonnes, baseline=None, color=INK, lw=1.3, label="From one plan to the next")
    beyond = prices > _OFF_SCALE * steps.max()
    shown = (prices > steps.min() / _OFF_SCALE) & ~beyond
    if shown.any():
        axes.plot(tonnes[shown], prices[shown], "D", color=VERMILION, ms=3.5, label="Shadow price")
    if beyond.any():
        axes.plot(
            tonnes[beyond],
            [0.96] * beyond.sum(),
            "^",
            color=VERMILION,
            transform=axes.get_xaxis_transform(),
            label="Shadow price off the scale",
        )
    dress(axes, EMISSIONS, "Marginal cost\n(money/t, log scale)")
    drawn = [value for value in (*steps, *prices[shown]) if value > 0] or [1.0]
    low, high = 10.0 ** math.floor(math.log10(min(drawn))), 4 * max(drawn)
    high = max(high, 12 * low)
    axes.set_yscale("log")
    axes.set_ylim(0.8 * low, high)
    _set_ticks(axes, _powers_of_ten(low, high))


def _powers_of_ten(low: float, high: float) -> list[float]:
    powers = range(round(math.log10(low)), math.floor(math.log10(high)) + 1)
    return [10.0**power for power in powers[:: 1 + len(powers) // _MOST_TICKS]]


def _set_ticks(axes: Axes, ticks: list[float]) -> None:
    axes.set_yticks(ticks)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda tick, _: figure(tick).replace("-", "−")))
    axes.yaxis.set_minor_locator(NullLocator())


def _band(panels: list[Axes], tonnes: Any, n: Any) -> None:
    """Shade every other run of equal n. A band ends midway between two plans that differ in n."""
    changes = np.flatnonzero(np.diff(n))
    left, right = panels[0].get_xlim()
    edges = np.array([left, *(tonnes[changes] + tonnes[changes + 1]) / 2, right])
    for axes in panels:
        for start, end in zip(edges[1::2], edges[2::2], strict=False):
            axes.axvspan(start, end, color=SHADE, linewidth=0, zorder=0)
        axes.set_xlim(left, right)
    middles = (edges[:-1] + edges[1:]) / 2
    label_deliveries(panels[0], dict(zip(middles, n[[*changes, -1]], strict=True)))
