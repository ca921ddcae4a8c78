"""A last test of a bound, by plain floats. It uses no interval, and nothing from the searches.

Plans are drawn near the incumbent and all over the ranges, and are priced by the Pyomo model's own
expressions. One that is feasible and under the bound disproves it. Passing proves nothing: this is
a net for faults in the searches' arithmetic.
"""

import math

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.base import VarData

from carbonlot.arrays import Floats
from carbonlot.findings import Finding
from carbonlot.formatting import amount
from carbonlot.model.policies import best_permits, calendar_cycle, free_permits
from carbonlot.model.values import implied_values
from carbonlot.optimize.bounding import Bound
from carbonlot.optimize.constraints import Constraints
from carbonlot.optimize.problem import Point, Problem, restricted
from carbonlot.solvers.tape import Tape

_POINTS = 600  # NumPy prices so many in about the time that it takes for one
_MARGIN = 1e-7  # a point may gain this share of the cost from rounding and from the tolerances
_LIKELY_CYCLES = (1e-4, 10.0)  # years; where the far points have their T
_FARTHEST = 1e6  # stands for the missing bound of a variable
_MOST_STARTS = 10


def guarded(problem: Problem, bound: Bound) -> Bound:
    """The bound, or else the points that disprove it, as starts with no bound and a warning."""
    if bound.value is None:
        return bound
    if bound.starts:
        bound.starts[0].load()
    with restricted(problem.ranges.items()):
        values, settings = _priced_points(problem)
    floor = bound.value - _MARGIN * abs(bound.value) if bound.starts else math.inf
    below = [i for i in values.argsort()[:_MOST_STARTS] if values[i] < floor]
    if not below:
        return bound

    others = problem.present_point().settings
    starts = [
        Point(float(values[i]), [*others, *((v, float(x[i])) for v, x in settings.items())])
        for i in below
    ]
    claim = f"none is under {amount(bound.value)}" if bound.starts else "there is none"
    words = (
        f"the proof is withdrawn: a feasible plan comes to {amount(starts[0].value)}, though the "
        f"search said that {claim}. This plan may not be the best; please report the model"
    )
    return Bound(starts + bound.starts, None, Finding(words, "proof_withdrawn"))


@np.errstate(all="ignore")
def _priced_points(problem: Problem) -> tuple[Floats, ComponentMap]:
    """The objective at each point, infinite where it is not feasible, and the variables' values."""
    m, parts = problem.m, problem.parts
    chosen = [v for choice in parts.choices for v in choice.values()]
    settings = ComponentMap(_drawn([m.T, *chosen, *problem.added]))
    for calendar in problem.calendars()[:1]:  # move T to the nearest cycle that is on the calendar
        steps = parts.choices[calendar.buyer or 0]["steps"]
        (one_step,) = Tape([calendar_cycle(calendar)]).evaluate([*settings.items(), (steps, 1)])
        settings[m.T] = one_step * np.maximum(np.round(settings[m.T] / one_step), 1)
    settings.update(implied_values(m, list(settings.items())))

    constraints = Constraints(problem.rows, [problem.objective, m.E_v + m.E_b])
    if free_permits(m):
        settings.update(best_permits(m, constraints.measure(list(settings.items())).others[1]))
    values = constraints.feasible_values(list(settings.items())) + np.zeros(_POINTS)
    for variable in settings:
        low, high = _range(variable)
        settings[variable] = settings[variable] + np.zeros(_POINTS)
        values[~((low <= settings[variable]) & (settings[variable] <= high))] = np.inf
    return values, settings


def _drawn(variables: list[VarData]) -> list[tuple[VarData, Floats]]:
    """Seeded values for the variables, of which T is the first. Arrays are variables × points.

    A third of the points move one variable a little, a third move one anywhere in its range, and a
    third move all. In half of the first two kinds, T moves a little too.
    """
    rng, shape = np.random.default_rng(0), (len(variables), _POINTS)
    here = np.array([[variable.value] for variable in variables], dtype=float)
    whole = np.array([[variable.is_integer()] for variable in variables])
    low, high = np.array([_range(variable) for variable in variables]).T[:, :, None]

    first, last = np.maximum(low, -_FARTHEST), np.minimum(high, _FARTHEST)
    first[0], last[0] = np.clip(_LIKELY_CYCLES, low[0], high[0])
    share = rng.random(shape)
    far = np.where(first > 0, first * (last / first) ** share, first + (last - first) * share)
    step = rng.choice([-1, 1], shape) * 10 ** rng.uniform(-4, -0.3, shape)
    near = here + np.where(whole, np.sign(step), step * np.where(here == 0, last - first, here))

    kind = np.arange(_POINTS) % 3
    moves = np.arange(len(variables))[:, None] == rng.integers(len(variables), size=_POINTS)
    points = np.where(moves, np.where(kind == 0, near, far), here)
    points[0] = np.where(~moves[0] & (rng.random(_POINTS) < 0.5), near[0], points[0])
    points = np.clip(np.where(kind == 2, far, points), low, high)
    return list(zip(variables, np.where(whole, points.round(), points), strict=True))


def _range(variable: VarData) -> tuple[float, float]:
    low, high = (pyo.value(variable),) * 2 if variable.fixed else variable.bounds
    return -math.inf if low is None else low, math.inf if high is None else high
