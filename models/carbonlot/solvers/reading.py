"""From the values in a model to a `Plan`."""

from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from carbonlot.errors import InputError, SolverError
from carbonlot.formatting import amount
from carbonlot.model.cautions import AT_AN_EDGE
from carbonlot.model.limits import TIGHT
from carbonlot.model.program import LINKS, STRUCTURE, check_intact, formulation_of, parameters_of
from carbonlot.plan import ByParty, Cost, Emissions, Permits, Plan
from carbonlot.solvers.cross_check import cross_checked
from carbonlot.solvers.feasibility import settle_permits
from carbonlot.solvers.nlp import Nlp, objective_of
from carbonlot.solvers.prices import shadow_prices
from carbonlot.solvers.problem import added_variables
from carbonlot.solvers.tape import Tape

_TOTALS = (
    *("Q", "R", "I_v", "I_b", "L_v", "L_b", "E_v", "E_b", "emissions"),
    *("TC_v", "TC_b", "TC_E", "permit_cost"),
)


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
    """The optimum that the model holds, with its shadow prices."""
    plan = Reader(m).plan("optimal")
    prices = shadow_prices(Nlp.of(m))
    binding = [name for name in prices.binding if name not in LINKS]
    if (objective := objective_of(m)) is not m.TC_E:
        plan.warnings.append(
            f"the plan optimises {objective.name} ({amount(pyo.value(objective))}), but its cost "
            "is that of TC_E; to add a cost, write m.TC_E.expr += ..."
        )
    return replace(
        plan,
        method=method,
        solver=solver,
        shadow_prices={k: price for k, price in prices.by_row.items() if k not in STRUCTURE},
        binding=binding + ["max_deliveries"] * (plan.n == m.scenario.max_deliveries),
    )


class Reader:
    """Reads plan after plan from one model, for as long as only its values change."""

    def __init__(self, m: pyo.ConcreteModel) -> None:
        self.m, self._added, self._doubts = m, added_variables(m), m.scenario.warnings
        self._groups = ({name: m.component(name) for name in _TOTALS}, m.cost_term, m.emission_term)
        self._tape = Tape([part for group in self._groups for part in group.values()])

    def plan(self, status: str) -> Plan:
        """What the variables hold now. An "optimal" plan is told of any edge that it sits on."""
        m, numbers = self.m, map(float, self._tape.evaluate())
        v, costs, emitted = ({name: next(numbers) for name in group} for group in self._groups)
        permits = v["permit_cost"]

        costs = _itemised(costs, v["TC_v"], v["TC_b"], v["TC_E"] - permits)
        if m.scenario.permit_buy_price is not None or m.scenario.permit_sell_price is not None:
            costs["permits"] = permits
        emitted = _itemised(emitted, v["E_v"], v["E_b"], v["emissions"])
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
            variables={x.name: float(x.value) for x in self._added if x.value is not None},
            warnings=list(self._doubts),
            scenario=m.scenario,
        )
        cycle = formulation_of(m)(parameters_of(m), plan.n, plan.T)
        plan = cross_checked(plan, m, cycle)
        if status == "optimal":
            plan.warnings.extend(rule.message for rule in AT_AN_EDGE if rule.applies(cycle))
        return plan


def _itemised(
    items: dict[str, float], vendor: float, buyer: float, total: float
) -> dict[str, float]:
    """The named terms, and whatever the user added to the sums that hold them."""
    noise = 1e-10 * sum(map(abs, items.values()))
    added = {
        f"{party}_other": part - sum(x for name, x in items.items() if name.startswith(party))
        for party, part in (("vendor", vendor), ("buyer", buyer))
    } | {"other": total - vendor - buyer}
    return items | {name: value for name, value in added.items() if abs(value) > noise}
