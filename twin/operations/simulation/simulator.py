"""The site as a discrete-event simulation. Time is in hours; each hour passes through the phases below."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import simpy

from twin.arrays import Flags
from twin.case.hourly.history import clock
from twin.case.hourly.market_series import EXPORT_FEE, IMPORT_FEE, SYSTEM_LOAD
from twin.inputs.yaml_file import Document
from twin.operations.calendar import Calendar
from twin.operations.forecasting.expected import DAY_AHEAD
from twin.operations.forecasting.forecasts import built_in
from twin.operations.forecasting.observations import Observations
from twin.operations.forecasting.price_levels import true_levels
from twin.operations.holdings import Holdings, due_in_month
from twin.operations.microgrid import Failure, Microgrid
from twin.operations.power_flow import Flows
from twin.operations.results.logbook import HourlyLog, Logbook, Morning, month_log
from twin.operations.scheduling.schedule import Schedule
from twin.operations.scheduling.scheduler import Scheduler
from twin.operations.simulation.outages import Outage
from twin.operations.simulation.trial import Trial
from twin.operations.state import State, UnitState
from twin.operations.state_file import state_as_data, state_from
from twin.operations.tally import Tally

Process = Generator[simpy.Event, Any, None]

SHIPPING, MIDNIGHT, FAILING, MARKET, WEATHER, SCHEDULING, RUNNING, METERING = (phase / 8 for phase in range(8))
# The error that counts as a surprise, as a share of the plan's mean price. Day-ahead prices are held to a finer one.
PRICE_SURPRISE, DAY_AHEAD_SURPRISE = 0.25, 0.1


class Simulation:
    """One trial, from its start or from where `logbook` stopped."""

    def __init__(self, trial: Trial, logbook: Logbook | None = None) -> None:
        self.trial, self.microgrid = trial, (microgrid := Microgrid(trial.case, trial.design))
        self.calendar = calendar = Calendar(trial.end, clock(trial.case))
        self.logbook = logbook or Logbook(HourlyLog.blank(microgrid, calendar.end))
        self.log, self._opening = self.logbook.hourly, self._opening_state()
        self.start, self.units = self._opening.hour, list(self._opening.units)
        self.holdings = Holdings(microgrid, self._opening)
        self.failing: list[Outage] = []
        self.service = microgrid.service()

        self.prices, self.factors = trial.history.price_per_mwh, microgrid.factors(trial.history)
        self.terms, self.system_load = trial.history.terms(trial.case.spec), trial.history.market.get(SYSTEM_LOAD)
        self.seen = Observations(microgrid, calendar, trial.days, trial.past)
        self.forecast = built_in(trial.forecast) if isinstance(trial.forecast, str) else trial.forecast
        levels = true_levels(calendar, self.prices) if trial.perfect_foresight else None
        self.planner = Scheduler(microgrid, calendar, trial.days, trial.other_years, trial.solver_seconds, levels)
        self.schedule: Schedule | None = None
        self.followed: Flows | None = None
        self._in_real_weather = lru_cache(1)(self._run_in_real_weather)
        self.env = simpy.Environment(self.start)

    def run(self, after_day: Callable[[], None], after_month: Callable[[Logbook], None]) -> Logbook:
        env = self.env
        self.scheduling = env.process(self.scheduler(after_day))
        env.process(self.market())
        env.process(self.weather())
        for outage in self.trial.outages:
            env.process(self.outage(outage))
        for u in range(len(self.units)):
            env.process(self.unit(u))
        env.process(self.meter())
        env.run(until=env.process(self.shipments(after_month)))
        after_day()
        return self.logbook

    def market(self) -> Process:
        """Publish prices, fees and the system's load, and surprise the scheduler with what it did not assume."""
        share = DAY_AHEAD_SURPRISE if self.trial.forecast == "day-ahead" else PRICE_SURPRISE
        threshold = share * np.average(np.abs(self.trial.days.price_per_mwh), weights=self.trial.days.weight)
        for hour, news in self._news():
            yield self._at(hour, MARKET)
            self.seen.add_prices(news, self.prices[news])
            if self.system_load is not None:
                self.seen.add_market(SYSTEM_LOAD, news, self.system_load[news])
            if hour in (self.start, self.calendar.day_start[hour]):
                self._publish_day(hour)
            if self.schedule and news.start == hour:
                if self.planner.is_outdated(self.schedule, self.service, hour, float(self.prices[hour]), threshold):
                    self._interrupt("price")
                elif self._is_peak_misjudged(self.schedule, hour):
                    self._interrupt("system load")

    def _publish_day(self, hour: int) -> None:
        """Fees and day-ahead prices are known for the whole day."""
        history, today = self.trial.history, slice(hour, int(self.calendar.day_end[hour]))
        known = slice(hour, self.calendar.end) if self.trial.perfect_foresight else today
        for name in history.market.keys() & {IMPORT_FEE, EXPORT_FEE}:
            self.seen.add_market(
                name, slice(max(hour - 24, 0), known.stop), history.market[name][max(hour - 24, 0) : known.stop]
            )
        if history.day_ahead_per_mwh is not None:
            self.seen.add_day_ahead(today, history.day_ahead_per_mwh[: today.stop])
            self.seen.add_market(DAY_AHEAD, known, history.day_ahead_per_mwh[known])

    def _is_peak_misjudged(self, schedule: Schedule, hour: int) -> bool:
        if self.system_load is None:
            return False
        is_likely = self.planner.peak_charges(self._state(hour), self.system_load[hour : hour + 1], 1)[0] > 0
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
                self.schedule = None
                after_day()
            except simpy.Interrupt:
                self.log.redispatched[int(self.env.now)] = True

    def unit(self, u: int) -> Process:
        """Run one unit at its setpoints."""
        for hour in range(self.start, self.calendar.end):
            yield self._at(hour, RUNNING)
            assert self.schedule
            self.units[u] = self.schedule.run(self.microgrid, hour, u, self.units[u])
            self.log.write_unit(hour, u, self.schedule, hour)

    def meter(self) -> Process:
        """Record each hour's AC power flow, on which it is paid, and what it leaves in the stocks and the stores."""
        log = self.log
        for hour in range(self.start, self.calendar.end):
            yield self._at(hour, METERING)
            assert self.schedule
            now = slice(t := hour - self.schedule.start, t + 1)
            flows, self.followed = self.followed or self.schedule.flows[now], None
            log.write_network(hour, flows, self.planner.grid(self.service), self.service)
            log.price_per_mwh[hour], log.factors[hour] = self.prices[hour], self.factors[hour]
            log.available_mw[hour] = self.microgrid.available_mw(self.factors[hour], self.service)
            load = None if self.system_load is None else float(self.system_load[hour])
            self.holdings.run(
                self.schedule.setpoints[now], float(flows.import_mw[0]), self.terms.day_ahead_per_mwh[hour], load
            )
            log.write_holdings(hour, self.schedule, hour, self.holdings)

    def shipments(self, after_month: Callable[[Logbook], None]) -> Process:
        """At each month's end, deliver, pay for inputs, and store the rest."""
        microgrid, calendar, hour = self.microgrid, self.calendar, self.start
        while hour < calendar.end:
            first, hour = hour, calendar.month_end(hour)
            yield self._at(hour, SHIPPING)
            hours = self.log[first:hour]
            shipped = self.planner.ship(
                replace(self._state(hour), stocks=self.holdings.stocks), hours.made_tons(microgrid)
            )
            self.logbook.months.append(month_log(microgrid, int(calendar.month[first]), shipped, hours))
            self.holdings.close_month(shipped, calendar, hour)
            if hour < calendar.end:
                self.logbook.resume = state_as_data(microgrid, calendar, self._state(hour))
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
        is_as_assumed = (microgrid.available_mw(self.factors[hour], self.service) == schedule.available_mw[t]).all()
        if self.planner.depends_on_weather(self.service):
            return bool(is_as_assumed) and not microgrid.generators
        if is_as_assumed and (self.prices[hour] < 0) == (schedule.price_per_mwh[t] < 0):
            return True
        if schedule.peak_charge_per_mwh[t] > 0:  # The grid would make up for a calm at the coincident peak's charge.
            return False
        flows, holds = self._in_real_weather(schedule)
        self.followed = flows[t : t + 1] if holds[t] else None
        return self.followed is not None

    def _run_in_real_weather(self, schedule: Schedule) -> tuple[Flows, Flags]:
        """All of a schedule's hours at once, which is quicker. No hour's flow depends on another's."""
        microgrid, grid, setpoints = self.microgrid, self.planner.grid(self.service), schedule.setpoints
        hours = slice(schedule.start, schedule.start + len(schedule.available_mw))
        available = microgrid.available_mw(self.factors[hours], self.service)
        is_unwanted = (self.prices[hours] < self.terms.export_fee_per_mwh[hours])[:, None]
        generation = np.where(is_unwanted, np.minimum(schedule.flows.generation_mw, available), available)
        generation[self.prices[hours] + self.terms.import_fee_per_mwh[hours] < 0] = 0
        flows = grid.run(generation, microgrid.load_mw(setpoints.power_mw, setpoints.store_mw), available)
        return flows, grid.within_limits(flows)

    def _reschedule(self, hour: int) -> None:
        state, perfect, today = (
            self._state(hour),
            self.trial.perfect_foresight,
            slice(hour, int(self.calendar.day_end[hour])),
        )
        expected = self.seen.expected(self.forecast, hour, self.planner.forecast_end(hour), perfect)
        self.schedule = schedule = self.planner.schedule(
            state, expected, self.terms.coincident_per_mwh[today] if perfect else None
        )
        self.followed = None
        if schedule.fallback:
            self.logbook.fallbacks.setdefault(str(self.calendar.dates[hour]), schedule.fallback)
        if hour == self.calendar.day_start[hour]:
            forecast = {
                name: values.tolist() for name, values in expected.columns(self.microgrid.weather_columns).items()
            }
            self.logbook.mornings.append(
                Morning(hour=hour, state=state_as_data(self.microgrid, self.calendar, state), forecast=forecast)
            )
            self.log.write_forecast(today, schedule)

    def _failures(self, hour: int) -> tuple[Failure, ...]:
        return tuple(
            Failure(item.kind, item.name, item.count, hour - self.calendar.position(item.start))
            for item in self.failing
        )

    def _state(self, hour: int) -> State:
        recent = self.seen.recent_prices(hour, with_day_ahead=self.trial.forecast == "day-ahead")
        return self.holdings.into(
            replace(
                self._opening, hour=hour, units=tuple(self.units), recent_prices=recent, failures=self._failures(hour)
            )
        )

    def _opening_state(self) -> State:
        microgrid = self.microgrid
        if self.logbook.resume:
            return state_from(Document("the checkpoint", self.logbook.resume), microgrid)[1]
        hour, units = self.calendar.first_hour(self.trial.start), tuple(map(UnitState.at_rest, microgrid.rules))
        stocks, stored = np.zeros(len(microgrid.stocks)), np.zeros(len(microgrid.stores))
        return State(
            hour, units, stocks, due_in_month(microgrid, self.calendar, hour), np.zeros(0), (), stored, Tally()
        )
