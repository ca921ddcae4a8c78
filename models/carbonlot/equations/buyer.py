"""One buyer: what is decided about it, and what then happens between two of its deliveries."""

from collections.abc import Mapping
from typing import NamedTuple

from carbonlot.equations.ledger import Amounts
from carbonlot.equations.limits import limits_on, usage_of
from carbonlot.equations.number import Inputs, Number, is_absent, or_else
from carbonlot.equations.phi import phi, undo_growth
from carbonlot.formatting import DAYS_PER_YEAR

Choice = Mapping[str, Number]  # a value for each of a buyer's decisions, by its symbol


class Decision(NamedTuple):
    symbol: str
    lower: float
    upper: float
    whole: bool
    meaning: str


def decisions(p: Inputs, longest_cycle: float) -> list[Decision]:
    """What is to be decided for a buyer with these inputs, besides the chain's cycle T."""
    given = vars(p)
    found = [Decision("n", 1, given["max_deliveries"], True, "deliveries in a cycle")]
    if not is_absent(p.backorder_cost):
        found.append(Decision("f", 0, 1, False, "fill rate: the share of the time with stock"))
    if given["max_trucks"] > 1 and limits_on("load", p=p):
        found.append(Decision("trucks", 1, given["max_trucks"], True, "trucks in a delivery"))
    if not is_absent(p.delivery_step_days):
        most = longest_cycle * DAYS_PER_YEAR // given["delivery_step_days"] + 1
        found.append(Decision("steps", 1, most, True, "calendar steps between two deliveries"))
    return found


class Delivery(NamedTuple):
    """One of a buyer's equal deliveries, and its yearly effects."""

    tau: Number  # years from one delivery to the next
    Q: Number  # units in a delivery
    peak: Number  # units on the shelf just after it
    I_b: Number  # average units on the shelf
    L_b: Number  # units lost to decay a year
    cover: Number  # Q/(Dτ): units delivered for each unit of demand
    # These three are None for a buyer who never runs short.
    time_short: Number | None = None  # years with an empty shelf before each delivery
    backlog: Number | None = None  # average units that customers wait for
    lost_sales: Number | None = None  # units a year that they do not wait for
    # Whether the shelf is never empty, and decays as the vendor's store does.
    like_the_vendor: bool = False


def decay_rate(p: Inputs) -> Number:
    """θ_b: the buyer's own rate if it has one, and otherwise the vendor's."""
    return or_else(p.buyer_deterioration_rate, p.theta)


def deliver_as_chosen(p: Inputs, T: Number, choice: Choice) -> Delivery:
    """A search that chooses τ itself passes it as "tau", since an interval T/n would be wider."""
    return deliver(p, choice["tau"] if "tau" in choice else T / choice["n"], choice.get("f"))


def deliver(p: Inputs, tau: Number, f: Number | None = None) -> Delivery:
    """A delivery every τ years, which keeps the shelf stocked for the share f of that time."""
    D, theta_b = p.D, decay_rate(p)
    time_stocked = tau if f is None else f * tau
    phi1, phi2 = phi(theta_b * time_stocked)
    sold = D * time_stocked
    peak = sold * phi1
    if f is None:
        I_b = sold * phi2
        return Delivery(
            tau, peak, peak, I_b, theta_b * I_b, phi1, like_the_vendor=theta_b is p.theta
        )

    # The share β of the customers who find the shelf empty wait for the next delivery.
    beta = p.backorder_share
    I_b = f * sold * phi2
    short = 1 - f
    cover = beta + f * (phi1 - beta)  # f·φ1 goes on the shelf, and β·(1 − f) to those who waited
    backlog = beta * D / 2 * short**2 * tau
    lost_sales = (1 - beta) * D * short
    Q = D * tau * cover
    return Delivery(tau, Q, peak, I_b, theta_b * I_b, cover, short * tau, backlog, lost_sales)


def time_to_sell(p: Inputs, Q: Number) -> Number:
    """The years until a shelf with Q units is empty: Q = D·t·φ1(θ_b·t), solved for t."""
    return undo_growth(decay_rate(p), Q / p.D)


def buyer_usage(p: Inputs, delivery: Delivery, choice: Choice) -> Amounts:
    """How much a buyer's deliveries use of each limit that is set on them, by the limit's key."""
    quantities = {"Q": delivery.Q, "peak": delivery.peak}
    quantities["load"] = delivery.Q / choice["trucks"] if "trucks" in choice else delivery.Q
    if "f" in choice:
        quantities["f"] = choice["f"]
    return usage_of(p, quantities)


def oldest_days(lead: Number, T: Number, delivery: Delivery) -> Number:
    """The age of the oldest unit that a buyer sells.

    A batch is dated from the start of its run. Its last unit is sold as the shelf last runs empty.
    """
    if delivery.time_short is None:
        return DAYS_PER_YEAR * (lead + T)
    return DAYS_PER_YEAR * (lead + T - delivery.time_short)


def cycle_on_calendar(p: Inputs, choice: Choice) -> Number:
    """The cycle T at which a buyer's deliveries are a whole number of steps apart."""
    return p.delivery_step_days / DAYS_PER_YEAR * choice["n"] * choice["steps"]
