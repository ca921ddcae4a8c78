"""Each plot draws its table's numbers, and can be read."""

import subprocess
import sys
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

import carbonlot as cl
from carbonlot.results.plots.chart import PLOT_SUFFIXES, add_legend, save_figure
from carbonlot.results.plots.costs import plot_plan
from carbonlot.results.plots.ticks import Plain
from carbonlot.studies.deliveries import cost_curve

DATA = Path(__file__).parents[2] / "data"
CAPPED = cl.load_scenario(DATA / "carbon_cap.toml")
CLASSIC = cl.load_scenario(DATA / "classic.toml")
TIGHT = CAPPED.replace(carbon_cap=115)
TRADE = CAPPED.replace(permit_buy_price=80, permit_sell_price=60)


def many_buyers(count):
    buyers = [{"name": f"${at}$ Northern depot", "demand": 900 * (at + 1)} for at in range(count)]
    return CAPPED.replace(carbon_cap=None, buyers=buyers)


_STUDIES = {
    "deliveries": lambda: cl.enumerate_deliveries(CAPPED.replace(carbon_cap=160), range(1, 7)),
    "cycle": lambda: cl.solve(CAPPED),
    "stock": lambda: cl.simulate(CAPPED, 10, 0.07),
    "stocks": lambda: cl.simulate(many_buyers(22), [1 + at % 4 for at in range(22)], 0.08),
    "comparison": lambda: cl.compare(CAPPED),
    "frontier": lambda: cl.frontier(CAPPED, 8),
    "tornado": lambda: cl.sensitivity(TIGHT, ["c2", "demand", "carbon_cap"], steps=[-20, 20]),
    "sweep": lambda: cl.sensitivity(CAPPED, "carbon_cap", values=[800, 50, 400]),
}


@cache
def study(name):
    return _STUDIES[name]()


def plot(name):
    kind = {"tornado": "sensitivity", "sweep": "sensitivity", "stocks": "stock"}.get(name, name)
    return getattr(cl, f"plot_{kind}")(study(name))


def drawn(axes, label):
    """The one artist whose legend label starts so."""
    (found,) = (
        handle
        for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
        if text.startswith(label)
    )
    return found


def widths(bars):
    return [bar.get_width() for bar in bars]


def test_deliveries_show_each_cost_the_best_and_the_infeasible():
    table, axes = study("deliveries"), plot("deliveries").axes[0]
    np.testing.assert_array_equal(drawn(axes, "Each n").get_ydata(), table["cost"])
    assert drawn(axes, "Least cost: n = 2").get_xydata().tolist() == [[2, table["cost"].min()]]
    assert list(drawn(axes, "No plan: infeasible").get_xdata()) == [4, 5, 6]
    assert axes.get_xlim()[1] > 6


def test_the_cycle_is_solid_only_where_the_cap_holds():
    plan, axes = study("cycle"), plot("cycle").axes[0]
    curve = cost_curve(plan)
    solid, dashed = drawn(axes, "Cost at n = 10"), drawn(axes, "Breaks")
    np.testing.assert_allclose(solid.get_xdata(), curve["T"] * 365)
    np.testing.assert_array_equal(solid.get_ydata(), curve["cost"].where(curve["T"] <= plan.T))
    np.testing.assert_array_equal(dashed.get_ydata(), curve["cost"].where(curve["T"] >= plan.T))
    assert dashed.get_linestyle() != solid.get_linestyle()
    assert drawn(axes, "The plan").get_xydata().tolist() == [[plan.T * 365, plan.cost.total]]


def test_the_two_decisions_stand_side_by_side():
    left, right = plot_plan(cl.enumerate_deliveries(CLASSIC, [4, 5]), cl.solve(CLASSIC)).axes
    assert drawn(left, "Least cost").get_ydata() == pytest.approx(1903.29, abs=0.01)
    assert drawn(right, "The plan").get_ydata() == pytest.approx(1903.29, abs=0.01)


