"""A plan run cycle after cycle in whole packs. Times are in years from the first delivery.

Each delivery is the fewest packs that, with what is left over, last as long as the plan intends.
Each batch is the fewest packs that cover its deliveries and its own decay, and its run starts as
late as it can. Stock is used oldest first. Without packs, every cycle is just the plan.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from carbonlot.equations.buyer import decay_rate, deliver, time_to_sell
from carbonlot.equations.limits import ROUNDING, TIGHT, most_allowed
from carbonlot.equations.number import Inputs, to_float
from carbonlot.equations.phi import phi, undo_growth
from carbonlot.errors import InfeasibleError

_NOTHING = 1e-9  # a share of a batch this small is only the computer's rounding


@dataclass
class Drop:
    """One delivery, and what happens at the buyer until the next. It may be of no units at all."""

    time: float
    units: float
    packs: int | None
    trucks: int
    shelf: float  # units on the shelf just after it
    held: float  # unit-years of stock
    waited: float  # unit-years of backlog
    lost_sales: float  # units
    made: float = math.nan  # when the run that supplied most of it began


class ProductionRun(NamedTuple):
    start: float
    end: float
    units: float
    packs: int | None


class PackedCycle(NamedTuple):
    run: ProductionRun | None  # None if what was left over is enough
    drops: list[list[Drop]]  # for each buyer
    held: float  # the vendor's unit-years of stock
    oldest: float  # the age of the oldest unit sold

    @property
    def begins(self) -> float:
        """When its run starts, or its first deliveries are due if that is sooner."""
        return min(self.run.start if self.run else math.inf, self.drops[0][0].time)


def drops(p: Inputs, interval: float, fill_rate: float = 1.0) -> Iterator[Drop]:
    """One buyer's deliveries, one every `interval` years, without end. `p` holds floats.

    The first finds the buyer as the plan always has it: with an empty shelf, and any backlog.

    >>> from carbonlot.scenario import Scenario, chain_of
    >>> shop = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, pack_units=30)
    >>> [drop.packs for drop in itertools.islice(drops(chain_of(shop).buyers[0], 0.1), 4)]
    [4, 3, 3, 4]
    """
    D, theta, pack = to_float(p.D), to_float(decay_rate(p)), to_float(p.pack_units)
    waits = to_float(p.backorder_share)
    truckload = to_float(most_allowed(p, "load"))
    planned = deliver(p, interval, fill_rate)
    Q, peak = to_float(planned.Q), to_float(planned.peak)

    position = peak - Q  # the stock, or the backlog as a negative number
    for k in itertools.count():
        units, packs = Q, None
        if not math.isnan(pack):
            # A solver fills a truck only to within its tolerance, which must not add a pack.
            packs = max(math.ceil((peak - position) / pack - min(TIGHT * Q / pack, 0.01)), 0)
            units = packs * pack
        shelf = peak if packs is None else max(position + units, peak)
        trucks = 1 if units else 0
        if math.isfinite(truckload):
            loads = math.ceil(units / truckload * (1 - TIGHT))
            trucks = min(loads, int(to_float(p.max_trucks)))

        lasts = to_float(time_to_sell(p, shelf))
        spare, short = max(lasts - interval, 0.0), max(interval - lasts, 0.0)
        held = D * (_stock_years(theta, lasts) - _stock_years(theta, spare))
        queue = waits * D * short
        waited, lost = queue * short / 2, D * short - queue
        yield Drop(k * interval, units, packs, trucks, shelf, held, waited, lost)
        position = D * _stock_for(theta, spare) - queue


def packed_cycles(
    p: Inputs, buyers: Sequence[Inputs], T: float, n: Sequence[int], fill_rates: Sequence[float]
) -> Iterator[PackedCycle]:
    """The cycles of a plan, without end. `p` is the vendor's inputs; all of them hold floats."""
    theta = to_float(p.theta)
    streams = [drops(b, T / count, f) for b, count, f in zip(buyers, n, fill_rates, strict=True)]
    pack = _batch_pack(p, buyers)
    # What is left of each batch: when its run began, and its units as the current cycle begins.
    lots: deque[tuple[float, float]] = deque()
    for cycle in itertools.count():
        begins, ends = cycle * T, (cycle + 1) * T
        own = [list(itertools.islice(s, count)) for s, count in zip(streams, n, strict=True)]
        # Of deliveries that leave together, the fastest seller's takes the oldest stock.
        leaving = sorted(
            ((drop, b) for b, sent in zip(buyers, own, strict=True) for drop in sent if drop.units),
            key=lambda pair: (round(pair[0].time / T, 9), -to_float(pair[1].D)),
        )
        carried = sum(units for _, units in lots)
        run = _production_run(p, pack, begins, carried, [drop for drop, _ in leaving])

        # Each unit is counted as held until the cycle ends, less the time after it has left.
        held = carried * _time_held(theta, T)
        held -= sum(drop.units * _time_held(theta, ends - drop.time) for drop, _ in leaving)
        if run:
            P, length = to_float(p.P), run.end - run.start
            finished = P * _time_held(theta, length)
            phi1, phi2 = map(to_float, phi(theta * length))
            held += P * length**2 * (phi1 - phi2) * math.exp(-theta * length)
            held += finished * _time_held(theta, ends - run.end)
            lots.append((run.start, finished * math.exp(theta * (run.end - begins))))

        crumb = _NOTHING * sum(units for _, units in lots)
        ages = [
            _load(drop, b, lots, math.exp(theta * (drop.time - begins)), crumb)
            for drop, b in leaving
        ]
        lots = deque((made, units * math.exp(-theta * T)) for made, units in lots if units > crumb)
        yield PackedCycle(run, own, held, max(ages, default=0.0))


