"""Many rows' objectives as functions of n and T, with the limits on both."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from carbonlot.batch.rates import charge
from carbonlot.model.formulations import Cycle
from carbonlot.model.ledger import Activities
from carbonlot.model.limits import longest_times

Floats = NDArray[np.float64]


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

    @classmethod
    def of(cls, formulation: type[Cycle], p: Any, rates: Activities, size: int) -> "Landscape":
        T, tau = (np.broadcast_to(time, size) for time in longest_times(formulation, p))
        return cls(formulation, p, rates, T, tau)

    def __len__(self) -> int:
        return len(self.longest_T)

    def take(self, rows: Any) -> "Landscape":
        rates = Activities(*(pick(rate, rows) for rate in self.rates))
        longest = self.longest_T[rows], self.longest_tau[rows]
        return Landscape(self.formulation, _SomeRows(self.p, rows), rates, *longest)

    def activities(self, n: Floats, T: Floats) -> Activities:
        return Activities.of(self.formulation(self.p, n, T))

    def value(self, n: Floats, T: Floats) -> Floats:
        return charge(self.rates, self.activities(n, T))

    def longest(self, n: Floats) -> Floats:
        """The longest cycle allowed with n deliveries."""
        return np.minimum(self.longest_T, n * self.longest_tau)

    def per_cycle(self, n: Floats) -> Floats:
        """What a cycle is charged however short it is."""
        return self.rates.batches + self.rates.deliveries * n
