"""The rows of a CSV or TSV file."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from carbonlot.errors import InputError
from carbonlot.files.cells import HEAD_ROWS, NumberedRow, count_keys, is_empty_row
from carbonlot.files.source import Progress, check_row_count

if TYPE_CHECKING:
    import pyarrow as pa

_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(rb'"?sep=([\t -/:-@|])"?[\t;,]*(?:\r\n?|\n)', re.IGNORECASE)
_SAMPLE_BYTES = 100_000
_PIECE_BYTES = 32_000_000


class DelimitedText:
    """`rows` gives the rows that hold anything, one by one; `rest` gives those left all at once."""

    def __init__(self, path: Path, utf8: bytes) -> None:
        line_end = b"\n" if b"\n" in utf8 else b"\r"
        self.lines = _count(utf8, line_end) + int(not utf8.endswith(line_end))
        check_row_count(path, self.lines - HEAD_ROWS)
        declared = _DECLARATION.match(utf8)
        sample = utf8[:_SAMPLE_BYTES].decode(errors="ignore")
        self.delimiter = (
            declared[1].decode() if declared else max(_DELIMITERS, key=lambda d: _fit(sample, d))
        )
        # `a, "b, c"` quotes a cell only if the space is skipped; elsewhere spaces are the user's.
        self._spaced = f'{self.delimiter} "' in sample and f'{self.delimiter}"' not in sample
        lines = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", newline="")
        self._reader = csv.reader(
            lines, delimiter=self.delimiter, skipinitialspace=self._spaced, strict=True
        )
        self._path, self._utf8, self.last_row = path, utf8, 0
        if declared:
            next(self.rows())

    def rows(self) -> Iterator[NumberedRow]:
        try:
            for cells in self._reader:
                self.last_row += 1
                if not is_empty_row(row := list[object](cells)):
                    yield self.last_row, row
        except csv.Error as error:
            raise InputError(
                f"{self._path}, row {self.last_row + 1}: a quotation mark is unmatched or a cell "
                f'is too long ({error}); close the quotes, and write a mark inside them as ""'
            ) from None

    def rest(self, width: int, progress: Progress) -> "pa.Table | None":
        """All later rows as text, read by Arrow; None unless each is one line of `width` cells."""
        import pyarrow as pa
        from pyarrow import csv as arrow

        names, done = [str(at) for at in range(width)], self._reader.line_num
        if self._spaced or done >= self.lines:
            return None
        parsing = arrow.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False)
        parsing.newlines_in_values = b'"' in self._utf8
        as_text = arrow.ConvertOptions(
            column_types=dict.fromkeys(names, pa.large_string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,  # it was checked when the file was opened
        )
        # The file goes to Arrow in a few pieces, so that there is progress to tell of.
        pieces, start = [], 0
        while start < len(self._utf8):
            end = self._utf8.find(b"\n", start + _PIECE_BYTES) + 1 or len(self._utf8)
            if parsing.newlines_in_values and self._utf8.count(b'"', start, end) % 2:
                return None  # the piece may end inside a cell
            reading = arrow.ReadOptions(column_names=names, skip_rows=0 if start else done)
            try:
                piece = pa.BufferReader(memoryview(self._utf8)[start:end])
                pieces.append(arrow.read_csv(piece, reading, parsing, as_text))
            except pa.ArrowInvalid:
                return None
            start, done = end, done + len(pieces[-1])
            progress(done, self.lines)
        # Arrow lets an unmatched quotation mark swallow the lines after it.
        return pa.concat_tables(pieces) if done == self.lines else None


def _count(utf8: bytes, character: bytes) -> int:
    """As `bytes.count`, which is several times slower on a long file."""
    codes = np.frombuffer(utf8, np.uint8)
    starts = range(0, len(codes), _SAMPLE_BYTES)
    return sum(
        int(np.count_nonzero(codes[i : i + _SAMPLE_BYTES] == ord(character))) for i in starts
    )


def _fit(sample: str, delimiter: str) -> tuple[int, int]:
    """How many different keys a delimiter lays bare, then how many rows it splits."""
    lines = io.StringIO(sample, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = list(islice(filter(None, reader), HEAD_ROWS))
    return count_keys(chain(*rows)), sum(len(cells) > 1 for cells in rows)
