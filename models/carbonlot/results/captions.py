"""What each chart of the report shows for the scenario at hand, in a few sentences."""

import numpy as np
import pandas as pd

from carbonlot.formatting import amount, days, figure, first_few, in_currency, listed
from carbonlot.plan import Plan, description
from carbonlot.results.gains import who_gains
from carbonlot.scenario.scenario import buyer_values
from carbonlot.studies.simulation import Simulation

_SAME = 1e-6  # two figures this close, as a share, are one figure
_NEAR = 0.01  # a cycle that costs this share more is as good as the best
_MODEST = 0.05  # the extra cost, as a share, of a cut in emissions that is worth quoting


def deliveries(table: pd.DataFrame, plan: Plan) -> str:
    cost = table.dropna(subset="cost").set_index("n")["cost"]
    best = "Cost is least" if plan.profit is None else "Profit is highest"
    words = [f"{best} with {description.deliveries(plan.n)} per batch."]
    if neighbours := [
        f"{_money(plan.measure.sign * (cost[n] - plan.cost.total), plan)} with {n}"
        for n in (plan.n - 1, plan.n + 1)
        if n in cost.index
    ]:
        words.append(f"Even with the cycle adjusted, it is {listed(neighbours)}.")
    if count := int((table["status"] == "infeasible").sum()):
        words.append(f"For {count} of the numbers shown, no cycle meets the caps and limits.")
    return " ".join(words)


def cycle(curve: pd.DataFrame, plan: Plan) -> str:
    words = [f"With {description.deliveries(plan.n)}, the best cycle is {days(plan.T)}."]
    barred = curve[~curve["feasible"]]
    is_near = curve["feasible"] & (curve["cost"] - plan.cost.total <= _NEAR * abs(plan.cost.total))
    # A further truck makes the cost jump, so only the unbroken stretch round the plan counts.
    stretch = (~is_near).cumsum()
    near = curve["T"][is_near & (stretch == stretch.iloc[(curve["T"] - plan.T).abs().argmin()])]
    if len(near) > 1:
        span = f"{days(near.min()).removesuffix(' days')} to {days(near.max())}"
        words.append(f"Any cycle from {span} comes within {_NEAR:.0%} of it.")
    if len(barred):
        cheaper = barred["cost"].min() < plan.cost.total
        though = ", though some of them would do better" if cheaper else ""
        words.append(f"Cycles on the dashed part break a cap or a limit{though}.")
    if any(own["delivery_step_days"] for own in buyer_values(vars(plan.scenario)).values()):
        words.append("Nearly all do, since deliveries must be a whole number of steps apart.")
    return " ".join(words)


def stock(simulation: Simulation) -> str:
    history = simulation.history
    vendor, buyer = figure(history["vendor_stock"].max()), figure(history["buyer_stock"].max())
    words = [f"The vendor produces for {days(simulation.T_v1)} and needs room for {vendor} units."]
    short = any(own.runs_short for own in simulation.buyers)
    if len(simulation.buyers) > 1:
        words.append(f"The buyers together hold at most {buyer}.")
    else:
        when = "before" if short else "as"
        words.append(
            f"The buyer needs room for {buyer}, and sells out {when} each delivery arrives."
        )
    if any(own.backlog for own in simulation.buyers) and short:
        words.append("Below the axis are the units that customers wait for.")
    if simulation.plan.exact_cost is not None:
        words.append("This is the plan as it would really run, without the paper's approximation.")
    return " ".join(words)


def differs(table: pd.DataFrame, plan: Plan) -> "pd.Series[bool]":
    """Which rows of a table hold some plan other than `plan`."""
    same_cycle = (table["T"] - plan.T).abs() <= _SAME * plan.T
    same_cost = (table["cost"] - plan.cost.total).abs() <= _SAME * abs(plan.cost.total)
    return (table["n"] != plan.n).fillna(True).astype(bool) | ~(same_cycle & same_cost)


def comparison(table: pd.DataFrame, plan: Plan) -> str:
    return " ".join([who_gains(table, plan.scenario), *_ignoring_carbon(table, plan)])


def _ignoring_carbon(table: pd.DataFrame, plan: Plan) -> list[str]:
    rows = table[(table["decision"] == "carbon_blind") & table["cost"].notna()]
    if rows.empty:
        return []
    if not differs(rows, plan).any():
        return ["Ignoring carbon would not change the plan."] if plan.emits else []
    blind = rows.iloc[0]
    effects = [f"cost {_money(blind['cost'] - plan.cost.total, plan)}"]
    if plan.emits:
        tonnes = blind["emissions"] - plan.emissions.total
        effects.append(f"emit {figure(abs(tonnes), 3)} t {_more_or_less(tonnes)}")
    if blind["breaks"]:
        effects.append(f"break {first_few(blind['breaks'].split(', '))}")
    return [f"A plan that ignored carbon would {listed(effects)}."]


