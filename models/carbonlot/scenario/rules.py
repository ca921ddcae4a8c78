"""Checks that involve several keys at once.

Each test takes the inputs by symbol, with NaN for a cap or limit that is not set, and works on
one scenario's floats and on a catalogue's columns alike.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple, cast

from carbonlot.equations.ledger import TERMS, unit_rates
from carbonlot.equations.limits import CAPS, ROUNDING, SIZES, Limit, limits_on
from carbonlot.equations.number import SHORTEST_CYCLE, Inputs, Number, or_else, total
from carbonlot.findings import Finding
from carbonlot.formatting import DAYS_PER_YEAR, first_few, listed
from carbonlot.scenario.keys import KEYS

if TYPE_CHECKING:  # the tests are written for columns, and one scenario's floats need no NumPy
    from carbonlot.arrays import Floats, Mask

_FUEL = ["empty_fuel_l_per_km", "load_fuel_l_per_tonne_km"]
_PER_100_KM = "litres per 100 km"


class Rule(NamedTuple):
    """A fault or a warning, and the test of whether it applies."""

    code: str
    applies: Callable[[SimpleNamespace], "Mask"]
    words: str
    keys: str = ""  # the inputs that it is about
    at_every_buyer: bool = False  # with several buyers, it counts only if it applies to them all
    figures: Callable[[SimpleNamespace], Sequence["Floats"]] | None = None  # for gaps in `words`

    @property
    def message(self) -> Finding:
        return self.worded(self.words)

    def worded(self, words: str) -> Finding:
        return Finding(words, self.code, tuple(self.keys.split()))


def findings(rules: Sequence[Rule], buyers: Mapping[str, Inputs]) -> list[Finding]:
    """The message of each rule that applies. It names the buyers, unless it applies to all."""
    found = []
    for rule in rules:
        names, words = [name for name, p in buyers.items() if rule.applies(p)], rule.words
        if names and rule.figures:
            words = words.format(*rule.figures(buyers[names[0]]))
            words += f" (the figures are those of {names[0]})" if names[1:] else ""
        if len(names) == len(buyers):
            found.append(rule.worded(words))
        elif names and not rule.at_every_buyer:
            found.append(rule.worded(f"buyer {first_few(names)}: {words}"))
    return found


def is_set(value: "Floats") -> "Mask":
    return value == value


def _unset(value: "Floats") -> "Mask":
    return value != value


def has_limit_on(p: SimpleNamespace, *quantities: str) -> "Mask":
    """Whether any limit on these quantities is set."""
    found = cast("Mask", False)
    for limit in limits_on(*quantities):
        found = found | is_set(getattr(p, limit.key))
    return found


def is_capped(p: SimpleNamespace) -> "Mask":
    return has_limit_on(p, *CAPS) | is_set(p.carbon_cut)


def _carbon_matters(p: SimpleNamespace) -> "Mask":
    return (p.tx > 0) | is_capped(p)


def _adds_nothing(
    p: SimpleNamespace, weights: Mapping[str, Number], money_counts: float, tonnes_count: Number
) -> "Mask":
    """Whether the ledger has nothing for these activities, each taken so many times."""
    nothing = cast("Mask", True)
    for term in TERMS:
        if term.activity in weights:
            rates = unit_rates(cast(Inputs, p), [term])
            money, tonnes = (rate.get(term.activity, 0.0) for rate in rates)
            charge = weights[term.activity] * (money_counts * money + tonnes * tonnes_count)
            nothing = nothing & (cast("Floats", charge) == 0)
            # In most catalogues the first term settles it for every row.
            if not (nothing if isinstance(nothing, bool) else nothing.any()):
                break
    return nothing


def _is_free(p: SimpleNamespace, weights: Mapping[str, Number]) -> "Mask":
    """Whether these activities cost nothing, and use up no cap either."""
    return _adds_nothing(p, weights, money_counts=1.0, tonnes_count=1.0 * is_capped(p))


def _losses(p: SimpleNamespace) -> dict[str, Number]:
    """The units lost for each unit in stock. With no decay, a charge on losses is never paid."""
    return {"L_v": p.theta, "L_b": or_else(p.buyer_deterioration_rate, p.theta)}


def _short_cycles_are_free(p: SimpleNamespace) -> "Mask":
    per_cycle = {"batches": 1.0, "orders": 1.0, "deliveries": 1.0, "trips": 1.0}
    return _is_free(p, per_cycle) & _unset(p.delivery_step_days)


def _stock_is_free(p: SimpleNamespace) -> "Mask":
    lost = _losses(p)
    # What is lost must also be made, and what the buyer loses must also be carried there.
    replaced = {"made": total(lost.values()), "shipped": lost["L_b"]}
    return _is_free(p, {"I_v": 1.0, "I_b": 1.0, **lost, **replaced})


def _cycle_looks_like_days(p: SimpleNamespace) -> "Mask":
    stated = p.max_cycle_years != KEYS["max_cycle_years"].default
    return stated & (p.max_cycle_years >= 2) & (p.theta * p.max_cycle_years > 5)


def _nothing_limits_the_batch(p: SimpleNamespace) -> "Mask":
    usual_cycle = p.max_cycle_years == KEYS["max_cycle_years"].default
    return usual_cycle & (has_limit_on(p, *SIZES, "oldest") == 0)


def _emits_nothing(p: SimpleNamespace) -> "Mask":
    everything: dict[str, Number] = {term.activity: 1.0 for term in TERMS}
    return _adds_nothing(p, everything | _losses(p), money_counts=0.0, tonnes_count=1.0)


def _faults_of(limit: Limit) -> Iterator[Rule]:
    """What makes a limit on a truck or on a delivery meaningless, or impossible to meet."""
    rate = next((key.name for key in KEYS.values() if key.symbol == limit.rate), "")
    if rate:
        yield Rule(
            "weightless_load",
            lambda p: is_set(getattr(p, limit.key)) & (getattr(p, limit.rate) == 0),
            f"{limit.key} needs {rate} above 0 to turn units into {limit.unit}",
            f"{limit.key} {rate}",
        )
    yield Rule(
        "pack_too_heavy",
        lambda p: (
            limit.usage(cast(Inputs, p), p.pack_units) > getattr(p, limit.key) * (1 + ROUNDING)
        ),
        f"one pack alone exceeds {limit.words}; lower pack_units or raise {limit.key}",
        f"pack_units {limit.key} {rate}",
    )


def _permits_without_cap(code: str, price: str) -> Rule:
    return Rule(
        code,
        lambda p: is_set(getattr(p, price)) & _unset(p.carbon_cap) & _unset(p.carbon_cut),
        f"{price} needs a carbon_cap; set one, or use carbon_tax to price every tonne",
        f"{price} carbon_cap carbon_cut carbon_tax",
    )


def _needs(code: str, keys: Sequence[str], others: Sequence[str]) -> Rule:
    """The warning for rates that are only ever multiplied by one of the `others`."""

    def added(p: SimpleNamespace, names: Sequence[str]) -> "Floats":
        return cast("Floats", sum(getattr(p, KEYS[name].symbol) for name in names))

    verb = "have" if len(keys) > 1 else "has"
    words = f"{listed(keys)} {verb} no effect without {' or '.join(others)}"
    return Rule(code, lambda p: (added(p, keys) > 0) & (added(p, others) == 0), words)


def _in_another_unit(code: str, key: str, most: float, unit: str, divisor: int) -> Rule:
    """The warning for a rate above `most`, which no real fuel, grid or truck has."""
    words = f"{key} is above {most} and looks like {unit}; if so, divide it by {divisor:,}"
    return Rule(code, lambda p: getattr(p, KEYS[key].symbol) > most, words)


def _days_in_a_pack(p: SimpleNamespace) -> "Floats":
    return cast("Floats", DAYS_PER_YEAR * p.pack_units / p.D)


FAULTS = (
    Rule(
        "production_too_slow",
        lambda p: p.P <= p.D,
        "production_rate must be above demand, or the vendor cannot keep up; "
        "give both in units a year",
        "production_rate demand",
    ),
    Rule(
        "cap_and_cut",
        lambda p: is_set(p.carbon_cap) & is_set(p.carbon_cut),
        "carbon_cap and carbon_cut both set the cap; keep one, and set the other to none",
        "carbon_cap carbon_cut",
    ),
    _permits_without_cap("buying_without_cap", "permit_buy_price"),
    _permits_without_cap("selling_without_cap", "permit_sell_price"),
    Rule(
        "selling_above_buying",
        lambda p: p.permit_sell_price > p.permit_buy_price,
        "permit_sell_price must be at most permit_buy_price, or trading earns without limit",
        "permit_sell_price permit_buy_price",
    ),
    *(rule for limit in limits_on("load", "Q") for rule in _faults_of(limit)),
    Rule(
        "lost_sales_unpriced",
        lambda p: is_set(p.backorder_cost) & (p.backorder_share < 1) & _unset(p.lost_sale_cost),
        "with backorder_share under 1 some sales are lost, so lost_sale_cost is required; "
        "give the margin and goodwill that one lost sale costs",
        "backorder_share lost_sale_cost",
    ),
    Rule(
        "cycle_too_short",
        lambda p: p.max_cycle_years < 100 * SHORTEST_CYCLE,
        f"max_cycle_years must be at least {100 * SHORTEST_CYCLE:g} (half a minute)",
        "max_cycle_years",
    ),
    Rule(
        "short_cycles_are_free",
        _short_cycles_are_free,
        "no finite optimum: with no cost per batch or delivery, a shorter cycle is always "
        "cheaper; give setup_cost, order_cost, receiving_cost or trip_cost a value above 0",
        "setup_cost order_cost receiving_cost trip_cost",
        at_every_buyer=True,
    ),
    Rule(
        "stock_is_free",
        lambda p: _stock_is_free(p) & _nothing_limits_the_batch(p),
        "no finite optimum: with no cost for keeping stock, a longer cycle is always cheaper; "
        "give vendor_holding_cost or buyer_holding_cost a value above 0, or set max_cycle_years",
        "vendor_holding_cost buyer_holding_cost max_cycle_years",
        at_every_buyer=True,
    ),
)

WARNINGS = (
    Rule(
        "free_deliveries",
        lambda p: _is_free(p, {"deliveries": 1.0, "trips": 1.0}),
        "deliveries cost nothing, so only the limits hold their number down; "
        "set receiving_cost or trip_cost",
    ),
    _needs("distance_unused", ["distance_km"], _FUEL),
    _needs("fuel_unused", _FUEL, ["distance_km"]),
    _needs("load_fuel_unused", ["load_fuel_l_per_tonne_km"], ["unit_weight_kg"]),
    Rule(
        "free_fuel",
        lambda p: (p.d * (p.c1 + p.c2) > 0) & (p.t_v == 0),
        "fuel is burnt but costs nothing; set fuel_price_per_l",
    ),
    Rule(
        "clean_fuel",
        lambda p: (p.d * (p.c1 + p.c2) > 0) & (p.V == 0) & _carbon_matters(p),
        "fuel is burnt but emits nothing; set fuel_kgco2_per_l",
    ),
    _needs("storage_unused", ["storage_kwh_per_unit_year"], ["grid_kgco2_per_kwh"]),
    _needs("grid_unused", ["grid_kgco2_per_kwh"], ["storage_kwh_per_unit_year"]),
    Rule(
        "free_losses",
        lambda p: (p.theta > 0) & (p.d_cv + p.d_cb == 0),
        "stock decays but a lost unit costs nothing; "
        "set vendor_spoilage_cost and buyer_spoilage_cost",
    ),
    Rule(
        "nothing_emits",
        lambda p: _carbon_matters(p) & _emits_nothing(p),
        "carbon_tax and the carbon caps have no effect, because nothing emits; "
        "set an emission factor such as fuel_kgco2_per_l or grid_kgco2_per_kwh",
        at_every_buyer=True,
    ),
    _in_another_unit("grid_in_grams", "grid_kgco2_per_kwh", 10, "grams", 1000),
    _in_another_unit("fuel_in_grams", "fuel_kgco2_per_l", 100, "grams", 1000),
    _in_another_unit("empty_fuel_per_100km", "empty_fuel_l_per_km", 3, _PER_100_KM, 100),
    _in_another_unit("load_fuel_per_100km", "load_fuel_l_per_tonne_km", 0.2, _PER_100_KM, 100),
    Rule(
        "cycle_in_days",
        _cycle_looks_like_days,
        "max_cycle_years is longer than any cycle at this decay rate, and looks like days; "
        'if so, give its unit, as in "21 days"',
    ),
    Rule(
        "shortages_unused",
        lambda p: (
            _unset(p.backorder_cost)
            & ((p.backorder_share < 1) | (p.min_fill_rate > 0) | is_set(p.lost_sale_cost))
        ),
        "backorder_share, lost_sale_cost and min_fill_rate have no effect without backorder_cost, "
        "which allows shortages",
        at_every_buyer=True,
    ),
    Rule(
        "trucks_unused",
        lambda p: (p.max_trucks > 1) & (has_limit_on(p, "load") == 0),
        f"max_trucks has no effect without {' or '.join(each.key for each in limits_on('load'))}",
        at_every_buyer=True,
    ),
    Rule(
        "pack_outlasts_life",
        lambda p: _days_in_a_pack(p) > p.shelf_life_days * (1 + ROUNDING),
        "one pack lasts {:.1f} days, and the shelf life is {:g}, so part of each would expire "
        "unsold, which this plan does not count; lower pack_units",
        "pack_units shelf_life_days demand",
        figures=lambda p: (_days_in_a_pack(p), p.shelf_life_days),
    ),
)
