"""A plan played forward, beside what the model says of it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from carbonlot.errors import InputError
from carbonlot.formatting import DAYS_PER_YEAR, listed
from carbonlot.model.policies import best_permits
from carbonlot.plan import ByParty, Cost, Emissions, Plan, plain_data
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import check_cycle, check_deliveries
from carbonlot.solvers.problem import Customize, Problem
from carbonlot.solvers.reading import Reader
from carbonlot.solvers.routes import Route
from carbonlot.solvers.search import Search
from carbonlot.solvers.solve import best_plan
from carbonlot.studies.given import cannot_be_supplied, load_plan, violations
from carbonlot.studies.stocks import Run, run_cycle


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation:
    """What really happens under `plan`. The figures are named as a `Plan`'s are."""

    plan: Plan
    Q: float
    R: float
    T_v1: float
    cost: Cost
    emissions: Emissions
    stock: ByParty
    loss: ByParty
    violated: list[str]
    warnings: list[str]
    summary: pd.DataFrame  # quantity, unit, simulated, model
    timetable: pd.DataFrame  # day, event, units
    history: pd.DataFrame  # day, vendor_stock, buyer_stock

    def __repr__(self) -> str:
        return f"Simulation of {self.plan!r}\n{self.summary.to_string(index=False)}"

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it."""
        return {"status": "simulated"} | {
            name: value.to_dict("records") if isinstance(value, pd.DataFrame) else plain_data(value)
            for name, value in vars(self).items()
        }


def simulate(
    scenario: Scenario,
    n: int | None = None,
    T: float | None = None,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> Simulation:
    """Integrate both parties' stock over one cycle of the best plan, or of the plan (n, T).

    Costs are at consistent units, whatever `as_printed` says. Raises `InfeasibleError` if the
    vendor cannot supply the plan. The other arguments are `solve`'s.
    """
    problem, route = Problem(scenario, customize), Route(method, solver)
    m = problem.m
    if n is None and T is None:
        plan = best_plan(Search(problem, route), contenders_only=False)
        run = _run(m, plan.n, plan.T)
    elif n is None or T is None:
        raise InputError("give both n and the cycle to simulate a plan, or neither for the best")
    else:
        n, T = check_deliveries(n), check_cycle(T)
        run = _run(m, n, T)
        load_plan(problem, route, n, T)
        plan = Reader(m).plan("evaluated")

    m.as_printed.value = 0.0
    stated = Reader(m).plan(plan.status)
    _charge_for(run, m)
    real, broken = Reader(m).plan("simulated"), violations(problem)
    return Simulation(
        plan=plan,
        Q=real.Q,
        R=real.R,
        T_v1=real.T_v1,
        cost=real.cost,
        emissions=real.emissions,
        stock=real.stock,
        loss=real.loss,
        violated=list(broken),
        warnings=[f"when run, this plan breaks {listed(list(broken.values()))}"] * bool(broken),
        summary=_summary(real, stated),
        timetable=_timetable(run, real.R),
        history=pd.DataFrame(
            run.history * [DAYS_PER_YEAR, 1, 1], columns=["day", "vendor_stock", "buyer_stock"]
        ),
    )


def _run(m: Any, n: int, T: float) -> Run:
    run = run_cycle(m.D.value, m.P.value, m.theta.value, n, T)
    if run is None:
        raise cannot_be_supplied(n, T)
    return run


def _charge_for(run: Run, m: Any) -> None:
    """Put the run's quantities in place of the formulation's, so that the ledger prices them."""
    m.T_v1.set_value(run.production_time, skip_validation=True)
    m.T_v2.set_value(m.T.value - run.production_time, skip_validation=True)
    m.Q.expr, m.R.expr = run.Q, m.P * run.production_time
    m.I_v.expr, m.I_b.expr = run.vendor_average, run.buyer_average
    m.L_v.expr, m.L_b.expr = m.theta * run.vendor_average, m.theta * run.buyer_average
    for variable, tonnes in best_permits(m, pyo.value(m.emissions)):
        variable.set_value(float(tonnes))


def _summary(real: Plan, stated: Plan) -> pd.DataFrame:
    def figures(plan: Plan) -> dict[tuple[str, str], float]:
        return {
            ("delivery", "units"): plan.Q,
            ("batch", "units"): plan.R,
            ("production time", "days"): plan.T_v1 * DAYS_PER_YEAR,
            ("vendor's average stock", "units"): plan.stock.vendor,
            ("buyer's average stock", "units"): plan.stock.buyer,
            ("loss", "units/year"): plan.loss.vendor + plan.loss.buyer,
            ("emissions", "t CO2/year"): plan.emissions.total,
            ("cost", "money/year"): plan.cost.total,
        }

    model = figures(stated)
    return pd.DataFrame(
        [(*label, value, model[label]) for label, value in figures(real).items()],
        columns=["quantity", "unit", "simulated", "model"],
    )


def _timetable(run: Run, batch: float) -> pd.DataFrame:
    events = [
        (0.0, "production starts", 0.0),
        (run.production_time, "production stops", batch),
        *((time, f"delivery {k}", run.Q) for k, time in enumerate(run.deliveries, 1)),
    ]
    events.sort(key=lambda event: event[0])
    return pd.DataFrame(
        [(time * DAYS_PER_YEAR, *rest) for time, *rest in events], columns=["day", "event", "units"]
    )
