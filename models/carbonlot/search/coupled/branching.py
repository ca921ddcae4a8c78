"""One pass over nodes that have a shared cycle: bound them, try plans in them, and branch.

1. The relaxation and the master give each node a bound, multipliers and a mixture of columns.
2. The mixture is rounded to a few plans, which may improve the incumbent.
3. An option is dropped if its reduced cost would lift the node's bound above the incumbent.
4. Options whose lines are too coarse are halved.
5. The node is halved across a shared decision, or branched on a part that the mixture leaves
   fractional.

Only steps 1 and 3 bear on the proof. Steps 4 and 5 go by scores, which guess in money how much of
the node's gap each variable's width is causing. A poor guess costs time, and nothing else.
"""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.search.coupled.master import Dual, choose, generate_columns
from carbonlot.search.coupled.relaxation import CYCLE, ENDS, VAST, Relaxation
from carbonlot.search.coupled.tree import WORK_OF_A_PASS, BranchAndBound, Nodes, Options, has_room
from carbonlot.search.intervals.boxes import Boxes
from carbonlot.search.intervals.relaxation import shares

AT_A_LIMIT = 0.3  # passing a part's own limit by 1% is taken to save 0.3% of its cost
_IN_A_MIXTURE = 0.1  # mixing two columns is taken to save this share of what is priced
_NEARLY = 1e-10  # a count this near a whole number, as a share of it, is that number
_NO_WEIGHT = 1e-9  # a column with less weight than this is not in the mixture
_WORK_OF_A_CHOICE = 5_000  # what a call of HiGHS's own branch and bound takes, in options


def round_up(count: Floats) -> Floats:
    return np.ceil(count * (1 - _NEARLY))


def round_down(count: Floats) -> Floats:
    return np.floor(count * (1 + _NEARLY))


class Candidates(NamedTuple):
    """Plans to try. Their parts lie one plan after another."""

    problem: Rows  # of each plan
    shared: Floats  # by plan and shared decision
    own: Floats  # by part and decision


