"""The quick search, for plain rows: where to start, and where to look again.

`plain_rows.py` states the problem. Near any plan its cost is close to the classical joint lot size,

    A/T + a·T + B/τ + b·τ + c,

which is least at T = √(A/a) and τ = √(B/b). A and B are the rates for a batch and for a delivery;
a and b are first guessed, and then measured. `descent.py` goes from there to a local optimum.

Neither formulation is convex. Besides the usual optimum, a plan may be locally best where the
interval between deliveries is as long as it can be: in `misra` with one delivery and a negative
stock, in `exact` with a vendor who never rests. Where such an edge comes near the best plan, the
row is searched again from there.
"""

import numpy as np

from carbonlot.arrays import Floats, Rows
from carbonlot.equations.limits import SIZES, largest_delivery
from carbonlot.equations.number import SHORTEST_CYCLE
from carbonlot.scenario.rules import has_limit_on
from carbonlot.search.columns import column
from carbonlot.search.plans import Found, Plans
from carbonlot.search.rows.descent import descend
from carbonlot.search.rows.plain_rows import PlainRows, Trials
from carbonlot.search.rows.problems import Problems, Ranges

_NUDGE = 1e-3  # of T or τ, to measure a slope: far above rounding, and far below the curvature
_NEAR = 0.03  # an edge is searched if it costs at most this share more than the best plan


def search_plain(rows: Problems, price: Floats | float, ranges: Ranges) -> Found:
    """The best n and T of each row."""
    p = rows.p
    deliveries = ranges.get("n", (column(1.0), column(p.max_deliveries)))
    problems = PlainRows.of(
        rows.formulation, p, rows.priced(price), deliveries, largest_delivery(p, 1.0), rows.size
    )
    n, T = first_guess(problems)
    plans = descend(problems, *_fitted(problems, *_slopes(problems, n, T)))
    again, n, T = map(np.concatenate, zip(*_near_edges(problems, plans), strict=True))
    _keep_best(plans, again, descend(problems.take(again), n, T))

    n, T, cost = plans
    # Give up on rows that overflow, and on those whose limits may leave no plan at all.
    cost[np.isinf(cost) | ~(problems.longest(n) >= SHORTEST_CYCLE)] = np.nan
    return Found(Plans(n, T, f=np.ones_like(n), trucks=np.ones_like(n)), cost)


def first_guess(problems: PlainRows) -> tuple[Floats, Floats]:
    """An n, which need not be whole, and a T, from formulas alone."""
    return _fitted(problems, *_rough_slopes(problems))


def _near_edges(problems: PlainRows, plans: Trials) -> list[tuple[Rows, Floats, Floats]]:
    """Rows, n and T where the longest interval is promising.

    It is tried with the longest cycle and, where a delivery's size is limited, the plan's own.
    """
    bar = plans.cost + _NEAR * np.abs(plans.cost)
    some = np.flatnonzero(np.broadcast_to(has_limit_on(problems.p, *SIZES), len(problems)))
    edges = []
    for rows, cycle in ((_may_gain_on_edge(problems, bar), problems.longest_T), (some, plans.T)):
        part = problems.take(rows)
        n = _within(part, cycle[rows] / part.longest_tau)
        T = part.longest(n)
        near = part.cost(n, T) < bar[rows]
        edges.append((rows[near], n[near], T[near]))
    return edges


def _may_gain_on_edge(problems: PlainRows, bar: Floats) -> Rows:
    """In `exact` no cost is negative, so the buyer's stock alone rules out most rows."""
    if problems.formulation == "misra":
        return np.arange(len(problems))
    least_stock = column(problems.p.D) / 2 * problems.longest_tau
    return np.flatnonzero(problems.rate("I_b") * least_stock < bar)


def _rough_slopes(problems: PlainRows) -> tuple[Floats, Floats]:
    """a and b, much as in the classical joint lot size.

    b errs on the high side, which starts the search away from the edges.
    """
    rate, p = problems.rate, problems.p
    theta = column(p.theta)
    at_vendor, at_buyer = rate("I_v") + theta * rate("L_v"), rate("I_b") + theta * rate("L_b")
    half, busy = column(p.D / 2), column(p.D / p.P)
    return half * (1 - busy) * at_vendor, half * (at_buyer + busy * busy * at_vendor)


def _slopes(problems: PlainRows, n: Floats, T: Floats) -> tuple[Floats, Floats]:
    """a and b again, as the equations give them near a plan."""
    A, B, tau, k = problems.rate("batches"), problems.rate("deliveries"), T / n, 1 - _NUDGE
    here = problems.cost(n, T)
    a = ((here - problems.cost(n * k, T * k)) * (1 / _NUDGE) + A / (k * T)) / T
    b = ((here - problems.cost(n * (1 / k), T)) * (1 / _NUDGE) + B / (k * tau)) / tau
    return a, b


def _fitted(problems: PlainRows, a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The n, not yet whole, and the T that suit these slopes."""
    T = np.fmin(np.sqrt(problems.rate("batches") / a), problems.longest_T)
    tau = np.fmin(np.sqrt(problems.rate("deliveries") / b), problems.longest_tau)
    n = _within(problems, T / tau)
    return n, problems.allowed(n, np.sqrt(problems.per_cycle(n) / (a + b / n)))


def _within(problems: PlainRows, n: Floats) -> Floats:
    return np.minimum(np.fmax(n, problems.fewest), problems.most)


def _keep_best(plans: Trials, rows: Rows, found: Trials) -> None:
    """`rows` may repeat. A search that did not converge leaves its row unsolved."""
    better = np.flatnonzero(found.cost < plans.cost[rows])
    better = better[np.lexsort((found.cost[better], rows[better]))]
    best = better[np.unique(rows[better], return_index=True)[1]]
    for values, new in zip(plans, found, strict=True):
        values[rows[best]] = new[best]
    plans.cost[rows[np.isnan(found.cost)]] = np.nan
