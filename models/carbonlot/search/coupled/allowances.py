"""Closing a shared cap's gap where each part has only finitely many plans, as on a calendar.

Branching on decisions is slow there, because a route has many plans that nearly tie, and the tree
multiplies those of all routes. So each part's tonnes are divided instead, and the parts stay apart.

Allowances a_1 < a_2 < ... cut a part's tonnes into segments. A plan in (a_i, a_i+1] emits more than
a_i, and costs at least the part's bound within a_i+1. The cheapest choice of one segment for each
part, at those two figures, is therefore a bound on all plans. Its segments are the ones to divide.
"""

import numpy as np

from carbonlot.arrays import Floats, Rows
from carbonlot.search.coupled.answers import Answers
from carbonlot.search.coupled.master import choose

PIECES = 4  # into which a segment is divided at once, since a search costs little more for several
_DISTINCT = 1e-9  # the share by which one number of tonnes must differ from another to count


class Segments:
    """`priced` has the parts' answers to some prices, of which one is 0."""

    def __init__(self, priced: list[tuple[float, Answers]]) -> None:
        self._prices = np.array([price for price, _ in priced])[:, None]
        self._bounds = np.array([answers.bound for _, answers in priced])  # by price and part
        tonnes = np.array([answers.tonnes for _, answers in priced])
        within = self._bounds - self._prices * tonnes
        # Each segment's part, its allowance, the tonnes of the best plan in it, and its bound.
        self._part: Rows = np.tile(np.arange(tonnes.shape[1]), len(priced))
        allowance = np.where(self._prices > 0, tonnes, np.inf)
        self._figures = np.array([allowance.ravel(), tonnes.ravel(), within.ravel()])

    def add(self, parts: Rows, allowance: Floats, found: Answers) -> None:
        self._part = np.append(self._part, parts)
        self._figures = np.hstack([self._figures, [allowance, found.tonnes, found.bound]])

    def bound(self, cap: float, incumbent: float, slack: float) -> tuple[float, Rows, Floats]:
        """A bound on the total cost, some parts, and `PIECES` new allowances for each of them."""
        order = np.lexsort([self._figures[0], self._part])
        part, (upper, tonnes, cost) = self._part[order], self._figures[:, order]
        lower = np.where(np.diff(part, prepend=-1) == 0, np.roll(upper, 1), 0)
        # In a plan that beats the incumbent, a part's cost + price × tonnes is within the gap of
        # its bound. It cannot then emit very little, or it would break its bound at a higher price.
        duals = self._bounds.sum(axis=1) - self._prices[:, 0] * cap
        best = duals.argmax()
        most, dearer = (
            self._bounds[best] + incumbent - duals[best],
            self._prices - self._prices[best],
        )
        fewest = np.where(dearer > 0, (self._bounds - most) / dearer, 0).max(axis=0)
        lower = np.maximum(lower * (1 + _DISTINCT), fewest[part])
        (useful,) = np.nonzero((lower <= upper) & (cost + self._prices[best] * lower <= most[part]))
        chosen, bound = np.arange(0), np.inf
        if len(np.unique(part[useful])) == len(most):
            figures = np.array([cost, lower])[:, useful]
            chosen, bound = choose(part[useful], figures, np.array([cap]), slack)
        # Above the plan that was found in a segment, there is nothing cheaper to look for.
        top, chosen = np.fmin(upper, tonnes * (1 - _DISTINCT / 2)), useful[chosen]
        chosen = chosen[top[chosen] > lower[chosen]]
        allowances = np.linspace(top[chosen], lower[chosen], PIECES, endpoint=False)
        return min(bound, incumbent), part[chosen], allowances
