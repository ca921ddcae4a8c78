"""One cycle of both parties' stock, by numerical integration.

This checks the formulations, so it takes nothing from them. All that it knows is that stock changes
at `inflow − θ·stock`, and that a delivery moves units at once. The clock counts intervals between
deliveries, so that the tolerances suit any time scale.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

_ACCURACY = 1e-12
_LATE = 1e-6  # a delivery may be ready this share of an interval after it is due
_SAMPLES = 240  # about this many points in a cycle


class Run(NamedTuple):
    """Times are in years from the start of production."""

    Q: float
    production_time: float
    deliveries: list[float]
    vendor_average: float
    buyer_average: float
    history: Any  # rows of time, vendor's stock and buyer's stock; two rows at each delivery


class _Stretch(NamedTuple):
    start: float
    end: float
    stock: Callable[[Any], Any]
    held: float  # the integral of stock

    @property
    def last(self) -> float:
        return float(self.stock(self.end))


def run_cycle(D: float, P: float, theta: float, n: int, T: float) -> Run | None:
    """Play the plan forward. None means that the vendor cannot supply it."""
    tau = T / n

    def flow(
        stock: float,
        inflow: float,
        start: float,
        end: float,
        until: Callable[[float], float] | None = None,
    ) -> _Stretch:
        """Integrate from `start` to `end`, or until the stock rises to the level `until` gives."""

        def reached(t: float, state: Any) -> float:
            return state[0] - until(t) if until else -1.0

        reached.terminal = True  # type: ignore[attr-defined]
        path: Any = solve_ivp(
            lambda t, state: [tau * (inflow - theta * state[0]), state[0]],
            (start, end),
            [stock, 0.0],
            method="DOP853",
            events=reached,
            dense_output=True,
            rtol=_ACCURACY,
            atol=_ACCURACY * D * tau,
        )
        return _Stretch(start, path.t[-1], lambda t: path.sol(t)[0], abs(path.y[1, -1]))

    # A delivery must last the buyer one interval: run the buyer backwards from an empty shelf.
    if theta * tau > 700:  # it would overflow, and no production rate could fill it
        return None
    shelf = flow(0.0, -D, 1, 0)
    Q = shelf.last

    # The first delivery leaves as soon as it is ready.
    first = flow(0.0, P, 0, 1 + _LATE, until=lambda t: Q)
    if first.end >= 1 + _LATE:
        return None
    due = [first.end + k for k in range(n)]

    # Backwards from the last delivery: the stock that would cover the rest with no production.
    enough: list[_Stretch] = []
    for k in range(n - 1, 0, -1):
        enough.insert(0, flow(Q + (enough[0].last if enough else 0.0), 0.0, due[k], due[k - 1]))

    # Forwards: production stops when the vendor's stock reaches that level.
    stretches, stop = [first], None
    for k in range(1, n):
        stock, start = stretches[-1].last - Q, due[k - 1]
        if stop is None:
            stretches.append(making := flow(stock, P, start, due[k], until=enough[k - 1].stock))
            if making.end == due[k]:
                continue
            stock, start, stop = making.last, making.end, making.end
        stretches.append(flow(stock, 0.0, start, due[k]))
    idle = _Stretch(due[-1], max(n, due[-1]), np.zeros_like, 0.0)

    history = []
    for stretch in [*stretches, idle]:
        t = np.linspace(stretch.start, stretch.end, max(2, _SAMPLES // n))
        last_delivery = first.end + np.searchsorted(due, stretch.start, side="right") - 1
        levels = stretch.stock(t), shelf.stock(np.clip(t - last_delivery, 0, 1))
        history.append(np.column_stack([t * tau, *levels]))
    return Run(
        Q=Q,
        production_time=float(tau * (due[-1] if stop is None else stop)),
        deliveries=[float(tau * t) for t in due],
        vendor_average=float(sum(stretch.held for stretch in stretches) / n),
        buyer_average=float(shelf.held),
        history=np.vstack(history),
    )
