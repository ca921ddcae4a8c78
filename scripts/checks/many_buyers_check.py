"""Check the search for many buyers on seeded random scenarios. Exits with 1 on a miss.

`few` puts two to five buyers, with every key, straight to the decomposition and compares it with
brute force. `hundred` has 100 buyers with every key but shortages; the oracle's equations must
confirm the plan, and the gap must be at most 0.1%.
"""

import argparse
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from carbonlot.scenario import Scenario, chain_of
from carbonlot.search.coupled.buyers import Decomposed, decompose
from carbonlot.search.coupled.chain_parts import Measure, Question
from chain_search import search_chain
from oracle_model import Chain, Outcome
from random_chains import OWN_RATES, draw_chain
from random_scenarios import carbon_policy, draw, spread

Values = dict[str, Any]

ROUNDING = 1e-9
NEAR_OPTIMUM = 1e-4
WIDEST_GAP = 1e-3


def search(values: Values, objective: Measure = "cost") -> Decomposed:
    return decompose(Question(chain_of(Scenario(**values)), objective))


def when_run(values: Values, found: Decomposed) -> Outcome:
    n, fill_rate, trucks = (
        [choice.get(symbol, 1) for choice in found.choices] for symbol in ("n", "f", "trucks")
    )
    return Chain(values).outcome(n, found.T, fill_rate, trucks)


def fault_in_plan(values: Values, found: Decomposed, objective: Measure = "cost") -> str | None:
    """What the oracle's equations find wrong with a plan, if anything."""
    real, chain = when_run(values, found), Chain(values)
    broken = [name for name, share in real.use.items() if share > 1 + ROUNDING]
    if found.T > chain.longest_cycle([choice["n"] for choice in found.choices]) * (1 + ROUNDING):
        broken.append("the longest cycle")
    for buyer, choice in zip(chain.buyers, found.choices, strict=True):
        days = choice["n"] * choice.get("steps", 0) * buyer["delivery_step_days"]
        holds = {
            "max_deliveries": choice["n"] <= buyer["max_deliveries"],
            "max_trucks": choice.get("trucks", 1) <= buyer["max_trucks"],
            "min_fill_rate": choice.get("f", 1) >= buyer["min_fill_rate"],
            "delivery_step_days": not buyer["delivery_step_days"]
            or math.isclose(days, 365 * found.T),
        }
        broken += [key for key in holds if not holds[key]]
    if broken:
        return f"the plan breaks {broken[0]}"
    if not math.isclose(getattr(real, objective), found.value, rel_tol=10 * ROUNDING):
        return f"the plan comes to {getattr(real, objective)}, not {found.value}"
    return None


def fault_against_brute_force(values: Values, found: Decomposed, objective: Measure) -> str | None:
    best = search_chain(values, objective)
    if best is None:
        return None if found.bound == math.inf else f"nothing is feasible, yet it gives {found}"
    if found.bound > best.value + ROUNDING * abs(best.value):
        return f"the bound {found.bound} is above {best}"
    if found.value > best.value + NEAR_OPTIMUM * abs(best.value):
        return f"{found} misses {best}"
    return fault_in_plan(values, found, objective)


def draw_few(index: int, most_buyers: int = 5) -> tuple[Values, Measure]:
    rng = np.random.default_rng([12, index])
    values = draw_chain(rng, buyers=2 + index % (most_buyers - 1))
    return values, "emissions" if index % 5 == 4 else "cost"


def draw_many(
    rng: np.random.Generator, count: int, plan: Callable[[Values], Decomposed] = search
) -> Values:
    """Buyers who never run short, under limits near what a `plan` without them uses."""
    values = draw(rng, "exact")
    shares = np.exp(rng.uniform(-spread(rng, 0.1, 5), 0, count))
    demands = count * values.pop("demand") * shares / shares.sum()
    values["production_rate"] *= count
    values["setup_cost"] *= spread(rng, 1, count)
    values["buyers"] = buyers = [
        {"name": f"Depot {i}", "demand": float(demand)}
        | {key: values[key] * spread(rng, 0.3, 3) for key in OWN_RATES if rng.random() < 0.4}
        for i, demand in enumerate(demands, 1)
    ]
    own_decay, trucks, stores, calendar, shelf_life, caps = rng.random(6) < 0.4
    for buyer in buyers if own_decay else []:
        buyer["buyer_deterioration_rate"] = min(
            values["deterioration_rate"] * spread(rng, 0.3, 10), 30
        )

    found = plan(values)
    free = when_run(values, found)
    for buyer, got in zip(buyers, free.buyers, strict=True):
        if trucks:
            buyer["truck_capacity_kg"] = values["unit_weight_kg"] * got.Q * spread(rng, 0.3, 1.5)
            buyer["max_trucks"] = int(rng.integers(1, 5))
        if stores and rng.random() < 0.5:
            buyer["buyer_storage_units"] = float(got.peak) * spread(rng, 0.5, 1.5)
    if calendar:
        shortest_days = 365 * found.T / max(choice["n"] for choice in found.choices)
        values["delivery_step_days"] = 1 if shortest_days > 1 else 0.25
    if shelf_life:
        values["shelf_life_days"] = float(free.oldest_days) * spread(rng, 0.4, 1.2)
    if caps:
        usage = {
            "carbon_cap": float(free.emissions),
            "vendor_carbon_cap": float(free.vendor_emissions),
            "buyer_carbon_cap": float(free.buyer_emissions),
        }
        values |= carbon_policy(rng, values["carbon_tax"], usage, deepest=0.7)
    return values


def fault_with_many(values: Values, found: Decomposed) -> str | None:
    if found.bound == math.inf:
        return None
    if not found.value - found.bound <= WIDEST_GAP * abs(found.value) < math.inf:
        return f"the bound {found.bound} is far from {found.value}"
    return fault_in_plan(values, found)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", nargs="+", choices=("few", "hundred"), default=("few", "hundred"))
    parser.add_argument("--count", type=int, default=100, help="scenarios in each run")
    parser.add_argument("--first", type=int, default=0, help="the index of the first scenario")
    options = parser.parse_args()

    misses = 0
    for run in options.runs:
        gaps, missed = [], 0
        for index in range(options.first, options.first + options.count):
            if run == "few":
                values, objective = draw_few(index)
                found = search(values, objective)
                fault = fault_against_brute_force(values, found, objective)
            else:
                values = draw_many(np.random.default_rng([100, index]), 100)
                found = search(values)
                fault = fault_with_many(values, found)
            if found.choices:
                gaps.append((found.value - found.bound) / abs(found.value))
            if fault:
                missed += 1
                print(f"MISS {run} #{index}: {fault}", flush=True)
        closed = sum(gap <= 1e-6 for gap in gaps)
        print(
            f"{run}: {options.count} scenarios, {options.count - len(gaps)} with no plan, {missed} "
            f"misses, {closed} gaps within 1e-6, the largest {max(gaps, default=0):.1e}"
        )
        misses += missed
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
