"""Putting a given plan into the model, and finding what it breaks."""

from typing import Any

import pyomo.environ as pyo

from carbonlot.errors import InfeasibleError, InputError
from carbonlot.figures import days, figure, told_apart
from carbonlot.model.cautions import can_be_run
from carbonlot.model.limits import TIGHT
from carbonlot.model.program import STRUCTURE, formulation_of, parameters_of, set_plan
from carbonlot.scenario import KEYS
from carbonlot.solvers.nlp import Nlp, rows_of
from carbonlot.solvers.problem import Problem, added_variables
from carbonlot.solvers.routes import Route
from carbonlot.solvers.search import Search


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
    m.T.fix(T, skip_validation=True)
    if any(not variable.fixed for variable in added_variables(m)):
        rows = rows_of(m)
        for kept in (rows, [row for row in rows if row.name not in m.limit]):
            if Search(problem, route, rows=kept, counts=[n]).at(0):
                break
        else:
            problem.restart()
    set_plan(m, n, T)


def violations(m: Any) -> dict[str, str]:
    """Each cap, limit and user's constraint that the model's values break, and by how much."""
    nlp = Nlp.of(m)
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
