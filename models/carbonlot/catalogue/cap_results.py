"""What a user is told of a shared cap, whether the items travel alone or on routes."""

import numpy as np

from carbonlot.catalogue.results import Results
from carbonlot.errors import InfeasibleError, SolverError
from carbonlot.findings import option
from carbonlot.formatting import told_apart
from carbonlot.search.columns import Floats


def mark_rows_left_out(results: Results) -> None:
    left_out = np.flatnonzero(~results.solved).tolist()
    results.remark(left_out, "this row is not counted under the shared cap")


def cap_columns(results: Results, uncapped: Floats) -> dict[str, Floats]:
    """The columns that a cap adds, given each row's tonnes without it."""
    cut = uncapped - results.figures["emissions"]
    return {"uncapped_emissions": uncapped, "emissions_cut": cut}


def summary(
    cap: float, results: Results, free_cost: float, free_tonnes: float, price: float, bound: float
) -> dict[str, float]:
    """The totals with and without the cap, its price, and how far from least the cost may be."""
    solved = results.solved
    cost = float(results.figures["cost"][solved].sum())
    tonnes, bound = results.figures["emissions"][solved], min(bound, cost)
    return {
        "cap": cap,
        "emissions": float(tonnes.sum()),
        "exact_emissions": float((tonnes + results.understated[solved]).sum()),
        "cost": cost,
        "uncapped_emissions": free_tonnes,
        "uncapped_cost": free_cost,
        "price": price,
        "lower_bound": bound,
        "gap": (cost - bound) / (abs(cost) or 1),
        "rows_left_out": int((~solved).sum()),
    }


def not_converged() -> SolverError:
    return SolverError(
        "the search for the shared cap's price did not converge; "
        "look for a row whose values are far out of scale"
    )


def out_of_reach(least: float, cap: float, what: str) -> InfeasibleError:
    """`what`, the items or the routes, can emit no fewer tonnes than `least`."""
    tonnes, allowed = told_apart(least, cap)
    return InfeasibleError(
        f"no plans for these {what} together emit under {tonnes} t a year; the shared cap is "
        f"{allowed}. Raise {option('shared_cap')} or lower {option('shared_cut')}",
        least,
        ("shared_cap",),
    )
