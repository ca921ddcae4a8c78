"""The report's first page, for a manager: everyday words, round figures and no keys."""

from collections.abc import Callable
from typing import NamedTuple

from carbonlot.formatting import (
    DAYS_PER_YEAR,
    days,
    estimate,
    figure,
    first_few,
    in_currency,
    listed,
    percent,
    sentence,
)
from carbonlot.plan import Evaluation, Plan, breakdown, limits, wording
from carbonlot.plan.breakdown import Column
from carbonlot.scenario.keys import CARBON_CAPS

_BUYERS_SHOWN = 6
_EVERYDAY_NAMES = {
    "carbon_cap": "the carbon cap",
    "vendor_carbon_cap": "the vendor's carbon cap",
    "buyer_carbon_cap": "the buyer's carbon cap",
    "truck_capacity_kg": "the trucks' load limit",
    "max_trucks": "the limit on trucks for a delivery",
    "buyer_storage_units": "the buyer's storage limit",
    "shelf_life_days": "the shelf life",
    "delivery_step_days": "the rule on delivery days",
    "min_fill_rate": "the promised level of service",
    "max_cycle_years": "the limit on the time between batches",
    "max_deliveries": "the limit on deliveries from a batch",
}


class Tile(NamedTuple):
    label: str
    value: str
    unit: str


class Summary(NamedTuple):
    tiles: list[Tile]
    buyers: list[Column]
    remarks: list[str]
    cautions: list[str]
    verdict: str  # on today's plan; empty, like the next, if none was given
    beside_today: list[Column]


def summarize(plan: Plan, today: Evaluation | None) -> Summary:
    return Summary(
        tiles=_tiles(plan),
        buyers=_buyers(plan),
        remarks=[*filter(None, [_own_decisions(plan), _proof(plan), _limits(plan)])],
        cautions=_cautions(plan),
        verdict="" if today is None else _verdict(today, plan),
        beside_today=[] if today is None else _beside(today, plan),
    )


def _money(value: float, plan: Plan) -> str:
    return in_currency(estimate(value), plan.scenario.currency)


def _everyday(name: str) -> str:
    return _EVERYDAY_NAMES.get(name, f"your rule “{name.replace('_', ' ')}”")


def _loses_stock(plan: Plan) -> bool:
    return wording.lost_share(plan) > 0


def _tiles(plan: Plan) -> list[Tile]:
    tiles = [Tile("Cost", _money(plan.cost.total, plan), "a year")]
    if breakdown.emits(plan):
        tonnes = figure(plan.emissions.total, 3)
        tiles.append(Tile("Emissions", tonnes, "tonnes of carbon dioxide a year"))
    if _loses_stock(plan):
        tiles.append(Tile("Lost to decay", percent(wording.lost_share(plan)), "of sales"))
    if plan.oldest_days is not None:
        life = plan.scenario.shelf_life_days
        unit = "days old" if life is None else f"days old, of {figure(life)} allowed"
        tiles.append(Tile("Oldest unit sold", figure(plan.oldest_days, 3), unit))
    return tiles


def _buyers(plan: Plan) -> list[Column]:
    """The buyers that take most."""
    if len(plan.buyers) < 2:
        return []
    buyers = plan.buyers
    if len(buyers) > _BUYERS_SHOWN:
        buyers = sorted(buyers, key=lambda buyer: -buyer.n * buyer.Q)[:_BUYERS_SHOWN]
    columns = [
        Column("Buyer", "", [b.name for b in buyers]),
        Column("A delivery every", "", [days(b.interval_days / DAYS_PER_YEAR) for b in buyers]),
        Column("Units", "", [figure(b.Q) for b in buyers]),
        Column("Trucks", "", [str(b.trucks) for b in buyers]),
    ]
    if any(map(wording.runs_short, buyers)):
        columns.append(Column("Time in stock", "", [f"{b.fill_rate:.1%}" for b in buyers]))
    return columns


def _own_decisions(plan: Plan) -> str:
    """The decisions that `customize` added."""
    values = [f"{name.replace('_', ' ')} to {figure(x)}" for name, x in plan.variables.items()]
    return f"Also set {first_few(values, 3)}." if values else ""


