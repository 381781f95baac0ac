"""Planning again under a scenario, to price the regret of having kept the design."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from twin.analysis.whatif.inputs import Inputs
from twin.case.case import Case
from twin.case.design import Design
from twin.case.periods import Periods
from twin.planning.days import representative_days
from twin.planning.plan import plan
from twin.runs.folder import MARKER, SUMMARY, RunFolder
from twin.runs.plan import Plan

PLAN, REPLAY = "replan", "replan-replay"
"""The folders, inside a scenario's, of the new plan and of its replay."""


@dataclass(frozen=True, eq=False)
class Replanning:
    case: Case
    days: Periods
    kept: Design
    options: Mapping[str, Any]
    fingerprint: str


@dataclass(frozen=True, eq=False)
class Replanned:
    """A plan folder's content, on its way back from a worker that shares no disk."""

    files: Mapping[str, bytes]
    summary: Mapping[str, Any]


def replanning(old: Plan, inputs: Inputs) -> Replanning:
    """The old plan's problem on its own days with the scenario's edits, or on days drawn from the scenario's year."""
    options = {name: old.summary[name] for name in ("network", "bundle")}
    days = inputs.trial.days
    if inputs.is_another_year:
        method = "kmeans" if old.summary["days_method"] == "kmeans" else "duration"
        days = representative_days([inputs.trial.history], inputs.case.spec.planning.days_per_month, method)
    fingerprint = hashlib.sha256(f"{inputs.trial.fingerprint()} {options} {inputs.is_another_year}".encode())
    return Replanning(inputs.case, days, old.design, options, fingerprint.hexdigest())


def plan_again(problem: Replanning) -> Replanned:
    """Choose a new design, and value the kept one on the same days."""
    with TemporaryDirectory(prefix="twin-") as scratch:
        options = {**problem.options, "days": problem.days, "jobs": 1}
        kept = plan(problem.case, Path(scratch, "kept"), design=problem.kept, **options)
        new = plan(problem.case, Path(scratch, "new"), **options)
        best = new if new.profit > kept.profit else kept  # the search is a heuristic, and keeping is always a choice
        files = {
            path.relative_to(best.path).as_posix(): path.read_bytes()
            for path in sorted(best.path.rglob("*"))
            if path.is_file() and path.name not in (MARKER, SUMMARY)
        }
    return Replanned(files, {**best.summary, "kept_estimate": kept.profit, "fingerprint": problem.fingerprint})


def save_replan(folder: RunFolder, new: Replanned) -> None:
    folder.clear()
    for name, content in new.files.items():
        folder.file(name).write_bytes(content)
    folder.finish(new.summary)
