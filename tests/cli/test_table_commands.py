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
    line = "sensitivity data/carbon_cap.toml --vary carbon_cap --values 50,750 --plot sweep.pdf"
    ran = run(line)
    assert ran.code == 0 and "At 50: no plan emits under 101.6" in ran.out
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
    assert "internal carbon price" in run(f"batch data/items.csv --shared-cap {cap}").out
    summary = run(f"batch data/items.csv --shared-cap {cap} --json").json
    assert 0.999 * cap < summary["emissions"] <= cap and summary["shared_cap"]["price"] > 0
    impossible = run("batch data/items.csv --shared-cap 1 --json")
    assert impossible.code == 3 and impossible.json["least_emissions"] > 1


def test_batch_says_which_rows_a_shared_cap_leaves_out(run):
    Path("items.csv").write_text("demand\n400000\n-1\n")
    ran = run("batch items.csv --base data/chilled_food.toml --shared-cap 220")
    assert ran.code == 1 and "Rows with no plan (1) are not under the cap" in ran.out
