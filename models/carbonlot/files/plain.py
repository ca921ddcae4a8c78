"""A DataFrame's cells as plain Python values, for the writers."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_BLOCK_ROWS = 10_000


def plain_rows(frame: "pd.DataFrame") -> Iterator[tuple[Any, ...]]:
    """Each row with no NumPy or pandas scalars, and None for whatever is missing."""
    for start in range(0, len(frame), _BLOCK_ROWS):
        block = frame.iloc[start : start + _BLOCK_ROWS]
        yield from zip(*(_plain_column(column) for _, column in block.items()), strict=True)


def json_safe(value: Any) -> Any:
    """A plain value as strict JSON can hold it."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [json_safe(_plain(item)) for item in value]
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _plain_column(column: "pd.Series[Any]") -> list[Any]:
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return [None if missing else _plain(value) for value, missing in cells]


def _plain(value: Any) -> Any:
    if type(value) in (str, float, int):
        return value
    if isinstance(value, Decimal):
        return float(value)
    return value.tolist() if hasattr(value, "tolist") else value
