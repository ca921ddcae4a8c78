"""Cost against emissions, and what each further tonne costs."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, NullLocator

from carbonlot.arrays import Floats
from carbonlot.formatting import amount, figure
from carbonlot.plan import Plan
from carbonlot.results.plots import chart, tables

_OFF_SCALE = 10  # times the dearest step between two plans


def plot_frontier(table: pd.DataFrame, plan: Plan | None = None) -> Figure:
    """Draw the extra yearly cost of each cap on emissions, and below it the cost of a tonne.

    The line steps from one cap that was tried to the next, so every point on it can be had. Bands
    show the number of deliveries, at whose changes the cost may jump. Both scales are logarithmic,
    because cost soars at the clean end.

    Parameters
    ----------
    table : the result of `frontier`. Each row is a dot at the tonnes that it emits.
    plan : a plan to mark, at its cost before permits, since the frontier sets them aside.

    Examples
    --------
    >>> import carbonlot as cl
    >>> plot_frontier(cl.frontier(cl.paper_example())).savefig("frontier.png")  # doctest: +SKIP
    """
    tables.check_table(table, "frontier", ["carbon_cap", "n", "emissions", "shadow_price"])
    if plan is not None:
        tables.check_result(plan, Plan, "solve")
    money, added = chart.money_unit(table.attrs.get("currency")), tables.decisions(table)
    table = table.dropna(subset="cost").drop_duplicates("emissions").sort_values("emissions")
    tonnes, cost = table["emissions"].to_numpy(float), table["cost"].to_numpy(float)
    several = len(table) > 1
    fig, panels = chart.stacked([2.4] + [1.6] * (several + len(added)))

    top, cheapest = panels[0], cost.min()
    extras, (caps, least, n) = list(cost - cheapest), _least_costs(table)
    start = f"a profit of {amount(-cheapest)}" if "profit" in table else amount(cheapest)
    name = "Frontier, from" if several else "Cheapest and cleanest, at"
    top.plot(tonnes, extras, "o", color=chart.BLUE, ms=4, label=f"{name} {start} a year")
    if plan is not None:
        extras.append(plan.cost.total - plan.cost.permits - cheapest)
        label = "The plan, before permits" if plan.cost.permits else "The plan"
        chart.mark_plan(top, plan.emissions.total, extras[-1], label)
    measure = "Profit given up" if "profit" in table else "Extra cost"
    chart.dress(top, "", f"{measure}\n({money}/year, log scale)")
    if several:
        label = "Least cost found under a cap"
        top.step(caps, least - cheapest, where="post", color=chart.BLUE, label=label)
        chart.dress(panels[1], "", f"Marginal cost\n({money}/t, log scale)")
        _draw_marginal_cost(panels[1], tonnes, cost, table["shadow_price"].to_numpy(float))
    _scale_from_zero(top, extras, cost[-2] - cheapest if several else abs(cheapest) / 100)
    for axes, (name, label) in zip(panels[1 + several :], added.items(), strict=True):
        axes.plot(tonnes, table[name], "o", color=chart.BLUE, ms=4)
        chart.dress(axes, "", label)
    panels[-1].set_xlabel("Cap on emissions (t CO₂/year)")
    _band(panels, caps, n, set(table["n"]))
    return chart.add_legend(fig)


def _least_costs(table: pd.DataFrame) -> Floats:
    """Three rows: caps, the least cost known under each, and its n, for a staircase.

    Between two caps only the tighter one's plan is known to be allowed, so its cost holds until the
    next. A table that was saved and read back has lost its curve, and gives just its own plans.
    """
    plans = table[["emissions", "cost", "n"]].to_numpy(float)
    curve = np.array(list(table.attrs.get("curve", ())), dtype=float).reshape(-1, 3)
    curve = curve[(curve[:, 0] >= plans[0, 0]) & (curve[:, 0] <= plans[-1, 0])]
    return (curve if len(curve) >= len(plans) else plans).T


def _scale_from_zero(axes: Axes, extras: list[float], first_step: float) -> None:
    """Linear up to about the first step along the frontier, and logarithmic beyond."""
    unit = 10.0 ** math.floor(math.log10(first_step)) if first_step > 0 else 1.0
    axes.set_yscale("symlog", linthresh=unit, linscale=0.7)
    axes.set_ylim(min(-0.3 * unit, 2 * min(extras)), 2 * max(*extras, unit))
    ticks = [tick for tick in axes.get_yticks() if not 0 < abs(tick) < unit]  # those would crowd 0
    axes.yaxis.set_major_locator(FixedLocator(ticks))
    axes.yaxis.set(major_formatter=_in_full, minor_locator=NullLocator())


def _draw_marginal_cost(axes: Axes, tonnes: Floats, cost: Floats, prices: Floats) -> None:
    """Shadow prices hold n still and may be 0 or huge, so the steps between plans set the scale."""
    steps = np.abs(np.diff(cost) / np.diff(tonnes))
    axes.stairs(steps, tonnes, baseline=None, color=chart.INK, label="From one plan to the next")
    beyond = prices > _OFF_SCALE * steps.max()
    shown = (prices > steps.min() / _OFF_SCALE) & ~beyond
    if shown.any():
        axes.plot(tonnes[shown], prices[shown], "D", ms=2.5, label="Shadow price", **chart.CROSS)
    if beyond.any():
        chart.mark_edge(axes, tonnes[beyond], 0.96, "^", "Shadow price off the scale")
    drawn = [value for value in (*steps, *prices[shown]) if value > 0] or [1.0]
    low = 10.0 ** math.floor(math.log10(min(drawn)))
    axes.set_yscale("log")
    axes.set_ylim(0.8 * low, max(4 * max(drawn), 12 * low))
    axes.yaxis.set(major_formatter=_in_full, minor_locator=NullLocator())


def _in_full(tick: float, _: int) -> str:
    """10,000, where a logarithmic axis would write a power of ten."""
    return figure(tick).replace("-", "−")


def _band(panels: list[Axes], caps: Floats, n: Floats, labelled: set[int]) -> None:
    """Shade every other run of equal n, and label those that the table has a plan for."""
    changes = np.flatnonzero(np.diff(n))
    left, right = panels[0].get_xlim()
    edges = np.array([left, *caps[changes + 1], right])
    for axes in panels:
        for start, end in zip(edges[1::2], edges[2::2], strict=False):
            axes.axvspan(start, end, color=chart.SHADE, linewidth=0, zorder=0)
        axes.set_xlim(left, right)
    middles = (edges[:-1] + edges[1:]) / 2
    bands = zip(middles, n[[*changes, -1]], strict=True)
    chart.label_deliveries(panels[0], {at: int(own) for at, own in bands if own in labelled})
