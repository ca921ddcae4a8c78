"""A full line or truck: work moves to an earlier day with room, and what is left is shared out.

Work moves by a small transportation problem. x[j, t] is the part of job j, due on day d_j, that is
done on day t, and u[j] is the part that is not done:

    minimise    Σ holding_j·(d_j − t)·x[j, t] + Σ penalty_j·u[j]
    subject to  Σ_t x[j, t] + u[j] = size_j                  each job
                Σ_j e^{θ_j·(d_j − t)}·x[j, t] ≤ room_t       each day

The penalty for safety stock is the smaller, so it gives way first. That problem uses only runs and
trucks that are planned anyway. An extra one is added only where expected demand would go unmet.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from carbonlot.errors import SolverError
from carbonlot.network.daily.lots import TRACE, round_down

# Holding is scaled to at most 1 a day, so each penalty outweighs all that is less important.
_SAFETY_PENALTY, _DEMAND_PENALTY = 1e3, 1e6
_LEAST_HOLDING = 1e-3  # so that nothing moves further than it must


class Job(NamedTuple):
    """Work that is due on `day`, in hours of a line or in trucks."""

    group: Hashable  # jobs of one group on one day share a set-up
    day: int
    size: float
    is_safety: bool
    earlier: Sequence[int]  # the other days on which it could be done
    holding: float  # the cost of doing one hour or truck of it a day early
    theta: float
    setup: float = 0.0
    on_calendar: Sequence[int] = ()  # those of `earlier` that are planned, even with no job due


def move_earlier(jobs: Sequence[Job], room: Mapping[int, float]) -> list[dict[int, float]]:
    """For each job, the share of it that is done on each earlier day."""
    planned = {(job.group, day): job.setup for job in jobs for day in (job.day, *job.on_calendar)}
    spare = defaultdict(float, room)
    for (_, day), setup in planned.items():
        spare[day] = max(spare[day] - setup, 0.0)
    columns = [
        (j, day)
        for j, job in enumerate(jobs)
        for day in (job.day, *job.earlier)
        if (job.group, day) in planned
    ]
    done, undone = _transportation(jobs, columns, spare)

    moved: list[dict[int, float]] = [defaultdict(float) for _ in jobs]
    for (j, day), size in zip(columns, done, strict=True):
        spare[day] -= size * _growth(jobs[j], day)
        if day < jobs[j].day and size > TRACE:
            moved[j][day] = size / jobs[j].size

    short: dict[int, float] = defaultdict(float)
    for job, size in zip(jobs, undone, strict=True):
        short[job.day] += 0.0 if job.is_safety else size
    # Extra runs or trucks: as late as can be, and for the largest jobs, so that they are few.
    choices = [(job.day, -day, -job.size, j) for j, job in enumerate(jobs) for day in job.earlier]
    for due, minus_day, _, j in sorted(c for c in choices if short[c[0]] > 1e-6):
        job, day = jobs[j], -minus_day
        setup = 0.0 if (job.group, day) in planned else job.setup
        left = job.size * (1 - sum(moved[j].values()))
        size = min(short[due], left, (spare[day] - setup) / _growth(job, day))
        if size > 1e-6 and not job.is_safety:
            planned[job.group, day] = job.setup
            moved[j][day] += size / job.size
            spare[day] -= setup + size * _growth(job, day)
            short[due] -= size
    return moved


def _growth(job: Job, day: int) -> float:
    return math.exp(job.theta * (job.day - day))


def _transportation(
    jobs: Sequence[Job], columns: Sequence[tuple[int, int]], room: Mapping[int, float]
) -> tuple[list[float], list[float]]:
    """x for each of `columns`, which are pairs (j, t), and u for each job."""
    from scipy.optimize import linprog  # slow to load, and most plans never need it
    from scipy.sparse import coo_array, eye_array, hstack

    dearest = max(job.holding for job in jobs) or 1.0
    days = sorted({day for _, day in columns})
    costs = [(jobs[j].holding / dearest + _LEAST_HOLDING) * (jobs[j].day - t) for j, t in columns]
    # Of two shortages the later is the better, since there is more time to mend it.
    penalties = [
        (_SAFETY_PENALTY if job.is_safety else _DEMAND_PENALTY) + 10 * (days[-1] - job.day)
        for job in jobs
    ]
    each, shape = np.arange(len(columns)), (len(days), len(columns) + len(jobs))
    of_job = coo_array((np.ones(len(columns)), ([j for j, _ in columns], each)))
    growth = [_growth(jobs[j], t) for j, t in columns]
    of_day = coo_array((growth, ([days.index(t) for _, t in columns], each)), shape=shape)
    found = linprog(  # type: ignore[call-overload]
        costs + penalties,
        A_ub=of_day,  # the stubs of linprog do not know that it takes sparse arrays
        b_ub=[room[day] for day in days],
        A_eq=hstack([of_job, eye_array(len(jobs))]),
        b_eq=[job.size for job in jobs],
    )
    if found.x is None:
        raise SolverError(f"HiGHS could not share out a full line or truck: {found.message}")
    return found.x[: len(columns)].tolist(), found.x[len(columns) :].tolist()


class Claim(NamedTuple):
    """A claim on a line, a truck, a store or the plant's stock."""

    levels: Sequence[float]  # rising amounts in whole packs: the forecast, then with safety stock
    size: float  # the room that one unit takes
    pack: float


def share_out(claims: Sequence[Claim], room: float) -> list[float]:
    """The units that each claim gets. Every claim reaches one level before any goes on to the next.

    Where the room runs out, each gets the same share of its step, rounded to whole packs by the
    method of the largest remainder.

    >>> share_out([Claim([60, 80], 1, 10), Claim([30, 70], 1, 10)], room=120)
    [70.0, 50.0]
    """
    given = [0.0] * len(claims)
    for level in zip(*(claim.levels for claim in claims), strict=True):
        steps = [max(units - had, 0.0) for units, had in zip(level, given, strict=True)]
        wanted = sum(step * claim.size for step, claim in zip(steps, claims, strict=True))
        if wanted > max(room, 0.0) * (1 + 1e-12):
            steps = _in_proportion(claims, steps, max(room, 0.0) / wanted, room)
        room -= sum(step * claim.size for step, claim in zip(steps, claims, strict=True))
        given = [had + step for had, step in zip(given, steps, strict=True)]
    return given


def _in_proportion(
    claims: Sequence[Claim], steps: Sequence[float], share: float, room: float
) -> list[float]:
    fair = [share * step if claim.size else step for claim, step in zip(claims, steps, strict=True)]
    given = [round_down(units, claim.pack) for claim, units in zip(claims, fair, strict=True)]
    room -= sum(units * claim.size for claim, units in zip(claims, given, strict=True))
    packed = [i for i, claim in enumerate(claims) if claim.pack and given[i] < steps[i] - TRACE]
    for i in sorted(packed, key=lambda i: (given[i] - fair[i]) / claims[i].pack):
        one_pack = claims[i].pack * claims[i].size
        if one_pack <= room + TRACE * one_pack:
            given[i] += claims[i].pack
            room -= one_pack
    return given
