"""From inputs and decisions to what happens, what it costs and emits, and what it uses of limits.

The vendor makes a batch every T years. Each buyer gets its share in n equal deliveries.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from carbonlot.equations.buyer import Choice, Delivery, buyer_usage, deliver_as_chosen, oldest_days
from carbonlot.equations.ledger import TERMS, Amounts, carbon_tax, charge, printed_factors
from carbonlot.equations.limits import limits_on, most_allowed, usage_of
from carbonlot.equations.misra import MisraBatch, deliver_misra
from carbonlot.equations.number import Inputs, Number, smaller, total
from carbonlot.equations.vendor import Batch, Times, draw_of, together

DOMAINS = {"misra": MisraBatch.DOMAIN, "exact": Batch.DOMAIN}  # the largest θT of each


class Chain(NamedTuple):
    """The inputs. A buyer's are the vendor's, with that buyer's own values in their place."""

    formulation: str
    vendor: Inputs
    buyers: Sequence[Inputs]
    printed: Mapping[str, Number]  # factors on the rates that the paper misprints

    @classmethod
    def of(cls, formulation: str, p: Inputs, buyers: Sequence[Inputs] = ()) -> "Chain":
        """With no `buyers`, `p` describes the only one too."""
        return cls(formulation, p, buyers or [p], printed_factors(p.as_printed))


class Cycle(NamedTuple):
    """What physically happens."""

    deliveries: list[Delivery]  # one for each buyer
    batch: Batch | MisraBatch


class Books(NamedTuple):
    """One party's money and tonnes a year."""

    cost: Number
    emissions: Number


class Account(NamedTuple):
    cycle: Cycle
    vendor: Books
    buyers: list[Books]
    activities: list[Amounts]  # at the plant, and then at each buyer
    usage: list[Amounts]  # of each buyer's own limits, by the limit's key
    cost: Number  # before any trade in permits
    emissions: Number


class Names:
    """Gives a quantity its symbol. The Pyomo program's subclass makes each a named expression."""

    def name(self, symbol: str, value: Number, buyer: int | None = None) -> Number:
        return value

    def name_terms(self, symbol: str, terms: Amounts, buyer: int | None = None) -> Amounts:
        return terms


def longest_cycle(formulation: str, p: Inputs) -> Number:
    """The longest T that the limits and the formulation's domain allow. For NumPy's numbers."""
    return smaller(most_allowed(p, "T"), DOMAINS[formulation] / p.theta)


def run_cycle(
    chain: Chain, T: Number, choices: Sequence[Choice], times: Times | None = None
) -> Cycle:
    p = chain.vendor
    if chain.formulation == "misra":
        delivery = deliver_misra(p, T / choices[0]["n"])
        return Cycle([delivery], MisraBatch(p, T, delivery, times))
    deliveries = [
        deliver_as_chosen(buyer, T, choice)
        for buyer, choice in zip(chain.buyers, choices, strict=True)
    ]
    draw = together([draw_of(*pair) for pair in zip(chain.buyers, deliveries, strict=True)])
    return Cycle(deliveries, Batch(p, T, draw, times))


def vendor_activities(T: Number, R: Number, I_v: Number, L_v: Number) -> Amounts:
    """What the ledger charges for at the plant. Each is a yearly amount or an average stock."""
    batches = 1 / T
    return {"batches": batches, "made": batches * R, "I_v": I_v, "L_v": L_v}


def buyer_activities(T: Number, delivery: Delivery, choice: Choice) -> Amounts:
    """What the ledger charges for at one buyer and on its route. It may charge a decision too."""
    deliveries = choice["n"] / T
    activities = {
        **choice,
        "orders": 1 / T,
        "deliveries": deliveries,
        "trips": deliveries * choice["trucks"] if "trucks" in choice else deliveries,
        "shipped": deliveries * delivery.Q,
        "I_b": delivery.I_b,
        "L_b": delivery.L_b,
    }
    if delivery.backlog is not None and delivery.lost_sales is not None:
        activities |= {"backlog": delivery.backlog, "lost_sales": delivery.lost_sales}
    return activities


def age_usage(p: Inputs, batch: Batch | MisraBatch, delivery: Delivery) -> Amounts:
    """The use of each limit on the age of a buyer's goods. The paper's formulation has no ages."""
    if isinstance(batch, Batch) and limits_on("oldest", p=p):
        return usage_of(p, {"oldest": oldest_days(batch.lead, batch.T, delivery)})
    return {}


def account(
    chain: Chain,
    T: Number,
    choices: Sequence[Choice],
    times: Times | None = None,
    names: Names | None = None,
) -> Account:
    """Everything that follows from a cycle of T years and each buyer's choice.

    >>> from carbonlot.scenario import Scenario, chain_of
    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> float(account(chain_of(classic), 0.25, [{"n": 1}]).cost)
    2481.25
    """
    names = names or Names()
    p, printed = chain.vendor, chain.printed
    cycle = run_cycle(chain, T, choices, times)
    batch = cycle.batch

    R = names.name("R", p.P * batch.T_v1)
    plant = vendor_activities(T, R, names.name("I_v", batch.I_v), names.name("L_v", batch.L_v))
    charges = [charge(p, plant, printed)]
    activities, usage = [plant], []
    for i, (buyer, choice) in enumerate(zip(chain.buyers, choices, strict=True)):
        delivery = _named(cycle.deliveries[i], names, i)
        activities.append(buyer_activities(T, delivery, choice))
        charges.append(charge(buyer, activities[-1], printed))
        usage.append(buyer_usage(buyer, delivery, choice) | age_usage(p, batch, delivery))

    # The vendor runs the trucks, so it has terms on every buyer's route.
    vendor = _books(chain, charges, names, None)
    buyers = [_books(chain, [own], names, i) for i, own in enumerate(charges[1:])]
    cost = total(party.cost for party in (vendor, *buyers))
    emissions = total(party.emissions for party in (vendor, *buyers))
    return Account(cycle, vendor, buyers, activities, usage, cost, emissions)


def _named(delivery: Delivery, names: Names, buyer: int) -> Delivery:
    named = delivery._asdict()
    for symbol in ("Q", "I_b", "L_b", "backlog", "lost_sales"):
        if named[symbol] is not None:
            named[symbol] = names.name(symbol, named[symbol], buyer)
    # With no shortages, the whole delivery goes on the shelf.
    no_shortages = delivery.time_short is None
    named["peak"] = named["Q"] if no_shortages else names.name("peak", delivery.peak, buyer)
    return Delivery(**named)


def _books(
    chain: Chain, charges: Sequence[tuple[Amounts, Amounts]], names: Names, buyer: int | None
) -> Books:
    """Add up one party's share of these charges, and tax its emissions."""
    party, TC, E = ("vendor", "TC_v", "E_v") if buyer is None else ("buyer", "TC_b", "E_b")
    money, tonnes = (_terms_of(party, books) for books in zip(*charges, strict=True))
    tonnes = names.name_terms("emission_term", tonnes, buyer)
    emissions = names.name(E, total(tonnes.values()), buyer)
    money[f"{party}_carbon_tax"] = carbon_tax(chain.vendor, emissions, tonnes, chain.printed)
    money = names.name_terms("cost_term", money, buyer)
    return Books(names.name(TC, total(money.values()), buyer), emissions)


def _terms_of(party: str, books: Sequence[Amounts]) -> Amounts:
    """One party's terms, summed over these books, in the ledger's order."""
    names = dict.fromkeys(term.name for term in TERMS if term.party == party)
    amounts = {name: [book[name] for book in books if name in book] for name in names}
    return {name: total(parts) for name, parts in amounts.items() if parts}
