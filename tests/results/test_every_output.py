"""What one output says, the others say too: warnings, profits, decisions and users' names."""

import os
import re
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib as mpl
import openpyxl
import pytest
from pages import words

import carbonlot as cl
from carbonlot.results import report
from carbonlot.results.plots.chart import new_chart
from carbonlot.results.plots.names import name_rows

ROOT = Path(__file__).parents[2]
PRICING = f"--customize {ROOT / 'scripts' / 'recipes' / 'pricing.py'}:pricing"
NAMES = ["北京", "上海", "a\nb\x1b[31m"]
LEFTOVER = """\
item,demand,production_rate,setup_cost,h_v,h_b,trip_cost,shelf_life_days,pack_units,delivery_step_days
A,1000 per week,6000 per hour,120,0.1,0.1,200,10,12,1
B,10 per week,6000 per hour,120,0.1,0.1,200,10,24,1
"""


@pytest.fixture
def no_studies(monkeypatch):
    monkeypatch.setattr(report, "study_sections", lambda *_: [])


@pytest.fixture(scope="module")
def depots():
    scenario = cl.load_scenario(ROOT / "data" / "three_depots.toml")
    named = zip(scenario.buyers, NAMES, strict=True)
    return scenario.replace(buyers=[{**buyer, "name": name} for buyer, name in named])


def text_of(file):
    if file.endswith(".xlsx"):
        rows = (row for sheet in openpyxl.load_workbook(file) for row in sheet.values)
        return " ".join(str(cell) for row in rows for cell in row if cell is not None)
    return words(Path(file).read_text(encoding="utf-8"))


def warnings_of(ran):
    found = re.findall(r"^warning: (.*)", ran.err, re.M)
    assert found and len(set(found)) == len(found)
    return found


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("solve --set max_deliveries=2 --out o.xlsx", ["o.xlsx"]),
        ("solve data/classic.toml --buyers buyers.csv --out o.xlsx", ["o.xlsx"]),
        ("evaluate data/carbon_cap.toml --n 11 --T 0.08 --out o.xlsx", ["o.xlsx"]),
        ("schedule data/dairy.toml --n 2 --cycle-days 14 --out o.xlsx", ["o.xlsx"]),
        ("report --set max_deliveries=2 --out o.html", ["o.html"]),
        ("report data/classic.toml --buyers buyers.csv --out o.html", ["o.html"]),
        (
            "batch leftover.csv --shared-truck all --start 2027-01-04 --set h_v=1 "
            "--out o.xlsx --report o.html",
            ["o.xlsx", "o_loading.xlsx", "o.html"],
        ),
        (
            "batch one.csv --base data/paper_example.toml --shared-cap 750 --report o.html",
            ["o.html"],
        ),
    ],
)
def test_every_warning_reaches_every_output(run, no_studies, line, files):
    Path("leftover.csv").write_text(LEFTOVER)
    Path("one.csv").write_text("demand\n500000\n")
    Path("buyers.csv").write_text("name,demand,r_c\nA,500,$20\nB,300,€30\n", encoding="utf-8")
    found = warnings_of(run(line))
    assert "leftover" not in line or any("after its shelf life" in warning for warning in found)
    for file in files:
        text = text_of(file).lower()
        assert [warning for warning in found if warning.lower().rstrip(".") not in text] == []


def test_json_and_a_notebook_have_the_terminals_warnings(run):
    ran = run("solve --set max_deliveries=2 --json")
    assert warnings_of(ran) == ran.json["warnings"]
    cell = words(cl.solve(cl.paper_example().replace(max_deliveries=2))._repr_html_()).lower()
    # The advice after the semicolon is worded for Python in one, and as flags in the other.
    assert all(warning.lower().partition(";")[0] in cell for warning in ran.json["warnings"])


