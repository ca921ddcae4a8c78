"""The ledger: what each activity costs and emits, the same for every formulation.

With the paper's formulation the costs add up to Eq. 26. To add a term, add a line to `TERMS`. The
Pyomo model, the bound, the batch engine, the checks on inputs and the reports all read it.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Literal, NamedTuple

from carbonlot.equations.number import Inputs, Number, is_zero, or_else

Amounts = dict[str, Number]  # by the name of an activity or of a term
Rate = Callable[[Inputs], Number]


class Term(NamedTuple):
    """`party` pays `money` and emits `kg` of CO2 for each unit of `activity`."""

    party: Literal["vendor", "buyer"]
    source: str
    activity: str  # one of those that `chain.py` lists
    money: Rate | None = None
    kg: Rate | None = None

    @property
    def name(self) -> str:
        return f"{self.party}_{self.source}"


def _litres_a_trip(p: Inputs) -> Number:
    """Fuel for the empty truck, out and back (Eq. 12)."""
    return 2 * p.d * p.c1


def _litres_a_unit(p: Inputs) -> Number:
    """Extra fuel to carry one unit out (Eq. 12)."""
    return p.d * p.c2 * p.b / 1000


TERMS = [
    # The vendor's costs are Eqs. 11, 12, 17 and 20, which add up to Eq. 25.
    Term("vendor", "setup", "batches", money=lambda p: p.s, kg=lambda p: p.setup_kgco2),
    Term("vendor", "production", "made", kg=lambda p: p.production_kgco2),
    Term("vendor", "trips", "trips", money=lambda p: p.t_f),
    Term("vendor", "fuel", "trips", money=lambda p: p.t_v * _litres_a_trip(p)),
    Term("vendor", "fuel", "shipped", money=lambda p: p.t_v * _litres_a_unit(p)),
    Term("vendor", "empty_running", "trips", kg=lambda p: p.V * _litres_a_trip(p)),
    Term("vendor", "payload", "shipped", kg=lambda p: p.V * _litres_a_unit(p)),
    Term("vendor", "holding", "I_v", money=lambda p: p.h_v),
    Term("vendor", "storage", "I_v", kg=lambda p: p.w * p.E),
    Term("vendor", "spoilage", "L_v", money=lambda p: p.d_cv),
    Term("vendor", "disposal", "L_v", kg=lambda p: p.v_de),
    # The buyer's costs are Eq. 9. The paper has no shortages.
    Term("buyer", "ordering", "orders", money=lambda p: p.o),
    Term("buyer", "receiving", "deliveries", money=lambda p: p.r_c),
    Term("buyer", "holding", "I_b", money=lambda p: p.h_b),
    Term("buyer", "storage", "I_b", kg=lambda p: p.w * p.E),
    Term("buyer", "spoilage", "L_b", money=lambda p: p.d_cb),
    Term("buyer", "disposal", "L_b", kg=lambda p: p.b_de),
    Term("buyer", "backorders", "backlog", money=lambda p: or_else(p.backorder_cost, 0.0)),
    Term("buyer", "lost_sales", "lost_sales", money=lambda p: or_else(p.lost_sale_cost, 0.0)),
]

# The rates that the paper prints (section 4), each over its true value. Eq. 12 multiplies a rate
# per tonne by a weight in kilograms; the other four are rates of carbon tax that it rounds.
_PRINTED = {
    "vendor_fuel": 1000.0,
    "vendor_empty_running": 0.048 / 0.048204,
    "vendor_payload": 2.89 / 2.89224,
    "vendor_disposal": 0.25 / 0.2472,
    "buyer_disposal": 0.31 / 0.309,
}


def printed_factors(as_printed: Number) -> Amounts:
    """What `as_printed` (1 or 0) multiplies each of those rates by. Empty if it is off."""
    if is_zero(as_printed):
        return {}
    return {name: 1 + (factor - 1) * as_printed for name, factor in _PRINTED.items()}


def _money_rate(term: Term, p: Inputs, printed: Mapping[str, Number]) -> Number:
    rate = term.money(p) if term.money else 0.0
    if term.money and term.activity == "shipped" and term.name in printed:
        return printed[term.name] * rate
    return rate


def _carbon_rate(term: Term, p: Inputs) -> Number:
    """Tonnes for each unit of the activity."""
    return term.kg(p) / 1000 if term.kg else 0.0


def _add(amounts: Amounts, name: str, amount: Number) -> None:
    amounts[name] = amounts[name] + amount if name in amounts else amount


def charge(
    p: Inputs, activities: Amounts, printed: Mapping[str, Number]
) -> tuple[Amounts, Amounts]:
    """Money, before the carbon tax, and tonnes a year for these activities, by the term's name."""
    money: Amounts = {}
    tonnes: Amounts = {}
    for term in TERMS:
        if term.activity not in activities:
            continue
        for amounts, rate in (
            (money, _money_rate(term, p, printed)),
            (tonnes, _carbon_rate(term, p)),
        ):
            if not is_zero(rate):
                _add(amounts, term.name, rate * activities[term.activity])
    return money, tonnes


def carbon_tax(
    p: Inputs, emissions: Number, terms: Mapping[str, Number], printed: Mapping[str, Number]
) -> Number:
    """The tax on one party's `emissions`, of which `terms` are the parts."""
    taxed = emissions
    for name in terms:
        if name in printed:
            taxed = taxed + (printed[name] - 1) * terms[name]
    return p.tx * taxed


def unit_rates(p: Inputs, terms: Iterable[Term] = TERMS) -> tuple[Amounts, Amounts]:
    """Money, carbon tax included, and tonnes for one unit of each activity, by the activity.

    An activity that is free is left out.
    """
    printed = printed_factors(p.as_printed)
    money: Amounts = {}
    tonnes: Amounts = {}
    for term in terms:
        if not is_zero(rate := _money_rate(term, p, printed)):
            _add(money, term.activity, rate)
        if not is_zero(rate := _carbon_rate(term, p)):
            _add(tonnes, term.activity, rate)
            _add(money, term.activity, carbon_tax(p, rate, {term.name: rate}, printed))
    return money, tonnes


def printed_emissions(emitted: Mapping[str, float], n: int, T: float) -> dict[str, float]:
    """The terms as section 4 reports them: the two average stocks are divided by T and τ again."""
    divided_again = {
        "vendor_storage": emitted["vendor_storage"] / T,
        "buyer_storage": emitted["buyer_storage"] * n / T,
    }
    return dict(emitted) | divided_again
