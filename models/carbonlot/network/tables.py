"""A network's table: which column holds the date, the item, the buyer and the units."""

import os
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NoReturn

import numpy as np
import pandas as pd

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.errors import InputError
from carbonlot.files.cells import both_units, label_of
from carbonlot.files.columns import RawColumn
from carbonlot.files.lookalikes import BRACKETED, column_option, words_of
from carbonlot.files.tables import ItemTable, read_table
from carbonlot.findings import either
from carbonlot.formatting import counted, first_few, listed
from carbonlot.network.keys import OWN_KEYS, code_of, loosely, plain_key
from carbonlot.scenario.numbers import is_currency, quote, settle
from carbonlot.scenario.spelling import fold
from carbonlot.scenario.units import suits


def _labels(nouns: str) -> list[str]:
    """Headers for a thing: its own word first, then its codes, other words, and its names."""
    words = nouns.split()
    codes = [f"{word}_{end}" for word in words for end in ("code", "id", "no", "number")]
    return [words[0], *codes, *words[1:], *(f"{word}_name" for word in words)]


_BUYERS = "buyer customer store shop depot outlet branch location site"
_DATES = """date sale_date sales_date date_sold transaction_date invoice_date order_date
    delivery_date datetime date_time timestamp week_starting week_commencing week_beginning
    week_start week_of week_ending week_end day week month period"""
_QUANTITIES = """units quantity qty units_sold quantity_sold qty_sold sales_qty pieces pcs sold
    on_hand qty_on_hand stock forecast demand"""
# Words for one `pack_units`. A pallet is not among them, since it usually holds many packs.
_PACKS = "packs cases cartons boxes crates pack case carton box crate cs ctn pk"
# The headers under which exports give each thing. Of several in one table, the first here is read.
HEADERS = {
    "date": _DATES.split(),
    "item": [*_labels("item sku product article material"), "code"],
    "buyer": _labels(_BUYERS),
    "place": _labels(f"place {_BUYERS} warehouse"),
    "units": [*_QUANTITIES.split(), "packs", "cases", "cases_sold", "cartons", "boxes", "sales"],
    "unit": ["unit", "uom", "unit_of_measure"],
    "returns": ["returns", "returned", "units_returned", "qty_returned"],
    "type": ["type", "transaction_type", "document_type"],
    "best_before": ["best_before", "best_before_date", "bbd", "use_by", "expiry", "expiry_date"],
    "arrives": ["arrives", "arrival", "arrival_date", "eta"],
    "until": ["until", "to", "through", "end", "end_date", "last_day"],
}
TOTAL = re.compile(r"(?i)^(?:grand |sub-?)?(?:totals?|sum)\b|\btotal$")
_NO_FIGURE = ("-", "–", "—", "closed")  # as reports fill a cell with no sale
_UNITS = plain_key("units", "units")


@dataclass
class Reading:
    """How to read the tables, as `load_network` describes, and what there is to say of them."""

    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    keep: Collection[str] = ()
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    order_shown: tuple[str, str] = ("", "")  # of day and month, and the table that showed it

    def meanings(self) -> dict[str, str]:
        return {fold(label_of(header)): said for header, said in self.columns.items()}

    def cells(self, name: str, source: object, sheet: str | None = None) -> ItemTable:
        """The cells of the table `name`, from a DataFrame or a file."""
        if isinstance(source, str | os.PathLike):
            labels = {*OWN_KEYS, *(header for headers in HEADERS.values() for header in headers)}
            # Only a key's column may have a unit below its header. In any other, `G` is a code.
            own = self.meanings()
            of_keys = [header for header, said in own.items() if fold(said) not in labels]
            return read_table(source, sheet, self.encoding, of_keys, labels={*labels, *own})
        if isinstance(source, pd.Series):
            source = source.to_frame("units" if source.name is None else source.name)
        if not isinstance(source, pd.DataFrame):
            raise InputError(f"{name} must be a DataFrame or a path, not {type(source).__name__}")
        if isinstance(source.index, pd.DatetimeIndex) and not source.index.name:
            source = source.rename_axis("date")
        if source.columns.nlevels > 1 and all(source.columns.names):  # a pivot by item and buyer
            source = source.melt(ignore_index=False, value_name="units").dropna()
        is_labelled = any(label and label not in source for label in source.index.names)
        frame = source.reset_index() if is_labelled else source
        return ItemTable(frame.dropna(how="all"), is_file=False)


