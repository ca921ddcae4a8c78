"""The best round for each of many routes, with a bound that holds at every interval.

`route_model.py` states the problem. Each route is a problem of the branch and bound, and all take
their passes together.

    shared decisions    the interval τ0, and the trucks m
    own decisions       k, n, and f if any item may run short
    rows and figures    the cost plus a price on the tonnes; the tonnes; each limit on a truck

A node's cost is bounded at its fewest trucks, and its payload at its most.
"""

from collections.abc import Callable
from typing import cast

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.equations.limits import ROUNDING
from carbonlot.equations.number import or_else
from carbonlot.search.columns import column, some_rows
from carbonlot.search.coupled.answers import Answers
from carbonlot.search.coupled.branching import Candidates, CycleSearch, Examined
from carbonlot.search.coupled.master import Coupling
from carbonlot.search.coupled.relaxation import CYCLE, Lines, Relaxation, lines_under, own_limits
from carbonlot.search.coupled.route_model import Routes, permit_price
from carbonlot.search.coupled.tree import Effort, Nodes, Options, runs
from carbonlot.search.intervals import Enclosure

TRUCKS = 1  # the shared decision beside the cycle
EVERY, DELIVERIES = range(2)  # an item's own decisions, before its fill rate

# The gap to aim for, and the one to settle for after so much work. Work is counted in options.
_FINE_GAP, _COARSE_GAP, _COARSE_AFTER = 1e-7, 1e-4, 500_000
_BUDGET, _BUDGET_AN_ITEM = 600_000, 30_000
_IN_A_PASS, _IN_A_PASS_AN_ITEM = 2_000, 40
_ITEMS_AT_ONCE = 500  # this bounds the memory
_OPTIONS_AT_ONCE = 4096  # so that the enclosures stay in the processor's cache


