"""The cheapest plans for a whole catalogue under one carbon cap."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from carbonlot.batch.columns import Floats
from carbonlot.batch.inputs import ItemColumns, blocks
from carbonlot.batch.market import Choice, Market
from carbonlot.batch.pricing import ROUNDING, Pricing, guess_price
from carbonlot.batch.results import Results
from carbonlot.errors import InfeasibleError, SolverError
from carbonlot.formatting import told_apart

_CLOSED = 1e-8  # a gap that is not worth more work
_MOST_ROUNDS = 24  # of branching
_MOST_ITEM_ROUNDS = 50_000  # so a large table, whose gap is small anyway, gets fewer
_PLANS_IN_A_ROUND = 2_000

Search = Callable[[Floats, float], Pricing]


class _Node(NamedTuple):
    """Ranges of n that are still to be searched, and a bound on the cost within them."""

    bound: float
    counts: Floats


def hold_under(cap: float, inputs: ItemColumns, results: Results) -> dict[str, float]:
    """Change the plans in `results`, each the best for its row, so that together they meet `cap`.

    Returns the totals, the internal price, and how far from the least cost the plans may be.
    """
    solved, figures = results.solved & ~inputs.idle, results.figures
    rows = np.flatnonzero(solved)
    results.remark(
        np.flatnonzero(~results.solved).tolist(), "this row is not counted under the shared cap"
    )
    free = Choice(*(figures[name][rows] for name in ("n", "T", "cost", "emissions")))
    price, bound = 0.0, float(free.cost.sum())
    if free.tonnes.sum() > cap:
        plans, price, bound = _allocate(Market(inputs.at(rows), len(rows)), cap, free)
        figures["n"][rows], figures["T"][rows] = plans.n, plans.T
        for formulation, block in blocks(inputs.columns["formulation"], solved):
            results.record_plans(block, formulation, inputs.at(block), results.plans(block))
    cost = float(figures["cost"][rows].sum())
    bound = min(bound, cost)
    return {
        "cap": cap,
        "emissions": float(figures["emissions"][rows].sum()),
        "exact_emissions": float((figures["emissions"] + results.understated)[rows].sum()),
        "cost": cost,
        "uncapped_emissions": float(free.tonnes.sum()),
        "uncapped_cost": float(free.cost.sum()),
        "price": price,
        "lower_bound": bound,
        "gap": (cost - bound) / (abs(cost) or 1),
        "rows_left_out": int((~results.solved).sum()),
    }


def _allocate(market: Market, cap: float, free: Choice) -> tuple[Choice, float, float]:
    """The plans, the price and a lower bound on the cost."""
    search = partial(Pricing, market, cap, free, guess_price(market, cap, free))
    root = search(market.counts[None], np.inf)
    over, bound = root.over(0), float(root.bound[0])
    if np.isnan(over.cost).any():
        raise SolverError(
            "the search for the shared cap's price did not converge; "
            "look for a row whose values are far out of scale"
        )
    if root.price[0] == np.inf:
        raise _impossible(over.tonnes, cap)
    best, item = root.filled(0)
    nodes = _split(_Node(bound, market.counts), item, best, over)
    if item is not None and bound < _bar(best) and over.n[item] != best.n[item]:
        # Whole n leave slack. Hold every n, with the marginal item's on either side, and reprice.
        counts = np.tile(best.n, (2, 2, 1))
        counts[1, :, item] = over.n[item]
        held = search(counts, _bar(best))
        fills = (held.filled(at)[0] for at in range(2) if held.price[at] < np.inf)
        best = min([best, *fills], key=_cost)
    best, bound = _branch_and_bound(search, nodes, best) if nodes else (best, bound)
    return _spared(best, free, cap), float(root.price[0]), bound


def _spared(plans: Choice, free: Choice, cap: float) -> Choice:
    """Give items their uncapped plans back while those fit in what is left of the cap."""
    slack = cap - plans.tonnes.sum() - ROUNDING * np.abs(free.tonnes).sum()
    more, saved = free.tonnes - plans.tonnes, plans.cost - free.cost
    spared = np.zeros(len(more), dtype=bool)
    fitting = np.flatnonzero((more <= slack) & (saved > 0))
    for item in fitting[np.argsort(-saved[fitting])].tolist():
        if more[item] <= slack:
            spared[item], slack = True, slack - more[item]
    return Choice(*np.where(spared, free, plans))


def _branch_and_bound(search: Search, nodes: list[_Node], best: Choice) -> tuple[Choice, float]:
    """Price the nodes with the least bounds, and split each at its marginal item, in rounds."""
    size, leaves = len(best.n), []
    for _ in range(min(_MOST_ROUNDS, _MOST_ITEM_ROUNDS // size)):
        nodes.sort(key=lambda node: node.bound)
        width = min(sum(node.bound < _bar(best) for node in nodes), 2 + _PLANS_IN_A_ROUND // size)
        if not width:
            break
        batch, nodes = nodes[:width], nodes[width:]
        pricing = search(np.array([node.counts for node in batch]), _bar(best))
        for at, (bound, counts) in enumerate(batch):
            node, children = _Node(max(bound, float(pricing.bound[at])), counts), []
            if node.bound < _bar(best) and pricing.price[at] < np.inf:
                plans, item = pricing.filled(at)
                best = min(best, plans, key=_cost)
                children = _split(node, item, plans, pricing.over(at))
            nodes += children
            leaves += [node.bound] * (not children)
    return best, min(leaves + [node.bound for node in nodes])


def _split(node: _Node, item: int | None, under: Choice, over: Choice) -> list[_Node]:
    """Halve the marginal item's range of n between its two plans, if that can be done."""
    if item is None or node.counts[0, item] == node.counts[1, item]:
        return []
    middle = min((under.n[item] + over.n[item]) // 2, node.counts[1, item] - 1)
    fewer, more = node.counts.copy(), node.counts.copy()
    fewer[1, item], more[0, item] = middle, middle + 1
    return [_Node(node.bound, fewer), _Node(node.bound, more)]


def _cost(plans: Choice) -> float:
    return float(plans.cost.sum())


def _bar(best: Choice) -> float:
    """The bound below which a node may hold plans that are worth finding."""
    return _cost(best) - _CLOSED * float(np.abs(best.cost).sum())


def _impossible(cleanest: Floats, cap: float) -> InfeasibleError:
    least = float(cleanest.sum() + 2 * ROUNDING * np.abs(cleanest).sum())
    tonnes, allowed = told_apart(least, cap)
    return InfeasibleError(
        f"no plans for these items together emit under {tonnes} t a year; "
        f"the shared cap is {allowed}. Raise --shared-cap",
        least,
        ("shared_cap",),
    )
