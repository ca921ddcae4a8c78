"""The demand to plan for, and its error, as known on one morning.

For each pair and day the figure is the first of these that there is: the user's own forecast; ours,
from the sales before that morning (`smoothing.py`); the steady `demand`; and the mean of that
weekday in the user's forecast.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.network.data import MONTH, Daily, NetworkData
from carbonlot.network.network import Network, data_of
from carbonlot.network.smoothing import POWER, UNKNOWN_CV, PastErrors, Smoother

TYPICAL_DAYS = 8 * 7


class Forecast:
    """`mean[pair, day]` from day 0, with the total and the standard error over any span of days.

    The variance of a total μ = Σ d_t over k days is

        cv_squared[k − 1] · Σ d_t²  +  measured[k − 1] · μ^POWER

    where the last row of each serves for any longer span. If `repeats`, the days repeat for ever,
    both ways. If not, there is no demand outside them.
    """

    def __init__(self, mean: Floats, cv_squared: Floats, measured: Floats, repeats: bool) -> None:
        self.mean, self.repeats = mean, repeats
        self._cv_squared, self._measured = cv_squared, measured
        by_day = np.vstack([np.zeros(len(mean)), mean.T])
        self._sums, self._squares = by_day.cumsum(axis=0), (by_day**2).cumsum(axis=0)

    def total(self, a: int, c: int) -> Floats:
        """μ(a, c): each pair's expected demand on the days a to c − 1."""
        return self._between(self._sums, a, c)

    def sigma(self, a: int, c: int) -> Floats:
        """σ(a, c): the standard error of that total."""
        k = min(max(c - a, 1), len(self._measured)) - 1
        from_cv = self._cv_squared[k] * self._between(self._squares, a, c)
        return np.sqrt(from_cv + self._measured[k] * self.total(a, c) ** POWER)

    def _between(self, sums: Floats, a: int, c: int) -> Floats:
        days, c = len(sums) - 1, max(a, c)
        if not self.repeats:
            return sums[min(max(c, 0), days)] - sums[min(max(a, 0), days)]
        weeks = c // days - a // days
        return np.maximum(weeks * sums[days] + sums[c % days] - sums[a % days], 0)


def default_start(network: Network) -> date:
    """The day after the last sale, or else the forecast's first date, or else today."""
    data = data_of(network)
    if data.sales:
        return data.sales.end
    return data.forecast.first if data.forecast else date.today()


def before(network: Network, day: date) -> Network:
    """The network with only the sales before `day`, and the same pairs. `replace` undoes it."""
    data, earlier = data_of(network), copy(network)
    if data.sales:
        units = data.sales.units[:, : max((day - data.sales.first).days, 0)]
        earlier._data = replace(data, sales=replace(data.sales, units=units))
    return earlier


def typical_week(network: Network, start: date | None = None) -> Forecast:
    """Each weekday's mean over eight weeks from `start`, closed dates apart. Day 0 is a Monday."""
    start = start or default_start(network)
    forecaster = _Forecaster(data_of(network))
    forecaster.learn_until(start)
    mean, is_closed = forecaster.expected(start, TYPICAL_DAYS)
    week = _weekday_means(np.where(is_closed, np.nan, mean), start, unseen=0.0)
    return Forecast(week, *forecaster.errors(week), repeats=True)


def forecast_from(network: Network, start: date, horizon: int) -> Forecast:
    """The `horizon` days from `start`, which is day 0, as known on that morning."""
    return next(daily_forecasts(network, start, 1, horizon))


def daily_forecasts(network: Network, start: date, days: int, horizon: int) -> Iterator[Forecast]:
    """`forecast_from` for each of `days` mornings from `start`. Each sale is taken in once."""
    forecaster = _Forecaster(data_of(network))
    for morning in (start + timedelta(day) for day in range(days)):
        forecaster.learn_until(morning)
        mean, is_closed = forecaster.expected(morning, horizon)
        yield Forecast(mean * ~is_closed, *forecaster.errors(mean), repeats=False)


