"""From a network to its best calendar, to the price of a given one, or to its Pyomo model."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Literal

import numpy as np
import pyomo.environ as pyo

from carbonlot.equations.number import is_absent, to_float
from carbonlot.errors import InputError
from carbonlot.files.plain import json_safe
from carbonlot.findings import Finding, option
from carbonlot.formatting import first_few, percent
from carbonlot.network.calendar import (
    HOW_TO_STATE_TODAY,
    Calendar,
    checked_calendar,
    day_names,
    todays_calendar,
)
from carbonlot.network.coefficients import Coefficients
from carbonlot.network.evaluation import broken_by_days, evaluate
from carbonlot.network.forecast import typical_week
from carbonlot.network.highs import Effort
from carbonlot.network.infeasible import check_buyers
from carbonlot.network.legs import Legs
from carbonlot.network.model import state_model
from carbonlot.network.network import Network, data_of
from carbonlot.network.period import longer_period
from carbonlot.network.plan import NetworkEvaluation, NetworkPlan
from carbonlot.network.policy import Planner
from carbonlot.network.program import Customize, Program, customized, values_of
from carbonlot.network.solving import Progress, gap_of
from carbonlot.scenario.arguments import is_finite_number
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.solvers.external import open_solver
from carbonlot.studies.schedule_dates import check_start


def plan_network(
    network: Network,
    gap: float = 0.01,
    time_limit: float | None = None,
    solver: str | None = None,
    customize: Customize | None = None,
    *,
    start: date | str | None = None,
    progress: Progress | None = None,
) -> NetworkPlan:
    """The calendar with the least cost a year, beside today's if the network states it.

    Raises `InfeasibleError`, which names the cause and what would do, if there is no calendar.

    Parameters
    ----------
    network : from `load_network` or `Network`.
    gap : the search stops once no calendar can be cheaper by more than this share of the cost.
    time_limit : seconds in which to close that gap. With none, the search stops after a fixed
        amount of work, so that the same input gives the same calendar.
    solver : the name of any MILP solver that Pyomo knows. It starts from HiGHS's calendar.
    customize : a function that adds linear constraints, variables or terms to the Pyomo model.
    start : the plan is for the mean week of the eight from this day. By default it is the day
        after the last sale, or else the forecast's first date.
    progress : is called often with the step's name, the best cost and the bound so far.
    """
    effort = _effort(gap, time_limit, solver)
    week = _Week(network, start, customize)
    legs, data = week.legs, week.legs.data
    check_buyers(legs)
    program = Program(Coefficients(legs, legs.run_days(), legs.usable()), week.caps, customize)
    planner = Planner(program, solver, progress or (lambda step, cost, bound: None), week.uncut)
    starts = [np.append(*values_of(week.today.calendar))] if week.today else []
    x, bound, policy_cost, limit_costs = planner.under_the_caps(effort, starts)

    found = week.beside_today(program.read(x))
    assert found.cost is not None
    runs, chosen = (values > 0 for values in values_of(found.calendar))
    for broken in broken_by_days(legs, runs, chosen):
        raise InputError(f"customize changed the model so that its calendar is wrong: {broken}")
    bound = min(bound, found.cost.total)
    reached = gap_of(found.cost.total, bound)
    is_closed = reached <= gap + 1e-9
    if not is_closed:
        found.notes.append(_why_it_stopped(reached, gap, time_limit, solver))
    found.notes.extend(longer_period(legs, found, found.cost.total))
    return NetworkPlan(
        **vars(found),
        status="optimal" if is_closed else "feasible",
        lower_bound=bound if math.isfinite(bound) else None,
        gap=reached if math.isfinite(reached) else None,
        policy_cost=policy_cost,
        limit_costs={_as_stated(key, data.cut_from_today): v for key, v in limit_costs.items()},
    )


def evaluate_network(
    network: Network,
    calendar: Calendar | Literal["today"],
    customize: Customize | None = None,
    *,
    start: date | str | None = None,
) -> NetworkEvaluation:
    """A given calendar, or `"today"`, priced by the model that `plan_network` solves.

    A calendar that breaks a limit is still priced, and `violated` names the limit. Its `cost` is
    None only if some demand has no run that lasts until it is sold, or no delivery.
    """
    week = _Week(network, start, customize)
    is_named, calendar = isinstance(calendar, str), checked_calendar(calendar, week.legs.data)
    if week.today is not None and calendar == week.today.calendar:
        found = week.with_the_networks_findings(week.today)
        return found if is_named else replace(found, today=week.today)
    legs = Legs(replace(week.legs.data, weeks=calendar.weeks or 1), week.legs.forecast)
    return week.beside_today(evaluate(legs, calendar, week.caps, customize))


def build_network_model(
    network: Network, customize: Customize | None = None, *, start: date | str | None = None
) -> pyo.ConcreteModel:
    """The MILP, unsolved, with the variables `run`, `leg` and `supply`, `emissions` and `TC_E`."""
    week = _Week(network, start, customize)
    legs = week.legs
    check_buyers(legs)
    m = state_model(Coefficients(legs, legs.run_days(), legs.usable()), week.caps)
    return customized(m, customize)


class _Week:
    """What every question about a network begins with: its legs, its caps and today's price."""

    def __init__(
        self, network: Network, start: date | str | None, customize: Customize | None
    ) -> None:
        data = data_of(network)
        self.legs = Legs(data, typical_week(network, None if start is None else check_start(start)))
        if not self.legs.is_served.any():
            raise InputError("no demand is expected in the eight weeks from the start; check it")
        levels = {key: getattr(data.p, key) for key in CARBON_CAPS}
        self.caps = {key: to_float(cap) for key, cap in levels.items() if not is_absent(cap)}
        calendar = todays_calendar(data)
        self.today = evaluate(self.legs, calendar, self.caps, customize) if calendar else None
        self.uncut: float | None = None  # today's tonnes, if the chain's cap is a cut from them
        if data.cut_from_today is None:
            return
        if self.today is None:
            raise InputError(f"cut_from_today needs today's calendar; {HOW_TO_STATE_TODAY}")
        if self.today.emissions is None:
            why = "; ".join(self.today.warnings)
            raise InputError(f"cut_from_today needs a calendar today that can be priced: {why}")
        self.uncut = self.today.emissions.total
        self.caps["carbon_cap"] = (1 - data.cut_from_today) * self.uncut
        if not (is_absent(data.p.permit_buy_price) and is_absent(data.p.permit_sell_price)):
            self.today = evaluate(self.legs, self.today.calendar, self.caps, customize)
        self.today = replace(self.today, carbon_cap=self.caps["carbon_cap"])

    def with_the_networks_findings(self, found: NetworkEvaluation) -> NetworkEvaluation:
        data = self.legs.data
        warnings = [*data.warnings, *(f"the calendar breaks a limit: {w}" for w in found.warnings)]
        violated = [_as_stated(key, data.cut_from_today) for key in found.violated]
        details = {
            name: {column: json_safe(cell) for column, cell in item.details.items()}
            for name, item in data.items.items()
        }
        notes = [*data.notes, *_idle_runs(found)]
        return replace(found, violated=violated, warnings=warnings, notes=notes, details=details)

    def beside_today(self, found: NetworkEvaluation) -> NetworkEvaluation:
        found = self.with_the_networks_findings(found)
        for words in self.today.warnings if self.today else ():
            found.warnings.append(Finding(f"today's calendar breaks a limit: {words}", "today"))
        return replace(found, today=self.today)


