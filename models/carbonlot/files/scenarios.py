"""Scenarios from TOML, JSON, two-column sheets and `--set`, and their buyers from a table."""

import json
import math
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from carbonlot.errors import InputError
from carbonlot.files import source
from carbonlot.files.cells import (
    both_units,
    is_blank,
    key_and_unit,
    key_of,
    label_of,
    lifts_limit,
    read_cell,
)
from carbonlot.files.grid import is_workbook, read_grid
from carbonlot.files.lookalikes import column_option
from carbonlot.files.pairs import Pair, keys_down, sheet_pairs
from carbonlot.files.source import SHEET_SUFFIXES, StrPath
from carbonlot.findings import either
from carbonlot.scenario import KEYS, Scenario, find_key
from carbonlot.scenario.changes import split_spelling
from carbonlot.scenario.numbers import check_decimal, is_number, marks_in, quote, settle
from carbonlot.scenario.unit_words import counted_as_units, has_period, stray_unit
from carbonlot.scenario.units import Amount, may_be_own_unit, unit_unused
from carbonlot.scenario.values import OF_THE_CHAIN, Unreadable, check_buyer_count

if TYPE_CHECKING:
    import pandas as pd

    from carbonlot.files.columns import Items

MOST_SCENARIO_BYTES = 1_000_000
MOST_SCENARIO_ROWS = 1_000


class ScenarioFile(NamedTuple):
    """`values` are by their keys as spelled, unchecked and perhaps partial.

    A value that cannot be parsed or is given twice comes as `Unreadable`.
    """

    values: dict[str, object]
    columns: dict[str, str]  # the table [columns], which maps the user's headers to keys


def load_scenario(
    path: StrPath,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    buyers: "StrPath | pd.DataFrame | None" = None,
    columns: Mapping[str, str] | None = None,
    keep: Iterable[str] = (),
) -> Scenario:
    """Read a scenario from a file. A value is in its key's unit unless it states another.

    Parameters
    ----------
    path : a TOML or JSON file, or a CSV, TSV, xlsx, xls or ods sheet with a key in each row
    sheet : the name of a workbook's sheet
    decimal : "point" or "comma"
    encoding : a text file's, such as "cp1251". These three are worked out when left out.
    buyers : a table, or its file, with one buyer in each row. It replaces the file's own buyers.
    columns, keep : which of that table's columns to read as which keys, as in `solve_batch`

    Raises `InputError` with every fault at once.

    >>> from carbonlot.bundled import data_file
    >>> load_scenario(data_file("classic.toml")).demand
    1000.0
    """
    values, mapped = read_scenario_file(path, sheet, decimal, encoding)
    if buyers is not None:
        from carbonlot.files.items import read_items  # it needs pandas

        mapped |= columns or {}
        items = read_items(buyers, None, decimal, encoding, mapped, keep, has_own_columns=False)
        values["buyers"] = buyers_in(items, values)
        for warning in items.warnings:
            warnings.warn(warning, stacklevel=2)
    return scenario_in(Path(path), values)


def scenario_in(file: Path, values: Mapping[str, object]) -> Scenario:
    """The scenario that `values` state. A fault that does not say where it is names `file`."""
    try:
        return Scenario(**values)
    except InputError as error:
        raise InputError(
            *(fault if f"(in {file}" in fault else f"{file}: {fault}" for fault in error.faults)
        ) from None


def buyers_in(items: "Items", scenario: Mapping[str, object]) -> list[dict[str, object]]:
    """A table's rows as the buyers of `scenario`. An empty cell gives no value."""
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
    return buyers


