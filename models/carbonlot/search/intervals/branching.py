"""Spatial branch and bound.

    minimise f(x)  subject to  g(x) ≤ 0,  lower ≤ x ≤ upper,  some x_i whole

A node is a box of x. Each round takes the open nodes with the lowest bounds, and then:

1. Branch: halve each across the variable whose width weakens its bound most.
2. Bound: enclose f and g over each half, and solve its linear relaxation.
3. Look for a better incumbent at its middle and at the relaxation's point.
4. Tighten its ranges, and prune it if its bound is within the tolerance of the incumbent.

The result's bound is the least of any pruned or open node, so it holds whenever the search stops.
Several problems of one form, called cases, are searched together.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.search.intervals.boxes import Boxes
from carbonlot.search.intervals.enclosure import Enclosure
from carbonlot.search.intervals.relaxation import Relaxation, Side

TOLERANCE = 2e-7  # a box is pruned once its bound is within this share of the best point found
BOX_BUDGET = 1_000_000  # a few seconds' work; the bound still holds if it runs out

_BOXES_TO_FIND_A_BOUND = 50_000  # one that has none by then lies on a pole, and never will
_NEAR_TIE = 1e-6  # whole values that come within this share of the best may yet win
_MOST_TIES = 5  # each costs the solver a run
# NumPy takes about as long for one box as for a few hundred, so few boxes are cut many times over.
_FEWEST_IN_A_ROUND = 200
_FEWEST_FOR_A_CASE = 20
_MOST_IN_A_ROUND = 2_048  # larger arrays gain nothing, and delay the pruning


class Program(Protocol):
    """A function to minimise under constraints. Arrays have a line for each variable."""

    whole: Mask

    def enclose(self, variables: Sequence[Enclosure]) -> tuple[Enclosure, list[Side]]:
        """The objective and the constraints over boxes."""

    def evaluate(self, points: Floats) -> Floats:
        """The objective at points; infinite at one that is not feasible."""


class Sample(NamedTuple):
    point: Floats
    value: float  # infinite if the point is only a likely place for a feasible one


class Result(NamedTuple):
    """For each case, a bound on every feasible point, and the best points that were met.

    The bound is infinite, and there is no sample, where it is proved that nothing is feasible.
    Otherwise the first sample is the best, and any others have other whole values and nearly tie.
    """

    bounds: Floats
    samples: list[list[Sample]]
    boxes: int  # how many were enclosed


@np.errstate(all="ignore")
def branch_and_bound(
    program: Program,
    lower: Floats,
    upper: Floats,
    tolerance: float = TOLERANCE,
    budget: int = BOX_BUDGET,
) -> Result:
    """Search each case: a line of `lower` and `upper`, with a column for each variable.

    With an infinite `tolerance`, the search stops at the first feasible point.
    """
    cases, whole = len(lower), program.whole
    incumbents = _Incumbents(program, lower.shape)
    nodes = Boxes(lower, upper, np.arange(cases), np.full(cases, -np.inf), np.zeros_like(lower))
    enclosed, fewest = 0, max(_FEWEST_IN_A_ROUND, _FEWEST_FOR_A_CASE * cases)
    while len(nodes.case) and enclosed < budget:
        if enclosed > _BOXES_TO_FIND_A_BOUND and np.isneginf(nodes.bound).any():
            break
        # The lowest bounds go first. Until a feasible point is known, nothing can be ruled out by
        # its cost, so the search then goes deep with few boxes.
        most = max(_MOST_IN_A_ROUND, fewest) if np.isfinite(incumbents.value).any() else fewest
        order = nodes.bound.argsort(kind="stable")
        boxes, nodes = nodes.take(order[:most]), nodes.take(order[most:])
        boxes = boxes.split(max(1, math.ceil(math.log2(fewest / len(boxes.case)))), whole)
        enclosed += len(boxes.case)

        variables = Enclosure.of_variables(boxes.lower.T.copy(), boxes.upper.T.copy())
        relaxation = Relaxation(*program.enclose(variables))
        boxes = boxes._replace(bound=np.maximum(boxes.bound, relaxation.bound))
        incumbents.sample(boxes, relaxation.safe_point)

        # A box that is down to one point has nothing more to give.
        is_point = np.flatnonzero(~boxes.can_split().any(axis=1))
        incumbents.close(boxes.take(is_point))
        boxes.bound[is_point] = np.inf

        point = boxes.at(relaxation.point)
        fractional = (
            whole & (np.abs(point - point.round()) > 1e-6) & relaxation.beats_interval[:, None]
        )
        boxes = boxes._replace(scores=relaxation.branching_scores() + np.where(fractional, 0.5, 0))
        boxes = boxes.narrowed(*relaxation.narrowed(incumbents.value[boxes.case]), whole)
        nodes = incumbents.prune(nodes.joined(boxes), tolerance)
    incumbents.close(nodes)
    return Result(np.minimum(incumbents.bounds, incumbents.value), incumbents.samples(), enclosed)


class _Incumbents:
    """For each case, the best feasible point so far, and the least bound of a closed node."""

    def __init__(self, program: Program, shape: tuple[int, ...]) -> None:
        self._program = program
        self.value = np.full(shape[0], np.inf)  # the least objective at a feasible point
        self.bounds = np.full(shape[0], np.inf)  # the least bound of a box that was closed
        self._points = np.zeros(shape)
        self._ties: dict[bytes, Sample] = {}  # by their whole values; kept for a single case

    def sample(self, boxes: Boxes, likely: Floats) -> None:
        """Try the middle of each box that may win, and the point that its relaxation suggests."""
        (promising,) = (boxes.bound < self.value[boxes.case]).nonzero()
        points = np.concatenate([boxes.at(0.0)[promising], boxes.at(likely)[promising]])
        points = np.where(self._program.whole, points.round(), points)
        values, case = self._program.evaluate(points.T.copy()), np.tile(boxes.case[promising], 2)

        least = _least_of_each(values, case)
        better = least[values[least] < self.value[case[least]]]
        self.value[case[better]], self._points[case[better]] = values[better], points[better]
        if len(self.value) == 1:
            (near,) = (values < self._near_tie()).nonzero()
            for i in near[values[near].argsort()][: 20 * _MOST_TIES]:
                key = points[i, self._program.whole].tobytes()
                if key not in self._ties or values[i] < self._ties[key].value:
                    self._ties[key] = Sample(points[i], float(values[i]))

    def _near_tie(self) -> float:
        return float(self.value[0] + _NEAR_TIE * abs(self.value[0]))

    def prune(self, boxes: Boxes, tolerance: float) -> Boxes:
        """Close the boxes that cannot beat the best point by enough, and return the rest."""
        best, can_split = self.value[boxes.case], boxes.can_split()
        # A box with several whole values is followed much further, so that a near tie between
        # them is not lost within the tolerance.
        several = (can_split & self._program.whole).any(axis=1)
        margin = np.where(several, tolerance / 1000, tolerance) * (np.abs(best) + 1e-300)
        enough = np.where(np.isfinite(best), best - margin, np.inf)
        pruned = boxes.bound >= enough
        self.close(boxes.take(pruned))
        return boxes.take(~pruned)

    def close(self, boxes: Boxes) -> None:
        least = _least_of_each(boxes.bound, boxes.case)
        least = least[boxes.bound[least] < self.bounds[boxes.case[least]]]
        self.bounds[boxes.case[least]] = boxes.bound[least]
        # With no feasible point yet, the most promising box is the place for a solver to look.
        unmet = boxes.take(least[np.isinf(self.value[boxes.case[least]])])
        middles = unmet.at(0.0)
        self._points[unmet.case] = np.where(self._program.whole, middles.round(), middles)

    def samples(self) -> list[list[Sample]]:
        ties = [tie for tie in self._ties.values() if tie.value <= self._near_tie()]
        if ties:
            return [sorted(ties, key=lambda tie: tie.value)[:_MOST_TIES]]
        return [
            [Sample(point, float(best))] if min(best, bound) < np.inf else []
            for point, best, bound in zip(self._points, self.value, self.bounds, strict=True)
        ]


def _least_of_each(values: Floats, case: Rows) -> Rows:
    """The position of the least value in each case that has any."""
    order = np.lexsort((values, case))
    return order[np.diff(case[order], prepend=-1) != 0]
