"""An oracle for any scenario: several buyers, shortages, trucks, whole days and shelf life.

Every combination of deliveries and trucks is tried, so keep `max_deliveries` small with several
buyers. For each, the range of log T and the fill rates is cut into cells. A cell is sampled at its
centre and its faces, and is dropped when, with a wide margin, it breaks a limit or costs more than
a known plan. The rest are halved, and SciPy's SLSQP finishes each combination that survives. The
margin is an estimate and no proof, but the plan that comes back is always one that can be run.
"""

import itertools
import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from oracle_model import Chain, Values

Array = NDArray[np.float64]

SHORTEST_CYCLE = 1e-8
FIRST_CELLS = 24  # along T, for each combination
CELLS_PER_DESCENT = 500  # screening this many cells takes as long as one run of SLSQP
MOST_CELLS = 100_000
HALVINGS = 10  # of each decision, at most
MARGIN = 1.5  # a cell is trusted to vary by no more than this many times what its samples show
SLACK = 1e-10  # a limit may be passed by this share of itself


class ChainOptimum(NamedTuple):
    """`n`, `fill_rate` and `trucks` have an entry for each buyer."""

    n: list[int]
    T: float
    fill_rate: list[float]
    trucks: list[int]
    value: float


class _Cells(NamedTuple):
    """A row for each cell. `low` and `high` hold log T, then each fill rate that is free."""

    combination: NDArray[np.intp]
    low: Array
    high: Array

    def only(self, rows: NDArray[np.bool_]) -> "_Cells":
        return _Cells(self.combination[rows], self.low[rows], self.high[rows])


def search_chain(values: Values, minimise: str = "cost") -> ChainOptimum | None:
    """The plan with the least "cost" or "emissions", or None if no plan is feasible."""
    search = _Search(values, minimise)
    cells = search.first_cells()
    for halving in itertools.count():
        cells, hope, axis = search.screen(cells)
        if not len(hope):
            return search.best
        if halving % 4 == 0:  # a good plan found early lets more cells go
            search.finish(cells, int(hope.argmin()))
        cycles = cells.low[:, 0].round(9) if search.whole_days else np.zeros_like(hope)
        descents = len(set(zip(cells.combination.tolist(), cycles.tolist(), strict=True)))
        enough = min(CELLS_PER_DESCENT * (descents + 4), MOST_CELLS)
        if halving >= HALVINGS * cells.low.shape[1] or (halving > 3 and len(hope) > enough):
            if not search.whole_days or np.all(cells.low[:, 0] == cells.high[:, 0]):
                break
            axis[:] = 0  # go on until each cell holds one cycle of whole days
        cells = search.halved(cells, axis)

    # One combination can have two local optima, so a start far from the earlier ones is also tried.
    starts: dict[tuple[int, float], list[Array]] = {}
    centres = (cells.low + cells.high) / 2
    for row in hope.argsort():
        if hope[row] > search.least:
            break
        earlier = starts.setdefault((cells.combination[row], cycles[row]), [])
        if not earlier or np.abs(centres[row] - earlier).max(axis=1).min() > 0.5:
            earlier.append(centres[row])
            search.finish(cells, row)
    return search.best


