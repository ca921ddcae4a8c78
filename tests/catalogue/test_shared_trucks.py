"""Items that share a truck: the rounds, their bounds, and what is refused."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import carbonlot as cl
from random_routes import draw_route
from route_check import check, table_of, wrongly_costed

ROOT = Path(__file__).parents[2]
CASES = json.loads((ROOT / "tests" / "chain_cases.json").read_text(encoding="utf-8"))["routes"]


def table(case=CASES[1], **columns):
    rows = [case["base"] | item for item in case["items"]]
    return pd.DataFrame(rows).reset_index(names="item").assign(**columns)


def shared(items, **options):
    plans = cl.solve_batch(items, **{"shared_truck": "all"} | options)
    return plans, plans.attrs["routes"]


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_the_reference_rounds(case):
    plans, (route,) = shared(table(case))
    best = case["best"]
    assert route["cost"] == pytest.approx(best["cost"], rel=1e-6)
    assert route["emissions"] == pytest.approx(best["emissions"], rel=1e-3)
    assert route["interval_days"] == pytest.approx(best["interval_days"], rel=1e-3)
    assert (plans["every"].tolist(), plans["n"].tolist()) == (best["every"], best["n"])
    assert set(plans["trucks"]) == {route["trucks"]} == {best["trucks"]}
    assert best["cost"] * (1 - 1e-6) <= route["lower_bound"] <= best["cost"] * (1 + 1e-8)
    assert plans["cost"].sum() == pytest.approx(route["cost"], rel=1e-12)
    assert plans["interval_days"].tolist() == pytest.approx(
        [every * route["interval_days"] for every in best["every"]]
    )


# With and without whole days, a truck limit and a cap; then own limits, several routes, shortages.
@pytest.mark.parametrize("seed", [*range(8), 11, 15, 21, 27])
def test_small_routes_match_brute_force(seed):
    verdict, gap = check(seed)
    assert verdict in ("equal", "cheaper than brute force")
    assert gap <= 1e-6


def test_a_long_route_is_closed_and_fits_its_trucks():
    items = draw_route(np.random.default_rng(1), 100, whole_days=True, truck_limit=True)
    plans, (route,) = shared(table_of([items]), shared_truck="route")
    assert not wrongly_costed([items], plans)
    assert route["gap"] <= 1e-4
    assert 0.99 * route["capacity_kg"] < route["load_kg"] <= route["capacity_kg"]


def test_a_route_is_planned_alike_among_others_and_in_any_order():
    rng = np.random.default_rng(2)
    routes = [draw_route(rng, 3, whole_days=at > 0, truck_limit=at > 1) for at in range(3)]
    mixed = table_of(routes).sample(frac=1, random_state=0)
    plans, found = shared(mixed, shared_truck="route")
    assert [route["name"] for route in found] == mixed["route"].unique().tolist()
    for name, rows in plans.groupby("route"):
        alone, _ = shared(mixed[mixed["route"] == name])
        assert rows["cost"].sum() == pytest.approx(alone["cost"].sum(), rel=1e-6)


def test_savings_are_against_trucks_of_their_own_and_a_blank_route_travels_alone():
    items = table(route=["a", None, " a ", ""])
    separate = cl.solve_batch(items)
    plans, (route,) = shared(items, shared_truck="Route")
    assert (route["name"], route["items"]) == ("a", 2)
    assert route["separate_cost"] == pytest.approx(separate["cost"][[0, 2]].sum())
    saved = (separate[["cost", "emissions"]] - plans[["cost", "emissions"]]).to_numpy()
    assert saved.sum(axis=0) == pytest.approx([route["saving"], route["emissions_saving"]])
    assert route["saving"] > 0 and not saved[[1, 3]].any()
    assert plans["every"].isna().tolist() == [False, True, False, True]


def test_routes_of_one_item_under_a_cut_agree_with_separate_trucks():
    items = table(route=["a", "b", None, None])
    separate = cl.solve_batch(items, shared_cut=0.02).attrs["shared_cap"]
    plans, _ = shared(items, shared_truck="route", shared_cut=0.02)
    summary = plans.attrs["shared_cap"]
    assert summary["emissions"] <= summary["cap"] == pytest.approx(separate["cap"], rel=1e-4)
    assert summary["cost"] == pytest.approx(separate["cost"], rel=1e-5)
    assert plans["emissions_cut"].sum() == pytest.approx(
        0.02 * plans["uncapped_emissions"].sum(), rel=1e-3
    )


def test_a_cap_out_of_reach_gives_one_that_is_not():
    items = table(delivery_step_days=1)
    with pytest.raises(cl.InfeasibleError, match="the shared cap is 1") as refusal:
        shared(items, shared_cap=1)
    least = refusal.value.least_emissions
    assert shared(items, shared_cap=least)[0]["emissions"].sum() == pytest.approx(least)


def test_an_own_cut_counts_from_the_rows_emissions_on_the_route():
    free, _ = shared(table())
    plans, _ = shared(table(carbon_cut=[None, None, 0.2, None]))
    cap = 0.8 * free["emissions"][2]
    capped, _ = shared(table(carbon_cap=[None, None, cap, None]))
    assert plans["emissions"][2] <= cap
    assert plans["cost"].tolist() == pytest.approx(capped["cost"].tolist(), rel=1e-4)


def test_sharing_can_meet_an_own_cap_that_no_separate_truck_meets():
    items = table(carbon_cap=[None, None, None, 0.3])
    assert cl.solve_batch(items)["status"][3] == "infeasible"
    plans, (route,) = shared(items)
    assert plans["emissions"][3] <= 0.3 and route["separate_cost"] is None


@pytest.mark.parametrize(
    "flaw", [{"carbon_cap": [None, None, None, 1e-4]}, {"production_rate": [3e7, 3e7, 3e7, 1]}]
)
def test_a_row_with_no_plan_is_left_off_its_route(flaw):
    plans, (route,) = shared(table(**flaw))
    assert plans["status"].eq("optimal").tolist() == [True, True, True, False]
    assert route["cost"] == pytest.approx(shared(table()[:3])[1][0]["cost"], rel=1e-6)
    assert [warning.code for warning in route["warnings"]] == ["rows_left_out"]


@pytest.mark.parametrize(
    ("key", "values", "words"),
    [
        ("distance_km", [90, 150, 150, 70], "is 90, but 150 in row 1"),
        ("truck_capacity_kg", [None, 2e4, 2e4, 3e4], "is not set, but 20,000 in row 1"),
        ("delivery_step_days", [7, 1, 1, 1], "is 7, but 1 in row 1"),
    ],
)
def test_rows_that_disagree_are_refused_by_row_and_key(key, values, words):
    plans, routes = shared(table(route=list("aaab"), **{key: values}), shared_truck="route")
    assert plans["status"].tolist() == ["invalid"] * 3 + ["optimal"]
    assert all(f"row 0, column '{key}': {key} {words}" in why for why in plans["message"][:3])
    assert [route["name"] for route in routes] == ["b"]


def test_items_that_fit_a_truck_one_by_one_but_not_together():
    plans, routes = shared(table(truck_capacity_kg=2500, delivery_step_days=1))
    assert set(plans["status"]) == {"infeasible"} and routes == []
    assert "no plan meets truck_capacity_kg and delivery_step_days" in plans["message"][0]
    assert "would do: truck_capacity_kg = 2,86" in plans["message"][0]  # one day's goods


def test_free_trips_take_the_fewest_trucks_and_are_queried_off_a_calendar():
    free = {"trip_cost": 0, "empty_fuel_l_per_km": 0}
    _, (route,) = shared(table(**free, delivery_step_days=1, truck_capacity_kg=9e3, max_trucks=9))
    assert route["trucks"] == np.ceil(route["load_kg"] / 9e3) == 2 and not route["warnings"]
    _, (route,) = shared(table(**free)[:2])
    assert [warning.code for warning in route["warnings"]] == ["free_trips"]


def test_an_empty_table_has_no_routes():
    assert shared(table()[:0], shared_cap=1, start="2027-01-04")[1] == []


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({}, {"shared_truck": "rout"}, "no column 'rout'.*the table has 'item'"),
        ({"route": None}, {"shared_truck": "route"}, "the column 'route' is empty"),
        ({"formulation": "misra"}, {}, "row 0, column 'formulation'.*set formulation to exact"),
        ({}, {"start": "4/1/27"}, "year-month-day"),
        ({}, {"days": 0}, "days must be a whole number"),
        ({}, {"shared_truck": None, "days": 7}, "add shared_truck="),
    ],
)
def test_bad_options_name_the_fix(columns, options, words):
    with pytest.raises(cl.InputError, match=words):
        shared(table(**columns), **options)


def test_the_loading_list_follows_the_plan_in_whole_packs():
    items = table(CASES[3], pack_units=100, name=["milk", "cream", "kefir", "whey"])
    plans, (route,) = shared(items, start="2027-01-04", days=60)
    loads = pd.DataFrame(plans.attrs["loading_list"])
    loads["day"] = (pd.to_datetime(loads["date"]) - pd.Timestamp("2027-01-04")).dt.days
    for row, plan in plans.iterrows():
        own = loads[loads["row"] == row]
        assert own["day"].tolist() == list(range(0, 60, round(plan["interval_days"])))
        assert set(own["name"]) == {plan["name"]}
        assert (own["units"] == 100 * own["packs"]).all()
        assert own["units"].mean() == pytest.approx(plan["Q"], abs=100 / len(own) + 2)
    assert loads.groupby("round")["kg"].sum().max() == pytest.approx(route["load_kg"])
    assert route["load_kg"] <= route["capacity_kg"]
    assert [warning.code for warning in route["warnings"]] == ["packs_outlast_shelf_life"]


def test_leftovers_past_their_life_are_a_warning_on_the_row_and_loads_are_described():
    items = pd.DataFrame(
        {"item": ["A", "B"], "demand": [52_000, 520], "pack_units": [12, 24]}
    ).assign(**{"Supplier name": "Dairy", "Item description": ["Milk", "Kefir"]})
    base = {"P": 5e7, "s": 120, "h_v": 0.1, "h_b": 0.1, "trip_cost": 200, "shelf_life_days": 10}
    plans, (route,) = shared(items, base=base | {"delivery_step_days": 1}, start="2027-01-04")
    (warning,) = route["warnings"]
    assert warning.code == "packs_outlast_shelf_life" and warning in plans["warnings"][1]
    described = {(load["item"], load["description"]) for load in plans.attrs["loading_list"]}
    assert described == {("A", "Milk"), ("B", "Kefir")}


def test_without_packs_each_load_lasts_until_the_next():
    plans, (route,) = shared(table(CASES[3]), start="2027-01-04", days=60)
    loads = pd.DataFrame(plans.attrs["loading_list"])
    life_left = (pd.to_datetime(loads["best_before"]) - pd.to_datetime(loads["date"])).dt.days
    assert life_left.between(plans["interval_days"][loads["row"]].round().to_numpy(), 29).all()
    assert not route["warnings"]


def test_the_command_writes_plans_and_loads_without_loading_a_solver(tmp_path):
    script = (
        "import sys\nfrom carbonlot.cli import main\n"
        "try:\n    main()\nfinally:\n    assert not {'pyomo', 'casadi'} & set(sys.modules)"
    )
    words = ["batch", ROOT / "data" / "routes.csv", "--shared-truck", "route", "--json"]
    words += ["--start", "2027-01-04", "--days", "7", "--out", tmp_path / "plans.csv"]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, check=True)
    summary = json.loads(done.stdout)
    assert sum(route["cost"] for route in summary["routes"]) == pytest.approx(summary["cost"])
    loads = pd.read_csv(tmp_path / "plans_loading.csv", dtype=str)
    assert set(loads["item"]) == set(pd.read_csv(tmp_path / "plans.csv", dtype=str)["code"])
    assert (loads["date"].min(), loads["date"].max()) == ("2027-01-04", "2027-01-10")


def test_searches_in_several_threads_print_nothing_and_leave_the_output_open(capfd):
    items = table(delivery_step_days=1, truck_capacity_kg=9e3)

    def total(cut):
        return shared(items, shared_cut=cut)[0]["cost"].sum()

    with ThreadPoolExecutor(2) as pool:
        totals = list(pool.map(total, [0.01, 0.01]))
    os.write(1, b"still open")
    assert capfd.readouterr().out == "still open" and totals[0] == totals[1]
