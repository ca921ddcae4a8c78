"""Finding the header of a table, and the rows that belong with it."""

import re
from collections.abc import Collection
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from carbonlot.errors import InputError
from carbonlot.files.cells import NumberedRow, columns_of, count_keys, is_blank, key_of, label_of
from carbonlot.files.grid import HEAD_ROWS
from carbonlot.files.lookalikes import column_option, likely_keys, near_miss
from carbonlot.findings import either, option
from carbonlot.scenario import Key
from carbonlot.scenario.numbers import is_number
from carbonlot.scenario.spelling import fold, synonymous_key
from carbonlot.scenario.unit_words import is_value, looks_like_unit

_HEADS_A_GROUP = re.compile(r"(?i)(?:item|unit|order|setup|batch|cycle|delivery|trip|shipment)s?")


class Header(NamedTuple):
    labels: list[object]
    units: dict[int, str]  # from a row of units, by the column's position
    titles: list[NumberedRow]  # the rows above
    size: int  # how many of the first rows are not items


def keys_across(rows: list[NumberedRow], mapped: Collection[str]) -> int:
    """The most keys in any one row. `mapped` are the user's own headers for keys, folded."""
    return max((_header_keys(cells, mapped) for _, cells in rows), default=0)


def find_header(
    path: Path, head: list[NumberedRow], mapped: Collection[str], marks: Collection[str]
) -> Header:
    """The header among the first rows. It may have two levels, and units above or below it.

    Besides keys, `marks` show which row it is. Those that are `mapped` hold inputs.
    """
    joined = [_joined(head[at - 1][1], head[at][1]) if at else None for at in range(len(head))]
    rows = [(number, both or cells) for (number, cells), both in zip(head, joined, strict=True)]
    at = _header_position(path, rows, marks)
    if at + 1 < len(head) and joined[at + 1]:
        at += 1
    labels, top = rows[at][1], at - 1 if joined[at] else at
    inputs = [column for column, label in enumerate(labels) if _is_input(label_of(label), mapped)]
    below = _said_of(inputs, head[at + 1][1], labels) if at + 1 < len(head) else {}
    if any(map(looks_like_unit, below.values())) and not _is_item(head[at + 1][1], labels, below):
        return Header(labels, below, head[:top], at + 2)
    above = _said_of(inputs, head[top - 1][1], labels) if top else {}
    has_units = above and _is_row_of_units(label_of(head[top - 1][1][0]), list(above.values()))
    return Header(labels, above if has_units else {}, head[:top], at + 1)


def key_set_in(cells: list[object]) -> Key | None:
    """The key to which a row gives a value, as a row of a scenario sheet does."""
    said = [cell for cell in cells if not is_blank(cell)]
    return key_of(said[0]) if len(said) > 1 and is_value(said[1]) and _sure_keys(said[:1]) else None


def _is_input(label: str, mapped: Collection[str]) -> bool:
    return fold(label) in mapped or any(key.numeric for key in likely_keys(label))


def _said_of(inputs: list[int], cells: list[object], labels: list[object]) -> dict[int, str]:
    """What a row has in the columns of `inputs`, unless any of it is a number."""
    # A header that is merged down into this row repeats itself here.
    said = {at: label_of(cells[at]) for at in inputs if at < len(cells) and cells[at] != labels[at]}
    if any(map(is_number, said.values())):
        return {}
    return {at: unit for at, unit in said.items() if unit.strip("-–—[]()")}


def _is_item(cells: list[object], labels: list[object], said: dict[int, str]) -> bool:
    """`1000 per week` is a unit, or else a value: beside a name, or where nothing else is said."""
    values = [text for text in said.values() if is_value(text)]
    if not all(map(looks_like_unit, values)):
        return True
    others = [cell for at, cell in enumerate(cells) if at not in said and cell not in labels]
    is_named = any(label_of(cell) and not _calls_units(label_of(cell)) for cell in others)
    return len(values) == len(said) and (is_named or len(said) == len(labels))


