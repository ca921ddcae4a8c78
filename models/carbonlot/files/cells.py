"""One cell's value, whichever kind of file it came from."""

import math
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from carbonlot.errors import InputError
from carbonlot.files.numbers import INVISIBLE, parse_number, quote
from carbonlot.scenario import Key, find_key
from carbonlot.scenario.values import as_float

# A row's number as the user sees it, and its cells.
Row = tuple[int, list[Any]]

# How many filled rows are searched for keys, to find the delimiter, the sheet and the header.
HEAD_ROWS = 200


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def lifts_limit(key: Key, cell: object) -> bool:
    """Whether a cell says in so many words that there is no cap or limit."""
    return key.kind in ("limit", "count") and str(cell).strip().lower() == "none"


def columns_of(rows: list[Row]) -> Iterator[list[Any]]:
    return map(list, zip_longest(*(cells for _, cells in rows)))


def label_of(cell: object) -> str:
    """A key or header without invisible characters, outer spaces or a closing colon."""
    text = "" if cell is None else str(cell)
    return text.translate(INVISIBLE).strip().removesuffix(":").rstrip()


def key_of(cell: object) -> Key | None:
    return find_key(label_of(cell)) if isinstance(cell, str) else None


def count_keys(cells: list[Any]) -> int:
    """How many different keys the cells name."""
    return len({key.name for key in map(key_of, cells) if key})


def has_percent(text: str) -> bool:
    return "%" in text or "％" in text


def read_number(key: Key, cell: object, decimal: str | None) -> float:
    """The finite number in a filled cell, or an `InputError` that quotes the cell."""
    if isinstance(cell, str):
        parsed = parse_number(cell, decimal)
        if key.is_money and has_percent(cell):
            raise InputError(
                f"{quote(cell)} is a percentage, but this is a sum in {key.unit}; "
                "multiply it by the value that it is a share of"
            )
        return parsed
    if (number := as_float(cell)) is None:
        what = "a date, not" if hasattr(cell, "isoformat") else "not"
        raise InputError(f"{quote(cell)} is {what} a number; format the cell as one and retype it")
    if not math.isfinite(number):
        otherwise = ", or none for no limit" * (key.default is None)
        raise InputError(f"'{number}' is not a finite number; type one{otherwise}")
    return number
