"""Carbon caps, permits and operating limits as parts of the Pyomo model."""

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base import BlockData, VarData

from carbonlot.arrays import Floats
from carbonlot.equations.buyer import cycle_on_calendar
from carbonlot.equations.chain import Account
from carbonlot.equations.limits import LIMITS, cap_usage, permit_cost, permits_traded
from carbonlot.equations.number import Inputs, Number, is_absent, is_zero, to_float
from carbonlot.model.parts import Limit, Parts, level_of, parts_of
from carbonlot.scenario import Scenario
from carbonlot.scenario.scenario import buyer_inputs
from carbonlot.solvers.named import Named

CALENDAR = "delivery_step_days"


def define_permits(m: pyo.ConcreteModel, scenario: Scenario) -> None:
    """Permits with no price are held at 0."""
    m.permits_bought = pyo.Var(bounds=(0, None), initialize=0, doc="tonnes a year")
    m.permits_sold = pyo.Var(bounds=(0, None), initialize=0, doc="tonnes a year")
    m.permit_buy_price = pyo.Param(initialize=scenario.permit_buy_price or 0.0, mutable=True)
    m.permit_sell_price = pyo.Param(initialize=scenario.permit_sell_price or 0.0, mutable=True)
    m.permits_bought.fixed = scenario.permit_buy_price is None
    m.permits_sold.fixed = scenario.permit_sell_price is None
    m.permit_cost = Named(
        expr=permit_cost(m.permit_buy_price, m.permit_sell_price, m.permits_bought, m.permits_sold)
    )


def define_limits(m: pyo.ConcreteModel, parts: Parts, books: Account) -> None:
    """One constraint for each cap and limit that is set, named by its key."""
    scenario = parts.scenario
    usage = cap_usage(m.E_v, m.E_b, m.permits_bought, m.permits_sold)
    for key, used in usage.items():
        level = getattr(scenario, key)
        if key == "carbon_cap" and scenario.carbon_cut is not None:
            level = 0.0  # until the plan with no cap is known
        if level is not None:
            _limit(parts, m, None, key, used, level)

    # A buyer who never runs short sells the oldest units of all, so one constraint then serves.
    never_short = [i for i, choice in enumerate(parts.choices) if "f" not in choice]
    for i, p in enumerate(buyer_inputs(vars(scenario)).values()):
        for key, used in books.usage[i].items():
            allowed = LIMITS[key].allowed(p)
            if LIMITS[key].quantity == "oldest" and never_short:
                if i == never_short[0]:
                    _limit(parts, m, None, key, used, allowed)
            elif not (is_absent(allowed) or is_zero(allowed)):
                _limit(parts, parts.blocks[i], i, key, used, allowed)
        if "steps" in parts.choices[i]:
            limit = _new_limit(parts, parts.blocks[i], i, CALENDAR, p.delivery_step_days)
            # As a ratio, the equation keeps a size to be judged by even when all of it is fixed.
            on_calendar = calendar_cycle(limit) / m.T == 1
            limit.block.add_component(CALENDAR, pyo.Constraint(expr=on_calendar))
    _limit(parts, m, None, "max_cycle_years", m.T, scenario.max_cycle_years)


def calendar_cycle(limit: Limit) -> Number:
    """The cycle that a buyer's whole number of deliveries and of steps make."""
    choice = parts_of(limit.block).choices[limit.buyer or 0]
    return cycle_on_calendar(Inputs(delivery_step_days=level_of(limit)), choice)


def _new_limit(parts: Parts, block: BlockData, buyer: int | None, key: str, level: Number) -> Limit:
    if block.component("limit") is None:
        block.limit = pyo.Param(pyo.Set(initialize=[]), mutable=True, within=pyo.Reals)
    block.limit.index_set().add(key)
    block.limit[key] = to_float(level)
    limit = Limit(key, parts.name_at(buyer, key), block, buyer)
    parts.limits.append(limit)
    return limit


def _limit(
    parts: Parts, block: BlockData, buyer: int | None, key: str, used: Number, level: Number
) -> None:
    allowed = level_of(_new_limit(parts, block, buyer, key, level))
    bounded = (allowed, used, None) if LIMITS[key].sense == "at least" else (None, used, allowed)
    block.add_component(key, pyo.Constraint(expr=bounded))


def free_permits(m: pyo.ConcreteModel) -> list[VarData]:
    return [variable for variable in (m.permits_bought, m.permits_sold) if not variable.fixed]


def best_permits(m: pyo.ConcreteModel, emissions: float | Floats) -> list[tuple[VarData, Floats]]:
    """Each free permit variable with its cheapest value for these emissions, within its bounds."""
    if "carbon_cap" not in m.limit:
        return []
    excess = emissions - m.limit["carbon_cap"].value
    traded = permits_traded(excess, 1.0 * (excess > 0), 1.0 * (excess < 0))
    return [
        (variable, np.clip(np.asarray(tonnes) + 0.0, variable.lb or 0.0, variable.ub))
        for variable, tonnes in zip((m.permits_bought, m.permits_sold), traded, strict=True)
        if not variable.fixed
    ]
