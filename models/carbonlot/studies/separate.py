"""Several buyers, each with a batch of its own: what sharing the production cycle is worth."""

from collections.abc import Sequence

from carbonlot.errors import CarbonlotError
from carbonlot.findings import Finding
from carbonlot.optimize.problem import Customize, Problem
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.solve import best_plan, prepare
from carbonlot.plan import Plan
from carbonlot.scenario.keys import CARBON_CAPS, CARBON_POLICIES
from carbonlot.studies.rows import StudyRow

Gain = dict[str, str | float]

_NO_POLICY = dict.fromkeys(CARBON_POLICIES)


def separate_batches(
    problem: Problem, joint: Plan, customize: Customize | None
) -> tuple[StudyRow, list[Gain]]:
    """The sum of the buyers' own best plans, and each party's gain from the joint plan instead.

    Each plan is made with no cap, as no one of them can answer for it. The caps then judge the sum.
    The line is taken to be free whenever a batch needs it.
    """
    if customize is not None:
        reason = "customize is written for the joint model, and would not fit one buyer's"
        return _left_out(reason), []
    scenario, plans = joint.scenario, []
    for buyer in scenario.buyers:
        alone = scenario.replace(**_NO_POLICY, buyers=[buyer])
        try:
            plans.append(best_plan(prepare(alone, problem.route)))
        except CarbonlotError as error:
            return _left_out(f"for {buyer.name} alone, {error}"), []

    row = _summed(problem, plans)
    costs = [("vendor", joint.cost.vendor, sum(plan.cost.vendor for plan in plans))]
    costs += [
        (b.name, b.cost, plan.cost.buyer) for b, plan in zip(joint.buyers, plans, strict=True)
    ]
    gains: list[Gain] = [
        {"party": party, "integrated": ours, "separate": theirs, "gain": theirs - ours}
        for party, ours, theirs in costs
    ]
    return row, gains


def _left_out(reason: str) -> StudyRow:
    return StudyRow({}, [Finding(f"separate batches are left out: {reason}", "no_separate")])


def _summed(problem: Problem, plans: Sequence[Plan]) -> StudyRow:
    """The joint model trades the permits and judges the caps, given these plans' emissions."""
    E_v, E_b = sum(p.emissions.vendor for p in plans), sum(p.emissions.buyer for p in plans)
    reader = Reader(problem)
    changes = reader.with_best_permits([(problem.m.E_v, E_v), (problem.m.E_b, E_b)])
    permits = reader.plan("evaluated", changes).cost.permits
    broken = [name for name in reader.violations(changes) if name in CARBON_CAPS]
    row = StudyRow(
        {
            "cost": sum(plan.cost.total for plan in plans) + permits,
            "vendor_cost": sum(plan.cost.vendor for plan in plans),
            "buyer_cost": sum(plan.cost.buyer for plan in plans),
            "emissions": E_v + E_b,
            "breaks": ", ".join(broken),
        },
        buyers=[plan.buyers[0] for plan in plans],
    )
    if (busy := sum(plan.T_v1 / plan.T for plan in plans)) > 1:
        words = f"separate batches would need {busy:.0%} of the line's time, so they cannot be run"
        row.warnings.append(Finding(words, "line_too_busy"))
    return row
