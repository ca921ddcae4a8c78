"""A network's calendar, described once for the terminal, the page and the workbook."""

from collections.abc import Collection, Mapping
from functools import partial

from carbonlot.document import (
    Answer,
    Block,
    Caution,
    Column,
    Figure,
    Headlines,
    Note,
    Section,
    Table,
    filled,
)
from carbonlot.formatting import amount, counted, figure, money, percent
from carbonlot.network.calendar import WEEKDAYS
from carbonlot.network.plan import NetworkEvaluation, NetworkPlan
from carbonlot.plan.breakdown import source_label
from carbonlot.plan.claims import proof
from carbonlot.plan.fields import Cost, Emissions

_UNITS = {"Cost": "a year", "Emissions": "t CO2 a year"}
_MAKING = "Making what is sold"


def describe(plan: NetworkEvaluation, told: Collection[str] = ()) -> list[Section]:
    """All of it, but for the notes in `told`, which the reader has seen."""
    remarks: list[Block] = [
        *(Note(n) for n in plan.notes if n not in told),
        *map(Caution, plan.warnings),
    ]
    added = [Column("Decision", list(plan.variables)), Column("Value", [*plan.variables.values()])]
    return [
        Section("", [answer(plan), *week(plan), headlines(plan)]),
        Section("", [line_load(plan), *by_source(plan), *carbon(plan)]),
        Section(
            "", [Table(added, sheet="decisions", most=20, rest="--json has them all"), *remarks]
        ),
    ]


def answer(plan: NetworkEvaluation) -> Answer:
    """How often to make and send, at what cost, and how near the best that is."""
    calendar = plan.calendar
    runs = counted(sum(map(len, calendar.runs.values())), "run")
    period = "a week" if calendar.weeks == 1 else f"every {calendar.weeks} weeks"
    deliveries = counted(sum(map(len, calendar.deliveries.values())), "delivery", "deliveries")
    words = f"{runs} {period} and {deliveries} a week"
    if plan.cost is None:
        return Answer(f"This calendar of {words} cannot meet the demand, so it has no price.")
    cost = f"{money(plan.cost.total, plan.currency)} a year"
    if isinstance(plan, NetworkPlan):
        bound = proof(plan.cost.total, plan.lower_bound, plan.currency, demand="on this forecast")
        return Answer(f"Make {words}, for {cost}.", detail=bound)
    breaks = f", but breaks {counted(len(plan.violated), 'limit')}" if plan.violated else ""
    return Answer(f"This calendar of {words} costs {cost}{breaks}.")


def week(plan: NetworkEvaluation) -> list[Table]:
    """The grid of runs by item, with a row for each week of the period, and of trucks by buyer."""
    calendar = plan.calendar
    rows = [(item, week) for item in calendar.runs for week in range(calendar.weeks or 1)]
    runs = [Column("Runs", [item for item, _ in rows], name="item")]
    described = [next(iter(plan.details.get(item, {}).values()), None) for item, _ in rows]
    runs += filled([Column("", described, name="description")])
    if calendar.weeks != 1:
        runs.append(Column("Week", [week + 1 for _, week in rows]))
    trucks = [Column("Trucks arriving", list(calendar.deliveries), name="buyer")]
    for day, name in enumerate(WEEKDAYS):
        made = [7 * week + day in calendar.runs[item] for item, week in rows]
        runs.append(Column(name, made, style="grid"))
        arriving = [
            (plan.trucks[buyer][day] if plan.trucks else True) if day in days else None
            for buyer, days in calendar.deliveries.items()
        ]
        trucks.append(Column(name, arriving, style="grid"))
    return [Table(runs, sheet="runs"), Table(trucks, sheet="deliveries")]


def headlines(plan: NetworkEvaluation) -> Headlines:
    """Money, tonnes, waste and lost sales a year, each against today's calendar."""
    own, today = _totals(plan), _totals(plan.today) if plan.today else {}

    def show(label: str, value: float) -> str:
        if label == "Cost":
            return money(value, plan.currency, like=own["Cost"])
        return figure(value) if label == "Emissions" else f"{value:,.0f}"

    figures = []
    for label, value in own.items():
        shown, against = show(label, value), ""
        if today and shown == show(label, today[label]):
            against = "the same as today"
        elif today:
            change = value - today[label]
            size = show(label, abs(change)) + (" t" if label == "Emissions" else "")
            share = f" ({percent(abs(change / today[label]))})" if today[label] else ""
            against = f"{size}{share} {'more' if change > 0 else 'less'} than today"
        figures.append(Figure(label, value, _UNITS.get(label, "units a year"), shown, against))
    return Headlines(figures)