def _is_row_of_units(first: str, said: list[str]) -> bool:
    """Above the header, `Order` or `Delivery` heads a group, and `Currency, EUR` is a title."""
    units = sum(looks_like_unit(text) and not _HEADS_A_GROUP.fullmatch(text) for text in said)
    return 2 * units >= len(said) and (units > 1 or not first or _calls_units(first))


def _calls_units(text: str) -> bool:
    return text.lower() == "uom" or looks_like_unit(text)


def _joined(upper: list[object], lower: list[object]) -> list[object] | None:
    """One header from two rows, if together they name a key, as Vendor above Holding cost does."""
    if any(map(is_number, upper + lower)):
        return None
    labels: list[object] = []
    group, names_a_key = "", False
    for above, below in zip_longest(map(label_of, upper), map(label_of, lower), fillvalue=""):
        group = above or group  # a group's name stands over its first column only
        phrases = (f"{group} {below}", f"{below} {group}") if group and below else ()
        own_keys = (None, key_of(group), key_of(below))
        if looks_like_unit(below) and not key_of(below):
            labels.append(f"{above} ({below})" if above else below)
        elif keyed := [p for p in phrases if (key_of(p) or synonymous_key(p)) not in own_keys]:
            labels.append(keyed[0])
            names_a_key = True
        else:
            labels.append(above if key_of(above) and not key_of(below) else below or above)
    return labels if names_a_key else None


def _sure_keys(cells: list[object]) -> int:
    """How many keys the cells name, not counting labels and what could be a size or a class."""
    return count_keys([cell for cell in _without_text_keys(cells) if len(label_of(cell)) > 1])


def _without_text_keys(cells: list[object]) -> list[object]:
    return [cell for cell in cells if label_of(cell).lower() not in ("name", "currency", "buyers")]


def _header_keys(cells: list[object], mapped: Collection[str]) -> int:
    own = sum(fold(label_of(cell)) in mapped for cell in cells)
    has_numbers = any(map(is_number, cells))
    return own + (_sure_keys(cells) if has_numbers else count_keys(_without_text_keys(cells)))


def _header_position(path: Path, head: list[NumberedRow], mapped: Collection[str]) -> int:
    """The row that names most keys; among equals, the fullest and then the first."""
    ranks: list[tuple[int, int]] = []
    for _, cells in head:
        filled, keys = sum(not is_blank(cell) for cell in cells), _header_keys(cells, mapped)
        # Below a row that is as full, single letters are more likely sizes or classes than keys.
        only_letters = keys == _header_keys(cells, ()) and not _sure_keys(cells)
        is_data = only_letters and any(filled <= above for _, above in ranks)
        ranks.append((0 if is_data else keys, filled))
    across, _ = best = max(ranks, default=(0, 0))
    if max(map(_sure_keys, columns_of(head)), default=0) > max(across, 1):
        use = either("load_scenario", "`carbonlot solve` or --base")
        raise InputError(
            f"{path} has keys down a column, like one scenario; use {use} for it, "
            "or put the keys across the top and one item in each row"
        )
    if not across:
        # Headers that only resemble keys are named, one by one, when the columns are matched.
        for at, (_, cells) in enumerate(head):
            words = (label for label in map(label_of, cells) if len(label) > 1)
            if ranks[at][1] > best[1] / 2 and any(map(near_miss, words)):
                return at
        raise InputError(
            f"{path} has no header that names a key in its first {HEAD_ROWS} rows; head the "
            "columns demand, production_rate and so on (`carbonlot init` writes every key), or "
            f"say what your own headers hold, as in {column_option('Sales', 'demand per week')}"
        )
    at = ranks.index(best)
    for number, cells in head[:at]:
        if (key := key_set_in(cells)) and key.reserved:
            raise InputError(
                f"{path}, row {number}: {key.name} is set above the header, where it "
                f"would be ignored; give it a column, or move it to {option('base')}"
            )
    return at
