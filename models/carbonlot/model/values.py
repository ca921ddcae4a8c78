"""Giving the model's variables the values of a plan, with no solver."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base import VarData

from carbonlot.equations.chain import run_cycle
from carbonlot.equations.limits import TIGHT, limits_on
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.model.parts import parts_of, present_inputs
from carbonlot.model.policies import best_permits, free_permits
from carbonlot.solvers.tape import Changes, value_of


@np.errstate(all="ignore")
def implied_values(m: pyo.ConcreteModel, given: Changes) -> Changes:
    """The times, trucks and calendar steps that follow from the decisions by the usual formulas.

    `given` has a value, or an array of them, for T and for any other variable.
    """
    parts, chain, values = parts_of(m), present_inputs(m, given), ComponentMap(given)
    choices = [{s: values.get(v, v.value) for s, v in choice.items()} for choice in parts.choices]
    cycle = run_cycle(chain, values[m.T], choices)
    implied = [(variable, getattr(cycle.batch, symbol)) for symbol, variable in parts.times.items()]
    for p, choice, delivery in zip(chain.buyers, parts.choices, cycle.deliveries, strict=True):
        if "trucks" in choice:  # the fewest that carry the load, if that many are allowed
            needed = np.asarray(1.0)
            for limit in limits_on("load", p=p):
                loads = np.asarray(limit.usage(p, delivery.Q) / limit.level(p))
                needed = np.fmax(needed, np.ceil(loads * (1 - TIGHT)))
            implied.append((choice["trucks"], np.minimum(needed, np.asarray(p.max_trucks))))
        if "steps" in choice:  # the nearest whole number
            steps = np.asarray(DAYS_PER_YEAR * delivery.tau / p.delivery_step_days)
            implied.append((choice["steps"], np.fmax(steps.round(), 1)))
    return implied


def set_plan(m: pyo.ConcreteModel, T: float, counts: Sequence[int]) -> None:
    """Set the cycle, each buyer's n, and what follows from them.

    The fill rates and the user's variables stay as they are.
    """
    load([(m.T, T), *((c["n"], n) for c, n in zip(parts_of(m).choices, counts, strict=True))])
    implied = implied_values(m, [(m.T, np.float64(T))])
    load((v, int(value) if v.is_integer() else float(value)) for v, value in implied)
    set_permits(m)


def set_permits(m: pyo.ConcreteModel) -> None:
    if free_permits(m):
        load((v, float(tonnes)) for v, tonnes in best_permits(m, value_of(m.E_v + m.E_b)))


def load(settings: Iterable[tuple[VarData, float]]) -> None:
    """Give variables these values, which may lie outside their bounds."""
    for variable, value in settings:
        variable.set_value(value, skip_validation=True)
