"""The coupled search, held to stored costs and bounds. `coupled_cases.py` runs all of them."""

import math

import pytest

from coupled_cases import fault, run, stored

CHEAP = [
    *("depots 10", "twelve buyers 3", "twelve buyers 10"),
    *("daily route 10", "free route 5", "keyed route 5", "keyed route 6", "small routes 25"),
    *("small routes 13", "cap on example items 3", "cap on drawn items 4"),
]


@pytest.mark.parametrize("name", CHEAP)
def test_plans_and_bounds_agree_with_the_stored_ones(name):
    known = stored()[name]
    assert fault(run(name, known.get("cap")), known) is None


@pytest.mark.parametrize("found", [(101, 100.5), (99, 99), (100, 99.9), (math.inf, 100)])
def test_a_false_bound_a_false_cost_and_a_wide_gap_are_faults(found):
    assert fault(found, {"cost": 100, "bound": 100, "gap": 0})
