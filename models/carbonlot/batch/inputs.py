"""A table's inputs as checked columns, with the base and the defaults filled in."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from carbonlot.batch.columns import pick
from carbonlot.errors import InputError
from carbonlot.files.items import Items
from carbonlot.formatting import SEPARATOR, listed
from carbonlot.scenario import KEYS, Key, Scenario, clean
from carbonlot.scenario.keys import FORMULATION_NAMES
from carbonlot.scenario.rules import FAULTS
from carbonlot.scenario.scenario import by_symbol, given_values

_BLOCK_ROWS = 131_072  # bounds the memory, and spreads the cost of the slowest rows' last steps


def base_values(base: Any) -> dict[str, Any]:
    """What a base states, by long name. A mapping need not be a whole scenario."""
    if isinstance(base, Scenario):
        return given_values(base)
    if not (base is None or isinstance(base, Mapping)):
        raise InputError(
            f"base must be a Scenario or a mapping of keys to values, not {type(base).__name__}; "
            "read a file with load_scenario(path)"
        )
    values, faults = clean((str(spelling), value) for spelling, value in (base or {}).items())
    if faults:
        raise InputError(*(f"base: {fault}" for fault in faults))
    return values


def blocks(formulations: Any, wanted: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """The positions where `wanted` holds, in blocks of one formulation."""
    for code, name in enumerate(FORMULATION_NAMES):
        rows = np.flatnonzero(wanted & (formulations == code))
        if len(rows):
            for block in np.array_split(rows, math.ceil(len(rows) / _BLOCK_ROWS)):
                yield name, block


class Inputs:
    """`columns` has an array, or one number for all rows, for each key; NaN is "not set"."""

    def __init__(self, index: "pd.Index[Any]", items: Items, base: Mapping[str, Any]) -> None:
        self._index, self._headers = index, items.headers
        self._faults: defaultdict[int, dict[str, str]] = defaultdict(dict, items.faults)
        missing = [
            f"{key.name} is required ({key.meaning.lower()}, in {key.unit}); "
            "add a column for it, or give it in the base"
            for key in KEYS.values()
            if key.required and key.name not in items.numbers and key.name not in base
        ]
        if missing:
            raise InputError(*missing)
        self.columns = {
            name: self._column(key, items.numbers.get(name), base)
            for name, key in KEYS.items()
            if key.kind not in ("text", "buyers")
        }
        self.messages = self._explain_faults()  # by row position, for the invalid rows
        self.valid = np.ones(len(self), dtype=bool)
        self.valid[list(self.messages)] = False

    def __len__(self) -> int:
        return len(self._index)

    def at(self, rows: np.ndarray) -> SimpleNamespace:
        """The inputs of some rows, given in rising order, as the equations take them."""
        unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
        which = slice(rows[0], rows[-1] + 1) if unbroken else rows  # a slice copies nothing
        return by_symbol({name: pick(column, which) for name, column in self.columns.items()})

    def scenario_values(self, row: int) -> dict[str, Any]:
        values: dict[str, Any] = {k: float(pick(column, row)) for k, column in self.columns.items()}
        values["formulation"] = FORMULATION_NAMES[int(values["formulation"])]
        return {name: value for name, value in values.items() if value == value}

    def place(self, row: int, about: str = "") -> str:
        """A row by its label, with the columns of the keys that the text `about` names."""
        words = about.replace(",", " ").replace(";", " ").split()
        columns = [
            repr(self._headers[word]) for word in dict.fromkeys(words) if word in self._headers
        ]
        where = f", column{'s' * (len(columns) > 1)} {listed(columns)}" if columns else ""
        return f"row {self._index[row]}{where}"

    def _column(self, key: Key, cells: Any, base: Mapping[str, Any]) -> Any:
        fallback = _as_number(key, base.get(key.name, key.default))
        if cells is None or not len(cells):
            return fallback
        if key.kind == "rate" and key.admits(cells.min()) and key.admits(cells.max()):
            return cells
        empty, lifted = np.isnan(cells), np.isposinf(cells)
        column = np.where(empty, fallback, np.where(lifted, _as_number(key, key.default), cells))
        if key.kind == "rate" and key.name not in base:
            advice = (
                f"the cell is empty; type a number in {key.unit}, or give {key.name} in the base"
            )
            for row in np.flatnonzero(empty).tolist():
                self._faults[row].setdefault(key.name, advice)
            column[empty] = np.nan
        if key.numeric:
            with np.errstate(invalid="ignore"):
                refused = ~(empty | lifted | key.admits(cells))
            for row in np.flatnonzero(refused).tolist():
                self._faults[row][key.name] = key.range_fault(cells[row])
            column[refused] = np.nan
        return column

    def _explain_faults(self) -> dict[int, str]:
        found = defaultdict(list)
        for row, reasons in self._faults.items():
            found[row] = [f"{self.place(row, name)}: {why}" for name, why in reasons.items()]
        for _, rows in blocks(0, np.ones(len(self), dtype=bool)):
            p = self.at(rows)
            for rule in FAULTS:
                for row in rows[np.broadcast_to(rule.applies(p), len(rows))].tolist():
                    if not any(name in rule.message for name in self._faults.get(row, ())):
                        found[row].append(f"{self.place(row, rule.message)}: {rule.message}")
        return {row: SEPARATOR.join(faults) for row, faults in found.items()}


def _as_number(key: Key, value: Any) -> np.float64:
    """A value as `Items` encodes it. A NumPy number may be divided by zero, unlike a float."""
    if key.kind == "choice":
        return np.float64(FORMULATION_NAMES.index(value))
    return np.float64(math.nan if value is None else value)
