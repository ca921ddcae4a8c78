"""How the best plan moves with the inputs: the paper's Tables 4 to 8, for any keys."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import pandas as pd

from carbonlot.errors import CarbonlotError, InputError
from carbonlot.formatting import SEPARATOR, listed
from carbonlot.model.program import parameters_of
from carbonlot.scenario import KEYS, Key, Scenario, find_key
from carbonlot.scenario.arguments import is_finite_number
from carbonlot.scenario.spelling import unknown_key_fault
from carbonlot.solvers.problem import Customize, Problem
from carbonlot.solvers.routes import Route
from carbonlot.solvers.search import Search
from carbonlot.solvers.solve import best_plan
from carbonlot.studies import rows
from carbonlot.studies.comparison import carbon_blind, savings, savings_columns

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
    """Solve again as each key of `vary` moves alone. "KEY+KEY" moves two together.

    Keys move by `steps` in percent (by default ±20 and ±40), or take `values`. With no `vary`,
    every rate, cap and limit that the scenario uses is varied. A point that is infeasible or
    invalid gets a status and no plan. `rank` orders the keys by `cost_swing`, the range of cost.
    """
    route = Route(method, solver)
    Problem(scenario, customize)  # a fault in either is an error, not a status in every row
    if steps is not None and values is not None:
        raise InputError("give --steps or --values, not both")
    if values is not None and vary is None:
        raise InputError("--values needs --vary to say which key takes them")
    in_percent = values is None
    points = _numbers("steps", _PAPERS_STEPS if steps is None else steps)
    points = points if values is None else _numbers("values", values)

    @cache
    def solved(variant: Scenario) -> rows.Cells:
        return _solve(Problem(variant, customize), route)

    def row(keys: list[Key], point: float) -> rows.Cells:
        changes = {k.name: _stepped(scenario, k, point) if in_percent else point for k in keys}
        first, before = keys[0].name, getattr(scenario, keys[0].name)
        try:
            cells = solved(scenario.replace(**changes))
        except InputError as error:
            cells = rows.error_cells(error)
        overwritten = [name for name in changes if name in cells.get("overwritten", ())]
        warnings = [f"customize changes {name}, so it differs from `value`" for name in overwritten]
        return cells | {
            "warnings": SEPARATOR.join(filter(None, [*warnings, cells.get("warnings")])),
            "varied": "+".join(changes),
            "change_percent": point if in_percent else _percent_change(point, before),
            "value": changes[first],
            "shadow_price": cells.get("shadow_prices", {}).get(first),
            "cost_change_percent": _percent_change(cells.get("cost"), solved(scenario).get("cost")),
        }

    found = [row(keys, point) for keys in _groups(scenario, vary, in_percent) for point in points]
    rows.raise_if_solver_never_worked(found)
    plan_columns = rows.plan_columns(scenario)
    frame = rows.table(
        found,
        [
            *("varied", "change_percent", "value", "status", *plan_columns, "cost_change_percent"),
            *("shadow_price", *(f"{name}_blind" for name in _BLIND if name in plan_columns)),
            *(*savings_columns(scenario), "blind_breaks", "cost_swing", "rank"),
            *("message", "warnings"),
        ],
    )
    return _ranked(frame, solved(scenario).get("cost") if in_percent else None)


def _solve(problem: Problem, route: Route) -> rows.Cells:
    search = Search(problem, route)
    try:
        plan = best_plan(search)
        blind, breaks = carbon_blind(search)
    except InputError:
        raise
    except CarbonlotError as error:
        return rows.error_cells(error)
    beside = {f"{name}_blind": value for name, value in rows.plan_cells(blind).items()}
    used, given = vars(parameters_of(search.m)), plan.scenario.to_dict()
    overwritten = [k for k, value in given.items() if value not in (None, used[KEYS[k].symbol])]
    more = {"blind_breaks": breaks, "shadow_prices": plan.shadow_prices, "overwritten": overwritten}
    return rows.plan_cells(plan) | beside | savings(plan, blind) | more


def _ranked(frame: pd.DataFrame, base_cost: float | None) -> pd.DataFrame:
    """The swing takes in the base, so that a single step still has an effect to rank."""
    cost = frame.groupby("varied")["cost"]
    swing = cost.max().clip(lower=base_cost) - cost.min().clip(upper=base_cost)
    rank = swing.rank(ascending=False, method="min").astype("Int64")
    return frame.assign(cost_swing=frame["varied"].map(swing), rank=frame["varied"].map(rank))


def _percent_change(value: float | None, base: float | None) -> float | None:
    return None if value is None or not base else 100 * (value - base) / abs(base)


def _stepped(scenario: Scenario, key: Key, percent: float) -> float:
    value = getattr(scenario, key.name) * (1 + percent / 100)
    return round(value) if key.kind == "count" else value


def _numbers(name: str, given: Any) -> list[float]:
    numbers = list(given) if isinstance(given, Iterable) else [given]
    if not numbers or not all(map(is_finite_number, numbers)):
        raise InputError(f"{name} must be one or more finite numbers, not {given!r}")
    return [float(number) for number in numbers]


def _groups(
    scenario: Scenario, vary: str | Iterable[str] | None, in_percent: bool
) -> list[list[Key]]:
    """The keys that move together, for each entry of `vary`."""
    if vary is None:
        numeric = (key for key in KEYS.values() if key.numeric)
        return [[key] for key in numeric if getattr(scenario, key.name) not in (0, key.default)]
    entries = list(vary) if isinstance(vary, Iterable) and not isinstance(vary, str) else [vary]
    groups: list[list[Key]] = []
    faults = [] if entries else ["vary names no key; give one, as in carbon_tax"]
    for entry in entries:
        keys = []
        for spelling in str(entry).split("+"):
            key = find_key(spelling)
            if key is None:
                faults.append(unknown_key_fault(spelling))
            elif not key.numeric:
                faults.append(f"{key.name} is not a number and cannot be varied; use --set")
            elif key not in keys:
                keys.append(key)
        if in_percent and keys and (still := _unmoved(scenario, keys)):
            faults.append(f"a percentage cannot move {listed(still)} (0 or not set); use --values")
        if keys not in groups:
            groups.append(keys)
    if faults:
        raise InputError(*faults)
    return groups


def _unmoved(scenario: Scenario, keys: list[Key]) -> list[str]:
    """A key at 0 may ride along with one that moves. A key that is not set may not."""
    values = {key.name: getattr(scenario, key.name) for key in keys}
    unset = [name for name, value in values.items() if value is None]
    return unset or ([] if any(values.values()) else list(values))
