"""A Dask cluster: reaching it, checking what it runs, and noticing when its workers are gone."""

import functools
import hashlib
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec, TypeVar

import carbonlot
from carbonlot.errors import InputError, SolverError
from carbonlot.findings import option

if TYPE_CHECKING:
    from distributed import Client

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SECONDS_WITHOUT_WORKERS = 60.0  # long enough for Dask to restart a worker that died
_SECONDS_BETWEEN_LOOKS = 1.0


class WorkersLost(BrokenExecutor):
    """The cluster has had no worker for too long."""


@contextmanager
def connect(address: str, timeout: float = 10) -> Iterator["Client"]:
    """A client of the Dask scheduler at `address`, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise SolverError(
            "a cluster needs Dask, which is not installed; install `distributed` "
            f"(carbonlot's `dask` extra), or use {option('jobs')}"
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


@functools.cache
def exact_version() -> str:
    """The version, with a digest of the source: installs from two commits can share a number."""
    digest = hashlib.sha256()
    for file in sorted(Path(carbonlot.__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(file.read_text(encoding="utf-8").encode())  # the same for any line ending
    return f"{carbonlot.__version__} (source {digest.hexdigest()[:8]})"


class Cluster(Executor):
    """A Dask client as an executor, once every process is known to run this very carbonlot."""

    def __init__(self, client: "Client") -> None:
        # Dask sends a nested function whole, so this one runs even where carbonlot is missing.
        def version_there() -> str | None:
            try:
                import carbonlot
            except ImportError:
                return None
            try:
                from carbonlot.cluster import exact_version
            except ImportError:
                return f"{carbonlot.__version__} (other source)"
            return exact_version()

        _require_this_version("the Dask scheduler", client.run_on_scheduler(version_there))
        for address, version in client.run(version_there).items():
            _require_this_version(f"the Dask worker at {address}", version)
        self._client, self._executor = client, client.get_executor(pure=False)
        self._gave_up = False

    def submit(
        self, fn: Callable[Arguments, Result], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Future[Result]:
        task = functools.partial(fn, *args, **kwargs)
        try:
            return self._executor.submit(_run_on_worker, exact_version(), task)
        except Exception as error:  # Dask has no one class for a client that is cut off
            raise WorkersLost(f"the Dask scheduler took no more work ({error})") from error

    def wait_for(self, future: Future[Result]) -> None:
        """Wait for as long as there is a worker. Dask itself would wait for ever without one."""
        deadline = None
        while not (future.done() or self._gave_up):
            if wait([future], _SECONDS_BETWEEN_LOOKS).done or self._has_workers():
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + SECONDS_WITHOUT_WORKERS
                logging.getLogger("carbonlot").warning(
                    "the Dask cluster has no worker left; waiting %g seconds for one to join",
                    SECONDS_WITHOUT_WORKERS,
                )
            else:
                self._gave_up = time.monotonic() >= deadline
        if not future.done():
            future.cancel()
            raise WorkersLost(
                f"the Dask cluster had no worker for {SECONDS_WITHOUT_WORKERS:g} seconds"
            )
        if future.cancelled():
            raise WorkersLost("the Dask scheduler stopped, or dropped the work")

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except Exception:  # the scheduler is gone too; Dask has no one class for that
            return False


def _require_this_version(process: str, version: str | None) -> None:
    if version == exact_version():
        return
    found = "cannot import carbonlot" if version is None else f"runs carbonlot {version}"
    raise SolverError(
        f"{process} {found}; install the same carbonlot as here, {exact_version()}, "
        "on the scheduler and on every worker, and restart them"
    )


def _run_on_worker(clients_version: str, task: Callable[[], Result]) -> Result:
    """A worker can join after the cluster was checked, so each task checks its own."""
    if exact_version() != clients_version:
        raise RuntimeError(f"it runs carbonlot {exact_version()}, not {clients_version}")
    return task()
