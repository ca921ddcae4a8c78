"""What every row of the benchmark shares: the clock, and the line that it prints."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Line(NamedTuple):
    work: str
    seconds: float
    baseline: str
    measured: str
    target: str
    met: bool


def fastest(repeats: int, *works: Callable[[], object]) -> list[float]:
    """Each work's shortest time by the clock. They take turns, so that noise hits them alike."""

    def seconds(work: Callable[[], object]) -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return list(np.min([[seconds(work) for work in works] for _ in range(repeats)], axis=0))
