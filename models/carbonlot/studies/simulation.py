"""A plan played forward, beside what the model says of it."""

from dataclasses import dataclass, replace

import pandas as pd

from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.chain import Chain
from carbonlot.equations.number import to_float
from carbonlot.files.write import records
from carbonlot.findings import Finding
from carbonlot.formatting import DAYS_PER_YEAR, first_few
from carbonlot.optimize.costing import (
    LINKS_NOT_FOLLOWED,
    as_run,
    at_consistent_units,
    refuse_other_formulas,
)
from carbonlot.optimize.problem import Customize
from carbonlot.optimize.solve import prepare
from carbonlot.plan import Plan, plain_data
from carbonlot.plan.fields import BuyerPlan, ByParty, Cost, Emissions
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import Counts, Shares
from carbonlot.solvers.routes import Route
from carbonlot.studies.given import cannot_be_supplied, chosen_plan
from carbonlot.studies.stocks import Customer, Run, play_forward

_AS_A_PLAN = ("Q", "R", "T_v1", "cost", "emissions", "stock", "loss", "oldest_days", "buyers")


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
    oldest_days: float
    buyers: list[BuyerPlan]
    violated: list[str]
    warnings: list[str]
    summary: pd.DataFrame  # quantity, unit, simulated, model
    timetable: pd.DataFrame  # day, event, units; buyer and trucks where there are several
    history: pd.DataFrame  # day, vendor_stock, buyer_stock; any backlog; each buyer's stock

    def __repr__(self) -> str:
        return f"Simulation of {self.plan!r}\n{self.summary.to_string(index=False)}"

    def to_dict(self) -> dict[str, object]:
        """Plain data, as `--json` prints it."""
        return {"status": "simulated"} | {
            name: records(value) if isinstance(value, pd.DataFrame) else plain_data(value)
            for name, value in vars(self).items()
        }


