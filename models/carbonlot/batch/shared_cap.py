"""The cheapest plans for a whole catalogue under one carbon cap."""

from functools import partial

import numpy as np

from carbonlot.batch.inputs import Inputs, blocks
from carbonlot.batch.landscape import Floats
from carbonlot.batch.market import Choice, Market
from carbonlot.batch.pricing import ROUNDING, Pricing, guess_price
from carbonlot.batch.results import Results
from carbonlot.errors import InfeasibleError, SolverError
from carbonlot.figures import figure

_CLOSED = 1e-8  # a gap that is not worth more work
_MOST_OPTIONS = 200_000  # tables with up to this many pairs of an item and an n are enumerated
_MOST_PLANS = 30_000  # combinations of n to try, times items


def hold_under(cap: float, inputs: Inputs, results: Results) -> dict[str, float]:
    """Change the plans in `results`, each the best for its row, so that together they meet `cap`.

    Returns the totals, the internal price, and how far from the least cost the plans may be.
    """
    solved, figures = results.solved, results.figures
    rows = np.flatnonzero(solved)
    results.remark(np.flatnonzero(~solved).tolist(), "this row is not counted under the shared cap")
    free = Choice(*(figures[name][rows] for name in ("n", "T", "cost", "emissions")))
    price, bound = 0.0, float(free.cost.sum())
    if free.tonnes.sum() > cap:
        plans, price, bound = _allocate(Market(inputs.at(rows), len(rows)), cap, free)
        figures["n"][rows], figures["T"][rows] = plans.n, plans.T
        for formulation, block in blocks(inputs.columns["formulation"], solved):
            n, T = figures["n"][block], figures["T"][block]
            results.record_plans(block, formulation, inputs.at(block), n, T)
    cost = float(figures["cost"][rows].sum())
    bound = min(bound, cost)
    return {
        "cap": cap,
        "emissions": float(figures["emissions"][rows].sum()),
        "cost": cost,
        "uncapped_emissions": float(free.tonnes.sum()),
        "uncapped_cost": float(free.cost.sum()),
        "price": price,
        "lower_bound": bound,
        "gap": (cost - bound) / (abs(cost) or 1),
        "rows_left_out": len(inputs) - len(rows),
    }


def _allocate(market: Market, cap: float, free: Choice) -> tuple[Choice, float, float]:
    """The plans, the price and a lower bound on the cost."""
    search = partial(Pricing, market, cap, free, guess_price(market, cap, free))
    pricing = search()
    price, bound = float(pricing.price[0]), float(pricing.bound[0])
    if np.isnan(pricing.over(0).cost).any():
        raise SolverError(
            "the search for the shared cap's price did not converge; "
            "look for a row whose values are far out of scale"
        )
    if price == np.inf:
        raise _impossible(pricing.over(0).tonnes, cap)
    best, beyond = pricing.filled(0)
    if _is_open(best, bound) and (beyond != best.n).any():  # hold each n, and price again
        best = _cheapest(search(np.array([best.n, beyond])), best)
    if _is_open(best, bound) and market.most_deliveries.sum() <= _MOST_OPTIONS:
        counts, untried = _contenders(market, cap, price, best.cost.sum())
        held = search(counts)
        best, bound = _cheapest(held, best), max(bound, min(untried, held.bound.min()))
    return best, price, float(bound)


def _is_open(best: Choice, bound: float) -> bool:
    return bool(best.cost.sum() - bound > _CLOSED * np.abs(best.cost).sum())


def _cheapest(held: Pricing, best: Choice) -> Choice:
    for search in np.argsort(held.bound, kind="stable"):
        if held.price[search] < np.inf and held.bound[search] < best.cost.sum():
            best = min(best, held.filled(search)[0], key=lambda plans: plans.cost.sum())
    return best


def _contenders(market: Market, cap: float, price: float, cost: float) -> tuple[Floats, float]:
    """The combinations of n that may beat `cost`, and a bound on the cost of all others.

    Plans under the cap cost at least the sum of each item's least priced cost with its n, less
    the price of the cap. Combinations are built item by item, keeping those with the least sums.
    """
    options = [np.arange(1.0, most + 1) for most in market.most_deliveries]
    items = np.repeat(np.arange(market.size), [len(counts) for counts in options])
    choice = market.choose(items, price, np.concatenate(options))
    unsolved = np.isnan(choice.cost)  # nothing is then known of the combinations not tried
    value = np.where(unsolved, np.inf, choice.cost + price * choice.tonnes)
    priced = np.split(value, np.flatnonzero(np.diff(items)) + 1)
    floor = sum(values.min() for values in priced) - price * cap * (1 + ROUNDING)
    most, untried = max(2, _MOST_PLANS // market.size), cost
    combinations, bounds = np.empty((1, 0)), np.array([floor])
    for counts, values in zip(options, priced, strict=True):
        reduced = values - values.min()
        near = np.flatnonzero(reduced <= max(untried - floor, 0))
        sums = np.add.outer(bounds, reduced[near]).ravel()
        order = np.argsort(sums, kind="stable")
        if len(order) > most:
            untried = min(untried, sums[order[most]])
        kept = order[: np.clip(np.searchsorted(sums[order], untried), 1, most)]
        earlier, option = np.divmod(kept, len(near))
        combinations = np.column_stack([combinations[earlier], counts[near[option]]])
        bounds = sums[kept]
    return combinations, -np.inf if unsolved.any() else untried


def _impossible(cleanest: Floats, cap: float) -> InfeasibleError:
    least = float(cleanest.sum() + 2 * ROUNDING * np.abs(cleanest).sum())
    digits = next((d for d in range(4, 15) if figure(least, d) != figure(cap, d)), 15)
    return InfeasibleError(
        f"no plans for these items together emit under {figure(least, digits)} t a year; "
        f"the shared cap is {figure(cap, digits)}. Raise --shared-cap",
        least,
        ("shared_cap",),
    )
