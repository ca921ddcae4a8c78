"""The cheapest plans for a whole catalogue under one carbon cap."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from carbonlot.catalogue.cap_results import mark_rows_left_out, not_converged, out_of_reach, summary
from carbonlot.catalogue.market import CostedPlans, ItemMarket
from carbonlot.catalogue.pricing import ROUNDING, PriceSearch, find_prices, guess_price
from carbonlot.catalogue.results import Results
from carbonlot.equations.number import Inputs
from carbonlot.files.source import Progress
from carbonlot.search.columns import Floats, Mask, as_slice, column, some_rows
from carbonlot.search.rows import groups

_CLOSED = 1e-8  # a gap that is not worth more work
_MOST_ROUNDS = 24  # of branching
_MOST_ITEM_ROUNDS = 50_000  # so a large table, whose gap is small anyway, gets fewer
_PLANS_IN_A_ROUND = 2_000

FindPrices = Callable[[float, Sequence[Floats]], list[PriceSearch]]  # takes a rival and ranges


class _Node(NamedTuple):
    """Ranges of whole numbers that are still to be searched, and a bound on the cost in them."""

    bound: float
    ranges: Floats


def hold_under(
    cap: float, p: Inputs, planned: Mask, results: Results, progress: Progress | None
) -> dict[str, float]:
    """Change the `planned` rows' plans, each the best by itself, so that together they meet `cap`.

    Returns the `summary`.
    """
    rows, figures = np.flatnonzero(planned), results.figures
    mark_rows_left_out(results)
    free = CostedPlans(*results.plans(rows), figures["cost"][rows], figures["emissions"][rows])
    price, bound = 0.0, float(free.cost.sum())
    if free.tonnes.sum() > cap:
        items = some_rows(p, as_slice(rows))
        if np.any(np.isnan(column(items.carbon_cap)) & ~np.isnan(column(items.carbon_cut))):
            raise not_converged()
        best, price, bound = _allocate(ItemMarket(items, free, progress), cap)
        for at, problems in groups(items, np.ones(len(rows), dtype=bool)):
            results.record_plans(rows[at], problems.formulation, problems.p, best.plans.take(at))
    return summary(cap, results, float(free.cost.sum()), float(free.tonnes.sum()), price, bound)


def _allocate(market: ItemMarket, cap: float) -> tuple[CostedPlans, float, float]:
    """The plans, the price and a lower bound on the cost."""
    guess = guess_price(market, cap)
    (root,) = find_prices(market, cap, guess, np.inf, [market.ranges])
    assert root.over is not None  # the free plans are
    if root.under is None:
        if market.has_failed:
            raise not_converged()
        cleanest = root.over.plans.tonnes
        least = float(cleanest.sum() + 2 * ROUNDING * np.abs(cleanest).sum())
        raise out_of_reach(least, cap, "items")
    search = partial(find_prices, market, cap, root.price or guess)
    best, item = root.filled()
    bound, nodes = root.bound, [_Node(root.bound, ranges) for ranges in root.split(best, item)]

    if item is not None and bound < _worth_finding(best):
        # Whole numbers leave slack. Hold them all, with the marginal item's on either side of its
        # jump, and find the price again.
        held = np.array([market.whole_numbers(best)] * 2)
        jumped = held.copy()
        jumped[..., item] = market.whole_numbers(root.over.plans)[:, item]
        searches = search(_worth_finding(best), [held, jumped])
        best = min([best, *(one.filled()[0] for one in searches if one.under)], key=_cost)
    if nodes:
        best, bound = _branch_and_bound(search, nodes, best)
    return _with_free_plans_that_fit(best, market.free, cap), root.price, bound


def _with_free_plans_that_fit(plans: CostedPlans, free: CostedPlans, cap: float) -> CostedPlans:
    """Give items their uncapped plans back while those fit in what is left of the cap."""
    slack = cap - plans.tonnes.sum() - ROUNDING * np.abs(free.tonnes).sum()
    more, saved = free.tonnes - plans.tonnes, plans.cost - free.cost
    restored = np.zeros(len(more), dtype=bool)
    fitting = np.flatnonzero((more <= slack) & (saved > 0))
    for item in fitting[np.argsort(-saved[fitting])].tolist():
        if more[item] <= slack:
            restored[item], slack = True, slack - more[item]
    return CostedPlans(*np.where(restored, free, plans))


def _branch_and_bound(
    search: FindPrices, nodes: list[_Node], best: CostedPlans
) -> tuple[CostedPlans, float]:
    """Price the nodes with the least bounds, and split each at its marginal item, in rounds."""
    size, leaves = len(best.n), []
    for _ in range(min(_MOST_ROUNDS, _MOST_ITEM_ROUNDS // size)):
        nodes.sort(key=lambda node: node.bound)
        promising = sum(node.bound < _worth_finding(best) for node in nodes)
        if not (width := min(promising, 2 + _PLANS_IN_A_ROUND // size)):
            break
        chosen, nodes = nodes[:width], nodes[width:]
        searches = search(_worth_finding(best), [node.ranges for node in chosen])
        for node, priced in zip(chosen, searches, strict=True):
            bound, halves = max(node.bound, priced.bound), []
            if bound < _worth_finding(best) and priced.under:
                plans, item = priced.filled()
                best = min(best, plans, key=_cost)
                halves = priced.split(plans, item)
            nodes += [_Node(bound, ranges) for ranges in halves]
            if not halves:
                leaves.append(bound)
    return best, min(leaves + [node.bound for node in nodes])


def _cost(plans: CostedPlans) -> float:
    return float(plans.cost.sum())


def _worth_finding(best: CostedPlans) -> float:
    """The bound below which a node may hold plans that are worth finding."""
    return _cost(best) - _CLOSED * float(np.abs(best.cost).sum())
