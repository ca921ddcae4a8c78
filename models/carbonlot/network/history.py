"""What a user should know about the demand before trusting its forecast."""

from datetime import timedelta

import numpy as np

from carbonlot.arrays import Mask
from carbonlot.formatting import counted, first_few
from carbonlot.network.data import Daily, NetworkData
from carbonlot.network.smoothing import ENOUGH_DAYS, SLOW_UNITS, UNKNOWN_CV
from carbonlot.network.tables import Remarks

_STALE_DAYS = 14  # a buyer silent for longer at the end of the sales is more than on holiday


def remark_on_demand(data: NetworkData, remarks: Remarks) -> None:
    if data.sales:
        _remark_on_sales(data, data.sales, remarks)
    elif certain := _named(data, np.array([pair.demand_cv is None for pair in data.pairs])):
        remarks.warnings.append(
            f"with neither sales nor demand_cv, demand is taken as certain for {certain}: there is "
            "no safety stock, and nothing is lost or expires by chance; give the error of a day's "
            "forecast, such as demand_cv = 25%, or 0 if it is certain"
        )
    if data.forecast and not data.sales and data.forecast.units.shape[1] < 7:
        remarks.warnings.append(
            "forecast: it is shorter than a week, so the other weekdays get the mean of its days; "
            "give all seven, with 0 where there is no demand"
        )
    if data.forecast:
        later = "are forecast from sales" if data.sales else "repeat each weekday's mean"
        last = data.forecast.end - timedelta(1)
        remarks.notes.append(
            f"forecast: it runs from {data.forecast.first} to {last}; other days {later}"
        )


def _remark_on_sales(data: NetworkData, sales: Daily, remarks: Remarks) -> None:
    is_open = ~np.isnan(sales.units)
    since_first_sale = np.cumsum(sales.units > 0, axis=1) > 0
    days = (is_open & since_first_sale).sum(axis=1)
    is_short = (days > 0) & (days < ENOUGH_DAYS)
    is_slow = np.nansum(sales.units, axis=1) < SLOW_UNITS * days
    is_measured = np.array([pair.demand_cv is None for pair in data.pairs])
    has_demand = np.array([bool(pair.demand) for pair in data.pairs])
    assumed = f"an error of {UNKNOWN_CV:.0%} a day or more is assumed unless demand_cv is given"
    remarks.notes.append(f"sales: they run from {sales.first} to {sales.end - timedelta(1)}")
    for which, words in (
        ((days == 0) & is_measured, f"no sales yet, so {assumed}"),
        (is_short, f"under {ENOUGH_DAYS} days of sales, so the forecast is rough and {assumed}"),
        (is_slow, "under one unit a day, so all weekdays get the same forecast"),
        (has_demand & (days >= 7), "forecast from its sales, not from the table demand"),
    ):
        if which.any():
            remarks.notes.append(f"{_named(data, which)}: {words}")

    row_of = {pair.buyer: row for row, pair in enumerate(data.pairs) if days[row]}
    began = {buyer: np.cumsum(is_open[row]) > 0 for buyer, row in row_of.items()}
    silent = {buyer: int((began[buyer] & ~is_open[row]).sum()) for buyer, row in row_of.items()}
    if told := [f"{counted(count, 'day')} at {buyer}" for buyer, count in silent.items() if count]:
        remarks.notes.append(
            f"sales: {first_few(told)} had no sale at all, and count as closed, not as no demand"
        )
    if gone := [buyer for buyer, row in row_of.items() if not is_open[row, -_STALE_DAYS:].any()]:
        remarks.warnings.append(
            f"sales: {first_few(gone)} sold nothing in the last {_STALE_DAYS} days, and is still "
            "forecast as before; if it is gone for good, delete its sales"
        )


def _named(data: NetworkData, which: Mask) -> str:
    if which.all() and len(which) > 1:
        return "every item and buyer"
    pairs = (pair for pair, chosen in zip(data.pairs, which, strict=True) if chosen)
    return first_few([f"{pair.item} at {pair.buyer}" for pair in pairs], 3)
