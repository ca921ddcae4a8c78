"""One stored file for each form that users may have saved. They are only ever added to."""

from pathlib import Path

import pandas as pd
import pytest

import carbonlot as cl

STORED = Path(__file__).parent / "stored"
BASE = {"P": 1_500_000, "s": 3000, "r_c": 60, "h_v": 9, "h_b": 14}
BUYERS = [
    {"name": "North", "demand": 12_000, "distance_km": 60},
    {"name": "St. Ives", "demand": 5000, "backorder_cost": 3},
]


def test_a_scenario_with_units():
    expected = cl.Scenario(
        **BASE | {"P": 1_564_285.714, "D": 120_000, "theta": 2.6745789, "unit_cost": 56},
        **{"b": 0.53, "d": 99.779328, "c1": 0.3, "E": 0.338, "currency": "EUR"},
        **{"shelf_life_days": 21, "truck_capacity_kg": 22_000, "carbon_cut": 0.1},
    )
    assert cl.load_scenario(STORED / "units.toml").to_dict() == pytest.approx(expected.to_dict())


def test_a_base_with_columns(run):
    (row,) = run(f"batch {STORED}/columns.csv --base {STORED}/columns.toml --json").json["items"]
    plan = cl.solve(cl.Scenario(**BASE, D=36_500, formulation="exact"))
    assert (row["Article"], row["cost"]) == ("007", pytest.approx(plan.cost.total))


def test_buyers_in_a_file_and_in_a_table():
    expected = cl.Scenario(**BASE, buyers=BUYERS)
    assert cl.load_scenario(STORED / "buyers.toml") == expected
    assert cl.load_scenario(STORED / "buyers.toml", buyers=STORED / "buyers.csv") == expected


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_saved_scenario(suffix):
    expected = cl.Scenario(**BASE, buyers=BUYERS, unit_cost=56)
    assert cl.load_scenario(STORED / f"saved.{suffix}") == expected


@pytest.mark.filterwarnings("ignore:.*hidden in the sheet")
@pytest.mark.parametrize("suffix", ["xls", "ods", "parquet"])
def test_an_item_table(suffix):
    base = BASE | {"h_b": 1, "c1": 0.3, "t_v": 1.5}
    plans = cl.solve_batch(STORED / f"items.{suffix}", base)
    expected = cl.solve_batch(pd.DataFrame({"D": [120_000, 40_000], "h_b": 14, "d": 900}), base)
    assert plans["code"].tolist() == ["007", "NA"]
    assert plans["cost"].tolist() == pytest.approx(expected["cost"].tolist())
