"""One day's runs, by material requirements planning over the period ahead.

1. Work out every order that the coming runs must fill.
2. Where a buyer's trucks would overflow, send part of the load earlier.
3. Net the orders against the plant's stock. What remains falls to the last run before each truck.
4. Where a line would overflow, make part of the work earlier.
5. Today's runs share today's hours: expected demand first, then safety stock.

Only today's runs are acted on. The rest is worked out anew each day.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from carbonlot.equations.number import to_float
from carbonlot.network.daily.capacity import Claim, Job, move_earlier, share_out
from carbonlot.network.daily.chain import Chain
from carbonlot.network.daily.lots import TRACE, Lot, round_up
from carbonlot.network.daily.requirements import Flow, Order, Outlook


class Run(NamedTuple):
    item: str
    units: float
    hours: float  # with the set-up


class _Work(NamedTuple):
    """A kind of work for the line. A dict gives the units of each, as they leave the line."""

    item: str
    day: int
    earliest: int  # the first day whose goods would be fresh enough
    is_safety: bool


def coming_orders(chain: Chain, outlook: Outlook, first: int) -> list[Order]:
    """Steps 1 and 2, for the trucks that leave from day `first`. It notes those to send early."""
    timetable, today = chain.timetable, outlook.today
    last = {i: timetable.next_run(i, today + timetable.period) for i in chain.pairs_of_item}
    chain.early, found = [], []
    for buyer, pairs in chain.pairs_of_buyer.items():
        orders = [
            order
            for pair in pairs
            for order in chain.orders(pair, outlook, first, last[chain.flows[pair].item])
        ]
        chain.early += _send_earlier(chain, buyer, orders, first, today)
        found += orders
    return sorted(found + chain.early, key=lambda order: order.leaves)


def produce(chain: Chain, outlook: Outlook) -> Iterator[Run]:
    """Today's runs, once today's trucks have left."""
    today = outlook.today
    orders = coming_orders(chain, outlook, today + 1)
    if not any(chain.timetable.hours(line, today) for line in chain.data.lines):
        return
    work = _net_of_stock(chain, orders, today)
    for line, units in work.items():
        yield from _share_hours(chain, line, _make_earlier(chain, line, units, today), today)


def _send_earlier(
    chain: Chain, buyer: str, orders: list[Order], first: int, today: int
) -> list[Order]:
    """Take from `orders` what their trucks cannot carry, as new orders for earlier days."""
    trucks = to_float(chain.data.buyers[buyer].p.max_trucks)
    loads: dict[int, float] = defaultdict(float)
    for order in orders:
        loads[order.leaves] += order.units * chain.flows[order.pair].truck_share
    if max(loads.values(), default=0) <= trucks + TRACE:
        return []

    transit, days = chain.data.buyers[buyer].transit_days, range(first, max(loads) + 1)
    open_days = [day for day in days if chain.timetable.can_arrive(buyer, day + transit)]
    jobs, owners = [], []
    for order in orders:
        flow = chain.flows[order.pair]
        earlier = [
            day
            for day in open_days
            if day < order.leaves
            and chain.source(flow, day, today)[1]
            >= max(order.last_day, day + transit + flow.min_life)
        ]
        for units, is_safety in ((order.units - order.safety, False), (order.safety, True)):
            if (size := units * flow.truck_share) > TRACE:
                jobs.append(Job(buyer, order.leaves, size, is_safety, earlier, 1.0, flow.theta_b))
                owners.append((order, flow, units))

    early = []
    moves = move_earlier(jobs, dict.fromkeys(days, trucks))
    for job, (order, flow, units), moved in zip(jobs, owners, moves, strict=True):
        for day, share in moved.items():
            sent = round_up(share * units * math.exp(job.theta * (job.day - day)), flow.pack)
            sales = [0.0] * (order.last_day - day - transit) + [sent]
            early.append(Order(order.pair, day, day + transit, sent, sent * job.is_safety, sales))
            order.units = max(order.units - share * units, 0.0)
            order.safety = max(order.safety - share * units * job.is_safety, 0.0)
    return [order for order in early if order.units]


def _net_of_stock(chain: Chain, orders: list[Order], today: int) -> dict[str, dict[_Work, float]]:
    """The work that the orders leave for each line."""
    stock = {
        item: [Lot(lot.best_before, lot.units, lot.ready) for lot in lots]
        for item, lots in chain.plant.items()
    }
    work: dict[str, dict[_Work, float]] = {line: defaultdict(float) for line in chain.data.lines}
    for order in orders:
        flow = chain.flows[order.pair]
        rest = order.units
        if stock[flow.item]:
            rest -= _use_stock(order, flow, stock[flow.item], today)
        run = chain.timetable.run_before(flow.item, order.leaves)
        if run is not None and run >= today and rest > TRACE:
            needs_date = max(order.last_day, order.arrives + flow.min_life)
            earliest = int(max(today, needs_date - flow.life))
            growth = math.exp(flow.theta * (order.leaves - run - 1))
            safety = min(rest, order.safety)
            of_line = work[chain.data.items[flow.item].line]
            of_line[_Work(flow.item, run, earliest, False)] += growth * (rest - safety)
            if safety > TRACE:
                of_line[_Work(flow.item, run, earliest, True)] += growth * safety
    return work


def _use_stock(order: Order, flow: Flow, lots: list[Lot], today: int) -> float:
    """Take what the order can use from these lots, and return its units."""
    growth = math.exp(flow.theta * (order.leaves - today))
    given = order.from_lots(flow, lots, order.units, growth)
    for lot, units in zip(lots, given, strict=True):
        lot.units -= units * growth
    lots[:] = [lot for lot in lots if lot.units > TRACE]
    return sum(given)


def _make_earlier(
    chain: Chain, line: str, work: dict[_Work, float], today: int
) -> dict[str, list[float]]:
    """For each item to be made today: its units for expected demand, and for safety stock."""
    items, timetable = chain.data.items, chain.timetable
    work = {kind: units for kind, units in work.items() if units > TRACE}
    runs: dict[tuple[str, int], float] = defaultdict(float)
    todays: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
    for kind, units in work.items():
        runs[kind.item, kind.day] += units
        if kind.day == today:
            todays[kind.item][kind.is_safety] += units
    hours: dict[int, float] = defaultdict(float)
    for (name, day), units in runs.items():
        in_packs = round_up(units, chain.flow_of(name).pack)
        hours[day] += items[name].setup_hours + in_packs * items[name].hours_a_unit
    room = {day: timetable.hours(line, day) for day in range(today, max(hours, default=today) + 1)}
    if not room[today] or all(day == today or hours[day] <= room[day] + TRACE for day in hours):
        return todays

    jobs, run_days = [], {name: set(timetable.runs[name]) for name, _ in runs}
    for kind, units in work.items():
        item, flow = items[kind.item], chain.flow_of(kind.item)
        each = item.hours_a_unit
        earlier = [day for day in range(kind.earliest, kind.day) if room[day] > item.setup_hours]
        holding = chain.holding_cost[kind.item] / each
        setup = item.setup_hours + flow.pack * each  # with room to round up to whole packs
        job = Job(kind.item, kind.day, units * each, kind.is_safety, earlier, holding, flow.theta)
        planned = [day for day in earlier if day in run_days[kind.item]]
        jobs.append(job._replace(setup=setup, on_calendar=planned))
    for job, (kind, units), moved in zip(jobs, work.items(), move_earlier(jobs, room), strict=True):
        if today in moved:
            growth = math.exp(job.theta * (job.day - today))
            todays[kind.item][kind.is_safety] += moved[today] * units * growth
    return todays


def _share_hours(
    chain: Chain, line: str, todays: dict[str, list[float]], today: int
) -> Iterator[Run]:
    """Fit today's runs into the line's hours. If the set-ups leave no room, the smallest go."""
    items, room = chain.data.items, chain.timetable.hours(line, today)
    claims = {}
    for name, (needed, safety) in todays.items():
        pack = chain.flow_of(name).pack
        levels = [round_up(needed, pack), round_up(needed + safety, pack)]
        claims[name] = Claim(levels, items[name].hours_a_unit, pack)
    needed_hours = sum(
        items[name].setup_hours + claim.levels[0] * claim.size
        for name, claim in claims.items()
        if claim.levels[0]
    )
    kept = {}
    for name in sorted(claims, key=lambda name: -claims[name].levels[0] * claims[name].size):
        claim, setup = claims[name], items[name].setup_hours
        if not claim.levels[0]:  # a run for safety stock alone takes no time from expected demand
            needed_hours += setup
            if needed_hours > chain.timetable.hours(line, today):
                continue
        if setup + claim.pack * claim.size < room + TRACE:
            kept[name] = claim
            room -= setup

    made = dict(zip(kept, share_out(list(kept.values()), room), strict=True))
    for name, claim in claims.items():
        units = made.get(name, 0.0)
        if units < claim.levels[-1] * (1 - 1e-6):
            chain.full[today, "the line" if len(chain.data.lines) == 1 else f"line {line}"] = None
        if units:
            yield Run(name, units, items[name].setup_hours + units * claim.size)
