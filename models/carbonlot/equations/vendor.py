"""The vendor's batch in the `exact` formulation.

Production starts with the vendor empty. The first deliveries leave together as soon as they stand
ready, and the last one empties the vendor. Nothing is divided by θ, so θ = 0 is ordinary.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from carbonlot.equations.buyer import Delivery
from carbonlot.equations.number import Inputs, Number, total
from carbonlot.equations.phi import apply, known_above, phi, undo_growth

Times = Mapping[str, Number]  # T_v1, T_v2 and perhaps lead, where a solver holds them as variables
Equation = tuple[Number, Number]  # its two sides


class Draw(NamedTuple):
    """All that the vendor sees of a buyer. The draws of several buyers add up."""

    S: Number  # units in the first delivery of a cycle
    rate: Number  # D′: the steady withdrawal, in units a year, that equals the deliveries
    sent_ahead: Number  # average units that have left earlier than that withdrawal would take them


def draw_of(p: Inputs, delivery: Delivery) -> Draw:
    if delivery.like_the_vendor:  # the buyer's shelf acts just as more of the vendor's store would
        return Draw(delivery.Q, p.D, delivery.I_b)
    phi1, phi2 = phi(p.theta * delivery.tau)
    rate = p.D * delivery.cover / phi1  # Q/(τ·φ1)
    return Draw(delivery.Q, rate, rate * delivery.tau * phi2)


def together(draws: Sequence[Draw]) -> Draw:
    return Draw(*map(total, zip(*draws, strict=True)))


class Batch:
    """One batch every T years, made in T_v1 years at the rate P, with T_v2 years of rest.

    A solver passes its `times` and imposes `links`. With no `times`, the links are solved here.
    """

    DOMAIN = 5.0  # θT may be at most this, where the series for φ is accurate

    def __init__(self, p: Inputs, T: Number, draw: Draw, times: Times | None = None) -> None:
        self.p, self.T, self.draw, self._times = p, T, draw, times or {}
        phi1_T, self._phi2_T = phi(p.theta * T)
        # The mass balance is T_v1·φ1(θT_v1) × net rate = need a year × T.
        self._need_a_year = draw.rate * phi1_T
        self._net_rate = p.P - p.theta * draw.S
        if times:
            self.T_v1, self.T_v2 = times["T_v1"], times["T_v2"]
            self.busy = self.T_v1 / T  # the share of the time spent producing
        else:
            self.busy = undo_growth(p.theta * T, self._need_a_year / self._feasible_net_rate())
            self.T_v1 = self.busy * T
            self.T_v2 = T - self.T_v1
        self._phi1_T_v1, self._phi2_T_v1 = phi(p.theta * self.T_v1)

    def _feasible_net_rate(self) -> Number:
        """The net rate, which is at least the draw wherever production keeps up."""
        return apply(self._net_rate, known_above, self.draw.rate)

    @cached_property
    def lead(self) -> Number:
        """Years from the start of production until the first deliveries leave."""
        if "lead" in self._times:
            return self._times["lead"]
        return undo_growth(self.p.theta, self.draw.S / self._feasible_net_rate())

    def links(self) -> dict[str, Equation]:
        """The equations that tie the times together, by name."""
        made = self.T_v1 * self._phi1_T_v1 * self._net_rate
        links = {
            "production_time": (made, self._need_a_year * self.T),
            "cycle_time": (self.T, self.T_v1 + self.T_v2),
        }
        if "lead" in self._times:
            phi1_lead, _ = phi(self.p.theta * self.lead)
            links["lead_time"] = (self.lead * phi1_lead * self._net_rate, self.draw.S)
        return links

    @property
    def rate_needed(self) -> Number:
        """The production rate at which the vendor would never rest. P must be at least this."""
        return self.draw.rate + self.p.theta * self.draw.S

    @cached_property
    def I_v(self) -> Number:
        """Average units in the vendor's store."""
        S, rate, sent_ahead = self.draw
        T, T_v1 = self.T, self.T_v1
        # Were the batch made in an instant, this would be the stock under a steady withdrawal.
        if_instant = rate * T * self._phi2_T
        while_making = S * self._phi1_T_v1 - self.p.P * T_v1 * self._phi2_T_v1
        return if_instant + self.busy * while_making - sent_ahead

    @property
    def L_v(self) -> Number:
        """Units lost to decay a year."""
        return self.p.theta * self.I_v
