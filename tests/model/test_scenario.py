import dataclasses
import math
import pickle

import numpy as np
import pytest

import carbonlot as cl

CLASSIC = {"D": 1000, "P": 3200, "s": 400, "r_c": 25, "h_v": 4, "h_b": 5}


def faults_of(**values):
    with pytest.raises(cl.InputError) as caught:
        cl.Scenario(**values)
    return caught.value.faults


def test_names_ignore_case_and_symbols_keep_it():
    scenario = cl.Scenario(**CLASSIC, **{"d": 70, "Carbon Tax": 5, "unit-weight-kg": np.int64(2)})
    assert (scenario.demand, scenario.distance_km) == (1000, 70)
    assert (scenario.carbon_tax, scenario.unit_weight_kg) == (5, 2)


def test_defaults():
    scenario = cl.Scenario(**CLASSIC)
    assert (scenario.formulation, scenario.as_printed, scenario.carbon_cap) == (
        "misra",
        False,
        None,
    )
    assert (scenario.max_cycle_years, scenario.max_deliveries, scenario.trip_cost) == (10, 500, 0)


def test_is_frozen_and_replace_checks_again():
    scenario = cl.Scenario(**CLASSIC, carbon_cap=5)
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.demand = 5
    assert scenario.replace(carbon_cap=None).carbon_cap is None
    assert scenario.replace(demand=900).demand == 900
    with pytest.raises(cl.InputError, match="production_rate must be above demand"):
        scenario.replace(D=3200)


def test_survives_a_round_trip(paper):
    assert cl.Scenario(**paper.to_dict()) == paper == pickle.loads(pickle.dumps(paper))


def test_every_fault_comes_at_once():
    faults = faults_of(D=10, P=5, s=math.nan, h_v=-1, trip_cost=math.inf, carbon_taxx=3)
    expected = [
        "setup_cost must be a finite number",
        "vendor_holding_cost must be 0 or more",
        "trip_cost must be a finite number",
        "did you mean carbon_tax?",
        "buyer_holding_cost is required",
        "production_rate must be above demand",
    ]
    assert len(faults) == len(expected)
    assert all(words in fault for words, fault in zip(expected, faults, strict=True))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"s": 0, "r_c": 0}, "no finite optimum"),
        ({"h_v": 0, "h_b": 0}, "no finite optimum"),
        ({"permit_buy_price": 5}, "permit_buy_price needs a carbon_cap"),
        ({"permit_sell_price": 5}, "permit_sell_price needs a carbon_cap"),
        ({"carbon_cap": 1, "permit_buy_price": 5, "permit_sell_price": 6}, "at most permit_buy"),
        ({"truck_capacity_kg": 100}, "needs unit_weight_kg"),
        ({"max_deliveries": 2.5}, "max_deliveries must be a whole number"),
        ({"formulation": "exakt"}, "formulation must be misra or exact"),
        ({"s": "400"}, "setup_cost must be a number"),
        ({"s": True}, "setup_cost must be a number"),
        ({"s": 10**400}, "setup_cost must be a finite number"),
        ({"demand": 5}, "demand is given twice"),
    ],
)
def test_refusals(change, words):
    (fault,) = faults_of(**CLASSIC | change)
    assert words in fault


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"c1": 0, "c2": 0}, "distance_km has no effect"),
        ({"V": 0, "E": 0, "w": 0, "v_de": 0, "b_de": 0}, "nothing emits"),
        ({"E": 500}, "looks like grams"),
        ({"c1": 30}, "litres per 100 km"),
        ({"c2": 0.45}, "litres per 100 km"),
    ],
)
def test_warnings(paper, change, words):
    assert paper.warnings == ()
    assert any(words in warning for warning in paper.replace(**change).warnings)
