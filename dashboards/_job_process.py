"""Runs one what-if scenario for `_jobs`, and reports changes to its `Job` as lines of JSON."""

import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import twin

HEARTBEAT_SECONDS = 0.5


def main() -> int:
    order = json.loads(sys.argv[1])
    channel = os.dup(1)  # Progress needs a copy of standard output, which a solve redirects.
    os.dup2(2, 1)
    one_line_at_a_time = threading.Lock()

    def tell(**changes: object) -> None:
        with one_line_at_a_time:
            os.write(channel, f"{json.dumps(changes)}\n".encode())

    threading.Thread(target=_end_with_the_server, args=(tell,), daemon=True).start()

    @contextmanager
    def reporter(label: str, total: int | None) -> Iterator[Callable[[], None]]:
        steps = iter(range(1, sys.maxsize))
        tell(label=label.lower(), done=0, total=total if total and total > 1 else None)
        yield lambda: tell(done=next(steps))

    try:
        with twin.reporting(reporter):
            faults = list(twin.whatif(order["plan"], order["scenarios"], order["out"], jobs=1).failed.values())
    except (twin.InputError, twin.SolverError, OSError) as error:
        faults = [str(error)]
    if faults:
        tell(error=" ".join(faults))
    return 1 if faults else 0


def _end_with_the_server(tell: Callable[[], None]) -> None:
    """A write fails once the server is gone. Waiting on standard input instead would hang numpy's import on Windows."""
    with suppress(OSError):
        while True:
            tell()
            time.sleep(HEARTBEAT_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
