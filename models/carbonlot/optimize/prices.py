"""Shadow prices from the optimality conditions at the solver's answer.

Solvers disagree on the sign of a dual, and Bonmin gives none. At an optimum the objective's
gradient is a combination of the gradients of the rows that bind, and the weights are the prices,
so they are found here in one way for every solver. Integers are held at their values.
"""

from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.equations.limits import TIGHT
from carbonlot.solvers.nlp import Nlp


class Prices(NamedTuple):
    by_row: dict[str, float]  # cost saved per extra unit allowed
    binding: list[str]
    residual: float  # the share of the gradient left unexplained

    @property
    def at_an_optimum(self) -> bool:
        return self.residual <= 1e-3


def _weights(normals: Floats, gradient: Floats, signed: Mask, use: Mask) -> tuple[Floats, float]:
    """Least squares for normalsᵀ·w = −gradient, dropping inequalities whose weight is negative."""
    use = use.copy()
    while True:
        weights = np.zeros(len(normals))
        weights[use] = np.linalg.lstsq(normals[use].T, -gradient, rcond=1e-9)[0]
        wrong = np.where(signed, weights, 0)
        if wrong.min(initial=0) >= 0:
            return weights, float(np.abs(normals.T @ weights + gradient).max(initial=0))
        use[wrong.argmin()] = False


def shadow_prices(nlp: Nlp) -> Prices:
    scales = nlp.scales()
    values, slopes = nlp.jacobian()
    continuous = ~nlp.discrete
    slopes = np.nan_to_num(slopes * scales.variables)[:, continuous]
    gradient = slopes[0] / scales.objective

    # Rows first, then the variables' own bounds, all in scaled units.
    size = np.concatenate([scales.rows, scales.variables])
    level = np.concatenate([values[1:], nlp.point()])
    lower, upper = np.concatenate([nlp.row_bounds(), nlp.variable_bounds()], axis=1)
    normals = np.vstack([slopes[1:] / scales.rows[:, None], np.eye(len(continuous))[:, continuous]])
    at_lower, at_upper = level - lower <= TIGHT * size, upper - level <= TIGHT * size
    normals[at_lower & ~at_upper] *= -1
    signed, binds = at_lower != at_upper, at_lower | at_upper

    weights, residual = _weights(normals, gradient, signed, binds)
    prices = dict.fromkeys((row.name for row in nlp.rows), 0.0)  # a range may be two rows
    for i, row in enumerate(nlp.rows):
        weight = weights[i]
        if signed[i] and weight > 0:
            # Where two rows say the same thing, easing one of them alone saves nothing.
            others = binds & (np.arange(len(binds)) != i)
            if _weights(normals, gradient, signed, others)[1] <= residual + 1e-9:
                weight = 0.0
        prices[row.name] += float(weight * scales.objective / size[i])
    return Prices(prices, [row.name for i, row in enumerate(nlp.rows) if binds[i]], residual)