class CycleSearch(BranchAndBound):
    """What a subclass sets and defines is all that differs between buyers and routes."""

    step: Floats  # by problem: the cycle is a whole number of these years, or NaN if it is free
    shared_is_whole: Mask
    own_is_whole: Mask
    share: Floats  # by part: roughly its share of its problem's cost
    kind: Rows  # by part: a number that equal parts share
    is_linear = False  # whether a node with no range left in it is just a choice of options

    @abstractmethod
    def relax(self, nodes: Nodes) -> Relaxation:
        """Lines under the options of these nodes, whose ranges it may narrow."""

    @abstractmethod
    def try_plans(self, plans: Candidates) -> None:
        """Cost these plans exactly. One that meets every constraint may become the incumbent."""

    @abstractmethod
    def shared_scores(self, state: "Examined") -> Floats:
        """By node and shared decision, the errors that are not in the options' lines."""

    def must_halve(self, options: Options) -> Mask | bool:
        """By option and decision, whether a range hides a constraint that no error shows."""
        return False

    def on_calendar(self, nodes: Nodes) -> Nodes:
        """Shrink each node to the cycles that are whole steps, and drop it if there is none."""
        step = self.step[nodes.problem]
        for ends, rounded in ((nodes.lower, round_up), (nodes.upper, round_down)):
            np.copyto(ends[:, CYCLE], step * rounded(ends[:, CYCLE] / step), where=step > 0)
        return nodes.take(has_room(nodes.lower, nodes.upper))

    def examine(self, nodes: Nodes) -> Nodes:
        relaxation = self.relax(nodes)
        incumbent = self.incumbent[nodes.problem]
        dual = generate_columns(relaxation.subproblem, relaxation.coupling, incumbent)
        dual = dual._replace(bound=np.maximum(dual.bound, nodes.bound))
        if not (hopeful := dual.bound < incumbent).any():
            return nodes.take(hopeful)
        self.try_plans(self._rounded(relaxation, dual, hopeful))
        return self._children(Examined(self, relaxation, dual))

    def _rounded(self, relaxation: Relaxation, dual: Dual, hopeful: Mask) -> Candidates:
        """Twelve plans near each node's mixture: four roundings, each at three cycles.

        In two roundings all parts follow the same column. In the other two each column gets its
        share of the parts, which matters where many are alike and would all switch at once.
        """
        nodes, groups = relaxation.nodes, np.flatnonzero(hopeful[relaxation.groups.node])
        node = relaxation.groups.node[groups]
        rank = np.arange(len(node)) - np.searchsorted(node, node)
        along = (rank + 0.5) / self.parts[nodes.problem[node]]
        places = np.array(np.broadcast_arrays(_NO_WEIGHT, 1 - _NO_WEIGHT, along, 1 - along))
        column = (dual.weights.cumsum(axis=1)[node, :-1] < places[..., None]).sum(axis=2)
        own = np.concatenate(np.array(relaxation.choices)[column, groups])

        shortest, longest = nodes.lower[hopeful, CYCLE], nodes.upper[hopeful, CYCLE]
        mean = shortest + (longest - shortest) * (1 + _mean_end(dual)[hopeful]) / 2
        step = self.step[nodes.problem[hopeful]]
        mean = np.clip(np.where(step > 0, step * np.round(mean / step), mean), shortest, longest)
        cycles = np.repeat([shortest, mean, longest], len(places), axis=0)
        shared = np.tile(nodes.upper[hopeful], (len(cycles), 1))
        shared[:, CYCLE] = cycles.ravel()
        return Candidates(
            np.tile(nodes.problem[hopeful], len(cycles)), shared, np.tile(own, (3, 1))
        )

    def _children(self, state: "Examined") -> Nodes:
        nodes = state.relaxation.nodes._replace(bound=state.dual.bound)
        options, count = nodes.options, len(nodes.bound)
        own_scores, to_halve = state.own_scores()
        shared_scores, (mean, part_scores) = state.shared_scores(), state.part_scores()
        of_shared, of_part = shared_scores.max(axis=1), np.zeros(count)
        np.maximum.at(of_part, state.relaxation.groups.node, part_scores.max(axis=1))
        # Where the options cause most of the gap, branching would only double the work on them.
        waits = state.total(own_scores.sum(axis=1) * to_halve) > 3 * np.maximum(of_shared, of_part)
        on_a_part = ~waits & (of_part > of_shared) & (np.bincount(options.node, state.kept) > 0)

        # Once a linear node is down to whole numbers, HiGHS branches on its parts faster than we.
        widths = (options.upper - options.lower) * state.kept[:, None]
        is_finite = np.bincount(options.node, widths[:, ~self.own_is_whole].sum(axis=1)) == 0
        is_stalled = on_a_part | (np.bincount(options.node, to_halve & state.kept) == 0)
        listed = is_stalled & is_finite & (nodes.lower == nodes.upper).all(axis=1) & self.is_linear
        to_halve |= listed[options.node]
        has_ranges = np.bincount(options.node, widths.sum(axis=1)) > 0
        for node in np.flatnonzero(listed & ~has_ranges).tolist():
            self._choose(state, node)
        waits |= listed & has_ranges
        on_a_part &= ~waits

        # A pass with little in it takes nearly as long as a full one, so it cuts more finely.
        times = 2 if len(options.node) < WORK_OF_A_PASS else 1
        parent, lower, upper = _halved(
            options, state.kept, to_halve, own_scores, self.own_is_whole, times
        )
        nodes = nodes._replace(options=options.take(parent)._replace(lower=lower, upper=upper))
        alive = (nodes.sizes() > 0) & ~on_a_part
        parent, lower, upper = _halved(
            nodes, alive, ~waits, shared_scores, self.shared_is_whole, times
        )
        children = self.on_calendar(nodes.take(parent)._replace(lower=lower, upper=upper))
        if not on_a_part.any():
            return children

        edges = np.searchsorted(state.relaxation.groups.node, np.arange(count + 1))
        chosen = []
        for node in np.flatnonzero(on_a_part).tolist():  # of equal parts, take the middle one
            tied = np.argwhere(part_scores[edges[node] : edges[node + 1]] >= 0.999 * of_part[node])
            chosen.append(tied[len(tied) // 2] + (edges[node], 0))
        group, decision = np.transpose(chosen)
        branch = state.relaxation.groups.part[group], decision, mean[group, decision]
        return children.joined(
            nodes.take(on_a_part).branched_on(*branch, self.own_is_whole, self.kind)
        )

    def _choose(self, state: "Examined", node: int) -> None:
        """Solve a node in which every option is a single plan, and raise its bound."""
        relaxation, bound = state.relaxation, state.dual.bound
        nodes, problem = relaxation.nodes, relaxation.nodes.problem[[node]]
        slack = float(self.slack()[problem[0]])
        (kept,) = np.nonzero(state.kept & (nodes.options.node == node))
        part = nodes.options.part[kept]
        has_every_part = len(np.unique(part)) == self.parts[problem[0]]
        if has_every_part and bound[node] < self.incumbent[problem[0]] - slack:
            figures = relaxation.weight[node] @ relaxation.lines.middle[:, kept]
            constant = relaxation.constant[0, node]
            slack = slack / 2 or self.effort.tolerance * state.size[node]
            chosen, least = choose(part, figures, -constant[1:], slack)
            bound[node] = max(bound[node], constant[0] + least)
            self.work[problem] += _WORK_OF_A_CHOICE
            if len(chosen):
                own = nodes.options.lower[kept[chosen]]
                self.try_plans(Candidates(problem, nodes.lower[[node]], own))


class Examined:
    """Some nodes at their best multipliers: the options to keep, and the scores for branching."""

    def __init__(self, search: CycleSearch, relaxation: Relaxation, dual: Dual) -> None:
        self.search, self.relaxation, self.dual = search, relaxation, dual
        nodes, node = relaxation.nodes, relaxation.nodes.options.node
        incumbent = search.incumbent[nodes.problem]
        self.size = np.fmax(np.abs(dual.bound), np.nan_to_num(np.abs(incumbent), posinf=0)) + 1e-100
        # What the bound has still to gain. While the incumbent is poor, or there is none, the aim
        # must yet get finer with depth, or options would stay too coarse to give a better plan.
        self.gap = np.fmin(incumbent - dual.bound, self.size * np.minimum(1, 30 * 0.7**nodes.depth))
        self._priced = (
            (dual.multipliers * relaxation.coupling.sizes).sum(1).clip(self.gap, self.size)
        )

        # Holding a part to one option raises the node's bound by that option's reduced cost.
        self._values, _ = relaxation.priced(dual.multipliers, slice(None))
        least = relaxation.least(self._values)
        self._reduced = self._values - least[:, relaxation.group]
        at_ends = (relaxation.constant * dual.multipliers).sum(axis=2)
        at_ends += [np.bincount(relaxation.groups.node, of_groups) for of_groups in least]
        cannot_win = (at_ends[:, node] + self._reduced).min(axis=0) >= incumbent[node]
        self.kept = relaxation.possible & ~cannot_win & (dual.bound < incumbent)[node]

        self.worth = np.fmin(np.abs(self._values).min(axis=0), self.size[node])
        prices = np.einsum("nr,nrf->fn", dual.multipliers, relaxation.weight)
        errors = np.einsum("fo,fvo->vo", prices[:, node], relaxation.lines.errors)
        self._errors = np.fmin(errors + AT_A_LIMIT * relaxation.violation * self.worth, VAST)

    def total(self, of_options: Floats) -> Floats:
        """The sum, in each node, over the options that the parts take."""
        taken = (self._reduced == 0).mean(axis=0)
        return np.bincount(self.relaxation.nodes.options.node, taken * of_options).astype(float)

    def own_scores(self) -> tuple[Floats, Mask]:
        """By option and decision. Also the options that may be a part's best, and score enough."""
        relaxation, search = self.relaxation, self.search
        nodes = relaxation.nodes
        node, part, lower, upper = nodes.options
        # A range that is well narrower than the cycle's can wait for the cycle.
        widths = np.where(search.own_is_whole, np.log(upper / lower), upper - lower)
        of_cycle = np.log(nodes.upper[:, CYCLE] / nodes.lower[:, CYCLE])
        scores = np.where(widths > 0.7 * of_cycle[node, None], self._errors[1:].T, 0)

        # A part's fair portion of the gap goes half by its size and half by head.
        fair = self.gap[node] * (search.share[part] + 1 / search.parts[nodes.problem[node]]) / 2
        error = scores.sum(axis=1)
        at_most = relaxation.least(self._values + 2 * error)[:, relaxation.group]
        may_be_best = (self._values <= at_most).any(axis=0)
        matters = error > fair / 20
        # No error shows that only some of an option's whole numbers meet its own limits.
        hidden = (
            (scores > 0) & search.own_is_whole & (relaxation.violation.sum(axis=0) > 0)[:, None]
        )
        hidden |= (widths > 0) & search.must_halve(nodes.options)
        scores += np.where(hidden, (error + fair / 10)[:, None], 0)
        return scores, may_be_best & (matters | hidden.any(axis=1))

    def shared_scores(self) -> Floats:
        """By node and shared decision."""
        nodes = self.relaxation.nodes
        width = 1 - nodes.lower[:, CYCLE] / nodes.upper[:, CYCLE]
        scores = self.search.shared_scores(self)
        mixed = np.fmax(1 - np.abs(_mean_end(self.dual)), 0)
        cycle = scores[:, CYCLE] + self.total(self._errors[CYCLE])
        cycle += _IN_A_MIXTURE * self._priced * mixed * width
        # A calendar shows its cost only once the node is a single cycle.
        cycle += np.where(self.search.step[nodes.problem] > 0, self.gap, 0)
        # The errors of a very wide box can be absurd, and then its width decides.
        scores[:, CYCLE] = np.fmin(cycle, self.size * width) + self.gap * width / 1000
        return np.where(_boxes(nodes, scores).can_split(), np.nan_to_num(scores), 0)

    def part_scores(self) -> tuple[Floats, Floats]:
        """By group and decision: its mean in the mixture, and the score for being fractional."""
        groups, choices = self.relaxation.groups, np.array(self.relaxation.choices)
        weights = self.dual.weights[groups.node]
        mean = np.einsum("gk,kgd->gd", weights, choices)
        spread = np.einsum("gk,kgd->gd", weights, np.abs(choices - mean))
        spread /= np.where(self.search.own_is_whole, mean, 1)
        stake = _IN_A_MIXTURE * self._priced[groups.node] * self.search.share[groups.part]
        return mean, np.where(spread > _NO_WEIGHT, np.nan_to_num(stake[:, None] * spread), 0)


def _mean_end(dual: Dual) -> Floats:
    """The cycle's ε in each mixture. Columns are for the two ends in turn."""
    return dual.weights @ np.resize(ENDS, dual.weights.shape[1])


def _boxes(boxes: Nodes | Options, scores: Floats) -> Boxes:
    count = len(scores)
    return Boxes(boxes.lower, boxes.upper, np.arange(count), np.zeros(count), scores)


def _halved(
    these: Nodes | Options, kept: Mask, to_halve: Mask, scores: Floats, whole: Mask, times: int
) -> tuple[Rows, Floats, Floats]:
    """The kept boxes in order, some halved across their top scores: their parents and ends."""
    boxes = _boxes(these, shares(scores) * (20 if isinstance(these, Nodes) else 1))
    boxes = boxes.take(kept & ~to_halve).joined(boxes.take(kept & to_halve).split(times, whole))
    boxes = boxes.take(boxes.case.argsort(kind="stable"))
    return boxes.case, boxes.lower, boxes.upper
