"""Results go to standard output. Warnings, progress and word of files go to standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from carbonlot.document import Section, warnings_in
from carbonlot.document.text import as_text
from carbonlot.formatting import printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_FAULTS_TOLD = 10
_IN_A_STUDY = ("optimal", "infeasible", "invalid")  # that a point has no plan is an answer
# What this command has warned of so far. Doubts about the inputs are told as they are read, and a
# page or a workbook takes them from here.
WARNED: list[str] = []
OUT_DECIMAL = ContextVar("out_decimal", default="point")  # of the tables that this command writes


def tell(message: str) -> None:
    sys.stdout.flush()  # keeps the order when both streams go to one place
    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)


def show(sections: Sequence[Section], data: Callable[[], object] | None = None) -> None:
    """Print a result, as JSON if there is `data` to give it, and then its warnings."""
    if data is None:
        print(as_text(sections))
    else:
        print_json(data())
    warn(warnings_in(sections))


def warn(warnings: Iterable[str]) -> None:
    """Each warning once in a command."""
    for warning in warnings:
        if warning not in WARNED:
            WARNED.append(warning)
            tell(f"warning: {printable(warning)}")


def exit_if_rows_failed(frame: "pd.DataFrame", answers: Sequence[str] = _IN_A_STUDY) -> None:
    """Any row whose status is not among `answers` is an error."""
    messages = frame["message"][~frame["status"].isin(answers)]
    for message in messages.head(_FAULTS_TOLD):
        tell(f"error: {printable(message)}")
    if len(messages) > _FAULTS_TOLD:
        tell(f"error: {len(messages) - _FAULTS_TOLD:,} more; see the message column")
    if len(messages):
        raise typer.Exit(1)


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def is_workbook(path: Path | None, style: str | None) -> bool:
    """Whether a file has room for more than one table. In a paper's style, it holds just that."""
    return path is not None and path.suffix.lower() == ".xlsx" and not style


def save_table(
    frame: "pd.DataFrame",
    path: Path | None,
    style: str | None = None,
    *,
    warnings: Sequence[str] = WARNED,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> None:
    """A workbook has room for the command's warnings, so they go on a second sheet."""
    if path is None:
        return
    import pandas as pd

    from carbonlot.files.write import write_table, write_workbook

    if warnings and is_workbook(path, style):
        sheets = {"results": frame, "warnings": pd.DataFrame({"warning": warnings})}
        write_workbook(sheets, path, progress)
    else:
        write_table(frame, path, style=style, decimal=OUT_DECIMAL.get(), progress=progress)
    tell(f"wrote {path}")


def save_plot(path: Path | None, draw: Callable[[], "Figure"]) -> None:
    """`draw` is called, and Matplotlib loaded, only if there is a path."""
    if path is not None:
        from carbonlot.results.plots.chart import save_figure

        save_figure(draw(), path)
        tell(f"wrote {path}")
