"""The NumPy engine: the best plan of every row, from the model's own equations."""

import numpy as np

from carbonlot.batch.columns import Floats, Mask, changed, column
from carbonlot.batch.engine.plain import search_plain
from carbonlot.batch.engine.plain_rows import PlainRows
from carbonlot.batch.engine.problems import Problems
from carbonlot.batch.plans import Found, Plans
from carbonlot.equations.number import Inputs
from carbonlot.scenario.rules import is_capped, is_set


def is_plain(p: Inputs) -> Mask:
    """Whether a row's only decisions are n and T, and its limits only make T or T/n shorter."""
    extras = p.backorder_cost, p.buyer_deterioration_rate, p.shelf_life_days, p.delivery_step_days
    special = is_capped(p) | ((column(p.max_trucks) > 1) & is_set(column(p.truck_capacity_kg)))
    for values in extras:
        special = special | is_set(column(values))
    return ~special


@np.errstate(all="ignore")
def best_plans(
    problems: Problems, price: Floats | float = 0.0, counts: Floats | None = None
) -> Found:
    p = changed(problems.p, buyer_deterioration_rate=np.nan)
    fewest, most = (column(1.0), column(p.max_deliveries)) if counts is None else counts
    rows = PlainRows.of(
        problems.formulation, p, problems.priced(price), fewest, most, problems.size
    )
    n, T, value = search_plain(rows)
    return Found(Plans(n, T, np.ones_like(n), np.ones_like(n)), value)
