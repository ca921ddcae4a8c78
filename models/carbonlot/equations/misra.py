"""The paper's formulation: one buyer, and exponentials cut to their first terms, after Misra."""

from carbonlot.equations.buyer import Delivery
from carbonlot.equations.number import Inputs, Number
from carbonlot.equations.vendor import Equation, Times


def deliver_misra(p: Inputs, tau: Number) -> Delivery:
    D, theta = p.D, p.theta
    cover = 1 + theta * tau / 2
    Q = D * tau * cover  # Eq. 5, as Eq. 25 shortens it
    I_b = D * tau / 2 * (1 + theta * tau / 3)  # Eqs. 9 and 23
    L_b = D * theta * tau / 2  # Eq. 9
    return Delivery(tau, Q, Q, I_b, L_b, cover)


def interval_misra(p: Inputs, Q: Number) -> Number:
    """The τ at which a delivery is Q units: Eq. 5, solved for τ."""
    return 2 * Q / (p.D + (p.D * p.D + 2 * p.D * p.theta * Q) ** 0.5)


class MisraBatch:
    """The counterpart of `vendor.Batch`."""

    DOMAIN = 1.0  # θT may be at most this; Eq. 26 falls without bound as T grows

    def __init__(
        self, p: Inputs, T: Number, delivery: Delivery, times: Times | None = None
    ) -> None:
        self.p, self.T, self.delivery = p, T, delivery
        if times:
            self.T_v1, self.T_v2 = times["T_v1"], times["T_v2"]
            self.busy = self.T_v1 / T  # the share of the time spent producing
        else:
            D, P, theta = p.D, p.P, p.theta
            root = (P * P + 2 * D * theta * (P - D) * T) ** 0.5
            idle = 2 * (P - D) / (P + root)  # Eq. 19, solved for T_v2/T
            self.T_v2 = idle * T
            self.busy = idle * self._work_to_rest()
            self.T_v1 = self.busy * T

    def _work_to_rest(self) -> Number:
        """T_v1/T_v2, by Eq. 18."""
        D, P, theta = self.p.D, self.p.P, self.p.theta
        return D / (P - D) * (1 + theta * self.T_v2 / 2)

    def links(self) -> dict[str, Equation]:
        D, P, theta, T_v2 = self.p.D, self.p.P, self.p.theta, self.T_v2
        return {
            "production_time": (self.T_v1, self._work_to_rest() * T_v2),  # Eq. 18
            # Eq. 19, with the D that is missing from the last term in print
            "cycle_time": (self.T, T_v2 / (P - D) * (P + D * theta * T_v2 / 2)),
        }

    @property
    def I_v(self) -> Number:
        D, P, theta = self.p.D, self.p.P, self.p.theta
        T_v1, T_v2 = self.T_v1, self.T_v2
        producing = (P - D) * T_v1**2 / 2 * (1 - theta * T_v1 / 3)  # Eq. 15, integrated
        resting = D * T_v2**2 / 2 * (1 + theta * T_v2 / 3)  # Eq. 16, integrated
        return (producing + resting) / self.T - self.delivery.I_b  # Eq. 14

    @property
    def L_v(self) -> Number:
        return self.p.P * self.busy - self.p.D - self.delivery.L_b  # Eq. 20
