"""What a user is told about each route."""

import numpy as np

from carbonlot.arrays import Floats, Mask
from carbonlot.findings import Finding
from carbonlot.formatting import DAYS_PER_YEAR
from carbonlot.search.coupled.answers import Answers
from carbonlot.search.coupled.route_model import Rounds, Routes

_FREE_TRIPS = Finding(
    "a trip costs nothing, so a shorter round is always better and its interval means little; "
    "set trip_cost or delivery_step_days",
    "free_trips",
    ("trip_cost", "delivery_step_days"),
)
TOO_OLD = Finding(
    "what is left over of whole packs would be sold after its shelf life; "
    "lower pack_units, or plan with a shorter shelf_life_days",
    "packs_outlast_shelf_life",
    ("pack_units", "shelf_life_days"),
)
ROWS_LEFT_OUT = Finding(
    "the round leaves out the rows that have no plan, and may change once they are mended",
    "rows_left_out",
)
_WIDE_GAP = Finding(
    "the search stopped at its limit on work, so a round may exist that costs over 0.1% less; "
    "whole days (delivery_step_days) or a lower max_trucks shorten the search",
    "wide_gap",
)


def summaries(
    names: list[str],
    routes: Routes,
    rounds: Answers,
    own_cost: Floats,
    own_tonnes: Floats,
    doubts: dict[Finding, Mask],
) -> list[dict[str, object]]:
    """What each route's plan is, how far it is proved, and what it saves.

    `own_cost` and `own_tonnes` are each row's on trucks of its own. `doubts` has warnings
    that the caller knows of, each with the routes that it applies to.
    """
    separate_cost = routes.totals(own_cost[routes.rows])
    separate_tonnes = routes.totals(own_tonnes[routes.rows])
    interval, trucks, *_ = Rounds(*rounds.plans[routes.first_item].T)
    trip_cost = routes.totals(routes.by_item(routes.rates.money.get("trips", 0.0)))
    bound = np.minimum(rounds.bound, rounds.cost)
    columns = {
        "items": routes.sizes,
        "interval_days": np.round(DAYS_PER_YEAR * interval, 12),
        "trucks": trucks.astype(int),
        "load_kg": routes.totals(routes.delivered(rounds.plans) * routes.by_item(routes.p.b)),
        "capacity_kg": trucks * routes.by_route(routes.p.truck_capacity_kg),
        "cost": rounds.cost,
        "emissions": rounds.tonnes,
        "lower_bound": bound,
        "gap": (rounds.cost - bound) / np.where(rounds.cost == 0, 1.0, np.abs(rounds.cost)),
        "separate_cost": separate_cost,
        "separate_emissions": separate_tonnes,
        "saving": separate_cost - rounds.cost,
        "emissions_saving": separate_tonnes - rounds.tonnes,
    }
    doubts = doubts | {
        _FREE_TRIPS: (trip_cost == 0) & np.isnan(routes.step) & (routes.sizes > 1),
        _WIDE_GAP: columns["gap"] > 1e-3,
    }
    return [
        {"name": name}
        | {key: x[at].item() if np.isfinite(x[at]) else None for key, x in columns.items()}
        | {"warnings": [doubt for doubt, applies in doubts.items() if applies[at]]}
        for at, name in enumerate(names)
    ]
