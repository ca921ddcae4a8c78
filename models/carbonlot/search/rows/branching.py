"""Branch and bound over the whole decisions, for all rows at once.

A node is a row with a range for each decision. Newton steps take it to the best relaxed plan in its
ranges, whose cost bounds every whole plan there. All nodes share one pool, so that each pass
through the equations serves every row, however deep in its own tree that row is.
"""

from typing import NamedTuple

import numpy as np

from carbonlot.search.columns import Floats, Mask, Rows
from carbonlot.search.rows.newton import Iterates, NewtonStep, newton_step
from carbonlot.search.rows.relaxation import RelaxedRows

# Lengths of moves, in the logarithms of the decisions.
_LONGEST_REACH, _SHORTEST_REACH = 1.0, 0.01
_NEAR = 0.1  # after this, the model's value can be trusted to within its doubt
_CONVERGED = 1e-3  # after this, the decisions are right to about its square
_CONVERGED_ON_A_LIMIT = 1e-4  # and after this, a limit holds to about its square
_ON_A_BOUND = 1e-13

_WHOLE = 1e-9
_TIE = 1e-9  # the share of the cost that a node must promise to save
_PATIENCE = 12  # steps, after which a node that dithers outside the limits is taken as infeasible
_MOST_STEPS = 80  # for one node
_MOST_PASSES = 400
_NODES_AT_ONCE = 16_384  # bounds the memory


class Nodes(NamedTuple):
    row: Rows
    x: Floats
    low: Floats
    high: Floats
    multipliers: Floats
    binding: Mask
    move: Floats  # the last one
    reach: Floats  # the longest move allowed next
    steps: Rows
    value: Floats  # as last estimated
    near: Mask  # whether it is near an optimum that meets the limits

    def take(self, which: Mask) -> "Nodes":
        at = np.flatnonzero(which)
        return Nodes._make(part.take(at, -1) for part in self)

    def within(self, low: Floats, high: Floats) -> "Nodes":
        """New nodes with other ranges, which start where these stand."""
        count = len(self.row)
        return self._replace(
            x=self.x.clip(low, high),
            low=low,
            high=high,
            move=np.zeros_like(self.x),
            reach=np.full(count, _LONGEST_REACH),
            steps=np.zeros(count, dtype=np.intp),
            near=np.zeros(count, dtype=bool),
        )


def joined(*groups: Nodes) -> Nodes:
    return Nodes._make(np.concatenate(parts, axis=-1) for parts in zip(*groups, strict=True))


