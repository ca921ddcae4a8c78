"""From a plan (n, T_v1, T_v2, T) to what physically happens.

The vendor produces at rate P for T_v1 years and rests for T_v2. Each batch goes out as n equal
deliveries of Q units, one every τ = T/n. The buyer sells at rate D. Stock decays at rate θ.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from carbonlot.model.phi import log, phi, undo_growth


class Cycle(ABC):
    """One production cycle.

    Pyomo passes all three times as variables and imposes `links`. Numeric callers pass only `T`
    and get the two other times from `split`, which solves those links.
    """

    DOMAIN: ClassVar[float]  # the formulation holds for θT up to this
    APPROXIMATE: ClassVar[bool]

    def __init__(self, p: Any, n: Any, T: Any, T_v1: Any = None, T_v2: Any = None) -> None:
        self.p, self.n, self.T = p, n, T
        self.tau = T / n
        self.T_v1, self.T_v2 = self.split() if T_v1 is None else (T_v1, T_v2)

    @abstractmethod
    def links(self) -> dict[str, Any]:
        """The equations that tie the three times together, by name."""

    @abstractmethod
    def split(self) -> tuple[Any, Any]:
        """T_v1 and T_v2 from T."""

    @property
    @abstractmethod
    def Q(self) -> Any:
        """Units in a delivery."""

    @property
    @abstractmethod
    def stocks(self) -> tuple[Any, Any]:
        """I_v and I_b: average units held by the vendor and by the buyer."""

    @property
    @abstractmethod
    def losses(self) -> tuple[Any, Any]:
        """L_v and L_b: units lost a year by the vendor and by the buyer."""

    @staticmethod
    @abstractmethod
    def interval_for(p: Any, Q: Any) -> Any:
        """The τ that gives deliveries of Q units."""

    @staticmethod
    def most_decay_per_interval(p: Any) -> Any:
        """The largest θτ allowed, or None where the formulation sets no such bound."""
        return None

    @property
    def R(self) -> Any:
        """Units in a batch."""
        return self.p.P * self.T_v1


class Misra(Cycle):
    """The paper's formulation: exponentials cut to their first terms, after Misra (1975)."""

    DOMAIN = 1.0  # Eq. 26 falls without bound as T grows
    APPROXIMATE = True

    def _production_time(self, T_v2: Any) -> Any:
        """Eq. 18."""
        D, P, theta = self.p.D, self.p.P, self.p.theta
        return D / (P - D) * T_v2 * (1 + theta * T_v2 / 2)

    def links(self) -> dict[str, Any]:
        D, P, theta, T_v2 = self.p.D, self.p.P, self.p.theta, self.T_v2
        return {
            "production_time": self.T_v1 == self._production_time(T_v2),  # Eq. 18
            # Eq. 19, with the D that is missing from the last term in print
            "cycle_time": self.T == T_v2 / (P - D) * (P + D * theta * T_v2 / 2),
        }

    def split(self) -> tuple[Any, Any]:
        D, P, theta, T = self.p.D, self.p.P, self.p.theta, self.T
        T_v2 = 2 * T * (P - D) / (P + np.sqrt(P * P + 2 * D * theta * T * (P - D)))  # Eq. 19's root
        return self._production_time(T_v2), T_v2

    @cached_property
    def Q(self) -> Any:
        """Eq. 5, as Eq. 25 shortens it."""
        return self.p.D * self.tau * (1 + self.p.theta * self.tau / 2)

    @cached_property
    def stocks(self) -> tuple[Any, Any]:
        D, P, theta = self.p.D, self.p.P, self.p.theta
        T_v1, T_v2, T, tau = self.T_v1, self.T_v2, self.T, self.tau
        I_b = D * tau / 2 * (1 + theta * tau / 3)  # Eqs. 9 and 23
        producing = (P - D) * T_v1**2 / 2 * (1 - theta * T_v1 / 3)  # Eq. 15, integrated
        resting = D * T_v2**2 / 2 * (1 + theta * T_v2 / 3)  # Eq. 16, integrated
        return (producing + resting) / T - I_b, I_b  # Eq. 14

    @cached_property
    def losses(self) -> tuple[Any, Any]:
        L_b = self.p.D * self.p.theta * self.tau / 2  # Eq. 9
        return self.R / self.T - self.p.D - L_b, L_b  # Eq. 20

    @staticmethod
    def interval_for(p: Any, Q: Any) -> Any:
        return 2 * Q / (p.D + np.sqrt(p.D * p.D + 2 * p.D * p.theta * Q))


class Exact(Cycle):
    """The same policy with no approximation.

    Production starts with the vendor empty. The first delivery leaves as soon as Q units stand
    ready, and the last one empties the vendor. Nothing is divided by θ, so θ = 0 is ordinary.
    """

    DOMAIN = 5.0  # where the series for φ is accurate
    APPROXIMATE = False

    @cached_property
    def _phi_tau(self) -> tuple[Any, Any]:
        return phi(self.p.theta * self.tau)

    @cached_property
    def _phi_T(self) -> tuple[Any, Any]:
        return phi(self.p.theta * self.T)

    @cached_property
    def _phi_T_v1(self) -> tuple[Any, Any]:
        return phi(self.p.theta * self.T_v1)

    def _need_and_net_rate(self) -> tuple[Any, Any]:
        """The mass balance is T_v1·φ1(θT_v1) × net rate = need."""
        return self.p.D * self.T * self._phi_T[0], self.p.P - self.p.theta * self.Q

    def links(self) -> dict[str, Any]:
        need, net_rate = self._need_and_net_rate()
        return {
            "production_time": self.T_v1 * self._phi_T_v1[0] * net_rate == need,
            "cycle_time": self.T == self.T_v1 + self.T_v2,
        }

    def split(self) -> tuple[Any, Any]:
        need, net_rate = self._need_and_net_rate()
        T_v1 = undo_growth(self.p.theta, need / net_rate)
        return T_v1, self.T - T_v1

    @cached_property
    def Q(self) -> Any:
        return self.p.D * self.tau * self._phi_tau[0]

    @cached_property
    def stocks(self) -> tuple[Any, Any]:
        D, P, T, T_v1 = self.p.D, self.p.P, self.T, self.T_v1
        phi1_T_v1, phi2_T_v1 = self._phi_T_v1
        I_b = D * self.tau * self._phi_tau[1]
        held = D * T**2 * self._phi_T[1] - P * T_v1**2 * phi2_T_v1 + self.Q * T_v1 * phi1_T_v1
        return held / T - I_b, I_b

    @cached_property
    def losses(self) -> tuple[Any, Any]:
        I_v, I_b = self.stocks
        return self.p.theta * I_v, self.p.theta * I_b

    @staticmethod
    def interval_for(p: Any, Q: Any) -> Any:
        return undo_growth(p.theta, Q / p.D)

    @staticmethod
    def most_decay_per_interval(p: Any) -> Any:
        """Beyond ln(P/D), production cannot replace a delivery before the next one is due."""
        return log(p.P / p.D)


FORMULATIONS: dict[str, type[Cycle]] = {"misra": Misra, "exact": Exact}
