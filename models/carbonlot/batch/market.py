"""How the items of a catalogue answer an internal price on carbon."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from carbonlot.batch.engine import best_plans
from carbonlot.batch.inputs import blocks
from carbonlot.batch.landscape import Floats, Landscape, pick
from carbonlot.batch.rates import charge, ledger_rates
from carbonlot.model.ledger import Activities, Books


class Choice(NamedTuple):
    """Plans with their cost, which leaves out the internal price, and their tonnes."""

    n: Floats
    T: Floats
    cost: Floats
    tonnes: Floats


class Market:
    """`p` holds the inputs of `size` items, and `counts` their fewest and most deliveries."""

    def __init__(self, p: Any, size: int) -> None:
        self.size, self._formulations = size, p.formulation
        self.counts = np.array([np.ones(size), np.broadcast_to(p.max_deliveries, size)])
        money, self._tonnes = ledger_rates(p)
        self._idle = Books(p, Activities._make(0.0 for _ in Activities._fields))  # constant terms
        present = {kind for kind, _ in blocks(p.formulation, np.ones(size, dtype=bool))}
        self._lands = {kind: Landscape.of(kind, p, money, size) for kind in present}

    def choose(self, items: np.ndarray, prices: Floats, counts: Floats) -> Choice:
        """The plans that these items, which may repeat, like best within a range of n each.

        A plan that did not converge has NaN for its cost and its tonnes.
        """
        choice = np.empty((4, len(items)))
        for at, land, tonnes in self._blocks(items):
            price = prices[at]
            rates = Activities._make(m + price * t for m, t in zip(land.rates, tonnes, strict=True))
            priced = replace(land, rates=rates, fewest=counts[0, at], most=counts[1, at])
            n, T, value = best_plans(priced)
            T[np.isnan(value)] = np.nan
            choice[:, at] = self._account(items[at], land, tonnes, n, T)
        return Choice(*choice)

    def plan(self, item: int, n: float, T: float) -> Choice:
        """One given plan."""
        items = np.array([item])
        ((_, land, tonnes),) = self._blocks(items)
        return self._account(items, land, tonnes, np.array([n]), np.array([T]))

    def _blocks(self, items: np.ndarray) -> Iterator[tuple[np.ndarray, Landscape, Activities]]:
        for kind, at in blocks(pick(self._formulations, items), np.ones(len(items), dtype=bool)):
            rows = items[at]
            tonnes = Activities._make(pick(rate, rows) for rate in self._tonnes)
            yield at, self._lands[kind].take(rows), tonnes

    @np.errstate(all="ignore")
    def _account(
        self, items: np.ndarray, land: Landscape, tonnes: Activities, n: Floats, T: Floats
    ) -> Choice:
        activities = land.activities(n, T)
        cost = charge(land.rates, activities) + pick(self._idle.cost, items)
        return Choice(n, T, cost, charge(tonnes, activities) + pick(self._idle.emissions, items))
