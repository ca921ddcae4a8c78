"""Doubts about an item table that are worth a word, but are no reason to refuse it."""

import re
from collections.abc import Iterable

import pandas as pd

from carbonlot.files.headers import key_positions
from carbonlot.formatting import listed
from carbonlot.scenario import KEYS

_SAMPLE_ROWS = 10_000
_CURRENCY_SIGN = re.compile("[$£¥₠-⃀]")


def table_remarks(frame: pd.DataFrame, keep: Iterable[str], overridden: Iterable[str]) -> list[str]:
    """`overridden` are the keys that the user has set on the command line."""
    positions = key_positions(frame, keep)
    remarks = [
        f"the table has a column for {name}, so your setting fills only its empty cells"
        for name in overridden
        if name in positions
    ]
    numeric = [at for name, at in positions.items() if KEYS[name].numeric]
    empty = frame.index[frame.iloc[:, numeric].isna().all(axis=1)]
    if numeric and len(empty):
        more = f" (and {len(empty) - 1:,} more)" * (len(empty) > 1)
        remarks.append(
            f"row {empty[0]}{more} gives no input and is planned from the base alone; "
            "delete it if it is a note"
        )
    money = [at for name, at in positions.items() if KEYS[name].is_money]
    cells = frame.iloc[:_SAMPLE_ROWS, money].to_numpy(object).ravel()
    if len(signs := sorted(set(_CURRENCY_SIGN.findall("".join(map(str, cells)))))) > 1:
        remarks.append(f"the table mixes {listed(signs)}, and no currency is converted; use one")
    return remarks


def unread_columns(frame: pd.DataFrame, keep: Iterable[str]) -> dict[int, str]:
    """The header of each column that is not an input, by its position."""
    read = key_positions(frame, keep).values()
    return {at: str(label) for at, label in enumerate(frame.columns) if at not in read}