class _Search:
    def __init__(self, values: Values, minimise: str) -> None:
        self.chain, self.minimise = Chain(values), minimise
        self.best: ChainOptimum | None = None
        self.least = math.inf
        buyers = self.chain.buyers
        self.short = [i for i, b in enumerate(buyers) if b["backorder_cost"]]
        self.least_fill = [buyers[i]["min_fill_rate"] for i in self.short]

        counts = [range(1, int(b["max_deliveries"]) + 1) for b in buyers]
        fleets = [
            range(1, int(b["max_trucks"]) + 1) if b["truck_capacity_kg"] else [1] for b in buyers
        ]
        table = np.array(list(itertools.product(*counts, *fleets)), dtype=float)
        self.n, self.trucks = np.hsplit(table, 2)
        self.longest = self.chain.longest_cycle(list(self.n.T))

        steps = [Fraction(b["delivery_step_days"]).limit_denominator(1000) for b in buyers]
        self.whole_days = any(steps)
        if self.whole_days:  # a cycle is a multiple of each buyer's n steps
            parts = math.lcm(*(step.denominator for step in steps))
            spans = [self.n[:, i] * int(step * parts) for i, step in enumerate(steps) if step]
            self.period = np.lcm.reduce(np.array(spans, dtype=np.int64)) / parts / 365

        # Permits put a kink in the cost at the cap, so SLSQP is given each side on its own.
        self.smooth_sides = [self.chain]
        if (price := values.get("permit_buy_price")) is not None:
            self.smooth_sides = [
                Chain({**values, "permit_buy_price": None}),
                Chain({**values, "permit_sell_price": price}),
            ]

    def first_cells(self) -> _Cells:
        edges = np.linspace(math.log(SHORTEST_CYCLE), np.log(self.longest), FIRST_CELLS + 1, axis=1)
        combination = np.repeat(np.arange(len(self.n)), FIRST_CELLS)
        low = np.tile([0.0, *self.least_fill], (len(combination), 1))
        high = np.ones_like(low)
        low[:, 0], high[:, 0] = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        return self._on_whole_days(_Cells(combination, low, high))

    def screen(self, cells: _Cells) -> tuple[_Cells, Array, NDArray[np.intp]]:
        """The cells that may hold the optimum, the least each may cost, and the axis to halve."""
        size = cells.low.shape[1]
        centre, half = (cells.low + cells.high) / 2, (cells.high - cells.low) / 2
        points = centre + _star(size)[:, None, :] * half
        figures = self._figures(self.chain, cells.combination, points)
        middle, up, down = figures[:, :1], figures[:, 1 : size + 1], figures[:, size + 1 :]
        fall = np.maximum(middle - np.minimum(up, down), 0)
        reach = MARGIN * (fall + np.abs(up + down - 2 * middle) / 2)  # by figure, axis and cell
        lowest = middle[:, 0] - reach.sum(axis=1)
        feasible = (middle[1:, 0] <= 0).all(axis=0)
        if self.whole_days:
            feasible &= half[:, 0] == 0
        if np.any(feasible & (middle[0, 0] < self.least)):
            self.finish(cells, int(np.where(feasible, middle[0, 0], np.inf).argmin()))

        alive = (lowest[0] <= self.least) & (lowest[1:] <= SLACK).all(axis=0)
        in_doubt = figures[1:].max(axis=1, keepdims=True) > 0
        doubt = reach[0] / np.abs(middle[0]).clip(1e-300) + (reach[1:] * in_doubt).sum(axis=0)
        return cells.only(alive), lowest[0, alive], doubt.argmax(axis=0)[alive]

    def halved(self, cells: _Cells, axis: NDArray[np.intp]) -> _Cells:
        cut = (np.arange(cells.low.shape[1]) == axis[:, None]) & (cells.low < cells.high)
        centre, split = (cells.low + cells.high) / 2, cut.any(axis=1)
        halves = _Cells(
            np.concatenate([cells.combination, cells.combination[split]]),
            np.concatenate([cells.low, np.where(cut, centre, cells.low)[split]]),
            np.concatenate([np.where(cut, centre, cells.high), cells.high[split]]),
        )
        return self._on_whole_days(halves)

    def finish(self, cells: _Cells, row: int) -> None:
        """Descend from a cell to the local optimum of its combination."""
        combination, start = cells.combination[row], (cells.low[row] + cells.high[row]) / 2
        cycles = (math.log(SHORTEST_CYCLE), math.log(self.longest[combination]))
        if self.whole_days:
            start[0] = cells.low[row, 0]
            cycles = (start[0], start[0])
        self._offer(combination, start)
        if self.short or not self.whole_days:
            bounds = [cycles, *((least, 1.0) for least in self.least_fill)]
            for side in self.smooth_sides:
                self._offer(combination, self._descend(side, combination, start, np.array(bounds)))

    def _descend(self, side: Chain, combination: int, start: Array, bounds: Array) -> Array:
        size, step = len(start), 1e-5
        offsets = step * _star(size)
        scale = abs(self._figures(side, combination, start)[0]) or 1.0

        @lru_cache(maxsize=1)
        def at(*x: float) -> tuple[Array, Array]:
            """The figures and their slopes, with the objective scaled to about 1."""
            figures = self._figures(side, combination, np.array(x) + offsets)
            figures[0] /= scale
            return figures[:, 0], (figures[:, 1 : size + 1] - figures[:, size + 1 :]) / (2 * step)

        x = minimize(  # type: ignore[call-overload]
            lambda x: at(*x)[0][0],
            start,
            jac=lambda x: at(*x)[1][0].copy(),
            method="SLSQP",
            bounds=Bounds(bounds[:, 0], bounds[:, 1]),
            constraints=NonlinearConstraint(
                lambda x: at(*x)[0][1:], -np.inf, 0, jac=lambda x: at(*x)[1][1:]
            ),
            options={"ftol": 1e-13, "maxiter": 40},
        ).x.clip(*bounds.T)

        # SLSQP may stop just outside a limit. Newton's method steps back onto it.
        for _ in range(4):
            excess, slopes = (part[1:] for part in at(*x))
            if not SLACK < excess.max() < 1e-3:
                break
            near, free = excess > -1e-8, (x > bounds[:, 0] + 1e-9) & (x < bounds[:, 1] - 1e-9)
            move = np.linalg.lstsq(slopes[near] * free, excess[near])[0]
            x = (x - move).clip(*bounds.T)
        return x

    def _figures(self, chain: Chain, combination: NDArray[np.intp] | int, x: Array) -> Array:
        """The objective and then the excess over each limit, stacked along the first axis."""
        plans = chain.outcome(
            list(self.n[combination].T),
            np.exp(x[..., 0]),
            self._fill_rates(x),
            list(self.trucks[combination].T),
        )
        if "permit_buy_price" in chain.stated:
            plans.use.pop("carbon_cap", None)  # permits meet it at any emissions
        rows = [getattr(plans, self.minimise), *(share - 1 for share in plans.use.values())]
        return np.array(np.broadcast_arrays(*rows))

    def _fill_rates(self, x: Array) -> list[Array | float]:
        rates: list[Array | float] = [1.0] * len(self.chain.buyers)
        for column, buyer in enumerate(self.short, 1):
            rates[buyer] = x[..., column]
        return rates

    def _offer(self, combination: int, x: Array) -> None:
        """Keep the plan if it is feasible and the best so far."""
        value, *excess = self._figures(self.chain, combination, x)
        if max(excess) <= SLACK and value < self.least:
            self.least = float(value)
            self.best = ChainOptimum(
                n=self.n[combination].astype(int).tolist(),
                T=math.exp(x[0]),
                fill_rate=[float(f) for f in self._fill_rates(x)],
                trucks=self.trucks[combination].astype(int).tolist(),
                value=self.least,
            )

    def _on_whole_days(self, cells: _Cells) -> _Cells:
        """Shrink each cell to the cycles in it that the calendar allows, and drop it if none."""
        if not self.whole_days:
            return cells
        period = self.period[cells.combination]
        first = np.ceil(np.exp(cells.low[:, 0]) / period * (1 - 1e-12))
        last = np.floor(np.exp(cells.high[:, 0]) / period * (1 + 1e-12))
        cells.low[:, 0], cells.high[:, 0] = np.log(first * period), np.log(last.clip(1) * period)
        return cells.only(first <= last)


def _star(size: int) -> Array:
    """The centre of a cell, then a step up each axis, then a step down each."""
    return np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
