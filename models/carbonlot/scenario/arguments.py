"""Checks on the arguments that go with a scenario."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import TypeGuard

from carbonlot.equations.number import SHORTEST_CYCLE
from carbonlot.errors import InputError
from carbonlot.scenario.keys import MOST_DELIVERIES
from carbonlot.scenario.scenario import Scenario

Counts = int | Sequence[int]  # deliveries in a cycle; with several buyers, a number for each
Shares = float | Sequence[float]  # one for all buyers, or one for each


def is_finite_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def check_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"expected a Scenario, not {type(scenario).__name__}; "
            "make one with load_scenario(path) or Scenario(demand=..., ...)"
        )


def check_count(name: str, value: object, least: int, most: int) -> int:
    if not (is_finite_number(value) and value % 1 == 0 and least <= value <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")
    return int(value)


def check_deliveries(n: object) -> int:
    return check_count("n", n, 1, MOST_DELIVERIES)


def _for_each_buyer(name: str, given: object, buyers: int) -> list[object]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if len(values) != buyers:
        wanted = "one number" if buyers == 1 else f"{buyers:,} numbers, one for each buyer in order"
        raise InputError(f"{name} must be {wanted}, not {given!r}")
    return values


def check_counts(n: object, buyers: int) -> list[int]:
    return [check_deliveries(count) for count in _for_each_buyer("n", n, buyers)]


def check_shares(name: str, given: object, buyers: int) -> list[float]:
    shares = []
    for share in (
        [given] * buyers if is_finite_number(given) else _for_each_buyer(name, given, buyers)
    ):
        if not (is_finite_number(share) and 0 <= share <= 1):
            raise InputError(f"{name} must be a share from 0 to 1, such as 0.9, not {share!r}")
        shares.append(float(share))
    return shares


def check_cycle(T: object) -> float:
    if not (is_finite_number(T) and SHORTEST_CYCLE <= T <= 1e6):
        raise InputError(
            f"the cycle T must be a positive number of years ({SHORTEST_CYCLE:g} to 1e6), not {T!r}"
        )
    return float(T)
