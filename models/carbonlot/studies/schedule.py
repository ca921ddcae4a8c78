"""A plan as dated production runs and deliveries, and what rounding it to whole packs costs."""

import datetime
import itertools
import math
from collections.abc import Collection, Sequence

import pandas as pd

from carbonlot.equations.chain import Chain
from carbonlot.equations.limits import TIGHT
from carbonlot.equations.number import is_absent, to_float
from carbonlot.errors import InputError
from carbonlot.findings import Finding, option
from carbonlot.formatting import DAYS_PER_YEAR, first_few
from carbonlot.optimize.problem import Customize
from carbonlot.optimize.solve import prepare
from carbonlot.plan import Plan
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import Counts, Shares, check_count
from carbonlot.solvers.routes import Route
from carbonlot.studies.given import plan_to_run, trucks_of
from carbonlot.studies.schedule_costs import broken_limits, priced
from carbonlot.studies.schedule_dates import best_before, check_start, date_at, day_number
from carbonlot.studies.schedule_packs import PackedCycle, packed_cycles

USUAL_DAYS = 28
MOST_DAYS = 36_500
MOST_DELIVERIES_LISTED = 100_000
COLUMNS = ["date", "event", "buyer", "units", "packs", "trucks", "best_before", "day"]


def schedule(
    scenario: Scenario,
    start: datetime.date | str | None = None,
    days: int | None = None,
    *,
    n: Counts | None = None,
    T: float | None = None,
    fill_rate: Shares | None = None,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> pd.DataFrame:
    """Date the production runs and deliveries of the best plan, or of a given one.

    With `pack_units`, each is whole packs, and no buyer runs shorter than planned.

    Parameters
    ----------
    scenario : the inputs.
    start : the day of the first delivery, as a date or as "2027-01-04". By default, today.
    days : how many days to list from then. By default 28, or one cycle if that is longer.
    n, T, fill_rate : a plan of your own, as for `evaluate`. `T` is in years.
    method, solver, customize : as for `solve`.

    Returns
    -------
    A row for each event: `date`, `event` ("production" or "delivery"), `buyer`, `units`, `packs`,
    `trucks`, `best_before`, and `day`, the exact time in days from `start`. In `attrs`, the yearly
    `cost` and `emissions` and the `oldest_days` stand beside `plan_cost`, `plan_emissions` and
    `plan_oldest_days`; `violated` names each limit that the schedule breaks.

    >>> shop = Scenario(D=3650, P=36500, s=400, r_c=25, h_v=4, h_b=5, b=2, pack_units=30)
    >>> schedule(shop, "2027-01-04", 28, n=4, T=28 / 365)[["date", "event", "packs"]].head(4)
             date       event  packs
    0  2027-01-03  production     10
    1  2027-01-04    delivery      3
    2  2027-01-11    delivery      2
    3  2027-01-18    delivery      2
    """
    first_day = check_start(start)
    if days is not None:
        days = check_count("days", days, 1, MOST_DAYS)
    problem = prepare(scenario, Route(method, solver), customize)
    if problem.has_rule_on(trucks_of(problem)):
        raise InputError(
            "schedule gives each delivery the fewest trucks that carry it, so it cannot respect "
            "the rule that customize puts on m.trucks; use max_trucks and a load limit instead"
        )
    plan, reader, warnings = plan_to_run(problem, (n, T, fill_rate), "schedule")
    inputs = reader.inputs()
    days = days or min(max(USUAL_DAYS, math.ceil(day_number(plan.T))), MOST_DAYS)
    cycles = _cycles_within(days, inputs, plan)

    real = priced(reader, cycles, plan)
    broken = broken_limits(reader, cycles, plan)
    has_packs = not all(is_absent(p.pack_units) for p in (inputs.vendor, *inputs.buyers))
    even_unrounded = reader.violations() if has_packs else broken
    warnings = [*plan.warnings, *_breaches(broken, even_unrounded), *warnings]
    if problem.is_customized and _departs_from(plan, cycles):
        words = (
            "rounding leaves out deliveries or trucks, but a term of customize that uses m.n or "
            "m.trucks is still charged on the plan's"
        )
        warnings.append(Finding(words, "terms_on_the_plan"))

    table = _events(cycles, inputs, plan, first_day)
    table = table[table["day"] < days].reset_index(drop=True)
    table.attrs = {
        "decision": plan.decision,
        "cost": real.cost.total,
        "plan_cost": plan.cost.total,
        "emissions": real.emissions.total,
        "plan_emissions": plan.emissions.total,
        "oldest_days": DAYS_PER_YEAR * max(cycle.oldest for cycle in cycles),
        "plan_oldest_days": plan.oldest_days,
        "violated": list(broken),
        "warnings": warnings,
        "notes": _notes(plan),
    }
    if plan.profit is not None:
        table.attrs |= {"profit": real.profit, "plan_profit": plan.profit}
    return table


def _cycles_within(days: int, inputs: Chain, plan: Plan) -> list[PackedCycle]:
    """Every cycle that has its run or a delivery within these days."""
    count = math.ceil(days / DAYS_PER_YEAR / plan.T)
    if count * plan.n > MOST_DELIVERIES_LISTED:
        raise InputError(
            f"this schedule would have {count * plan.n:,} deliveries, and the most is "
            f"{MOST_DELIVERIES_LISTED:,}; lower {option('days')}, or plan fewer deliveries"
        )
    counts, fill_rates = [b.n for b in plan.buyers], [b.fill_rate for b in plan.buyers]
    endless = packed_cycles(inputs.vendor, inputs.buyers, plan.T, counts, fill_rates)
    return list(itertools.takewhile(lambda cycle: day_number(cycle.begins) < days, endless))


def _events(
    cycles: Sequence[PackedCycle], inputs: Chain, plan: Plan, start: datetime.date
) -> pd.DataFrame:
    life = to_float(inputs.vendor.shelf_life_days)

    def row(time: float, made: float, *what: object) -> tuple[object, ...]:
        return date_at(start, time), *what, best_before(start, made, life), day_number(time)

    rows = []
    for run, drops, *_ in cycles:
        if run:
            rows.append(
                row(run.start, run.start, "production", math.nan, run.units, run.packs, None)
            )
        for buyer, own in zip(plan.buyers, drops, strict=True):
            rows += [
                row(d.time, d.made, "delivery", buyer.name, d.units, d.packs, d.trucks)
                for d in own
                if d.units
            ]
    table = pd.DataFrame(rows, columns=COLUMNS).sort_values("day", kind="stable")
    return table.astype({"units": float, "packs": "Int64", "trucks": "Int64"})


def _departs_from(plan: Plan, cycles: Sequence[PackedCycle]) -> bool:
    """Whether any delivery is left out, or takes other trucks than the plan's."""
    return any(
        not drop.units or drop.trucks != buyer.trucks
        for _, drops, *_ in cycles
        for buyer, own in zip(plan.buyers, drops, strict=True)
        for drop in own
    )


def _breaches(broken: dict[str, str], even_unrounded: Collection[str]) -> list[Finding]:
    """Warnings that tell what the plan itself breaks from what only rounding does."""

    def saying(names: list[str]) -> str:
        return f"this schedule breaks {first_few([broken[name] for name in names])}"

    found = []
    if names := [name for name in broken if name in even_unrounded]:
        found.append(Finding(saying(names), "schedule_breaks", tuple(names)))
    if names := [name for name in broken if name not in even_unrounded]:
        words = f"rounded to whole packs, {saying(names)}; use smaller packs, or leave some room"
        found.append(Finding(words, "rounding_breaks", tuple(names)))
    return found


def _notes(plan: Plan) -> list[Finding]:
    notes = []
    intervals = [buyer.interval_days for buyer in plan.buyers]
    if any(abs(interval - round(interval)) > 100 * TIGHT * interval for interval in intervals):
        words = (
            "the deliveries are not a whole number of days apart, so each is dated by the day in "
            "which it falls; set delivery_step_days = 1 for whole days."
        )
        notes.append(Finding(words, "not_whole_days", ("delivery_step_days",)))
    if plan.formulation == "misra" or plan.scenario.as_printed:
        words = (
            "the schedule's sizes and cost follow the exact stock at consistent units, so they "
            "differ from the paper's even without packs."
        )
        notes.append(Finding(words, "schedule_is_exact"))
    return notes
