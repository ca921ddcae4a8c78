"""Where Ipopt's rows are solved: in this process, in a pool of processes, or on a Dask cluster."""

import math
import multiprocessing
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack

from carbonlot.catalogue.cluster import Cluster, WorkersLost
from carbonlot.catalogue.results import RowResult
from carbonlot.errors import InputError, SolverError
from carbonlot.findings import either, option

_MOST_ROWS_IN_A_TASK = 16
_TASKS_IN_FLIGHT = 1_024  # enough for a large cluster, without a million rows in memory
_MOST_PROCESSES_ON_WINDOWS = 61  # Python's pool can wait on no more there


def as_executor(executor: object, jobs: int) -> Executor | None:
    if executor is None:
        return None
    if jobs != 1:
        raise InputError(f"give {option('jobs')} or {either('executor=', '--scheduler')}, not both")
    if isinstance(executor, Executor):
        return executor
    if hasattr(executor, "get_executor"):
        return Cluster(executor)
    raise InputError(
        "executor must be a concurrent.futures Executor or a Dask Client, "
        f"not {type(executor).__name__}"
    )


def solve_with_ipopt(
    rows: Sequence[int],
    values_of: Callable[[int], Mapping[str, object]],
    jobs: int,
    executor: Executor | None,
) -> Iterator[tuple[int, RowResult]]:
    """Each row with its result, in order. Rows whose worker is lost come back as failed."""
    from carbonlot.catalogue.ipopt import solve_rows

    if executor is None and min(jobs, len(rows)) == 1:
        yield from ((row, solve_rows([values_of(row)])[0]) for row in rows)
        return
    with ExitStack() as stack:
        waiting: deque[tuple[Sequence[int], Future[list[RowResult]]]] = deque()
        if executor is None:
            executor = _start_processes(min(jobs, len(rows)))
            stack.callback(executor.shutdown, cancel_futures=True)
        else:  # the user's executor goes on, but without our work
            stack.callback(lambda: [future.cancel() for _, future in waiting])
        size = min(_MOST_ROWS_IN_A_TASK, math.ceil(len(rows) / 64))
        for start in range(0, len(rows), size):
            task = rows[start : start + size]
            try:
                future = executor.submit(solve_rows, [values_of(row) for row in task])
            except BrokenExecutor as error:
                future = Future()
                future.set_exception(error)
            waiting.append((task, future))
            if len(waiting) == _TASKS_IN_FLIGHT:
                yield from _collect(executor, *waiting.popleft())
        while waiting:
            yield from _collect(executor, *waiting.popleft())


def _start_processes(count: int) -> Executor:
    if sys.platform == "win32":
        count = min(count, _MOST_PROCESSES_ON_WINDOWS)
    return ProcessPoolExecutor(
        count,
        multiprocessing.get_context("spawn"),  # a forked copy of a threaded process may deadlock
        initializer=signal.signal,  # Ctrl-C then ends each process at once, with no traceback
        initargs=(signal.SIGINT, signal.SIG_DFL),
    )


def _collect(
    executor: Executor, rows: Sequence[int], future: Future[list[RowResult]]
) -> Iterator[tuple[int, RowResult]]:
    try:
        if isinstance(executor, Cluster):
            executor.wait_for(future)
        return zip(rows, future.result(), strict=True)
    except SolverError:  # the solver is missing, which is no fault of these rows
        raise
    except WorkersLost as error:
        message = f"{error}; the finished rows are kept, so restart it and solve the others again"
    except Exception as error:  # executors have no common class for a lost worker
        if isinstance(executor, ProcessPoolExecutor):
            advice = either(
                'a script that starts processes needs an `if __name__ == "__main__":` guard',
                "try fewer --jobs, in case memory ran out",
            )
        else:
            advice = "see the worker's log, and check that it has the same carbonlot"
        message = f"its worker failed ({type(error).__name__}: {error}); {advice}"
    return ((row, RowResult("failed", message, "ipopt")) for row in rows)
