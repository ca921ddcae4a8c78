"""A text file or a workbook's sheet as a grid of cells, as the user sees it.

Python's CSV reader takes a text's first rows, and any table that is irregular. Arrow takes the rest
of a regular one, many times faster. Both must read a row in the same way.
"""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from carbonlot.errors import InputError
from carbonlot.files import source
from carbonlot.files.cells import NumberedRow, count_keys, is_blank, is_empty_row, key_of
from carbonlot.files.spreadsheets import Book, Sheet, if_undamaged, open_book
from carbonlot.findings import option
from carbonlot.formatting import listed
from carbonlot.scenario.unit_words import is_value, looks_like_unit

if TYPE_CHECKING:
    import pyarrow as pa

# How many filled rows are searched for keys, to find the delimiter, the sheet and the header.
HEAD_ROWS = 200
_SAMPLE_BYTES = 100_000  # enough for those rows
_ENOUGH_KEYS = 2  # a sheet with more is no likelier to be the one that is meant
_DELIMITERS = "\t;,|"
_DECLARATION = re.compile(rb'"?sep=([\t -/:-@|])"?[\t;,]*(?:\r\n?|\n)', re.IGNORECASE)

KeyCounter = Callable[[list[NumberedRow]], int]


class Grid(NamedTuple):
    """The cells of a file. `rows` gives the rows that hold anything, one by one and only once."""

    rows: Iterator[NumberedRow]
    height: int  # roughly, to tell of progress
    delimiter: str | None = None
    rest: Callable[[int], "pa.Table | None"] | None = None  # a quicker way through a long text
    hidden_rows: Collection[int] = ()
    sheet: str | None = None  # its name, if the workbook shows several


def read_grid(
    path: Path,
    data: bytes,
    sheet: str | None,
    encoding: str | None,
    keys_in: KeyCounter,
    headers: Collection[str] = (),
    across: bool = False,
) -> Grid:
    """With no `sheet`, the one in whose first rows `keys_in` finds keys is read.

    `headers` are those that are expected besides keys, folded. See `_filled_rows` for `across`.
    """
    if not is_workbook(path, data, sheet):
        text = DelimitedText(path, source.to_utf8(path, data, encoding), headers)
        return Grid(text.rows, text.height, text.delimiter, text.rest)
    with if_undamaged(path):
        book = open_book(path, data)
        name = _choose_sheet(path, book, sheet, keys_in)
        cells = book.open_sheet(name)
    rows = _filled_rows(path, cells, across=across)
    named = name if sum(book.shown.values()) > 1 else None
    return Grid(rows, cells.height, hidden_rows=cells.hidden_rows, sheet=named)


def is_workbook(path: Path, data: bytes, sheet: str | None) -> bool:
    """Whether the file is a workbook. Refuses `sheet` for any other file."""
    # Many programs give the name .xls to text with tabs, so there the content alone decides.
    starts_as_one = data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))  # a zip, or old Office
    found = starts_as_one or path.suffix.lower() in (".xlsx", ".xlsm", ".ods")
    if sheet is not None and not found:
        fix = f"leave out {option('sheet')}"
        raise InputError(f"{path} is not a workbook and has no sheet {sheet!r}; {fix}")
    return found


