"""Rows whose only decisions are n and T, and whose limits only make T or τ = T/n shorter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from carbonlot.equations.chain import DOMAINS
from carbonlot.equations.ledger import Amounts
from carbonlot.equations.limits import usable_capacity
from carbonlot.equations.number import SHORTEST_CYCLE, Inputs
from carbonlot.equations.phi import undo_growth
from carbonlot.search.columns import Floats, Rows, column, pick, pick_each, some_rows
from carbonlot.search.plans import activities_of, charge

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
        cls, formulation: str, p: Inputs, rates: Amounts, fewest: Floats, most: Floats, size: int
    ) -> "PlainRows":
        # Here a delivery is one trip, so those two rates can be added.
        rates = dict(rates)
        rates["deliveries"] = rates.get("deliveries", 0.0) + rates.pop("trips", 0.0)
        T, tau = (np.broadcast_to(time, size) for time in _longest_times(formulation, p))
        return cls(formulation, p, rates, T, tau, fewest, most)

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
            _, activities = activities_of(self.formulation, self.p, T, {"n": n})
            return charge(self.rates, activities)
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


def _longest_times(formulation: str, p: Inputs) -> tuple[Floats, Floats]:
    """The longest cycle T and interval τ that the limits and the formulation allow."""
    D, P, theta = column(p.D), column(p.P), column(p.theta)
    T = np.fmin(column(p.max_cycle_years), DOMAINS[formulation] / theta)
    # Beyond θτ = ln(P/D), production cannot replace a delivery before the next one is due.
    tau = np.fmin(T, np.log(P / D) / theta) if formulation == "exact" else T

    Q = np.fmin(column(usable_capacity(p) / p.b), column(p.buyer_storage_units))
    if np.isnan(Q).all():
        return T, tau
    if formulation == "exact":
        return T, np.fmin(tau, column(undo_growth(theta, Q / D)))
    return T, np.fmin(tau, 2 * Q / (D + np.sqrt(D * D + 2 * D * theta * Q)))  # Eq. 5, solved for τ
