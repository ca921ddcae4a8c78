"""A plan played forward, beside what the model says of it."""

from dataclasses import dataclass, replace

import pandas as pd

from carbonlot.equations.buyer import decay_rate
from carbonlot.equations.chain import Chain
from carbonlot.equations.number import to_float
from carbonlot.files.write import records
from carbonlot.findings import Finding
from carbonlot.formatting import DAYS_PER_YEAR, first_few
from carbonlot.optimize.costing import as_run, at_consistent_units
from carbonlot.optimize.problem import Customize
from carbonlot.optimize.solve import prepare
from carbonlot.plan import Plan, plain_data
from carbonlot.plan.fields import BuyerPlan, ByParty, Cost, Emissions
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import Counts, Shares
from carbonlot.solvers.routes import Route
from carbonlot.studies.given import cannot_be_supplied, plan_to_run
from carbonlot.studies.stocks import Customer, Run, play_forward

# What the simulator finds at a buyer, by the model's symbol for it.
_ON_A_SHELF = {name: name for name in ("Q", "peak", "backlog", "lost_sales")}
_ON_A_SHELF |= {"I_b": "stock", "L_b": "loss"}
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
    plan, reader, warnings = plan_to_run(problem, (n, T, fill_rate), "simulate")
    run = _play(reader.inputs(), plan)

    plant = {"T_v1": run.production_time, "T_v2": plan.T - run.production_time, "lead": run.lead}
    plant |= {"I_v": run.vendor_stock, "L_v": run.vendor_loss}
    buyers = [{k: getattr(shelf, name) for k, name in _ON_A_SHELF.items()} for shelf in run.shelves]
    changes = as_run(reader, plant, buyers)
    stated = reader.plan(plan.status, at_consistent_units(problem))
    real, broken = reader.plan("simulated", changes), reader.violations(changes)
    real = replace(real, oldest_days=run.oldest * DAYS_PER_YEAR)
    if broken:
        words = f"when run, this plan breaks {first_few(list(broken.values()))}"
        warnings.insert(0, Finding(words, "breaks_when_run", tuple(broken)))
    stated = replace(stated, oldest_days=plan.oldest_days)
    summary = pd.DataFrame({"simulated": _figures(real), "model": _figures(stated)})
    return Simulation(
        **{name: getattr(real, name) for name in _AS_A_PLAN},
        plan=plan,
        violated=list(broken),
        warnings=warnings,
        summary=summary.reset_index(names=["quantity", "unit"]),
        timetable=_timetable(run, real),
        history=_history(run, plan),
    )


def _play(inputs: Chain, plan: Plan) -> Run:
    customers = []
    for p, buyer in zip(inputs.buyers, plan.buyers, strict=True):
        D, theta, waits = map(to_float, (p.D, decay_rate(p), p.backorder_share))
        customers.append(Customer(D, theta, buyer.n, buyer.fill_rate, waits))
    run = play_forward(to_float(inputs.vendor.P), to_float(inputs.vendor.theta), plan.T, customers)
    if run is None:
        raise cannot_be_supplied(min(buyer.n for buyer in plan.buyers), plan.T)
    return run


def _has_shortages(plan: Plan) -> bool:
    return any(buyer.fill_rate < 1 for buyer in plan.buyers)


def _figures(plan: Plan) -> "pd.Series[float]":
    """The figures of the summary, by their name and unit."""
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
    return pd.Series(rows, dtype=float)


def _timetable(run: Run, real: Plan) -> pd.DataFrame:
    """One batch's events. With several buyers, its last deliveries can fall in the next cycle."""
    events: list[tuple[float, str, float, str | None, int | None]] = [
        (0.0, "production starts", 0.0, None, None),
        (run.production_time, "production stops", real.R, None, None),
    ]
    for buyer, shelf in zip(real.buyers, run.shelves, strict=True):
        for k, phase in enumerate(shelf.phases):
            time = run.lead + real.T * phase
            events.append((time, f"delivery {k + 1}", shelf.Q, buyer.name, buyer.trucks))
    table = pd.DataFrame(events, columns=["day", "event", "units", "buyer", "trucks"])
    table = table.sort_values("day", kind="stable", ignore_index=True).astype({"trucks": "Int64"})
    table["day"] *= DAYS_PER_YEAR
    if len(real.buyers) == 1:
        del table["buyer"]
    if table["trucks"].max() == 1:
        del table["trucks"]
    return table


def _history(run: Run, plan: Plan) -> pd.DataFrame:
    time, vendor, buyers, backlog = run.history
    columns = {"day": time * DAYS_PER_YEAR, "vendor_stock": vendor, "buyer_stock": sum(buyers)}
    if _has_shortages(plan):
        columns["backlog"] = backlog
    if len(buyers) > 1:
        columns |= {f"buyer_stock: {b.name}": x for b, x in zip(plan.buyers, buyers, strict=True)}
    return pd.DataFrame(columns)
