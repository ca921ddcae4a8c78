"""Rows solved one at a time with the Pyomo model and Ipopt. Workers run this module."""

from collections.abc import Mapping

from carbonlot.catalogue.results import RowResult
from carbonlot.errors import InfeasibleError, SolverError
from carbonlot.findings import Finding
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.optimize.solve import best_plan, prepare
from carbonlot.scenario import Scenario
from carbonlot.solvers.routes import Route


def solve_row(values: Mapping[str, object]) -> RowResult:
    scenario, route = Scenario(**values), Route()
    try:
        plan = best_plan(prepare(scenario, route))
    except InfeasibleError as error:
        return RowResult("infeasible", Finding(str(error), "infeasible", error.conflict), "ipopt")
    except SolverError as error:
        return RowResult("failed", f"{error} (those are options of `carbonlot solve`)", "ipopt")
    (buyer,) = plan.buyers
    figures = {
        **{name: getattr(plan, name) for name in ("n", "T", "Q", "R", "exact_cost", "oldest_days")},
        **{name: getattr(buyer, name) for name in ("interval_days", "trucks", "fill_rate")},
        "cost": plan.cost.total,
        "vendor_cost": plan.cost.vendor,
        "buyer_cost": plan.cost.buyer,
        "emissions": plan.emissions.total,
        "cycle_days": DAYS_PER_YEAR * plan.T,
    }
    # A warning with no code of its own is counted by its words.
    warnings = [w if isinstance(w, Finding) else Finding(w, w) for w in plan.warnings]
    return RowResult("optimal", "", "ipopt", warnings, figures)
