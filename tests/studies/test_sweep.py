"""Grids of inputs, and the user's own parameters, decisions and revenue in every study."""

import math
import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import carbonlot as cl
from brute_force import brute_force

RECIPES = Path(__file__).parents[2] / "scripts" / "recipes"


def recipe(name):
    return runpy.run_path(str(RECIPES / f"{name}.py"))[name]


def texts(figure):
    return [text.get_text() for text in figure.findobj(lambda part: hasattr(part, "get_text"))]


@pytest.fixture(scope="module")
def small(exact):
    return exact.replace(max_deliveries=40)


def test_each_point_is_its_own_optimum_or_says_why_not(small):
    calls, grid = [], {"tx": [0, 200], "carbon_cap": [-1, 50, 700]}
    table = cl.sweep(small, grid, progress=lambda *call: calls.append(call))
    assert table["carbon_tax"].tolist() == [0, 0, 0, 200, 200, 200]
    assert table["status"].tolist() == ["invalid", "infeasible", "optimal"] * 2
    assert "no plan emits under 101.6" in table["message"][1]
    assert calls == [(done, 6) for done in range(1, 7)]
    for row in table.dropna(subset="cost").itertuples():
        best = brute_force(small.replace(tx=row.carbon_tax, carbon_cap=700).to_dict())
        assert (row.n, row.cost, row.emissions) == approx((best.n, best.value, 700), rel=1e-7)


def test_the_map_labels_each_region_of_n_once(classic):
    table = cl.sweep(classic, {"setup_cost": [100, 400, 401], "receiving_cost": [100, -1, 25]})
    axes = cl.plot_sweep(table).axes[0]
    # Upwards, the receiving cost is -1, 25 and 100. The two cells with n = 2 that touch are one.
    assert sorted(text.get_text() for text in axes.texts) == ["1", "2", "5"]
    assert {t.get_text(): t.get_position() for t in axes.texts}["1"] == (0.5, 2.5)
    assert axes.collections[0].get_array()[1, 1] == approx(1903.2866)
    assert "Best plan" in texts(cl.plot_sweep(table[table["receiving_cost"] == 25]))
    with pytest.raises(cl.InputError, match="one or two inputs"):
        cl.plot_sweep(pd.concat([table["setup_cost"].rename("third"), table], axis=1))


def test_a_users_parameter_moves_their_decision_as_the_closed_form_says(small):
    green = recipe("green_investment")
    table = cl.sensitivity(small, "efficiency", steps=[0, 50], customize=green)
    assert table["value"].tolist() == approx([0.02, 0.03])
    assert table["green"].tolist() == approx([(a - 1 / 61.8) / 8e-7 for a in (0.02, 0.03)])
    assert "green" in texts(cl.plot_sensitivity(table))
    with ThreadPoolExecutor(2) as pool:
        grid = {"efficiency": [0.03], "carbon_tax": [100, 200]}
        table = cl.sweep(small, grid, customize=green, executor=pool)
    assert table["green"].tolist() == approx([(0.03 - 1 / tax) / 8e-7 for tax in (100, 200)])


def test_what_customize_works_out_from_a_parameter_follows_it(classic):
    def discount(m):
        m.cut = pyo.Param([1], initialize=0.0, mutable=True, within=pyo.NonNegativeReals)
        cl.set_input(m, "setup_cost", m.s * (1 - pyo.value(m.cut[1])))

    table = cl.sweep(classic, {"cut[1]": [0.75, 2, -1]}, customize=discount)
    assert table["cost"][0] == approx(brute_force(classic.replace(s=100).to_dict()).value)
    assert table["status"].tolist() == ["optimal", "invalid", "invalid"]


def test_a_users_names_displace_no_result(classic):
    def clashing(m):
        m.gap = pyo.Param(initialize=1, mutable=True)
        m.demand = pyo.Param(initialize=1, mutable=True)
        m.cost = pyo.Var(bounds=(0, 9))
        m.profit = pyo.Var(bounds=(0, 9))
        cl.add_term(m, "vendor_x", cost=(m.cost - m.gap) ** 2 + (m.profit - m.demand) ** 2)

    grid = {"gap": [2], "m.demand": [3], "demand": [1000]}
    (row,) = cl.sweep(classic, grid, customize=clashing).to_dict("records")
    assert [row[name] for name in ("m.gap", "m.cost", "m.profit")] == approx([2, 2, 3], rel=1e-5)
    assert row["cost"] == approx(1903.2866) and row["gap"] < 1e-6 and "profit" not in row


