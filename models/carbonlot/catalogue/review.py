"""The checks of `solve`, on many plans at once, and what is said of a catalogue as a whole."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.equations import cautions
from carbonlot.equations.buyer import oldest_days
from carbonlot.equations.item import Item, Rates
from carbonlot.equations.number import Inputs
from carbonlot.equations.vendor import Batch
from carbonlot.findings import Finding, either
from carbonlot.search.columns import changed, column
from carbonlot.search.plans import Plans, trade


class ExactRun(NamedTuple):
    """What the paper's plans really come to. The figures are NaN for one that cannot be run."""

    cost: Floats
    emissions: Floats
    oldest_days: Floats
    warnings: list[tuple[Finding, Mask]]  # each with the rows that it applies to


def run_exactly(p: Inputs, plans: Plans) -> ExactRun:
    # The paper's printed rates are no fault of its approximation, so both sides go without them.
    rates = Rates.of(changed(p, as_printed=0.0))
    stated, real = (Item(name, p, plans.T, plans.choice()) for name in ("misra", "exact"))
    assert isinstance(real.batch, Batch)
    can_run, emissions = cautions.keeps_up(real.batch), real.charged(rates.tonnes)
    permits = trade(p, emissions)
    cost = real.charged(rates.money) + permits.cost
    stated_cost = stated.charged(rates.money) + trade(p, stated.charged(rates.tonnes)).cost

    usage = real.usage(rates)
    if "carbon_cap" in usage:
        usage["carbon_cap"] = usage["carbon_cap"] - permits.bought
    broken = {key: cautions.overruns(used, getattr(p, key)) for key, used in usage.items()}
    stocks = stated.batch.I_v, stated.delivery.I_b
    warnings = list(cautions.when_run(stocks, can_run, (stated_cost, cost), broken))
    figures = cost, emissions, oldest_days(real.batch.lead, plans.T, real.delivery)
    cost, emissions, oldest = (np.where(can_run, column(x), np.nan) for x in figures)
    return ExactRun(cost, emissions, oldest, warnings)


def notes_on(p: Inputs, figures: Mapping[str, Floats]) -> list[Finding]:
    """A note if the plans could not share one line. An item needs the share R/(PT) of its time."""
    busy = float(np.nansum(figures["R"] / figures["T"] / column(p.P)))
    if round(busy, 2) <= 1:
        return []
    network = either("`plan_network`", "`carbonlot network`")
    words = (
        "each item is planned on a production line of its own; made on one line, they would keep "
        f"it {busy:,.0%} busy. To plan items that share a line, use {network}."
    )
    return [Finding(words, "one_line_too_busy", ("production_rate",))]
