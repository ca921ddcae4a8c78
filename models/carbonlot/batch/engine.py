"""The NumPy engine: the best plan of every row, from the model's own equations.

Neither formulation is convex. Besides the usual optimum, a plan may be locally best where the
interval between deliveries is as long as it can be: in `misra` with one delivery and a negative
stock, in `exact` with a vendor who never rests. Where such an edge comes near the best plan, the
row is searched again from there.
"""

import numpy as np

from carbonlot.batch.descent import descend
from carbonlot.batch.landscape import Floats, Landscape, Plans
from carbonlot.scenario.keys import SHORTEST_CYCLE
from carbonlot.scenario.rules import is_set

_NUDGE = 1e-3
_NEAR = 0.03  # as a share of the best plan's value


@np.errstate(all="ignore")
def best_plans(land: Landscape) -> Plans:
    """The best n and T of each row."""
    n, T = _fitted(land, *_rough_slopes(land))
    plans = descend(land, *_fitted(land, *_slopes(land, n, T)))
    rows, n, T = map(np.concatenate, zip(*_near_edges(land, plans), strict=True))
    _keep_best(plans, rows, descend(land.take(rows), n, T))
    return _checked(land, plans)


def _near_edges(land: Landscape, plans: Plans) -> list[tuple[np.ndarray, Floats, Floats]]:
    """Rows, n and T where the longest interval is promising.

    It is tried with the longest cycle and, where a delivery's size is limited, the plan's own.
    """
    bar = plans.value + _NEAR * np.abs(plans.value)
    limited = is_set(land.p.truck_capacity_kg) | is_set(land.p.buyer_storage_units)
    some = np.flatnonzero(np.broadcast_to(limited, len(land)))
    edges = []
    for rows, cycle in ((slice(None), land.longest_T), (some, plans.T[some])):
        part = land.take(rows)
        n = _within(part, cycle / part.longest_tau)
        T = part.longest(n)
        near = np.flatnonzero(part.value(n, T) < bar[rows])
        edges.append((np.arange(len(land))[rows][near], n[near], T[near]))
    return edges


def _rough_slopes(land: Landscape) -> tuple[Floats, Floats]:
    """a and b in A/T + a·T + B/τ + b·τ + c, much as in the classical joint lot size.

    b errs on the high side, which starts the search away from the edges.
    """
    rates, p = land.rates, land.p
    at_vendor, at_buyer = rates.I_v + p.theta * rates.L_v, rates.I_b + p.theta * rates.L_b
    half, busy = p.D / 2, p.D / p.P
    return half * (1 - busy) * at_vendor, half * (at_buyer + busy * busy * at_vendor)


def _slopes(land: Landscape, n: Floats, T: Floats) -> tuple[Floats, Floats]:
    """a and b again, as the equations give them near a plan."""
    A, B, tau, k = land.rates.batches, land.rates.deliveries, T / n, 1 - _NUDGE
    here = land.value(n, T)
    a = ((here - land.value(n * k, T * k)) * (1 / _NUDGE) + A / (k * T)) / T
    b = ((here - land.value(n * (1 / k), T)) * (1 / _NUDGE) + B / (k * tau)) / tau
    return a, b


def _fitted(land: Landscape, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The n, not yet whole, and the T that suit these slopes."""
    T = np.fmin(np.sqrt(land.rates.batches / a), land.longest_T)
    tau = np.fmin(np.sqrt(land.rates.deliveries / b), land.longest_tau)
    n = _within(land, T / tau)
    return n, land.allowed(n, np.sqrt(land.per_cycle(n) / (a + b / n)))


def _within(land: Landscape, n: Floats) -> Floats:
    return np.minimum(np.fmax(n, land.fewest), land.most)


def _keep_best(plans: Plans, rows: np.ndarray, found: Plans) -> None:
    """`rows` may repeat. A search that did not converge leaves its row in doubt."""
    better = np.flatnonzero(found.value < plans.value[rows])
    better = better[np.lexsort((found.value[better], rows[better]))]
    best = better[np.unique(rows[better], return_index=True)[1]]
    for column, new in zip(plans, found, strict=True):
        column[rows[best]] = new[best]
    plans.value[rows[np.isnan(found.value)]] = np.nan


def _checked(land: Landscape, plans: Plans) -> Plans:
    """Give up on rows that overflow, and on those whose limits may leave no plan at all."""
    plans.value[np.isinf(plans.value) | ~(land.longest(plans.n) >= SHORTEST_CYCLE)] = np.nan
    return plans
