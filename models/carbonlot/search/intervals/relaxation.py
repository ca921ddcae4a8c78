"""The least that the objective can be in each box, given that the constraints hold.

The slopes of the enclosures make a small linear program for each box, in the ε of `enclosure.py`:

    minimise    c + g·ε              the objective, less its error
    subject to  A·ε ≤ b              each constraint, eased by its error
                −1 ≤ ε ≤ 1

For any multipliers λ ≥ 0, no feasible point has an objective below the Lagrangian bound

    c − λ·b − Σ_i |g + λ·A|_i

So the simplex method that finds λ only has to be good, never exact. It is written here, for all
boxes at once, because a call to HiGHS for each of these tiny programs takes twenty times as long.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats
from carbonlot.search.intervals.enclosure import Enclosure

_NEGLIGIBLE = 1e-9  # in a row whose slopes add up to 1
_ONLY_ROUNDING = 1e-7  # a row with less error than this is straight, and splitting cannot help
_STEEP = 1e12  # a multiplier this many times the objective's slope shows an empty box


class Side(NamedTuple):
    """One side of a constraint: `excess` must be at most 0."""

    excess: Enclosure
    of_equation: bool


class Relaxation:
    """Arrays here have a box in each line: `slopes[box, row, variable]`, `room[box, row]`."""

    def __init__(self, objective: Enclosure, sides: Sequence[Side]) -> None:
        count, boxes = objective.slopes.shape
        empty = np.zeros(boxes, dtype=bool)
        for side in sides:
            empty |= side.excess.range[0] > 0
        # A side that holds throughout every box, as most do, needs no row.
        sides = [side for side in sides if not (empty | (side.excess.range[1] <= 0)).all()]

        # Each row says slopes·ε ≤ room. The first rows are the bounds on ε.
        self._first_row = 2 * count
        self.slopes = np.zeros((boxes, self._first_row + len(sides), count))
        self.slopes[:, : self._first_row] = np.vstack([np.eye(count), -np.eye(count)])
        self.room = np.ones(self.slopes.shape[:2])
        self.errors = np.zeros_like(self.slopes)
        margins = np.zeros_like(self.room)
        for row, (excess, of_equation) in enumerate(sides, self._first_row):
            error = excess.errors.sum(axis=0)
            (known,) = ((excess.radius > 0) & np.isfinite(excess.radius + excess.centre)).nonzero()
            size = excess.radius[known]
            self.slopes[known, row] = (excess.slopes[:, known] / size).T
            # Rounding is booked to the first variable, even in a row that has no use for it.
            caused = np.where(excess.slopes == 0, 0, excess.errors)
            self.errors[known, row] = (caused[:, known] / size).T
            self.room[known, row] = (error - excess.centre)[known] / size
            # This far inside the row, an inequality is sure to hold and an equation nearly does.
            margins[known, row] = (1 if of_equation else 2) * error[known] / size

        known_slopes = np.isfinite(objective.radius + objective.centre)
        gradient = np.where(known_slopes, objective.slopes, 0).T
        multipliers, self.point, self.safe_point = _simplex(
            gradient, self.slopes, self.room, margins
        )
        multipliers[:, : self._first_row] = 0

        # The Lagrangian is `constant + reduced_costs·ε`. No feasible point costs less.
        self.reduced_costs = gradient + np.einsum("br,brv->bv", multipliers, self.slopes)
        self.constant = objective.centre - objective.errors.sum(axis=0)
        self.constant -= (multipliers * self.room).sum(axis=1)
        self.constant[~known_slopes] = -np.inf
        low, high = objective.range
        lagrangian = self.constant - np.abs(self.reduced_costs).sum(axis=1)
        self.beats_interval = lagrangian >= low  # on a wide box, the plain interval says more
        self.bound = np.fmax(low, lagrangian)
        self.bound[np.isnan(self.bound)] = -np.inf
        self.bound[empty | (self.bound > high)] = np.inf

        self._errors_in_bound = objective.errors.T + np.einsum(
            "br,brv->bv", multipliers, self.errors
        )

    def branching_scores(self) -> Floats:
        """How much each variable's width keeps the bound from the truth, as shares for each box."""
        # A row that the point may really break counts too, even if it has no multiplier.
        slack = self.room - np.einsum("brv,bv->br", self.slopes, self.point)
        error = self.errors.sum(axis=2)
        may_break = (slack < 2 * error) & (error > _ONLY_ROUNDING)
        of_rows = np.einsum("br,brv->bv", may_break, self.errors)
        return shares(self._errors_in_bound) + shares(of_rows) / 2

    def narrowed(self, cutoff: Floats) -> tuple[Floats, Floats]:
        """The range of each ε that may hold a feasible point with an objective under `cutoff`."""
        slopes = np.concatenate(
            [self.slopes[:, self._first_row :], self.reduced_costs[:, None]], axis=1
        )
        room = np.column_stack([self.room[:, self._first_row :], cutoff - self.constant])
        # Bound tightening: how far one ε can go with every other at the end that uses least room.
        steepness = np.abs(slopes)
        reach = (room + steepness.sum(axis=2) * (1 + _NEGLIGIBLE))[:, :, None] / steepness
        reach[np.isnan(reach)] = np.inf
        upper = np.where(slopes > 0, reach - 1, 1).min(axis=1)
        lower = np.where(slopes < 0, 1 - reach, -1).max(axis=1)
        return np.maximum(lower, -1), np.minimum(upper, 1)


