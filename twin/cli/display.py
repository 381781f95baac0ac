"""Progress and notices on standard error: bars on a terminal, and a few plain lines anywhere else."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

from twin import progress
from twin.cli.output import printable

SECONDS_BETWEEN_LINES = 10


class Display(logging.Handler):
    """A reporter for `twin.progress`, and the handler of its notices."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._console = Console(file=stream, markup=False, emoji=False, highlight=False, soft_wrap=True)
        self._bars = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn("{task.completed}/{task.total}"),
            TimeElapsedColumn(),
            console=self._console,
            refresh_per_second=4,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._said: set[str] = set()
        self._last_line = time.monotonic()

    def write(self, text: str) -> None:
        self._console.print(printable(text))
        self._last_line = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        self._write_once(f"Note: {record.getMessage()}")

    def close(self) -> None:
        if self._bars.live.is_started:
            self._bars.stop()

    @contextmanager
    def task(self, label: str, total: int | None) -> Iterator[progress.Advance]:
        with (self._bar if self._console.is_interactive else self._lines)(printable(label), total) as advance:
            yield advance

    @contextmanager
    def _bar(self, label: str, total: int | None) -> Iterator[progress.Advance]:
        bar = self._bars.add_task("  " * len(self._bars.tasks) + label, total=total)
        self._bars.start()
        try:
            yield lambda: self._bars.advance(bar)
        finally:
            self._bars.remove_task(bar)
            if not self._bars.tasks:
                self.close()

    @contextmanager
    def _lines(self, label: str, total: int | None) -> Iterator[progress.Advance]:
        done = 0

        def advance() -> None:
            nonlocal done
            done += 1
            if time.monotonic() - self._last_line >= SECONDS_BETWEEN_LINES:
                self.write(f"{label}: {done}" + (f" of {total}" if total else ""))

        self._write_once(f"{label}...")
        yield advance

    def _write_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.write(text)


@contextmanager
def showing() -> Iterator[Display]:
    """Show the progress and notices of everything inside the block."""
    display = Display(_own_stderr())
    progress.log.addHandler(display)
    progress.log.propagate = False  # A library may give the root logger a handler, which would repeat each notice.
    try:
        with progress.reporting(display.task):
            yield display
    finally:
        progress.log.propagate = True
        progress.log.removeHandler(display)
        display.close()


def _own_stderr() -> TextIO:
    """A second handle on standard error, which still reaches the user while a solve redirects the first."""
    try:
        return os.fdopen(os.dup(sys.stderr.fileno()), "w", encoding=sys.stderr.encoding, errors="backslashreplace")
    except (OSError, ValueError):
        return sys.stderr
