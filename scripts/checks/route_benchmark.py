"""The benchmark's rows on shared trucks."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import carbonlot as cl
from random_routes import draw_route
from route_check import table_of
from timing import Line, fastest

_SEEDS = range(3)


def _table(seed: int, routes: int, size: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    return table_of(
        [draw_route(rng, size, whole_days=True, truck_limit=True) for _ in range(routes)]
    )


def _seconds_and_gap(tables: list[pd.DataFrame]) -> tuple[float, float]:
    """The mean time for a table, and the largest gap of any route."""
    gaps = []

    def plan(table: pd.DataFrame) -> None:
        plans = cl.solve_batch(table, shared_truck="route")
        all_planned = (plans["status"] == "optimal").all()
        gaps.append(max(route["gap"] for route in plans.attrs["routes"]) if all_planned else np.inf)

    seconds = fastest(2, *(partial(plan, table) for table in tables))
    return float(np.mean(seconds)), max(gaps)


def route_lines() -> Iterator[Line]:
    small, _ = _seconds_and_gap([_table(seed, 1, 100) for seed in _SEEDS])
    large, gap = _seconds_and_gap([_table(seed, 1, 1000) for seed in _SEEDS])
    yield Line(
        "one route of 1,000 items, whole days, a truck limit",
        large,
        f"100 items, {small:.2f} s",
        f"{large / small:.1f} times as long, gap {gap:.0e}",
        "at most 15 times, gap 1e-3",
        large <= 15 * small and gap <= 1e-3,
    )
    few, _ = _seconds_and_gap([_table(0, 100, 5)])
    many, gap = _seconds_and_gap([_table(0, 1000, 5)])
    yield Line(
        "1,000 routes of 5 items, whole days, a truck limit",
        many,
        f"100 routes, {few:.2f} s",
        f"{many / few:.1f} times as long, gap {gap:.0e}",
        "at most 15 times, gap 1e-3",
        many <= 15 * few and gap <= 1e-3,
    )


if __name__ == "__main__":
    for line in route_lines():
        print(line)
