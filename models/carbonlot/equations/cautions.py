"""What a user must be told about a plan. Each check runs on one plan or on a column of plans."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from carbonlot.arrays import Mask
from carbonlot.equations.buyer import Choice, decay_rate
from carbonlot.equations.chain import DOMAINS, Chain, Cycle, run_cycle
from carbonlot.equations.limits import TIGHT
from carbonlot.equations.number import SHORTEST_CYCLE, Number
from carbonlot.equations.vendor import Batch
from carbonlot.findings import Finding, option

OVERRUN = 1e-4  # an approximate plan may pass a limit by this share without a warning
MISSTATED = 0.01  # and its cost may be out by this share


def use_exact() -> str:
    return f"use {option('formulation', 'exact')} for a plan that can be run as stated"


def _at(used: Number, allowed: Number) -> Mask:
    return np.abs(np.asarray(used - allowed)) <= TIGHT * np.asarray(allowed)


def edges(
    chain: Chain, T: Number, choices: Sequence[Choice], cycle: Cycle
) -> Iterator[tuple[Finding, Mask]]:
    """Each edge of the search that a best plan may sit on, and whether this one does."""
    p, domain = chain.vendor, DOMAINS[chain.formulation]
    at_most_deliveries, at_domain = np.asarray(False), _at(p.theta * T, domain)
    for buyer, choice, delivery in zip(chain.buyers, choices, cycle.deliveries, strict=True):
        at_most_deliveries = at_most_deliveries | (np.asarray(choice["n"]) == buyer.max_deliveries)
        if (theta_b := decay_rate(buyer)) is not buyer.theta:
            at_domain = at_domain | _at(theta_b * delivery.tau, domain)

    words = "the plan sits on max_deliveries; raising it may lower the cost"
    yield Finding(words, "at_max_deliveries"), at_most_deliveries
    words = "the plan sits on max_cycle_years; raising it may lower the cost"
    yield Finding(words, "at_max_cycle"), _at(T, p.max_cycle_years)
    words = (
        "the plan sits on the edge of the formulation's domain (deterioration_rate × T at most 1 "
        "for misra, 5 for exact); a longer cycle may cost less but cannot be costed"
    )
    yield Finding(words, "at_domain"), at_domain
    if isinstance(cycle.batch, Batch):
        words = (
            "the plan sits on the edge of the domain where production just keeps up with "
            "deliveries; the vendor never rests"
        )
        yield Finding(words, "never_rests"), _at(cycle.batch.rate_needed, p.P)
    words = (
        "the plan sits on the edge of the domain, at a cycle of under a second; "
        "check the caps and the costs per batch and per delivery"
    )
    yield Finding(words, "vanishing_cycle"), np.asarray(T) <= 2 * SHORTEST_CYCLE


def run_exactly(chain: Chain, T: Number, choices: Sequence[Choice]) -> tuple[Cycle, Mask]:
    """What really happens under a plan, and whether production can keep up with it at all."""
    with np.errstate(all="ignore"):
        cycle = run_cycle(chain._replace(formulation="exact"), T, choices)
    assert isinstance(cycle.batch, Batch)
    return cycle, keeps_up(cycle.batch)


def keeps_up(batch: Batch) -> Mask:
    """Whether production is fast enough for the deliveries and their decay."""
    return np.asarray(batch.rate_needed) <= np.asarray(batch.p.P) * (1 + TIGHT)


def when_run(
    stocks: tuple[Number, Number],
    can_run: Mask,
    costs: tuple[Number, Number],
    broken: Mapping[str, Mask | bool],
    how_far: str = f"costs over {MISSTATED:.0%} more or less",
) -> Iterator[tuple[Finding, Mask]]:
    """Each way in which a plan of the paper's may fail when it is run, and whether this one does.

    `stocks` are the approximation's I_v and I_b, and `costs` are its cost and the exact one, which
    `how_far` compares in words. `broken` says whether the exact run `overruns` each constraint.
    """

    def finding(words: str, code: str, *keys: str) -> Finding:
        return Finding(f"{words}; {use_exact()}", code, keys)

    # The paper's formulation leaves out the stock that is built up before the first delivery.
    I_v, I_b = map(np.asarray, stocks)
    words = "the vendor's average stock comes out negative, so the cost is understated"
    yield finding(words, "negative_stock"), I_v < -TIGHT * I_b
    words = "this plan cannot be run: with its decay, production cannot keep up with deliveries"
    yield finding(words, "cannot_run"), ~can_run

    stated, real = map(np.asarray, costs)
    misstated = np.abs(real - stated) > MISSTATED * np.abs(stated)
    words = f"run exactly, this plan {how_far} than the approximation says"
    yield finding(words, "differs_when_run"), can_run & misstated
    for name, breaks in broken.items():
        words = f"run exactly, this plan breaks {name}"
        yield finding(words, "differs_when_run", name), can_run & breaks


def overruns(used: Number, allowed: Number) -> Mask:
    """Whether a plan, run exactly, goes past a cap or a limit by enough to mention."""
    return np.asarray(used) > np.asarray(allowed) * (1 + OVERRUN)