class BranchAndBound:
    """`x`, `value` and `multipliers` are those of each row's best whole plan so far."""

    def __init__(self, problem: RelaxedRows) -> None:
        self.problem = problem
        self.x = np.full(problem.low.shape, np.nan)
        self.value = np.full(problem.size, np.inf)
        self.multipliers = np.zeros(problem.limits.shape)
        self.in_doubt = np.zeros(problem.size, dtype=bool)  # a node did not converge

    def roots(self, wanted: Mask, start: Floats, high: Floats | None = None) -> Nodes:
        """A node for each `wanted` row, given the values of the decisions to start from."""
        problem = self.problem
        high = problem.high if high is None else high
        rows = np.flatnonzero(wanted & (problem.low <= high).all(axis=0))
        x, low, high = (problem.coordinates(part[:, rows]) for part in (start, problem.low, high))
        by_limit, count = (len(problem.keys), len(rows)), len(rows)
        return Nodes(
            row=rows,
            x=x.clip(low, high),
            low=low,
            high=high,
            multipliers=np.zeros(by_limit),
            binding=np.zeros(by_limit, dtype=bool),
            move=np.zeros_like(x),
            reach=np.full(count, _LONGEST_REACH),
            steps=np.zeros(count, dtype=np.intp),
            value=np.full(count, -np.inf),
            near=np.zeros(count, dtype=bool),
        )

    def explore(self, nodes: Nodes) -> None:
        for _ in range(_MOST_PASSES):
            if not len(nodes.row):
                return
            # Until a row has a plan to compare with, only its most promising node goes further.
            lowest = np.full(self.problem.size, np.inf)
            np.fmin.at(lowest, nodes.row, nodes.value)
            waits = nodes.near & (nodes.value > lowest[nodes.row]) & np.isinf(self.value[nodes.row])
            splits = nodes.near & ~waits & (self._off_whole(nodes).max(axis=0) > _WHOLE)
            going = joined(nodes.take(~waits & ~splits), *self._children(nodes.take(splits)))
            nodes = joined(nodes.take(waits), self._advanced(going))
            nodes = nodes.take(~nodes.near | self._may_improve(nodes))
        self.in_doubt[nodes.row] = True

    def _may_improve(self, nodes: Nodes) -> Mask:
        return nodes.value + _TIE * np.abs(nodes.value) < self.value[nodes.row]

    def _off_whole(self, nodes: Nodes) -> Floats:
        """How far each whole decision is from the nearest whole number, as a share of itself."""
        values = np.exp(nodes.x)
        return np.abs(np.rint(values) / values - 1) * self.problem.whole.take(nodes.row, -1)

    def _children(self, parents: Nodes) -> tuple[Nodes, Nodes]:
        """The two sides of the decision that is furthest from whole."""
        chosen = self._off_whole(parents).argmax(axis=0), np.arange(len(parents.row))
        below = np.floor(np.exp(parents.x[chosen]))
        low, high = parents.low.copy(), parents.high.copy()
        high[chosen], low[chosen] = np.log(below), np.log(below + 1)
        return parents.within(parents.low, high), parents.within(low, parents.high)

    def _advanced(self, nodes: Nodes) -> Nodes:
        """Step in each node, keep the plans that are reached, and give those that go on."""
        step = self._step(nodes)
        length = np.abs(step.move).max(axis=0)
        near = step.trusted & (length < np.minimum(_NEAR, 0.999 * nodes.reach))
        tolerance = np.where(step.binding.any(axis=0), _CONVERGED_ON_A_LIMIT, _CONVERGED)
        converged = near & (np.maximum(length, step.change_in_use) < tolerance)
        feasible = step.excess == 0
        dithering = (length <= _SHORTEST_REACH) & (nodes.steps > _PATIENCE)
        no_headway = (near | dithering) & (step.excess > 0.9 * step.excess_before)
        infeasible = ~feasible & step.at_most_penalty & (converged | no_headway)

        # A node that turns back has overshot, so its next move is shorter.
        turned = (step.move * nodes.move).sum(axis=0) < 0
        shorter = np.minimum(nodes.reach, np.maximum(length, np.abs(nodes.move).max(axis=0))) / 2
        x = nodes.x + step.move
        x = np.where(x < nodes.low + _ON_A_BOUND, nodes.low, x)
        nodes = nodes._replace(
            x=np.where(x > nodes.high - _ON_A_BOUND, nodes.high, x),
            multipliers=step.multipliers,
            binding=step.binding,
            move=step.move,
            reach=np.where(turned, shorter, 1.5 * nodes.reach).clip(
                _SHORTEST_REACH, _LONGEST_REACH
            ),
            steps=nodes.steps + 1,
            value=step.value - step.doubt,
            near=near & feasible & ~np.isnan(step.value),
        )
        reached = converged & nodes.near & (self._off_whole(nodes).max(axis=0) <= _WHOLE)
        self._keep(nodes._replace(value=step.value).take(reached))
        # A penalty only adds to what a plan outside the limits costs, so the bound holds there too.
        beaten = near & ~np.isnan(step.value) & ~self._may_improve(nodes)
        ended = reached | infeasible | beaten
        failed = ~ended & (np.isnan(length) | (nodes.steps >= _MOST_STEPS))
        self.in_doubt[nodes.row[failed]] = True
        return nodes.take(~ended & ~failed)

    def _step(self, nodes: Nodes) -> NewtonStep:
        low = np.maximum(nodes.low - nodes.x, -nodes.reach)
        high = np.minimum(nodes.high - nodes.x, nodes.reach)
        iterates = Iterates(nodes.row, nodes.x, nodes.multipliers, nodes.binding, low, high)
        steps = [newton_step(self.problem, some) for some in iterates.in_parts(_NODES_AT_ONCE)]
        return NewtonStep._make(
            np.concatenate(parts, axis=-1) for parts in zip(*steps, strict=True)
        )

    def _keep(self, nodes: Nodes) -> None:
        np.minimum.at(self.value, nodes.row, nodes.value)
        best = nodes.take(nodes.value == self.value[nodes.row])
        self.x[:, best.row], self.multipliers[:, best.row] = best.x, best.multipliers
