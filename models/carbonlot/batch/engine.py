"""The NumPy engine: the best plan of every row, from the model's own equations.

Neither formulation is convex. Besides the usual optimum, a cheaper plan may lie where the cycle
or the interval between deliveries is as long as it can be, so those edges are always probed.
"""

from collections.abc import Iterator

import numpy as np

from carbonlot.batch.descent import descend, settle
from carbonlot.batch.landscape import Floats, Landscape, Plans
from carbonlot.scenario.keys import SHORTEST_CYCLE

_NUDGE = 1e-3
_PROMISING = 0.05  # a probe within this share of the best plan is worth a search of its own


@np.errstate(all="ignore")
def best_plans(land: Landscape) -> Plans:
    """The best n and T of each row."""
    n = _within(land, np.sqrt(np.divide(land.rates.batches, land.rates.deliveries)))
    n, T = _refined(land, *_refined(land, n, _rough_cycle(land, n)))
    plans = descend(land, n, T)
    for edge in _edges(land, plans):
        n = _within(land, edge)
        T = land.longest(n)
        rows = np.flatnonzero(land.value(n, T) < plans.value + _PROMISING * np.abs(plans.value))
        if len(rows):
            _keep_better(plans, rows, descend(land.take(rows), n[rows], T[rows]))
    return _checked(land, plans)


@np.errstate(all="ignore")
def best_cycles(land: Landscape, n: Floats) -> Plans:
    """The best T of each row for a given n."""
    plans, T = settle(land, n, _rough_cycle(land, n)), land.longest(n)
    rows = np.flatnonzero(land.value(n, T) < plans.value)
    if len(rows):
        _keep_better(plans, rows, settle(land.take(rows), n[rows], T[rows]))
    return _checked(land, plans)


def _edges(land: Landscape, plans: Plans) -> Iterator[Floats]:
    """Numbers of deliveries to try with the longest cycle that each allows."""
    yield land.longest_T / land.longest_tau  # both times at their longest
    yield land.longest_T / plans.T * plans.n  # the longest cycle, with the same interval
    yield plans.T / land.longest_tau  # the longest interval, with the same cycle
    yield np.ones(len(land))


def _within(land: Landscape, n: Floats) -> Floats:
    return np.broadcast_to(np.fmin(np.fmax(n, 1.0), land.p.max_deliveries), len(land))


def _allowed(land: Landscape, n: Floats, T: Floats) -> Floats:
    return np.fmax(np.fmin(T, land.longest(n)), SHORTEST_CYCLE)


def _rough_cycle(land: Landscape, n: Floats) -> Floats:
    """An economic order cycle that errs on the short side."""
    rates, p = land.rates, land.p
    holding = rates.I_v + p.theta * rates.L_v + (rates.I_b + p.theta * rates.L_b) / n
    return _allowed(land, n, np.sqrt(2 * land.per_cycle(n) / (p.D * holding)))


def _refined(land: Landscape, n: Floats, T: Floats) -> tuple[Floats, Floats]:
    """Fit A/T + a·T + B/τ + b·τ + c near the plan, and go to its least point. n is not whole."""
    A, B, tau, k = land.rates.batches, land.rates.deliveries, T / n, 1 - _NUDGE
    here = land.value(n, T)
    a = ((here - land.value(n * k, T * k)) * (1 / _NUDGE) + A / (k * T)) / T
    b = ((here - land.value(n * (1 / k), T)) * (1 / _NUDGE) + B / (k * tau)) / tau
    T, tau = np.fmin(np.sqrt(A / a), land.longest_T), np.fmin(np.sqrt(B / b), land.longest_tau)
    free = T / tau
    n = _within(land, free)
    return n, _allowed(land, n, np.where(n == free, T, np.sqrt(land.per_cycle(n) / (a + b / n))))


def _keep_better(plans: Plans, rows: np.ndarray, found: Plans) -> None:
    """A search that did not converge leaves its row in doubt, so its NaN is kept too."""
    better = ~(found.value >= plans.value[rows] - 1e-12 * np.abs(found.value))
    for column, new in zip(plans, found, strict=True):
        column[rows[better]] = new[better]


def _checked(land: Landscape, plans: Plans) -> Plans:
    """Give up on rows that overflow, and on those whose limits may leave no plan at all."""
    plans.value[np.isinf(plans.value) | ~(land.longest(plans.n) >= SHORTEST_CYCLE)] = np.nan
    return plans
