"""The NumPy engine: the best plan of every row of a catalogue, with all rows searched at once.

Each row is one item with one buyer, and a problem of its own:

    minimise    cost(n, T, f, trucks) + price × emissions(n, T, f, trucks)
    subject to  the row's caps and limits, and the formulation's domain

`equations/item.py` states the cost, the emissions and the limits. Here they are evaluated on
arrays whose last axis runs over the rows, so that one pass through the equations serves them all.

    plain rows     decide only n and T, within limits that only shorten T or τ = T/n.
                   `plain.py`: Newton's method in T inside a search over n.
    general rows   have shortages, several trucks, whole days, a shelf life, the buyer's own decay
                   or a cap. `general.py`: branch and bound (`branching.py`) on the relaxation
                   (`relaxation.py`), with sequential quadratic programming in each node
                   (`newton.py`, `quadratic.py`).

The model is not convex and these are local methods with several starts, so they prove nothing.
`scripts/checks/engine_agreement.py` compares them with the proved `solve`.
"""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.equations.number import Inputs
from carbonlot.scenario.keys import CARBON_POLICIES
from carbonlot.scenario.rules import has_limit_on, is_capped, is_set
from carbonlot.search.columns import as_slice, blocks, changed, column, some_rows
from carbonlot.search.plans import Found
from carbonlot.search.rows.general import search_general
from carbonlot.search.rows.plain import search_plain
from carbonlot.search.rows.problems import Problems, Ranges

_PLAIN = 0
_ROWS_WORTH_THREADS = 20_000  # shorter arrays spend their time in Python, which holds its lock
_MOST_THREADS = 4  # more would only wait for the lock, and take more memory


def kinds_of(p: Inputs) -> Rows:
    """A number for each row. Rows that have the same decisions get the same number."""
    trucks = (column(p.max_trucks) > 1) & has_limit_on(p, "load")
    shortages = is_set(column(p.backorder_cost))
    general = trucks | shortages | is_capped(p) | has_limit_on(p, "oldest", "days")
    general = general | is_set(column(p.buyer_deterioration_rate))
    return np.where(general, 1 + trucks + 2 * shortages, _PLAIN)


def groups(p: Inputs, wanted: Mask) -> Iterator[tuple[Rows, Problems]]:
    """The `wanted` rows, in groups that are best searched together."""
    kinds = kinds_of(p)
    for kind in np.unique(kinds):
        for formulation, rows in blocks(p.formulation, wanted & (kinds == kind)):
            yield rows, Problems.of(formulation, some_rows(p, as_slice(rows)), len(rows))


@np.errstate(all="ignore")
def best_plans(
    problems: Problems, price: Floats | float = 0.0, ranges: Ranges | None = None
) -> Found:
    """The plans with the least cost plus `price` for each tonne, within `ranges`."""
    search = search_general if np.any(kinds_of(problems.p) != _PLAIN) else search_plain
    return search(problems, price, ranges or {})


def solve_groups(p: Inputs, wanted: Mask) -> Iterator[tuple[Rows, Problems, Found]]:
    """Each of the `groups` with its best plans."""

    def solve(group: tuple[Rows, Problems]) -> tuple[Rows, Problems, Found]:
        rows, problems = group
        return rows, problems, best_plans(problems)

    unsolved = list(groups(p, wanted))
    if len(unsolved) < 2 or wanted.sum() < _ROWS_WORTH_THREADS:
        yield from map(solve, unsolved)
        return
    # NumPy computes outside Python's lock, so large groups gain from running side by side.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as threads:
        yield from threads.map(solve, reversed(unsolved))  # the slowest kinds come last


def with_cuts_in_tonnes(p: Inputs, wanted: Mask) -> Inputs:
    """The same inputs, with the `carbon_cap` that each `carbon_cut` comes to.

    The cap stays unset in a row for which no plan is found even with no cap.
    """
    cutting = wanted & is_set(column(p.carbon_cut))
    if not cutting.any():
        return p
    uncapped = np.full(len(wanted), np.nan)
    no_policy = changed(p, **dict.fromkeys(CARBON_POLICIES, np.float64("nan")))
    for rows, problems, (plans, value) in solve_groups(no_policy, cutting):
        uncapped[rows] = np.where(np.isfinite(value), problems.totals(plans)[1], np.nan)
    caps = np.where(cutting, uncapped * (1 - p.carbon_cut), column(p.carbon_cap))
    return changed(p, carbon_cap=caps)
