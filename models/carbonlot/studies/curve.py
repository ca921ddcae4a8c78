"""Cost against the length of the cycle, with the number of deliveries held: the paper's Fig. 2."""

import numpy as np
import pandas as pd

from carbonlot.errors import InfeasibleError, InputError
from carbonlot.optimize.problem import Customize
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.solve import prepare
from carbonlot.plan import Plan
from carbonlot.solvers.routes import Route
from carbonlot.studies.given import Given, load_plan

_SPAN = 2.5 ** (np.arange(-40, 41) / 40)  # times the plan's cycle, which is the middle point


def cost_curve(plan: Plan, customize: Customize | None = None) -> pd.DataFrame:
    """Costs at cycles round the plan's. `feasible` is False where a cap or a limit is broken.

    The fill rates and the user's own decisions stay as in the plan.
    """
    problem = prepare(plan.scenario, Route(), customize)
    reader = Reader(problem)
    decided = [(v, plan.variables[v.name]) for v in problem.added if v.name in plan.variables]
    problem = problem.holding(decided)
    points = []
    for T in (plan.T * _SPAN).tolist():
        try:
            load_plan(problem, Given.like(plan)._replace(T=T))
        except (InfeasibleError, InputError):  # outside the domain, a plan has no cost
            continue
        cost = reader.plan("evaluated").cost
        points.append((T, cost.total, cost.vendor, cost.buyer, not reader.violations()))
    return pd.DataFrame(points, columns=["T", "cost", "vendor_cost", "buyer_cost", "feasible"])
