"""A table's inputs as checked columns, with the base and the defaults filled in."""

import math
import warnings
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.equations.number import Inputs
from carbonlot.errors import InputError
from carbonlot.files.columns import Items
from carbonlot.files.lookalikes import column_option
from carbonlot.findings import Finding
from carbonlot.formatting import SEPARATOR, listed
from carbonlot.scenario import KEYS, Key, Scenario, by_symbol
from carbonlot.scenario.keys import FORMULATION_NAMES
from carbonlot.scenario.rules import FAULTS
from carbonlot.scenario.scenario import stated_values
from carbonlot.scenario.units import Amount, needs_unit_cost
from carbonlot.scenario.values import Values, clean
from carbonlot.search.columns import as_slice, blocks, pick

Column = Floats | np.float64  # one number stands for all rows

_MISRA, _EXACT = map(FORMULATION_NAMES.index, ("misra", "exact"))


class ItemColumns:
    """`columns` has an array, or one number for all rows, for each key; NaN is "not set".

    A row is `valid`, or has a fault in `messages`, or is `idle`: it has no demand to plan for.
    """

    def __init__(self, items: Items, base: Values) -> None:
        self.items, self.base, self._index = items, base, items.frame.index
        self._faults: defaultdict[int, dict[str, str]] = defaultdict(dict)
        self._conflicts: defaultdict[int, list[Finding]] = defaultdict(list)
        missing = [
            f"{key.missing_fault}; add a column for it, or give it in the base"
            for key in KEYS.values()
            if key.required and key.name not in items.values and key.name not in base
        ]
        if missing:
            # A column that was not read may be the one that is missing.
            raise InputError(*missing, *(w for w in items.warnings if w.code == "unread_column"))
        self.columns: dict[str, Column] = {}
        for name in ("unit_cost", *KEYS):  # other costs may be shares of the first
            if KEYS[name].kind not in ("text", "buyers") and name not in self.columns:
                self.columns[name] = self._column(KEYS[name])
        self._choose_formulation()
        demand = items.values.get("demand")
        self.idle = demand.numbers == 0 if demand else np.zeros(len(self), dtype=bool)
        self.messages = self._explain_faults()  # by row position, for the invalid rows
        self.valid = ~self.idle
        self.valid[list(self.messages)] = False

    @property
    def from_base(self) -> list[str]:
        """The keys that the base gives to all rows, or to those with an empty cell."""
        values = self.items.values
        return [
            f"{name} (where a cell is empty)" if name in values else name
            for name in self.base
            if name != "name" and (name not in values or np.isnan(values[name].numbers).any())
        ]

    def always_conflicts(self, name: str) -> str:
        """What is wrong, if every row that gives the key `name` breaks a rule about it."""
        numbers, conflict = self.items.values[name].numbers, ""
        stated = np.isfinite(numbers) & (numbers != _as_number(KEYS[name].default))
        for row in np.flatnonzero(stated & ~self.idle).tolist():
            conflict = next((f for f in self._conflicts.get(row, ()) if name in f.keys), "")
            if not conflict:
                break
        return conflict

    def __len__(self) -> int:
        return len(self._index)

    def at(self, rows: Rows) -> Inputs:
        """The inputs of some rows, given in rising order, as the equations take them."""
        which = as_slice(rows)
        return by_symbol({name: pick(column, which) for name, column in self.columns.items()})

    def scenario_values(self, row: int) -> Values:
        values: Values = {k: float(pick(column, row)) for k, column in self.columns.items()}
        values["formulation"] = FORMULATION_NAMES[int(values["formulation"])]
        return {name: value for name, value in values.items() if value == value}

    def place(self, row: int, *keys: str) -> str:
        """A row by its label, with the columns that give these keys."""
        headers = [repr(self.items.columns[k].header) for k in keys if k in self.items.columns]
        noun = "columns" if len(headers) > 1 else "column"
        return f"row {self._index[row]}" + (f", {noun} {listed(headers)}" if headers else "")

    def _column(self, key: Key) -> Column:
        stated = self.base.get(key.name, key.default)
        fallback: Column = _as_number(stated)
        shares = isinstance(stated, Amount) and stated.of_unit_cost
        if key.name not in self.items.values or not len(self):
            return self._of_unit_cost(key, fallback, np.full(len(self), shares))
        cells, of_unit_cost, faults, *_ = self.items.values[key.name]
        for row, fault in faults.items():
            self._faults[row][key.name] = fault
        if key.kind == "rate" and key.admits(cells.min()) and key.admits(cells.max()):
            return self._of_unit_cost(key, cells, of_unit_cost)
        empty, lifted = np.isnan(cells), np.isposinf(cells)
        column = np.where(empty, fallback, np.where(lifted, _as_number(key.default), cells))
        # An empty cell of one of the paper's rates is more likely forgotten than 0.
        if key.kind == "rate" and key.name not in self.base and key.reserved:
            advice = f"type a number in {key.unit}, or give {key.name} in the base"
            for row in np.flatnonzero(empty).tolist():
                self._faults[row].setdefault(key.name, f"the cell is empty; {advice}")
            column[empty] = np.nan
        if key.numeric:
            with np.errstate(invalid="ignore"):
                refused = ~(empty | lifted | key.admits(cells))
            for row in np.flatnonzero(refused).tolist():
                self._faults[row][key.name] = key.range_fault(cells[row])
            column[refused] = np.nan
        return self._of_unit_cost(key, column, np.where(empty, shares, of_unit_cost))

    def _of_unit_cost(self, key: Key, column: Column, is_share: Mask) -> Column:
        """The column, with each share of a row's unit cost turned into money."""
        if not is_share.any():
            return column
        unit_cost = self.columns["unit_cost"]
        for row in np.flatnonzero(is_share & np.isnan(unit_cost) & ~np.isnan(column)).tolist():
            share = Amount(float(pick(column, row)), of_unit_cost=True)
            self._faults[row][key.name] = needs_unit_cost(share)
        return np.where(is_share, column * unit_cost, column)

    def _choose_formulation(self) -> None:
        """Make `exact` the formulation of the rows whose keys need it."""
        stated: Column = _as_number(self.base.get("formulation"))
        if "formulation" in self.items.values:
            cells = self.items.values["formulation"].numbers
            stated = np.where(np.isnan(cells), stated, cells)
        needs_exact = np.zeros(len(self), dtype=bool)
        for name, column in self.columns.items():
            if not KEYS[name].needs_exact:
                continue
            used = ~np.isnan(column) & (column != _as_number(KEYS[name].default))
            if used.any():
                needs_exact |= used
                words = f"{name} cannot be used with the paper's misra; set formulation to exact"
                for row in np.flatnonzero(needs_exact & used & (stated == _MISRA)).tolist():
                    self._conflicts[row].append(Finding(words, "needs_exact", (name,)))
        if needs_exact.all():
            self.columns["formulation"] = np.float64(_EXACT)
        elif needs_exact.any():
            self.columns["formulation"] = np.where(needs_exact, _EXACT, self.columns["formulation"])

    def _explain_faults(self) -> dict[int, str]:
        for _, rows in blocks(0.0, np.ones(len(self), dtype=bool)):
            p = self.at(rows)
            for rule in FAULTS:
                if not np.any(applies := rule.applies(p)):
                    continue
                for row in rows[np.broadcast_to(applies, len(rows))].tolist():
                    if not any(name in rule.message.keys for name in self._faults.get(row, ())):
                        self._conflicts[row].append(rule.message)
        found = defaultdict(list)
        for row, reasons in self._faults.items():
            found[row] = [f"{self.place(row, name)}: {why}" for name, why in reasons.items()]
        for row, conflicts in self._conflicts.items():
            found[row] += [f"{self.place(row, *why.keys)}: {why}" for why in conflicts]
        return {row: SEPARATOR.join(found[row]) for row in sorted(found) if not self.idle[row]}


def _as_number(value: object) -> np.float64:
    """A value as a column holds it. A NumPy number may be divided by zero, unlike a float."""
    if isinstance(value, Amount):
        return np.float64(value.number)
    if isinstance(value, str):
        return np.float64(FORMULATION_NAMES.index(value))
    return np.float64(value if isinstance(value, int | float) else math.nan)


def checked_inputs(stated: Values, items: Items) -> ItemColumns:
    """The rows of a table over what the base has `stated`. Doubts join `items.warnings`."""
    inputs = ItemColumns(items, stated)
    # A column that may be the user's own is passed on if each cell conflicts with its row.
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


def warn_and_fill_gaps(items: Items) -> None:
    """Raise the doubts about a table as warnings, and give a file's empty cells as empty text."""
    for warning in items.warnings:
        warnings.warn(warning, stacklevel=3)
    for at, dtype in enumerate(items.frame.dtypes):
        if items.table.is_file and dtype == pd.StringDtype("pyarrow"):
            items.frame.isetitem(at, items.frame.iloc[:, at].fillna("").array)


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
        "sheet": items.table.sheet,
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
