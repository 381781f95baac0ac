"""The replays and solves of one refinement: run on the executor before a deadline, and stored as they come."""

import json
import math
import time
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

from joblib import cpu_count

from twin import progress
from twin.analysis.hindsight import hindsight_profit
from twin.analysis.validation import mark_of
from twin.case.design import Design
from twin.errors import InputError, SolverError
from twin.operations.forecasting.forecasts import Forecast
from twin.operations.means import Replayed, check_passed, replayed
from twin.operations.microgrid import Microgrid
from twin.operations.replay import what_stands
from twin.operations.simulation.outages import read_outages
from twin.operations.simulation.trial import Trial, trial_of
from twin.parallel import as_completed, call
from twin.runs.folder import RunFolder, write_json
from twin.runs.plan import Plan

STORED = "replays.json"
Task = tuple[str | None, Callable[[], Any]]
"""The key under which a result is stored, or None if it is not stored, and the work that gives it."""


@dataclass(eq=False)
class Workbench:
    """`replays` has the designs whose every year is done. A deadline is a `time.time()`."""

    plan: Plan
    folder: RunFolder
    years: Sequence[int]
    forecast: str | Forecast
    outages: Path | str | None
    seed: int
    jobs: int | None
    replays: dict[Design, list[Replayed]] = field(default_factory=dict)
    _stored: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        with suppress(OSError, ValueError, TypeError, RecursionError):
            self._stored = {**json.loads((self.folder.path / STORED).read_text(encoding="utf-8"))}

    def trials(self, design: Design) -> list[Trial]:
        """The design's trial for each year, just as `twin validate` makes them."""
        trials = [trial_of(self.plan, year, forecast=self.forecast, design=design) for year in self.years]
        if self.outages is None:
            return trials
        drawn = partial(read_outages, self.outages, self.plan.case, design, seed=self.seed)
        return [replace(trial, outages=drawn(trial.year)) for trial in trials]

    def replay_tasks(self, design: Design) -> list[Task]:
        trials = [replace(trial, compares_with_existing=False) for trial in self.trials(design)]
        return [(trial.fingerprint(), partial(replayed, trial)) for trial in trials]

    def existing_tasks(self, design: Design) -> list[Task]:
        """Replays of the existing site alone. There are none unless the design adds to an existing site."""
        existing = self.plan.case.existing
        trials = self.trials(design) if existing.units and not existing._holds(design) else []
        return [(f"existing {trial.fingerprint()}", partial(_alone, trial)) for trial in trials]

    def hindsight_tasks(self, design: Design) -> list[Task]:
        microgrid, spec = Microgrid(self.plan.case._without_history(), design), self.plan.case.spec
        hours = [trial.history.only(microgrid.profiles).periods(spec) for trial in self.trials(design)]
        solves = [partial(hindsight_profit, microgrid, one, self.plan._is_sized_on_hours) for one in hours]
        return [(mark_of(solve), solve) for solve in solves]

    def seconds_for(self, replays: int) -> float:
        """The time that this many would take, at the pace of those so far."""
        pace = mean(run["seconds"] for runs in self.replays.values() for run in runs)
        return float(pace * math.ceil(replays / (self.jobs or cpu_count())))

    def replay(self, designs: Sequence[Design], deadline: float) -> dict[Design, float | None]:
        """The mean profit of as many of the designs as there is time for, or None for one that cannot be run."""
        groups: dict[Hashable, list[Task]] = {}
        earned: dict[Design, float | None] = {}
        for design in designs:
            try:
                groups[design] = self.replay_tasks(design)
            except InputError as error:  # The outages may name a unit that it lacks.
                earned[design] = _passed_over(error)
        while due := sum(mark not in self._stored for tasks in groups.values() for mark, _ in tasks):
            if time.time() + self.seconds_for(due) <= deadline:
                break
            groups.popitem()
        found = self.run(groups, deadline, f"Replaying other designs ({len(self.replays) - 1} so far)", SolverError)
        for design in filter(found.__contains__, designs):
            if isinstance(runs := found[design], SolverError):
                earned[design] = _passed_over(runs)
            else:
                self.replays[design], earned[design] = runs, mean(run["profit"] for run in runs)
        return earned

    def run(
        self, groups: Mapping[Any, Sequence[Task]], deadline: float, label: str, *borne: type[Exception]
    ) -> dict[Any, Any]:
        """The results of each group that is whole by the deadline. An error of a `borne` type is its group's result."""
        tasks = {(key, n): task for key, group in groups.items() for n, task in enumerate(group)}
        done = {place: self._stored[mark] for place, (mark, _) in tasks.items() if mark and mark in self._stored}
        due, failed = [place for place in tasks if place not in done], {}
        work = (partial(_before, deadline, tasks[place][1]) for place in due)
        with (
            suppress(TimeoutError),
            closing(as_completed(call, work, len(due), self.jobs, label, deadline)) as outcomes,
        ):
            for outcome in outcomes if due else ():
                place = due[outcome.index]
                if isinstance(outcome.error, borne):
                    failed[place[0]] = outcome.error
                    continue
                done[place] = outcome.result()
                if mark := tasks[place][0]:
                    self._stored[mark] = done[place]
                    write_json(self.folder.file(STORED), self._stored)
        results = {key: [done.get((key, n)) for n in range(len(group))] for key, group in groups.items()}
        return {key: values for key, values in results.items() if all(one is not None for one in values)} | failed


def _passed_over(error: Exception) -> float | None:
    progress.notice(f"A design was passed over. {error}")
    return None


def _before(deadline: float, work: Callable[[], Any]) -> Any:
    """Do the work, but give up at the first step, such as a replay's day, that ends after the deadline."""

    def advance() -> None:
        if time.time() > deadline:
            raise TimeoutError

    @contextmanager
    def reporter(label: str, total: int | None) -> Iterator[progress.Advance]:
        yield advance

    advance()
    with progress.reporting(reporter):
        return work()


def _alone(trial: Trial) -> Replayed:
    alone = what_stands(trial)["existing"]
    check_passed(trial, alone["faults"])
    return {key: alone[key] for key in ("profit", "breakdown", "flows")}
