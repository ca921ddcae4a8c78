"""One call of an embedded solver, made in the same way in this process and in Bonmin's."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from carbonlot.arrays import Floats

if TYPE_CHECKING:
    import casadi

Arguments = Mapping[str, Floats]  # the start, the inputs and the bounds


class Answer(NamedTuple):
    """What an embedded solver returned, in its own scaled units."""

    status: str
    point: Floats
    multipliers: Floats


def answer_of(solver: "casadi.Function", arguments: Arguments) -> Answer:
    found = solver(**arguments)
    status = solver.stats()["return_status"]
    return Answer(status, found["x"].full().ravel(), found["lam_g"].full().ravel())
