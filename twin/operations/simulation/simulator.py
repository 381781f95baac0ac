"""The site as a discrete-event simulation. Time is in hours; each hour passes through the phases below."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import simpy

from twin.arrays import Flags, Hourly
from twin.case.hourly.history import clock
from twin.case.hourly.market_series import EXPORT_FEE, IMPORT_FEE, SYSTEM_LOAD, is_time_of_use
from twin.inputs.yaml_file import Document
from twin.operations.calendar import Calendar
from twin.operations.forecasting.forecasts import built_in
from twin.operations.forecasting.hourly_forecast import DAY_AHEAD
from twin.operations.forecasting.observations import Observations
from twin.operations.microgrid import Failure, Microgrid
from twin.operations.power_flow import AcFlows
from twin.operations.results.logbook import Logbook, Morning
from twin.operations.scheduling.schedule import Deliveries, Schedule
from twin.operations.scheduling.scheduler import Scheduler
from twin.operations.scheduling.shipping import open_month, ship
from twin.operations.simulation.outages import Outage
from twin.operations.simulation.trial import Trial
from twin.operations.state import State
from twin.operations.state_file import state_as_data, state_from
from twin.operations.tally import MeterReading

Process = Generator[simpy.Event, Any, None]

SHIPPING, MIDNIGHT, FAILING, MARKET, WEATHER, SCHEDULING, RUNNING = (phase / 8 for phase in range(7))


class Simulation:
    """One trial, from its start or from where `logbook` stopped."""

    def __init__(self, trial: Trial, logbook: Logbook | None = None) -> None:
        self.trial, self.microgrid = trial, (microgrid := Microgrid(trial.case, trial.design))
        self.calendar = calendar = Calendar(trial.end, clock(trial.case), trial.start)
        self.logbook = logbook or Logbook(calendar.end, Hourly(redispatched=np.zeros(calendar.end, bool)))
        if self.logbook.resume:
            self.state = state_from(Document("the checkpoint", self.logbook.resume), microgrid).state
        else:
            self.state = State.at_start(microgrid, calendar, trial.opening_levels())
        self.start, self.service, self.failing = self.state.hour, microgrid.service(), list[Outage]()

        self.prices, self.factors = trial.history.price_per_mwh, microgrid.factors(trial.history)
        self.terms, self.system_load = trial.history.terms(trial.case.spec), trial.history.market.get(SYSTEM_LOAD)
        if self.system_load is not None and not self.logbook.resume:
            past = np.zeros(0) if trial.past is None else trial.past.market[SYSTEM_LOAD]
            loads = np.append(past, self.system_load[: self.start])
            of_month = self.start - calendar.month_start(self.start)
            self.state = replace(self.state, tally=self.state.tally.with_earlier_loads(loads, of_month))
        self.seen = Observations(microgrid, calendar, trial.days, trial.past, trial.history._price_index)
        self.forecast = built_in(trial.forecast) if isinstance(trial.forecast, str) else trial.forecast
        years = [trial.history] if trial.perfect_foresight else trial.other_years
        self.planner = Scheduler(microgrid, calendar, trial.days, years, trial.solver_seconds, trial.perfect_foresight)
        self.schedule: Schedule | None = None
        self.deliveries: Deliveries | None = None
        self._in_real_weather = lru_cache(1)(self._run_in_real_weather)
        self.env = simpy.Environment(self.start)

    def run(self, after_day: Callable[[], None], after_month: Callable[[Logbook], None]) -> Logbook:
        env = self.env
        self.scheduling = env.process(self.scheduler(after_day))
        env.process(self.market())
        env.process(self.weather())
        for outage in self.trial.outages:
            env.process(self.outage(outage))
        env.process(self.site())
        env.run(until=env.process(self.shipments(after_month)))
        after_day()
        return self.logbook

    def market(self) -> Process:
        """Publish prices, fees and the system's load, and surprise the scheduler with what it did not assume."""
        for hour, news in self._news():
            yield self._at(hour, MARKET)
            self.seen.add_prices(news, self.prices[news])
            if self.system_load is not None:
                self.seen.add_market(SYSTEM_LOAD, news, self.system_load[news])
            if hour in (self.start, self.calendar.day_start[hour]):
                self._publish_day(hour)
            if self.schedule and news.start == hour:
                price, fee = float(self.prices[hour]), float(self.terms.import_fee_per_mwh[hour])
                if self.planner.is_outdated(self.schedule, self.service, hour, price, fee):
                    self._interrupt("price")
                elif self._is_peak_misjudged(self.schedule, hour):
                    self._interrupt("system load")

    def _publish_day(self, hour: int) -> None:
        """Fees, day-ahead prices and the weather forecast are known for the day, and times of use for the year."""
        history, today = self.trial.history, slice(hour, int(self.calendar.day_end[hour]))
        known = slice(hour, self.calendar.end) if self.trial.perfect_foresight else today
        for name in history.market.keys() & {IMPORT_FEE, EXPORT_FEE}:
            is_tariff = (series := self.trial.case._market_series.get(name)) is None or is_time_of_use(series)
            published = slice(max(hour - 24, 0), self.calendar.end if is_tariff else known.stop)
            self.seen.add_market(name, published, history.market[name][published])
        columns = zip(self.microgrid.weather_columns, self.microgrid.profiles, strict=True)
        forecasts = {
            name: history.forecasts[key[::-1]][today] for name, key in columns if key[::-1] in history.forecasts
        }
        self.seen.add_weather_forecast(today, forecasts)
        if history.day_ahead_per_mwh is not None:
            self.seen.add_day_ahead(today, history.day_ahead_per_mwh[: today.stop])
            self.seen.add_market(DAY_AHEAD, known, history.day_ahead_per_mwh[known])

    def _is_peak_misjudged(self, schedule: Schedule, hour: int) -> bool:
        if self.system_load is None:
            return False
        is_likely = self.planner.peak_charges(self.state, self.system_load[hour : hour + 1], 1)[0] > 0
        return bool(is_likely != (schedule.peak_charge_per_mwh[hour - schedule.start] > 0))

    def weather(self) -> Process:
        """Bring sun and wind. Generators follow them if they can; if not, the day is solved again."""
        for hour, news in self._news():
            yield self._at(hour, WEATHER)
            self.seen.add_weather(news, self.factors[news])
            if self.schedule and news.start == hour and not self._follow(self.schedule, hour):
                self._interrupt("weather")

    def outage(self, outage: Outage) -> Process:
        """Take an asset out of service, and bring it back. The scheduler learns of each only when it happens."""
        start, end = self.calendar.position(outage.start), self.calendar.position(outage.end)
        if end <= self.start:
            return
        for hour, change in ((max(start, self.start), self.failing.append), (end, self.failing.remove)):
            yield self._at(hour, FAILING)
            change(outage)
            self.service = self.microgrid.service(self._failures(hour))
            self._interrupt("outage")

    def scheduler(self, after_day: Callable[[], None]) -> Process:
        """Schedule each day as it begins, and the rest of it after each interruption."""
        while True:
            hour = int(self.env.now)
            yield self._at(hour, SCHEDULING)
            self._reschedule(hour)
            try:
                yield self._at(int(self.calendar.day_end[hour]), MIDNIGHT)
                self.schedule, self.state = None, self.state.at_midnight()
                after_day()
            except simpy.Interrupt:
                self.logbook.hourly.redispatched[int(self.env.now)] = True

    def site(self) -> Process:
        """Run every fleet at its setpoints, and read the meters."""
        microgrid, log = self.microgrid, self.logbook.hourly
        for hour in range(self.start, self.calendar.end):
            yield self._at(hour, RUNNING)
            assert self.schedule
            t, now = hour - self.schedule.start, slice(hour, hour + 1)
            load = None if self.system_load is None else float(self.system_load[hour])
            in_window = [window[hour] for window in self.terms.in_window]
            reading = MeterReading(float(log.import_mw[hour]), self.terms.day_ahead_per_mwh[hour], load, in_window)
            self.state = self.state.metered(microgrid, self.schedule.setpoints[t : t + 1], self.factors[now], reading)
            available = microgrid.available_mw(self.factors[now], self.service.working)
            real = Hourly(price_per_mwh=self.prices[now], factors=self.factors[now], available_mw=available)
            self.logbook.write(hour, real | self.state.meters(microgrid, self.service))

    def shipments(self, after_month: Callable[[Logbook], None]) -> Process:
        """At each month's end, deliver, pay for inputs, and store the rest."""
        microgrid, calendar, hour = self.microgrid, self.calendar, self.start
        while hour < calendar.end:
            first, hour = hour, calendar.month_end(hour)
            yield self._at(hour, SHIPPING)
            hours = self.logbook.hourly[first:hour]
            month, self.state = ship(microgrid, calendar, self.state, self.deliveries, hours)
            self.logbook.months.append(month)
            if hour < calendar.end:
                self.state = open_month(microgrid, calendar, self.state)
                self.logbook.resume = state_as_data(microgrid, calendar, self.state)
                after_month(self.logbook)

    def _at(self, hour: int, phase: float) -> simpy.Event:
        return self.env.timeout(hour + phase - self.env.now)

    def _news(self) -> Iterator[tuple[int, slice]]:
        """Each hour, with the hours that become known in it."""
        known = 0
        for hour in range(self.start, self.calendar.end):
            if self.trial.perfect_foresight:
                seen = self.calendar.end
            else:
                seen = int(self.calendar.day_end[hour]) if self.trial.forecast == "same-day" else hour + 1
            yield hour, slice(known, seen)
            known = seen

    def _interrupt(self, cause: str) -> None:
        if self.schedule:
            self.schedule = None
            self.scheduling.interrupt(cause)

    def _follow(self, schedule: Schedule, hour: int) -> bool:
        """Whether this hour's setpoints hold, with generators following its real weather and its price's sign."""
        microgrid, t = self.microgrid, hour - schedule.start
        is_as_assumed = (
            microgrid.available_mw(self.factors[hour], self.service.working) == schedule.available_mw[t]
        ).all()
        if self.planner.depends_on_weather(self.service):
            return bool(is_as_assumed) and not microgrid.profiles
        if is_as_assumed and (self.prices[hour] < 0) == (schedule.price_per_mwh[t] < 0):
            return True
        if schedule.peak_charge_per_mwh[t] > 0:  # The grid would make up for a calm at the coincident peak's charge.
            return False
        flows, holds = self._in_real_weather(schedule)
        self.logbook.write_flows(hour, flows[t : t + 1])
        return bool(holds[t])

    def _run_in_real_weather(self, schedule: Schedule) -> tuple[AcFlows, Flags]:
        """All of a schedule's hours at once, which is quicker. No hour's flow depends on another's."""
        microgrid, grid, setpoints = self.microgrid, self.planner.grid(self.service), schedule.setpoints
        hours = slice(schedule.start, schedule.start + len(schedule.available_mw))
        available = microgrid.available_mw(self.factors[hours], self.service.working)
        is_unwanted = (self.prices[hours] < self.terms.export_fee_per_mwh[hours])[:, None]
        generation = np.where(is_unwanted, np.minimum(schedule.flows.generation_mw, available), available)
        generation[self.prices[hours] + self.terms.import_fee_per_mwh[hours] < 0] = 0
        flows = grid.run(generation, microgrid.drawn_mw(setpoints), available)
        return flows, grid.within_limits(flows)

    def _reschedule(self, hour: int) -> None:
        microgrid, logbook = self.microgrid, self.logbook
        state = self.seen.with_recent_prices(self.state.with_failures(microgrid, self._failures(hour)))
        expected = self.seen.expected(self.forecast, hour, self.planner.forecast_end(hour))
        if self.trial.perfect_foresight:
            expected = replace(expected, coincident_per_mwh=self.terms.coincident_per_mwh[hour:][: len(expected)])
        self.schedule = schedule = self.planner.schedule(state, expected)
        self.state = state.with_claims(schedule.claimed, int(self.calendar.day[hour]))
        self.deliveries = schedule.deliveries
        logbook.write_schedule(hour, schedule, self.planner.grid(self.service), self.service)
        if schedule.fallback:
            logbook.fallbacks.setdefault(str(self.calendar.dates[hour]), schedule.fallback)
        if hour == self.calendar.day_start[hour]:
            forecast = {name: values.tolist() for name, values in expected.columns(microgrid.weather_columns).items()}
            known_hours = expected.known_hours if expected.known_hours < len(schedule.price_per_mwh) else None
            data = state_as_data(microgrid, self.calendar, state, known_hours)
            logbook.mornings.append(Morning(hour=hour, state=data, forecast=forecast))
            logbook.write_forecast(hour, schedule)

    def _failures(self, hour: int) -> tuple[Failure, ...]:
        return tuple(
            Failure(item.kind, item.name, item.count, hour - self.calendar.position(item.start))
            for item in self.failing
        )
