"""Checks on the arguments that go with a scenario."""

import math
from numbers import Real
from typing import Any

from carbonlot.errors import InputError
from carbonlot.scenario.keys import MOST_DELIVERIES, SHORTEST_CYCLE
from carbonlot.scenario.scenario import Scenario


def is_finite_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def check_scenario(scenario: Any) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"expected a Scenario, not {type(scenario).__name__}; "
            "make one with load_scenario(path) or Scenario(demand=..., ...)"
        )


def check_count(name: str, value: Any, least: int, most: int) -> int:
    if not (is_finite_number(value) and value % 1 == 0 and least <= value <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def check_deliveries(n: Any, max_deliveries: int = MOST_DELIVERIES) -> int:
    count = check_count("n", n, 1, MOST_DELIVERIES)
    if count > max_deliveries:
        raise InputError(f"n = {count} is above max_deliveries ({max_deliveries}); raise that")
    return count


def check_cycle(T: Any) -> float:
    if not (is_finite_number(T) and SHORTEST_CYCLE <= T <= 1e6):
        raise InputError(
            f"the cycle T must be a positive number of years ({SHORTEST_CYCLE:g} to 1e6), not {T!r}"
        )
    return float(T)
