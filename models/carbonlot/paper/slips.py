"""Five slips in the paper, each with its effect on the paper's own example."""

import pandas as pd
import pyomo.environ as pyo

from carbonlot.equations.cautions import run_exactly
from carbonlot.optimize.solve import solve
from carbonlot.plan import Plan
from carbonlot.scenario.scenario import chain_of


def _eq19_as_typeset(m: pyo.ConcreteModel) -> None:
    m.cycle_time.set_value(m.T == m.T_v2 / (m.P - m.D) * (m.P + m.theta * m.T_v2 / 2))
    m.n.setub(25)  # the range of Table 1


def slips(plan: Plan, method: str = "enumerate", solver: str | None = None) -> pd.DataFrame:
    """`plan` is the best plan of the paper's example."""
    example = plan.scenario
    typeset = solve(example, customize=_eq19_as_typeset, method=method, solver=solver)
    consistent = solve(example.replace(as_printed=False), method=method, solver=solver)
    single = solve(example.replace(max_deliveries=1), method=method, solver=solver)
    single_run, _ = run_exactly(chain_of(example), single.T, [{"n": 1.0}])
    found = [
        (
            "Eq. 19 lacks the D in its last term. The tables use the right form.",
            "least cost, $ a year",
            typeset.cost.total,
            plan.cost.total,
        ),
        (
            "Eq. 12 applies a fuel rate per tonne to a weight in kilograms.",
            "least cost, $ a year",
            plan.cost.total,
            consistent.cost.total,
        ),
        (
            "Section 4 divides both average stocks by time once more.",
            "emissions, t a year",
            plan.emissions_as_printed,
            plan.emissions.total,
        ),
        (
            "Eq. 14 omits the stock built up before the first delivery.",
            "vendor's average stock at n = 1, units",
            single.stock.vendor,
            single_run.batch.I_v,
        ),
        (
            "Eq. 18 omits decay during production, so less is lost than the stock implies.",
            "loss, units a year",
            plan.loss.vendor + plan.loss.buyer,
            example.deterioration_rate * (plan.stock.vendor + plan.stock.buyer),
        ),
    ]
    return pd.DataFrame(
        [(number, *slip) for number, slip in enumerate(found, 1)],
        columns=["slip", "what", "quantity", "as_printed", "corrected"],
    )