@pytest.mark.parametrize(
    "line",
    [
        "solve --n-range 7-8 --out o.xlsx",
        "evaluate data/carbon_cap.toml --n 3 --cycle-days 20",
        "simulate data/carbon_cap.toml --n 3 --cycle-days 20",
        "schedule data/carbon_cap.toml --n 3 --cycle-days 20",
        "report --n 3 --cycle-days 20 --out o.html",
    ],
)
def test_a_model_with_revenue_is_a_profit_and_never_a_negative_cost(run, no_studies, line):
    ran = run(f"{line} {PRICING}")
    texts = [" ".join((ran.out + ran.err).split()), *map(text_of, re.findall(r"o\.\w+", line))]
    assert ran.code == 0 and re.search(r"(Profit[^-]*?|earns )1[12],\d{3},\d{3}", " ".join(texts))
    for text in texts:
        assert not re.search(r"(?i)costs?( about| per year|, \S+)? -\d|costs less", text)
        if line.startswith(("solve", "report")):
            assert "No plan earns more" in text
    assert not line.startswith("report") or "Also set price to 53.2" in texts[1]


def test_a_name_with_a_newline_or_a_colour_code_is_text_in_every_table(run, no_studies, depots):
    depots.save("depots.json")
    for command in ("solve", "simulate", "schedule", "report", "evaluate --n 1,1,1 --T 0.04"):
        ran = run(f"{command} depots.json")
        shown = text_of("report.html") if command == "report" else ran.out
        assert r"a\nb\x1b[31m" in shown and "北京" in shown and "\x1b" not in shown + ran.err


def test_a_plot_tells_all_names_apart_and_draws_no_missing_glyph(depots, tmp_path):
    chart = cl.plot_stock(cl.simulate(depots, [1, 1, 1], 0.03))
    assert len({label.get_text() for label in chart.axes[1].get_yticklabels()}) == 3
    names = ["The Northern depot, east", "The Northern depot, west", "ℊ", "$x$"]
    other = new_chart(2)
    name_rows(other.subplots(), range(4), names, longest=16)
    assert len({label.get_text() for label in other.axes[0].get_yticklabels()}) == 4
    for figure in (chart, other):
        with warnings.catch_warnings(action="error"):
            figure.savefig(tmp_path / "plot.png", dpi=20)


def test_a_figure_embeds_no_type_3_font_and_leaves_the_global_style(classic, tmp_path):
    before = dict(mpl.rcParams)
    cl.plot_cycle(cl.solve(classic)).savefig(tmp_path / "figure.pdf")
    pdf = (tmp_path / "figure.pdf").read_bytes()
    assert b"/CIDFontType2" in pdf and b"/Type3" not in pdf
    assert dict(mpl.rcParams) == before


@pytest.mark.skipif(os.name != "posix", reason="the C locale is POSIX's")
def test_every_writer_takes_any_name_under_the_c_locale(depots, tmp_path):
    depots.save(tmp_path / "depots.json")
    given = "depots.json --n 1,1,1 --T 0.03 --out"
    lines = ["export depots.json --out m.nl", "export depots.json --out m.gms", "init new.toml"]
    lines += [f"schedule {given} s.{kind}" for kind in ("csv", "json", "md", "tex", "xlsx")]
    program = f"""
import carbonlot as cl
from carbonlot.cli import main
from carbonlot.results import report
report.study_sections = lambda *_: []
cl.load_scenario("depots.json").save("again.toml")
for line in {[*lines, f"report {given} r.html"]}:
    try:
        main(line.split())
    except SystemExit as stop:
        assert stop.code == 0, line
"""
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | locale, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert rb"\u5317\u4eac" in done.stdout
    for file in ("m.col", "s.csv", "s.json", "s.md", "s.tex", "r.html", "again.toml"):
        assert "北京" in (tmp_path / file).read_text(encoding="utf-8")


@pytest.mark.skipif(not shutil.which("sh"), reason="it needs a POSIX shell")
@pytest.mark.parametrize(("words", "code"), [("keys >&-", 0), ("keys nothing_like_it 2>&-", 2)])
def test_a_closed_stream_is_no_fault(words, code):
    command = ["sh", "-c", f'"$0" -m carbonlot {words}', sys.executable]
    done = subprocess.run(command, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (code, b"", b"")


def test_a_catalogues_json_has_the_terminals_warnings(run):
    Path("leftover.csv").write_text(LEFTOVER)
    ran = run("batch leftover.csv --shared-truck all --start 2027-01-04 --set h_v=1 --json")
    assert len(warnings_of(ran)) == 3 and warnings_of(ran) == ran.json["warnings"]
