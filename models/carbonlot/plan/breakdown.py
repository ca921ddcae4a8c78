"""A plan's tables: cost and emissions by source, and a row for each buyer."""

from collections.abc import Mapping
from typing import NamedTuple

from carbonlot.formatting import amount, figure
from carbonlot.plan.fields import Cost, Emissions, PlanFields
from carbonlot.plan.wording import runs_short

MOST_BUYERS_SHOWN = 25
_LABELS = {
    "setup": "Set-up",
    "empty_running": "Truck, running empty",
    "payload": "Truck, the load",
    "disposal": "Disposal of lost units",
}


class Line(NamedTuple):
    """One source of cost or emissions. None stands where a party has no such term."""

    source: str
    vendor: float | None
    buyer: float | None
    total: float


class Column(NamedTuple):
    heading: str
    unit: str
    cells: list[str]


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


def emits(plan: PlanFields) -> bool:
    return any(plan.emissions.components.values())


def by_buyer(plan: PlanFields, most: int = MOST_BUYERS_SHOWN) -> list[Column]:
    """The first `most` buyers. A column that would say nothing about any buyer is left out."""
    buyers, currency = plan.buyers[:most], plan.scenario.currency
    short = [buyer for buyer in plan.buyers if runs_short(buyer)]
    columns = [
        Column("Buyer", "", [b.name for b in buyers]),
        Column("deliveries", "a cycle", [str(b.n) for b in buyers]),
        Column("size", "units", [figure(b.Q) for b in buyers]),
        Column("every", "days", [figure(b.interval_days, 3) for b in buyers]),
    ]
    if any(buyer.trucks > 1 for buyer in plan.buyers):
        columns.append(Column("trucks", "", [str(b.trucks) for b in buyers]))
    if short:
        columns.append(Column("fill rate", "", [f"{b.fill_rate:.1%}" for b in buyers]))
    columns.append(Column("stock", "units", [figure(b.stock) for b in buyers]))
    if any(buyer.backlog for buyer in short):
        columns.append(Column("backlog", "units", [_units(b.backlog) for b in buyers]))
    if any(buyer.lost_sales for buyer in short):
        columns.append(Column("lost sales", "a year", [_units(b.lost_sales) for b in buyers]))
    costs = [amount(b.cost, plan.cost.buyer / len(plan.buyers)) for b in buyers]
    columns.append(Column("own cost", f"{currency} a year".strip(), costs))
    if any(buyer.emissions for buyer in plan.buyers):
        tonnes = [amount(b.emissions, plan.emissions.buyer / len(plan.buyers)) for b in buyers]
        columns.append(Column("emissions", "t a year", tonnes))
    return columns


def _units(count: float) -> str:
    """A solver leaves a trace of shortage at a buyer that has none."""
    return figure(round(count, 3))
