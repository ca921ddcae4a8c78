"""Tables for documents: Markdown and LaTeX."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from typing import TYPE_CHECKING

from carbonlot.files.paper_style import heading
from carbonlot.files.plain import plain_rows
from carbonlot.formatting import decimals_for, figure

if TYPE_CHECKING:
    import pandas as pd

Escape = Callable[[str], str]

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


def markdown_lines(frame: "pd.DataFrame", best: Collection[int] | None = None) -> Iterator[str]:
    """With `best`, the places of the rows to mark, it is in the paper's style."""
    header, *rows = _cells(frame, _in_markdown)
    if best is not None:
        headings = (heading(_one_line(name), frame, _in_markdown) for name in frame.columns)
        header = [f"{title} ({unit})" if unit else title for title, unit in headings]
        rows = list(_paper_cells(frame, _in_markdown, best, "**{}**", "−"))
    rule = ["---:" if numeric else "---" for numeric in _numeric_columns(frame)]
    for cells in (header, rule, *rows):
        yield f"| {' | '.join(cells)} |\n"


def latex_lines(frame: "pd.DataFrame", best: Collection[int] | None = None) -> Iterator[str]:
    """A `tabular` that needs no package. With `best`, as above, it needs booktabs."""
    header, *rows = _cells(frame, _in_latex)
    headers, (top, middle, bottom) = [header], ["hline"] * 3
    if best is not None:
        headings = [heading(_one_line(name), frame, _in_latex) for name in frame.columns]
        headers = [[title for title, _ in headings], [unit and f"({unit})" for _, unit in headings]]
        rows = list(_paper_cells(frame, _in_latex, best, r"\textbf{{{}}}", "$-$"))
        top, middle, bottom = "toprule", "midrule", "bottomrule"
    alignment = "".join("r" if numeric else "l" for numeric in _numeric_columns(frame))
    yield f"\\begin{{tabular}}{{{alignment}}}\n\\{top}\n"
    yield from (" & ".join(cells) + " \\\\\n" for cells in headers if any(cells))
    yield f"\\{middle}\n"
    yield from (" & ".join(cells) + " \\\\\n" for cells in rows)
    yield f"\\{bottom}\n\\end{{tabular}}\n"


def _in_markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", text)


def _in_latex(text: str) -> str:
    return text.translate(_LATEX)


def _paper_cells(
    frame: "pd.DataFrame", escape: Escape, best: Collection[int], bold: str, minus: str
) -> Iterator[list[str]]:
    """The figures of a column share their decimals, so that the digits line up."""
    decisions = frame.attrs.get("variables", ())
    decimals = [
        _shared_decimals(column, name in decisions) if column.dtype.kind == "f" else None
        for name, column in frame.items()
    ]
    for at, row in enumerate(plain_rows(frame)):
        cells = []
        for value, places in zip(row, decimals, strict=True):
            text = "" if value is None else escape(_one_line(value)).strip()
            if isinstance(value, float):
                text = figure(value, 6) if places is None else f"{value:z,.{places}f}"
            cells.append(re.sub("^-", minus, text) if isinstance(value, int | float) else text)
        yield [bold.format(cell) if cell and at in best else cell for cell in cells]


def _shared_decimals(column: "pd.Series[float]", is_decision: bool) -> int | None:
    """Enough for the usual figure, and two digits of the smallest. None if those lie far apart."""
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


def _numeric_columns(frame: "pd.DataFrame") -> list[bool]:
    return [dtype.kind in "iuf" for dtype in frame.dtypes]


def _cells(frame: "pd.DataFrame", escape: Escape) -> Iterator[list[str]]:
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
