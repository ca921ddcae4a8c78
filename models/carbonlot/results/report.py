"""Everything about a scenario on one self-contained HTML page."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

from carbonlot.document import Caution, Section, warnings_in
from carbonlot.document.page import PAGE_SUFFIXES, save_page
from carbonlot.errors import InputError
from carbonlot.files.source import StrPath
from carbonlot.files.write import check_output
from carbonlot.model.customizing import Customize
from carbonlot.optimize.solve import solve
from carbonlot.plan import Plan, describe
from carbonlot.results import summary
from carbonlot.results.analysis import study_sections
from carbonlot.results.keys import input_tables
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import Counts, Shares
from carbonlot.solvers import SolveOptions
from carbonlot.studies.evaluation import evaluate
from carbonlot.studies.given import Typed
from carbonlot.studies.schedule_dates import check_start


def write_report(
    scenario: Scenario,
    path: StrPath,
    *,
    n: Counts | None = None,
    T: float | None = None,
    fill_rate: Shares | None = None,
    start: datetime.date | str | None = None,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> Plan:
    """Solve, run every study, and write one HTML file that opens offline.

    Its first page is for a manager: the decision, today's plan against it, and the first days of
    the calendar. The analysis follows. A study that does not apply or cannot be computed gives way
    to a line on why. The studies solve about seventy times.

    Parameters
    ----------
    scenario : the inputs.
    path : the file to write, ending in .html.
    n, T, fill_rate : today's plan, if it is to be compared, as `evaluate` takes it: deliveries per
        batch, years per cycle, and the share of the time with stock on the shelf.
    start : the day of the calendar's first delivery, such as "2027-01-04". By default, today.
    method, solver, customize : as for `solve`. Every part of the report uses them.

    Returns
    -------
    The best plan. If there is none, or today's cannot be supplied, the error is raised and
    nothing is written.

    Examples
    --------
    >>> write_report(scenario, "report.html", n=4, T=28 / 365)  # doctest: +SKIP
    """
    options: SolveOptions = {"method": method, "solver": solver, "customize": customize}
    return save_report(scenario, path, (n, T, fill_rate), start, options)[0]


def save_report(
    scenario: Scenario,
    path: StrPath,
    given: Typed,
    start: datetime.date | str | None,
    options: SolveOptions,
    doubts: Sequence[str] = (),
) -> tuple[Plan, list[str]]:
    """`write_report`, which also gives the page's warnings. `doubts` are those about the inputs."""
    check_output(path, suffixes=PAGE_SUFFIXES)
    first_delivery, (n, T, fill_rate), today = check_start(start), given, None
    if n is not None and T is not None:
        today = evaluate(scenario, n, T, fill_rate=fill_rate, **options)
    elif not (n is None and T is None and fill_rate is None):
        raise InputError("give both n and the cycle of today's plan, or leave that plan out")
    plan = solve(scenario, **options)
    calendar, of_calendar = summary.calendar_section(plan, first_delivery, options)

    decision, breakdown, facts = describe(plan)
    more = [*doubts, *(f"on the calendar, {w}" for w in of_calendar if w not in plan.warnings)]
    unlisted = "A key that is not listed has its default."
    if options["customize"] is not None:
        unlisted += " The model also holds terms or constraints that were added in Python."
    analysis = [
        Section("The analysis", [*decision, *map(Caution, more)], "decision", new_page=True),
        replace(facts, title="The plan in full"),
        replace(breakdown, title="By party and source"),
        *study_sections(plan, options),
        Section("Inputs", [unlisted, *input_tables(scenario, defaults=False)], "inputs"),
    ]
    warnings = warnings_in(analysis)
    first_page = [summary.decision_section(plan, bool(warnings))]
    if today is not None:
        first_page.append(summary.todays_section(today, plan))
    title = scenario.name or "Production and delivery plan"
    save_page([*first_page, calendar, *analysis], path, title, "One plan for the whole chain")
    return plan, warnings
