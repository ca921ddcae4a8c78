"""A plan as a workbook: the plan, its breakdown, the table by n or by buyer, and the inputs."""

from dataclasses import asdict

import pandas as pd

from carbonlot.files.source import StrPath
from carbonlot.files.write import write_workbook
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.plan import Cost, Emissions, Plan, limits, wording
from carbonlot.plan.breakdown import by_source, emits
from carbonlot.results.provenance import provenance
from carbonlot.scenario import KEYS, Scenario

Line = tuple[str, float | None, str | None, str | None]  # quantity, value, unit and note

_TONNES = "t CO2/year"
_UNITS = {
    **dict.fromkeys(("T", "T_v1", "T_v2"), "years"),
    **dict.fromkeys(("Q", "R", "stock", "backlog"), "units"),
    "lost_sales": "units/year",
}


def write_plan_workbook(plan: Plan, by_n: pd.DataFrame | None, path: StrPath) -> None:
    """The sheet "inputs" loads back as the scenario.

    `by_n` is from `enumerate_deliveries`. Several buyers have no such table, and get a sheet of
    their deliveries instead.
    """
    money = f"{plan.scenario.currency or 'money'}/year"
    sheets = {"plan": _plan_sheet(plan, money), "breakdown": _breakdown_sheet(plan, money)}
    if by_n is not None:
        sheets["by n"] = _with_units(by_n, money)
    if len(plan.buyers) > 1:
        sheets["by buyer"] = _with_units(pd.DataFrame(map(asdict, plan.buyers)), money)
    sheets["inputs"] = _inputs_sheet(plan.scenario)
    if plan.scenario.buyers:
        sheets["buyers"] = _buyers_sheet(plan.scenario)
    write_workbook(sheets, path)


def _plan_sheet(plan: Plan, money: str) -> pd.DataFrame:
    """Words have a column of their own, so that `value` holds only numbers."""
    numbers = [*_decisions(plan), *_results(plan, money)]
    words = [
        *(("Warning", warning) for warning in plan.warnings),
        *(("Note", note) for note in plan.notes),
        *provenance(plan),
    ]
    lines: list[Line] = [("Decision", None, None, plan.decision)]
    lines += [(label, value, unit, None) for label, value, unit in numbers if value is not None]
    if plan.lower_bound is not None:
        lines.append(("Lower bound on cost", plan.lower_bound, money, wording.proof(plan)))
    lines += _limit_lines(plan, money)
    lines += [(label, None, None, text) for label, text in words]
    return pd.DataFrame(lines, columns=["quantity", "value", "unit", "note"])


def _decisions(plan: Plan) -> list[tuple[str, float | None, str | None]]:
    several = len(plan.buyers) > 1
    lines: list[tuple[str, float | None, str | None]] = [
        ("Deliveries per batch, n", plan.n, "deliveries"),
        ("Mean delivery, Q" if several else "Delivery, Q", plan.Q, "units"),
        ("Batch, R", plan.R, "units"),
        ("Cycle, T", plan.T, "years"),
        ("Cycle", plan.T * DAYS_PER_YEAR, "days"),
        ("Production on", plan.T_v1 * DAYS_PER_YEAR, "days"),
        ("Production off", plan.T_v2 * DAYS_PER_YEAR, "days"),
    ]
    if not several:
        lines.append(("Time between deliveries", plan.T / plan.n * DAYS_PER_YEAR, "days"))
        for buyer in plan.buyers:
            lines.append(("Trucks for a delivery", buyer.trucks, "trucks"))
            lines.append(("Fill rate", buyer.fill_rate, "share"))
    return lines + [(name, value, None) for name, value in plan.variables.items()]


def _results(plan: Plan, money: str) -> list[tuple[str, float | None, str | None]]:
    lines: list[tuple[str, float | None, str | None]] = [
        ("Cost", plan.cost.total, money),
        ("Emissions", plan.emissions.total, _TONNES),
        ("Vendor's average stock", plan.stock.vendor, "units"),
        ("Buyer's average stock", plan.stock.buyer, "units"),
        ("Oldest unit sold", plan.oldest_days, "days"),
        ("Lost to decay", plan.loss.vendor + plan.loss.buyer, "units/year"),
        ("Lost to decay, against sales", wording.lost_share(plan), "share"),
    ]
    if any(map(wording.runs_short, plan.buyers)):
        lines.append(("Average backlog", sum(b.backlog for b in plan.buyers), "units"))
        lines.append(("Lost sales", sum(b.lost_sales for b in plan.buyers), "units/year"))
    if "permits" in plan.cost.components:
        lines.append(("Permits bought", plan.permits.bought, _TONNES))
        lines.append(("Permits sold", plan.permits.sold, _TONNES))
    return [
        *lines,
        ("Cost of the carbon policy", plan.policy_cost, money),
        ("Cost if run exactly", plan.exact_cost, money),
        ("Cost with consistent units", plan.unit_consistent_cost, money),
        ("The paper's TE", plan.emissions_as_printed, _TONNES),
    ]


def _limit_lines(plan: Plan, money: str) -> list[Line]:
    lines: list[Line] = []
    for limit in limits.limits_of(plan):
        prices = {f"{name}.{limit.name}": price for name, price in limit.prices_by_buyer.items()}
        if limit.price is not None:
            prices[limit.name] = limit.price
        note = {
            "binds": f"binds; saved by loosening it one {limit.unit}",
            "restricts": limits.why_it_restricts(limit),
            "slack": "does not bind",
        }[limit.state]
        lines += [(f"Shadow price of {name}", price, money, note) for name, price in prices.items()]
        if limit.cost is not None:
            lines.append((f"Cost of {limit.name}", limit.cost, money, "saved by lifting it alone"))
    return lines


def _breakdown_sheet(plan: Plan, money: str) -> pd.DataFrame:
    books: list[tuple[str, str, Cost | Emissions]] = [("Cost", money, plan.cost)]
    if emits(plan):
        books.append(("Emissions", _TONNES, plan.emissions))
    return pd.DataFrame(
        [(measure, *line, unit) for measure, unit, book in books for line in by_source(book)],
        columns=["measure", "source", "vendor", "buyer", "total", "unit"],
    )


def _with_units(table: pd.DataFrame, money: str) -> pd.DataFrame:
    def heading(column: str) -> str:
        if "cost" in column:
            return f"{column} ({money})"
        if "emissions" in column:
            return f"{column} ({_TONNES})"
        return f"{column} ({_UNITS[column]})" if column in _UNITS else column

    return table.rename(columns=heading)


def _inputs_sheet(scenario: Scenario) -> pd.DataFrame:
    """The buyers are a table, so they have a sheet of their own."""
    values = scenario.to_dict()
    if values.pop("buyers"):
        values.pop("demand", None)  # or this sheet alone would load as one large buyer
    return pd.DataFrame(
        [(name, value, KEYS[name].unit, KEYS[name].meaning) for name, value in values.items()],
        columns=["key", "value", "unit", "meaning"],
    )


def _buyers_sheet(scenario: Scenario) -> pd.DataFrame:
    """An empty cell takes the scenario's value, so a limit that a buyer lifts is spelled out."""
    return pd.DataFrame(
        {key: "none" if value is None else value for key, value in buyer.items()}
        for buyer in scenario.buyers
    )