def read_scenario_file(
    path: StrPath, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> ScenarioFile:
    check_decimal(decimal)
    file = Path(path)
    suffix = file.suffix.lower()
    most_bytes = source.MOST_BYTES if suffix in source.WORKBOOK_SUFFIXES else MOST_SCENARIO_BYTES
    data = source.read_bytes(file, (".toml", ".json", *SHEET_SUFFIXES), most_bytes)
    if suffix not in SHEET_SUFFIXES and not is_workbook(file, data, sheet):
        return _read_document(file, source.to_utf8(file, data, encoding).decode(), decimal)
    grid = read_grid(file, data, sheet, encoding, keys_down)
    head = list(islice(grid.rows, MOST_SCENARIO_ROWS + 1))
    if len(head) > MOST_SCENARIO_ROWS:
        raise InputError(
            f"{file} is above a scenario's limit of {MOST_SCENARIO_ROWS:,} rows; "
            f"use {either('solve_batch', '`carbonlot batch`')} for a table of items"
        )
    pairs = sheet_pairs(file, head, grid.delimiter)
    mark = decimal or settle(_marks(pairs), grid.delimiter)
    return ScenarioFile(_by_spelling([pair._replace(decimal=mark) for pair in pairs]), {})


def parse_settings(settings: list[str], *, decimal: str | None = None) -> dict[str, object]:
    """The values of `--set KEY=VALUE`, the last for each key. `none` or nothing gives None."""
    check_decimal(decimal)
    parts = [setting.partition("=") for setting in settings]
    if wrong := ["".join(part) for part in parts if not (part[0].strip() and part[1])]:
        raise InputError(*(f"--set takes KEY=VALUE, as in carbon_tax=75, not {w!r}" for w in wrong))
    pairs = [Pair(spelling.strip(), text, "--set") for spelling, _, text in parts]
    last: dict[object, tuple[str, object]] = {}
    for pair in _as_code(pairs, decimal):
        buyer, spelling = split_spelling(pair.spelling)
        last.pop(target := (buyer, find_key(spelling) or spelling), None)
        last[target] = pair.spelling, _value(pair)
    return dict(last.values())


def _read_document(path: Path, text: str, decimal: str | None) -> ScenarioFile:
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")  # as pasted from a web page
    is_json = path.suffix.lower() == ".json"
    try:
        # An object comes as a tuple of pairs, which keeps a repeated key and is not a list.
        document = json.loads(text, object_pairs_hook=tuple) if is_json else tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply; give each key one plain value") from None
    except ValueError as error:
        raise InputError(_syntax_fault(path, text, error, is_json)) from None
    if not isinstance(document, tuple | dict):
        raise InputError(f'{path} must hold one JSON object, such as {{"demand": 1000, ...}}')
    pairs, groups, columns = [], {}, {}
    for pair in _pairs(path, document):
        if pair.spelling.lower() == "columns" and isinstance(pair.value, tuple | dict):
            columns = dict(pair.value)
        elif key_of(pair.spelling) is KEYS["buyers"] and isinstance(pair.value, list):
            buyers = [_pairs(path, buyer) for buyer in pair.value]
            groups["buyers"] = [_by_spelling(_as_code(own, decimal)) for own in buyers]
        else:
            pairs.append(pair)
    if faults := [
        f"{path}: {quote(pair.spelling)} holds a group or a list; "
        "put every key at the top level, with one value each, and each buyer under [[buyers]]"
        for pair in pairs
        if isinstance(pair.value, dict | list | tuple)
    ]:
        raise InputError(*faults)
    return ScenarioFile(_by_spelling(_as_code(pairs, decimal)) | groups, columns)


def _pairs(path: Path, group: object) -> list[Pair]:
    if not isinstance(group, tuple | dict):
        raise InputError(f"{path}: a buyer needs a name and a demand, not just {quote(group)}")
    items = group.items() if isinstance(group, dict) else group
    return [Pair(label_of(spelling), value, str(path)) for spelling, value in items]


def _syntax_fault(path: Path, text: str, error: ValueError, is_json: bool) -> str:
    line = re.search(r"line (\d+)", str(error))
    shown = text.split("\n")[int(line[1]) - 1] if line else ""
    if "overwrite" in str(error):
        fix = "a key is given twice; keep one"
    elif is_json:
        fix = 'write {"key": value, ...} with double quotes, no comments and no comma at the end'
    else:
        fix = 'write key = value, with quotes round text and numbers such as "1,000" or "10%"'
    where = f" in {quote(shown)}" if shown.strip() else ""
    return f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}{where}; {fix}"


def _marks(pairs: list[Pair]) -> set[str]:
    keys = (key_of(split_spelling(pair.spelling)[1]) for pair in pairs)
    return marks_in(p.value for p, key in zip(pairs, keys, strict=True) if key and key.numeric)


def _as_code(pairs: list[Pair], decimal: str | None) -> list[Pair]:
    """In TOML, JSON and `--set`, a point is a decimal point.

    But beside a decimal comma, `1,234` is no longer sure to be in thousands.
    """
    with_comma = decimal or (None if "comma" in _marks(pairs) else "point")
    marks = {True: with_comma, False: decimal or "point"}
    return [pair._replace(decimal=marks["," in str(pair.value)]) for pair in pairs]


def _by_spelling(pairs: list[Pair]) -> dict[str, object]:
    """A unit stands in the key's label, beside the value or in it."""
    stated, spellings = [], []
    for pair in pairs:
        key, unit = key_and_unit(pair.spelling) or (None, "")
        spellings.append(key.name if key and unit else pair.spelling)
        typed = pair.value if isinstance(pair.value, str) else ""
        stated += [(key, both_units(unit, pair.unit)), (key, typed)]
    texts, values = counted_as_units(stated), dict[str, object]()
    for pair, spelling, unit, typed in zip(pairs, spellings, texts[::2], texts[1::2], strict=True):
        value = Unreadable("it is given twice; keep one") if spelling in values else pair.value
        value = typed if isinstance(value, str) else value
        values[spelling] = _value(pair._replace(spelling=spelling, unit=unit, value=value))
    return values


def _value(pair: Pair) -> object:
    key, value = find_key(split_spelling(pair.spelling)[1]), pair.value
    if isinstance(value, Unreadable):
        return Unreadable(f"{value} (in {pair.place})")
    if is_blank(value) or (key and lifts_limit(key, value)):
        return None
    if key is None or not key.numeric:
        return value
    is_loose = may_be_own_unit(key, pair.unit)
    try:
        amount = read_cell(key, value, pair.decimal, "" if is_loose else pair.unit)
    except InputError as error:
        return Unreadable(f"{error} (in {pair.place})")
    unused = pair.unit if is_loose else amount.unused
    if "year" in key.unit and is_number(value) and not has_period(pair.unit):
        unused = unused or stray_unit(pair.notes)
    if unused:
        warnings.warn(unit_unused(key, unused, pair.place), stacklevel=2)
    return amount if amount.currency or amount.of_unit_cost else amount.number
