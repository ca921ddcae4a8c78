"""How the best plan's cost moves with the inputs."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carbonlot.errors import InputError
from carbonlot.results.plots.chart import (
    BARS,
    CROSS,
    GREY,
    INK,
    VERMILION,
    WIDTH,
    add_legend,
    dress_for_bars,
    literal,
    new_chart,
)
from carbonlot.results.plots.checks import check_table
from carbonlot.results.plots.measures import draw_lines, input_label, measures, objective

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
    check_table(table, "sensitivity", [*columns, "cost_change_percent", "rank"])
    steps = table.groupby("varied")["change_percent"].agg(frozenset)
    if len(steps) > 1 and steps.nunique() == 1 and table["change_percent"].notna().all():
        return add_legend(_tornado(table))
    return add_legend(_lines(table))


def _tornado(table: pd.DataFrame) -> Figure:
    change = f"{objective(table)}_change_percent"
    reach = table[change].abs().max()
    if pd.isna(reach):
        raise InputError(
            "the scenario itself has no feasible plan, so a tornado chart has no centre; "
            "vary one key at a time, or loosen the caps and limits"
        )
    keys = list(table.sort_values("rank", kind="stable")["varied"].unique())
    table = table.assign(row=table["varied"].map(keys.index))
    chart = new_chart(1.2 + 0.3 * len(keys))
    axes = chart.subplots()
    dress_for_bars(axes, f"Change in {objective(table)} (%)", keys)
    axes.set_xlim(-1.08 * (reach or 1), 1.08 * (reach or 1))

    steps = table["change_percent"]
    ends = sorted({steps.min(), steps.max()})
    for end, offset, style in zip(ends, (-0.5, 0.5), BARS[::-1], strict=False):
        rows = table[steps == end]
        nearer = table[(steps * end > 0) & ~steps.isin(ends)].dropna(subset="cost")
        step, shift = f"{end:+g}%".replace("-", "−"), offset * _THICKNESS
        drawn = rows.dropna(subset="cost")
        changes = drawn[change]
        axes.barh(drawn["row"] + shift, changes, _THICKNESS, label=f"Input {step}", **style)
        if len(nearer):
            (dots,) = axes.plot(nearer[change], nearer["row"] + shift, "o")
            dots.set(color="white", markeredgecolor=INK, markersize=4, label="Smaller steps")
        for _, row in rows[rows["cost"].isna()].iterrows():
            rising = nearer.loc[nearer["row"] == row["row"], change].sum() > 0
            _mark_end(axes, row["row"] + shift, f"{step}: {row['status']}", left=rising)
    return chart


def _mark_end(axes: Axes, place: float, text: str, left: bool) -> None:
    axes.plot([0], [place], "x", label="No plan", **CROSS)
    axes.annotate(
        literal(text),
        (0, place),
        xytext=(-6 if left else 6, 0),
        textcoords="offset points",
        ha="right" if left else "left",
        va="center",
        color=INK,
        fontsize=8,
    )


def _lines(table: pd.DataFrame) -> Figure:
    """A column of panels for each key."""
    groups = table.groupby("varied", sort=False)
    chart = new_chart(1.4 + 1.8 * len(measures(table)), max(WIDTH, 3.8 * len(groups)))
    grid = chart.subplots(len(measures(table)), len(groups), sharex="col", squeeze=False)
    for panels, (varied, rows) in zip(grid.T, groups, strict=True):
        if f"{objective(table)}_kept" in rows:
            _draw_kept(panels[0], rows.sort_values("value").dropna(subset="cost_kept"))
        draw_lines(panels, rows, "value", input_label(str(varied)), measures(table))
    return chart


def _draw_kept(axes: Axes, rows: pd.DataFrame) -> None:
    kept = f"{objective(rows)}_kept"
    if len(rows):
        axes.plot(rows["value"], rows[kept], "--", color=GREY, label="Present calendar kept")
    if len(broken := rows[rows["kept_breaks"].fillna("") != ""]):
        (marks,) = axes.plot(broken["value"], broken[kept], "s", color=VERMILION)
        marks.set(fillstyle="none", markersize=6, label="Kept, it breaks a limit")
