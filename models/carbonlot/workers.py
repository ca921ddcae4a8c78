"""One function applied to many tasks: in this process, in a pool of processes, or on a cluster."""

import itertools
import math
import multiprocessing
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple, TypeVar

from carbonlot.cluster import Cluster, WorkersLost
from carbonlot.errors import InputError, SolverError
from carbonlot.findings import either, option

Task = TypeVar("Task")
Result = TypeVar("Result")

_CHUNKS = 64  # aimed for, so that the workers finish at about the same time
_MOST_TASKS_IN_A_CHUNK = 16  # a lost worker takes its whole chunk with it
_CHUNKS_IN_FLIGHT = 1_024  # enough for a large cluster, without a million tasks in memory
_MOST_PROCESSES_ON_WINDOWS = 61  # Python's pool can wait on no more there
_ONE_AT_A_TIME = threading.RLock()  # Ipopt is not thread-safe, and a user's workers may be threads


class Lost(NamedTuple):
    """Stands for the result of a task whose worker failed."""

    message: str


def as_executor(executor: object, jobs: int) -> Executor | None:
    """Check a user's `executor=`, which may be a Dask client."""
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


def map_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    count: int,
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Iterator[Result | Lost]:
    """`function` of each of `count` tasks, in order. `progress` gets those done and `count`.

    With `jobs` or an `executor`, the function and the tasks must be picklable. The function
    should return its own failures: an exception on a worker makes its chunk of tasks `Lost`, but
    for an `InputError` or a `SolverError` (the solver is missing), which is raised here.

    >>> list(map_tasks(abs, [-1, 2], 2))
    [1, 2]
    """
    results: Iterator[Result | Lost]
    if executor is None and min(jobs, count) <= 1:
        results = (_run_chunk(function, [task])[0] for task in tasks)
    else:
        results = _on_workers(function, iter(tasks), count, jobs, executor)
    for done, result in enumerate(results, 1):
        if progress is not None:
            progress(done, count)
        yield result


def _run_chunk(function: Callable[[Task], Result], tasks: list[Task]) -> list[Result]:
    with _ONE_AT_A_TIME:
        return [function(task) for task in tasks]


def _on_workers(
    function: Callable[[Task], Result],
    tasks: Iterator[Task],
    count: int,
    jobs: int,
    executor: Executor | None,
) -> Iterator[Result | Lost]:
    with ExitStack() as stack:
        waiting: deque[tuple[int, Future[list[Result]]]] = deque()
        if executor is None:
            executor = _start_processes(min(jobs, count))
            stack.callback(executor.shutdown, cancel_futures=True)
        else:  # the user's executor goes on, but without our work
            stack.callback(lambda: [future.cancel() for _, future in waiting])
        size = min(_MOST_TASKS_IN_A_CHUNK, math.ceil(count / _CHUNKS))
        while chunk := list(itertools.islice(tasks, size)):
            try:
                future = executor.submit(_run_chunk, function, chunk)
            except BrokenExecutor as error:
                future = Future()
                future.set_exception(error)
            waiting.append((len(chunk), future))
            if len(waiting) == _CHUNKS_IN_FLIGHT:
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
    executor: Executor, size: int, future: Future[list[Result]]
) -> Iterable[Result | Lost]:
    try:
        if isinstance(executor, Cluster):
            executor.wait_for(future)
        return future.result()
    except (InputError, SolverError):  # no fault of the worker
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
    return [Lost(message)] * size
