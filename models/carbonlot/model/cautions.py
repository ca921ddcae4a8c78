"""What a user must be told about a plan. Each test runs on one plan or on a column of plans."""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from carbonlot.model.formulations import Cycle, Exact
from carbonlot.model.ledger import Activities, Books
from carbonlot.model.limits import TIGHT
from carbonlot.scenario.keys import SHORTEST_CYCLE


class Rule(NamedTuple):
    applies: Any
    message: str


USE_EXACT = "use --formulation exact for a plan that can be run as stated"


def _at(used: Any, allowed: Any) -> Any:
    return abs(used - allowed) <= TIGHT * allowed


def _never_rests(c: Cycle) -> Any:
    most_decay = c.most_decay_per_interval(c.p)
    return most_decay is not None and _at(c.p.theta * c.tau, most_decay)


NEGATIVE_STOCK = Rule(
    lambda c: c.stocks[0] < -TIGHT * c.stocks[1],
    f"the vendor's average stock comes out negative, so the cost is understated; {USE_EXACT}",
)
AT_MAX_DELIVERIES = Rule(
    lambda c: c.n == c.p.max_deliveries,
    "the plan sits on max_deliveries; raising it may lower the cost",
)
AT_AN_EDGE = (
    AT_MAX_DELIVERIES,
    Rule(
        lambda c: _at(c.T, c.p.max_cycle_years),
        "the plan sits on max_cycle_years; raising it may lower the cost",
    ),
    Rule(
        lambda c: _at(c.p.theta * c.T, c.DOMAIN),
        "the plan sits on the edge of the formulation's domain (deterioration_rate × T at most 1 "
        "for misra, 5 for exact); a longer cycle may cost less but cannot be costed",
    ),
    Rule(
        _never_rests,
        "the plan sits on the edge of the domain where production just keeps up with deliveries; "
        "the vendor never rests",
    ),
    Rule(
        lambda c: c.T <= 2 * SHORTEST_CYCLE,
        "the plan sits on the edge of the domain, at a cycle of under a second; "
        "check the caps and the costs per batch and per delivery",
    ),
)

CANNOT_RUN = (
    f"this plan cannot be run: with its decay, production cannot keep up with deliveries; "
    f"{USE_EXACT}"
)


def with_consistent_units(p: Any) -> Any:
    return SimpleNamespace(**vars(p) | {"as_printed": 0.0})


def can_be_run(p: Any, n: Any, T: Any) -> Any:
    return p.theta * T / n <= Exact.most_decay_per_interval(p) * (1 + TIGHT)


def run_exactly(p: Any, n: Any, T: Any) -> tuple[Cycle, Books]:
    """What really happens under the plan (n, T). Meaningful only where it `can_be_run`."""
    with np.errstate(all="ignore"):
        cycle = Exact(p, n, T)
        return cycle, Books(p, Activities.of(cycle))


def misstates(stated: Any, real: Any) -> Any:
    """Whether an approximate cost is more than 1% out."""
    return abs(real - stated) > 0.01 * abs(stated)


def overruns(used: Any, allowed: Any) -> Any:
    """Whether a plan, run exactly, goes past a cap or a limit by enough to mention."""
    return used > allowed * (1 + 1e-4)
