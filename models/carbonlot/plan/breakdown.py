"""A plan's tables: money and emissions by source, and a row for each buyer."""

from collections.abc import Sequence
from functools import partial

from carbonlot.document import Column, Table, filled
from carbonlot.formatting import amount, figure
from carbonlot.plan.fields import BuyerPlan, Cost, Emissions, PlanFields

MOST_BUYERS_SHOWN = 25
_LABELS = {
    "setup": "Set-up",
    "empty_running": "Truck, running empty",
    "payload": "Truck, the load",
    "disposal": "Disposal of lost units",
}


def source_label(source: str) -> str:
    return _LABELS.get(source, source.replace("_", " ").capitalize())


def source_table(
    book: Cost | Emissions, heading: str, buyer: str = "Buyer", sign: int = 1
) -> Table:
    """A row for each source that is not 0, then the total. A cell is empty where a party has no
    such term. With a `sign` of -1, a cost that is net of revenue reads as a profit."""
    sources: dict[str, dict[str, float]] = {}
    for name, value in book.components.items():
        party, _, source = name.partition("_")
        if party not in ("vendor", "buyer"):
            party, source = "", name
        sources.setdefault(source, {})[party] = value
    # Sources of one party alone come first, so that the shared ones stand together.
    rows = [
        (source_label(source), parts, sum(parts.values()))
        for source, parts in sorted(sources.items(), key=lambda s: ("" in s[1], len(s[1])))
        if max(map(abs, parts.values())) > 1e-12 * abs(book.total)
    ]
    rows.append(("Total", {"vendor": book.vendor, "buyer": book.buyer}, book.total))
    labels, parties, totals = zip(*rows, strict=True)
    show = partial(amount, like=book.total)
    columns = [
        Column(title, [sign * own[party] if party in own else None for own in parties], show=show)
        for title, party in (("Vendor", "vendor"), (buyer, "buyer"))
    ]
    total = Column("Total", [sign * value for value in totals], show=show)
    return Table([Column(heading, labels), *columns, total], total=True)


def source_tables(plan: PlanFields) -> list[Table]:
    buyer = "Buyers" if len(plan.buyers) > 1 else "Buyer"
    name, sign = plan.measure
    heading = f"{name}, {plan.scenario.currency}".removesuffix(", ") + " per year"
    tables = [source_table(plan.cost, heading, buyer, sign)]
    if plan.emits:
        tables.append(source_table(plan.emissions, "Emissions, t CO2 per year", buyer))
    return tables


def delivery_columns(buyers: Sequence[BuyerPlan]) -> list[Column]:
    """What each buyer is sent. One buyer needs no table, since the decision says it all."""
    if len(buyers) < 2:
        return []
    columns = [
        Column("Buyer", [b.name for b in buyers]),
        Column("Deliveries", [b.n for b in buyers], "a cycle"),
        Column("Size", [b.Q for b in buyers], "units"),
        Column("Every", [b.interval_days for b in buyers], "days", partial(figure, digits=3)),
    ]
    if any(b.trucks > 1 for b in buyers):
        columns.append(Column("Trucks", [b.trucks for b in buyers]))
    if any(b.runs_short for b in buyers):
        columns.append(Column("Fill rate", [b.fill_rate for b in buyers], show="{:.1%}".format))
    return columns


def buyer_table(plan: PlanFields) -> Table:
    """A column that would say nothing about any buyer is left out."""
    buyers, (name, sign) = plan.buyers, plan.measure
    money = f"{plan.scenario.currency} a year".strip()
    columns = [
        Column("Stock", [b.stock for b in buyers], "units"),
        Column("Backlog", [b.runs_short * b.backlog or None for b in buyers], "units"),
        Column("Lost sales", [b.runs_short * b.lost_sales or None for b in buyers], "a year"),
        Column(f"Own {name.lower()}", [sign * b.cost for b in buyers], money, amount),
        Column("Emissions", [b.emissions or None for b in buyers], "t a year", amount),
    ]
    shown = delivery_columns(buyers) + filled(columns) if len(buyers) > 1 else []
    return Table(shown, most=MOST_BUYERS_SHOWN, rest="--json has them all")
