"""Planning again under a scenario, to price the regret of having kept the design."""

import hashlib
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from twin.analysis.whatif.inputs import ScenarioInputs
from twin.case.case import Case
from twin.case.design import Design
from twin.case.hourly.history import History
from twin.case.periods import Periods
from twin.model.money import over_budget
from twin.planning.days import representative_days
from twin.planning.plan import beside_what_stands, evaluate, read_inputs, search, why_hours, write_plan
from twin.runs.folder import MARKER, SUMMARY, RunFolder
from twin.runs.plan import Plan

PLAN, REPLAY = "replan", "replan-replay"
"""The folders, inside a scenario's, of the new plan and of its replay."""


@dataclass(frozen=True, eq=False)
class Replanning:
    """`year` is the scenario's own, if designs are valued on its hours."""

    case: Case
    days: Periods
    year: History | None
    kept: Design
    options: Mapping[str, Any]
    fingerprint: str


@dataclass(frozen=True, eq=False)
class Replanned:
    """A plan folder's content, on its way back from a worker that shares no disk."""

    files: Mapping[str, bytes]
    summary: Mapping[str, Any]


def replanning(old: Plan, inputs: ScenarioInputs) -> Replanning:
    """The old plan's problem on the scenario's hours, on days drawn from those, or on its own days with the edits."""
    options, trial = {name: old.summary[name] for name in ("network", "bundle")}, inputs.trial
    days, year = trial.days, trial.history if _is_on_hours(old, inputs.case) else None
    if year or inputs.is_another_year:
        method = "kmeans" if old.summary["days_method"] == "kmeans" else "duration"
        days = representative_days([trial.history], inputs.case.spec.planning.days_per_month, method)
    fingerprint = hashlib.sha256(f"{trial.fingerprint()} {options} {inputs.is_another_year} {bool(year)}".encode())
    return Replanning(inputs.case, days, year, trial.design, options, fingerprint.hexdigest())


def _is_on_hours(old: Plan, case: Case) -> bool:
    """Whether to value designs on hours: if the old plan was, or if only the scenario makes the hours' order matter."""
    if old.summary.get("valued_on", "days") != "days":
        return True
    chose_days = old.summary.get("order_matters") or old.summary["network"] == "mccormick"
    return not chose_days and bool(why_hours(case))


def plan_again(problem: Replanning) -> Replanned:
    """Choose a new design, and value the kept one in the same way."""
    started = time.time()
    inputs = read_inputs(problem.case, **problem.options, days=problem.days, days_method=None, overrides=())
    if problem.year:
        settings = inputs.settings | {"valued_on": "hours", "planning_years": [problem.year.year]}
        inputs = replace(inputs, years=[problem.year], settings=settings)
    kept, new = evaluate(inputs.scope, problem.kept, inputs.years), search(inputs, 1)
    # The search is a heuristic, and keeping the design is a choice too if the capital allows it.
    is_kept = kept.operated.profit >= new.operated.profit and not over_budget(problem.case, problem.kept)
    finding, method = (kept, "design") if is_kept else (new, "matheuristic")
    with TemporaryDirectory(prefix="twin-") as scratch:
        finding = beside_what_stands(inputs, finding, 1)
        best = write_plan(RunFolder(Path(scratch, PLAN), "plan"), inputs, finding, method, time.time() - started)
        files = {
            path.relative_to(best.path).as_posix(): path.read_bytes()
            for path in sorted(best.path.rglob("*"))
            if path.is_file() and path.name not in (MARKER, SUMMARY)
        }
    more = {"kept_estimate": kept.operated.profit, "fingerprint": problem.fingerprint}
    return Replanned(files, {**best.summary, **more})


def save_replan(folder: RunFolder, new: Replanned) -> None:
    folder.clear()
    for name, content in new.files.items():
        folder.file(name).write_bytes(content)
    folder.finish(new.summary)
