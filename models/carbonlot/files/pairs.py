"""Finding the keys and values in a two-column scenario sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from carbonlot.errors import InputError
from carbonlot.files.cells import NumberedRow, columns_of, count_keys, is_blank, key_of, label_of
from carbonlot.findings import either
from carbonlot.scenario.numbers import is_number, quote
from carbonlot.scenario.spelling import nearest_key
from carbonlot.scenario.unit_words import is_value, looks_like_unit
from carbonlot.scenario.values import Unreadable

_VALUE_HEADERS = ("value", "values", "amount", "valeur", "valor", "valore", "waarde", "wert")
_UNIT_HEADER = re.compile(r"units?( of measure\w*)?|uom|einheit|unité|unidad|unità|eenheid")


class Pair(NamedTuple):
    spelling: str
    value: object
    place: str
    unit: str = ""  # from a column of units
    notes: Sequence[object] = ()  # the other cells that may speak of the value
    decimal: str | None = None


def keys_down(rows: list[NumberedRow]) -> int:
    """The most keys in any one column."""
    return max(map(count_keys, columns_of(rows)), default=0)


def sheet_pairs(path: Path, rows: list[NumberedRow], delimiter: str | None) -> list[Pair]:
    """Each row that states a value or looks meant to. Titles, headings and notes are left out."""
    rows = [row for row in rows if not _is_comment(row[1])]
    key_at = _key_column(path, rows)
    # From here on a row starts with its key, and all rows are equally long.
    width = max(key_at + 2, *(len(cells) for _, cells in rows))
    step = -1 if any(map(_is_value_header, rows[0][1][:key_at])) else 1
    rows = [(number, (cells + [None] * width)[:width][key_at::step]) for number, cells in rows]
    header_row, value_at, beside = _value_column(path, rows)
    unit_at = _unit_column(rows, header_row, value_at)
    first_key_row = next((n for n, cells in rows if n != header_row and key_of(cells[0])), 0)
    titles = [cell for number, cells in rows if number < first_key_row for cell in cells]
    stated = {key_of(cells[0]) for _, cells in rows if not is_blank(cells[value_at])}

    pairs = []
    for number, cells in rows:
        label, value, place = label_of(cells[0]), cells[value_at], f"{path}, row {number}"
        key = key_of(label)
        if number == header_row or (key and key in stated and all(map(is_blank, cells[1:]))):
            continue  # the header, or a heading such as "Demand" above the row that gives it
        strays = [c for at, c in enumerate(cells) if at not in (0, *beside) and is_number(c)]
        if key:
            if is_blank(value) and strays:
                value = Unreadable(f"{quote(strays[0])} is in the wrong column; move it")
            elif delimiter == "," and key.numeric and value_at + 1 not in beside:
                value = _unless_split(cells[value_at:])
            unit = label_of(cells[unit_at]).strip("-–—") if unit_at else ""
            notes = [*cells[1:], *titles] if key.name == "demand" else cells[1:]
            pairs.append(Pair(label, value, place, unit, notes))
        elif not label:
            if number > first_key_row and not is_blank(value):
                raise InputError(f"{place}: {quote(value)} has no key; type one to its left")
        elif _meant_as_key(label, value, number < header_row, number < first_key_row):
            pairs.append(Pair(label, value, place))
    return pairs


def _is_value_header(cell: object) -> bool:
    return label_of(cell).lower() in _VALUE_HEADERS


def _is_figure(cell: object) -> bool:
    return is_value(cell) and not str(cell).startswith("1/")  # 1/year is a unit


def _is_comment(cells: list[object]) -> bool:
    first = next(cell for cell in cells if not is_blank(cell))
    return isinstance(first, str) and first.lstrip().startswith("#") and first.strip() != "#"


def _key_column(path: Path, rows: list[NumberedRow]) -> int:
    counts = [count_keys(column) for column in columns_of(rows)]
    down = max(counts, default=0)
    if max((count_keys(cells) for _, cells in rows), default=0) > down:
        raise InputError(
            f"{path} has keys across a row, like a table of items; "
            f"use {either('solve_batch', '`carbonlot batch`')}, "
            "or put one key and its value in each row"
        )
    if not down:
        labels = (label_of(cells[0]) for _, cells in rows)
        guesses = ((label, nearest_key(label, 0.75)) for label in labels)
        hint = next((f" (is {quote(label)} {key.name}?)" for label, key in guesses if key), "")
        raise InputError(
            f"{path} names no key{hint}; put one key and its value in each row, as in demand,1000"
        )
    # Keys may be spelled twice, by name and by symbol; any such column will do if it is complete.
    return counts.index(down)


def _value_column(path: Path, rows: list[NumberedRow]) -> tuple[int, int, set[int]]:
    """The header's row or 0, the column of values, and every column that is full of numbers."""
    keyed = [cells for _, cells in rows if key_of(cells[0])]
    counts = Counter(at for cells in keyed for at, cell in enumerate(cells) if _is_figure(cell))
    numeric = {at for at, count in counts.items() if 2 * count > max(counts.values())}
    for number, cells in rows:
        for at, cell in enumerate(cells[1:], 1):
            if _is_value_header(cell):
                return number, at, {other for other in numeric if not is_blank(cells[other])}
        if key_of(cells[0]) and any(map(is_number, cells)):
            break
    if len(numeric) > 1:
        raise InputError(
            f"{path} has numbers in several columns; head the one to use `value`, "
            'and put a number with a comma in quotes, as in "1,000"'
        )
    filled = (at for cells in keyed for at, cell in enumerate(cells) if at and not is_blank(cell))
    return 0, min(numeric or filled, default=1), numeric


def _unit_column(rows: list[NumberedRow], header_row: int, value_at: int) -> int:
    """The column that is headed Unit, or else holds mostly units. 0 if there is none."""
    keyed = [row for row in rows if (key := key_of(row[1][0])) and key.numeric]
    for number, cells in rows:
        for at, cell in enumerate(cells):
            if number <= header_row and at and _UNIT_HEADER.fullmatch(label_of(cell).lower()):
                return at
    for at, column in enumerate(columns_of(keyed)):
        said = [cell for cell in column if not is_blank(cell)]
        # A column of symbols has a few that are units too, such as d and w.
        units = [cell for cell in said if looks_like_unit(cell) and not key_of(cell)]
        if at not in (0, value_at) and 2 * len(units) > len(said):
            return at
    return 0


def _unless_split(cells: list[object]) -> object:
    """The first cell, unless it and the next look like one number cut at its comma."""
    whole = ",".join(str(cell or "") for cell in cells[:2])
    if re.search(r"\d,\d", whole) and is_number(whole):
        return Unreadable(f"{quote(whole)} is split at its comma; put the number in quotes")
    return cells[0]


def _meant_as_key(label: str, value: object, above_header: bool, above_keys: bool) -> bool:
    """Whether an unknown label is a mistyped key rather than a title, a heading or a note."""
    if is_blank(value):
        key_and_value = re.fullmatch(r"(.+?)\s*[=:;,|\t]\s*(.+)|(\w+_\w+) +(.+)", label)
        if key_and_value:
            start, rest = filter(None, key_and_value.groups())
            return bool(key_of(start)) and (is_number(rest) or " " not in rest)
        return (label.islower() or "_" in label) and bool(nearest_key(label, 0.8))
    if above_header or (above_keys and not is_number(value)):
        return bool(nearest_key(label, 0.75))
    return True
