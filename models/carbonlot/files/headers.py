"""Which column of an item table holds which key, in which unit."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping

import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.cells import both_units, key_and_unit, key_of, label_of
from carbonlot.files.columns import KeyColumn
from carbonlot.files.lookalikes import (
    BRACKETED,
    column_option,
    likely_keys,
    near_miss,
    options_to_read,
    unit_in_header,
)
from carbonlot.files.unit_columns import with_unit_columns
from carbonlot.findings import Finding, either
from carbonlot.formatting import listed
from carbonlot.scenario import Key, find_key
from carbonlot.scenario.spelling import fold, unknown_key_fault
from carbonlot.scenario.unit_words import counted_as_units, has_period
from carbonlot.scenario.units import conversion, may_be_own_unit, suits, unit_unused

_SAMPLE_ROWS = 200


def match_columns(
    frame: pd.DataFrame,
    units: Mapping[int, str],
    columns: Mapping[str, str],
    keep: Collection[str],
    has_own_columns: bool,
) -> tuple[list[KeyColumn], list[Finding]]:
    """The columns to read, and doubts about the others. Refuses headers that would mislead.

    `units` come from a row of units, and `columns` maps the user's own headers to keys. In a table
    that `has_own_columns`, one that spells a key which is not `reserved` may be such a column.
    """
    kept = set(map(label_of, keep))
    labels = {at: str(h) for at, h in enumerate(frame.columns) if label_of(h) not in kept}
    found, faults = _chosen(labels, units, columns)
    faults += _hidden_keys(frame, kept)
    found += _named(labels, units, found, has_own_columns)
    by_key = defaultdict(list)
    for column, unit in zip(found, counted_as_units([(c.key, c.unit) for c in found]), strict=True):
        by_key[column.key].append(column._replace(unit=unit))
        labels.pop(column.position, None)

    read, doubts = [], []
    for key, (column, *others) in by_key.items():
        in_row = units.get(column.position)
        if column.unit == in_row and may_be_own_unit(key, in_row):
            doubts.append(unit_unused(key, in_row, f"column {column.header!r}"))
            column = column._replace(unit="")
        fault = _unit_fault(column)
        if others:
            headers = listed([repr(each.header) for each in (column, *others)])
            fault = f"columns {headers} each give {key.name}; delete or rename all but one"
        if not fault:
            read.append(column)
        elif column.may_pass:
            doubts.append(Finding(f"{fault} (passed on unread)", "unread_column", (key.name,)))
        else:
            faults.append(f"{fault}, or pass it on unread with {_keep(column.header)}")

    for at, label in labels.items():
        keys = [key for key in likely_keys(label) if key not in by_key]
        if keys and _may_hold(keys[0], label, frame.iloc[:, at]):
            (tried,), _ = with_unit_columns(frame, [KeyColumn(at, label, keys[0], "")], labels)
            options = options_to_read(label, keys, units.get(at, ""), has_units=bool(tried.units))
            names = " or ".join(key.name for key in keys)
            words = (
                f"column {label!r} is not read, but looks like {names}; read it with {options}, "
                f"or pass it on with {_keep(label)}"
            )
            # Only a close likeness to a reserved name is reason enough to stop.
            missed = near_miss(label)
            if missed and missed.reserved and keys[0].reserved and not _has_wrong_case(label):
                faults.append(words)
            else:
                doubts.append(Finding(words, "unread_column", (keys[0].name,)))
    if faults:
        raise InputError(*faults)
    read, more = with_unit_columns(frame, sorted(read, key=lambda c: c.position), labels)
    return read, doubts + more


def _named(
    labels: Mapping[int, str], units: Mapping[int, str], chosen: list[KeyColumn], may_pass: bool
) -> list[KeyColumn]:
    """The columns whose headers spell a key, unless the user has mapped the column or the key."""
    named = []
    for at, label in labels.items():
        in_row = units.get(at, "")
        said = key_and_unit(label) or key_and_unit(f"{label} ({in_row})")
        if not said or any(c.position == at or c.key == said.key for c in chosen):
            continue
        # "Distance per day" is something else than the route's length.
        if said.key.in_tables and (suits(said.key, said.unit) or near_miss(label)):
            unit = both_units(said.unit, in_row)
            named.append(KeyColumn(at, label, said.key, unit, may_pass and not said.key.reserved))
    return _without_other_letters(named, set(map(_stem, labels.values())))


def _without_other_letters(named: list[KeyColumn], stems: set[str]) -> list[KeyColumn]:
    """W may be a width. It is the symbol w only where all the keys are symbols, and no L or H is.

    The paper prints s as S, so that is the set-up cost too, unless it is a size beside M.
    """
    of_paper = [column for column in named if column.key.symbol != column.key.name]
    if any(fold(_stem(column.header)) == column.key.name for column in of_paper):
        # Nor, beside keys in words, is the P of "P/unit" a symbol.
        named = [column for column in named if not re.match(r"\w(?: ?/| per )", column.header)]
    elif len(of_paper) > 1 and not stems & {"L", "H"}:
        return named
    sure = [column for column in named if not _has_wrong_case(column.header)]
    if "M" not in stems and all(column.key.name != "setup_cost" for column in sure):
        sure += [c._replace(may_pass=True) for c in named if _stem(c.header) == "S"]
    return sure


def _chosen(
    labels: Mapping[int, str], units: Mapping[int, str], columns: Mapping[str, str]
) -> tuple[list[KeyColumn], list[str]]:
    """The columns that the user has mapped, each to a key and perhaps a unit: `demand per week`."""
    chosen, faults = [], []
    for header, meaning in columns.items():
        places = [at for at, label in labels.items() if label_of(label) == label_of(header)]
        places = places or [at for at in labels if fold(label_of(labels[at])) == fold(str(header))]
        # The key is the longest run of first words that spells one, and the unit is the rest.
        ends = [word.end() for word in re.finditer(r"\w+", meaning)]
        end = max((end for end in ends if find_key(meaning[:end])), default=0)
        key = find_key(meaning[:end])
        if not key or not key.in_tables:
            faults.append(
                f"column {header!r}: {unknown_key_fault(meaning[: min(ends, default=0)])}"
            )
        elif not places:
            headers = listed(list(map(repr, labels.values())))
            faults.append(f"there is no column {header!r} to read as {key.name}, only {headers}")
        else:
            for at in places:
                unit = meaning[end:].strip(" ,()[]").removeprefix("in ")
                in_sheet = both_units(unit_in_header(labels[at], key), units.get(at, ""))
                # The user's unit replaces the sheet's, but must not drop the sheet's period.
                if not unit or (has_period(in_sheet) and not has_period(unit)):
                    unit = both_units(unit, in_sheet)
                chosen.append(KeyColumn(at, labels[at], key, unit if key.numeric else ""))
    return chosen, faults


def _hidden_keys(frame: pd.DataFrame, kept: set[str]) -> list[str]:
    nested = (part for label in frame.columns if isinstance(label, tuple) for part in label)
    return [
        f"{label!r} is in the index or in a header of several levels, where it would not be read; "
        "make it a plain column, as with reset_index()"
        for label in dict.fromkeys([*frame.index.names, *nested])
        if (key := key_of(label))
        and key.reserved
        and key.kind != "text"
        and label_of(label) not in kept
        and label not in list(frame.columns)
    ]


def _has_wrong_case(label: str) -> bool:
    key = find_key(stem := _stem(label))
    return bool(key and len(key.symbol) == 1 and stem == key.symbol.swapcase())


def _stem(label: str) -> str:
    return BRACKETED.sub("", label_of(label)).strip()


def _unit_fault(column: KeyColumn) -> str:
    try:
        conversion(column.key, column.unit if column.key.numeric else "")
    except InputError as error:
        fix = column_option(column.header, f"{column.key.name} UNIT")
        return f"column {column.header!r}: {error}; state another unit with {fix}"
    return ""


def _may_hold(key: Key, label: str, cells: "pd.Series") -> bool:
    """`Demand date` and `Demand planner` are about demand, but hold no amounts of it."""
    if {"date", "id", "code", "class"} & set(fold(label).split("_")):
        return False
    texts = [text for text in map(label_of, cells.dropna().iloc[:_SAMPLE_ROWS]) if text]
    return not key.numeric or any(re.match(r"\W*([A-Z]{3} )?\d", text) for text in texts)


def _keep(label: str) -> str:
    return either(f"keep=[{label_of(label)!r}]", f"--keep {label_of(label)!r}")
