"""What is known before any solver runs: a bound on the objective, and where the optimum may be."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyomo.core.base import VarData

from carbonlot.findings import Finding
from carbonlot.formatting import listed
from carbonlot.optimize.problem import Point
from carbonlot.optimize.reduced import Reduced
from carbonlot.optimize.task import Task, restricted
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.search.intervals.branching import BOX_BUDGET, TOLERANCE, Sample, branch_and_bound

MOST_ADDED_VARIABLES = 3
_ROUGH, _ROUGH_BUDGET = 1e-3, 100_000  # for starting points, which prove nothing


class Survey(NamedTuple):
    """With a finite `bound`, or none, `starts` has the best guess first. It is empty otherwise."""

    starts: list[Point]
    bound: float | None  # no feasible point is lower; infinite if there is none
    note: Finding | None = None  # why there is no bound, or only a loose one

    @property
    def is_global(self) -> bool:
        """Whether every variable was searched, and the first start is known to be feasible."""
        return bool(self.starts) and self.starts[0].is_feasible


def survey(task: Task, tolerance: float = TOLERANCE) -> Survey:
    with restricted(task.ranges.items()):
        reduced = Reduced(task)
        if reason := _why_no_proof(reduced):
            return Survey(rough_starts(task), None, unproved(reason))
        ((bound, starts),) = _search(reduced, tolerance, BOX_BUDGET)
    if not starts:
        return Survey([], math.inf)
    best, note = starts[0].value, None
    if not bound >= best - 2 * tolerance * abs(best):
        words = f"the search for a proof reached its limit of {BOX_BUDGET:,} boxes"
        note = Finding(f"{words}, so the bound is loose.", "loose_bound")
    if bound == -math.inf:
        note = unproved("a term has no finite bound; keep variables away from where it has a pole")
    if math.isinf(best):
        starts += rough_starts(task)
    return Survey(starts, bound if math.isfinite(bound) else None, note)


def survey_each(
    task: Task, variable: VarData, values: Sequence[float], tolerance: float = TOLERANCE
) -> list[Point | None] | None:
    """The best point for each value of one variable; None at a value where nothing is feasible.

    Returns None if the model is beyond the branch and bound.
    """
    with restricted(task.ranges.items()), restricted([(variable, (min(values), max(values)))]):
        reduced = Reduced(task)
        if _why_no_proof(reduced, besides=variable):
            return None
        found = _search(reduced, tolerance, BOX_BUDGET, variable, values)
    return [starts[0] if starts else None for _, starts in found]


def unproved(reason: str) -> Finding:
    return Finding(f"this plan is not proved to be the best: {reason}.", "unproved")


def _why_no_proof(reduced: Reduced, besides: VarData | None = None) -> str | None:
    added = [variable for variable in reduced.added if variable is not besides]
    if not reduced.task.problem.keeps_domain:
        return "customize changes the domain in which the equations hold"
    if len(added) > MOST_ADDED_VARIABLES:
        return f"the proof covers {MOST_ADDED_VARIABLES} added variables, not {len(added)}"
    if unbounded := [variable.name for variable in added if None in variable.bounds]:
        return f"the proof needs a lower and an upper bound on {listed(unbounded)}"
    if unknown := reduced.unknown_functions():
        return f"the proof does not cover {unknown[0]}"
    return None


def _search(
    reduced: Reduced,
    tolerance: float,
    budget: int,
    variable: VarData | None = None,
    values: Sequence[float] = (0,),
) -> list[tuple[float, list[Point]]]:
    """The bound and the best points for each value of `variable`, or just once with none."""
    if reduced.breaks_a_constant_row():
        return [(math.inf, []) for _ in values]
    if not reduced.variables:
        (value,) = reduced.evaluate(np.empty((0, 1))).tolist()
        starts = reduced.points([Sample(np.empty(0), value)]) if value < math.inf else []
        return [(value, starts) for _ in values]
    lower, upper = (np.tile(ends, (len(values), 1)) for ends in reduced.bounds())
    for column, other in enumerate(reduced.variables):
        if other is variable:
            lower[:, column] = upper[:, column] = values
    result = branch_and_bound(reduced, lower, upper, tolerance, budget)
    points = iter(reduced.points([sample for samples in result.samples for sample in samples]))
    return [
        (float(bound), [next(points) for _ in samples])
        for bound, samples in zip(result.bounds, result.samples, strict=True)
    ]


def rough_starts(task: Task, counts: Sequence[int] | None = None) -> list[Point]:
    """Starting points with the user's variables at their present values; the best guess first.

    For a single buyer there is one for each n, or for each of `counts`.
    """
    problem, m = task.problem, task.problem.m
    task = task.holding((variable, variable.value) for variable in problem.added)
    n = m.n if len(problem.parts.blocks) == 1 else None
    if n is not None and counts is None:
        low, high = task.ranges.get(n) or problem.range_of(n)
        counts = range(int(low), int(high) + 1)
    left = list(counts or [0])

    # At the held values there may be no feasible point, so constraints are given up in stages.
    usual = [row for row in task.rows if row.name in problem.structure | problem.limits.keys()]
    inequalities = [row for row in task.rows if row.lower is None or row.upper is None]
    stages = (
        task.under({row.name: row for row in usual + inequalities}.values()),
        task.under(usual).without(CARBON_CAPS),
        task.under(row for row in usual if row.name in problem.structure),
    )
    starts: list[Point] = []
    for stage in stages:
        if not left:
            break
        if n is not None:
            stage = stage.within([(n, (min(left), max(left)))])
        with restricted(stage.ranges.items()):
            reduced = Reduced(stage, rough=True)
            held = [(variable, (variable.value,) * 2) for variable in reduced.added]
            with restricted(held):
                found = _search(Reduced(stage, rough=True), _ROUGH, _ROUGH_BUDGET, n, left)
        met = {c: points[0] for c, (_, points) in zip(left, found, strict=True) if points}
        met = {count: point for count, point in met.items() if point.is_feasible}
        starts += sorted(met.values(), key=lambda point: point.value)
        left = [count for count in left if count not in met]
    return [start._replace(value=math.inf) for start in starts]
