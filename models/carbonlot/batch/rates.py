"""What one unit of each activity costs and emits, read off the ledger itself.

The ledger is linear in `Activities`, so one pass of symbols through it gives every row's rates.
The search then needs seven products for a trial plan instead of the whole ledger.
"""

from typing import Any

from carbonlot.model.ledger import Activities, Books


class _Linear:
    """A weighted sum of activities. Constant terms are dropped: they favour no plan."""

    __array_ufunc__ = None  # makes `array * self` call `__rmul__`

    def __init__(self, weights: dict[str, Any]) -> None:
        self.weights = weights

    def __mul__(self, factor: Any) -> "_Linear":
        if isinstance(factor, _Linear):
            return NotImplemented
        if isinstance(factor, float) and factor == 0:
            return _Linear({})
        return _Linear({name: factor * weight for name, weight in self.weights.items()})

    def __truediv__(self, divisor: Any) -> "_Linear":
        return self * (1 / divisor)

    def __add__(self, other: Any) -> "_Linear":
        if not isinstance(other, _Linear):
            return self
        shared = self.weights.keys() & other.weights.keys()
        sums = {name: self.weights[name] + other.weights[name] for name in shared}
        return _Linear(self.weights | other.weights | sums)

    def __neg__(self) -> "_Linear":
        return -1 * self

    def __sub__(self, other: Any) -> "_Linear":
        return self + -other

    def __rsub__(self, other: Any) -> "_Linear":
        return -self + other

    __rmul__ = __mul__
    __radd__ = __add__

    def rates(self) -> Activities:
        return Activities(*(self.weights.get(name, 0.0) for name in Activities._fields))


def ledger_rates(p: Any) -> tuple[Activities, Activities]:
    """The money and the tonnes for one unit of each activity."""
    books = Books(p, Activities(*(_Linear({name: 1.0}) for name in Activities._fields)))
    return books.cost.rates(), books.emissions.rates()


def charge(rates: Activities, activities: Activities) -> Any:
    total = rates[0] * activities[0]
    for rate, amount in zip(rates[1:], activities[1:], strict=True):
        total += rate * amount
    return total
