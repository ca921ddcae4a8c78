"""Plans and tables as plain text."""

import textwrap
from collections.abc import Iterable, Sequence
from statistics import median
from typing import TYPE_CHECKING, Any

from carbonlot.formatting import amount, figure
from carbonlot.plan import Cost, Emissions, Evaluation, Plan
from carbonlot.report import breakdown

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


def plan_text(plan: Plan) -> str:
    """The decision first, then where the money and the carbon go."""
    parts = [plan.decision]
    if isinstance(plan, Evaluation):
        parts.append(_against_the_best(plan))
    books = _book_rows("Cost per year", plan.cost)
    if breakdown.emits(plan):
        books += [("", "", "", ""), *_book_rows("Emissions, t CO2 per year", plan.emissions)]
    parts += [aligned(books), aligned(breakdown.facts(plan), left=(0, 1))]
    if limits := breakdown.limits(plan):
        cells = [
            (name, "binds" if binds else "slack", f"{figure(price)} a year per extra {unit}")
            for name, binds, price, unit in limits
        ]
        parts.append(aligned([("Cap or limit", "", "Shadow price"), *cells], left=(0, 1, 2)))
    about = [plan.scenario.name, f"{plan.formulation} formulation"]
    if plan.solver:
        about.append(f"{plan.method} with {plan.solver}")
    notes = [wrapped(f"Note: {note}") for note in plan.notes]
    return "\n\n".join([*parts, "\n".join(["; ".join(filter(None, about)), *notes])])


def _book_rows(title: str, book: Cost | Emissions) -> list[tuple[str, ...]]:
    return [
        (title, "vendor", "buyer", "total"),
        *(
            (f"  {source}", *("" if x is None else amount(x, book.total) for x in figures))
            for source, *figures in breakdown.by_source(book)
        ),
    ]


def _against_the_best(plan: Evaluation) -> str:
    costs = f"This plan costs {amount(plan.cost.total)} a year."
    if plan.violated:
        costs += f" It breaks {', '.join(plan.violated)}."
    if plan.best is None or plan.saving is None:
        return f"{costs} No plan meets every cap and limit."
    verb = "would cost an extra" if plan.saving < 0 and plan.violated else "would save"
    share = f" ({abs(plan.saving / plan.cost.total):.1%})" if plan.cost.total else ""
    difference = amount(abs(plan.saving), plan.cost.total)
    return wrapped(f"{costs} The best plan {verb} {difference} a year{share}:") + (
        f"\n{plan.best.decision}"
    )


def table_text(frame: "pd.DataFrame", headings: dict[str, str] | None = None) -> str:
    """The columns in `headings` that the table has and that say something, under new names.

    A line break in a heading puts its unit on a second line.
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
        if any(cells) and not (name == "status" and set(cells) == {"optimal"}):
            left += [len(columns)] * (column.dtype.kind not in "iuf")
            columns.append([*heading.partition("\n")[::2], *cells])
    return aligned([row for row in zip(*columns, strict=True) if any(row)], left)


def _cells(name: str, values: list[Any]) -> list[str]:
    """Sums of money and tonnes share their decimals down a column, so that the digits line up."""
    like = median([abs(v) for v in values if isinstance(v, float) and v] or [0.0])

    def cell(value: Any) -> str:
        if not isinstance(value, float):
            return "" if value is None else str(value)
        if name.startswith("T"):
            return f"{value:#.4g}"
        if name.startswith("Po") or name == "cost_change_percent":
            return f"{value:z.3f}"
        if name == "day":
            return f"{value:,.2f}" if like >= 0.1 else figure(value)
        if name in ("Q", "R", "units"):
            return f"{value:,.0f}" if like >= 1000 else amount(value, like)
        if (
            ("cost" in name and name != "cost_per_tonne")
            or "emissions" in name
            or name == "carbon_cap"
        ):
            return amount(value, like)
        return figure(value, 5)

    return list(map(cell, values))
