"""Pricing a given calendar by the same model, and naming each limit that it breaks.

The runs and legs are held, so only the supplies are left to choose. If they cannot keep the line's
hours, the caps and the user's constraints, those rows are first broken as little as can be, and
the cost is the least with that much more room.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.findings import Finding
from carbonlot.formatting import counted, first_few, listed, told_apart
from carbonlot.network.calendar import WEEKDAYS, Calendar, day_names
from carbonlot.network.coefficients import Coefficients
from carbonlot.network.highs import Effort, solve_milp
from carbonlot.network.legs import Legs
from carbonlot.network.matrix import Matrix
from carbonlot.network.model import STRUCTURE
from carbonlot.network.plan import NetworkEvaluation
from carbonlot.network.program import Customize, Program, values_of

_EFFORT = Effort(nodes=10_000)  # only whole variables that a user added need any nodes


def evaluate(
    legs: Legs, calendar: Calendar, caps: Mapping[str, float], customize: Customize | None
) -> NetworkEvaluation:
    """`calendar` is checked, and has the period of `legs`."""
    runs, chosen = (values > 0 for values in values_of(calendar))
    data = legs.data
    broken = list(broken_by_days(legs, runs, chosen))
    found = NetworkEvaluation(name=data.name, currency=data.currency, calendar=calendar)
    if not any(finding.code == "unmet" for finding in broken):
        program = Program(Coefficients(legs, runs, chosen), caps, customize)
        values = np.append(runs, chosen).astype(float)
        x = _best_supplies(program, values)
        if x is None:
            broken.append(_broken("the bounds that customize set leave it no supply", "customize"))
        else:
            found = program.read(x)
            broken += _broken_rows(program, x, found)
    violated = list(dict.fromkeys(finding.keys[0] for finding in broken))
    return replace(found, violated=violated, warnings=list(broken))


def _best_supplies(program: Program, values: Floats) -> Floats | None:
    matrix, calendar = program.matrix, np.arange(len(values))
    lower, upper = matrix.lower.copy(), matrix.upper.copy()
    lower[calendar] = upper[calendar] = values
    hours = matrix.rows_of(["line_hours"])
    closed = hours[matrix.most[hours] == 0]  # a run then is named, and priced like any other
    held = replace(matrix, lower=lower, upper=upper).relaxing(calendar).widening(closed)
    held = held.widening(matrix.rows_of(["enough_runs"]))  # it follows from the line's hours
    x = solve_milp(held, _EFFORT).x
    return _with_more_room(held) if x is None else x


def _with_more_room(held: Matrix) -> Floats | None:
    limits = np.setdiff1d(np.arange(len(held.most)), held.rows_of(STRUCTURE))
    nearest = solve_milp(held.elastic(list(limits[:, None])), _EFFORT).x
    if nearest is None:
        return None
    over, under = nearest[len(held.cost) :].reshape(2, -1)
    return solve_milp(held.widening(limits, over + under), _EFFORT).x


def _broken(words: str, key: str, code: str = "broken") -> Finding:
    return Finding(words, code, (key,))


def _days(chosen: Mask, weeks: int = 1) -> str:
    return listed([day_names(weeks)[day] for day in np.flatnonzero(chosen)])


def broken_by_days(legs: Legs, runs: Mask, chosen: Mask) -> Iterator[Finding]:
    """The limits that need no solver. The code `unmet` marks demand that nothing can supply."""
    data = legs.data
    closed = runs & ~legs.run_days()
    if items := [name for name, days in zip(data.items, closed, strict=True) if days.any()]:
        days = _days(closed.sum(axis=0) > 0, data.weeks)
        yield _broken(f"it makes {first_few(items)} on {days}, outside run_days", "run_days")

    for b, (name, buyer) in enumerate(data.buyers.items()):
        arrives, week = chosen[b].any(axis=1), np.arange(7)
        if legs.is_served[b] and not arrives.any():
            yield _broken(f"{name} gets no delivery", f"{name}.deliveries", "unmet")
        if (shut := arrives & ~np.isin(week, buyer.receive_days)).any():
            words = f"{name} gets a delivery on {_days(shut)}, outside its receive_days"
            yield _broken(words, f"{name}.receive_days")
        if (shut := np.roll(arrives, -buyer.transit_days) & ~np.isin(week, data.ship_days)).any():
            yield _broken(
                f"a truck leaves for {name} on {_days(shut)}, outside ship_days", "ship_days"
            )
        for key, size in legs.sizes.items():
            if (over := chosen[b] & size.too_large[b]).any():
                needed, allowed = told_apart(size.needed[b][over].max(), size.allowed[b].item())
                days = _days(over.any(axis=1))
                words = f"{name} needs {key} of {needed} on {days}, and has {allowed}"
                yield _broken(words, f"{name}.{key}")

    expired = legs.too_old(runs, on_arrival=False) & chosen[legs.buyer]
    too_old = legs.too_old(runs) & chosen[legs.buyer] & ~expired
    for stale, key, code, fault in (
        (expired, "shelf_life_days", "unmet", "no run lasts until the next delivery"),
        (too_old, "min_life_days", "broken", "goods arrive with too little life left"),
    ):
        cases = [
            f"{data.pairs[pair].item} at {data.pairs[pair].buyer} on {WEEKDAYS[s]}"
            for pair, s in np.argwhere(stale.any(axis=2))
        ]
        if cases:
            yield _broken(f"{fault} ({key}): {first_few(cases)}", key, code)


def _broken_rows(program: Program, x: Floats, found: NetworkEvaluation) -> Iterator[Finding]:
    matrix, data = program.matrix, program.data
    excess = matrix.excess(x)
    hours = matrix.rows_of(["line_hours"])
    for row in hours[(excess[hours] > 0) & (matrix.most[hours] > 0)].tolist():
        line, p = matrix.constraints[row].index()
        needed, allowed = told_apart(found.line_load[line][p], matrix.most[row])
        which = f"the line {line}" if len(data.lines) > 1 else "the line"
        yield _broken(
            f"{which} needs {needed} hours on {day_names(data.weeks)[p]}, and may count on "
            f"{allowed} (line_hours, max_line_use)",
            f"{line}.line_hours" if len(data.lines) > 1 else "line_hours",
        )
    for key in [*program.caps, *program.users_constraints()]:
        over = excess[matrix.rows_of([key])]
        if over.any() and key in program.caps:
            emitted, cap = told_apart(program.caps[key] + over[0], program.caps[key])
            yield _broken(f"it emits {emitted} t a year against a {key} of {cap}", key)
        elif over.any():
            yield _broken(f"it breaks {counted(int((over > 0).sum()), 'row')} of m.{key}", key)
    outside = np.flatnonzero((x < matrix.lower - 0.5) | (x > matrix.upper + 0.5))
    if names := [f"m.{matrix.variables[at].name}" for at in outside.tolist()]:
        yield _broken(f"it goes against what customize set for {first_few(names)}", "customize")