def best_rounds(
    routes: Routes,
    price: Floats | float = 0.0,
    allowance: Floats | float = np.inf,
    ranges: tuple[Floats, Floats] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Answers:
    """The plans within `ranges` of least cost, with `price` added for each tonne.

    Each route may emit its `allowance` of tonnes. `progress` is told the items done and in all.
    """
    lower, upper = ranges or routes.ranges()
    prices, allowances = (np.broadcast_to(x, len(routes)) for x in (price, allowance))
    found = Answers(lower.copy(), *np.full((3, len(routes)), np.inf))
    blocks = routes.first_item // _ITEMS_AT_ONCE
    for block in (np.flatnonzero(blocks == number) for number in np.unique(blocks)):
        items = runs(routes.sizes, block)
        search = _RouteSearch(
            routes.take(block), prices[block], allowances[block], lower[items], upper[items]
        )
        search.run()
        answers = Answers(search.plans, search.cost, search.tonnes, search.bound())
        found = found.replaced(routes.sizes, block, answers)
        if progress:
            progress(int(items[-1]) + 1, len(routes.rows))
    return found


class _RouteSearch(CycleSearch):
    is_linear = True
    shared_is_whole = np.array([False, True])

    def __init__(
        self, routes: Routes, price: Floats, allowance: Floats, lower: Floats, upper: Floats
    ) -> None:
        self.routes, self.price, self.allowance = routes, price, allowance
        self.plans, (self.cost, self.tonnes) = lower.copy(), np.full((2, len(routes)), np.inf)
        items = np.arange(len(lower))
        self.step, self.share, self.kind = routes.step, routes.share, items
        self.own_is_whole = np.array([True, True, False][: 3 if lower[:, -1].min() < 1 else 2])
        own = slice(2, 2 + len(self.own_is_whole))
        roots = Nodes.roots(
            np.maximum.reduceat(lower[:, :2], routes.first_item),
            np.minimum.reduceat(upper[:, :2], routes.first_item),
            Options.of(routes.route, lower[:, own], upper[:, own]),
        )
        budget = _BUDGET + _BUDGET_AN_ITEM * routes.sizes
        in_a_pass = _IN_A_PASS // len(routes) + _IN_A_PASS_AN_ITEM * routes.sizes
        effort = Effort(_FINE_GAP, _COARSE_GAP, _COARSE_AFTER, budget, in_a_pass)
        super().__init__(self.on_calendar(roots), routes.sizes, effort)

    def relax(self, nodes: Nodes) -> Relaxation:
        node, item, lower, upper = nodes.options
        # The cycle is n·k·τ0, and cannot be longer than the longest.
        most = self.routes.longest_cycle[item] * (1 + ROUNDING) / nodes.lower[node, CYCLE]
        for one, other in ((EVERY, DELIVERIES), (DELIVERIES, EVERY)):
            upper[:, one] = np.clip(np.floor(most / lower[:, other]), lower[:, one], upper[:, one])
        starts = range(0, len(node), _OPTIONS_AT_ONCE)
        blocks = (nodes.options.take(slice(at, at + _OPTIONS_AT_ONCE)) for at in starts)
        fields = zip(*(self._floors(nodes, options) for options in blocks), strict=True)
        *lines, possible, violation = (np.concatenate(field, axis=-1) for field in fields)

        payload = self.routes.payload(nodes.problem, nodes.upper[:, TRUCKS]) * (1 + ROUNDING)
        allowed = np.vstack([0 * nodes.depth, self.allowance[nodes.problem], payload]).T
        weight = np.eye(allowed.shape[1]) * (allowed < np.inf)[:, None]
        allowed[allowed == np.inf] = 1  # a row with no limit reads 0 ≤ 1
        smallest_delivery = -np.ones(lower.shape[1])
        rows = -np.array([allowed, allowed]), weight, Coupling.strict(allowed)
        return Relaxation(nodes, Lines(*lines), possible, violation, smallest_delivery, *rows)

    def _floors(
        self, nodes: Nodes, options: Options
    ) -> tuple[Floats, Floats, Floats, Mask, Floats]:
        """The three fields of these options' `Lines`, then `possible` and `violation`."""
        routes, (node, item, lower, upper) = self.routes, options
        interval, every, n, *fill_rate = Enclosure.of_variables(
            np.vstack([nodes.lower[node, CYCLE], lower.T]),
            np.vstack([nodes.upper[node, CYCLE], upper.T]),
        )
        p, trips = some_rows(routes.p, item), nodes.lower[node, TRUCKS] / interval
        ride = routes.ride(item, interval * every, trips, n, fill_rate[0] if fill_rate else 1.0)
        cost, tonnes, Q, *fullness = cast(list[Enclosure], [*ride[:3], *ride.fullness])

        permit, cap = permit_price(p, tonnes.centre), column(or_else(p.carbon_cap, 0.0))
        cost = cost + tonnes * (permit + self.price[routes.route[item]]) - permit * cap
        units = Q.clipped(routes.in_packs(item, np.fmax(Q.range[0], 0.0)))
        loads = (cast(Enclosure, limit.usage(p, units)) for limit in routes.limits)
        return *lines_under([cost, tonnes.clipped(0.0), *loads]), *own_limits(fullness, interval)

    def shared_scores(self, state: Examined) -> Floats:
        nodes = state.relaxation.nodes
        of_trucks = 1 - nodes.lower[:, TRUCKS] / nodes.upper[:, TRUCKS]
        return np.column_stack([0 * of_trucks, state.size * of_trucks / 2])

    def try_plans(self, plans: Candidates) -> None:
        route, sizes = plans.problem, self.routes.sizes[plans.problem]
        whole = np.ones((len(plans.own), self.plans.shape[1]))
        whole[:, :2], whole[:, 2 : 2 + plans.own.shape[1]] = (
            plans.shared.repeat(sizes, 0),
            plans.own,
        )
        cost, tonnes = self.routes.costed(route, whole)
        value = np.where(tonnes <= self.allowance[route], cost + self.price[route] * tonnes, np.inf)
        order: Rows = np.lexsort([value, route])
        best = order[np.unique(route[order], return_index=True)[1]]
        best = best[value[best] < self.incumbent[route[best]]]
        won = route[best]
        self.incumbent[won], self.cost[won], self.tonnes[won] = (
            value[best],
            cost[best],
            tonnes[best],
        )
        self.plans[runs(self.routes.sizes, won)] = whole[runs(sizes, best)]
