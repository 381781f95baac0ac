"""Workers of an existing Dask cluster. Its scheduler gives a dead worker's tasks to the others."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from typing import Any

from twin import progress
from twin.errors import InputError

CONNECT_SECONDS = 10
WORKER_SECONDS = 120
"""How long a cluster may be without any worker."""


@contextmanager
def connect(address: str) -> Iterator[Callable[[int | None], "DaskWorkers"]]:
    """Yield a function from `jobs` to the cluster's workers for one batch of tasks."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install twin with its dask extra: pip install ".[dask]"') from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). "
            "Give the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
        ) from error
    with _quiet_client(), client, warnings.catch_warnings():
        # Tasks are large because they carry their data, as workers share no disk.
        warnings.filterwarnings("ignore", "Sending large graph")
        _check_workers(client)
        yield partial(DaskWorkers, client, address)


@contextmanager
def _quiet_client() -> Iterator[None]:
    """Dask logs tracebacks for a lost connection, which twin reports in one line."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


def _check_workers(client: Any) -> None:
    here = version("twin")
    for worker, there in client.run(version, "twin", on_error="return").items():
        if there != here and not isinstance(there, OSError):  # Dask's scheduler deals with a worker that has just died.
            found = f"twin {there}" if isinstance(there, str) else "no twin"
            raise InputError(f"The Dask worker {worker} has {found}. Install twin {here} on every worker.")
    if any(threads > 1 for threads in client.nthreads().values()):
        progress.notice("Each Dask worker runs one task at a time. Start one for each core, with --nthreads 1.")


class DaskWorkers:
    def __init__(self, client: Any, address: str, jobs: int | None) -> None:
        self._client, self._address, self._jobs = client, address, jobs
        self._executor = client.get_executor(pure=False)
        self._last_worker_seen = time.monotonic()

    def room(self) -> int:
        try:
            count = len(self._client.nthreads())
        except Exception as error:  # Dask has no one class for a client that has lost its scheduler
            raise self._lost() from error
        if count:
            self._last_worker_seen = time.monotonic()
        elif time.monotonic() - self._last_worker_seen > WORKER_SECONDS:
            raise ConnectionError(f"{self._address} has no workers. Start some, and run the command again.")
        else:
            progress.notice(f"{self._address} has no workers. Waiting up to {WORKER_SECONDS} s for one.")
        return self._jobs or count + 1

    def submit(self, function: Callable[[bytes], bytes], work: bytes) -> Future[bytes]:
        future: Future[bytes] = self._executor.submit(function, work)
        return future

    def collect(self, future: Future[bytes]) -> bytes:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker as error:
            raise ChildProcessError(
                "Each Dask worker that tried this task died, perhaps for lack of memory."
            ) from error
        except CancelledError as error:
            raise self._lost() from error

    def close(self) -> None:
        if self._client.status == "running":
            self._executor.shutdown(wait=False)

    def _lost(self) -> ConnectionError:
        return ConnectionError(f"Lost the Dask scheduler at {self._address}. Start it, and run the command again.")
