"""What each chart of the report shows for the scenario at hand, in a few sentences."""

from typing import Any

import numpy as np
import pandas as pd

from carbonlot.formatting import amount, days, figure, listed, sentence
from carbonlot.plan import Plan
from carbonlot.plan.breakdown import emits
from carbonlot.report.gains import side_payment
from carbonlot.studies.simulation import Simulation

_SAME = 1e-6  # two figures this close, as a share, are one figure
_NEAR = 0.01  # a cycle that costs this share more is as good as the best
_MODEST = 0.05  # the extra cost, as a share, of a cut in emissions that is worth quoting


def deliveries(table: pd.DataFrame, plan: Plan) -> str:
    cost = table.dropna(subset="cost").set_index("n")["cost"]
    words = [f"Cost is least with {_deliveries(plan.n)} per batch."]
    if neighbours := [
        f"{_money(cost[n] - plan.cost.total, plan)} with {n}"
        for n in (plan.n - 1, plan.n + 1)
        if n in cost.index
    ]:
        words.append(f"Even with the cycle adjusted, it is {listed(neighbours)}.")
    if count := int((table["status"] == "infeasible").sum()):
        words.append(f"For {count} of the numbers shown, no cycle meets the caps and limits.")
    return " ".join(words)


def cycle(curve: pd.DataFrame, plan: Plan) -> str:
    words = [f"With {_deliveries(plan.n)}, the best cycle is {days(plan.T)}."]
    allowed, barred = curve[curve["feasible"]], curve[~curve["feasible"]]
    near = allowed["T"][allowed["cost"] - plan.cost.total <= _NEAR * abs(plan.cost.total)]
    if len(near) > 1:
        span = f"{days(near.min()).removesuffix(' days')} to {days(near.max())}"
        words.append(f"Any cycle from {span} costs at most {_NEAR:.0%} more.")
    if len(barred):
        cheaper = barred["cost"].min() < plan.cost.total
        though = ", though some of them would cost less" * bool(cheaper)
        words.append(f"Cycles on the dashed part break a cap or a limit{though}.")
    return " ".join(words)


def stock(simulation: Simulation) -> str:
    peak = simulation.history["vendor_stock"].max()
    words = [
        f"The vendor produces for {days(simulation.T_v1)} and needs room for {figure(peak)} units.",
        f"The buyer needs room for {figure(simulation.Q)}, and sells out as each delivery arrives.",
    ]
    if simulation.plan.exact_cost is not None:
        words.append("This is the plan as it would really run, without the paper's approximation.")
    return " ".join([*words, *map(sentence, simulation.warnings)])


def differs(table: pd.DataFrame, plan: Plan) -> Any:
    """Which rows of a table hold some plan other than `plan`."""
    same_cycle = np.isclose(table["T"], plan.T, rtol=_SAME, atol=0)
    return (table["n"] != plan.n).to_numpy(bool) | ~same_cycle


def comparison(rivals: pd.DataFrame, plan: Plan) -> str:
    """`rivals` are the rows of `compare` that differ from the joint plan."""
    rows = {row["decision"]: row for _, row in rivals.iterrows()}
    words = ["The buyer alone would choose the same plan."]
    if (led := rows.get("buyer_led")) is not None:
        words = [
            f"Left to choose, the buyer would take {_deliveries(led['n'])} per batch, and the two "
            f"together would spend {_money(led['cost'] - plan.cost.total, plan)}.",
            side_payment(led, plan.scenario),
        ]
    if (blind := rows.get("carbon_blind")) is not None:
        effects = [f"cost {_money(blind['cost'] - plan.cost.total, plan)}"]
        if emits(plan):
            tonnes = blind["emissions"] - plan.emissions.total
            effects.append(f"emit {figure(abs(tonnes), 3)} t {_more_or_less(tonnes)}")
        if blind["breaks"]:
            effects.append(f"break {blind['breaks']}")
        words.append(f"A plan that ignored carbon would {listed(effects)}.")
    elif emits(plan):
        words.append("Ignoring carbon would not change the plan.")
    return " ".join(words)


def frontier(table: pd.DataFrame, plan: Plan) -> str:
    cheapest, cleanest = table.iloc[0], table.iloc[-1]
    modest = int((table["extra_cost"] <= _MODEST * abs(cheapest["cost"])).sum())
    example = table.iloc[max(modest - 1, 1)]
    cut = cheapest["emissions"] - example["emissions"]
    opening = "The" if plan.scenario.carbon_cap is None else "With the joint cap set aside, the"
    words = [
        f"{opening} cheapest plan emits {figure(cheapest['emissions'])} t a year.",
        f"Cutting that by {figure(100 * cut / cheapest['emissions'], 2)}% would cost "
        f"{_money(example['extra_cost'], plan)}, or {figure(example['extra_cost'] / cut, 3)} for "
        "each tonne.",
    ]
    if example.name != cleanest.name:
        words.append(
            f"The cleanest plan shown emits {figure(cleanest['emissions'])} t and costs "
            f"{_money(cleanest['extra_cost'], plan)}."
        )
    words.append(f"The star is the chosen plan, at {figure(plan.emissions.total)} t.")
    words.append("The lower panel shows what each further tonne costs to cut.")
    for _, finding, count in table.attrs["_findings"]:
        if finding.code == "negative_stock":
            words.append(f"In {count} of these plans {finding}.")
    return " ".join(words)


def sensitivity(shown: pd.DataFrame, hidden: pd.DataFrame) -> str:
    """`shown` and `hidden` are the rows in and out of the chart, with the largest effect first."""
    solved = shown.dropna(subset="cost")
    first, *rest = solved["varied"].unique()
    effects = [
        f"{_step(row)} {'raises' if row['cost_change_percent'] > 0 else 'lowers'} it by "
        f"{abs(row['cost_change_percent']):.1f}%"
        for _, row in solved[solved["varied"] == first].iterrows()
    ]
    words = [
        "Each input is moved alone, and the best plan is found again.",
        f"Cost depends most on {first}: {listed(effects)}.",
    ]
    if rest:
        words.append(f"Next {'come' if rest[1:] else 'comes'} {listed(rest[:2])}.")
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
        words.append(f"No input left off the chart moves the cost by more than {largest:g}%.")
    return " ".join(words)


def _deliveries(n: int) -> str:
    return "1 delivery" if n == 1 else f"{n} deliveries"


def _more_or_less(difference: float) -> str:
    return "less" if difference < 0 else "more"


def _money(difference: float, plan: Plan) -> str:
    size = amount(abs(difference), plan.cost.total)
    if not size.strip("0."):
        size = f"under {size[:-1]}1"
    return f"{size} a year {_more_or_less(difference)}"


def _step(row: Any) -> str:
    return f"{abs(row['change_percent']):g}% {_more_or_less(row['change_percent'])}"
