"""What a given plan costs, and what the best plan would save."""

from carbonlot.errors import InfeasibleError
from carbonlot.formatting import listed
from carbonlot.plan import Evaluation
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import check_cycle, check_deliveries
from carbonlot.solvers.problem import Customize, Problem
from carbonlot.solvers.reading import Reader
from carbonlot.solvers.routes import Route
from carbonlot.solvers.solve import solve
from carbonlot.studies.given import load_plan, violations


def evaluate(
    scenario: Scenario,
    n: int,
    T: float,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> Evaluation:
    """Cost `n` deliveries in a cycle of `T` years, beside the best plan.

    A plan that breaks a cap or a limit is still costed, and `violated` names what it breaks. The
    other arguments are `solve`'s.

    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> today = evaluate(classic, n=1, T=0.25)
    >>> round(today.cost.total, 2), round(today.saving, 2)
    (2481.25, 577.96)
    """
    problem = Problem(scenario, customize)
    load_plan(problem, Route(method, solver), check_deliveries(n), check_cycle(T))
    plan, broken = Reader(problem.m).plan("evaluated"), violations(problem)
    if broken:
        plan.warnings.append(f"this plan breaks {listed(list(broken.values()))}")
    try:
        best = solve(scenario, method=method, solver=solver, customize=customize)
    except InfeasibleError as error:
        best = None
        plan.warnings.append(f"there is no best plan to compare with: {error}")
    saving = None if best is None else plan.cost.total - best.cost.total
    return Evaluation(**vars(plan), violated=list(broken), best=best, saving=saving)
