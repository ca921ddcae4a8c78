"""The search for rows with any keys: where branch and bound starts, and where it looks again.

The model is not convex. Besides the usual optimum, a plan may be locally best on the edges that
`plain.py` describes. Where customers do not all wait, it may also pay to lose sales on purpose:
with a shelf that is mostly empty, or with one delivery a cycle, which spares the vendor's store.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.limits import usable_capacity
from carbonlot.equations.number import SHORTEST_CYCLE
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.scenario.rules import is_set
from carbonlot.search.columns import Floats, Mask, changed, column
from carbonlot.search.plans import Found, Plans
from carbonlot.search.rows.branching import BranchAndBound, Nodes, joined
from carbonlot.search.rows.plain import first_guess
from carbonlot.search.rows.plain_rows import PlainRows
from carbonlot.search.rows.problems import Problems, Ranges
from carbonlot.search.rows.relaxation import RelaxedRows

_LOW_SHARE = 0.4  # of the range of f: a search from the emptiest shelf goes no higher than this
_ELSEWHERE = 0.1  # a start must be this far from the best plan, in the logarithm of some decision
# A start is worth a search if it costs at most this share more than the best plan.
_CLOSE, _ROUGHLY = 0.03, 0.15


def search_general(problems: Problems, price: Floats | float, ranges: Ranges) -> Found:
    problem = RelaxedRows(problems, price, ranges)
    search = BranchAndBound(problem)
    starts = _Starts(problem, search)
    search.explore(joined(*starts.first()))
    search.explore(joined(*starts.again()))

    values = problem.values(search.x).clip(problem.low, problem.high)
    values = np.where(problem.whole, np.rint(values), values)
    for bound in (problem.low, problem.high):  # exactly, where rounding has moved a value off it
        values = np.where(search.x == problem.coordinates(bound), bound, values)
    value = search.value - problem.worth_of_cap
    plans = _with_fewest_trucks(problem, problem.plans_of(values))
    unusable = problem.broken(values).any(axis=0) | (plans.T < SHORTEST_CYCLE)
    value[search.in_doubt | unusable] = np.nan
    return Found(plans, value)


def _with_fewest_trucks(problem: RelaxedRows, plans: Plans) -> Plans:
    """Where trips are free, the search has no reason to leave a spare truck at home."""
    if "trucks" not in problem.decisions:
        return plans
    at = problem.keys.index("truck_capacity_kg")
    filled = problem.evaluate(problem.values_of(plans))[1 + at] / problem.limits[at]
    fewest = np.ceil(plans.trucks * filled * (1 - 1e-6))
    return plans._replace(trucks=fewest.clip(problem.low[-1], plans.trucks))


class _Starts:
    def __init__(self, problem: RelaxedRows, search: BranchAndBound) -> None:
        self.problem, self.search = problem, search
        p = problem.p
        # The nearest plain problem. Stock decays for part of its life at each of the two rates.
        simpler = changed(
            p,
            theta=(p.theta + decay_rate(p)) / 2,
            truck_capacity_kg=usable_capacity(p) * p.max_trucks,
            pack_units=np.nan,
            max_cycle_years=np.fmin(
                problem.longest_cycle, column(p.shelf_life_days) / DAYS_PER_YEAR
            ),
        )
        fewest, most = problem.low[1], problem.high[1]
        plain = PlainRows.of(
            problem.formulation, simpler, problem.money, fewest, most, problem.size
        )
        self.n, self.T = first_guess(plain)
        self.longest_tau = plain.longest_tau
        self.longest_T = column(simpler.max_cycle_years)

        # Where all customers wait, the classical fill rate weighs waiting against holding.
        waiting, holding = plain.rate("backlog"), plain.rate("I_b")
        may_run_short = is_set(problem.each(p.backorder_cost))
        self.loses_sales = may_run_short & (column(p.backorder_share) < 1)
        self.f = np.where(self.loses_sales, 1, waiting / (waiting + holding))

    def first(self) -> Iterator[Nodes]:
        everyone = np.ones(self.problem.size, dtype=bool)
        yield self.search.roots(everyone, self._point(self.n, self.T, self.f))
        if self.loses_sales.any():
            high = self.problem.high.copy()
            high[2] = self._low_fill_rate()
            yield self.search.roots(self.loses_sales, self._point(self.n, self.T, 0), high)

    def again(self) -> Iterator[Nodes]:
        """Other starts, which are promising in the light of the best plans so far."""
        problem, search = self.problem, self.search
        if problem.formulation == "misra":
            edge = self._point(self.longest_T / self.longest_tau, self.longest_T, 1)
            for start in (edge, self._point(1, self.longest_tau, 1)):
                yield search.roots(
                    np.isinf(search.value) | self._best_of([start], _CLOSE)[0], start
                )
            return
        yield self._never_resting()
        if not self.loses_sales.any():
            return

        values = problem.values(search.x)
        best = problem.plans_of(values)
        held_low = np.isclose(best.f, self._low_fill_rate())  # the first search went no higher
        yield search.roots(self.loses_sales & held_low, values)
        one_delivery = [
            self._point(1, stretch * best.T, f) for stretch, f in ((1, 0.75), (1.3, 0.4), (1, 0.15))
        ]
        full_shelf = [self._point(self.n, self.T, 1)]
        empty_shelf = [self._point(1, problem.longest_cycle, 0)]
        for candidates, margin in ((one_delivery, _ROUGHLY), (empty_shelf, _CLOSE)):
            promising, start = self._best_of(candidates, margin)
            yield search.roots(self.loses_sales & promising, start)
        promising, start = self._best_of(full_shelf, _CLOSE)
        never_short = search.roots(self.loses_sales & promising & (best.f < 0.999), start)
        never_short.low[2] = never_short.high[2]
        yield never_short

    def _never_resting(self) -> Nodes:
        """The longest cycle, with deliveries as large as production can keep up with."""
        problem, T, tau = self.problem, self.longest_T, self.longest_tau
        D, P = column(problem.p.D), column(problem.p.P)
        needed = problem.evaluate(self._point(T / tau, T, 1))[-1]
        # The rate that is needed grows about exponentially with τ, which corrects the first guess.
        start = self._point(T / tau * np.log(needed / D) / np.log(P / D), T, 1)
        promising, _ = self._best_of([start], _CLOSE)
        return self.search.roots(promising & (needed > 0.8 * P), start)

    def _low_fill_rate(self) -> Floats:
        least = self.problem.low[2]
        return column(least + _LOW_SHARE * (1 - least))

    def _point(self, n: Floats | float, T: Floats, f: Floats | float) -> Floats:
        """The allowed decisions nearest to these. The cycle is kept even if its n cannot be."""
        problem, p = self.problem, self.problem.p
        tau = (T / n / problem.step_years).clip(
            problem.low[0], problem.high[0]
        ) * problem.step_years
        trucks = column(p.b * p.D * tau / usable_capacity(p))
        values = problem.values_of(Plans(T / tau, T, np.asarray(f), trucks))
        return np.fmin(np.fmax(values, problem.low), problem.high)

    def _best_of(self, candidates: Sequence[Floats], margin: float) -> tuple[Mask, Floats]:
        """Whether each row's most promising candidate is worth a search, and that candidate."""
        problem, search = self.problem, self.search
        values = np.stack(candidates, axis=1)
        cost, *usage = problem.evaluate(values)
        # A broken limit is charged at the price that it has in the best plan.
        for used, limit, price in zip(usage, problem.limits, search.multipliers, strict=True):
            cost += np.abs(search.value) * price * np.log(np.maximum(used / limit, 1))
        distance = np.abs(problem.coordinates(values) - search.x[:, None]).max(axis=0)
        cost[~(distance > _ELSEWHERE) | np.isnan(cost)] = np.inf
        promising = cost.min(axis=0) < search.value + margin * np.abs(search.value)
        return promising, values[:, cost.argmin(axis=0), np.arange(problem.size)]
