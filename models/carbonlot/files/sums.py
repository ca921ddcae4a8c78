"""Rows that add up other rows, and must not be planned as items.

A real item may equal the sum of others, or have Total in its name. So a row is skipped only where
both its label and its figures say that it is a sum.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from carbonlot.arrays import Floats, Mask

_WORD = (
    r"(?:grand |sub ?-?)?total(?:s|e|es)?|sum|(?:zwischen|gesamt)?summe|gesamt|(?:gesamt|teil)?"
    r"ergebnis|totaal|somme|suma|summa|razem|итого|всего|average|合計|合计|総計|总计"
)
_HAS_WORD = rf"(?i)(?:^|[\s(])(?:{_WORD})(?:$|[\s:)])|^\s*\*+\s*$"
_ONLY_WORD = rf"(?i)^\s*(?:(?:{_WORD})(?: g[ée]n[ée]ral)?|\*+)[\s:]*$"
_STARTS_A_NAME = rf"(?i)\s*(?:{_WORD}) (?!all\b|of\b|g[ée]n[ée]ral|\().*[^\W\d]"
_COUNT = r"\((\d{1,7})\)\s*$"  # "Chilled (2)" heads a group of two
Found = list[int]  # rows, by their position
_ROUNDING = 1e-3  # a printed sum may be that of figures with more digits than are shown


def find_sums(labels: Sequence["pd.Series[str]"], figures: Sequence[Floats]) -> tuple[Found, Found]:
    """The sums, and the rows that are called a total but are not the sum of those beside them.

    `labels` starts with the column that names the items, and `figures` with the demand.
    """
    if not labels or not figures:
        return [], []
    sizes = _counted_groups(labels[0], figures[0])  # for each sum, how many items it adds up
    is_item = np.ones(len(labels[0]), dtype=bool)
    is_item[list(sizes)] = False
    worded = np.logical_or.reduce([_matches(column, _HAS_WORD) for column in labels])
    plain, few = worded.copy(), np.flatnonzero(worded)
    plain[few] = np.logical_or.reduce([_matches(c.take(few), _ONLY_WORD) for c in labels])
    unnamed = _matches(labels[0], r"^\s*$")
    amounts = np.nan_to_num(figures[0], posinf=0) * is_item
    if len(plain) and plain[0] and _is_sum(amounts[0], amounts[~plain].sum()):  # a total on top
        sizes[0], is_item[0], amounts[0] = int((~plain).sum()), False, 0

    # A sum reaches back to the top or to an earlier sum. `levels` has the items' total up to each.
    running, starts, levels, left_out, doubtful = np.cumsum(amounts), [0], [0.0], 0.0, []
    for row in np.flatnonzero((worded | unnamed) & is_item).tolist():
        amount, level = amounts[row], running[row] - amounts[row] - left_out
        at = min(bisect_left(levels, level - amount * (1 + _ROUNDING)), len(levels) - 1)
        if _is_sum(amount, level - levels[at]):
            members = starts[at] + np.flatnonzero(is_item[starts[at] : row])
            # Beside a name, the other figures must be sums or be empty too.
            is_empty = [np.isnan(figure[row]) for figure in figures[1:]]
            adds_up = [_is_sum(figure[row], np.nansum(figure[members])) for figure in figures[1:]]
            stands_out = worded[row] or not unnamed[members].any()
            if plain[row] or (stands_out and np.logical_or(is_empty, adds_up).all()):
                sizes[row], is_item[row], left_out = len(members), False, left_out + amount
                starts.append(row + 1)
                levels.append(level)
            elif stands_out and len(members) > 1:
                doubtful.append(row)
        elif plain[row]:
            doubtful.append(row)
    # A row that equals one other row proves nothing, unless the table has larger sums too.
    if max(sizes.values(), default=0) > 1 and not _may_be_a_brand(sizes, labels, figures):
        return sorted(sizes), doubtful
    return [], sorted(doubtful + [row for row in sizes if worded[row]])


def _may_be_a_brand(
    sizes: dict[int, int], labels: Sequence["pd.Series[str]"], figures: Sequence[Floats]
) -> bool:
    """Whether the only sum is a row like `Total 0% yoghurt`, for which nothing else speaks.

    One round figure is the sum of the two before it by chance. The row is filled in as they are.
    """
    (row, size), *others = sizes.items()
    names = [column.iloc[row] for column in labels]
    if others or size > 2 or not all(names) or any(np.isfinite(f[row - 1]) for f in figures[1:]):
        return False
    return any(re.match(_STARTS_A_NAME, name) for name in names)


def _counted_groups(names: "pd.Series[str]", amounts: Floats) -> dict[int, int]:
    """The rows like `Chilled (2)` that add up so many items below them, each with that count."""
    # `Eggs (12)` is an ordinary name, so the table must open with a group, or a total and a group.
    if not _matches(names.iloc[:2], _COUNT).any():
        return {}
    counted = _matches(names, _COUNT)

    def heads_a_group(row: int, sizes: dict[int, int]) -> bool:
        count = int(re.findall(_COUNT, names.iloc[row])[0])
        members = list(islice((r for r in range(row + 1, len(names)) if r not in sizes), count))
        if found := len(members) == count and _is_sum(amounts[row], np.nansum(amounts[members])):
            sizes[row] = count
        return found

    sizes: dict[int, int] = {}
    first_item = 1 + int(np.argmin(counted[1:])) if len(names) > 1 else 0
    if first_item and counted[first_item - 1] and heads_a_group(first_item - 1, {}):
        for row in np.flatnonzero(counted)[::-1].tolist():  # the inner groups first
            heads_a_group(row, sizes)
    return sizes


def _is_sum(figure: float, total: float) -> bool:
    return figure > 0 and math.isclose(figure, total, rel_tol=_ROUNDING)


def unmarked_sums(demand: Floats) -> list[int]:
    """Rows whose figures alone suggest a sum: the last, or the heads of a pivot table's groups."""
    running, heads, row = np.nancumsum(demand), [], 0
    if len(demand) > 2 and math.isclose(demand[-1], running[-2]):
        return [len(demand) - 1]
    while row < len(demand):
        last = int(np.searchsorted(running, running[row] + demand[row] * (1 - 1e-9)))
        if not row + 1 < last < len(demand):
            return []
        if not np.isclose(running[last] - running[row], demand[row], 1e-9, 0):
            return []
        heads.append(row)
        row = last + 1
    return heads if len(heads) > 1 else []


def _matches(column: "pd.Series[str]", pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(pa.array(column), pattern))
