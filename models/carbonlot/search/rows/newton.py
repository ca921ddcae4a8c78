"""One step of sequential quadratic programming (SQP), in many nodes at once.

At x, with multipliers λ, the move s solves the quadratic program of Fletcher's Sℓ1QP:

    minimise    g·s + ½ s·H·s + Σ penalty[k] × max(0, excess[k] + normal[k]·s)
    subject to  low ≤ s ≤ high

g is the objective's gradient, H the Hessian of the Lagrangian, and `excess` and `normal` are each
limit's value and gradient. All come from finite differences, and are shares of their own sizes, so
one set of tolerances serves every row. `quadratic.py` solves the programs.

Shapes: the last axis runs over the nodes. g is (variable, node), H is (variable, variable, node),
`excess` is (limit, node) and `normals` is (limit, variable, node).
"""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.search.columns import column, dot, joined, matvec
from carbonlot.search.rows.quadratic import Programs, pivots, solve_programs
from carbonlot.search.rows.relaxation import RelaxedRows

FEASIBLE = 1e-9  # the share by which a step may leave the limits broken
_SPACING = 2e-4  # of the differences: about the fourth root of rounding, which suits a curvature
_LEAST_CURVATURE = 1e-7  # as a share of the objective; differences cannot measure much less
_FLAT = 1e3  # a pivot under so many times the least curvature would give an unreliable step
_STIFFNESS = 100  # times the size of H: enough to outweigh its negative curvature across a limit
_MOVED = 1e-11  # a shorter move off a bound is only rounding
_FALLEN = 3  # multipliers that fall by more than this factor were too large to trust H
_CACHED = 131_072  # plans at once: few enough for the cache, and enough for threads to overlap
# A limit that is broken by all of itself is charged this many times the objective. The charge
# starts low and grows while it is too weak, since a huge multiplier takes many steps to forget.
_PENALTY_GROWTH = 100
_MOST_PENALTY = 1e6


class Iterates(NamedTuple):
    """Where each problem stands, and how far it may move."""

    row: Rows
    x: Floats
    multipliers: Floats
    binding: Mask  # which limits the last step ended on
    low: Floats
    high: Floats


class NewtonStep(NamedTuple):
    move: Floats
    multipliers: Floats
    binding: Mask
    value: Floats  # the objective that is expected after the move, with permits and penalties
    error: Floats  # how far out that may be, if the move is short
    excess_before: Floats  # the share by which the limits are broken
    excess: Floats  # the same, as expected after the move
    change_in_use: Floats  # the largest change in a binding limit's use, as a share of it
    trusted: Mask  # whether it is a true Newton step, so that a short one shows an optimum nearby
    at_most_penalty: Mask


class _Model(NamedTuple):
    """The objective and each limit near x, all as shares of their own sizes."""

    objective: Floats
    sizes: Floats
    gradient: Floats
    H: Floats  # of the Lagrangian
    excess: Floats  # by limit; negative where there is room
    normals: Floats


def newton_step(problem: RelaxedRows, at: Iterates) -> NewtonStep:
    """The step in each node, taken a part of the nodes at a time."""
    width = _CACHED // _stencil(len(at.x)).shape[1]
    parts = (slice(start, start + width) for start in range(0, len(at.row), width))
    return joined(*(_step(problem, Iterates._make(x[..., part] for x in at)) for part in parts))


def _step(problem: RelaxedRows, at: Iterates) -> NewtonStep:
    model = _measure(problem, at)
    least_curvature = _LEAST_CURVATURE * (1 + at.multipliers.sum(axis=0))
    penalty = np.minimum(_PENALTY_GROWTH * (1 + at.multipliers.max(axis=0)), _MOST_PENALTY)
    penalties, strict = np.tile(penalty, (len(model.excess), 1)), np.ones_like(model.excess)
    if problem.keys[0] == "carbon_cap":  # where permits are sold, their price is its penalty
        premium = problem.buying_premium[at.row] * model.sizes[1] / model.sizes[0]
        strict[0] = np.isnan(premium)
        penalties[0] = np.where(strict[0], penalty, premium)

    gradient, H, stiffened = _made_convex(model, at, least_curvature)
    programs = Programs(gradient, H, model.excess, model.normals, penalties, at.low, at.high)
    move, multipliers, binding, convex = solve_programs(programs, least_curvature)

    # The step is Newton's only if every limit and bound that the model leans on still holds it.
    turn = matvec(model.H, move)
    slope_after = model.gradient + turn + _weighted(model.normals, multipliers)
    on_low, on_high = at.low == 0, at.high == 0
    wants_off = slope_after * (on_high * 1.0 - on_low) > least_curvature
    has_left = (on_low | on_high) & (np.abs(move) > _MOVED)
    released = (stiffened & ~binding).any(axis=0) | (wants_off | has_left).any(axis=0)
    # Multipliers that were far too large have made the model too stiff to move in.
    stiff = at.multipliers.sum(axis=0) > 1 + _FALLEN * multipliers.sum(axis=0)

    changes_in_use = matvec(model.normals, move)
    excess = model.excess + changes_in_use
    excess *= excess > FEASIBLE
    bend = 0.5 * dot(turn, move)
    change = dot(model.gradient, move) + bend + dot(penalties, excess)
    error = np.abs(bend) + np.abs(multipliers - at.multipliers).sum(axis=0) * dot(move, move)
    return NewtonStep(
        move=move,
        multipliers=multipliers,
        binding=binding,
        value=model.objective + model.sizes[0] * change,
        error=model.sizes[0] * error,
        excess_before=dot(strict, np.maximum(model.excess, 0)),
        excess=dot(strict, excess),
        change_in_use=np.abs(changes_in_use * binding).max(axis=0),
        trusted=convex & ~released & ~stiff,
        at_most_penalty=penalty == _MOST_PENALTY,
    )


