"""Reading many cells of text at once.

How a number is read depends only on its shape: the text with 1 for every digit but a leading zero.
A million cells have a few dozen shapes, so each shape goes through the full parser once.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from carbonlot.files.numbers import marks_in, parse_number


def column_marks(cells: Sequence[Any]) -> set[str]:
    """The decimal marks that the cells prove."""
    joined = _joined(cells)
    if b"." not in joined and b"," not in joined:
        return set()
    return {mark for shape in set(_shapes(joined)) for mark in _shape_marks(shape)}


def quick_numbers(
    cells: Sequence[Any], decimal: str | None, percent: bool = True
) -> NDArray[np.float64]:
    """Each cell's number where the text is one in a common form, and otherwise not finite."""
    joined = _joined(cells)
    if decimal == "point" and not joined.translate(None, b"\0.0123456789e-"):
        with suppress(ValueError):
            return _floats(joined.split(b"\0"))
    shapes = _shapes(joined)
    texts = _bare(joined, decimal).split(b"\0")
    if odd := {
        shape
        for shape in set(shapes)
        if not _survives_baring(shape, decimal) or (b"%" in shape and not percent)
    }:
        texts = [b"nan" if s in odd else text for s, text in zip(shapes, texts, strict=True)]
    return _floats(texts)


def _floats(texts: list[bytes]) -> NDArray[np.float64]:
    return np.fromiter(map(float, texts), np.float64, len(texts))


def _joined(cells: Sequence[Any]) -> bytes:
    """The cells with NUL between them, and nothing for one that is not ordinary text."""
    try:
        text = "\0".join(cells)
        if text.count("\0") == len(cells) - 1:
            return text.encode(errors="replace")
    except TypeError:
        pass
    texts = [cell if isinstance(cell, str) and "\0" not in cell else "" for cell in cells]
    return "\0".join(texts).encode(errors="replace")


def _shapes(joined: bytes) -> list[bytes]:
    codes = np.frombuffer(joined, np.uint8)
    offsets = codes - np.uint8(ord("0"))
    digit = offsets < 10
    becomes_one = digit & (offsets > 0)
    becomes_one[1:] |= digit[1:] & digit[:-1]
    return (codes + becomes_one * (1 - offsets)).tobytes().split(b"\0")


def _bare(joined: bytes, decimal: str | None) -> bytes:
    """Numbers as `float` takes them: no separator or currency, and a point for the mark."""
    wanted = b"\0-0123456789eE%" + (b"," if decimal == "comma" else b".")
    unwanted = bytes(range(256)).translate(None, wanted)
    return joined.translate(None, unwanted).replace(b",", b".").replace(b"%", b"e-2")


@lru_cache(maxsize=4096)
def _shape_marks(shape: bytes) -> set[str]:
    return marks_in([shape.decode()])


@lru_cache(maxsize=4096)
def _survives_baring(shape: bytes, decimal: str | None) -> bool:
    try:
        return float(_bare(shape, decimal)) == parse_number(shape.decode(), decimal)
    except ValueError:  # from either reader
        return False
