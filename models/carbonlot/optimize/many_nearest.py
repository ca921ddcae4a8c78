"""The nearest value of a limit at which a chain of many buyers has a plan, found by bisection."""

import bisect
import math
from collections.abc import Iterator, Sequence

from carbonlot.equations.limits import FLOORS
from carbonlot.equations.number import Inputs
from carbonlot.model.parts import Limit, holders_of
from carbonlot.model.policies import CALENDAR
from carbonlot.optimize.many_buyers import is_built_in, question_of
from carbonlot.optimize.task import Task
from carbonlot.search.coupled.parts import Question
from carbonlot.search.coupled.search import decompose

_MOST_TRUCKS_TRIED = 1_000
SHORTER_STEPS_TRIED = 14


def nearest_for_many(task: Task, limit: Limit) -> Iterator[tuple[str, float]]:
    """Keys with the values that would leave a plan, each by itself.

    Where several buyers are in the same trouble, easing one buyer's limit is of no use, and the
    answer is a value of the plain key, which reaches them all.
    """
    if not is_built_in(task):
        return
    keys = [limit.key, "max_trucks"] if limit.key == "truck_capacity_kg" else [limit.key]
    for key in keys:
        for for_all in (False, True):
            question = _with_packs(question_of(task), task)
            chain = question.chain
            holders = holders_of(limit, chain)
            present = vars(holders[0])[key]
            value = _first_that_does(question, chain.buyers if for_all else holders, key, present)
            if value is not None:
                yield key if for_all else limit.name.removesuffix(limit.key) + key, value
                break


def _with_packs(question: Question, task: Task) -> Question:
    """A capacity that the user would type is rounded down to whole packs."""
    for p, stated in zip(question.chain.buyers, task.problem.parts.chain.buyers, strict=True):
        p.pack_units = stated.pack_units
    return question


def _first_that_does(
    question: Question, holders: Sequence[Inputs], key: str, present: float
) -> float | None:
    def does(value: float) -> bool:
        for p in holders:
            setattr(p, key, value)
        return decompose(question, math.inf).value < math.inf

    if key == CALENDAR:  # a step may do where a shorter one does not, so each is tried in turn
        shorter = range(math.ceil(present) - 1, 0, -1)[:SHORTER_STEPS_TRIED]
        return next(filter(does, shorter), None)
    values = _easier_values(key, present)
    if not (values and does(values[-1])):
        return None
    return values[bisect.bisect_left(values, True, hi=len(values) - 1, key=does)]


def _easier_values(key: str, present: float) -> Sequence[float]:
    """From the nearest to the furthest, with four digits at most."""
    if key == "max_trucks":
        return range(int(present) + 1, _MOST_TRUCKS_TRIED + 1)
    if key in FLOORS:
        return [digits / 10_000 for digits in range(math.ceil(10_000 * present) - 1, -1, -1)]
    first = math.floor(math.log10(present)) - 3
    powers = range(first, first + 7)
    values = (float(f"{digits}e{power}") for power in powers for digits in range(1000, 10_000))
    return [value for value in values if value > present]
