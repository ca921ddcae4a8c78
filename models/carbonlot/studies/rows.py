"""Plans as the rows of a study's table, and each buyer's part of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from carbonlot.errors import CarbonlotError, SolverError
from carbonlot.files.paper_style import label_columns
from carbonlot.files.write import records
from carbonlot.findings import Finding, tally
from carbonlot.formatting import SEPARATOR
from carbonlot.plan import Evaluation, Plan
from carbonlot.plan.fields import BuyerPlan
from carbonlot.scenario import Scenario

Cells = dict[str, str | float | None]

# The columns that are net of revenue. Where there is any, each gets a twin that says "profit".
NET_OF_REVENUE = (
    *("cost", "vendor_cost", "buyer_cost", "exact_cost", "unit_consistent_cost"),
    *("cost_blind", "cost_kept", "cost_change_percent"),
)
_OWN = {"name": "buyer", "cost": "buyer_cost", "emissions": "buyer_emissions"}  # in a buyer's row
_WHOLE = ("n", "n_blind", "rank")
_TEXT = ("decision", "varied", "status", "message", "breaks", "blind_breaks", "kept_breaks")
_FIELDS = (  # those of a plan that a row takes as they are
    *("status", "n", "T_v1", "T_v2", "T", "Q", "R", "oldest_days", "lower_bound", "gap"),
    *("exact_cost", "unit_consistent_cost", "emissions_as_printed"),
)


@dataclass
class StudyRow:
    cells: Cells
    warnings: list[str] = field(default_factory=list)
    buyers: Sequence[BuyerPlan] = ()
    variables: Mapping[str, float] = field(default_factory=dict)  # the decisions that were added

    def plus(self, cells: Cells, warnings: Iterable[str] = ()) -> "StudyRow":
        return replace(self, cells=self.cells | cells, warnings=[*warnings, *self.warnings])

    def number(self, column: str) -> float | None:
        value = self.cells.get(column)
        return None if isinstance(value, str) else value


class Records(tuple[object, ...]):
    """A list for a table's `attrs`, which pandas would otherwise copy whole at every step."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


def plan_columns(scenario: Scenario) -> list[str]:
    """The columns that every study has for this scenario, warnings apart."""
    columns = ["n", "T", "Q", "R", "cost", "vendor_cost", "buyer_cost", "emissions"]
    if scenario.as_printed:
        columns += ["emissions_as_printed", "unit_consistent_cost"]
    if scenario.formulation == "misra":
        columns.append("exact_cost")
    return columns


def plan_row(plan: Plan) -> StudyRow:
    """Warnings about the inputs would be the same in every row, so they are left out."""
    cost = plan.cost
    cells: Cells = {name: getattr(plan, name) for name in _FIELDS}
    cells |= {"cost": cost.total, "vendor_cost": cost.vendor, "buyer_cost": cost.buyer}
    cells |= {"emissions": plan.emissions.total, "profit": plan.profit}
    of_inputs = plan.scenario.warnings if plan.warnings else ()
    warnings = [warning for warning in plan.warnings if warning not in of_inputs]
    return StudyRow(cells, warnings, plan.buyers, plan.variables)


def error_row(error: CarbonlotError) -> StudyRow:
    """A row with no plan."""
    return StudyRow({"status": error.status, "message": str(error)})


def raise_if_solver_never_worked(rows: Sequence[StudyRow]) -> None:
    """One failure is a row's status. Nothing but failures is the solver's, and an error."""
    failures = [row.cells["message"] for row in rows if row.cells["status"] == "failed"]
    if failures and not any(row.cells["status"] == "optimal" for row in rows):
        raise SolverError(failures[0])


