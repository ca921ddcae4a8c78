"""Everything about a scenario on one self-contained HTML page."""

import datetime

from carbonlot.errors import InputError
from carbonlot.files.source import StrPath
from carbonlot.files.write import check_output
from carbonlot.formatting import figure
from carbonlot.optimize.problem import Customize
from carbonlot.optimize.solve import solve
from carbonlot.plan import Plan, as_html
from carbonlot.plan.breakdown import MOST_BUYERS_SHOWN
from carbonlot.results.calendar import first_days
from carbonlot.results.provenance import provenance
from carbonlot.results.saving import PAGE_SUFFIXES, save_page
from carbonlot.results.sections import Options, study_sections
from carbonlot.results.summary import summarize
from carbonlot.scenario import KEYS, Key, Scenario
from carbonlot.scenario.arguments import Counts, Shares
from carbonlot.studies.evaluation import evaluate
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
    check_output(path, suffixes=PAGE_SUFFIXES)
    first_delivery = check_start(start)
    options: Options = {"method": method, "solver": solver, "customize": customize}
    today = None
    if n is not None and T is not None:
        today = evaluate(scenario, n, T, fill_rate=fill_rate, **options)
    elif not (n is None and T is None and fill_rate is None):
        raise InputError("give both n and the cycle of today's plan, or leave that plan out")
    plan = solve(scenario, **options)
    page = as_html(
        "page.html",
        plan,
        summary=summarize(plan, today),
        calendar=first_days(plan, first_delivery, options),
        sections=study_sections(plan, options),
        inputs=_inputs_in_use(scenario),
        buyer_inputs=_buyer_inputs(scenario),
        customized=customize is not None,
        provenance=provenance(plan),
    )
    save_page(page, path)
    return plan


def _inputs_in_use(scenario: Scenario) -> list[tuple[Key, float]]:
    values = ((KEYS[name], value) for name, value in scenario.to_dict().items())
    return [
        (key, value)
        for key, value in values
        if key.numeric and value is not None and (value != key.default or key.required)
    ]


def _buyer_inputs(scenario: Scenario) -> dict[str, dict[str, str]]:
    """The keys that each of the first buyers gives for itself."""
    return {
        buyer.name: {
            key: "none" if value is None else figure(float(value), 10)
            for key, value in buyer.items()
            if KEYS[key].numeric
        }
        for buyer in scenario.buyers[:MOST_BUYERS_SHOWN]
    }
