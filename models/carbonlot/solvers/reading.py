"""From the values in a model to a `Plan`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from carbonlot.errors import InputError, SolverError
from carbonlot.figures import amount, listed
from carbonlot.model import cautions
from carbonlot.model.ledger import Activities, Books, printed_emission_terms
from carbonlot.model.limits import TIGHT, cap_usage, limit_usage, permit_cost, permits_traded
from carbonlot.model.policies import limits_in_force
from carbonlot.model.program import LINKS, STRUCTURE, check_intact, formulation_of, parameters_of
from carbonlot.plan import ByParty, Cost, Emissions, Permits, Plan
from carbonlot.solvers.feasibility import settle_permits
from carbonlot.solvers.nlp import Nlp, objective_of
from carbonlot.solvers.prices import shadow_prices
from carbonlot.solvers.problem import added_variables
from carbonlot.solvers.tape import Tape

_TOTALS = ("Q", "R", "I_v", "I_b", "L_v", "L_b", "E_v", "E_b", "emissions", "TC_v", "TC_b", "TC_E")


def read_plan(model: pyo.ConcreteModel, results: Any = None) -> Plan:
    """The plan in a model from `build_model` that any Pyomo solver has solved.

    Raises `SolverError` unless the values are feasible and a local optimum, and `results`, if
    given, report success.
    """
    if not hasattr(model, "scenario"):
        raise InputError("read_plan takes a model that build_model made")
    if results is not None and not pyo.check_optimal_termination(results):
        raise SolverError(f"the solver stopped with {results.solver.termination_condition}")
    if model.T.stale and not model.T.fixed:
        raise SolverError("the model holds no solution; solve it first, and check the results")
    check_intact(model)
    nlp = Nlp.of(model)
    settle_permits(model, nlp)
    scales, (lower, upper) = nlp.scales(), nlp.variable_bounds()
    excess, room = nlp.excess(scales), TIGHT * scales.variables
    whole = nlp.point()[nlp.discrete]
    if excess.max() > TIGHT:
        fault = f"break {nlp.rows[excess.argmax()].name}"
    elif ((nlp.point() < lower - room) | (nlp.point() > upper + room)).any():
        fault = "lie outside the variables' bounds"
    elif (abs(whole - whole.round()) > 1e-4).any():
        fault = "leave an integer variable at a fraction"
    elif not shadow_prices(nlp).at_an_optimum:
        fault = "are not an optimum"
    else:
        name = None if results is None else results.solver.name  # executables often give none
        return optimal_plan(model, "user", name if isinstance(name, str) else None)
    raise SolverError(f"the model's values {fault}; solve it again, and check the results")


def optimal_plan(m: pyo.ConcreteModel, method: str, solver: str | None) -> Plan:
    """`describe`, with shadow prices and a word on every edge that the plan sits on."""
    plan = describe(m, "optimal")
    prices = shadow_prices(Nlp.of(m))
    cycle = formulation_of(m)(parameters_of(m), plan.n, plan.T)
    binding = [name for name in prices.binding if name not in LINKS]
    warnings = plan.warnings + [r.message for r in cautions.AT_AN_EDGE if r.applies(cycle)]
    if (objective := objective_of(m)) is not m.TC_E:
        warnings.append(
            f"the plan optimises {objective.name} ({amount(pyo.value(objective))}), but its cost "
            "is that of TC_E; to add a cost, write m.TC_E.expr += ..."
        )
    return replace(
        plan,
        method=method,
        solver=solver,
        shadow_prices={k: price for k, price in prices.by_row.items() if k not in STRUCTURE},
        binding=binding + ["max_deliveries"] * (plan.n == m.scenario.max_deliveries),
        warnings=warnings,
    )


def describe(m: pyo.ConcreteModel, status: str) -> Plan:
    """The plan that the model's variables hold, whether or not it is the best."""
    v = _values({name: m.component(name) for name in (*_TOTALS, "permit_cost")})
    permits = v["permit_cost"]

    costs = _itemised(m.cost_term, v["TC_v"], v["TC_b"], v["TC_E"] - permits)
    if m.scenario.permit_buy_price is not None or m.scenario.permit_sell_price is not None:
        costs["permits"] = permits
    emitted = _itemised(m.emission_term, v["E_v"], v["E_b"], v["emissions"])
    plan = Plan(
        status=status,
        formulation=m.scenario.formulation,
        method=None,
        solver=None,
        n=round(m.n.value),
        T=float(m.T.value),
        T_v1=float(m.T_v1.value),
        T_v2=float(m.T_v2.value),
        Q=v["Q"],
        R=v["R"],
        cost=Cost(v["TC_E"], v["TC_v"], v["TC_b"], permits, costs.get("other", 0.0), costs),
        emissions=Emissions(v["emissions"], v["E_v"], v["E_b"], emitted),
        stock=ByParty(v["I_v"], v["I_b"]),
        loss=ByParty(*(v[k] if m.theta.value > 0 else 0.0 for k in ("L_v", "L_b"))),
        permits=Permits(float(m.permits_bought.value), float(m.permits_sold.value)),
        variables={x.name: float(x.value) for x in added_variables(m) if x.value is not None},
        warnings=list(m.scenario.warnings),
        scenario=m.scenario,
    )
    return _cross_checked(plan, m)


def _values(expressions: Any) -> dict[str, float]:
    numbers = Tape(list(expressions.values())).evaluate()
    return {name: float(number) for name, number in zip(expressions, numbers, strict=True)}


def _itemised(terms: Any, vendor: float, buyer: float, total: float) -> dict[str, float]:
    """The named terms, and whatever the user added to the sums that hold them."""
    items = _values(terms)
    noise = 1e-10 * sum(map(abs, items.values()))
    added = {
        f"{party}_other": part - sum(x for name, x in items.items() if name.startswith(party))
        for party, part in (("vendor", vendor), ("buyer", buyer))
    } | {"other": total - vendor - buyer}
    return items | {name: value for name, value in added.items() if abs(value) > noise}


def _cross_checked(plan: Plan, m: pyo.ConcreteModel) -> Plan:
    """Add what the plan costs without the printed rates and without the approximation.

    Each is worked out as a change in the built-in ledger, so that users' own terms stay in.
    """
    p, n, T = parameters_of(m), plan.n, plan.T
    consistent = cautions.with_consistent_units(p)
    cycle = formulation_of(m)(p, n, T)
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
    E_v, E_b = (
        plan.emissions.vendor + real.E_v - books.E_v,
        plan.emissions.buyer + real.E_b - books.E_b,
    )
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
    if broken := [k for k in limits_in_force(m) if usage[k] > getattr(p, k) * (1 + 100 * TIGHT)]:
        findings.append(f"breaks {listed(broken)}")
    if findings:
        warnings.append(f"run exactly, this plan {', and '.join(findings)}; {cautions.USE_EXACT}")
    return replace(plan, exact_cost=exact, warnings=warnings)
