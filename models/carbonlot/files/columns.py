"""The values in the columns of a table.

Arrow reads the cells that hold a number in a common form, many at a time. The few that are left go
through the full parser, each different text once.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.errors import InputError
from carbonlot.files.cells import Padded, is_blank, lifts_limit, read_cell
from carbonlot.files.tables import ItemTable
from carbonlot.findings import Finding
from carbonlot.formatting import listed
from carbonlot.scenario import Key
from carbonlot.scenario.keys import FORMULATION_NAMES
from carbonlot.scenario.numbers import marks_in, number_and_unit, quote
from carbonlot.scenario.units import Amount, contradict, conversion, mixed_currencies, suits
from carbonlot.scenario.values import coerce

Parser = Callable[[object], Amount]

_PLAIN = {float, int, Padded}
_SIGNS = "$€£"
_MARKS = {"point": (".", ","), "comma": (",", ".")}  # the decimal mark, and the one for thousands


class KeyColumn(NamedTuple):
    """A column that is read as a key."""

    position: int
    header: str
    key: Key
    unit: str  # as the user stated it, if at all
    may_pass: bool = False  # it may be the user's own, so it is left unread if no cell is usable
    # Where its column of units is, and each different cell there as a unit ("" if it is none).
    units: tuple[int, tuple[tuple[str, str], ...]] | None = None


class ColumnValues(NamedTuple):
    """In `numbers`, NaN is an empty or faulty cell and +inf is `none` in a cap or a limit.

    A formulation is its index in `FORMULATION_NAMES`, and a flag is 0 or 1.
    """

    numbers: Floats
    of_unit_cost: Mask  # the rows whose number is a share of unit_cost
    faults: dict[int, str]  # by the row's position
    currencies: set[str]
    units: set[str]  # those that cells state for themselves
    unused: set[str]  # those that were taken for the key's own


@dataclass
class Items:
    """What a table says, parsed but not checked for range. A file's rows of sums are left out."""

    frame: pd.DataFrame  # the user's own columns
    columns: dict[str, KeyColumn]  # those that are read, by key
    values: dict[str, ColumnValues]  # by key, for all but text
    warnings: list[Finding]
    table: ItemTable  # as it was in the file
    label_at: int | None = None  # the position of the column that tells the items apart
    decimal_marks: dict[str, str] = field(default_factory=dict)  # of numbers as text, by header

    def inputs_by_position(self) -> dict[int, KeyColumn]:
        return {self.columns[name].position: self.columns[name] for name in self.values}

    @property
    def unread(self) -> list[str]:
        read = {column.position for column in self.columns.values()}
        read |= {column.units[0] for column in self.columns.values() if column.units}
        return [str(name).strip() for at, name in enumerate(self.frame.columns) if at not in read]

    def stated_unit(self, name: str) -> str:
        """The units that the column of the key `name` states, in its heading and in its cells."""
        in_cells = sorted(self.values[name].units) if name in self.values else []
        units = listed([unit for unit in (self.columns[name].unit, *in_cells[:5]) if unit])
        if name in self.values and self.values[name].of_unit_cost.any():
            return f"{units} of unit_cost"
        return units

    def check_currencies(self, base: Mapping[str, object]) -> None:
        """Warn if the table and the scenario that it adds to are in several currencies."""
        named = {currency for values in self.values.values() for currency in values.currencies}
        named |= {value.currency for value in base.values() if isinstance(value, Amount)}
        named.add(str(base.get("currency") or ""))
        if column := self.columns.get("currency"):
            named.update(map(str, set(self.frame.iloc[:, column.position].dropna())))
        self.warnings += mixed_currencies("the table", named)

    def pass_on(self, name: str, reason: str) -> None:
        """Leave the column of the key `name` unread after all."""
        header = self.columns.pop(name).header
        self.values.pop(name)
        words = f"column {header!r} spells the key {name}, but is passed on unread: {reason}"
        self.warnings.append(Finding(words, "unread_column", (name,)))


