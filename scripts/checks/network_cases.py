"""The networks of tests/network_cases.json: 12 small ones with their optima, and 5 large ones."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

import carbonlot as cl
from carbonlot.network.calendar import WEEKDAYS

Case = dict[str, Any]

MONDAY = pd.Timestamp("2027-01-04")


def cases() -> list[Case]:
    return json.loads((Path(__file__).parents[2] / "tests" / "network_cases.json").read_text())


def network_of(case: Case, **settings: object) -> cl.Network:
    """The case's week of demand as a dated forecast, with its `today` as today's calendar."""
    items, buyers = pd.DataFrame(case["items"]), pd.DataFrame(case["buyers"])
    if today := case.get("today"):
        weeks = case["settings"].get("weeks", 1)
        items["today_run_days"] = [_named(today["runs"][name], weeks) for name in items["item"]]
        buyers["today_delivery_days"] = [_named(today["deliveries"][b], 1) for b in buyers["buyer"]]
    rows = [
        (MONDAY + pd.Timedelta(days=day), item, buyer, units)
        for item, by_buyer in case["demand"].items()
        for buyer, week in by_buyer.items()
        for day, units in enumerate(week)
    ]
    forecast = pd.DataFrame(rows, columns=["date", "item", "buyer", "units"])
    return cl.Network(items=items, buyers=buyers, forecast=forecast, **case["settings"] | settings)


def _named(days: list[int], weeks: int) -> str:
    """Days of the period, each with its week if there are several."""
    return ", ".join(WEEKDAYS[day % 7] + (f" {day // 7 + 1}" if weeks > 1 else "") for day in days)
