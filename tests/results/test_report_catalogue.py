"""The page that `batch --report` writes."""

import io
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pandas as pd
import pytest
from pages import parts_of, words

from carbonlot.cli import main


def sections(path):
    page = Path(path).read_text(encoding="utf-8")
    return {name: words(part) for name, part in parts_of(page).items()}


def test_the_page_has_the_totals_the_cap_and_the_largest_items(run):
    result = run(
        "batch data/items.csv --set currency=EUR --shared-cut 10% --report page.html --json"
    ).json
    parts, cap = sections("page.html"), result["shared_cap"]
    assert f"cost {result['cost']:,.0f} EUR and" in parts["totals"]
    assert f"(10%) and costs {cap['cost'] - cap['uncapped_cost']:,.0f} EUR" in parts["cap"]
    for title, column in (("cost most EUR", "cost"), ("emit most t CO2", "emissions")):
        first = max(result["items"], key=lambda item: item[column])
        assert f"{title} a year of the total {first['code']} {first['name']}" in parts["items"]
    assert "routes" not in parts


def test_the_page_has_what_shared_trucks_save(run):
    table = pd.DataFrame({"demand": [40_000, 30_000, 20_000, 10_000]})
    table.assign(route=["A", "A", "<B>", "<B>"]).to_csv("items.csv", index=False)
    line = "batch items.csv --base data/chilled_food.toml --json"
    alone = run(line).json["cost"]
    shared = run(f"{line} --shared-truck route --report page.html").json["cost"]
    routes = sections("page.html")["routes"]
    assert "The trucks of 2 routes carry 4 items" in routes and "<B> 2" in routes
    assert f"saves {alone - shared:,.0f} a year" in routes


def test_rows_that_need_attention_are_named_even_though_the_run_fails(run):
    Path("items.csv").write_text("sku,demand,max_deliveries\n<i>,-5,\nB,1000,2\nC,1000,\n")
    assert run("batch items.csv --base data/classic.toml --report page.html").code == 1
    parts = sections("page.html")
    assert "2 of 3" in parts["totals"] and "leave out 1 row with no plan" in parts["totals"]
    assert "<i> row 2" in parts["faults"]
    assert "Item B, row 3: the plan sits on max_deliveries" in parts["totals"]
    assert "emit" not in parts["items"]


def test_a_bad_path_is_refused_before_the_work(run):
    ran = run("batch data/items.csv --report page.pdf --out plans.csv")
    assert ran.code == 2 and ".html" in ran.err and not Path("plans.csv").exists()


def test_ten_thousand_items_make_a_short_page(run):
    demand = [-1 if at % 10 == 0 else 100 + at / 10 for at in range(10_000)]
    pd.DataFrame({"demand": demand}).to_csv("items.csv", index=False)
    run("batch items.csv --base data/classic.toml --report page.html")
    parts = sections("page.html")
    assert Path("page.html").read_text(encoding="utf-8").count("<tr>") < 90
    assert "total Row 10001" in parts["items"] and "The other 8,990 items" in parts["items"]
    assert "first 10 of 1,000 rows" in parts["faults"]


def test_a_table_with_no_plan_at_all_still_gets_its_page(run):
    Path("items.csv").write_text("demand\n-1\n")
    run("batch items.csv --base data/classic.toml --report page.html")
    assert list(sections("page.html")) == ["totals", "faults", "plans"]


def test_each_item_has_its_description_and_its_cycle_in_days(run):
    Path("items.csv").write_text("sku,demand,Description\n007,40000,Rye loaf\n008,30000,Bap\n")
    ran = run(
        "batch items.csv --base data/chilled_food.toml --shared-truck all --start 2027-01-04 "
        "--report page.html"
    )
    parts = sections("page.html")
    assert all("007 Rye loaf" in parts[name] for name in ("items", "plans", "loads"))
    assert "cycle days" in parts["plans"] and "years" not in ran.out


def test_the_answer_comes_before_the_notes_on_reading():
    screen = io.StringIO()
    with redirect_stdout(screen), redirect_stderr(screen), pytest.raises(SystemExit):
        main(["batch", str(Path(__file__).parents[2] / "data" / "items.csv")])
    assert screen.getvalue().startswith("Solved 50 of 50") and "unread" in screen.getvalue()
