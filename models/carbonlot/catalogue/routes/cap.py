"""One carbon cap over several routes.

A price on tonnes is raised until the routes together meet the cap, which also gives a lower bound.
But a round jumps from one interval to another as the price moves, and may leave much of the cap
unused. So routes are then given allowances of tonnes, and one plan is picked for each.
"""

from typing import NamedTuple

import numpy as np

from carbonlot.catalogue.cap_results import not_converged, out_of_reach
from carbonlot.catalogue.routes.choice import choose_exactly
from carbonlot.catalogue.routes.model import ROUNDING, Rounds, Routes
from carbonlot.catalogue.routes.relaxation import Groups
from carbonlot.catalogue.routes.search import COARSE_GAP, FINE_GAP, best_rounds
from carbonlot.files.source import Progress
from carbonlot.search.columns import Floats, Rows

_FIRST_PRICES = (0.3, 10.0, 1e3, 1e8)  # as multiples of the cost of the routes for each tonne
_MOST_PRICES = 20
_FEW_ITEMS = 100  # a table this small can afford many allowances
_MOST_TURNS, _MOST_TURNS_FOR_MANY = 10, 2
_ALLOWANCES_IN_A_TURN = 6  # for each route
_EFFORT_FOR_AN_OFFER = 0.05  # there are many, and no single one need be proved
_HAIR = 1e-9  # the share by which one number of tonnes must differ from another to count


class Capped(NamedTuple):
    rounds: Rounds  # each route's bound is on its plans that emit no more than it now does
    price: float
    bound: float


class _Offers:
    """The plans found so far. Within an offer's `allowance`, no plan costs less than its bound."""

    def __init__(self, routes: Routes, free: Rounds) -> None:
        self.routes, self.rounds = routes, free
        self.route: Rows = np.arange(len(routes))
        self.allowance: Floats = np.full(len(routes), np.inf)

    def add(self, route: Rows, rounds: Rounds, allowance: Floats) -> None:
        self.rounds = Rounds.joined([self.rounds, rounds])
        self.route = np.append(self.route, route)
        self.allowance = np.append(self.allowance, allowance)

    def pick(
        self, offers: Rows, cost: Floats, tonnes: Floats, cap: float, slack: float
    ) -> tuple[Rows | None, float]:
        """The cheapest of these offers, one for each route, if they had such costs and tonnes."""
        order = np.argsort(self.route[offers], kind="stable")
        figures = np.array([cost, np.zeros_like(cost), tonnes])[:, order]
        allowed = np.array([np.inf, np.inf, cap * (1 + ROUNDING)])
        chosen, bound = choose_exactly(figures, self.route[offers[order]], allowed, slack)
        return None if chosen is None else order[chosen], bound


def hold_under(cap: float, routes: Routes, free: Rounds, progress: Progress | None) -> Capped:
    """The cheapest plans that together emit at most `cap`. `free` has the best ones with no cap."""
    if free.tonnes.sum() <= cap * (1 + ROUNDING):
        return Capped(free, 0.0, float(free.bound.sum()))
    search = _CapSearch(cap, routes, free, progress)
    search.find_price()
    search.use_what_is_left()
    plans = search.offers.rounds.take(routes.sizes[search.offers.route], search.chosen)
    return Capped(plans, search.price, search.bound)


