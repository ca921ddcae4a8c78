"""The best round for each of many routes, with a bound that holds for every interval.

Each pass bounds every cell, tries one plan in it, drops what cannot beat the best plan so far, and
halves the rest. All routes take their passes together.
"""

import numpy as np

from carbonlot.catalogue.routes.bounds import Costing
from carbonlot.catalogue.routes.cells import (
    HIGH,
    LOW,
    ItemBoxes,
    RoundCells,
    divide,
    is_pinned,
    keep,
)
from carbonlot.catalogue.routes.choice import choose_exactly
from carbonlot.catalogue.routes.model import ROUNDING, Rounds, Routes
from carbonlot.catalogue.routes.relaxation import COST, LOAD, Groups, PricedRound
from carbonlot.equations.number import SHORTEST_CYCLE
from carbonlot.files.source import Progress
from carbonlot.search.columns import Floats, Mask, Rows

# A route is closed to the fine gap, unless that takes much work. Work is counted in boxes, summed
# over the passes, so that the answer does not depend on the computer's speed.
FINE_GAP, COARSE_GAP = 1e-7, 1e-4
_MUCH_WORK = 150_000
_MOST_WORK, _MOST_WORK_FOR_AN_ITEM = 600_000, 30_000
_WORK_OF_A_PASS = 500  # besides its boxes; it also ends a search that makes no headway
# These bound the memory.
_ITEMS_AT_ONCE, _BOXES_IN_A_PASS, _MOST_BOXES_WAITING = 500, 200_000, 8_000_000


