"""The report's first page, for a manager: everyday words, round figures and no keys."""

import datetime
from dataclasses import replace
from functools import partial

import pandas as pd

from carbonlot.document import Block, Caution, Column, Figure, Headlines, Section, Table
from carbonlot.formatting import days, figure, first_few, listed, percent, round_money, sentence
from carbonlot.plan import Evaluation, Plan, limits
from carbonlot.plan.breakdown import delivery_columns
from carbonlot.plan.description import against_the_best, answer
from carbonlot.results.timelines import day_and_month, first_days
from carbonlot.scenario.keys import CARBON_CAPS

_BUYERS_SHOWN = 6


def decision_section(plan: Plan, warned: bool) -> Section:
    """`warned` says whether the analysis has a warning."""
    buyers = plan.buyers
    if len(buyers) > _BUYERS_SHOWN:
        buyers = sorted(buyers, key=lambda buyer: -buyer.n * buyer.Q)
    added = [f"{name.replace('_', ' ')} to {figure(x)}" for name, x in plan.variables.items()]
    decision = answer(plan)
    if added:
        decision = replace(decision, words=f"{decision.words} Also set {first_few(added, 3)}.")
    blocks: list[Block] = [
        decision,
        Table(delivery_columns(buyers), most=_BUYERS_SHOWN, rest="these buyers take most"),
        Headlines(_headlines(plan)),
        _limits(plan),
    ]
    if cautions := _cautions(plan, warned):
        blocks.append(Caution(" ".join(cautions)))
    return Section("The decision", blocks, "summary")


def todays_section(today: Evaluation, best: Plan) -> Section:
    money = partial(_about, plan=best)
    verdict = against_the_best(today, today.violated, best, money, "Today's plan")
    before, after = _in_brief(today), _in_brief(best)
    labels = [label for label in after if label in before]
    columns = [
        Column("", labels),
        Column("Today's plan", [before[label] for label in labels]),
        Column("The best plan", [after[label] for label in labels]),
    ]
    return Section("Against today's plan", [verdict, Table(columns)], "today")


def calendar_section(plan: Plan, events: pd.DataFrame | None, start: datetime.date) -> Section:
    """`events` is the plan's schedule, if it has one."""
    blocks: list[Block] = ["This plan could not be put on a calendar; the analysis says why."]
    if events is not None:
        words = (
            f"The first delivery is on {day_and_month(start)} {start.year}; "
            "a batch is dated by its start."
        )
        if events["packs"].notna().any():
            words += (
                f" Rounded to whole packs, as here, it {_comes_to(events.attrs['cost'], plan)}."
            )
        if events.attrs["violated"]:
            words += f" It breaks {limits.in_everyday_words(events.attrs['violated'], plan)}."
        blocks = [first_days(events, len(plan.buyers) > 1), words]
    return Section("The first days", blocks, "calendar")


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
    return {
        "A batch": f"{figure(plan.R)} units every {days(plan.T)}",
        "Deliveries from a batch": f"{plan.n:,}",
    } | {fact.label: fact.in_words for fact in _headlines(plan)}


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
    words = []
    if parts:
        words.append(sentence(("taken one at a time, " if parts[1:] else "") + listed(parts)))
    if uncosted:
        words.append(f"The plan is right up against {first_few([u.words for u in uncosted])}.")
    return " ".join(words)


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