def test_stock_follows_the_history():
    simulation, axes = study("stock"), plot("stock").axes[0]
    history = simulation.history
    np.testing.assert_array_equal(drawn(axes, "Vendor").get_xydata(), history.iloc[:, :2])
    outline = {tuple(point) for point in drawn(axes, "Buyer").get_paths()[0].vertices}
    assert outline >= set(zip(history["day"], history["buyer_stock"], strict=True))
    assert drawn(axes, "Production on").get_width() == pytest.approx(simulation.T_v1 * 365)


def test_many_buyers_get_a_lane_each_with_its_peak():
    _, lanes = plot("stocks").axes
    labels = [label.get_text() for label in lanes.child_axes[0].get_yticklabels()]
    peaks = [float(label.removeprefix("up to ").replace(",", "")) for label in labels]
    sizes = [buyer.Q for buyer in study("stocks").buyers]
    assert len(lanes.collections) == 20
    assert peaks == pytest.approx([Q for Q in sizes if Q > sorted(sizes)[1]], rel=0.005)


def test_a_backlog_is_drawn_below_the_axis():
    simulation = cl.simulate(CLASSIC.replace(backorder_cost=10), 2, 0.2, fill_rate=0.75)
    (axes,) = cl.plot_stock(simulation).axes
    deepest = drawn(axes, "Backlog").get_paths()[0].vertices[:, 1].min()
    assert axes.get_ylim()[0] < deepest == pytest.approx(-1000 * 0.1 * 0.25)


def test_the_comparison_shows_savings_and_marks_a_broken_cap():
    table = study("comparison").set_index("decision")
    money, tonnes = plot("comparison").axes
    saved = table[["vendor_cost", "buyer_cost", "cost"]]
    saved -= saved.loc["integrated"]
    blind = drawn(money, "Against the carbon-blind")
    assert widths(drawn(money, "Against the buyer-led")) == list(saved.loc["buyer_led"])
    assert widths(blind) == list(saved.loc["carbon_blind"])
    assert "breaks carbon_cap" in blind.get_label()
    assert widths(drawn(tonnes, "Against the carbon-blind")) == pytest.approx([96.85], abs=0.01)


def test_permits_get_a_bar_so_that_the_savings_add_up():
    *parts, total = widths(drawn(cl.plot_comparison(cl.compare(TRADE)).axes[0], "Against the buy"))
    assert len(parts) == 3
    assert sum(parts) == pytest.approx(total)


def test_the_frontier_shows_every_plan_and_keeps_the_cheap_end_readable():
    table = study("frontier")[::-1]
    chart = plot("frontier")
    chart.draw_without_rendering()
    top, bottom = chart.axes
    points = drawn(top, "Frontier").get_xydata()
    np.testing.assert_allclose(points, table[["emissions", "extra_cost"]])
    heights = (top.transData - top.transAxes).transform(points)[:, 1]
    assert heights.min() > 0
    assert heights.max() < 1
    assert heights[-2] - heights[-1] > 0.1
    steps = -table["cost"].diff() / table["emissions"].diff()
    np.testing.assert_allclose(drawn(bottom, "From one plan").get_data().values, steps.iloc[1:])
    assert drawn(bottom, "Shadow price off").get_xdata() == table["emissions"].min()
    assert bottom.get_ylim()[1] < table["shadow_price"].max()
    counts = [label.get_text() for label in top.child_axes[0].get_xticklabels()]
    assert counts == [str(n) for n in table["n"].unique()]


