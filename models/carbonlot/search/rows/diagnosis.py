"""Why rows have no plan, for thousands of rows at once. Each reason comes with its evidence.

A limit on sizes, ages or the cycle is out of reach if the smallest plan breaks it, since each
grows with the interval and with n. That is a proof. A cap is out of reach if a second search, for
the least emissions, ends above it. That is as sure as the search, and the message says so. A row
for which neither holds gets no reason here, and is left to `solve`.
"""

from dataclasses import replace

import numpy as np

from carbonlot.arrays import Floats
from carbonlot.equations.conflicts import UnmetCap, no_plan
from carbonlot.equations.limits import CAPS, SIZES, limits_on
from carbonlot.findings import Finding
from carbonlot.formatting import told_apart
from carbonlot.scenario.keys import CARBON_CAPS, KEYS
from carbonlot.scenario.rules import is_set
from carbonlot.search.columns import changed, column
from carbonlot.search.rows.general import search_general
from carbonlot.search.rows.problems import Problems
from carbonlot.search.rows.relaxation import STEPS, TRUCKS, RelaxedRows

_UNSET = np.float64("nan")


@np.errstate(all="ignore")
def why_no_plan(problems: Problems) -> dict[int, Finding]:
    """The reason for each row, by its position. A row that may have a plan after all has none."""
    reasons = _limits_out_of_reach(RelaxedRows(problems, 0.0, {}))
    p = problems.p
    # A cap that permits can meet is never the cause.
    strict_cap = np.where(is_set(column(p.permit_buy_price)), np.nan, column(p.carbon_cap))
    p = changed(p, carbon_cap=strict_cap, permit_buy_price=_UNSET, permit_sell_price=_UNSET)
    unexplained = np.ones(problems.size, dtype=bool)
    unexplained[list(reasons)] = False

    # Each cap is lifted in turn, until the remaining ones leave a plan.
    for cap in limits_on(*CAPS):
        levels = np.broadcast_to(column(cap.level(p)), problems.size)
        p = changed(p, **{cap.key: _UNSET})
        if not len(rows := np.flatnonzero(unexplained & is_set(levels))):
            continue
        lifted = replace(problems, p=p).take(rows)
        rates = lifted.rates._replace(money=lifted.rates.emitted(cap.quantity))
        _, least = search_general(replace(lifted, rates=rates), 0.0, {})
        unexplained[rows] = np.isinf(least)
        at = np.flatnonzero(np.isfinite(least) & (least > levels[rows]))
        found = _cap_out_of_reach(cap.key, lifted.take(at), least[at], levels[rows[at]])
        reasons.update(zip(rows[at].tolist(), found, strict=True))
    return reasons


def _limits_out_of_reach(problem: RelaxedRows) -> dict[int, Finding]:
    """The smallest plan is one delivery, as soon and as small as allowed, on the most trucks."""
    smallest = problem.low.copy()
    if "trucks" in problem.decisions:
        smallest[TRUCKS] = problem.high[TRUCKS]
    _, *usage = problem.evaluate(smallest)
    broken, reasons = problem.broken(smallest), {}
    # An interval may also be too long for the formulation's domain, which no level states.
    too_long = problem.high[STEPS] < problem.low[STEPS]
    decays = too_long & (problem.plans_of(smallest).T <= column(problem.p.max_cycle_years))
    for row in np.flatnonzero(decays).tolist():
        evidence = "stock decays too fast to be costed over one step"
        reasons[row] = _conflict("deterioration_rate", problem.whole[STEPS, row], evidence)
    for k, key in enumerate(problem.keys):
        for row in np.flatnonzero(broken[k] & (key not in CARBON_CAPS)).tolist():
            used, allowed = told_apart(usage[k][row], problem.limits[k, row])
            evidence = f"even the smallest plan needs {used} {KEYS[key].unit}, against {allowed}"
            reasons.setdefault(row, _conflict(key, problem.whole[STEPS, row], evidence))
    return reasons


def _conflict(key: str, on_calendar: bool, evidence: str) -> Finding:
    error = no_plan([key, "delivery_step_days"] if on_calendar else [key])
    return Finding(f"{error} ({evidence})", "infeasible", error.conflict)


def _cap_out_of_reach(cap: str, problems: Problems, least: Floats, levels: Floats) -> list[Finding]:
    p, size = problems.p, problems.size
    in_force = {
        limit.key: np.broadcast_to(is_set(column(limit.level(p))), size)
        for limit in limits_on(*CAPS, *SIZES, "oldest", "days")
    }
    has_floor = is_set(column(p.backorder_cost)) & (column(p.min_fill_rate) > 0)
    in_force["min_fill_rate"] = np.broadcast_to(has_floor, size)
    cuts, reasons = np.broadcast_to(column(p.carbon_cut), size), []
    for row, figures in enumerate(zip(least.tolist(), levels.tolist(), cuts.tolist(), strict=True)):
        others = [key for key, applies in in_force.items() if applies[row]]
        error = no_plan([cap, *others], cap=UnmetCap(cap, *figures), is_proved=False)
        reasons.append(Finding(str(error), "infeasible", error.conflict[:1]))
    return reasons
