"""`twin demo`: a bundled example from its case to its validation."""

import time
from pathlib import Path

from twin.analysis.validation import validate
from twin.case.hourly.history import complete_years
from twin.examples import DEFAULT, example_folder
from twin.planning.plan import plan
from twin.runs.folder import RunFolder
from twin.runs.listing import DEMO
from twin.runs.validation import Validation


def demo(out: Path | str, *, example: str = DEFAULT, jobs: int | None = None) -> Validation:
    """Plan a synthetic example into `out/plan`, then replay and explain its last year in `out/validation`."""
    started = time.perf_counter()
    case, folder = example_folder(example), RunFolder(out, DEMO)
    planned = plan(case, folder.nested("plan", "plan").path, jobs=jobs)
    years = complete_years(planned.case)[-1:]
    validation = validate(planned, out=folder.nested("validation", "validation").path, years=years, jobs=jobs)
    folder.finish({"example": example, "synthetic": True, "seconds": time.perf_counter() - started})
    return validation
