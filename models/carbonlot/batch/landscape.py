"""Many rows' objectives as functions of n and T, with the limits on both."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carbonlot.batch.rates import charge
from carbonlot.model.formulations import Cycle
from carbonlot.model.ledger import Activities
from carbonlot.model.limits import longest_times
from carbonlot.scenario.keys import SHORTEST_CYCLE

Floats = NDArray[np.float64]

_CACHED = 49_152  # the equations' temporaries for this many plans stay in the processor's cache


def pick(column: Any, rows: Any) -> Any:
    """Some rows of a column. A single number stands for a column that is the same throughout."""
    return column[rows] if isinstance(column, np.ndarray) else column


class _SomeRows:
    """Some rows of the inputs. Each is copied on first use, since a formulation reads few."""

    def __init__(self, p: Any, rows: Any) -> None:
        self._p, self._rows = p, rows

    def __getattr__(self, symbol: str) -> Any:
        column = vars(self)[symbol] = pick(getattr(self._p, symbol), self._rows)
        return column


class Plans(NamedTuple):
    """One plan for each row. `value` is NaN where the search did not converge."""

    n: Floats
    T: Floats
    value: Floats


@dataclass(frozen=True)
class Landscape:
    formulation: type[Cycle]
    p: Any
    rates: Activities
    longest_T: Floats
    longest_tau: Floats
    fewest: Any  # deliveries
    most: Any

    @classmethod
    def of(cls, formulation: type[Cycle], p: Any, rates: Activities, size: int) -> "Landscape":
        with np.errstate(over="ignore"):
            T, tau = (np.broadcast_to(time, size) for time in longest_times(formulation, p))
        return cls(formulation, p, rates, T, tau, 1.0, p.max_deliveries)

    def __len__(self) -> int:
        return len(self.longest_T)

    def take(self, rows: Any) -> "Landscape":
        rates = Activities(*(pick(rate, rows) for rate in self.rates))
        limits = (pick(x, rows) for x in (self.longest_T, self.longest_tau, self.fewest, self.most))
        return Landscape(self.formulation, _SomeRows(self.p, rows), rates, *limits)

    def activities(self, n: Floats, T: Floats) -> Activities:
        return Activities.of(self.formulation(self.p, n, T))

    def value(self, n: Floats, T: Floats) -> Floats:
        """T may have several lines, each with a cycle for every row."""
        if T.size <= _CACHED:
            return charge(self.rates, self.activities(n, T))
        width = _CACHED * len(self) // T.size
        parts = (slice(start, start + width) for start in range(0, len(self), width))
        return np.concatenate(
            [self.take(at).value(n[..., at], T[..., at]) for at in parts], axis=-1
        )

    def longest(self, n: Floats) -> Floats:
        """The longest cycle allowed with n deliveries."""
        return np.minimum(self.longest_T, n * self.longest_tau)

    def per_cycle(self, n: Floats) -> Floats:
        """What a cycle is charged however short it is."""
        return self.rates.batches + self.rates.deliveries * n

    def allowed(self, n: Floats, T: Floats) -> Floats:
        """The allowed cycle that is nearest to T. NaN counts as too long."""
        return np.maximum(np.fmin(T, self.longest(n)), SHORTEST_CYCLE)

    def rescaled(self, n: Floats, T: Floats, other_n: Floats) -> Floats:
        """A guess at the best cycle for `other_n`, given that T is the best for n."""
        return self.allowed(other_n, T * self.per_cycle(other_n) / self.per_cycle(n))