@cache
def _stencil(size: int) -> Floats:
    """The centre, a step up each axis, a step down each, and a step up each pair."""
    axes = np.eye(size)
    pairs = [one + other for one, other in combinations(axes, 2)]
    return _SPACING * np.array([np.zeros(size), *axes, *-axes, *pairs]).T[:, :, None]


def _measure(problem: RelaxedRows, at: Iterates) -> _Model:
    """Slopes and curvatures, by finite differences."""
    size = len(at.x)
    figures = problem.evaluate(problem.values(at.x[:, None] + _stencil(size)), at.row)
    objective = figures[0][0].copy()
    # Far beyond what production can supply there is no cycle to cost, and only limits steer.
    if len(undefined := np.flatnonzero(~np.isfinite(figures[0].sum(axis=0)))):
        objective[undefined] = np.nan
        for figure in figures:
            figure[:, undefined[~np.isfinite(figure[:, undefined].sum(axis=0))]] = 0

    here, limits = np.array([figure[0] for figure in figures]), problem.limits.take(at.row, -1)
    sizes = np.abs(here) + 1e-100
    sizes[1:] = np.maximum(sizes[1:], limits)
    up, down = slice(1, 1 + size), slice(1 + size, 1 + 2 * size)
    slopes = np.array([figure[up] - figure[down] for figure in figures])
    slopes *= (0.5 / _SPACING / sizes)[:, None]

    lagrangian = figures[0] * (_SPACING**-2 / sizes[0])
    for figure, weight in zip(figures[1:], _SPACING**-2 * at.multipliers / sizes[1:], strict=True):
        lagrangian += weight * figure
    rises = lagrangian - lagrangian[0]
    H = np.empty((size, size, len(at.row)))
    H[range(size), range(size)] = rises[up] + rises[down]
    for (i, j), both in zip(combinations(range(size), 2), rises[down.stop :], strict=True):
        H[i, j] = H[j, i] = both - rises[1 + i] - rises[1 + j]
    return _Model(objective, sizes, slopes[0], H, (here[1:] - limits) / sizes[1:], slopes[1:])


def _made_convex(model: _Model, at: Iterates, least: Floats) -> tuple[Floats, Floats, Mask]:
    """A gradient and a Hessian that give the same step, provided that what binds stays binding.

    Near an optimum the Lagrangian need only be convex along the binding limits. So a variable that
    sits on a bound is decoupled from the others, and where that is not enough, the model is made
    to curve steeply across the binding limits. Also says which limits those are.
    """
    inside, diagonal = (at.low < 0) & (at.high > 0), (range(len(at.x)), range(len(at.x)))
    H = model.H * (inside & inside[:, None])
    H[diagonal] += np.abs(model.H[diagonal]) * ~inside
    is_flat = ((pivots(H) < _FLAT * least) & inside).any(axis=0)
    stiffened = at.binding & is_flat
    which = np.flatnonzero(stiffened.any(axis=0))

    normals = model.normals.take(which, -1)
    stiffness = _STIFFNESS * (np.abs(model.H.take(which, -1)).sum(axis=(0, 1)) + least[which])
    weights = stiffened[:, which] * stiffness / ((normals**2).sum(axis=1) + 1e-100)
    normals *= inside[:, which]
    pushes, gradient = normals * weights[:, None], model.gradient.copy()
    H[..., which] += np.einsum("kin,kjn->ijn", pushes, normals)
    gradient[:, which] += _weighted(pushes, model.excess[:, which])
    return gradient, H, stiffened


def _weighted(vectors: Floats, weights: Floats) -> Floats:
    """The sum over the limits of each one's vector times its weight."""
    return column(np.einsum("kin,kn->in", vectors, weights))