class _CapSearch:
    def __init__(self, cap: float, routes: Routes, free: Rounds, progress: Progress | None) -> None:
        self.cap, self.routes, self.free, self.progress = cap, routes, free, progress
        self.offers = _Offers(routes, free)
        self.size = float(np.abs(free.cost).sum())
        self.few = len(routes.rows) <= _FEW_ITEMS
        self.slack = (10 * FINE_GAP if self.few else COARSE_GAP) * self.size  # not worth a search
        self.floors = {0.0: free.bound}  # by price: each route's bound on cost + price × tonnes
        self.chosen: Rows = np.arange(0)  # for each route, its offer in the best plan under the cap
        self.price, self.bound = 0.0, float(free.bound.sum())

    @property
    def cost(self) -> float:
        return float(self.offers.rounds.cost[self.chosen].sum()) if len(self.chosen) else np.inf

    def _consider(self, offers: Rows) -> None:
        rounds = self.offers.rounds
        fits = rounds.tonnes[offers].sum() <= self.cap * (1 + ROUNDING)
        if fits and rounds.cost[offers].sum() < self.cost:
            self.chosen = offers

    def _totals_at(self, price: float) -> tuple[float, float]:
        """The cost and the tonnes of all routes, when each answers this price."""
        rounds = best_rounds(self.routes, price, progress=self.progress)
        if np.isinf(rounds.cost).any():
            raise not_converged()
        self.floors[price] = rounds.bound
        if (bound := float(rounds.bound.sum()) - price * self.cap) > self.bound:
            self.price, self.bound = price, bound
        every_route, first = np.arange(len(self.routes)), len(self.offers.route)
        within_tonnes = np.maximum(rounds.bound - price * rounds.tonnes, self.free.bound)
        self.offers.add(every_route, rounds._replace(bound=within_tonnes), rounds.tonnes)
        self._consider(first + every_route)
        return float(rounds.cost.sum()), float(rounds.tonnes.sum())

    def find_price(self) -> None:
        """Between plans over the cap and plans under it, try the price at which the two tie."""
        cap = self.cap * (1 + ROUNDING)
        over = float(self.free.cost.sum()), float(self.free.tonnes.sum())
        for price in np.multiply(_FIRST_PRICES, self.size / over[1]).tolist():
            under = self._totals_at(price)
            if under[1] <= cap:
                break
            over = under
        else:
            raise out_of_reach(over[1] * (1 + _HAIR), self.cap, "routes")
        for _ in range(_MOST_PRICES):
            price = max((under[0] - over[0]) / (over[1] - under[1]), 0.0)
            cost, tonnes = self._totals_at(price)
            if over[0] - cost + price * (over[1] - tonnes) <= self.slack / 10:
                break
            over, under = (over, (cost, tonnes)) if tonnes <= cap else ((cost, tonnes), under)

    def use_what_is_left(self) -> None:
        """Offer the routes allowances of tonnes, in turns, until the gap is closed."""
        topped_up = np.arange(0)
        for turns_left in range(_MOST_TURNS if self.few else _MOST_TURNS_FOR_MANY, -1, -1):
            self._pick()
            route, allowance = self._hopeful_allowances()
            nothing_to_try = not len(route) and np.array_equal(self.chosen, topped_up)
            if self.cost - self.bound <= self.slack or nothing_to_try or not turns_left:
                return
            if self.few and len(self.routes) > 1 and len(route):
                self._offer(route, allowance, None)
                self._pick()
            if not np.array_equal(self.chosen, topped_up):
                # Whichever route makes the most of the unused tonnes gets them at the next pick.
                topped_up, tonnes = self.chosen, self.offers.rounds.tonnes[self.chosen]
                unused = self.cap - tonnes.sum()
                self._offer(np.arange(len(self.routes)), tonnes + unused, self.progress)

    def _highest_values(self) -> Floats:
        """The most that each route's cost + price × tonnes can be in a plan that beats the best."""
        floors = self.floors[self.price]
        return floors + (self.cost + self.price * self.cap - floors.sum()) + _HAIR * self.size

    def _fewest_tonnes(self) -> Floats:
        """A route that emitted less, at such a value, would break its bound at a higher price."""
        highest = self._highest_values()
        fewest = [
            (floors - highest) / (price - self.price)
            for price, floors in self.floors.items()
            if price > self.price
        ]
        return np.max([np.zeros_like(highest), *fewest], axis=0)

    def _offer(self, route: Rows, allowance: Floats, progress: Progress | None) -> None:
        ceiling = (self._highest_values() - self.price * self._fewest_tonnes())[route]
        rounds = best_rounds(
            self.routes.take(route),
            allowance=allowance,
            ceiling=ceiling,
            effort=1.0 if len(self.routes) == 1 else _EFFORT_FOR_AN_OFFER,
            progress=progress,
        )
        self.offers.add(route, rounds, allowance)

    def _pick(self) -> None:
        rounds = self.offers.rounds
        with np.errstate(invalid="ignore"):
            value = rounds.cost + self.price * rounds.tonnes
        (useful,) = np.nonzero(value <= self._highest_values()[self.offers.route])
        cost, tonnes = rounds.cost[useful], rounds.tonnes[useful]
        chosen, _ = self.offers.pick(useful, cost, tonnes, self.cap, self.slack / 10)
        if chosen is not None:
            self._consider(useful[chosen])

    def _hopeful_allowances(self) -> tuple[Rows, Floats]:
        """Raise the bound, and return the allowances that may still hide a better plan.

        A route's allowances cut its tonnes into stretches. At best, a plan in a stretch has the
        tonnes of the lower end and the cost bound of the upper. So the cheapest pick of stretches
        is a bound on all plans, and its stretches are the ones to divide.
        """
        offers = self.offers
        order = np.lexsort((offers.allowance, offers.route))
        route, upper = offers.route[order], offers.allowance[order]
        lower = np.roll(upper, 1) * (1 + _HAIR)
        lower[Groups.of(route, route).first_option] = 0.0
        lower = np.maximum(lower, self._fewest_tonnes()[route])
        bounds = offers.rounds.bound[order]
        useful = (lower <= upper * (1 + _HAIR)) & (
            bounds + self.price * lower <= self._highest_values()[route]
        )
        chosen, bound = offers.pick(
            order, np.where(useful, bounds, np.inf), lower, self.cap, self.slack / 10
        )
        self.bound = max(self.bound, min(float(bound), self.cost))
        if chosen is None:
            return np.arange(0), np.zeros(0)
        # Above the plan that was found in a stretch, there is nothing cheaper to look for.
        top = np.minimum(upper, offers.rounds.tonnes[order] * (1 - _HAIR))
        chosen = chosen[top[chosen] > lower[chosen]]
        steps = np.linspace(top[chosen], lower[chosen], _ALLOWANCES_IN_A_TURN, endpoint=False)
        return np.tile(route[chosen], _ALLOWANCES_IN_A_TURN), steps.ravel()