def test_every_study_shows_the_decision_and_the_profit(small):
    pricing = recipe("pricing")
    plan = cl.solve(small, customize=pricing)
    studies = {
        cl.plot_deliveries: cl.enumerate_deliveries(small, [plan.n, 3], customize=pricing),
        cl.plot_comparison: cl.compare(small.replace(max_deliveries=12), customize=pricing),
        cl.plot_frontier: cl.frontier(small, 2, customize=pricing),
        cl.plot_sensitivity: cl.sensitivity(small, "elasticity", steps=[0, 9], customize=pricing),
        cl.plot_sweep: cl.sweep(
            small, {"tx": [61.8, 9], "elasticity": [1.5, 2]}, customize=pricing
        ),
    }
    for plot, table in studies.items():
        assert (table["price"][0], table["profit"][0]) == approx(
            (plan.variables["price"], plan.profit)
        )
        words = " ".join(texts(plot(table)))
        assert "price" in words and ("Profit" in words or "Gained" in words)
        assert "Cost (" not in words


def own_cap(m):
    m.my_cap = pyo.Constraint(expr=m.emissions <= 750)


@pytest.mark.parametrize(
    ("customize", "saved", "dropped", "breaks"),
    [(own_cap, 11.44, "my_cap", "my_cap"), (recipe("tiered_tax"), 17.34, "tier", "")],
)
def test_the_blind_plan_drops_and_names_a_users_policy(small, customize, saved, dropped, breaks):
    blind = cl.compare(small, customize=customize).iloc[-1]
    assert (blind["n"], round(blind["PoER_percent"], 2), blind["breaks"]) == (11, saved, breaks)
    assert f"without {dropped}" in blind["warnings"]
    untaxed = brute_force(small.replace(carbon_tax=0).to_dict())
    tiers = 0 if breaks else 300 * (blind["emissions"] - 500) + 600 * (blind["emissions"] - 700)
    assert blind["cost"] == approx(untaxed.value + 61.8 * blind["emissions"] + tiers)
    row = cl.sensitivity(small, "demand", steps=[0], customize=customize).iloc[0]
    assert (row["n_blind"], round(row["PoER_percent"], 2)) == (11, saved)
    assert f"without {dropped}" in row["warnings"]


def test_the_blind_plan_says_when_it_cannot_tell(small):
    def levy(m):
        cl.add_term(m, "vendor_carbon_levy", cost=9 * m.I_v)

    assert "cannot tell" in cl.compare(small, customize=levy)["warnings"].iloc[-1]


@pytest.mark.parametrize(
    ("grid", "options", "words"),
    [
        ({}, {}, "give the values of each key"),
        (["demand"], {}, "give the values of each key"),
        ({"demnd": [1]}, {}, "did you mean demand"),
        ({"s": [1], "setup_cost": [2]}, {}, "names setup_cost twice"),
        ({"s": [math.nan]}, {}, "finite numbers"),
        ({"s": range(1, 1000), "D": range(1, 1000)}, {}, "998,001 points"),
        (
            {"k": [1]},
            {"customize": lambda m: m.add_component("k", pyo.Param(default=1))},
            "mutable",
        ),
        ({"s": [1, 2]}, {"customize": lambda m: None, "jobs": 2}, "top level"),
    ],
)
def test_refusals(classic, grid, options, words):
    with pytest.raises(cl.InputError, match=words):
        cl.sweep(classic, grid, **options)


def test_the_command_takes_a_recipe_to_a_papers_table_in_two_processes(run):
    line = f"sweep data/carbon_cap.toml --customize {RECIPES}/pricing.py:pricing"
    ran = run(f"{line} --vary elasticity=1:2:3 --jobs 2 --out t.tex --style paper")
    assert ran.code == 0 and ran.out.split()[:5] == ["elasticity", "n", "T", "price", "profit"]
    lines = Path("t.tex").read_text(encoding="utf-8").splitlines()
    assert lines[2] == r"elasticity & $n$ & $T$ & $Q$ & price & profit & $TE$ \\"
    assert lines[5].startswith(r"\textbf{1.000}") and lines[6].startswith("1.500 &")


@pytest.mark.parametrize("vary", ["s", "s=1:2", "s=1:2:0", "s=a", "s=1 s=2", "s=1,2 D=1,2 P=8,9"])
def test_the_command_refuses_a_bad_grid(run, vary):
    ran = run(f"sweep data/classic.toml --vary {vary} --plot p.png")
    assert (ran.code, ran.out) == (2, "") and ran.err.startswith("error: ")


def test_the_report_has_each_studys_decisions_and_what_the_blind_plan_dropped(
    tmp_path, no_pictures
):
    def capped(m):
        m.spend = pyo.Var(bounds=(0, 900), initialize=100)
        cl.add_term(m, "vendor_x", cost=(m.spend - 432.1) ** 2, emissions=m.I_v)
        m.my_cap = pyo.Constraint(expr=m.emissions <= 150)

    scenario = cl.Scenario(
        D=1000, P=3200, s=400, h_v=4, h_b=5, formulation="exact", max_deliveries=3
    )
    cl.write_report(scenario, tmp_path / "r.html", customize=capped)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for study in ("deliveries", "comparison", "frontier", "sensitivity"):
        section = page.partition(f'id="{study}"')[2].partition("</section>")[0]
        assert "spend" in section and "432.1" in section
    assert "chosen without my_cap" in page
