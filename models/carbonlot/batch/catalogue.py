"""One plan for each row of a table."""

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from carbonlot.batch.engine import best_plans, is_plain
from carbonlot.batch.engine.problems import Problems
from carbonlot.batch.inputs import ItemColumns, blocks
from carbonlot.batch.reading import account, for_python, read_inputs
from carbonlot.batch.results import ENGINES, FIGURES, Figures, Results, RowResult
from carbonlot.batch.workers import as_executor, solve_with_ipopt
from carbonlot.errors import InputError
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import check_count, is_finite_number
from carbonlot.scenario.keys import CARBON_CAPS
from carbonlot.scenario.scenario import by_symbol

Progress = Callable[[int, int], object]

_ZERO_WHEN_IDLE = ("n", "Q", "R", "cost", "vendor_cost", "buyer_cost", "emissions", "trucks")
_NOTHING_MADE = RowResult(
    "optimal",
    "no demand, so nothing is made",
    figures=Figures(*(0.0 if name in _ZERO_WHEN_IDLE else np.nan for name in FIGURES)),
)


def solve_batch(
    items: pd.DataFrame | str | os.PathLike[str] | ItemColumns,
    base: Scenario | Mapping[str, object] | None = None,
    *,
    shared_cap: float | None = None,
    engine: str = "numpy",
    jobs: int = 1,
    executor: Any = None,
    decimal: str | None = None,
    keep: Iterable[str] = (),
    progress: Progress | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """The table `items` (or the file of that name), with the best plan beside each row.

    Columns named by scenario keys are the inputs, and `base` fills in what they lack. A bad or
    infeasible row gets a `status` and a `message`, and the rest are solved.

    `shared_cap` holds the total emissions of the solved rows to so many tonnes a year, at least
    cost; `attrs["shared_cap"]` of the result then has the totals, the carbon price and the gap.

    `engine` is "numpy", which passes to Ipopt only the rows that it cannot do, or "ipopt". Ipopt
    runs in `jobs` processes, or on `executor`: a `concurrent.futures.Executor` or a Dask client.

    `decimal` is "point" or "comma", for numbers typed as text. Columns named in `keep` are never
    read as inputs. `columns` maps your own headers to keys and units, as in {"Weekly volume":
    "demand per week"}. `sheet` and `encoding` are a file's. `attrs["reading"]` of the result says
    what was read as what, and each doubt about the table is a `UserWarning` too.

    `progress` is called with the rows done and the rows in all.

    >>> items = pd.DataFrame({"item": ["007", "008"], "D": [1000, 5000]})
    >>> base = dict(P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> solve_batch(items, base)[["item", "status", "n", "cost"]].round(2)
      item   status     n     cost
    0  007  optimal     5  1903.29
    1  008  invalid  <NA>      NaN
    """
    _check_options(shared_cap, engine, progress)
    jobs = check_count("jobs", jobs, 1, 1024)
    pool = as_executor(executor, jobs)
    if isinstance(items, ItemColumns):  # the command line has read the table, and told of it
        inputs = items
    else:
        inputs = read_inputs(
            items, base, sheet=sheet, decimal=decimal, encoding=encoding, columns=columns, keep=keep
        )
        for_python(inputs, is_file=not isinstance(items, pd.DataFrame))
    table = _plan(inputs, shared_cap, engine, jobs, pool, progress)
    table.attrs["reading"] = account(inputs)
    return table


def _plan(
    inputs: ItemColumns,
    shared_cap: float | None,
    engine: str,
    jobs: int,
    pool: Executor | None,
    progress: Progress | None,
) -> pd.DataFrame:
    items = inputs.items.frame
    if shared_cap is None:
        return _solve_rows(inputs, engine, jobs, pool, progress).beside(items, {})

    from carbonlot.batch.shared_cap import hold_under  # SciPy is slow to load

    _refuse_own_caps(inputs)
    results = _solve_rows(inputs, engine, jobs, pool, progress)
    before = results.figures["emissions"].copy()
    summary = hold_under(float(shared_cap), inputs, results)
    cut = before - results.figures["emissions"]
    table = results.beside(items, {"uncapped_emissions": before, "emissions_cut": cut})
    table.attrs["shared_cap"] = summary
    return table


def _check_options(shared_cap: Any, engine: Any, progress: Any) -> None:
    if engine not in ENGINES:
        raise InputError(f"engine must be {' or '.join(ENGINES)}, not {engine!r}")
    if not (progress is None or callable(progress)):
        raise InputError("progress must be a function that takes the rows done and the rows in all")
    if shared_cap is None:
        return
    if not (is_finite_number(shared_cap) and shared_cap >= 0):
        raise InputError(f"the shared cap must be 0 or more tonnes a year, not {shared_cap!r}")
    if engine != "numpy":
        raise InputError(
            "a shared cap solves every row at many carbon prices, which only the NumPy engine "
            "does; leave out --engine"
        )


def _refuse_own_caps(inputs: ItemColumns) -> None:
    for key in CARBON_CAPS:
        rows = np.flatnonzero(inputs.valid & ~np.isnan(inputs.columns[key]))
        if len(rows):
            raise InputError(
                f"{inputs.place(rows[0], key)}: an item under a shared cap cannot also have its "
                f"own {key}; remove that from the table and the base, or solve such items apart "
                "and take their emissions off the shared cap"
            )


def _solve_rows(
    inputs: ItemColumns,
    engine: str,
    jobs: int,
    executor: Executor | None,
    progress: Progress | None,
) -> Results:
    """Each row by itself."""
    results, done = Results(len(inputs)), 0

    def advance(rows: int) -> None:
        nonlocal done
        done += rows
        if progress is not None:
            progress(done, len(inputs))

    for row, message in inputs.messages.items():
        results.record(row, RowResult("invalid", message))
    for row in np.flatnonzero(inputs.idle).tolist():
        results.record(row, _NOTHING_MADE)
    advance(int((~inputs.valid).sum()))

    suited = inputs.valid & is_plain(by_symbol(inputs.columns)) & (engine == "numpy")
    for formulation, rows in blocks(inputs.columns["formulation"], suited):
        plans, value = best_plans(Problems.of(formulation, inputs.at(rows), len(rows)))
        if not (converged := ~np.isnan(value)).all():
            rows, plans = rows[converged], plans.take(np.flatnonzero(converged))
        results.record_plans(rows, formulation, inputs.at(rows), plans)
        advance(len(rows))

    if rest := np.flatnonzero(inputs.valid & ~results.solved).tolist():
        for row, outcome in solve_with_ipopt(rest, inputs.scenario_values, jobs, executor):
            if why := outcome.message:
                outcome = outcome._replace(message=f"{inputs.place(row, why)}: {why}")
            results.record(row, outcome)
            advance(1)
    return results
