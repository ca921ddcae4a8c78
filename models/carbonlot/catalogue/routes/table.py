"""Putting a catalogue's rows on their routes, and the plans back into its results."""

from typing import NamedTuple

import numpy as np

from carbonlot.catalogue.cap_results import cap_columns, mark_rows_left_out, summary
from carbonlot.catalogue.inputs import ItemColumns
from carbonlot.catalogue.results import Results, RowResult
from carbonlot.catalogue.routes.cap import hold_under
from carbonlot.catalogue.routes.grouping import ALONE, RouteNames, disagreements
from carbonlot.catalogue.routes.loading import Period, loading_list
from carbonlot.catalogue.routes.model import ROUNDING, Rounds, Routes
from carbonlot.catalogue.routes.search import best_rounds
from carbonlot.catalogue.routes.summary import ROWS_LEFT_OUT, TOO_OLD, summaries
from carbonlot.equations.buyer import deliver
from carbonlot.equations.number import Inputs
from carbonlot.files.source import Progress
from carbonlot.formatting import listed, told_apart
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.scenario.rules import is_capped
from carbonlot.search.columns import Floats, Mask, Rows, changed, column, some_rows
from carbonlot.search.plans import Plans

_LIMITS = ("truck_capacity_kg", "delivery_step_days", "pack_units", *CARBON_CAPS, "carbon_cut")


class Sharing(NamedTuple):
    """What shared trucks add to a table of results."""

    attrs: dict[str, object]
    columns: dict[str, Floats]


def share_trucks(
    inputs: ItemColumns,
    results: Results,
    names: RouteNames,
    *,
    cap: float | None = None,
    cut: float | None = None,
    period: Period | None = None,
    progress: Progress | None = None,
) -> Sharing:
    """Replace the plans in `results`, each on trucks of its own, by plans on shared rounds.

    The total is held to `cap` tonnes a year, or to the share `cut` below the total with no cap.
    """
    figures = results.figures
    separate = figures["cost"].copy(), figures["emissions"].copy()
    has_cap = cap is not None or cut is not None
    # Under a cap, a row that travels alone must answer to it too, as a route of one item.
    riding = inputs.valid & ((names.of_row != ALONE) | (has_cap & results.solved))
    for row, message in disagreements(inputs, names, riding).items():
        results.record(row, RowResult("invalid", message))
        riding[row] = False
    routes, rounds = _plan(inputs, results, names, riding, progress)
    rounds = _record(routes, rounds, results)

    attrs: dict[str, object] = {}
    columns: dict[str, Floats] = {}
    if has_cap:
        free_cost, free_tonnes = float(np.nansum(figures["cost"])), figures["emissions"].copy()
        if cap is None:
            cap = (1 - (cut or 0.0)) * float(rounds.tonnes.sum())
        rounds, price, bound = hold_under(cap, routes, rounds, progress)
        rounds = _record(routes, rounds, results)
        mark_rows_left_out(results)
        totals = free_cost, float(np.nansum(free_tonnes))
        attrs["shared_cap"] = summary(cap, results, *totals, price, bound)
        columns = cap_columns(results, free_tonnes)

    (shared,) = np.nonzero(names.of_row[routes.rows[routes.first_item]] != ALONE)
    routes, rounds = routes.take(shared), rounds.take(routes.sizes, shared)
    columns["every"] = np.full(len(inputs), np.nan)
    columns["every"][routes.rows] = rounds.every
    places = names.of_row[routes.rows[routes.first_item]]
    labels = [names.names[at] for at in places]
    doubts = {ROWS_LEFT_OUT: np.isin(places, names.of_row[~results.solved])}
    if period:
        attrs["loading_list"], too_old = loading_list(inputs, labels, routes, rounds, period)
        results.warn(routes.rows, TOO_OLD, too_old)
        doubts[TOO_OLD] = np.isin(np.arange(len(routes)), routes.route[too_old])
    attrs["routes"] = summaries(labels, routes, rounds, *separate, doubts)
    return Sharing(attrs, columns)


def _grouped(table: Inputs, names: RouteNames, riding: Mask) -> Routes:
    (rows,) = np.nonzero(riding)
    route = np.where(names.of_row[rows] == ALONE, len(names.names) + rows, names.of_row[rows])
    _, sizes = np.unique(route, return_counts=True)
    return Routes(table, rows[np.argsort(route, kind="stable")], sizes)


