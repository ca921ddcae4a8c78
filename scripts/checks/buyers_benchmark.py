"""The benchmark's rows for many buyers."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import carbonlot as cl
from random_scenarios import spread
from timing import Line, fastest

THREE_DEPOTS = Path(__file__).parents[2] / "data" / "three_depots.toml"
WIDEST_GAP = 1e-3


def depots(count: int) -> cl.Scenario:
    """The example's dairy and trucks, grown to serve so many seeded depots."""
    rng = np.random.default_rng(count)
    buyers = [
        {
            "name": f"Depot {i}",
            "demand": spread(rng, 100_000, 5_000_000),
            "distance_km": rng.uniform(20, 300),
            "trip_cost": rng.uniform(50, 400),
        }
        for i in range(1, count + 1)
    ]
    return cl.load_scenario(THREE_DEPOTS).replace(
        buyers=buyers, production_rate=4_000_000 * count + 2_000_000, setup_cost=900 * count
    )


def buyer_lines(repeats: int) -> Iterator[Line]:
    for few, many, most in ((1, 100, 30), (100, 1_000, 15)):
        small, large = (partial(cl.solve, depots(count)) for count in (few, many))
        gap = large().gap
        assert gap is not None
        baseline, seconds = fastest(repeats, small, large)
        yield Line(
            f"`solve`, {many:,} buyers",
            seconds,
            f"{few:,} of them, {baseline:.3f} s",
            f"{seconds / baseline:.1f}× the time; gap {gap:.0e}",
            f"at most {most}×; 0.1%",
            seconds <= most * baseline and gap <= WIDEST_GAP,
        )
