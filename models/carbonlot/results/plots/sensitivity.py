"""How the best plan's cost moves with the inputs."""

import textwrap

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carbonlot.errors import InputError
from carbonlot.results.plots.chart import (
    BARS,
    CROSS,
    DOTTED_LINE,
    EMISSIONS,
    GREY,
    INK,
    VERMILION,
    WIDTH,
    add_legend,
    dress,
    dress_for_bars,
    label_deliveries,
    literal,
    mark_missing,
    money_unit,
    new_chart,
)
from carbonlot.results.plots.checks import check_table
from carbonlot.scenario import find_key

_THICKNESS = 0.42


def plot_sensitivity(table: pd.DataFrame) -> Figure:
    """Draw how the best plan's cost moves with the inputs.

    Percent steps over several keys give a tornado chart, with the largest effect on top. One key,
    or given values, give yearly cost and emissions against the value, and beside the best plan's
    cost that of keeping the present calendar.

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
    return add_legend(_sweeps(table))


def _tornado(table: pd.DataFrame) -> Figure:
    reach = table["cost_change_percent"].abs().max()
    if pd.isna(reach):
        raise InputError(
            "the scenario itself has no feasible plan, so a tornado chart has no centre; "
            "vary one key at a time, or loosen the caps and limits"
        )
    keys = list(table.sort_values("rank", kind="stable")["varied"].unique())
    table = table.assign(row=table["varied"].map(keys.index))
    chart = new_chart(1.2 + 0.3 * len(keys))
    axes = chart.subplots()
    dress_for_bars(axes, "Change in cost (%)", [key.replace("+", " +\n") for key in keys])
    axes.set_xlim(-1.08 * (reach or 1), 1.08 * (reach or 1))

    steps = table["change_percent"]
    ends = sorted({steps.min(), steps.max()})
    for end, offset, style in zip(ends, (-0.5, 0.5), BARS[::-1], strict=False):
        rows = table[steps == end]
        nearer = table[(steps * end > 0) & ~steps.isin(ends)].dropna(subset="cost")
        step, shift = f"{end:+g}%".replace("-", "−"), offset * _THICKNESS
        drawn = rows.dropna(subset="cost")
        changes = drawn["cost_change_percent"]
        axes.barh(drawn["row"] + shift, changes, _THICKNESS, label=f"Input {step}", **style)
        if len(nearer):
            (dots,) = axes.plot(nearer["cost_change_percent"], nearer["row"] + shift, "o")
            dots.set(color="white", markeredgecolor=INK, markersize=4, label="Smaller steps")
        for _, row in rows[rows["cost"].isna()].iterrows():
            rising = nearer.loc[nearer["row"] == row["row"], "cost_change_percent"].sum() > 0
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


def _sweeps(table: pd.DataFrame) -> Figure:
    """A column of panels for each key."""
    measures = {"cost": f"Cost ({money_unit(table)}/year)"}
    if table["emissions"].any():
        measures["emissions"] = EMISSIONS
    sweeps = table.groupby("varied", sort=False)
    chart = new_chart(1.4 + 2 * len(measures), max(WIDTH, 3.8 * len(sweeps)))
    grid = chart.subplots(len(measures), len(sweeps), sharex="col", squeeze=False)
    for panels, (varied, rows) in zip(grid.T, sweeps, strict=True):
        rows = rows.sort_values("value")
        for axes, (measure, y_label) in zip(panels, measures.items(), strict=True):
            axes.plot(rows["value"], rows[measure], label="Best plan", **DOTTED_LINE)
            if measure == "cost" and "cost_kept" in rows:
                _draw_kept(axes, rows.dropna(subset="cost_kept"))
            mark_missing(axes, rows, "value")
            dress(axes, _key_label(str(varied)) if axes is panels[-1] else "", y_label)
        if len(solved := rows.dropna(subset="cost")):
            label_deliveries(panels[0], dict(zip(solved["value"], solved["n"], strict=True)))
    chart.align_ylabels()
    return chart


def _draw_kept(axes: Axes, rows: pd.DataFrame) -> None:
    if len(rows):
        axes.plot(rows["value"], rows["cost_kept"], "--", color=GREY, label="Present calendar kept")
    if len(broken := rows[rows["kept_breaks"].fillna("") != ""]):
        (marks,) = axes.plot(broken["value"], broken["cost_kept"], "s", color=VERMILION)
        marks.set(fillstyle="none", markersize=6, label="Kept, it breaks a limit")


def _key_label(varied: str) -> str:
    """The table holds the value of the first of the keys that move together."""
    first, *others = varied.split("+")
    key = find_key(first.rpartition(".")[2])  # a buyer's name may come before it
    label = f"{first} ({key.unit})" if key else first
    if others:
        label += "\n" + textwrap.fill(f"moving with {', '.join(others)}", 45)
    return literal(label)
