"""How the best plan moves with the inputs: the paper's Tables 4 to 8, for any keys."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pandas as pd

from carbonlot.equations.limits import usable_capacity
from carbonlot.errors import CarbonlotError, InfeasibleError, InputError
from carbonlot.findings import Finding, option
from carbonlot.optimize.problem import Customize, Problem
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.search import Search
from carbonlot.optimize.solve import best_plan, prepare
from carbonlot.plan import Plan
from carbonlot.scenario import KEYS, Scenario, chain_of
from carbonlot.scenario.arguments import is_finite_number
from carbonlot.solvers.routes import Route
from carbonlot.studies import rows
from carbonlot.studies.comparison import carbon_blind, savings, savings_columns
from carbonlot.studies.given import Given, load_plan
from carbonlot.studies.varied import Varied, groups

_PAPERS_STEPS = (-40, -20, 0, 20, 40)
_BLIND = ("n", "cost", "emissions", "emissions_as_printed")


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
        default, every rate, cap and limit that the scenario uses.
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
    route = Route(method, solver)
    Problem.of(scenario, customize)  # a fault in either is an error, not a status in every row
    if steps is not None and values is not None:
        raise InputError(f"give {option('steps')} or {option('values')}, not both")
    if values is not None and vary is None:
        raise InputError(f"{option('values')} needs {option('vary')} to say which key takes them")
    in_percent = values is None
    points = _numbers("steps", _PAPERS_STEPS if steps is None else steps)
    points = points if values is None else _numbers("values", values)
    moving = groups(scenario, vary, in_percent)

    sweep = _Sweep(scenario, route, customize)
    found = [sweep.row(group, point, in_percent) for group in moving for point in points]
    rows.raise_if_solver_never_worked(found)
    plan_columns = rows.plan_columns(scenario)
    frame = rows.table(
        scenario,
        found,
        [
            *("varied", "change_percent", "value", "status", *plan_columns, "cost_change_percent"),
            *("shadow_price", *(f"{name}_blind" for name in _BLIND if name in plan_columns)),
            *(*savings_columns(scenario), "blind_breaks", "cost_swing", "rank"),
            *("cost_kept", "kept_breaks", "message"),
        ],
    )
    return _ranked(frame, sweep.base_cost if in_percent else None)


class _Solved(NamedTuple):
    row: rows.StudyRow
    plan: Plan | None = None
    overwritten: Sequence[str] = ()  # the keys whose values `customize` changed


class _Sweep:
    def __init__(self, scenario: Scenario, route: Route, customize: Customize | None) -> None:
        self._scenario, self._route, self._customize = scenario, route, customize
        self._present: Given | None = None  # the calendar of the scenario's own best plan
        self._solved = {scenario: self._solve(scenario)}
        self.base_cost = self._solved[scenario].row.number("cost")

    def row(self, group: Sequence[Varied], point: float, in_percent: bool) -> rows.StudyRow:
        scenario, first = self._scenario, group[0]
        before = first.value(scenario)
        changes: dict[str, float] = {}
        for varied in group:
            changes |= varied.moved(scenario, point) if in_percent else {varied.name: point}
        try:
            variant = scenario.replace(**changes)
        except InputError as error:
            solved = _Solved(rows.error_row(error))
        else:
            if variant not in self._solved:
                self._solved[variant] = self._solve(variant)
            solved = self._solved[variant]

        row = solved.row.plus(
            {
                "varied": "+".join(varied.name for varied in group),
                "change_percent": point if in_percent else _percent_change(point, before),
                "value": first.step(before or 0, point) if in_percent else point,
                "shadow_price": solved.plan.shadow_prices.get(first.name) if solved.plan else None,
                "cost_change_percent": _percent_change(solved.row.number("cost"), self.base_cost),
            }
        )
        for key in (varied.key.name for varied in group if varied.key.name in solved.overwritten):
            words = f"customize changes {key}, so it differs from `value`"
            row.warnings.insert(0, Finding(words, "overwritten", (key,)))
        return row

    def _solve(self, scenario: Scenario) -> _Solved:
        try:
            search = prepare(scenario, self._route, self._customize)
        except InfeasibleError as error:  # a carbon_cut, where even no cap leaves no plan
            return _Solved(rows.error_row(error))
        reader = Reader(search.problem)
        try:
            plan = best_plan(search, reader)
            overwritten = [] if self._customize is None else _overwritten(scenario, reader)
            blind = carbon_blind(search, reader, self._customize)
        except InputError:
            raise
        except CarbonlotError as error:
            return _Solved(rows.error_row(error).plus(self._kept(search, reader)))
        if scenario is self._scenario:
            self._present = Given.like(plan)
        beside = {f"{name}_blind": blind.cells[name] for name in _BLIND}
        beside |= savings(plan, blind) | {"blind_breaks": blind.cells["breaks"]}
        row = rows.plan_row(plan).plus(beside | self._kept(search, reader))
        return _Solved(row, plan, overwritten)

    def _kept(self, search: Search, reader: Reader) -> rows.Cells:
        """What the present calendar would cost with these inputs, and what it would break."""
        if self._present is None:
            return {}
        try:
            load_plan(search, self._present)
        except InfeasibleError as error:
            return {"kept_breaks": ", ".join(error.conflict)}
        except InputError:
            return {"kept_breaks": "domain"}
        return {"cost_kept": reader.cost(), "kept_breaks": ", ".join(reader.violations())}


def _overwritten(scenario: Scenario, reader: Reader) -> list[str]:
    """The keys that have another value in the model than in the scenario."""
    stated = chain_of(scenario).buyers
    for p in stated:
        p.truck_capacity_kg = usable_capacity(p)
    pairs = list(zip(stated, reader.inputs().buyers, strict=True))

    def differs(symbol: str) -> bool:
        values = ((vars(given)[symbol], vars(used)[symbol]) for given, used in pairs)
        return any(not math.isnan(given) and given != used for given, used in values)

    return [name for name, key in KEYS.items() if key.numeric and differs(key.symbol)]


def _ranked(frame: pd.DataFrame, base_cost: float | None) -> pd.DataFrame:
    """The swing takes in the base, so that a single step still has an effect to rank."""
    cost = frame.groupby("varied")["cost"]
    swing = cost.max().clip(lower=base_cost) - cost.min().clip(upper=base_cost)
    rank = swing.rank(ascending=False, method="min").astype("Int64")
    return frame.assign(cost_swing=frame["varied"].map(swing), rank=frame["varied"].map(rank))


def _percent_change(value: float | None, base: float | None) -> float | None:
    return None if value is None or not base else 100 * (value - base) / abs(base)


def _numbers(name: str, given: Iterable[float] | float) -> list[float]:
    numbers = list(given) if isinstance(given, Iterable) else [given]
    if not numbers or not all(map(is_finite_number, numbers)):
        raise InputError(f"{name} must be one or more finite numbers, not {given!r}")
    return [float(number) for number in numbers]
