"""Seeded small networks: the MILP's optimum, and its price of any calendar, against brute force.

Exits with 1 on a miss.
"""

import argparse
import math
import random
import sys

import carbonlot as cl
from network_brute_force import NAMES, BruteForce
from network_cases import Case, cases, network_of

CLOSE = 1e-6
POLICIES = ("none", "carbon_cap", "permits", "vendor_carbon_cap", "buyer_carbon_cap")


def draw(seed: int) -> Case:
    """Two items and two buyers, with few open days, and limits that often bind."""
    rng, like = random.Random(seed), cases()[0]

    def days(count: int) -> str:
        return " ".join(NAMES[day] for day in sorted(rng.sample(range(7), count)))

    def near(keys: Case, **changes: object) -> Case:
        return {
            k: v * rng.uniform(0.5, 2) if type(v) is float else v for k, v in keys.items()
        } | changes

    weeks = 2 if seed % 4 == 3 else 1
    settings = near(
        like["settings"],
        weeks=weeks,
        run_days=days(3 if weeks == 1 else 2),
        ship_days=days(6),
        line_hours=rng.uniform(10, 24),
        max_line_use=0.9,
        max_trucks=4,
        max_truck_use=0.9,
        demand_cv=rng.choice([0, 0.3]),
        service_level=rng.uniform(0.8, 0.99),
    )
    items = [
        near(
            like["items"][0],
            item=name,
            shelf_life_days=rng.choice([7, 9, 12, 20]),
            production_rate=rng.uniform(1.5e6, 4e6),
        )
        for name in "AB"
    ]
    items[0] |= {"buyer_deterioration_rate": rng.uniform(1, 20), "setup_cost": rng.uniform(20, 600)}
    buyers = [
        near(
            like["buyers"][0],
            buyer=name,
            transit_days=rng.randrange(3),
            min_life_days=rng.randrange(3),
            receive_days=days(3),
        )
        for name in "NS"
    ]
    buyers[0]["buyer_storage_units"] = rng.uniform(1500, 4000)
    demand = {
        item: {
            buyer: [rng.uniform(50, 250) * (rng.random() > 0.15) for _ in NAMES]
            for buyer in sold_to
        }
        for item, sold_to in (("A", "NS"), ("B", rng.choice(["NS", "N"])))
    }
    return {"settings": settings, "items": items, "buyers": buyers, "demand": demand}


def with_policy(case: Case, policy: str, tonnes: cl.NetworkPlan) -> Case:
    """With a cap a little under what the best plan emits without one."""
    emitted = tonnes.emissions
    keys: Case = {
        "none": {},
        "carbon_cap": {"carbon_cap": 0.998 * emitted.total},
        "vendor_carbon_cap": {"vendor_carbon_cap": 0.998 * emitted.vendor},
        "buyer_carbon_cap": {"buyer_carbon_cap": 0.98 * emitted.buyer},
        "permits": {
            "carbon_cap": 0.99 * emitted.total,
            "permit_buy_price": 3000,
            "permit_sell_price": 500,
        },
    }
    return case | {"settings": case["settings"] | keys[policy]}


def best_plan(case: Case) -> cl.NetworkPlan | None:
    try:
        return cl.plan_network(network_of(case), gap=0)
    except cl.InfeasibleError:
        return None


def compare(seed: int) -> list[tuple[str, float, float]]:
    """What was compared, with carbonlot's figure and the brute force's. No plan is infinity."""
    case = draw(seed)
    plan = best_plan(case)
    if plan and (policy := POLICIES[seed % len(POLICIES)]) != "none":
        case = with_policy(case, policy, plan)
        plan = best_plan(case)
    brute = BruteForce(case)
    least = brute.least_cost()
    found = [("best", plan.cost.total if plan else math.inf, least)]
    found.append(("bound", plan.lower_bound or 0 if plan else math.inf, least))
    network, calendars = network_of(case), list(brute.calendars())
    for runs, days in calendars[-1:] + random.Random(seed).sample(
        calendars, min(2, len(calendars))
    ):
        given = cl.evaluate_network(network, cl.Calendar(runs, days))
        cost = given.cost.total if given.cost and not given.violated else math.inf
        found.append((f"{runs} {days}", cost, brute.cost(runs, days)))
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=200)
    count = parser.parse_args().cases
    misses = feasible = 0
    for seed in range(count):
        compared = compare(seed)
        feasible += compared[0][2] < math.inf
        for what, ours, right in compared:
            if not math.isclose(ours, right, rel_tol=CLOSE):
                misses += 1
                print(f"seed {seed}, {what}: {ours} against {right}")
    print(f"{count} networks, {feasible} with a plan: {misses} misses")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
