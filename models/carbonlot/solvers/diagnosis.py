"""Why a request is infeasible, and what is possible."""

from collections.abc import Sequence
from typing import Any

from carbonlot.errors import InfeasibleError
from carbonlot.formatting import listed, told_apart
from carbonlot.model.program import STRUCTURE
from carbonlot.scenario import KEYS
from carbonlot.solvers.nlp import Row
from carbonlot.solvers.search import Search

_CAPS = {  # what each cap measures, and how to say so
    "carbon_cap": ("emissions", "emits"),
    "vendor_carbon_cap": ("E_v", "has the vendor emit"),
    "buyer_carbon_cap": ("E_b", "has the buyer emit"),
}


def least(search: Search, objective: Any, rows: Sequence[Row]) -> float | None:
    """The least value of `objective` under `rows`, or None if they cannot be met."""
    other = search.under(rows, objective)
    if search.problem.scannable:
        found = other.scan
        return float(found.value[found.best]) if found.feasible.any() else None
    point = other.best()
    return None if point is None else point.value


def _more_deliveries_would_do(search: Search) -> bool:
    most = search.m.scenario.max_deliveries
    more = range(most + 1, KEYS["max_deliveries"].default + 1)
    if not (more and search.problem.scannable and search.counts[-1] == most):
        return False
    return Search(search.problem, search.route, search.objective, search.rows, more).is_feasible()


def explain(search: Search) -> InfeasibleError:
    """Name a smallest set of constraints in conflict, by dropping each in turn."""
    m, fewest = search.m, search
    # Caps are tried last, so that the answer speaks of them where there is a choice.
    chosen = [row.name for row in search.rows if row.name not in STRUCTURE]
    for name in sorted(chosen, key=lambda name: (name in _CAPS, name == "carbon_cap")):
        fewer = fewest.under([row for row in fewest.rows if row.name != name])
        if not fewer.is_feasible():
            fewest = fewer
    conflict = [row.name for row in fewest.rows if row.name not in STRUCTURE]
    if _more_deliveries_would_do(fewest):
        conflict.append("max_deliveries")

    cap = next((name for name in _CAPS if name in conflict and name in m.limit), None)
    if cap is None:
        what = listed(conflict) or "the bounds on the variables"
        together = " together" if len(conflict) > 1 else ""
        return InfeasibleError(
            f"no plan with at most {search.counts[-1]} deliveries, in the formulation's domain, "
            f"meets {what}{together}; ease or remove {'one of them' if together else 'that'}",
            conflict=tuple(conflict),
        )

    measured, emits = _CAPS[cap]
    # Under all the other constraints, unless those conflict too.
    for kept in (search.rows, fewest.rows):
        tonnes = least(search, m.component(measured), [row for row in kept if row.name != cap])
        if tonnes is not None:
            break
    assert tonnes is not None  # the conflict is minimal, so it is feasible without the cap
    reached, allowed = told_apart(tonnes, m.limit[cap].value)
    others = [name for name in conflict if name != cap]
    offsets_would_do = cap == "carbon_cap" and m.permits_bought.fixed
    message = (
        f"no plan{f' within {listed(others)}' if others else ''} {emits} under "
        f"{reached} t a year; the cap is {allowed}. Raise {cap}"
        + (f", or ease {listed(others)}" if others else "")
        + (", or allow offsets with permit_buy_price" if offsets_would_do else "")
    )
    return InfeasibleError(message, tonnes, tuple(conflict))
