"""Scenarios from TOML, JSON, two-column sheets and `--set`."""

import json
import re
import tomllib
from itertools import islice
from pathlib import Path
from typing import Any

from carbonlot.errors import InputError
from carbonlot.files.cells import is_blank, key_of, label_of, lifts_limit, read_number
from carbonlot.files.delimited import delimited_rows
from carbonlot.files.numbers import check_decimal, marks_in, quote, settle
from carbonlot.files.pairs import Pair, keys_down, sheet_pairs
from carbonlot.files.source import (
    MOST_BYTES,
    SHEET_SUFFIXES,
    WORKBOOK_SUFFIXES,
    StrPath,
    is_workbook,
    read_bytes,
    to_utf8,
)
from carbonlot.files.workbook import workbook_rows
from carbonlot.scenario import Scenario, Unreadable
from carbonlot.scenario.scenario import overlay

MOST_SCENARIO_BYTES = 1_000_000
MOST_SCENARIO_ROWS = 1_000


def load_scenario(
    path: StrPath,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Scenario:
    """Read a TOML or JSON file, or a CSV, TSV or xlsx sheet with a key and a value in each row.

    `sheet` names a workbook's sheet, `decimal` is "point" or "comma", and `encoding` is a text
    file's. Each is worked out from the file when left out. Raises `InputError` with every fault.
    """
    values = read_values(path, sheet=sheet, decimal=decimal, encoding=encoding)
    try:
        return Scenario(**values)
    except InputError as error:
        file = Path(path)
        raise InputError(
            *(fault if f"(in {file}" in fault else f"{file}: {fault}" for fault in error.faults)
        ) from None


def read_values(
    path: StrPath,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> dict[str, Any]:
    """A scenario file's values by their keys as spelled there, unchecked and perhaps partial.

    A value that cannot be parsed or is given twice comes as `Unreadable`.
    """
    check_decimal(decimal)
    file = Path(path)
    suffix = file.suffix.lower()
    most_bytes = MOST_BYTES if suffix in WORKBOOK_SUFFIXES else MOST_SCENARIO_BYTES
    data = read_bytes(file, (".toml", ".json", *SHEET_SUFFIXES), most_bytes)
    if is_workbook(file, data, sheet):
        rows, delimiter = workbook_rows(file, data, sheet, keys_down), None
    elif suffix in SHEET_SUFFIXES:
        rows, delimiter = delimited_rows(file, to_utf8(file, data, encoding))
    else:
        pairs = _document_pairs(file, to_utf8(file, data, encoding).decode())
        return _by_spelling(pairs, _typed_marks(pairs, decimal))
    head = list(islice(rows, MOST_SCENARIO_ROWS + 1))
    if len(head) > MOST_SCENARIO_ROWS:
        raise InputError(
            f"{file} is above a scenario's limit of {MOST_SCENARIO_ROWS:,} rows; "
            "use `carbonlot batch` for a table of items"
        )
    pairs = sheet_pairs(file, head, delimiter)
    return _by_spelling(pairs, [decimal or settle(_marks(pairs), delimiter)] * len(pairs))


def parse_settings(settings: list[str], *, decimal: str | None = None) -> dict[str, Any]:
    """The values of `--set KEY=VALUE`, the last for each key. `none` or nothing gives None."""
    check_decimal(decimal)
    parts = [setting.partition("=") for setting in settings]
    if faults := [
        f"--set takes KEY=VALUE, as in carbon_tax=75, not {setting!r}"
        for setting, (spelling, equals, _) in zip(settings, parts, strict=True)
        if not (equals and spelling.strip())
    ]:
        raise InputError(*faults)
    pairs = [Pair(spelling.strip(), text, "--set") for spelling, _, text in parts]
    values: dict[str, Any] = {}
    for pair, mark in zip(pairs, _typed_marks(pairs, decimal), strict=True):
        values = overlay(values, {pair.spelling: _value(pair, mark)})
    return values


def _document_pairs(path: Path, text: str) -> list[Pair]:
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
    items = document.items() if isinstance(document, dict) else document
    if faults := [
        f"{path}: {quote(spelling)} holds a group or a list; "
        "put every key at the top level, with one value each"
        for spelling, value in items
        if isinstance(value, dict | list | tuple)
    ]:
        raise InputError(*faults)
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
    return marks_in(pair.value for pair in pairs if (key := key_of(pair.spelling)) and key.numeric)


def _typed_marks(pairs: list[Pair], decimal: str | None) -> list[str | None]:
    """The mark of each value in code-like text, where a point is a decimal point.

    Beside a decimal comma, `1,234` is no longer sure to be in thousands.
    """
    commas = "comma" in _marks(pairs)
    return [decimal or (None if commas and "," in str(pair.value) else "point") for pair in pairs]


def _by_spelling(pairs: list[Pair], marks: list[str | None]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for pair, mark in zip(pairs, marks, strict=True):
        if pair.spelling in values:
            pair = pair._replace(value=Unreadable("it is given twice; keep one"))
        values[pair.spelling] = _value(pair, mark)
    return values


def _value(pair: Pair, decimal: str | None) -> Any:
    key, value = key_of(pair.spelling), pair.value
    if isinstance(value, Unreadable):
        return Unreadable(f"{value.reason} (in {pair.place})")
    if is_blank(value):
        return None
    if key is None or not key.numeric:
        # JSON and the command line can carry half a surrogate pair, which nothing could print.
        return value.strip().encode(errors="replace").decode() if isinstance(value, str) else value
    if lifts_limit(key, value):
        return None
    try:
        return read_number(key, value, decimal)
    except InputError as error:
        return Unreadable(f"{error} (in {pair.place})")
