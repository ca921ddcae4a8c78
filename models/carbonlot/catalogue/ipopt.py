"""Rows solved one at a time with the Pyomo model and Ipopt. Workers run this module."""

import math
from collections.abc import Iterable, Mapping

from carbonlot.catalogue.results import Figures, RowResult
from carbonlot.errors import InfeasibleError, SolverError
from carbonlot.findings import Finding
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.optimize.solve import best_plan, prepare
from carbonlot.plan import Plan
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
    return RowResult("optimal", "", "ipopt", _as_findings(plan.warnings), _figures(plan))


def _as_findings(warnings: Iterable[str]) -> list[Finding]:
    """A warning with no code of its own is counted by its words."""
    return [each if isinstance(each, Finding) else Finding(each, each) for each in warnings]


def _figures(plan: Plan) -> Figures:
    (buyer,) = plan.buyers
    return Figures(
        n=float(plan.n),
        T=plan.T,
        Q=plan.Q,
        R=plan.R,
        cost=plan.cost.total,
        vendor_cost=plan.cost.vendor,
        buyer_cost=plan.cost.buyer,
        emissions=plan.emissions.total,
        exact_cost=math.nan if plan.exact_cost is None else plan.exact_cost,
        cycle_days=DAYS_PER_YEAR * plan.T,
        interval_days=buyer.interval_days,
        trucks=float(buyer.trucks),
        fill_rate=buyer.fill_rate,
        oldest_days=math.nan if plan.oldest_days is None else plan.oldest_days,
    )
