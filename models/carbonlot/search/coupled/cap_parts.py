"""The two kinds of part under a shared cap: items, which `search/rows/` plans, and routes."""

from collections.abc import Callable

import numpy as np

from carbonlot.arrays import Floats, Rows
from carbonlot.equations.number import Inputs
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.search.columns import as_slice, changed, column, some_rows
from carbonlot.search.coupled.answers import Answers
from carbonlot.search.coupled.route_model import Rounds, Routes, permit_price, strict_cap
from carbonlot.search.coupled.routes import best_rounds
from carbonlot.search.coupled.tree import Effort
from carbonlot.search.plans import Plans, trade
from carbonlot.search.rows import best_plans, groups

Progress = Callable[[int, int], object]
Ranges = tuple[Floats, Floats]

_DECISIONS = (*Plans._fields, "steps")  # the columns of an item's plan
# Those that the engine can hold in a range, and their places.
_WHOLE = {name: _DECISIONS.index(name) for name in ("n", "trucks", "steps")}
_MARGIN = 3e-8  # of an allowance, since the engine meets a cap only to within its tolerance
_SAMPLE = 400  # items that stand for the table while the price is guessed
_TRIAL_PRICES = np.logspace(-9, 6, 46)  # times the catalogue's cost per tonne


class ItemParts:
    """`p` holds the items' inputs, and the rest is their best plans at no price."""

    whole = np.isin(_DECISIONS, list(_WHOLE))
    is_finite = False
    # About 25 passes for a small table, and one for a large one, whose gap is small anyway.
    effort = Effort(1e-7, coarse_gap=1e-6, coarse_after=30_000, budget=100_000, in_a_pass=2_000)

    def __init__(
        self, p: Inputs, plans: Plans, cost: Floats, tonnes: Floats, progress: Progress | None
    ) -> None:
        self.p, self._progress, self.sizes = p, progress, np.ones(len(cost), dtype=np.intp)
        self.free = Answers(_with_steps(p, plans), cost, tonnes, cost)
        self.has_failed = False  # whether any item's search has
        most_steps = np.where(np.isnan(column(p.delivery_step_days)), 1, np.inf)
        _, upper = self.ranges = np.ones_like(self.free.plans), np.ones_like(self.free.plans)
        for at, most in zip(
            _WHOLE.values(), (p.max_deliveries, p.max_trucks, most_steps), strict=True
        ):
            upper[:, at] = column(most)

    def guess_price(self, cap: float) -> float:
        """The price at which a sample of the tonnes falls by the share that the cap asks for."""
        free = self.free
        tonnes = np.abs(free.tonnes).cumsum()
        marks = (np.arange(_SAMPLE) + 0.5) / _SAMPLE * tonnes[-1]
        items, times = np.unique(np.searchsorted(tonnes, marks), return_counts=True)
        prices = _TRIAL_PRICES * (np.abs(free.cost).sum() or 1) / tonnes[-1]
        trials, price = np.tile(items, len(prices)), prices.repeat(len(items))
        ranges = self.ranges[0][trials], self.ranges[1][trials]
        found = self.answer(trials, price, price + np.inf, ranges).tonnes
        cuts = np.nan_to_num(free.tonnes[items] - found.reshape(len(prices), -1))
        cut = cuts @ (times / np.abs(free.tonnes[items])) * tonnes[-1] / _SAMPLE
        return float(np.interp(free.tonnes.sum() - cap, np.maximum.accumulate(cut), prices))

    def answer(self, parts: Rows, price: Floats, allowance: Floats, ranges: Ranges) -> Answers:
        is_table = np.array_equal(parts, np.arange(len(self.sizes)))
        own = p = self.p if is_table else some_rows(self.p, parts)
        permit = np.zeros_like(price)
        if is_held := (allowance < np.inf).any():
            # The allowance takes the place of the item's own cap. Its trade in permits, if it has
            # any, is at the price that applies at the allowance.
            permit = permit_price(p, allowance)
            cap = np.fmin(allowance * (1 - _MARGIN), strict_cap(p))
            p = changed(p, carbon_cap=cap, permit_buy_price=np.nan, permit_sell_price=np.nan)

        plans, (cost, tonnes) = np.empty_like(ranges[0]), np.empty((2, len(parts)))
        value, safe, done = np.empty(len(parts)), self.free.cost[parts], 0
        for rows, problems in groups(p, np.ones(len(parts), dtype=bool)):
            at, done = as_slice(rows), done + len(rows)
            held = {name: (ranges[0][at, i], ranges[1][at, i]) for name, i in _WHOLE.items()}
            found, value[at] = best_plans(problems, price[at] + permit[at], held)
            plans[at], (cost[at], tonnes[at]) = (
                _with_steps(problems.p, found),
                problems.totals(found),
            )
            if problems.formulation != "exact":
                safe[at] = -np.inf
            if self._progress:
                self._progress(done, len(parts))
        bound = cost + price * tonnes
        if is_held:
            cost, bound = cost + column(trade(own, tonnes).cost), self.free.cost[parts]

        # Where the search failed, no plan costs less than the free one, and only the paper's can
        # emit under 0. It has failed too if it finds no plan in ranges that hold the free one.
        if (lost := ~np.isfinite(value)).any():
            free = self.free.plans[parts]
            has_none = np.isinf(value) & ((free < ranges[0]) | (free > ranges[1]))[
                :, self.whole
            ].any(1)
            self.has_failed |= not is_held and bool((lost & ~has_none).any())
            bound = np.where(has_none, np.inf, np.where(lost, safe, bound))
            cost[lost], tonnes[lost] = np.inf, np.nan
        return Answers(plans, cost, tonnes, bound)


def _with_steps(p: Inputs, plans: Plans) -> Floats:
    """The plans as one array. An item with no calendar always has 1 step."""
    steps = np.rint(plans.T / plans.n * DAYS_PER_YEAR / column(p.delivery_step_days))
    return np.column_stack([*plans, np.nan_to_num(steps, nan=1)])


class RouteParts:
    """`free` has the routes' best plans at no price."""

    whole = np.array([False, True, True, True, False])  # the columns of `Rounds`
    # Each node searches every route at several prices, so few can be afforded.
    effort = Effort(1e-6, coarse_gap=1e-4, coarse_after=20_000, budget=30_000, in_a_pass=200)

    def __init__(self, routes: Routes, free: Answers, progress: Progress | None) -> None:
        self.routes, self.free, self._progress = routes, free, progress
        self.sizes, self.ranges = routes.sizes, routes.ranges()
        has_fill_rates = Rounds(*self.ranges[0].T).fill_rate < 1
        self.is_finite = bool((routes.step > 0).all() and not has_fill_rates.any())

    def guess_price(self, cap: float) -> float:
        """Cuts of a few per cent usually take about a third of the cost per tonne."""
        return float(np.abs(self.free.cost).sum() / self.free.tonnes.sum() / 3) or 1.0

    def answer(self, parts: Rows, price: Floats, allowance: Floats, ranges: Ranges) -> Answers:
        return best_rounds(self.routes.take(parts), price, allowance, ranges, self._progress)
