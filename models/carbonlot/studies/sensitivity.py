"""How the best plan moves with the inputs: the paper's Tables 4 to 8, for any keys."""

from collections.abc import Iterable, Sequence

import pandas as pd

from carbonlot.errors import InfeasibleError, InputError
from carbonlot.findings import Finding, option
from carbonlot.formatting import listed
from carbonlot.optimize.problem import Customize, Problem
from carbonlot.optimize.reading import Reader
from carbonlot.scenario import KEYS, Scenario
from carbonlot.solvers.routes import Route
from carbonlot.studies import rows
from carbonlot.studies.comparison import carbon_blind, savings, savings_columns
from carbonlot.studies.given import Given, load_plan
from carbonlot.studies.varied import Base, Solved, Varied, numbers

_PAPERS_STEPS = (-40, -20, 0, 20, 40)
_BLIND = ("n", "cost", "emissions", "emissions_as_printed")
# A fifth more of these means nothing to a planner, so they move only when they are asked for.
_NOT_BY_DEFAULT = ("delivery_step_days", "pack_units", "max_trucks", "unit_cost")


def sensitivity(
    scenario: Scenario,
    vary: str | Iterable[str] | None = None,
    *,
    steps: Iterable[float] | None = None,
    values: Iterable[float] | None = None,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> pd.DataFrame:
    """Solve again as each input moves alone.

    Parameters
    ----------
    scenario : the inputs.
    vary : the keys to move. "KEY+KEY" moves two together, and "North.demand" one buyer's. By
        default, every rate, cap and limit that the scenario uses. A mutable `Param` that
        `customize` makes is named as a key is: "efficiency", or "surcharge[2]".
    steps : changes in percent; by default ±20 and ±40.
    values : values to use instead, in the key's own unit.
    method, solver, customize : as for `solve`.

    Returns
    -------
    A row for each point, with money and tonnes a year. One that is infeasible or invalid gets a
    status and no plan. `cost_kept` is the cost of keeping the scenario's own best calendar there,
    and `kept_breaks` the limits that it would break. `rank` orders the keys by `cost_swing`, the
    range of cost.

    Examples
    --------
    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> sensitivity(classic, "demand", steps=[20])[["n", "cost", "cost_kept"]].round(2)
       n     cost  cost_kept
    0  5  2039.12    2043.96
    """
    base = Base(scenario, Route(method, solver), customize)
    if steps is not None and values is not None:
        raise InputError(f"give {option('steps')} or {option('values')}, not both")
    if values is not None and vary is None:
        raise InputError(f"{option('values')} needs {option('vary')} to say which key takes them")
    in_percent = values is None
    points = numbers("steps", _PAPERS_STEPS if steps is None else steps)
    points = points if values is None else numbers("values", values)
    groups = _groups(base, vary, in_percent)

    centre = base.solve({})
    base_cost = centre.row.number("cost")
    present = Given.like(centre.plan) if centre.plan else None
    unmoved, found = _compared(centre, present), []
    for name, group in groups.items():
        first = group[0]
        # Where buyers differ, the table shows the first one's value, but their total demand.
        before = next(iter(first.present.values()), 0)
        before = scenario.demand if first.name == "demand" else before
        for point in points:
            if in_percent:
                changes = {at: v.step(x, point) for v in group for at, x in v.present.items()}
            else:
                changes = {varied.name: point for varied in group}
            is_known = in_percent and point == 0 and customize is None
            row, plan, *_ = unmoved if is_known else _compared(base.solve(changes), present)
            cells: rows.Cells = {
                "varied": name,
                "change_percent": point if in_percent else _percent_change(point, before),
                "value": first.step(before, point) if in_percent else point,
                "shadow_price": plan.shadow_prices.get(first.name) if plan else None,
                "cost_change_percent": _percent_change(row.number("cost"), base_cost),
            }
            found.append(row.plus(cells))
    rows.raise_if_solver_never_worked(found)
    plan_columns = rows.plan_columns(scenario)
    columns = ["varied", "change_percent", "value", "status", *plan_columns, "cost_change_percent"]
    columns += ["shadow_price", *(f"{name}_blind" for name in _BLIND if name in plan_columns)]
    columns += [*savings_columns(scenario), "blind_breaks", "cost_swing", "rank"]
    frame = rows.table(scenario, found, [*columns, "cost_kept", "kept_breaks", "message"])
    return _ranked(frame, base_cost if in_percent else None)


def _groups(
    base: Base, vary: str | Iterable[str] | None, in_percent: bool
) -> dict[str, Sequence[Varied]]:
    """The inputs that move together, by the name that their rows bear."""
    if vary is None:
        keys = [name for name, key in KEYS.items() if key.numeric and name not in _NOT_BY_DEFAULT]
        every = (group[0] for group in base.groups(keys))
        return {v.name: [v] for v in every if set(v.present.values()) - {0, KEYS[v.name].default}}
    is_a_list = isinstance(vary, Iterable) and not isinstance(vary, str)
    groups = base.groups(vary if is_a_list else [vary])
    still = [varied.name for group in groups for varied in group if not varied.present]
    for group in groups:  # a key at 0 may ride along with one that moves
        if not any(value for varied in group for value in varied.present.values()):
            still += [varied.name for varied in group if varied.present]
    if in_percent and still:
        raise InputError(
            f"a percentage cannot move {listed(still)} (0 or not set); use {option('values')}"
        )
    return {"+".join(varied.name for varied in group): group for group in groups}


def _compared(solved: Solved, present: Given | None) -> Solved:
    """The same, with the carbon-blind plan and the present calendar beside the best plan."""
    row, plan, problem, customize = solved
    if problem and plan:
        blind = carbon_blind(problem, customize)
        cells = {f"{name}_blind": blind.cells.get(name) for name in _BLIND}
        cells |= savings(plan, blind) | {"blind_breaks": blind.cells.get("breaks")}
        about = [w for w in blind.warnings if isinstance(w, Finding) and w.code.startswith("blind")]
        row = row.plus(cells, about)
    if problem and present:
        row = row.plus(_kept(problem, present))
    return solved._replace(row=row)


def _kept(problem: Problem, present: Given) -> rows.Cells:
    """What the present calendar would cost with these inputs, and what it would break."""
    try:
        load_plan(problem, present)
    except InfeasibleError as error:
        return {"kept_breaks": ", ".join(error.conflict)}
    except InputError:
        return {"kept_breaks": "domain"}
    reader = Reader(problem)
    return {"cost_kept": reader.cost(), "kept_breaks": ", ".join(reader.violations())}


def _ranked(frame: pd.DataFrame, base_cost: float | None) -> pd.DataFrame:
    """The swing takes in the base, so that a single step still has an effect to rank."""
    cost = frame.groupby("varied")["cost"]
    swing = cost.max().clip(lower=base_cost) - cost.min().clip(upper=base_cost)
    rank = swing.rank(ascending=False, method="min").astype("Int64")
    return frame.assign(cost_swing=frame["varied"].map(swing), rank=frame["varied"].map(rank))


def _percent_change(value: float | None, base: float | None) -> float | None:
    return None if value is None or not base else 100 * (value - base) / abs(base)
