"""Meeting the constraints: how near a model can come, and the least trade that does it."""

from collections.abc import Sequence

import pyomo.environ as pyo
from pyomo.core.base import VarData

from carbonlot.model.policies import best_permits, free_permits
from carbonlot.optimize.checking import broken_row
from carbonlot.optimize.problem import Problem, Range
from carbonlot.solvers.nlp import BROKEN, Nlp, Row
from carbonlot.solvers.tape import value_of

_NOISE = 1e-8  # a trade of less than this share of the emissions is the solver's rounding


def least_violation(nlp: Nlp, problem: Problem) -> Nlp:
    """The problem of minimising the worst violation, as a share of each row's size.

    That share is its first variable.
    """
    worst = pyo.Var(bounds=(-0.01, None), initialize=1.0)
    worst.construct()
    rows = [row for row in nlp.rows if row.name in problem.links]
    for row, usual in zip(nlp.rows, nlp.scales().rows.tolist(), strict=True):
        if row.name in problem.links:
            continue
        give = worst / 1000 if row.name in problem.structure else worst  # stay near the domain
        if row.lower is not None:
            size = abs(pyo.value(row.lower)) or usual
            rows.append(Row(row.name, row.lower, row.body + size * give, None))
        if row.upper is not None:
            size = abs(pyo.value(row.upper)) or usual
            rows.append(Row(row.name, None, row.body - size * give, row.upper))
    return Nlp(1 + worst, rows)  # the 1 keeps the objective's scale off zero


def ample_sales(m: pyo.ConcreteModel) -> list[tuple[VarData, Range]]:
    """A range for the permits sold, up to far more than a plan near this one would sell.

    At a single price, buying and selling more of both costs nothing. Unless something bounds
    that, Bonmin drifts along it until it has no digits left.
    """
    sold = m.permits_sold
    if len(free_permits(m)) < 2 or sold.ub is not None:
        return []
    ample = 10 * (sold.value + abs(value_of(m.emissions)))
    return [(sold, (sold.lb, ample))] if ample > 0 else []


def settle_permits(m: pyo.ConcreteModel, nlp: Nlp) -> None:
    """Make the permits match the emissions exactly, where that harms no row and no cost.

    An interior-point solver leaves a trace of each permit that is not worth trading. At a single
    price it also buys and sells amounts that cancel.
    """
    if not free_permits(m):
        return
    emissions = value_of(m.E_v + m.E_b)
    noise = _NOISE * abs(emissions)
    best = [(v, float(tonnes * (tonnes > noise))) for v, tonnes in best_permits(m, emissions)]
    as_left = [(variable, variable.value) for variable, _ in best]

    def trade(amounts: Sequence[tuple[VarData, float]]) -> None:
        for variable, tonnes in amounts:
            variable.set_value(float(tonnes), skip_validation=True)

    # Both trades are judged by these sizes. Beside huge amounts that cancel, a real breach of the
    # cap would look like rounding, and the cost that it saves would look like a better plan.
    trade(best)
    scales, cost = nlp.scales(), nlp.values()[0]
    best_is_allowed = not broken_row(nlp, scales)

    trade(as_left)
    is_allowed = not broken_row(nlp, scales)
    is_cheaper = nlp.values()[0] < cost - BROKEN * scales.objective
    if best_is_allowed and not (is_allowed and is_cheaper):
        trade(best)
