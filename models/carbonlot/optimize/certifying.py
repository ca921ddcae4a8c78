"""What the bound and the optimality conditions allow a plan to claim."""

from dataclasses import replace

import pyomo.environ as pyo
from pyomo.core.base import VarData

from carbonlot.equations.limits import TIGHT
from carbonlot.findings import Finding
from carbonlot.formatting import amount
from carbonlot.model.policies import CALENDAR
from carbonlot.optimize.bounding import Bound, unproved
from carbonlot.optimize.prices import Prices
from carbonlot.optimize.problem import Problem
from carbonlot.plan import Plan
from carbonlot.solvers.nlp import objective_of


def certified(plan: Plan, problem: Problem, prices: Prices, bound: Bound) -> Plan:
    """The plan that the model holds, with its shadow prices and its proof."""
    # A calendar is an equation in whole numbers, so it has no price and always holds tight.
    calendars = {name for name, limit in problem.limits.items() if limit.key == CALENDAR}
    unpriced = problem.structure | calendars
    binding = [name for name in prices.binding if name not in problem.links | calendars]
    if at_their_limit(problem, "n"):
        binding.append("max_deliveries")
    by_row = {name: price for name, price in prices.by_row.items() if name not in unpriced}
    return _with_proof(replace(plan, shadow_prices=by_row, binding=binding), problem, bound)


def at_their_limit(problem: Problem, symbol: str) -> list[VarData]:
    """Each buyer's whole decision of this symbol, where it is the most that the scenario allows."""
    counts = (choice[symbol] for choice in problem.parts.choices if symbol in choice)
    return [count for count in counts if round(count.value) == problem.parts.bounds[count][1]]


def _with_proof(plan: Plan, problem: Problem, bound: Bound) -> Plan:
    """The plan with its bound and gap, or with the reason why it has none."""
    cost, value, note = plan.cost.total, bound.value, bound.note
    if note is not None and note.code == "proof_withdrawn":
        plan.warnings.append(note)
        note = unproved("a check in plain floats disproved the bound")
    if not problem.minimises_cost:
        objective = objective_of(problem.m)
        words = (
            f"the plan optimises {objective.name} ({amount(pyo.value(objective))}), which is not "
            "its cost; to add a cost, use add_term or write m.TC_E.expr += ..."
        )
        plan.warnings.append(Finding(words, "other_objective"))
        value, note = None, unproved("the bound is on cost, and the objective is another")
    elif value is not None and value > cost + TIGHT * abs(cost):
        # Every point is checked to a tolerance, and here that tolerance is worth real money.
        value, note = None, unproved("it meets a constraint only to the solver's tolerance")

    if value is not None:
        plan = with_bound(plan, min(value, cost))
        if cost - value <= TIGHT * abs(cost):
            return plan
        words = "the bound is loose: the search stopped short, or the optimum is only local."
        note = note or Finding(words, "loose_bound")
    return replace(plan, notes=[*plan.notes, note] if note else plan.notes)


def with_bound(plan: Plan, bound: float) -> Plan:
    cost = plan.cost.total
    return replace(plan, lower_bound=bound, gap=(cost - bound) / (abs(cost) or 1))
