"""Branch and bound over cells, with the lowest bounds first."""

import math
from typing import NamedTuple, cast

import numpy as np

from carbonlot.equations.buyer import decisions
from carbonlot.search.coupled.cells import Cell, F, N, first_cells
from carbonlot.search.coupled.parts import Measure, Question, Split
from carbonlot.search.coupled.plans import Trial, best_near, best_of, parts_of
from carbonlot.search.coupled.prices import find_prices
from carbonlot.search.coupled.refining import Refinement
from carbonlot.search.coupled.responses import Market
from carbonlot.search.intervals.branching import TOLERANCE

GOOD_ENOUGH = 5e-4  # the gap to settle for, where a first allowance of work does not close it

# Work is counted in options enclosed, not in seconds, so that every machine gives the same plan.
_FIRST_ALLOWANCE = 120_000
_BUDGET, _BUDGET_A_BUYER = 600_000, 4_000
_A_ROUND, _A_CELL = 2_000, 20  # what these take, whatever their number of options
_IN_A_ROUND, _IN_A_ROUND_A_BUYER = 4_000, 40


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
    split = Split(question)
    search = _Search(split)
    search.run(tolerance, share=0.25)
    strict = [cap.measure for cap in split.caps if cap.buy_price == math.inf]
    if search.best.value == math.inf and search.waiting and strict and question.objective == "cost":
        # Under a cap that few plans meet, the cheap cells are the wrong place to look for one.
        cleanest = _Search(Split(question._replace(objective=cast(Measure, strict[0]))))
        cleanest.run(math.inf)
        if cleanest.bound == math.inf:
            search.waiting = []
        elif cleanest.best.value < math.inf:
            search.best = best_of(split, np.array([cleanest.best.T]), cleanest.best.choices[None])
    search.run(tolerance)
    best = search.best
    choices = _choices(question, split, best) if best.value < math.inf else []
    return Decomposed(search.bound, best.value, best.T, choices)


class _Search:
    def __init__(self, split: Split) -> None:
        self.split, self.waiting = split, first_cells(split)
        self.best, self._work = Trial(math.inf, math.nan, split.lower), 0

    @property
    def bound(self) -> float:
        return min([self.best.value, *(cell.bound for cell in self.waiting)])

    def run(self, tolerance: float, share: float = 1.0) -> None:
        """Go on until the gap is closed, or this share of the budget is spent."""
        count = self.split.count
        while self._work < share * (_BUDGET + _BUDGET_A_BUYER * count):
            enough = best = self.best.value
            if best < math.inf:
                gap = tolerance if self._work < _FIRST_ALLOWANCE else max(tolerance, GOOD_ENOUGH)
                enough = best - gap * (abs(best) + 1e-300)
            self.waiting = sorted(
                (c for c in self.waiting if c.bound < best), key=lambda c: c.bound
            )
            sizes = np.cumsum(
                [len(c.options.case) + _A_CELL for c in self.waiting if c.bound < enough]
            )
            if not len(sizes):
                return
            last = np.searchsorted(sizes[:-1], _IN_A_ROUND + _IN_A_ROUND_A_BUYER * count)
            cells, self.waiting = self.waiting[: last + 1], self.waiting[last + 1 :]
            self._work += sizes[last] + _A_ROUND
            # A round with little in it costs nearly as much as a full one, so it cuts more finely.
            self._examine(cells, cuts=2 if sizes[last] < _A_ROUND else 1)

    def _examine(self, cells: list[Cell], cuts: int) -> None:
        """Bound these cells, try plans in them, and put back in parts those that may yet win."""
        market = Market(self.split, cells)
        priced = find_prices(market, self.best.value)
        hopeful = priced.bound < self.best.value
        if hopeful.any():
            trial = best_near(self.split, market.cells.take(hopeful), priced.take(hopeful))
            if trial.value < self.best.value:
                self.best = trial
            self.waiting.extend(Refinement(market, priced, self.best.value).cells(cuts))


def _choices(question: Question, split: Split, plan: Trial) -> list[dict[str, float]]:
    """Each buyer's decisions, in the order in which the buyers were listed."""
    n = plan.choices[:, N]
    trucks = np.asarray(parts_of(split, np.array([plan.T]), plan.choices[None]).trucks)
    columns = {"n": n, "trucks": split.column(trucks.ravel()), "steps": plan.T / n / split.step}
    if split.has_shortages:
        columns["f"] = plan.choices[:, F]
    return [
        {
            symbol: round(columns[symbol][place]) if whole else float(columns[symbol][place])
            for symbol, _, _, whole, _ in decisions(p, plan.T)
        }
        for p, place in zip(question.chain.buyers, split.order.argsort(), strict=True)
    ]
