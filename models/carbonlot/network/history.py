"""What a user should know about the demand before trusting its forecast."""

from datetime import timedelta

import numpy as np

from carbonlot.arrays import Mask
from carbonlot.formatting import first_few
from carbonlot.network.data import Daily, NetworkData
from carbonlot.network.smoothing import ENOUGH_DAYS, SLOW_UNITS, UNKNOWN_CV
from carbonlot.network.tables import Reading

_PART_OF_A_DAY = 0.4  # of the least that the weekday sold in the four weeks before
_STALE_DAYS = 14  # a buyer silent for longer at the end of the sales is more than on holiday


def remark_on_demand(data: NetworkData, reading: Reading) -> None:
    if data.sales:
        _remark_on_sales(data, data.sales, reading)
    elif certain := _named(data, np.array([pair.demand_cv is None for pair in data.pairs])):
        reading.warnings.append(
            f"with neither sales nor demand_cv, demand is taken as certain for {certain}: there is "
            "no safety stock, and nothing is lost or expires by chance; give the error of a day's "
            "forecast, such as demand_cv = 25%, or 0 if it is certain"
        )
    if data.forecast:
        later = "are forecast from sales" if data.sales else "repeat each weekday's mean"
        span = f"{data.forecast.first} to {data.forecast.end - timedelta(1)}"
        reading.notes.append(f"forecast: it runs from {span}; other days {later}")
        if not data.sales and data.forecast.units.shape[1] < 7:
            reading.warnings.append(
                "forecast: it is shorter than a week, so the other weekdays get the mean of its "
                "days; give all seven, with 0 where there is no demand"
            )


def _remark_on_sales(data: NetworkData, sales: Daily, reading: Reading) -> None:
    is_open = ~np.isnan(sales.units)
    since_first_sale = np.cumsum(sales.units > 0, axis=1) > 0
    days = (is_open & since_first_sale).sum(axis=1)
    is_short = (days > 0) & (days < ENOUGH_DAYS)
    is_slow = np.nansum(sales.units, axis=1) < SLOW_UNITS * days
    is_measured = np.array([pair.demand_cv is None for pair in data.pairs])
    has_demand = np.array([bool(pair.demand) for pair in data.pairs])
    assumed = f"an error of {UNKNOWN_CV:.0%} a day or more is assumed unless demand_cv is given"
    reading.notes.append(f"sales: they run from {sales.first} to {sales.end - timedelta(1)}")
    for which, words in (
        ((days == 0) & is_measured, f"no sales yet, so {assumed}"),
        (is_short, f"under {ENOUGH_DAYS} days of sales, so the forecast is rough and {assumed}"),
        (is_slow, "under one unit a day, so all weekdays get the same forecast"),
        (has_demand & (days >= 7), "forecast from its sales, not from the table demand"),
    ):
        if which.any():
            reading.notes.append(f"{_named(data, which)}: {words}")
    lately = sales.units[:, -ENOUGH_DAYS:]
    has_stopped = (days > 0) & ~is_slow & (lately == 0).any(axis=1) & ~(lately > 0).any(axis=1)
    if has_stopped.any():
        reading.warnings.append(
            f"sales: {_named(data, has_stopped)} sold nothing in the last {ENOUGH_DAYS} days, so "
            "its forecast is fading or 0; if it was only out of stock, give it a forecast"
        )
    last, *earlier = np.nansum(sales.units, axis=0)[::-7][:5]
    if sales.period_days == 1 and len(earlier) > 1 and last < _PART_OF_A_DAY * min(earlier):
        reading.warnings.append(
            f"sales: {sales.end - timedelta(1)} has far less than that weekday usually has, which "
            "lowers the forecast; if the export was made during that day, delete its lines"
        )

    buyers = np.array([pair.buyer for pair in data.pairs])
    if closed := sorted(set(buyers[(since_first_sale & ~is_open).any(axis=1)])):
        words = "days with no sale at all count as closed, not as no demand"
        reading.notes.append(f"sales: at {first_few(closed)}, {words}")
    if gone := sorted(set(buyers[(days > 0) & ~is_open[:, -_STALE_DAYS:].any(axis=1)])):
        reading.warnings.append(
            f"sales: {first_few(gone)} sold nothing in the last {_STALE_DAYS} days, and is still "
            "forecast as before; if it is gone for good, delete its sales"
        )


def _named(data: NetworkData, which: Mask) -> str:
    if which.all() and len(which) > 1:
        return "every item and buyer"
    pairs = (pair for pair, chosen in zip(data.pairs, which, strict=True) if chosen)
    return first_few([f"{pair.item} at {pair.buyer}" for pair in pairs], 3)
