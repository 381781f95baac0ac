"""`twin replay`: operate a plan through one historical year."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from twin import progress
from twin.case.case import Case
from twin.case.settings.overrides import Overrides, as_written
from twin.errors import InputError
from twin.model.money import accounts_of
from twin.operations.calendar import HOUR
from twin.operations.forecasting.forecasts import PRICE, Forecast
from twin.operations.microgrid import Microgrid
from twin.operations.recheck import find_faults, recheck
from twin.operations.results.logbook import Logbook
from twin.operations.results.reasons import reasons_table
from twin.operations.results.settlement import Settlement
from twin.operations.results.tables import (
    events_table,
    fallback_event,
    hourly_events,
    hourly_tables,
    outage_event,
    start_events,
    typed_table,
)
from twin.operations.scheduling.scheduler import DAY_SECONDS
from twin.operations.simulation.outages import read_outages
from twin.operations.simulation.simulator import Simulation
from twin.operations.simulation.trial import Trial, prices_of, trial_of
from twin.runs.folder import RunFolder
from twin.runs.operated import site_as_data
from twin.runs.plan import Plan, load_plan
from twin.runs.replay import CHECKPOINT, Replay, ReplayData, load_replay, save_replay


def replay(
    plan: Plan | Path | str,
    year: int,
    out: Path | str,
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    price_year: int | None = None,
    forecast: str | Forecast = "same-day",
    outages: Path | str | None = None,
    seed: int = 0,
    solver_seconds: float = DAY_SECONDS,
    overrides: Overrides = (),
) -> Replay:
    """Operate `plan` hour by hour through `year`, or from `start` to `end` of it, and write the run to `out`.

    `price_year` takes another year's prices. `forecast` is a built-in name or a `Forecast`. `outages` is a file of
    outages, or of failure rates to draw from with `seed`. A day not solved in `solver_seconds` gets a safe schedule.
    The same call goes on with a run that was interrupted. Raises SolverError if the run fails its recheck.
    """
    started = time.perf_counter()
    folder, plan = RunFolder(out, "replay"), open_plan(plan, overrides)
    trial = trial_of(plan, year, price_year, start, end, forecast, solver_seconds=solver_seconds)
    if outages is not None:
        trial = replace(trial, outages=read_outages(outages, trial.case, trial.design, year, seed))
    fingerprint = trial.fingerprint()
    if done := finished_replay(folder.path, fingerprint):
        progress.notice(f"{folder.path} already holds this replay, and it passes the recheck. Nothing was run again.")
        return done
    logbook = _resume(folder, fingerprint)
    data = simulate(trial, logbook, lambda so_far: so_far.save(folder.file(CHECKPOINT), fingerprint))
    return save_replay(folder, data, seconds=time.perf_counter() - started)


def open_plan(plan: Plan | Path | str, overrides: Overrides) -> Plan:
    """The plan with `overrides` on its case, whose notices are passed on."""
    if not isinstance(plan, Plan) or overrides:
        plan = load_plan(plan.path if isinstance(plan, Plan) else plan, overrides)
    for message in plan.case.notices:
        progress.notice(message)
    return plan


def finished_replay(path: Path, fingerprint: str) -> Replay | None:
    """The run at `path`, if it is of the same inputs and still sound."""
    with suppress(InputError):
        found = load_replay(path)
        if found.summary.get("fingerprint") == fingerprint and found._is_whole() and recheck(path).passed:
            return found
    return None


def _resume(folder: RunFolder, fingerprint: str) -> Logbook | None:
    folder.begin()
    path = folder.path / CHECKPOINT
    logbook = Logbook.load(path, fingerprint)
    if logbook and logbook.resume:
        progress.notice(f"Going on from {logbook.resume['time'][:10]}, where an earlier run stopped.")
        return logbook
    if path.exists():
        progress.notice(
            "An earlier run stopped here, but its inputs changed or its checkpoint is damaged: starting afresh."
        )
    folder.clear()
    return None


def simulate(
    trial: Trial, logbook: Logbook | None = None, after_month: Callable[[Logbook], None] = lambda _: None
) -> ReplayData:
    """Run `trial` in memory, from its start or from the checkpoint `logbook`, and recheck it."""
    started = time.perf_counter()
    trial.check()
    simulation = Simulation(trial, logbook)
    calendar, label = (
        simulation.calendar,
        f"Replaying {trial.year}" + " with perfect foresight" * trial.perfect_foresight,
    )
    with progress.task(label, len(np.unique(calendar.dates[simulation.start : calendar.end]))) as advance:
        logbook = simulation.run(advance, after_month)
    hours = slice(calendar.start, calendar.end)
    settlement = Settlement(simulation.microgrid, calendar, logbook, trial.history, hours, simulation.state.end_levels)
    tables = _tables(trial, settlement)
    summary = _summary(trial, settlement, tables) | what_stands(trial)
    faults = find_faults(site_as_data(trial.case, trial.design), summary, tables)
    faults += summary.get("existing", {}).pop("faults", [])
    summary |= {"recheck": {"passed": not faults, "faults": faults}, "seconds": time.perf_counter() - started}
    return ReplayData(trial.case, trial.design, tables, summary)


def what_stands(trial: Trial) -> dict[str, Any]:
    """What the existing site would have earned alone in the same hours, with those outages that are its own."""
    existing = trial.case.existing
    if not trial.compares_with_existing or not existing.units or existing._holds(trial.design):
        return {}
    assets = Microgrid(trial.case, existing).assets
    outages = tuple(
        replace(o, count=min(o.count, assets[o.kind][o.name])) for o in trial.outages if o.name in assets[o.kind]
    )
    alone = simulate(replace(trial, design=existing, outages=outages)).summary
    faults = [f"What stands already, alone: {fault}" for fault in alone["recheck"]["faults"]]
    return {
        "existing": {**{key: alone[key] for key in ("profit", "breakdown", "flows", "fallback_days")}, "faults": faults}
    }


def _tables(trial: Trial, settlement: Settlement) -> dict[str, pd.DataFrame]:
    microgrid, calendar, log, times = settlement.microgrid, settlement.calendar, settlement.log, settlement.time
    first, stop = times[0], times[-1] + HOUR
    outages = [
        replace(outage, start=max(outage.start, first), end=min(outage.end, stop))
        for outage in trial.outages
        if outage.start < stop and outage.end > first
    ]
    events = [
        *hourly_events(microgrid, times, log),
        *settlement.events(),
        *(outage_event(microgrid, o) for o in outages),
    ]
    at_start = microgrid.plants.at_start({})
    events += start_events(microgrid, times, log, at_start)
    for day, reason in settlement.logbook.fallbacks.items():
        hour = calendar.first_hour(date.fromisoformat(day))
        events.append(fallback_event(calendar.time[hour], calendar.time[calendar.day_end[hour]], reason))
    no_accounts = typed_table([], {"month": int, **dict.fromkeys(accounts_of(trial.case.spec), float)})
    return {
        **hourly_tables(microgrid, times, log, settlement.market_columns()),
        **settlement.supply_tables(),
        **settlement.money_tables(settlement.estimate(trial.estimate, trial.plan_accounts)),
        **_morning_tables(settlement),
        "events": events_table(events, times),
        "reasons": reasons_table(microgrid, times, log, at_start, settlement.missed_tons, settlement.logbook.months),
        "outages": typed_table(
            [(o.start, o.end, o.kind, o.name, o.count) for o in outages],
            {"start": times.dtype, "end": times.dtype, "kind": "str", "name": "str", "count": int},
        ),
        "weather": pd.DataFrame(log.factors, times, microgrid.weather_columns).reset_index(),
        "plan_prices": prices_of(trial.days) if trial.plan_prices is None else trial.plan_prices,
        "plan_accounts": no_accounts if trial.plan_accounts is None else trial.plan_accounts,
    }


def _morning_tables(settlement: Settlement) -> dict[str, pd.DataFrame]:
    """What the scheduler was given as each day began."""
    calendar, mornings = settlement.calendar, settlement.logbook.mornings
    dates = [str(calendar.dates[morning["hour"]]) for morning in mornings]
    sizes = [len(morning["forecast"][PRICE]) for morning in mornings]
    hours = np.concatenate([morning["hour"] + np.arange(size) for morning, size in zip(mornings, sizes, strict=True)])
    columns = {
        name: np.concatenate([morning["forecast"][name] for morning in mornings]) for name in mornings[0]["forecast"]
    }
    return {
        "forecasts": pd.DataFrame(columns, calendar.time[hours]).reset_index().assign(date=np.repeat(dates, sizes)),
        "states": pd.DataFrame({"date": dates, "state": [json.dumps(morning["state"]) for morning in mornings]}),
    }


def plan_summary(plan: Plan) -> dict[str, Any]:
    """How the summary of a run that operates `plan` begins."""
    return {**case_summary(plan.case), "plan": str(plan.path.absolute()), "overrides": as_written(plan._overrides)}


def case_summary(case: Case) -> dict[str, Any]:
    return {name: getattr(case.spec, name) for name in ("name", "currency", "synthetic", "timezone")}


def _summary(trial: Trial, settlement: Settlement, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    hours, log = len(settlement.month), settlement.log
    is_whole_year = hours == settlement.calendar.hours_in_year
    return {
        **case_summary(trial.case),
        "year": trial.year,
        "price_year": trial.price_year,
        "start": trial.start.isoformat(),
        "end": trial.end.isoformat(),
        "hours": hours,
        "forecast": trial.forecast_name,
        **settlement.facts(),
        "estimate": trial.estimate if is_whole_year else float(tables["days"]["estimate"].sum()),
        "vented_tons": float(tables["inventory"]["vented_tons"].sum()),
        "outages": len(tables["outages"]),
        "trips": int((log.trip > 0).sum()),
        "starts": int((tables["events"]["kind"] == "start").sum()),
        "redispatches": int(log.redispatched.sum()),
        "fallback_count": len(settlement.logbook.fallbacks),
        "fallback_days": list(settlement.logbook.fallbacks),
        "has_reasons": True,
        "plan": trial.plan,
        "overrides": list(trial.overrides),
        "fingerprint": trial.fingerprint(),
    }
