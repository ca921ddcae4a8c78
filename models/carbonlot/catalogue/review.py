"""The checks of `solve`, on many plans at once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from carbonlot.equations import cautions
from carbonlot.equations.buyer import oldest_days
from carbonlot.equations.chain import Account, Chain
from carbonlot.equations.limits import cap_usage
from carbonlot.equations.number import Inputs
from carbonlot.equations.vendor import Batch
from carbonlot.findings import Finding
from carbonlot.scenario.rules import WARNINGS
from carbonlot.search.columns import Floats, Mask, changed, column
from carbonlot.search.plans import Plans, account_of, trade

Verdicts = Iterator[tuple[Finding, Mask]]  # each finding, and the rows that it applies to


class ExactRun(NamedTuple):
    """What the paper's plans really come to. The figures are NaN for one that cannot be run."""

    cost: Floats
    emissions: Floats
    oldest_days: Floats
    verdicts: list[tuple[Finding, Mask]]


def review(formulation: str, p: Inputs, plans: Plans, stated: Account) -> Verdicts:
    for rule in WARNINGS:
        yield rule.message, rule.applies(p)
    yield from cautions.edges(Chain.of(formulation, p), plans.T, [plans.choice()], stated.cycle)


def run_exactly(p: Inputs, plans: Plans, approximate: Account) -> ExactRun:
    # The paper's printed rates are no fault of its approximation, so both sides go without them.
    p = changed(p, as_printed=0.0)
    stated, real = account_of("misra", p, plans), account_of("exact", p, plans)
    run = real.cycle
    assert isinstance(run.batch, Batch)
    can_run = cautions.keeps_up(run.batch)
    permits = trade(p, real.emissions)
    cost = np.where(can_run, column(real.cost + permits.cost), np.nan)
    misstated = cautions.misstates(stated.cost + trade(p, stated.emissions).cost, cost)

    E_v, E_b = real.vendor.emissions, real.buyers[0].emissions
    usage = cap_usage(E_v, E_b, permits.bought, permits.sold) | real.usage[0]
    cycle = approximate.cycle
    verdicts = [
        cautions.negative_stock(cycle.batch.I_v, cycle.deliveries[0].I_b),
        (cautions.cannot_run(), ~can_run),
        (_differs("costs over 1% more or less than the approximation says"), misstated),
    ]
    for key, used in usage.items():
        broken = can_run & cautions.overruns(used, getattr(p, key))
        verdicts.append((_differs(f"breaks {key}", key), broken))
    oldest = oldest_days(run.batch.lead, plans.T, run.deliveries[0])
    emissions, age = (np.where(can_run, column(x), np.nan) for x in (real.emissions, oldest))
    return ExactRun(cost, emissions, age, verdicts)


def _differs(how: str, *keys: str) -> Finding:
    finding = cautions.differs_when_run(how)
    return Finding(finding, finding.code, keys)
