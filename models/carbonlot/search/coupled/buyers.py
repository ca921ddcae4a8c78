"""The best plan for a chain of many buyers, and a bound that holds at every cycle.

    minimise    vendor_part(T, Σ_j draw_j) + Σ_j buyer_part_j(T, n_j, f_j) + the trade in permits
    subject to  the caps, the production rate and the shelf life, which couple the buyers
                each buyer's own limits and calendar

A plan is a cycle T and an array of decisions by buyer: n, and f if any buyer may run short. Each
buyer takes the fewest trucks that carry its delivery.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.equations.buyer import decisions
from carbonlot.equations.vendor import Draw
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.search.coupled.branching import (
    AT_A_LIMIT,
    Candidates,
    CycleSearch,
    Examined,
    round_down,
    round_up,
)
from carbonlot.search.coupled.chain_floors import DELIVERIES, FILL_RATE, OVERDUE, ChainFloors
from carbonlot.search.coupled.chain_parts import BuyerPart, ChainParts, Measure, Question
from carbonlot.search.coupled.relaxation import CYCLE, Relaxation
from carbonlot.search.coupled.tree import Effort, Nodes, Options
from carbonlot.search.intervals.branching import TOLERANCE

# The gap to settle for, where so much work has not closed it. Work is counted in options.
_COARSE_GAP, _COARSE_AFTER = 5e-4, 120_000
_BUDGET, _BUDGET_A_BUYER = 600_000, 4_000
_IN_A_PASS, _IN_A_PASS_A_BUYER = 4_000, 40  # enough to be worth NumPy's overhead
_FIRST_NODES = 12  # a wider range of T gives no bound worth having
_MOST_SCORE = np.array([1.0, 0.2, 1.0, 1.0])  # for a range's width, as shares of the objective


class Decomposed(NamedTuple):
    """With no plan, `value` is infinite. If `bound` is too, it is proved that there is none."""

    bound: float  # no feasible plan has a lower objective, at any T
    value: float
    T: float
    choices: list[dict[str, float]]  # each buyer's decisions, by symbol


@np.errstate(all="ignore")
def decompose(question: Question, tolerance: float = TOLERANCE) -> Decomposed:
    """The best plan found, and a bound. An infinite `tolerance` asks for any feasible plan.

    >>> from carbonlot.scenario import Scenario, chain_of
    >>> depots = [{"name": f"Depot {i}", "demand": 100 * i} for i in range(1, 6)]
    >>> five = Scenario(P=3200, s=400, r_c=25, h_v=4, h_b=5, buyers=depots)
    >>> found = decompose(Question(chain_of(five)))
    >>> [choice["n"] for choice in found.choices], found.value - found.bound < 0.01
    ([2, 2, 3, 3, 4], True)
    """
    search = _BuyerSearch(question, tolerance)
    search.run(share=0.25)
    strict = [cap.measure for cap in search.chain.caps if cap.buy_price == math.inf]
    undecided = search.bound()[0] < search.incumbent[0] == math.inf
    if undecided and strict and question.objective == "cost":
        # Under a cap that few plans meet, the cheap nodes are the wrong place to look for one.
        cleanest = _BuyerSearch(question._replace(objective=cast(Measure, strict[0])), math.inf)
        cleanest.run()
        if cleanest.bound()[0] == math.inf:
            return Decomposed(math.inf, math.inf, math.nan, [])
        search.consider(cleanest.cycle, cleanest.own)
    search.run()
    bound, value = float(search.bound()[0]), float(search.incumbent[0])
    choices = search.choices(question) if value < math.inf else []
    return Decomposed(bound, value, float(search.cycle[0]), choices)


class _BuyerSearch(CycleSearch):
    """One problem. Plans have the axes (plan, buyer, decision), and the incumbent is one such."""

    def __init__(self, question: Question, tolerance: float) -> None:
        self.chain = chain = ChainParts(question)
        count, demand = chain.count, chain.column(chain.buyers.D)
        self.step, self.kind = np.array([chain.period or np.nan]), chain.kind
        self.share = demand / demand.sum()
        self.shared_is_whole = np.zeros(4, dtype=bool)
        self.own_is_whole = np.arange(chain.lower.shape[1]) == DELIVERIES
        self.cycle, self.own = np.array([np.nan]), chain.lower[None]

        options = Options.of(np.zeros(count, dtype=int), chain.lower, chain.upper)
        shortest, longest = chain.cycles
        edges = np.geomspace(shortest, longest, _FIRST_NODES + 1 if shortest < longest else 2)
        has_plans = (chain.lower <= chain.upper).all()
        roots = Nodes.roots(np.zeros((1, 4)), np.full((1, 4), np.inf), options)
        roots = roots.take(np.zeros((len(edges) - 1) * has_plans, dtype=int))
        if has_plans:
            roots.lower[:, CYCLE], roots.upper[:, CYCLE] = edges[:-1], edges[1:]
        budget, in_a_pass = (
            _BUDGET + _BUDGET_A_BUYER * count,
            _IN_A_PASS + _IN_A_PASS_A_BUYER * count,
        )
        effort = Effort(tolerance, _COARSE_GAP, _COARSE_AFTER, budget, in_a_pass)
        super().__init__(self.on_calendar(roots), np.array([count]), effort)

    def relax(self, nodes: Nodes) -> Relaxation:
        self._floors = ChainFloors(self.chain, nodes)
        return self._floors.relaxation

    def must_halve(self, options: Options) -> Mask:
        """Only some of an option's n may divide the cycle into whole steps."""
        return np.outer(self.chain.step[options.part] > 0, self.own_is_whole)

    def shared_scores(self, state: Examined) -> Floats:
        nodes, errors = self._floors.nodes, self._floors.vendor.errors
        widths = np.nan_to_num(1 - nodes.lower / nodes.upper)
        widths[:, OVERDUE] = (nodes.upper - nodes.lower)[:, OVERDUE] / nodes.upper[:, CYCLE]
        scores = np.einsum("nr,rvn->nv", state.dual.multipliers[:, : len(errors)], errors)
        at_risk = state.total(self._floors.may_be_late * state.worth)
        scores[:, OVERDUE] = AT_A_LIMIT * at_risk * widths[:, OVERDUE]
        capped: Floats = np.fmin(scores, state.size[:, None] * widths * _MOST_SCORE)
        return capped

    def try_plans(self, plans: Candidates) -> None:
        self.consider(plans.shared[:, CYCLE], plans.own.reshape(-1, *self.chain.lower.shape))

    def consider(self, cycles: Floats, own: Floats) -> None:
        if self.chain.has_shortages and self.chain.has_shelf_life:
            own = self._sold_out_in_time(cycles, own)
        values = self._values(cycles, own)
        if values[best := values.argmin()] < self.incumbent[0]:
            self.incumbent[0], self.cycle, self.own = values[best], cycles[[best]], own[[best]]

    def _buyers(self, cycles: Floats, own: Floats) -> BuyerPart:
        return self.chain.buyer_part(slice(None), cycles[:, None], *own.transpose(2, 0, 1))

    def _sold_out_in_time(self, cycles: Floats, own: Floats) -> Floats:
        """Lower the fill rates, as far as each may go, until no unit is sold too old."""
        chain, part = self.chain, self._buyers(cycles, own)
        draw = Draw(*(np.asarray(amount).sum(axis=1, keepdims=True) for amount in part.draw))
        oldest = np.asarray(chain.vendor_part(cycles[:, None], draw, part.time_spare)[-1])
        too_old = np.maximum(oldest - chain.shelf_life, 0) / DAYS_PER_YEAR
        lowered = own[..., FILL_RATE] - too_old * own[..., DELIVERIES] / cycles[:, None]
        return np.dstack([own[..., DELIVERIES], np.fmax(lowered, chain.lower[:, FILL_RATE])])

    def _values(self, cycles: Floats, own: Floats) -> Floats:
        """The objective of each plan, with its trade in permits; infinite if it breaks a limit."""
        chain, part = self.chain, self._buyers(cycles, own)
        tau = cycles[:, None] / own[..., DELIVERIES]
        steps, each = tau / chain.step, np.ones_like(tau)
        allowed = ~(round_up(steps) > round_down(steps)) & (tau <= chain.longest_interval)
        for fullness in part.fullness:
            allowed &= np.asarray(fullness) <= 1
        draw = Draw(*(np.sum(each * np.asarray(amount), axis=1) for amount in part.draw))
        rows = chain.vendor_part(cycles, draw, np.min(each * np.asarray(part.time_spare), axis=1))
        for row, of_buyers in enumerate(part.rows):
            rows[row] = rows[row] + np.sum(each * np.asarray(of_buyers), axis=1)

        values, *usage = map(np.asarray, rows)
        for used, limit in zip(usage, chain.limits, strict=True):
            excess = used - limit.allowed
            values = values + excess * np.where(excess > 0, limit.buy_price, limit.sell_price)
        return np.where(allowed.all(axis=1) & np.isfinite(values), values, np.inf)

    def choices(self, question: Question) -> list[dict[str, float]]:
        """The incumbent's decisions, for the buyers in the order in which they were listed."""
        chain, T = self.chain, float(self.cycle[0])
        columns = dict(zip(("n", "f"), self.own[0].T, strict=False))
        columns["trucks"] = chain.column(
            np.ravel(np.asarray(self._buyers(self.cycle, self.own).trucks))
        )
        columns["steps"] = T / columns["n"] / chain.step
        return [
            {
                symbol: round(columns[symbol][place]) if whole else float(columns[symbol][place])
                for symbol, _, _, whole, _ in decisions(p, T)
            }
            for p, place in zip(question.chain.buyers, chain.order.argsort(), strict=True)
        ]
