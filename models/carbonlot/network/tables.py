"""A network's table: which column holds the date, the item, the buyer and the units."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from carbonlot.arrays import Floats, Rows
from carbonlot.errors import InputError
from carbonlot.files.cells import both_units, is_currency, label_of
from carbonlot.files.columns import RawColumn
from carbonlot.files.lookalikes import BRACKETED, column_option
from carbonlot.files.tables import ItemTable, read_table
from carbonlot.findings import either
from carbonlot.formatting import counted, first_few, listed
from carbonlot.network.keys import OWN_KEYS, code_of, own_key
from carbonlot.scenario.numbers import settle
from carbonlot.scenario.spelling import fold
from carbonlot.scenario.units import conversion, suits


def _labels(nouns: str) -> list[str]:
    """Headers for a thing: its own word first, then its codes, other words, and its names."""
    words = nouns.split()
    codes = [f"{word}_{end}" for word in words for end in ("code", "id", "no", "number")]
    return [words[0], *codes, *words[1:], *(f"{word}_name" for word in words)]


_BUYERS = "buyer customer store shop depot outlet branch location site"
_DATES = """date sale_date sales_date date_sold transaction_date invoice_date order_date
    delivery_date datetime date_time date/time timestamp week_starting week_commencing
    week_beginning week_start week_of week_ending week_end day week month period"""
_QUANTITIES = """units quantity qty units_sold quantity_sold qty_sold sales_qty sold on_hand
    qty_on_hand stock forecast demand sales"""
# The headers under which exports give each thing. Of several in one table, the first here is read.
HEADERS = {
    "date": _DATES.split(),
    "item": [*_labels("item sku product article material"), "code"],
    "buyer": _labels(_BUYERS),
    "place": _labels(f"place {_BUYERS} warehouse"),
    "units": _QUANTITIES.split(),
    "returns": ["returns", "returned", "units_returned", "qty_returned"],
    "best_before": ["best_before", "best_before_date", "bbd", "use_by", "expiry", "expiry_date"],
    "arrives": ["arrives", "arrival", "arrival_date", "eta"],
}
_NO_FIGURE = ("-", "–", "—", "closed")  # as reports fill a cell with no sale
_UNITS = own_key("units", "units")
_TOTAL = re.compile(r"(?i)^(?:grand |sub-?)?(?:totals?|sum)\b|\btotal$")


@dataclass(frozen=True)
class Options:
    """How to read the tables. `load_network` describes each."""

    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    keep: tuple[str, ...] = ()


@dataclass
class Remarks:
    """What the user is told about the input."""

    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    date_order: tuple[str, str] | None = None  # one that a table has shown, and that table

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Record the faults of a block under `place`, and go on, so that all come together."""
        try:
            yield
        except InputError as error:
            self.faults += [f"{place}: {fault}" for fault in error.faults]

    def stop_at_faults(self) -> None:
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))


def cells_of(name: str, source: object, options: Options, sheet: str | None = None) -> ItemTable:
    """The cells of the table `name`, from a DataFrame or a file."""
    if isinstance(source, str | os.PathLike):
        own = {fold(label_of(header)): said for header, said in options.columns.items()}
        labels = {*OWN_KEYS, *(header for headers in HEADERS.values() for header in headers)}
        # Only a key's column may have a unit below its header. In any other, `G` is a code.
        of_keys = [header for header, said in own.items() if fold(said) not in labels]
        return read_table(Path(source), sheet, options.encoding, of_keys, labels={*labels, *own})
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"{name} must be a DataFrame or a path, not {type(source).__name__}")
    frame = source.copy()
    if isinstance(frame.index, pd.DatetimeIndex) and not frame.index.name:
        frame = frame.rename_axis("date")
    if any(label and label not in frame.columns for label in frame.index.names):
        frame = frame.reset_index()
    return ItemTable(frame, is_file=False)