def best_rounds(
    routes: Routes,
    price: float = 0.0,
    *,
    allowance: Floats | None = None,
    ceiling: Floats | None = None,
    effort: float = 1.0,
    progress: Progress | None = None,
) -> Rounds:
    """The plans of least cost, with `price` added for each tonne.

    A route may emit its `allowance` of tonnes, and only plans under its `ceiling` are looked for.
    `effort` scales the limit on work. `progress` is called with the items done and those in all.
    """
    unlimited = np.full(len(routes), np.inf)
    allowance = unlimited if allowance is None else allowance
    ceiling = unlimited if ceiling is None else ceiling
    (breaks,) = np.nonzero(np.diff(routes.first_item // _ITEMS_AT_ONCE))
    found = []
    for block in np.split(np.arange(len(routes)), breaks + 1):
        search = _RouteSearch(routes.take(block), price, allowance[block], ceiling[block], effort)
        found.append(search.run())
        if progress:
            progress(sum(len(rounds.n) for rounds in found), len(routes.rows))
    return Rounds.joined(found)


def _every_plan(routes: Routes) -> tuple[RoundCells, ItemBoxes]:
    """One cell for each route and one box for each item, which between them hold all plans."""
    longest = np.minimum.reduceat(routes.longest_cycle, routes.first_item) / routes.unit
    shortest = np.where(routes.on_calendar, 1.0, SHORTEST_CYCLE)
    longest = np.where(routes.on_calendar, np.floor(longest * (1 + ROUNDING)), longest)
    cells = RoundCells(
        route=np.arange(len(routes)),
        interval=np.array([shortest, np.maximum(shortest, longest)]),
        on_calendar=routes.on_calendar,
        trucks=np.array([np.ones(len(routes)), routes.most_trucks]),
        bound=np.full(len(routes), -np.inf),
        stuck=np.zeros(len(routes), dtype=bool),
    )
    size = len(routes.rows)
    ones, least_fill_rate = np.ones(size), routes.least_fill_rate
    alone = routes.sizes[routes.route] == 1  # a round that it let pass would be wasted
    boxes = ItemBoxes(
        cell=routes.route,
        item=np.arange(size),
        every=np.array([ones, np.where(alone, 1.0, np.inf)]),
        n=np.array([ones, routes.by_item(routes.p.max_deliveries)]),
        fill_rate=np.array([least_fill_rate, ones]),
        stale=np.ones(size, dtype=bool),
        floors=np.zeros((3, 2, 2 if (least_fill_rate < 1).any() else 1, size)),
        sample=np.zeros((3, size)),
        promising=np.ones(size, dtype=bool),
        tied=np.ones(size, dtype=bool),
        charge=np.zeros(size),
    )
    return cells, boxes


class _RouteSearch:
    def __init__(
        self, routes: Routes, price: float, allowance: Floats, ceiling: Floats, effort: float
    ) -> None:
        self.routes, self.price, self.allowance = routes, price, allowance
        by_route, by_item = np.ones((2, len(routes))), np.ones((3, len(routes.rows)))
        self.best = Rounds(*by_route, *np.full((3, len(routes)), np.inf), *by_item)
        self.to_beat = ceiling.copy()
        self.work = np.zeros(len(routes))
        self.most_work = effort * _MOST_WORK + _MOST_WORK_FOR_AN_ITEM * routes.sizes

    @np.errstate(all="ignore")
    def run(self) -> Rounds:
        waiting = [_every_plan(self.routes)]
        while waiting and len(self.routes):
            # The lowest bound goes first, so that the gap is even if the limit on work is met.
            # If memory runs short the newest part does, which finishes parts one at a time.
            if sum(len(boxes.cell) for _, boxes in waiting) < _MOST_BOXES_WAITING:
                waiting.sort(key=lambda part: -part[0].bound.min())
            cells, boxes = waiting.pop()
            if len(boxes.cell) > _BOXES_IN_A_PASS and len(cells.route) > 1:
                later = np.argsort(np.argsort(cells.bound)) >= len(cells.route) / 2
                waiting += [keep(cells, boxes, later), keep(cells, boxes, ~later)]
                continue
            cells, boxes = self._narrow(cells, boxes)
            if len(cells.route):
                waiting.append(divide(cells, boxes))
        np.minimum(self.best.bound, self.to_beat, out=self.best.bound)
        return self.best

    def _narrow(self, cells: RoundCells, boxes: ItemBoxes) -> tuple[RoundCells, ItemBoxes]:
        """One pass. Returns the cells and boxes that may still hold a better plan."""
        routes = self.routes
        costing = Costing(routes, cells, self.price)
        costing.refresh(boxes)
        self.work += np.bincount(cells.route[boxes.cell], minlength=len(routes))
        self.work[np.unique(cells.route)] += _WORK_OF_A_PASS
        groups = Groups.of(boxes.cell, boxes.item)
        # The floors are those of a cell's fewest trucks, and the samples those of its most.
        fewest, allowed = (self._allowed(cells, trucks) for trucks in cells.trucks)
        spare = np.zeros_like(allowed)
        samples = PricedRound(boxes.sample[:, None, None], groups, allowed, spare.copy())
        spare[COST], spare[LOAD] = costing.spare_trucks(), np.fmin(fewest[LOAD] - allowed[LOAD], 0)
        floors = PricedRound(boxes.floors, groups, fewest, spare)
        cells.bound = np.maximum(cells.bound, floors.bound)
        self._note(costing, boxes, samples.chosen[samples.cost[groups.cell] < np.inf])

        leaders = groups.cheapest(floors.priced(boxes.sample))
        self._mark(cells, boxes, floors, samples, leaders[groups.of_option])
        alive = floors.bound_with_option() < self.to_beat[cells.route[boxes.cell]]
        alive &= ~costing.outdone(boxes, groups, leaders, bool(self.allowance.min() < np.inf))
        cells.bound[~groups.each_has(alive)] = np.inf
        settled = self._settle(costing, boxes, alive, allowed)
        is_open = self._is_open(cells) & ~settled
        np.minimum.at(self.best.bound, cells.route[~is_open], cells.bound[~is_open])
        return keep(cells, boxes, is_open, alive)

    def _mark(
        self,
        cells: RoundCells,
        boxes: ItemBoxes,
        floors: PricedRound,
        samples: PricedRound,
        leader: Rows,
    ) -> None:
        """Tell `divide` where the gap comes from. `leader` has the best sample of a box's group."""
        # Whatever accounts for less than a quarter of a cell's gap can wait.
        little = (self.to_beat[cells.route] - floors.bound) / 4
        for_an_item = little / self.routes.sizes[cells.route]
        sampled, least = floors.priced(boxes.sample), floors.priced(boxes.floors).min(axis=(0, 1))
        boxes.promising = least <= sampled[leader] + for_an_item[boxes.cell]
        boxes.tied = sampled < sampled[leader] + little[boxes.cell]
        boxes.charge = sampled - boxes.sample[COST]
        # If the samples' bound is little better, then the gap is due to the relaxation, which may
        # blend two rides of one item to fill a truck exactly.
        cells.stuck = samples.bound - floors.bound < little
        cells.stuck |= is_pinned(cells, boxes, boxes.promising)

    def _allowed(self, cells: RoundCells, trucks: Floats) -> Floats:
        payload = self.routes.payload(cells.route, trucks) * (1 + ROUNDING)
        return np.array([np.full_like(payload, np.inf), payload, self.allowance[cells.route]])

    def _slack(self) -> Floats:
        """For each route, the saving that is too small to search for."""
        gap = np.where(self.work < _MUCH_WORK, FINE_GAP, COARSE_GAP)
        return np.where(self.to_beat < np.inf, gap * np.abs(self.to_beat), 0.0)

    def _is_open(self, cells: RoundCells) -> Mask:
        worth_more = self.work < self.most_work
        bar = self.to_beat - self._slack()
        return worth_more[cells.route] & (cells.bound < bar[cells.route])

    def _note(self, costing: Costing, boxes: ItemBoxes, chosen: Rows) -> None:
        """Keep the samples of these boxes, which make up whole plans, if they are the best."""
        cells, best, cell = costing.cells, self.best, boxes.cell[chosen]
        value, _, tonnes = (
            np.bincount(cell, figure, len(cells.route)) for figure in boxes.sample[:, chosen]
        )
        better = np.unique(cell)
        better = better[value[better] < self.to_beat[cells.route[better]]]
        better = better[np.argsort(value[better], kind="stable")]
        route, first = np.unique(cells.route[better], return_index=True)
        winner = better[first]

        self.to_beat[route] = value[winner]
        best.cost[route] = value[winner] - self.price * tonnes[winner]
        best.tonnes[route] = tonnes[winner]
        best.interval[route] = costing.sampled_interval[winner]
        best.trucks[route] = cells.trucks[HIGH, winner]
        won = boxes.take(chosen[np.isin(cell, winner)])
        best.every[won.item], best.n[won.item] = won.every[LOW], won.n[LOW]
        best.fill_rate[won.item] = won.sampled_fill_rate()

    def _settle(self, costing: Costing, boxes: ItemBoxes, alive: Mask, allowed: Floats) -> Mask:
        """Solve the cells in which no range is left: there the choice is a linear one."""
        cells = costing.cells
        settled = is_pinned(cells, boxes, alive)
        for cell in sorted(np.flatnonzero(settled).tolist(), key=lambda at: cells.bound[at]):
            route = cells.route[cell]
            slack = self._slack()[route]
            if cells.bound[cell] < self.to_beat[route] - slack:
                (options,) = np.nonzero(alive & (boxes.cell == cell))
                figures, items = boxes.sample[:, options], boxes.item[options]
                chosen, bound = choose_exactly(figures, items, allowed[:, cell], slack)
                cells.bound[cell] = max(cells.bound[cell], bound)
                if chosen is not None:
                    self._note(costing, boxes, options[chosen])
        return settled