def table(scenario: Scenario, rows: Iterable[StudyRow], columns: Sequence[str]) -> pd.DataFrame:
    """These columns and `warnings`, then any profits, then the decisions that `customize` added.

    Each column has one type whatever the rows hold: a missing number is NaN, and missing text is
    empty. `attrs["variables"]` lists the added decisions' columns.
    """
    rows = list(rows)

    def column(name: str) -> object:
        values = [row.cells.get(name) for row in rows]
        if name in _TEXT:
            return [str(text or "") for text in values]
        return pd.Series(values, dtype="Int64") if name in _WHOLE else np.array(values, dtype=float)

    data = {name: column(name) for name in columns}
    data["warnings"] = [SEPARATOR.join(row.warnings) for row in rows]
    if any(row.cells.get("profit") is not None for row in rows):
        for name in (name for name in NET_OF_REVENUE if name in columns):
            data[name.replace("cost", "profit")] = 0 - np.asarray(data[name])
    taken = list(columns)
    if len(scenario.buyers) > 1:  # a file then has a row for each buyer, with columns of its own
        taken += ["buyer", "buyers", "buyer_emissions", *(own.name for own in fields(BuyerPlan))]
    added = {
        column_for(name, taken): np.array([row.variables.get(name) for row in rows], dtype=float)
        for name in dict.fromkeys(name for row in rows for name in row.variables)
    }

    frame = pd.DataFrame(data | added)
    found = ((at, w) for at, row in enumerate(rows) for w in row.warnings if isinstance(w, Finding))
    buyers = ({"row": at} | vars(buyer) for at, row in enumerate(rows) for buyer in row.buyers)
    frame.attrs.update(currency=scenario.currency, variables=list(added))
    frame.attrs.update(buyers=Records(buyers), _findings=Records(tally(found)))
    return frame


def column_for(name: str, taken: Sequence[str]) -> str:
    """A user's component goes by its own name, or by `m.name` where that would be a result's."""
    profits = [column.replace("cost", "profit") for column in NET_OF_REVENUE]
    return f"m.{name}" if name in (*taken, *profits, *_TEXT, *_WHOLE, "warnings") else name


def plan_table(plan: Plan) -> pd.DataFrame:
    """One plan as one row, with all of its warnings."""
    row = replace(plan_row(plan), warnings=plan.warnings)
    columns = ["status", *plan_columns(plan.scenario), "T_v1", "T_v2"]
    if isinstance(plan, Evaluation):
        row = row.plus({"saving": plan.saving, "breaks": ", ".join(plan.violated)})
        columns += ["saving", "breaks"]
    return table(plan.scenario, [row], [*columns, "oldest_days", "lower_bound", "gap"])


def buyer_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The buyers of each plan in a study's table. Empty if there is only one buyer.

    Each record has its plan's `row`, and the fields of a `BuyerPlan`.
    """
    found = list(table.attrs.get("buyers", ()))
    return found if len({record["name"] for record in found}) > 1 else []


def with_buyer_rows(table: pd.DataFrame) -> pd.DataFrame:
    """A plan's own row has no `buyer`. A buyer's row has no `cost`, so that column still adds up.

    The columns that say which plan a row belongs to are filled in for its buyers too.
    """
    own = pd.DataFrame(buyer_records(table))
    if own.empty:
        return table
    plans = pd.DataFrame(table)  # without its attrs, which pandas would copy at each step
    own = own.set_index("row").rename(columns=_OWN).astype({"n": "Int64", "trucks": "Int64"})
    own = own.join(plans[label_columns(table)], how="inner")
    if "profit" in plans:
        own["buyer_profit"] = -own["buyer_cost"]
    both = pd.concat([plans, own]).sort_index(kind="stable").reset_index(drop=True)
    both.insert(list(both.columns).index("n"), "buyer", both.pop("buyer"))
    both.attrs = table.attrs | {"buyers": ()}
    return both


def nested_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows for JSON. Each lists any buyers, and the separate plan's also says who gains."""
    buyers = buyer_records(table)
    rows: list[dict[str, Any]] = [row | {"buyers": []} if buyers else row for row in records(table)]
    for own in map(dict, buyers):
        rows[own.pop("row")]["buyers"].append(own)
    for row in rows:
        if row.get("decision") == "separate":
            row["gains"] = list(table.attrs["gains"])
    return rows
