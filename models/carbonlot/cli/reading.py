"""The options that say where a scenario comes from, and how to read it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from carbonlot.cli.options import text

if TYPE_CHECKING:
    from carbonlot.scenario import Scenario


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
