"""The chain taken apart: what each buyer adds to a few sums, and what the vendor makes of them.

The objective and the limits that all buyers share are the rows. With the draw of `vendor.py`,

    row  =  vendor_part(T, Σ_j draw_j)  +  Σ_j buyer_part_j(T, n_j, f_j)

The parts come from the model's own equations, on arrays and on enclosures alike.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Rows
from carbonlot.equations.buyer import Delivery, buyer_usage, decay_rate, deliver, oldest_days
from carbonlot.equations.chain import Chain, buyer_activities, vendor_activities
from carbonlot.equations.item import charged
from carbonlot.equations.ledger import TERMS, Amounts, unit_rates
from carbonlot.equations.limits import limits_on
from carbonlot.equations.number import SHORTEST_CYCLE, Inputs, Number, is_absent, or_else
from carbonlot.equations.phi import known_above
from carbonlot.equations.vendor import Batch, Draw, draw_of
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.search.coupled.relaxation import fullness_of, least_of

Measure = Literal["cost", "emissions", "vendor_emissions", "buyer_emissions"]
Range = tuple[float, float]

SLACK = 1e-11  # a limit may be passed by this share of itself, so that rounding never breaks it
_UNLIMITED = 1e6  # years to spare, for a buyer whom the shelf life does not bind


class Question(NamedTuple):
    """What to minimise, and any restrictions besides the chain's own limits."""

    chain: Chain  # on floats, with NaN for a limit that is not in force
    objective: Measure = "cost"
    most_emissions: float = math.nan  # a cap that no permit lifts
    cycles: Range = (SHORTEST_CYCLE, math.inf)
    ranges: Sequence[Mapping[str, Range]] = ()  # for each buyer, of "n" or "f" in place of its own


class SharedLimit(NamedTuple):
    """Room under a limit can be sold and bought at these prices. Only the chain's cap has any."""

    measure: str
    allowed: float
    sell_price: float = 0.0
    buy_price: float = math.inf


class BuyerPart(NamedTuple):
    rows: list[Number]  # the objective, and then each cap
    draw: Draw
    trucks: Number
    fullness: list[Number]  # the share used of each of the buyer's own limits; 1 is full
    time_spare: Number  # years by which lead + T may exceed the shortest shelf life


class ChainParts:
    """A question taken apart. Arrays have the buyers in an order of our own, given by `order`."""

    @np.errstate(divide="ignore")
    def __init__(self, question: Question) -> None:
        self.p, self.objective = question.chain.vendor, question.objective
        self.count = len(question.chain.buyers)
        self.order, self.buyers, self.kind = _as_columns(_with_ranges(question))
        buyers, column = self.buyers, self.column
        self.has_shortages = not is_absent(buyers.backorder_cost)
        self.shelf_life = float(np.fmin.reduce(column(buyers.shelf_life_days)))
        self.has_shelf_life = not math.isnan(self.shelf_life)
        self.caps = _caps(question)
        self.limits = [*self.caps, SharedLimit("rate_needed", _eased(self.p.P))]
        if self.has_shelf_life:
            self.limits.append(SharedLimit("oldest_days", _eased(self.shelf_life)))

        # The range of n, and then of f if any buyer may run short, with a line for each buyer.
        decisions = 2 if self.has_shortages else 1
        self.lower = np.column_stack([column(buyers.least_n), column(buyers.least_f)][:decisions])
        self.upper = np.column_stack([column(buyers.most_n), column(buyers.most_f)][:decisions])

        self.step = column(buyers.delivery_step_days) / DAYS_PER_YEAR
        self.period = _common_multiple(self.step[~np.isnan(self.step)])  # of all calendars
        self.longest_interval = Batch.DOMAIN * (1 + SLACK) / column(decay_rate(buyers))
        ends = question.cycles[1], self.p.max_cycle_years, Batch.DOMAIN / np.asarray(self.p.theta)
        self.cycles = question.cycles[0], float(np.nanmin(np.array(ends)))

        # Only a buyer whose stock decays faster than the vendor's draws more than its demand.
        faster = column(decay_rate(buyers)) > np.asarray(self.p.theta)
        self.most_drawn = _eased(self.p.P if faster.any() else column(buyers.D).sum())

    def column(self, value: Number) -> Floats:
        """An input with an entry for each buyer, even if they all have the same."""
        return np.broadcast_to(np.asarray(value, dtype=float), self.count)

    def buyer_part(
        self, who: Rows | slice, T: Number, n: Number, f: Number | None = None
    ) -> BuyerPart:
        """What these buyers add. Each takes the fewest trucks, since more only cost and emit."""
        inputs = vars(self.buyers).items()
        p = Inputs(**{k: v[who] if isinstance(v, np.ndarray) else v for k, v in inputs})
        tau = T / n
        if self.period:
            tau = known_above(tau, or_else(p.delivery_step_days, 0.0) * (1 - SLACK) / DAYS_PER_YEAR)
        delivery = deliver(p, tau, f)
        choice: Amounts = {"n": n} if f is None else {"n": n, "f": f}
        fullness = fullness_of(p, buyer_usage(p, delivery, {}), SLACK)
        if loads := [limit.key for limit in limits_on("load", p=p)]:
            # Over a box, take the fewest that any of it needs. The rest of the box overfills them.
            needed = np.ceil(np.fmax.reduce([least_of(fullness[key]) for key in loads]))
            choice["trucks"] = np.fmin(np.fmax(needed, 1), np.asarray(p.max_trucks))
            fullness |= {key: fullness[key] / choice["trucks"] for key in loads}

        time_spare = or_else((p.shelf_life_days - self.shelf_life) / DAYS_PER_YEAR, _UNLIMITED)
        if delivery.time_short is not None:
            time_spare = delivery.time_short + time_spare
        # An enclosure of Q/τ would be far too wide, as it cannot see that τ cancels.
        activities = buyer_activities(T, delivery, choice) | {"shipped": p.D * delivery.cover}
        rows, trucks = self._charged(p, activities), choice.get("trucks", 1.0)
        return BuyerPart(rows, draw_of(p, delivery), trucks, list(fullness.values()), time_spare)

    def vendor_part(self, T: Number, draw: Draw, time_spare: Number = 0.0) -> list[Number]:
        """The vendor's part of the objective, and then of each of `limits`.

        `draw` is that of all buyers, and `time_spare` is the least that any of them has.
        """
        p = self.p
        batch = Batch(p, T, draw)
        I_v = known_above(batch.I_v, 0.0)
        rows = self._charged(p, vendor_activities(T, p.P * batch.T_v1, I_v, p.theta * I_v))
        rows.append(batch.rate_needed)
        if self.has_shelf_life:
            only_its_timing = Delivery(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, time_short=time_spare)
            rows.append(oldest_days(batch.lead, T, only_its_timing))
        return rows

    def _charged(self, p: Inputs, activities: Amounts) -> list[Number]:
        """What these activities add to the objective and to each cap."""
        rows = []
        for measure in (self.objective, *(cap.measure for cap in self.caps)):
            terms = [term for term in TERMS if term.activity in activities]
            if measure not in ("cost", "emissions"):
                terms = [term for term in terms if measure.startswith(term.party)]
            money, tonnes = unit_rates(p, terms)
            rows.append(charged(money if measure == "cost" else tonnes, activities))
        return rows


