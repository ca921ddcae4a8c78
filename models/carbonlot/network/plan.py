"""What planning or pricing a network's calendar gives. Money, tonnes and units are per year."""

from dataclasses import asdict, dataclass, field, fields, is_dataclass
from typing import Any

from carbonlot.network.calendar import Calendar
from carbonlot.plan.fields import Cost, Emissions, Permits


@dataclass(frozen=True)
class PairPlan:
    """What the model expects of one item at one buyer, in units a year."""

    item: str
    buyer: str
    demand: float
    lost_sales: float
    expired: float  # unsold at the end of their life
    decayed: float  # at the plant, on the road and on the shelf
    stock: float  # average units, in those three places


@dataclass(frozen=True, kw_only=True, repr=False)
class NetworkEvaluation:
    """A calendar with its price. `evaluate_network` returns one.

    Attributes:
        calendar: The days of the runs and of the deliveries.
        cost, emissions: Each has a `total`, the `vendor`'s and the `buyer`'s part, and
            `components` by source. They are None if the calendar cannot meet the demand at all.
        making_emissions: The tonnes from making what is sold, which no calendar changes.
        violated: The limits that the calendar breaks, as in `North.max_trucks`. `warnings` says
            by how much.
        today: Today's calendar, priced in the same way, or None if the network states none.
        pairs: For each item at each buyer, its demand, lost sales, expiry, decay and stock.
        line_load, line_hours: For each line, the hours that it works on each day of the period,
            and the hours that a calendar may count on.
        trucks: For each buyer, the trucks that arrive on each weekday.
        supply: The share of a delivery that comes from each run, by (item, buyer, s, e, p): it
            arrives on day s, lasts until day e, and was made on day p of the period.
        carbon_cap, permits: The chain's cap, which `cut_from_today` may have set; and the tonnes
            `bought` and `sold`.
        details: For each item, its other columns, such as a description.
        variables: The values of the decisions that `customize` added.
        warnings, notes: What to check before relying on it, and what is only good to know.
    """

    name: str
    currency: str
    calendar: Calendar
    cost: Cost | None = None
    emissions: Emissions | None = None
    making_emissions: float = 0.0
    violated: list[str] = field(default_factory=list)
    today: "NetworkEvaluation | None" = None
    pairs: list[PairPlan] = field(default_factory=list)
    line_load: dict[str, list[float]] = field(default_factory=dict)
    line_hours: dict[str, list[float]] = field(default_factory=dict)
    trucks: dict[str, list[int]] = field(default_factory=dict)
    supply: dict[tuple[str, str, int, int, int], float] = field(default_factory=dict)
    carbon_cap: float | None = None
    permits: Permits = field(default_factory=lambda: Permits(0.0, 0.0))
    details: dict[str, dict[str, object]] = field(default_factory=dict)
    variables: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        if self.cost is None or self.emissions is None:
            return f"{type(self).__name__}(violated={self.violated})"
        totals = f"cost={self.cost.total:.2f}, emissions={self.emissions.total:.2f}"
        return f"{type(self).__name__}({totals}, violated={self.violated})"

    @property
    def waste(self) -> float:
        """Units a year that expire or decay."""
        return sum(pair.expired + pair.decayed for pair in self.pairs)

    @property
    def saving(self) -> float | None:
        """Money a year against today's calendar. It may be negative if that breaks a limit."""
        if self.today is None or self.today.cost is None or self.cost is None:
            return None
        return self.today.cost.total - self.cost.total

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it. What a value holds depends on its key."""
        data = {each.name: _plain(getattr(self, each.name)) for each in fields(self)}
        names = ("item", "buyer", "arrives", "until", "made", "share")
        data["supply"] = [dict(zip(names, (*at, x), strict=True)) for at, x in self.supply.items()]
        return data | {"waste": self.waste, "saving": self.saving}


@dataclass(frozen=True, kw_only=True, repr=False)
class NetworkPlan(NetworkEvaluation):
    """The best calendar found. `plan_network` returns one. It has an evaluation's fields, and:

    Attributes:
        status: `optimal` if the gap is within the one asked for, and otherwise `feasible`.
        lower_bound, gap: No allowed calendar costs less than `lower_bound`, and `gap` is the total
            less that, as a share of the total. Both are None if time ran out before any bound.
        policy_cost: The total less that of the best calendar found with no carbon cap.
        limit_costs: Money saved a year by lifting each carbon cap alone.
    """

    cost: Cost = field()
    emissions: Emissions = field()
    status: str
    lower_bound: float | None
    gap: float | None
    policy_cost: float | None = None
    limit_costs: dict[str, float] = field(default_factory=dict)


def _plain(value: object) -> object:
    if isinstance(value, NetworkEvaluation):
        return value.to_dict()
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if is_dataclass(value) and not isinstance(value, type):
        return asdict(value)
    return str(value) if isinstance(value, str) else value
