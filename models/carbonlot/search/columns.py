"""Columns of inputs. A single number stands for a column that is the same throughout."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, cast

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.equations.number import Inputs, Number
from carbonlot.scenario.keys import FORMULATION_NAMES

Arrays = TypeVar("Arrays", bound=tuple[Any, ...])  # a named tuple of arrays, of any kinds

_BLOCK_ROWS = 131_072  # bounds the memory, and spreads the cost of the slowest rows' last steps


def column(value: Number) -> Floats:
    """What the equations made of arrays, as the array that it is."""
    return cast(Floats, value)


def pick(values: Number, rows: Rows | slice | int) -> Floats:
    return column(values)[rows] if getattr(values, "ndim", 0) else column(values)


def pick_each(columns: Mapping[str, Number], rows: Rows | slice) -> dict[str, Number]:
    return {name: pick(values, rows) for name, values in columns.items()}


def taken(arrays: Arrays, at: Rows) -> Arrays:
    """These positions of each array's last axis."""
    return type(arrays)(*(array.take(at, -1) for array in arrays))


def joined(*parts: Arrays) -> Arrays:
    """Each array of the parts, end to end along its last axis."""
    return type(parts[0])(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))


def as_slice(rows: Rows) -> Rows | slice:
    """Rising rows, as a slice if they have no gap, since a slice copies nothing."""
    if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
        return slice(rows[0], rows[-1] + 1)
    return rows


def blocks(formulations: Number, wanted: Mask) -> Iterator[tuple[str, Rows]]:
    """The positions where `wanted` holds, in blocks of one formulation."""
    for code, name in enumerate(FORMULATION_NAMES):
        rows = np.flatnonzero(wanted & (column(formulations) == code))
        if len(rows):
            for block in np.array_split(rows, math.ceil(len(rows) / _BLOCK_ROWS)):
                yield name, block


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


def dot(one: Floats, other: Floats) -> Floats:
    """The inner product of two vectors in each row. The last axis runs over the rows."""
    return column(np.einsum("in,in->n", one, other))


def matvec(matrix: Floats, vector: Floats) -> Floats:
    """The product of a matrix and a vector in each row. The last axis runs over the rows."""
    return column(np.einsum("ijn,jn->in", matrix, vector))
