"""Why a problem is infeasible. This answers the questions that `equations/conflicts.py` asks."""

import math
from collections.abc import Callable, Sequence

from carbonlot.equations import conflicts
from carbonlot.equations.limits import LIMITS
from carbonlot.equations.number import Inputs, to_float
from carbonlot.errors import InfeasibleError, SolverError
from carbonlot.model.parts import Limit, level_of, present_inputs
from carbonlot.model.policies import CALENDAR
from carbonlot.optimize.many_buyers import has_many_buyers
from carbonlot.optimize.problem import Problem
from carbonlot.optimize.steps import best_point, is_feasible, near_best_point
from carbonlot.scenario import KEYS
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.solvers.tape import value_of

# The part of the model that each cap measures.
_TONNES = {"carbon_cap": "emissions", "vendor_carbon_cap": "E_v", "buyer_carbon_cap": "E_b"}


def explain(problem: Problem, is_proved: bool) -> InfeasibleError:
    """Name a smallest set of constraints in conflict, and what each would have to be."""
    # Caps are lifted last, so that the answer speaks of them where there is a choice.
    by_key = _names_by_key(problem)
    order = sorted(by_key, key=lambda key: (key in CARBON_CAPS, key == "carbon_cap"))
    lifted = conflicts.needless_limits(
        (by_key[key] for key in order), lambda names: is_feasible(problem.without(names))
    )
    fewest = problem.without(lifted)
    conflict, limits = [], []
    for key, names in _names_by_key(fewest).items():
        is_common = len(names) > conflicts.MOST_BUYERS_NAMED
        conflict += [key] if is_common else names
        if names[0] in problem.limits:
            limits += [problem.limits[name] for name in (names[:1] if is_common else names)]
    if is_proved and _more_deliveries_would_do(fewest):
        conflict.append("max_deliveries")

    # Advice that would leave a plan comes before advice that would end only this conflict.
    cap = next((limit.key for limit in limits if limit.key in CARBON_CAPS), None)
    limits = [limit for limit in limits if limit.key not in CARBON_CAPS]
    nearest, unmet = _nearest_values(problem, limits), _unmet_cap(problem, cap)
    is_only_conflict = bool(nearest) or not lifted
    if not is_only_conflict:
        nearest = _nearest_values(fewest, limits)
        is_only_conflict = not nearest and (cap is None or unmet is not None)
    return conflicts.no_plan(
        conflict,
        nearest,
        cap=unmet or _unmet_cap(fewest, cap),
        most_deliveries=max(problem.range_of(choice["n"])[1] for choice in problem.parts.choices),
        is_only_conflict=is_only_conflict,
        is_proved=is_proved,
    )


def _names_by_key(problem: Problem) -> dict[str, list[str]]:
    """The limits and the user's constraints. Several buyers may each have a limit of one key."""
    by_key: dict[str, list[str]] = {}
    for row in {row.name: row for row in problem.rows}.values():
        if row.name not in problem.structure:
            by_key.setdefault(problem.key_of(row), []).append(row.name)
    return by_key


def _more_deliveries_would_do(problem: Problem) -> bool:
    usual = KEYS["max_deliveries"].default
    counts = [choice["n"] for choice in problem.parts.choices if choice["n"] not in problem.ranges]
    wider = [(n, (1, usual)) for n in counts if problem.range_of(n)[1] < usual]
    return bool(wider) and is_feasible(problem.within(wider))


def _unmet_cap(problem: Problem, cap: str | None) -> conflicts.UnmetCap | None:
    """The least that a cap measures under the other constraints, if they leave a plan."""
    if cap is None:
        return None
    m = problem.m
    cleanest = near_best_point(problem.without([cap]).minimising(m.component(_TONNES[cap])))
    if cleanest is None:
        return None
    cut, has_offsets = problem.parts.scenario.carbon_cut, not m.permits_bought.fixed
    return conflicts.UnmetCap(cap, cleanest.value, m.limit[cap].value, cut, has_offsets)


def _nearest_values(problem: Problem, limits: Sequence[Limit]) -> dict[str, float]:
    """Keys with the values that would leave a plan, each by itself.

    Where several buyers are in the same trouble, easing one buyer's limit is of no use, and the
    answer is a value of the plain key, which reaches them all.
    """
    nearest: dict[str, float] = {}
    for limit in limits:
        alike = [problem.limits[name] for name in _names_by_key(problem)[limit.key]]
        found = _nearest_for(problem, [limit], limit.name.removesuffix(limit.key))
        nearest |= found or (_nearest_for(problem, alike, "") if len(alike) > 1 else {})
    return nearest


def _nearest_for(problem: Problem, limits: Sequence[Limit], prefix: str) -> dict[str, float]:
    key, chain = limits[0].key, present_inputs(problem.m)
    inputs = [chain.buyers[limit.buyer or 0] for limit in limits]
    has_plan_at = _has_plan_at(problem, limits)

    def as_typed(value: float) -> bool:
        typed = (Inputs(**vars(p) | {key: value}) for p in inputs)
        return has_plan_at([to_float(LIMITS[key].allowed(p)) for p in typed])

    def with_trucks(most: float) -> bool:
        return has_plan_at([to_float(LIMITS[key].level(p) * most / p.max_trucks) for p in inputs])

    tests: dict[str, Callable[[float], bool]] = {key: as_typed}
    # More trucks would also emit more, so they are offered only where no cap has a part.
    is_capped = any(map(problem.has, CARBON_CAPS))
    if LIMITS[key].quantity == "load" and chain.formulation == "exact" and not is_capped:
        tests["max_trucks"] = with_trucks
    found = {k: conflicts.nearest_level(k, vars(inputs[0])[k], test) for k, test in tests.items()}
    return {prefix + k: value for k, value in found.items() if value is not None}


def _has_plan_at(problem: Problem, limits: Sequence[Limit]) -> Callable[[Sequence[float]], bool]:
    """A test of whether the problem is feasible with these limits at other levels."""
    first, m = limits[0], problem.m
    cut = problem.parts.scenario.carbon_cut if problem.has("carbon_cap") else None
    if len(limits) == 1 and first.key != CALENDAR and cut is None and not has_many_buyers(problem):
        # One search for the least use of the limit answers for every level.
        sign = -1 if LIMITS[first.key].sense == "at least" else 1
        used = next(row.body for row in problem.rows if row.name == first.name)
        least = near_best_point(problem.without([first.name]).minimising(sign * used))
        return lambda levels: least is not None and sign * levels[0] >= least.value

    def search_at(levels: Sequence[float]) -> bool:
        before, eased = (
            [(level, level.value) for level in map(level_of, problem.parts.limits)],
            problem,
        )
        for limit, level in zip(limits, levels, strict=True):
            if limit.key == CALENDAR:  # it takes more of a shorter step
                steps = problem.parts.choices[limit.buyer or 0]["steps"]
                most = math.ceil(steps.ub * level_of(limit).value / level)
                eased = eased.within([(steps, (1, most))])
            level_of(limit).value = level
        try:
            if cut is not None:  # easing a limit moves the plan that the cut counts from
                if best_point(eased.without(CARBON_CAPS)) is None:
                    return False
                m.limit["carbon_cap"] = (1 - cut) * value_of(m.emissions)
            return is_feasible(eased)
        except SolverError:  # too near the edge to tell, and only what is sure is advised
            return False
        finally:
            for parameter, was in before:
                parameter.value = was

    return search_at
