"""Who decides: the joint plan against three others, after the paper's Table 3."""

import pandas as pd

from carbonlot.errors import CarbonlotError, SolverError
from carbonlot.findings import Finding
from carbonlot.optimize.blind import load_blind_plan
from carbonlot.optimize.problem import Customize, Point, Problem
from carbonlot.optimize.reading import Reader
from carbonlot.optimize.review import reviewed
from carbonlot.optimize.solve import best_plan, prepare
from carbonlot.optimize.steps import best_at_n, starts_by_n
from carbonlot.plan import Plan
from carbonlot.scenario import Scenario
from carbonlot.scenario.keys import CARBON_CAPS, CARBON_POLICIES
from carbonlot.solvers.routes import Route
from carbonlot.solvers.tape import Tape
from carbonlot.studies import rows

# The joint cost is flat in T at its optimum, but the buyer's share is not. So a search to one of
# these tolerances knows that share only to about the margin beside it.
_NARROWING = ((1e-4, 0.1), (2e-7, 3e-3))


def compare(
    scenario: Scenario,
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
) -> pd.DataFrame:
    """The integrated plan beside two other ways to decide.

    Parameters
    ----------
    scenario : the inputs.
    method, solver, customize : as for `solve`.

    Returns
    -------
    The rows `integrated`, `buyer_led` and `carbon_blind`, with money and tonnes a year. With
    several buyers, `separate` (a batch for each buyer) takes the place of `buyer_led`, and
    `attrs["gains"]` says what each party gains from the joint plan.

    `PoCR_percent` and `PoER_percent` are the cost and emissions that the integrated plan saves
    against the row's. `breaks` marks a plan that breaks a cap. The buyer-led row has the range of
    yearly payments from vendor to buyer that leaves both better off under the integrated plan.
    The blind plan is chosen without the tax, the caps, and the rules and charges on emissions that
    `customize` adds. Its `warnings` name those, or say that it cannot tell.

    Examples
    --------
    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> compare(classic)["n"].tolist()
    [5, 6, 5]
    """
    problem = prepare(scenario, Route(method, solver), customize)
    reader = Reader(problem)
    joint = best_plan(problem, reader)
    found = {"integrated": rows.plan_row(joint)}
    gains: list[object] = []
    if len(joint.buyers) == 1:
        found["buyer_led"] = _buyer_led(problem, reader, joint)
    else:
        found["separate"], gains = _separate_batches(problem, joint, customize)
    found["carbon_blind"] = carbon_blind(problem, customize)

    table = (row.plus({"decision": name} | savings(joint, row)) for name, row in found.items())
    columns = ["decision", *rows.plan_columns(scenario), *savings_columns(scenario)]
    columns += ["side_payment_min", "side_payment_max", "breaks"]
    frame = rows.table(scenario, table, columns)
    if "separate" in found:
        frame.attrs["gains"] = rows.Records(gains)
    return frame


def savings_columns(scenario: Scenario) -> list[str]:
    columns = ["PoCR_percent", "PoER_percent"]
    return [*columns, "PoER_as_printed_percent"] if scenario.as_printed else columns


def savings(joint: Plan, other: rows.StudyRow) -> rows.Cells:
    """What `joint` saves, as a share of `other`'s figure."""

    def percent(ours: float | None, column: str) -> float | None:
        theirs = other.number(column)
        if ours is None or not theirs:
            return None
        share = (theirs - ours) / abs(theirs)
        return 100 * share if abs(share) > 1e-9 else 0.0  # below that, it is the solver's noise

    return {
        "PoCR_percent": percent(joint.cost.total, "cost"),
        "PoER_percent": percent(joint.emissions.total, "emissions"),
        "PoER_as_printed_percent": percent(joint.emissions_as_printed, "emissions_as_printed"),
    }


def carbon_blind(problem: Problem, customize: Customize | None) -> rows.StudyRow:
    """The optimum with no charge for carbon and no rule on it, then costed and judged with all."""
    try:
        findings = load_blind_plan(problem, customize)
    except SolverError as error:
        if customize is None:
            raise
        return rows.StudyRow({}, [Finding(str(error), "blind_unknown")])
    reader = Reader(problem)
    row = rows.plan_row(reviewed(reader, "optimal"))
    return row.plus({"breaks": ", ".join(reader.violations())}, findings)


