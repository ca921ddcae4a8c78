"""One stored file for each form that users may have saved. They are only ever added to."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.network.data import PLANT
from carbonlot.network.network import data_of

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


@pytest.mark.parametrize("name", ["network.xlsx", "network"])
def test_a_network(name):
    data = data_of(cl.load_network(STORED / name))
    assert (data.name, data.currency, data.weeks) == ("Crèmerie", "EUR", 2)
    assert (data.ship_days, data.cut_from_today, data.p.tx) == ((0, 1, 2, 3, 4, 5), 0.01, 80)
    assert data.lines["Pots"].hours == (16, 16, 16, 16, 16, 8, 0)
    assert data.lines["Bottles"].max_use == 0.85

    yoghurt, kefir, ives = data.items["0168"], data.items["K2"], data.buyers["St. Ives"]
    assert (yoghurt.line, yoghurt.setup_hours, yoghurt.life_days) == ("Pots", 1.5, 12)
    assert (yoghurt.p.P, yoghurt.p.pack_units) == (pytest.approx(1400 * 8760), 12)
    assert (yoghurt.today_run_days, kefir.today_run_days) == ((0, 3, 7, 10), (2, 8))
    assert yoghurt.details == {"description": "Yoghurt"}
    assert (ives.receive_days, ives.transit_days, ives.today_delivery_days) == ((1, 4), 1, (1, 4))
    assert (data.buyers["North"].max_truck_use, ives.max_truck_use) == (0.8, 0.9)

    pairs = {(pair.item, pair.buyer): pair for pair in data.pairs}
    assert [pair.min_life_days for pair in pairs.values()] == [3, 2, 6]
    assert {pair.service_level for pair in data.pairs} == {0.97}
    assert (pairs["K2", "North"].demand, pairs["K2", "North"].demand_cv) == (
        pytest.approx(18_250),
        0.3,
    )
    assert (data.sales.first, np.nansum(data.sales.units)) == (date(2026, 11, 2), 10_178)
    assert (data.forecast.first, np.nansum(data.forecast.units)) == (date(2026, 12, 4), 500)
    assert {(lot.place, lot.units, lot.best_before, lot.arrives) for lot in data.stock} == {
        (None, 1200, date(2026, 12, 8), None),
        ("North", 480, date(2026, 12, 5), None),
        ("St. Ives", 240, date(2026, 12, 8), date(2026, 12, 1)),
        ("North", 150, date(2026, 12, 15), None),
    }
    assert data.closed == {(date(2026, 12, 25), None), (date(2026, 12, 3), PLANT)}


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_saved_calendar(suffix):
    runs, deliveries = {"0168": [0, 3, 7, 10], "K2": [9]}, {"North": [1, 4], "St. Ives": [1, 4]}
    assert cl.Calendar.load(STORED / f"calendar.{suffix}") == cl.Calendar(runs, deliveries, 2)