class RawColumn:
    """A column as numbers, as Arrow's text, or else as objects of any kind."""

    def __init__(self, column: "pd.Series") -> None:
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = pd.Series(np.asarray(column))
        self.column = column
        self.texts: pa.ChunkedArray | None = None
        if column.dtype.kind not in "iuf" and pd.api.types.infer_dtype(column) == "string":
            with suppress(UnicodeError, pa.ArrowException):
                self.texts = pa.chunked_array(pa.table({"text": column.array})["text"])
        self.plain = self._plain_numbers()

    def _plain_numbers(self) -> Floats | None:
        """The numbers, if every cell is empty or is one as a program would write it."""
        if self.texts is not None:
            with suppress(pa.ArrowInvalid):
                _to_numbers(self.texts[:10])  # Arrow is slow to fail on a long column of words
                return _to_numbers(self.texts)
        elif self.column.dtype == np.float64:
            return self.column.to_numpy()
        elif self.column.dtype.kind in "iuf" or set(map(type, self.column)) <= _PLAIN:
            with suppress(OverflowError):
                return self.column.to_numpy(np.float64, na_value=np.nan)
        return None

    def marks(self, proved: set[str]) -> set[str]:
        """The decimal marks that the cells prove. Those `proved` already are not looked for."""
        if self.texts is None:
            return set() if self.plain is not None else marks_in(self.column)
        # Plain numbers can prove only the point, and the first few mostly do.
        if self.plain is not None and "point" in proved | marks_in(self.texts[:10].to_pylist()):
            return {"point"}
        marked = self.texts.filter(pc.match_substring_regex(self.texts, "[.,．，]"))
        point, comma = (_has_common_form(marked, mark, _SIGNS) for mark in _MARKS)
        proofs = {"point": pc.and_not(point, comma), "comma": pc.and_not(comma, point)}
        others = marked.filter(pc.invert(pc.or_(point, comma))).unique().to_pylist()
        return marks_in(others) | {mark for mark in proofs if pc.any(proofs[mark]).as_py()}

    def values(
        self, key: Key, unit: str, decimal: str | None, own_units: "pd.Series[str] | None" = None
    ) -> ColumnValues:
        """What the cells say of `key`, under a heading that states `unit`, or in `own_units`."""
        convert, size = conversion(key, unit), len(self.column)
        signs = _SIGNS if key.is_money and not convert.of_unit_cost else ""
        numbers, currencies = np.full(size, np.nan), set[str]()
        if key.numeric and convert.loss_years is None:
            numbers, currencies = self._common_numbers(decimal, signs)
        if convert.factor != 1:
            numbers = numbers * float(convert.factor.numerator) / float(convert.factor.denominator)
        shares = np.full(size, convert.of_unit_cost)
        read = ColumnValues(numbers, shares, {}, currencies | {convert.currency}, set(), set())
        is_left = ~np.isfinite(numbers) | (own_units is not None and (own_units != unit).to_numpy())
        rows = np.flatnonzero(is_left & self.column.notna().to_numpy())
        if len(rows):
            read = read._replace(numbers=numbers.copy())  # it may be a view of the user's table
        units = np.full(len(rows), unit, object) if own_units is None else own_units.iloc[rows]
        for own in pd.unique(units):
            alike = rows[units == own]
            parse = partial(_amount, key, decimal, own, is_beside=own != unit)
            self._read_the_rest(read, alike, parse)
            if own != unit and suits(key, own):
                read.units.add(own.rpartition("; ")[2])
        return read

    def _common_numbers(self, decimal: str | None, signs: str) -> tuple[Floats, set[str]]:
        """Each cell's number, or NaN where the full parser is needed, and the currency signs."""
        if (self.texts is None or decimal == "point") and self.plain is not None:
            return self.plain, set()
        if self.texts is None:
            plain = [cell if type(cell) in (float, Padded) else math.nan for cell in self.column]
            return np.array(plain, np.float64), set()
        texts = pc.if_else(_has_common_form(self.texts, decimal, signs), self.texts, None)
        found = {sign for sign in signs if pc.any(pc.match_substring(texts, sign)).as_py()}
        mark, separator = _MARKS[decimal or "point"]
        digits = pc.replace_substring(pc.utf8_trim(texts, f" {signs}"), separator, "")
        return _to_numbers(pc.replace_substring(digits, mark, ".")), found

    def _read_the_rest(self, read: ColumnValues, rows: Rows, parse: Parser) -> None:
        # Among objects, 1 would pass for True, and 0.2 for a 0.2 that is shown as 20%.
        is_typed = self.texts is not None or self.column.dtype.kind in "iuf"
        part = self.column.iloc[rows]
        codes, cells = pd.factorize(part) if is_typed else (np.arange(len(rows)), part)
        amounts, reasons = [Amount(math.nan)] * len(cells), {}
        for code, cell in enumerate(cells.tolist()):
            try:
                amounts[code] = parse(cell)
            except InputError as error:
                reasons[code] = str(error)
        read.numbers[rows] = np.array([amount.number for amount in amounts])[codes]
        read.of_unit_cost[rows] = np.array([amount.of_unit_cost for amount in amounts])[codes]
        read.currencies.update(amount.currency for amount in amounts)
        read.units.update(amount.unit for amount in amounts if amount.unit)
        read.unused.update(amount.unused for amount in amounts if amount.unused)
        for at in np.flatnonzero(np.isin(codes, list(reasons))):
            read.faults[int(rows[at])] = reasons[codes[at]]


def _amount(key: Key, decimal: str | None, unit: str, cell: object, *, is_beside: bool) -> Amount:
    """One cell under `unit`, which `is_beside` it if it is from a column of units."""
    if is_blank(cell):
        return Amount(math.nan)
    conversion(key, unit)  # a unit that is unusable is the fault, whatever the cell holds
    if lifts_limit(key, cell):
        return Amount(math.inf)
    typed = number_and_unit(cell, decimal)[1] if is_beside and isinstance(cell, str) else ""
    if typed and contradict(key, typed, unit):
        raise InputError(f"{quote(cell)} has {unit!r} beside it; state one unit")
    if key.numeric:
        return read_cell(key, cell, decimal, unit)
    word = coerce(key, cell)
    return Amount(FORMULATION_NAMES.index(str(word)) if key.kind == "choice" else bool(word))


def _has_common_form(texts: pa.ChunkedArray, decimal: str | None, signs: str) -> pa.ChunkedArray:
    """Which cells are like 1200.5, 1.2e3 or $1,200.50. With no known mark, only whole ones are."""
    number = "[0-9]+"
    if decimal:
        mark, separator = _MARKS[decimal]
        decimals = f"([{mark}][0-9]+)?"
        grouped = f"[1-9][0-9]{{0,2}}([{separator}][0-9]{{3}})+{decimals}"
        number = f"([0-9]+{decimals}([eE][+-]?[0-9]{{1,2}})?|{grouped})"
    if signs:
        number = f"([{signs}] ?{number}|{number}( ?[{signs}])?)"
    return pc.match_substring_regex(texts, f"^ *{number} *$")


def _to_numbers(texts: pa.ChunkedArray) -> Floats:
    return pc.cast(texts, pa.float64()).to_numpy()
