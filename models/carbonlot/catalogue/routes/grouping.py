"""Which rows of a table travel together, and whether they describe one and the same truck."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from carbonlot.arrays import Mask, Rows
from carbonlot.catalogue.inputs import ItemColumns
from carbonlot.equations.limits import limits_on
from carbonlot.errors import InputError
from carbonlot.findings import option
from carbonlot.formatting import SEPARATOR, listed
from carbonlot.scenario.keys import FORMULATION_NAMES
from carbonlot.scenario.spelling import fold

ROUTE_KEYS = (
    *("distance_km", "trip_cost", "fuel_price_per_l", "empty_fuel_l_per_km"),
    *("load_fuel_l_per_tonne_km", "fuel_kgco2_per_l"),
    *(limit.key for limit in limits_on("load", "trucks", "days")),
)
ALONE = -1  # the route of a row whose cell is blank

_COLUMNS_SHOWN = 8


class RouteNames(NamedTuple):
    of_row: Rows  # each row's place in `names`, or ALONE
    names: list[str]


def route_names(inputs: ItemColumns, shared_truck: object) -> RouteNames:
    """The routes in the column named `shared_truck`, or one route if that is "all"."""
    frame = inputs.items.frame
    headers = [str(header) for header in frame.columns]
    wanted = shared_truck if isinstance(shared_truck, str) else ""
    found = [at for at, header in enumerate(headers) if header == wanted]
    if not found and fold(wanted) == "all":
        return RouteNames(np.zeros(len(frame), dtype=np.intp), ["all"])
    found = found or [at for at, header in enumerate(headers) if fold(header) == fold(wanted)]
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are called {wanted!r}; rename all but the routes'")
    if not found:
        keys = {column.header for column in inputs.items.columns.values()}
        others = [repr(header) for header in headers if header not in keys][:_COLUMNS_SHOWN]
        hint = f" (the table has {listed(others)})" if others else ""
        raise InputError(
            f"there is no column {shared_truck!r}; name the column with each row's route{hint}, "
            f"or put every row on one truck with {option('shared_truck', 'all')}"
        )
    of_row, names = pd.factorize(frame.iloc[:, found[0]].astype(object).map(_name))
    if len(frame) and not len(names):
        raise InputError(f"the column {wanted!r} is empty; type each row's route in it")
    return RouteNames(of_row, list(names))


def require_exact(inputs: ItemColumns) -> None:
    """Make `exact` every row's formulation, unless the paper's was asked for."""
    misra, exact = map(FORMULATION_NAMES.index, ("misra", "exact"))
    cells = np.full(len(inputs), np.nan)
    if "formulation" in inputs.items.values:
        cells = inputs.items.values["formulation"].numbers
    fault = "a shared truck cannot be used with the paper's misra; set formulation to exact"
    if (cells == misra).any():
        raise InputError(f"{inputs.place(int(np.argmax(cells == misra)), 'formulation')}: {fault}")
    if inputs.base.get("formulation") == "misra" and not (cells == exact).all():
        raise InputError(f"base: {fault}")
    inputs.columns["formulation"] = np.float64(exact)


def _name(cell: object) -> str | None:
    if cell is None or cell is pd.NA or cell != cell:
        return None
    if isinstance(cell, float) and cell.is_integer():  # pandas reads 1 as 1.0 beside a blank
        cell = int(cell)
    return str(cell).strip() or None


def disagreements(inputs: ItemColumns, routes: RouteNames, riding: Mask) -> dict[int, str]:
    """A message for each row of a route whose rows differ on its distance, truck or calendar.

    No row of such a route is planned, since there is no telling which of the values is meant.
    """
    (rows,) = np.nonzero(riding & (routes.of_row != ALONE))
    route = routes.of_row[rows]
    faults: dict[int, list[str]] = {}
    for key in ROUTE_KEYS:
        if not np.ndim(inputs.columns[key]):
            continue
        values = np.nan_to_num(np.asarray(inputs.columns[key])[rows], nan=np.inf)
        # The first row with its route's commonest value is the one that others are held against.
        votes = pd.Series(values).groupby([route, values]).transform("size")
        usual = votes.groupby(route).transform("idxmax").to_numpy()
        for at in np.flatnonzero(~np.isclose(values, values[usual], rtol=1e-9, atol=0)).tolist():
            row, other = int(rows[at]), int(rows[usual[at]])
            faults.setdefault(row, []).append(
                f"{inputs.place(row, key)}: {key} is {_shown(values[at])}, but "
                f"{_shown(values[usual[at]])} in {inputs.place(other)} of route "
                f"{routes.names[route[at]]!r}; make them equal, or give this row another route"
            )

    messages = {row: SEPARATOR.join(faults[row]) for row in sorted(faults)}
    first_fault = {int(routes.of_row[row]): faults[row][0] for row in reversed(messages)}
    for row in rows[np.isin(route, list(first_fault))].tolist():
        why = first_fault[int(routes.of_row[row])]
        messages.setdefault(row, f"{inputs.place(row)}: its route is not planned, because of {why}")
    return messages


def _shown(value: float) -> str:
    return "not set" if value == np.inf else f"{value:,.10g}"
