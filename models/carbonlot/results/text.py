"""Plans and tables as plain text."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import TYPE_CHECKING

from carbonlot.formatting import amount, figure, first_few, money
from carbonlot.plan import Cost, Emissions, Evaluation, Plan, breakdown, limits, wording

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 96


def wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, subsequent_indent=indent, break_on_hyphens=False, break_long_words=False
    )


def aligned(rows: Sequence[Sequence[str]], left: Iterable[int] = (0,)) -> str:
    """Columns side by side, flush right but for those in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if at in left else str.rjust for at in range(len(widths))]
    cells = (zip(pads, row, widths, strict=True) for row in rows)
    return "\n".join("  ".join(pad(c, width) for pad, c, width in row).rstrip() for row in cells)


def decision_text(plan: Plan) -> str:
    """One buyer's first sentence is never broken, so that a script can take the first line."""
    if len(plan.buyers) > 1:
        return wrapped(plan.decision)
    return plan.decision.replace(". ", ".\n", 1)


def plan_text(plan: Plan) -> str:
    """The decision first, then where the money and the carbon go."""
    parts = [f"{decision_text(plan)}\n{wrapped(wording.proof(plan))}".rstrip()]
    if isinstance(plan, Evaluation):
        parts.append(_against_the_best(plan))
    if len(plan.buyers) > 1:
        parts.append(buyers_text(plan))
    parts += [_books(plan), aligned(wording.facts(plan), left=(0, 1))]
    if found := limits.limits_of(plan):
        parts.append(_limits_text(found, plan))
    about = [plan.scenario.name, f"{plan.formulation} formulation"]
    if plan.solver:
        about.append(f"{plan.method} with {plan.solver}")
    notes = [wrapped(f"Note: {note}") for note in plan.notes]
    return "\n\n".join([*parts, "\n".join(["; ".join(filter(None, about)), *notes])])


def buyers_text(plan: Plan) -> str:
    columns = [[column.heading, column.unit, *column.cells] for column in breakdown.by_buyer(plan)]
    table = aligned(list(zip(*columns, strict=True)))
    if len(plan.buyers) <= breakdown.MOST_BUYERS_SHOWN:
        return table
    return (
        f"{table}\nThese are the first {breakdown.MOST_BUYERS_SHOWN} of {len(plan.buyers):,} "
        "buyers; --json has them all."
    )


def _books(plan: Plan) -> str:
    currency = plan.scenario.currency
    buyer = "buyers" if len(plan.buyers) > 1 else "buyer"

    def rows(title: str, book: Cost | Emissions) -> list[tuple[str, ...]]:
        lines = [
            (f"  {source}", *("" if x is None else amount(x, book.total) for x in figures))
            for source, *figures in breakdown.by_source(book)
        ]
        return [(title, "vendor", buyer, "total"), *lines]

    books = rows(f"Cost, {currency} per year" if currency else "Cost per year", plan.cost)
    if breakdown.emits(plan):
        books += [("", "", "", ""), *rows("Emissions, t CO2 per year", plan.emissions)]
    return aligned(books)


def _limits_text(found: list[limits.LimitLine], plan: Plan) -> str:
    rows = [("Cap or limit", "", "Shadow price", "Costs in all")]
    by_buyer = []
    for limit in found:
        price = limits.price_words(limit, plan.scenario.currency)
        if limit.prices_by_buyer:  # too long for a column
            by_buyer.append(wrapped(f"{limit.name}, {price}", "  "))
            price = f"at {len(limit.prices_by_buyer):,} of {len(plan.buyers):,} buyers; see below"
        rows.append((limit.name, limit.state, price, limits.cost_words(limit, plan)))
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return "\n".join([aligned(list(zip(*columns, strict=True)), left=range(4)), *by_buyer])


def _against_the_best(plan: Evaluation) -> str:
    currency = plan.scenario.currency
    costs = f"This plan costs {money(plan.cost.total, currency)} a year."
    if plan.violated:
        costs += f" It breaks {first_few(plan.violated)}."
    if plan.best is None or plan.saving is None:
        return wrapped(f"{costs} No plan meets every cap and limit.")
    difference = money(abs(plan.saving), currency, plan.cost.total)
    if not plan.violated and abs(plan.saving) <= wording.PROVED * abs(plan.cost.total):
        return wrapped(f"{costs} The best plan would save {difference}: this one is as good.")
    verb = "would cost an extra" if plan.saving < 0 else "would save"
    share = f" ({abs(plan.saving / plan.cost.total):.1%})" if plan.cost.total else ""
    verdict = wrapped(f"{costs} The best plan {verb} {difference} a year{share}:")
    return f"{verdict}\n{decision_text(plan.best)}"


def table_text(
    frame: "pd.DataFrame", headings: Mapping[str, str] | None = None, currency: str = ""
) -> str:
    """The columns in `headings` that the table has and that say something, under new names.

    A line break in a heading puts its unit on a second line. `currency` goes before each unit
    that starts with "per", as those of money do.
    """
    if "unit_consistent_cost" in frame:  # beside costs at the printed rates, it would mislead
        frame = frame.drop(columns="exact_cost", errors="ignore")
    columns: list[list[str]] = []
    left: list[int] = []
    for name, heading in (headings or {str(name): str(name) for name in frame}).items():
        if name not in frame:
            continue
        column = frame[name]
        values = [None if gap else v for v, gap in zip(column, column.isna(), strict=True)]
        cells = _cells(name, values)
        if not any(cells) or (name == "status" and set(cells) <= {"optimal", ""}):
            continue
        if column.dtype.kind not in "iuf":
            left.append(len(columns))
        title, _, unit = heading.partition("\n")
        if currency and unit.startswith("per "):
            unit = f"{currency}/{unit.removeprefix('per ')}"
        columns.append([title, unit, *cells])
    return aligned([row for row in zip(*columns, strict=True) if any(row)], left)


def _cells(name: str, values: list[object]) -> list[str]:
    """Sums of money and tonnes share their decimals down a column, so that the digits line up."""
    like = median([abs(v) for v in values if isinstance(v, float) and v] or [0.0])

    def cell(value: object) -> str:
        if not isinstance(value, float):
            if value is not None and name.endswith("breaks"):  # it may name every buyer
                return first_few(str(value).split(", "), 2)
            return "" if value is None else str(value)
        if name.startswith("T"):
            return f"{value:#.4g}"
        if name.startswith("Po") or name == "cost_change_percent":
            return f"{value:z.3f}"
        if name == "fill_rate":
            return f"{value:.1%}"
        if name.endswith("_days"):
            return figure(value, 3)
        if name == "day":
            return f"{value:,.2f}" if like >= 0.1 else figure(value)
        if name in ("Q", "R", "units"):
            return f"{value:,.0f}" if like >= 1000 else amount(value, like)
        if (
            ("cost" in name and name != "cost_per_tonne")
            or "emissions" in name
            or name in ("carbon_cap", "integrated", "separate", "gain")
        ):
            return amount(value, like)
        return figure(value, 5)

    return list(map(cell, values))
