"""The rows of a CSV or TSV file.

Python's reader takes the first rows, and any table that is irregular. Arrow takes the rest of a
regular one, many times faster. Both must read a row in the same way.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from carbonlot.errors import InputError
from carbonlot.files.cells import HEAD_ROWS, NumberedRow, count_among, count_keys, is_empty_row
from carbonlot.files.source import check_row_count

if TYPE_CHECKING:
    import pyarrow as pa

_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(rb'"?sep=([\t -/:-@|])"?[\t;,]*(?:\r\n?|\n)', re.IGNORECASE)
_SAMPLE_BYTES = 100_000  # enough for the rows in which the header is sought


class DelimitedText:
    """`rows` gives the rows that hold anything, one by one; `rest` gives those left all at once.

    Keys show which delimiter is meant, and so do `headers`, which are folded.
    """

    def __init__(self, path: Path, utf8: bytes, headers: Collection[str] = ()) -> None:
        line_end = b"\n" if b"\n" in utf8 else b"\r"
        self.lines = utf8.count(line_end) + int(not utf8.endswith(line_end))
        check_row_count(path, self.lines - HEAD_ROWS)
        declared = _DECLARATION.match(utf8)
        sample = utf8[:_SAMPLE_BYTES].decode(errors="ignore")
        fit = partial(_fit, sample, headers)
        self.delimiter = declared[1].decode() if declared else max(_DELIMITERS, key=fit)
        # `a, "b, c"` quotes a cell only if the space is skipped; elsewhere spaces are the user's.
        self._spaced = f'{self.delimiter} "' in sample and f'{self.delimiter}"' not in sample
        self._split = partial(csv.reader, delimiter=self.delimiter, skipinitialspace=self._spaced)
        self._text = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", newline="")
        self._path, self._utf8, self.last_row, self._lines_done = path, utf8, 0, 0
        if declared:
            next(self.rows())

    def rows(self) -> Iterator[NumberedRow]:
        for line in self._text:
            self.last_row += 1
            try:
                cells = list[object](self._cells(line))
            except csv.Error as error:
                raise InputError(
                    f"{self._path}, row {self.last_row}: a quotation mark is unmatched or a cell "
                    f'is too long ({error}); close the quotes, and write a mark inside them as ""'
                ) from None
            if not is_empty_row(cells):
                yield self.last_row, cells

    def _cells(self, line: str) -> list[str]:
        """The row that starts on `line`.

        Within a line, text may follow a closing quote, as in `"12" pizza`. A cell that runs over
        several lines must be quoted strictly, or a stray mark would swallow the rows after it.
        """
        reader = self._split([line, ""])
        cells = next(reader)
        if reader.line_num > 1:
            reader = self._split(chain([line], self._text), strict=True)
            cells = next(reader)
        self._lines_done += reader.line_num
        return cells

    def rest(self, width: int) -> "pa.Table | None":
        """All later rows as text, read by Arrow; None unless each is one line of `width` cells."""
        import pyarrow as pa
        from pyarrow import csv as arrow

        names, has_quotes = [str(at) for at in range(width)], b'"' in self._utf8
        if self._spaced or (has_quotes and self._utf8.count(b'"') % 2):
            return None
        reading = arrow.ReadOptions(column_names=names, skip_rows=self._lines_done)
        parsing = arrow.ParseOptions(
            delimiter=self.delimiter, ignore_empty_lines=False, newlines_in_values=has_quotes
        )
        as_text = arrow.ConvertOptions(
            column_types=dict.fromkeys(names, pa.large_string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,  # it was checked when the file was opened
        )
        try:
            table = arrow.read_csv(pa.BufferReader(self._utf8), reading, parsing, as_text)
        except pa.ArrowInvalid:
            return None
        # Arrow lets an unmatched quotation mark swallow the lines after it.
        return table if 0 < len(table) == self.lines - self._lines_done else None


def _fit(sample: str, headers: Collection[str], delimiter: str) -> tuple[int, int]:
    """How many different keys and headers a delimiter lays bare, then how many rows it splits."""
    lines = io.StringIO(sample, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = list(islice(filter(None, reader), HEAD_ROWS))
    cells = set(chain(*rows))
    return count_keys(cells) + count_among(cells, headers), sum(len(row) > 1 for row in rows)
