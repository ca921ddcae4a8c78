from pathlib import Path

import pandas as pd
import pytest


def test_compare(run):
    out = " ".join(run("compare --plot who.svg").out.split())
    assert "pays the buyer between 131,166 and 242,373" in out
    assert "<svg" in Path("who.svg").read_text(encoding="utf-8")
    assert [row["n"] for row in run("compare --json").json] == [8, 24, 9]
    assert "no side payment" in run("compare --set max_deliveries=5").out


@pytest.mark.parametrize(
    "options",
    [
        "data/classic.toml --vary s --vary h_v+h_b --steps -10,10",
        "--vary s h_v+h_b --steps -10% +10% data/classic.toml",
        "data/classic.toml --vary=s,h_v+h_b --steps=-10 --steps 10",
    ],
)
def test_lists_may_be_typed_in_any_usual_way(run, options):
    rows = run(f"sensitivity {options} --json").json
    assert [row["value"] for row in rows] == pytest.approx([360, 440, 3.6, 4.4])


def test_a_sweep_with_an_infeasible_point_succeeds(run):
    line = "sensitivity data/carbon_cap.toml --vary carbon_cap --values 50,750"
    ran = run(f"{line} --plot sweep.pdf")
    assert ran.code == 0 and "At carbon_cap = 50: no plan emits under 101.6" in ran.out
    assert [row["n"] for row in run(f"{line} --json").json] == [None, 10]
    assert Path("sweep.pdf").read_bytes().startswith(b"%PDF")


def test_frontier_stands_even_if_the_cap_is_impossible(run):
    ran = run("frontier --set carbon_cap=5 --points 3 --out f.csv --plot f.png")
    assert ran.code == 0 and Path("f.png").exists()
    columns = {"carbon_cap", "n", "T", "cost", "emissions", "shadow_price"}
    assert set(pd.read_csv("f.csv")) >= columns


def test_batch_solves_the_good_rows_and_names_the_bad(run):
    Path("items.csv").write_text("code;Demand;setup cost\n007;1000;400,0\nNA;lots;400\n")
    ran = run("batch items.csv --base data/classic.toml --out plans.csv")
    assert ran.code == 1 and "Solved 1 of 2 rows" in ran.out
    assert "row 3" in ran.err.lower() and "lots" in ran.err
    plans = pd.read_csv("plans.csv", dtype=str, keep_default_na=False)
    assert plans["code"].tolist() == ["007", "NA"]
    assert plans["n"].tolist() == ["5", ""]
    assert run("batch items.csv --base data/classic.toml --out items.csv").code == 2


def test_batch_says_when_a_setting_loses_to_a_column(run):
    Path("items.csv").write_text("demand,s\n1000,400\n")
    ran = run("batch items.csv --base data/classic.toml --set demand=5 --json")
    assert "fills only its empty cells" in ran.err
    assert ran.json["items"][0]["cost"] == pytest.approx(1903.2866)


def test_batch_under_a_shared_cap(run):
    cap = round(0.9 * run("batch data/items.csv --json").json["emissions"])
    out = run(f"batch data/items.csv --shared-cap {cap}").out
    assert "internal carbon price" in " ".join(out.split())
    summary = run(f"batch data/items.csv --shared-cap {cap} --json").json
    assert 0.999 * cap < summary["emissions"] <= cap and summary["shared_cap"]["price"] > 0
    impossible = run("batch data/items.csv --shared-cap 1 --json")
    assert impossible.code == 3 and impossible.json["least_emissions"] > 1


def test_batch_says_which_rows_a_shared_cap_leaves_out(run):
    Path("items.csv").write_text("demand\n400000\n-1\n")
    ran = run("batch items.csv --base data/chilled_food.toml --shared-cap 220")
    assert ran.code == 1 and "and the cap leave out 1 row with no plan" in ran.out


@pytest.mark.parametrize(
    ("table", "code", "words"),
    [
        ("sku,demand,decay rate\nA,9000,6", 2, "looks like deterioration_rate"),
        ("sku,demand,CO2 tax\nA,9000,6", 2, "looks like carbon_tax"),
        ("sku,demand,retailer holding cost\nA,9000,6", 2, "looks like buyer_holding_cost"),
        ("sku,b,weight,shrink\nA,9,heavy,6", 0, "passed on unread: sku, weight, shrink"),
        ("sku,volume,flag\n1001,1200,\n1002,2000,S\n1003,300,", 2, "no header that names a key"),
        ("sku,class\napple,A\npear,B\nplum,C", 2, "no header that names a key"),
        ("sku,demand\nA,9000\nTOTAL,9000\nSource: stock list,", 2, "row of totals"),
        ("sku,demand\nA,9000\nSource: stock list,", 0, "row 3 gives no input"),
        ("sku,setup_cost\nA,$400\nB,€400", 0, "mixes $ and €"),
        ("sku,h_v,theta\nA,25%,25%\nB,3,25%", 1, "'25%' is a percentage"),
    ],
)
def test_batch_misreads_nothing_in_silence(run, table, code, words):
    Path("items.csv").write_text(table, encoding="utf-8")
    ran = run("batch items.csv --base data/chilled_food.toml")
    assert ran.code == code and words in ran.err


@pytest.mark.parametrize("engine", ["numpy", "ipopt"])
def test_batch_gives_the_exact_cost_of_a_misra_plan(run, engine):
    Path("items.csv").write_text("as_printed,formulation\nfalse,misra\nfalse,exact\n")
    ran = run(f"batch items.csv --base data/paper_example.toml --engine {engine} --json")
    assert [row["exact_cost"] for row in ran.json["items"]] == [pytest.approx(2_846_395), None]


def test_batch_warns_when_misra_plans_would_break_the_shared_cap(run):
    Path("items.csv").write_text("demand\n500000\n")
    ran = run("batch items.csv --base data/paper_example.toml --shared-cap 750 --json")
    (plan,) = ran.json["items"]
    real = run(f"simulate --n {plan['n']} --T {plan['T']} --json").json["emissions"]["total"]
    assert ran.json["shared_cap"]["exact_emissions"] == pytest.approx(real)
    assert "break the cap" in ran.err and "as_printed is on" in ran.err


def test_frontier_prices_a_step_that_only_changes_n(run):
    first, second = run("frontier data/chilled_food.toml --json").json[:2]
    slope = (second["cost"] - first["cost"]) / (first["emissions"] - second["emissions"])
    assert (second["shadow_price"], second["cost_per_tonne"]) == (0, pytest.approx(slope))


def test_batch_labels_its_rows_by_the_first_column_that_is_no_input(run):
    Path("items.csv").write_text("demand,sku\n1000,007\n1200,\n1400,NA\n")
    lines = run("batch items.csv --base data/classic.toml").out.splitlines()
    assert [line[:3] for line in lines[-5:]] == ["sku", "   ", "007", "   ", "NA "]
