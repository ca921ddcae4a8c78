"""The report's studies. Each gives a chart with its caption, or the reason that it is left out."""

import pandas as pd
from matplotlib.figure import Figure

from carbonlot.document import Block, Caution, Plot, Section
from carbonlot.errors import CarbonlotError, InputError
from carbonlot.files.paper_style import label_columns
from carbonlot.findings import either
from carbonlot.plan import Plan
from carbonlot.results import captions
from carbonlot.results.gains import gains_table
from carbonlot.results.plots.comparison import plot_comparison
from carbonlot.results.plots.costs import plot_curve, plot_deliveries
from carbonlot.results.plots.frontier import plot_frontier
from carbonlot.results.plots.sensitivity import plot_sensitivity
from carbonlot.results.plots.stock import plot_stock
from carbonlot.results.study_tables import KEPT, plans_table, why_unsolved
from carbonlot.solvers import SolveOptions
from carbonlot.studies.comparison import compare
from carbonlot.studies.deliveries import cost_curve, enumerate_deliveries
from carbonlot.studies.frontier import frontier
from carbonlot.studies.given import Given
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


def study_sections(plan: Plan, options: SolveOptions) -> list[Section]:
    """A study that raises an error gives way to its message."""
    studies = {
        "deliveries": (f"{plan.measure.name} against the number of deliveries", _deliveries),
        "cycle": (f"{plan.measure.name} against the length of the cycle", _cycle),
        "stock": ("Stock over one cycle", _stock),
        "comparison": ("Who gains from deciding jointly", _comparison),
        "frontier": ("What it costs to emit less", _frontier),
        "sensitivity": ("Which inputs matter most", _sensitivity),
    }
    sections = []
    for name, (title, study) in studies.items():
        most, *alone = _MOST_BUYERS.get(name, (len(plan.buyers), "", ""))
        try:
            if len(plan.buyers) > most:
                slow = f"with over {most} buyers this study would hold up the report"
                raise InputError(f"{slow}; run it alone, as {either(*alone)}")
            blocks = study(plan, options)
        except CarbonlotError as error:
            blocks = [f"Left out: {str(error).removesuffix('.')}."]
        sections.append(Section(title, blocks, name))
    return sections


def _charted(words: str, chart: Figure) -> Plot:
    """The chart is drawn already, so that one that cannot be drawn costs only its section."""
    return Plot(words, lambda: chart)


def _added_decisions(table: pd.DataFrame) -> Block:
    """A chart has no room for all of the decisions that `customize` adds."""
    names = [*label_columns(table), "n", "T", "cost", "emissions"]
    return plans_table(table, names) if table.attrs["variables"] else ""


def _deliveries(plan: Plan, options: SolveOptions) -> list[Block]:
    table = enumerate_deliveries(plan.scenario, **options)
    chart = _charted(captions.deliveries(table, plan), plot_deliveries(table))
    return [chart, _added_decisions(table)]


def _cycle(plan: Plan, options: SolveOptions) -> list[Block]:
    curve = cost_curve(plan, options["customize"])
    return [_charted(captions.cycle(curve, plan), plot_curve(curve, plan))]


def _stock(plan: Plan, options: SolveOptions) -> list[Block]:
    n, T, fill_rates = Given.like(plan)
    run = simulate(plan.scenario, n, T, fill_rate=fill_rates, **options)
    return [_charted(captions.stock(run), plot_stock(run)), *map(Caution, run.warnings)]


def _comparison(plan: Plan, options: SolveOptions) -> list[Block]:
    table = compare(plan.scenario, **options)
    words = captions.comparison(table, plan)
    rivals = captions.differs(table, plan) & table["cost"].notna()
    drawn = table[rivals | (table["decision"] == "integrated")]
    chart = _charted(words, plot_comparison(drawn)) if rivals.any() else words
    blind = [k.example for k in table.attrs["_findings"] if k.example.code.startswith("blind")]
    return [chart, _added_decisions(table), gains_table(table), *map(Caution, blind)]


def _frontier(plan: Plan, options: SolveOptions) -> list[Block]:
    if not plan.emits:
        return ["With these inputs nothing emits, so there is nothing to trade against cost."]
    table = frontier(plan.scenario, **options)
    if len(table) == 1:
        return ["The best plan is also the cleanest."]
    chart = _charted(captions.frontier(table, plan), plot_frontier(table, plan))
    return [chart, _added_decisions(table)]


def _sensitivity(plan: Plan, options: SolveOptions) -> list[Block]:
    """The inputs that matter most, and any whose change leaves no plan."""
    table = sensitivity(plan.scenario, steps=_STEPS, **options).sort_values("rank", kind="stable")
    keys = [*table["varied"].unique()[:_TORNADO_ROWS], *table["varied"][table["cost"].isna()]]
    shown, hidden = table[table["varied"].isin(keys)], table[~table["varied"].isin(keys)]
    chart = plot_sensitivity(shown)
    names = ["varied", "change_percent", "status", "n", "T", "cost", "cost_kept", "kept_breaks"]
    blocks: list[Block] = [plans_table(shown, names), KEPT, *why_unsolved(shown)]
    return [_charted(captions.sensitivity(shown, hidden, plan), chart), *blocks]
