"""Sections as a workbook: a first sheet of what is said, then a sheet for each table."""

from collections.abc import Iterable

import pandas as pd

from carbonlot.document import Answer, Block, Caution, Facts, Note, Section, Table
from carbonlot.files.source import StrPath
from carbonlot.files.write import write_workbook

_Line = tuple[str | None, float | None, str | None, str | None]


def save_workbook(sections: Iterable[Section], path: StrPath, first_sheet: str = "summary") -> None:
    """Write a workbook, whole or not at all. Words have a column of their own on its first sheet,
    so that `value` holds only numbers."""
    lines: list[_Line] = []
    tables: dict[str, pd.DataFrame] = {}
    for section in sections:
        for block in section:
            if not isinstance(block, Table):
                lines += _lines(block, section.title)
                continue
            name = block.sheet or block.title or section.title or "table"
            if name in (first_sheet, *tables):
                name = f"{len(tables) + 1} {name}"
            tables[name] = _frame(block)
    said = pd.DataFrame(lines, columns=["quantity", "value", "unit", "note"])
    write_workbook(({first_sheet: said} if lines else {}) | tables, path)


def _lines(block: Block, title: str) -> list[_Line]:
    assert not isinstance(block, Table)
    if isinstance(block, Facts):
        return [
            (f.label, f.value, f.unit or None, f.note or None)
            if f.value is not None
            else (f.label, None, None, f.in_words)
            for f in block.figures
        ]
    if isinstance(block, Answer):
        return [(block.label, None, None, block.words), *_lines(block.detail, "Detail")]
    if isinstance(block, Caution | Note):
        title = "Warning" if isinstance(block, Caution) else "Note"
    words = block if isinstance(block, str) else block.words
    return [(title or None, None, None, words)] if words else []


def _frame(table: Table) -> pd.DataFrame:
    headers = [c.name or c.heading + (f" ({c.unit})" if c.unit else "") for c in table.columns]
    columns = []
    for column in table.columns:
        values = column.first(None)
        if column.style == "grid" and not column.is_numeric():
            values = [cell or None for cell in column.cells()]  # an "x", where Excel would say TRUE
        columns.append(values)
    return pd.DataFrame(zip(*columns, strict=True), columns=headers)
