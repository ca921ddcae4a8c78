"""Items that share a round.

A round of `trucks` trucks leaves every `interval` years. An item rides `every` k-th round and is
made once for n of its deliveries. It pays its own ledger, but only a fixed share of the trips.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from carbonlot.equations.buyer import decay_rate, deliver, oldest_days
from carbonlot.equations.chain import buyer_activities
from carbonlot.equations.ledger import TERMS, Amounts, unit_rates
from carbonlot.equations.limits import cap_usage
from carbonlot.equations.number import Inputs, Number, is_absent, or_else, total
from carbonlot.equations.phi import known_above
from carbonlot.equations.vendor import Batch, Draw, draw_of
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.search.columns import Floats, Mask, Rows, column, pick, some_rows
from carbonlot.search.intervals.enclosure import Enclosure

ROUNDING = 1e-12  # a plan that is this far over a limit, as a share, just meets it


class Ride(NamedTuple):
    """What one item's plan comes to in a year."""

    cost: Number  # before any trade in permits
    tonnes: Number
    Q: Number
    limits: list[tuple[Number, Floats]]  # what is used, and what is allowed (NaN for no limit)


class Rounds(NamedTuple):
    """A plan for each of some routes. The cost is infinite where none was found."""

    interval: Floats  # years
    trucks: Floats
    cost: Floats
    tonnes: Floats
    bound: Floats  # on the cost plus the price of the tonnes; infinite if no plan exists
    # These three are by item.
    every: Floats
    n: Floats
    fill_rate: Floats

    @classmethod
    def joined(cls, parts: Sequence["Rounds"]) -> "Rounds":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, sizes: Rows, routes: Rows) -> "Rounds":
        """The plans of some routes. `sizes` has the number of items on each of them all."""
        items = items_of(sizes, routes)
        *by_route, every, n, fill_rate = self
        return Rounds._make(
            [*(x[routes] for x in by_route), every[items], n[items], fill_rate[items]]
        )


def items_of(sizes: Rows, routes: Rows) -> Rows:
    """The items of some routes, where items are numbered route by route."""
    first_item, taken = np.cumsum(sizes) - sizes, sizes[routes]
    shift = first_item[routes] - (np.cumsum(taken) - taken)
    return np.repeat(shift, taken) + np.arange(taken.sum())


