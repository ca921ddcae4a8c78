"""Branch and bound over the whole variables, for all rows at once.

A node is a row with a range for each variable of its relaxation (`relaxation.py`). Newton steps
within a trust region take it to the relaxation's optimum in those ranges, whose value is the
node's bound. A node then ends in one of the usual ways:

    its optimum is whole                      it may become the row's incumbent
    its bound is no less than the incumbent   it is pruned
    it cannot meet the limits                 it is infeasible
    otherwise                                 it branches on the variable furthest from whole

The optimum is a local one, so the bound holds only as far as the relaxation is convex. All nodes
share one pool, so that each pass through the equations serves every row, however deep in its own
tree that row is. A node branches as soon as it is near its optimum, without waiting to converge.

Shapes: the last axis of each array of `Nodes` runs over the nodes. Before it, `x`, `low`, `high`
and `move` have the variables, and `multipliers` and `binding` have the limits.
"""

from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.search.columns import joined, taken
from carbonlot.search.rows.newton import Iterates, newton_step
from carbonlot.search.rows.relaxation import RelaxedRows

# Lengths of moves, in the logarithms of the variables.
_LARGEST_RADIUS = 1.0  # of the trust region: a quadratic says little beyond a factor of e
_SMALLEST_RADIUS = 0.01  # keeps a node that has overshot from standing still
_GROWTH = 1.5  # of the radius after a move that goes on the same way; under 2, to undo no halving
_INSIDE = 0.999  # of the radius; a longer move was cut short by it, and is no Newton step
_NEAR = 0.1  # after this, the quadratic model's value is right to within its `error`
_CONVERGED = 1e-3  # after this, the variables are right to about its square
_CONVERGED_ON_A_LIMIT = 1e-4  # and after this, a limit holds to about its square
_ON_A_BOUND = 1e-13  # closer than this is only rounding

_WHOLE = 1e-9  # a variable within this share of a whole number is one, as exp(log(n)) is
_TIE = 1e-9  # the share of the cost that a node must promise to save
_HEADWAY = 0.9  # a step that leaves more than this share of the excess over the limits has none
_PATIENCE = 12  # steps, after which a node that has stalled outside the limits is infeasible
# Far more than any seeded row takes. A row that runs out of either is left to Ipopt.
_MOST_STEPS = 80  # for one node
_MOST_PASSES = 400


class Nodes(NamedTuple):
    row: Rows
    x: Floats
    low: Floats
    high: Floats
    multipliers: Floats
    binding: Mask
    move: Floats  # the last one
    radius: Floats  # of the trust region
    steps: Rows
    bound: Floats  # the relaxation's value as last estimated, less that estimate's error
    near: Mask  # whether it is near an optimum that meets the limits

    def take(self, which: Mask) -> "Nodes":
        return taken(self, np.flatnonzero(which))


def _new_nodes(
    row: Rows, x: Floats, low: Floats, high: Floats, multipliers: Floats, binding: Mask
) -> Nodes:
    count = len(row)
    return Nodes(
        *(row, x.clip(low, high), low, high, multipliers, binding),
        move=np.zeros_like(x),
        radius=np.full(count, _LARGEST_RADIUS),
        steps=np.zeros(count, dtype=np.intp),
        bound=np.full(count, -np.inf),
        near=np.zeros(count, dtype=bool),
    )


