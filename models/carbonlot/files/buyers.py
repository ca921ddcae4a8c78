"""A table with one buyer in each row."""

import math
from collections.abc import Mapping
from typing import Unpack

import pandas as pd

from carbonlot.errors import InputError
from carbonlot.files.cells import label_of
from carbonlot.files.items import Items, ReadOptions, read_items
from carbonlot.files.lookalikes import column_option
from carbonlot.files.source import StrPath
from carbonlot.scenario.units import Amount
from carbonlot.scenario.values import OF_THE_CHAIN, Unreadable, check_buyer_count


def read_buyers(
    source: pd.DataFrame | StrPath, scenario: Mapping[str, object], **options: Unpack[ReadOptions]
) -> tuple[list[dict[str, object]], Items]:
    """The buyers as `Scenario` takes them, and what was read. An empty cell gives no value."""
    items = read_items(source, has_own_columns=False, **options)
    check_buyer_count(len(items.frame))
    items.check_currencies(scenario)
    # For a buyer these two are faults, which `Scenario` reports.
    items.warnings = [w for w in items.warnings if w.code not in ("duplicates", "empty_row")]
    name_at = items.columns["name"].position if "name" in items.columns else items.label_at
    faults = [
        f"column {items.columns[name].header!r}: {name} {OF_THE_CHAIN}, in the scenario"
        for name in items.values
        if not items.columns[name].key.per_buyer
    ]
    for name, is_there in {"name": name_at is not None, "demand": "demand" in items.values}.items():
        if not is_there:
            fix = column_option("Your header", name)
            faults.append(f"the buyers' table has no column for {name}; add one, or use {fix}")
    if faults or name_at is None:
        raise InputError(*faults)

    names = items.frame.iloc[:, name_at].astype(object).fillna("")
    buyers: list[dict[str, object]] = [{"name": label_of(name)} for name in names]
    for key, values in items.values.items():
        for row, number in enumerate(values.numbers.tolist()):
            if row in values.faults:
                place = f"row {items.frame.index[row]} of the buyers' table"
                buyers[row][key] = Unreadable(f"{values.faults[row]} (in {place})")
            elif not math.isnan(number):
                amount = Amount(number, of_unit_cost=bool(values.of_unit_cost[row]))
                buyers[row][key] = None if math.isinf(number) else amount
    return buyers, items
