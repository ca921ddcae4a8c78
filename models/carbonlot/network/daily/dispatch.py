"""One morning's trucks.

1. The plant's stock of an item must last until its next run, so it is shared between all the
   orders until then: expected demand first, then safety stock, each in proportion.
2. A buyer's last delivery before that run also takes its share of what is left, so that little
   ages at the plant. If the goods could still go on a later truck, that share is at most its safety
   stock over the number of buyers: their errors offset each other, and more would overshoot the
   service level. What is left never adds a truck.
3. The load is cut to the buyer's trucks and store in the same order, and picked oldest first.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from carbonlot.equations.limits import most_allowed
from carbonlot.equations.number import to_float
from carbonlot.network.daily.capacity import Claim, share_out
from carbonlot.network.daily.chain import Chain
from carbonlot.network.daily.lots import TRACE, Lot, round_down, round_up
from carbonlot.network.daily.requirements import Order, Outlook

Levels = list[float]  # an order's units for the forecast, with safety stock, and with what is left


class Load(NamedTuple):
    """What one buyer is sent on one day."""

    buyer: str
    trucks: int
    lots: list[tuple[int, Lot]]  # each with its pair; `ready` is the day of arrival


def dispatch(chain: Chain, outlook: Outlook) -> Iterator[Load]:
    """Take today's loads from the plant's stock."""
    today, legs_leaving = outlook.today, chain.timetable.legs_leaving
    served = {buyer for buyer in chain.data.buyers if legs_leaving(buyer, today, today)}
    early = defaultdict(list)
    for order in chain.early:
        if order.leaves == today:
            early[order.pair].append(order)

    wanted: dict[str, list[tuple[Order, Levels]]] = defaultdict(list)
    for item, pairs in chain.pairs_of_item.items():
        if any(chain.flows[pair].buyer in served or pair in early for pair in pairs):
            last = chain.timetable.next_run(item, today)
            groups = [chain.orders(pair, outlook, today, last) for pair in pairs]
            groups += [[order] for pair in pairs for order in early.get(pair, ())]
            for order, levels in _share_stock(chain, item, list(filter(None, groups)), outlook):
                wanted[chain.flows[order.pair].buyer].append((order, levels))

    for buyer in chain.data.buyers:
        lots: dict[tuple[int, float], Lot] = {}
        for order, units in _fit(chain, buyer, wanted[buyer], outlook):
            for lot in _pick(chain, order, units):
                empty = Lot(lot.best_before, 0.0, lot.ready)
                lots.setdefault((order.pair, lot.best_before), empty).units += lot.units
        if lots:
            load = sum(chain.flows[pair].truck_share * lot.units for (pair, _), lot in lots.items())
            yield Load(buyer, _trucks(load), [(pair, lot) for (pair, _), lot in lots.items()])


def _trucks(load: float) -> int:
    return max(1, math.ceil(load - TRACE))


def _share_stock(
    chain: Chain, item: str, groups: list[list[Order]], outlook: Outlook
) -> Iterator[tuple[Order, Levels]]:
    """Today's orders, with what the stock allows. A group is one buyer's, until the next run."""
    flows, claims = [chain.flows[orders[0].pair] for orders in groups], []
    today, will_keep = outlook.today, _can_go_later(chain, item, outlook)
    for orders, flow in zip(groups, flows, strict=True):
        units, safety = sum(o.units for o in orders), sum(o.safety for o in orders)
        in_stock = sum(o.units * math.exp(flow.theta * (o.leaves - today)) for o in orders)
        extra = safety / len(groups) if will_keep else units
        levels = [
            round_up(units - safety, flow.pack),
            units,
            round_down(units + extra, flow.pack),
        ]
        claims.append(Claim(levels, in_stock / units, flow.pack))
    oldest = today + min((flow.transit + flow.min_life for flow in flows), default=0)
    stock = [lot for lot in chain.plant[item] if lot.best_before >= oldest and lot.ready <= today]
    shares = share_out(claims, sum(lot.units for lot in stock))

    for (order, *later), flow, share in zip(groups, flows, shares, strict=True):
        if order.leaves == today:
            needed = round_up(order.units - order.safety, flow.pack)
            levels = [needed, order.units, order.units if later else share]
            yield order, [min(level, share) for level in levels]


def _can_go_later(chain: Chain, item: str, outlook: Outlook) -> bool:
    """Whether the freshest stock will do for any truck that leaves after the item's next run."""
    timetable = chain.timetable
    run = timetable.next_run(item, outlook.today)
    freshest = max((lot.best_before for lot in chain.plant[item]), default=-math.inf)
    return any(
        freshest >= leg.arrives + chain.flows[pair].min_life
        for pair in chain.pairs_of_item[item]
        if any(outlook.demand[pair])  # a buyer whose first sale is yet to come must not count
        for leg in timetable.legs_leaving(chain.flows[pair].buyer, run + 1, run + 7)
    )


def _fit(
    chain: Chain, buyer: str, wanted: list[tuple[Order, Levels]], outlook: Outlook
) -> Iterator[tuple[Order, float]]:
    """Cut one buyer's orders to its trucks and its store."""
    if not wanted:
        return
    p, today = chain.data.buyers[buyer].p, outlook.today
    orders, levels = [order for order, _ in wanted], [levels for _, levels in wanted]
    flows = [chain.flows[order.pair] for order in orders]
    load = sum(flow.truck_share * own[1] for flow, own in zip(flows, levels, strict=True))
    trucks = min(_trucks(load), to_float(p.max_trucks))
    limits = [(f"the trucks to {buyer}", [flow.truck_share for flow in flows], trucks)]
    if math.isfinite(store := to_float(most_allowed(p, "peak"))):
        pairs, arrives = chain.pairs_of_buyer[buyer], orders[0].arrives
        there = sum(chain.projection(pair, outlook).stock_on(arrives) for pair in pairs)
        arriving = [flow.arriving for flow in flows]
        limits.append((f"the store at {buyer}", arriving, store - there))

    for name, sizes, room in limits:
        claims = [Claim(*c) for c in zip(levels, sizes, [f.pack for f in flows], strict=True)]
        shares = list(zip(levels, share_out(claims, room), strict=True))
        if any(share < own[1] * (1 - 1e-6) for own, share in shares):
            chain.full[today, name] = None
        levels = [[min(level, share) for level in own] for own, share in shares]
    yield from zip(orders, [own[-1] for own in levels], strict=True)


def _pick(chain: Chain, order: Order, units: float) -> Iterator[Lot]:
    """Whole packs from the oldest lots. A pack that decay has broken is filled from the next lot,
    and keeps the earlier date."""
    flow, lots = chain.flows[order.pair], chain.plant[chain.flows[order.pair].item]
    units = round_down(sum(order.from_lots(flow, lots, units, 1.0)), flow.pack)
    given, packed = order.from_lots(flow, lots, units, 1.0), 0.0
    for lot, taken, so_far in zip(lots, given, accumulate(given), strict=True):
        lot.units -= taken
        whole = min(round_up(so_far, flow.pack), units)
        if whole > packed + TRACE:
            yield Lot(lot.best_before, whole - packed, order.arrives)
            packed = whole
