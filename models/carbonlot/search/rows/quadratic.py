"""Many tiny quadratic programs at once, by the dual active-set method of Goldfarb and Idnani.

The method starts from the best step with no constraints, and makes the broken ones active, one at
a time. `Programs` states the problem. SciPy's solvers take one program a call, which is far too
slow here.

Shapes: the last axis runs over the programs. g, s, low and high are (variable, program), H is
(variable, variable, program), c and penalty are (constraint, program), and a is (constraint,
variable, program).
"""

from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.search.columns import dot, matvec, taken

_MET = 1e-12  # a constraint that is broken by less than this counts as met
_DEPENDENT = 1e-13  # a constraint with less of its own than this only repeats the active ones
_MOST_PIVOTS = 30  # several times the constraints that can be active; more means a cycle
_NEGATIVE = 10  # a pivot below minus so many times the least curvature is not just noise
_EMPTY = -1  # in place of a constraint's number


class Programs(NamedTuple):
    """Minimise g·s + ½ s·H·s + Σ penalty·max(0, c + a·s), with low ≤ s ≤ high.

    A constraint may be broken, at its penalty, so there is always a solution. The bounds allow
    s = 0, and H must not couple a variable that has a bound of 0 to the others.
    """

    g: Floats
    H: Floats
    c: Floats
    a: Floats
    penalty: Floats
    low: Floats
    high: Floats


class Solutions(NamedTuple):
    s: Floats  # NaN where the method cycled
    multipliers: Floats
    active: Mask  # which constraints are just met
    convex: Mask  # where H was not, the solution is that of a program with more curvature


class _State(NamedTuple):
    """The programs that are not yet solved. Each variable gives a slot for an active constraint."""

    program: Rows
    s: Floats
    inverse: Floats  # of H, along the active constraints
    active: Rows  # by slot: a constraint's number
    multipliers: Floats  # by slot
    releases: Floats  # by slot: the step that changes that active constraint alone, by 1
    entering: Rows  # the broken constraint that is being made active
    its_multiplier: Floats


class _Constraints:
    """The constraints, the lower bounds and then the upper ones, all as c + a·s ≤ 0."""

    def __init__(self, programs: Programs) -> None:
        self.general, size, count = programs.a.shape
        spare = np.zeros((1, count))  # the last line is the one that an empty slot points to
        axes = np.broadcast_to(np.eye(size)[:, :, None], (size, size, count))
        self.c = np.concatenate([programs.c, programs.low, -programs.high, spare])
        self.a = np.concatenate([programs.a, -axes, axes])
        self.penalty = np.concatenate([programs.penalty, np.full((2 * size + 1, count), np.inf)])
        self.given_up = np.zeros(programs.c.shape, dtype=bool)

    def excess(self, state: _State) -> Floats:
        excess, bounds = self.c.take(state.program, -1), self.general + len(state.s)
        a = self.a[: self.general]
        if len(state.program) < a.shape[-1]:
            a = a.take(state.program, -1)
        excess[: self.general] += matvec(a, state.s)
        excess[self.general : bounds] -= state.s
        excess[bounds:-1] += state.s
        excess[state.active, np.arange(len(state.program))] = 0  # whatever rounding makes of them
        return excess

    def give_up(self, which: Rows, programs: Rows) -> None:
        """A multiplier has reached the penalty, so the constraint is broken from here on.

        Its penalty is now part of the objective, and it is turned round so as to stay broken.
        """
        if len(which):
            self.c[which, programs] *= -1
            self.a[which, :, programs] *= -1
            self.given_up[which, programs] ^= True


def solve_programs(programs: Programs, least_curvature: Floats) -> Solutions:
    constraints = _Constraints(programs)
    H, inverse, convex = _convexified(programs, least_curvature)
    state = _first_state(programs, inverse)
    solution, held = np.full_like(state.s, np.nan), np.zeros_like(constraints.c)
    for _ in range(_MOST_PIVOTS):
        excess = constraints.excess(state)
        unsolved = (excess.max(axis=0) > _MET) | (state.entering != _EMPTY)
        done, going = np.flatnonzero(~unsolved), np.flatnonzero(unsolved)
        solved = state.program[done]
        solution[:, solved] = state.s.take(done, -1)
        held[state.active.take(done, -1), solved] = state.multipliers.take(done, -1)
        if not len(going):
            break
        state = taken(state, going)
        np.copyto(state.entering, excess.T[going].argmax(axis=1), where=state.entering == _EMPTY)
        state = _pivot(state, constraints, H)
    held = held[: constraints.general]
    multipliers = np.where(constraints.given_up, programs.penalty - held, held)
    return Solutions(solution, multipliers, held > 0, convex)