class Table:
    """One table as it is being read. `unread` holds the headers that nothing has claimed yet."""

    def __init__(self, name: str, cells: ItemTable, options: Options, remarks: Remarks) -> None:
        self.name, self.options, self.remarks = name, options, remarks
        self.frame, self.units, self.delimiter = cells.frame, dict(cells.units), cells.delimiter
        self.headers = [code_of(header) for header in self.frame.columns]
        self.unread = dict(enumerate(self.headers))
        self.kept = {at for at, header in self.unread.items() if header in options.keep}
        meanings = {fold(label_of(header)): said for header, said in options.columns.items()}
        # What the user says that a column holds, as a name and perhaps a unit.
        self.mapped = {
            at: meanings[fold(h)] for at, h in self.unread.items() if fold(h) in meanings
        }

    def place(self, row: int, at: int | None = None) -> str:
        column = "" if at is None else f", {self.headers[at]}"
        return f"{self.name}, row {self.frame.index[row]}{column}"

    def note(self, words: str) -> None:
        self.remarks.notes.append(f"{self.name}: {words}")

    def warn(self, words: str) -> None:
        self.remarks.warnings.append(f"{self.name}: {words}")

    def meaning(self, at: int) -> tuple[str, str]:
        """What a column is said to hold, folded, and the unit that is stated for it."""
        bracket = BRACKETED.search(self.headers[at])
        unit = both_units(bracket[0].strip("()[]{} ") if bracket else "", self.units.get(at, ""))
        if at in self.mapped:
            name, _, own_unit = self.mapped[at].strip().partition(" ")
            return fold(name), own_unit.strip("()[] ") or unit
        spaced = re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", BRACKETED.sub("", self.headers[at]))
        return fold(spaced.strip(" .#")), unit

    def find(self, role: str, *others: str) -> int | None:
        """The position of the column that holds `role`, which is thereby claimed."""
        headers = [*HEADERS.get(role, ()), *others]
        ranks = {
            at: -1 if at in self.mapped else headers.index(self.meaning(at)[0])
            for at in self.unread.keys() - self.kept
            if self.meaning(at)[0] in headers
        }
        best = sorted(at for at in ranks if ranks[at] == min(ranks.values()))
        if len(best) > 1:
            both = listed([repr(self.headers[at]) for at in best])
            raise InputError(f"{self.name}: columns {both} each give {role}; keep one")
        if not best:
            return None
        if fold(header := self.unread.pop(best[0])) != role:
            self.note(f"read {header!r} as {role}")
        return best[0]

    def lacks(self, role: str) -> InputError:
        return InputError(
            f"{self.name} has no column for {role}, only {first_few(self.headers, 8)}; "
            f"add one, or name yours with {column_option('Your header', role)}"
        )

    def keep_option(self, at: int) -> str:
        return either(f"keep=[{self.headers[at]!r}]", f"--keep {self.headers[at]!r}")

    def codes(self, at: int) -> tuple[Rows, list[str]]:
        """The different texts of a column, and which each row has. A blank cell's is empty."""
        which, cells = pd.factorize(self.frame.iloc[:, at])
        texts = [*map(code_of, cells.tolist()), ""]
        return np.where(which < 0, len(cells), which), texts

    def skip_totals(self, columns: Iterable[int | None], names: Iterable[str] = ()) -> None:
        """Leave out the rows that these columns call a total, unless that is one of `names`."""
        is_total, known = np.zeros(len(self.frame), dtype=bool), set(names)
        for at in columns:
            if at is not None and self.frame.dtypes.iloc[at].kind == "O":
                which, texts = self.codes(at)
                is_total |= np.array([is_a_total(t) and t not in known for t in texts])[which]
        if is_total.any():
            rows = first_few([str(row) for row in self.frame.index[is_total]])
            self.note(f"left out the totals in row {rows}")
            self.frame = self.frame[~is_total]

    def numbers(self, columns: list[int]) -> Floats:
        """Units, as [row, column]. NaN is a blank cell."""
        raw = [RawColumn(self.frame.iloc[:, at]) for at in columns]
        marks = set[str]().union(*(column.marks(set()) for column in raw))
        decimal = self.options.decimal or settle(marks, self.delimiter)
        numbers = []
        for at, column in zip(columns, raw, strict=True):
            # In a wide table the header is an item or a date, and its brackets are no unit.
            name, unit = self.meaning(at)
            unit = unit if name in HEADERS["units"] + HEADERS["returns"] else ""
            with self.remarks.at(f"{self.name}, column {self.headers[at]!r}"):
                conversion(_UNITS, unit)
                read = column.values(_UNITS, unit, decimal)
                cells = column.column
                bad = [
                    r
                    for r in sorted(read.faults)
                    if code_of(cells.iloc[r]).lower() not in _NO_FIGURE
                ]
                if bad:
                    self.fault(bad, at, read.faults[bad[0]])
                if money := [unit for unit in read.unused if is_currency(unit)]:
                    raise InputError(f"it holds sums in {money[0]}; give the number of units")
                numbers.append(read.numbers)
        self.remarks.stop_at_faults()
        return np.column_stack(numbers)

    def tell_unread(self) -> None:
        """Say which columns of a table of figures were not read. One may hold other units."""
        unread = sorted(self.unread.keys() - self.kept)
        for at in unread:
            header = self.headers[at]
            if at in self.mapped:
                raise InputError(
                    f"{self.name}: column {header!r} cannot be read as {self.mapped[at]!r} here; "
                    f"such a table may have {listed(list(HEADERS))}"
                )
            if self.meaning(at)[0] in ("unit", "uom", "unit_of_measure"):
                units = self.codes(at)[1]
                if other := [
                    u
                    for u in units
                    if not suits(_UNITS, u) or conversion(_UNITS, u).changes_numbers
                ]:
                    self.warn(
                        f"column {header!r} has {first_few(other)}, and is not applied; check that "
                        "each figure counts the units that items does"
                    )
        if unread:
            self.note(f"did not read {first_few([repr(self.headers[at]) for at in unread])}")

    def fault(self, rows: Rows | list[int], at: int | None, words: str) -> None:
        """Record a fault that all of `rows` have, if there are any, under the first."""
        if len(rows):
            more = f" (and {counted(len(rows) - 1, 'more row')})" if len(rows) > 1 else ""
            self.remarks.faults.append(f"{self.place(int(rows[0]), at)}{more}: {words}")


def is_a_total(text: str) -> bool:
    return bool(_TOTAL.search(text.strip()))
