"""The master problem, which HiGHS solves: a mixture of the parts' answers, or one answer for each.

A column is what all parts together answer to some multipliers. Its row 0 is the cost c, and each
other row is the excess e_r of use over what is allowed. For one node, with columns k:

    minimise    Σ_k w_k·c_k  +  Σ_r (highest_r·bought_r − lowest_r·sold_r)
    subject to  Σ_k w_k·e_rk  =  bought_r − sold_r          its dual is the multiplier λ_r
                Σ_k w_k  =  1,     w, bought, sold ≥ 0

`lowest` and `highest` are the prices of permits, and otherwise 0 and ∞. The multipliers go back to
the subproblem, whose answer is the next column (Dantzig and Wolfe). Every bound comes from the
subproblem, and holds for any multipliers, so the linear program need not be solved exactly.

Many nodes are solved at once. Arrays go by node, then by column, then by row.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from carbonlot.arrays import Floats, Mask, Rows

_MOST_ROUNDS = 30  # of column generation; a round takes about three quarters off its gap
_SHARE_OF_GAP = 0.02  # a round is not worth it if it could close less of a node's gap than this
_PENALTY = 1e7  # stands in for ∞: passing a limit by 1% costs this many per cent of the cost
_LARGEST = 1e9  # in the scaled matrix, since HiGHS refuses vast entries
_MOST_NODES = 200  # of HiGHS's own tree; a count, so that every machine gives the same plan
_PRIMAL_SIMPLEX = 4  # HiGHS's code
_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-10,  # the least that HiGHS takes
    "dual_feasibility_tolerance": 1e-10,
    "mip_feasibility_tolerance": 1e-9,
    "mip_rel_gap": 0.0,
    "mip_max_nodes": _MOST_NODES,
    # These choices are small, and its heuristics would take longer than its search.
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
    "mip_allow_restart": False,
}

# From the multipliers of all nodes, and which nodes are asked, to those nodes' bounds and columns.
Subproblem = Callable[[Floats, Mask], tuple[Floats, Floats]]


class Coupling(NamedTuple):
    """The rows of the master. Row 0 is the cost, whose multiplier is 1."""

    sizes: Floats  # by node and row: what is allowed, by which the row is scaled
    lowest: Floats  # by row: the range of its multiplier
    highest: Floats

    @classmethod
    def strict(cls, sizes: Floats) -> "Coupling":
        """Rows under which room can be neither bought nor sold."""
        is_cost = np.arange(sizes.shape[1]) == 0
        return cls(sizes, np.where(is_cost, 1.0, 0.0), np.where(is_cost, 1.0, np.inf))


class Dual(NamedTuple):
    """For each node, its bound, the multipliers that give it, and the best mixture of columns."""

    bound: Floats
    multipliers: Floats
    weights: Floats  # the columns are numbered in the order in which they were returned


def generate_columns(
    subproblem: Subproblem,
    coupling: Coupling,
    incumbent: Floats,
    *,
    first: Sequence[Floats] = (),
    precision: float = 1e-11,
) -> Dual:
    """Raise each node's bound until it is nearly as high as it can be, or passes the incumbent.

    The multipliers in `first` are tried before the master is asked for any. A node with no
    incumbent is solved to this `precision`, as a share of its cost.
    """
    count, rows = coupling.sizes.shape
    trials = list(first) or [np.tile(coupling.lowest, (count, 1))]
    multipliers, best = trials.pop(0), np.tile(coupling.lowest, (count, 1))
    bound, reached = np.full((2, count), -np.inf)
    asked, columns, weights = np.ones(count, dtype=bool), np.zeros((count, 0, rows)), []
    for _ in range(_MOST_ROUNDS):
        value, new = np.full(count, -np.inf), subproblem(multipliers, asked)
        value[asked] = new[0]
        columns = np.concatenate([columns, np.zeros((count, *new[1].shape[1:]))], axis=1)
        columns[asked, -new[1].shape[1] :] = new[1]
        higher = value > bound
        bound[higher], best[higher] = value[higher], multipliers[higher]
        if trials:
            multipliers = trials.pop(0)
            continue

        # Progress is judged by the columns, since an inexact subproblem's bound stays below them.
        priced = np.einsum("nkr,nr->nk", columns, multipliers).min(axis=1)
        reached = np.where(asked, np.fmax(np.fmax(reached, bound), priced), reached)
        gap = np.where(incumbent < np.inf, incumbent - bound, np.abs(bound) / 10 * (not first))
        enough = reached + _SHARE_OF_GAP * np.fmin(gap, np.abs(bound) / 10)
        enough += precision * np.abs(bound)
        # A first pass on arrays: in most nodes one column meets every row, and needs no master.
        trade = np.where(columns > 0, coupling.highest, coupling.lowest)
        alone = np.nan_to_num((columns * trade).sum(axis=2), nan=np.inf)
        mixture = np.eye(columns.shape[1])[alone.argmin(axis=1)]
        weights.append((asked, mixture))
        asked = asked & (bound < incumbent) & (alone.min(axis=1) > enough)
        if asked.any():
            multipliers, least = multipliers.copy(), np.zeros(count)
            mixture[asked], multipliers[asked], least[asked] = _solve_master(
                columns[asked], coupling._replace(sizes=coupling.sizes[asked])
            )
            asked = asked & (least > enough)
        if not asked.any():
            break
    last = np.zeros(columns.shape[:2])
    for nodes, mixture in weights:
        last[nodes, : mixture.shape[1]] = mixture[nodes]
    return Dual(bound, best, last)


def _solve_master(columns: Floats, coupling: Coupling) -> tuple[Floats, Floats, Floats]:
    """The weights, the multipliers and the least cost of each node, as blocks of one program."""
    count, width, _ = columns.shape
    # A row that no column breaks has no multiplier. Row 0 is reused for Σ w = 1.
    rows = np.flatnonzero((columns > 0).any(axis=(0, 1)) | (coupling.lowest > 0))
    sizes = np.nan_to_num(coupling.sizes + np.abs(columns[:, 0]))[:, rows] + 1e-100
    scaled = np.clip(np.nan_to_num(columns[..., rows] / sizes[:, None]), -_LARGEST, _LARGEST)
    unit = sizes[:, :1] / sizes  # of each multiplier
    buying = np.where(np.isinf(coupling.highest[rows]), _PENALTY, coupling.highest[rows] / unit)
    cost = np.hstack([scaled[..., 0], buying[:, 1:], -(coupling.lowest[rows] / unit)[:, 1:]])
    scaled[..., 0] = 1
    trades = np.vstack([-np.eye(len(rows))[1:], np.eye(len(rows))[1:]])
    matrix = np.concatenate([scaled, np.tile(trades, (count, 1, 1))], axis=1)
    row_of = np.arange(sizes.size).reshape(count, 1, -1).repeat(cost.shape[1], axis=1)
    sides = np.tile(rows == 0, count).astype(float)

    solution = _run(cost.ravel(), matrix, row_of, sides, sides).getSolution()
    multipliers = np.tile(coupling.lowest, (count, 1))
    if not solution.dual_valid:  # the bounds so far still hold
        return np.full((count, width), 1 / width), multipliers, np.full(count, -np.inf)
    duals = np.reshape(solution.row_dual, sizes.shape)
    multipliers[:, rows] = np.nan_to_num(-duals * unit, posinf=0)
    weights = np.reshape(solution.col_value, cost.shape)[:, :width].clip(0, 1) + 1e-300
    return (
        weights / weights.sum(axis=1, keepdims=True),
        np.clip(multipliers, coupling.lowest, coupling.highest),
        duals[:, 0] * sizes[:, 0],
    )


def choose(part: Rows, figures: Floats, allowed: Floats, slack: float) -> tuple[Rows, float]:
    """One option for each part, and a lower bound on the cost of any such choice.

        minimise    Σ_o cost_o·z_o
        subject to  Σ_o use_ro·z_o  ≤  allowed_r
                    Σ z_o = 1 over each part's options,   z_o ∈ {0, 1}

    `figures` goes by row and option, with the cost first, and `part` must be sorted. The choice
    may cost `slack` more than the best, and is empty if none was found. It meets the rows only to
    HiGHS's tolerance, so the caller must check it.

    >>> figures = np.array([[1.0, 2, 1, 4], [5, 3, 5, 1]])
    >>> chosen, bound = choose(np.array([0, 0, 1, 1]), figures, np.array([8.0]), 1e-6)
    >>> chosen.tolist(), round(bound, 5)
    ([1, 2], 3.0)
    """
    _, first, group = np.unique(part, return_index=True, return_inverse=True)
    # HiGHS's tolerances are absolute. So each figure is counted from its part's least, in units
    # that are small beside what is allowed, or beside the slack.
    least = np.minimum.reduceat(figures, first, axis=1)
    units = np.append(100 * slack, 1e-5 * np.abs(allowed))
    units[units == 0] = 1
    extra = (figures - least[:, group]) / units[:, None]
    room = (allowed - least[1:].sum(axis=1)) / units[1:]
    matrix = np.vstack([extra[1:], np.ones_like(part)]).T
    row_of = np.column_stack([np.tile(np.arange(len(room)), (len(part), 1)), len(room) + group])
    lower, upper = (np.append(side, np.ones_like(first)) for side in (room - np.inf, room))

    highs = _run(extra[0], matrix, row_of, lower, upper, gap=slack / units[0])
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return np.arange(0), np.inf
    solution = highs.getSolution()
    chosen = np.flatnonzero((np.array(solution.col_value) > 0.5) & solution.value_valid)
    return chosen, float(least[0].sum() + units[0] * highs.getInfo().mip_dual_bound)


def _run(
    cost: Floats, matrix: Floats, row_of: Rows, lower: Floats, upper: Floats, gap: float = 0.0
) -> highspy.Highs:
    """Minimise cost·x for x ≥ 0 and lower ≤ A·x ≤ upper. With a `gap`, x is in whole numbers.

    The last axis of `matrix` has the entries of a column of A, and that of `row_of` their rows.
    """
    highs = highspy.Highs()
    for name, value in (
        _OPTIONS | {"mip_abs_gap": gap, "presolve": "on" if gap else "off"}
    ).items():
        highs.setOptionValue(name, value)
    count, none = len(cost), np.zeros(0, dtype=np.int32)
    highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))
    starts = np.arange(0, matrix.size, matrix.shape[-1], dtype=np.int32)
    entries = matrix.size, starts, row_of.ravel().astype(np.int32), matrix.ravel()
    highs.addCols(count, cost, np.zeros(count), np.full(count, np.inf), *entries)
    if gap:
        every = np.arange(count, dtype=np.int32)
        highs.changeColsIntegrality(count, every, np.ones(count, dtype=np.uint8))
    if highs.run() == highspy.HighsStatus.kError:  # the dual simplex can balk at the penalty
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        highs.clearSolver()
        highs.run()
    return highs
