"""Results go to standard output. Warnings, progress and word of files go to standard error."""

import json
import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from carbonlot.findings import Finding, Tally
from carbonlot.formatting import printable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from carbonlot.document import Section

HEADINGS = {
    "n": "n",
    "status": "status",
    "T": "T\nyears",
    "Q": "Q\nunits",
    "buyer_cost": "buyer\nper year",
    "vendor_cost": "vendor\nper year",
    "cost": "cost\nper year",
    "exact_cost": "run exactly\nper year",
    "emissions": "emissions\nt/year",
}


def headings(*names: str) -> dict[str, str]:
    return {name: HEADINGS[name] for name in names}


def tell(message: str) -> None:
    sys.stdout.flush()  # keeps the order when both streams go to one place
    print(message, file=sys.stderr)


def show(sections: Sequence["Section"], data: Callable[[], object] | None = None) -> None:
    """Print a result, as JSON if there is `data` to give it, and then its warnings."""
    from carbonlot.document import warnings_in
    from carbonlot.document.text import as_text

    if data is None:
        print(as_text(sections))
    else:
        print_json(data())
    warn(warnings_in(sections))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {printable(warning)}")


def warn_of_rows(
    frame: "pd.DataFrame", label: Callable[[Hashable], str], said: Iterable[str] = ()
) -> None:
    """Each kind of warning once, with the first row that has it. `label` names a row by index.

    The kinds of warning in `said` have been given already.
    """
    known = {(w.code, w.keys) for w in said if isinstance(w, Finding)}
    for kind in frame.attrs["_findings"]:
        if (kind.example.code, kind.example.keys) not in known:
            warn_once(label(kind.first_row), kind)


def warn_once(first: str, kind: Tally) -> None:
    """One line for a kind of warning. `first` names the first row or route that has it."""
    alike = f" (and {kind.rows - 1:,} more alike)" if kind.rows > 1 else ""
    warn([f"{first}{alike}: {kind.example}"])


def exit_if_rows_failed(frame: "pd.DataFrame") -> None:
    """In a sweep an infeasible point is an answer. A point that the solver failed on is not."""
    failed = frame[frame["status"] == "failed"]
    for message in failed["message"]:
        tell(f"error: {message}")
    if len(failed):
        raise typer.Exit(1)


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def save_table(frame: "pd.DataFrame", path: Path | None, style: str | None = None) -> None:
    if path is not None:
        from carbonlot.files.write import write_table

        write_table(frame, path, style=style)
        tell(f"wrote {path}")


def save_plot(path: Path | None, draw: Callable[[], "Figure"]) -> None:
    """`draw` is called, and Matplotlib loaded, only if there is a path."""
    if path is not None:
        from carbonlot.results.plots import save_figure

        save_figure(draw(), path)
        tell(f"wrote {path}")
