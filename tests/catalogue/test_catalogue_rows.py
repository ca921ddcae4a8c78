from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import carbonlot as cl

BASE = {"D": 1000, "P": 3200, "s": 400, "r_c": 25, "h_v": 4, "h_b": 5, "formulation": "exact"}
RESULTS = "status message n T Q R cost vendor_cost buyer_cost emissions exact_cost engine warnings"
LATER_RESULTS = "cycle_days interval_days trucks fill_rate oldest_days"


def solved(columns, base=BASE, **options):
    return cl.solve_batch(pd.DataFrame(columns), base, **options)


def cost_of(**changes):
    return pytest.approx(cl.solve(cl.Scenario(**BASE).replace(**changes)).cost.total, rel=1e-8)


def test_the_users_rows_and_columns_come_back_as_they_were():
    items = pd.DataFrame(
        [["007", "1,500.5", 1, 2], ["NA", None, 3, 4], [None, "900", 5, 6]],
        columns=["code", "Demand", 7, 7],
        index=pd.Index(["b", "a", "b"], name="item"),
    )
    before = items.copy()
    result = cl.solve_batch(items, BASE)
    assert list(result.columns[4:]) == [*RESULTS.split(), *LATER_RESULTS.split()]
    pd.testing.assert_frame_equal(result.iloc[:, :4], before, check_column_type=False)
    pd.testing.assert_frame_equal(items, before)
    assert list(result["cost"]) == [cost_of(D=1500.5), cost_of(), cost_of(D=900)]
    assert result["n"].dtype == "Int64"


def test_a_column_named_like_a_result_is_kept_under_a_free_name():
    result = solved({"cost": ["mine"], "input_cost": ["older"], "status": ["new"]})
    assert list(result.columns[:3]) == ["input_input_cost", "input_cost", "input_status"]
    assert list(result.iloc[0, :4]) == ["mine", "older", "new", "optimal"]


def test_a_later_result_gives_way_to_the_users_column():
    result = solved({"D": [1000], "trucks": ["blue"], "plan_trucks": ["older"]})
    assert list(result.iloc[0, 1:3]) == ["blue", "older"]
    assert result["plan_plan_trucks"][0] == 1


def test_warnings_are_counted_by_kind():
    items = pd.DataFrame({"D": 1000, "max_deliveries": [9, 2, 9, 3]}, index=list("abcd"))
    for engine in ("numpy", "ipopt"):
        ((row, example, rows),) = cl.solve_batch(items, BASE, engine=engine).attrs["_findings"]
        assert (row, example.code, rows) == ("b", "at_max_deliveries", 2)


def test_the_example_file_keeps_its_codes():
    result = cl.solve_batch(Path(__file__).parents[2] / "data" / "items.csv")
    assert list(result["status"]) == ["optimal"] * 50
    assert result["code"].iloc[6] == "007"


@pytest.mark.parametrize("options", [{}, {"shared_cap": 1}, {"engine": "ipopt", "jobs": 2}])
def test_an_empty_table_gives_an_empty_result(options):
    result = solved({"demand": []}, **options)
    assert result.empty
    assert set(RESULTS.split()) < set(result.columns)


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("Demand", -5, "demand must be above 0, not -5"),
        ("Demand", "lots", "'lots' is not a number"),
        ("Demand", np.inf, "inf"),
        ("theta", None, "the cell is empty"),
        ("P", 900, "production_rate must be above demand"),
        ("max_deliveries", 2.5, "a whole number"),
        ("formulation", "exactly", "misra or exact"),
        ("permit_buy_price", 10, "needs a carbon_cap"),
    ],
)
def test_a_bad_cell_names_its_row_and_column_and_spares_the_rest(column, cell, words):
    good = {"Demand": 1000, "theta": 0}.get(column)
    result = cl.solve_batch(pd.DataFrame({column: [good, cell]}, index=[5, 9]), BASE)
    assert list(result["status"]) == ["optimal", "invalid"]
    assert result["message"][9].startswith(f"row 9, column {column!r}: ")
    assert words in result["message"][9]
    assert result.loc[9, ["n", "T", "cost"]].isna().all()
    assert result["cost"][5] == cost_of()


def test_a_row_lists_each_of_its_faults_once():
    (message,) = solved({"s": [-1], "P": [5], "b": ["?"], "truck_capacity_kg": [9]})["message"]
    assert sorted(fault.split("'")[1] for fault in message.split(" | ")) == ["P", "b", "s"]


