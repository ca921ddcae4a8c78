"""Hold the orders of seeded networks to every limit, by an audit that shares no code with them.

    python scripts/checks/orders_check.py --networks 1000

The networks are awkward on purpose: tight lines and trucks, short lives, large packs, closed days,
peaks in the forecast, odd stock, and a calendar that is drawn with no regard for any of those.
"""

import argparse
import math
import random
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

import pandas as pd

import carbonlot as cl

START, DAYS = date(2027, 3, 3), 21
NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
Rows = dict[str, dict[str, Any]]  # a table's rows by code; a cell may be of any type


class Case(NamedTuple):
    items: Rows
    buyers: Rows
    settings: dict[str, Any]
    forecast: dict[tuple[date, str, str], float]
    stock: list[tuple[str, str | None, float, date]] | None
    closed: list[tuple[date, str | None]]
    calendar: cl.Calendar

    def network(self) -> cl.Network:
        def table(rows: Rows, code: str) -> pd.DataFrame:
            return pd.DataFrame.from_dict(rows, orient="index").rename_axis(code).reset_index()

        lines = [(*key, units) for key, units in self.forecast.items()]
        stock = pd.DataFrame(self.stock, columns=["item", "place", "units", "best_before"])
        return cl.Network(
            items=table(self.items, "item"),
            buyers=table(self.buyers, "buyer"),
            forecast=pd.DataFrame(lines, columns=["date", "item", "buyer", "units"]),
            stock=None if self.stock is None else stock,
            closed=pd.DataFrame(self.closed, columns=["date", "place"]),
            **self.settings,
        )


def draw(seed: int) -> Case:
    rng = random.Random(seed)

    def weekdays(fewest: int) -> str:
        return " ".join(NAMES[day] for day in sorted(rng.sample(range(7), rng.randint(fewest, 7))))

    def soon(least: int, most: int) -> date:
        return START + timedelta(rng.randint(least, most))

    decays, weeks = rng.random() < 0.5, rng.choice([1, 1, 2])
    items: Rows = {
        f"item {j}": {
            "line": rng.choice(["one", "one", "two"]),
            "production_rate": 8760 * rng.uniform(40, 400),
            "setup_hours": rng.choice([0, 0.5, 2]),
            "shelf_life_days": rng.choice([3, 5, 8, 20, None]),
            "pack_units": rng.choice([None, 6, 50]),
            "unit_weight_kg": rng.uniform(0.2, 2),
            "deterioration_rate": decays * rng.uniform(0, 8),
        }
        for j in range(rng.randint(1, 4))
    }
    buyers: Rows = {
        f"buyer {b}": {
            "transit_days": rng.choice([0, 0, 1, 2]),
            "min_life_days": rng.choice([0, 0, 1, 2]),
            "receive_days": weekdays(5),
            "truck_capacity_kg": rng.choice([300, 800, 5000]),
            "max_trucks": rng.randint(1, 2),
        }
        for b in range(rng.randint(1, 3))
    }
    settings = {
        "run_days": weekdays(5),
        "ship_days": weekdays(5),
        "line_hours": rng.choice([5, 16]),
    }
    costs = {"s": 50, "r_c": 10, "h_v": 1, "h_b": 2, "demand_cv": rng.choice([0, 0.3])}
    forecast = {
        (START + timedelta(day), item, buyer): level * rng.choice([0, 0.8, 1, 1, 1, 1.2, 4])
        for item in items
        for buyer in buyers
        for level in [rng.uniform(5, 90)]
        for day in range(DAYS + 35)
    }
    stock = [
        (item, place, float(rng.randint(1, 500)), soon(-1, 9))
        for item in items
        for place in (None, None, *buyers)
    ]
    closed = [(soon(0, DAYS), rng.choice([None, "plant", *buyers])) for _ in range(4)]
    calendar = cl.Calendar(
        {item: rng.sample(range(7 * weeks), rng.randint(1, 4)) for item in items},
        {buyer: rng.sample(range(7), rng.randint(1, 5)) for buyer in buyers},
    )
    settings |= costs | {"weeks": weeks}
    return Case(items, buyers, settings, forecast, rng.choice([stock, None]), closed, calendar)


