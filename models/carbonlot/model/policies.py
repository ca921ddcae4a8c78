"""Carbon caps, permits and operating limits as parts of the Pyomo model."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentSet
from pyomo.core.expr import identify_variables

from carbonlot.model.limits import cap_usage, limit_usage, permit_cost, permits_traded
from carbonlot.scenario import Scenario
from carbonlot.scenario.keys import CARBON_CAPS


def add_policies(m: pyo.ConcreteModel, scenario: Scenario) -> None:
    """One constraint for each cap and limit that is set, named by its key."""
    m.permits_bought = pyo.Var(bounds=(0, None), initialize=0, doc="tonnes a year")
    m.permits_sold = pyo.Var(bounds=(0, None), initialize=0, doc="tonnes a year")
    m.permit_buy_price = pyo.Param(initialize=scenario.permit_buy_price or 0.0, mutable=True)
    m.permit_sell_price = pyo.Param(initialize=scenario.permit_sell_price or 0.0, mutable=True)
    m.permits_bought.fixed = scenario.permit_buy_price is None
    m.permits_sold.fixed = scenario.permit_sell_price is None
    m.permit_cost = pyo.Expression(
        expr=permit_cost(m.permit_buy_price, m.permit_sell_price, m.permits_bought, m.permits_sold)
    )

    usage = cap_usage(m.E_v, m.E_b, m.permits_bought, m.permits_sold) | limit_usage(m, m.T, m.Q)
    allowed = {key: getattr(scenario, key) for key in usage if getattr(scenario, key) is not None}
    m.limit = pyo.Param(list(allowed), initialize=allowed, mutable=True, within=pyo.Reals)
    for key in allowed:
        m.add_component(key, pyo.Constraint(expr=usage[key] <= m.limit[key]))


def trades_permits(m: pyo.ConcreteModel) -> bool:
    return not (m.permits_bought.fixed and m.permits_sold.fixed)


def limits_in_force(m: pyo.ConcreteModel) -> list[str]:
    """The scenario's caps and limits, less any that the user has deactivated or deleted."""
    return [key for key in m.limit if (row := m.component(key)) is not None and row.active]


def best_permits(m: pyo.ConcreteModel, emissions: Any) -> list[tuple[Any, Any]]:
    """Each free permit variable with its cheapest value for these emissions, within its bounds."""
    if not trades_permits(m) or "carbon_cap" not in m.limit:
        return []
    variables = m.permits_bought, m.permits_sold
    cap = m.limit["carbon_cap"].value
    traded = permits_traded(emissions, cap, *(not variable.fixed for variable in variables))
    return [
        (variable, np.clip(tonnes, variable.lb, np.inf if variable.ub is None else variable.ub))
        for variable, tonnes in zip(variables, traded, strict=True)
        if not variable.fixed
    ]


@contextmanager
def without_caps(m: pyo.ConcreteModel, keys: tuple[str, ...] = CARBON_CAPS) -> Iterator[None]:
    """For a while, lift these caps, all trade in permits and any user's rule on that trade."""
    caps = [m.component(key) for key in limits_in_force(m) if key in keys]
    permits = ComponentSet(v for v in (m.permits_bought, m.permits_sold) if not v.fixed)
    if permits:
        rows = m.component_data_objects(pyo.Constraint, active=True)
        caps += [row for row in rows if any(v in permits for v in identify_variables(row.expr))]
    for cap in caps:
        cap.deactivate()
    for variable in permits:
        variable.fix(0)
    try:
        yield
    finally:
        for cap in caps:
            cap.activate()
        for variable in permits:
            variable.unfix()
