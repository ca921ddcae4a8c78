"""Who decides: the paper's Table 3."""

import numpy as np
import pandas as pd

from carbonlot.model.policies import without_caps
from carbonlot.model.program import formulation_of, parameters_of, set_plan
from carbonlot.plan import Plan
from carbonlot.scenario import Scenario
from carbonlot.solvers.problem import Customize, Problem
from carbonlot.solvers.reading import Reader
from carbonlot.solvers.routes import Route
from carbonlot.solvers.search import Search
from carbonlot.solvers.solve import best_plan, reach
from carbonlot.solvers.tape import Tape
from carbonlot.studies import rows
from carbonlot.studies.given import violations

# The scan settles the joint cost, which is flat in T. The buyer's share is not, so it is less sure.
_BUYER_CONTENDER = 1e-3


def compare(
    scenario: Scenario,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> pd.DataFrame:
    """The integrated, buyer-led and carbon-blind plans, one to a row.

    `PoCR_percent` and `PoER_percent` are the cost and emissions that the integrated plan saves
    against the row's. `breaks` marks a plan that breaks a cap. The buyer-led row has the range of
    yearly payments from vendor to buyer that leaves both better off under the integrated plan.
    """
    search = Search(Problem(scenario, customize), Route(method, solver))
    joint = best_plan(search)
    led = _buyer_led(search)
    blind, breaks = carbon_blind(search)

    buyers_loss = joint.cost.buyer - led.cost.buyer
    payments = {
        "side_payment_min": max(buyers_loss, 0.0),
        "side_payment_max": max(buyers_loss + led.cost.total - joint.cost.total, 0.0),
    }
    plans: dict[str, tuple[Plan, rows.Cells]] = {
        "integrated": (joint, {}),
        "buyer_led": (led, payments),
        "carbon_blind": (blind, {"breaks": breaks}),
    }
    return rows.table(
        (
            {"decision": decision} | rows.plan_cells(plan) | savings(joint, plan) | more
            for decision, (plan, more) in plans.items()
        ),
        [
            *("decision", *rows.plan_columns(scenario), *savings_columns(scenario)),
            *(*payments, "breaks", "warnings"),
        ],
    )


def savings_columns(scenario: Scenario) -> list[str]:
    return ["PoCR_percent", "PoER_percent", *["PoER_as_printed_percent"] * scenario.as_printed]


def savings(joint: Plan, other: Plan) -> rows.Cells:
    """What `joint` saves, as a share of `other`'s figure."""

    def percent(ours: float | None, theirs: float | None) -> float | None:
        if ours is None or not theirs:
            return None
        share = (theirs - ours) / abs(theirs)
        return 100 * share if abs(share) > 1e-9 else 0.0  # below that, it is the solver's noise

    return {
        "PoCR_percent": percent(joint.cost.total, other.cost.total),
        "PoER_percent": percent(joint.emissions.total, other.emissions.total),
        "PoER_as_printed_percent": percent(joint.emissions_as_printed, other.emissions_as_printed),
    }


def carbon_blind(search: Search) -> tuple[Plan, str]:
    """The optimum with no tax and no caps, costed with both, and the caps that it breaks."""
    m, tax = search.m, search.m.tx.value
    m.tx.value = 0.0
    try:
        with without_caps(m):
            point = reach(Search(search.problem, search.route), contenders_only=True)
    finally:
        m.tx.value = tax
    set_plan(m, point.n, m.T.value)
    return Reader(m).plan("optimal"), ", ".join(violations(search.problem))


def _buyer_led(search: Search) -> Plan:
    """Of the jointly best plans for each n, the one that costs the buyer least."""
    m, scan = search.m, search.scan
    with np.errstate(all="ignore"):
        cycle = formulation_of(m)(parameters_of(m), scan.n, scan.T)
    times = [(m.n, scan.n), (m.T, scan.T), (m.T_v1, cycle.T_v1), (m.T_v2, cycle.T_v2)]
    buyer_cost = Tape([m.TC_b])
    estimates = buyer_cost.evaluate(times)[0] + np.zeros_like(scan.T)
    found = [
        (float(buyer_cost.evaluate()[0]), point.value, point.n, point)
        for i in np.flatnonzero(search.contenders(estimates, _BUYER_CONTENDER))
        if (point := search.at(int(i)))
    ]
    min(found)[-1].load()
    return Reader(m).plan("optimal")