def test_the_frontiers_line_is_what_can_really_be_had():
    chilled = cl.load_scenario(DATA / "chilled_food.toml")
    table = cl.frontier(chilled)
    line = drawn(cl.plot_frontier(table).axes[0], "Least cost found").get_path().vertices.T
    assert np.interp(226, *line) == pytest.approx(7239, abs=1)
    for cap in np.linspace(table["emissions"].min(), table["emissions"].max(), 7)[1:-1]:
        real = cl.solve(chilled.replace(carbon_cap=cap)).policy_cost
        assert (1 - 1e-4) * real <= np.interp(cap, *line) <= 1.15 * real

    table.attrs.clear()  # as when it is read back from a file
    line = drawn(cl.plot_frontier(table).axes[0], "Least cost found").get_path().vertices.T
    assert np.interp(226, *line) == pytest.approx(7239, abs=1)


def test_a_plan_that_trades_is_marked_before_its_permits():
    plan, table = cl.solve(TRADE), study("frontier")
    star = drawn(cl.plot_frontier(table, plan).axes[0], "The plan, before permits")
    extra = plan.cost.vendor + plan.cost.buyer - table["cost"].min()
    assert star.get_xydata()[0] == pytest.approx([plan.emissions.total, extra])


def test_a_frontier_of_one_plan_says_so():
    (axes,) = cl.plot_frontier(cl.frontier(CLASSIC)).axes
    assert drawn(axes, "Cheapest and cleanest").get_xydata().tolist() == [[0, 0]]


def test_the_tornado_is_ranked_and_shows_infeasible_ends():
    table, axes = study("tornado").sort_values("rank", kind="stable"), plot("tornado").axes[0]
    keys = [label.get_text() for label in axes.get_yticklabels()]
    assert keys == list(table["varied"].unique())
    assert axes.yaxis_inverted()
    for step, label in ((-20, "Input −20%"), (20, "Input +20%")):
        rows = table[table["change_percent"] == step].dropna(subset="cost")
        bars = {keys[round(bar.get_center()[1])]: bar.get_width() for bar in drawn(axes, label)}
        assert bars == dict(zip(rows["varied"], rows["cost_change_percent"], strict=True))
    marks = {(keys[round(text.xy[1])], text.get_text().strip()) for text in axes.texts}
    assert ("carbon_cap", "−20%: infeasible") in marks
    assert len(marks) == table["cost"].isna().sum()


def test_a_sweep_shows_cost_and_emissions_against_the_value():
    table, panels = study("sweep").sort_values("value"), plot("sweep").axes
    for axes, measure in zip(panels, ["cost", "emissions"], strict=True):
        np.testing.assert_array_equal(drawn(axes, "Best").get_xydata(), table[["value", measure]])
        assert list(drawn(axes, "No plan: infeasible").get_xdata()) == [50]
    assert panels[1].get_xlabel() == "carbon_cap (t/year)"


def test_given_values_for_two_keys_are_two_sweeps():
    chart = cl.plot_sensitivity(cl.sensitivity(CLASSIC, ["h_v", "h_b"], values=[3, 6]))
    assert [axes.get_xlabel().split()[0] for axes in chart.axes] == [
        "vendor_holding_cost",
        "buyer_holding_cost",
    ]


def shown_texts(chart):
    """Every piece of text that is really drawn: ticks beyond an axis's ends are not."""
    texts = list(chart.legends[0].get_texts())
    for axes in [*chart.axes, *(child for panel in chart.axes for child in panel.child_axes)]:
        texts += axes.texts
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            ticks = axis.get_major_ticks(len(axis.get_majorticklocs()))
            inside = [tick for tick in ticks if low <= tick.get_loc() <= high]
            texts += [axis.label, *(t for tick in inside for t in (tick.label1, tick.label2))]
    return [text for text in texts if text.get_visible() and text.get_text()]


