"""The figures that a plan holds. Money and tonnes are per year."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from carbonlot.formatting import amount
from carbonlot.plan.claims import PROVED
from carbonlot.scenario import Scenario


class Measure(NamedTuple):
    """What a plan's money is called, and the sign that turns a cost into it."""

    name: str
    sign: int

    @property
    def verb(self) -> str:
        return "cost" if self.sign > 0 else "earn"

    def says(self, cost: float) -> str:
        """As in "this plan costs 1,903.29" or "this plan earns 1,903.29"."""
        return f"{self.verb}s {amount(self.sign * cost)}"


COST, PROFIT = Measure("Cost", 1), Measure("Profit", -1)


@dataclass(frozen=True)
class Cost:
    """total = vendor + buyer + permits + other; the components add up to the total too."""

    total: float
    vendor: float
    buyer: float
    permits: float
    other: float  # terms that a user added to the objective and gave to neither party
    components: dict[str, float]


@dataclass(frozen=True)
class Emissions:
    total: float
    vendor: float
    buyer: float
    components: dict[str, float]


@dataclass(frozen=True)
class ByParty:
    vendor: float
    buyer: float


@dataclass(frozen=True)
class Permits:
    bought: float
    sold: float


@dataclass(frozen=True, kw_only=True)
class BuyerPlan:
    """One buyer's part of a plan: `n` deliveries of `Q` units in each cycle."""

    name: str
    n: int
    Q: float
    interval_days: float
    trucks: int  # for one delivery
    fill_rate: float  # the share of the time with stock on the shelf
    stock: float  # average units on the shelf
    backlog: float  # average units that customers wait for
    lost_sales: float  # units a year
    cost: float  # the buyer's own; the vendor pays for the trucks
    emissions: float

    @property
    def runs_short(self) -> bool:
        """A solver leaves a trace of shortage at a buyer that has none."""
        return self.fill_rate < 1 - PROVED


@dataclass(frozen=True, kw_only=True, repr=False)
class PlanFields:
    """The fields of a `Plan`, which describes them."""

    status: str
    formulation: str
    method: str | None
    solver: str | None
    n: int
    T: float
    T_v1: float
    T_v2: float
    Q: float
    R: float
    cost: Cost
    emissions: Emissions
    stock: ByParty  # average units held
    loss: ByParty  # units lost a year
    permits: Permits
    variables: dict[str, float]  # decisions that the user added to the model
    buyers: list[BuyerPlan] = field(default_factory=list)
    revenue: dict[str, float] = field(default_factory=dict)  # by term; `cost` is net of it
    profit: float | None = None  # revenue less all costs, or −cost.total; None without revenue
    oldest_days: float | None = None  # the age of the oldest unit sold; None if it cannot be run
    lower_bound: float | None = None  # no allowed plan costs less; None where nothing is proved
    gap: float | None = None  # the total less the bound, as a share of the total
    limit_costs: dict[str, float] = field(default_factory=dict)  # saved by lifting each one alone
    shadow_prices: dict[str, float] = field(default_factory=dict)
    binding: list[str] = field(default_factory=list)
    policy_cost: float | None = None  # the total less the best total with no carbon cap
    exact_cost: float | None = None  # what an approximate plan costs when it is run
    unit_consistent_cost: float | None = None  # under `as_printed`: this plan without it
    emissions_as_printed: float | None = None  # under `as_printed`: the paper's TE
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    scenario: Scenario

    @property
    def measure(self) -> Measure:
        return COST if self.profit is None else PROFIT

    @property
    def emits(self) -> bool:
        return any(self.emissions.components.values())

    @property
    def lost_share(self) -> float:
        """Units lost to decay for each unit sold.

        Sales are what is made less what is lost. The scenario's demand would not do, because some
        sales may be lost in shortages and `customize` may have changed it.
        """
        lost = self.loss.vendor + self.loss.buyer
        sold = self.R / self.T - lost
        return lost / sold if sold > 0 else math.nan
