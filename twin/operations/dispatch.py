"""`twin dispatch`: the next day's schedule for a running site."""

import time
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from twin.case.hourly.history import clock
from twin.case.hourly.market_series import SYSTEM_LOAD
from twin.case.settings.overrides import Overrides
from twin.operations.calendar import HOUR, Calendar
from twin.operations.forecast_file import read_forecast
from twin.operations.forecasting.expected import COLUMNS, Expected
from twin.operations.forecasting.other_years import other_years
from twin.operations.forecasting.price_levels import RECENT_HOURS
from twin.operations.holdings import Holdings
from twin.operations.microgrid import Microgrid
from twin.operations.replay import open_plan, plan_summary
from twin.operations.results.bill import energy_charges
from twin.operations.results.logbook import HourlyLog, MonthLog, month_log
from twin.operations.results.tables import (
    NOTICEABLE,
    events_table,
    fallback_event,
    hourly_events,
    hourly_tables,
    month_end_events,
    outage_event,
    shipments_table,
    start_events,
)
from twin.operations.scheduling.lookahead import days_ahead
from twin.operations.scheduling.schedule import Schedule
from twin.operations.scheduling.scheduler import DAY_SECONDS, Scheduler
from twin.operations.simulation.outages import Outage
from twin.operations.state import State
from twin.operations.state_file import read_state, state_as_data
from twin.runs.dispatch import Dispatch, save_dispatch
from twin.runs.folder import RunFolder
from twin.runs.plan import Plan


def dispatch(
    plan: Plan | Path | str,
    state: Path | str,
    forecast: Path | str,
    out: Path | str,
    *,
    solver_seconds: float = DAY_SECONDS,
    overrides: Overrides = (),
) -> Dispatch:
    """Schedule each unit from the time in the `state` file until midnight, on the table `forecast`.

    Writes the schedule and the state for the next call to `out`. `Replay.write_dispatch_inputs` gives examples of both
    inputs. A day not solved in `solver_seconds` gets a safe schedule.
    """
    started = time.perf_counter()
    folder, plan = RunFolder(out, "dispatch"), open_plan(plan, overrides)
    microgrid = Microgrid(plan.case, plan.design)
    calendar, now = read_state(state, microgrid)
    years = other_years(plan.case, microgrid, calendar.last_day.year)
    scheduler = Scheduler(microgrid, calendar, plan._days, years, solver_seconds)
    times, needed = calendar.time[now.hour : calendar.day_end[now.hour]], scheduler.forecast_end(now.hour)
    usable = calendar.time[now.hour : min(needed + 24 * days_ahead(microgrid), calendar.end)]
    expected = read_forecast(forecast, microgrid, usable, len(times), needed - now.hour)
    schedule = scheduler.schedule(now, expected)

    log, holdings, after = _run(scheduler, now, schedule, expected)
    to_buy = _to_buy(microgrid, holdings, log)
    months, next_state = _close(scheduler, after, holdings, log)
    market = {COLUMNS[name]: values[: len(times)] for name, values in expected.market.items()}
    end = times[-1] + HOUR
    events = [*hourly_events(microgrid, times, log), *start_events(microgrid, times, log, [u.mode for u in now.units])]
    events += [outage_event(microgrid, Outage(*failure[:3], times[0], end)) for failure in now.failures]
    events += [fallback_event(times[0], end, schedule.fallback)] if schedule.fallback else []
    events += [event for month in months for event in month_end_events(microgrid, month, times[-1])]
    tables = hourly_tables(microgrid, times, log, market)
    tables |= {"events": events_table(events, times), "shipments": shipments_table(months)}
    charges = energy_charges(
        log.price_per_mwh, expected.terms().each(lambda values: values[: len(times)]), log.import_mw
    )
    summary = {
        **plan_summary(plan),
        "date": times[0].date().isoformat(),
        "start": times[0].isoformat(),
        "hours": len(times),
        "electricity": float(sum(amounts.sum() for amounts in charges.values())) + 0.0,
        "tons": tables["units"].groupby("plant")["tons_per_hour"].sum().to_dict(),
        "to_buy": to_buy,
        "likely_peak_hours": [hour.isoformat() for hour in times[log.likely_peak]],
        "fallback": bool(schedule.fallback),
        "seconds": time.perf_counter() - started,
    }
    return save_dispatch(folder, microgrid.case, microgrid.design, tables, next_state, summary)


def _run(
    scheduler: Scheduler, state: State, schedule: Schedule, expected: Expected
) -> tuple[HourlyLog, Holdings, State]:
    """The day as it goes if the forecast comes true, and what it leaves at midnight."""
    microgrid, hours, units = scheduler.microgrid, len(schedule.price_per_mwh), list(state.units)
    log, holdings, service = (
        HourlyLog.blank(microgrid, hours),
        Holdings(microgrid, state),
        microgrid.service(state.failures),
    )
    log.price_per_mwh[:], log.available_mw[:] = schedule.price_per_mwh, schedule.available_mw
    log.write_forecast(slice(None), schedule)
    load, day_ahead = expected.market.get(SYSTEM_LOAD), expected.terms().day_ahead_per_mwh
    for t, hour in enumerate(range(state.hour, state.hour + hours)):
        for u, unit in enumerate(units):
            units[u] = schedule.run(microgrid, hour, u, unit)
            log.write_unit(t, u, schedule, hour)
        log.write_network(t, schedule.flows[t : t + 1], scheduler.grid(service), service)
        holdings.run(
            schedule.setpoints[t : t + 1],
            float(log.import_mw[t]),
            day_ahead[t],
            None if load is None else float(load[t]),
        )
        log.write_holdings(t, schedule, hour, holdings)
    after = replace(
        state,
        hour=state.hour + hours,
        units=tuple(units),
        recent_prices=np.concatenate([state.recent_prices, schedule.price_per_mwh])[-RECENT_HOURS:],
        failures=tuple(failure._replace(hours=failure.hours + hours) for failure in state.failures),
    )
    return log, holdings, holdings.into(after)


def _to_buy(microgrid: Microgrid, holdings: Holdings, log: HourlyLog) -> dict[str, dict[str, float]]:
    """The tons that the schedule uses beyond what is in stock, by site and chemical."""
    lacking, needed = -holdings.stocks, dict[str, dict[str, float]]()
    lacking[microgrid.followed] = log.purchased_tons.sum(axis=0)
    for (place, chemical), tons in zip(microgrid.stocks, lacking.tolist(), strict=True):
        if tons >= NOTICEABLE * microgrid.scale.tons:
            needed.setdefault(place, {})[chemical] = tons
    return needed


def _close(
    scheduler: Scheduler, after: State, holdings: Holdings, log: HourlyLog
) -> tuple[list[MonthLog], dict[str, Any]]:
    """The month's shipments, if it ends at midnight, and the state file for the next call."""
    microgrid, calendar = scheduler.microgrid, scheduler.calendar
    if after.hour < calendar.month_end(after.hour - 1):
        return [], state_as_data(microgrid, calendar, after)
    shipped = scheduler.ship(after, np.zeros(len(microgrid.products)))
    month, midnight = month_log(microgrid, int(calendar.month[after.hour - 1]), shipped, log), calendar.time[after.hour]
    if after.hour == calendar.end:
        calendar = Calendar(date(midnight.year, 12, 31), clock(microgrid.case))
    holdings.close_month(shipped, calendar, hour := calendar.position(midnight))
    return [month], state_as_data(microgrid, calendar, holdings.into(replace(after, hour=hour)))
