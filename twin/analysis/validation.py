"""`twin validate`: replay each year, and explain its gap to the plan's estimate."""

import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any

from twin import progress
from twin.analysis.attribution import Benchmarks, attribute
from twin.analysis.hindsight import days_profit, hindsight_profit, rough_profit, whole_units_loss
from twin.analysis.operating_causes import operating_causes, perfect_replay
from twin.analysis.verdict import on_shed_load, sales_of, verdict
from twin.case.case import Case
from twin.case.hourly.history import complete_years, has_same_history, history, with_history_of
from twin.case.periods import Periods
from twin.case.settings.overrides import Overrides
from twin.errors import InputError
from twin.operations.forecasting.forecasts import Forecast
from twin.operations.microgrid import Microgrid
from twin.operations.replay import finished_replay, open_plan, plan_summary, simulate
from twin.operations.scheduling.scheduler import DAY_SECONDS
from twin.operations.simulation.outages import read_outages
from twin.operations.simulation.trial import Trial, fingerprint, trial_of
from twin.parallel import as_completed, call
from twin.runs.folder import Marker, RunFolder, write_json
from twin.runs.plan import Plan
from twin.runs.replay import Replay, load_replay, save_replay
from twin.runs.validation import Validation

FIGURES = "benchmarks.json"
SHORTFALL = ("shortfall_tons", "shortfall_cost")
Key = tuple[Any, ...]


def validate(
    plan: Plan | Path | str,
    out: Path | str,
    *,
    years: Iterable[int] | None = None,
    forecast: str | Forecast = "same-day",
    outages: Path | str | None = None,
    seed: int = 0,
    solver_seconds: float = DAY_SECONDS,
    overrides: Overrides = (),
    jobs: int | None = None,
) -> Validation:
    """Replay `years` (by default, all with prices and weather) into `out/<year>/`, and split each one's gap by cause.

    The other options are those of `replay`. The same call goes on with a run that was interrupted.
    """
    started = time.perf_counter()
    folder, plan = RunFolder(out, "validation"), open_plan(plan, overrides)
    case, complete = plan.case, complete_years(plan.case)
    years = sorted(set(complete if years is None else years))
    if not years:
        raise InputError(f"{plan.path}: there is no year to validate. Give a year with both prices and weather.")

    def trial_in(year: int) -> Trial:
        trial = trial_of(plan, year, forecast=forecast, solver_seconds=solver_seconds)
        if outages is None:
            return trial
        return replace(trial, outages=read_outages(outages, case, plan.design, year, seed))

    trials = {year: trial_in(year) for year in years}
    planning_years = list(plan.summary.get("planning_years", ()))
    usual = usual_years(plan, case)

    replays, figures = _run(folder, trials, _benchmarks(plan, trials, usual), jobs)

    known = Benchmarks(
        plan.profit,
        plan.summary.get("relaxed_profit", plan.profit),
        figures.get(("days",)),
        usual,
        {key[1]: value for key, value in figures.items() if key[0] == "hindsight"},
        {key[1:]: value for key, value in figures.items() if key[0] == "crossed"},
        {key[1]: value[0] for key, value in figures.items() if key[0] == "perfect"},
        [value for key, value in figures.items() if key[0] == "as planned"],
        "weather" if case.spec.grid.is_off_grid else "prices",
        plan._valued_on,
        any(name in case.spec.loads for name in case.spec.profile_keys),
    )
    if plan._overrides and plan._valued_on != "days":
        known = replace(known, comparable=mean(known.hindsight[year] for year in usual))
    profits = {year: replays[year].profit for year in years}
    causes = {year: attribute(year, profits[year], known) for year in years}
    finer = {year: _finer_causes(year, known, figures, causes[year]["operating_detail"]) for year in years}
    for year in years:
        extra = {"hindsight": known.hindsight[year], "in_plan": year in planning_years, "attribution": causes[year]}
        extra["operating_causes"] = finer[year]
        folder.nested(str(year), "replay").finish({**replays[year].summary, **extra})
    _tidy(folder, years, trial_in)
    seen, unseen = ([year for year in years if (year in planning_years) == side] for side in (True, False))
    summaries = [replays[year].summary for year in years]
    sales = sales_of(case, summaries)
    finding = verdict(known, profits, causes, finer, planning_years, sales, case.spec.currency)
    summary = {
        **plan_summary(plan),
        "forecast": trials[years[0]].forecast_name,
        **({} if outages is None else {"outages": Path(outages).name}),
        "estimate": plan.profit,
        **{key: plan.summary[key] for key in ("valued_on", "days_estimate") if key in plan.summary},
        "mean_profit": mean(profits.values()),
        "seen_years": seen,
        "unseen_years": unseen,
        "mean_seen": mean(profits[year] for year in seen) if seen else None,
        "mean_unseen": mean(profits[year] for year in unseen) if unseen else None,
        "sales": sales,
        "years": {str(year): profits[year] for year in years},
        **{key: {str(year): replays[year].summary[key] for year in years} for key in SHORTFALL},
        "hindsight": {str(year): known.hindsight[year] for year in years},
        "attribution": {str(year): causes[year] for year in years},
        "operating_causes": {str(year): finer[year] for year in years},
        "causes": {name: known.causes[name] for name in causes[years[0]]},
        "planning_years": planning_years,
        "fallback_days": [day for year in years for day in replays[year].summary["fallback_days"]],
        "verdict": " ".join([finding, *on_shed_load(case, summaries)]),
        "seconds": time.perf_counter() - started,
    }
    return Validation(folder.path, folder.finish(summary))


