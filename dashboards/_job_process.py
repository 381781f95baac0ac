"""Runs one what-if scenario for `_jobs`, and reports changes to its `Job` as lines of JSON."""

import json
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import twin


def main() -> int:
    order = json.loads(sys.argv[1])
    channel = os.fdopen(os.dup(1), "w", buffering=1)  # a solve redirects standard output itself
    os.dup2(2, 1)
    threading.Thread(target=_end_with_the_server, daemon=True).start()

    def tell(**changes: object) -> None:
        print(json.dumps(changes), file=channel)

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


def _end_with_the_server() -> None:
    os.read(0, 1)  # nothing is ever sent: this returns when the server's end closes
    os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
