"""What a user must be told about a plan. Each check runs on one plan or on a column of plans."""

from collections.abc import Iterator, Sequence

import numpy as np

from carbonlot.arrays import Mask
from carbonlot.equations.buyer import Choice, decay_rate
from carbonlot.equations.chain import DOMAINS, Chain, Cycle, run_cycle
from carbonlot.equations.limits import TIGHT
from carbonlot.equations.number import SHORTEST_CYCLE, Number
from carbonlot.equations.vendor import Batch
from carbonlot.findings import Finding, option
from carbonlot.formatting import listed, told_apart

OVERRUN = 1e-4  # an approximate plan may pass a limit by this share without a warning
_EMITS = {
    "carbon_cap": "emits",
    "vendor_carbon_cap": "has the vendor emit",
    "buyer_carbon_cap": "has the buyer emit",
}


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


def negative_stock(I_v: Number, I_b: Number) -> tuple[Finding, Mask]:
    """The paper's formulation leaves out the stock that is built up before the first delivery."""
    words = (
        f"the vendor's average stock comes out negative, so the cost is understated; {use_exact()}"
    )
    return Finding(words, "negative_stock"), np.asarray(I_v) < -TIGHT * np.asarray(I_b)


def run_exactly(chain: Chain, T: Number, choices: Sequence[Choice]) -> tuple[Cycle, Mask]:
    """What really happens under a plan, and whether production can keep up with it at all."""
    with np.errstate(all="ignore"):
        cycle = run_cycle(chain._replace(formulation="exact"), T, choices)
    assert isinstance(cycle.batch, Batch)
    return cycle, keeps_up(cycle.batch)


def keeps_up(batch: Batch) -> Mask:
    """Whether production is fast enough for the deliveries and their decay."""
    return np.asarray(batch.rate_needed) <= np.asarray(batch.p.P) * (1 + TIGHT)


def cannot_run() -> Finding:
    words = "this plan cannot be run: with its decay, production cannot keep up with deliveries"
    return Finding(f"{words}; {use_exact()}", "cannot_run")


def differs_when_run(how: str) -> Finding:
    return Finding(f"run exactly, this plan {how}; {use_exact()}", "differs_when_run")


def least_under_cap(cap: str, least: float, level: float, others: Sequence[str]) -> str:
    """The sentence for a cap that no plan meets. `others` are the limits that share the blame."""
    within = f" within {listed(others)}" if others else ""
    reached, allowed = told_apart(least, level)
    return f"no plan{within} {_EMITS[cap]} under {reached} t a year; the cap is {allowed}."


def misstates(stated: Number, real: Number) -> Mask:
    """Whether an approximate cost is more than 1% out."""
    return np.abs(np.asarray(real - stated)) > 0.01 * np.abs(np.asarray(stated))


def overruns(used: Number, allowed: Number) -> Mask:
    """Whether a plan, run exactly, goes past a cap or a limit by enough to mention."""
    return np.asarray(used) > np.asarray(allowed) * (1 + OVERRUN)
