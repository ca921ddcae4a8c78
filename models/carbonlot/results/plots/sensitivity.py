"""How the best plan's cost moves with the inputs."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carbonlot.errors import InputError
from carbonlot.results.plots import chart, tables

_THICKNESS = 0.42


def plot_sensitivity(table: pd.DataFrame) -> Figure:
    """Draw how the best plan's cost moves with the inputs.

    Percent steps over several keys give a tornado chart, with the largest effect on top. One key,
    or given values, give yearly cost or profit, emissions and any added decisions against the
    value, and beside the best plan's cost that of keeping the present calendar.

    Parameters
    ----------
    table : the result of `sensitivity`, or some of its rows.

    Examples
    --------
    >>> import carbonlot as cl
    >>> table = cl.sensitivity(cl.paper_example(), ["demand", "setup_cost"], steps=[-20, 20])
    >>> plot_sensitivity(table).savefig("tornado.png")  # doctest: +SKIP
    """
    columns = ["varied", "change_percent", "value", "status", "n", "emissions"]
    tables.check_table(table, "sensitivity", [*columns, "cost_change_percent", "rank"])
    steps = table.groupby("varied")["change_percent"].agg(frozenset)
    in_step = len(steps) > 1 and steps.nunique() == 1 and table["change_percent"].notna().all()
    return chart.add_legend(_tornado(table) if in_step else _lines(table))


def _tornado(table: pd.DataFrame) -> Figure:
    change = f"{tables.objective(table)}_change_percent"
    reach = table[change].abs().max()
    if pd.isna(reach):
        raise InputError(
            "the scenario itself has no feasible plan, so a tornado chart has no centre; "
            "vary one key at a time, or loosen the caps and limits"
        )
    keys = list(table.sort_values("rank", kind="stable")["varied"].unique())
    fig, (axes,) = chart.stacked([0.3 * len(keys)])
    chart.dress_for_bars(axes, f"Change in {tables.objective(table)} (%)", keys)
    axes.set_xlim(-1.08 * (reach or 1), 1.08 * (reach or 1))

    steps = table["change_percent"]
    ends = sorted({steps.min(), steps.max()})
    for end, offset, style in zip(ends, (-0.5, 0.5), chart.BARS[::-1], strict=False):
        rows = table.assign(row=table["varied"].map(keys.index) + offset * _THICKNESS)
        solved, step = rows["cost"].notna(), f"{end:+g}%".replace("-", "−")
        bars = rows[(steps == end) & solved]
        axes.barh(bars["row"], bars[change], _THICKNESS, label=f"Input {step}", **style)
        nearer = rows[(steps * end > 0) & ~steps.isin(ends) & solved]
        if len(nearer):
            axes.plot(nearer[change], nearer["row"], "wo", mec="k", ms=4, label="Smaller steps")
        for place, status in rows.loc[(steps == end) & ~solved, ["row", "status"]].to_numpy():
            axes.plot([0], [place], "x", label="No plan", **chart.CROSS)
            side = "right" if nearer.loc[nearer["row"] == place, change].sum() > 0 else "left"
            axes.annotate(f"  {step}: {status}  ", (0, place), ha=side, va="center", fontsize=8)
    return fig


def _lines(table: pd.DataFrame) -> Figure:
    """A column of panels for each key."""
    groups, labels = table.groupby("varied", sort=False), tables.measures(table)
    fig = chart.new_chart(1.4 + 1.8 * len(labels), max(chart.WIDTH, 3.8 * len(groups)))
    grid = fig.subplots(len(labels), len(groups), sharex="col", squeeze=False)
    for panels, (varied, rows) in zip(grid.T, groups, strict=True):
        if f"{tables.objective(table)}_kept" in rows:
            _draw_kept(panels[0], rows.sort_values("value").dropna(subset="cost_kept"))
        tables.draw_lines(panels, rows, "value", labels)
        panels[-1].set_xlabel(tables.input_label(str(varied)))
    return fig


def _draw_kept(axes: Axes, rows: pd.DataFrame) -> None:
    kept = f"{tables.objective(rows)}_kept"
    if len(rows):
        axes.plot(rows["value"], rows[kept], "--", color=chart.GREY, label="Present calendar kept")
    if len(broken := rows[rows["kept_breaks"].fillna("") != ""]):
        (marks,) = axes.plot(broken["value"], broken[kept], "s", color=chart.VERMILION)
        marks.set(fillstyle="none", markersize=6, label="Kept, it breaks a limit")
