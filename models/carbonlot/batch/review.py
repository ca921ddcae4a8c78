"""The warnings of many plans at once, each row's as the bits of one integer."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from carbonlot.model import cautions
from carbonlot.model.formulations import Cycle
from carbonlot.model.ledger import Activities, Books
from carbonlot.model.limits import limit_usage
from carbonlot.scenario.rules import WARNINGS

_ON_A_PLAN = (*cautions.AT_AN_EDGE, cautions.NEGATIVE_STOCK)
_WHEN_RUN = "run exactly, this plan {}; " + cautions.USE_EXACT
_MESSAGES = (
    *(rule.message for rule in (*WARNINGS, *_ON_A_PLAN)),
    cautions.CANNOT_RUN,
    _WHEN_RUN.format("costs over 1% more or less than the approximation says"),
    _WHEN_RUN.format("breaks truck_capacity_kg or buyer_storage_units"),
)


def when_run(cycle: Cycle) -> tuple[Any, Any, Any]:
    """An approximate plan's real delivery, cost and emissions; NaN where it cannot be run."""
    p = cautions.with_consistent_units(cycle.p)
    run, real = cautions.run_exactly(p, cycle.n, cycle.T)
    gaps = np.where(cautions.can_be_run(p, cycle.n, cycle.T), 0, np.nan)
    return run.Q + gaps, real.cost + gaps, real.emissions + gaps


def warning_bits(cycle: Cycle, real_Q: Any, real_cost: Any) -> np.ndarray:
    bits = np.zeros(len(cycle.T), dtype=np.int64)
    for place, applies in enumerate(_findings(cycle, real_Q, real_cost)):
        if applies is not False and applies.any():
            bits |= applies * (1 << place)
    return bits


def warnings_in(bits: int) -> list[str]:
    return [message for place, message in enumerate(_MESSAGES) if bits >> place & 1]


def _findings(cycle: Cycle, real_Q: Any, real_cost: Any) -> Iterator[Any]:
    """Whether each of `_MESSAGES` applies, in their order."""
    p = cautions.with_consistent_units(cycle.p)
    yield from (rule.applies(p) for rule in WARNINGS)
    yield from (rule.applies(cycle) for rule in _ON_A_PLAN)
    if cycle.APPROXIMATE:
        yield np.isnan(real_cost)
        yield cautions.misstates(Books(p, Activities.of(cycle)).cost, real_cost)
        usage = limit_usage(p, cycle.T, real_Q).items()
        yield np.any([cautions.overruns(use, getattr(p, key)) for key, use in usage], 0)
