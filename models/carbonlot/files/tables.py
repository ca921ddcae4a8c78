"""A table of items from a file, with its cells as they were typed."""

from collections.abc import Collection, Iterable
from functools import partial
from itertools import chain, islice
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from carbonlot.arrays import Mask
from carbonlot.errors import InputError
from carbonlot.files import source
from carbonlot.files.cells import EMPTY, NumberedRow, columns_of, is_blank
from carbonlot.files.grid import HEAD_ROWS, Grid, is_workbook, read_grid
from carbonlot.files.layout import Header, find_header, keys_across
from carbonlot.files.source import Progress, StrPath, no_progress
from carbonlot.files.spreadsheets import open_book

MOST_COLUMNS = 1_000
_BLOCK_ROWS = 8_192  # so many rows at a time are held as Python objects
_TEXT = pd.StringDtype("pyarrow")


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
    data = source.read_bytes(file, (*source.SHEET_SUFFIXES, ".parquet"))
    if file.suffix.lower() == ".parquet" and not is_workbook(file, data, sheet):
        return ItemTable(_parquet_frame(file, data))
    keys_in = partial(keys_across, mapped=marks)
    grid = read_grid(file, data, sheet, encoding, keys_in, marks, across=True)
    head = list(islice(grid.rows, HEAD_ROWS))
    header = find_header(file, head, mapped, marks)
    frame = _body(file, grid, head, header, progress)
    names = {at: cell for at, cell in enumerate(header.labels) if not is_blank(cell)}
    # A printed list has its header again on each page.
    frame = _without(frame, (frame[at] == name for at, name in names.items() if at in frame))
    if frame.empty and not labels:
        raise InputError(f"{file} has no rows below its header; add the items")

    filled = (at for at in range(frame.shape[1]) if at in names or _holds_anything(frame[at]))
    kept = sorted({*names, *filled})
    _check_size(file, len(frame), len(kept))
    labelled = [str(names.get(at, f"column {at + 1}")) for at in kept]
    frame = frame.reindex(columns=kept).set_axis(labelled, axis=1)
    units = [(kept.index(at), unit) for at, unit in header.units.items()]
    return ItemTable(
        frame, units, grid.delimiter, header.titles, grid.hidden_rows, sheet=grid.sheet
    )


def sheet_names(path: StrPath) -> list[str]:
    """The sheets of a workbook, hidden ones too."""
    file = Path(path)
    return list(open_book(file, source.read_bytes(file, source.WORKBOOK_SUFFIXES)).shown)


def _check_size(path: Path, rows: int, columns: int) -> None:
    source.check_row_count(path, rows)
    if columns > MOST_COLUMNS:
        raise InputError(f"{path} is above the limit of {MOST_COLUMNS:,} columns; delete some")


def all_of(tests: Iterable["pd.Series[bool]"], size: int) -> Mask:
    """Which rows pass every test. The first test mostly settles it, and the rest are not made."""
    passed = np.ones(size, dtype=bool)
    for test in tests:
        passed &= test.to_numpy(bool, na_value=False)
        if not passed.any():
            break
    return passed


def _without(frame: pd.DataFrame, tests: Iterable["pd.Series[bool]"]) -> pd.DataFrame:
    passed = all_of(tests, len(frame))
    return frame[~passed] if passed.any() else frame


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


def _body(
    path: Path, grid: Grid, head: list[NumberedRow], header: Header, progress: Progress
) -> pd.DataFrame:
    """The rows below the header, under columns 0, 1, 2 and so on."""
    width, first = len(header.labels), head[header.size :]
    usual = mode([len(cells) for _, cells in first] or [0])
    # Arrow takes the rest of a text whose rows are all alike; others are checked one by one.
    rest = grid.rest(usual) if grid.rest and 0 < usual <= width else None
    rows, blocks = chain(first, () if rest else grid.rows), []
    while block := list(islice(rows, _BLOCK_ROWS)):
        numbers = [number for number, _ in block]
        cells = pd.DataFrame(dict(enumerate(columns_of(block))), numbers, dtype=object)
        if grid.delimiter:
            _check_alignment(path, block, width, usual, grid.delimiter)
            cells = cells.mask(cells == "").iloc[:, :width].astype(_TEXT)
        blocks.append(cells)
        progress(grid.height if rest else min(numbers[-1], grid.height), grid.height)
    if rest:
        cells = rest.to_pandas(types_mapper=lambda _: _TEXT).set_axis(range(usual), axis=1)
        cells.index += head[-1][0] + 1
        # By Arrow itself: pandas would match \s in Python, a row at a time.
        is_empty = (pc.match_substring_regex(column, f"^{EMPTY}$") for column in rest.columns)
        tests = (each.fill_null(True).to_pandas() for each in is_empty)
        blocks.append(_without(cells, tests))
    frame = pd.concat(blocks) if blocks else pd.DataFrame()
    # A column that only some blocks reach has NaN in the others, and a workbook's gap is None.
    return frame if grid.delimiter else frame.where(frame.notna(), None)


def _check_alignment(
    path: Path, rows: list[NumberedRow], width: int, usual: int, delimiter: str
) -> None:
    """Refuse a row in which a stray delimiter has pushed cells under the wrong headers."""
    for number, cells in rows:
        is_long = delimiter == "," and len(cells) > max(width, usual)
        if is_long or not all(map(is_blank, cells[width:])):
            raise InputError(
                f"{path}, row {number} has {len(cells)} cells and the header has {width}; "
                f"put quotes round a cell that holds {delimiter!r}, or add the missing header"
            )
