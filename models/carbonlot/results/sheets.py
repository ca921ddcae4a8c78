"""A plan for a workbook: its description, with a cell for each number that a sentence rounds."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from carbonlot import __version__
from carbonlot.document import Block, Caution, Column, Facts, Figure, Section, Table
from carbonlot.document.workbook import save_workbook
from carbonlot.files.headings import HEADINGS
from carbonlot.files.source import StrPath
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.plan import Plan, describe, limits
from carbonlot.plan.breakdown import source_tables
from carbonlot.plan.description import TONNES, money_unit
from carbonlot.results.keys import input_tables

_UNITS = {name: heading.unit for name, heading in HEADINGS.items()}
_UNITS |= {"stock": "units", "backlog": "units", "lost_sales": "units/year"}


def save_plan(plan: Plan, by_n: pd.DataFrame | None, path: StrPath, doubts: Sequence[str]) -> None:
    """`by_n` is from `enumerate_deliveries`. The sheet "inputs" loads back as the scenario.

    `doubts` are more warnings, such as those about the inputs.
    """
    decision, _, facts = describe(plan)
    rest: list[Block] = [Caution(words) for words in doubts if words not in plan.warnings]
    rest += [Facts([Figure("Version", text=f"carbonlot {__version__}")]), _breakdown(plan)]
    if by_n is not None:
        rest.append(_sheet("by n", by_n, money_unit(plan)))
    if len(plan.buyers) > 1:
        rest.append(_sheet("by buyer", pd.DataFrame(map(asdict, plan.buyers)), money_unit(plan)))
    rest += input_tables(plan.scenario, defaults=True)
    blocks = [*decision, Facts(_numbers(plan)), *facts, *rest]
    save_workbook([Section("", blocks)], path, first_sheet="plan")


def _numbers(plan: Plan) -> list[Figure]:
    money, (name, sign), several = money_unit(plan), plan.measure, len(plan.buyers) > 1
    found = [
        Figure("Deliveries per batch, n", plan.n, "deliveries"),
        Figure("Mean delivery, Q" if several else "Delivery, Q", plan.Q, "units"),
        Figure("Batch, R", plan.R, "units"),
        Figure("Cycle", plan.T * DAYS_PER_YEAR, "days"),
    ]
    if not several:  # otherwise they have a sheet
        found.append(Figure("Time between deliveries", plan.buyers[0].interval_days, "days"))
        found.append(Figure("Trucks for a delivery", plan.buyers[0].trucks, "trucks"))
        found.append(Figure("Fill rate", plan.buyers[0].fill_rate, "share"))
    found.append(Figure(name, sign * plan.cost.total, money))
    if plan.lower_bound is not None:
        bound = "Lower bound on cost" if sign > 0 else "Upper bound on profit"
        found.append(Figure(bound, sign * plan.lower_bound, money))
    found.append(Figure("Emissions", plan.emissions.total, TONNES))
    found.append(Figure("Lost to decay, against sales", plan.lost_share, "share"))
    for limit, _, prices, cost in limits.effects(plan):
        one_more, lifted = f"saved by loosening it one {limit.unit}", "saved by lifting it alone"
        for buyer, price in prices.items():
            key = f"{buyer}.{limit.key}" if buyer else limit.key
            found.append(Figure(f"Shadow price of {key}", price, money, note=one_more))
        if cost is not None:
            found.append(Figure(f"Cost of {limit.key}", cost, money, note=lifted))
    return found


def _breakdown(plan: Plan) -> Table:
    """The tables by source, one under the other."""
    measures = [(plan.measure.name, money_unit(plan)), ("Emissions", TONNES)]
    rows = [
        (measure, *row, unit)
        for (measure, unit), table in zip(measures, source_tables(plan), strict=False)
        for row in zip(*(column.values for column in table.columns), strict=True)
    ]
    headers = ["measure", "source", "vendor", "buyer", "total", "unit"]
    return _sheet("breakdown", pd.DataFrame(rows, columns=headers))


def _sheet(name: str, frame: pd.DataFrame, money: str = "") -> Table:
    """With a unit of `money`, each header gets its column's unit."""

    def unit(header: str) -> str:
        if "cost" in header or "profit" in header:
            return money
        return TONNES if "emissions" in header else _UNITS.get(header, "")

    return Table([Column(h, frame[h], unit(h) if money else "") for h in frame.columns], sheet=name)
