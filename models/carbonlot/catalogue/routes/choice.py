"""Choosing one option from each group exactly, as a linear program in whole numbers."""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from carbonlot.catalogue.routes.relaxation import COST, LOAD, TONNES, Groups
from carbonlot.search.columns import Floats, Rows

_MOST_NODES = 2_000
_MOST_TRIES = 5
_INFEASIBLE = 2  # SciPy's code


def choose_exactly(
    figures: Floats, group: Rows, allowed: Floats, slack: float
) -> tuple[Rows | None, float]:
    """The options chosen, or None if no choice was found to fit, and a lower bound on the cost.

    `figures` has the axes (figure, option), and the options lie group by group. The choice may
    cost `slack` more than the best one.
    """
    (possible,) = np.nonzero(figures[COST] < np.inf)
    if len(np.unique(group[possible])) < len(np.unique(group)):
        return None, np.inf
    figures, groups = figures[:, possible], Groups.of(np.zeros_like(possible), group[possible])
    ones = np.ones_like(possible)
    one_each = csr_array((ones, (groups.of_option, np.arange(len(ones)))))
    constraints = [LinearConstraint(one_each, 1, 1)]

    # Each figure is counted from its group's least, and in small units, because the solver's
    # tolerances are absolute.
    least = groups.least(figures)
    extra, base = figures - least[:, groups.of_option], least.sum(axis=1)
    for limit in (LOAD, TONNES):
        if allowed[limit] < np.inf:
            unit = 1e-5 * allowed[limit] or 1.0
            room = (allowed[limit] - base[limit]) / unit
            constraints.append(LinearConstraint(extra[limit] / unit, ub=room))
    money = 100 * slack or 1.0
    dearest = -groups.least(-extra[COST]).sum()

    bound = -np.inf
    for _ in range(_MOST_TRIES):
        with _no_printing():
            found = milp(
                extra[COST] / money,
                integrality=ones,
                bounds=Bounds(0, 1),
                constraints=constraints,
                options={"mip_rel_gap": slack / (dearest or 1.0), "node_limit": _MOST_NODES},
            )
        if found.x is None:
            return None, np.inf if found.status == _INFEASIBLE else bound
        bound = float(base[COST] + money * found.mip_dual_bound)
        chosen = found.x > 0.5
        if (figures[:, chosen].sum(axis=1) <= allowed).all():
            return possible[chosen], bound
        # It fits only within the solver's tolerance, so rule out this one choice.
        constraints.append(LinearConstraint(chosen.astype(float), ub=chosen.sum() - 1))
    return None, bound


@contextmanager
def _no_printing() -> Iterator[None]:
    """HiGHS now and then prints a line of its own, which no option stops and would spoil JSON."""
    try:
        stdout = os.dup(1)
    except OSError:  # there is no standard output to spoil
        yield
        return
    flush = ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush  # C has its own buffer
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123 (it is a device)
        flush(None)
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            flush(None)
            os.dup2(stdout, 1)
            os.close(stdout)
