"""The report's first page, which a manager must be able to read alone."""

import re
from functools import partial
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pages import parts_of, words

import carbonlot as cl
from carbonlot.results import analysis, report

DATA = Path(__file__).parents[2] / "data"
DAIRY = cl.load_scenario(DATA / "dairy.toml")
DEPOTS = cl.load_scenario(DATA / "three_depots.toml")


def summary_of(path):
    text = words(path.read_text(encoding="utf-8").partition('<section id="decision"')[0])
    assert not re.search(r"\w_\w|\bPo[CE]R\b|\bTE\b|\b[nTQRt]\b|CO₂|misra|\d\.\d\d? EUR", text)
    return text


@pytest.fixture
def first_page(tmp_path, monkeypatch):
    """The words of the first page. The studies are left out, since they are slow."""
    monkeypatch.setattr(report, "study_sections", lambda *_: [])

    def write(scenario, **options):
        plan = cl.write_report(scenario, tmp_path / "report.html", start="2027-01-04", **options)
        return plan, summary_of(tmp_path / "report.html")

    return write


def test_it_has_the_decision_todays_plan_and_the_calendar(first_page):
    plan, text = first_page(DAIRY, n=2, T=14 / 365)
    today = cl.evaluate(DAIRY, 2, 14 / 365)
    assert plan.decision in text and "No plan costs less, for steady, known demand" in text
    assert f"Cost {round(plan.cost.total, -3):,.0f} EUR a year" in text
    assert f"about {float(f'{abs(today.saving):.3g}'):,.0f} EUR a year" in text
    assert "Today's plan costs" in text and "the shelf life" in text.partition("breaks")[2]
    first = cl.schedule(DAIRY, start="2027-01-04", days=7).query("event == 'delivery'").iloc[0]
    assert f"{first['units']:,.0f} units" in text.partition("Monday 4 January")[2][:60]


def test_the_papers_plan_comes_with_a_plain_caution(first_page):
    _, text = first_page(cl.paper_example())
    assert "the paper's approximate formulas. Run as stated, it would cost about 2,8" in text
    assert "Against today's plan" not in text


def test_a_users_rule_is_named_in_words(first_page):
    def small_batches(m):
        m.small_batches = pyo.Constraint(expr=m.R <= 200)

    classic = cl.load_scenario(DATA / "classic.toml")
    _, text = first_page(classic, n=2, T=0.5, customize=small_batches)
    assert "It breaks your rule “small batches”" in text
    assert "Make 200 units" in text.partition("The first days")[2]


def test_a_users_decision_reaches_the_page_and_its_calendar(first_page):
    def preservation(m):
        m.yearly_spend = pyo.Var(bounds=(0, 500_000), initialize=10_000)
        cl.set_input(m, "deterioration_rate", 0.1 * pyo.exp(-m.yearly_spend / 50_000))
        cl.add_term(m, "vendor_preservation", cost=m.yearly_spend)

    free = cl.load_scenario(DATA / "carbon_cap.toml").replace(carbon_cap=None, max_deliveries=20)
    plan, text = first_page(free, customize=preservation)
    assert "Cost 2,220,000 a year" in text and "Also set yearly spend to 145,78" in text
    assert f"Make {plan.R:,.0f} units" in text.partition("The first days")[2]


def test_half_a_plan_or_a_bad_date_writes_nothing(tmp_path):
    for options in ({"n": 2}, {"fill_rate": 0.9}, {"start": "4 Jan"}):
        with pytest.raises(cl.InputError):
            cl.write_report(DAIRY, tmp_path / "report.html", **options)
    assert list(tmp_path.iterdir()) == []


def test_several_buyers_get_the_whole_report(tmp_path, monkeypatch, no_pictures):
    monkeypatch.setitem(analysis._MOST_BUYERS, "frontier", (2, "frontier(scenario)", ""))
    monkeypatch.setattr(analysis, "sensitivity", partial(cl.sensitivity, vary=["D", "s"]))
    path = tmp_path / "report.html"
    cl.write_report(DEPOTS, path, n=[1, 1, 1], T=14 / 365)
    assert "breaks the trucks' load limit at North and East" in summary_of(path)
    parts = parts_of(path.read_text(encoding="utf-8"))
    assert all("<img" in parts[name] for name in ("stock", "comparison", "cycle", "sensitivity"))
    assert "Left out" in parts["deliveries"]
    assert "over 2 buyers" in parts["frontier"] and "frontier(scenario)" in parts["frontier"]
    assert "One batch for all buyers saves" in parts["comparison"]
    assert re.search("name demand .* Coast 300,000", words(parts["inputs"]))
