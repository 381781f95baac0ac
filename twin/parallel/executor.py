"""Hands tasks to workers as they come free."""

import logging
import math
import pickle
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from logging.handlers import BufferingHandler
from typing import Any, Generic, Protocol, TypeVar, cast

import cloudpickle
from joblib import cpu_count

from twin import progress
from twin.errors import InputError
from twin.parallel.processes import Processes

Task = TypeVar("Task")
Result = TypeVar("Result")

POLL_SECONDS = 2

_scheduler: ContextVar[Any] = ContextVar("scheduler", default=None)
_in_worker: ContextVar[bool] = ContextVar("in_worker", default=False)
# A solve redirects its whole process's output, and Dask may run tasks in threads.
_one_task_at_a_time = threading.Lock()


class Workers(Protocol):
    def room(self) -> int:
        """How many tasks may be under way at once."""

    def submit(self, function: Callable[[bytes], bytes], work: bytes) -> Future[bytes]: ...

    def collect(self, future: Future[bytes]) -> bytes:
        """The result of a task that is done. Raises ChildProcessError if its worker died."""

    def close(self) -> None:
        """Give up the tasks that are still under way."""


@dataclass(frozen=True)
class Outcome(Generic[Result]):
    """What became of the task at position `index`: a value, or the error that it raised."""

    index: int
    value: Result | None = None
    error: Exception | None = None

    def result(self) -> Result:
        if self.error is not None:
            raise self.error
        return cast(Result, self.value)


@contextmanager
def cluster(scheduler: str | None) -> Iterator[None]:
    """Run the parallel work inside the block on the Dask cluster whose scheduler has this address.

    None changes nothing. The cluster needs twin's `dask` extra here, and the same twin on every worker.
    """
    if scheduler is None:
        yield
        return
    from twin.parallel.dask_cluster import connect

    with connect(scheduler) as workers:
        token = _scheduler.set(workers)
        try:
            yield
        finally:
            _scheduler.reset(token)


def run_all(
    function: Callable[[Task], Result], tasks: Sequence[Task], jobs: int | None, label: str, deadline: float = math.inf
) -> list[Result]:
    """Apply `function` to each task in `jobs` processes (None: every core). Results keep the tasks' order.

    The first error stops the other tasks and is raised here. So is a TimeoutError at the `deadline`.
    """
    with closing(as_completed(function, tasks, len(tasks), jobs, label, deadline)) as outcomes:
        results = {outcome.index: outcome.result() for outcome in outcomes}
    return [results[index] for index in range(len(tasks))]


def call(task: Callable[[], Result]) -> Result:
    """The function to apply where each task is a function of its own."""
    return task()


def as_completed(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    total: int,
    jobs: int | None,
    label: str,
    deadline: float = math.inf,
) -> Generator[Outcome[Result]]:
    """Yield the outcome of each of `total` tasks as it finishes. One that fails does not stop the others.

    A task is drawn from `tasks` only when a worker has room for it, so a generator keeps memory bounded. Workers
    that are still busy at the `deadline`, a `time.time()`, are given up with a TimeoutError.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}. Give 1 or more.")
    workers = _choose_workers(total, jobs)
    outcomes = _on_workers(function, tasks, workers, deadline) if workers else _here(function, tasks, deadline)
    with progress.task(label, total) as advance, closing(outcomes):
        for outcome in outcomes:
            advance()
            yield outcome


def _choose_workers(total: int, jobs: int | None) -> Workers | None:
    if _in_worker.get() or not total:
        return None
    if on_cluster := _scheduler.get():
        return cast(Workers, on_cluster(jobs))
    count = min(total, jobs or cpu_count())
    return Processes(count) if count > 1 else None


def _attempt(function: Callable[[Task], Result], index: int, task: Task) -> Outcome[Result]:
    try:
        return Outcome(index, function(task))
    except Exception as error:
        return Outcome(index, error=error)


def _here(function: Callable[[Task], Result], tasks: Iterable[Task], deadline: float) -> Generator[Outcome[Result]]:
    for index, task in enumerate(tasks):
        if time.time() > deadline:
            raise TimeoutError
        yield _attempt(function, index, task)


def _on_workers(
    function: Callable[[Task], Result], tasks: Iterable[Task], workers: Workers, deadline: float
) -> Generator[Outcome[Result]]:
    waiting = enumerate(tasks)
    running: dict[Future[bytes], int] = {}

    def fill() -> None:
        room = workers.room()
        while len(running) < room and (drawn := next(waiting, None)):
            running[workers.submit(_work, cloudpickle.dumps((function, *drawn)))] = drawn[0]

    def receive(future: Future[bytes]) -> Outcome[Result]:
        index = running.pop(future)
        try:
            outcome, notices = pickle.loads(workers.collect(future))
        except ChildProcessError as error:
            return Outcome(index, error=error)
        for message in notices:
            progress.notice(message)
        return cast(Outcome[Result], outcome)

    with closing(workers):
        fill()
        while running:
            if (seconds := min(POLL_SECONDS, deadline - time.time())) <= 0:
                raise TimeoutError
            outcomes = [receive(future) for future in wait(running, seconds, FIRST_COMPLETED).done]
            try:
                fill()  # This comes first, so that no worker idles while the caller stores a result.
            except Exception:
                yield from outcomes
                raise
            yield from outcomes


def _work(work: bytes) -> bytes:
    """Run one task in a worker. Its notices go back with its outcome, to be shown where the user is."""
    with _one_task_at_a_time, _captured_notices() as records:
        _in_worker.set(True)
        outcome = _attempt(*pickle.loads(work))
        if outcome.error is not None:
            outcome.error.add_note("In the worker:\n" + "".join(traceback.format_tb(outcome.error.__traceback__)))
        return cast(bytes, cloudpickle.dumps((outcome, [record.getMessage() for record in records])))


@contextmanager
def _captured_notices() -> Iterator[list[logging.LogRecord]]:
    handler = BufferingHandler(capacity=10**6)
    progress.log.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        progress.log.removeHandler(handler)
