"""A replay over time: the forecast against the sales, and the stock."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.figure import Figure

from carbonlot.results.plots.chart import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    SAND,
    VERMILION,
    add_legend,
    dress,
    new_chart,
)

_DAYS_IN_DETAIL = 56


def plot_forecast(daily: pd.DataFrame, sold: str) -> Figure:
    """All items together: by week throughout, and by day at the end. `sold` names the demand."""
    totals = daily.groupby("date")[["forecast", "demand"]].sum()
    chart = new_chart(4.4)
    panels = {"Units a week": _by_week(totals), "Units a day": totals.tail(_DAYS_IN_DETAIL)}
    for axes, (label, rows) in zip(chart.subplots(2), panels.items(), strict=True):
        axes.plot(rows.index, rows["demand"], "o", color=INK, markersize=3, label=sold)
        axes.plot(rows.index, rows["forecast"], color=BLUE, linewidth=1.5, label="Forecast")
        _dress_with_dates(axes, label)
    return add_legend(chart)


def plot_stock_over_time(daily: pd.DataFrame) -> Figure:
    totals = daily.drop(columns="item").groupby("date").sum()
    chart = new_chart(4.4)
    stock, losses = chart.subplots(2, sharex=True, height_ratios=[3, 2])
    stock.stackplot(
        totals.index,
        totals["buyer_stock"],
        totals["plant_stock"],
        labels=["At the buyers or on the road", "At the plant"],
        colors=[BLUE, SAND],
        edgecolor=GREY,
        linewidth=0.3,
    )
    weeks = _by_week(totals)
    losses.plot(weeks.index, weeks["expired"], "s-", color=ORANGE, markersize=3, label="Expired")
    losses.plot(
        weeks.index, weeks["lost"], "o--", color=VERMILION, markersize=3, label="Lost sales"
    )
    _dress_with_dates(stock, "Units each night")
    _dress_with_dates(losses, "Units a week")
    return add_legend(chart)


def _by_week(totals: pd.DataFrame) -> pd.DataFrame:
    """Whole weeks from the first day, each at its middle."""
    whole = totals.head(len(totals) // 7 * 7 or len(totals))
    return whole.resample("7D").sum().shift(3, freq="D")


def _dress_with_dates(axes: Axes, label: str) -> None:
    dress(axes, "", label)
    axes.xaxis.set_major_locator(AutoDateLocator(minticks=3, maxticks=7))
    axes.xaxis.set_major_formatter(DateFormatter("%d %b"))
    axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
