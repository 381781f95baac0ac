"""`twin dispatch`: the next day's schedule for a running site."""

import time
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from twin.arrays import Floats, Hourly
from twin.case.hourly.history import clock
from twin.case.hourly.market_series import SYSTEM_LOAD
from twin.case.settings.overrides import Overrides
from twin.errors import InputError
from twin.operations.calendar import HOUR, Calendar
from twin.operations.forecast_file import read_forecast
from twin.operations.forecasting.forecasts import PRICE
from twin.operations.forecasting.hourly_forecast import COLUMNS, DAY_AHEAD, HourlyForecast
from twin.operations.forecasting.learning_years import other_years
from twin.operations.microgrid import Microgrid
from twin.operations.opening import Opening
from twin.operations.replay import open_plan, plan_summary
from twin.operations.results.bill import energy_charges
from twin.operations.results.logbook import Logbook
from twin.operations.results.reasons import reasons_table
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
from twin.operations.scheduling.schedule import Schedule
from twin.operations.scheduling.scheduler import DAY_SECONDS, Scheduler
from twin.operations.scheduling.shipping import MonthLog, open_month, ship
from twin.operations.simulation.outages import Outage
from twin.operations.state import State
from twin.operations.state_file import read_state, state_as_data
from twin.operations.tally import MeterReading
from twin.runs.dispatch import Dispatch, save_dispatch
from twin.runs.folder import RunFolder
from twin.runs.plan import Plan


def dispatch(
    plan: Plan | Path | str,
    state: Path | str,
    forecast: Path | str,
    out: Path | str,
    *,
    known_hours: int | None = None,
    solver_seconds: float = DAY_SECONDS,
    overrides: Overrides = (),
) -> Dispatch:
    """Schedule each unit from the time in the `state` file until midnight, on the table `forecast`.

    Writes the schedule and the state for the next call to `out`. `Replay.write_dispatch_inputs` gives examples of both
    inputs. The forecast's first `known_hours` are sure: by default as many as the state says, or else the whole day.
    A day not solved in `solver_seconds` gets a safe schedule.
    """
    started = time.perf_counter()
    folder, plan = RunFolder(out, "dispatch"), open_plan(plan, overrides)
    microgrid = Microgrid(plan.case, plan.design)
    if known_hours is not None and known_hours < 1:
        raise InputError(f"The known hours are {known_hours}. Give 1 or more, since the hour that begins is known.")
    calendar, now, known_in_state, unseen = read_state(state, microgrid)
    now, known_hours = now.with_failures(microgrid, now.failures), known_hours or known_in_state
    if now.end_levels is None:
        now = replace(now, end_levels=Opening.of(plan, microgrid).levels_for(microgrid, plan._days))
    years = other_years(plan.case, microgrid, calendar.last_day.year, unseen)
    scheduler = Scheduler(microgrid, calendar, plan._days, years, solver_seconds)
    times, needed = calendar.time[now.hour : calendar.day_end[now.hour]], scheduler.forecast_end(now.hour)
    usable = calendar.time[now.hour : min(needed + 24 * scheduler.forecaster.days_ahead, calendar.end)]
    passed = calendar.time[calendar.day_start[now.hour] : now.hour]
    expected, earlier = read_forecast(forecast, microgrid, passed, usable, len(times), needed - now.hour)
    expected = replace(expected, known_hours=known_hours or len(times))
    schedule = scheduler.schedule(now, expected)

    log, after = _run(scheduler, now, schedule, expected)
    after = _with_todays_prices(after, earlier, expected, len(times))
    to_buy = _to_buy(microgrid, after.tons, log)
    months, calendar, after = _close(microgrid, calendar, after, schedule, log)
    next_state = state_as_data(microgrid, calendar, after, known_hours, unseen)
    market = {COLUMNS[name]: values[: len(times)] for name, values in expected.market.items()}
    end = times[-1] + HOUR
    events = [
        *hourly_events(microgrid, times, log),
        *start_events(microgrid, times, log, now.plants),
    ]
    events += [outage_event(microgrid, Outage(*failure[:3], times[0], end)) for failure in now.failures]
    events += [fallback_event(times[0], end, schedule.fallback)] if schedule.fallback else []
    events += [event for month in months for event in month_end_events(microgrid, month, times[-1])]
    tables = hourly_tables(microgrid, times, log, market)
    tables |= {"events": events_table(events, times), "shipments": shipments_table(months)}
    missed = scheduler.forecaster.orders.missed(
        now.hour, log.delivered_tons @ microgrid.stocks.to_order, now.delivered_today
    )
    tables["reasons"] = reasons_table(microgrid, times, log, now.plants, missed, months)
    charges = energy_charges(
        log.price_per_mwh, expected.terms().each(lambda values: values[: len(times)]), log.import_mw
    )
    charges["contracts"] = 0 * log.import_mw + sum(fleet.settled(log) for fleet in microgrid.fleets)
    summary = {
        **plan_summary(plan),
        "date": times[0].date().isoformat(),
        "start": times[0].isoformat(),
        "hours": len(times),
        "known_hours": min(expected.known_hours, len(times)),
        "electricity": float(sum(amounts.sum() for amounts in charges.values())) + 0.0,
        "tons": tables["units"].groupby("plant")["tons_per_hour"].sum().to_dict(),
        "to_buy": to_buy,
        "likely_peak_hours": [hour.isoformat() for hour in times[log.likely_peak]],
        "fallback": bool(schedule.fallback),
        "has_reasons": True,
        "seconds": time.perf_counter() - started,
    }
    return save_dispatch(folder, microgrid.case, microgrid.design, tables, next_state, summary)