class Table:
    """One table as it is being read. `unread` holds the columns that nothing has claimed yet."""

    def __init__(self, name: str, cells: ItemTable, reading: Reading) -> None:
        self.name, self.reading, self.frame = name, reading, cells.frame
        self.units, self.delimiter = dict(cells.units), cells.delimiter
        self.headers = [code_of(header) for header in self.frame.columns]
        self.unread = [at for at, header in enumerate(self.headers) if header not in reading.keep]
        own = reading.meanings()
        self.mapped = {at: own[fold(h)] for at, h in enumerate(self.headers) if fold(h) in own}

    def note(self, words: str) -> None:
        self.reading.notes.append(f"{self.name}: {words}")

    def warn(self, words: str) -> None:
        self.reading.warnings.append(f"{self.name}: {words}")

    def refuse(self, rows: Mask | np.bool_, at: int | None, words: str) -> None:
        """Raise a fault that these rows have, if there are any, under the first of them."""
        if count := int(rows.sum()):
            column = "" if at is None else f", {self.headers[at]}"
            more = f" (and {counted(count - 1, 'more row')})" if count > 1 else ""
            row = self.frame.index[int(rows.argmax())]
            raise InputError(f"{self.name}, row {row}{column}{more}: {words}")

    def refuse_column(self, at: int, words: str) -> NoReturn:
        header = self.headers[at]
        keep = either(f"keep=[{header!r}]", f"--keep {header!r}")
        raise InputError(f"{self.name}: column {header!r} {words}, or leave it unread with {keep}")

    def lacks(self, role: str) -> NoReturn:
        raise InputError(
            f"{self.name} has no column for {role}, only {first_few(self.headers, 8)}; "
            f"add one, or name yours with {column_option('Your header', role)}"
        )

    def meaning(self, at: int) -> tuple[str, str]:
        """What a column is said to hold, folded, and the unit that is stated for it."""
        bracket = BRACKETED.search(self.headers[at])
        unit = both_units(bracket[0].strip("()[]{} ") if bracket else "", self.units.get(at, ""))
        if at in self.mapped:
            name, _, own_unit = self.mapped[at].strip().partition(" ")
            return fold(name), own_unit.strip("()[] ") or unit
        words = words_of(BRACKETED.sub("", self.headers[at]))
        return "_".join(word for word in words if word != "/"), unit

    def find(self, role: str, *others: str) -> int | None:
        """The position of the column that holds `role`, which is thereby claimed."""
        headers = [*HEADERS.get(role, [role]), *others]
        found = {at: name for at in self.unread if (name := self.meaning(at)[0]) in headers}
        ranks = sorted((-1 if at in self.mapped else headers.index(found[at]), at) for at in found)
        if not ranks:
            return None
        (rank, at), *rest = ranks
        if rest and rest[0][0] == rank:
            self.refuse_column(rest[0][1], f"gives {role} a second time; delete it")
        self.unread.remove(at)
        if fold(self.headers[at]) != role:
            self.note(f"read {self.headers[at]!r} as {role}")
        return at

    def texts(self, at: int) -> tuple[Rows, list[str]]:
        """Which text each row has, and the different texts. A blank cell's is empty."""
        which, cells = pd.factorize(self.frame.iloc[:, at])
        return which % (len(cells) + 1), [*map(code_of, cells.tolist()), ""]

    def skip_totals(self, columns: Iterable[int | None], names: Collection[str] = ()) -> None:
        """Leave out the rows that these columns call a total, unless that is one of `names`."""
        is_total = np.zeros(len(self.frame), dtype=bool)
        for at in columns:
            if at is not None and self.frame.dtypes.iloc[at].kind == "O":
                which, texts = self.texts(at)
                is_total |= np.array([bool(TOTAL.search(t)) and t not in names for t in texts])[
                    which
                ]
        if is_total.any():
            self.note(
                f"left out the totals in row {first_few([*map(str, self.frame.index[is_total])])}"
            )
            self.frame = self.frame[~is_total]

    def numbers(self, columns: list[int]) -> Floats:
        """Units, as [row, column]. NaN is a blank cell."""
        raw = {at: RawColumn(self.frame.iloc[:, at]) for at in columns}
        marks = set[str]().union(*(column.marks(set()) for column in raw.values()))
        decimal, numbers = self.reading.decimal or settle(marks, self.delimiter), []
        for at, column in raw.items():
            # In a wide table the header is an item or a date, and its brackets are no unit.
            name, unit = self.meaning(at)
            unit = unit if name in HEADERS["units"] + HEADERS["returns"] else ""
            unit = "" if _is_pack(unit) else unit  # `in_packs` tells of those
            if not suits(_UNITS, unit):
                self.refuse_column(
                    at, f"is in {unit}; give units, or say so if items counts in those too"
                )
            read = column.values(_UNITS, unit, decimal)
            if any(map(is_currency, read.unused)):
                self.refuse_column(at, "holds sums of money; give the number of units")
            for row, fault in sorted(read.faults.items()):
                if code_of(column.column.iloc[row]).lower() not in _NO_FIGURE:
                    self.refuse(np.arange(len(self.frame)) == row, at, fault)
            numbers.append(read.numbers)
        return np.column_stack(numbers)

    def is_headed_packs(self, at: int | None) -> bool:
        name, unit = ("", "") if at is None else self.meaning(at)
        return _is_pack(unit or name.partition("_")[0])

    def in_packs(self, units_at: int | None) -> Mask:
        """The rows that count packs, by the quantity's header or by a column of units."""
        is_headed, at = self.is_headed_packs(units_at), self.find("unit")
        if at is None:
            return np.full(len(self.frame), is_headed)
        which, texts = self.texts(at)
        if other := [text for text in texts if not (_is_pack(text) or suits(_UNITS, text))]:
            advice = "check that each figure counts the units that items does"
            self.warn(f"{self.headers[at]!r} has {first_few(other)}, not applied; {advice}")
        return is_headed | np.array([_is_pack(text) for text in texts])[which]

    def tell_unread(self) -> None:
        """Say which columns of a table of figures were not read."""
        for at in self.unread:
            if at in self.mapped:
                self.refuse_column(at, f"cannot be read as that; use {listed(list(HEADERS))}")
        if self.unread:
            self.note(f"did not read {first_few([repr(self.headers[at]) for at in self.unread])}")