class BranchAndBound:
    """`incumbent` is the value of each row's best whole plan so far, which is at `x`."""

    def __init__(self, problem: RelaxedRows) -> None:
        self.problem = problem
        self.incumbent = np.full(problem.size, np.inf)
        self.x = np.full(problem.low.shape, np.nan)
        self.multipliers = np.zeros(problem.limits.shape)
        self.unconverged = np.zeros(problem.size, dtype=bool)  # some node of the row is

    def roots(self, wanted: Mask, start: Floats, high: Floats | None = None) -> Nodes:
        """A node for each `wanted` row, given the values of the variables to start from."""
        problem = self.problem
        high = problem.high if high is None else high
        rows = np.flatnonzero(wanted & (problem.low <= high).all(axis=0))
        x, low, high = (problem.coordinates(part[:, rows]) for part in (start, problem.low, high))
        multipliers = np.zeros((len(problem.keys), len(rows)))
        return _new_nodes(rows, x, low, high, multipliers, binding=multipliers > 0)

    def explore(self, nodes: Nodes) -> None:
        for _ in range(_MOST_PASSES):
            if not len(nodes.row):
                return
            # Until a row has an incumbent, only its node with the best bound goes further.
            best_bound = np.full(self.problem.size, np.inf)
            np.fmin.at(best_bound, nodes.row, nodes.bound)
            has_none = np.isinf(self.incumbent[nodes.row])
            waits = nodes.near & (nodes.bound > best_bound[nodes.row]) & has_none
            branches = nodes.near & ~waits & (self._fractions(nodes).max(axis=0) > _WHOLE)
            going = joined(nodes.take(~waits & ~branches), *self._children(nodes.take(branches)))
            nodes = joined(nodes.take(waits), self._advanced(going))
            nodes = nodes.take(~nodes.near | self._may_improve(nodes))
        self.unconverged[nodes.row] = True

    def _may_improve(self, nodes: Nodes) -> Mask:
        return nodes.bound + _TIE * np.abs(nodes.bound) < self.incumbent[nodes.row]

    def _fractions(self, nodes: Nodes) -> Floats:
        """How far each whole variable is from the nearest whole number, as a share of itself."""
        values = np.exp(nodes.x)
        return np.abs(np.rint(values) / values - 1) * self.problem.whole.take(nodes.row, -1)

    def _children(self, parents: Nodes) -> list[Nodes]:
        """The two sides of the most fractional variable. Each starts where its parent stands."""
        chosen = self._fractions(parents).argmax(axis=0), np.arange(len(parents.row))
        below = np.floor(np.exp(parents.x[chosen]))
        low, high = parents.low.copy(), parents.high.copy()
        high[chosen], low[chosen] = np.log(below), np.log(below + 1)
        return [
            _new_nodes(parents.row, parents.x, *ranges, parents.multipliers, parents.binding)
            for ranges in ((parents.low, high), (low, parents.high))
        ]

    def _advanced(self, nodes: Nodes) -> Nodes:
        """Step in each node, keep the plans that are reached, and give the nodes that go on."""
        low = np.maximum(nodes.low - nodes.x, -nodes.radius)
        high = np.minimum(nodes.high - nodes.x, nodes.radius)
        at = Iterates(nodes.row, nodes.x, nodes.multipliers, nodes.binding, low, high)
        step = newton_step(self.problem, at)
        length = np.abs(step.move).max(axis=0)
        near = step.trusted & (length < np.minimum(_NEAR, _INSIDE * nodes.radius))
        tolerance = np.where(step.binding.any(axis=0), _CONVERGED_ON_A_LIMIT, _CONVERGED)
        converged = near & (np.maximum(length, step.change_in_use) < tolerance)
        feasible = step.excess == 0
        stalled = (length <= _SMALLEST_RADIUS) & (nodes.steps > _PATIENCE)
        no_headway = (near | stalled) & (step.excess > _HEADWAY * step.excess_before)
        infeasible = ~feasible & step.at_most_penalty & (converged | no_headway)

        # A node that turns back has overshot, so its trust region is halved.
        turned = (step.move * nodes.move).sum(axis=0) < 0
        halved = np.minimum(nodes.radius, np.maximum(length, np.abs(nodes.move).max(axis=0))) / 2
        radius = np.where(turned, halved, _GROWTH * nodes.radius)
        x = nodes.x + step.move
        x = np.where(x < nodes.low + _ON_A_BOUND, nodes.low, x)
        nodes = nodes._replace(
            x=np.where(x > nodes.high - _ON_A_BOUND, nodes.high, x),
            multipliers=step.multipliers,
            binding=step.binding,
            move=step.move,
            radius=radius.clip(_SMALLEST_RADIUS, _LARGEST_RADIUS),
            steps=nodes.steps + 1,
            bound=step.value - step.error,
            near=near & feasible & ~np.isnan(step.value),
        )
        solved = converged & nodes.near & (self._fractions(nodes).max(axis=0) <= _WHOLE)
        self._update_incumbents(nodes._replace(bound=step.value).take(solved))
        # A penalty only adds to what a plan outside the limits costs, so the bound holds there too.
        pruned = near & ~np.isnan(step.value) & ~self._may_improve(nodes)
        ended = solved | infeasible | pruned
        failed = ~ended & (np.isnan(length) | (nodes.steps >= _MOST_STEPS))
        self.unconverged[nodes.row[failed]] = True
        return nodes.take(~ended & ~failed)

    def _update_incumbents(self, solved: Nodes) -> None:
        np.minimum.at(self.incumbent, solved.row, solved.bound)
        best = solved.take(solved.bound == self.incumbent[solved.row])
        self.x[:, best.row], self.multipliers[:, best.row] = best.x, best.multipliers
