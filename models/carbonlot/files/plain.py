"""A DataFrame's cells as plain Python values, for the writers."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_BLOCK_ROWS = 2_048


def plain_rows(frame: "pd.DataFrame") -> Iterator[tuple[object, ...]]:
    for start in range(0, len(frame), _BLOCK_ROWS):
        block = frame.iloc[start : start + _BLOCK_ROWS]
        yield from zip(*(plain_cells(column) for _, column in block.items()), strict=True)


def json_safe(value: object) -> object:
    """A plain value as strict JSON can hold it."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, list | tuple):
        return [json_safe(_plain(item)) for item in value]
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def plain_cells(column: "pd.Series") -> list[object]:
    """A column with no NumPy or pandas scalars, and None for a gap."""
    cells = zip(column.astype(object).tolist(), column.isna().tolist(), strict=True)
    return [None if is_gap else _plain(cell) for cell, is_gap in cells]


def _plain(value: object) -> object:
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    return value.tolist() if hasattr(value, "tolist") else value
