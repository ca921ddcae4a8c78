"""The simulator against the oracle. Neither of them uses the model's equations."""

import numpy as np
import pytest

from carbonlot.studies.stocks import Customer, play_forward
from oracle_model import Chain
from random_chains import draw_chain


def played(chain, n, T, fill_rates):
    customers = [
        Customer(b["demand"], b["buyer_deterioration_rate"], count, f, b["backorder_share"])
        for b, count, f in zip(chain.buyers, n, fill_rates, strict=True)
    ]
    vendor = chain.vendor
    return play_forward(vendor["production_rate"], vendor["deterioration_rate"], T, customers)


def assert_agree(run, real, T):
    vendor = (run.production_time, run.vendor_stock, run.vendor_loss, run.lead)
    assert vendor == pytest.approx(real.vendor[:4], rel=1e-8)
    assert 365 * run.oldest == pytest.approx(real.oldest_days, rel=1e-8)
    for shelf, buyer in zip(run.shelves, real.buyers, strict=True):
        found = [getattr(shelf, name) for name in buyer._fields]
        assert found == pytest.approx(list(buyer), rel=1e-8, abs=1e-9 * shelf.customer.demand * T)

    history = run.history
    assert (history.time[0], history.time[-1]) == pytest.approx((0, T))
    levels = [history.vendor, sum(history.buyers), history.backlog]
    averages = [run.vendor_stock, *np.sum([(s.stock, s.backlog) for s in run.shelves], axis=0)]
    assert list(np.trapezoid(levels, history.time) / T) == pytest.approx(averages, rel=1e-3)


@pytest.mark.parametrize("seed", range(15))
def test_a_random_plan(seed):
    rng = np.random.default_rng(seed)
    chain = Chain(draw_chain(rng, buyers=1 + seed % 5, limits=False))
    n = rng.integers(1, 30 if seed % 2 else 4, len(chain.buyers)).tolist()
    fill_rates = [rng.uniform() if b["backorder_cost"] else 1.0 for b in chain.buyers]
    T = float(min(chain.longest_cycle(n), 2) * 10 ** rng.uniform(-1.5, 0))
    run, real = played(chain, n, T, fill_rates), chain.outcome(n, T, fill_rates)
    if real.use["production_rate"] > 1:
        assert run is None
    else:
        assert_agree(run, real, T)


def depots(demands, **values):
    return Chain(values | {"buyers": [{"demand": demand} for demand in demands]})


def test_a_batch_that_starts_before_the_last_one_has_left():
    chain = depots([900, 50], production_rate=1500, deterioration_rate=0.4)
    n, T = [1, 12], 0.5
    run = played(chain, n, T, [1, 1])
    assert run.lead > 3 * T / 12
    assert run.history.vendor[0] > 3 * run.shelves[1].Q  # the old batch's last three deliveries
    assert_agree(run, chain.outcome(n, T), T)


def test_twenty_buyers_with_hundreds_of_deliveries_each():
    chain = depots([1e5] * 20, production_rate=1e7, deterioration_rate=0.8, backorder_share=0.7)
    n, fill_rates = list(range(100, 440, 17)), [0.9] * 20
    assert_agree(played(chain, n, 0.3, fill_rates), chain.outcome(n, 0.3, fill_rates), 0.3)


@pytest.mark.parametrize(("spare", "supplied"), [(1.0001, True), (0.9999, False)])
def test_supply_fails_where_the_vendor_would_never_rest(spare, supplied):
    n, T = [1, 5], 0.4
    ample = depots([900, 500], production_rate=1e6, deterioration_rate=2)
    needed = float(ample.outcome(n, T).vendor.workload)
    chain = depots([900, 500], production_rate=spare * needed, deterioration_rate=2)
    assert (played(chain, n, T, [1, 1]) is not None) == supplied
