"""Ticks that read as plain numbers and stay apart at any width of figure."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, MaxNLocator

from carbonlot.formatting import figure

TICK_POINTS = 9
_DIGIT_POINTS = 0.64 * TICK_POINTS


class Plain(Formatter):
    """Thousands separators, no offset, and the fewest decimals that state every tick."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(figure(x, 6))

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        slack = 1e-3 * min(np.diff(values), default=1e-3)
        decimals = next(
            (d for d in range(15) if all(abs(round(v, d) - v) <= slack for v in values)), 15
        )
        return [self.fix_minus(f"{value:z,.{decimals}f}") for value in values]


class Roomy(Locator):
    """As many round numbers as fit side by side along a horizontal axis."""

    def __init__(self, whole: bool = False) -> None:
        self.whole = whole

    def __call__(self) -> list[float]:
        low, high, points = _extent(self)
        for bins in range(9, 0, -1):
            round_numbers = MaxNLocator(
                bins, steps=[1, 2, 5, 10], integer=self.whole, min_n_ticks=1
            )
            ticks = list(round_numbers.tick_values(low, high))
            longest = max(map(len, Plain().format_ticks(ticks)))
            if points * (ticks[1] - ticks[0]) / (high - low) >= _DIGIT_POINTS * (longest + 2):
                break
        return [tick for tick in ticks if tick > 0] if self.whole else ticks


class Sparse(Locator):
    """Given places along a horizontal axis, less those whose labels would collide."""

    def __init__(self, labels: Mapping[float, str]) -> None:
        self.labels = labels

    def __call__(self) -> list[float]:
        low, high, points = _extent(self)
        room = _DIGIT_POINTS * (max(map(len, self.labels.values())) + 0.7) * (high - low) / points
        kept: list[float] = []
        for place in sorted(self.labels):
            if not kept or place - kept[-1] >= room:
                kept.append(place)
        return kept


def _extent(locator: Locator) -> tuple[float, float, float]:
    """The ends of a locator's horizontal axis, and its length in points."""
    axis = locator.axis
    assert isinstance(axis, Axis)
    low, high = sorted(axis.get_view_interval())
    return low, high, 72 * axis.axes.bbox.width / axis.figure.dpi
