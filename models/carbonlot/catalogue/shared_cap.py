"""A catalogue under one carbon cap, and what a user is told of it. See `search/coupled/cap.py`."""

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.catalogue.results import Results
from carbonlot.equations.limits import ROUNDING
from carbonlot.equations.number import Inputs
from carbonlot.errors import InfeasibleError, SolverError
from carbonlot.files.source import Progress
from carbonlot.findings import option
from carbonlot.formatting import told_apart
from carbonlot.search.columns import as_slice, column, some_rows
from carbonlot.search.coupled.answers import Answers
from carbonlot.search.coupled.cap import Capped, tonnes_needed, under_cap
from carbonlot.search.coupled.cap_parts import ItemParts
from carbonlot.search.plans import Plans
from carbonlot.search.rows import groups

_NOT_CONVERGED = (
    "the search for the shared cap's price did not converge; "
    "look for a row whose values are far out of scale"
)


def hold_under(
    cap: float, p: Inputs, planned: Mask, results: Results, progress: Progress | None
) -> dict[str, float]:
    """Change the `planned` rows' plans, each the best by itself, so that together they meet `cap`.

    Returns the `summary`.
    """
    rows, figures = np.flatnonzero(planned), results.figures
    items, tonnes = some_rows(p, as_slice(rows)), figures["emissions"][rows]
    has_lost_cut = np.isnan(column(items.carbon_cap)) & ~np.isnan(column(items.carbon_cut))
    if tonnes.sum() > cap and has_lost_cut.any():
        raise SolverError(_NOT_CONVERGED)
    parts = ItemParts(items, results.plans(rows), figures["cost"][rows], tonnes, progress)
    capped = under_cap(cap, parts, parts.free)
    if capped.bound == np.inf:
        raise (
            SolverError(_NOT_CONVERGED) if parts.has_failed else out_of_reach(capped, cap, "items")
        )
    if capped.answers is not parts.free:
        for at, problems in groups(items, np.ones(len(rows), dtype=bool)):
            plans = Plans(*capped.answers.plans[at, :-1].T)
            results.record_plans(rows[at], problems.formulation, problems.p, plans)
    return summary(cap, results, parts.free, capped)


def cap_columns(results: Results, uncapped: Floats) -> dict[str, Floats]:
    """The columns that a cap adds, given each row's tonnes without it."""
    cut = uncapped - results.figures["emissions"]
    return {"uncapped_emissions": uncapped, "emissions_cut": cut}


def summary(cap: float, results: Results, free: Answers, capped: Capped) -> dict[str, float]:
    """The totals with and without the cap, its price, and how far from least the cost may be.

    Each row that has no plan is told that it is left out.
    """
    solved = results.solved
    results.remark(np.flatnonzero(~solved).tolist(), "this row is not counted under the shared cap")
    cost = float(results.figures["cost"][solved].sum())
    tonnes, bound = results.figures["emissions"][solved], min(capped.bound, cost)
    return {
        "cap": cap,
        "emissions": float(tonnes.sum()),
        "exact_emissions": float((tonnes + results.understated[solved]).sum()),
        "cost": cost,
        "uncapped_emissions": float(free.tonnes.sum()),
        "uncapped_cost": float(free.cost.sum()),
        "price": capped.price,
        "lower_bound": bound,
        "gap": (cost - bound) / (abs(cost) or 1),
        "rows_left_out": int((~solved).sum()),
    }


def out_of_reach(cleanest: Capped, cap: float, what: str) -> InfeasibleError:
    """`what`, the items or the routes, can emit no fewer tonnes than in these plans."""
    least = tonnes_needed(cleanest.answers)
    least += abs(least) * ROUNDING
    tonnes, allowed = told_apart(least, cap)
    return InfeasibleError(
        f"no plans for these {what} together emit under {tonnes} t a year; the shared cap is "
        f"{allowed}. Raise {option('shared_cap')} or lower {option('shared_cut')}",
        least,
        ("shared_cap",),
    )
