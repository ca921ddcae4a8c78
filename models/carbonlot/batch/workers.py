"""Where Ipopt's rows are solved: in this process, in a pool of processes, or on a Dask cluster."""

import math
import multiprocessing
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

from carbonlot.batch.results import Outcome
from carbonlot.errors import InputError, SolverError

_MOST_ROWS_IN_A_TASK = 16
_TASKS_IN_FLIGHT = 1_024  # enough for a large cluster, without a million rows in memory


@contextmanager
def connect(address: str, timeout: float = 10) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise SolverError(
            "--scheduler needs Dask, which is not installed; install `distributed` "
            "(carbonlot's `dask` extra), or use --jobs"
        ) from None
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (ValueError, TypeError):
        raise InputError(
            f"{address!r} is not a scheduler's address; give one such as tcp://127.0.0.1:8786"
        ) from None
    except OSError:
        raise SolverError(
            f"no Dask scheduler answered at {address} within {timeout:g} seconds; "
            "check the address, or start one with `dask scheduler`"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=timeout)
        except TimeoutError:
            raise SolverError(
                f"the Dask scheduler at {address} has no workers; "
                f"start some with `dask worker {address} --nworkers auto --nthreads 1`"
            ) from None
        yield client


def as_executor(executor: Any, jobs: int) -> Executor | None:
    if executor is None:
        return None
    if jobs != 1:
        raise InputError("give --jobs or --scheduler (jobs= or executor=), not both")
    if isinstance(executor, Executor):
        return executor
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    raise InputError(
        "executor must be a concurrent.futures Executor or a Dask Client, "
        f"not {type(executor).__name__}"
    )


def solve_with_ipopt(
    rows: Sequence[int],
    values_of: Callable[[int], dict[str, Any]],
    jobs: int,
    executor: Executor | None,
) -> Iterator[tuple[int, Outcome]]:
    """Each row with its outcome, in order. Rows whose worker is lost come back as failed."""
    from carbonlot.batch.ipopt import solve_rows

    if executor is None and min(jobs, len(rows)) == 1:
        yield from ((row, solve_rows([values_of(row)])[0]) for row in rows)
        return
    with ExitStack() as stack:
        if executor is None:  # a forked copy of a process that has threads may deadlock
            spawn = multiprocessing.get_context("spawn")
            executor = stack.enter_context(ProcessPoolExecutor(min(jobs, len(rows)), spawn))
        waiting: deque[tuple[Sequence[int], Future[list[Outcome]]]] = deque()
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
                yield from _collect(*waiting.popleft())
        while waiting:
            yield from _collect(*waiting.popleft())


def _collect(rows: Sequence[int], future: Future[list[Outcome]]) -> Iterator[tuple[int, Outcome]]:
    try:
        outcomes = future.result()
    except SolverError:  # the solver is missing, which is no fault of these rows
        raise
    except Exception as error:  # executors have no common class for a lost worker
        message = (
            f"its worker failed ({type(error).__name__}: {error}); every worker needs carbonlot "
            'installed, and a script that uses jobs= needs an `if __name__ == "__main__":` guard'
        )
        outcomes = [Outcome("failed", message)] * len(rows)
    return zip(rows, outcomes, strict=True)
