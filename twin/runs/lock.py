"""One writer for each run folder. The system drops the lock when its process ends, however it ends.

The lock is on an empty file, since Windows cannot lock a folder. Its holder removes the file, and one that a killed
process left behind means nothing.
"""

import os
import time
import weakref
from contextlib import suppress
from pathlib import Path

import filelock

LOCK_FILE = ".twin-run.lock"
WRITER_TRIES, READER_TRIES, PAUSE_SECONDS = 40, 3, 0.005
"""How often a writer and a reader try the lock, and the pause between tries.

Each reader holds the lock for an instant, so one refusal does not show that there is a writer.
"""
_PLAIN_FILE = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)

_held: weakref.WeakValueDictionary[Path, "Lock"] = weakref.WeakValueDictionary()


class Lock:
    """Held until `release`, or until nothing refers to it."""

    def __init__(self, path: Path, descriptor: int | None) -> None:
        self._close = weakref.finalize(self, _give_up, path, descriptor)

    @property
    def held(self) -> bool:
        return self._close.alive

    def release(self) -> None:
        self._close()


def acquire(folder: Path) -> Lock | None:
    """Lock `folder`, or return None if another process has it.

    A process shares its own lock, so that a notebook can repeat a call whose traceback still holds the folder.
    """
    if held := _own(folder):
        return held
    path = folder.resolve() / LOCK_FILE
    # Another user's file cannot be written, but can still be locked.
    is_anothers = path.exists() and not os.access(path, os.W_OK)
    try:
        descriptor = _take(path, os.O_RDONLY if is_anothers else os.O_RDWR | os.O_CREAT, WRITER_TRIES)
        lock = _held[path.parent] = Lock(path, descriptor)
    except BlockingIOError:
        return None
    return lock


def is_locked(folder: Path) -> bool:
    """Whether any process, this one included, is writing `folder`. Looking writes nothing."""
    try:
        _unlock(_take(folder / LOCK_FILE, os.O_RDONLY, READER_TRIES))
    except BlockingIOError:
        return True
    return False


def is_locked_by_another(folder: Path) -> bool:
    return not _own(folder) and is_locked(folder)


def _own(folder: Path) -> Lock | None:
    lock = _held.get(folder.resolve())
    return lock if lock and lock.held else None


def _take(path: Path, flags: int, tries: int) -> int | None:
    """A descriptor that holds the lock. None if there is no file to lock, or no locks, as on some network drives."""
    for _ in range(tries):
        try:
            descriptor = os.open(path, flags | _PLAIN_FILE, 0o666)
        except OSError:
            return None
        try:
            if filelock.lock_descriptor(descriptor, blocking=False) and _is_at(path, descriptor):
                return descriptor
        except OSError:
            os.close(descriptor)
            return None
        os.close(descriptor)
        time.sleep(PAUSE_SECONDS)
    raise BlockingIOError


def _is_at(path: Path, descriptor: int) -> bool:
    """Whether the open file still has this name. Its last holder may have removed it since it was opened."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except OSError:
        return False


def _unlock(descriptor: int | None) -> None:
    if descriptor is not None:
        with suppress(OSError):
            filelock.unlock_descriptor(descriptor)
        os.close(descriptor)


def _give_up(path: Path, descriptor: int | None) -> None:
    """Remove the file while it is locked, so that it cannot be the next writer's.

    Windows removes no file that is open. There it is closed first, and a next writer keeps it by having it open.
    """
    try:
        if descriptor is None or _is_at(path, descriptor):
            path.unlink()
    except OSError:
        _unlock(descriptor)
        with suppress(OSError):
            path.unlink()
    else:
        _unlock(descriptor)
