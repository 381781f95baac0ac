"""`twin dispatch`: the next day's schedule for a running site."""

import time
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.hourly.history import clock
from twin.case.settings.overrides import Overrides
from twin.errors import InputError
from twin.model import money
from twin.operations.calendar import HOUR, Calendar
from twin.operations.forecasting.forecasts import PRICE
from twin.operations.forecasting.price_levels import RECENT_HOURS
from twin.operations.microgrid import Microgrid
from twin.operations.replay import open_plan, plan_summary
from twin.operations.results.logbook import Logbook
from twin.operations.results.tables import (
    NOTICEABLE_TONS,
    events_table,
    fallback_event,
    hourly_events,
    hourly_tables,
    month_end_events,
    outage_event,
    shipments_table,
)
from twin.operations.scheduling.schedule import Schedule
from twin.operations.scheduling.scheduler import DAY_SECONDS, Scheduler
from twin.operations.simulation.outages import Outage
from twin.operations.state import State
from twin.operations.state_file import due_in_month, read_state, state_as_data
from twin.runs.dispatch import Dispatch, save_dispatch
from twin.runs.folder import RunFolder
from twin.runs.plan import Plan
from twin.tables.read import read_table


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
    scheduler = Scheduler(microgrid, calendar, plan._days, solver_seconds)
    times = calendar.time[now.hour : calendar.day_end[now.hour]]
    expected = read_forecast(forecast, microgrid, calendar.time[now.hour : scheduler.window_end(now.hour)], len(times))
    schedule = scheduler.schedule(now, expected[:, 0], expected[:, 1:])

    logbook = _log(scheduler, now, schedule)
    tables = hourly_tables(microgrid, times, logbook.hourly)
    end = times[-1] + HOUR
    events = list(hourly_events(microgrid, times, logbook.hourly))
    events += [outage_event(microgrid, Outage(*failure[:3], times[0], end)) for failure in now.failures]
    events += [fallback_event(times[0], end, schedule.fallback)] if schedule.fallback else []
    next_state = state_as_data(microgrid, *_state_after(scheduler, now, schedule, logbook))
    events += [event for month in logbook.months for event in month_end_events(microgrid, month, times[-1])]
    tables |= {"events": events_table(events, times), "shipments": shipments_table(logbook.months)}
    summary = {
        **plan_summary(plan),
        "date": times[0].date().isoformat(),
        "start": times[0].isoformat(),
        "hours": len(times),
        "electricity": float(money.electricity(schedule.price_per_mwh, schedule.flows.import_mw)) + 0.0,
        "tons": tables["units"].groupby("plant")["tons_per_hour"].sum().to_dict(),
        "to_buy": _to_buy(microgrid, now, schedule),
        "fallback": bool(schedule.fallback),
        "seconds": time.perf_counter() - started,
    }
    return save_dispatch(folder, microgrid.case, microgrid.design, tables, next_state, summary)


def read_forecast(path: Path | str, microgrid: Microgrid, hours: pd.DatetimeIndex, needed: int) -> Floats:
    """The price and capacity factors of `hours`. The first `needed` must be there; later ones repeat the day before."""
    table = read_table(path, required=("time", PRICE, *microgrid.weather_columns))
    values = np.column_stack([table.numbers(name) for name in (PRICE, *microgrid.weather_columns)])
    for name, factors in zip(microgrid.weather_columns, values.T[1:], strict=True):
        table.refuse((factors < 0) | (factors > 1.5), name, "is no capacity factor. Give a share of capacity, 0 to 1.")
    times = table.times("time", clock(microgrid.case), values=values)
    table.refuse(
        np.asarray((times - hours[0]) % HOUR != pd.Timedelta(0)), "time", "does not start an hour. Give hourly means."
    )
    rows = pd.DataFrame(values).assign(time=times)
    repeated = rows.duplicated().to_numpy()
    table.refuse(times.duplicated() & ~repeated, "time", "stands twice, with other values. Keep one.")
    found = rows[~repeated].set_index("time")
    wanted = found.reindex(hours).to_numpy(copy=True)
    if len(missing := np.flatnonzero(np.isnan(wanted[:needed, 0]))):
        raise InputError(
            f"{table.label}: has no row for {hours[missing[0]]:%Y-%m-%d %H:%M}. Give every hour from the state's time, "
            f"{hours[0]:%Y-%m-%d %H:%M}, until midnight."
        )
    day_before = found.reindex(hours - 24 * HOUR).to_numpy()
    for t in np.flatnonzero(np.isnan(wanted[:, 0])):
        wanted[t] = wanted[t - 24] if t >= 24 else wanted[t - 1] if np.isnan(day_before[t, 0]) else day_before[t]
    return wanted


def _log(scheduler: Scheduler, state: State, schedule: Schedule) -> Logbook:
    """The day as it goes if the forecast comes true."""
    logbook, day = Logbook.blank(scheduler.microgrid, len(schedule.mode)), slice(None)
    service = scheduler.microgrid.service(state.failures)
    logbook.write(day, **{name: values for name, values in vars(schedule).items() if name in logbook.hourly})
    logbook.write_forecast(day, schedule)
    logbook.write_network(day, schedule.flows, scheduler.grid(service), service)
    for hour, u in schedule.trips:
        logbook.write((hour - state.hour, u), tripped=True)
    return logbook


def _closing_tons(microgrid: Microgrid, state: State, schedule: Schedule) -> Floats:
    """Each stock at midnight, if nothing is bought or delivered."""
    return state.stocks + microgrid.net_tons(schedule.mode, schedule.tons_per_hour).sum(axis=0)


def _to_buy(microgrid: Microgrid, state: State, schedule: Schedule) -> dict[str, dict[str, float]]:
    """The tons that the schedule uses beyond what is in stock, by site and chemical."""
    needed: dict[str, dict[str, float]] = {}
    for (place, chemical), tons in zip(
        microgrid.stocks, _closing_tons(microgrid, state, schedule).tolist(), strict=True
    ):
        if -tons >= NOTICEABLE_TONS:
            needed.setdefault(place, {})[chemical] = -tons
    return needed


def _state_after(scheduler: Scheduler, state: State, schedule: Schedule, logbook: Logbook) -> tuple[Calendar, State]:
    """The state at midnight. If the month ends then, its shipments are made and logged."""
    microgrid, calendar, hours = scheduler.microgrid, scheduler.calendar, len(schedule.mode)
    units = list(state.units)
    for hour in range(state.hour, state.hour + hours):
        units = [schedule.run(microgrid, hour, u, unit) for u, unit in enumerate(units)]
    after = State(
        state.hour + hours,
        tuple(units),
        _closing_tons(microgrid, state, schedule).clip(min=0),
        state.due,
        np.concatenate([state.recent_prices, schedule.price_per_mwh])[-RECENT_HOURS:],
        tuple(failure._replace(hours=failure.hours + hours) for failure in state.failures),
    )
    if after.hour < calendar.month_end(state.hour):
        return calendar, after
    shipped = scheduler.ship(after, after.stocks, np.zeros(len(microgrid.products)))
    logbook.write_month(int(calendar.month[state.hour]), shipped)
    midnight = calendar.time[after.hour]
    if after.hour == calendar.end:
        calendar = Calendar(date(midnight.year, 12, 31), clock(microgrid.case))
    hour = calendar.position(midnight)
    return calendar, replace(after, hour=hour, stocks=shipped.stocks, due=due_in_month(microgrid, calendar, hour))
