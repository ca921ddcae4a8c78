"""The errors that carbonlot raises on purpose."""


class CarbonlotError(Exception):
    """Base class. The message names the cause and the fix."""

    status = "failed"  # as a table's row and `--json` report it


class InputError(CarbonlotError, ValueError):
    """A scenario, file or argument is unusable. `faults` lists everything that is wrong."""

    status = "invalid"

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        return f"{len(self.faults)} faults in the input:" + "".join(
            f"\n  - {fault}" for fault in self.faults
        )


class InfeasibleError(CarbonlotError):
    """No plan meets the caps, limits and constraints.

    `conflict` names a smallest set of them that cannot hold together. When a carbon cap is among
    them, `least_emissions` is the fewest tonnes a year that the capped party or chain can reach.
    `nearest` gives keys with the nearest value at which each, by itself, would end that conflict.
    """

    status = "infeasible"

    def __init__(
        self,
        message: str,
        least_emissions: float | None = None,
        conflict: tuple[str, ...] = (),
        nearest: dict[str, float] | None = None,
    ) -> None:
        super().__init__(message)
        self.least_emissions = least_emissions
        self.conflict = conflict
        self.nearest = nearest or {}


class SolverError(CarbonlotError):
    """The solver is missing, crashed or stopped short. It says nothing about feasibility."""
