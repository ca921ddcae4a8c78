"""One carbon cap over parts that share nothing else: a catalogue's items, or its routes.

    minimise    Σ_j cost_j(x_j)
    subject to  Σ_j tonnes_j(x_j)  ≤  cap

The cap's multiplier is a carbon price, and each part answers it with its own best plan. But a plan
jumps as the price moves, from one n or interval to the next, so that no price may use up the cap.
The master then mixes answers over the cap with answers under it. From those two come

- a plan: as many parts as fit take their answer from over the cap;
- a branch: on the decision that jumps, in the part where that moves the most tonnes.

The tonnes that the incumbent leaves unused are then offered to each part as an allowance, and HiGHS
chooses one answer for each part from all that are known.

A node has no shared decision, and one option for each item: the ranges of that item's decisions.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.search.coupled.allowances import PIECES, Segments
from carbonlot.search.coupled.answers import Answers
from carbonlot.search.coupled.master import Coupling, choose, generate_columns
from carbonlot.search.coupled.tree import BranchAndBound, Effort, Nodes, Options, runs

_AROUND = (0.8, 1.25)  # the first prices to try, as multiples of the best guess
_DEAREST = 1e15  # times the cost of a tonne: stands for an infinite price
_MOST_OFFERED = 100  # parts that get an allowance and a place in HiGHS's choice, to keep it small
_MOST_DIVISIONS = 12  # of the parts' tonnes; each is a search of every part
# A part that answers with an open gap has spent its own limit of work, as it will in each node.
_WORK_OF_AN_OPEN_GAP = 1_000
SUMMING = 1e-13  # the share by which a total of tonnes may depend on the order of adding them


class Parts(Protocol):
    sizes: Rows  # the items in each part
    ranges: tuple[Floats, Floats]  # the least and the greatest decisions, by item and decision
    whole: Mask  # by decision
    effort: Effort
    is_finite: bool  # whether each part has only finitely many plans

    def guess_price(self, cap: float) -> float: ...

    def answer(
        self, parts: Rows, price: Floats, allowance: Floats, ranges: tuple[Floats, Floats]
    ) -> Answers:
        """The plans of least cost + price × tonnes. The parts may repeat."""


class Capped(NamedTuple):
    answers: Answers  # each part's bound is on its plans that emit no more than it now does
    price: float
    bound: float  # infinite if the cap cannot be met; `answers` then has the cleanest plans


@np.errstate(all="ignore")
def under_cap(cap: float, parts: Parts, free: Answers) -> Capped:
    """The cheapest plans that together emit at most `cap`. `free` has the best ones with no cap."""
    if free.tonnes.sum() <= cap * (1 + SUMMING):
        return Capped(free, 0.0, float(free.bound.sum()))
    search = _CapSearch(cap, parts, free)
    search.run()
    best = search.best
    if search.incumbent[0] == np.inf:
        return Capped(best, search.price, np.inf)
    bound = min(max(float(search.bound()[0]), float(free.bound.sum())), float(best.cost.sum()))
    # A part could save no more than the whole gap, or the whole would be under its bound.
    own = np.maximum(best.cost - (best.cost.sum() - bound), free.bound)
    return Capped(best._replace(bound=own), search.price, bound)


def tonnes_needed(answers: Answers) -> float:
    """The least cap that these plans meet, in whichever order their tonnes are added."""
    return float(answers.tonnes.sum() + SUMMING * np.abs(answers.tonnes).sum())


class _CapSearch(BranchAndBound):
    def __init__(self, cap: float, parts: Parts, free: Answers) -> None:
        self.cap, self.of, self.free, self.best = cap, parts, free, free
        self.room = cap * (1 - SUMMING)  # what a rounding may fill, and still be found to fit
        self.price, self.every_part = parts.guess_price(cap), np.arange(len(parts.sizes))
        self.offered = self.every_part[:: 1 + (len(parts.sizes) - 1) // _MOST_OFFERED]
        self.known, self._topped_up = [free], free  # answers of all parts; the last to get an offer
        self._priced = [(0.0, free)]  # the root's answers, with their prices
        self.items = np.arange(parts.sizes.sum())
        options = Options.of(0 * self.items, *parts.ranges)
        roots = Nodes.roots(np.zeros((1, 0)), np.zeros((1, 0)), options)
        super().__init__(roots, np.array([len(self.items)]), parts.effort)

    def examine(self, nodes: Nodes) -> Nodes:
        count, is_root, before = len(nodes.bound), not nodes.depth[0], self.incumbent[0]
        columns: list[list[Answers]] = [[] for _ in range(count)]

        def subproblem(multipliers: Floats, asked: Mask) -> tuple[Floats, Floats]:
            options, price = nodes.options.take(asked[nodes.options.node]), multipliers[asked, 1]
            answers = self._answer(price, (options.lower, options.upper))
            for node, answer in zip(np.flatnonzero(asked), answers, strict=True):
                columns[node].append(answer)
            if is_root:
                self._priced.append((price[0], answers[0]))
            bound = [answer.bound.sum() for answer in answers] - price * self.cap * (1 + SUMMING)
            rows = [[[answer.cost.sum(), tonnes_needed(answer) - self.cap]] for answer in answers]
            return bound, np.array(rows)

        dual = generate_columns(
            subproblem,
            Coupling.strict(np.tile([0, self.cap], (count, 1))),
            self.incumbent.repeat(count),
            first=[np.tile([1, share * self.price], (count, 1)) for share in _AROUND],
            precision=self.effort.tolerance / 100,
        )
        if is_root:
            self.price = float(dual.multipliers[0, 1]) or self.price
            self.known, self._root = self.known + columns[0], float(dual.bound[0])
            if min(map(tonnes_needed, self.known)) > self.cap:
                price = _DEAREST * (np.abs(self.free.cost).sum() or 1) / self.free.tonnes.sum()
                (self.best,) = self._answer(np.array([price]), self.of.ranges)
                self._consider(self.best)
                if self.incumbent[0] == np.inf:
                    return nodes.take(nodes.depth > 0)

        nodes, branches = nodes._replace(bound=np.maximum(nodes.bound, dual.bound)), []
        for node, weights in enumerate(dual.weights):
            mixed = [
                one for one, weight in zip(columns[node], weights, strict=False) if weight > 1e-12
            ]
            under, over = min(mixed, key=tonnes_needed), max(mixed, key=tonnes_needed)
            if nodes.bound[node] < self.incumbent[0]:
                self.known += [under, over]
                self._consider(self._filled(under, over))
            own = nodes.options.take(slice(node * len(self.items), (node + 1) * len(self.items)))
            branches.append(self._jump(under, over, own))
        if self.best is not self._topped_up:
            self._use_what_is_left(nodes)

        if self.of.is_finite:
            self.close(nodes.problem, np.maximum(nodes.bound, self._divide_tonnes(nodes)))
            return nodes.take(nodes.depth > 0)

        item, decision, value = map(np.array, zip(*branches, strict=True))
        can = ~np.isnan(value)
        # A bound is only as exact as the gap made worth while, so a new incumbent earns a retry.
        again = ~can & (self.incumbent[0] < before)
        self.close(nodes.problem[~can & ~again], nodes.bound[~can & ~again])
        branch = item[can], decision[can], value[can]
        children = nodes.take(can).branched_on(*branch, self.of.whole, kind=self.items)
        return children.joined(nodes.take(again))

    def _answer(self, prices: Floats, ranges: tuple[Floats, Floats]) -> list[Answers]:
        """All parts' answers to each price. A part that finds no plan keeps its free one."""
        parts, price = np.tile(self.every_part, len(prices)), prices.repeat(len(self.every_part))
        found = self.of.answer(parts, price, np.full_like(price, np.inf), ranges)
        value = found.cost + price * found.tonnes
        is_open = value - found.bound > self.effort.tolerance * np.abs(value)
        self.work += _WORK_OF_AN_OPEN_GAP * is_open.reshape(len(prices), -1).any(axis=1).sum()
        answers = map(Answers._make, zip(*(np.split(x, len(prices)) for x in found), strict=True))
        return [
            self._picked([one, self.free], ~np.isfinite(one.cost))._replace(bound=one.bound)
            for one in answers
        ]

    def _picked(self, answers: Sequence[Answers], which: Rows | Mask) -> Answers:
        """For each part, its answer from the one of these that `which` names."""
        picked = answers[0]
        for number in np.unique(which[which > 0]):
            (parts,) = np.nonzero(which == number)
            picked = picked.replaced(
                self.of.sizes, parts, answers[int(number)].take(self.of.sizes, parts)
            )
        return picked

    def _consider(self, answers: Answers) -> None:
        if tonnes_needed(answers) <= self.cap and answers.cost.sum() < self.incumbent[0]:
            self.best, self.incumbent[0] = answers, answers.cost.sum()

    def _filled(self, under: Answers, over: Answers) -> Answers:
        """The plans under the cap, with as many as fit exchanged, the largest rise first."""
        rise, left = over.tonnes - under.tonnes, self.room - tonnes_needed(under)
        waiting, exchanged = np.argsort(-rise), np.zeros(len(rise), dtype=bool)
        waiting = waiting[(over.cost < under.cost)[waiting]]
        while len(waiting := waiting[rise[waiting] <= left]):
            moved, waiting = np.split(
                waiting, [np.argmax(np.append(rise[waiting].cumsum() > left, True))]
            )
            exchanged[moved], left = True, left - rise[moved].sum()
        return self._picked([under, over], exchanged)

    def _jump(self, under: Answers, over: Answers, own: Options) -> tuple[int, int, float]:
        """The item and the decision to branch on, and a value between its two; NaN if none."""
        change = np.abs(over.plans - under.plans) / np.fmax(over.plans, under.plans)
        rise = np.abs(over.tonnes - under.tonnes).repeat(self.of.sizes)[:, None]
        # Where nothing jumps, a branch may still show a better plan at another n.
        scores = np.where(own.lower < own.upper, (np.nan_to_num(change) + 1e-9) * rise, 0)
        at = item, decision = divmod(int(scores.argmax()), scores.shape[1])
        middle = (over.plans[at] + under.plans[at]) / 2
        value = np.clip(middle, own.lower[at], own.upper[at] - self.of.whole[decision])
        return item, decision, float(value) if scores[at] > 0 else np.nan

    def _use_what_is_left(self, nodes: Nodes) -> None:
        """Give the unused tonnes to the part that gains most, and choose from all answers."""
        best, parts, sizes = self.best, self.offered, self.of.sizes
        allowance = best.tonnes[parts] + self.room - tonnes_needed(best)
        found = self._within(parts, allowance)
        if len(sizes) == 1 and np.isfinite(found.bound[0]):  # it had the whole cap
            np.maximum(nodes.bound, found.bound, out=nodes.bound)
        self.known.append(offers := best.replaced(sizes, parts, found))
        saving = np.where(found.tonnes <= allowance, best.cost[parts] - found.cost, 0)
        self._consider(self._picked([best, offers], self.every_part == parts[saving.argmax()]))
        self._topped_up = self.best
        if self.incumbent[0] - self.slack()[0] > min(nodes.bound.min(), self.bound()[0]):
            self._choose()

    def _within(self, parts: Rows, allowance: Floats) -> Answers:
        lower, upper = (ends[runs(self.of.sizes, parts)] for ends in self.of.ranges)
        return self.of.answer(parts, 0 * allowance, allowance, (lower, upper))

    def _divide_tonnes(self, root: Nodes) -> float:
        """A bound by `Segments`, in place of branching."""
        segments, sizes, bound = Segments(self._priced), self.of.sizes, float(root.bound[0])
        for _ in range(_MOST_DIVISIONS):
            slack = self.slack()[0]
            least, parts, allowances = segments.bound(self.cap, self.incumbent[0], slack / 10)
            bound = max(bound, least)
            if bound >= self.incumbent[0] - slack or not len(parts):
                break
            found = self._within(repeated := np.tile(parts, PIECES), allowances.ravel())
            segments.add(repeated, allowances.ravel(), found)
            for piece in np.split(np.arange(len(repeated)), PIECES):
                self.known.append(
                    self.best.replaced(sizes, parts, found.take(sizes[repeated], piece))
                )
            self._choose()
            if self.best is not self._topped_up:
                self._use_what_is_left(root)
        return bound

    def _choose(self) -> None:
        """The cheapest of the known answers for each offered part, while the others keep theirs."""
        answers, parts = [self.best, *self.known], self.offered
        figures = np.array([[one.cost[parts], one.tonnes[parts]] for one in answers]).T
        # An answer whose reduced cost is above the gap is in no better plan.
        value = np.nan_to_num(figures[:, 0] + self.price * figures[:, 1], nan=np.inf)
        reduced = value - value.min(axis=1, keepdims=True)
        part, which = np.nonzero(
            reduced <= max(self.incumbent[0] - self._root, reduced[:, 0].max())
        )
        rest = tonnes_needed(self.best) - self.best.tonnes[parts].sum()
        allowed = np.array([self.room - rest])
        chosen, _ = choose(part, figures[part, :, which].T, allowed, self.slack()[0] / 10 + 1e-300)
        picks = np.zeros_like(self.every_part)
        picks[parts[part[chosen]]] = which[chosen]
        self._consider(self._picked(answers, picks))