def _is_pack(word: str) -> bool:
    return word.lower() in _PACKS.split()


class Codes:
    """The codes of the items or of the buyers, as their own table spells them.

    Spreadsheets drop a code's leading zeros and people its capitals, so `0168` and `168` are one
    code, in every table.
    """

    def __init__(self, table: Table, kind: str) -> None:
        at = table.find(kind, "name", "id")
        if at is None and (kind == "item" or len(table.frame) > 1):
            table.lacks(kind)
        table.skip_totals([at])
        which, texts = ([0], [kind]) if at is None else table.texts(at)
        self.kind, self.names = kind, [texts[code] for code in which]
        loose = pd.Index([loosely(name) for name in self.names])
        table.refuse(loose == "", at, f"the cell is empty; name the {kind}")
        for row in np.flatnonzero(loose.duplicated()).tolist():
            first = int(np.argmax(loose == loose[row]))
            words = f"{quote(self.names[row])} repeats {quote(self.names[first])} of row"
            table.refuse(loose.duplicated(), at, f"{words} {table.frame.index[first]}; keep one")
        self._rows = {code: row for row, code in enumerate(loose)}

    def position(self, code: str) -> int:
        """Its row in its own table, or -1."""
        return self._rows.get(loosely(code), -1)

    def in_column(self, table: Table, at: int | None, also: Collection[str] = ()) -> Rows:
        """The position of each row's code. It is -1 for those of `also`; any other is a fault."""
        if at is None:
            return table.lacks(self.kind) if self.names[1:] else np.zeros(len(table.frame), np.intp)
        which, texts = table.texts(at)
        positions = np.array([self.position(text) for text in texts], np.intp)
        is_unknown = (positions < 0) & [fold(text) not in also for text in texts]
        table.refuse((is_unknown & np.equal(texts, ""))[which], at, f"name the {self.kind}")
        unknown = [quote(texts[code]) for code in pd.unique(which[is_unknown[which]])]
        table.refuse(
            is_unknown[which], at, f"{first_few(unknown)} {self.lacking()}, or mend it here"
        )
        found = ((text, self.names[p]) for text, p in zip(texts, positions, strict=True) if p >= 0)
        if respelt := [f"{text!r} as {name!r}" for text, name in found if text != name]:
            table.note(f"read {first_few(respelt, 3)}")
        return positions[which]

    def lacking(self) -> str:
        return f"is not in {self.kind}s, which has {first_few(self.names)}; add it there"
