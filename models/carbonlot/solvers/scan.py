"""A scan of T for many n at once, on the model's own expressions.

For a fixed n the built-in problem has one degree of freedom, so a grid over T and a zoom on each
of its dips show which n are feasible and what each costs. The solvers start from the scan and are
checked against it. No plan is ever taken from it.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from carbonlot.model.policies import best_permits, trades_permits
from carbonlot.model.program import LINKS, STRUCTURE, formulation_of, parameters_of
from carbonlot.solvers.nlp import Floats, Nlp, Row, range_of
from carbonlot.solvers.tape import Tape

FEASIBLE = 1e-9  # the largest violation, as a share of a row's size, that counts as none
_ROUNDING = 1e-12
_GRID_PER_DECADE = 8
_ZOOM = np.linspace(-1, 1, 17)  # each round narrows the step eightfold
_ROUNDS = 12
_COUNTS_AT_ONCE = 128

Measure = Callable[[Floats, Floats], tuple[Floats, Floats, Any]]


class Scan(NamedTuple):
    """For each n: the best T found, its objective value, and its violation."""

    n: Floats
    T: Floats
    value: Floats
    violation: Floats

    @property
    def feasible(self) -> Any:
        return self.violation <= FEASIBLE

    @property
    def best(self) -> int:
        """The position of the cheapest feasible n, or else of the one that is nearest to it."""
        return int(_ranking(self.value, self.violation, FEASIBLE)[0])


def _ranking(value: Floats, violation: Floats, tolerance: float, *groups: Any) -> Any:
    return np.lexsort((value, np.where(violation <= tolerance, 0, violation), *groups))


def scan(m: Any, objective: Any, rows: Sequence[Row], counts: Sequence[int]) -> Scan:
    """Variables that the user added stay at their present values."""
    measure = _measure(m, objective, rows)
    _, low, _, high = range_of(m.T)
    ends = np.log(max(low or 0, 1e-12)), np.log(max(high or 1e3, 1e-12))
    n = np.array(counts, dtype=float)
    parts = [
        _scan_block(measure, n[i : i + _COUNTS_AT_ONCE], *ends)
        for i in range(0, len(n), _COUNTS_AT_ONCE)
    ]
    return Scan(n, *np.concatenate(parts, axis=1))


def _measure(m: Any, objective: Any, rows: Sequence[Row]) -> Measure:
    """A function from arrays of n and log T to the objective, the summed violation, and an integer
    with a bit set for each bound that is broken."""
    bounds = [range_of(variable) for variable in (m.T_v1, m.T_v2, m.T)]
    nlp = Nlp(objective, [*(row for row in rows if row.name not in LINKS), *bounds])
    lower, upper = nlp.row_bounds()
    usual = nlp.scales().rows
    formulation, p = formulation_of(m), parameters_of(m)
    emissions = Tape([m.emissions]) if trades_permits(m) else None

    def measure(n: Floats, log_T: Floats) -> tuple[Floats, Floats, Any]:
        with np.errstate(all="ignore"):
            c = formulation(p, n, np.exp(log_T))
            changes = [(m.n, n), (m.T, c.T), (m.T_v1, c.T_v1), (m.T_v2, c.T_v2)]
            if emissions is not None:
                changes += best_permits(m, emissions.evaluate(changes)[0])
            value, *bodies = nlp.tape.evaluate(changes)
            value = value + np.zeros_like(c.tau)
            violation = 0 * value  # NaN wherever the objective is not finite
            broken, bit = np.zeros(value.shape, dtype=np.int64), 0
            for row, body, low, high, size in zip(
                nlp.rows, bodies, lower, upper, usual, strict=True
            ):
                if row.name in STRUCTURE:  # beyond these the equations mean nothing
                    violation += np.where(body > high * (1 + _ROUNDING), np.inf, 0)
                    continue
                for sign, bound in ((-1, low), (1, high)):
                    if np.isfinite(bound):
                        excess = np.maximum(sign * (body - bound), 0) / (abs(bound) or size)
                        violation += excess
                        broken |= (excess > _ROUNDING) << (bit % 63)
                        bit += 1
        return value, np.where(np.isnan(violation), np.inf, violation), broken

    return measure


def _crossings(violation: Floats, broken: Any) -> Any:
    """Points that break none of the same bounds as the next. A feasible sliver may lie between."""
    out = (broken != 0) & np.isfinite(violation)
    crossing = np.zeros_like(out)
    crossing[:, :-1] = out[:, :-1] & out[:, 1:] & (broken[:, :-1] & broken[:, 1:] == 0)
    return crossing


def _dips(value: Floats, violation: Floats, broken: Any) -> Any:
    """Grid points that are worth a closer look."""
    ok = violation <= _ROUNDING
    cost, breach = np.where(ok, value, np.inf), np.where(ok, 0, violation)

    def lowest(a: Floats) -> Any:
        padded = np.pad(a, ((0, 0), (1, 1)), constant_values=np.inf)
        return (a < padded[:, :-2]) & (a <= padded[:, 2:])

    # The cost may turn down just before the feasible range ends, between two grid points.
    padded = np.pad(ok, ((0, 0), (1, 1)), constant_values=True)
    at_an_end = ok & ~(padded[:, :-2] & padded[:, 2:])
    least = cost.min(axis=1, keepdims=True)
    dips = lowest(cost) | (~ok & lowest(breach)) | (at_an_end & (cost <= least + abs(least) / 2))
    # Where the violation does not depend on T, the cheapest T is the one to start a solver from.
    unmet = np.flatnonzero(~ok.any(axis=1))
    dips[unmet, np.where(np.isfinite(violation), value, np.inf)[unmet].argmin(axis=1)] = True
    return dips | _crossings(violation, broken)


def _scan_block(measure: Measure, n: Floats, low: float, high: float) -> Floats:
    grid = np.linspace(low, high, 2 + int(abs(high - low) / np.log(10) * _GRID_PER_DECADE))
    row, column = np.nonzero(_dips(*measure(n[:, None], grid[None, :])))
    x, step = grid[column], grid[1] - grid[0]
    value, violation = np.empty_like(x), np.empty_like(x)
    live = np.arange(len(x))
    for _ in range(_ROUNDS):
        points = np.clip(x[live, None] + step * _ZOOM, min(low, high), high)
        values, violations, broken = measure(n[row[live], None], points)
        ok = violations <= _ROUNDING
        merit = np.where(ok.any(axis=1, keepdims=True), np.where(ok, values, np.inf), violations)
        each, best = np.arange(len(live)), merit.argmin(axis=1)
        x[live], value[live] = points[each, best], values[each, best]
        violation[live] = violations[each, best]
        # No point between the neighbours can be better than this one by more than their rise.
        here = merit[each, best]
        sides = (merit[each, np.clip(best + k, 0, len(_ZOOM) - 1)] for k in (-1, 1))
        with np.errstate(invalid="ignore"):
            rise = np.maximum(*sides) - here
        settled = np.where(ok[each, best], rise <= 1e-9 * abs(here), rise <= here / 4)
        # A crossing that the next zoom would lose from view gets a zoom of its own.
        at, column = np.nonzero(_crossings(violations, broken))
        lost = (column != best[at]) & (column != best[at] - 1)
        at, column = at[lost], column[lost]
        row = np.append(row, row[live[at]])
        live = np.append(live[~settled & np.isfinite(here)], len(x) + np.arange(len(at)))
        x, value = np.append(x, points[at, column]), np.append(value, values[at, column])
        violation = np.append(violation, violations[at, column])
        step *= _ZOOM[1] - _ZOOM[0]
        if not len(live):
            break
    order = _ranking(value, violation, FEASIBLE, row)
    first = order[np.unique(row[order], return_index=True)[1]]
    return np.array([np.exp(x[first]), value[first], violation[first]])
