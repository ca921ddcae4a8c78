"""What chance demand adds to a supply: safety stock, lost sales and expiry.

A run on day p serves the leg from day s to day e. μ(a, c) and σ(a, c) are the forecast and the
standard error of the demand on days a to c − 1, z = Φ⁻¹(service_level), and G is the normal loss
function.

    safety  = z·σ(p, e)                   the run is decided on day p, and must last until e
    lost    = G(z)·σ(s − transit, e)      the delivery is decided as its truck leaves
    expired = max(0, W(e) − W(s))

W(e) is what expires of a run that must last until e: its safety stock, less what sells between e
and its last day. Older runs that expire meanwhile, k of them, leave it more to sell:

    W(e) = σ_L·G((μ(e, p+life+1) − z·σ(p, e) + k·W(e)) / σ_L),    σ_L = σ(p, p+life+1)
    k    = max(0, life/(e − p − 1 − transit) − 1),                W = 0 if e ≤ p + 1 + transit
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from carbonlot.arrays import Floats, Rows
from carbonlot.network.legs import Legs

_NEWTON_STEPS = 12  # W's equation is concave, so the steps rise to its root; 8 reach every digit


class Chance(NamedTuple):
    """Units, for each supply."""

    safety: Floats
    lost: Floats
    expired: Floats


def normal_loss(z: Floats) -> Floats:
    """G(z) = E[max(0, Z − z)] for a standard normal Z.

    >>> normal_loss(np.array([0.0, 1.645])).round(4).tolist()
    [0.3989, 0.0209]
    """
    return np.asarray(np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))


def chance(legs: Legs, pair: Rows, p: Rows, s: Rows, e: Rows) -> Chance:
    """The three terms for each supply. Days are counted on one line, so p may be negative."""
    z = ndtri([each.service_level for each in legs.data.pairs])[pair]
    sigma = legs.forecast.sigma
    safety = np.maximum(z, 0) * _over_days(sigma, pair, p, e)
    lost = normal_loss(z) * _over_days(sigma, pair, s - legs.transit[pair], e)
    expired = _expiring(legs, pair, z, p, e) - _expiring(legs, pair, z, p, s)
    return Chance(safety, lost, np.maximum(expired, 0))


def _expiring(legs: Legs, pair: Rows, z: Floats, p: Rows, e: Rows) -> Floats:
    """W(e), by Newton's method. An item with no shelf life, or certain demand, has none."""
    life = np.where(np.isfinite(legs.life), legs.life, 0).astype(int)[pair]
    sigma_L = _over_days(legs.forecast.sigma, pair, p, p + life + 1)
    days_on_sale = e - p - 1 - legs.transit[pair]
    at_risk = (life > 0) & (sigma_L > 0) & (days_on_sale > 0)
    sigma_L = np.where(at_risk, sigma_L, 1.0)
    k = np.maximum(0, life / np.maximum(days_on_sale, 1) - 1)
    margin = _over_days(legs.forecast.total, pair, e, p + life + 1)
    margin -= z * _over_days(legs.forecast.sigma, pair, p, e)
    W = np.zeros(len(pair))
    for _ in range(_NEWTON_STEPS):
        x = (margin + k * W) / sigma_L
        W += (sigma_L * normal_loss(x) - W) / (1 + k * ndtr(-x))
    return np.where(at_risk, W, 0.0)


def _over_days(figure: Callable[[int, int], Floats], pair: Rows, a: Rows, c: Rows) -> Floats:
    """figure(a, c) at each pair, and 0 if c ≤ a. The week repeats, so few spans differ."""
    spans, which = np.unique(7 * np.maximum(c - a, 0) + a % 7, return_inverse=True)
    values = np.zeros(len(pair))
    for at, span in enumerate(spans.tolist()):
        length, first = divmod(span, 7)
        if length:
            values[which == at] = figure(first, first + length)[pair[which == at]]
    return values
