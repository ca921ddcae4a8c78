"""Local searches on all rows at once: Newton's method in log T, and a gallop in n."""

import numpy as np

from carbonlot.batch.landscape import Floats, Landscape, Plans
from carbonlot.scenario.keys import SHORTEST_CYCLE

_H = 2e-4  # the spacing in log T of the three points that give a slope and a curvature
_SETTLED = 5e-4  # after a step this short, log T is within about its square of the optimum
_LONGEST_STEP = np.tanh(1.0)
_MOST_STEPS = 80
_TIE = 1e-13


def settle(land: Landscape, n: Floats, T: Floats, rival: Floats | None = None) -> Plans:
    """The best cycle near T for each row's n. A row stops early once it cannot beat `rival`.

    The objective is close to a/T + b·T + c, so each step goes to the least point of the curve of
    that form through three points. A step that leaves the bracket is replaced by bisection.
    """
    best_T, best_value = np.empty(len(land)), np.full(len(land), np.nan)
    plans, rows = Plans(n, best_T, best_value), np.arange(len(land))
    longest = land.longest(n)
    T = np.maximum(np.fmin(T, longest), SHORTEST_CYCLE)
    low, high = np.zeros(len(land)), np.full(len(land), np.inf)
    for _ in range(_MOST_STEPS):
        T = np.minimum(T, longest * np.exp(-_H))
        before, here, after = (land.value(n, at) for at in (T * np.exp(-_H), T, T * np.exp(_H)))
        fall = (before - after) * (0.5 / _H)
        bend = (before + after - 2 * here) * _H**-2
        tanh = fall / (np.maximum(bend, np.abs(fall) * (1 / _LONGEST_STEP)) + 1e-300)
        target = np.minimum(np.maximum(T * np.sqrt((1 + tanh) / (1 - tanh)), low), high)
        best_T[rows] = target = np.minimum(np.maximum(target, SHORTEST_CYCLE), longest)
        ratio = target / T
        value = here + (0.5 - 0.5 / ratio) * (bend * (ratio - 1) - fall * (ratio + 1))
        step = np.abs(ratio - 1)
        going = step > _SETTLED
        if rival is not None:  # `value` is out by far less than half of the gain that it predicts
            going &= (step > 0.2) | (value - 0.5 * (here - value) <= rival)
        best_value[rows] = value
        on = np.flatnonzero(going)
        if not len(on):
            return plans
        land, rows, n, longest = land.take(on), rows[on], n[on], longest[on]
        rival = None if rival is None else rival[on]
        T, target = T[on], target[on]
        low, high = np.where(target > T, T, low[on]), np.where(target > T, high[on], T)
        T = np.where((low < target) & (target < high), target, np.sqrt(low * high))
    best_value[rows] = np.nan
    return plans


def descend(land: Landscape, start: Floats, T: Floats) -> Plans:
    """A plan that beats both neighbouring n, from a start whose n need not be whole.

    The stride doubles while it gains and halves when it does not.
    """
    most = np.broadcast_to(land.p.max_deliveries, len(land))
    n = np.rint(start)
    plans = settle(land, n, T * land.per_cycle(n) / land.per_cycle(start))
    rows, (n, T, value) = np.arange(len(land)), plans
    below, above = np.zeros(len(land)), most + 1.0  # the nearest n that are known to lose
    stride = np.copysign(1.0, start - n)
    while True:
        on = np.flatnonzero((above - below > 2) & (value == value))
        if not len(on):
            return plans
        if len(on) < len(rows):
            land, rows, n, T, value = land.take(on), rows[on], n[on], T[on], value[on]
            below, above, stride = below[on], above[on], stride[on]
        up = (n - below == 1) | ((stride > 0) & (above - n > 1))
        stride = np.copysign(stride, up - 0.5)
        trial = np.minimum(np.maximum(n + stride, below + 1), above - 1)
        tried = settle(land, trial, T * land.per_cycle(trial) / land.per_cycle(n), value)
        wins = ~(tried.value >= value - _TIE * np.abs(value))  # a NaN wins, and so ends the row
        loser = np.where(wins, n, trial)
        below, above = np.where(up == wins, loser, below), np.where(up == wins, above, loser)
        stride = np.where(wins, 2 * (trial - n), np.copysign(np.ceil(abs(trial - n) / 2), -stride))
        n, T, value = (
            np.where(wins, new, old) for new, old in zip(tried, (n, T, value), strict=True)
        )
        plans.n[rows], plans.T[rows], plans.value[rows] = n, T, value
