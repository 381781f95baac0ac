"""`twin whatif`: replay a plan under each scenario."""

import gc
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from twin import progress
from twin.analysis.whatif.dates import idle_edits
from twin.analysis.whatif.inputs import Builder
from twin.analysis.whatif.reader import Member, Scenarios, read_scenarios
from twin.analysis.whatif.replan import PLAN, REPLAY, plan_again, replanning, save_replan
from twin.analysis.whatif.summary import summarise
from twin.case.settings.overrides import Overrides
from twin.errors import InputError, SolverError
from twin.inputs.faults import Faults, listing, year_ranges
from twin.operations.microgrid import Microgrid
from twin.operations.opening import Opening
from twin.operations.replay import open_plan, simulate
from twin.operations.simulation.trial import Trial, prices_of
from twin.parallel import as_completed, cluster
from twin.runs.folder import Marker, RunFolder
from twin.runs.listing import inspect_run
from twin.runs.plan import Plan, load_plan
from twin.runs.replay import load_replay, passes_recheck, save_replay
from twin.runs.whatif import WhatIf, save_whatif

Source = Path | str | Mapping[str, Any]


def check_scenarios(plan: Plan | Path | str, scenarios: Source, *, overrides: Overrides = ()) -> list[str]:
    """The names that `whatif` would replay, without solving. Raises the InputError that it would raise."""
    opened = open_plan(plan, overrides)
    return list(_check(opened, read_scenarios(scenarios, opened.case)))


def whatif(
    plan: Plan | Path | str,
    scenarios: Source,
    out: Path | str,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    overrides: Overrides = (),
) -> WhatIf:
    """Replay `plan` under each of `scenarios`, a scenarios file or a mapping of its shape, into `out/<name>`.

    Every scenario is checked before any is solved. Those that `out` already holds unchanged are not run again. One that
    fails neither stops the others nor raises: see the result's `failed`. `scheduler` is a Dask cluster's address.
    """
    started = time.perf_counter()
    folder, plan = RunFolder(out, "whatif"), open_plan(plan, overrides)
    study = read_scenarios(scenarios, plan.case)
    fingerprints = _check(plan, study)
    if (source := plan.path.resolve()).name == PLAN and source.parent.parent == folder.path.resolve():
        raise InputError(f"{plan.path}: a study in {folder.path} would replace this plan. Give --out another folder.")
    for name in fingerprints:
        RunFolder(folder.path / name, "replay")  # This refuses a folder of someone else's files.
    runner = _Runner(plan, Builder(plan, study.folder), folder, jobs)
    with cluster(scheduler):
        folder.begin()
        _tidy(folder, study.members)
        reused = runner.replay(study.members, fingerprints)
        runner.replan([member for member in study.members if member.scenario.replan])
    summary = summarise(plan, study, folder.path, runner.failed)
    return save_whatif(folder, {**summary, "reused": reused, "seconds": time.perf_counter() - started})


def _check(plan: Plan, study: Scenarios) -> dict[str, str]:
    """Build each scenario's inputs, and keep only their fingerprints."""
    builder, faults, fingerprints, unindexed = Builder(plan, study.folder), Faults(), {}, set()
    with progress.task("Checking the scenarios", len(study.members)) as advance:
        for member in study.members:
            if inputs := faults.attempt(builder.inputs, member):
                fingerprints[member.name] = inputs.trial.fingerprint()
                for message in inputs.case.notices:
                    progress.notice(message)
                for edit in idle_edits(member.scenario, inputs.trial):
                    progress.notice(f"{member.where}: no {edit} falls on the days that are replayed.")
                if (index := inputs.case.spec.market.price_index) and inputs.trial.price_year not in index:
                    unindexed.add(inputs.trial.price_year)
            advance()
    faults.refuse()
    if unindexed:
        progress.notice(f"market.price_index has no entry for {year_ranges(unindexed)}: those prices count as written.")
    return fingerprints


def _tidy(folder: RunFolder, members: Sequence[Member]) -> None:
    """Drop the replans of scenarios that no longer ask for one. Scenarios that left the file stay, for their return."""
    marker = Marker.read(folder.path)
    held = marker.runs if marker else set()
    unwanted = {f"{one.name}/{part}" for one in members if not one.scenario.replan for part in (PLAN, REPLAY)}
    folder.prune(keep=held - unwanted)
    names = {member.name for member in members}
    if left := sorted(name for name in held - names if "/" not in name and (folder.path / name).is_dir()):
        progress.notice(f"{folder.path} still holds earlier scenarios, which this study leaves out: {listing(left)}.")