def _proof(plan: Plan) -> str:
    if plan.gap is None:
        return "This is the best plan that was found; it is not proved that none costs less."
    if plan.gap <= wording.PROVED:
        return "With these inputs and limits, no plan costs less."
    gap = wording.percent_or_more(plan.gap)
    return f"With these inputs and limits, no plan is more than {gap} cheaper."


def _limits(plan: Plan) -> str:
    """What each limit costs in all, the dearest first."""
    found = [limit for limit in limits.limits_of(plan) if limit.state != "slack"]
    costs = {_everyday(limit.name): limit.cost for limit in found if limit.cost}
    uncosted = [limit.name for limit in found if not limit.cost]
    if plan.policy_cost and not any(limit.cost for limit in found if limit.name in CARBON_CAPS):
        costs["capping emissions"] = plan.policy_cost
        uncosted = [name for name in uncosted if name not in CARBON_CAPS]
    parts = []
    for name, cost in sorted(costs.items(), key=lambda pair: -pair[1]):
        verb = "costs" if cost > 0 else "earns"
        parts.append(f"{name} {verb} about {_money(abs(cost), plan)} a year")
    words = []
    if parts:
        words.append(
            sentence(listed(parts)) if len(parts) == 1 else f"Taken one at a time, {listed(parts)}."
        )
    if uncosted:
        words.append(f"The plan is right up against {first_few(list(map(_everyday, uncosted)))}.")
    return " ".join(words)


def _cautions(plan: Plan) -> list[str]:
    """The warnings themselves name keys and options, so they wait for the analysis."""
    cautions = []
    if plan.scenario.as_printed:
        cautions.append("Costs are at the rates printed in the paper, which overstate fuel.")
    if plan.formulation == "misra":
        outcome = "As it stands, production could not keep up with it."
        if plan.exact_cost is not None:
            outcome = f"Run as stated, it would cost about {_money(plan.exact_cost, plan)} a year."
        cautions.append(f"The plan comes from the paper's approximate formulas. {outcome}")
    if plan.warnings:
        warnings = "warning" if len(plan.warnings) == 1 else "warnings"
        cautions.append(f"Before you act on it, read the {warnings} at the start of the analysis.")
    return cautions


def _verdict(today: Evaluation, plan: Plan) -> str:
    saving = today.cost.total - plan.cost.total
    size = f"about {_money(abs(saving), plan)} a year"
    share = f" ({percent(abs(saving / today.cost.total))})" if today.cost.total else ""
    if abs(saving) <= wording.PROVED * abs(plan.cost.total):
        words = "The best plan costs the same as today's."
    elif saving > 0:
        words = f"Changing to the best plan saves {size}{share}."
    elif not today.violated:  # possible only where the best plan is not proved
        words = f"Keep today's plan: it costs {size} less than the best that was found."
    else:
        words = f"The best plan keeps to every limit, and costs {size} more{share}."
    return f"Today's plan breaks {listed(_broken(today))}. {words}" if today.violated else words


def _broken(today: Evaluation) -> list[str]:
    names = {buyer.name for buyer in today.buyers}
    places: dict[str, list[str]] = {}
    for name in today.violated:
        buyer, key = limits.split_buyer(name, names)
        places.setdefault(key, []).extend(filter(None, [buyer]))
    return [
        f"{_everyday(key)} at {first_few(buyers, 3)}" if buyers else _everyday(key)
        for key, buyers in places.items()
    ]


def _beside(today: Evaluation, best: Plan) -> list[Column]:
    lines: dict[str, Callable[[Plan], str]] = {
        "A batch": lambda p: f"{figure(p.R)} units every {days(p.T)}",
        "Deliveries from a batch": lambda p: f"{p.n:,}",
        "Cost a year": lambda p: _money(p.cost.total, p),
    }
    if breakdown.emits(best):
        lines["Emissions a year"] = lambda p: f"{figure(p.emissions.total, 3)} tonnes"
    if _loses_stock(today) and _loses_stock(best):
        lines["Lost to decay"] = lambda p: f"{percent(wording.lost_share(p))} of sales"
    if today.oldest_days is not None and best.oldest_days is not None:
        lines["Oldest unit sold"] = lambda p: days((p.oldest_days or 0) / DAYS_PER_YEAR)
    return [
        Column("", "", list(lines)),
        Column("Today's plan", "", [words(today) for words in lines.values()]),
        Column("The best plan", "", [words(best) for words in lines.values()]),
    ]
