"""The carbon-blind plan: what would be chosen if emissions were neither charged for nor limited.

A second model is built and stripped of the tax, the caps, and the user's own rules and charges on
emissions. Its best plan is then put into the true model, which prices it.
"""

import re
from collections.abc import Iterator

import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import NumericValue, identify_variables

from carbonlot.errors import SolverError
from carbonlot.findings import Finding
from carbonlot.formatting import listed
from carbonlot.model.extensions import set_input
from carbonlot.model.naming import nodes_of
from carbonlot.model.parts import parts_of
from carbonlot.model.values import load, set_permits
from carbonlot.optimize.constraints import mentions
from carbonlot.optimize.problem import Customize, Problem
from carbonlot.optimize.solve import optimum
from carbonlot.optimize.steps import best_point
from carbonlot.scenario import KEYS
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.solvers.nlp import Row

_SOUNDS_LIKE_CARBON = re.compile("carbon|co2|ghg|emi(t|ss)", re.IGNORECASE)
_EMISSION_FACTORS = {key.symbol for key in KEYS.values() if "kgco2" in key.name}


def load_blind_plan(problem: Problem, customize: Customize | None) -> list[Finding]:
    """Leave the blind plan in the model. Returns what was dropped, and what could not be told."""
    dropped: list[str] = []
    unclear: list[str] = []

    def blinded(m: pyo.ConcreteModel) -> None:
        if customize is not None:
            customize(m)
            dropped[:], unclear[:] = _drop_carbon_policy(m)
        set_input(m, "carbon_tax", 0.0)

    blind = Problem.of(problem.parts.scenario, blinded, problem.route)
    try:
        optimum(blind.without(CARBON_CAPS))
    except (SolverError, ZeroDivisionError) as error:  # a charge may have no value at 0 tonnes
        if not dropped:
            raise
        words = f"cannot tell what a carbon-blind plan is: without {listed(dropped)}, {error}"
        raise SolverError(words) from error
    load(zip(problem.variables, (chosen.value for chosen in blind.variables), strict=True))
    set_permits(problem.m)

    findings = list(_settle_the_charges(problem, dropped))
    if dropped:
        words = f"the carbon-blind plan is chosen without {listed(dropped)}, and costed with all"
        findings.append(Finding(words, "blind_dropped", tuple(dropped)))
    if unclear:
        words = (
            f"cannot tell whether the carbon-blind plan is blind to {listed(unclear)}; write a "
            "carbon rule as an inequality, and a charge as a cost, in m.emissions, m.E_v or m.E_b"
        )
        findings.append(Finding(words, "blind_unclear", tuple(unclear)))
    return findings


def _drop_carbon_policy(m: pyo.ConcreteModel) -> tuple[list[str], list[str]]:
    """The names of the user's rules and charges that are dropped, and of those that are unclear.

    One is carbon policy if emissions, the tax or permits stand in it. A budget on `TC_v` is not,
    though the tax is a part of that.
    """
    parts = parts_of(m)
    blocks = parts.every_block
    tonnes = ComponentSet([m.emissions, m.E_v, *(block.E_b for block in blocks)])
    tonnes.update(term for block in blocks for term in block.emission_term.values())
    sums = ComponentSet([m.E_b] if len(blocks) > 1 else [])  # it only reports on the buyers
    terms = ComponentSet(term for block in blocks for term in block.cost_term.values())
    taxes = ComponentSet([m.tx, *(t for t in terms if t.index().endswith("_carbon_tax"))])
    permits = ComponentSet([m.permits_bought, m.permits_sold, m.permit_cost])
    named = tonnes | terms | ComponentSet(p for p in parts.formulas if p.ctype is pyo.Expression)
    # The very formula of a term's tonnes, or a factor for tonnes, may be a charge made by hand.
    by_hand = ComponentSet(part.expr for part in tonnes if isinstance(part.expr, NumericValue))
    by_hand.update(p for p in m.component_objects(pyo.Param) if p.local_name in _EMISSION_FACTORS)

    rules = m.component_data_objects(pyo.Constraint, active=True)
    charges = [*(named - tonnes), *m.component_data_objects(pyo.Objective, active=True)]
    dropped, unclear = [], []
    charged, physical = tonnes | ComponentSet([m.tx]), ComponentSet(identify_variables(m.emissions))
    for own in (part for part in (*rules, *charges) if not parts.is_unchanged(part)):
        name = own.index() if own in terms else own.parent_component().name
        used = nodes_of(own.expr, is_opaque=lambda node: node in named)
        policy = tonnes | taxes if m.TC_v in used else tonnes | taxes | permits
        if own.ctype is pyo.Constraint and used & policy:
            own.deactivate()
            dropped.append(name)
            charged.update(v for v in used - physical - permits if v.is_variable_type())
            if own.equality:  # it may be a definition, and no policy
                unclear.append(name)
        elif own.ctype is pyo.Objective and used & charged and m.TC_v not in used:
            unclear.append(name)  # nothing would be left to choose by
        elif own.ctype is not pyo.Constraint and used & charged:
            dropped.append(name if own in terms else f"the charge in {name}")
            for emitted in tonnes - sums:
                emitted.expr = 0.0
        elif _SOUNDS_LIKE_CARBON.search(name) or used & by_hand:
            unclear.append(name)
    return list(dict.fromkeys(dropped)), list(dict.fromkeys(unclear))


def _settle_the_charges(problem: Problem, dropped: list[str]) -> Iterator[Finding]:
    """A user's variable may only count what is owed, as the tonnes in a tax's upper tier do.

    The blind model leaves it at 0. So the variables that move neither goods nor emissions now take
    the best values that the true rules allow.
    """
    links = [row for row in problem.rows if row.name in problem.links]
    flows = [Row("emissions", None, problem.m.emissions, None), *links]
    owed = [v for v in problem.added if not any(mentions(row, [v]) for row in flows)]
    rules = [row for row in problem.rows if mentions(row, owed)]
    if not any(row.name.partition("[")[0] in dropped for row in rules):
        return
    free, blind = ComponentSet([*owed, *problem.parts.times.values()]), problem.present_point()
    held = problem.holding((v, v.value) for v in problem.variables if v not in free or v.fixed)
    if best_point(held.under(links + rules)) is None:
        blind.load()
        names = listed([variable.name for variable in owed])
        words = f"no {names} suits the carbon-blind plan, so its cost lacks any charge on that"
        yield Finding(words, "blind_undercharged")
