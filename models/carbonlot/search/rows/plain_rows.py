"""Rows whose only decisions are n and T, and whose limits only make T or τ = T/n shorter.

    minimise    cost(n, T)
    subject to  T ≤ longest_T,  T/n ≤ longest_tau,  fewest ≤ n ≤ most,  n whole

Every array has the shape (row,), but for a T that holds several trials: (trial, row).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Rows
from carbonlot.equations.buyer import time_to_sell
from carbonlot.equations.chain import longest_cycle
from carbonlot.equations.item import Item
from carbonlot.equations.ledger import Amounts
from carbonlot.equations.misra import interval_misra
from carbonlot.equations.number import SHORTEST_CYCLE, Inputs, Number, is_absent
from carbonlot.search.columns import changed, column, pick, pick_each, some_rows

_CACHED = 24_576  # the equations' temporaries for this many plans stay in the processor's cache


class Trials(NamedTuple):
    """One plan for each row. `cost` is NaN where the search did not converge."""

    n: Floats
    T: Floats
    cost: Floats


@dataclass(frozen=True)
class PlainRows:
    formulation: str
    p: Inputs
    rates: Amounts  # money for one unit of each activity
    longest_T: Floats
    longest_tau: Floats
    fewest: Floats  # deliveries
    most: Floats

    @classmethod
    def of(
        cls,
        formulation: str,
        p: Inputs,
        rates: Amounts,
        deliveries: tuple[Floats, Floats],
        largest_Q: Number,
        size: int,
    ) -> "PlainRows":
        """`deliveries` are the fewest and the most. `largest_Q` is NaN where there is no limit."""
        # The equations take a shorter way where they see that no buyer has its own decay rate.
        p = changed(p, buyer_deterioration_rate=np.nan)
        rates = dict(rates)  # a delivery is one trip, so those two rates can be added
        rates["deliveries"] = rates.get("deliveries", 0.0) + rates.pop("trips", 0.0)
        T = np.broadcast_to(column(longest_cycle(formulation, p)), size)
        tau, interval_for = T, interval_misra
        if formulation == "exact":
            # Beyond θτ = ln(P/D), production cannot replace a delivery before the next one is due.
            tau, interval_for = (
                np.fmin(T, np.log(column(p.P / p.D)) / column(p.theta)),
                time_to_sell,
            )
        if not is_absent(largest_Q):
            tau = np.fmin(tau, column(interval_for(p, largest_Q)))
        return cls(formulation, p, rates, T, tau, *deliveries)

    def __len__(self) -> int:
        return len(self.longest_T)

    def take(self, rows: Rows | slice) -> "PlainRows":
        limits = (pick(x, rows) for x in (self.longest_T, self.longest_tau, self.fewest, self.most))
        p, rates = some_rows(self.p, rows), pick_each(self.rates, rows)
        return PlainRows(self.formulation, p, rates, *limits)

    def rate(self, activity: str) -> Floats:
        return column(self.rates.get(activity, 0.0))

    def cost(self, n: Floats, T: Floats) -> Floats:
        """T may have several lines, each with a cycle for every row."""
        if T.size <= _CACHED:
            return column(Item(self.formulation, self.p, T, {"n": n}).charged(self.rates))
        width = _CACHED * len(self) // T.size
        parts = (slice(start, start + width) for start in range(0, len(self), width))
        return np.concatenate([self.take(at).cost(n[..., at], T[..., at]) for at in parts], axis=-1)

    def longest(self, n: Floats) -> Floats:
        """The longest cycle allowed with n deliveries."""
        return np.minimum(self.longest_T, n * self.longest_tau)

    def per_cycle(self, n: Floats) -> Floats:
        """What a cycle is charged however short it is."""
        return self.rate("batches") + self.rate("deliveries") * n

    def allowed(self, n: Floats, T: Floats) -> Floats:
        """The allowed cycle that is nearest to T. NaN counts as too long."""
        return np.maximum(np.fmin(T, self.longest(n)), SHORTEST_CYCLE)

    def rescaled(self, n: Floats, T: Floats, other_n: Floats) -> Floats:
        """A guess at the best cycle for `other_n`, given that T is the best for n."""
        return self.allowed(other_n, T * self.per_cycle(other_n) / self.per_cycle(n))
