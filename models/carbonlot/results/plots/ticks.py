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


class Roomy(MaxNLocator):
    """As many round numbers as fit along a horizontal axis. Matplotlib allows for short ones."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        self.set_params(nbins=9, steps=[1, 2, 5, 10])
        longest = max(map(len, Plain().format_ticks(super().tick_values(vmin, vmax))))
        self.set_params(nbins=max(2, min(9, int(_digits_along(self) / (longest + 2)))))
        return super().tick_values(vmin, vmax)


class Sparse(Locator):
    """Given places along a horizontal axis, less those whose labels would collide."""

    def __init__(self, labels: Mapping[float, str]) -> None:
        self.labels = labels

    def __call__(self) -> list[float]:
        assert self.axis is not None
        one_digit = np.ptp(self.axis.get_view_interval()) / _digits_along(self)
        room = one_digit * (max(map(len, self.labels.values())) + 0.7)
        kept: list[float] = []
        for place in sorted(self.labels):
            if not kept or place - kept[-1] >= room:
                kept.append(place)
        return kept


def _digits_along(locator: Locator) -> float:
    """How many digits would fit along a locator's horizontal axis."""
    assert isinstance(locator.axis, Axis)
    return 72 * locator.axis.axes.bbox.width / locator.axis.figure.dpi / _DIGIT_POINTS
