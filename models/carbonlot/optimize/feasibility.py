"""Meeting the constraints: how near a model can come, and the least trade that does it."""

import pyomo.environ as pyo
from pyomo.core.base import VarData

from carbonlot.model.policies import best_permits, free_permits
from carbonlot.optimize.problem import Problem
from carbonlot.optimize.task import Range
from carbonlot.solvers.nlp import BROKEN, Nlp, Row

_NOISE = 1e-8  # a trade of less than this share of the emissions is the solver's rounding


def least_breach(nlp: Nlp, problem: Problem) -> Nlp:
    """The problem of minimising the worst violation, as a share of each row's size.

    That share is its first variable.
    """
    breach = pyo.Var(bounds=(-0.01, None), initialize=1.0)
    breach.construct()
    rows = [row for row in nlp.rows if row.name in problem.links]
    for row, usual in zip(nlp.rows, nlp.scales().rows.tolist(), strict=True):
        if row.name in problem.links:
            continue
        give = breach / 1000 if row.name in problem.structure else breach  # stay near the domain
        if row.lower is not None:
            size = abs(pyo.value(row.lower)) or usual
            rows.append(Row(row.name, row.lower, row.body + size * give, None))
        if row.upper is not None:
            size = abs(pyo.value(row.upper)) or usual
            rows.append(Row(row.name, None, row.body - size * give, row.upper))
    return Nlp(1 + breach, rows)  # the 1 keeps the objective's scale off zero


def ample_sales(m: pyo.ConcreteModel) -> list[tuple[VarData, Range]]:
    """A range for the permits sold, up to far more than a plan near this one would sell.

    At a single price, buying and selling more of both costs nothing. Unless something bounds
    that, Bonmin drifts along it until it has no digits left.
    """
    sold = m.permits_sold
    if len(free_permits(m)) < 2 or sold.ub is not None:
        return []
    ample = 10 * (sold.value + abs(pyo.value(m.emissions)))
    return [(sold, (sold.lb, ample))] if ample > 0 else []


def settle_permits(m: pyo.ConcreteModel, nlp: Nlp) -> None:
    """Make the permits match the emissions exactly, where that harms no row and no cost.

    An interior-point solver leaves a trace of each permit that is not worth trading. At a single
    price it also buys and sells amounts that cancel.
    """
    if not free_permits(m):
        return
    emissions = pyo.value(m.E_v + m.E_b)
    trades = [(v, v.value, float(tonnes)) for v, tonnes in best_permits(m, emissions)]
    before = nlp.values()[0]
    for variable, _, tonnes in trades:
        variable.set_value(
            tonnes if tonnes > _NOISE * abs(emissions) else 0.0, skip_validation=True
        )
    scales = nlp.scales()
    dearer = nlp.values()[0] > before + BROKEN * scales.objective
    if dearer or nlp.excess(scales).max(initial=0) > BROKEN:
        for variable, tonnes, _ in trades:
            variable.set_value(tonnes, skip_validation=True)
