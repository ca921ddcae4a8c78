"""What a year's activities cost and emit, by the ledger. The model and the replay both ask here.

The ledger's rates are read where the activity happens: at the plant from the item's keys, on the
road from the buyer's, and on the shelf from the pair's.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats
from carbonlot.equations.ledger import charge
from carbonlot.equations.limits import permit_cost
from carbonlot.equations.number import Inputs, is_absent, or_else, to_float
from carbonlot.network.data import NetworkData
from carbonlot.plan.fields import Cost, Emissions, Permits

PARTIES = ("vendor", "buyer")


# Amounts a year, and stocks as averages, at each item, buyer or pair, as `rates` lists them.
# L_b includes what expires.
Activities = Mapping[str, Floats]


class Rate(NamedTuple):
    """Money before tax, and tonnes, for one unit of an activity at each item, buyer or pair."""

    term: str
    activity: str
    money: Floats
    tonnes: Floats


def side_by_side(inputs: Sequence[Inputs]) -> Inputs:
    """Several sets of inputs as one, with an array for each number."""
    numbers = [key for key, value in vars(inputs[0]).items() if isinstance(value, int | float)]
    return Inputs(**{key: np.array([vars(p)[key] for p in inputs], float) for key in numbers})


def rates(data: NetworkData) -> Iterator[Rate]:
    """Each term of the ledger that charges one of the network's activities."""
    places = (
        ([item.p for item in data.items.values()], ("batches", "made")),
        ([buyer.p for buyer in data.buyers.values()], ("deliveries", "trips")),
        ([data.items[pair.item].p for pair in data.pairs], ("I_v", "L_v")),
        ([pair.p for pair in data.pairs], ("orders", "shipped", "I_b", "L_b", "lost_sales")),
    )
    for inputs, activities in places:
        p, none = side_by_side(inputs), np.zeros(len(inputs))
        for activity in activities:
            money, tonnes = charge(p, {activity: 1.0}, {})
            for term in money | tonnes:
                amounts = (np.asarray(book.get(term, none)) for book in (money, tonnes))
                yield Rate(term, activity, *amounts)


def price(
    data: NetworkData, activities: Activities, cap: float | None = None
) -> tuple[Cost, Emissions, Permits]:
    """The cost and emissions of these activities, with the cheapest trade in permits.

    `cap` is the chain's cap in tonnes a year, where it is not the settings' `carbon_cap`.
    """
    money, tonnes = charges(data, activities)
    excess = sum(tonnes.values()) - (to_float(data.p.carbon_cap) if cap is None else cap)
    bought = excess if excess > 0 and not is_absent(data.p.permit_buy_price) else 0.0
    sold = -excess if excess < 0 and not is_absent(data.p.permit_sell_price) else 0.0
    permits = Permits(bought, sold)
    return *totals(data, money, tonnes, permits), permits


def charges(data: NetworkData, activities: Activities) -> tuple[dict[str, float], dict[str, float]]:
    """Money before tax, and tonnes, by the name of each term that has a rate."""
    money: dict[str, float] = {}
    tonnes: dict[str, float] = {}
    for rate in rates(data):
        for book, each in ((money, rate.money), (tonnes, rate.tonnes)):
            if each.any():
                book[rate.term] = book.get(rate.term, 0.0) + float(each @ activities[rate.activity])
    return money, tonnes


def permit_prices(data: NetworkData) -> tuple[float, float]:
    """To buy and to sell. 0 stands for a trade that is not allowed."""
    buy, sell = data.p.permit_buy_price, data.p.permit_sell_price
    return to_float(or_else(buy, 0.0)), to_float(or_else(sell, 0.0))


def totals(
    data: NetworkData, money: Mapping[str, float], tonnes: Mapping[str, float], permits: Permits
) -> tuple[Cost, Emissions]:
    """Add the tax and the permits to these charges, and sum them by party."""
    emitted = [_of_party(party, tonnes) for party in PARTIES]
    costs = dict(money)
    for party, own in zip(PARTIES, emitted, strict=True):
        costs[f"{party}_carbon_tax"] = to_float(data.p.tx) * own
    trade = to_float(permit_cost(*permit_prices(data), permits.bought, permits.sold))
    if trade:
        costs["permits"] = trade
    vendor, buyer = (_of_party(party, costs) for party in PARTIES)
    cost = Cost(sum(costs.values()), vendor, buyer, trade, costs.get("other", 0.0), costs)
    return cost, Emissions(sum(emitted), emitted[0], emitted[1], dict(tonnes))


def _of_party(party: str, book: Mapping[str, float]) -> float:
    return sum((amount for term, amount in book.items() if term.startswith(f"{party}_")), 0.0)
