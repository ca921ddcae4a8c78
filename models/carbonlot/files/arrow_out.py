"""Long tables, written through Arrow: Parquet, and CSV or TSV in which no cell is a formula."""

import codecs
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import orjson
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from carbonlot.files.plain import plain_cells
from carbonlot.files.source import Progress

_BLOCK_ROWS = 32_768
_TEXT = pa.large_string()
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
            columns[name] = _texts(column)
    parquet.write_table(pa.table(columns), file)


def save_delimited(frame: pd.DataFrame, file: Path, decimal: str, progress: Progress) -> None:
    """Every number gets the mark `decimal`. With commas, a CSV has semicolons between its cells.

    Arrow's own CSV writer would quote all text, so its parts are put together here.
    """
    if frame.columns.empty:
        return
    delimiter = "\t" if file.suffix.lower() == ".tsv" else {"point": ",", "comma": ";"}[decimal]
    frame, field = with_decimal_mark(frame, decimal), partial(_field, delimiter, decimal)
    header = [pd.Series([label], dtype=object) for label in frame.columns]
    columns = [column for _, column in frame.items()]
    words = (_texts(cells) for cells in [*header, *columns] if cells.dtype.kind == "O")
    with file.open("wb") as stream, ThreadPoolExecutor(_THREADS) as threads:
        # Excel reads a CSV as UTF-8 only after a byte-order mark, which ASCII does not need.
        if not all(_bytes(texts).isascii() for texts in words):
            stream.write(codecs.BOM_UTF8)
        stream.write(_lines(map(field, header), delimiter))
        for start in range(0, len(frame), _BLOCK_ROWS):
            block = [column.iloc[start : start + _BLOCK_ROWS] for column in columns]
            stream.write(_lines(threads.map(field, block), delimiter))
            progress(min(start + _BLOCK_ROWS, len(frame)), len(frame))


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


def _lines(fields: Iterable[pa.Array], delimiter: str) -> bytes:
    return _bytes(_join(_join(*fields, between=delimiter), "\r\n"))


def _field(delimiter: str, decimal: str, column: "pd.Series") -> pa.Array:
    """A column as it stands in the file. Looking for a character is far quicker than a pattern."""
    texts = _float_texts(column) if column.dtype.name == "float64" else _texts(column, decimal)
    if column.dtype.kind in "iuf":
        return pc.replace_substring(texts, ".", ",") if decimal == "comma" else texts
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


def _texts(column: "pd.Series", decimal: str = "point") -> pa.Array:
    """Each cell as Python would print it, and null for a gap."""
    if isinstance(column.dtype, pd.StringDtype) or column.dtype.kind in "iu":
        return pa.table({"cells": pa.array(column)})["cells"].cast(_TEXT).combine_chunks()
    cells = plain_cells(column)
    if decimal == "comma":
        cells = [repr(c).replace(".", ",") if isinstance(c, float) else c for c in cells]
    return pa.array([c if c is None else str(c).encode(errors="replace") for c in cells], _TEXT)


def _float_texts(column: "pd.Series[float]") -> pa.Array:
    """The same for floats. orjson finds their shortest digits five times as fast as Arrow does."""
    numbers = np.ascontiguousarray(column)
    listing = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1]
    texts = pc.split_pattern(pa.array([listing], _TEXT), ",").flatten()
    # It writes exponents in another way than Python, and infinity and gaps as null.
    unlike = (numbers != 0) & ((abs(numbers) < 1e-4) | (abs(numbers) >= 1e16))
    if unlike.any():
        printed = pa.array(map(repr, numbers[unlike].tolist()), _TEXT)
        texts = pc.replace_with_mask(texts, pa.array(unlike), printed)
    return pc.if_else(gaps, None, texts) if (gaps := np.isnan(numbers)).any() else texts


def _join(*parts: pa.Array | str, between: str = "") -> pa.Array:
    texts = (pa.scalar(p, _TEXT) if isinstance(p, str) else p for p in (*parts, between))
    return pc.binary_join_element_wise(*texts, null_handling="replace")


def _bytes(texts: pa.Array) -> bytes:
    """All the texts, one after another, which is how Arrow keeps them."""
    _, offsets, content = texts.buffers()
    start, end = np.frombuffer(offsets, np.int64)[[texts.offset, texts.offset + len(texts)]]
    return bytes(memoryview(content or b"")[start:end])
