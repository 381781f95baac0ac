"""The one executor for planning, validation and what-if."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed

from twin import progress

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_all(function: Callable[[Task], Result], tasks: Sequence[Task], jobs: int | None, label: str) -> list[Result]:
    """Apply `function` to each task in `jobs` processes (None: every core). Results keep the tasks' order."""
    workers = 1 if len(tasks) < 2 else jobs or cpu_count()
    results = []
    with progress.task(label, len(tasks)) as advance:
        for result in Parallel(workers, return_as="generator", batch_size=1)(delayed(function)(t) for t in tasks):
            results.append(result)
            advance()
    return results
