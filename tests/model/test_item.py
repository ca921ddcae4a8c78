"""`Item` and the inverse formulas, against the ledger taken term by term."""

import numpy as np
import pytest

from carbonlot.equations.buyer import deliver, time_to_sell
from carbonlot.equations.chain import account
from carbonlot.equations.item import Item, Rates
from carbonlot.equations.limits import largest_delivery, most_allowed
from carbonlot.equations.misra import deliver_misra, interval_misra
from carbonlot.scenario import chain_of


def test_an_item_is_the_sum_of_its_terms(exact):
    limits = {"truck_capacity_kg": 9000, "buyer_storage_units": 7000, "shelf_life_days": 30}
    caps = {"carbon_cap": 900, "vendor_carbon_cap": 800, "buyer_carbon_cap": 700}
    shortages = {"backorder_cost": 300, "backorder_share": 0.7, "lost_sale_cost": 20}
    chain = chain_of(exact.replace(max_trucks=3, **limits, **caps, **shortages))
    T, choice = np.array([0.03, 0.1]), {"n": np.array([2.0, 9.0]), "f": 0.8, "trucks": 2.0}
    books = account(chain, T, [choice])
    item, rates = Item("exact", chain.buyers[0], T, choice), Rates.of(chain.buyers[0])

    assert item.charged(rates.money) == pytest.approx(books.cost, rel=1e-13)
    tonnes = books.emissions, books.vendor.emissions, books.buyers[0].emissions
    expected = dict(zip(caps, tonnes, strict=True)) | books.usage[0] | {"max_cycle_years": T}
    assert item.usage(rates).keys() == expected.keys() >= limits.keys()
    for key, used in item.usage(rates).items():
        assert used == pytest.approx(expected[key], rel=1e-12)


def test_the_interval_of_a_given_delivery(exact):
    (p,) = chain_of(exact).buyers
    assert deliver(p, time_to_sell(p, 9e4)).Q == pytest.approx(9e4, rel=1e-13)
    assert deliver_misra(p, interval_misra(p, 9e4)).Q == pytest.approx(9e4, rel=1e-13)


def test_a_truck_takes_whole_packs(exact):
    limits = {"truck_capacity_kg": 1000, "pack_units": 60, "buyer_storage_units": 700}
    (p,) = chain_of(exact.replace(unit_weight_kg=4, **limits)).buyers
    assert most_allowed(p, "load") == 240
    assert (largest_delivery(p, 2), largest_delivery(p, 3)) == (480, 700)
