"""The Lagrangian subproblem of nodes in which the shared cycle is still a range.

Write each variable of a box as its middle plus ε times its half-width, as `Enclosure` does. The
variables of an option are the cycle and then the part's own decisions. Under each of an option's
figures (its cost, its load, its tonnes ...) lies a line, whose error shrinks with the square of the
box's width:

    figure  ≥  middle + Σ_v slope_v·ε_v
    row r   ≥  constant_r(ε_cycle) + Σ_figures weight_rf · Σ_parts figure,     weight ≥ 0

At given multipliers each part takes its cheapest option, at that option's cheapest corner. A sum of
minima of lines is concave in the cycle, and so is least at one of the node's two ends. Two cycles
therefore stand for all that lie between, and each gives the master a column.

The axes are named e (end), n (node), r (row), f (figure), v (variable), o (option) and g (group:
one part in one node).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.equations.ledger import Amounts
from carbonlot.equations.limits import LIMITS
from carbonlot.equations.number import Inputs, Number, or_else
from carbonlot.search.coupled.master import Coupling
from carbonlot.search.coupled.tree import Nodes
from carbonlot.search.intervals.enclosure import Enclosure

CYCLE = 0  # the first shared decision, and the first variable of every line
ENDS = np.array([-1.0, 1.0])  # its ε at a node's shortest and longest cycle
VAST = 1e100  # stands in for an unknown size, since 0 × ∞ is not 0


class Lines(NamedTuple):
    middle: Floats  # [f, o]
    slopes: Floats  # [f, v, o]
    errors: Floats  # [f, v, o]: how far below the figure each variable's width may leave the line


def lines_under(figures: Sequence[Enclosure], keep_exact: bool = False) -> Lines:
    """Each enclosure's own line, or its least value where that line is lower or dips far.

    `keep_exact` keeps a nearly exact line even so. That is for a box with a side that is never
    halved, where the least value would stay far below the figure for good.
    """
    lines = []
    for figure in figures:
        error, least = figure.errors.sum(axis=0), np.fmax(figure.range[0], -VAST)
        dip = least - (figure.centre - figure.radius)
        is_exact = error < figure.radius / 10
        sloped = (is_exact | (dip <= np.abs(least) / 4)) & (figure.centre - error >= least)
        sloped |= is_exact & keep_exact
        errors = np.where(sloped, figure.errors, np.fmin(figure.spreads, VAST))
        middle = np.where(sloped, figure.centre - error, least)
        lines.append((middle, np.where(sloped, figure.slopes, 0), errors))
    return Lines._make(map(np.array, zip(*lines, strict=True)))


def least_of(value: Number) -> Floats:
    """A value, or the least that it can be over each box."""
    return value.range[0] if isinstance(value, Enclosure) else np.asarray(value)


def fullness_of(p: Inputs, usage: Amounts, slack: float) -> Amounts:
    """The share that is used of each of these limits, once it is eased by the share `slack`."""
    allowed = {key: or_else(LIMITS[key].allowed(p), np.inf) * (1 + slack) for key in usage}
    return {key: used / allowed[key] for key, used in usage.items()}


def own_limits(fullness: Sequence[Enclosure], like: Enclosure) -> tuple[Mask, Floats]:
    """`Relaxation.possible` and `.violation`, given the share that is used of each own limit."""
    possible, violation = np.ones(len(like.centre), dtype=bool), np.zeros_like(like.slopes)
    for share in fullness:
        possible &= ~(share.range[0] > 1)
        violation += np.where(share.range[1] > 1, np.fmin(share.spreads, 1), 0)
    return possible, violation


@dataclass
class Relaxation:
    nodes: Nodes
    lines: Lines
    possible: Mask  # [o]: False if each of its plans breaks one of the part's own limits
    # [v, o]: an option that may break such a limit only in part is let through whole. This is the
    # share of the limit by which each variable then moves it.
    violation: Floats
    safe: Floats  # for each own decision, the ε that is the likelier to meet those limits
    constant: Floats  # [e, n, r]
    weight: Floats  # [n, r, f]
    coupling: Coupling

    def __post_init__(self) -> None:
        options = self.nodes.options
        self._begins = options.begins_group()
        self.first = np.flatnonzero(self._begins)  # [g]: its first option
        self.group = np.cumsum(self._begins) - 1  # [o]
        self.groups = options.take(self.first)
        self.choices: list[Floats] = []  # for each column, the decisions of each group

    def least(self, values: Floats) -> Floats:
        """[..., o] to [..., g]: the least in each group."""
        return np.minimum.reduceat(values, self.first, axis=-1)

    def priced(self, multipliers: Floats, which: Rows | slice) -> tuple[Floats, Floats]:
        """The least that these options cost at each end, [e, o], and that line's slopes, [v, o]."""
        prices = np.einsum("nr,nrf->fn", multipliers, self.weight)[
            :, self.nodes.options.node[which]
        ]
        middle = np.einsum("fo,fo->o", prices, self.lines.middle[:, which])
        slopes = np.einsum("fo,fvo->vo", prices, self.lines.slopes[:, :, which])
        values = middle - np.abs(slopes[1:]).sum(axis=0) + np.outer(ENDS, slopes[CYCLE])
        return np.where(self.possible[which], np.fmax(values, -VAST), np.inf), slopes

    def subproblem(self, multipliers: Floats, asked: Mask) -> tuple[Floats, Floats]:
        """The bounds and the two columns of the nodes that are asked."""
        bound, columns, choices = self._respond(multipliers, asked)
        self.choices += choices
        # With no weight on the cost, a bound above 0 shows that every plan breaks a row (Farkas).
        strict = np.where(np.isinf(self.coupling.highest), multipliers, 0)
        suspect = asked.copy()
        suspect[asked] = np.einsum("ner,nr->ne", columns, strict[asked]).min(axis=1) > 0
        if suspect.any():
            bound[np.flatnonzero(suspect[asked])[self._respond(strict, suspect)[0] > 0]] = np.inf
        return bound, columns

    def _respond(self, multipliers: Floats, asked: Mask) -> tuple[Floats, Floats, list[Floats]]:
        """Let each part take its cheapest option. Returns the bounds, columns and decisions."""
        options, lines = self.nodes.options, self.lines
        which = np.flatnonzero(asked[options.node])
        values, slopes = self.priced(multipliers, slice(None) if asked.all() else which)
        first, group = np.flatnonzero(self._begins[which]), np.cumsum(self._begins[which]) - 1
        first_group = np.flatnonzero(np.diff(options.node[which[first]], prepend=-1))
        least = np.minimum.reduceat(values, first, axis=1)

        columns, choices = self.constant[:, asked].copy(), []
        for end, rows, is_least in zip(ENDS, columns, values == least[:, group], strict=True):
            (cheapest,) = is_least.nonzero()
            cheapest = cheapest[np.diff(group[cheapest], prepend=-1) != 0]
            picked, corner = which[cheapest], -np.sign(slopes[:, cheapest])
            corner[CYCLE] = end
            moved = np.einsum("fvg,vg->fg", lines.slopes[:, :, picked], corner)
            sums = np.add.reduceat(lines.middle[:, picked] + moved, first_group, axis=1)
            rows += np.einsum("nrf,fn->nr", self.weight[asked], sums)

            at_risk = self.violation[:, picked].any(axis=0) | (corner[1:] == 0)
            is_upper = np.where(at_risk, self.safe[:, None], corner[1:]).T > 0
            choices.append(self.groups.lower.copy())
            choices[-1][self.group[picked]] = np.where(
                is_upper, options.upper[picked], options.lower[picked]
            )
        bound = np.einsum("enr,nr->en", columns, multipliers[asked]).min(axis=0)
        bound[np.logical_or.reduceat(least[0] == np.inf, first_group)] = np.inf
        return bound, columns.swapaxes(0, 1), choices
