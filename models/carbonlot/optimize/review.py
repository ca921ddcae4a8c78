"""What a user must be told about a plan: its edges, its age, and how it fares when really run."""

from dataclasses import replace

import pyomo.environ as pyo
from pyomo.core.base import BlockData

from carbonlot.arrays import Mask
from carbonlot.equations import cautions
from carbonlot.equations.buyer import oldest_days
from carbonlot.equations.chain import Chain, Cycle, run_cycle
from carbonlot.equations.ledger import printed_emissions
from carbonlot.equations.number import to_float
from carbonlot.equations.vendor import Batch
from carbonlot.findings import Finding, either
from carbonlot.formatting import listed, told_apart
from carbonlot.optimize.costing import LINKS_NOT_FOLLOWED, as_run, at_consistent_units
from carbonlot.optimize.reading import Reader
from carbonlot.plan import Plan

_MOST_IMBALANCES = 5  # one change may unbalance a thousand buyers alike


def reviewed(reader: Reader, status: str) -> Plan:
    """The plan that the model holds. An "optimal" one is told of any edge that it sits on."""
    plan, chain = reader.plan(status), reader.inputs()
    choices = reader.problem.parts.present_choices()
    run, can_be_run = cautions.run_exactly(chain, plan.T, choices)
    assert isinstance(run.batch, Batch)
    if can_be_run:
        # The model's own lead time comes first, because the user may have changed its link.
        lead = reader.problem.parts.times.get("lead")
        waited = run.batch.lead if lead is None else lead.value
        ages = (oldest_days(waited, plan.T, delivery) for delivery in run.deliveries)
        plan = replace(plan, oldest_days=max(map(to_float, ages)))
    if chain.printed:
        plan = _with_consistent_units(reader, plan)

    if reader.problem.is_customized:
        plan.warnings.extend(_imbalances(plan, chain, reader.problem.parts.blocks))

    cycle = run
    if chain.formulation == "misra":
        cycle = run_cycle(chain, plan.T, choices)
        plan = _run_exactly(reader, plan, run, can_be_run)
    if status == "optimal":
        edges = cautions.edges(chain, plan.T, choices, cycle)
        plan.warnings.extend(finding for finding, applies in edges if applies)
    return plan


def _imbalances(plan: Plan, chain: Chain, blocks: list[BlockData]) -> list[Finding]:
    """What comes in during a cycle must go out, whatever formulas the user has written."""
    sent = [buyer.n * buyer.Q for buyer in plan.buyers]
    gone = sum(sent) + plan.loss.vendor * plan.T
    flows = [("the vendor makes {1} units, and ships or loses {2}", "", plan.R, gone)]
    for buyer, units, p, block in zip(plan.buyers, sent, chain.buyers, blocks, strict=True):
        gone = (to_float(p.D) - buyer.lost_sales + pyo.value(block.L_b)) * plan.T
        where = f" to {buyer.name}" if len(blocks) > 1 else ""
        flows.append(("{1} units are delivered{0}, and {2} sold or lost", where, units, gone))
    odd = [
        words.format(where, *told_apart(came, went))
        for words, where, came, went in flows
        if abs(came - went) > cautions.OVERRUN * abs(came)
    ]
    advice = "customize changed one formula and not those that go with it"
    return [
        Finding(f"goods do not balance: in a cycle, {words}; {advice}", "unbalanced")
        for words in odd[:_MOST_IMBALANCES]
    ]


def _with_consistent_units(reader: Reader, plan: Plan) -> Plan:
    cost = reader.cost(at_consistent_units(reader.problem))
    switch_off = either("as_printed=False", "--set as_printed=false")
    words = (
        "as_printed is on: the rates are the paper's, whose Eq. 12 charges the load's fuel 1,000 "
        f"times over. With consistent units ({switch_off}) this plan {plan.measure.says(cost)}."
    )
    plan.notes.append(Finding(words, "as_printed"))
    if len(plan.buyers) > 1:  # the paper's formula for its total has one buyer
        return replace(plan, unit_consistent_cost=cost)
    printed = sum(printed_emissions(plan.emissions.components, plan.n, plan.T).values())
    return replace(plan, unit_consistent_cost=cost, emissions_as_printed=printed)


def _run_exactly(reader: Reader, plan: Plan, run: Cycle, can_be_run: Mask) -> Plan:
    """Give a plan of the paper's its exact cost, and warn of how it differs when it is run."""
    problem, batch = reader.problem, run.batch
    stated = plan.cost.total if plan.unit_consistent_cost is None else plan.unit_consistent_cost
    exact, broken = stated, {}
    if can_be_run and problem.redefined:
        words = f"there is no exact_cost: customize redefines {listed(problem.redefined)}."
        plan.notes.append(Finding(words, "no_exact_cost"))
    elif can_be_run:
        plant = {"T_v1": batch.T_v1, "T_v2": batch.T_v2, "I_v": batch.I_v, "L_v": batch.L_v}
        changes = as_run(reader, plant, [delivery._asdict() for delivery in run.deliveries])
        exact = reader.cost(changes)
        plan = replace(plan, exact_cost=exact)
        if not problem.keeps_links:
            words = "exact_cost follows the physical stock, and not the links that customize wrote."
            plan.notes.append(Finding(words, LINKS_NOT_FOLLOWED.code))
        # A user's equation may be part of the approximation, so only inequalities are judged.
        inequalities = {row.name for row in problem.rows if row.lower is None or row.upper is None}
        broken = {
            name: name in inequalities for name in reader.violations(changes, cautions.OVERRUN)
        }

    units = "" if plan.unit_consistent_cost is None else " with consistent units"
    way = "more" if plan.measure.sign * (exact - stated) > 0 else "less"
    how_far = f"{plan.measure.says(exact)}{units}, {abs(exact / (stated or 1) - 1):.1%} {way}"
    stocks = plan.stock.vendor, plan.stock.buyer
    found = cautions.when_run(stocks, can_be_run, (stated, exact), broken, how_far)
    plan.warnings.extend(finding for finding, applies in found if applies)
    return plan
