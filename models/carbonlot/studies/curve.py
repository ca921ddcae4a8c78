"""Cost against the length of the cycle, with the number of deliveries held: the paper's Fig. 2."""

import numpy as np
import pandas as pd

from carbonlot.model.cautions import can_be_run
from carbonlot.model.program import formulation_of, parameters_of, set_plan
from carbonlot.plan import Plan
from carbonlot.solvers.problem import Customize, Problem, added_variables
from carbonlot.solvers.tape import Tape
from carbonlot.studies.given import violations

_SPAN = 2.5 ** (np.arange(-40, 41) / 40)  # times the plan's cycle, which is the middle point


def cost_curve(plan: Plan, customize: Customize | None = None) -> pd.DataFrame:
    """Costs at cycles round the plan's. `feasible` is False where a cap or a limit is broken."""
    problem = Problem(plan.scenario, customize)
    m = problem.m
    for variable in added_variables(m):
        variable.set_value(plan.variables.get(variable.name), skip_validation=True)
    p, formulation = parameters_of(m), formulation_of(m)
    costs = Tape([m.TC_E.expr, m.TC_v, m.TC_b])
    points = []
    for time in (m.T, m.T_v1, m.T_v2):
        time.unfix()
    for T in plan.T * _SPAN:
        costable = p.theta * T <= formulation.DOMAIN
        if T == plan.T or (costable and (formulation.APPROXIMATE or can_be_run(p, plan.n, T))):
            set_plan(m, plan.n, T)
            points.append((T, *map(float, costs.evaluate()), not violations(problem)))
    return pd.DataFrame(points, columns=["T", "cost", "vendor_cost", "buyer_cost", "feasible"])
