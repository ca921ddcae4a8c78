"""Items that share a round of trucks.

A round of m trucks leaves every τ0 years. Item j rides every k_j-th round, is made once for n_j of
its deliveries, and has the fill rate f_j. It is an `Item` with the cycle n_j·k_j·τ0, which pays its
own ledger but for the trips: of the m/τ0 trips a year it pays a fixed share.

    minimise    Σ_j cost_j(τ0, m, k_j, n_j, f_j)
    subject to  Σ_j load_j  ≤  payload(m)      for each limit on a truck, when every item rides
                each item's own limits

Plans are arrays with a line for each item, and the columns of `Rounds`.
"""

from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Rows
from carbonlot.equations.buyer import decay_rate, deliver
from carbonlot.equations.chain import buyer_activities, vendor_activities
from carbonlot.equations.item import Item, Rates
from carbonlot.equations.limits import LIMITS, ROUNDING, limits_on
from carbonlot.equations.number import SHORTEST_CYCLE, Inputs, Number, is_absent, or_else
from carbonlot.equations.phi import known_above
from carbonlot.equations.vendor import Batch, Draw
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.search.columns import changed, column, pick, pick_each, some_rows
from carbonlot.search.coupled.relaxation import fullness_of, least_of
from carbonlot.search.coupled.tree import runs
from carbonlot.search.intervals import Enclosure
from carbonlot.search.plans import trade


class Rounds(NamedTuple):
    """The decisions, by item. A route's items all have its `interval` and its `trucks`."""

    interval: Floats  # τ0, in years
    trucks: Floats
    every: Floats
    n: Floats
    fill_rate: Floats


class Ride(NamedTuple):
    """What one item's plan comes to."""

    cost: Number  # a year, before any trade in permits
    tonnes: Number
    Q: Number
    fullness: list[Number]  # the share used of each of its own limits; 1 is full