def simulate(
    scenario: Scenario,
    n: Counts | None = None,
    T: float | None = None,
    *,
    fill_rate: Shares | None = None,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> Simulation:
    """Integrate every party's stock over one cycle of the best plan, or of a given one.

    Costs are at consistent units, whatever `as_printed` says.

    Parameters
    ----------
    scenario : the inputs.
    n : deliveries in a cycle; with several buyers, a list with a number for each.
    T : the cycle, in years. Give both `n` and `T`, or neither for the best plan.
    fill_rate : the share of the time with stock, for all buyers or for each. By default, the best.
    method, solver, customize : as for `solve`.

    Raises `InfeasibleError` if the vendor cannot supply the plan.

    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> run = simulate(classic, n=1, T=0.25)
    >>> round(run.cost.total, 2), round(run.oldest_days, 1)
    (2481.25, 119.8)
    """
    problem = prepare(scenario, Route(method, solver), customize)
    refuse_other_formulas(problem, "simulate")
    plan, reader = chosen_plan(problem, n, T, fill_rate)
    run = _play(reader.inputs(), plan)

    changes = as_run(reader, *_measurements(run, plan.T))
    stated = reader.plan(plan.status, at_consistent_units(problem))
    real, broken = reader.plan("simulated", changes), reader.violations(changes)
    real = replace(real, oldest_days=run.oldest * DAYS_PER_YEAR)
    warnings: list[str] = []
    if broken:
        words = f"when run, this plan breaks {first_few(list(broken.values()))}"
        warnings.append(Finding(words, "breaks_when_run", tuple(broken)))
    if not problem.keeps_links:
        warnings.append(LINKS_NOT_FOLLOWED)
    return Simulation(
        **{name: getattr(real, name) for name in _AS_A_PLAN},
        plan=plan,
        violated=list(broken),
        warnings=warnings,
        summary=_summary(real, replace(stated, oldest_days=plan.oldest_days)),
        timetable=_timetable(run, real),
        history=_history(run, plan),
    )


def _play(inputs: Chain, plan: Plan) -> Run:
    customers = [
        Customer(
            to_float(p.D), to_float(decay_rate(p)), b.n, b.fill_rate, to_float(p.backorder_share)
        )
        for p, b in zip(inputs.buyers, plan.buyers, strict=True)
    ]
    run = play_forward(to_float(inputs.vendor.P), to_float(inputs.vendor.theta), plan.T, customers)
    if run is None:
        raise cannot_be_supplied(min(buyer.n for buyer in plan.buyers), plan.T)
    return run


def _measurements(run: Run, T: float) -> tuple[dict[str, float], list[dict[str, float]]]:
    """What the run found at the plant and at each buyer, by the model's symbols."""
    plant = {
        "T_v1": run.production_time,
        "T_v2": T - run.production_time,
        "lead": run.lead,
        "I_v": run.vendor_stock,
        "L_v": run.vendor_loss,
    }
    buyers = [
        {
            "Q": shelf.Q,
            "peak": shelf.peak,
            "I_b": shelf.stock,
            "L_b": shelf.loss,
            "backlog": shelf.backlog,
            "lost_sales": shelf.lost_sales,
        }
        for shelf in run.shelves
    ]
    return plant, buyers


def _has_shortages(plan: Plan) -> bool:
    return any(buyer.fill_rate < 1 for buyer in plan.buyers)


def _summary(real: Plan, stated: Plan) -> pd.DataFrame:
    def figures(plan: Plan) -> dict[tuple[str, str], float | None]:
        rows = {
            ("delivery", "units"): plan.Q,
            ("batch", "units"): plan.R,
            ("production time", "days"): plan.T_v1 * DAYS_PER_YEAR,
            ("vendor's average stock", "units"): plan.stock.vendor,
            ("buyer's average stock", "units"): plan.stock.buyer,
            ("loss", "units/year"): plan.loss.vendor + plan.loss.buyer,
            ("emissions", "t CO2/year"): plan.emissions.total,
            ("cost", "money/year"): plan.cost.total,
            ("oldest unit sold", "days"): plan.oldest_days,
        }
        if _has_shortages(plan):
            rows["average backlog", "units"] = sum(buyer.backlog for buyer in plan.buyers)
            rows["lost sales", "units/year"] = sum(buyer.lost_sales for buyer in plan.buyers)
        return rows

    model = figures(stated)
    return pd.DataFrame(
        [(*label, value, model[label]) for label, value in figures(real).items()],
        columns=["quantity", "unit", "simulated", "model"],
    )


def _timetable(run: Run, real: Plan) -> pd.DataFrame:
    """One batch's events. With several buyers, its last deliveries can fall in the next cycle."""
    events: list[tuple[float, str, float, str | None, int | None]] = [
        (0.0, "production starts", 0.0, None, None),
        (run.production_time, "production stops", real.R, None, None),
    ]
    for buyer, shelf in zip(real.buyers, run.shelves, strict=True):
        events += [
            (run.lead + real.T * phase, f"delivery {k}", shelf.Q, buyer.name, buyer.trucks)
            for k, phase in enumerate(shelf.phases, 1)
        ]
    events.sort(key=lambda event: event[0])
    table = pd.DataFrame(events, columns=["day", "event", "units", "buyer", "trucks"])
    table["day"] *= DAYS_PER_YEAR
    table["trucks"] = table["trucks"].astype("Int64")
    if len(real.buyers) == 1:
        del table["buyer"]
    if table["trucks"].max() == 1:
        del table["trucks"]
    return table


def _history(run: Run, plan: Plan) -> pd.DataFrame:
    history = run.history
    columns = {
        "day": history.time * DAYS_PER_YEAR,
        "vendor_stock": history.vendor,
        "buyer_stock": sum(history.buyers),
    }
    if _has_shortages(plan):
        columns["backlog"] = history.backlog
    if len(plan.buyers) > 1:
        for buyer, stock in zip(plan.buyers, history.buyers, strict=True):
            columns[f"buyer_stock: {buyer.name}"] = stock
    return pd.DataFrame(columns)
