"""The search for rows with any keys: where branch and bound starts, and where it starts again.

The model is not convex, so this is a multistart. Besides the usual optimum, a plan may be locally
best on the edges that `plain.py` describes. Where customers do not all wait, it may also pay to
lose sales on purpose: with a shelf that is mostly empty, or with one delivery a cycle, which spares
the vendor's store.

A start holds the variables of `relaxation.py`, with the shape (variable, row).
"""

from collections.abc import Iterator, Sequence

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.equations.buyer import decay_rate, deliver
from carbonlot.equations.limits import TIGHT, largest_delivery, most_allowed
from carbonlot.equations.number import SHORTEST_CYCLE
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.scenario.rules import is_set
from carbonlot.search.columns import changed, column, joined
from carbonlot.search.plans import Found, Plans
from carbonlot.search.rows.branching import BranchAndBound, Nodes
from carbonlot.search.rows.plain import first_guess
from carbonlot.search.rows.plain_rows import PlainRows
from carbonlot.search.rows.problems import Problems, Ranges
from carbonlot.search.rows.relaxation import STEPS, TRUCKS, F, N, RelaxedRows

# These were set on seeded rows, so that the engine agrees with the proved `solve` on all of them.
_LOW_SHARE = 0.4  # of the range of f: a search from the emptiest shelf goes no higher than this
_ELSEWHERE = 0.1  # in the logarithm of some variable; a nearer start leads back to the incumbent
_CLOSE = 0.03  # a start on an edge is searched if it costs at most this share more than that
_ROUGHLY = 0.15  # the same for a start that is only a guess, and so has further to fall
# Guesses with one delivery: a multiple of the incumbent's cycle, and a fill rate.
_ONE_DELIVERY = ((1, 0.75), (1.3, 0.4), (1, 0.15))
_RUNS_SHORT = 0.999  # an incumbent with a fill rate above this is already the full shelf's optimum
_NEARLY_ALWAYS = 0.8  # of the production rate; a start that needs less is not on that edge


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
    value = search.incumbent - problem.worth_of_cap
    plans = _with_fewest_trucks(problem, problem.plans_of(values))
    unusable = problem.broken(values).any(axis=0) | (plans.T < SHORTEST_CYCLE)
    value[search.unconverged | unusable] = np.nan
    return Found(plans, value)


def _with_fewest_trucks(problem: RelaxedRows, plans: Plans) -> Plans:
    """Where trips are free, the search has no reason to leave a spare truck at home."""
    if "trucks" not in problem.decisions:
        return plans
    loads = deliver(problem.p, plans.T / plans.n, plans.f).Q / most_allowed(problem.p, "load")
    fewest = np.fmax(np.ceil(column(loads) * (1 - TIGHT)), problem.low[TRUCKS])
    return plans._replace(trucks=np.minimum(fewest, plans.trucks))


class _Starts:
    """The root nodes of each row's searches."""

    def __init__(self, problem: RelaxedRows, search: BranchAndBound) -> None:
        self.problem, self.search = problem, search
        p = problem.p
        # The nearest plain problem. Stock decays for part of its life at each of the two rates.
        shelf_life = column(most_allowed(p, "oldest")) / DAYS_PER_YEAR
        self.longest_T = np.fmin(problem.longest_cycle, shelf_life)
        plain = PlainRows.of(
            problem.formulation,
            changed(p, theta=(p.theta + decay_rate(p)) / 2, max_cycle_years=self.longest_T),
            problem.rates.money,
            (problem.low[N], problem.high[N]),
            largest_delivery(p, p.max_trucks),
            problem.size,
        )
        self.n, self.T = first_guess(plain)
        self.longest_tau = plain.longest_tau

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
            high[F] = self._low_fill_rate()
            yield self.search.roots(self.loses_sales, self._point(self.n, self.T, 0), high)

    def again(self) -> Iterator[Nodes]:
        """Other starts, which are promising in the light of the incumbents."""
        problem, search = self.problem, self.search
        if problem.formulation == "misra":
            edge = self._point(self.longest_T / self.longest_tau, self.longest_T, 1)
            for start in (edge, self._point(1, self.longest_tau, 1)):
                promising, _ = self._best_of([start], _CLOSE)
                yield search.roots(np.isinf(search.incumbent) | promising, start)
            return
        yield self._never_resting()
        if not self.loses_sales.any():
            return

        values = problem.values(search.x)
        best = problem.plans_of(values)
        held_low = np.isclose(best.f, self._low_fill_rate())  # the first search went no higher
        yield search.roots(self.loses_sales & held_low, values)
        one_delivery = [self._point(1, stretch * best.T, f) for stretch, f in _ONE_DELIVERY]
        empty_shelf = [self._point(1, problem.longest_cycle, 0)]
        for candidates, margin in ((one_delivery, _ROUGHLY), (empty_shelf, _CLOSE)):
            promising, start = self._best_of(candidates, margin)
            yield search.roots(self.loses_sales & promising, start)
        promising, full_shelf = self._best_of([self._point(self.n, self.T, 1)], _CLOSE)
        never_short = search.roots(
            self.loses_sales & promising & (best.f < _RUNS_SHORT), full_shelf
        )
        never_short.low[F] = never_short.high[F]
        yield never_short

    def _never_resting(self) -> Nodes:
        """The longest cycle, with deliveries as large as production can keep up with."""
        problem, T, tau = self.problem, self.longest_T, self.longest_tau
        D, P = column(problem.p.D), column(problem.p.P)
        needed = problem.evaluate(self._point(T / tau, T, 1))[-1]
        # The rate that is needed grows about exponentially with τ, which corrects the first guess.
        start = self._point(T / tau * np.log(needed / D) / np.log(P / D), T, 1)
        promising, _ = self._best_of([start], _CLOSE)
        return self.search.roots(promising & (needed > _NEARLY_ALWAYS * P), start)

    def _low_fill_rate(self) -> Floats:
        least = self.problem.low[F]
        return column(least + _LOW_SHARE * (1 - least))

    def _point(self, n: Floats | float, T: Floats, f: Floats | float) -> Floats:
        """The allowed variables nearest to these. The cycle is kept even if its n cannot be."""
        problem, p = self.problem, self.problem.p
        steps = (T / n / problem.step_years).clip(problem.low[STEPS], problem.high[STEPS])
        tau = steps * problem.step_years
        trucks = column(p.D * tau / most_allowed(p, "load"))
        values = problem.values_of(Plans(T / tau, T, np.asarray(f), trucks))
        return np.fmin(np.fmax(values, problem.low), problem.high)

    def _best_of(self, candidates: Sequence[Floats], margin: float) -> tuple[Mask, Floats]:
        """Whether each row's most promising candidate is worth a search, and that candidate."""
        problem, search = self.problem, self.search
        values, size = np.stack(candidates, axis=1), np.abs(search.incumbent)
        cost, *usage = problem.evaluate(values)
        # A broken limit is charged at the multiplier that it has in the incumbent.
        for used, limit, multiplier in zip(usage, problem.limits, search.multipliers, strict=True):
            cost += size * multiplier * np.log(np.maximum(used / limit, 1))
        distance = np.abs(problem.coordinates(values) - search.x[:, None]).max(axis=0)
        cost[~(distance > _ELSEWHERE) | np.isnan(cost)] = np.inf
        promising = cost.min(axis=0) < search.incumbent + margin * size
        return promising, values[:, cost.argmin(axis=0), np.arange(problem.size)]
