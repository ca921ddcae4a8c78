"""Long tables, written through Arrow: Parquet, and CSV or TSV in which no cell is a formula."""

import codecs
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api.extensions import ExtensionArray

from carbonlot.files.plain import plain_cells
from carbonlot.files.source import Progress

_BLOCK_ROWS = 8_192
_THREADS = min(pa.cpu_count(), 8)
_FORMULA = r"^(?:[\t\r]|[\s\p{Z}\x0b\x1c-\x1f\x85]*[=+@-])"
_PLAIN_NUMBER = "^ *[+-][0-9.,'’ \xa0\u202f$€£¥]*(?:[0-9][eE][+-]?[0-9]+)?%? *$"


def save_parquet(frame: pd.DataFrame, file: Path) -> None:
    from pyarrow import parquet

    columns = {}
    for name, column in frame.items():
        try:
            columns[name] = pa.array(column)
        except (pa.ArrowException, OverflowError, UnicodeError):  # cells of several types
            columns[name] = _texts(column.array)
    parquet.write_table(pa.table(columns), file)


def save_delimited(frame: pd.DataFrame, file: Path, delimiter: str, progress: Progress) -> None:
    """Arrow's own CSV writer would quote all text, so its parts are put together here."""
    header = [pd.Series([label], dtype=object).array for label in frame.columns]
    columns = [column.array for _, column in frame.items()]
    words = (_texts(cells) for cells in [*header, *columns] if cells.dtype.kind == "O")
    with file.open("wb") as stream, ThreadPoolExecutor(_THREADS) as threads:
        # Excel reads a CSV as UTF-8 only after a byte-order mark, which ASCII does not need.
        if not all(_bytes(texts).isascii() for texts in words):
            stream.write(codecs.BOM_UTF8)
        stream.write(_lines(header, delimiter))
        # Each thread turns one block into text. Only a few are under way, to bound the memory.
        waiting: deque[tuple[int, Future[bytes]]] = deque()
        for start in range(0, len(frame), _BLOCK_ROWS):
            end = min(start + _BLOCK_ROWS, len(frame))
            block = [column[start:end] for column in columns]
            waiting.append((end, threads.submit(_lines, block, delimiter)))
            while waiting and (len(waiting) > _THREADS or end == len(frame)):
                done, lines = waiting.popleft()
                stream.write(lines.result())
                progress(done, len(frame))


def _lines(columns: list[ExtensionArray], delimiter: str) -> bytes:
    fields = [_field(column, delimiter) for column in columns]
    ended = [*fields[:-1], _join(*fields[-1:], "\r\n")]
    return _bytes(_join(*ended, between=delimiter))


def _field(column: ExtensionArray, delimiter: str) -> pa.ChunkedArray:
    """A column as it stands in the file. Looking for a character is far quicker than a pattern."""
    texts = _texts(column)
    if column.dtype.kind in "iuf":
        return texts
    content = _bytes(texts)
    if any(sign in content for sign in b"\t\r=+@-"):
        runs = pc.match_substring_regex(texts, _FORMULA)
        if pc.any(runs).as_py():
            runs = pc.and_not(runs, pc.match_substring_regex(texts, _PLAIN_NUMBER))
            texts = pc.if_else(runs, _join("'", texts), texts)
    # Quotes also keep a reader that guesses the delimiter from splitting at a semicolon or a tab.
    specials = f'{delimiter};\t"\r\n'
    if any(sign in content for sign in specials.encode()):
        quoted = _join('"', pc.replace_substring(texts, '"', '""'), '"')
        texts = pc.if_else(pc.match_substring_regex(texts, f"[{specials}]"), quoted, texts)
    return texts


def _texts(column: ExtensionArray) -> pa.ChunkedArray:
    """Each cell as Python would print it, and null for a gap."""
    if isinstance(column.dtype, pd.StringDtype) or column.dtype.kind in "iu":
        return pa.table({"cells": pd.Series(column)})["cells"].cast(pa.large_string())
    if column.dtype.name != "float64":
        cells = (
            c if c is None else str(c).encode(errors="replace")
            for c in plain_cells(pd.Series(column))
        )
        return pa.chunked_array([pa.array(cells, pa.large_string())])
    numbers = column.to_numpy()
    texts = pa.array(numbers, from_pandas=True).cast(pa.large_string())
    # Arrow has the same digits, but drops the ".0" and turns to exponents at other sizes.
    unlike = (abs(numbers) < 1e-4) | (abs(numbers) >= 1e10) | (numbers == np.floor(numbers))
    codes, different = pd.factorize(numbers[unlike].view(np.int64))  # by bits, for the sake of -0.0
    printed = pa.array(map(repr, different.view(np.float64).tolist()), pa.large_string()).take(
        codes
    )
    return pa.chunked_array([pc.replace_with_mask(texts, pa.array(unlike), printed)])


def _join(*parts: pa.ChunkedArray | str, between: str = "") -> pa.ChunkedArray:
    texts = (
        pa.scalar(p, pa.large_string()) if isinstance(p, str) else p for p in (*parts, between)
    )
    return pc.binary_join_element_wise(*texts, null_handling="replace")


def _bytes(texts: pa.ChunkedArray) -> bytes:
    """All the texts, one after another, which is how Arrow keeps them."""
    pieces = []
    for chunk in filter(len, texts.chunks):
        _, offsets, content = chunk.buffers()
        start, end = np.frombuffer(offsets, np.int64)[[chunk.offset, chunk.offset + len(chunk)]]
        pieces.append(memoryview(content or b"")[start:end])
    return b"".join(pieces)
