"""Step 1, the bound: a lower bound on the objective, and the points where the optimum may be.

Interval branch and bound searches every decision at once. Its best feasible point is the incumbent.
Where the model is beyond it, there is no bound, and the starts are only guesses.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from pyomo.core.base import VarData

from carbonlot.findings import Finding
from carbonlot.formatting import listed
from carbonlot.optimize.problem import Point, Problem, restricted
from carbonlot.optimize.reduced import Reduced
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.search.intervals.branching import BOX_BUDGET, TOLERANCE, Sample, branch_and_bound

MOST_ADDED_VARIABLES = 3  # each one more multiplies the boxes
_ROUGH, _ROUGH_BUDGET = 1e-3, 100_000  # for starting points, which prove nothing


class Bound(NamedTuple):
    """`starts` has the best guess first, and is empty only if `value` is infinite."""

    starts: list[Point]
    value: float | None  # no feasible point is lower; infinite if there is none
    note: Finding | None = None  # why there is no bound, or only a loose one
    floors: Mapping[str, float] = {}  # for each n, what a relaxation of the problem reached

    @property
    def incumbent(self) -> Point | None:
        """The best feasible point that a search of every variable met."""
        return self.starts[0] if self.starts and self.starts[0].is_feasible else None


def interval_bound(problem: Problem, tolerance: float = TOLERANCE) -> Bound:
    with restricted(problem.ranges.items()):
        reduced = Reduced(problem)
        if reason := _why_no_proof(reduced):
            return Bound(rough_starts(problem), None, unproved(reason))
        ((bound, starts),) = _search(reduced, tolerance, BOX_BUDGET)
    if not starts:
        return Bound([], math.inf)
    if not starts[0].is_feasible:
        starts += rough_starts(problem)
    if math.isfinite(bound):
        return Bound(starts, bound)
    reason = "a term has no finite bound; keep variables away from where it has a pole"
    return Bound(starts, None, unproved(reason))


def incumbents_by(
    problem: Problem, variable: VarData, values: Sequence[float], tolerance: float = TOLERANCE
) -> list[Point | None] | None:
    """The best point for each value of one variable; None at a value where nothing is feasible.

    Returns None if the model is beyond the branch and bound.
    """
    with restricted([*problem.ranges.items(), (variable, (min(values), max(values)))]):
        reduced = Reduced(problem)
        if _why_no_proof(reduced, besides=variable):
            return None
        found = _search(reduced, tolerance, BOX_BUDGET, variable, values)
    return [starts[0] if starts else None for _, starts in found]


def unproved(reason: str) -> Finding:
    return Finding(f"this plan is not proved to be the best: {reason}.", "unproved")


def _why_no_proof(reduced: Reduced, besides: VarData | None = None) -> str | None:
    added = [variable for variable in reduced.added if variable is not besides]
    if not reduced.problem.keeps_domain:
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


def rough_starts(problem: Problem, counts: Sequence[int] | None = None) -> list[Point]:
    """Starting points with the user's variables at their present values; the best guess first.

    For a single buyer there is one for each n, or for each of `counts`.
    """
    problem = problem.holding((variable, variable.value) for variable in problem.added)
    n = problem.m.n if len(problem.parts.blocks) == 1 else None
    if n is not None and counts is None:
        low, high = problem.range_of(n)
        counts = range(int(low), int(high) + 1)
    left = list(counts or [0])

    # At the held values there may be no feasible point, so constraints are given up in stages.
    usual = [row for row in problem.rows if not problem.is_users(row)]
    own = [r for r in problem.rows if problem.is_users(r) and (r.lower is None or r.upper is None)]
    stages = (
        problem.under(usual + own),
        problem.under(usual).without(CARBON_CAPS),
        problem.under(row for row in usual if row.name in problem.structure),
    )
    starts: list[Point] = []
    for stage in stages:
        if not left:
            break
        of_n = [] if n is None else [(n, (min(left), max(left)))]
        with restricted([*stage.ranges.items(), *of_n]):
            held = [(v, (v.value, v.value)) for v in Reduced(stage, rough=True).added]
            with restricted(held):
                found = _search(Reduced(stage, rough=True), _ROUGH, _ROUGH_BUDGET, n, left)
        met = {c: points[0] for c, (_, points) in zip(left, found, strict=True) if points}
        met = {count: point for count, point in met.items() if point.is_feasible}
        starts += sorted(met.values(), key=lambda point: point.value)
        left = [count for count in left if count not in met]
    return [start._replace(value=math.inf) for start in starts]
