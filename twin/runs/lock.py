"""One writer for each run folder. The system drops the lock when its process ends, however it ends."""

import os
import sys
import time
import weakref
from pathlib import Path

_held: weakref.WeakValueDictionary[Path, "Lock"] = weakref.WeakValueDictionary()


class Lock:
    """Held until `release`, or until nothing refers to it."""

    def __init__(self, descriptor: int | None) -> None:
        self._close = weakref.finalize(self, _close, descriptor)

    @property
    def held(self) -> bool:
        return self._close.alive

    def release(self) -> None:
        self._close()


def acquire(folder: Path) -> Lock | None:
    """Lock `folder`, or return None if another process has it.

    A process shares its own lock, so that a notebook can repeat a call whose traceback still holds the folder.
    """
    if own := _own(folder):
        return own
    for _ in range(10):  # a reader's `is_locked` holds it for an instant
        try:
            lock = _held[folder.resolve()] = Lock(_take(folder, exclusive=True))
            return lock
        except BlockingIOError:
            time.sleep(0.02)
    return None


def is_locked(folder: Path) -> bool:
    """Whether any process, this one included, is writing `folder`."""
    try:
        _close(_take(folder, exclusive=False))
    except BlockingIOError:
        return True
    return False


def is_locked_by_another(folder: Path) -> bool:
    return not _own(folder) and is_locked(folder)


def _own(folder: Path) -> Lock | None:
    lock = _held.get(folder.resolve())
    return lock if lock and lock.held else None


def _take(folder: Path, exclusive: bool) -> int | None:
    """A descriptor that holds the lock. None where folders cannot be locked: Windows and some network drives."""
    if sys.platform == "win32":
        return None
    import fcntl

    descriptor = None
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except OSError as error:
        _close(descriptor)
        if isinstance(error, BlockingIOError):
            raise
        return None
    return descriptor


def _close(descriptor: int | None) -> None:
    if descriptor is not None:
        os.close(descriptor)
