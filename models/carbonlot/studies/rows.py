"""Plans as the rows of a study's table."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from carbonlot.errors import CarbonlotError, SolverError
from carbonlot.formatting import SEPARATOR
from carbonlot.model.formulations import FORMULATIONS
from carbonlot.plan import Evaluation, Plan
from carbonlot.scenario import Scenario
from carbonlot.scenario.rules import WARNINGS

Cells = dict[str, Any]


def plan_columns(scenario: Scenario) -> list[str]:
    """The columns that `plan_cells` fills for this scenario, warnings apart."""
    return [
        *("n", "T", "Q", "R", "cost", "vendor_cost", "buyer_cost", "emissions"),
        *["emissions_as_printed", "unit_consistent_cost"] * scenario.as_printed,
        *["exact_cost"] * FORMULATIONS[scenario.formulation].APPROXIMATE,
    ]


def plan_cells(plan: Plan) -> Cells:
    """Warnings about the inputs would be the same in every row, so they are left out."""
    of_inputs = {rule.message for rule in WARNINGS}
    return {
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
        "warnings": SEPARATOR.join(w for w in plan.warnings if w not in of_inputs),
    }


def error_cells(error: CarbonlotError) -> Cells:
    """A row with no plan."""
    return {"status": error.status, "message": str(error)}


def raise_if_solver_never_worked(rows: Sequence[Cells]) -> None:
    """One failure is a row's status. Nothing but failures is the solver's, and an error."""
    failures = [row["message"] for row in rows if row["status"] == "failed"]
    if failures and not any(row["status"] == "optimal" for row in rows):
        raise SolverError(failures[0])


def table(rows: Iterable[Cells], columns: Sequence[str]) -> pd.DataFrame:
    """Each column has one type whatever the rows hold. A missing number is NaN; text is empty."""
    frame = pd.DataFrame(list(rows), columns=list(columns))
    for name in columns:
        if name in ("n", "n_blind", "rank"):
            frame[name] = frame[name].astype("Int64")
        elif name in ("decision", "varied", "status", "message", "warnings") or "breaks" in name:
            frame[name] = ["" if pd.isna(text) else text for text in frame[name]]
        else:
            frame[name] = frame[name].astype(float)
    return frame


def plan_table(plan: Plan) -> pd.DataFrame:
    """One plan as one row, with all of its warnings."""
    cells = plan_cells(plan) | {"warnings": SEPARATOR.join(plan.warnings)}
    columns = ["status", *plan_columns(plan.scenario), "T_v1", "T_v2"]
    if isinstance(plan, Evaluation):
        cells |= {"saving": plan.saving, "breaks": ", ".join(plan.violated)}
        columns += ["saving", "breaks"]
    return table([cells], [*columns, "warnings"])
