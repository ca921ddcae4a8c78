"""Long tables, written through Arrow: Parquet, and CSV or TSV in which no cell is a formula."""

import codecs
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
import orjson
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pandas.api.extensions import ExtensionArray

from carbonlot.files.plain import plain_cells
from carbonlot.files.source import Progress

_BLOCK_ROWS = 32_768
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


def save_delimited(frame: pd.DataFrame, file: Path, decimal: str, progress: Progress) -> None:
    """Every number gets the mark `decimal`. With commas, a CSV has semicolons between its cells.

    Arrow's own CSV writer would quote all text, so its parts are put together here.
    """
    delimiter = "\t" if file.suffix.lower() == ".tsv" else {"point": ",", "comma": ";"}[decimal]
    header = [pd.Series([label], dtype=object).array for label in frame.columns]
    columns = [column.array for _, column in with_decimal_mark(frame, decimal).items()]
    words = (_texts(cells) for cells in [*header, *columns] if cells.dtype.kind == "O")
    chunks = (chunk for texts in words for chunk in texts.chunks)
    field = partial(_field, delimiter=delimiter, decimal=decimal)
    with file.open("wb") as stream, ThreadPoolExecutor(_THREADS) as threads:
        # Excel reads a CSV as UTF-8 only after a byte-order mark, which ASCII does not need.
        if any(np.frombuffer(_bytes(c), np.uint8).max(initial=0) > 127 for c in chunks):
            stream.write(codecs.BOM_UTF8)
        stream.writelines(_lines(map(field, header), delimiter))
        # The threads turn the next block into text while this one is joined up and written.
        blocks = (
            threads.map(field, [column[start : start + _BLOCK_ROWS] for column in columns])
            for start in range(0, len(frame), _BLOCK_ROWS)
        )
        for done, (fields, _) in enumerate(pairwise(chain(blocks, [iter(())])), 1):
            stream.writelines(_lines(fields, delimiter))
            progress(min(done * _BLOCK_ROWS, len(frame)), len(frame))


def with_decimal_mark(frame: pd.DataFrame, decimal: str) -> pd.DataFrame:
    """The numbers that were copied as text from a user's table, with the mark `decimal`."""
    marks = frame.attrs.get("reading", {}).get("decimal_marks", {})
    old, new = (",", ".") if decimal == "point" else (".", ",")
    # A cell that is no number under its column's mark must not be turned into one.
    number = rf"[^\d.,]*(?:\d*|[1-9]\d{{0,2}}(?:[{new}' ]\d{{3}})+)(?:[{old}]\d+)?(?:[^\d.,].*)?"
    frame = frame.copy(deep=False)
    for at, label in enumerate(map(str, frame.columns)):
        typed = marks.get(label) or marks.get(label.removeprefix("input_"), decimal)
        if typed != decimal and pd.api.types.infer_dtype(cells := frame.iloc[:, at]) == "string":
            plain = cells.str.replace(rf"[{new}](\d{{3}})", r"\1", regex=True)
            plain = plain.str.replace(rf"[{old}](\d)", rf"{new}\1", regex=True)
            frame.isetitem(at, plain.where(cells.str.fullmatch(number, na=False), cells).array)
    return frame


def _lines(fields: Iterable[pa.ChunkedArray], delimiter: str) -> Iterable[memoryview]:
    *others, last = fields
    return map(_bytes, _join(*others, _join(last, "\r\n"), between=delimiter).chunks)


def _field(column: ExtensionArray, delimiter: str, decimal: str) -> pa.ChunkedArray:
    """A column as it stands in the file. Looking for a character is far quicker than a pattern."""
    is_float = column.dtype.name == "float64"
    texts = _float_texts(np.ascontiguousarray(column)) if is_float else _texts(column, decimal)
    if column.dtype.kind in "iuf":
        return pc.replace_substring(texts, ".", ",") if decimal == "comma" else texts
    content = b"".join(map(_bytes, texts.chunks))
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


def _texts(column: ExtensionArray, decimal: str = "point") -> pa.ChunkedArray:
    """Each cell as Python would print it, and null for a gap."""
    if isinstance(column.dtype, pd.StringDtype) or column.dtype.kind in "iu":
        return pa.table({"cells": pa.array(column)})["cells"].cast(pa.large_string())
    cells = plain_cells(pd.Series(column))
    if decimal == "comma":
        cells = [repr(c).replace(".", ",") if isinstance(c, float) else c for c in cells]
    texts = (cell if cell is None else str(cell).encode(errors="replace") for cell in cells)
    return pa.chunked_array([pa.array(texts, pa.large_string())])


def _float_texts(numbers: NDArray[np.float64]) -> pa.ChunkedArray:
    """Each number as Python would print it, and null for a gap."""
    # orjson finds the shortest digits that read back exactly five times as fast as Arrow does.
    # Arrow keeps texts end to end, with the offset at which each stops. So orjson's list need not
    # be cut up: its commas give the offsets, once those before each are taken away.
    listing = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1] + b","
    commas = np.flatnonzero(np.frombuffer(listing, np.uint8) == ord(","))
    offsets = pa.py_buffer(np.append(0, commas - np.arange(len(commas))))
    digits = pa.py_buffer(listing.replace(b",", b""))
    texts = pa.LargeStringArray.from_buffers(len(numbers), offsets, digits)

    # It writes exponents in another way than Python, and infinity and gaps as null.
    unlike = (numbers != 0) & ((abs(numbers) < 1e-4) | (abs(numbers) >= 1e16))
    if unlike.any():
        printed = [repr(number) for number in numbers[unlike].tolist()]
        texts = pc.replace_with_mask(texts, pa.array(unlike), pa.array(printed, pa.large_string()))
    if (gaps := np.isnan(numbers)).any():
        texts = pc.if_else(gaps, None, texts)
    return pa.chunked_array([texts])


def _join(*parts: pa.ChunkedArray | str, between: str = "") -> pa.ChunkedArray:
    texts = (pa.scalar(p, pa.large_string()) if isinstance(p, str) else p for p in parts)
    separator = pa.scalar(between, pa.large_string())
    return pc.binary_join_element_wise(*texts, separator, null_handling="replace")


def _bytes(texts: pa.Array) -> memoryview:
    """All the texts, one after another, which is how Arrow keeps them. Nothing is copied."""
    _, offsets, content = texts.buffers()
    start, end = np.frombuffer(offsets, np.int64)[[texts.offset, texts.offset + len(texts)]]
    return memoryview(content or b"")[start:end]