def _buyer_led(problem: Problem, reader: Reader, joint: Plan) -> rows.StudyRow:
    """Of the jointly best plans for each n, the one that costs the buyer least."""
    m = problem.m
    tape = Tape([m.TC_b])

    def buyers_cost(point: Point) -> float:
        return float(tape.evaluate(point.settings)[0])

    fewest, most = problem.range_of(m.n)
    counts = list(range(int(fewest), int(most) + 1))
    for tolerance, margin in _NARROWING:
        starts = starts_by_n(problem, counts, tolerance)
        costs = {n: buyers_cost(start) for n, start in starts.items() if start.is_feasible}
        if not costs:  # the starts are only rough, so any n may be the one
            break
        least = min(costs.values())
        counts = [n for n in starts if costs.get(n, least) <= least + margin * abs(least)]
    reached = (best_at_n(problem, starts[n]) for n in counts if n in starts)
    min(filter(None, reached), key=lambda point: (buyers_cost(point), point.value)).load()

    led = reviewed(reader, "optimal")
    buyers_loss = joint.cost.buyer - led.cost.buyer
    payments: rows.Cells = {
        "side_payment_min": max(buyers_loss, 0.0),
        "side_payment_max": max(buyers_loss + led.cost.total - joint.cost.total, 0.0),
    }
    return rows.plan_row(led).plus(payments)


def _separate_batches(
    problem: Problem, joint: Plan, customize: Customize | None
) -> tuple[rows.StudyRow, list[object]]:
    """The sum of the buyers' own best plans, and each party's gain from the joint plan instead.

    Each plan is made with no cap, as no one of them can answer for it. The caps then judge the sum.
    The line is taken to be free whenever a batch needs it.
    """
    if customize is not None:
        return _left_out("customize is written for the joint model, and would not fit one buyer's")
    plans = []
    for buyer in joint.scenario.buyers:
        alone = joint.scenario.replace(**dict.fromkeys(CARBON_POLICIES), buyers=[buyer])
        try:
            plans.append(best_plan(prepare(alone, problem.route)))
        except CarbonlotError as error:
            return _left_out(f"for {buyer.name} alone, {error}")

    row = _summed(problem, plans)
    costs = [("vendor", joint.cost.vendor, sum(plan.cost.vendor for plan in plans))]
    costs += [(b.name, b.cost, own.cost) for b, own in zip(joint.buyers, row.buyers, strict=True)]
    return row, [
        {"party": party, "integrated": ours, "separate": theirs, "gain": theirs - ours}
        for party, ours, theirs in costs
    ]


def _left_out(reason: str) -> tuple[rows.StudyRow, list[object]]:
    warning = Finding(f"separate batches are left out: {reason}", "no_separate")
    return rows.StudyRow({}, [warning]), []


def _summed(problem: Problem, plans: list[Plan]) -> rows.StudyRow:
    """The joint model trades the permits and judges the caps, given these plans' emissions."""
    E_v, E_b = sum(p.emissions.vendor for p in plans), sum(p.emissions.buyer for p in plans)
    reader = Reader(problem)
    changes = reader.with_best_permits([(problem.m.E_v, E_v), (problem.m.E_b, E_b)])
    permits = reader.plan("evaluated", changes).cost.permits
    cells: rows.Cells = {
        "cost": sum(plan.cost.total for plan in plans) + permits,
        "vendor_cost": sum(plan.cost.vendor for plan in plans),
        "buyer_cost": sum(plan.cost.buyer for plan in plans),
        "emissions": E_v + E_b,
        "breaks": ", ".join(name for name in reader.violations(changes) if name in CARBON_CAPS),
    }
    row = rows.StudyRow(cells, buyers=[plan.buyers[0] for plan in plans])
    if (busy := sum(plan.T_v1 / plan.T for plan in plans)) > 1:
        words = f"separate batches would need {busy:.0%} of the line's time, so they cannot be run"
        row.warnings.append(Finding(words, "line_too_busy"))
    return row
