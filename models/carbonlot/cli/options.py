"""Options that several commands take."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from carbonlot.errors import InputError
from carbonlot.formatting import DAYS_PER_YEAR

if TYPE_CHECKING:
    from carbonlot.scenario import Scenario


def text(metavar: str, about: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=about)


AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Out = Annotated[Path | None, text("FILE", "Write the table: .csv, .xlsx, .json, .md or .tex.")]
Plot = Annotated[Path | None, text("FILE", "Draw the result: .png, .svg or .pdf.")]


@dataclass(frozen=True)
class Reading:
    """How to read a scenario, and what to change in it."""

    settings: Annotated[
        list[str] | None, text("KEY=VALUE", "Change one input. May be repeated.", "--set")
    ] = None
    formulation: Annotated[str | None, text("misra|exact", "Short for --set formulation=.")] = None
    sheet: Annotated[str | None, text("NAME", "The sheet of a workbook to read.")] = None
    decimal: Annotated[str | None, text("point|comma", "The decimal mark, if in doubt.")] = None
    encoding: Annotated[str | None, text("NAME", "A text file's encoding, if in doubt.")] = None

    @property
    def file_options(self) -> dict[str, str | None]:
        return {"sheet": self.sheet, "decimal": self.decimal, "encoding": self.encoding}

    def changes(self) -> dict[str, Any]:
        from carbonlot.files.scenarios import parse_settings

        chosen = [] if self.formulation is None else [f"formulation={self.formulation}"]
        return parse_settings([*(self.settings or []), *chosen], decimal=self.decimal)


@dataclass(frozen=True)
class Source(Reading):
    file: Annotated[
        Path | None,
        Argument(
            metavar="FILE",
            help="A scenario: TOML, JSON, CSV, TSV or xlsx. With none, the paper's example.",
        ),
    ] = None

    def scenario(self) -> "Scenario":
        from carbonlot.files.scenarios import load_scenario, read_values
        from carbonlot.paper.example import paper_example
        from carbonlot.scenario.scenario import Scenario, overlay

        changes = self.changes()
        if self.file is None:
            return paper_example().replace(**changes)
        if not changes:
            return load_scenario(self.file, **self.file_options)
        return Scenario(**overlay(read_values(self.file, **self.file_options), changes))

    def check_outputs(self, out: Path | None, plot: Path | None = None, **kinds: Any) -> None:
        """Refuse a bad path before the work, not after it."""
        inputs = [self.file] if self.file else []
        if out or plot:
            from carbonlot.files.write import check_output
        if out:
            check_output(out, inputs=inputs, **kinds)
        if plot:
            from carbonlot.report.plots import PLOT_SUFFIXES

            check_output(plot, inputs=inputs, suffixes=PLOT_SUFFIXES)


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
