"""What each cap and limit does to a plan, and what it costs."""

from typing import Literal, NamedTuple

from carbonlot.equations.limits import FLOORS, LIMIT_UNITS
from carbonlot.formatting import counted, figure, in_currency, listed, money
from carbonlot.plan.fields import PlanFields
from carbonlot.scenario.keys import CARBON_CAPS

_EDGES = ("domain", "production_keeps_up")  # the plan's warnings speak of these
_ALWAYS_SET = ("max_cycle_years", "max_deliveries")  # shown only when they matter
_NOISE = 1e-7  # as a share of the plan's cost; two solves of one problem may differ by this
_BUYERS_NAMED = 3


class LimitLine(NamedTuple):
    """A plan sits on a limit that `binds`. One that `restricts` is not reached, but it rules out
    a cheaper plan, as a cap does that forces another number of deliveries."""

    name: str
    state: Literal["binds", "restricts", "slack"]
    price: float | None  # money saved a year by loosening it one `unit`; None if it has no price
    cost: float | None  # money saved a year by lifting it altogether; None if that is not known
    prices_by_buyer: dict[str, float]  # with several buyers, those at which it binds

    @property
    def unit(self) -> str:
        return LIMIT_UNITS.get(self.name, "unit")


def limits_of(plan: PlanFields) -> list[LimitLine]:
    """Each cap, limit and user's constraint. The buyers' limits of one kind are put together."""
    buyers = {buyer.name for buyer in plan.buyers}
    binding = set(plan.binding)
    prices_by_buyer: dict[str, dict[str, float]] = {}
    for name in dict.fromkeys([*plan.shadow_prices, *plan.binding, *plan.limit_costs]):
        buyer, key = split_buyer(name, buyers)
        prices = prices_by_buyer.setdefault(key, {})
        if buyer and name in binding:
            prices[buyer] = plan.shadow_prices.get(name, 0.0)

    found = []
    for name, prices in prices_by_buyer.items():
        cost = plan.limit_costs.get(name)
        if cost is not None and abs(cost) <= _NOISE * abs(plan.cost.total):
            cost = 0.0
        limit = LimitLine(name, "slack", plan.shadow_prices.get(name), cost, prices)
        if prices or name in binding:
            limit = limit._replace(state="binds")
        elif cost:
            limit = limit._replace(state="restricts")
        if name not in _EDGES and (limit.state != "slack" or name not in _ALWAYS_SET):
            found.append(limit)
    return _with_joint_restrictions(found, plan)


def split_buyer(name: str, buyers: set[str]) -> tuple[str, str]:
    """The buyer whose limit this is, if it is a buyer's, and the plain key.

    >>> buyers = {"St. Ives", "North"}
    >>> split_buyer("St. Ives.max_trucks", buyers), split_buyer("plant.hours", buyers)
    (('St. Ives', 'max_trucks'), ('', 'plant.hours'))
    """
    buyer, _, key = name.rpartition(".")
    return (buyer, key) if buyer in buyers else ("", name)


def _with_joint_restrictions(found: list[LimitLine], plan: PlanFields) -> list[LimitLine]:
    """Two caps may each rule out the cheapest plan. Lifting either alone then saves nothing."""
    caps = [limit for limit in found if limit.name in CARBON_CAPS]
    if not plan.policy_cost or any(cap.state != "slack" for cap in caps):
        return found
    return [limit._replace(state="restricts") if limit in caps else limit for limit in found]


def step(limit: LimitLine) -> str:
    """The small change that a shadow price is quoted for. A floor is loosened by lowering it."""
    return "percentage point less" if limit.name in FLOORS else f"extra {limit.unit}"


def _per_step(limit: LimitLine, price: float, currency: str) -> str:
    return in_currency(figure(price / 100 if limit.name in FLOORS else price), currency)


def _at_buyers(limit: LimitLine, currency: str) -> str:
    """The shadow prices at the buyers where they are highest."""
    dearest = sorted(limit.prices_by_buyer.items(), key=lambda pair: -abs(pair[1]))
    named = [f"{_per_step(limit, price, currency)} at {buyer}" for buyer, price in dearest]
    if (others := len(named) - _BUYERS_NAMED) > 0:
        named[_BUYERS_NAMED:] = [f"no more at {counted(others, 'other')}"]
    return listed(named)


def why_it_restricts(limit: LimitLine) -> str:
    if limit.name == "delivery_step_days":  # a calendar is kept to, and has no edge to reach
        return "it rules out a cheaper plan"
    return "not reached, but it rules out a cheaper plan"


def price_words(limit: LimitLine, currency: str) -> str:
    """What loosening the limit a little would save, for a table."""
    if limit.state == "restricts":
        return why_it_restricts(limit)
    if limit.prices_by_buyer:
        return f"a year per {step(limit)}: {_at_buyers(limit, currency)}"
    if limit.state == "slack" or limit.price is None:
        return ""
    return f"{_per_step(limit, limit.price, currency)} a year per {step(limit)}"


def cost_words(limit: LimitLine, plan: PlanFields) -> str:
    """What lifting the limit altogether would save, for a table."""
    if limit.cost is None:
        return "not proved" if plan.limit_costs and limit.state != "slack" else ""
    if limit.cost == 0:
        return "nothing" if limit.state == "slack" else "nothing by itself"
    return f"{money(limit.cost, plan.scenario.currency, plan.cost.total)} a year"


def in_a_sentence(limit: LimitLine, plan: PlanFields) -> str:
    """All that is known of a limit, to follow its name."""
    if limit.state == "slack":
        return "does not bind"
    currency = plan.scenario.currency
    change = f"one {step(limit)}" if limit.name in FLOORS else f"one more {limit.unit}"
    if limit.state == "restricts":
        parts = [why_it_restricts(limit)]
    elif limit.prices_by_buyer:
        parts = ["binds", f"in a year, {change} would save {_at_buyers(limit, currency)}"]
    elif limit.price is not None:
        parts = ["binds", f"{change} would save {_per_step(limit, limit.price, currency)} a year"]
    else:
        parts = ["binds"]
    if limit.cost is not None:
        parts.append(f"in all it costs {cost_words(limit, plan)}")
    return "; ".join(parts)
