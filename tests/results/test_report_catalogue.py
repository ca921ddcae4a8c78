"""The page that `batch --report` writes."""

from pathlib import Path

import pandas as pd
from pages import parts_of, words

import carbonlot as cl
from carbonlot.results.catalogue import write_catalogue_report

DATA = Path(__file__).parents[2] / "data"
CLASSIC = cl.load_scenario(DATA / "classic.toml")


def sections(path):
    page = Path(path).read_text(encoding="utf-8")
    return {name: words(part) for name, part in parts_of(page).items()}


def three_digits(value):
    return f"{float(f'{value:.3g}'):,.0f}"


def test_the_page_has_the_totals_the_cap_and_the_largest_items(run):
    result = run(
        "batch data/items.csv --set currency=EUR --shared-cut 10% --report page.html --json"
    ).json
    parts, cap = sections("page.html"), result["shared_cap"]
    assert f"Cost {three_digits(result['cost'])} EUR a year" in parts["totals"]
    assert f"(10%) and costs {three_digits(cap['cost'] - cap['uncapped_cost'])} EUR" in parts["cap"]
    for title, column in (("cost most EUR", "cost"), ("emit most tonnes of CO₂", "emissions")):
        first = max(result["items"], key=lambda item: item[column])
        assert f"{title} a year {first['code']} {first['name']}" in parts["items"]
    assert "routes" not in parts


def test_the_page_has_what_shared_trucks_save(run):
    table = pd.DataFrame({"demand": [40_000, 30_000, 20_000, 10_000]})
    table.assign(route=["A", "A", "<B>", "<B>"]).to_csv("items.csv", index=False)
    line = "batch items.csv --base data/chilled_food.toml --json"
    alone = run(line).json["cost"]
    shared = run(f"{line} --shared-truck route --report page.html").json["cost"]
    routes = sections("page.html")["routes"]
    assert "The trucks of 2 routes carry 4 items" in routes and "<B> 2" in routes
    assert f"saves {three_digits(alone - shared)} a year" in routes


def test_rows_that_need_attention_are_named_even_though_the_run_fails(run):
    Path("items.csv").write_text("sku,demand,max_deliveries\n<i>,-5,\nB,1000,2\nC,1000,\n")
    assert run("batch items.csv --base data/classic.toml --report page.html").code == 1
    parts = sections("page.html")
    assert "2 of 3" in parts["totals"] and "leave out 1 row with no plan" in parts["totals"]
    assert "1 row with no plan <i> Row 2" in parts["attention"]
    assert "1 row with a warning B The plan sits on max_deliveries" in parts["attention"]
    assert "emit" not in parts["items"]


def test_a_bad_path_is_refused_before_the_work(run):
    ran = run("batch data/items.csv --report page.pdf --out plans.csv")
    assert ran.code == 2 and ".html" in ran.err and not Path("plans.csv").exists()


def test_ten_thousand_items_make_a_short_page(tmp_path):
    demand = [-1 if at % 10 == 0 else 100 + at / 10 for at in range(10_000)]
    plans = cl.solve_batch(pd.DataFrame({"demand": demand}), CLASSIC)
    write_catalogue_report(plans, tmp_path / "page.html")
    parts = sections(tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text(encoding="utf-8").count("<tr>") < 30
    assert "a year Row 9999" in parts["items"] and "The rest (8,990 items)" in parts["items"]
    assert "1,000 rows with no plan" in parts["attention"]


def test_a_table_with_no_plan_at_all_still_gets_its_page(tmp_path):
    plans = cl.solve_batch(pd.DataFrame({"demand": [-1]}), CLASSIC)
    write_catalogue_report(plans, tmp_path / "page.html")
    assert list(sections(tmp_path / "page.html")) == ["totals", "attention"]
