"""Buyers from files, tables and `--set`, and scenarios that are saved."""

import json
from pathlib import Path

import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.cli.reading import Source
from carbonlot.scenario import KEYS

ROOT = Path(__file__).parents[2]
DEPOTS = ROOT / "data" / "three_depots.toml"


def case(name):
    cases = json.loads((ROOT / "tests" / "chain_cases.json").read_text())["scenarios"]
    return cl.Scenario(**next(each["scenario"] for each in cases if each["name"] == name))


def test_the_depots_example_is_a_reference_case():
    # Every depot has its own route, so the case's default route is not used.
    expected = case("three depots, one truck each").to_dict() | {"distance_km": 0, "trip_cost": 0}
    assert cl.load_scenario(DEPOTS).replace(name="", currency="").to_dict() == expected


def test_the_dairy_example_is_near_its_reference_case():
    dairy = cl.load_scenario(ROOT / "data" / "dairy.toml")
    expected = case("dairy, shelf life, whole days, up to 3 trucks").to_dict()
    expected |= {"name": dairy.name, "currency": "EUR", "unit_cost": 0.55, "pack_units": 960}
    for name in (name for name, key in KEYS.items() if key.numeric):
        assert (getattr(dairy, name) or 0) == pytest.approx(expected[name] or 0, rel=0.02), name
    assert dairy.warnings == ()


def test_a_setting_reaches_one_buyer_or_all():
    settings = ["trip_cost=9", "North.demand=1,000 per day", "East.t_f=7", "East.trip_cost=8"]
    north, east, _ = Source(settings=settings, file=DEPOTS).scenario().buyers
    assert (north["demand"], north["trip_cost"], east["trip_cost"]) == (365_000, 9, 8)
    with pytest.raises(cl.InputError, match="no buyer is named 'West'"):
        Source(settings=["West.demand=5"], file=DEPOTS).scenario()


def test_a_table_of_buyers_takes_units_own_columns_and_settings(tmp_path, capsys):
    table = "Depot;Monthly sales;Distance (miles);truck_capacity_kg\nA;100;10;none\nB;50,5;;2 t\n"
    (file := tmp_path / "buyers.csv").write_text(table + "Total;150,5;;")
    source = Source(["B.d=3"], column=["Monthly sales=demand"], file=DEPOTS, buyers=file)
    assert source.scenario().to_dict()["buyers"] == [
        {"name": "A", "demand": 1200, "distance_km": 16.09344, "truck_capacity_kg": None},
        {"name": "B", "demand": 606, "distance_km": 3, "truck_capacity_kg": 2000},
    ]
    assert "read 'Monthly sales' as demand" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"name": ["A", "A"], "demand": [5, 6]}, "buyer A: this name is given twice"),
        ({"name": ["A", "B"], "demand": [5, "lots"]}, "buyer B: demand: 'lots' is not a number"),
        ({"name": ["A", "B"], "demand": [5, None]}, "buyer B: demand is required"),
        ({"name": ["A", None], "demand": [5, 6]}, "buyer 2: name is required"),
        ({"name": ["A"], "demand": [5], "max_trucks": ["x"]}, "buyer A: max_trucks: 'x'"),
        ({"name": ["A"], "demand": [5], "setup_cost": [1]}, "setup_cost belongs to the whole"),
        ({"name": ["A"], "demand": [3e7]}, "production_rate.* must be above"),
        ({"demand": [5]}, "no column for name"),
        ({"name": ["A"], "trip_cost": [5]}, "no column for demand"),
        ({"name": range(2001), "demand": 5}, "2,001 buyers and the limit is 2,000"),
    ],
)
def test_a_bad_table_of_buyers_names_the_buyer_and_the_key(table, words):
    with pytest.raises(cl.InputError, match=words):
        cl.load_scenario(DEPOTS, buyers=pd.DataFrame(table))


@pytest.mark.parametrize(
    ("buyers", "words"),
    [
        ('[{"name": "A", "demand": "5 kg"}]', "buyer A: demand: '5 kg'"),
        ('[{"name": "A", "demand": 5, "demand": 6}]', "buyer A: demand: it is given twice"),
        ('["A"]', "a buyer needs a name and a demand"),
        ('{"A": {"demand": 5}}', r"each buyer under \[\[buyers\]\]"),
    ],
)
def test_bad_buyers_in_a_file_are_refused(tmp_path, buyers, words):
    (tmp_path / "s.json").write_text(f'{{"P": 99, "s": 1, "h_v": 1, "h_b": 1, "buyers": {buyers}}}')
    with pytest.raises(cl.InputError, match=words):
        cl.load_scenario(tmp_path / "s.json")


def test_a_catalogue_takes_no_buyers():
    with pytest.raises(cl.InputError, match="leave out buyers"):
        cl.solve_batch(pd.DataFrame({"demand": [5]}), cl.load_scenario(DEPOTS))


@pytest.mark.parametrize("suffix", ["toml", "json"])
def test_a_saved_scenario_loads_back_equal(tmp_path, suffix):
    awkward = cl.load_scenario(DEPOTS).replace(
        name=' "θ"\xa0\\\n\x7f😀 ',
        unit_cost="0.55 EUR",
        h_b="0.3%/week",
        d_cb="12.5%",
        theta=0.1 + 0.2,
        carbon_cap=None,
        **{"North.truck_capacity_kg": None, "East.h_b": "7%", "Coast.trip_cost": "1e-7 €"},
    )
    examples = [cl.load_scenario(file) for file in (ROOT / "data").glob("*.toml")]
    for scenario in [*examples, awkward]:
        scenario.save(tmp_path / f"saved.{suffix}")
        loaded = cl.load_scenario(tmp_path / f"saved.{suffix}")
        assert loaded == scenario
    assert loaded.replace(unit_cost=2) == awkward.replace(unit_cost=2)
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(("name", "words"), [("a.csv", "toml or .json"), ("no/a.toml", "folder")])
def test_a_scenario_that_cannot_be_saved_says_why(tmp_path, classic, name, words):
    with pytest.raises(cl.InputError, match=words):
        classic.save(tmp_path / name)