def _eased(limit: Number) -> float:
    return float(np.asarray(limit)) * (1 + SLACK)


def _caps(question: Question) -> list[SharedLimit]:
    p = vars(question.chain.vendor)
    of_the_chain = SharedLimit("emissions", _eased(p["carbon_cap"]))
    if question.objective == "cost":
        sell, buy = np.fmax(p["permit_sell_price"], 0), np.fmin(p["permit_buy_price"], math.inf)
        of_the_chain = of_the_chain._replace(sell_price=sell, buy_price=buy)
    elif not is_absent(p["permit_buy_price"]):  # where money does not count, permits lift the cap
        of_the_chain = of_the_chain._replace(allowed=math.nan)
    caps = [
        of_the_chain,
        SharedLimit("emissions", _eased(question.most_emissions)),
        SharedLimit("vendor_emissions", _eased(p["vendor_carbon_cap"])),
        SharedLimit("buyer_emissions", _eased(p["buyer_carbon_cap"])),
    ]
    return [cap for cap in caps if not math.isnan(cap.allowed)]


def _with_ranges(question: Question) -> list[dict[str, float]]:
    """Each buyer's inputs by symbol, and the ends of its n and f."""
    found = []
    for i, buyer in enumerate(question.chain.buyers):
        p, given = vars(buyer), question.ranges[i] if question.ranges else {}
        least_n, most_n = given.get("n", (1, p["max_deliveries"]))
        least_f, most_f = given.get("f", (0.0, 1.0))
        if is_absent(p["backorder_cost"]):
            least_f = 1.0
        elif p["min_fill_rate"] > least_f:
            least_f = p["min_fill_rate"]
        ends = {"least_n": least_n, "most_n": most_n, "least_f": least_f, "most_f": most_f}
        found.append(p | ends)
    return found


def _as_columns(buyers: Sequence[Mapping[str, float]]) -> tuple[Rows, Inputs, Rows]:
    """The buyers' order, their inputs in that order, and a number that equal buyers share.

    An input is a column, or one number where all agree. The buyers are sorted by their inputs, and
    equal ones by name, so the order in which they were listed changes nothing.
    """
    symbols = sorted(k for k, value in buyers[0].items() if isinstance(value, float | int))
    table = np.array([[buyer[symbol] for symbol in symbols] for buyer in buyers], dtype=float)
    comparable = np.nan_to_num(table, nan=-1.0)
    order = np.lexsort([[buyer.get("name", "") for buyer in buyers], *comparable.T])
    changes = np.diff(comparable[order], axis=0) != 0
    inputs = {
        symbol: table[order, i] if changes[:, i].any() else float(table[0, i])
        for i, symbol in enumerate(symbols)
    }
    return order, Inputs(**inputs), np.append(0, changes.any(axis=1).cumsum())


def _common_multiple(steps: Floats) -> float | None:
    """The shortest time that is a whole number of each of these steps; None if there are none."""
    if not len(steps):
        return None
    ratios = [Fraction(step / steps[0]).limit_denominator(10**6) for step in set(steps)]
    multiple = math.lcm(*(ratio.numerator for ratio in ratios))
    return float(steps[0] * min(multiple, 10**100))  # a float cannot hold every such number
