"""The state of the chain, and the orders that follow from it."""

import math
from collections import defaultdict

from carbonlot.equations.ledger import unit_rates
from carbonlot.equations.number import Inputs, to_float
from carbonlot.network.daily.lots import Lot
from carbonlot.network.daily.requirements import Flow, Order, Outlook, Projection
from carbonlot.network.daily.timetable import Timetable


class Chain:
    """Every lot at the plant, on the road and on a shelf. It starts empty."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable, self.data = timetable, timetable.data
        self.flows = [Flow.of(self.data, pair) for pair in self.data.pairs]
        self.holding_cost = {name: _holding_cost(item.p) for name, item in self.data.items.items()}
        self.plant: dict[str, list[Lot]] = {item: [] for item in self.data.items}
        self.shelves: list[list[Lot]] = [[] for _ in self.flows]  # with what is on its way there
        self.early: list[Order] = []  # goods to be sent ahead of a truck that will be full
        self.full: dict[tuple[int, str], None] = {}  # each day and limit that cut an order
        self.pairs_of_item: dict[str, list[int]] = defaultdict(list)
        self.pairs_of_buyer: dict[str, list[int]] = defaultdict(list)
        for pair, flow in enumerate(self.flows):
            self.pairs_of_item[flow.item].append(pair)
            self.pairs_of_buyer[flow.buyer].append(pair)

    def flow_of(self, item: str) -> Flow:
        """Any flow of the item, for the constants that all of them share."""
        return self.flows[self.pairs_of_item[item][0]]

    def projection(self, pair: int, outlook: Outlook) -> Projection:
        return Projection(pair, self.flows[pair], self.shelves[pair], outlook)

    def source(self, flow: Flow, leaves: int, today: int) -> tuple[int | None, float]:
        """The run that will fill a truck, or None for today's stock, and the goods' best-before."""
        run = self.timetable.run_before(flow.item, leaves)
        if run is not None and run >= today:
            return run, run + flow.life
        dates = [lot.best_before for lot in self.plant[flow.item] if lot.ready <= leaves]
        return None, max(dates, default=-math.inf)

    def orders(self, pair: int, outlook: Outlook, first: int, last: int) -> list[Order]:
        """A pair's orders for the trucks that leave from day `first` to day `last`."""
        flow, projection, orders = self.flows[pair], self.projection(pair, outlook), []
        for leg in self.timetable.legs_leaving(flow.buyer, first, last):
            run, best_before = self.source(flow, leg.leaves, outlook.today)
            if best_before >= leg.arrives:
                committed = outlook.today if run is None else run
                if order := projection.top_up(leg, committed, best_before):
                    orders.append(order)
        return orders


def _holding_cost(p: Inputs) -> float:
    """What a unit at the plant costs a year, with its decay and its carbon tax."""
    money, _ = unit_rates(p)
    return to_float(money.get("I_v", 0.0) + p.theta * money.get("L_v", 0.0))