def test_an_empty_limit_takes_the_bases_and_none_lifts_it():
    cells = {"buyer_storage_units": [None, "none", 60], "max_deliveries": [None, "none", 2]}
    result = solved(cells, BASE | {"buyer_storage_units": 50, "max_deliveries": 4})
    assert list(result["cost"]) == [
        cost_of(buyer_storage_units=50, max_deliveries=4),
        cost_of(),
        cost_of(buyer_storage_units=60, max_deliveries=2),
    ]
    assert solved(cells)["cost"][0] == cost_of()


def test_a_scenarios_defaults_do_not_fill_empty_costs():
    assert solved({"trip_cost": [None]}, cl.Scenario(**BASE))["status"][0] == "invalid"


def test_capped_rows_stay_with_the_engine_and_may_be_infeasible(exact):
    caps = {"carbon_cap": [None, 750, 50, 750], "permit_buy_price": [None, None, None, 5]}
    result = solved(caps, exact)
    assert list(result["status"]) == ["optimal", "optimal", "infeasible", "optimal"]
    assert set(result["engine"]) == {"numpy"}
    assert result["emissions"][1] == pytest.approx(750)
    assert result["message"][2].startswith("row 2, column")
    assert "no plan emits under" in result["message"][2]
    traded = cl.solve(exact.replace(carbon_cap=750, permit_buy_price=5))
    assert result["cost"][3] == pytest.approx(traded.cost.total)


def test_a_limit_that_leaves_no_plan_is_infeasible():
    result = solved({"buyer_storage_units": [1e-12]})
    assert result["status"][0] == "infeasible"
    assert result["message"][0].startswith("row 0, column 'buyer_storage_units'")


def test_a_solver_failure_gives_no_plan(monkeypatch):
    def fail(*args, **kwargs):
        raise cl.SolverError("Ipopt gave up")

    monkeypatch.setattr("carbonlot.catalogue.ipopt.best_plan", fail)
    row = solved({"D": [1000]}, engine="ipopt").iloc[0]
    assert (row["status"], np.isnan(row["cost"])) == ("failed", True)
    assert row["message"].startswith("row 0: Ipopt gave up")


def test_progress_counts_every_row_once():
    calls = []
    cells = {"D": [1000, -1, 900, 800], "carbon_cap": [None, None, 5, None]}
    solved(cells, progress=lambda *call: calls.append(call))
    assert calls == [(1, 4), (3, 4), (4, 4)]


def test_decimal_and_keep_reach_the_reader():
    result = solved({"D": ["1.500"], "s": ["small"]}, decimal="comma", keep=["s"])
    assert result["cost"][0] == cost_of(D=1500)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"base": None}, "production_rate is required"),
        ({"base": BASE | {"setup_cots": 1}}, "base: unknown key"),
        ({"base": "base.toml"}, "load_scenario"),
        ({"items": [BASE]}, "DataFrame"),
        ({"engine": "fast"}, "numpy or ipopt"),
        ({"jobs": 0}, "jobs must be"),
        ({"executor": "cluster"}, "Executor or a Dask Client"),
        ({"executor": "cluster", "jobs": 2}, "not both"),
        ({"progress": True}, "function"),
        ({"shared_cap": np.nan}, "0 or more"),
        ({"shared_cap": -1}, "0 or more"),
        ({"shared_cap": 5, "engine": "ipopt"}, "leave out engine="),
        ({"shared_cut": 10}, "such as 0.1 or 10%"),
        ({"shared_cut": "ten"}, "such as 0.1 or 10%"),
        ({"shared_cut": 0.1, "shared_cap": 5}, "give only one"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises(cl.InputError, match=words):
        cl.solve_batch(**{"items": pd.DataFrame({"D": [1000]}), "base": BASE} | arguments)


def test_a_key_in_the_index_or_a_nested_header_is_refused(classic):
    items = pd.DataFrame({"demand": [500], "code": ["a"]})
    for hidden in (items.set_index("demand"), pd.concat({"inputs": items}, axis=1)):
        with pytest.raises(cl.InputError, match="'demand' is in the index or in a header"):
            cl.solve_batch(hidden, classic)


def test_keep_takes_a_single_name(classic):
    plans = cl.solve_batch(pd.DataFrame({"demand": [500]}), classic, keep="demand")
    assert plans["cost"][0] == pytest.approx(1903.2866)
