"""Everything about a scenario on one self-contained HTML page."""

from carbonlot.files.source import StrPath
from carbonlot.files.write import check_output
from carbonlot.optimize.problem import Customize
from carbonlot.optimize.solve import solve
from carbonlot.plan import Plan, as_html
from carbonlot.report.provenance import provenance
from carbonlot.report.saving import PAGE_SUFFIXES, save_page
from carbonlot.report.sections import study_sections
from carbonlot.scenario import KEYS, Key, Scenario


def write_report(
    scenario: Scenario,
    path: StrPath,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> Plan:
    """Solve, run every study, and write one page that opens offline. Returns the best plan.

    A study that does not apply or cannot be computed is left out, with a line on why. If the
    scenario itself cannot be solved, the error is raised and nothing is written. The other
    arguments are `solve`'s. The studies solve about seventy times, so a `customize` that slows
    `solve` slows this as much; lowering `max_deliveries` helps.
    """
    check_output(path, suffixes=PAGE_SUFFIXES)
    plan = solve(scenario, method=method, solver=solver, customize=customize)
    page = as_html(
        "page.html",
        plan,
        sections=study_sections(plan, {"method": method, "solver": solver, "customize": customize}),
        inputs=_inputs_in_use(scenario),
        customized=customize is not None,
        provenance=provenance(plan),
    )
    save_page(page, path)
    return plan


def _inputs_in_use(scenario: Scenario) -> list[tuple[Key, float]]:
    values = ((key, getattr(scenario, key.name)) for key in KEYS.values() if key.numeric)
    return [
        (key, value)
        for key, value in values
        if value is not None and (value or key.required or key.kind == "limit")
    ]
