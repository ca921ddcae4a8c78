"""The report's studies. Each gives a chart with its caption, or the reason that it is left out."""

from collections.abc import Callable
from typing import NotRequired, TypedDict

import pandas as pd
from matplotlib.figure import Figure

from carbonlot.document import Block, Caution, Plot, Section
from carbonlot.errors import CarbonlotError, InputError
from carbonlot.files.paper_style import label_columns
from carbonlot.findings import either
from carbonlot.model.customizing import Customize
from carbonlot.plan import Plan
from carbonlot.results import captions, plots
from carbonlot.results.gains import gains_table
from carbonlot.results.plots.costs import plot_curve
from carbonlot.results.study_tables import plans_table
from carbonlot.studies.comparison import compare
from carbonlot.studies.curve import cost_curve
from carbonlot.studies.deliveries import enumerate_deliveries
from carbonlot.studies.frontier import frontier
from carbonlot.studies.sensitivity import sensitivity
from carbonlot.studies.simulation import simulate

_STEPS = (-20, 20)
_TORNADO_ROWS = 10
# With more buyers than these, a study takes minutes. Each entry also says how to run it alone.
_MOST_BUYERS = {
    "cycle": (200, "plot_cycle(plan)", "carbonlot solve --plot FILE"),
    "comparison": (200, "compare(scenario)", "carbonlot compare"),
    "frontier": (200, "frontier(scenario)", "carbonlot frontier"),
    "sensitivity": (25, 'sensitivity(scenario, "demand")', "carbonlot sensitivity --vary demand"),
}


class Options(TypedDict):
    """The keyword arguments that `solve` and the studies share."""

    method: str
    solver: str | None
    customize: Customize | None


class PlanOptions(TypedDict):
    """The keyword arguments that give a study a plan."""

    n: list[int]
    T: float
    fill_rate: NotRequired[list[float]]


def study_sections(plan: Plan, options: Options) -> list[Section]:
    """A study that raises an error gives way to its message."""
    money = plan.measure.name
    studies: dict[str, tuple[str, Callable[[Plan, Options], list[Block]]]] = {
        "deliveries": (f"{money} against the number of deliveries", _deliveries),
        "cycle": (f"{money} against the length of the cycle", _cycle),
        "stock": ("Stock over one cycle", _stock),
        "comparison": ("Who gains from deciding jointly", _comparison),
        "frontier": ("What it costs to emit less", _frontier),
        "sensitivity": ("Which inputs matter most", _sensitivity),
    }
    sections = []
    for name, (title, study) in studies.items():
        try:
            _decline_if_slow(name, plan)
            blocks = study(plan, options)
        except CarbonlotError as error:
            blocks = [f"Left out: {str(error).removesuffix('.')}."]
        sections.append(Section(title, blocks, name))
    return sections


def _decline_if_slow(study: str, plan: Plan) -> None:
    if study in _MOST_BUYERS:
        most, in_python, on_command_line = _MOST_BUYERS[study]
        if len(plan.buyers) > most:
            raise InputError(
                f"with over {most} buyers this study would hold up the report; "
                f"run it alone, as {either(in_python, on_command_line)}"
            )


def as_given(plan: Plan) -> PlanOptions:
    """A plan's decisions, so that a study need not solve for them again."""
    given: PlanOptions = {"n": [buyer.n for buyer in plan.buyers], "T": plan.T}
    if any(buyer.fill_rate < 1 for buyer in plan.buyers):
        given["fill_rate"] = [buyer.fill_rate for buyer in plan.buyers]
    return given


def _charted(words: str, chart: Figure) -> Plot:
    """The chart is drawn already, so that one that cannot be drawn costs only its section."""
    return Plot(words, lambda: chart)


def _details(table: pd.DataFrame) -> list[Block]:
    """What a chart cannot hold: added decisions, each party's gain, a blind plan's warnings."""
    blocks: list[Block] = []
    if table.attrs["variables"]:
        blocks.append(plans_table(table, [*label_columns(table), "n", "T", "cost", "emissions"]))
    if "decision" in table:
        blocks.append(gains_table(table))
        found = (kind.example for kind in table.attrs["_findings"])
        blocks += [Caution(words) for words in found if words.code.startswith("blind")]
    return blocks


def _deliveries(plan: Plan, options: Options) -> list[Block]:
    table = enumerate_deliveries(plan.scenario, **options)
    return [
        _charted(captions.deliveries(table, plan), plots.plot_deliveries(table)),
        *_details(table),
    ]


def _cycle(plan: Plan, options: Options) -> list[Block]:
    curve = cost_curve(plan, options["customize"])
    return [_charted(captions.cycle(curve, plan), plot_curve(curve, plan))]


def _stock(plan: Plan, options: Options) -> list[Block]:
    run = simulate(plan.scenario, **as_given(plan), **options)
    return [_charted(captions.stock(run), plots.plot_stock(run)), *map(Caution, run.warnings)]


def _comparison(plan: Plan, options: Options) -> list[Block]:
    table = compare(plan.scenario, **options)
    words = captions.comparison(table, plan)
    rivals = captions.differs(table, plan) & table["cost"].notna()
    drawn = table[rivals | (table["decision"] == "integrated")]
    return [
        _charted(words, plots.plot_comparison(drawn)) if rivals.any() else words,
        *_details(table),
    ]


def _frontier(plan: Plan, options: Options) -> list[Block]:
    if not plan.emits:
        return ["With these inputs nothing emits, so there is nothing to trade against cost."]
    table = frontier(plan.scenario, **options)
    if len(table) == 1:
        return ["The best plan is also the cleanest."]
    return [
        _charted(captions.frontier(table, plan), plots.plot_frontier(table, plan)),
        *_details(table),
    ]


def _sensitivity(plan: Plan, options: Options) -> list[Block]:
    """The inputs that matter most, and any whose change leaves no plan."""
    table = sensitivity(plan.scenario, steps=_STEPS, **options).sort_values("rank", kind="stable")
    keys = [*table["varied"].unique()[:_TORNADO_ROWS], *table["varied"][table["cost"].isna()]]
    shown = table["varied"].isin(keys)
    chart = plots.plot_sensitivity(table[shown])
    return [
        _charted(captions.sensitivity(table[shown], table[~shown], plan), chart),
        *_details(table[shown]),
    ]
