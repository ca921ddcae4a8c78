"""Cost against each of the two decisions."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carbonlot.formatting import DAYS_PER_YEAR, days
from carbonlot.optimize.problem import Customize
from carbonlot.plan import Plan
from carbonlot.results.plots import chart, tables
from carbonlot.results.plots.ticks import Plain, Roomy
from carbonlot.studies.deliveries import cost_curve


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
    tables.check_table(table, "enumerate_deliveries", ["n", "status", "T_v1"])
    fig, panels = chart.stacked([2] * (1 + len(tables.decisions(table))))
    _draw_deliveries(panels, table)
    return chart.add_legend(fig)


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
    tables.check_result(plan, Plan, "solve")
    return plot_curve(cost_curve(plan, customize), plan)


def plot_curve(curve: pd.DataFrame, plan: Plan) -> Figure:
    """`plot_cycle`, for a caller that already has the `cost_curve`."""
    fig = chart.new_chart(3.7)
    _draw_cycle(fig.subplots(), curve, plan)
    return chart.add_legend(fig)


def plot_plan(table: pd.DataFrame | None, plan: Plan, customize: Customize | None = None) -> Figure:
    """`plot_deliveries` and `plot_cycle` side by side. Several buyers have no table by n."""
    if table is None:
        return plot_cycle(plan, customize)
    fig = chart.new_chart(4.2, width=11)
    left, right = fig.subplots(1, 2)
    _draw_deliveries([left], table)
    _draw_cycle(right, cost_curve(plan, customize), plan)
    return chart.add_legend(fig)


def _draw_deliveries(panels: list[Axes], table: pd.DataFrame) -> None:
    """Money in the first panel, and an added decision in each of any others."""
    money, best = tables.objective(table), table.iloc[table["cost"].argmin()]
    shown = [name for name in tables.measures(table) if name != "emissions"][: len(panels)]
    tables.draw_lines(panels, table, "n", {name: tables.measures(table)[name] for name in shown})
    words = "Most profit" if money == "profit" else "Least cost"
    chart.mark_plan(panels[0], best["n"], best[money], f"{words}: n = {best['n']:.0f}")
    panels[-1].set_xlabel(chart.DELIVERIES)
    panels[-1].locator_params("x", integer=True, min_n_ticks=1)


def _draw_cycle(axes: Axes, curve: pd.DataFrame, plan: Plan) -> None:
    money, sign = plan.measure
    span, cost, allowed = curve["T"] * DAYS_PER_YEAR, sign * curve["cost"], curve["feasible"]
    if allowed.any():
        axes.plot(span, cost.where(allowed), color=chart.BLUE, label=f"{money} at n = {plan.n}")
    if not allowed.all():
        # The dashes run on to the nearest allowed point, so that the curve has no gap.
        inside = allowed.rolling(3, min_periods=1, center=True).min() == 1
        axes.plot(span, cost.mask(inside), "--", c=chart.VERMILION, label="Breaks a cap or limit")
    label = f"The plan: {days(plan.T)}"
    chart.mark_plan(axes, plan.T * DAYS_PER_YEAR, sign * plan.cost.total, label)
    axes.margins(y=0.08)
    unit = chart.money_unit(plan.scenario.currency)
    chart.dress(axes, "Cycle, T (days)", f"{money} ({unit}/year)")
    years = chart.outer_axis(axes, "top", "Cycle, T (years)", per_unit=DAYS_PER_YEAR)
    years.set(major_locator=Roomy(), major_formatter=Plain())
    years.set_tick_params(length=3, color=chart.GREY)
    axes.spines["top"].set(visible=True, color=chart.GREY)
