"""Tables for documents: Markdown and LaTeX."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from carbonlot.files.paper_style import heading
from carbonlot.files.plain import plain_rows
from carbonlot.formatting import decimals_for, figure

if TYPE_CHECKING:
    import pandas as pd

_NOISE = 1e-6  # a decision this far below the largest in its column is a solver's zero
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


class _Language(NamedTuple):
    escape: Callable[[str], str]  # makes users' text safe
    bold: str
    minus: str


_IN_MARKDOWN = _Language(lambda text: _MARKDOWN.sub(r"\\\g<0>", text), "**{}**", "−")
_IN_LATEX = _Language(lambda text: text.translate(_LATEX), r"\textbf{{{}}}", "$-$")


def markdown_lines(frame: "pd.DataFrame", best: Collection[int] | None = None) -> Iterator[str]:
    """With `best`, the places of the rows to mark, it is in the paper's style."""
    titles, units, *rows = _cells(frame, _IN_MARKDOWN, best)
    header = [f"{title} {unit}".rstrip() for title, unit in zip(titles, units, strict=True)]
    rule = ["---:" if dtype.kind in "iuf" else "---" for dtype in frame.dtypes]
    for cells in (header, rule, *rows):
        yield f"| {' | '.join(cells)} |\n"


def latex_lines(frame: "pd.DataFrame", best: Collection[int] | None = None) -> Iterator[str]:
    """A `tabular` that needs no package. With `best`, as above, it needs booktabs."""
    titles, units, *rows = (
        " & ".join(cells) + " \\\\\n" for cells in _cells(frame, _IN_LATEX, best)
    )
    top, middle, bottom = ["hline"] * 3 if best is None else ["toprule", "midrule", "bottomrule"]
    alignment = "".join("r" if dtype.kind in "iuf" else "l" for dtype in frame.dtypes)
    yield f"\\begin{{tabular}}{{{alignment}}}\n\\{top}\n{titles}{units if '(' in units else ''}"
    yield f"\\{middle}\n{''.join(rows)}\\{bottom}\n\\end{{tabular}}\n"


def _cells(
    frame: "pd.DataFrame", language: _Language, best: Collection[int] | None
) -> Iterator[list[str]]:
    """The headings, their units, and then each row."""
    names, decisions = list(map(_one_line, frame.columns)), frame.attrs.get("variables", ())
    headings = [(language.escape(name), "") for name in names]
    spellings = [partial(_readable, whole=whole) for whole in whole_columns(frame)]
    if best is not None:
        headings = [heading(name, frame, language.escape) for name in names]
        spellings = [
            partial(_typeset, _shared_decimals(column, name in decisions), language.minus)
            for name, column in frame.items()
        ]
    yield [title for title, _ in headings]
    yield [unit and f"({unit})" for _, unit in headings]
    for at, row in enumerate(plain_rows(frame)):
        cells = []
        for value, spelled in zip(row, spellings, strict=True):
            if isinstance(value, float | int) and not isinstance(value, bool):
                text = spelled(value)
            elif isinstance(value, datetime):
                text = str(value).removesuffix(" 00:00:00")
            else:
                text = "" if value is None else language.escape(_one_line(value))
            is_best = text and best and at in best
            cells.append(language.bold.format(text.strip()) if is_best else text)
        yield cells


def _typeset(decimals: int | None, minus: str, number: float) -> str:
    text = figure(number, 6) if decimals is None else f"{number:z,.{decimals}f}"
    return re.sub("^-", minus, str(number) if isinstance(number, int) else text)


def _shared_decimals(column: "pd.Series[float]", is_decision: bool) -> int | None:
    """Enough for the usual figure, and two digits of the smallest. None if those lie far apart."""
    if column.dtype.kind != "f":
        return None
    sizes = column[column.abs() < math.inf].abs()
    if (sizes % 1 == 0).all():
        return 0
    sizes = sizes[sizes > (_NOISE * sizes.max() if is_decision else 0)]
    usual = reading_decimals(sizes.median()) if decimals_for(sizes.median()) else 0
    needed = 1 - math.floor(math.log10(sizes.min()))
    return None if usual is None or needed > usual + 2 else max(usual, needed)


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


def _readable(value: float, whole: bool) -> str:
    if isinstance(value, int) or not math.isfinite(value):
        return str(value)
    decimals = reading_decimals(value)
    if decimals is None:
        return f"{value:.3e}"
    return f"{value:z.0f}" if whole and value.is_integer() else f"{value:,.{decimals}f}"


def _one_line(value: object) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f]+", " ", str(value))