def _finer_causes(year: int, known: Benchmarks, figures: Mapping[Key, Any], detail: float) -> dict[str, float]:
    undisturbed, lines = figures.get(("undisturbed", year), figures["perfect", year])
    sample_loss = figures["whole units", year]
    return operating_causes(known.hindsight[year], undisturbed, known.perfect[year], lines, sample_loss, detail)


def _tidy(folder: RunFolder, years: Sequence[int], trial_in: Callable[[int], Trial]) -> None:
    """Remove an earlier call's other years, unless this call's inputs would give the same replays for them."""
    marker, kept = Marker.read(folder.path), set(map(str, years))
    for name in sorted(marker.runs - kept if marker else ()):
        with suppress(InputError, ValueError):
            if load_replay(folder.path / name).summary.get("fingerprint") == trial_in(int(name)).fingerprint():
                kept.add(name)
        fate = "stays, but is not part of this validation" if name in kept else "is of other inputs, and is removed"
        progress.notice(f"{folder.path / name} {fate}.")
    folder.prune(keep=kept)


def usual_years(plan: Plan, case: Case) -> list[int]:
    return plan._usual_years(case)


def _benchmarks(plan: Plan, trials: Mapping[int, Trial], usual: Sequence[int]) -> dict[Key, "partial[Any]"]:
    """The solves that the attribution needs, the longest first."""
    case, microgrid = plan.case, Microgrid(plan.case._without_history(), plan.design)

    def hours(weather_year: int, price_year: int, source: Case = case) -> Periods:
        return history(source, weather_year, price_year).only(microgrid.profiles).periods(case.spec)

    in_order = plan._is_sized_on_hours
    tasks: dict[Key, partial[Any]] = {}
    for year, trial in trials.items():
        perfect = replace(trial, forecast="same-day", perfect_foresight=True, compares_with_existing=False)
        tasks["perfect", year] = partial(perfect_replay, perfect)
        if trial.outages:
            tasks["undisturbed", year] = partial(perfect_replay, replace(perfect, outages=()))
    for year in trials:
        tasks["whole units", year] = partial(whole_units_loss, microgrid, hours(year, year), in_order)
    for year in sorted({*trials, *usual}):
        tasks["hindsight", year] = partial(hindsight_profit, microgrid, hours(year, year), in_order)
    if plan._valued_on == "days" and (plan._overrides or plan.summary.get("network", "physical") != "physical"):
        tasks["days",] = partial(days_profit, microgrid, plan._days)
    if plan._valued_on == "days" and not has_same_history(case, plan._case_as_planned):
        planned = with_history_of(case, plan._case_as_planned)
        for year in usual_years(plan, planned):
            tasks["as planned", year] = partial(hindsight_profit, microgrid, hours(year, year, planned), in_order)
    pairs = {pair for year in trials for other in usual if other != year for pair in ((year, other), (other, year))}
    for price_year, weather_year in sorted(pairs) if microgrid.profiles and not case.spec.grid.is_off_grid else ():
        tasks["crossed", price_year, weather_year] = partial(rough_profit, microgrid, hours(weather_year, price_year))
    return tasks


def _run(
    folder: RunFolder, trials: Mapping[int, Trial], benchmarks: Mapping[Key, "partial[Any]"], jobs: int | None
) -> tuple[dict[int, Replay], dict[Key, Any]]:
    """Run what an earlier call has not, and store each result as it comes."""
    folders = {year: folder.nested(str(year), "replay") for year in trials}
    replays = {year: run for year in trials if (run := finished_replay(folders[year].path, trials[year].fingerprint()))}
    marks = {key: mark_of(task) for key, task in benchmarks.items()}
    stored: dict[str, Any] = {}
    with suppress(OSError, ValueError, TypeError):
        earlier = json.loads((folder.path / FIGURES).read_text(encoding="utf-8"))
        stored = {mark: earlier[mark] for mark in marks.values() if mark in earlier}
    tasks: dict[Key, Callable[[], Any]] = {
        **{("replay", year): partial(simulate, trial) for year, trial in trials.items() if year not in replays},
        **{key: task for key, task in benchmarks.items() if marks[key] not in stored},
    }
    keys = list(tasks)
    with closing(as_completed(call, tasks.values(), len(tasks), jobs, "Replays and hindsight")) as outcomes:
        for outcome in outcomes:
            if (key := keys[outcome.index])[0] == "replay":
                replays[key[1]] = save_replay(folders[key[1]], outcome.result())
            else:
                stored[marks[key]] = outcome.result()
                write_json(folder.file(FIGURES), stored)
    return replays, {key: stored[mark] for key, mark in marks.items()}


def mark_of(task: "partial[Any]") -> str:
    """The key of a stored figure, which is a digest of all its inputs."""
    first, *others = task.args
    if isinstance(first, Trial):
        return first.fingerprint()
    return fingerprint(first.case, [task.func.__name__, first.design, others])
