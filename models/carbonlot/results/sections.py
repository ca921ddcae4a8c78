"""The report's studies. Each gives a chart with its caption, or the reason that it is left out."""

import base64
import io
from collections.abc import Callable
from typing import NamedTuple, NotRequired, TypedDict

from matplotlib.figure import Figure

from carbonlot.errors import CarbonlotError, InputError
from carbonlot.findings import either
from carbonlot.optimize.problem import Customize
from carbonlot.plan import Plan
from carbonlot.plan.breakdown import emits
from carbonlot.results import captions, plots
from carbonlot.results.plots.chart import add_legend
from carbonlot.results.plots.costs import plot_curve
from carbonlot.studies.comparison import compare
from carbonlot.studies.curve import cost_curve
from carbonlot.studies.deliveries import enumerate_deliveries
from carbonlot.studies.frontier import frontier
from carbonlot.studies.sensitivity import sensitivity
from carbonlot.studies.simulation import simulate

_Result = tuple[str, Figure | None]

_STEPS = (-20, 20)
_TORNADO_ROWS = 10
# With more buyers than these, a study takes minutes. Each entry also says how to run it alone.
_MOST_BUYERS = {
    "cycle": (200, "plot_cycle(plan)", "carbonlot solve --plot FILE"),
    "comparison": (200, "compare(scenario)", "carbonlot compare"),
    "frontier": (200, "frontier(scenario)", "carbonlot frontier"),
    "sensitivity": (25, 'sensitivity(scenario, "demand")', "carbonlot sensitivity --vary demand"),
}
_PHONE_WIDTH = 4.1  # inches; on a 390-pixel screen, a point is then more than a pixel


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


class Picture(NamedTuple):
    """One chart laid out for two widths of screen, as data URIs."""

    wide: str
    narrow: str


class Section(NamedTuple):
    name: str
    title: str
    words: str  # the caption, or why there is no picture
    picture: Picture | None


def study_sections(plan: Plan, options: Options) -> list[Section]:
    studies: dict[str, tuple[str, Callable[[Plan, Options], _Result]]] = {
        "deliveries": ("Cost against the number of deliveries", _deliveries),
        "cycle": ("Cost against the length of the cycle", _cycle),
        "stock": ("Stock over one cycle", _stock),
        "comparison": ("Who gains from deciding jointly", _comparison),
        "frontier": ("What it costs to emit less", _frontier),
        "sensitivity": ("Which inputs matter most", _sensitivity),
    }
    sections = []
    for name, (title, study) in studies.items():
        try:
            _decline_if_slow(name, plan)
            words, chart = study(plan, options)
        except CarbonlotError as error:
            words, chart = str(error).removesuffix("."), None
        sections.append(Section(name, title, words, _picture(chart) if chart else None))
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


def _deliveries(plan: Plan, options: Options) -> _Result:
    table = enumerate_deliveries(plan.scenario, **options)
    return captions.deliveries(table, plan), plots.plot_deliveries(table)


def _cycle(plan: Plan, options: Options) -> _Result:
    curve = cost_curve(plan, options["customize"])
    return captions.cycle(curve, plan), plot_curve(curve, plan)


def _stock(plan: Plan, options: Options) -> _Result:
    simulation = simulate(plan.scenario, **as_given(plan), **options)
    return captions.stock(simulation), plots.plot_stock(simulation)


def _comparison(plan: Plan, options: Options) -> _Result:
    table = compare(plan.scenario, **options)
    rivals = table[captions.differs(table, plan) & table["cost"].notna()]
    if len(plan.buyers) > 1:
        words = captions.comparison_of_buyers(table, rivals, plan)
    elif rivals.empty:
        blind = ", and so would a planner who ignored carbon" if emits(plan) else ""
        words = f"the buyer alone would choose the same plan{blind}"
    else:
        words = captions.comparison(rivals, plan)
    if rivals.empty:
        return words.removesuffix("."), None
    drawn = table[table["decision"].isin(["integrated", *rivals["decision"]])]
    return words, plots.plot_comparison(drawn)


def _frontier(plan: Plan, options: Options) -> _Result:
    if not emits(plan):
        return "with these inputs nothing emits, so there is nothing to trade against cost", None
    table = frontier(plan.scenario, **options)
    if len(table) == 1:
        return "the cheapest plan is also the cleanest", None
    return captions.frontier(table, plan), plots.plot_frontier(table, plan)


def _sensitivity(plan: Plan, options: Options) -> _Result:
    """The inputs that matter most, and any whose change leaves no plan."""
    table = sensitivity(plan.scenario, steps=_STEPS, **options).sort_values("rank", kind="stable")
    keys = [*table["varied"].unique()[:_TORNADO_ROWS], *table["varied"][table["cost"].isna()]]
    shown = table["varied"].isin(keys)
    chart = plots.plot_sensitivity(table[shown])
    return captions.sensitivity(table[shown], table[~shown], plan), chart


def _picture(chart: Figure) -> Picture:
    """A wide chart shrunk to a phone could not be read, so it is laid out again."""
    wide = _data_uri(chart)
    chart.set_figwidth(_PHONE_WIDTH)
    return Picture(wide, _data_uri(add_legend(chart)))


def _data_uri(chart: Figure) -> str:
    stream = io.BytesIO()
    chart.savefig(stream, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()
