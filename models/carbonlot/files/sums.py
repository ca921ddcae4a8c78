"""Rows that add up other rows, and must not be planned as items.

A real item may equal the sum of others, or have Total in its name. So a row is skipped only where
both its label and its figures say that it is a sum.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from carbonlot.files.cells import label_of
from carbonlot.files.columns import Numbers

_WORD = (
    r"(?:grand |sub ?-?)?total(?:s|e|es)?|sum|(?:zwischen|gesamt)?summe|gesamt|(?:gesamt|teil)?"
    r"ergebnis|totaal|somme|suma|summa|razem|итого|всего|合計|合计|総計|总计"
)
_HAS_WORD = rf"(?i)(?:^|[\s(])(?:{_WORD})(?:$|[\s:)])|^\s*\*+\s*$"
_ONLY_WORD = re.compile(rf"(?i)(?:{_WORD})(?: g[ée]n[ée]ral)?|\*+")
_COUNT = r"\(\d{1,7}\)\s*$"  # "Chilled (2)" heads a group of two
_ROUNDING = 1e-3  # a printed sum may be that of figures with more digits than are shown


class Sums(NamedTuple):
    """Rows by their position."""

    skipped: list[int]
    doubtful: list[int]  # called a total, but not the sum of the rows beside it


def find_sums(labels: Sequence["pd.Series[str]"], figures: Sequence[Numbers]) -> Sums:
    """`labels` starts with the column that names the items, and `figures` with the demand."""
    if not labels or not figures:
        return Sums([], [])
    worded = np.logical_or.reduce([_matches(column, _HAS_WORD) for column in labels])
    unnamed, heads_group = _matches(labels[0], r"^\s*$"), _matches(labels[0], _COUNT)
    if not (worded | unnamed | heads_group).any():
        return Sums([], [])
    is_item = np.ones(len(worded), dtype=bool)
    sizes: dict[int, int] = {}  # how many items each sum adds up

    def adds_up(row: int, members: np.ndarray, is_plain_total: bool) -> bool:
        """The first figure must be the sum. Beside a name, the others must be sums or empty too."""
        fits = [np.isclose(np.nansum(f[members]), f[row], _ROUNDING, 0) for f in figures]
        rest = all(fit or np.isnan(f[row]) for fit, f in zip(fits, figures, strict=True))
        if found := bool(fits[0] and figures[0][row] > 0 and (is_plain_total or rest)):
            is_item[row], sizes[row] = False, len(members)
        return found

    for row in np.flatnonzero(heads_group)[::-1].tolist():  # the inner groups first
        count = int(re.findall(r"\d+", labels[0].iloc[row])[-1])
        members = row + 1 + np.flatnonzero(is_item[row + 1 : row + 1 + 4 * count])[:count]
        if len(members) == count:
            adds_up(row, members, is_plain_total=False)

    running, starts, doubtful = np.append(0, np.nancumsum(figures[0] * is_item)), [0], []
    skipped_before = [0.0]  # the sums found above each start, which `running` must leave out
    for row in np.flatnonzero((worded | unnamed) & is_item).tolist():
        is_plain = any(_ONLY_WORD.fullmatch(label_of(column.iloc[row])) for column in labels)
        # A sum reaches back to the top, or to an earlier sum. A plain total may also come first.
        totals = running[row] - running[starts] - (skipped_before[-1] - np.array(skipped_before))
        near = np.flatnonzero(np.isclose(totals, figures[0][row], _ROUNDING, 0))
        groups = [start + np.flatnonzero(is_item[start:row]) for start in np.take(starts, near)]
        if not worded[row]:
            groups = [members for members in groups if not unnamed[members].any()]
        if is_plain and row == 0:
            groups = [np.flatnonzero(is_item & ~worded)]
        if any(adds_up(row, members, is_plain) for members in groups):
            starts.append(row + 1)
            skipped_before.append(skipped_before[-1] + figures[0][row])
        elif is_plain or (groups and worded[row]):
            doubtful.append(row)
    # A row that equals one other row proves nothing, unless the table has larger sums too.
    if max(sizes.values(), default=0) > 1:
        return Sums(sorted(sizes), doubtful)
    return Sums([], sorted(doubtful + [row for row in sizes if worded[row]]))


def group_heads(demand: Numbers) -> list[int]:
    """The rows that head groups, if the whole table is like a pivot table's: a sum, its parts."""
    running, heads, row = np.nancumsum(demand), [], 0
    while row < len(demand):
        last = int(np.searchsorted(running, running[row] + demand[row] * (1 - 1e-9)))
        if not row + 1 < last < len(demand):
            return []
        if not np.isclose(running[last] - running[row], demand[row], 1e-9, 0):
            return []
        heads.append(row)
        row = last + 1
    return heads if len(heads) > 1 else []


def _matches(column: "pd.Series[str]", pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(pa.array(column), pattern))
