"""Progress and notices, kept apart from how they are shown. The library is silent until a reporter is set."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Advance = Callable[[], None]
Reporter = Callable[[str, int | None], AbstractContextManager[Advance]]

_reporter: ContextVar[Reporter | None] = ContextVar("reporter", default=None)
log = logging.getLogger("twin")


def task(label: str, total: int | None = None) -> AbstractContextManager[Advance]:
    """Announce a piece of work of `total` steps. Call the yielded function after each step."""
    reporter = _reporter.get()
    return reporter(label, total) if reporter else nullcontext(lambda: None)


def notice(message: str) -> None:
    """Tell the user about something that was assumed or filled in."""
    log.warning("%s", message)


@contextmanager
def reporting(reporter: Reporter | None) -> Iterator[None]:
    """Send the progress of everything inside the block to `reporter`; None silences it."""
    token = _reporter.set(reporter)
    try:
        yield
    finally:
        _reporter.reset(token)