class Routes:
    """Some routes, as columns. `rows` has their items' places in `table`, one route after another.

    An item's place in `rows` is its number here. The same route may be listed more than once.
    """

    def __init__(self, table: Inputs, rows: Rows, sizes: Rows) -> None:
        self.table, self.rows, self.sizes = table, rows, sizes
        self.first_item = np.cumsum(sizes) - sizes
        self.route = np.repeat(np.arange(len(sizes)), sizes)  # of each item
        self.p = p = some_rows(table, rows)

        weight = self.by_item(p.b * p.D)
        weight = np.where(self.totals(weight)[self.route] > 0, weight, column(p.D))
        self.share = weight / self.totals(weight)[self.route]
        self.money, _ = unit_rates(p)
        self.trip_cost = self.totals(self.share * column(self.money.get("trips", 0.0)))
        self.vendor_tonnes, self.buyer_tonnes = (
            unit_rates(p, [term for term in TERMS if term.party == party])[1]
            for party in ("vendor", "buyer")
        )
        with np.errstate(divide="ignore"):
            longest = np.minimum(column(p.max_cycle_years), Batch.DOMAIN / self.by_item(p.theta))
        self.longest_cycle: Floats = longest
        may_run_short = ~np.isnan(self.by_item(p.backorder_cost))
        self.least_fill_rate = np.where(may_run_short, column(p.min_fill_rate), 1.0)

        step = self.by_route(p.delivery_step_days) / DAYS_PER_YEAR
        self.on_calendar: Mask = ~np.isnan(step)
        self.unit = np.where(self.on_calendar, step, 1.0)  # years in one unit of an interval
        self.capacity = self.by_route(or_else(p.truck_capacity_kg, np.inf))
        self.most_trucks = np.where(self.capacity < np.inf, self.by_route(p.max_trucks), 1.0)
        self._unfilled = self._kg_too_small_for_a_pack()

    def __len__(self) -> int:
        return len(self.sizes)

    def by_item(self, values: Number) -> Floats:
        return np.broadcast_to(column(values), len(self.rows))

    def by_route(self, values: Number) -> Floats:
        """An input on which a route's items agree."""
        return self.by_item(values)[self.first_item]

    def totals(self, by_item: Floats) -> Floats:
        return np.add.reduceat(by_item, self.first_item)

    def take(self, routes: Rows) -> "Routes":
        return Routes(self.table, self.rows[items_of(self.sizes, routes)], self.sizes[routes])

    def _kg_too_small_for_a_pack(self) -> Floats:
        """The most room that is left in a truck when the next pack has to go on another."""
        pack_kg = self.by_item(self.p.b * self.p.pack_units)
        lightest, heaviest = (f.reduceat(pack_kg, self.first_item) for f in (np.fmin, np.fmax))
        with np.errstate(all="ignore"):
            left = self.capacity - heaviest * np.floor(self.capacity / heaviest * (1 + ROUNDING))
        unfilled = np.where(lightest == heaviest, left, heaviest)
        return np.where(np.isfinite(self.capacity + unfilled), unfilled, 0.0)

    def payload(self, routes: Rows, trucks: Floats) -> Floats:
        """The kilograms that so many trucks are sure to take."""
        return trucks * self.capacity[routes] - (trucks - 1) * self._unfilled[routes]

    def trucks_for(self, kg: Floats) -> Floats:
        """The fewest trucks that are sure to take each route's load."""
        return np.maximum(np.ceil((kg - self._unfilled) / (self.capacity - self._unfilled)), 1)

    def load(self, items: Rows, Q: Floats) -> Floats:
        """The kilograms of a delivery, which is rounded up to whole packs if there are any."""
        pack = pick(self.p.pack_units, items)
        units = or_else(pack * np.ceil(Q / pack * (1 - ROUNDING)), Q)
        return column(units * pick(self.p.b, items))

    def ride(self, items: Rows, tau: Number, trips: Number, n: Floats, f: Number) -> Ride:
        """These items, delivered every τ years by a route that makes so many truck trips a year.

        `n` is a range, with the axes (end, item). More deliveries to a batch mean fewer batches,
        and more of everything else. So each is taken at its kinder end, and the figures are exact
        for a single n and a lower bound for a range.
        """
        p = some_rows(self.p, items)
        T = tau * n[0]
        delivery = deliver(p, tau, None if is_absent(p.backorder_cost) else f)
        batch = Batch(p, T, draw_of(p, delivery))
        I_v = known_above(batch.I_v, _least_stock(batch)) if isinstance(T, Enclosure) else batch.I_v
        amounts = buyer_activities(tau, delivery, {"n": 1.0})  # as if each were a cycle
        amounts["batches"] = amounts["orders"] = amounts["deliveries"] / n[-1]
        amounts["trips"] = trips * self.share[items]
        amounts["I_v"], amounts["L_v"] = I_v, I_v * p.theta
        amounts["made"] = amounts["shipped"] + amounts["L_v"]

        cost, E_v, E_b = (
            _charged(rates, items, amounts)
            for rates in (self.money, self.vendor_tonnes, self.buyer_tonnes)
        )
        limits = [(T, self.longest_cycle[items]), (batch.rate_needed, column(p.P))]
        if not is_absent(p.buyer_deterioration_rate):
            limits.append((tau * decay_rate(p), column(Batch.DOMAIN)))
        if not is_absent(p.shelf_life_days):
            limits.append((oldest_days(batch.lead, T, delivery), column(p.shelf_life_days)))
        used = cap_usage(E_v, E_b, 0.0, 0.0) | {"buyer_storage_units": delivery.peak}
        allowed = {key: column(getattr(p, key)) for key in used}
        # An item that may buy permits can always meet its carbon_cap.
        allowed["carbon_cap"] = np.where(
            np.isnan(column(p.permit_buy_price)), allowed["carbon_cap"], np.nan
        )
        limits += [(used[key], allowed[key]) for key in used if not np.isnan(allowed[key]).all()]
        return Ride(cost, used["carbon_cap"], delivery.Q, limits)

    def heaviest_loads(self, rounds: Rounds) -> Floats:
        """The kilograms on each route's round when every item rides."""
        return self.totals(self.load(np.arange(len(self.rows)), column(self.planned(rounds).Q)))

    def planned(self, rounds: Rounds) -> Ride:
        """What each item's part of these plans comes to."""
        interval, trucks = rounds.interval[self.route], rounds.trucks[self.route]
        items, tau = np.arange(len(self.rows)), rounds.every * interval
        return self.ride(items, tau, trucks / interval, rounds.n[None], rounds.fill_rate)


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


def _charged(rates: Amounts, items: Rows, amounts: Amounts) -> Number:
    charges = [amounts[name] * pick(rates[name], items) for name in rates if name in amounts]
    return total(charges or [amounts["I_b"] * 0.0])
