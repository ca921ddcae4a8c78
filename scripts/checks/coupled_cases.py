"""Hold the coupled search to the stored costs and bounds of seeded cases. Exits with 1 on a miss.

Run `python scripts/checks/coupled_cases.py [PREFIX ...]`. A case is named by its kind and a number,
and tests/coupled_cases.json has a plan's cost, a lower bound and any cap. A plan may not cost less
than the stored bound, a bound may not exceed the stored plan, and the gap may not be much wider.
"""

import json
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import carbonlot as cl
from buyers_benchmark import depots
from carbonlot.search.coupled.buyers import Decomposed
from many_buyers_check import draw_many, search
from oracle_model import Chain
from random_routes import draw_route, other_keys
from random_scenarios import draw
from route_check import case, table_of

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "coupled_cases.json"

Result = tuple[float, float]  # a plan's cost and a lower bound; both infinite if there is no plan


def _buyers(values: dict[str, object]) -> Result:
    found = search({key: value for key, value in values.items() if value is not None})
    return found.value, found.bound


def _catalogue(table: pd.DataFrame, **options: Any) -> Result:
    try:
        plans = cl.solve_batch(table, **options)
    except cl.InfeasibleError:
        return math.inf, math.inf
    proofs = [plans.attrs["shared_cap"]] if "shared_cap" in plans.attrs else plans.attrs["routes"]
    if not proofs:
        return math.inf, math.inf
    return sum(proof["cost"] for proof in proofs), sum(proof["lower_bound"] for proof in proofs)


def _routes(count: int, size: int, whole_days: bool, more_keys: bool = False) -> pd.DataFrame:
    rng = np.random.default_rng([count, size])
    routes = [draw_route(rng, size, whole_days=whole_days, truck_limit=True) for _ in range(count)]
    if more_keys:
        routes = [
            [one | other_keys(rng, one, shortages=False) for one in items] for items in routes
        ]
    return table_of(routes)


def _items(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(count)
    return pd.DataFrame(draw(rng, name) for name in rng.choice(["misra", "exact"], count))


def _example(name: str, **options: Any) -> pd.DataFrame:
    table: pd.DataFrame = pd.read_csv(ROOT / "data" / name, header=1, **options)
    return table.drop(columns="code")


def _grid_plan(values: dict[str, object]) -> Decomposed:
    """The best of a few plans. Limits drawn from it do not depend on the search under test."""
    chain = Chain(values)
    counts = [[n] * len(chain.buyers) for n in (1, 2, 4, 8)]
    plans = [(n, chain.longest_cycle(n) / 1.5**k) for n in counts for k in range(1, 24)]
    n, T = min(plans, key=lambda plan: np.nan_to_num(chain.outcome(*plan).cost, nan=np.inf))
    return Decomposed(0.0, 0.0, float(T), [{"n": one} for one in n])


def _chain(count: int, seed: int) -> dict[str, object]:
    return draw_many(np.random.default_rng([count, seed]), count, _grid_plan)


KINDS: dict[str, Callable[[int], pd.DataFrame | dict[str, object]]] = {
    "depots": lambda count: depots(count).to_dict(),
    "twelve buyers": lambda seed: _chain(12, seed),
    "hundred buyers": lambda seed: _chain(100, seed),
    "small routes": lambda seed: table_of(case(seed).routes),
    "daily route": lambda size: _routes(1, size, True),
    "free route": lambda size: _routes(1, size, False),
    "keyed route": lambda size: _routes(2, size, size % 2 == 0, more_keys=True),
    "routes of five": lambda count: _routes(count, 5, True),
    "cap on daily routes": lambda count: _routes(count, 5, True),
    "cap on free routes": lambda count: _routes(count, 3, False),
    "cap on example routes": lambda _cut: _example("routes.csv"),
    "cap on example items": lambda count: _example("items.csv", nrows=count),
    "cap on drawn items": _items,
}


def run(name: str, cap: float | None = None) -> Result:
    kind, number = name.rsplit(" ", 1)
    given = KINDS[kind](int(number))
    if isinstance(given, dict):
        return _buyers(given)
    return _catalogue(given, shared_truck="route" if "route" in given else None, shared_cap=cap)


def stored() -> dict[str, dict[str, Any]]:
    return dict(json.loads(STORED.read_text(encoding="utf-8")))


def fault(found: Result, known: dict[str, Any]) -> str | None:
    """How a result contradicts the stored one, or falls short of it."""
    cost, bound = found
    if known["cost"] is None:
        return None if bound == math.inf else "no plan exists, but that was not proved"
    size = abs(known["cost"])
    if bound > known["cost"] + 1e-9 * size:
        return "the bound is above the stored plan"
    if cost < known["bound"] - 1e-9 * size:
        return "the plan is below the stored bound"
    # A search that runs out of work stops anywhere under the gap that it then settles for.
    gap = 1e-6 if known["gap"] <= 1e-6 else max(5e-4, known["gap"])
    return f"the gap is above {gap:.0e}" if not cost - bound <= 1.001 * gap * size else None


def main(*prefixes: str) -> int:
    misses = 0
    for name, known in stored().items():
        if name.startswith(prefixes or ""):
            began = time.process_time()
            cost, bound = found = run(name, known.get("cap"))
            why = fault(found, known)
            misses += why is not None
            figures = "no plan"
            if known["cost"] is not None:
                figures = (
                    f"cost {cost / known['cost'] - 1:+.0e}, gap {(cost - bound) / abs(cost):.0e} "
                    f"(stored {known['gap']:.0e})"
                )
            seconds = time.process_time() - began
            print(f"{name}: {figures}, {seconds:.2f} s", f"MISS: {why}" if why else "", flush=True)
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
