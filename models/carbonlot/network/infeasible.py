"""Why a network has no calendar, and what would give it one.

A buyer's own limits leave it a cycle of legs or not, and that needs no solver. The line's hours and
the caps are explained by the calendar that breaks them least, which also shows what would do.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.errors import InfeasibleError
from carbonlot.formatting import figure, first_few, listed
from carbonlot.network.calendar import WEEKDAYS
from carbonlot.network.legs import CYCLES, Legs
from carbonlot.network.program import Program

_MOST_CAUSES = 5  # in a message; the error's fields have them all


class Cause(NamedTuple):
    words: str
    key: str
    nearest: float | None = None  # the value of the key that would do
    least_emissions: float | None = None


def infeasible(causes: list[Cause]) -> InfeasibleError:
    words = [cause.words for cause in causes[:_MOST_CAUSES]]
    if len(causes) > _MOST_CAUSES:
        words.append(f"and {len(causes) - _MOST_CAUSES:,} more alike")
    nearest: dict[str, float] = {}
    for cause in causes:
        if cause.nearest is not None:
            nearest[cause.key] = max(cause.nearest, nearest.get(cause.key, cause.nearest))
    message = words[0] if len(words) == 1 else "\n  - ".join(["no calendar works:", *words])
    conflict = tuple(dict.fromkeys(cause.key for cause in causes))
    return InfeasibleError(message, causes[0].least_emissions, conflict, nearest)


def check_buyers(legs: Legs) -> None:
    """Raise `InfeasibleError` unless every buyer has some delivery days that would serve it."""
    usable = legs.usable()
    stuck = [b for b in np.flatnonzero(legs.is_served) if not _cycles_within(usable[b]).size]
    if stuck:
        raise infeasible([cause for b in stuck for cause in _buyers_causes(legs, int(b))])


def _cycles_within(allowed: Mask) -> Mask:
    return CYCLES[~(CYCLES & ~allowed).any(axis=(1, 2))]


def _easiest(cycles: Mask, need: Floats) -> Mask:
    """The cycle whose greatest need is least."""
    return np.asarray(cycles[np.where(cycles, need, -np.inf).max(axis=(1, 2)).argmin()])


def _buyers_causes(legs: Legs, b: int) -> Iterator[Cause]:
    name, is_open = list(legs.data.buyers)[b], legs.on_open_days()[b]
    if not is_open.any():
        yield Cause(
            f"no truck that leaves on one of the ship_days reaches {name} on one of its "
            "receive_days; change those, or its transit_days",
            f"{name}.receive_days",
        )
        return
    cycles = _cycles_within(is_open & legs.fits()[b])
    if not cycles.size:
        cycles = _cycles_within(is_open)[-1:]  # a delivery on every open day has the least loads
        for key, size in legs.sizes.items():
            if (size.too_large[b] & cycles[0]).any():
                needed = math.ceil(size.needed[b][cycles[0]].max())
                yield Cause(
                    f"even with a delivery on every day that it can have one, {name} needs {key} "
                    f"of {needed:,} and has {figure(size.allowed[b].item())}; raise it, or allow "
                    "more ship_days and receive_days",
                    f"{name}.{key}",
                    needed,
                )
    pairs, runs = np.flatnonzero(legs.buyer == b), legs.run_days()
    needs, too_old = legs.life_needed(runs)[pairs], legs.too_old(runs)[pairs]
    cycle = _easiest(cycles, np.where(too_old, needs, 0).sum(axis=0))
    for pair, need, is_too_old in zip(pairs, needs, too_old, strict=True):
        if (is_too_old & cycle).any():
            yield _not_fresh(legs, int(pair), np.where(cycle, need, 0))


def _not_fresh(legs: Legs, pair: int, need: Floats) -> Cause:
    item, buyer = legs.data.pairs[pair].item, legs.data.pairs[pair].buyer
    if np.isinf(need).any():
        return Cause(f"{item} cannot be made, as its line has no hours; set run_days", "run_days")
    s, more_days = divmod(int(need.argmax()), 7)
    span = WEEKDAYS[s] + (f" to {WEEKDAYS[(s + more_days) % 7]}" if more_days else "")
    remedies = "allow more run_days, ship_days or receive_days"
    if legs.min_life[pair] > legs.last_sale[pair, s, more_days]:
        span, remedies = WEEKDAYS[s], f"lower min_life_days from {legs.min_life[pair]}"
    return Cause(
        f"{item} cannot reach {buyer} fresh enough for {span}: that takes shelf_life_days of "
        f"{need.max():g}, and it has {legs.life[pair]:g}; raise it, or {remedies}",
        f"{item}.shelf_life_days",
        float(need.max()),
    )


def rows_by_line(program: Program) -> dict[str, Rows]:
    """The rows of `line_hours` on the days that each line works."""
    matrix = program.matrix
    rows = matrix.rows_of(["line_hours"])
    rows = rows[matrix.most[rows] > 0]
    lines = np.array([matrix.constraints[row].index()[0] for row in rows])
    return {line: rows[lines == line] for line in program.data.lines if line in lines}


def too_few_hours(program: Program, x: Floats) -> Iterator[Cause]:
    """x is the calendar that needs the fewest more hours a day."""
    excess, load = program.matrix.excess(x), program.read(x).line_load
    for name, rows in rows_by_line(program).items():
        line, several = program.data.lines[name], len(program.data.lines) > 1
        more = math.ceil(100 * excess[rows].max() / line.max_use) / 100
        if more:
            yield Cause(
                f"the line{f' {name}' if several else ''} needs {figure(more)} more line_hours on "
                f"each day that it runs: it has {figure(sum(line.hours))} a week, of which a "
                f"calendar may count on {line.max_use:.0%}, and the calendar that comes nearest "
                f"works {figure(sum(load[name]) / program.data.weeks, 3)} a week and "
                f"{figure(max(load[name]), 3)} on its fullest day; add those hours or run_days, "
                f"or move an item to another line{_under_users_rules(program)}",
                f"{name}.line_hours" if several else "line_hours",
                max(line.hours) + more,
            )


def caps_too_low(program: Program, x: Floats, today: float | None) -> Iterator[Cause]:
    """x is the calendar that is least above the caps. `today` is the tonnes that a cut is from."""
    excess, making = program.matrix.excess(x), program.read(x).making_emissions
    for key, cap in program.caps.items():
        over = float(excess[program.matrix.rows_of([key])].sum())
        if not over:
            continue
        least = math.ceil(1000 * (cap + over)) / 1000
        others = [other for other in program.caps if other != key]
        words = f"the cleanest calendar found{f' beside {listed(others)}' if others else ''}"
        words += f" emits {figure(least, 6)} t a year"
        if making and key != "buyer_carbon_cap":
            words += f", of which {figure(making)} t come from making what is sold"
        words += _under_users_rules(program)
        if key == "carbon_cap" and today is not None:
            deepest = math.floor(1e4 * (1 - (cap + over) / today)) / 1e4
            can_be_had = (
                f"the deepest cut found is {deepest:.2%}" if deepest >= 0 else "no cut can be had"
            )
            words = f"today's calendar emits {figure(today, 6)} t, and {words}"
            words = f"cut_from_today cannot be met, and {can_be_had}: {words}"
            yield Cause(words, "cut_from_today", deepest if deepest >= 0 else None, cap + over)
        else:
            yield Cause(f"{key} of {figure(cap, 6)} cannot be met: {words}", key, least, cap + over)


def users_rules(program: Program) -> Iterator[Cause]:
    """The cause that is left when no number of hours would do."""
    names = program.users_constraints()
    what = first_few([*(f"m.{name}" for name in names), "any bounds and values"])
    yield Cause(
        f"no calendar keeps {what} that customize set, however many hours the line has",
        names[0] if len(names) == 1 else "customize",
    )


def _under_users_rules(program: Program) -> str:
    names = [f"m.{name}" for name in program.users_constraints()]
    return f" (this is with {first_few(names)} from customize)" if names else ""
