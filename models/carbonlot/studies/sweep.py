"""The best plan at every point of a grid of inputs."""

import itertools
import math
import pickle
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import pandas as pd

from carbonlot.errors import InputError, SolverError
from carbonlot.optimize.problem import Customize
from carbonlot.scenario import Scenario
from carbonlot.scenario.arguments import check_count
from carbonlot.solvers.routes import Route
from carbonlot.studies import rows
from carbonlot.studies.varied import Base, Changes, numbers
from carbonlot.workers import Lost, as_executor, map_tasks

MOST_POINTS = 100_000  # about an hour on one core; more is likelier a slip than a wish


def sweep(
    scenario: Scenario,
    grid: Mapping[str, Iterable[float]],
    *,
    method: str = "enumerate",
    solver: str | None = None,
    customize: Customize | None = None,
    jobs: int = 1,
    executor: object = None,
    progress: Callable[[int, int], object] | None = None,
) -> pd.DataFrame:
    """Solve for every combination of some inputs' values.

    Parameters
    ----------
    scenario : the inputs.
    grid : the values of each input, in its own unit. Inputs are named as for `sensitivity`: a key,
        "North.demand", "KEY+KEY" to give two the same value, or a mutable `Param` of your own.
    method, solver, customize : as for `solve`.
    jobs : processes to solve in. They must be able to import `customize`.
    executor : a `concurrent.futures.Executor` or a Dask client, to use instead of `jobs`.
    progress : called with the points done and the points in all.

    Returns
    -------
    A row for each combination, with the last input changing fastest. It has a column for each
    input, and then the best plan, with money and tonnes a year. A point with no plan gets a
    `status` of infeasible, invalid or failed, and a `message`.

    Examples
    --------
    >>> classic = Scenario(D=1000, P=3200, s=400, r_c=25, h_v=4, h_b=5, formulation="exact")
    >>> sweep(classic, {"setup_cost": [100, 400], "receiving_cost": [25, 100]})["n"].tolist()
    [2, 1, 5, 2]
    """
    base = Base(scenario, Route(method, solver), customize)
    jobs = check_count("jobs", jobs, 1, 1024)
    workers = as_executor(executor, jobs)
    if not isinstance(grid, Mapping) or not grid:
        raise InputError(
            f'give the values of each key, as in {{"carbon_tax": [0, 50]}}; not {grid!r}'
        )
    groups, axes = base.groups(grid), [numbers(name, grid[name]) for name in grid]
    names = [varied.name for group in groups for varied in group]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"the grid names {twice[0]} twice; give all of its values at once")
    if (count := math.prod(map(len, axes))) > MOST_POINTS:
        raise InputError(f"this grid has {count:,} points; give at most {MOST_POINTS:,}")
    if jobs > 1 or isinstance(workers, ProcessPoolExecutor):
        _check_can_be_sent(customize)

    columns = ["status", *rows.plan_columns(scenario), "gap", "message"]
    labels = [rows.column_for("+".join(v.name for v in group), columns) for group in groups]
    points = list(itertools.product(*axes))
    tasks = (
        {varied.name: value for group, value in zip(groups, point, strict=True) for varied in group}
        for point in points
    )
    results = map_tasks(
        partial(_row, base), tasks, count, jobs=jobs, executor=workers, progress=progress
    )
    found = []
    for point, result in zip(points, results, strict=True):
        row = rows.error_row(SolverError(result.message)) if isinstance(result, Lost) else result
        found.append(row.plus(dict(zip(labels, point, strict=True))))
    rows.raise_if_solver_never_worked(found)
    return rows.table(scenario, found, [*labels, *columns])


def _row(base: Base, changes: Changes) -> rows.StudyRow:
    """Only the row goes back from a worker, and not the model."""
    return base.solve(changes).row


def _check_can_be_sent(customize: Customize | None) -> None:
    try:
        pickle.dumps(customize)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"customize cannot be sent to other processes ({error}); define it at the top level "
            "of a .py file, or leave jobs at 1"
        ) from None
