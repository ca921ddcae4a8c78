"""Why no plan exists: the limits in conflict, the nearest values that would do, and the words.

Every search explains itself here. Nothing in this module knows how a plan is looked for: it asks a
function of the caller's whether there is one.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from carbonlot.equations.limits import LIMITS
from carbonlot.errors import InfeasibleError
from carbonlot.findings import either
from carbonlot.formatting import figure, listed, told_apart

MOST_BUYERS_NAMED = 5  # beyond so many, a key stands for all of the buyers' limits of its kind
_MOST_TRUCKS_TRIED = 1_000
_SHORTER_STEPS_TRIED = 14  # each takes a search of its own
_EMITS = {"E_net": "emits", "E_v": "has the vendor emit", "E_b": "has the buyer emit"}


class UnmetCap(NamedTuple):
    """A carbon cap that is below the least that can be reached, in tonnes a year."""

    key: str
    least: float
    level: float
    cut: float | None = None  # the `carbon_cut` that set the level; None or NaN if none did
    has_offsets: bool = False  # whether permits may be bought already


def needless_limits(
    groups: Iterable[Sequence[str]], has_plan_without: Callable[[list[str]], bool]
) -> list[str]:
    """The deletion filter: lift each limit in turn, and for good if there is still no plan.

    The limits that are not returned are a smallest conflict. A group is one key at many buyers,
    and is tried whole and then by halves. The last groups are the likeliest to stay.

    >>> needless_limits([["a"], ["b"], ["c"]], lambda lifted: "a" in lifted or "c" in lifted)
    ['b']
    """
    lifted: list[str] = []

    def lift(names: Sequence[str]) -> bool:
        is_needless = not has_plan_without([*lifted, *names])
        if is_needless:
            lifted.extend(names)
        return is_needless

    def sift(names: Sequence[str]) -> None:
        """Lift what can be lifted of some limits, of which one at least is in the conflict."""
        first, second = names[: len(names) // 2], names[len(names) // 2 :]
        if not first:
            return
        if lift(second):
            sift(first)
        elif lift(first):
            sift(second)
        elif len(names) <= MOST_BUYERS_NAMED:  # sorting out more would take too many searches
            sift(second)
            sift(first)

    for group in groups:
        if not lift(group):
            sift(group)
    return lifted


def nearest_level(key: str, present: float, has_plan_at: Callable[[float], bool]) -> float | None:
    """The value of a limit, to four digits, that is nearest to `present` and leaves a plan.

    >>> nearest_level("shelf_life_days", 5, lambda days: days >= 7.70512)
    7.706
    """
    limit = LIMITS[key]
    if limit.sense == "multiple":  # a step may do where a shorter one does not, so each is tried
        shorter = range(math.ceil(present) - 1, 0, -1)[:_SHORTER_STEPS_TRIED]
        return next(filter(has_plan_at, shorter), None)

    values: Sequence[float]
    if limit.quantity == "trucks":
        values = range(int(present) + 1, _MOST_TRUCKS_TRIED + 1)
    elif limit.sense == "at least":
        values = [digits / 10_000 for digits in range(math.ceil(10_000 * present) - 1, -1, -1)]
    else:  # up to a million times as much
        first = math.floor(math.log10(present if present > 0 else 1)) - 3
        powers = range(first, first + 7)
        every = (float(f"{digits}e{power}") for power in powers for digits in range(1000, 10_000))
        values = [value for value in every if value > present]
    if not (values and has_plan_at(values[-1])):
        return None
    return values[bisect_left(values, True, hi=len(values) - 1, key=has_plan_at)]


def no_plan(
    conflict: Sequence[str],
    nearest: Mapping[str, float] | None = None,
    *,
    cap: UnmetCap | None = None,
    most_deliveries: float | None = None,
    is_only_conflict: bool = True,
    is_proved: bool = True,
) -> InfeasibleError:
    """The error for limits that cannot hold together. `str` of it is the message.

    `conflict` has their names, a `cap`'s among them, and `nearest` the value at which each key
    alone would end it.

    >>> print(no_plan(["shelf_life_days", "delivery_step_days"]))
    no plan meets shelf_life_days and delivery_step_days together; ease or remove one of them
    """
    nearest = dict(nearest or {})
    changes = ", or ".join(f"{name} = {figure(value, 5)}" for name, value in nearest.items())
    if cap is None:
        what, scope = listed(conflict) or "the bounds on the variables", ""
        if most_deliveries is not None:
            scope = f" with at most {most_deliveries:g} deliveries, in the formulation's domain,"
        fix = " together; ease or remove one of them" if conflict[1:] else "; ease or remove that"
        sentences = [f"no plan{scope} meets {what}{fix}"]
    else:
        sentences, key, value = _about_a_cap(cap, [name for name in conflict if name != cap.key])
        conflict = [key if name == cap.key else name for name in conflict]
        if value is not None:
            nearest[key] = value

    if changes and is_only_conflict:
        sentences.append(f"The nearest that would do: {changes}")
    elif changes:
        sentences.append("Other limits conflict too")
        sentences.append(f"The nearest that would end this conflict: {changes}")
    elif not is_only_conflict:
        sentences.append("Other limits conflict too, so that alone will not do")
    if not is_proved:
        sentences.append("This is not proved: it is what a local search found from its starts")
    least = None if cap is None else cap.least
    return InfeasibleError(". ".join(sentences), least, tuple(conflict), nearest)


def _about_a_cap(cap: UnmetCap, others: Sequence[str]) -> tuple[list[str], str, float | None]:
    """The sentences, the key that set the cap, and the nearest value of that key."""
    within = f" within {listed(others)}" if others else ""
    reached, allowed = told_apart(cap.least, cap.level)
    emits = _EMITS[LIMITS[cap.key].quantity]
    sentences = [f"no plan{within} {emits} under {reached} t a year; the cap is {allowed}"]

    value: float | None = _rounded_up(cap.least)
    key, fix, origin = cap.key, f"Raise {cap.key}", []
    if key == "carbon_cap" and cap.cut is not None and cap.cut < 1:
        uncapped = cap.level / (1 - cap.cut)
        key, fix, value = "carbon_cut", "Lower carbon_cut", None
        if uncapped > 0 and (deepest := math.floor(1e3 * (1 - cap.least / uncapped)) / 1e3) > 0:
            fix, value = f"{fix} to {deepest:.1%}", deepest
        origin = [
            f"carbon_cut counts from the best plan with no cap, which emits {figure(uncapped)} t, "
            "and not from today's plan",
            "To cut from today's figure, get its emissions from "
            f"{either('evaluate', '`carbonlot evaluate`')}, and set carbon_cap to "
            f"{figure(100 * (1 - cap.cut))}% of them in place of carbon_cut",
        ]
    if others:
        fix += f", or ease {listed(others)}"
    if cap.key == "carbon_cap" and not cap.has_offsets:
        fix += ", or allow offsets with permit_buy_price"
    return [*sentences, fix, *origin], key, value


def _rounded_up(value: float) -> float:
    """To four digits."""
    if value == 0:
        return 0.0
    decimals = 3 - math.floor(math.log10(abs(value)))
    return round(math.ceil(value * 10.0**decimals) / 10.0**decimals, decimals)
