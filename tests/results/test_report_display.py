"""A plan in a notebook's cell."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from pages import words

import carbonlot as cl

DATA = Path(__file__).parents[2] / "data"
CAPPED = cl.load_scenario(DATA / "carbon_cap.toml")


def test_a_plan_shows_its_decision_breakdown_and_shadow_price():
    plan = cl.solve(CAPPED)
    cell = plan._repr_html_()
    assert plan.decision in cell
    assert "Total 2,515,987 318,740 2,834,727" in words(cell)
    assert "one more tonne a year would save 417.9 a year" in cell


def test_an_evaluation_shows_what_it_breaks_and_the_best_plan():
    evaluation = cl.evaluate(CAPPED, 11, 0.08)
    cell = evaluation._repr_html_()
    assert "This plan breaks carbon_cap" in cell
    assert f"keeps to every limit, and costs {-evaluation.saving:,.0f} a year" in cell
    assert evaluation.best.decision in cell
    assert "slack" not in cell
    assert "The best plan" not in replace(evaluation, best=None, saving=None)._repr_html_()


def test_users_names_are_escaped():
    names = {"<img src=x>": 1.0}
    plan = replace(cl.solve(CAPPED), variables=names, shadow_prices=names, warnings=[*names])
    assert plan._repr_html_().count("&lt;img src=x&gt;") == 3


def test_showing_a_plan_loads_neither_matplotlib_nor_pandas():
    program = """
import sys, carbonlot
plan = carbonlot.solve(carbonlot.paper_example())
before = set(sys.modules)
plan._repr_html_()
assert not {"matplotlib", "pandas"} & (set(sys.modules) - before)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
