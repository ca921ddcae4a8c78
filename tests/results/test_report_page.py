"""The report as a reader gets it."""

import base64
import re
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pages import parts_of, words

import carbonlot as cl
from carbonlot.results import captions
from carbonlot.results import report as report_module

DATA = Path(__file__).parents[2] / "data"
CLASSIC = cl.load_scenario(DATA / "classic.toml")
NAME = "<script>alert('é')</script> & $x$"
STUDIES = ["deliveries", "cycle", "stock", "comparison", "frontier", "sensitivity"]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "paper.html"
    assert cl.write_report(cl.paper_example().replace(name=NAME), path).n == 8
    return path.read_text(encoding="utf-8")


@pytest.fixture
def report(tmp_path, no_pictures):
    """The words of each section."""

    def write(scenario, **options):
        cl.write_report(scenario, tmp_path / "report.html", **options)
        parts = parts_of((tmp_path / "report.html").read_text(encoding="utf-8"))
        assert all("<img" in parts[s] or "<p>" in parts[s] for s in STUDIES)
        return {name: words(part) for name, part in parts.items()}

    return write


def test_sections_come_in_order_and_each_study_has_its_chart(page):
    parts = parts_of(page)
    assert list(parts) == [
        "summary",
        "calendar",
        "decision",
        "facts",
        "breakdown",
        *STUDIES,
        "inputs",
    ]
    assert [name for name, part in parts.items() if "<img" in part] == STUDIES


@pytest.mark.parametrize(
    ("section", "expected"),
    [
        ("decision", "Make 43,052 units every 31.4 days; send 8 deliveries of 5,371"),
        ("decision", "Warning. Run exactly, this plan costs"),
        ("facts", "Note. as_printed is on"),
        ("breakdown", "Total 2,845,879 400,404 3,246,283"),
        ("breakdown", "Total 692.79 135.60 828.40"),
        ("deliveries", "2,972 a year more with 7 and 187 a year more with 9"),
        ("cycle", "from 27.3 to 36.0 days comes within 1% of it"),
        ("stock", "The buyer needs room for 5,371"),
        ("comparison", "Deciding jointly saves 111,207 a year"),
        ("comparison", "pays the buyer between 131,166 and 242,373 a year"),
        ("comparison", "would cost 687 a year more and emit 25.4 t more"),
        ("frontier", "The best plan emits 828.4 t a year"),
        ("frontier", "average stock comes out negative"),
        (
            "sensitivity",
            "most on demand: 20% less lowers it by 9.5% and 20% more raises it by 7.9%",
        ),
        ("inputs", "load_fuel_l_per_tonne_km 0.0045 l/tonne-km"),
        ("facts", "Solver carbonlot.ipopt"),
    ],
)
def test_the_page_states_the_papers_figures(page, section, expected):
    assert expected in words(parts_of(page)[section])


def test_users_text_is_escaped(page):
    assert "<script" not in page
    assert words(re.search(r"<h1>.*</h1>", page)[0]) == NAME


def test_nothing_is_fetched_and_each_chart_is_laid_out_again_for_a_phone(page):
    assert not re.search(r"https?:|href=|url\(|@import|<link|<iframe", page)
    sources = re.findall(r'src(?:set)?="([^"]*)"', page)
    assert len(sources) == 2 * len(STUDIES)
    widths = []
    for source in sources:
        kind, _, data = source.partition(",")
        svg = base64.b64decode(data).decode()
        assert kind == "data:image/svg+xml;base64"
        assert not re.search(r'href="[^#]|url\([^#]|<script', svg)
        widths.append(float(re.search(r'width="([\d.]+)pt"', svg)[1]))
    assert max(widths[::2]) < 300 < min(widths[1::2])


def test_with_no_emissions_those_parts_are_left_out(report):
    parts = report(CLASSIC)
    assert "Emissions" not in parts["breakdown"]
    assert "With these inputs nothing emits" in parts["frontier"]
    assert "carbon" not in parts["comparison"]
    assert "carbon_tax" not in parts["inputs"]


def test_a_plan_that_cannot_be_supplied_has_no_stock_chart(report):
    parts = report(cl.Scenario(D=1000, P=1050, s=400, h_v=4, h_b=5, theta=2, max_deliveries=2))
    assert "Left out: this plan cannot be supplied" in parts["stock"]
    assert "Warning. This plan cannot be run" in parts["decision"]
    assert "At production_rate = 840: production_rate must be above demand" in parts["sensitivity"]


def test_a_users_constraint_holds_in_every_study(report):
    def small_batches(m):
        m.small_batches = pyo.Constraint(expr=m.R <= 200)

    parts = report(CLASSIC, customize=small_batches)
    assert "Make 200 units" in parts["decision"]
    assert "small_batches binds" in parts["facts"]
    assert "break a cap or a limit, though some of them would do better" in parts["cycle"]
    assert "The buyer would choose the joint plan anyway" in parts["comparison"]
    assert "added in Python" in parts["inputs"]


def test_the_side_payment_says_who_pays_for_permits():
    scenario = cl.paper_example().replace(carbon_cap=750, permit_buy_price=80)
    caption = captions.comparison(cl.compare(scenario), cl.solve(scenario))
    assert "counts the trade in permits as the vendor's" in caption


def test_a_difference_too_small_to_show_is_not_called_zero():
    plan = cl.solve(CLASSIC)
    table = cl.enumerate_deliveries(CLASSIC, 4).assign(cost=plan.cost.total + 0.001)
    assert "under 0.01 a year more with 4" in captions.deliveries(table, plan)


def test_a_bad_path_is_refused_before_any_solve(tmp_path, monkeypatch):
    monkeypatch.setattr(report_module, "solve", lambda *_, **__: pytest.fail("solved first"))
    with pytest.raises(cl.InputError, match="no folder"):
        cl.write_report(CLASSIC, tmp_path / "missing" / "report.html")
    with pytest.raises(cl.InputError, match=r"\.html"):
        cl.write_report(CLASSIC, tmp_path / "report.pdf")


def test_an_infeasible_scenario_writes_nothing(tmp_path):
    with pytest.raises(cl.InfeasibleError):
        cl.write_report(cl.paper_example().replace(carbon_cap=1), tmp_path / "report.html")
    assert list(tmp_path.iterdir()) == []
