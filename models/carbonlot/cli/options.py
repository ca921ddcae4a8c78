"""Options that several commands take."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from carbonlot.errors import InputError
from carbonlot.formatting import DAYS_PER_YEAR


def text(metavar: str, about: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=about)


AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Out = Annotated[Path | None, text("FILE", "Write the table: .csv, .xlsx, .json, .md or .tex.")]
Plot = Annotated[Path | None, text("FILE", "Draw the result: .png, .svg or .pdf.")]


@dataclass(frozen=True)
class Solving:
    method: Annotated[
        str, text("enumerate|minlp", "One NLP for each n, or n as an integer variable.")
    ] = "enumerate"
    solver: Annotated[
        str | None, text("NAME", "Any Pyomo solver. By default, the embedded Ipopt or Bonmin.")
    ] = None

    @property
    def arguments(self) -> dict[str, Any]:
        return {"method": self.method, "solver": self.solver}


@dataclass(frozen=True)
class GivenPlan:
    n: Annotated[int | None, text("N", "Deliveries per batch.", "--n")] = None
    years: Annotated[float | None, text("YEARS", "The cycle in years.", "--T")] = None
    cycle_days: Annotated[float | None, text("DAYS", "The cycle in days, instead.")] = None

    @property
    def T(self) -> float | None:
        if self.cycle_days is None:
            return self.years
        if self.years is not None:
            raise InputError("give the cycle once, as --T or as --cycle-days")
        if not 0 < self.cycle_days < float("inf"):
            raise InputError(f"--cycle-days must be a number above 0, not {self.cycle_days:g}")
        return self.cycle_days / DAYS_PER_YEAR
