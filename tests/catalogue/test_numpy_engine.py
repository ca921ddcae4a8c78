import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import carbonlot as cl
from brute_force import brute_force
from carbonlot.equations import ledger
from carbonlot.search import columns
from carbonlot.search.rows import descent, plain_rows
from engine_agreement import TOLERANCE, differences, random_items
from float_loop import least_cost

BOTH = pytest.mark.parametrize("formulation", ["misra", "exact"])
SIMPLE = {"D": 1000, "P": 3200, "s": 400, "r_c": 25, "h_v": 4, "h_b": 5}
ONE_ROW = pd.DataFrame(index=[0])


@BOTH
def test_the_engines_agree_in_every_figure(formulation):
    apart = differences(random_items(formulation, 20, seed=1))
    assert (apart <= TOLERANCE).all(axis=None), apart.max()


@BOTH
def test_costs_match_brute_force(formulation):
    items = random_items(formulation, 12, seed=2).drop(columns="as_printed")
    expected = [brute_force(row.dropna().to_dict()).value for _, row in items.iterrows()]
    assert list(cl.solve_batch(items)["cost"]) == pytest.approx(expected, rel=1e-8)


def test_the_benchmarks_loop_gives_the_same_costs():
    items = random_items("exact", 40)[::2].dropna(axis=1).drop(columns="as_printed")
    expected = [least_cost(row) for row in items.to_dict("records")]
    assert list(cl.solve_batch(items)["cost"]) == pytest.approx(expected, rel=1e-7)


def test_published_examples(paper, exact, classic):
    rows = pd.concat(cl.solve_batch(ONE_ROW, base) for base in (paper, exact, classic))
    assert list(rows["n"]) == [8, 11, 5]
    assert list(rows["cost"]) == pytest.approx([3_246_283, 2_817_643, 1903.29], rel=2e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {"P": 505_000, "theta": 1, "h_v": 400, "h_b": 6, "d_cb": 60, "r_c": 5000},
        {"P": 505_000, "theta": 1, "s": 10_000, "h_b": 6, "d_cb": 60, "r_c": 5000},
        {"formulation": "misra", "s": 10_000, "h_b": 6, "d_cv": 40, "d_cb": 60},
        {"formulation": "misra", "D": 283_000, "P": 7_390_000, "theta": 0.464, "s": 57_300}
        | {"h_v": 627, "h_b": 11.9, "d_cv": 133, "d_cb": 84.9, "buyer_storage_units": 785_000},
    ],
    ids=[
        "never resting",
        "resting beats never resting",
        "one delivery",
        "one delivery that fills the store",
    ],
)
def test_the_better_of_two_local_optima_is_found(exact, changes):
    scenario = exact.replace(**changes)
    row = cl.solve_batch(ONE_ROW, scenario).iloc[0]
    best = brute_force({k: v for k, v in scenario.to_dict().items() if v is not None})
    assert (row["engine"], row["n"]) == ("numpy", best.n)
    assert row["cost"] == pytest.approx(best.value, rel=1e-8)


def test_rows_that_do_not_converge_go_to_ipopt(monkeypatch):
    items = random_items("exact", 8)
    expected = cl.solve_batch(items)
    monkeypatch.setattr(descent, "_MOST_STEPS", 0)
    result = cl.solve_batch(items)
    assert set(result["engine"]) == {"numpy", "ipopt"}
    assert list(result["cost"]) == pytest.approx(list(expected["cost"]), rel=1e-7)


def test_the_size_of_the_blocks_changes_no_result(monkeypatch):
    items = pd.concat([random_items("exact", 40), random_items("misra", 40)])
    items = items.sample(frac=1, random_state=0)
    expected = cl.solve_batch(items)
    monkeypatch.setattr(columns, "_BLOCK_ROWS", 17)
    monkeypatch.setattr(plain_rows, "_CACHED", 12)
    pd.testing.assert_frame_equal(cl.solve_batch(items), expected, check_exact=True)


def test_threads_change_no_result(monkeypatch):
    items = random_items("exact", 30).assign(backorder_cost=lambda t: t["buyer_holding_cost"][::2])
    expected = cl.solve_batch(items)
    monkeypatch.setattr("carbonlot.search.rows._ROWS_WORTH_THREADS", 1)
    pd.testing.assert_frame_equal(cl.solve_batch(items), expected, check_exact=True)


def test_a_term_added_to_the_ledger_reaches_the_engine():
    expected = cl.solve_batch(ONE_ROW, SIMPLE | {"r_c": 15}).iloc[0]
    fee = ledger.Term("buyer", "fee", "shipped", money=lambda p: 3.5)
    rebate = ledger.Term("buyer", "rebate", "deliveries", money=lambda p: -10.0)
    ledger.TERMS.extend([fee, rebate])
    try:
        row = cl.solve_batch(ONE_ROW, SIMPLE).iloc[0]
    finally:
        del ledger.TERMS[-2:]
    assert (row["n"], row["cost"]) == (expected["n"], pytest.approx(expected["cost"] + 3500))


@BOTH
def test_warnings_are_those_of_a_single_solve(formulation):
    def kinds(cell):
        run_exactly = {word for word in ("than the approximation", "breaks") if word in cell}
        return {w for w in cell.split(" | ") if not w.startswith("run exactly")} | run_exactly

    items = random_items(formulation, 24, seed=3)
    items["max_deliveries"] = np.where(items.index % 4 == 0, 2, np.nan)
    ours, theirs = (cl.solve_batch(items, engine=name)["warnings"] for name in ("numpy", "ipopt"))
    assert list(ours.map(kinds)) == list(theirs.map(kinds))
    assert ours.str.contains("max_deliveries").any()
    assert ours.str.contains("stock comes out negative").any() == (formulation == "misra")


def test_a_plain_script_loads_neither_pyomo_nor_casadi(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import json, sys, carbonlot\n"
        "plans = carbonlot.solve_batch(sys.argv[1])\n"
        "carbonlot.solve_batch(sys.argv[1], shared_cap=0.97 * plans.emissions.sum())\n"
        "print(json.dumps([name.split('.')[0] for name in sys.modules]))\n"
    )
    items = Path(__file__).parents[2] / "data" / "items.csv"
    loaded = json.loads(subprocess.check_output([sys.executable, script, items]))
    assert {"numpy", "pyomo", "casadi", "distributed"} & set(loaded) == {"numpy"}
