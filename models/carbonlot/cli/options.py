"""Options that several commands take."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option
from typer.models import OptionInfo

from carbonlot.cli.customizing import users_function
from carbonlot.solvers import SolveOptions


def text(metavar: str, about: str, *names: str) -> OptionInfo:
    return Option(*names, metavar=metavar, help=about)


class StyleName(StrEnum):
    paper = "paper"


AsJson = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Out = Annotated[Path | None, text("FILE", "Write a .csv, .xlsx, .json, .parquet, .md or .tex.")]
Style = Annotated[StyleName | None, text("paper", "Write the main columns, as in a paper.")]
OutDecimal = Annotated[str, text("point|comma", "The decimal mark in the CSV that is written.")]
Start = Annotated[str | None, text("YYYY-MM-DD", "The first delivery's day. By default, today.")]
Plot = Annotated[Path | None, text("FILE", "Draw the result: .png, .svg or .pdf.")]


@dataclass(frozen=True)
class Customizing:
    customize: Annotated[str | None, text("FILE.py:FUNCTION", "Extend the Pyomo model.")] = None

    @property
    def function(self) -> Callable[..., object] | None:
        return None if self.customize is None else users_function(self.customize)


@dataclass(frozen=True)
class Solver:
    method: Annotated[
        str, text("enumerate|minlp", "One NLP for each n, or n as an integer variable.")
    ] = "enumerate"
    solver: Annotated[
        str | None, text("NAME", "Any Pyomo solver. By default, the embedded Ipopt or Bonmin.")
    ] = None


@dataclass(frozen=True)
class Solving(Customizing, Solver):
    @property
    def arguments(self) -> SolveOptions:
        return {"method": self.method, "solver": self.solver, "customize": self.function}
