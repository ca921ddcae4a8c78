"""A result, described once as sections, for the terminal, a page or a workbook to show.

A section is a list of blocks, and each of the three renderers takes every kind of block:

    block       text.py                 page.py            workbook.py
    str         a paragraph             a paragraph        a line of the first sheet
    Answer      its first line whole    large type         a line of the first sheet
    Note        "Note: ..."             a grey box         a line of the first sheet
    Caution     for standard error      an orange box      a line of the first sheet
    Headlines   a line for each figure  a row of tiles     a line for each figure
    Facts       a line for each figure  a list             a line for each figure
    Table       aligned columns         a table            a sheet of its own
    Plot        its caption             chart and caption  its caption, on the first sheet

A block with nothing in it is left out, so a description need not test for that. Blocks hold
numbers and dates, not their spelling, and this package loads no numerical library.

>>> from carbonlot.document.text import as_text
>>> table = Table([Column("Item", ["milk", "kefir"]), Column("Batch", [1200.0, 85.25], "units")])
>>> print(as_text([Section("", [Answer("Make two items."), table])]))
Make two items.
<BLANKLINE>
Item   Batch
       units
milk   1,200
kefir  85.25
"""

import datetime
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from numbers import Integral, Real
from statistics import median
from typing import TYPE_CHECKING, Any, Literal

from carbonlot.findings import Finding, Tally
from carbonlot.formatting import amount, figure, in_currency, printable

if TYPE_CHECKING:
    import matplotlib.figure


@dataclass(frozen=True)
class Answer:
    """What the reader came for, in a sentence or two."""

    words: str
    label: str = "Decision"  # of its line in a workbook
    detail: str = ""  # plain words right under it, such as how far it is proved


@dataclass(frozen=True)
class Note:
    """What is only good to know."""

    words: str


@dataclass(frozen=True)
class Caution:
    """A warning: what to check before relying on the result."""

    words: str

    @staticmethod
    def of_rows(
        kinds: Iterable[Tally], label: Callable[[Any], str], said: Iterable[str] = ()
    ) -> Iterator["Caution"]:
        """The warnings of a table's rows: each kind once, with the first row that has it.

        `label` names a row by its index, which pandas leaves untyped. The kinds of warning in
        `said` are given elsewhere.
        """
        known = {(words.code, words.keys) for words in said if isinstance(words, Finding)}
        for first, example, rows in kinds:
            if (example.code, example.keys) not in known:
                alike = f" (and {rows - 1:,} more alike)" if rows > 1 else ""
                yield Caution(f"{label(first)}{alike}: {example}")


@dataclass(frozen=True)
class Figure:
    """One named quantity. A workbook holds `value`, and people read `text`."""

    label: str
    value: float | None = None
    unit: str = ""  # "€/year" and "money/year" are read out as "€5 a year" and "5 a year"
    text: str = ""  # by default, `value` to four digits
    note: str = ""

    @property
    def shown(self) -> str:
        return self.text or ("" if self.value is None else figure(self.value))

    @property
    def in_words(self) -> str:
        """The figure with its unit and note, to follow its label."""
        unit, per_year, rest = self.unit.partition("/year")
        words = f"{self.shown} {unit}"
        if per_year:
            words = f"{in_currency(self.shown, unit.removeprefix('money'))} a year{rest}"
        return "; ".join(filter(None, [words.strip(), self.note]))


@dataclass(frozen=True)
class Facts:
    figures: Sequence[Figure]


class Headlines(Facts):
    """The three or four figures that matter most."""


@dataclass(frozen=True)
class Column:
    """One column of a table. None, NaN and pandas' NA are empty cells.

    `show` spells a value. By default a float gets four digits, a date its weekday, and True an
    "x". With `show=amount`, the whole column shares the decimals that suit its median.
    A "bar" column has bars in proportion on a page. "grid" columns are the days of a calendar:
    narrow, and shaded where they hold something.
    """

    heading: str
    values: Collection[Any]  # a list or a Series, of whatever `show` takes
    unit: str = ""
    show: Callable[[Any], str] | None = None
    style: Literal["plain", "bar", "grid"] = "plain"
    name: str = ""  # its header in a workbook; by default "heading (unit)"

    def first(self, most: int | None) -> list[Any]:
        return [None if _is_missing(value) else value for value in islice(self.values, most)]

    def cells(self, most: int | None = None) -> list[str]:
        values = self.first(most)
        show = self.show or _spelled
        if id(show) == id(amount):  # with `is`, mypy would forget that `amount` takes `like`
            like = median([abs(value) for value in values if value] or [0.0])
            show = partial(amount, like=like)
        return ["" if value is None else printable(show(value)) for value in values]

    def is_numeric(self, most: int | None = None) -> bool:
        return any(isinstance(v, Real) and not isinstance(v, bool) for v in self.first(most))


@dataclass(frozen=True)
class Table:
    """Columns of one length. People see the first `most` rows, and a workbook holds them all."""

    columns: Sequence[Column]
    title: str = ""
    sheet: str = ""  # its name in a workbook; by default its title, or its section's
    most: int | None = None
    rest: str = ""  # where the other rows are, as in "--out FILE writes them all"
    total: bool = False  # the last row is the sum of the others
    grouped: bool = False  # a page rules a line wherever the first column changes

    def __len__(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    @property
    def left_out(self) -> str:
        """A sentence on the rows that are not shown, if there are any."""
        if self.most is None or len(self) <= self.most:
            return ""
        where = f"; {self.rest}" if self.rest else ""
        return f"These are the first {self.most:,} of {len(self):,} rows{where}."


@dataclass(frozen=True)
class Plot:
    """A chart. `draw` is called, and Matplotlib loaded, only for a page."""

    words: str  # the caption, which says what the chart shows for this result
    draw: Callable[[], "matplotlib.figure.Figure"]


Block = str | Answer | Note | Caution | Facts | Table | Plot


@dataclass(frozen=True)
class Section:
    title: str  # may be empty
    blocks: Sequence[Block]
    name: str = ""  # the anchor on a page
    new_page: bool = False  # it opens a new part: a larger heading, and a new sheet of paper

    def __iter__(self) -> Iterator[Block]:
        """The blocks that have something in them."""
        return (b for b in self.blocks if (b.figures if isinstance(b, Facts) else b))


def warnings_in(sections: Iterable[Section]) -> list[str]:
    """The words of every warning, once each."""
    blocks = (block for section in sections for block in section)
    return list(dict.fromkeys(block.words for block in blocks if isinstance(block, Caution)))


def filled(columns: Iterable[Column]) -> list[Column]:
    """The columns that have something in them."""
    return [c for c in columns if any(not _is_missing(v) and v != "" for v in c.values)]


def _is_missing(value: object) -> bool:
    """Told by its spelling, which spares loading pandas to ask."""
    return not isinstance(value, str) and str(value) in ("None", "nan", "<NA>", "NaT")


def _spelled(value: object) -> str:
    if type(value).__name__ in ("bool", "bool_"):  # Python's, or NumPy's
        return "x" if value else ""
    if isinstance(value, datetime.date):
        return f"{value:%a %Y-%m-%d}"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    return figure(value) if isinstance(value, float) else str(value)