class Routes:
    """Some routes, as columns. `rows` has their items' places in `table`, one route after another.

    An item's place in `rows` is its number here. The same route may be listed more than once.
    """

    @np.errstate(all="ignore")
    def __init__(self, table: Inputs, rows: Rows, sizes: Rows) -> None:
        self.table, self.rows, self.sizes = table, rows, sizes
        self.first_item = np.cumsum(sizes) - sizes
        self.route = np.repeat(np.arange(len(sizes)), sizes)  # of each item
        self.p = p = some_rows(table, rows)
        self.rates = Rates.of(p)

        # Trips are shared by the weight of the yearly demand, or by the demand if nothing weighs.
        weight = self.by_item(p.b * p.D)
        weight = np.where(self.totals(weight)[self.route] > 0, weight, column(p.D))
        self.share = weight / self.totals(weight)[self.route]
        self.longest_cycle = np.minimum(
            column(p.max_cycle_years), Batch.DOMAIN / self.by_item(p.theta)
        )
        self.step = self.by_route(p.delivery_step_days) / DAYS_PER_YEAR  # NaN with no calendar

        # What one truck takes, and the most room that is left in it when the next pack has to go
        # on another. Both go by limit and route.
        self.limits = limits_on("load", p=p)
        levels = [self.by_route(or_else(limit.level(p), np.inf)) for limit in self.limits]
        self.capacity = np.reshape(levels, (len(levels), len(sizes)))
        pack = self.loads(np.arange(len(rows)), self.by_item(p.pack_units))
        lightest, heaviest = (f.reduceat(pack, self.first_item, axis=1) for f in (np.fmin, np.fmax))
        left = self.capacity - heaviest * np.floor(self.capacity / heaviest * (1 + ROUNDING))
        unfilled = np.where(lightest == heaviest, left, heaviest)
        self._unfilled = np.where(np.isfinite(self.capacity + unfilled), unfilled, 0.0)

    def __len__(self) -> int:
        return len(self.sizes)

    def by_item(self, values: Number) -> Floats:
        return np.broadcast_to(column(values), len(self.rows))

    def by_route(self, values: Number) -> Floats:
        """An input on which a route's items agree."""
        return self.by_item(values)[self.first_item]

    def totals(self, by_item: Floats) -> Floats:
        return np.add.reduceat(by_item, self.first_item, axis=-1)

    def take(self, routes: Rows) -> "Routes":
        return Routes(self.table, self.rows[runs(self.sizes, routes)], self.sizes[routes])

    def ranges(self) -> tuple[Floats, Floats]:
        """The least and the greatest decisions, as two plans."""
        p, ones = self.p, np.ones(len(self.rows))
        has_limit = self.capacity.min(axis=0, initial=np.inf)[self.route] < np.inf
        may_run_short = ~np.isnan(self.by_item(p.backorder_cost))
        least_fill_rate = np.where(may_run_short, column(p.min_fill_rate), 1.0)
        lower = Rounds(SHORTEST_CYCLE * ones, ones, ones, ones, least_fill_rate)
        upper = Rounds(
            interval=self.longest_cycle,
            trucks=np.where(has_limit, column(p.max_trucks), 1.0),
            every=np.where(self.sizes[self.route] > 1, np.inf, 1.0),  # no round goes empty
            n=self.by_item(p.max_deliveries),
            fill_rate=ones,
        )
        return np.column_stack(lower), np.column_stack(upper)

    def payload(self, routes: Rows, trucks: Floats) -> Floats:
        """By limit, what so many trucks are sure to take."""
        return trucks * self.capacity[:, routes] - (trucks - 1) * self._unfilled[:, routes]

    def trucks_for(self, loads: Floats) -> Floats:
        """The fewest trucks that are sure to take each route's loads."""
        needed = np.ceil((loads - self._unfilled) / (self.capacity - self._unfilled))
        fewest: Floats = needed.max(axis=0, initial=1)
        return fewest

    def in_packs(self, items: Rows, Q: Floats) -> Floats:
        """The units of a delivery, rounded up to whole packs if there are any."""
        pack = pick(self.p.pack_units, items)
        return column(or_else(pack * np.ceil(Q / pack * (1 - ROUNDING)), Q))

    def loads(self, items: Rows, Q: Floats) -> Floats:
        """By limit, what these deliveries put on the trucks."""
        p, units = some_rows(self.p, items), self.in_packs(items, Q)
        used = [column(limit.usage(p, units)) for limit in self.limits]
        return np.reshape(used, (len(used), len(items)))

    def delivered(self, plans: Floats) -> Floats:
        """The units in each item's delivery, in whole packs."""
        rounds = Rounds(*plans.T)
        Q = deliver(self.p, rounds.every * rounds.interval, rounds.fill_rate).Q
        return self.in_packs(np.arange(len(self.rows)), column(Q))

    def ride(self, items: Rows, tau: Number, trips: Number, n: Number, f: Number) -> Ride:
        """These items, delivered every τ years by a route that makes so many truck trips a year."""
        p, longest = some_rows(self.p, items), self.longest_cycle[items] * (1 + ROUNDING)
        cycle = tau * n
        T, tau = _at_most(cycle, longest), _at_most(tau, longest / least_of(n))
        choice = {"n": n, "tau": tau} | ({} if is_absent(p.backorder_cost) else {"f": f})
        item = Item("exact", p, T, choice)
        # The item's usual activities but for the trips, by formulas in which nothing has to cancel.
        batch, I_v = item.batch, item.batch.I_v
        assert isinstance(batch, Batch)
        if isinstance(T, Enclosure):
            I_v = known_above(I_v, _least_stock(batch))
        amounts = buyer_activities(tau, item.delivery, {"n": 1.0}) | choice
        amounts |= vendor_activities(T, 0.0, I_v, I_v * p.theta)
        amounts["orders"], amounts["trips"] = amounts["batches"], trips * self.share[items]
        amounts["made"] = amounts["shipped"] + amounts["L_v"]
        item.activities = amounts

        rates = Rates._make(pick_each(table, items) for table in self.rates)
        # The load is the route's concern, the fill rate has its range, and T is held below.
        usage = item.usage(rates).items()
        own = {key: used for key, used in usage if LIMITS[key].quantity not in ("load", "f", "T")}
        fullness = list(fullness_of(changed(p, carbon_cap=strict_cap(p)), own, ROUNDING).values())
        fullness.append(cycle / longest)
        fullness.append(batch.rate_needed / (p.P * (1 + ROUNDING)))
        if not is_absent(p.buyer_deterioration_rate):
            fullness.append(tau * (decay_rate(p) / (Batch.DOMAIN * (1 + ROUNDING))))
        return Ride(
            item.charged(rates.money), item.charged(rates.tonnes), item.delivery.Q, fullness
        )

    def planned(self, items: Rows, plans: Floats) -> Ride:
        """What these items' plans come to."""
        interval, trucks, every, n, fill_rate = plans.T
        return self.ride(items, every * interval, trucks / interval, n, fill_rate)

    def costed(self, routes: Rows, plans: Floats) -> tuple[Floats, Floats]:
        """The cost and the tonnes of plans for these routes. One that breaks a limit costs ∞."""
        items, first = runs(self.sizes, routes), np.cumsum(self.sizes[routes]) - self.sizes[routes]
        ride, trucks = self.planned(items, plans), Rounds(*plans.T).trucks
        cost = column(ride.cost + trade(some_rows(self.p, items), ride.tonnes).cost)
        cost = np.where((np.array(ride.fullness) <= 1).all(axis=0), cost, np.inf)
        totals = np.add.reduceat(
            np.vstack([cost, column(ride.tonnes), self.loads(items, column(ride.Q))]), first, axis=1
        )
        fits = (totals[2:] <= self.payload(routes, trucks[first]) * (1 + ROUNDING)).all(axis=0)
        return np.where(fits & np.isfinite(totals[0]), totals[0], np.inf), totals[1]


def strict_cap(p: Inputs) -> Floats:
    """An item's `carbon_cap`, or NaN if it may buy permits and so can always meet it."""
    return np.where(np.isnan(column(p.permit_buy_price)), column(p.carbon_cap), np.nan)


def permit_price(p: Inputs, tonnes: Floats) -> Floats:
    """The price of an item's permits at so many tonnes, or 0.

    Selling pays no more than buying costs. So at any tonnes, the trade costs at least this price
    times the excess over the item's cap.
    """
    cap, selling = column(p.carbon_cap), column(or_else(p.permit_sell_price, 0.0))
    price = np.where(tonnes > cap, column(or_else(p.permit_buy_price, selling)), selling)
    return np.where(np.isnan(cap), 0.0, price)


def _at_most(time: Number, longest: Floats) -> Number:
    """An interval less the part that no plan may reach, where the exponentials might overflow."""
    return -(-time).clipped(-longest) if isinstance(time, Enclosure) else time


def _least_stock(batch: Batch) -> Floats:
    """A floor under the vendor's stock over a wide box, where plain intervals say almost nothing.

    The stock rises with T and S, falls with what is sent ahead, and is concave in the draw. So it
    is least at one of two corners.
    """
    T, S, rate, sent_ahead = (
        np.array(x.range) if isinstance(x, Enclosure) else np.atleast_2d(column(x))
        for x in (batch.T, *batch.draw)
    )
    at_corners = Batch(batch.p, T[0], Draw(S[0], rate, sent_ahead[-1])).I_v
    return np.fmax(column(at_corners).min(axis=0), 0.0)
