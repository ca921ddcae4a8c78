"""How the items of a catalogue answer an internal price on carbon."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from carbonlot.batch.columns import Floats, Rows, column, pick
from carbonlot.batch.engine import best_plans
from carbonlot.batch.engine.problems import Problems
from carbonlot.batch.inputs import blocks
from carbonlot.batch.plans import Plans
from carbonlot.equations.number import Inputs


class Choice(NamedTuple):
    """Plans with their cost, which leaves out the internal price, and their tonnes."""

    n: Floats
    T: Floats
    cost: Floats
    tonnes: Floats


class Market:
    """`p` holds the inputs of `size` items, and `counts` their fewest and most deliveries."""

    def __init__(self, p: Inputs, size: int) -> None:
        self.size, self._formulations = size, p.formulation
        self.counts = np.array([np.ones(size), np.broadcast_to(column(p.max_deliveries), size)])
        present = {kind for kind, _ in blocks(p.formulation, np.ones(size, dtype=bool))}
        self._problems = {kind: Problems.of(kind, p, size) for kind in present}

    def choose(self, items: Rows, prices: Floats, counts: Floats) -> Choice:
        """The plans that these items, which may repeat, like best within a range of n each.

        A plan that did not converge has NaN for its cost and its tonnes.
        """
        choice = np.empty((4, len(items)))
        for at, problems in self._blocks(items):
            plans, value = best_plans(problems, prices[at], counts[:, at])
            plans.T[np.isnan(value)] = np.nan
            choice[:, at] = plans.n, plans.T, *problems.totals(plans)
        return Choice(*choice)

    def plan(self, item: int, n: float, T: float) -> Choice:
        """One given plan."""
        ((_, problems),) = self._blocks(np.array([item]))
        plans = Plans(*np.array([[n], [T], [1], [1]]))
        return Choice(plans.n, plans.T, *problems.totals(plans))

    def _blocks(self, items: Rows) -> Iterator[tuple[Rows, Problems]]:
        for kind, at in blocks(pick(self._formulations, items), np.ones(len(items), dtype=bool)):
            yield at, self._problems[kind].take(items[at])
