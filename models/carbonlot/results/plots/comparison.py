"""Who gains from deciding jointly."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carbonlot.arrays import Floats
from carbonlot.errors import InputError
from carbonlot.formatting import amount, figure, first_few
from carbonlot.results.plots import chart, tables
from carbonlot.studies.rows import buyer_records

_RIVALS = {"buyer_led": "buyer-led", "separate": "separate", "carbon_blind": "carbon-blind"}
_MOST_BUYERS = 8  # with more, one bar stands for them all
_THICKNESS = 0.38
_NOISE = 1e-7  # as a share of the joint plan's figure


def plot_comparison(table: pd.DataFrame) -> Figure:
    """Draw the money and the tonnes a year that the joint plan saves against each other plan.

    Parameters
    ----------
    table : the result of `compare`. The vendor and up to eight buyers each get a bar; a party that
        loses has its bar to the left.

    Examples
    --------
    >>> import carbonlot as cl
    >>> plot_comparison(cl.compare(cl.paper_example())).savefig("gains.png")  # doctest: +SKIP
    """
    columns = ["decision", "n", "vendor_cost", "buyer_cost", "emissions", "breaks"]
    tables.check_table(table, "compare", columns)
    plans = table.dropna(subset="cost").drop_duplicates("decision").set_index("decision")
    rivals = [name for name in _RIVALS if name in plans.index]
    if "integrated" not in plans.index or not rivals:
        raise InputError("this plot needs the integrated plan and another; keep compare's rows")
    labels = [_label(plans, name) for name in rivals]
    rest = plans["cost"] - plans["vendor_cost"] - plans["buyer_cost"]
    money = [plans["vendor_cost"].rename("Vendor"), *_buyers_costs(table, plans)]
    if (rest.abs() > _NOISE * plans["cost"].abs()).any():
        money.append(rest.rename("Permits, other"))
    money.append(plans["cost"].rename("Total"))
    verb, unit = "Gained" if "profit" in table else "Saved", table.attrs.get("currency")
    title = f"{verb} by deciding jointly ({chart.money_unit(unit)}/year)"
    panels = {title: pd.concat(money, axis=1)}
    if plans["emissions"].any():
        panels["Emissions avoided (t CO₂/year)"] = pd.DataFrame({"Total": plans["emissions"]})

    rows = [figures.shape[1] for figures in panels.values()]
    fig = chart.new_chart(0.5 + 0.55 * len(rows) + 0.55 * sum(rows))
    grid = fig.subplots(len(rows), squeeze=False, height_ratios=rows)
    for axes, (title, figures) in zip(grid.flat, panels.items(), strict=True):
        joint = figures.loc["integrated"].to_numpy(float)
        chart.dress_for_bars(axes, title, list(figures.columns))
        _draw_savings(axes, figures.loc[rivals].to_numpy(float) - joint, labels, joint[-1])
    if tables.decisions(table):
        grid[0, 0].set_title(f"The joint plan has {_decided(plans, 'integrated')}", size=9)
    return chart.add_legend(fig)


def _buyers_costs(table: pd.DataFrame, plans: pd.DataFrame) -> list["pd.Series[float]"]:
    """Each buyer's cost under each decision, or their sum."""
    buyers = pd.DataFrame(buyer_records(table))
    if buyers.empty or buyers["name"].nunique() > _MOST_BUYERS:
        return [plans["buyer_cost"].rename("Buyer" if buyers.empty else "Buyers")]
    buyers = buyers.join(table["decision"], on="row", how="inner").set_index("decision")
    return [own["cost"].rename(name) for name, own in buyers.groupby("name", sort=False)]


def _decided(plans: pd.DataFrame, name: str) -> str:
    """Rounded, since a solver's 0 is only near 0."""
    chosen = {own: round(float(plans[own][name]), 6) for own in ["n", *tables.decisions(plans)]}
    return chart.literal(", ".join(f"{own} = {figure(value)}" for own, value in chosen.items()))


def _label(plans: pd.DataFrame, name: str) -> str:
    lines = ["Against a batch for each buyer"]
    if name != "separate":
        lines = [f"Against the {_RIVALS[name]} plan ({_decided(plans, name)})"]
    if breaks := plans["breaks"].fillna("")[name]:
        lines.append(chart.literal(f"which breaks {first_few(breaks.split(', '), 2)}"))
    return ",\n".join(textwrap.fill(line, 44) for line in lines)


def _draw_savings(axes: Axes, savings: Floats, labels: list[str], total: float) -> None:
    """A row of `savings` for each rival. The figures stand in a column, clear of the bars."""
    savings = np.where(abs(savings) > _NOISE * abs(total), savings, 0.0)
    offsets = _THICKNESS * (np.arange(len(labels)) - (len(labels) - 1) / 2)
    places = offsets[:, None] + np.arange(savings.shape[1])
    for place, saving, label, style in zip(places, savings, labels, chart.BARS, strict=False):
        axes.barh(place, saving, 0.9 * _THICKNESS, label=label, **style)
    if not savings.any():
        axes.set_xlim(-1, 1)
    texts = [amount(saving, total).replace("-", "−") for saving in savings.flat]
    chart.outer_axis(axes, "right").set_ticks(places.ravel(), texts)
