"""Branch and bound, best bound first, on many nodes and many separate problems at a time.

    while a node's bound is further below its problem's incumbent than the tolerance:
        take the nodes with the lowest bounds
        examine them: raise their bounds, try plans in them, and put their children back

A node is a box of the shared decisions, with some options for each part. An option is a box of that
part's own decisions, and a part's options cover all of its choices that might still win.

Work is counted in options, not in seconds, so that every machine gives the same plan.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows

# What these take, in options' worth of time, whatever their number of options.
WORK_OF_A_PASS, _WORK_OF_A_NODE = 2_000, 20


def runs(sizes: Rows, which: Rows) -> Rows:
    """The entries of some runs, which may repeat, in an array made of runs of these sizes.

    >>> runs(np.array([2, 1, 3]), np.array([2, 0])).tolist()
    [3, 4, 5, 0, 1]
    """
    first, taken = np.cumsum(sizes) - sizes, sizes[which]
    return np.repeat(first[which] - (np.cumsum(taken) - taken), taken) + np.arange(taken.sum())


def has_room(lower: Floats, upper: Floats) -> Mask:
    """Whether each box holds any point."""
    return np.asarray((lower <= upper).all(axis=1))


class Options(NamedTuple):
    """Boxes of the parts' own decisions. They lie node by node and, in a node, part by part."""

    node: Rows
    part: Rows
    lower: Floats  # by option and decision
    upper: Floats

    @classmethod
    def of(cls, node: Rows, lower: Floats, upper: Floats) -> "Options":
        """One option for each part."""
        return cls(node, np.arange(len(node)), lower, upper)

    def take(self, which: Rows | Mask | slice) -> "Options":
        return Options._make(field[which] for field in self)

    def begins_group(self) -> Mask:
        """Whether each is the first option of its part in its node. Such a run is a group."""
        begins: Mask = (np.diff(self.node, prepend=-1) != 0) | (np.diff(self.part, prepend=-1) != 0)
        return begins


class Nodes(NamedTuple):
    """Every field but the last has an entry for each node."""

    problem: Rows
    bound: Floats  # no feasible plan in the node costs less
    depth: Rows
    lower: Floats  # by node and shared decision
    upper: Floats
    options: Options

    @classmethod
    def roots(cls, lower: Floats, upper: Floats, options: Options) -> "Nodes":
        """One node for each problem."""
        problem = np.arange(len(lower))
        return cls(problem, np.full(len(lower), -np.inf), problem * 0, lower, upper, options)

    def sizes(self) -> Rows:
        return np.bincount(self.options.node, minlength=len(self.bound))

    def take(self, which: Rows | Mask) -> "Nodes":
        """Copies of these nodes, which may repeat."""
        chosen, sizes = np.arange(len(self.bound))[which], self.sizes()
        options = self.options.take(runs(sizes, chosen))
        options = options._replace(node=np.repeat(np.arange(len(chosen)), sizes[chosen]))
        return Nodes._make([*(field[chosen] for field in self[:-1]), options])

    def joined(self, other: "Nodes") -> "Nodes":
        later = other.options._replace(node=other.options.node + len(self.bound))
        options = Options._make(map(np.concatenate, zip(self.options, later, strict=True)))
        return Nodes._make([*map(np.concatenate, zip(self[:-1], other[:-1], strict=True)), options])

    def branched_on(
        self, part: Rows, decision: Rows, value: Floats, whole: Mask, kind: Rows
    ) -> "Nodes":
        """Two children of each node: one part's decision is at most a value, or else beyond it.

        Parts of one `kind` are equal and can swap their plans, so only plans in which their first
        decision rises need be searched. A branch on one of them then settles others too.
        """
        node, own, lower, upper = self.options
        alike = (own == part[node]) | ((kind[own] == kind[part[node]]) & (decision[node] == 0))
        across = alike[:, None] & (np.arange(lower.shape[1]) == decision[node, None])
        below = np.where(whole[decision], np.floor(value), value)
        above = below + whole[decision]
        low = np.where(across & (own >= part[node])[:, None], above[node, None], -np.inf)
        high = np.where(across & (own <= part[node])[:, None], below[node, None], np.inf)
        one, other = (
            self._replace(options=Options(node, own, least, most).take(has_room(least, most)))
            for least, most in ((lower, np.minimum(upper, high)), (np.maximum(lower, low), upper))
        )
        return one.joined(other)


class Effort(NamedTuple):
    """When to stop. The last two may have an entry for each problem."""

    tolerance: float  # the gap to aim for, as a share of the incumbent
    coarse_gap: float  # the gap to settle for once `coarse_after` is spent
    coarse_after: float
    budget: Rows | int  # after this much work, the search ends with the gap that it has
    in_a_pass: Rows | int


class BranchAndBound(ABC):
    """`parts` is the number of parts in each problem. Arrays here go by problem."""

    def __init__(self, roots: Nodes, parts: Rows, effort: Effort) -> None:
        self.waiting, self.parts, self.effort = roots, parts, effort
        self.incumbent = np.full(len(parts), np.inf)  # the cost of the best plan so far
        self.work = np.zeros(len(parts))
        self._closed = np.full(len(parts), np.inf)  # the least bound of the nodes that are done

    @abstractmethod
    def examine(self, nodes: Nodes) -> Nodes:
        """Try plans in these nodes, and return children that hold every plan that may yet win."""

    def bound(self) -> Floats:
        """No feasible plan costs less. It is infinite if there is none."""
        bound = np.minimum(self._closed, self.incumbent)
        np.minimum.at(bound, self.waiting.problem, self.waiting.bound)
        return bound

    def slack(self) -> Floats:
        """The saving that is too small to search for."""
        tolerance, coarse_gap, coarse_after, *_ = self.effort
        gap = np.where(self.work < coarse_after, tolerance, max(tolerance, coarse_gap))
        return np.where(self.incumbent < np.inf, gap * (np.abs(self.incumbent) + 1e-300), 0)

    def close(self, problem: Rows, bound: Floats) -> None:
        """Count the bounds of nodes that will be searched no further."""
        np.minimum.at(self._closed, problem, bound)

    @np.errstate(all="ignore")
    def run(self, share: float = 1.0) -> None:
        """Go on until each gap is closed, or this share of its budget is spent."""
        while True:
            nodes = self.waiting
            is_open = nodes.bound < (self.incumbent - self.slack())[nodes.problem]
            self.close(nodes.problem[~is_open], nodes.bound[~is_open])
            order = np.lexsort([nodes.bound, nodes.problem])
            order = order[is_open[order]]

            problem, work = nodes.problem[order], nodes.sizes()[order] + _WORK_OF_A_NODE
            before = np.cumsum(work) - work
            before -= before[np.searchsorted(problem, problem)]
            room = np.where(self.work < share * self.effort.budget, self.effort.in_a_pass, 0)
            now = before < room[problem]
            self.waiting = nodes.take(order[~now])
            if not now.any():
                return
            np.add.at(self.work, problem[now], work[now])
            self.work[np.unique(problem[now])] += WORK_OF_A_PASS

            children = self.examine(nodes.take(order[now]))
            # A child in which some part is left with no option holds no plan.
            options = children.options
            parts = np.bincount(options.node, options.begins_group(), len(children.bound))
            children = children.take(parts == self.parts[children.problem])
            self.waiting = self.waiting.joined(children._replace(depth=children.depth + 1))
