"""Compare shared trucks with brute force on seeded small routes.

Run `python scripts/checks/route_check.py [COUNT [FIRST]]`. It exits with 1 if any case fails.
"""

import math
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

import carbonlot as cl
from random_routes import Item, draw_route, other_keys
from route_brute_force import least_cost, least_cost_together, payload, ride

TOLERANCE = 1e-6


class Case(NamedTuple):
    routes: list[list[Item]]
    cut: float | None


def case(seed: int) -> Case:
    """The binary digits of the seed switch the features, so 32 in a row cover every mix."""
    rng = np.random.default_rng(seed)
    whole_days, truck_limit, capped, more_keys, variant = (bool(seed >> at & 1) for at in range(5))
    several = capped and variant
    shortages = more_keys and (variant or seed // 32 % 2 == 1)
    routes = []
    for _ in range(int(rng.integers(2, 4)) if several else 1):
        size = 2 if several or shortages else 3
        items = draw_route(rng, size, whole_days=whole_days, truck_limit=truck_limit)
        for at, item in enumerate(items):
            item["max_deliveries"] = 3
            if more_keys:
                item |= other_keys(rng, item, shortages=shortages and at == 0)
        routes.append(items)
    return Case(routes, float(rng.uniform(0.002, 0.04)) if capped else None)


def table_of(routes: list[list[Item]]) -> pd.DataFrame:
    rows = [{"route": f"R{at}", **item} for at, items in enumerate(routes) for item in items]
    return pd.DataFrame(rows).reset_index(names="item")


def wrongly_costed(routes: list[list[Item]], plans: pd.DataFrame) -> bool:
    """Whether the oracle, given these plans, finds a limit broken or other figures."""
    for items, about in zip(routes, plans.attrs["routes"], strict=True):
        rows = plans[plans["route"] == about["name"]]
        days, kg = np.array(about["interval_days"]), 0.0
        for at, (_, row) in enumerate(rows.iterrows()):
            decided = (np.array(float(row[name])) for name in ("every", "n", "fill_rate"))
            cost, tonnes, load = ride(items, at, days, about["trucks"], *decided)
            if not np.allclose([cost, tonnes], [row["cost"], row["emissions"]], rtol=1e-9):
                return True
            kg += float(load)
        off_calendar = "delivery_step_days" in items[0] and days % items[0]["delivery_step_days"]
        if off_calendar or kg > payload(items, about["trucks"]) * (1 + 1e-9):
            return True
    return False


def check(seed: int) -> tuple[str, float]:
    """A verdict, which starts with "FAILED" if something is wrong, and the gap."""
    routes, cut = case(seed)
    plans, cap = cl.solve_batch(table_of(routes), shared_truck="route"), math.inf
    found = set(plans["status"]) == {"optimal"}
    if found and cut is not None:
        cap = (1 - cut) * float(plans["emissions"].sum())
        try:
            plans = cl.solve_batch(table_of(routes), shared_truck="route", shared_cap=cap)
        except cl.InfeasibleError:
            found = False
    best = least_cost(routes[0], cap) if len(routes) == 1 else least_cost_together(routes, cap)
    if not found:
        return "both find no plan" if best == math.inf else "FAILED: a plan was missed", 0.0

    proof = plans.attrs.get("shared_cap") or plans.attrs["routes"][0]
    cost = float(plans["cost"].sum())
    if wrongly_costed(routes, plans) or plans["emissions"].sum() > cap * (1 + 1e-12):
        verdict = "FAILED: the plan breaks a limit or is wrongly costed"
    elif proof["lower_bound"] > best + 1e-8 * abs(best):
        verdict = "FAILED: the bound is above a real plan"
    elif cost > best + TOLERANCE * abs(best):
        verdict = f"FAILED: {cost / best - 1:.1e} dearer than brute force"
    else:
        # Brute force has a grid of fill rates, and no item waits more than seven rounds.
        verdict = "equal" if cost >= best - TOLERANCE * abs(best) else "cheaper than brute force"
    return verdict, proof["gap"]


def main(count: int = 256, first: int = 0) -> int:
    verdicts: Counter[str] = Counter()
    gaps = []
    for seed in range(first, first + count):
        verdict, gap = check(seed)
        verdicts[verdict] += 1
        gaps.append(gap)
        if verdict.startswith("FAILED") or gap > 1e-4:
            print(f"seed {seed}: {verdict}, gap {gap:.1e}", flush=True)
    print(dict(verdicts))
    print(f"gaps: {sum(gap > TOLERANCE for gap in gaps)} above 1e-6, the largest {max(gaps):.1e}")
    return int(any(verdict.startswith("FAILED") for verdict in verdicts))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