def _batch_pack(p: Inputs, buyers: Sequence[Inputs]) -> float:
    """The scenario's pack, or else the one that every buyer gives. NaN if there is neither."""
    packs = {to_float(b.pack_units) for b in buyers}
    if math.isnan(to_float(p.pack_units)) and len(packs) == 1:
        return packs.pop()
    return to_float(p.pack_units)


def _production_run(
    p: Inputs, pack: float, begins: float, carried: float, leaving: Sequence[Drop]
) -> ProductionRun | None:
    """The latest and smallest run that has each delivery ready in time."""
    P, theta = to_float(p.P), to_float(p.theta)
    start = math.inf
    owed = -carried  # in units as the cycle begins, of which only some last until they leave
    for drop in leaving:
        growth = math.exp(theta * (drop.time - begins))
        owed += drop.units * growth
        needed = owed / growth
        if theta * needed >= P:
            raise InfeasibleError(
                "this schedule cannot be supplied: stock decays too fast for the vendor to build "
                "up its deliveries; shorten the cycle, or lower pack_units if it is set",
                conflict=("production_keeps_up",),
            )
        if needed > _NOTHING * drop.units:
            takes = to_float(undo_growth(theta, needed / (P - theta * needed)))
            start = min(start, drop.time - takes)
    if start == math.inf:
        return None
    owed_at_start = owed * math.exp(theta * (begins - start))
    units, packs = P * to_float(undo_growth(theta, owed_at_start / P)), None
    if not math.isnan(pack):
        packs = math.ceil(units / pack * (1 - ROUNDING))
        units = packs * pack
    return ProductionRun(start, start + units / P, units, packs)


def _load(
    drop: Drop, buyer: Inputs, lots: deque[tuple[float, float]], growth: float, crumb: float
) -> float:
    """Take a delivery from the oldest lots, and return the greatest age at which any is sold.

    A unit that leaves with it stands for `growth` units in `lots`. A `crumb` counts as nothing.
    """
    wanted, largest, oldest = drop.units * growth, 0.0, 0.0
    while lots and (wanted > crumb or not largest):
        made, available = lots.popleft()
        taken = min(wanted, available)
        if available - taken > crumb:
            lots.appendleft((made, available - taken))
        wanted -= taken
        if taken > largest:
            largest, drop.made = taken, made
        # It is sold after the buyer's own leftovers, and before the rest of this delivery.
        ahead = max(drop.shelf - wanted / growth, 0.0)
        oldest = max(oldest, drop.time + to_float(time_to_sell(buyer, ahead)) - made)
    return oldest


def _stock_for(theta: float, time: float) -> float:
    """The stock that lasts this long, for each unit of yearly demand."""
    return time * to_float(phi(theta * time)[0])


def _stock_years(theta: float, time: float) -> float:
    """The unit-years held while that stock runs out."""
    return time**2 * to_float(phi(theta * time)[1])


def _time_held(theta: float, time: float) -> float:
    """The unit-years held over this time, if one unit is left to decay."""
    return -math.expm1(-theta * time) / theta if theta else time
