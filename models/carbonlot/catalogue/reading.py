"""From a user's table and a base to checked columns, with an account of what was read as what."""

import warnings
from collections.abc import Mapping
from typing import Unpack

import pandas as pd

from carbonlot.catalogue.inputs import ItemColumns
from carbonlot.errors import InputError
from carbonlot.files.items import ReadOptions, read_items
from carbonlot.files.lookalikes import column_option
from carbonlot.files.source import StrPath
from carbonlot.findings import Finding
from carbonlot.scenario import Scenario
from carbonlot.scenario.scenario import stated_values
from carbonlot.scenario.values import Values, clean


def read_inputs(
    table: pd.DataFrame | StrPath,
    base: Scenario | Mapping[str, object] | None,
    **options: Unpack[ReadOptions],
) -> ItemColumns:
    stated = base_values(base)
    items = read_items(table, **options)
    try:
        inputs = ItemColumns(items, stated)
    except InputError as error:  # a column that was not read may be the one that is missing
        doubts = (warning for warning in items.warnings if warning.code == "unread_column")
        raise InputError(*error.faults, *doubts) from None
    # Nor is a column usable if each of its cells conflicts with the rest of its row.
    for name, column in list(items.columns.items()):
        if column.may_pass and name in items.values and (conflict := inputs.always_conflicts(name)):
            items.pass_on(name, conflict)
            inputs = ItemColumns(items, stated)
    items.check_currencies(stated)
    if "demand" not in items.columns:
        fix = column_option("Your header", "demand per week")
        words = f"no column gives demand, so every row has the base's; to read one, use {fix}"
        items.warnings.append(Finding(words, "no_demand", ("demand",)))
    return inputs


def warn_and_fill_gaps(inputs: ItemColumns, *, is_file: bool) -> None:
    """Raise the doubts about a table as warnings, and give a file's empty cells as empty text."""
    for warning in inputs.items.warnings:
        warnings.warn(warning, stacklevel=3)
    if is_file:
        frame = inputs.items.frame
        for at, dtype in enumerate(frame.dtypes):
            if dtype == pd.StringDtype("pyarrow"):
                frame.isetitem(at, frame.iloc[:, at].fillna("").array)


def what_was_read(inputs: ItemColumns) -> dict[str, object]:
    """What was read as what, as plain data."""
    items = inputs.items
    return {
        "columns": {
            name: {"header": column.header, "unit": items.stated_unit(name) or column.key.unit}
            for name, column in items.columns.items()
        },
        "from_base": inputs.from_base,
        "unread": items.unread,
        "sheet": items.sheet,
        "decimal_marks": items.decimal_marks,
        "warnings": list(map(str, items.warnings)),
    }


def base_values(base: object) -> Values:
    """What a base states, by long name. A mapping need not be a whole scenario."""
    if isinstance(base, Scenario):
        base = stated_values(base)
    if not (base is None or isinstance(base, Mapping)):
        raise InputError(
            f"base must be a Scenario or a mapping of keys to values, not {type(base).__name__}; "
            "read a file with load_scenario(path)"
        )
    values, faults = clean(base or {})
    if values.pop("buyers", ()):
        faults.append("each row is an item with one buyer, so leave out buyers, or solve it alone")
    if faults:
        raise InputError(*(f"base: {fault}" for fault in faults))
    return values