def _replay(trial: Trial) -> Any:
    """Replay, and then free the models at once.

    They sit in reference cycles, and Python cannot see the solver's memory in them.
    """
    try:
        return simulate(trial)
    finally:
        gc.collect()


class _Runner:
    """Workers compute, and only this process writes. It holds no result for longer than it takes to store it."""

    def __init__(self, plan: Plan, builder: Builder, folder: RunFolder, jobs: int | None) -> None:
        self._plan, self._builder, self._folder, self._jobs = plan, builder, folder, jobs
        self.failed: dict[str, str] = {}

    def replay(self, members: Sequence[Member], fingerprints: Mapping[str, str]) -> list[str]:
        """Replay the plan's design where that is missing or changed, and return the names of the other scenarios."""
        missing = [member for member in members if not self._keep(member.name, "replay", fingerprints[member.name])]
        self._run(
            "Replaying the scenarios",
            missing,
            lambda member: self._builder.inputs(member).trial,
            _replay,
            lambda name, data: save_replay(self._folder.nested(name, "replay"), data, scenario=name),
        )
        done = {member.name for member in missing}
        return [member.name for member in members if member.name not in done]

    def replan(self, members: Sequence[Member]) -> None:
        """Plan again under each scenario, then replay the new design under it."""

        def problem(member: Member) -> Any:
            return replanning(self._plan, self._builder.inputs(member))

        self._run(
            "Planning again",
            [one for one in members if not self._keep(f"{one.name}/{PLAN}", "plan", problem(one).fingerprint)],
            problem,
            plan_again,
            lambda name, new: save_replan(self._folder.nested(f"{name}/{PLAN}", "plan"), new),
        )
        self._run(
            "Replaying the new designs",
            [member for member in members if self._needs_new_replay(member)],
            self._new_trial,
            _replay,
            lambda name, data: save_replay(self._folder.nested(f"{name}/{REPLAY}", "replay"), data, scenario=name),
        )

    def _new_trial(self, member: Member) -> Trial:
        new = load_plan(self._folder.path / member.name / PLAN)
        inputs = self._builder.inputs(member, new.design)
        trial = inputs.trial
        # The new plan's days have profiles that the old plan's lack.
        if self._plan._days.capacity_factors.keys() != new._days.capacity_factors.keys():
            trial = replace(trial, days=new._days)
        trial = replace(trial, plan_accounts=new.table("accounts"), plan_prices=prices_of(new._days))
        opening = Opening.of(new, Microgrid(inputs.case, new.design))
        return replace(trial, estimate=new.profit, plan=str(new.path.absolute()), opening=opening)

    def _needs_new_replay(self, member: Member) -> bool:
        fingerprint = None
        if member.name not in self.failed:
            try:
                fingerprint = self._new_trial(member).fingerprint()
            except InputError as error:  # An outage may name a unit that the new design does not have.
                progress.notice(f"The new design is not replayed, so there is no realised regret. {error}")
        return not self._keep(f"{member.name}/{REPLAY}", "replay", fingerprint) and fingerprint is not None

    def _keep(self, name: str, kind: str, fingerprint: str | None) -> bool:
        """Whether the run `name` is there, sound and of these inputs. If not, its old figures are removed at once."""
        run = inspect_run(self._folder.path / name)
        is_sound = run.status == "finished" and passes_recheck(run.summary)
        if is_sound and run.summary.get("fingerprint", "") == fingerprint:
            with suppress(InputError):
                return (load_plan if kind == "plan" else load_replay)(run.path)._is_whole()
        if run.kind:
            with suppress(InputError):  # Saving the new run meets the same obstacle, and reports it.
                self._folder.nested(name, kind).clear()
        return False

    def _run(
        self,
        label: str,
        members: Sequence[Member],
        prepare: Callable[[Member], Any],
        work: Callable[[Any], Any],
        save: Callable[[str, Any], object],
    ) -> None:
        members = [member for member in members if member.name not in self.failed]
        if not members:
            return
        tasks: Iterator[Any] = map(prepare, members)
        with closing(as_completed(work, tasks, len(members), self._jobs, label)) as outcomes:
            for outcome in outcomes:
                name, error = members[outcome.index].name, outcome.error
                if error is None:
                    try:
                        save(name, outcome.value)
                    except (InputError, SolverError) as refusal:
                        error = refusal
                if error is not None:
                    is_expected = isinstance(error, InputError | SolverError | ChildProcessError)
                    self.failed[name] = f"{label}: {error}" if is_expected else f"{label}: {error!r}"
