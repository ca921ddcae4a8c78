"""A DataFrame's cells as plain Python values, for the writers."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_BLOCK_ROWS = 2_048
_PLAIN = frozenset((str, float, int, bool, type(None)))


def plain_blocks(frame: "pd.DataFrame") -> Iterator[list[list[Any]]]:
    """A few rows at a time, as columns with no NumPy or pandas scalars and None for a gap."""
    columns = [column.array for _, column in frame.items()]
    for start in range(0, len(frame), _BLOCK_ROWS):
        yield [_plain_column(column[start : start + _BLOCK_ROWS]) for column in columns]


def plain_rows(frame: "pd.DataFrame") -> Iterator[tuple[Any, ...]]:
    for columns in plain_blocks(frame):
        yield from zip(*columns, strict=True)


def json_safe(value: Any) -> Any:
    """A plain value as strict JSON can hold it."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [json_safe(_plain(item)) for item in value]
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _plain_column(column: Any) -> list[Any]:
    cells = column.astype(object).tolist()
    if not _PLAIN.issuperset(map(type, cells)):
        cells = list(map(_plain, cells))
    for at in column.isna().nonzero()[0].tolist():
        cells[at] = None
    return cells


def _plain(value: Any) -> Any:
    if isinstance(value, Decimal):
        return float(value)
    return value.tolist() if hasattr(value, "tolist") else value
