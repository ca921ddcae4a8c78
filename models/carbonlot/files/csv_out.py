"""Tables as CSV or TSV, in which no cell is a formula."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from carbonlot.files.plain import plain_blocks

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = r"(?:[\t\r]|\s*[=+@-])"
_ANY_FORMULA = re.compile("\0" + _FORMULA)
_STARTS_FORMULA = re.compile(_FORMULA)
_PLAIN_NUMBER = re.compile(r" *[+-][\d.,'’ \xa0\u202f$€£¥]*(?:\d[eE][+-]?\d+)?%? *")


def delimited_lines(frame: "pd.DataFrame", delimiter: str) -> Iterator[str]:
    """The header, then many rows at a time. Each check runs on a column, not on a cell."""
    yield delimiter.join(_texts(list(frame.columns), delimiter)) + "\r\n"
    for columns in plain_blocks(frame):
        rows = zip(*(_texts(cells, delimiter) for cells in columns), strict=True)
        yield "\r\n".join(map(delimiter.join, rows)) + "\r\n"


def _texts(cells: list[Any], delimiter: str) -> list[str]:
    try:
        joined = "\0".join(cells)
    except TypeError:
        cells = ["" if cell is None else str(cell) for cell in cells]
        joined = "\0".join(cells)
    if any(sign in joined for sign in "\t\r=+@-") and _ANY_FORMULA.search("\0" + joined):
        cells = list(map(_inert, cells))
    # Quotes also keep a reader that guesses the delimiter from splitting at a semicolon or a tab.
    if specials := [char for char in f'{delimiter};\t"\r\n' if char in joined]:
        needs_quotes = re.compile(f"[{''.join(specials)}]").search
        return ['"' + c.replace('"', '""') + '"' if needs_quotes(c) else c for c in cells]
    return cells


def _inert(text: str) -> str:
    """Text that a spreadsheet would run as a formula, behind an apostrophe."""
    runs = _STARTS_FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text)
    return "'" + text if runs else text
