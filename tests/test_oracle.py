"""The oracles against stored answers and against each other. Nothing here uses carbonlot."""

import json
from pathlib import Path

import numpy as np
import pytest

from brute_force import brute_force
from chain_search import search_chain
from oracle_model import Chain
from random_chains import draw_chain
from random_scenarios import draw, rescale

CASES = json.loads(Path(__file__).with_name("chain_cases.json").read_text("utf-8"))["scenarios"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_stored_cases(case):
    values, stored = case["scenario"], case["best"]
    if "buyers" in values:
        values = values | {"max_deliveries": 5}
    best = search_chain(values)
    if stored is None:
        assert best is None
        return
    assert best.value == pytest.approx(stored["cost"], rel=1e-8)
    real = Chain(values).outcome(best.n, best.T, best.fill_rate)
    found = (best.T, real.vendor.lead, real.emissions, real.oldest_days)
    expected = [stored[key] for key in ("T", "lead", "emissions", "oldest_days")]
    assert found == pytest.approx(expected, rel=1e-4)
    for i, buyer in enumerate(stored["buyers"]):
        assert (best.n[i], best.trucks[i], real.trucks[i]) == (buyer["n"], *[buyer["trucks"]] * 2)
        for key in ("Q", "stock", "backlog", "lost_sales"):
            assert getattr(real.buyers[i], key) == pytest.approx(buyer[key], rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_two_searches_agree(seed):
    formulation = "exact" if seed % 2 else "misra"
    values = draw(np.random.default_rng(seed), formulation, limits=seed < 2, caps=True)
    values |= {"setup_kgco2": 100, "max_deliveries": 40}
    by_grid, by_cells = brute_force(values), search_chain(values)
    if by_grid is None:
        assert by_cells is None
    else:
        assert by_cells.value == pytest.approx(by_grid.value, rel=1e-8)


def test_a_truck_holds_whole_packs():
    one_truck = next(c["scenario"] for c in CASES if c["name"] == "dairy, shelf life, one truck")
    best = search_chain(one_truck | {"pack_units": 1000})  # 16,800 kg is 31.7 packs of 530 kg
    assert Chain(one_truck).outcome(best.n, best.T).buyers[0].Q == pytest.approx(31_000)


def test_the_choice_of_units_changes_nothing():
    values = draw_chain(np.random.default_rng(1), buyers=2)
    cost = search_chain(values).value
    assert search_chain(rescale(values, 50, 8)).value == pytest.approx(50 * cost, rel=1e-8)


def test_the_search_over_n_and_T_alone_refuses_more_decisions():
    with pytest.raises(ValueError, match="search_chain"):
        brute_force(CASES[0]["scenario"])
