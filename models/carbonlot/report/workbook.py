"""A plan as a workbook: the plan, its breakdown, the table by n and the inputs."""

from typing import Any

import pandas as pd

from carbonlot.files.source import StrPath
from carbonlot.files.write import write_workbook
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.plan import Cost, Emissions, Plan
from carbonlot.report.breakdown import by_source, emits, limits
from carbonlot.report.provenance import provenance
from carbonlot.scenario import KEYS, Scenario

_MONEY, _TONNES = "money/year", "t CO2/year"
_UNITS = {"T": "years", "T_v1": "years", "T_v2": "years", "Q": "units", "R": "units"}


def write_plan_workbook(plan: Plan, table: pd.DataFrame, path: StrPath) -> None:
    """`table` is from `enumerate_deliveries`. The sheet "inputs" loads back as the scenario."""
    sheets = {
        "plan": _plan_sheet(plan),
        "breakdown": _breakdown_sheet(plan),
        "by n": table.rename(columns=_with_unit),
        "inputs": _inputs_sheet(plan.scenario),
    }
    write_workbook(sheets, path)


def _plan_sheet(plan: Plan) -> pd.DataFrame:
    """Words have a column of their own, so that `value` holds only numbers."""
    numbers = [
        ("Deliveries per batch, n", plan.n, "deliveries"),
        ("Delivery, Q", plan.Q, "units"),
        ("Batch, R", plan.R, "units"),
        ("Cycle, T", plan.T, "years"),
        ("Cycle", plan.T * DAYS_PER_YEAR, "days"),
        ("Time between deliveries", plan.T / plan.n * DAYS_PER_YEAR, "days"),
        ("Production on", plan.T_v1 * DAYS_PER_YEAR, "days"),
        ("Production off", plan.T_v2 * DAYS_PER_YEAR, "days"),
        ("Cost", plan.cost.total, _MONEY),
        ("Emissions", plan.emissions.total, _TONNES),
        ("Vendor's average stock", plan.stock.vendor, "units"),
        ("Buyer's average stock", plan.stock.buyer, "units"),
        ("Lost to decay", plan.loss.vendor + plan.loss.buyer, "units/year"),
        *[
            ("Permits bought", plan.permits.bought, _TONNES),
            ("Permits sold", plan.permits.sold, _TONNES),
        ]
        * ("permits" in plan.cost.components),
        ("Cost of the carbon policy", plan.policy_cost, _MONEY),
        ("Cost if run exactly", plan.exact_cost, _MONEY),
        ("Cost with consistent units", plan.unit_consistent_cost, _MONEY),
        ("The paper's TE", plan.emissions_as_printed, _TONNES),
        *((name, value, None) for name, value in plan.variables.items()),
    ]
    prices = [
        (
            f"Shadow price of {limit.name}",
            limit.price,
            _MONEY,
            f"binds; saved by one more {limit.unit}" if limit.binds else "does not bind",
        )
        for limit in limits(plan)
    ]
    words = [
        *(("Warning", warning) for warning in plan.warnings),
        *(("Note", note) for note in plan.notes),
        *provenance(plan),
    ]
    rows: list[tuple[Any, ...]] = [
        ("Decision", None, None, plan.decision),
        *((*row, None) for row in numbers if row[1] is not None),
        *prices,
        *((label, None, None, text) for label, text in words),
    ]
    return pd.DataFrame(rows, columns=["quantity", "value", "unit", "note"])


def _breakdown_sheet(plan: Plan) -> pd.DataFrame:
    books: list[tuple[str, str, Cost | Emissions]] = [("Cost", _MONEY, plan.cost)]
    if emits(plan):
        books.append(("Emissions", _TONNES, plan.emissions))
    return pd.DataFrame(
        [(measure, *line, unit) for measure, unit, book in books for line in by_source(book)],
        columns=["measure", "source", "vendor", "buyer", "total", "unit"],
    )


def _with_unit(column: str) -> str:
    unit = _MONEY if "cost" in column else _TONNES if "emissions" in column else _UNITS.get(column)
    return f"{column} ({unit})" if unit else column


def _inputs_sheet(scenario: Scenario) -> pd.DataFrame:
    return pd.DataFrame(
        [(name, getattr(scenario, name), key.unit, key.meaning) for name, key in KEYS.items()],
        columns=["key", "value", "unit", "meaning"],
    )
