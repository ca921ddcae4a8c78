"""Sections as plain text, for a terminal."""

import textwrap
import unicodedata
from collections.abc import Collection, Iterable, Sequence

from carbonlot.document import Answer, Block, Caution, Facts, Note, Section, Table
from carbonlot.formatting import printable

WIDTH = 96
_NARROWEST = 40  # the last column is not wrapped into less room than this


def as_text(sections: Iterable[Section]) -> str:
    """Everything but the warnings, which `cli.output.show` sends to standard error."""
    parts = []
    for section in sections:
        texts = [_text(block) for block in section if not isinstance(block, Caution)]
        if texts and section.title:
            title = printable(section.title)
            texts[0] = f"{title}\n{'-' * _width(title)}\n{texts[0]}"
        parts += texts
    return "\n\n".join(parts)


def _text(block: Block) -> str:
    if isinstance(block, Table):
        return "\n".join(filter(None, [_wrapped(block.title), *_table(block)]))
    if isinstance(block, Facts):
        rows = [(printable(fact.label), printable(fact.in_words)) for fact in block.figures]
        return _aligned(rows, left=(0, 1))
    if isinstance(block, Answer):  # a script may take the first line
        first, stop, rest = block.words.partition(". ")
        lines = [printable(first) + stop.strip(), _wrapped(rest), _wrapped(block.detail)]
        return "\n".join(filter(None, lines))
    if isinstance(block, Note):
        return _wrapped(f"Note: {block.words}")
    return _wrapped(block if isinstance(block, str) else block.words)


def _table(table: Table) -> list[str]:
    columns, left = [], []
    for at, column in enumerate(table.columns):
        cells = column.cells(table.most)
        if column.style == "grid":
            cells = [cell or "." for cell in cells]
        elif not column.is_numeric(table.most):
            left.append(at)
        columns.append([printable(column.heading), printable(column.unit), *cells])
    rows = [row for row in zip(*columns, strict=True) if any(row)]
    return [_aligned(rows, left), _wrapped(table.left_out)]


def _aligned(rows: Sequence[Sequence[str]], left: Collection[int]) -> str:
    """Columns side by side, flush right but for those in `left`. Words at the end are wrapped."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    indent = sum(widths[:-1]) + 2 * len(widths[:-1])
    lines = []
    for row in rows:
        cells = []
        for at, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - _width(cell))
            cells.append(cell + padding if at in left else padding + cell)
        if len(row) - 1 in left and WIDTH - indent >= _NARROWEST:
            cells[-1] = _wrapped(row[-1], WIDTH - indent).replace("\n", "\n" + " " * indent)
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def _wrapped(text: str, width: int = WIDTH) -> str:
    return textwrap.fill(printable(text), width, break_on_hyphens=False, break_long_words=False)


def _width(text: str) -> int:
    """A terminal gives two cells to a character such as 北, and none to a combining accent."""
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(bool(unicodedata.combining(character)) for character in text)
