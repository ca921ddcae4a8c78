"""The benchmark's rows for the replay: against planning, and against ten times the pairs."""

from collections.abc import Iterator
from functools import partial

import carbonlot as cl
from network_cases import Case, cases, network_of
from timing import Line, fastest

COPIES = 10


def copied(case: Case, calendar: cl.Calendar) -> tuple[cl.Network, cl.Calendar]:
    """Each item ten times over, on ten lines, with trucks that take ten times as much."""
    names = [(f"{row['item']}-{k}", k, row) for k in range(COPIES) for row in case["items"]]
    items = [row | {"item": name, "line": f"line {k}"} for name, k, row in names]
    demand = {name: case["demand"][row["item"]] for name, _, row in names}
    runs = {name: calendar.runs[row["item"]] for name, _, row in names}
    capacity = COPIES * case["settings"]["truck_capacity_kg"]
    network = network_of(case | {"items": items, "demand": demand}, truck_capacity_kg=capacity)
    return network, cl.Calendar(runs, calendar.deliveries)


def replay_lines() -> Iterator[Line]:
    case = next(case for case in cases() if len(case["items"]) == 25)
    network, plans = network_of(case), []
    (planning,) = fastest(1, lambda: plans.append(cl.plan_network(network)))
    calendar = plans[0].calendar
    larger = copied(case, calendar)
    small, large = fastest(2, partial(cl.replay, network, calendar), partial(cl.replay, *larger))
    yield Line(
        "`replay`, a year of 25 items at 4 buyers",
        small,
        f"`plan_network`, {planning:.1f} s",
        f"{small / planning:.2f}× the time",
        "under 1×",
        small < planning,
    )
    yield Line(
        "`replay`, ten times the pairs",
        large,
        f"25 items at 4 buyers, {small:.2f} s",
        f"{large / small:.1f}× the time",
        "at most 12×",
        large <= 12 * small,
    )
