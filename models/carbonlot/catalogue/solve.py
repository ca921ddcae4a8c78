"""One plan for each row of a table."""

import datetime
import os
from collections.abc import Iterable, Mapping
from typing import cast

import pandas as pd

from carbonlot.arrays import Floats
from carbonlot.catalogue.inputs import (
    ItemColumns,
    base_values,
    checked_inputs,
    warn_and_fill_gaps,
    what_was_read,
)
from carbonlot.catalogue.results import ENGINES
from carbonlot.catalogue.review import notes_on
from carbonlot.catalogue.rows import RowSolver
from carbonlot.errors import InputError
from carbonlot.files.items import read_items
from carbonlot.files.source import Progress
from carbonlot.findings import option
from carbonlot.scenario import KEYS, Scenario
from carbonlot.scenario.arguments import check_count, is_finite_number
from carbonlot.scenario.values import coerce
from carbonlot.workers import as_executor


def solve_batch(
    items: pd.DataFrame | str | os.PathLike[str] | ItemColumns,
    base: Scenario | Mapping[str, object] | None = None,
    *,
    shared_cap: float | None = None,
    shared_cut: float | str | None = None,
    shared_truck: str | None = None,
    start: datetime.date | str | None = None,
    days: int | None = None,
    engine: str = "numpy",
    jobs: int = 1,
    executor: object = None,
    decimal: str | None = None,
    keep: Iterable[str] = (),
    progress: Progress | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """The best plan for each row of a table, where a row is one item with one buyer.

    Parameters
    ----------
    items
        A DataFrame or a file's path. Columns named by scenario keys are the inputs, and the others
        pass through.
    base
        Values for the keys that rows lack. It need not be a whole scenario.
    shared_cap
        Tonnes of CO2 a year that all rows together may emit. They meet it at the least total cost.
    shared_cut
        The same cap, as a share to cut from the emissions with no shared cap: 0.1 or "10%".
    shared_truck
        The column that names each row's route, or "all" for one route. A route's items share one
        round of trucks, and each rides every first, second or k-th time.
    start, days
        With `shared_truck`, list what each round carries for so many days (28) from this date.
    engine
        "numpy" solves all rows at once, and passes to Ipopt the rare row on which it does not
        converge. "ipopt" solves and proves each row as `solve` does.
    jobs
        Processes for the rows that Ipopt solves.
    executor
        A `concurrent.futures.Executor` or a Dask client, to use instead of `jobs`.
    decimal
        "point" or "comma", for numbers typed as text. By default it is worked out from them.
    keep
        Columns that must not be read as inputs, whatever they are called.
    progress
        Called with the rows done and the rows in all. Under a shared cap the count starts again
        for each carbon price that is tried.
    columns
        Your own headers, each with its key and unit: {"Weekly volume": "demand per week"}.
    sheet, encoding
        Of the file, if `items` is one.

    Returns
    -------
    The table, with these columns added: `status` and `message`; the plan in `n`, `T` (years), `Q`
    and `R` (units), `cycle_days`, `interval_days`, `trucks`, `fill_rate` and `oldest_days`; `cost`,
    `vendor_cost`, `buyer_cost` and `exact_cost` (money a year); `emissions` (tonnes a year);
    `engine` and `warnings`. A bad or infeasible row has no plan, and the rest are still solved.
    A row that sums others is dropped from a file, but stays in a DataFrame, as `invalid`.
    `attrs["reading"]` says what was read as what, and `attrs["shared_cap"]` has a shared cap's
    totals, price and gap. On shared trucks, rows gain `every` and include their share of the round;
    `attrs["routes"]` describes each round, and `attrs["loading_list"]` has the dated loads.
    `attrs["notes"]` is there if something must be said of the plans together.

    Raises `InputError` if the table as a whole is unusable, and `InfeasibleError` if a shared cap
    is out of reach. Each doubt about the table is a `UserWarning`.

    Examples
    --------
    >>> items = pd.DataFrame({"item": ["007", "008"], "D": [1000, 5000]})
    >>> base = dict(P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> solve_batch(items, base)[["item", "status", "n", "cost"]].round(2)
      item   status     n     cost
    0  007  optimal     5  1903.29
    1  008  invalid  <NA>      NaN
    """
    cap, cut = _check_cap(shared_cap), _check_cut(shared_cut)
    _check_options(engine, progress, cap, cut)
    jobs = check_count("jobs", jobs, 1, 1024)
    pool = as_executor(executor, jobs)
    if isinstance(items, ItemColumns):  # the command line has read the table, and told of it
        inputs = items
    else:
        stated = base_values(base)
        inputs = checked_inputs(stated, read_items(items, sheet, decimal, encoding, columns, keep))
        warn_and_fill_gaps(inputs.items)

    if shared_truck is not None:
        from carbonlot.catalogue import routes  # HiGHS loads late

        names, period = routes.route_names(inputs, shared_truck), routes.check_period(start, days)
        routes.require_exact(inputs)
    elif start is not None or days is not None:
        raise InputError(
            f"{option('start')} and {option('days')} list the loads of shared trucks; "
            f"add {option('shared_truck')}, or leave them out"
        )

    solver = RowSolver(inputs, progress)
    if engine == "numpy":
        solver.use_engine()
    solver.use_ipopt(jobs, pool)

    results = solver.results
    attrs: dict[str, object] = {"reading": what_was_read(inputs)}
    more: dict[str, Floats] = {}
    if shared_truck is not None:
        shared, more = routes.share_trucks(
            inputs, results, names, cap=cap, cut=cut, period=period, progress=progress
        )
        attrs |= shared
    elif cap is not None or cut is not None:
        from carbonlot.catalogue.shared_cap import cap_columns, hold_under  # HiGHS loads late

        planned, uncapped = results.solved & ~inputs.idle, results.figures["emissions"].copy()
        if cap is None:
            cap = (1 - (cut or 0.0)) * float(uncapped[planned].sum())
        attrs["shared_cap"] = hold_under(cap, solver.p, planned, results, progress)
        more = cap_columns(results, uncapped)
    if notes := notes_on(solver.p, results.figures):
        attrs["notes"] = notes
    table = results.beside(inputs.items.frame, more)
    table.attrs |= attrs
    return table


def _check_cap(shared_cap: float | None) -> float | None:
    if shared_cap is None:
        return None
    if not (is_finite_number(shared_cap) and shared_cap >= 0):
        raise InputError(
            f"the shared cap must be 0 or more tonnes a year, not {shared_cap!r}; "
            f"for a share of the emissions, use {option('shared_cut')}"
        )
    return float(shared_cap)


def _check_cut(shared_cut: float | str | None) -> float | None:
    """It is read as a row's own `carbon_cut` is."""
    try:
        return cast(float | None, coerce(KEYS["carbon_cut"], shared_cut))
    except InputError:
        raise InputError(
            f"the shared cut must be a share from 0 to 1, such as 0.1 or 10%, not {shared_cut!r}"
        ) from None


def _check_options(engine: object, progress: object, cap: float | None, cut: float | None) -> None:
    if engine not in ENGINES:
        raise InputError(f"engine must be {' or '.join(ENGINES)}, not {engine!r}")
    if not (progress is None or callable(progress)):
        raise InputError("progress must be a function that takes the rows done and the rows in all")
    if cap is not None and cut is not None:
        raise InputError(
            f"{option('shared_cap')} and {option('shared_cut')} both set the cap; give only one"
        )
    if engine != "numpy" and (cap is not None or cut is not None):
        raise InputError(
            "a shared cap solves every row at many carbon prices, which only the NumPy engine "
            f"does; leave out {option('engine')}"
        )
