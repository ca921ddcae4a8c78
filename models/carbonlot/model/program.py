"""The Pyomo program: choose n and T for the least joint cost per year."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from carbonlot.errors import InputError
from carbonlot.model.formulations import FORMULATIONS, Cycle
from carbonlot.model.ledger import Activities, Books, cost_terms, emission_terms, share
from carbonlot.model.limits import longest_times
from carbonlot.model.policies import add_policies, best_permits, trades_permits
from carbonlot.scenario import KEYS, Scenario
from carbonlot.scenario.arguments import check_deliveries, check_scenario
from carbonlot.scenario.keys import SHORTEST_CYCLE
from carbonlot.scenario.scenario import by_symbol

PARAMETERS = [key for key in KEYS.values() if key.kind in ("rate", "flag")]
LINKS = ("production_time", "cycle_time")
STRUCTURE = (*LINKS, "domain", "production_keeps_up")  # constraints that no user chose


def build_model(scenario: Scenario, n: int | None = None) -> pyo.ConcreteModel:
    """The scenario as a plain Pyomo model, in natural units, set at a good starting point.

    `m.n` is fixed at `n`, or is a free integer variable when `n` is None. The inputs are mutable
    parameters named by the paper's symbols (`m.D`, `m.theta`, ...).
    """
    check_scenario(scenario)
    m = pyo.ConcreteModel(scenario.name or "carbonlot")
    m.scenario = scenario
    for key in PARAMETERS:
        value = float(getattr(scenario, key.name))
        m.add_component(key.symbol, pyo.Param(initialize=value, mutable=True, doc=key.meaning))

    # Decisions. The upper bounds on time are loose: `max_cycle_years` is the one that binds.
    horizon = 10 * max(scenario.max_cycle_years, 10)
    m.n = pyo.Var(within=pyo.Integers, bounds=(1, scenario.max_deliveries), doc="deliveries")
    m.T_v1 = pyo.Var(bounds=(0, horizon), doc="years producing")
    m.T_v2 = pyo.Var(bounds=(0, horizon), doc="years resting")
    m.T = pyo.Var(bounds=(SHORTEST_CYCLE, horizon), doc="years in a cycle")
    if n is not None:
        m.n.fix(check_deliveries(n, scenario.max_deliveries))

    # What happens in a cycle, and how the times are linked (Eqs. 18 and 19).
    cycle = formulation_of(m)(m, m.n, m.T, m.T_v1, m.T_v2)
    for name, equation in cycle.links().items():
        m.add_component(name, pyo.Constraint(expr=equation))
    m.domain = pyo.Constraint(expr=m.theta * m.T <= cycle.DOMAIN)
    if (most_decay := cycle.most_decay_per_interval(m)) is not None:
        m.production_keeps_up = pyo.Constraint(expr=m.theta * cycle.tau <= most_decay)

    m.Q = pyo.Expression(expr=cycle.Q, doc="units in a delivery")
    m.R = pyo.Expression(expr=cycle.R, doc="units in a batch")
    m.I_v, m.I_b = (pyo.Expression(expr=stock, doc="average units") for stock in cycle.stocks)
    m.L_v, m.L_b = (pyo.Expression(expr=loss, doc="units lost a year") for loss in cycle.losses)
    activities = Activities.from_plan(m.n, m.T, m.Q, m.I_v, m.I_b, m.L_v, m.L_b)

    # Emissions, in tonnes a year.
    m.emission_term = _named(emission_terms(m, activities))
    m.E_v = pyo.Expression(expr=share("vendor", m.emission_term))
    m.E_b = pyo.Expression(expr=share("buyer", m.emission_term))
    m.emissions = pyo.Expression(expr=m.E_v + m.E_b)

    # Costs, in money a year.
    m.cost_term = _named(cost_terms(m, activities, m.emission_term, m.E_v, m.E_b))
    m.TC_v = pyo.Expression(expr=share("vendor", m.cost_term))  # Eq. 25
    m.TC_b = pyo.Expression(expr=share("buyer", m.cost_term))  # Eq. 9
    add_policies(m, scenario)
    m.TC_E = pyo.Objective(expr=m.TC_v + m.TC_b + m.permit_cost)  # Eq. 26, plus permits
    m.own_parts = list(m.component_objects((pyo.Param, pyo.Var, pyo.Expression, pyo.Objective)))

    set_plan(m, *_starting_point(scenario, n))
    m.T.stale = True  # until a solver loads a value
    return m


def check_intact(m: pyo.ConcreteModel) -> None:
    """Pyomo lets `m.c1 = Constraint(...)` push out the parameter c1, with only a warning."""
    for part in m.own_parts:
        if part.parent_block() is not m:
            raise InputError(
                f"m.{part.local_name} is part of the model and has been replaced or deleted; give "
                "your own component another name, or change this one through .value or .expr"
            )
    if not m.n.is_integer():
        raise InputError("m.n must stay an integer; restrict it with bounds or constraints")


def _named(terms: dict[str, Any]) -> pyo.Expression:
    return pyo.Expression(list(terms), initialize=terms)


def _starting_point(scenario: Scenario, n: int | None) -> tuple[int, float]:
    """The cheapest point of a coarse grid within the operating limits."""
    p, formulation = by_symbol(scenario.to_dict()), FORMULATIONS[scenario.formulation]
    counts = np.geomspace(1, scenario.max_deliveries, 16).round() if n is None else np.array([n])
    longest_T, longest_tau = longest_times(formulation, p)
    T = np.outer(np.minimum(longest_T, counts * longest_tau), np.geomspace(1e-7, 0.95, 80))
    T = np.maximum(T, SHORTEST_CYCLE)
    with np.errstate(all="ignore"):
        cost = Books(p, Activities.of(formulation(p, counts[:, None], T))).cost
    row, column = np.unravel_index(np.nan_to_num(cost, nan=np.inf).argmin(), T.shape)
    return int(counts[row]), float(T[row, column])


def formulation_of(m: pyo.ConcreteModel) -> type[Cycle]:
    return FORMULATIONS[m.scenario.formulation]


def parameters_of(m: pyo.ConcreteModel) -> SimpleNamespace:
    """The model's inputs as floats, with any change that the user made to its parameters."""
    values = m.scenario.to_dict() | {key.name: m.component(key.symbol).value for key in PARAMETERS}
    return by_symbol(values | {key: m.limit[key].value for key in m.limit})


def set_plan(m: pyo.ConcreteModel, n: int, T: float) -> None:
    """Give the variables the values of the plan (n, T). Fixed times stay as they are."""
    with np.errstate(all="ignore"):
        cycle = formulation_of(m)(parameters_of(m), n, T)
    m.n.set_value(n, skip_validation=True)
    for variable, value in ((m.T, T), (m.T_v1, cycle.T_v1), (m.T_v2, cycle.T_v2)):
        if not variable.fixed:
            variable.set_value(float(value), skip_validation=True)
    if trades_permits(m):
        for variable, tonnes in best_permits(m, pyo.value(m.emissions)):
            variable.set_value(float(tonnes), skip_validation=True)
