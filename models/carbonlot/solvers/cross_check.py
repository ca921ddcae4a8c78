"""What a plan costs without the paper's printed rates, and without its approximation."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from carbonlot.formatting import amount, listed
from carbonlot.model import cautions
from carbonlot.model.formulations import Cycle
from carbonlot.model.ledger import Activities, Books, printed_emission_terms
from carbonlot.model.limits import cap_usage, limit_usage, permit_cost, permits_traded
from carbonlot.model.policies import limits_in_force
from carbonlot.plan import Plan


def cross_checked(plan: Plan, m: pyo.ConcreteModel, cycle: Cycle) -> Plan:
    """Each cost is worked out as a change in the built-in ledger, so users' own terms stay in."""
    p, n, T = cycle.p, plan.n, plan.T
    consistent = cautions.with_consistent_units(p)
    activities = Activities.of(cycle)
    books = Books(consistent, activities)
    stated = float(plan.cost.total + books.cost - Books(p, activities).cost)
    warnings = list(plan.warnings)
    if p.as_printed:
        note = (
            "as_printed is on: the rates are the paper's, whose Eq. 12 charges the load's fuel "
            f"1,000 times over. With consistent units (--set as_printed=false) this plan costs "
            f"{amount(stated)}."
        )
        printed = sum(printed_emission_terms(plan.emissions.components, n, T).values())
        plan = replace(
            plan, unit_consistent_cost=stated, emissions_as_printed=printed, notes=[note]
        )
    if not cycle.APPROXIMATE:
        return plan
    if cautions.NEGATIVE_STOCK.applies(cycle):
        warnings.append(cautions.NEGATIVE_STOCK.message)
    if not cautions.can_be_run(p, n, T):
        return replace(plan, warnings=[*warnings, cautions.CANNOT_RUN])

    run, real = cautions.run_exactly(consistent, n, T)
    E_v = plan.emissions.vendor + real.E_v - books.E_v
    E_b = plan.emissions.buyer + real.E_b - books.E_b
    may_trade = not m.permits_bought.fixed, not m.permits_sold.fixed
    traded = permits_traded(E_v + E_b, np.nan_to_num(p.carbon_cap), *may_trade)
    permits = permit_cost(m.permit_buy_price.value, m.permit_sell_price.value, *traded)
    exact = float(stated + real.cost - books.cost + permits - plan.cost.permits)
    findings = []
    if cautions.misstates(stated, exact):
        units = " with consistent units" * bool(p.as_printed)
        gap = f"{abs(exact - stated) / abs(stated):.1%} {'more' if exact > stated else 'less'}"
        findings.append(f"costs {amount(exact)}{units}, {gap} than the approximation says")
    usage = cap_usage(E_v, E_b, *traded) | limit_usage(p, T, run.Q)
    if broken := [k for k in limits_in_force(m) if cautions.overruns(usage[k], getattr(p, k))]:
        findings.append(f"breaks {listed(broken)}")
    if findings:
        warnings.append(f"run exactly, this plan {', and '.join(findings)}; {cautions.USE_EXACT}")
    return replace(plan, exact_cost=exact, warnings=warnings)
