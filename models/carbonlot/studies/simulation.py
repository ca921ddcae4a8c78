"""A plan played forward, beside what the model says of it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from carbonlot.formatting import DAYS_PER_YEAR, listed
from carbonlot.optimize.costing import as_run, at_consistent_units, refuse_other_formulas
from carbonlot.optimize.problem import Customize
from carbonlot.optimize.solve import prepare
from carbonlot.plan import ByParty, Cost, Emissions, Plan, plain_data
from carbonlot.scenario import Scenario
from carbonlot.solvers.routes import Route
from carbonlot.studies.given import cannot_be_supplied, chosen_plan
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
    search = prepare(scenario, Route(method, solver), customize)
    refuse_other_formulas(search.problem, "simulate")
    plan, reader = chosen_plan(search, n, T, None)
    p = vars(reader.inputs().vendor)
    run = run_cycle(p["D"], p["P"], p["theta"], plan.n, plan.T)
    if run is None:
        raise cannot_be_supplied(plan.n, plan.T)
    plant = {"T_v1": run.production_time, "T_v2": plan.T - run.production_time}
    plant |= {"I_v": run.vendor_average, "L_v": p["theta"] * run.vendor_average}
    buyer = {"Q": run.Q, "I_b": run.buyer_average, "L_b": p["theta"] * run.buyer_average}
    changes = as_run(reader, plant, [buyer])
    stated = reader.plan(plan.status, at_consistent_units(search.problem))
    real, broken = reader.plan("simulated", changes), reader.violations(changes)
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