def shares(amounts: Floats) -> Floats:
    """Each line divided by its sum; zeros where that is 0 or not known."""
    result = amounts / amounts.sum(axis=1, keepdims=True)
    result[~np.isfinite(result)] = 0
    return result


def _simplex(
    gradient: Floats, slopes: Floats, room: Floats, margins: Floats
) -> tuple[Floats, Floats, Floats]:
    """Minimise gradient·ε subject to slopes·ε ≤ room in all boxes at once, by the dual simplex.

    Returns the rows' multipliers, the least point, and that point with `margins` taken off `room`.
    """
    boxes, count = gradient.shape
    each = np.arange(boxes)[:, None]
    # Start at the box's lowest corner. `basis` holds the rows that meet at the present point.
    basis = np.arange(count) + count * (gradient > 0)
    inverse = slopes[each, basis]
    multipliers = np.zeros_like(room)
    multipliers[each, basis] = np.abs(gradient)
    point = np.where(gradient > 0, -1.0, 1.0)

    live = np.arange(boxes)
    for _ in range(3 * count):
        breach = np.einsum("brv,bv->br", slopes[live], point[live]) - room[live]
        broken = breach.max(axis=1) > _NEGLIGIBLE
        live, entering = live[broken], breach.argmax(axis=1)[broken]
        if not len(live):
            break
        # Raise the most broken row's multiplier until that of a row in the basis falls to 0.
        rates = np.einsum("bv,bvk->bk", slopes[live, entering], inverse[live])
        held = multipliers[live[:, None], basis[live]]
        steps = np.where(rates > _NEGLIGIBLE, held / rates, np.inf)
        leaving, step = steps.argmin(axis=1), steps.min(axis=1)
        feasible = np.isfinite(step)
        step[~feasible] = _STEEP * (held[~feasible].sum(axis=1) + 1e-200)
        multipliers[live[:, None], basis[live]] = np.maximum(held - step[:, None] * rates, 0)
        multipliers[live, entering] = step

        live, entering, leaving, rates = (a[feasible] for a in (live, entering, leaving, rates))
        column = inverse[live, :, leaving] / rates[np.arange(len(live)), leaving][:, None]
        inverse[live] -= column[:, :, None] * rates[:, None, :]
        inverse[live, :, leaving] = column
        basis[live, leaving] = entering
        point[live] = np.einsum("bvk,bk->bv", inverse[live], room[live[:, None], basis[live]])

    safe_point = point - np.einsum("bvk,bk->bv", inverse, margins[each, basis])
    return np.nan_to_num(multipliers, posinf=0), point, safe_point
