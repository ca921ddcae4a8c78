"""What the commands show and write for several buyers."""

from pathlib import Path

import pandas as pd
import pytest

import carbonlot as cl

DEPOTS = "data/three_depots.toml"
NAMES = ["North", "East", "Coast"]


def test_solve_shows_and_writes_a_row_for_each_buyer(run):
    plan = run(f"solve {DEPOTS} --json").json
    lines = run(f"solve {DEPOTS} --out plan.csv --plot plan.png").out.splitlines()
    for buyer in plan["buyers"]:
        assert [buyer["name"], str(buyer["n"])] in [line.split()[:2] for line in lines]
    table = pd.read_csv("plan.csv")
    assert table["buyer"].fillna("").tolist() == ["", *NAMES]
    assert table["cost"].sum() == pytest.approx(plan["cost"]["total"])
    assert table["buyer_cost"][1:].sum() == pytest.approx(table["buyer_cost"][0])


def test_the_workbook_loads_back_only_with_its_buyers(run):
    change = "--set Coast.truck_capacity_kg=none"
    plan = run(f"solve {DEPOTS} {change} --out plan.xlsx --json").json
    assert pd.read_excel("plan.xlsx", "by buyer", engine="openpyxl")["name"].tolist() == NAMES
    again = run("solve plan.xlsx --sheet inputs --buyers plan.xlsx --buyers-sheet buyers --json")
    assert again.json["scenario"] == plan["scenario"]
    with pytest.raises(cl.InputError, match="demand is required"):
        cl.load_scenario(Path("plan.xlsx"), sheet="inputs")


def test_the_table_by_n_says_what_to_use_instead(run):
    code, out, err = run(f"solve {DEPOTS} --table")
    assert (code, out) == (2, "") and "evaluate" in err


def test_compare_says_who_gains(run):
    joint, separate, _ = run(f"compare {DEPOTS} --json --out table.csv --plot gains.png").json
    assert [gain["party"] for gain in separate["gains"]][1:] == NAMES
    assert [buyer["name"] for buyer in joint["buyers"]] == NAMES
    out = " ".join(run(f"compare {DEPOTS}").out.split())
    assert f"saves {separate['cost'] - joint['cost']:,.0f} EUR a year" in out
    assert all(f"{gain['gain']:,.2f}" in out for gain in separate["gains"])
    table = pd.read_csv("table.csv").dropna(subset="buyer")
    assert table.groupby("decision")["buyer"].agg(list)["separate"] == NAMES


def test_a_buyers_key_in_a_list_is_not_taken_for_a_file(run):
    rows = run(f"sensitivity --steps 5 --vary North.demand East.demand {DEPOTS} --json").json
    assert [row["varied"] for row in rows] == ["North.demand", "East.demand"]


def test_a_sweep_has_each_buyer_under_each_plan(run):
    line = f"sensitivity {DEPOTS} --vary North.demand --steps -20,20"
    assert run(f"{line} --out sweep.csv --plot sweep.png").out.count("Coast") == 2
    north = pd.read_csv("sweep.csv").query("buyer == 'North'")
    assert north["value"].tolist() == pytest.approx([1_440_000, 2_160_000])
    assert (north["Q"] * 365 / north["interval_days"]).tolist() == pytest.approx(
        north["value"].tolist(), rel=0.02
    )