def _plan(
    inputs: ItemColumns,
    results: Results,
    names: RouteNames,
    riding: Mask,
    progress: Progress | None,
) -> tuple[Routes, Rounds]:
    """The routes that have a plan, and those plans. The other routes' rows are told why not."""
    table = inputs.at(np.arange(len(inputs)))
    # A row with no plan of its own has none on a route, unless the trips were what broke its cap.
    riding = riding & (results.solved | is_capped(table))
    table = _with_cuts_in_tonnes(table, names, riding)
    routes = _grouped(table, names, riding)
    rounds = best_rounds(routes, progress=progress)
    to_blame = routes.rows[np.isinf(rounds.cost)[routes.route] & ~results.solved[routes.rows]]
    if len(to_blame):
        riding[to_blame] = False
        return _plan(inputs, results, names, riding, progress)

    for route in np.flatnonzero(np.isinf(rounds.cost)).tolist():
        stranded = routes.take(np.array([route]))
        status, why = _why_no_plan(inputs, stranded, proved=rounds.bound[route] == np.inf)
        for row in stranded.rows.tolist():
            results.record(row, RowResult(status, f"{inputs.place(row)}: {why}"))
    (planned,) = np.nonzero(rounds.cost < np.inf)
    return routes.take(planned), rounds.take(routes.sizes, planned)


def _with_cuts_in_tonnes(table: Inputs, names: RouteNames, riding: Mask) -> Inputs:
    """A row's own `carbon_cut` is counted from what it emits on its route with no cap."""
    cutting = riding & ~np.isnan(column(table.carbon_cut))
    if not cutting.any():
        return table
    lifted = {key: np.where(cutting, np.nan, getattr(table, key)) for key in CARBON_CAPS}
    on_those_routes = np.isin(names.of_row, names.of_row[cutting]) & (names.of_row != ALONE)
    routes = _grouped(changed(table, **lifted), names, cutting | (riding & on_those_routes))
    tonnes = np.full(len(riding), np.nan)
    tonnes[routes.rows] = column(routes.planned(best_rounds(routes)).tonnes)
    cut_to = column((1 - table.carbon_cut) * tonnes)
    return changed(table, carbon_cap=np.where(cutting, cut_to, column(table.carbon_cap)))


def _why_no_plan(inputs: ItemColumns, route: Routes, proved: bool) -> tuple[str, str]:
    """The status and the message for the rows of one route."""
    if not proved:
        return "failed", "the search found no round for its route; loosen its limits, or split it"
    if route.on_calendar[0]:
        smallest = deliver(route.p, route.unit[0], route.least_fill_rate).Q
        kg = float(route.load(np.arange(len(route.rows)), route.by_item(smallest)).sum())
        if kg > (payload := float(route.payload(np.array([0]), route.most_trucks)[0])):
            needed, allowed = told_apart(kg, payload)
            return "infeasible", (
                f"the lightest round of its route weighs {needed} kg, and the trucks take "
                f"{allowed}; raise truck_capacity_kg or max_trucks, lower delivery_step_days, or "
                "split the route"
            )
    stated = inputs.at(route.rows)
    keys = [key for key in _LIMITS if not np.isnan(getattr(stated, key)).all()]
    return "infeasible", (
        f"no round suits all items of its route at once, given their {listed(keys or ['limits'])}; "
        "loosen one of these, or split the route"
    )


def _record(routes: Routes, rounds: Rounds, results: Results) -> Rounds:
    """Cost the rows by the whole ledger. Returns the rounds with the totals of their rows."""
    # Where trips are free, the search has no reason to leave a spare truck at home.
    fewest = routes.trucks_for(routes.heaviest_loads(rounds) * (1 - 2 * ROUNDING))
    rounds = rounds._replace(trucks=np.minimum(rounds.trucks, fewest))
    trucks = rounds.trucks[routes.route]
    T = rounds.n * rounds.every * rounds.interval[routes.route]
    # Each of an item's deliveries pays its share of all the trucks of `every` rounds.
    plans = Plans(rounds.n, T, rounds.fill_rate, routes.share * trucks * rounds.every)
    order: Rows = np.argsort(routes.rows)
    if len(order):
        results.record_plans(
            routes.rows[order], "exact", some_rows(routes.p, order), plans.take(order)
        )
    results.figures["trucks"][routes.rows] = trucks
    cost, tonnes = (results.figures[name][routes.rows] for name in ("cost", "emissions"))
    return rounds._replace(cost=routes.totals(cost), tonnes=routes.totals(tonnes))
