"""Why rows have no plan. A second search, for the least emissions, also tests that verdict."""

import math
from dataclasses import replace

import numpy as np

from carbonlot.equations.cautions import least_under_cap
from carbonlot.equations.ledger import Amounts
from carbonlot.findings import Finding
from carbonlot.formatting import listed
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.scenario.rules import is_set
from carbonlot.search.columns import Floats, changed, column, pick
from carbonlot.search.rows.general import search_general
from carbonlot.search.rows.problems import Problems
from carbonlot.search.rows.relaxation import RelaxedRows

_UNSET = np.float64("nan")
_OTHER_LIMITS = (
    *(*CARBON_CAPS, "truck_capacity_kg", "buyer_storage_units"),
    *("shelf_life_days", "delivery_step_days", "min_fill_rate"),
)


@np.errstate(all="ignore")
def why_no_plan(problems: Problems) -> dict[int, Finding]:
    """The reason for each row, by its position. A row that may have a plan after all has none."""
    reasons = _operating_conflicts(problems)
    p = problems.p
    # A cap that permits can meet is never to blame.
    strict_cap = np.where(is_set(column(p.permit_buy_price)), np.nan, column(p.carbon_cap))
    p = changed(p, carbon_cap=strict_cap, permit_buy_price=_UNSET, permit_sell_price=_UNSET)
    unexplained = np.ones(problems.size, dtype=bool)
    unexplained[list(reasons)] = False

    # Each cap is lifted in turn, until the remaining ones leave a plan.
    for cap in CARBON_CAPS:
        levels, p = getattr(p, cap), changed(p, **{cap: _UNSET})
        if not len(rows := np.flatnonzero(unexplained & is_set(levels))):
            continue
        lifted = replace(problems, p=p).take(rows)
        _, least = search_general(replace(lifted, money=_measured_by(cap, lifted)), 0.0, {})
        unexplained[rows] = np.isinf(least)
        allowed = np.broadcast_to(pick(levels, rows), len(rows))
        at = np.flatnonzero(np.isfinite(least) & (least > allowed))
        found = _cap_conflicts(cap, lifted.take(at), least[at], allowed[at])
        reasons.update(zip(rows[at].tolist(), found, strict=True))
    return reasons


def _operating_conflicts(problems: Problems) -> dict[int, Finding]:
    """The smallest plan uses the least of every limit but the caps, so it alone need be tried."""
    problem = RelaxedRows(problems, 0.0, {})
    smallest = problem.low.copy()
    if "trucks" in problem.decisions:
        smallest[-1] = problem.high[-1]
    broken = dict(zip(problem.keys, problem.broken(smallest), strict=True))
    # A cycle may also be too long for the decay, at the vendor or at the buyer.
    too_long = problem.high[0] < problem.low[0]
    step_fits = problem.step_years * problem.low[0] <= column(problems.p.max_cycle_years)
    broken["max_cycle_years"] = too_long & ~step_fits
    broken["deterioration_rate"] = too_long & step_fits
    keys = [key for key in broken if key not in CARBON_CAPS]

    reasons = {}
    for row in np.flatnonzero(np.any([broken[key] for key in keys], axis=0)).tolist():
        conflict = [next(key for key in keys if broken[key][row])]
        if problem.whole[0, row]:
            conflict.append("delivery_step_days")
            words = f"no plan meets {listed(conflict)} together; ease or remove one of them"
        else:
            words = f"no plan meets {conflict[0]}; ease or remove that"
        reasons[row] = Finding(words, "infeasible", tuple(conflict))
    return reasons


def _measured_by(cap: str, problems: Problems) -> Amounts:
    """The tonnes that a cap counts, for one unit of each activity."""
    if cap == "carbon_cap":
        return problems.tonnes
    buyer = problems.buyer_tonnes()
    if cap == "buyer_carbon_cap":
        return buyer
    return {name: rate - buyer.get(name, 0.0) for name, rate in problems.tonnes.items()}


def _cap_conflicts(cap: str, problems: Problems, least: Floats, allowed: Floats) -> list[Finding]:
    def each(key: str) -> list[float]:
        return list(np.broadcast_to(getattr(problems.p, key), problems.size).tolist())

    p = problems.p
    has_floor = is_set(column(p.backorder_cost)) & (column(p.min_fill_rate) > 0)
    problems = replace(problems, p=changed(p, min_fill_rate=np.where(has_floor, 1.0, np.nan)))
    limits = zip(*map(each, _OTHER_LIMITS), strict=True)
    reasons = []
    for tonnes, level, cut, values in zip(
        least.tolist(), allowed.tolist(), each("carbon_cut"), limits, strict=True
    ):
        others = [key for key, x in zip(_OTHER_LIMITS, values, strict=True) if not math.isnan(x)]
        if cap == "carbon_cap" and not math.isnan(cut):
            key, fix = "carbon_cut", "Lower carbon_cut"
        else:
            key, fix = cap, f"Raise {cap}"
        if cap == "carbon_cap":
            fix += ", or allow offsets with permit_buy_price"
        words = f"{least_under_cap(cap, tonnes, level, others)} {fix}"
        reasons.append(Finding(words, "infeasible", (key,)))
    return reasons
