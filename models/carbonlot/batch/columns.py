"""Columns of inputs. A single number stands for a column that is the same throughout."""

from collections.abc import Mapping
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from carbonlot.equations.number import Inputs, Number

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.intp]  # positions in a column


def column(value: Number) -> Floats:
    """What the equations made of arrays, as the array that it is."""
    return cast(Floats, value)


def pick(values: Number, rows: Rows | slice | int) -> Floats:
    return values[rows] if isinstance(values, np.ndarray) else column(values)


def pick_each(columns: Mapping[str, Number], rows: Rows | slice) -> dict[str, Number]:
    return {name: pick(values, rows) for name, values in columns.items()}


def as_slice(rows: Rows) -> Rows | slice:
    """Rising rows, as a slice if they have no gap, since a slice copies nothing."""
    if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
        return slice(rows[0], rows[-1] + 1)
    return rows


class _SomeRows(Inputs):
    """Each column is copied on first use, since the equations of a cycle read only a few."""

    _all: Inputs
    _rows: Rows | slice

    def __getattr__(self, symbol: str) -> Number:
        values = vars(self)[symbol] = pick(getattr(self._all, symbol), self._rows)
        return values


def some_rows(p: Inputs, rows: Rows | slice) -> Inputs:
    """The inputs of these rows, which may repeat."""
    return _SomeRows(_all=p, _rows=rows)


def changed(p: Inputs, **values: Number) -> Inputs:
    """The same inputs, but for these symbols."""
    return _SomeRows(_all=p, _rows=slice(None), **values)
