"""Cost against each of the two decisions."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carbonlot.formatting import DAYS_PER_YEAR, days
from carbonlot.optimize.problem import Customize
from carbonlot.plan import Plan
from carbonlot.results.plots.chart import (
    BLUE,
    DELIVERIES,
    DOTTED_LINE,
    GREY,
    VERMILION,
    add_legend,
    dress,
    mark_missing,
    mark_plan,
    money_unit,
    new_chart,
    outer_axis,
)
from carbonlot.results.plots.checks import check_result, check_table
from carbonlot.results.plots.measures import decisions, draw_lines, measures, objective
from carbonlot.results.plots.ticks import Plain, Roomy
from carbonlot.studies.curve import cost_curve

_MOST_DOTS = 60


def plot_deliveries(table: pd.DataFrame) -> Figure:
    """Draw yearly cost or profit, and any added decisions, against the deliveries per batch.

    Parameters
    ----------
    table : the result of `enumerate_deliveries`. A row with no plan gets a cross.

    Examples
    --------
    >>> import carbonlot as cl
    >>> table = cl.enumerate_deliveries(cl.paper_example(), range(6, 11))
    >>> plot_deliveries(table).savefig("deliveries.png")  # doctest: +SKIP
    """
    check_table(table, "enumerate_deliveries", ["n", "status", "T_v1"])
    added = decisions(table)
    chart = new_chart(3.3 + 1.8 * len(added))
    top, *below = chart.subplots(1 + len(added), sharex=True, squeeze=False).flat
    if added:
        draw_lines(below, table, "n", DELIVERIES, added)
    _draw_deliveries(top, table)
    top.label_outer()
    return add_legend(chart)


def plot_cycle(plan: Plan, customize: Customize | None = None) -> Figure:
    """Draw yearly cost against the cycle in days, with the deliveries held: the paper's Fig. 2.

    Parameters
    ----------
    plan : the result of `solve` or `evaluate`. The curve is dashed where it breaks a limit.
    customize : the function that the plan was solved with, if any.

    Examples
    --------
    >>> import carbonlot as cl
    >>> plot_cycle(cl.solve(cl.paper_example())).savefig("cycle.png")  # doctest: +SKIP
    """
    check_result(plan, Plan, "solve")
    return plot_curve(cost_curve(plan, customize), plan)


def plot_curve(curve: pd.DataFrame, plan: Plan) -> Figure:
    """`plot_cycle`, for a caller that already has the `cost_curve`."""
    chart = new_chart(3.7)
    _draw_cycle(chart.subplots(), curve, plan)
    return add_legend(chart)


def plot_plan(table: pd.DataFrame, plan: Plan, customize: Customize | None = None) -> Figure:
    """`plot_deliveries` and `plot_cycle` side by side."""
    check_result(plan, Plan, "solve")
    chart = new_chart(4.2, width=11)
    left, right = chart.subplots(1, 2)
    _draw_deliveries(left, table)
    _draw_cycle(right, cost_curve(plan, customize), plan)
    return add_legend(chart)


def _draw_deliveries(axes: Axes, table: pd.DataFrame) -> None:
    table, money = table.sort_values("n"), objective(table)
    n, cost = table["n"].to_numpy(float), table[money].to_numpy(float)
    (line,) = axes.plot(n, cost, label="Each n at its best cycle", **DOTTED_LINE)
    if len(table) > _MOST_DOTS:
        line.set_markersize(1.5)
    best = np.nanargmin(table["cost"].to_numpy(float))
    words = "Most profit" if money == "profit" else "Least cost"
    mark_plan(axes, n[best], cost[best], f"{words}: n = {n[best]:.0f}")
    axes.margins(y=0.08)
    mark_missing(axes, table, "n")
    dress(axes, DELIVERIES, measures(table)[money])
    axes.xaxis.set_major_locator(Roomy(whole=True))


def _draw_cycle(axes: Axes, curve: pd.DataFrame, plan: Plan) -> None:
    money, sign = ("Cost", 1) if plan.profit is None else ("Profit", -1)
    span, cost, allowed = curve["T"] * DAYS_PER_YEAR, sign * curve["cost"], curve["feasible"]
    if allowed.any():
        axes.plot(span, cost.where(allowed), color=BLUE, lw=2, label=f"{money} at n = {plan.n}")
    if not allowed.all():
        # The dashes run on to the nearest allowed point, so that the curve has no gap.
        dashed = ~(allowed & allowed.shift(1, fill_value=True) & allowed.shift(-1, fill_value=True))
        axes.plot(span, cost.where(dashed), "--", color=VERMILION, label="Breaks a cap or limit")
    mark_plan(axes, plan.T * DAYS_PER_YEAR, sign * plan.cost.total, f"The plan: {days(plan.T)}")
    axes.margins(y=0.08)
    dress(axes, "Cycle, T (days)", f"{money} ({money_unit(plan)}/year)")
    years = outer_axis(axes, "top", "Cycle, T (years)", per_unit=DAYS_PER_YEAR)
    years.set_major_locator(Roomy())
    years.set_major_formatter(Plain())
    years.set_tick_params(length=3, color=GREY)
    axes.spines["top"].set(visible=True, color=GREY)