def pivots(H: Floats) -> Floats:
    """Those of Gaussian elimination. H is positive definite if they are all above 0."""
    found = []
    for _ in range(len(H)):
        found.append(H[0, 0])
        H = H[1:, 1:] - H[1:, :1] * (H[:1, 1:] / (H[0, 0] + 1e-100))
    return np.array(found)


def _convexified(programs: Programs, least: Floats) -> tuple[Floats, Floats, Mask]:
    """Raise the pivots of Gaussian elimination until H is positive definite, and invert it."""
    H, free = programs.H.copy(), programs.low < programs.high
    inverse, convex = np.zeros_like(H), np.ones(len(least), dtype=bool)
    for i in range(len(H)):
        direction = np.ones_like(H[i, : i + 1])
        direction[:i] = -matvec(inverse[:i, :i], H[i, :i])
        pivot = dot(H[i, : i + 1], direction)
        raised = np.maximum(np.abs(pivot), least)
        convex &= pivot > -_NEGATIVE * least
        H[i, i] += raised - pivot
        inverse[: i + 1, : i + 1] += direction[:, None] * (direction * (free[i] / raised))
    return H, inverse, convex


def _first_state(programs: Programs, inverse: Floats) -> _State:
    """A variable that starts on a bound and would cross it is held there, which saves a pivot."""
    g, (general, size, count) = programs.g, programs.a.shape
    free = programs.low < programs.high
    below, above = free & (programs.low == 0) & (g > 0), free & (programs.high == 0) & (g < 0)
    held, slots = below | above, np.arange(size)
    inverse[slots, slots] *= ~held
    releases = np.zeros_like(inverse)
    releases[slots, slots] = np.sign(-g) * held
    bound = general + slots[:, None] + size * above
    return _State(
        program=np.arange(count),
        s=-matvec(inverse, g),
        inverse=inverse,
        active=np.where(held, bound, _EMPTY),
        multipliers=np.abs(g) * held,
        releases=releases,
        entering=np.full(count, _EMPTY),
        its_multiplier=np.zeros(count),
    )


def _pivot(state: _State, constraints: _Constraints, H: Floats) -> _State:
    """Raise the entering constraint's multiplier until it is met, or something else must change."""
    k, program, empty = state.entering, state.program, state.active == _EMPTY
    normal = np.ascontiguousarray(constraints.a[k, :, program].T)
    direction, fall = matvec(state.inverse, normal), matvec(state.releases, normal)
    curvature, size_of_H = dot(normal, direction), H.trace()[program]
    independent = empty.any(axis=0) & (curvature * size_of_H > _DEPENDENT * dot(normal, normal))
    curvature = np.where(independent, curvature, np.inf)

    excess = constraints.c[k, program] + dot(normal, state.s)
    until_met = np.where(independent, excess / curvature, np.inf)
    until_penalty = constraints.penalty[k, program] - state.its_multiplier
    # An active constraint leaves when its multiplier falls to 0 or rises to its penalty.
    end = np.where(fall > 0, 0, constraints.penalty[state.active, program])
    until_leaving = np.where(np.abs(fall) > _MET, np.abs((end - state.multipliers) / fall), np.inf)
    rise = np.minimum(np.minimum(until_met, until_penalty), until_leaving.min(axis=0))
    met = rise == until_met
    paid = ~met & (rise == until_penalty)
    constraints.give_up(k[paid], program[paid])

    slot = empty & met  # where it is met, the entering constraint takes the first empty slot
    for i in range(1, len(slot)):
        slot[i] &= ~empty[:i].any(axis=0)
    release, multiplier = direction * (met / curvature), state.its_multiplier + rise
    state = _State(
        program=program,
        s=state.s - (rise * independent) * direction,
        inverse=state.inverse - direction[:, None] * release,
        active=np.where(slot, k, state.active),
        multipliers=state.multipliers - rise * fall + slot * multiplier,
        releases=state.releases + (slot - fall)[:, None] * release,
        entering=np.where(met | paid, _EMPTY, k),
        its_multiplier=multiplier * ~(met | paid),
    )
    if len(at := np.flatnonzero(~met & ~paid)):
        leaving = until_leaving.T[at].argmin(axis=1)
        at_penalty = fall[leaving, at] < 0
        constraints.give_up(state.active[leaving, at][at_penalty], program[at][at_penalty])
        _empty_slot(state, at, leaving, H.take(program[at], -1))
    return state


def _empty_slot(state: _State, at: Rows, slot: Rows, H: Floats) -> None:
    release = np.ascontiguousarray(state.releases[slot, :, at].T)
    pull, releases = matvec(H, release), state.releases.take(at, -1)
    scaled = release / dot(release, pull)
    state.inverse[..., at] += release[:, None] * scaled
    state.releases[..., at] = releases - matvec(releases, pull)[:, None] * scaled
    state.releases[slot, :, at] = 0
    state.active[slot, at], state.multipliers[slot, at] = _EMPTY, 0
