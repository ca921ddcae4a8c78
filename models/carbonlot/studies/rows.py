"""Plans as the rows of a study's table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from carbonlot.errors import CarbonlotError, SolverError
from carbonlot.findings import Finding, tally
from carbonlot.formatting import SEPARATOR
from carbonlot.plan import BuyerPlan, Evaluation, Plan
from carbonlot.scenario import Scenario

Cells = dict[str, str | float | None]

_WHOLE = ("n", "n_blind", "rank")
_TEXT = ("decision", "varied", "status", "message", "breaks", "blind_breaks", "kept_breaks")


@dataclass
class StudyRow:
    cells: Cells
    warnings: list[str] = field(default_factory=list)
    buyers: Sequence[BuyerPlan] = ()

    def plus(self, cells: Cells) -> "StudyRow":
        return StudyRow(self.cells | cells, list(self.warnings), self.buyers)

    def number(self, column: str) -> float | None:
        value = self.cells.get(column)
        return None if isinstance(value, str) else value


class Records(tuple[object, ...]):
    """A list for a table's `attrs`, which pandas would otherwise copy whole at every step."""

    def __deepcopy__(self, memo: object) -> Self:
        return self


def plan_columns(scenario: Scenario) -> list[str]:
    """The columns that `plan_row` fills for this scenario, warnings apart."""
    columns = ["n", "T", "Q", "R", "cost", "vendor_cost", "buyer_cost", "emissions"]
    if scenario.as_printed:
        columns += ["emissions_as_printed", "unit_consistent_cost"]
    if scenario.formulation == "misra":
        columns.append("exact_cost")
    return columns


def plan_row(plan: Plan) -> StudyRow:
    """Warnings about the inputs would be the same in every row, so they are left out."""
    cells: Cells = {
        "status": plan.status,
        "n": plan.n,
        "T_v1": plan.T_v1,
        "T_v2": plan.T_v2,
        "T": plan.T,
        "Q": plan.Q,
        "R": plan.R,
        "cost": plan.cost.total,
        "vendor_cost": plan.cost.vendor,
        "buyer_cost": plan.cost.buyer,
        "emissions": plan.emissions.total,
        "exact_cost": plan.exact_cost,
        "unit_consistent_cost": plan.unit_consistent_cost,
        "emissions_as_printed": plan.emissions_as_printed,
    }
    of_inputs = plan.scenario.warnings if plan.warnings else ()
    return StudyRow(cells, [w for w in plan.warnings if w not in of_inputs], plan.buyers)


def error_row(error: CarbonlotError) -> StudyRow:
    """A row with no plan."""
    return StudyRow({"status": error.status, "message": str(error)})


def raise_if_solver_never_worked(rows: Sequence[StudyRow]) -> None:
    """One failure is a row's status. Nothing but failures is the solver's, and an error."""
    failures = [row.cells["message"] for row in rows if row.cells["status"] == "failed"]
    if failures and not any(row.cells["status"] == "optimal" for row in rows):
        raise SolverError(failures[0])


def table(scenario: Scenario, rows: Iterable[StudyRow], columns: Sequence[str]) -> pd.DataFrame:
    """These columns and then `warnings`. Each has one type whatever the rows hold.

    A missing number is NaN, and missing text is empty.
    """
    rows = list(rows)

    def column(name: str) -> object:
        values = [row.cells.get(name) for row in rows]
        if name in _TEXT:
            return [str(text or "") for text in values]
        return pd.Series(values, dtype="Int64") if name in _WHOLE else np.array(values, dtype=float)

    warnings = [SEPARATOR.join(row.warnings) for row in rows]
    frame = pd.DataFrame({name: column(name) for name in columns} | {"warnings": warnings})
    found = ((at, w) for at, row in enumerate(rows) for w in row.warnings if isinstance(w, Finding))
    buyers = ({"row": at} | vars(buyer) for at, row in enumerate(rows) for buyer in row.buyers)
    frame.attrs.update(
        currency=scenario.currency, buyers=Records(buyers), _findings=Records(tally(found))
    )
    return frame


def plan_table(plan: Plan) -> pd.DataFrame:
    """One plan as one row, with all of its warnings."""
    row = StudyRow(plan_row(plan).cells, plan.warnings, plan.buyers)
    row = row.plus(
        {"oldest_days": plan.oldest_days, "lower_bound": plan.lower_bound, "gap": plan.gap}
    )
    columns = ["status", *plan_columns(plan.scenario), "T_v1", "T_v2"]
    if isinstance(plan, Evaluation):
        row = row.plus({"saving": plan.saving, "breaks": ", ".join(plan.violated)})
        columns += ["saving", "breaks"]
    return table(plan.scenario, [row], [*columns, "oldest_days", "lower_bound", "gap"])
