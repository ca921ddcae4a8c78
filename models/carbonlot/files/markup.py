"""Tables for documents: Markdown and LaTeX."""

import math
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from carbonlot.files.plain import plain_rows

if TYPE_CHECKING:
    import pandas as pd

_LATEX = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these would be read as options of the `\\` before them.
        "[": "{[}",
        "*": "{*}",
        "θ": r"$\theta$",
    }
)
# An underscore inside a word starts no emphasis, so key names stay readable.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")


def markdown_lines(frame: "pd.DataFrame") -> Iterator[str]:
    header, *rows = _cells(frame, lambda text: _MARKDOWN.sub(r"\\\g<0>", text))
    rule = ["---:" if numeric else "---" for numeric in _numeric_columns(frame)]
    for cells in (header, rule, *rows):
        yield f"| {' | '.join(cells)} |\n"


def latex_lines(frame: "pd.DataFrame") -> Iterator[str]:
    """A `tabular` that needs no package."""
    header, *rows = _cells(frame, lambda text: text.translate(_LATEX))
    alignment = "".join("r" if numeric else "l" for numeric in _numeric_columns(frame))
    yield f"\\begin{{tabular}}{{{alignment}}}\n\\hline\n"
    yield " & ".join(header) + " \\\\\n\\hline\n"
    for cells in rows:
        yield " & ".join(cells) + " \\\\\n"
    yield "\\hline\n\\end{tabular}\n"


def reading_decimals(number: float) -> int | None:
    """How many decimals show a finite number well, or None if it needs an exponent."""
    size = abs(number)
    if size and not 1e-5 <= size < 1e15:
        return None
    return max(2, 3 - math.floor(math.log10(size))) if size else 2


def whole_columns(frame: "pd.DataFrame") -> list[bool]:
    """Which columns have no fractions to round. They may be years or codes."""
    return [
        column.dtype.kind != "f" or bool((column.dropna() % 1 == 0).all())
        for _, column in frame.items()
    ]


def _numeric_columns(frame: "pd.DataFrame") -> list[bool]:
    return [dtype.kind in "iuf" for dtype in frame.dtypes]


def _cells(frame: "pd.DataFrame", escape: Callable[[str], str]) -> Iterator[list[str]]:
    yield [escape(_one_line(label)) for label in frame.columns]
    whole = whole_columns(frame)
    for row in plain_rows(frame):
        yield [escape(_readable(*cell)) for cell in zip(row, whole, strict=True)]


def _readable(value: object, whole: bool) -> str:
    if not isinstance(value, float) or not math.isfinite(value):
        return "" if value is None else _one_line(value)
    decimals = reading_decimals(value)
    if decimals is None:
        return f"{value:.3e}"
    return f"{value:z.0f}" if whole and value.is_integer() else f"{value:,.{decimals}f}"


def _one_line(value: object) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", str(value))
