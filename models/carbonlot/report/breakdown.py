"""What is said about a plan, and in what order. The terminal, page and workbook all show this."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from carbonlot.formatting import amount, days, figure
from carbonlot.model.limits import LIMIT_UNITS
from carbonlot.plan import Cost, Emissions, Plan
from carbonlot.scenario import Scenario

_LABELS = {
    "setup": "Set-up",
    "empty_running": "Truck, running empty",
    "payload": "Truck, the load",
    "disposal": "Disposal of lost units",
}
_EDGES = ("domain", "production_keeps_up")  # the plan's warnings speak of these


class Line(NamedTuple):
    """One source of cost or emissions. None stands where a party has no such term."""

    source: str
    vendor: float | None
    buyer: float | None
    total: float


class Limit(NamedTuple):
    name: str
    binds: bool
    price: float  # money saved a year for one more `unit`
    unit: str


def by_source(book: Cost | Emissions) -> list[Line]:
    """A line for each source that is not 0, then the total."""
    sources: dict[str, dict[str, float]] = {}
    for name, value in book.components.items():
        party, _, source = name.partition("_")
        if party not in ("vendor", "buyer"):
            party, source = "", name
        sources.setdefault(source, {})[party] = value
    # Sources of one party alone come first, so that the shared ones stand together.
    ordered = sorted(sources.items(), key=lambda item: ("" in item[1], len(item[1])))
    noise = 1e-12 * abs(book.total)
    lines = [_line(*item) for item in ordered if max(map(abs, item[1].values())) > noise]
    return [*lines, Line("Total", book.vendor, book.buyer, book.total)]


def _line(source: str, parts: Mapping[str, float]) -> Line:
    label = _LABELS.get(source, source.replace("_", " ").capitalize())
    return Line(label, parts.get("vendor"), parts.get("buyer"), sum(parts.values()))


def emits(plan: Plan) -> bool:
    return any(plan.emissions.components.values())


def limits(plan: Plan) -> list[Limit]:
    """Each cap, limit and user's constraint. The two default bounds show only when they bind."""
    names = dict.fromkeys([*plan.shadow_prices, *plan.binding])
    return [
        Limit(name, binds, plan.shadow_prices.get(name, 0.0), LIMIT_UNITS.get(name, "unit"))
        for name in names
        if name not in _EDGES
        and ((binds := name in plan.binding) or name not in ("max_cycle_years", "max_deliveries"))
    ]


def facts(plan: Plan) -> list[tuple[str, str]]:
    """The rest of the plan, as labels and words."""
    lost, permits = plan.loss.vendor + plan.loss.buyer, plan.permits
    lines = {
        "Production": f"{days(plan.T_v1)} on, {days(plan.T_v2)} off (T = {plan.T:#.4g} years)",
        "Average stock": f"{figure(plan.stock.vendor)} units at the vendor, "
        f"{figure(plan.stock.buyer)} at the buyer",
    }
    if lost:
        lines["Lost to decay"] = f"{figure(lost)} units a year"
    if "permits" in plan.cost.components:
        lines["Permits"] = f"{figure(permits.bought)} t a year bought, {figure(permits.sold)} sold"
    if plan.policy_cost is not None:
        way = "less" if plan.policy_cost < 0 else "more"
        difference = amount(abs(plan.policy_cost), plan.cost.total)
        lines["Carbon policy"] = f"costs {difference} a year {way} than with no cap"
    if plan.exact_cost is not None:
        units = ", with consistent units" * plan.scenario.as_printed
        lines["Cost if run exactly"] = f"{amount(plan.exact_cost)} a year{units}"
    if plan.emissions_as_printed is not None:
        lines["The paper's TE"] = (
            f"{amount(plan.emissions_as_printed)} t a year, by its own formula"
        )
    return [*lines.items(), *((name, figure(value)) for name, value in plan.variables.items())]


def side_payment(buyer_led: Any, scenario: Scenario) -> str:
    """The range of payments in the buyer-led row of `compare`, as a sentence or two."""
    ends = (buyer_led["side_payment_min"], buyer_led["side_payment_max"])
    least, most = (amount(end, buyer_led["cost"]) for end in ends)
    words = f"Both gain if the vendor pays the buyer between {least} and {most} a year."
    if scenario.permit_buy_price is None and scenario.permit_sell_price is None:
        return words
    return f"{words} That range counts the trade in permits as the vendor's."
