"""The steps that every command on a scenario shares: read it, solve, show the result, save it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from carbonlot.cli import output
from carbonlot.cli.options import AsJson, Out, Plot, Solving, Style
from carbonlot.cli.reading import Source
from carbonlot.document import Section

if TYPE_CHECKING:
    import pandas as pd

    from carbonlot.scenario import Scenario


@dataclass(frozen=True)
class Run(Solving, Source):
    """The options of a command that reads a scenario, solves it and may write a table."""

    as_json: AsJson = False
    out: Out = None
    style: Style = None

    def read(self) -> "Scenario":
        """The scenario, once it is known that the results can be written."""
        scenario = self.scenario()
        self.check_outputs(self.out, vars(self).get("plot"))
        return scenario

    def give(
        self,
        sections: Sequence[Section],
        data: Callable[[], object],
        table: "Callable[[], pd.DataFrame] | None" = None,
    ) -> None:
        """Print `sections`, or `data` with --json, and write `table` with --out.

        The last two are functions, so that only what was asked for is worked out.
        """
        output.show(sections, data if self.as_json else None)
        if self.out and table:
            output.save_table(table(), self.out, self.style)


@dataclass(frozen=True)
class PlottedRun(Run):
    plot: Plot = None