def frontier(table: pd.DataFrame, plan: Plan) -> str:
    cheapest, cleanest = table.iloc[0], table.iloc[-1]
    modest = int((table["extra_cost"] <= _MODEST * abs(cheapest["cost"])).sum())
    example = table.iloc[max(modest - 1, 1)]
    cut = cheapest["emissions"] - example["emissions"]
    a_tonne = in_currency(figure(example["extra_cost"] / cut, 3), plan.scenario.currency)
    opening = "The" if plan.scenario.carbon_cap is None else "With the joint cap set aside, the"
    words = [
        f"{opening} best plan emits {figure(cheapest['emissions'])} t a year.",
        f"Cutting that by {figure(100 * cut / cheapest['emissions'], 2)}% would cost "
        f"{_money(example['extra_cost'], plan)}, or {a_tonne} for each tonne.",
    ]
    if example.name != cleanest.name:
        words.append(
            f"The cleanest plan shown emits {figure(cleanest['emissions'])} t and costs "
            f"{_money(cleanest['extra_cost'], plan)}."
        )
    words.append(
        "The line steps from one cap that was tried to the next, so every point on it can be had."
    )
    words.append(f"The star is the chosen plan, at {figure(plan.emissions.total)} t.")
    words.append("The second panel shows what each further tonne costs to cut.")
    for kind in table.attrs["_findings"]:
        if kind.example.code == "negative_stock":
            words.append(f"In {kind.rows} of these plans {kind.example}.")
    return " ".join(words)


def sensitivity(shown: pd.DataFrame, hidden: pd.DataFrame, plan: Plan) -> str:
    """`shown` and `hidden` are the rows in and out of the chart, with the largest effect first."""
    solved = shown.dropna(subset="cost")
    first, *rest = solved["varied"].unique()
    name, sign = plan.measure
    effects = [
        f"{_step(row)} {'raises' if sign * (row['cost'] - plan.cost.total) > 0 else 'lowers'} it "
        f"by {abs(row['cost_change_percent']):.1f}%"
        for _, row in solved[solved["varied"] == first].iterrows()
    ]
    words = [
        "Each input is moved alone, and the best plan is found again.",
        f"{name} depends most on {first}: {listed(effects)}.",
    ]
    if rest:
        words.append(f"Next {'come' if rest[1:] else 'comes'} {listed(rest[:2])}.")
    for _, row in solved[solved["varied"] == "demand"].iterrows():
        words.append(f"With {_step(row)} demand, {_keeping_the_calendar(row, plan)}.")
    outcomes = {
        "infeasible": "No plan meets the caps and limits",
        "invalid": "The inputs contradict each other",
        "failed": "The solver failed",
    }
    for status, rows in shown[shown["cost"].isna()].groupby("status"):
        changes = [f"{_step(row)} {row['varied']}" for _, row in rows.iterrows()]
        words.append(f"{outcomes[str(status)]} with {' or '.join(changes)}.")
    if len(hidden):
        largest = np.ceil(100 * hidden["cost_change_percent"].abs().max()) / 100
        words.append(f"No input left off the chart moves it by more than {largest:g}%.")
    return " ".join(words)


def _keeping_the_calendar(row: "pd.Series[float]", plan: Plan) -> str:
    if pd.isna(row["cost_kept"]):
        return "the present calendar could not be supplied"
    if row["kept_breaks"]:
        return f"the present calendar would break {first_few(str(row['kept_breaks']).split(', '))}"
    extra = row["cost_kept"] - row["cost"]
    if extra <= _SAME * abs(row["cost"]):
        return "the present calendar would still be best"
    return f"keeping the present calendar would cost {_money(extra, plan)} than a new plan"


def _more_or_less(difference: float) -> str:
    return "less" if difference < 0 else "more"


def _money(difference: float, plan: Plan) -> str:
    size = amount(abs(difference), plan.cost.total)
    bound = ""
    if not size.strip("0."):
        bound, size = "under ", f"{size[:-1]}1"
    return f"{bound}{in_currency(size, plan.scenario.currency)} a year {_more_or_less(difference)}"


def _step(row: "pd.Series[float]") -> str:
    return f"{abs(row['change_percent']):g}% {_more_or_less(row['change_percent'])}"
