"""How the items of a catalogue answer an internal price on carbon."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from carbonlot.batch.engine import best_cycles, best_plans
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
    """`p` holds the inputs of `size` items. A plan that did not converge has NaN for its cost."""

    def __init__(self, p: Any, size: int) -> None:
        self.size, self.most_deliveries = size, np.broadcast_to(p.max_deliveries, size)
        self._formulations = p.formulation
        money, self._tonnes = ledger_rates(p)
        self._idle = Books(p, Activities._make(0.0 for _ in Activities._fields))  # constant terms
        present = {kind for kind, _ in blocks(p.formulation, np.ones(size, dtype=bool))}
        self._lands = {kind: Landscape.of(kind, p, money, size) for kind in present}

    @np.errstate(all="ignore")
    def choose(
        self, items: np.ndarray, price: Any, n: Floats | None = None, T: Floats | None = None
    ) -> Choice:
        """The plans that these items, which may repeat, like best. n, or n and T, may be given."""
        choice = Choice(*np.empty((4, len(items))))
        for kind, at in blocks(pick(self._formulations, items), np.ones(len(items), dtype=bool)):
            rows = items[at]
            land = self._lands[kind].take(rows)
            tonnes = Activities._make(pick(rate, rows) for rate in self._tonnes)
            if n is None or T is None:
                extra = pick(price, at)
                rates = (money + extra * t for money, t in zip(land.rates, tonnes, strict=True))
                priced = replace(land, rates=Activities._make(rates))
                plans = best_plans(priced) if n is None else best_cycles(priced, n[at])
                choice.n[at], choice.T[at] = (
                    plans.n,
                    np.where(np.isnan(plans.value), np.nan, plans.T),
                )
            else:
                choice.n[at], choice.T[at] = n[at], T[at]
            activities = land.activities(choice.n[at], choice.T[at])
            choice.cost[at] = charge(land.rates, activities) + pick(self._idle.cost, rows)
            choice.tonnes[at] = charge(tonnes, activities) + pick(self._idle.emissions, rows)
        return choice
