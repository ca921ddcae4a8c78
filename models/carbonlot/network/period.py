"""Which items would gain from a longer period between runs, by the cyclic model."""

import numpy as np

from carbonlot.equations.buyer import Choice
from carbonlot.equations.chain import Chain, account
from carbonlot.equations.number import Inputs, to_float
from carbonlot.findings import Finding
from carbonlot.formatting import DAYS_PER_YEAR, estimate, first_few, in_currency
from carbonlot.network.calendar import PERIODS
from carbonlot.network.legs import Legs
from carbonlot.network.plan import NetworkEvaluation

_WORTH_TELLING = 1e-3  # the share of the whole cost that the longer period must save


def longer_period(legs: Legs, plan: NetworkEvaluation, total: float) -> list[Finding]:
    """A note on the items that are made once a period, and would cost less if made less often."""
    data = legs.data
    once = [j for j, days in enumerate(plan.calendar.runs.values()) if len(days) == 1]
    savings = {
        weeks: {j: _saving(legs, plan, j, weeks) for j in once}
        for weeks in PERIODS
        if weeks > data.weeks
    }
    weeks, saving, gainers = data.weeks, 0.0, list[str]()
    for longer in savings:  # a period of 4 weeks allows a run every 2 as well
        gains = {j: max(0, *(savings[w][j] for w in savings if w <= longer)) for j in once}
        if sum(gains.values()) > saving + _WORTH_TELLING * abs(total):
            weeks, saving = longer, sum(gains.values())
            gainers = [list(data.items)[j] for j in once if gains[j]]
    if not gainers:
        return []
    words = (
        f"by the cyclic model, {first_few(gainers)} would save about "
        f"{in_currency(estimate(saving), data.currency)} a year if made less often, before "
        f"uncertainty and the line's other work; try weeks = {weeks}"
    )
    return [Finding(words, "longer_period", ("weeks",))]


def _saving(legs: Legs, plan: NetworkEvaluation, j: int, weeks: int) -> float:
    """With the same deliveries a week. It is 0 if the run outlasts the item's life, or a day."""
    data, item = legs.data, list(legs.data.items.values())[j]
    pairs = [at for at in np.flatnonzero(legs.item == j) if plan.pairs[at].demand]
    demand = sum(plan.pairs[at].demand for at in pairs)
    line, hours = data.lines[item.line], 7 * weeks * demand / DAYS_PER_YEAR * item.hours_a_unit
    life_needed = 7 * weeks + (legs.transit + legs.min_life)[pairs].max(initial=0)
    too_long = item.setup_hours + hours > line.max_use * max(line.hours)
    if not pairs or too_long or life_needed > legs.life[pairs[0]]:
        return 0.0
    buyers = [Inputs(**vars(data.pairs[at].p) | {"D": plan.pairs[at].demand}) for at in pairs]
    chain = Chain("exact", Inputs(**vars(item.p) | {"D": demand}), buyers, {})
    a_week = [len(plan.calendar.deliveries[data.pairs[at].buyer]) for at in pairs]

    def cost(weeks: int) -> float:
        choices: list[Choice] = [{"n": float(weeks * n)} for n in a_week]
        return to_float(account(chain, 7 * weeks / DAYS_PER_YEAR, choices).cost)

    return cost(data.weeks) - cost(weeks)
