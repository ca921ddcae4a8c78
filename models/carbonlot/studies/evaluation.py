"""What a given plan costs, and what the best plan would save."""

from carbonlot.errors import InfeasibleError
from carbonlot.findings import Finding
from carbonlot.formatting import listed
from carbonlot.optimize.certifying import with_bound
from carbonlot.optimize.problem import Customize
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.review import reviewed
from carbonlot.optimize.solve import full_plan, prepare
from carbonlot.plan import Evaluation
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import Counts, Shares
from carbonlot.solvers.routes import Route
from carbonlot.studies.given import Given, load_plan


def evaluate(
    scenario: Scenario,
    n: Counts,
    T: float,
    *,
    fill_rate: Shares | None = None,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> Evaluation:
    """Cost a given plan, beside the best one.

    Parameters
    ----------
    scenario : the inputs.
    n : deliveries in a cycle, or a list with a number for each buyer.
    T : the cycle, in years.
    fill_rate : where shortages are allowed, the share of the time with stock, or a list with one
        for each buyer. If it is left out, it is set at its best, as your own variables are.
    method, solver, customize : as for `solve`.

    Returns
    -------
    An `Evaluation`. A plan that breaks a cap or a limit is still costed, and `violated` names what
    it breaks.

    Examples
    --------
    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> today = evaluate(classic, n=1, T=0.25)
    >>> round(today.cost.total, 2), round(today.saving, 2)
    (2481.25, 577.96)
    """
    problem = prepare(scenario, Route(method, solver), customize)
    load_plan(problem, Given.checked(problem, n, T, fill_rate))
    reader = Reader(problem)
    plan, broken = reviewed(reader, "evaluated"), reader.violations()
    if broken:
        plan.warnings.append(Finding(f"this plan breaks {listed(list(broken.values()))}", "breaks"))
    try:
        best = full_plan(problem)
    except InfeasibleError as error:
        plan.warnings.append(Finding(f"there is no best plan to compare with: {error}", "no_best"))
        return Evaluation(**vars(plan), violated=list(broken), best=None, saving=None)

    if best.lower_bound is None:
        plan.notes.append(Finding("there is no bound, since the best plan has none.", "unproved"))
    else:
        plan = with_bound(plan, best.lower_bound)
    saving = plan.cost.total - best.cost.total
    return Evaluation(**vars(plan), violated=list(broken), best=best, saving=saving)
