"""Which column of an item table holds which key."""

import re
from collections.abc import Iterable

import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.cells import key_of, label_of
from carbonlot.formatting import listed
from carbonlot.scenario import KEYS, Key, find_key, nearest_key
from carbonlot.scenario.keys import fold, synonymous_key

_ALIKE = 0.8
_RESULTS = ("T_v1", "T_v2")  # a plan's own fields, one letter from the symbol t_v
_BRACKETED = re.compile(r"[(\[{].*", re.DOTALL)


def key_positions(frame: pd.DataFrame, keep: Iterable[str] = ()) -> dict[str, int]:
    """Each key's column. Refuses a key with two columns, and a header that is nearly a key."""
    kept = {label_of(label) for label in ([keep] if isinstance(keep, str) else keep)}
    found: dict[str, list[tuple[int, str]]] = {}
    nested = (part for label in frame.columns if isinstance(label, tuple) for part in label)
    faults = [
        f"{label!r} is in the index or in a header of several levels, where it would not be read; "
        "make it a plain column, as with reset_index()"
        for label in dict.fromkeys([*frame.index.names, *nested])
        if (key := key_of(label))
        and key.kind != "text"
        and label_of(label) not in kept
        and label not in list(frame.columns)
    ]
    present = set(map(key_of, frame.columns))
    for at, label in enumerate(frame.columns):
        if not isinstance(label, str) or label_of(label) in kept:
            continue
        if key := key_of(label):
            found.setdefault(key.name, []).append((at, label))
        elif key := near_miss(label) or _stands_in(label, present):
            unit = f" (in {key.unit})" if key.unit else ""
            faults.append(
                f"column {label!r} is not a key, but looks like {key.name}; name it "
                f"{key.name}{unit}, or pass it through unread with --keep {label_of(label)!r}"
            )
    faults += [
        f"columns {listed([repr(label) for _, label in columns])} each give {name}; "
        "delete or rename all but one, or pass the others through unread with --keep"
        for name, columns in found.items()
        if len(columns) > 1
    ]
    if faults:
        raise InputError(*faults)
    return {name: columns[0][0] for name, columns in found.items()}


def near_miss(label: str) -> Key | None:
    """The key that a header seems meant for: misspelt, reordered, cut short, or with a unit."""
    stem = _BRACKETED.sub("", label_of(label))
    if stem in _RESULTS:
        return None
    words = re.findall(r"[^\W_]+", fold(stem))
    guesses = (
        find_key(stem),
        *(key for key in KEYS.values() if _shares_words(words, key)),
        nearest_key("_".join(words), _ALIKE),
    )
    # A missed `name` changes no plan, and "item name" is an ordinary column.
    return next((key for key in guesses if key and key.kind != "text"), None)


def _stands_in(label: str, present: set[Key | None]) -> Key | None:
    """A key that the header names in other words, unless the key has a column of its own."""
    key = synonymous_key(_BRACKETED.sub("", label_of(label)))
    return None if key in present else key


def _shares_words(words: list[str], key: Key) -> bool:
    own = key.name.split("_")
    cut_short = len(words) > 1 and words == own[: len(words)]
    symbol_first = len(key.symbol) > 1 and "_".join([*words, ""]).startswith(f"{key.symbol}_")
    return set(own) <= set(words) or cut_short or symbol_first
