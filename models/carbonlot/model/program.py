"""The Pyomo program: choose the cycle and each buyer's deliveries for the least joint cost."""

import pyomo.environ as pyo
from pyomo.core.base import BlockData, ConstraintData, VarData
from pyomo.core.expr import NumericValue

from carbonlot.equations.buyer import decay_rate, decisions
from carbonlot.equations.chain import Account, account
from carbonlot.equations.number import SHORTEST_CYCLE, Inputs, total
from carbonlot.equations.vendor import Batch
from carbonlot.model.naming import ModelNames, name_calls
from carbonlot.model.parameters import define_parameters
from carbonlot.model.parts import Parts
from carbonlot.model.policies import define_limits, define_permits
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import check_scenario
from carbonlot.scenario.keys import ONLY_BUYER
from carbonlot.solvers.named import Named


def state_program(scenario: Scenario) -> pyo.ConcreteModel:
    """The model, in natural units. Its variables do not yet hold a plan."""
    check_scenario(scenario)
    m = pyo.ConcreteModel(scenario.name or "carbonlot")
    m.scenario = scenario
    names = [buyer.name for buyer in scenario.buyers] or [ONLY_BUYER]
    blocks = [m]
    if len(names) > 1:
        m.buyer = pyo.Block(names)
        blocks = [m.buyer[name] for name in names]
    parts = m._carbonlot = Parts(scenario, define_parameters(m, blocks, scenario), names, blocks)

    _define_variables(m, parts)
    books = account(parts.chain, m.T, parts.choices, parts.times, ModelNames(m, blocks))
    if len(names) > 1:
        _define_sums_over_buyers(m, blocks)
    m.emissions = Named(expr=m.E_v + m.E_b, doc="tonnes of CO2 a year")
    define_permits(m, scenario)
    m.TC_E = pyo.Objective(expr=m.TC_v + m.TC_b + m.permit_cost)  # Eq. 26, plus permits

    _define_links(m, parts, books)
    _define_domain(m, parts, books)
    define_limits(m, parts, books)
    _record(m, parts, books)
    return m


def _define_variables(m: pyo.ConcreteModel, parts: Parts) -> None:
    # The upper bounds on time are loose: `max_cycle_years` is the one that binds.
    horizon = 10 * max(parts.scenario.max_cycle_years, 10)
    parts.choices = [
        _define_decisions(block, p, horizon)
        for block, p in zip(parts.blocks, parts.chain.buyers, strict=True)
    ]
    m.T_v1 = pyo.Var(bounds=(0, horizon), initialize=0, doc="years producing")
    m.T_v2 = pyo.Var(bounds=(0, horizon), initialize=0, doc="years resting")
    m.T = pyo.Var(bounds=(SHORTEST_CYCLE, horizon), initialize=1, doc="years in a cycle")
    parts.times = {"T_v1": m.T_v1, "T_v2": m.T_v2}
    if parts.scenario.shelf_life_days is not None:
        m.lead = pyo.Var(bounds=(0, horizon), initialize=0, doc="years until the first delivery")
        parts.times["lead"] = m.lead
    chosen = [variable for choice in parts.choices for variable in choice.values()]
    parts.whole = [variable for variable in chosen if variable.is_integer()]
    parts.bounds.update((v, v.bounds) for v in (*chosen, m.T, *parts.times.values()))


def _define_decisions(block: BlockData, p: Inputs, horizon: float) -> dict[str, VarData]:
    choice = {}
    for symbol, lower, upper, whole, meaning in decisions(p, horizon):
        domain, start = pyo.Integers if whole else pyo.Reals, min(max(lower, 1), upper)
        choice[symbol] = pyo.Var(
            within=domain, bounds=(lower, upper), initialize=start, doc=meaning
        )
        block.add_component(symbol, choice[symbol])
    return choice


def _define_sums_over_buyers(m: pyo.ConcreteModel, blocks: list[BlockData]) -> None:
    for symbol in ("n", "I_b", "L_b", "E_b", "TC_b"):
        summed = total(block.component(symbol) for block in blocks)
        m.add_component(symbol, Named(expr=summed, doc="the sum over buyers"))
    m.Q = Named(expr=total(b.n * b.Q for b in blocks) / m.n, doc="units in the mean delivery")


def _constrain(block: BlockData, name: str, relation: object) -> ConstraintData:
    block.add_component(name, pyo.Constraint(expr=relation))
    return block.component(name)


def _define_links(m: pyo.ConcreteModel, parts: Parts, books: Account) -> None:
    """Eqs. 18 and 19, or their exact counterparts."""
    for name, (left, right) in books.cycle.batch.links().items():
        name_calls(m, left)
        parts.links.append(_constrain(m, name, left == right))


def _define_domain(m: pyo.ConcreteModel, parts: Parts, books: Account) -> None:
    batch = books.cycle.batch
    parts.domain.append(_constrain(m, "domain", m.theta * m.T <= batch.DOMAIN))
    if isinstance(batch, Batch):
        parts.domain.append(_constrain(m, "production_keeps_up", batch.rate_needed <= m.P))
    for block, p, delivery in zip(
        parts.blocks, parts.chain.buyers, books.cycle.deliveries, strict=True
    ):
        if (theta_b := decay_rate(p)) is not p.theta:
            decay: NumericValue = theta_b * delivery.tau
            parts.domain.append(_constrain(block, "buyer_domain", decay <= batch.DOMAIN))


def _record(m: pyo.ConcreteModel, parts: Parts, books: Account) -> None:
    plant, *at_buyers = books.activities
    parts.quantities = [plant | parts.times | {"R": m.R, "busy": books.cycle.batch.busy}]
    for block, activities in zip(parts.blocks, at_buyers, strict=True):
        sizes = {"Q": block.Q, "peak": block.component("peak")}
        parts.quantities.append(activities | {k: v for k, v in sizes.items() if v is not None})
    parts.own = list(m.component_objects())
    for component in m.component_data_objects((pyo.Constraint, pyo.Expression, pyo.Objective)):
        parts.formulas[component] = component.expr