def broken_limits(case: Case, events: pd.DataFrame) -> Iterator[str]:
    """Every limit on a run or a load that these events break."""

    def is_open(day: date, place: str, weekdays: str) -> bool:
        return NAMES[day.weekday()] in weekdays and not {(day, None), (day, place)} & {*case.closed}

    hours: dict[object, float] = defaultdict(float)
    kilograms: dict[tuple[date, str, int], float] = defaultdict(float)
    for row in events.to_dict("records"):
        item, day = case.items[row["item"]], row["date"].date()
        if not row["units"] > 0:
            yield f"an empty row: {row}"
        if item["pack_units"] and abs(row["packs"] * item["pack_units"] - row["units"]) > 1e-6:
            yield f"a broken pack: {row}"
        weekdays = case.settings["run_days" if row["event"] == "production" else "ship_days"]
        if not is_open(day, "plant", weekdays):
            yield f"the plant is closed: {row}"
        if row["event"] == "production":
            needed = item["setup_hours"] + 8760 * row["units"] / item["production_rate"]
            hours[item["line"], day] += needed
            life = item["shelf_life_days"]
            if abs(needed - row["hours"]) > 1e-9:
                yield f"the wrong hours: {row}"
            if life and row["best_before"].date() != day + timedelta(life):
                yield f"the wrong date: {row}"
            continue
        buyer, arrives = case.buyers[row["buyer"]], row["arrives"].date()
        kilograms[day, row["buyer"], row["trucks"]] += row["units"] * item["unit_weight_kg"]
        if (arrives - day).days != buyer["transit_days"]:
            yield f"the wrong time on the road: {row}"
        if not is_open(arrives, row["buyer"], buyer["receive_days"]):
            yield f"the buyer is closed: {row}"
        if (row["best_before"] - row["arrives"]).days < buyer["min_life_days"]:
            yield f"too old: {row}"
    for key, used in hours.items():
        if used > case.settings["line_hours"] + 1e-6:
            yield f"{used} hours on {key}"
    for (day, name, trucks), load in kilograms.items():
        buyer = case.buyers[name]
        fewest = max(1, math.ceil(load / buyer["truck_capacity_kg"] - 1e-7))
        if not trucks == fewest <= buyer["max_trucks"]:
            yield f"{load} kg on {trucks} trucks to {name} on {day}"


def wrong_claims(case: Case, events: pd.DataFrame) -> Iterator[str]:
    """Play the events on the stock, which must not decay. Goods must exist before they are sent,
    and the shortages and the expiry must be those that the orders state."""
    lots: dict[tuple[str, str | None], Counter[date]] = defaultdict(Counter)
    for item, place, units, best_before in case.stock or ():
        lots[item, place][best_before] += units  # type: ignore[assignment]
    rows = events.assign(best_before=events["best_before"].fillna(pd.Timestamp(2200, 1, 1)))
    records: list[Any] = rows.to_dict("records")
    lost = expired = 0.0
    for day in (START + timedelta(t) for t in range(DAYS)):
        for row in records:
            store, best_before = lots[row["item"], None], row["best_before"].date()
            leaves = row["event"] == "delivery" and row["date"].date() == day
            if leaves and _use(store, row["units"], best_before) > 1e-6:  # or from a later lot
                yield f"not in stock: {row}"
            if row["event"] == "delivery" and row["arrives"].date() == day:
                lots[row["item"], row["buyer"]][best_before] += row["units"]
        for (when, item, buyer), units in case.forecast.items():
            if when == day and not {(day, None), (day, buyer)} & {*case.closed}:
                lost += _use(lots[item, buyer], units, day)
        for row in records:
            if row["event"] == "production" and row["date"].date() == day:
                lots[row["item"], None][row["best_before"].date()] += row["units"]
        for store in lots.values():
            expired += sum(store.pop(when) for when in list(store) if when <= day)
    end = str(START + timedelta(DAYS))
    for name, found in (("shortages", lost), ("expiring", expired)):
        stated = sum(r["units"] for r in events.attrs[name] if r["date"] < end)
        if abs(stated - found) > 0.01:
            yield f"{name}: {stated} stated, {found} found"


def _use(store: Counter[date], units: float, earliest: date) -> float:
    for when in sorted(when for when in store if when >= earliest):
        used = min(units, store[when])
        store[when] -= used  # type: ignore[assignment]
        units -= used
    return units


def misses(seed: int) -> list[str]:
    case = draw(seed)
    network = case.network()
    events = cl.network_orders(network, case.calendar, START, DAYS)
    found = list(broken_limits(case, events))
    if case.stock is not None and not any(i["deterioration_rate"] for i in case.items.values()):
        found += wrong_claims(case, events)
    played = cl.replay(network, case.calendar, START, DAYS, seed=seed)
    found += broken_limits(case, played.events)
    for table in (played.by_pair, played.by_item):
        came = table["opening_stock"] + table["made"] + table.get("received", 0)
        went = table[["sold", "expired", "decayed", "closing_stock"]].sum(axis=1)
        if (came - went).abs().max() > 1e-6:
            found.append(f"the units do not balance:\n{table}")
    return [f"seed {seed}: {words}" for words in found]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--networks", type=int, default=200)
    count = parser.parse_args().networks
    failed = [found[0] for seed in range(count) if (found := misses(seed))]
    print(*failed[:10], f"{count:,} networks, {len(failed)} with a miss", sep="\n")
    sys.exit(bool(failed))