def _totals(plan: NetworkEvaluation) -> dict[str, float]:
    if plan.cost is None or plan.emissions is None:
        return {}
    return {
        "Cost": plan.cost.total,
        "Emissions": plan.emissions.total,
        "Waste": plan.waste,
        "Lost sales": sum(pair.lost_sales for pair in plan.pairs),
    }


def line_load(plan: NetworkEvaluation) -> Table:
    """The hours that each line works on each day, over those that a calendar may count on."""
    weeks = plan.calendar.weeks or 1
    rows = [
        (line, week + 1, what, hours[line][7 * week :])
        for line in plan.line_load
        for week in range(weeks)
        for what, hours in (("used", plan.line_load), ("usable", plan.line_hours))
    ]
    days = [
        Column(name, [max(0.0, hours[day]) for *_, hours in rows], show="{:.1f}".format)
        for day, name in enumerate(WEEKDAYS)
    ]
    lines, week_numbers, whats = ([row[at] for row in rows] for at in range(3))
    labels = [Column("Line", lines)] if len(plan.line_load) > 1 else []
    labels += [Column("Week", week_numbers)] if weeks > 1 else []
    return Table([*labels, Column("Line hours", whats), *days], sheet="line load")


def by_source(plan: NetworkEvaluation) -> list[Table]:
    """Money and tonnes by source, beside today's. What no calendar changes has its own row."""
    if plan.cost is None or plan.emissions is None:
        return []
    costs, tonnes = [_sources(plan.cost)], [_sources(plan.emissions, plan.making_emissions)]
    today = plan.today
    if today and today.cost and today.emissions:
        costs.append(_sources(today.cost))
        tonnes.append(_sources(today.emissions, today.making_emissions))
    tables = [_side_by_side(f"Cost, {plan.currency}".removesuffix(", "), "cost", *costs)]
    if plan.emissions.total:
        tables.append(_side_by_side("Emissions, t CO2", "emissions", *tonnes))
    return tables


def _sources(book: Cost | Emissions, making: float = 0.0) -> dict[str, float]:
    """The two parties' amounts together."""
    sources = {_MAKING: making}
    for name, value in book.components.items():
        label = source_label(name.removeprefix("vendor_").removeprefix("buyer_"))
        if making and name == "vendor_production":
            label, value = "Making what is wasted", value - making
        sources[label] = sources.get(label, 0.0) + value
    return {label: v for label, v in sources.items() if abs(v) > 1e-9 * abs(book.total)}


def _side_by_side(
    heading: str, sheet: str, own: Mapping[str, float], today: Mapping[str, float] | None = None
) -> Table:
    labels = list({**own, **(today or {})})
    show = partial(amount, like=sum(own.values()))

    def values(book: Mapping[str, float]) -> list[float]:
        return [*(book.get(label, 0.0) for label in labels), sum(book.values())]

    columns = [
        Column(f"{heading} per year", [*labels, "Total"]),
        Column("Calendar", values(own), show=show),
    ]
    if today:
        saved = [old - new for old, new in zip(values(today), values(own), strict=True)]
        columns += [Column("Today", values(today), show=show), Column("Saving", saved, show=show)]
    return Table(columns, sheet=sheet, total=True)


def carbon(plan: NetworkEvaluation) -> list[Block]:
    """The trade in permits, and what each cap costs. The tax is a row of the cost."""
    blocks: list[Block] = []
    if plan.carbon_cap is not None:
        words = f"The chain's cap is {figure(plan.carbon_cap)} t a year"
        for verb, tonnes in (("buys", plan.permits.bought), ("sells", plan.permits.sold)):
            words += f", and the calendar {verb} permits for {figure(tonnes)} t" * (tonnes > 1e-6)
        blocks.append(f"{words}.")
    if not isinstance(plan, NetworkPlan):
        return blocks
    costs = dict(plan.limit_costs)
    if len(costs) > 1 and plan.policy_cost is not None:
        costs["The whole set of caps"] = plan.policy_cost
    for key, cost in costs.items():
        worth = money(abs(cost), plan.currency, plan.cost.total)
        verb = "earns" if cost < -1e-9 * abs(plan.cost.total) else "costs"
        blocks.append(f"{key} {verb} {worth} a year, against the best calendar found without it.")
    return blocks
