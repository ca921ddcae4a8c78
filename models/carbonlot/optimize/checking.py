"""Step 3, the check. No solver's word is taken for its answer."""

import math

import numpy as np
import pyomo.environ as pyo

from carbonlot.model.policies import best_permits, free_permits
from carbonlot.model.values import load
from carbonlot.optimize.prices import shadow_prices
from carbonlot.solvers.nlp import BROKEN, Nlp, Scales
from carbonlot.solvers.tape import value_of

_BEHIND_START = 2e-7  # an answer may be this share dearer than a feasible start, and no more
_FRACTION = 1e-4  # a solver may leave an integer this far from a whole number
_NOISE = 1e-8  # a trade of less than this share of the emissions is the solver's rounding
_OF_THE_SWING = 1e-4  # well above the rounding that a big M of 1e10 leaves in a row


def broken_row(nlp: Nlp, scales: Scales, tolerance: float = BROKEN) -> str | None:
    """The name of the row that the present point breaks by most, if it breaks any."""
    excess = nlp.excess(scales)
    return nlp.rows[excess.argmax()].name if excess.max(initial=0) > tolerance else None


def hidden_breach(nlp: Nlp) -> str | None:
    """The name of a row that is broken, though it passes as a share of its size.

    A big M makes a row look large however it is written, as in n·(T + M·z) ≤ 0.35 + n·M. So a
    breach is also judged by the row's swing, Σ |∂g/∂x|·x over the continuous variables.
    """
    scales = nlp.scales()
    swings = np.abs(nlp.jacobian()[1][1:]) @ np.where(nlp.discrete, 0, scales.variables)
    is_broken = (swings > 0) & (nlp.excess(scales) * scales.rows > _OF_THE_SWING * swings)
    return nlp.rows[is_broken.argmax()].name if is_broken.any() else None


def has_fractions(nlp: Nlp) -> bool:
    whole = nlp.point()[nlp.discrete]
    return bool((np.abs(whole - whole.round()) > _FRACTION).any())


def fault_of(nlp: Nlp, scales: Scales, to_beat: float) -> str | None:
    """What is wrong with the answer, if anything is.

    It must be feasible, and as good as `to_beat`. With nothing to beat, it must be stationary.
    """
    if name := broken_row(nlp, scales):
        return f"its answer breaks {name}"
    if not nlp.values()[0] <= to_beat + _BEHIND_START * scales.objective:
        return "it stopped at a point that is not the best"
    if math.isinf(to_beat) and nlp.variables and not shadow_prices(nlp).at_an_optimum:
        return "it stopped at a point that is not an optimum"
    return None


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

    # Both trades are judged by these sizes. Beside huge amounts that cancel, a real breach of the
    # cap would look like rounding, and the cost that it saves would look like a better plan.
    load(best)
    scales, cost = nlp.scales(), nlp.values()[0]
    best_is_allowed = not broken_row(nlp, scales)

    load(as_left)
    is_better = not broken_row(nlp, scales) and nlp.values()[0] < cost - BROKEN * scales.objective
    if best_is_allowed and not is_better:
        load(best)
