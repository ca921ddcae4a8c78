"""A plan in sentences. The terminal, the pages and the workbook all use these."""

import math

from carbonlot.formatting import (
    DAYS_PER_YEAR,
    amount,
    counted,
    days,
    decimals_for,
    figure,
    money,
    percent,
)
from carbonlot.plan.fields import BuyerPlan, PlanFields

PROVED = 1e-6  # a gap this small is the solver's own precision
_BUYERS_IN_A_SENTENCE = 4


def deliveries(n: int) -> str:
    return counted(n, "delivery", "deliveries")


def decision(plan: PlanFields, name_buyers: bool = True) -> str:
    """Each of a few buyers is named, unless a table beside the sentence does that."""
    make = f"Make {figure(plan.R)} units every {days(plan.T)}"
    if 1 < len(plan.buyers) <= _BUYERS_IN_A_SENTENCE and name_buyers:
        each = "; ".join(f"{b.name} {_shipments(b.n, b.Q, plan.T)}" for b in plan.buyers)
        return f"{make}; send {each}."
    if len(plan.buyers) > 1:
        fewest, most = min(b.n for b in plan.buyers), max(b.n for b in plan.buyers)
        each = f"{most}" if fewest == most else f"from {fewest} to {most}"
        return f"{make}; send {deliveries(plan.n)} to {len(plan.buyers):,} buyers, {each} each."
    words = f"{make}; send {_shipments(plan.n, plan.Q, plan.T)}."
    for buyer in plan.buyers:
        if buyer.trucks > 1:
            words += f" A delivery takes {buyer.trucks} trucks."
        if runs_short(buyer):
            words += f" The shelf is stocked {buyer.fill_rate:.1%} of the time."
    return words


def _shipments(n: int, Q: float, T: float) -> str:
    sizes = f"{deliveries(n)} of {figure(Q)}"
    return sizes if n == 1 else f"{sizes}, one every {days(T / n)}"


def runs_short(buyer: BuyerPlan) -> bool:
    return buyer.fill_rate < 1 - PROVED


def proof(plan: PlanFields) -> str:
    """How near the best a plan is known to be. Empty where nothing is proved."""
    if plan.lower_bound is None or plan.gap is None or plan.status != "optimal":
        return ""
    where = " in the paper's formulation" if plan.formulation == "misra" else ""
    if plan.gap <= PROVED:
        return f"No plan costs less{where}: this is proved to one part in a million."
    # The bound is rounded down and the gap up, so that the words claim no more than the proof.
    step = 10.0 ** -decimals_for(plan.cost.total)
    bound = money(
        math.floor(plan.lower_bound / step) * step, plan.scenario.currency, plan.cost.total
    )
    return (
        f"No plan costs less than {bound} a year{where}, so a better one, if there is one, "
        f"saves at most {percent_or_more(plan.gap)}."
    )


def percent_or_more(share: float) -> str:
    """A positive share in percent, rounded up to two significant digits.

    >>> percent_or_more(0.000412), percent_or_more(0.25)
    ('0.042%', '25%')
    """
    step = 10.0 ** (math.floor(math.log10(share)) - 1)
    return percent(math.ceil(round(share / step, 9)) * step)


def lost_share(plan: PlanFields) -> float:
    """Units lost to decay for each unit sold.

    Sales are what is made less what is lost. The scenario's demand would not do, because some
    sales may be lost in shortages and `customize` may have changed it.
    """
    lost = plan.loss.vendor + plan.loss.buyer
    sold = plan.R / plan.T - lost
    return lost / sold if sold > 0 else math.nan


def facts(plan: PlanFields) -> list[tuple[str, str]]:
    """The rest of the plan, as labels and words."""
    at_the_buyers = "at the buyers" if len(plan.buyers) > 1 else "at the buyer"
    lines = {
        "Production": f"{days(plan.T_v1)} on, {days(plan.T_v2)} off (T = {plan.T:#.4g} years)",
        "Average stock": f"{figure(plan.stock.vendor)} units at the vendor, "
        f"{figure(plan.stock.buyer)} {at_the_buyers}",
    }
    if plan.oldest_days is not None:
        lines["Oldest unit sold"] = days(plan.oldest_days / DAYS_PER_YEAR)
        if (life := plan.scenario.shelf_life_days) is not None:
            lines["Oldest unit sold"] += f", against a shelf life of {figure(life)}"
    if lost := plan.loss.vendor + plan.loss.buyer:
        lines["Lost to decay"] = f"{figure(lost)} units a year"
        if not math.isnan(share := lost_share(plan)):
            lines["Lost to decay"] += f", or {percent(share)} of sales"
    lines |= _shortages(plan) | _other_totals(plan)
    return [*lines.items(), *((name, figure(value)) for name, value in plan.variables.items())]


def _shortages(plan: PlanFields) -> dict[str, str]:
    short = [buyer for buyer in plan.buyers if runs_short(buyer)]
    lines = {}
    if backlog := sum(buyer.backlog for buyer in short):
        lines["Backlog"] = f"customers wait for {figure(backlog)} units on average"
    if lost_sales := sum(buyer.lost_sales for buyer in short):
        lines["Lost sales"] = f"{figure(lost_sales)} units a year"
    return lines


def _other_totals(plan: PlanFields) -> dict[str, str]:
    currency, permits = plan.scenario.currency, plan.permits
    lines = {}
    if "permits" in plan.cost.components:
        lines["Permits"] = f"{figure(permits.bought)} t a year bought, {figure(permits.sold)} sold"
    if plan.policy_cost is not None:
        way = "less" if plan.policy_cost < 0 else "more"
        difference = money(abs(plan.policy_cost), currency, plan.cost.total)
        lines["Carbon policy"] = f"costs {difference} a year {way} than with no cap"
    if plan.exact_cost is not None:
        units = ", with consistent units" if plan.scenario.as_printed else ""
        lines["Cost if run exactly"] = f"{money(plan.exact_cost, currency)} a year{units}"
    if plan.emissions_as_printed is not None:
        tonnes = amount(plan.emissions_as_printed)
        lines["The paper's TE"] = f"{tonnes} t a year, by its own formula"
    return lines