class DelimitedText:
    """A CSV or TSV file. Keys show which delimiter is meant, and so do `headers`."""

    def __init__(self, path: Path, utf8: bytes, headers: Collection[str]) -> None:
        line_end = b"\n" if b"\n" in utf8 else b"\r"
        self.height = utf8.count(line_end) + int(not utf8.endswith(line_end))
        source.check_row_count(path, self.height - HEAD_ROWS)
        declared = _DECLARATION.match(utf8)
        sample = utf8[:_SAMPLE_BYTES].decode(errors="ignore")
        fit = partial(_fit, sample, headers)
        self.delimiter = declared[1].decode() if declared else max(_DELIMITERS, key=fit)
        # `a, "b, c"` quotes a cell only if the space is skipped; elsewhere spaces are the user's.
        self._spaced = f'{self.delimiter} "' in sample and f'{self.delimiter}"' not in sample
        self._utf8, self._lines_done, self.rows = utf8, 0, self._rows(path)
        if declared:
            next(self.rows)

    def _rows(self, path: Path) -> Iterator[NumberedRow]:
        """Within a line, text may follow a closing quote, as in `"12" pizza`.

        A cell that runs over several lines must be quoted strictly, or a stray mark would swallow
        the rows after it.
        """
        lines = io.TextIOWrapper(io.BytesIO(self._utf8), encoding="utf-8", newline="")
        split = partial(csv.reader, delimiter=self.delimiter, skipinitialspace=self._spaced)
        for number, line in enumerate(lines, 1):
            try:
                cells = next(reader := split([line, ""]))
                if reader.line_num > 1:
                    cells = next(reader := split(chain([line], lines), strict=True))
            except csv.Error as error:
                raise InputError(
                    f"{path}, row {number}: a quotation mark is unmatched or a cell "
                    f'is too long ({error}); close the quotes, and write a mark inside them as ""'
                ) from None
            self._lines_done += reader.line_num
            if not is_empty_row(cells):
                yield number, list(cells)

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
        types = dict.fromkeys(names, pa.large_string())
        texts = arrow.ConvertOptions(column_types=types, null_values=[""], strings_can_be_null=True)
        try:
            table = arrow.read_csv(pa.BufferReader(self._utf8), reading, parsing, texts)
        except pa.ArrowInvalid:
            return None
        # Arrow lets an unmatched quotation mark swallow the lines after it.
        return table if 0 < len(table) == self.height - self._lines_done else None


def _fit(sample: str, headers: Collection[str], delimiter: str) -> tuple[int, int]:
    """How many different keys and headers a delimiter lays bare, then how many rows it splits."""
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = list(islice(filter(None, reader), HEAD_ROWS))
    return count_keys(set(chain(*rows)), headers), sum(len(row) > 1 for row in rows)


def _filled_rows(path: Path, sheet: Sheet, *, across: bool) -> Iterator[NumberedRow]:
    """A merged cell holds for every row that it spans, and a value or unit `across` them too."""
    starting = defaultdict(list)
    for top, *merge in sheet.merges:
        starting[top].append(merge)
    spanning: dict[int, tuple[int, object]] = {}  # by column: the last row, and the value
    with if_undamaged(path):
        for number, cells in sheet.rows:
            source.check_row_count(path, number)
            for bottom, left, right in starting.get(number, ()):
                value = cells.get(left)
                # A word that is merged from the first column on is a title, even if it is `Items`.
                spreads = is_value(value) or (left and looks_like_unit(value) and not key_of(value))
                columns = range(left, right + 1) if across and spreads else [left]
                spanning |= dict.fromkeys(columns, (bottom, value))
            if not is_empty_row(cells.values()):
                cells = cells | {at: cell for at, (end, cell) in spanning.items() if number <= end}
                if filled := [at for at, cell in cells.items() if not is_blank(cell)]:
                    yield number, [cells.get(at) for at in range(max(filled) + 1)]


def _choose_sheet(path: Path, book: Book, wanted: str | None, keys_in: KeyCounter) -> str:
    def keys_on(name: str) -> int:
        rows = _filled_rows(path, book.open_sheet(name), across=False)
        return min(keys_in(list(islice(rows, HEAD_ROWS))), _ENOUGH_KEYS)

    if wanted is not None:
        alike = [name for name in book.shown if name.strip().lower() == str(wanted).strip().lower()]
        if not alike:
            raise InputError(f"{path} has no sheet {wanted!r}; {_offer(book.shown)}")
        return wanted if wanted in alike else alike[0]
    visible = [name for name, is_shown in book.shown.items() if is_shown]
    keys = {name: len(visible) > 1 and keys_on(name) for name in visible}
    best = [name for name in visible if keys[name] == max(keys.values())]
    if len(best) > 1:
        raise InputError(f"{path} has several sheets that could be meant; {_offer(best)}")
    return best[0]


def _offer(names: Iterable[str]) -> str:
    return f"give {option('sheet')} one of {listed([repr(name) for name in names])}"