def _run(scheduler: Scheduler, state: State, schedule: Schedule, expected: HourlyForecast) -> tuple[Hourly, State]:
    """The day as it goes if the weather that it counts on comes, and what it leaves at midnight."""
    microgrid, hours = scheduler.microgrid, len(schedule.price_per_mwh)
    logbook, service = Logbook(hours), microgrid.service(state.failures)
    logbook.write_schedule(0, schedule, scheduler.grid(service), service)
    logbook.write_forecast(0, schedule)
    load, day_ahead = expected.market.get(SYSTEM_LOAD), expected.terms().day_ahead_per_mwh
    logbook.write(0, Hourly(factors=expected.factors[:hours]))
    times = scheduler.calendar.time[schedule.start :][:hours]
    windows = [window.holds(times) for window in microgrid.case.spec.market.peak_windows]
    for t, import_mw in enumerate(schedule.flows.import_mw.tolist()):
        reading = MeterReading(
            import_mw, day_ahead[t], None if load is None else float(load[t]), [w[t] for w in windows]
        )
        state = state.metered(microgrid, schedule.setpoints[t : t + 1], expected.factors[t : t + 1], reading)
        logbook.write(t, state.meters(microgrid, service))
    failures = tuple(failure._replace(hours=failure.hours + hours) for failure in state.failures)
    state = state.with_claims(schedule.claimed, int(scheduler.calendar.day[schedule.start]))
    return logbook.hourly, replace(state.at_midnight(), failures=failures)


def _with_todays_prices(state: State, earlier: Mapping[str, Floats], expected: HourlyForecast, hours: int) -> State:
    """Add the whole day to the recent prices. An `earlier` hour without one repeats the day before, or this hour."""

    def whole_day(name: str, later: Floats, recent: Floats) -> Floats:
        usual = recent[-24:][: len(earlier[name])] if len(recent) >= 24 else later[0]
        return np.append(np.where(np.isnan(earlier[name]), usual, earlier[name]), later[:hours])

    prices, day_ahead = whole_day(PRICE, expected.price_per_mwh, state.recent_prices), np.zeros(0)
    if DAY_AHEAD in expected.market:
        day_ahead = whole_day(DAY_AHEAD, expected.market[DAY_AHEAD], state.recent_day_ahead_prices)
    return state.with_prices(prices, day_ahead)


def _to_buy(microgrid: Microgrid, tons_left: Floats, log: Hourly) -> dict[str, dict[str, float]]:
    """The tons that the schedule uses beyond what is in stock, by site and chemical."""
    lacking, needed = -tons_left, dict[str, dict[str, float]]()
    lacking[microgrid.stocks.followed] = log.purchased_tons.sum(axis=0)
    for (place, chemical), tons in zip(microgrid.stocks.keys, lacking.tolist(), strict=True):
        if tons >= NOTICEABLE * microgrid.scale.tons:
            needed.setdefault(place, {})[chemical] = tons
    return needed


def _close(
    microgrid: Microgrid, calendar: Calendar, after: State, schedule: Schedule, log: Hourly
) -> tuple[list[MonthLog], Calendar, State]:
    """The month's shipments, if it ends at midnight, and the calendar and the state for the next call."""
    if after.hour < calendar.month_end(after.hour - 1):
        return [], calendar, after
    month, after = ship(
        microgrid,
        calendar,
        replace(after, tons=after.tons.clip(min=0)),
        schedule.deliveries,
        log,
    )
    midnight = calendar.time[after.hour]
    if has_ended := after.hour == calendar.end:
        calendar = Calendar(date(midnight.year, 12, 31), clock(microgrid.case))
    return (
        [month],
        calendar,
        open_month(microgrid, calendar, replace(after, hour=calendar.position(midnight)), has_ended),
    )
