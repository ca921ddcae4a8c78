"""What each cap and limit does to a plan, and what it costs."""

from typing import NamedTuple

from carbonlot.equations.limits import LIMITS, Limit
from carbonlot.formatting import counted, figure, first_few, in_currency, listed, money
from carbonlot.plan.fields import PlanFields
from carbonlot.scenario.keys import CARBON_CAPS

_EDGES = ("domain", "production_keeps_up")  # the plan's warnings speak of these
_ALWAYS_SET = ("max_cycle_years", "max_deliveries")  # shown only when they matter
_NOISE = 1e-7  # as a share of the plan's cost; two solves of one problem may differ by this
_BUYERS_NAMED = 3
_BECAUSE = {
    "restricts": "; it rules out a better plan",
    "met": "; it was not checked whether it rules out a better plan",
}


class Effect(NamedTuple):
    """What one limit does to a plan. Each state has its evidence:

    binds       the plan sits on it
    restricts   the plan does not, but a solve without it found a better plan
    slack       a solve without it found none better
    met         the plan does not sit on it, and there was no such solve
    """

    limit: Limit
    state: str
    prices: dict[str, float]  # saved a year by one more unit; by buyer, or under "" for the chain
    cost: float | None  # saved a year by lifting it altogether; None if that is not known

    @property
    def matters(self) -> bool:
        return self.state in ("binds", "restricts")


def limit_named(name: str) -> Limit:
    """A row of `LIMITS`, or one made up for a user's constraint."""
    return LIMITS.get(name) or Limit(name, "", "unit", f"your rule “{name.replace('_', ' ')}”")


def effects(plan: PlanFields) -> list[Effect]:
    """Each cap, limit and user's constraint. The buyers' limits of one kind are put together."""
    binding, found = set(plan.binding), []
    for key, own in _by_key([*plan.shadow_prices, *plan.binding, *plan.limit_costs], plan).items():
        cost = plan.limit_costs.get(key)
        if cost is not None and abs(cost) <= _NOISE * abs(plan.cost.total):
            cost = 0.0
        state = "met" if cost is None else "restricts" if cost else "slack"
        effect = Effect(limit_named(key), "binds" if binding & {*own.values()} else state, {}, cost)
        for buyer, name in own.items():
            if name in plan.shadow_prices and (name in binding or not buyer):
                effect.prices[buyer] = plan.shadow_prices[name]
        if key not in _EDGES and (effect.matters or key not in _ALWAYS_SET):
            found.append(effect)
    # Two caps may each rule out the cheapest plan. Lifting either alone then saves nothing.
    caps = [effect for effect in found if effect.limit.key in CARBON_CAPS]
    if plan.policy_cost and not any(cap.matters for cap in caps):
        return [e._replace(state="restricts") if e in caps else e for e in found]
    return found


def _by_key(names: list[str], plan: PlanFields) -> dict[str, dict[str, str]]:
    """Names such as `St. Ives.max_trucks`, by key and then by buyer. The chain's are under ""."""
    buyers = {buyer.name for buyer in plan.buyers}
    found: dict[str, dict[str, str]] = {}
    for name in names:
        buyer, _, key = name.rpartition(".")
        buyer, key = (buyer, key) if buyer in buyers else ("", name)
        found.setdefault(key, {})[buyer] = name
    return found


def in_everyday_words(names: list[str], plan: PlanFields) -> str:
    """Limits by name, as in "the shelf life at North and East"."""
    words = [
        limit_named(key).words + ("" if "" in own else f" at {first_few(list(own), 3)}")
        for key, own in _by_key(names, plan).items()
    ]
    return first_few(words)


def in_a_sentence(effect: Effect, plan: PlanFields) -> str:
    """All that is known of a limit, to follow its name."""
    currency, parts = plan.scenario.currency, [effect.state + _BECAUSE.get(effect.state, "")]
    if effect.state == "binds" and effect.prices:
        parts.append(_shadow_prices(effect, currency))
    if effect.cost:
        total = money(abs(effect.cost), currency, plan.cost.total)
        parts.append(f"in all it {'costs' if effect.cost > 0 else 'earns'} {total} a year")
    elif effect.cost == 0:
        parts.append("lifting it alone would gain nothing")
    return "; ".join(parts)


def _shadow_prices(effect: Effect, currency: str) -> str:
    """The highest few. A floor is a share, and is loosened by lowering it."""
    change, step = f"one more {effect.limit.unit}", 1.0
    if effect.limit.sense == "at least":
        change, step = "one percentage point less", 0.01
    named = [
        f"{in_currency(figure(step * price), currency)} a year" + (f" at {buyer}" if buyer else "")
        for buyer, price in sorted(effect.prices.items(), key=lambda pair: -abs(pair[1]))
    ]
    if (others := len(named) - _BUYERS_NAMED) > 0:
        named[_BUYERS_NAMED:] = [f"no more at {counted(others, 'other')}"]
    return f"{change} would save {listed(named)}"
