"""What each chart of the report shows for the scenario at hand, in a few sentences."""

import math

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
    extra = plan.measure.sign * (table.set_index("n")["cost"].dropna() - plan.cost.total)
    best = "Cost is least" if plan.profit is None else "Profit is highest"
    words = [f"{best} with {description.deliveries(plan.n)} per batch."]
    beside = [n for n in (plan.n - 1, plan.n + 1) if n in extra.index]
    if near := [f"{_money(extra[n], plan)} with {n}" for n in beside]:
        words.append(f"Even with the cycle adjusted, it is {listed(near)}.")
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
    whose = "The buyers together need" if len(simulation.buyers) > 1 else "The buyer needs"
    words.append(f"{whose} room for {buyer}.")
    if any(own.runs_short and own.backlog for own in simulation.buyers):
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
    words, blind = who_gains(table, plan.scenario), table.iloc[-1]
    if pd.isna(blind["cost"]):
        return words
    if not differs(table, plan).iloc[-1]:
        return f"{words} Ignoring carbon would not change the plan." if plan.emits else words
    effects = [f"cost {_money(blind['cost'] - plan.cost.total, plan)}"]
    if tonnes := blind["emissions"] - plan.emissions.total:
        effects.append(f"emit {figure(abs(tonnes), 3)} t {_more_or_less(tonnes)}")
    if blind["breaks"]:
        effects.append(f"break {first_few(blind['breaks'].split(', '))}")
    return f"{words} A plan that ignored carbon would {listed(effects)}."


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
        f"The cleanest plan shown emits {figure(cleanest['emissions'])} t and costs "
        f"{_money(cleanest['extra_cost'], plan)}.",
        "The line steps from one cap that was tried to the next, so each point on it can be had.",
        "The second panel shows what each further tonne costs to cut.",
    ]
    for kind in table.attrs["_findings"]:
        if kind.example.code == "negative_stock":
            words.append(f"In {kind.rows} of these plans {kind.example}.")
    return " ".join(words)


def sensitivity(shown: pd.DataFrame, hidden: pd.DataFrame, plan: Plan) -> str:
    """`shown` and `hidden` are the rows in and out of the chart, with the largest effect first."""
    name, sign = plan.measure
    first = shown["varied"].iloc[0]
    steps = shown[shown["varied"] == first].set_index("change_percent")["cost_change_percent"]
    effects = [
        f"{abs(step):g}% {_more_or_less(step)} {'raises' if sign * change > 0 else 'lowers'} it "
        f"by {abs(change):.1f}%"
        for step, change in zip(steps.index, steps, strict=True)
        if pd.notna(change)
    ]
    words = "Each input is moved alone, and the best plan is found again. "
    words += f"{name} depends most on {first}: {listed(effects)}."
    if len(hidden):
        largest = math.ceil(100 * hidden["cost_change_percent"].abs().max()) / 100
        words += f" No input left off the chart moves it by more than {largest:g}%."
    return words


def _more_or_less(difference: float) -> str:
    return "less" if difference < 0 else "more"


def _money(difference: float, plan: Plan) -> str:
    """A difference that would round to 0 is "under" the last digit."""
    bound, size = "", amount(abs(difference), plan.cost.total)
    if not size.strip("0."):
        bound, size = "under ", f"{size[:-1]}1"
    return f"{bound}{in_currency(size, plan.scenario.currency)} a year {_more_or_less(difference)}"
