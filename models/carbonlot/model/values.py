"""Giving the model's variables the values of a plan, with no solver."""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo

from carbonlot.equations.chain import run_cycle
from carbonlot.equations.limits import TIGHT
from carbonlot.equations.number import to_float
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.model.parts import parts_of, present_inputs
from carbonlot.model.policies import best_permits, free_permits
from carbonlot.solvers.tape import value_of


def set_plan(m: pyo.ConcreteModel, T: float, counts: Sequence[int]) -> None:
    """Set the cycle and each buyer's n, and then whatever follows from them by the usual formulas.

    The fill rates and the user's variables stay as they are.
    """
    parts, chain = parts_of(m), present_inputs(m)
    m.T.set_value(T, skip_validation=True)
    for choice, count in zip(parts.choices, counts, strict=True):
        choice["n"].set_value(count, skip_validation=True)
    choices = parts.present_choices()
    with np.errstate(all="ignore"):
        cycle = run_cycle(chain, np.float64(T), choices)
        for symbol, variable in parts.times.items():
            variable.set_value(float(getattr(cycle.batch, symbol)), skip_validation=True)

    for p, choice, delivery in zip(chain.buyers, parts.choices, cycle.deliveries, strict=True):
        if "trucks" in choice:  # the fewest that carry the load, if that many are allowed
            loads = np.nan_to_num(np.asarray(p.b * delivery.Q / p.truck_capacity_kg))
            needed = np.ceil(loads * (1 - TIGHT))
            choice["trucks"].set_value(
                int(np.clip(needed, 1, to_float(p.max_trucks))), skip_validation=True
            )
        if "steps" in choice:  # the nearest whole number
            steps = np.nan_to_num(np.asarray(DAYS_PER_YEAR * delivery.tau / p.delivery_step_days))
            choice["steps"].set_value(max(1, round(float(steps))), skip_validation=True)
    set_permits(m)


def set_permits(m: pyo.ConcreteModel) -> None:
    if free_permits(m):
        for variable, tonnes in best_permits(m, value_of(m.E_v + m.E_b)):
            variable.set_value(tonnes, skip_validation=True)
