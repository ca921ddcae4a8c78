"""Why a request is infeasible: the constraints in conflict, and the nearest values that do."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import pyomo.environ as pyo

from carbonlot.equations.cautions import least_under_cap
from carbonlot.equations.limits import FLOORS
from carbonlot.errors import InfeasibleError
from carbonlot.formatting import figure, listed
from carbonlot.model.parts import Limit, level_of, present_inputs
from carbonlot.model.policies import CALENDAR
from carbonlot.optimize.many_buyers import has_many_buyers
from carbonlot.optimize.many_nearest import SHORTER_STEPS_TRIED, nearest_for_many
from carbonlot.optimize.search import Search
from carbonlot.optimize.task import Task
from carbonlot.scenario import KEYS

# The part of the model that each cap measures.
_CAPS = {"carbon_cap": "emissions", "vendor_carbon_cap": "E_v", "buyer_carbon_cap": "E_b"}
_MOST_BUYERS_NAMED = 5


def explain(search: Search) -> InfeasibleError:
    """Name a smallest set of constraints in conflict, and what each would have to be."""
    problem, m = search.problem, search.problem.m
    fewest = _smallest_conflict(search)
    conflict, limits = _named(fewest)
    if _more_deliveries_would_do(search, fewest):
        conflict.append("max_deliveries")

    nearest, advice = _advice(search, fewest, [limit for limit in limits if limit.key not in _CAPS])

    cap = next((limit.key for limit in limits if limit.key in _CAPS), None)
    tonnes = None if cap is None else _least_emissions(search, search.task, cap)
    if cap is not None and tonnes is None:
        tonnes = _least_emissions(search, fewest, cap)
        advice = advice or ". Other limits conflict too, so that alone will not do"
    if cap is None or tonnes is None:
        most = max(problem.range_of(choice["n"])[1] for choice in problem.parts.choices)
        what = listed(conflict) or "the bounds on the variables"
        fix = " together; ease or remove one of them" if conflict[1:] else "; ease or remove that"
        return InfeasibleError(
            f"no plan with at most {most:g} deliveries, in the formulation's domain, "
            f"meets {what}{fix}{advice}",
            conflict=tuple(conflict),
            nearest=nearest,
        )

    level, cut = m.limit[cap].value, problem.parts.scenario.carbon_cut
    others = [name for name in conflict if name != cap]
    fixes = [f"Raise {cap}"]
    if cap == "carbon_cap" and cut is not None:
        conflict[conflict.index(cap)] = "carbon_cut"
        fixes = ["Lower carbon_cut"]
        if level > 0 and (deepest := math.floor(1e3 * (1 - tonnes * (1 - cut) / level)) / 1e3) > 0:
            nearest["carbon_cut"] = deepest
            fixes = [f"Lower carbon_cut to {deepest:.1%}"]
    else:
        nearest[cap] = _rounded(tonnes, up=True)
    if others:
        fixes.append(f"ease {listed(others)}")
    if cap == "carbon_cap" and m.permits_bought.fixed:
        fixes.append("allow offsets with permit_buy_price")
    message = f"{least_under_cap(cap, tonnes, level, others)} {', or '.join(fixes)}{advice}"
    return InfeasibleError(message, tonnes, tuple(conflict), nearest)


def _named(fewest: Task) -> tuple[list[str], list[Limit]]:
    """The names in a conflict, and the limits among them. A key stands for many buyers' limits."""
    problem = fewest.problem
    rows = [row for row in fewest.rows if row.name not in problem.structure]
    counts = Counter(map(problem.key_of, rows))
    named: dict[str, str] = {}  # for each name, the first row that goes by it
    for row in rows:
        key = problem.key_of(row)
        named.setdefault(key if counts[key] > _MOST_BUYERS_NAMED else row.name, row.name)
    return list(named), [problem.limits[name] for name in named.values() if name in problem.limits]


