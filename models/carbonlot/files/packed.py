"""A pandas column of text that holds no Python object for each cell.

A short cell takes 16 bytes here and about 70 as a `str`, which decides whether a table of a
million rows fits in memory. An empty cell counts as missing.
"""

import builtins
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray, ExtensionDtype

TEXT = np.dtypes.StringDType()


class PackedTextDtype(ExtensionDtype):
    name = "text"
    type = str

    @classmethod
    def construct_array_type(cls) -> builtins.type["PackedText"]:
        return PackedText


class PackedText(ExtensionArray):
    dtype = PackedTextDtype()

    def __init__(self, cells: Any) -> None:
        self._cells = cells

    @classmethod
    def _from_sequence(cls, scalars: Any, *, dtype: Any = None, copy: bool = False) -> Self:
        return cls(np.array([cell if isinstance(cell, str) else "" for cell in scalars], TEXT))

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[Self]) -> Self:
        return cls(np.concatenate([part._cells for part in to_concat]))

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, item: Any) -> Any:
        picked = self._cells[item]
        return picked if isinstance(picked, str) else type(self)(picked)

    def __eq__(self, other: Any) -> Any:
        return np.asarray(self) == other

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self._cells.astype(dtype or object)

    def isna(self) -> NDArray[np.bool_]:
        return self._cells == ""

    def take(self, indexer: Any, *, allow_fill: bool = False, fill_value: Any = None) -> Self:
        cells = self._cells[indexer]
        if allow_fill:
            cells[np.asarray(indexer) < 0] = ""
        return type(self)(cells)

    def copy(self) -> Self:
        return self  # nothing can change the cells

    def tolist(self) -> list[str]:
        return self._cells.tolist()
