"""From the buyers' responses to a plan that can be run.

Here `cycles` has an entry for each of several plans. `choices` goes by plan, buyer and decision.
"""

from typing import NamedTuple

import numpy as np

from carbonlot.equations.number import Number
from carbonlot.equations.vendor import Draw
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.search.coupled.cells import F, N, T, interval_is_allowed
from carbonlot.search.coupled.parts import BuyerPart, Split
from carbonlot.search.coupled.prices import Priced
from carbonlot.search.intervals.boxes import Boxes
from carbonlot.search.intervals.enclosure import Floats


class Trial(NamedTuple):
    value: float  # infinite if the plan cannot be run
    T: float
    choices: Floats  # by buyer and decision


def best_near(split: Split, cells: Boxes, priced: Priced) -> Trial:
    """The best of some plans near each cell's mixture of responses.

    In two of them all buyers follow the same response. In two more each response gets its share of
    the buyers, which matters where many are alike and would all switch at the same price.
    """
    along = (np.arange(split.count) + 0.5) / split.count
    places = np.array([np.full_like(along, 1e-9), np.full_like(along, 1 - 1e-9), along, 1 - along])
    reached = priced.mixture.cumsum(axis=1)
    response = (reached[:, None, None, :-1] < places[:, :, None]).sum(axis=3)
    choices = priced.choices[np.arange(len(reached))[:, None, None], response, range(split.count)]

    # Each is tried at the mixture's own cycle, and at both ends of the cell.
    mean = cells.at(priced.mean_cycle()[:, None])[:, T]
    if split.period:
        mean = split.period * np.round(mean / split.period)
    cycles = np.repeat([cells.lower[:, T], mean, cells.upper[:, T]], len(places), axis=1)
    choices = np.tile(choices.reshape(-1, *split.lower.shape), (len(cycles), 1, 1))
    return best_of(split, cycles.ravel(), choices)


def parts_of(split: Split, cycles: Floats, choices: Floats) -> BuyerPart:
    return split.buyer_part(slice(None), cycles[:, None], *choices.transpose(2, 0, 1))


def best_of(split: Split, cycles: Floats, choices: Floats) -> Trial:
    if split.has_shortages and split.has_shelf_life:
        choices = _sold_out_in_time(split, cycles, choices)
    values = _values(split, cycles, choices)
    best = values.argmin()
    return Trial(float(values[best]), float(cycles[best]), choices[best])


def _sold_out_in_time(split: Split, cycles: Floats, choices: Floats) -> Floats:
    """Lower the fill rates, as far as each may go, until no unit is sold too old."""
    part = parts_of(split, cycles, choices)
    draw = Draw(*(np.asarray(amount).sum(axis=1, keepdims=True) for amount in part.draw))
    oldest = np.asarray(split.vendor_part(cycles[:, None], draw, part.time_spare)[-1])
    too_old = np.maximum(oldest - split.shelf_life, 0) / DAYS_PER_YEAR
    choices = choices.copy()
    lowered = choices[:, :, F] - too_old * choices[:, :, N] / cycles[:, None]
    choices[:, :, F] = np.fmax(lowered, split.lower[:, F])
    return choices


def _values(split: Split, cycles: Floats, choices: Floats) -> Floats:
    """The objective of each plan, with its trade in permits; infinite if it breaks a limit."""
    part, tau = parts_of(split, cycles, choices), cycles[:, None] / choices[:, :, N]

    def of_each(value: Number) -> Floats:
        return np.broadcast_to(np.asarray(value), tau.shape)

    allowed = interval_is_allowed(split, tau)
    for fullness in part.fullness:
        allowed &= of_each(fullness) <= 1
    draw = Draw(*(of_each(amount).sum(axis=1) for amount in part.draw))
    rows = split.vendor_part(cycles, draw, of_each(part.time_spare).min(axis=1))
    for row, of_buyers in enumerate(part.rows):
        rows[row] = rows[row] + of_each(of_buyers).sum(axis=1)

    values, *usage = map(np.asarray, rows)
    for used, limit in zip(usage, split.limits, strict=True):
        excess = used - limit.allowed
        values = values + excess * np.where(excess > 0, limit.buy_price, limit.sell_price)
    return np.where(allowed.all(axis=1) & np.isfinite(values), values, np.inf)
