"""The forecast from sales, and its error, for all pairs at once and one day at a time.

The forecast for a day is a level times an index for its weekday, each smoothed exponentially:

    index_w = (smoothed sales on weekday w) / (their mean over the weekdays)
    level   = Σ_t (1 − α)^age · sales_t  /  Σ_t (1 − α)^age · index_weekday(t)

Written as a ratio of sums, the level needs no starting value and never divides by a day's index. It
is kept for several α, and the one whose past one-day errors are least is used.

Real errors persist, so the error of a total over k days is more than √k times one day's. It is
measured instead, for each k, from the forecasts that were made on past mornings:

    variance of a k-day total with forecast μ  =  μ^1.5 · Σ error_k² / Σ forecast_k^1.5

The power lies between 1, for customers who come independently, and 2, for a constant percentage.

That variance is itself an estimate, from only ν = days / k totals that do not overlap. So it is
widened by 1 + 2/ν, which to first order is the variance of Student's t.
"""

import numpy as np

from carbonlot.arrays import Floats

LEVEL_WEIGHTS = np.array([0.02, 0.05, 0.1, 0.2, 0.4])[:, None]  # the α to choose from
INDEX_WEIGHT = 0.05  # for each week; a weekday's pattern changes slowly
ERROR_DAYS = 180  # half a year has enough errors to measure, and still follows a change
ERROR_MEMORY = 1 - 2 / ERROR_DAYS  # for each day; errors are as old on average as in that window
POWER = 1.5
LONGEST_COVER = 28  # days; a longer total's error follows from this one's, by POWER
ENOUGH_DAYS = 28  # of errors; with fewer, UNKNOWN_CV takes the place of those that are lacking
UNKNOWN_CV = 0.3  # about that of a fresh product's day at one shop
SLOW_UNITS = 1.0  # a day; below this, the differences between weekdays are mostly chance
_DELISTED = 1e-3  # of the usual sales; a level that has fallen below this is no demand at all
CLOSED_WEEKS = 3  # silent on one weekday in a row, before it is forecast as closed; Christmas is 2


class Smoother:
    """The state of the forecast. `week[pair, weekday]` is what it now expects."""

    def __init__(self, pairs: int) -> None:
        alphas = len(LEVEL_WEIGHTS)
        self.days = np.zeros(pairs, int)  # open days since the first sale
        self.week = np.zeros((pairs, 7))
        self._rivals = np.zeros((alphas, pairs, 7))  # `week` under each α
        self._sold, self._missed = np.zeros((2, alphas, pairs))
        self._seen = np.zeros((alphas, pairs, 7))
        self._weekday_sold, self._weekday_seen = np.zeros((2, pairs, 7))
        # A weekday is closed from the first time that it is silent, unless it has been open.
        self._silent_weeks = np.full((pairs, 7), CLOSED_WEEKS - 1)
        self._silent_days = np.full(pairs, 7)

    def observe(self, sold: Floats, weekday: int, is_news: bool) -> None:
        """Take in one day's sales. NaN is a closed day, and leaves level and index as they are.

        Of a total that was spread, only the first day `is_news`. The others would favour a large α.
        """
        is_open, sold = ~np.isnan(sold), np.nan_to_num(sold)
        self._silent_days = np.where(is_open, 0, self._silent_days + 1)
        silent = self._silent_weeks[:, weekday] + (self._silent_days < 7)  # not in a long holiday
        self._silent_weeks[:, weekday] = np.where(is_open, 0, silent)

        counts = is_open & ((self.days > 0) | (sold > 0))  # an item is not on sale before its first
        miss = np.where(counts & (self.days >= 7) & is_news, sold - self._rivals[:, :, weekday], 0)
        self._missed = ERROR_MEMORY * self._missed + miss**2
        self.days += counts
        kept = 1 - LEVEL_WEIGHTS * counts
        self._sold = kept * self._sold + sold
        self._seen *= kept[:, :, None]
        self._seen[:, :, weekday] += counts
        for sums, amount in ((self._weekday_sold, sold), (self._weekday_seen, counts)):
            sums[:, weekday] = (1 - INDEX_WEIGHT * counts) * sums[:, weekday] + amount

        index = self._index()
        level = _ratio(self._sold, np.einsum("apw,pw->ap", self._seen, index))
        level[level < _DELISTED * _ratio(self._weekday_sold, self._weekday_seen).mean(axis=1)] = 0
        self._rivals = level[:, :, None] * index * (self._silent_weeks < CLOSED_WEEKS)
        self.week = self._rivals[self._missed.argmin(axis=0), np.arange(len(sold))]

    def _index(self) -> Floats:
        """1 for a weekday that has not been seen yet, and for a slow seller."""
        is_seen = self._weekday_seen > 0
        means = _ratio(self._weekday_sold, self._weekday_seen)
        mean = _ratio(means.sum(axis=1), is_seen.sum(axis=1))[:, None]
        return np.where(is_seen & (mean >= SLOW_UNITS), _ratio(means, mean), 1.0)


class PastErrors:
    """The errors of the totals over 1 to LONGEST_COVER days that were forecast on past mornings."""

    def __init__(self, pairs: int) -> None:
        shape = (LONGEST_COVER, pairs)
        # By morning, in a ring: its forecast, whether it counts, and its totals so far.
        self._weeks = np.zeros((7, *shape))
        self._weight, self._error, self._expected = np.zeros((3, *shape))
        # By k − 1: the sums in the formula above, and the number of errors in them.
        self._squares, self._scale, self._count = np.zeros((3, *shape))
        self._morning = -1

    def record(self, week: Floats, weight: Floats) -> None:
        """Keep this morning's forecast. Its errors will count as `weight` days' worth."""
        self._morning += 1
        slot = self._morning % LONGEST_COVER
        self._weeks[:, slot], self._weight[slot] = week.T, weight
        self._error[slot] = self._expected[slot] = 0

    def observe(self, sold: Floats, weekday: int, own_forecast: Floats) -> None:
        """Take in that day's sales. Where the user had a forecast, the error is theirs."""
        expected = np.where(np.isnan(own_forecast), self._weeks[weekday], own_forecast)
        expected *= ~np.isnan(sold)
        self._expected += expected
        self._error += np.nan_to_num(sold) - expected
        newest_first = (self._morning - np.arange(LONGEST_COVER)) % LONGEST_COVER
        weight = self._weight[newest_first]
        self._squares = ERROR_MEMORY * self._squares + weight * self._error[newest_first] ** 2
        self._scale = ERROR_MEMORY * self._scale + weight * self._expected[newest_first] ** POWER
        self._count += weight

    def measured(self, period_days: int) -> tuple[Floats, Floats]:
        """By [k − 1, pair]: the variance for each unit of μ^POWER, and how far to trust it, 0 to 1.

        Sales that were totals say nothing of the days within one. Those are taken as independent,
        so that k days have k / period of a period's variance.
        """
        k = np.arange(1, LONGEST_COVER + 1)[:, None]
        independent = np.clip(self._count, ENOUGH_DAYS, ERROR_DAYS) / k
        variance = _ratio(self._squares, self._scale) * (1 + 2 / independent)
        trust = np.minimum(self._count / ENOUGH_DAYS, 1) * (self._scale > 0)
        period = min(period_days, LONGEST_COVER)
        shorter = k[: period - 1]
        variance[: period - 1] = variance[period - 1] * (period / shorter) ** (POWER - 1)
        trust[: period - 1] = trust[period - 1]
        return variance, trust


def _ratio(top: Floats, bottom: Floats) -> Floats:
    """The quotient, and 0 where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)
