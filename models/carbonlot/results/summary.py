"""The report's first page, for a manager: everyday words, round figures and no keys."""

import datetime
import math
from dataclasses import replace
from functools import partial

import pandas as pd

from carbonlot.document import Block, Caution, Column, Figure, Headlines, Section, Table, filled
from carbonlot.errors import CarbonlotError
from carbonlot.formatting import days, figure, first_few, listed, percent, round_money
from carbonlot.plan import Evaluation, Plan, limits
from carbonlot.plan.breakdown import delivery_columns
from carbonlot.plan.description import against_the_best, answer, deliveries
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.solvers import SolveOptions
from carbonlot.studies.given import Given
from carbonlot.studies.schedule import schedule

_BUYERS_SHOWN, _DATES_SHOWN = 6, 8  # so that it all fits on one sheet


def decision_section(plan: Plan, warned: bool) -> Section:
    """`warned` says whether the analysis has a warning."""
    buyers = plan.buyers
    if len(buyers) > _BUYERS_SHOWN:
        buyers = sorted(buyers, key=lambda buyer: -buyer.n * buyer.Q)
    added = [f"{name.replace('_', ' ')} to {figure(x)}" for name, x in plan.variables.items()]
    decision = answer(plan)
    if added:
        decision = replace(decision, words=f"{decision.words} Also set {first_few(added, 3)}.")
    table = Table(delivery_columns(buyers), most=_BUYERS_SHOWN, rest="these buyers take most")
    blocks: list[Block] = [decision, table, Headlines(_headlines(plan)), _limits(plan)]
    if cautions := _cautions(plan, warned):
        blocks.append(Caution(" ".join(cautions)))
    return Section("The decision", blocks, "summary")


def todays_section(today: Evaluation, best: Plan) -> Section:
    money = partial(_about, plan=best)
    verdict = against_the_best(today, today.violated, best, money, "Today's plan")
    both = pd.DataFrame({"Today's plan": _in_brief(today), "The best plan": _in_brief(best)})
    columns = [Column("", both.index), *(Column(name, both[name]) for name in both.columns)]
    return Section("Against today's plan", [verdict, Table(columns)], "today")


def calendar_section(
    plan: Plan, start: datetime.date, options: SolveOptions
) -> tuple[Section, list[str]]:
    """The plan's first days, with the schedule's warnings or the reason that there is none."""
    span = math.ceil(_DATES_SHOWN * max(1, min(buyer.interval_days for buyer in plan.buyers)))
    n, T, fill_rates = Given.like(plan)
    try:
        events = schedule(plan.scenario, start, span, n=n, T=T, fill_rate=fill_rates, **options)
    except CarbonlotError as error:
        words = "This plan could not be put on a calendar; the analysis says why."
        return Section("The first days", [words], "calendar"), [str(error)]
    words = f"The first delivery is on {_day(start)} {start.year}; a batch is dated by its start."
    if events["packs"].notna().any():
        words += f" Rounded to whole packs, as here, it {_comes_to(events.attrs['cost'], plan)}."
    if events.attrs["violated"]:
        words += f" It breaks {limits.in_everyday_words(events.attrs['violated'], plan)}."
    table = _first_days(events, name_buyers=len(plan.buyers) > 1)
    return Section("The first days", [table, words], "calendar"), events.attrs["warnings"]


def _first_days(events: pd.DataFrame, name_buyers: bool) -> Table:
    """The start of a schedule, a day to a row."""
    dates = sorted(set(events["date"]))[:_DATES_SHOWN]
    runs = [events[(events["date"] == date) & (events["event"] == "production")] for date in dates]
    drops = [events[(events["date"] == date) & (events["event"] == "delivery")] for date in dates]
    to = [first_few(list(own["buyer"].unique()), 2) if name_buyers else "" for own in drops]
    expiry = [min(own["best_before"].dropna(), default=None) for own in drops]
    columns = [
        Column("Date", [f"{date:%A} {_day(date)}" for date in dates]),
        Column("Production", [_in_all(own, "Make", "batches") for own in runs]),
        Column("Deliveries", [_in_all(own, "Send", "deliveries") for own in drops]),
        Column("To", to),
        Column("Best before", expiry, show=_day),
    ]
    return Table(filled(columns))


def _in_all(events: pd.DataFrame, verb: str, several: str) -> str:
    lots = f" in {len(events):,} {several}" if len(events) > 1 else ""
    return f"{verb} {figure(events['units'].sum())} units{lots}" if len(events) else ""


def _day(date: datetime.date) -> str:
    return f"{date.day} {date:%B}"


def _comes_to(cost: float, plan: Plan) -> str:
    return f"would {plan.measure.verb} {_about(plan.measure.sign * cost, plan)} a year"


def _about(money: float, plan: Plan) -> str:
    return f"about {round_money(money, plan.scenario.currency)}"


def _headlines(plan: Plan) -> list[Figure]:
    name, sign = plan.measure
    money = round_money(sign * plan.cost.total, plan.scenario.currency)
    found = [Figure(name, unit="a year", text=money)]
    if plan.emits:
        tonnes = figure(plan.emissions.total, 3)
        found.append(Figure("Emissions", unit="tonnes of carbon dioxide a year", text=tonnes))
    if plan.lost_share > 0:
        found.append(Figure("Lost to decay", unit="of sales", text=percent(plan.lost_share)))
    if plan.oldest_days is not None:
        life = plan.scenario.shelf_life_days
        unit = "days old" if life is None else f"days old, of {figure(life)} allowed"
        found.append(Figure("Oldest unit sold", unit=unit, text=figure(plan.oldest_days, 3)))
    return found


def _in_brief(plan: Plan) -> dict[str, str]:
    batch = f"{figure(plan.R)} units every {days(plan.T)}, in {deliveries(plan.n)}"
    return {"A batch": batch} | {fact.label: fact.in_words for fact in _headlines(plan)}


def _limits(plan: Plan) -> str:
    """What each limit costs in all, the dearest first."""
    found = [effect for effect in limits.effects(plan) if effect.matters]
    costs = {effect.limit.words: effect.cost for effect in found if effect.cost}
    uncosted = [effect.limit for effect in found if not effect.cost]
    if plan.policy_cost and not any(e.cost for e in found if e.limit.key in CARBON_CAPS):
        costs["capping emissions"] = plan.policy_cost
        uncosted = [limit for limit in uncosted if limit.key not in CARBON_CAPS]
    parts = [
        f"{name} {'costs' if cost > 0 else 'earns'} {_about(abs(cost), plan)} a year"
        for name, cost in sorted(costs.items(), key=lambda pair: -pair[1])
    ]
    words = f"Taken one at a time, {listed(parts)}." if parts else ""
    if uncosted:
        words += f" The plan is right up against {first_few([u.words for u in uncosted])}."
    return words.strip()


def _cautions(plan: Plan, warned: bool) -> list[str]:
    """The warnings themselves name keys and options, so they wait for the analysis."""
    cautions = []
    if plan.scenario.as_printed:
        cautions.append("Costs are at the rates printed in the paper, which overstate fuel.")
    if plan.formulation == "misra":
        outcome = "As it stands, production could not keep up with it."
        if plan.exact_cost is not None:
            outcome = f"Run as stated, it {_comes_to(plan.exact_cost, plan)}."
        cautions.append(f"The plan comes from the paper's approximate formulas. {outcome}")
    if warned:
        cautions.append("Before you act on this plan, read the warnings in the analysis.")
    return cautions