def _idle_runs(found: NetworkEvaluation) -> Iterator[Finding]:
    used, names = {(j, p) for j, _, _, _, p in found.supply}, day_names(found.calendar.weeks or 1)
    runs = ((j, p) for j, days in found.calendar.runs.items() for p in days)
    if used and (idle := [f"{j} on {names[p]}" for j, p in runs if (j, p) not in used]):
        words = f"no delivery draws on the run of {first_few(idle, 3)}, whose set-up is still paid"
        yield Finding(words, "idle")


def _as_stated(key: str, cut: float | None) -> str:
    return "cut_from_today" if key == "carbon_cap" and cut is not None else key


def _effort(gap: float, time_limit: float | None, solver: str | None) -> Effort:
    if not (is_finite_number(gap) and 0 <= gap < 1):
        raise InputError(f"gap must be a share from 0 to under 1, such as 0.01, not {gap!r}")
    is_a_time = (is_finite_number(time_limit) and time_limit > 0) or time_limit == math.inf
    if not (time_limit is None or is_a_time):
        raise InputError(f"the time limit must be seconds above 0, not {time_limit!r}")
    if not (solver is None or isinstance(solver, str)):
        raise InputError('solver must be a name such as "cbc", or None for HiGHS')
    if solver is not None:
        open_solver(solver)  # a missing one is refused before any work
    return Effort(gap, None if time_limit is None else time.monotonic() + time_limit)


def _why_it_stopped(reached: float, gap: float, seconds: float | None, solver: str | None) -> str:
    short = "before it had a bound"
    if math.isfinite(reached):
        short = f"at a gap of {percent(reached)}, above the {percent(gap)} asked for"
    if seconds is None and solver is None:
        words = f"the search did its usual work and stopped {short}; {option('time_limit')} lets it"
        return Finding(f"{words} go on for so many seconds", "gap_open")
    words = f"time ran out {short}, so another run may give another calendar"
    return Finding(f"{words}; a longer {option('time_limit')} lets it go on", "time_limit")
