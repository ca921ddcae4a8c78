"""One call of an embedded solver, made in the same way in this process and in Bonmin's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import casadi

Arguments = Mapping[str, NDArray[np.float64]]  # the start, the inputs and the bounds


class Answer(NamedTuple):
    """What an embedded solver returned, in its own scaled units."""

    status: str
    point: NDArray[np.float64]
    multipliers: NDArray[np.float64]


def answer_of(solver: "casadi.Function", arguments: Arguments) -> Answer:
    found = solver(**arguments)
    status = solver.stats()["return_status"]
    return Answer(status, found["x"].full().ravel(), found["lam_g"].full().ravel())
