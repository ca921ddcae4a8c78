"""A table of items from a file, with its cells as they were typed."""

from collections.abc import Collection, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from carbonlot.errors import InputError
from carbonlot.files import source
from carbonlot.files.cells import EMPTY, HEAD_ROWS, NumberedRow, columns_of, is_blank
from carbonlot.files.delimited import DelimitedText
from carbonlot.files.layout import Header, find_header, keys_across
from carbonlot.files.source import Progress, StrPath, no_progress
from carbonlot.files.workbook import opened, read_sheet

MOST_COLUMNS = 1_000
_BLOCK_ROWS = 8_192  # so many rows at a time are held as Python objects
_TEXT = pa.large_string()


class ItemTable(NamedTuple):
    """`frame` has the file's row numbers as its index."""

    frame: pd.DataFrame
    units: Collection[tuple[int, str]] = ()  # from a row of units, with the column's position
    delimiter: str | None = None
    titles: Collection[NumberedRow] = ()
    hidden_rows: Collection[int] = ()
    is_file: bool = True
    sheet: str | None = None  # its name, if the workbook shows several


def read_table(
    path: StrPath,
    sheet: str | None = None,
    encoding: str | None = None,
    mapped: Collection[str] = (),
    progress: Progress = no_progress,
    labels: Collection[str] = (),
) -> ItemTable:
    """Read the rows below the header, without title rows, blank rows and empty columns.

    A text file gives columns of text; other files give each cell's own type. `mapped` are the
    user's own headers for keys. `labels` are headers such as `date` that hold no key, but show
    where the header is; with those, the table may have no rows. Both are folded.
    """
    file, marks = Path(path), {*mapped, *labels}
    data = source.read_bytes(file, (*source.SHEET_SUFFIXES, ".parquet"), source.MOST_BYTES)
    delimiter, hidden = None, set[int]()
    if source.is_workbook(file, data, sheet):
        keys_in = partial(keys_across, mapped=marks)
        rows, hidden, sheet = read_sheet(file, data, sheet, keys_in, progress, is_table=True)
        header = find_header(file, rows[:HEAD_ROWS], mapped, marks)
        body = rows[header.size :]
        index = [number for number, _ in body]
        frame = pd.DataFrame(dict(enumerate(columns_of(body))), index, dtype=object)
    elif file.suffix.lower() == ".parquet":
        return ItemTable(_parquet_frame(file, data))
    else:
        text = DelimitedText(file, source.to_utf8(file, data, encoding), marks)
        head = list(islice(text.rows(), HEAD_ROWS))
        header, delimiter = find_header(file, head, mapped, marks), text.delimiter
        frame = _text_frame(file, text, header, head[header.size :], progress)
    frame = _without_repeats(frame, header.labels)
    if frame.empty and not labels:
        raise InputError(f"{file} has no rows below its header; add the items")

    names = {at: str(cell) for at, cell in enumerate(header.labels) if not is_blank(cell)}
    filled = [at for at in range(frame.shape[1]) if at not in names and _holds_anything(frame[at])]
    kept = sorted([*names, *filled])
    _check_size(file, len(frame), len(kept))
    frame = frame.reindex(columns=kept)
    frame.columns = pd.Index([names.get(at, f"column {at + 1}") for at in kept])
    units = [(kept.index(at), unit) for at, unit in header.units.items()]
    return ItemTable(frame, units, delimiter, header.titles, hidden, sheet=sheet)


def sheet_names(path: StrPath) -> list[str]:
    """The sheets of a workbook, hidden ones too."""
    data = source.read_bytes(Path(path), source.WORKBOOK_SUFFIXES, source.MOST_BYTES)
    with opened(Path(path), data) as book:
        return list(book.shown)


def _check_size(path: Path, rows: int, columns: int) -> None:
    source.check_row_count(path, rows)
    if columns > MOST_COLUMNS:
        raise InputError(f"{path} is above the limit of {MOST_COLUMNS:,} columns; delete some")


def _without_repeats(frame: pd.DataFrame, header: list[object]) -> pd.DataFrame:
    """A printed list has its header again on each page."""
    repeats = np.ones(len(frame), dtype=bool)
    for at, label in enumerate(header[: frame.shape[1]]):
        if repeats.any() and not is_blank(label):
            repeats &= (frame[at] == label).to_numpy(bool, na_value=False)
    return frame[~repeats] if repeats.any() else frame


def _holds_anything(column: "pd.Series") -> bool:
    return not all(map(is_blank, column.dropna()))


def _parquet_frame(path: Path, data: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pa.BufferReader(data))
        _check_size(path, file.metadata.num_rows, len(file.schema_arrow))
        # As floats, the whole numbers of a column with gaps would lose their last digits.
        frame = file.read().to_pandas(ignore_metadata=True, integer_object_nulls=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is damaged or is not Parquet ({error}); save it again") from None
    # pandas saves an index of evenly spaced codes as a range, and not as a column.
    for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index["name"] not in (None, *frame.columns):
            frame.insert(0, index["name"], index["start"] + index["step"] * frame.index)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _text_frame(
    path: Path, text: DelimitedText, header: Header, first: list[NumberedRow], progress: Progress
) -> pd.DataFrame:
    """The `first` rows and all after them, under columns 0, 1, 2 and so on."""
    width, usual = len(header.labels), mode([len(cells) for _, cells in first] or [0])
    # Arrow takes rows that are all alike; any others are checked one by one.
    rest = text.rest(usual) if 0 < usual <= width else None
    rows = _aligned(path, chain(first, () if rest else text.rows()), width, usual, text.delimiter)
    blocks, numbers = [pa.table({})], [np.empty(0, int)]
    while block := list(islice(rows, _BLOCK_ROWS)):
        columns = enumerate(islice(columns_of(block), width))
        texts = {str(at): pa.array([c or None for c in cells], _TEXT) for at, cells in columns}
        blocks.append(pa.table(texts))
        numbers.append(np.array([number for number, _ in block]))
        progress(text.lines if rest else text.last_row, text.lines)
    if rest:
        filled = np.flatnonzero(~_empty_rows(rest))
        # Blank lines at the end are common, and a slice drops them without copying the rest.
        unbroken = not len(filled) or filled[-1] == len(filled) - 1
        blocks.append(rest[: len(filled)] if unbroken else rest.take(filled))
        numbers.append(text.last_row + 1 + filled)
    table = pa.concat_tables(blocks, promote_options="default")
    arrays = {at: pd.arrays.ArrowStringArray(column) for at, column in enumerate(table.columns)}
    return pd.DataFrame(arrays, index=np.concatenate(numbers), copy=False)


def _empty_rows(table: pa.Table) -> np.ndarray:
    empty = np.ones(len(table), dtype=bool)
    for column in table.columns:
        if empty.any():
            empty &= pc.match_substring_regex(column, f"^{EMPTY}$").fill_null(True).to_numpy()
    return empty


def _aligned(
    path: Path, rows: Iterable[NumberedRow], width: int, usual: int, delimiter: str
) -> Iterator[NumberedRow]:
    """The rows, unless a stray delimiter has pushed one's cells under the wrong headers."""
    for number, cells in rows:
        if len(cells) > width and (
            not all(map(is_blank, cells[width:])) or (delimiter == "," and len(cells) > usual)
        ):
            raise InputError(
                f"{path}, row {number} has {len(cells)} cells and the header has {width}; "
                f"put quotes round a cell that holds {delimiter!r}, or add the missing header"
            )
        yield number, cells
