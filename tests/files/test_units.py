"""Values with units: each is converted, or refused by name."""

import inspect
import math
import pickle
import re
import subprocess
import sys

import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.catalogue.inputs import base_values, checked_inputs
from carbonlot.files.items import read_items
from carbonlot.files.scenarios import parse_settings
from carbonlot.scenario import KEYS, Key
from carbonlot.scenario.units import read_amount

BASE = {"D": 1000, "P": 4e6, "s": 400, "r_c": 25, "h_v": 4, "h_b": 5, "b": 1, "unit_cost": 56}
READINGS = [
    ("demand", "60000 per week", 60_000 * 365 / 7),
    ("demand", "10000/month", 120_000),
    ("demand", "1,500 pcs a day", 547_500),
    ("demand", "80 per 4 weeks", 80 * 365 / 28),
    ("demand", "1.2 million p.a.", 1_200_000),
    ("demand", "300 units quarterly", 1200),
    ("vendor_holding_cost", "0.75 EUR/unit/month", 9),
    ("vendor_holding_cost", "€7 per 1,000 units and day", 2.555),
    ("buyer_holding_cost", "25%", 14),
    ("buyer_holding_cost", "2% of unit cost per month", 13.44),
    ("buyer_spoilage_cost", "25 percent", 14),
    ("deterioration_rate", "10%", 0.1),
    ("deterioration_rate", "0.5%/day", 1.825),
    ("deterioration_rate", "5% in 7 days", -math.log(0.95) * 365 / 7),
    ("buyer_deterioration_rate", "50% lost after a month", 12 * math.log(2)),
    ("shelf_life_days", "3 weeks", 21),
    ("shelf_life_days", "36 h", 1.5),
    ("max_cycle_years", "3 weeks", 21 / 365),
    ("truck_capacity_kg", "22 t", 22_000),
    ("truck_capacity_kg", "20 US tons", 40_000 * 0.45359237),
    ("unit_weight_kg", "530 g", 0.53),
    ("unit_weight_kg", "2 lb", 0.90718474),
    ("distance_km", "62 miles", 62 * 1.609344),
    ("empty_fuel_l_per_km", "30 l/100km", 0.3),
    ("load_fuel_l_per_tonne_km", "1.07 L/100 tkm", 0.0107),
    ("fuel_price_per_l", "$3.80 per US gal", 3.8 / 3.785411784),
    ("grid_kgco2_per_kwh", "338 g/kWh", 0.338),
    ("grid_kgco2_per_kwh", "0.2 tCO2e/MWh", 0.2),
    ("carbon_tax", "0.05 EUR/kg CO₂", 50),
    ("carbon_cap", "10 t per month", 120),
    ("carbon_cut", "10%", 0.1),
    ("pack_units", "12 per case", 12),
]


def scenario(**changes):
    return cl.Scenario(**BASE).replace(**changes)


@pytest.mark.parametrize(("key", "text", "expected"), READINGS)
def test_a_unit_is_converted_wherever_it_stands(tmp_path, key, text, expected):
    number, unit = re.fullmatch(r"(\D?[\d,.]+) ?(.*)", text).groups()
    others = {name: value for name, value in BASE.items() if KEYS[key].symbol != name}
    lines = "".join(f"{name};{value};\n" for name, value in others.items())
    (tmp_path / "unit.csv").write_text(f"key;value;unit\n{lines}{key};{number};{unit}", "utf-8")
    (tmp_path / "label.csv").write_text(f"{lines}{key} ({unit});{number}", "utf-8")
    scenarios = [
        scenario(**{key: text}),
        scenario(**parse_settings([f"{key}={text}"])),
        cl.load_scenario(tmp_path / "unit.csv", decimal="point"),
        cl.load_scenario(tmp_path / "label.csv", decimal="point"),
    ]
    read = [getattr(each, key) for each in scenarios]
    for header, cell, columns in [
        (key, text, {}),
        (f"{key} [{unit}]", number, {}),
        ("Mine", number, {"Mine": f"{key} {unit}"}),
    ]:
        inputs = checked_inputs(
            base_values(BASE),
            read_items(pd.DataFrame({header: [cell]}), columns=columns, decimal="point"),
        )
        read += inputs.columns[key].tolist()
    assert read == pytest.approx([expected] * 7, rel=1e-14)


def test_round_figures_stay_exact():
    read = scenario(b="530 g", shelf_life_days="3 weeks", theta="0.7%", D="10000/month")
    assert read == scenario(b=0.53, shelf_life_days=21, theta=0.007, D=120_000)


@pytest.mark.parametrize("key", [key for key in KEYS.values() if key.numeric], ids=lambda k: k.name)
def test_a_keys_own_unit_changes_nothing(key):
    assert read_amount(key, "0.3", heading=key.unit).number == 0.3