@pytest.mark.parametrize("name", _STUDIES)
def test_axes_are_labelled_and_no_text_collides_on_a_desk_or_a_phone(name):
    chart = plot(name)
    assert "(" in chart.axes[-1].get_xlabel() or name == "deliveries"
    assert name in ("comparison", "tornado", "stocks") or all(
        "(" in a.get_ylabel() for a in chart.axes
    )
    for width in (7.2, 4.1):
        chart.set_figwidth(width)
        add_legend(chart).draw_without_rendering()
        boxes = [(text.get_text(), text.get_window_extent()) for text in shown_texts(chart)]
        assert [(a, b) for (a, p), (b, q) in combinations(boxes, 2) if p.overlaps(q)] == []
        assert [text for text, box in boxes if box.x0 < 0 or box.x1 > chart.bbox.x1] == []


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([3246200, 3246300], ["3,246,200", "3,246,300"]),
        ([-0.05, -1e-18, 0.05, 0.1], ["−0.05", "0.00", "0.05", "0.10"]),
        ([1903.285, 1903.29], ["1,903.285", "1,903.290"]),
    ],
)
def test_ticks_are_written_in_full(values, labels):
    assert Plain().format_ticks(values) == labels


def test_users_text_is_never_read_as_mathematics():
    name = r"a$\nonsense{$"
    for chart in (
        cl.plot_comparison(study("comparison").assign(breaks=name)),
        cl.plot_sensitivity(study("tornado").replace("demand", name)),
        cl.plot_sensitivity(study("sweep").assign(varied=name)),
    ):
        chart.draw_without_rendering()
        assert any("nonsense" in text.get_text() for text in chart.findobj(Text))


@pytest.mark.parametrize(
    ("function", "given", "fix"),
    [
        ("plot_deliveries", "sweep", "enumerate_deliveries"),
        ("plot_deliveries", "cycle", "enumerate_deliveries"),
        ("plot_cycle", "deliveries", "solve"),
        ("plot_stock", "cycle", "simulate"),
        ("plot_comparison", "frontier", "compare"),
        ("plot_frontier", "sweep", "frontier"),
        ("plot_sensitivity", "comparison", "sensitivity"),
    ],
)
def test_the_wrong_result_is_refused_with_the_right_one_named(function, given, fix):
    with pytest.raises(cl.InputError, match=rf"pass the result of {fix}\(scenario\)"):
        getattr(cl, function)(study(given))


def test_tables_with_nothing_to_draw_are_refused():
    with pytest.raises(cl.InputError, match="loosen the caps"):
        cl.plot_deliveries(study("deliveries").tail(2))
    with pytest.raises(cl.InputError, match="integrated plan and another"):
        cl.plot_comparison(study("comparison").tail(2))
    with pytest.raises(cl.InputError, match="one key at a time"):
        cl.plot_sensitivity(study("tornado").assign(cost_change_percent=np.nan))


def test_a_figure_is_saved_as_its_suffix_says(tmp_path):
    chart = plot("stock")
    for suffix, start in zip(PLOT_SUFFIXES, [b"\x89PNG", b"<?xml", b"%PDF"], strict=True):
        path = tmp_path / f"stock{suffix.upper()}"
        save_figure(chart, path)
        assert path.read_bytes().startswith(start)
    with pytest.raises(cl.InputError, match=r"\.png"):
        save_figure(chart, tmp_path / "stock.bmp")


def test_a_failed_save_leaves_the_old_file(tmp_path):
    path, chart = tmp_path / "stock.svg", plot("stock")
    path.write_text("old")
    chart.set_layout_engine("none")
    chart.text(0, 0, r"$\nonsense$")
    with pytest.raises(ValueError, match="nonsense"):
        save_figure(chart, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_figure_displays_in_ipython_with_no_pyplot_and_no_change_of_style():
    pytest.importorskip("IPython")
    program = """
import matplotlib, pandas
from IPython.core.formatters import DisplayFormatter
style = dict(dict.items(matplotlib.rcParams))
import carbonlot
chart = carbonlot.plot_deliveries(pandas.DataFrame(dict(n=[1], status="", T_v1=1, cost=1)))
assert "image/png" in DisplayFormatter().format(chart)[0]
assert chart.canvas.manager is None
assert style == dict(dict.items(matplotlib.rcParams))
"""
    subprocess.run([sys.executable, "-c", program], check=True)
