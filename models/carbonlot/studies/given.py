"""Putting a given plan into the model, and finding what it breaks."""

from typing import Any

import pyomo.environ as pyo

from carbonlot.errors import InfeasibleError, InputError
from carbonlot.formatting import days, figure, told_apart
from carbonlot.model.cautions import can_be_run
from carbonlot.model.limits import TIGHT
from carbonlot.model.program import LINKS, STRUCTURE, formulation_of, parameters_of, set_plan
from carbonlot.scenario import KEYS
from carbonlot.solvers.nlp import Nlp, Row, rows_of, to_minimise
from carbonlot.solvers.problem import Problem
from carbonlot.solvers.routes import Route
from carbonlot.solvers.search import Point, Search


def cannot_be_supplied(n: int, T: float) -> InfeasibleError:
    return InfeasibleError(
        f"this plan cannot be supplied: stock decays too fast for the vendor to make a delivery "
        f"in the {days(T / n)} between two of them; send more deliveries or shorten the cycle",
        conflict=("production_keeps_up",),
    )


def load_plan(problem: Problem, route: Route, n: int, T: float) -> None:
    """Set the model to the plan (n, T), with any decisions that the user added at their best."""
    m, formulation = problem.m, formulation_of(problem.m)
    p = parameters_of(m)
    if not (formulation.APPROXIMATE or can_be_run(p, n, T)):
        raise cannot_be_supplied(n, T)
    if p.theta * T > formulation.DOMAIN * (1 + TIGHT):
        raise InputError(
            f"a cycle of {figure(T)} years is outside the domain of {m.scenario.formulation} "
            f"(deterioration_rate × T at most {formulation.DOMAIN:g}); give T in years, at most "
            f"{figure(formulation.DOMAIN / p.theta)}"
            + ", or use --formulation exact"
            * formulation.APPROXIMATE
        )
    for time in (m.T, m.T_v1, m.T_v2):  # `violations` judges the user's bounds on these
        time.unfix()
        time.bounds = 0, None
    m.T.fix(T)
    if problem.scannable:
        set_plan(m, n, T)
    else:
        _settle_the_rest(problem, route, n)


def _settle_the_rest(problem: Problem, route: Route, n: int) -> None:
    """Optimise what n and T leave open, under as many of the constraints as can then be met."""
    m = problem.m

    def best(rows: list[Row]) -> Point | None:
        return Search(problem, route, rows=rows, counts=[n]).at(0)

    kept = [row for row in rows_of(m) if row.name in LINKS]
    rest = [row for row in rows_of(m) if row.name not in STRUCTURE]
    if (point := best(kept + rest)) is None:
        point = best(kept)
        # The user's rows come first, because they may define the user's variables.
        for row in sorted(rest, key=lambda row: row.name in m.limit):
            if found := best([*kept, row]):
                point, kept = found, [*kept, row]
    if point is None:
        raise InfeasibleError("no production time fits this plan", conflict=LINKS)
    point.load()


def violations(problem: Problem) -> dict[str, str]:
    """Each cap, limit, bound and constraint that the model's values break, and by how much."""
    m = problem.m
    nlp = Nlp(to_minimise(m), rows_of(m) + problem.narrowed)
    broken = {}
    for row, excess in zip(nlp.rows, nlp.excess(nlp.scales()), strict=True):
        if excess > TIGHT and row.name not in STRUCTURE:
            level = pyo.value(row.body)
            above = row.upper is not None and level > pyo.value(row.upper)
            broken[row.name] = _against(row.name, level, row.upper if above else row.lower)
    if m.n.value > m.scenario.max_deliveries:
        broken["max_deliveries"] = _against("max_deliveries", m.n.value, m.scenario.max_deliveries)
    return broken


def _against(name: str, level: float, bound: Any) -> str:
    used, allowed = told_apart(level, pyo.value(bound))
    unit = f" {KEYS[name].unit}" if name in KEYS else ""
    return f"{name} ({used}{unit} against {allowed})"