def test_a_new_key_may_have_a_unit_that_is_not_in_the_vocabulary():
    key = Key("truck_volume_m3", "truck_volume_m3", "m3", "Room in a truck", "limit", None)
    assert read_amount(key, "40").number == read_amount(key, "40 m3").number == 40
    with pytest.raises(cl.InputError, match="'l' does not suit truck_volume_m3"):
        read_amount(key, "40 l")


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("carbon_cap", "90%", "'%' does not suit carbon_cap.*carbon_cut"),
        ("demand", "90%", "'%' does not suit demand"),
        ("setup_cost", "10%", "'%' does not suit setup_cost"),
        ("demand", "3 weeks", "'weeks' does not suit demand"),
        ("demand", "5000 EUR", "'EUR' does not suit demand"),
        ("demand", "40 pallets per week", "'pallets per week' does not suit.*call it units"),
        ("demand", "5 per working day", "'working' in 'per working day' is unknown"),
        ("demand", "5 per 0 days", "'0' in"),
        ("demand", "5 per week per month", "names time twice"),
        ("demand", "1e308 per day", "too large"),
        ("distance_km", "5 kg", "'kg' does not suit distance_km"),
        ("empty_fuel_l_per_km", "3.5 km/l", "'km/l' does not suit"),
        ("production_kgco2", "0.5 kg/kg", "names mass twice"),
        ("truck_capacity_kg", "20 tons", "'tons' has several sizes"),
        ("order_cost", "5 per delivery", "'per delivery' does not suit"),
        ("deterioration_rate", "100% in 7 days", "under 100%.*shelf_life_days"),
        ("buyer_holding_cost", "5% in 7 days", "does not suit"),
        ("carbon_cut", "110%", "a share from 0 to 1"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused_by_name(key, text, words):
    with pytest.raises(cl.InputError, match=words):
        scenario(**{key: text})


def test_a_percentage_needs_a_unit_cost_and_follows_it():
    shares = scenario(h_b="25%", buyers=[{"name": "A", "demand": 9, "d_cb": "50%"}])
    dearer = pickle.loads(pickle.dumps(shares)).replace(unit_cost=100)
    assert (dearer.buyer_holding_cost, dearer.buyers[0]["buyer_spoilage_cost"]) == (25, 50)
    with pytest.raises(cl.InputError) as refusal:
        shares.replace(unit_cost=None)
    names = [fault.split(":")[0] for fault in refusal.value.faults if "no unit_cost" in fault]
    assert names == ["buyer_holding_cost", "A.buyer_spoilage_cost"]


def test_a_percentage_in_the_base_is_one_of_each_rows_unit_cost():
    items = pd.DataFrame({"D": [900] * 3, "unit_cost": [40, None, 8], "h_v": [None, None, "50%"]})
    costs = cl.solve_batch(items, scenario(h_v="10%"))["cost"]
    money = pd.DataFrame({"D": [900] * 3, "h_v": [4, 5.6, 4]})
    assert costs.tolist() == pytest.approx(cl.solve_batch(money, BASE)["cost"].tolist())


def test_a_cell_adds_to_the_unit_of_its_column():
    table = {"D (units/month)": ["10", "10 units", "7 a week"], "theta (%/day)": [1, "1%", "1%/yr"]}
    values = read_items(pd.DataFrame(table)).values
    assert values["demand"].numbers.tolist() == [120, 120, 365]
    assert values["deterioration_rate"].numbers.tolist() == [3.65, 3.65, 0.01]


def test_currencies_are_never_converted_in_silence():
    assert scenario(s="€400", r_c="25 EUR", currency="EUR").warnings == ()
    assert [w.code for w in scenario(s="€400", r_c="25 USD").warnings] == ["mixed_currencies"]
    with pytest.raises(cl.InputError, match="setup_cost is in USD, but the currency is EUR"):
        scenario(s="400 USD", currency="EUR")


def test_a_cycle_that_looks_like_days_is_queried():
    assert "cycle_in_days" in [w.code for w in scenario(theta=2, max_cycle_years=21).warnings]


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("write_off", "`carbonlot init` writes every key"),
        ("lead_time", "`carbonlot init` writes every key"),
        ("storage_cost", "`carbonlot init` writes every key"),
        ("holding_cost", "did you mean vendor_holding_cost or buyer_holding_cost?"),
        ("vendor_setup_cost", "did you mean setup_cost?"),
        ("shelf_life", "did you mean shelf_life_days?"),
        ("decay_rate", "did you mean deterioration_rate?"),
    ],
)
def test_a_key_is_suggested_only_if_it_is_likely(typed, advice):
    with pytest.raises(cl.InputError) as refusal:
        scenario(**{typed: 1})
    assert refusal.value.faults == (f"unknown key {typed!r}; {advice}",)


def test_help_sees_every_key():
    assert list(inspect.signature(cl.Scenario).parameters) == [*KEYS, "symbols"]
    assert "demand, D : units/year" in cl.Scenario.__doc__


def test_the_units_library_loads_only_to_convert():
    program = (
        "import sys, carbonlot as cl;"
        "s = cl.Scenario(D='1 per week', P=99, s='4 EUR', h_v='25%', h_b=5, unit_cost=8);"
        "print('pint' in sys.modules); s.replace(d='1 mile'); print('pint' in sys.modules)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["False", "True"]