def _smallest_conflict(search: Search) -> Task:
    """Drop each constraint without which the rest are still infeasible."""
    problem = search.problem
    by_key: dict[str, list[str]] = {}
    for row in search.task.rows:
        if row.name not in problem.structure:
            by_key.setdefault(problem.key_of(row), []).append(row.name)

    def drop(task: Task, names: Sequence[str]) -> Task:
        """Many buyers have a limit of the same key, so those are tried together, then by halves."""
        if not search.instead(task.without(names)).is_feasible():
            return task.without(names)
        while len(names) > _MOST_BUYERS_NAMED:
            first, second = names[: len(names) // 2], names[len(names) // 2 :]
            if not search.instead(task.without(second)).is_feasible():
                task, names = task.without(second), first
            elif not search.instead(task.without(first)).is_feasible():
                task, names = task.without(first), second
            else:
                return task  # it takes buyers from both halves, and sorting them out is too slow
        half = len(names) // 2
        return drop(drop(task, names[half:]), names[:half]) if half else task

    task = search.task
    # Caps are tried last, so that the answer speaks of them where there is a choice.
    for key in sorted(by_key, key=lambda key: (key in _CAPS, key == "carbon_cap")):
        task = drop(task, by_key[key])
    return task


def _more_deliveries_would_do(search: Search, task: Task) -> bool:
    problem, usual = search.problem, KEYS["max_deliveries"].default
    counts = [choice["n"] for choice in problem.parts.choices if choice["n"] not in problem.ranges]
    wider = [(n, (1, usual)) for n in counts if problem.range_of(n)[1] < usual]
    is_proved = search.survey.bound is not None  # otherwise it would take a solve for every n
    return bool(wider) and is_proved and search.instead(task.within(wider)).is_feasible()


def _least_emissions(search: Search, task: Task, cap: str) -> float | None:
    """The least that a cap measures, under the task's other constraints."""
    measure = search.problem.m.component(_CAPS[cap])
    return search.instead(task.without([cap]).minimising(measure)).least()


def _advice(search: Search, fewest: Task, limits: Sequence[Limit]) -> tuple[dict[str, float], str]:
    """The single changes that would leave a plan or, failing that, end this one conflict."""
    openings = (
        (search.task, "The nearest that would do"),
        (fewest, "Other limits conflict too. The nearest that would end this conflict"),
    )
    for task, opening in openings:
        nearest: dict[str, float] = {}
        for limit in limits:
            found = {} if has_many_buyers(task) else dict(_nearest_values(search, task, limit))
            if not found and len(search.problem.parts.names) > 1:
                found = dict(nearest_for_many(task, limit))
            nearest |= found
        if nearest:
            changes = (f"{name} = {figure(value, 5)}" for name, value in nearest.items())
            return nearest, f". {opening}: {', or '.join(changes)}"
    return {}, ""


def _nearest_values(search: Search, task: Task, limit: Limit) -> Iterator[tuple[str, float]]:
    """Keys with the values at which the task would have a plan, each by itself."""
    if limit.key == CALENDAR:
        yield from _shorter_step(search, task, limit)
        return
    used = next(row.body for row in task.rows if row.name == limit.name)
    sign = -1 if limit.key in FLOORS else 1
    least = search.instead(task.without([limit.name]).minimising(sign * used)).least()
    if least is None:
        return
    if limit.key != "truck_capacity_kg":
        yield limit.name, _rounded(sign * least, up=sign > 0)
        return
    p = vars(present_inputs(search.problem.m).buyers[limit.buyer or 0])
    pack_kg = p["b"] * p["pack_units"]
    whole_packs = least if math.isnan(pack_kg) else pack_kg * math.ceil(least / pack_kg)
    yield limit.name, _rounded(whole_packs, up=True)
    # More trucks would also emit more, so they are offered only where no cap has a part.
    capped = any(task.has(cap) for cap in _CAPS)
    if search.problem.parts.scenario.formulation == "exact" and not capped:
        trucks = math.ceil(least * p["max_trucks"] / pyo.value(level_of(limit)))
        yield limit.name.replace(limit.key, "max_trucks"), trucks


def _shorter_step(search: Search, task: Task, limit: Limit) -> Iterator[tuple[str, float]]:
    """The longest step of whole days that would do."""
    level = level_of(limit)
    step = level.value
    steps = search.problem.parts.choices[limit.buyer or 0]["steps"]
    try:
        for shorter in range(math.ceil(step) - 1, 0, -1)[:SHORTER_STEPS_TRIED]:
            level.value = shorter
            trial = task.within([(steps, (1, math.ceil(steps.ub * step / shorter)))])
            if search.instead(trial).is_feasible():
                yield limit.name, shorter
                return
    finally:
        level.value = step


def _rounded(value: float, up: bool) -> float:
    """To four digits, on the side on which the limit can still be met."""
    if value == 0:
        return 0.0
    decimals = 3 - math.floor(math.log10(abs(value)))
    scaled = value * 10.0**decimals
    return round((math.ceil(scaled) if up else math.floor(scaled)) / 10.0**decimals, decimals)
