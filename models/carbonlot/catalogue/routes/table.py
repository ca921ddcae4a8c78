"""Putting a catalogue's rows on their routes, and the plans back into its results."""

from functools import partial
from typing import NamedTuple

import numpy as np

from carbonlot.arrays import Floats, Mask, Rows
from carbonlot.catalogue.inputs import ItemColumns
from carbonlot.catalogue.results import Results, RowResult
from carbonlot.catalogue.routes.grouping import ALONE, RouteNames, disagreements
from carbonlot.catalogue.routes.loading import Period, loading_list
from carbonlot.catalogue.routes.summary import ROWS_LEFT_OUT, TOO_OLD, summaries
from carbonlot.catalogue.shared_cap import cap_columns, out_of_reach, summary
from carbonlot.equations.conflicts import nearest_level, needless_limits, no_plan
from carbonlot.equations.limits import ROUNDING, SIZES, limits_on
from carbonlot.equations.number import Inputs
from carbonlot.files.source import Progress
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.scenario.rules import is_capped
from carbonlot.search.columns import changed, column, some_rows
from carbonlot.search.coupled.answers import Answers
from carbonlot.search.coupled.cap import SUMMING, under_cap
from carbonlot.search.coupled.cap_parts import RouteParts
from carbonlot.search.coupled.route_model import Rounds, Routes
from carbonlot.search.coupled.routes import best_rounds
from carbonlot.search.plans import Plans

_MOST_EXPLAINED = (
    5  # routes with no plan whose limits are sifted, which takes some 20 searches each
)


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
        free, free_tonnes = rounds, figures["emissions"].copy()
        if cap is None:
            cap = (1 - (cut or 0.0)) * float(rounds.tonnes.sum())
        # Plans on a calendar may meet a cap exactly, and rounding must not rule them out.
        capped = under_cap(cap * (1 + 6 * SUMMING), RouteParts(routes, free, progress), free)
        if capped.bound == np.inf:
            raise out_of_reach(capped, cap, "routes")
        rounds = _record(routes, capped.answers, results)
        attrs["shared_cap"] = summary(cap, results, free, capped)
        columns = cap_columns(results, free_tonnes)

    (shared,) = np.nonzero(names.of_row[routes.rows[routes.first_item]] != ALONE)
    routes, rounds = routes.take(shared), rounds.take(routes.sizes, shared)
    decided = Rounds(*rounds.plans.T)
    columns["every"] = np.full(len(inputs), np.nan)
    columns["every"][routes.rows] = decided.every
    places = names.of_row[routes.rows[routes.first_item]]
    labels = [names.names[at] for at in places]
    doubts = {ROWS_LEFT_OUT: np.isin(places, names.of_row[~results.solved])}
    if period:
        attrs["loading_list"], too_old = loading_list(inputs, labels, routes, decided, period)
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
) -> tuple[Routes, Answers]:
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

    for number, route in enumerate(np.flatnonzero(np.isinf(rounds.cost)).tolist()):
        stranded = routes.take(np.array([route]))
        status, why = (
            "failed",
            "the search found no round for its route; loosen its limits, or split it",
        )
        if rounds.bound[route] == np.inf:
            stated = inputs.at(stranded.rows)
            status, why = "infeasible", _why_no_plan(stranded, stated, number < _MOST_EXPLAINED)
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
    tonnes[routes.rows] = column(
        routes.planned(np.arange(len(routes.rows)), best_rounds(routes).plans).tonnes
    )
    cut_to = column((1 - table.carbon_cut) * tonnes)
    return changed(table, carbon_cap=np.where(cutting, cut_to, column(table.carbon_cap)))


def _why_no_plan(route: Routes, stated: Inputs, sift: bool) -> str:
    """The limits in conflict on one route, of which it is proved that it has no round."""

    def search(**levels: float) -> Answers:
        return best_rounds(Routes(changed(route.table, **levels), route.rows, route.sizes))

    def has_plan_at(key: str, level: float) -> bool:
        return bool(search(**{key: level}).cost[0] < np.inf)

    def may_have_plan_without(keys: list[str]) -> bool:
        return bool(search(**dict.fromkeys(keys, np.nan)).bound[0] < np.inf)

    limits = limits_on("E_net", "E_v", "E_b", "oldest", "days", *SIZES)
    keys = [limit.key for limit in limits if not np.isnan(column(limit.level(route.p))).all()]
    nearest: dict[str, float] = {}
    if sift:
        needless = needless_limits([[key] for key in keys], may_have_plan_without)
        keys = [key for key in keys if key not in needless]
        for limit, (level,) in zip(route.limits, route.capacity, strict=True):
            has_plan = partial(has_plan_at, limit.key)
            if limit.key in keys and (enough := nearest_level(limit.key, level, has_plan)):
                nearest[limit.key] = enough
    if np.isnan(column(stated.carbon_cap)).all():
        keys = ["carbon_cut" if key == "carbon_cap" else key for key in keys]
    return f"for all items of its route at once, {no_plan(keys, nearest)}. Or split the route"


def _record(routes: Routes, rounds: Answers, results: Results) -> Answers:
    """Cost the rows by the whole ledger. Returns the rounds with the totals of their rows."""
    # Where trips are free, the search has no reason to leave a spare truck at home.
    loads = routes.loads(np.arange(len(routes.rows)), routes.delivered(rounds.plans))
    fewest = routes.trucks_for(routes.totals(loads) * (1 - 2 * ROUNDING))
    interval, trucks, every, n, fill_rate = rounds.plans.T
    trucks = np.minimum(trucks, fewest[routes.route])
    # Each of an item's deliveries pays its share of all the trucks of `every` rounds.
    plans = Plans(n, n * every * interval, fill_rate, routes.share * trucks * every)
    order: Rows = np.argsort(routes.rows)
    if len(order):
        results.record_plans(
            routes.rows[order], "exact", some_rows(routes.p, order), plans.take(order)
        )
    results.figures["trucks"][routes.rows] = trucks
    cost, tonnes = (routes.totals(results.figures[x][routes.rows]) for x in ("cost", "emissions"))
    return Answers(
        np.column_stack([interval, trucks, every, n, fill_rate]), cost, tonnes, rounds.bound
    )
