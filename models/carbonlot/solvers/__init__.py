"""The way from a Pyomo model to Ipopt, Bonmin and other solvers."""

from collections.abc import Callable
from typing import TypedDict

EMBEDDED_IPOPT = "carbonlot.ipopt"
EMBEDDED_BONMIN = "carbonlot.bonmin"


class SolveOptions(TypedDict):
    """The keyword arguments that `solve` and every study share."""

    method: str
    solver: str | None
    customize: Callable[..., object] | None