class _Forecaster:
    def __init__(self, data: NetworkData) -> None:
        self.data, pairs = data, len(data.pairs)
        self.smoother, self.past, self.days_learnt = Smoother(pairs), PastErrors(pairs), 0
        self.cv = np.array([pair.demand_cv for pair in data.pairs], float)
        self.steady = np.array([pair.demand or 0.0 for pair in data.pairs]) / DAYS_PER_YEAR
        self.without_sales = np.zeros((pairs, 7))
        if data.forecast:
            last_weeks = max(data.forecast.first, data.forecast.end - timedelta(TYPICAL_DAYS))
            units = _window(data.forecast, last_weeks, TYPICAL_DAYS, pairs)
            mean = np.nansum(units, axis=1) / np.maximum((units >= 0).sum(axis=1), 1)
            self.without_sales = _weekday_means(units, last_weeks, unseen=mean[:, None])
        self.without_sales[self.steady > 0] = self.steady[self.steady > 0, None]
        buyers = np.array([pair.buyer for pair in data.pairs])
        self.closed: dict[date, Mask] = {}
        for day, place in data.closed:
            self.closed[day] = self.closed.get(day, False) | (buyers == place) | (place is None)

    def learn_until(self, morning: date) -> None:
        """Take in the sales before `morning`. A week's or month's total is known at its end."""
        if not (sales := self.data.sales):
            return
        known = min(morning, sales.end)
        while known > sales.first and not _opens_a_period(sales, known):
            known -= timedelta(1)
        for t in range(self.days_learnt, (known - sales.first).days):
            day, sold = sales.first + timedelta(t), sales.units[:, t]
            is_news = _opens_a_period(sales, day)
            counts = (self.smoother.days >= 7) & is_news
            self.past.record(self.smoother.week, np.where(counts, min(sales.period_days, 7), 0.0))
            own = _window(self.data.forecast, day, 1, len(sold))[:, 0]
            self.past.observe(sold, day.weekday(), own)
            self.smoother.observe(sold, day.weekday(), is_news)
            self.days_learnt = t + 1

    def expected(self, start: date, days: int) -> tuple[Floats, Mask]:
        """By [pair, day]: the demand if the buyer is open, and whether it is closed."""
        # A stated demand says more than a few days of sales do.
        from_sales = self.smoother.days >= np.where(self.steady > 0, 7, 1)
        week = np.where(from_sales[:, None], self.smoother.week, self.without_sales)
        ours = week[:, (start.weekday() + np.arange(days)) % 7]
        own = _window(self.data.forecast, start, days, len(week))
        is_closed = np.zeros(ours.shape, dtype=bool)
        for t in range(days if self.closed else 0):
            is_closed[:, t] = self.closed.get(start + timedelta(t), False)
        return np.where(np.isnan(own), ours, own), is_closed

    def errors(self, mean: Floats) -> tuple[Floats, Floats]:
        """The two tables of `Forecast`. `demand_cv` holds where it is given."""
        given = np.nan_to_num(self.cv)[None, :] ** 2
        if not self.data.sales:
            return given, np.zeros_like(given)
        measured, trust = self.past.measured(self.data.sales.period_days)
        # Customers who come independently add a variance of 1 for each unit.
        daily = mean.sum(axis=1) / np.maximum((mean > 0).sum(axis=1), 1)
        assumed = UNKNOWN_CV**2 + 1 / np.where(daily > 0, daily, np.inf)
        is_given = ~np.isnan(self.cv)
        return np.where(is_given, given, (1 - trust) * assumed), ~is_given * trust * measured


def _opens_a_period(sales: Daily, day: date) -> bool:
    if sales.period_days == MONTH:
        return day.day == 1
    return (day - sales.first).days % sales.period_days == 0


def _window(daily: Daily | None, start: date, days: int, pairs: int) -> Floats:
    """The figures of so many days from `start`, with NaN where there are none."""
    units = np.full((pairs, days), np.nan)
    if daily:
        t = (start - daily.first).days + np.arange(days)
        inside = (t >= 0) & (t < daily.units.shape[1])
        units[:, inside] = daily.units[:, t[inside]]
    return units


def _weekday_means(units: Floats, first: date, unseen: Floats | float) -> Floats:
    """From whole weeks that begin on `first` to [pair, weekday], over the days that are not NaN."""
    weeks = np.roll(units.reshape(len(units), -1, 7), first.weekday(), axis=2)
    counts = (~np.isnan(weeks)).sum(axis=1)
    return np.where(counts > 0, np.nansum(weeks, axis=1) / np.maximum(counts, 1), unseen)
