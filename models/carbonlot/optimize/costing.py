"""What a plan costs when other physical quantities take the place of the formulation's.

The simulator, a rounded schedule and the exact run of an approximate plan each have their own
stocks and losses. The user's model prices them, so every term and constraint of theirs is kept.
"""

from collections.abc import Mapping, Sequence

from carbonlot.equations.number import Number
from carbonlot.errors import InputError
from carbonlot.findings import Finding
from carbonlot.formatting import listed
from carbonlot.optimize.problem import Problem
from carbonlot.optimize.reading import Reader
from carbonlot.solvers.tape import Changes

LINKS_NOT_FOLLOWED = Finding(
    "customize changes the equations that tie the times together; the stock here follows the "
    "physical flows, and not those equations",
    "links_not_followed",
)


def at_consistent_units(problem: Problem) -> Changes:
    """The changes that undo `as_printed`."""
    return [(factor, 1.0) for factor in problem.parts.chain.printed.values()]


def refuse_other_formulas(problem: Problem, study: str) -> None:
    """Stock that is played forward cannot follow a formula that the user has written for it."""
    if redefined := problem.redefined:
        raise InputError(
            f"{study} follows the physical stock, so it cannot respect the formula that customize "
            f"gives {listed([f'm.{name}' for name in redefined])}; change an input with set_input, "
            "or add a cost with add_term"
        )


def as_run(
    reader: Reader, plant: Mapping[str, Number], buyers: Sequence[Mapping[str, Number]]
) -> Changes:
    """The changes, for `reader`, that put these quantities in the model at consistent units.

    `plant` may give T_v1, T_v2, lead, R, I_v, L_v, batches and made. Each of `buyers` may give Q,
    peak, I_b, L_b, backlog, lost_sales, deliveries, trips and shipped. One that the model has no
    use for is passed over, and one that is left out follows from the others.
    """
    changes = list(at_consistent_units(reader.problem))
    for in_model, measured in zip(reader.problem.parts.quantities, [plant, *buyers], strict=True):
        changes += [
            (in_model[symbol], measured[symbol]) for symbol in measured if symbol in in_model
        ]
    return reader.with_best_permits(changes)
