"""`twin refine`: replay a plan's design and others near it, and write the best as a plan."""

import math
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

from twin import progress
from twin.analysis.refine.margins import Nearby
from twin.analysis.refine.outcome import Refined, ValuedDesign, write_refined, write_unrefined
from twin.analysis.refine.search import search
from twin.analysis.refine.workbench import Task, Workbench
from twin.analysis.validation import usual_years
from twin.analysis.verdict import NEAR_ESTIMATE, sales_of
from twin.case.design import Design
from twin.errors import InputError
from twin.operations.forecasting.forecasts import Forecast
from twin.operations.replay import open_plan
from twin.operations.simulation.trial import fingerprint
from twin.planning.plan import WRITING_SECONDS, evaluate, read_inputs
from twin.runs.folder import RunFolder
from twin.runs.plan import Plan, load_plan

NOTHING_TO_GAIN = NEAR_ESTIMATE / 2
"""A design whose replays lose less than this share of sales is kept without a search.

Resizing wins back only a part of a loss, and so small a gain would vanish in the spread between years.
"""
LEAST_IMPROVEMENT = NOTHING_TO_GAIN / 10
"""The search ends when no design's expected improvement reaches this share of sales."""
WIDEST_LOSS = 0.05
"""The largest loss, as a share of sales, by which steps are sized.

Longer steps would leave the plan's neighbourhood.
"""
REPLAYS_A_SOLVE = 2
"""The time, in replays, that a time limit keeps back for each solve that values the chosen design.

A solve takes about as long as one replay, and the search is wasted unless every solve ends.
"""


def refine(
    plan: Plan | Path | str,
    out: Path | str,
    *,
    forecast: str | Forecast = "same-day",
    outages: Path | str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    jobs: int | None = None,
) -> Plan:
    """Resize `plan` against replays of its planning years, and write a plan whose estimate is their mean to `out`.

    `forecast`, `outages` and `seed` are those of `replay`. `time_limit` is for the whole call, in seconds. The same
    call goes on with a run that was interrupted or ran out of time.
    """
    started = time.time()
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"--time-limit {time_limit}: give a number of seconds above zero.")
    deadline = started + (math.inf if time_limit is None else time_limit - min(WRITING_SECONDS, time_limit / 10))
    folder, plan = RunFolder(out, "plan"), open_plan(plan, ())
    if os.path.exists(folder.path) and folder.path.samefile(plan.path):
        raise InputError(f"{out}: this is the plan that is to be refined. Give --out another folder.")
    if not (years := usual_years(plan, plan.case)):
        raise InputError(f"{plan.path}: there is no year to replay. Give the case a year with both prices and weather.")
    bench = Workbench(plan, folder, years, forecast, outages, seed, jobs)
    replays = bench.replay_tasks(plan.design)
    mark = fingerprint(plan.case, [mark for mark, _ in replays])
    if done := _finished(folder.path, mark):
        progress.notice(f"{folder.path} already holds this refinement. Nothing was run again.")
        return done

    valuing = _valuing(bench, plan.design)
    found = bench.run({"replays": replays, **valuing}, deadline, "Replaying the plan's design")
    if len(found) <= len(valuing):
        return write_unrefined(folder, plan, time.time() - started)
    bench.replays[plan.design] = found["replays"]
    refined = _improve(bench, _valued(bench, plan.design, found), deadline)
    return write_refined(bench, refined, mark, time.time() - started)


def _improve(bench: Workbench, planned: ValuedDesign, deadline: float) -> Refined:
    plan, replays = bench.plan, bench.replays[planned.design]
    earned, sales = mean(run["profit"] for run in replays), sales_of(plan.case, replays)
    loss = mean(planned.hindsight) - earned
    if loss <= NOTHING_TO_GAIN * sales:
        return Refined([planned.design], planned, planned, "nothing to gain")
    loss = min(loss, WIDEST_LOSS * sales) or loss
    nearby = Nearby.of(plan.case, planned.design, plan.summary.get("bundle", 1), loss, plan._days)
    if not len(nearby.others):
        return Refined([planned.design], planned, planned, "nothing to resize")
    solves = len(bench.years) + len(bench.existing_tasks(planned.design)) + 1
    replay = partial(bench.replay, deadline=deadline - REPLAYS_A_SOLVE * bench.seconds_for(solves))
    tried, best, is_done = search(nearby, earned, loss, LEAST_IMPROVEMENT * sales, replay)
    if best == planned.design:
        return Refined(tried, planned, planned, "done" if is_done else "time limit")
    found = bench.run(valuing := _valuing(bench, best), deadline, "Valuing the chosen design")
    if len(found) < len(valuing):
        return Refined(tried, planned, planned, "no time to value")
    return Refined(tried, planned, _valued(bench, best, found), "done" if is_done else "time limit")


def _valuing(bench: Workbench, design: Design) -> dict[str, Sequence[Task]]:
    """The solves that a design needs beside its replays. Those whose results the plan already has are left out."""
    plan, is_planned = bench.plan, design == bench.plan.design and not bench.plan._overrides
    tasks: dict[str, Sequence[Task]] = {"existing": bench.existing_tasks(design)}
    has_hindsight = plan._valued_on == "hours" and "promised_in" not in plan.summary
    if not (is_planned and has_hindsight and plan.summary.get("status") != "time limit"):
        tasks["hindsight"] = bench.hindsight_tasks(design)
    if not is_planned:
        network, bundle = plan.summary.get("network", "physical"), plan.summary.get("bundle", 1)
        scope = read_inputs(plan.case, network, bundle, plan._days, None, (), "days").scope
        scope = replace(scope, deadline=0) if plan._is_sized_on_hours else scope  # As the planner, it does not branch.
        tasks = {"days": [(None, partial(evaluate, scope, design))], **tasks}
    return tasks


def _valued(bench: Workbench, design: Design, found: Mapping[str, Any]) -> ValuedDesign:
    hindsight = found.get("hindsight") or [bench.plan.summary["years"][str(year)] for year in bench.years]
    return ValuedDesign(design, hindsight, found["days"][0].operated if "days" in found else None, found["existing"])


def _finished(path: Path, mark: str) -> Plan | None:
    with suppress(InputError):
        found = load_plan(path)
        if found.summary.get("fingerprint") == mark and found.summary["status"] == "done" and found._is_whole():
            return found
    return None
