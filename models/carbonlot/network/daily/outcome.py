"""What a replay gives."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from carbonlot.files.write import records
from carbonlot.network.calendar import Calendar
from carbonlot.plan.fields import Cost, Emissions

if TYPE_CHECKING:
    from carbonlot.network.plan import NetworkEvaluation

TOTALS = ("demand", "sold", "lost", "made", "expired", "decayed", "opening_stock", "closing_stock")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Replay:
    """A calendar played day by day through the ordering rule. `replay` returns one.

    The units balance: opening_stock + made = sold + expired + decayed + closing_stock.

    Attributes:
        calendar, start, days: What was played.
        seed: That of the drawn demand, or None if the real sales were played.
        cost, emissions: At the rate of a year, by the same ledger as a plan's.
        service_level: The share of the spans between two deliveries, over all items and buyers,
            in which no sale was lost.
        demand, sold, lost, made, expired, decayed, opening_stock, closing_stock: Units over the
            days played, at the plant, on the road and on the shelves together.
        by_pair: Those totals, `service_level` and its `target`, for each item at each buyer, and
            for each item at the plant, where `buyer` is missing. Goods on the road count as their
            buyer's. `received` is what a place was sent, and is negative for the plant.
        by_item, by_buyer: The same, added up.
        daily: For each `date` and `item`: the `forecast` on that morning, `demand`, `lost`,
            `expired`, and the `plant_stock` and `buyer_stock` that night.
        events: The runs and loads, as `network_orders` gives them.
        warnings, notes: What to check before relying on it, and what is only good to know.
    """

    calendar: Calendar
    start: date
    days: int
    seed: int | None
    cost: Cost
    emissions: Emissions
    service_level: float
    demand: float
    sold: float
    lost: float
    made: float
    expired: float
    decayed: float
    opening_stock: float
    closing_stock: float
    by_pair: pd.DataFrame
    by_item: pd.DataFrame
    by_buyer: pd.DataFrame
    daily: pd.DataFrame
    events: pd.DataFrame
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _evaluate: Callable[[], "NetworkEvaluation"]

    def __repr__(self) -> str:
        return (
            f"Replay(start='{self.start}', days={self.days}, cost={self.cost.total:.2f}, "
            f"service_level={self.service_level:.3f})"
        )

    @cached_property
    def expected(self) -> "NetworkEvaluation":
        """What the model expected of this calendar, from the days before `start`."""
        return self._evaluate()

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it, without `daily` and `events`."""
        names = ("days", "seed", "service_level", *TOTALS, "warnings", "notes")
        return {
            "start": self.start.isoformat(),
            **{name: asdict(getattr(self, name)) for name in ("calendar", "cost", "emissions")},
            **{name: getattr(self, name) for name in names},
            **{name: records(getattr(self, name)) for name in ("by_item", "by_buyer", "by_pair")},
            "expected": self.expected.to_dict(),
        }
