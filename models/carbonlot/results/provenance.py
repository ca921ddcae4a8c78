"""What computed a plan, as the page and the workbook record it."""

from carbonlot import __version__
from carbonlot.plan import Plan


def provenance(plan: Plan) -> list[tuple[str, str]]:
    """Labels and words. A plan that was given, not solved for, has no method and no solver."""
    rates = ", with the paper's printed rates (as_printed)" if plan.scenario.as_printed else ""
    lines = {
        "Formulation": plan.formulation + rates,
        "Method": plan.method,
        "Solver": plan.solver,
        "Version": f"carbonlot {__version__}",
    }
    return [(label, words) for label, words in lines.items() if words]
