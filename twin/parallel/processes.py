"""Worker processes on this machine. They stay alive between calls, and die with their parent."""

import atexit
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing import Pipe, get_all_start_methods, set_start_method
from multiprocessing.connection import Connection
from typing import Any

from joblib import cpu_count
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from twin.threads import ONE_THREAD

IDLE_SECONDS = 300
HANDOVER_SECONDS = 2
"""How long to wait for a pool's thread to take up a task.

A live one does so at once, and a dead one must not hang the command.
"""

# loky replaces a worker that has grown or idled, and warns if a task arrives at that moment. Nothing is lost.
warnings.filterwarnings("ignore", "A worker stopped while some jobs were given to the executor")


class _Worker:
    """One process, in a pool of its own so that its death costs no other task."""

    def __init__(self) -> None:
        far_end, self._lifeline = Pipe(duplex=False)
        self._pool = ProcessPoolExecutor(
            1, timeout=IDLE_SECONDS, initializer=_start_worker, initargs=(far_end,), env=ONE_THREAD
        )
        self._latest: Future[Any] | None = None
        _alive.add(self)

    def submit(self, function: Callable[[Any], Any], argument: object) -> Future[Any]:
        with _deaf_children():
            future: Future[Any] = self._pool.submit(function, argument)
            self._latest = future
        return future

    def stop(self) -> None:
        """Kill the process, once the pool's thread has taken up its last task.

        loky forgets a killed pool's tasks but not their places in its queue, and would then look for one in vain.
        """
        _alive.discard(self)
        task, deadline = self._latest, time.monotonic() + HANDOVER_SECONDS
        while task and not (task.running() or task.done()) and time.monotonic() < deadline:
            time.sleep(0.001)
        self._pool.shutdown(kill_workers=True)
        self._lifeline.close()


_alive: set[_Worker] = set()
_idle: list[_Worker] = []


class Processes:
    """At most `count` of this machine's workers, for one batch of tasks."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._busy: dict[Future[bytes], _Worker] = {}

    def room(self) -> int:
        return self._count

    def submit(self, function: Callable[[bytes], bytes], work: bytes) -> Future[bytes]:
        while True:
            worker = _idle.pop() if _idle else _Worker()
            try:
                future = worker.submit(function, work)
                self._busy[future] = worker
                return future
            except BrokenProcessPool:  # The worker died while it was idle.
                worker.stop()

    def collect(self, future: Future[bytes]) -> bytes:
        worker = self._busy.pop(future)
        if isinstance(future.exception(), BrokenProcessPool):
            worker.stop()
            raise ChildProcessError("A worker process died, perhaps for lack of memory. Try again with fewer --jobs.")
        _idle.append(worker)
        return future.result()

    def close(self) -> None:
        while self._busy:
            self._busy.popitem()[1].stop()


@contextmanager
def head_start(jobs: int | None, module: str) -> Iterator[None]:
    """Let two workers import `module` while a command reads its inputs. All workers end with the block."""
    try:
        for _ in range(2 if (jobs or cpu_count()) > 1 else 0):
            _idle.append(worker := _Worker())
            worker.submit(_import, module)
        yield
    finally:
        stop_workers()


def _import(module: str) -> None:
    import_module(module)


@atexit.register  # Without this, loky collects the idle pools after Python has dismantled its modules.
def stop_workers() -> None:
    """End every worker at once, busy or not."""
    _idle.clear()
    for worker in list(_alive):
        worker.stop()


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started in the block never see Ctrl-C, even while they start up. Their parent stops them."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker(lifeline: Connection) -> None:
    def die_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()  # Nothing is ever sent, so this returns only when the parent's end closes.
        os._exit(1)

    if "fork" in get_all_start_methods():
        # A worker starts no process. This makes Pyomo's lock a nameless one, which a killed worker cannot leak.
        set_start_method("fork", force=True)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=die_with_parent, daemon=True).start()
