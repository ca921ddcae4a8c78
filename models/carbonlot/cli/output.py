"""Results go to standard output. Warnings, progress and word of files go to standard error."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from carbonlot.formatting import SEPARATOR

if TYPE_CHECKING:
    import pandas as pd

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


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


def warn_of_rows(
    frame: "pd.DataFrame", label: Callable[[Any], str], said: Sequence[str] = ()
) -> None:
    """Each kind of warning once, with the first row that has it. `label` names a row by index."""
    texts = frame["warnings"].dropna()
    counts = texts.value_counts()
    kinds: dict[str, tuple[Any, str, int]] = {}
    for at, joined in texts.drop_duplicates().items():
        for warning in filter(None, joined.split(SEPARATOR)):
            kind = _kind(warning)
            first, example, count = kinds.get(kind, (at, warning, 0))
            kinds[kind] = first, example, count + int(counts[joined])
    warn(
        f"{label(first)}{f' (and {count - 1:,} more alike)' * (count > 1)}: {example}"
        for kind, (first, example, count) in kinds.items()
        if kind not in map(_kind, said)
    )


def _kind(warning: str) -> str:
    return re.sub(r"[\d.,%-]+|more|less", "", warning)


def exit_if_rows_failed(frame: "pd.DataFrame") -> None:
    """In a sweep an infeasible point is an answer. A point that the solver failed on is not."""
    failed = frame[frame["status"] == "failed"]
    for message in failed["message"]:
        tell(f"error: {message}")
    if len(failed):
        raise typer.Exit(1)


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


def save_table(frame: "pd.DataFrame", path: Path | None) -> None:
    if path is not None:
        from carbonlot.files.write import write_table

        write_table(frame, path)
        tell(f"wrote {path}")


def save_plot(name: str, path: Path | None, *arguments: Any) -> None:
    """Draw with the function of this name. Matplotlib loads only if there is a path."""
    if path is not None:
        from carbonlot.report import plots

        plots.save_figure(getattr(plots, name)(*arguments), path)
        tell(f"wrote {path}")
