"""A local optimum of each plain row: Newton's method in log T, inside a search over n.

For a given n, the cost is nearly a/T + b·T + c. Three points fix that curve, and its least point
is the next T (`_step`), with bisection as a safeguard (`_best_cycle`). The best cost as a function
of n is taken to fall and then rise, so an exponential search brackets its least, and golden
sections close in on it (`descend`).

Every array has the shape (row,). A row drops out of the arrays as soon as it has converged.
"""

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.equations.number import SHORTEST_CYCLE
from carbonlot.search.rows.plain_rows import PlainRows, Trials

_H = 2e-4  # the spacing in log T of the three points that give a slope and a curvature
_STENCIL = np.exp([[-_H], [0.0], [_H]])
_CONVERGED = 1e-3  # after a step this short, log T is within about its square of the optimum
_LONGEST_STEP = np.tanh(1.0)  # of slope over curvature, which moves T by a factor of e
_SHORT_STEP = 0.2  # after a step this short, the curve's gain is out by far less than its own size
_MOST_STEPS = 80  # bisection alone would have converged by then
_STRIDE_GROWTH = 4  # of the exponential search in n
_GOLDEN = 0.382  # (3 − √5)/2, the golden section
_FRACTION = 0.02  # of a delivery: small enough to give the slope in n
_SURE = 1e-9  # a gain of this share is more than the error of a converged cost
_TIE = 1e-13  # a gain of this share is only rounding


def _best_cycle(
    problems: PlainRows, n: Floats, T: Floats, incumbent: Floats | None = None
) -> Trials:
    """The best cycle near T for each row's n. A row stops early once it cannot beat `incumbent`.

    Steps stay between the cycles that are known to be too short and too long; one that would
    reach either is replaced by bisection.
    """
    low, high = np.broadcast_to(SHORTEST_CYCLE, len(n)), (top := problems.longest(n))
    T, target, cost, going = _step(problems, n, T, low, high, incumbent)
    plans, rows = Trials(n, target, cost), np.arange(len(n))
    for _ in range(_MOST_STEPS):
        if not len(on := np.flatnonzero(going)):
            return plans
        problems, incumbent = problems.take(on), None if incumbent is None else incumbent[on]
        rows, n, T, target, top = rows[on], n[on], T[on], target[on], top[on]
        low, high = np.where(target > T, T, low[on]), np.where(target > T, high[on], T)
        known = ((target <= low) & (low > SHORTEST_CYCLE)) | ((target >= high) & (high < top))
        T = np.where(known, np.sqrt(low * high), target)
        T, target, cost, going = _step(problems, n, T, low, high, incumbent)
        plans.T[rows], plans.cost[rows] = target, cost
    plans.cost[rows[going]] = np.nan
    return plans


def _step(
    problems: PlainRows, n: Floats, T: Floats, low: Floats, high: Floats, incumbent: Floats | None
) -> tuple[Floats, Floats, Floats, Mask]:
    """Fit a/T + b·T + c through three points beside T, and go to that curve's least point.

    Returns the middle point, the new T, the curve's cost there, and whether to go on.
    """
    T = np.minimum(T, high * _STENCIL[0])
    before, here, after = problems.cost(n, T * _STENCIL)
    fall, bend = (before - after) * (0.5 / _H), (before - here + after - here) * _H**-2
    steep = np.maximum(bend, np.abs(fall) * (1 / _LONGEST_STEP)) + 1e-300
    target = np.minimum(np.maximum(T * np.sqrt((steep + fall) / (steep - fall)), low), high)
    ratio = target / T
    rise = ratio - 1
    gain = rise / ratio * (fall + 0.5 * rise * (fall - bend))
    cost, step = here - gain, np.abs(rise)
    going = step > _CONVERGED
    if incumbent is not None:
        going &= (step > _SHORT_STEP) | (cost - gain <= incumbent)
    return T, target, cost, going


def descend(problems: PlainRows, start: Floats, T: Floats) -> Trials:
    """A plan that beats both neighbouring n, from a start whose n need not be whole.

    Each trial goes to the side with more untried n, by a golden section of them or by a stride
    that grows with every gain, whichever is less.
    """
    n = np.rint(start)
    plans = _best_cycle(problems, n, problems.rescaled(start, T, n))
    rows, (n, T, cost), stride = np.arange(len(n)), plans, np.full(len(n), 1 / _STRIDE_GROWTH)
    # How many n on each side may yet be better.
    fewer, more = n - problems.fewest, problems.most - n

    # If a fraction of a delivery gains on one side, the other side can only lose.
    nearby = n + np.copysign(_FRACTION, start - n)
    cost_nearby = problems.cost(nearby, problems.rescaled(n, T, nearby))
    no_gain = ~(cost_nearby < cost - _SURE * np.abs(cost))
    fewer *= no_gain | (nearby < n)
    more *= no_gain | (nearby > n)

    while len(on := np.flatnonzero((fewer + more > 0) & (cost == cost))):
        problems, rows, n, T, cost = problems.take(on), rows[on], n[on], T[on], cost[on]
        fewer, more, stride = fewer[on], more[on], stride[on]
        up, ahead = more > fewer, np.maximum(fewer, more)
        step = np.ceil(np.minimum(stride, _GOLDEN * ahead))
        trial = n + np.copysign(step, up - 0.5)
        tried = _best_cycle(problems, trial, problems.rescaled(n, T, trial), cost)

        # A NaN wins, and so ends its row.
        won = np.flatnonzero(~(tried.cost >= cost - _TIE * np.abs(cost)))
        for best, here, new in zip(plans, (n, T, cost), tried, strict=True):
            best[rows[won]] = here[won] = new[won]
        stride[won] *= _STRIDE_GROWTH
        left_ahead, behind = step - 1, np.minimum(fewer, more)
        behind[won], left_ahead[won] = left_ahead[won], ahead[won] - step[won]
        fewer, more = np.where(up, behind, left_ahead), np.where(up, left_ahead, behind)
    return plans
