"""What is said about a plan. The terminal, a notebook, the report and the workbook all show it."""

from collections.abc import Callable

from carbonlot.document import Answer, Block, Caution, Facts, Figure, Note, Section
from carbonlot.formatting import DAYS_PER_YEAR, amount, counted, days, figure, percent
from carbonlot.plan import breakdown, claims, limits
from carbonlot.plan.fields import BuyerPlan, PlanFields

TONNES = "t CO2/year"
_BUYERS_IN_A_SENTENCE = 4


def sections(plan: PlanFields, verdict: list[str]) -> list[Section]:
    """Three sections: the decision with its warnings, where money and carbon go, and the rest.

    `verdict` sets a given plan against the best.
    """
    opening: list[Block] = [answer(plan), *verdict, *map(Caution, plan.warnings)]
    of_limits = [
        Figure(e.limit.key, text=limits.in_a_sentence(e, plan)) for e in limits.effects(plan)
    ]
    return [
        Section("", opening, "decision"),
        Section("", [breakdown.buyer_table(plan), *breakdown.source_tables(plan)], "breakdown"),
        Section("", [Facts(_facts(plan)), Facts(of_limits), *map(Note, plan.notes)], "facts"),
    ]


def answer(plan: PlanFields) -> Answer:
    """The decision, and under it the proof if the plan was solved for."""
    proof = ""
    if plan.status == "optimal":
        where = "in the paper's formulation" if plan.formulation == "misra" else ""
        currency, profit = plan.scenario.currency, plan.profit is not None
        proof = claims.proof(plan.cost.total, plan.lower_bound, currency, where, profit=profit)
    return Answer(decision(plan, most_named=1), detail=proof)


def deliveries(n: int) -> str:
    return counted(n, "delivery", "deliveries")


def decision(plan: PlanFields, most_named: int = _BUYERS_IN_A_SENTENCE) -> str:
    """Each of a few buyers is named, unless a table beside the sentence does that."""
    make = f"Make {figure(plan.R)} units every {days(plan.T)}; send"
    if len(plan.buyers) > most_named:
        fewest, most = min(b.n for b in plan.buyers), max(b.n for b in plan.buyers)
        each = f"{most}" if fewest == most else f"from {fewest} to {most}"
        return f"{make} {deliveries(plan.n)} to {len(plan.buyers):,} buyers, {each} each."
    if len(plan.buyers) > 1:
        return f"{make} {'; '.join(f'{b.name} {_sent(b, plan.T)}' for b in plan.buyers)}."
    (buyer,) = plan.buyers
    words = f"{make} {_sent(buyer, plan.T)}."
    if buyer.trucks > 1:
        words += f" A delivery takes {buyer.trucks} trucks."
    if buyer.runs_short:
        words += f" The shelf is stocked {buyer.fill_rate:.1%} of the time."
    return words


def _sent(buyer: BuyerPlan, T: float) -> str:
    sizes = f"{deliveries(buyer.n)} of {figure(buyer.Q)}"
    return sizes if buyer.n == 1 else f"{sizes}, one every {days(T / buyer.n)}"


def against_the_best(
    given: PlanFields,
    violated: list[str],
    best: PlanFields | None,
    money: Callable[[float], str],
    subject: str = "This plan",
) -> str:
    """What a given plan comes to, what it breaks, and what the best would change."""
    verb, sign = f"{given.measure.verb}s", given.measure.sign
    words = f"{subject} {verb} {money(sign * given.cost.total)} a year."
    if violated:
        words += f" It breaks {limits.in_everyday_words(violated, given)}."
    if best is None:
        return f"{words} No plan meets every cap and limit."
    saving = given.cost.total - best.cost.total
    share = f" ({abs(saving / given.cost.total):.1%})" if given.cost.total else ""
    size = f"{money(abs(saving))} a year{share}"
    if abs(saving) <= claims.PROVED * abs(given.cost.total):
        return f"{words} The best plan {verb} the same."
    if saving > 0:
        return f"{words} The best plan would {'save' if sign > 0 else 'earn an extra'} {size}."
    if not violated:  # possible only where the best plan is not proved
        return f"{words} Keep it: it beats the best that was found by {size}."
    worse = "more" if sign > 0 else "less"
    return f"{words} The best plan keeps to every limit, and {verb} {size} {worse}."


def money_unit(plan: PlanFields) -> str:
    return f"{plan.scenario.currency or 'money'}/year"


def _facts(plan: PlanFields) -> list[Figure]:
    """The figures that neither the decision nor a table gives. Those that are None are dropped."""
    name, sign = plan.measure

    def money(label: str, value: float | None, note: str = "") -> Figure:
        text = "" if value is None else amount(value, plan.cost.total)
        return Figure(label, value, money_unit(plan), text, note)

    def signed(cost: float | None) -> float | None:
        return None if cost is None else sign * cost

    life, lost = plan.scenario.shelf_life_days, plan.loss.vendor + plan.loss.buyer
    against_life = "" if life is None else f"the shelf life is {figure(life)}"
    of_sales = f"{percent(plan.lost_share)} of sales" if plan.lost_share > 0 else ""
    found = [
        *(Figure(decision, value) for decision, value in plan.variables.items()),
        Figure("Cycle, T", plan.T, "years", f"{plan.T:#.4g}"),
        Figure("Production on", plan.T_v1 * DAYS_PER_YEAR, "days"),
        Figure("Production off", plan.T_v2 * DAYS_PER_YEAR, "days"),
        Figure("Vendor's average stock", plan.stock.vendor, "units"),
        Figure("Buyer's average stock", plan.stock.buyer, "units"),
        Figure("Oldest unit sold", plan.oldest_days, "days", note=against_life),
        Figure("Lost to decay", lost, "units/year", note=of_sales),
    ]
    if any(buyer.runs_short for buyer in plan.buyers):
        found.append(Figure("Average backlog", sum(b.backlog for b in plan.buyers), "units"))
        found.append(Figure("Lost sales", sum(b.lost_sales for b in plan.buyers), "units/year"))
    if "permits" in plan.cost.components:
        found.append(Figure("Permits bought", plan.permits.bought, TONNES))
        found.append(Figure("Permits sold", plan.permits.sold, TONNES))
    units = "with consistent units" if plan.scenario.as_printed else ""
    found += [
        money("Revenue", sum(plan.revenue.values()) if plan.revenue else None),
        money("Cost of the carbon policy", plan.policy_cost, "against the best plan with no cap"),
        money(f"{name} if run exactly", signed(plan.exact_cost), units),
        money(f"{name} with consistent units", signed(plan.unit_consistent_cost)),
        Figure("The paper's TE", plan.emissions_as_printed, TONNES, note="by its own formula"),
    ]
    rates = ", with the paper's printed rates (as_printed)" if plan.scenario.as_printed else ""
    how = {"Formulation": plan.formulation + rates, "Method": plan.method, "Solver": plan.solver}
    return [
        *(fact for fact in found if fact.value is not None),
        *(Figure(label, text=words) for label, words in how.items() if words),
    ]
