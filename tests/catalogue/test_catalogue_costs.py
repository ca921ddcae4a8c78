"""The engine against recorded costs, and against the Pyomo model at the plans that it returns."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import carbonlot as cl
from carbonlot.model.values import set_plan
from carbonlot.solvers.tape import value_of
from engine_agreement import TOLERANCE, differences

RECORDED = json.loads((Path(__file__).parent / "catalogue_costs.json").read_text())
ITEMS = pd.DataFrame(RECORDED["data"], columns=RECORDED["columns"])
LEAST_COSTS = ITEMS.pop("least_cost")
DAIRY = Path(__file__).parents[2] / "data" / "dairy.toml"
LINE = {"production_rate": "10000 per day", "s": 120, "h_v": 0.1, "h_b": 0.1, "t_f": 200}


@pytest.fixture(scope="module")
def plans():
    return cl.solve_batch(ITEMS)


def test_seeded_rows_keep_their_costs(plans):
    assert set(plans["engine"]) == {"numpy"}
    assert list(plans["status"] == "infeasible") == list(LEAST_COSTS.isna())
    np.testing.assert_allclose(plans["cost"], LEAST_COSTS, rtol=1e-8)


def test_each_plan_costs_what_TC_E_says_and_meets_every_constraint(plans):
    # A carbon_cut takes a solve to become a cap, and the recorded costs cover those rows.
    sample = plans[(plans["status"] == "optimal") & plans["carbon_cut"].isna()][::5]
    assert (sample["trucks"] > 1).any() and (sample["fill_rate"] < 1).any()
    for at, row in sample.iterrows():
        m = cl.build_model(cl.Scenario(**ITEMS.loc[at].dropna()))
        if hasattr(m, "f"):
            m.f = row["fill_rate"]
        set_plan(m, row["T"], [row["n"]])
        assert row["trucks"] == (m.trucks.value if hasattr(m, "trucks") else 1)
        assert row["cost"] == pytest.approx(value_of(m.TC_E.expr), rel=1e-9)
        assert row["emissions"] == pytest.approx(value_of(m.E_v + m.E_b), rel=1e-9)
        for name in m.limit:
            constraint = m.component(name)
            used, (least, most) = value_of(constraint.body), (constraint.lb, constraint.ub)
            assert least is None or used >= least * (1 - 1e-6), name
            assert most is None or used <= most * (1 + 1e-6), name


def test_rows_with_caps_and_every_key_match_the_proved_solve():
    apart = differences(ITEMS[60::15])
    assert apart.attrs["infeasible"] > 0
    assert (apart["cost"] <= TOLERANCE).all()
    assert (apart <= 1e-4).all(axis=None), apart.max()


def test_every_infeasible_row_gives_its_evidence(plans):
    messages = plans.loc[plans["status"] == "infeasible", "message"]
    by_size = messages.str.contains(r"even the smallest plan needs [\d.,]+ \S+, against \d")
    by_search = messages.str.contains(r"under [\d.,]+ t a year; the cap is .* is not proved")
    assert by_size.any() and by_search.any() and (by_size | by_search).all()


def test_the_evidence_is_the_smallest_plans_own_figure():
    base = {"D": 3650, "P": 36500, "s": 400, "r_c": 25, "h_v": 4, "h_b": 5, "b": 2}
    items = pd.DataFrame({"delivery_step_days": [7], "truck_capacity_kg": [100]})
    assert "needs 140 kg, against 100" in cl.solve_batch(items, base)["message"][0]


@pytest.mark.parametrize("engine", ["numpy", "ipopt"])
def test_a_pack_that_outlasts_the_shelf_life_is_warned_of(engine):
    items = pd.DataFrame({"demand": [20_000, 30_000, 25_000], "production_rate": 200_000})
    slow, quick, other = cl.solve_batch(items, cl.load_scenario(DAIRY), engine=engine)["warnings"]
    assert "one pack lasts 17.5 days, and the shelf life is 12," in slow
    assert "one pack lasts 14.0 days" in other
    assert quick == ""


def test_solve_warns_of_such_a_pack_at_the_buyer_who_has_it():
    dairy = cl.load_scenario(DAIRY).replace(demand=20_000, production_rate=200_000)
    assert [w.code for w in cl.solve(dairy).warnings] == ["pack_outlasts_life"]
    buyers = [{"name": "Big", "demand": 90_000}, {"name": "Small", "demand": 20_000}]
    (warning,) = cl.solve(dairy.replace(demand=110_000, buyers=buyers)).warnings
    assert warning.startswith("buyer Small: one pack lasts 17.5 days")


def test_items_that_one_line_could_not_make_get_a_note():
    def notes(*demands):
        items = pd.DataFrame({"demand": [f"{units} per day" for units in demands]})
        return cl.solve_batch(items, LINE | {"shelf_life_days": 10}).attrs.get("notes", [])

    (note,) = notes(6000, 6000, 6000, 0, -1)
    assert "a production line of its own" in note and "180% busy" in note
    assert notes(6000, 3000) == notes(9999) == []


def test_that_note_reaches_the_terminal_the_page_and_the_json(run):
    Path("items.csv").write_text("item,D,P,s,h_v,h_b,t_f\nA,6,10,9,1,1,2\nB,6,10,9,1,1,2\n")
    line = "batch items.csv --formulation exact"
    assert "120% busy" in run(f"{line} --report page.html").out
    assert "120% busy" in Path("page.html").read_text(encoding="utf-8")
    assert "carbonlot network" in run(f"{line} --json").json["notes"][0]
