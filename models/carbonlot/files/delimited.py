"""The rows of a CSV or TSV file."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from carbonlot.errors import InputError
from carbonlot.files.cells import HEAD_ROWS, Row, count_keys
from carbonlot.files.source import MOST_ROWS

_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(rb'"?sep=([\t -/:-@|])"?[\t;,]*(?:\r\n?|\n)', re.IGNORECASE)
_SAMPLE_BYTES = 100_000


def delimited_rows(path: Path, utf8: bytes) -> tuple[Iterator[Row], str]:
    """The rows that hold anything, and the delimiter between their cells."""
    if (utf8.count(b"\n") or utf8.count(b"\r")) > MOST_ROWS + HEAD_ROWS:
        raise InputError(f"{path} is above the limit of {MOST_ROWS:,} rows; split it")
    declared = _DECLARATION.match(utf8)
    sample = utf8[:_SAMPLE_BYTES].decode(errors="ignore")
    delimiter = (
        declared[1].decode() if declared else max(_DELIMITERS, key=lambda d: _fit(sample, d))
    )
    # `a, "b, c"` quotes a cell only if the space is skipped; elsewhere spaces are the user's.
    spaced = f'{delimiter} "' in sample and f'{delimiter}"' not in sample
    stream = io.BytesIO(utf8)
    stream.seek(declared.end() if declared else 0)
    lines = io.TextIOWrapper(stream, encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=spaced, strict=True)
    return _numbered(path, reader, 1 if declared else 0), delimiter


def _numbered(path: Path, reader: Iterator[list[str]], number: int) -> Iterator[Row]:
    try:
        for cells in reader:
            number += 1
            if any(map(str.strip, cells)):
                yield number, cells
    except csv.Error as error:
        raise InputError(
            f"{path}, row {number + 1}: a quotation mark is unmatched or a cell is too long "
            f'({error}); close the quotes, and write a mark inside them as ""'
        ) from None


def _fit(sample: str, delimiter: str) -> tuple[int, int]:
    """How many different keys a delimiter lays bare, then how many rows it splits."""
    lines = io.StringIO(sample, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows = list(islice(filter(None, reader), HEAD_ROWS))
    return count_keys(list(chain(*rows))), sum(len(cells) > 1 for cells in rows)
