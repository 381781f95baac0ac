"""The site as a discrete-event simulation. Time is in hours; each hour passes through the phases below."""

from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np
import simpy

from twin.arrays import Floats
from twin.case.hourly.history import clock
from twin.inputs.yaml_file import Document
from twin.operations.calendar import Calendar
from twin.operations.forecasting.forecasts import built_in
from twin.operations.forecasting.observations import Observations
from twin.operations.forecasting.price_levels import true_levels
from twin.operations.microgrid import Failure, Microgrid
from twin.operations.power_flow import Flows
from twin.operations.results.logbook import Logbook
from twin.operations.scheduling.schedule import Schedule
from twin.operations.scheduling.scheduler import Scheduler
from twin.operations.simulation.outages import Outage
from twin.operations.simulation.trial import Trial
from twin.operations.state import State, UnitState
from twin.operations.state_file import due_in_month, state_as_data, state_from

Process = Generator[simpy.Event, Any, None]

SHIPPING, MIDNIGHT, FAILING, MARKET, WEATHER, SCHEDULING, RUNNING, METERING = (phase / 8 for phase in range(8))
# The error that counts as a surprise, as a share of the plan's mean price. Day-ahead prices are held to a finer one.
PRICE_SURPRISE, DAY_AHEAD_SURPRISE = 0.25, 0.1


class Simulation:
    """One trial, from its start or from where `logbook` stopped."""

    def __init__(self, trial: Trial, logbook: Logbook | None = None) -> None:
        self.trial, self.microgrid = trial, Microgrid(trial.case, trial.design)
        self.calendar = calendar = Calendar(trial.end, clock(trial.case))
        self.logbook = logbook or Logbook.blank(self.microgrid, calendar.end)
        state = self._opening_state()
        self.start, self.units, self.due = state.hour, list(state.units), state.due
        self.opening, self.stocks = state.stocks, state.stocks.copy()
        self.made = np.zeros(len(self.microgrid.products))
        self.failing: list[Outage] = []
        self.service = self.microgrid.service()

        self.prices, self.factors = trial.history.price_per_mwh, self.microgrid.factors(trial.history)
        self.record = Observations(self.microgrid, calendar, trial.days, trial.past)
        self.forecast = built_in(trial.forecast) if isinstance(trial.forecast, str) else trial.forecast
        levels = true_levels(calendar, self.prices) if trial.perfect_foresight else None
        self.planner = Scheduler(self.microgrid, calendar, trial.days, trial.solver_seconds, levels)
        self.schedule: Schedule | None = None
        self.followed: Flows | None = None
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
        """Publish prices, and surprise the scheduler with one that is far from what it assumed."""
        share = DAY_AHEAD_SURPRISE if self.trial.forecast == "day-ahead" else PRICE_SURPRISE
        threshold = share * np.average(np.abs(self.trial.days.price_per_mwh), weights=self.trial.days.weight)
        ahead = self.trial.history.day_ahead_per_mwh
        for hour, news in self._news():
            yield self._at(hour, MARKET)
            self.record.add_prices(news, self.prices[news])
            if ahead is not None and hour == self.calendar.day_start[hour]:
                today = slice(hour, int(self.calendar.day_end[hour]))
                self.record.add_day_ahead(today, ahead[: today.stop])
            if self.schedule:
                price, assumed = self.prices[hour], self.schedule.price_per_mwh[hour - self.schedule.start]
                if abs(price - assumed) > threshold or (price < 0) != (assumed < 0):
                    self._interrupt("price")

    def weather(self) -> Process:
        """Bring sun and wind. Generators follow them if they can; if not, the day is solved again."""
        for hour, news in self._news():
            yield self._at(hour, WEATHER)
            self.record.add_weather(news, self.factors[news])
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
                self.logbook.write(int(self.env.now), redispatched=True)

    def unit(self, u: int) -> Process:
        """Run one unit at its setpoints, adding what it makes to the site's stocks."""
        (_, place, plant), names = self.microgrid.units[u], self.microgrid.modes[u]
        for hour in range(self.start, self.calendar.end):
            yield self._at(hour, RUNNING)
            assert self.schedule
            at, tripped = (hour - self.schedule.start, u), (hour, u) in self.schedule.trips
            mode, rate = int(self.schedule.mode[at]), float(self.schedule.tons_per_hour[at])
            self.units[u] = self.schedule.run(self.microgrid, hour, u, self.units[u])
            if rate:
                self.stocks += self.microgrid.yields[u][mode] * rate
                self.made[self.microgrid.products.index((place, plant, names[mode]))] += rate
            self.logbook.write(
                (hour, u), mode=mode, tons_per_hour=rate, power_mw=self.schedule.power_mw[at], tripped=tripped
            )

    def meter(self) -> Process:
        """Observations each hour's AC power flow, on which it is paid."""
        for hour in range(self.start, self.calendar.end):
            yield self._at(hour, METERING)
            assert self.schedule
            t, factors = hour - self.schedule.start, self.factors[hour]
            flows, self.followed = self.followed or self.schedule.flows[t : t + 1], None
            self.logbook.write_network(slice(hour, hour + 1), flows, self.planner.grid(self.service), self.service)
            available = self.microgrid.available_mw(factors, self.service)
            self.logbook.write(hour, price_per_mwh=self.prices[hour], factors=factors, available_mw=available)

    def shipments(self, after_month: Callable[[Logbook], None]) -> Process:
        """At each month's end, deliver, pay for inputs, and store the rest."""
        microgrid, calendar, hour = self.microgrid, self.calendar, self.start
        while hour < calendar.end:
            month, hour = int(calendar.month[hour]), calendar.month_end(hour)
            yield self._at(hour, SHIPPING)
            self.opening[microgrid.feedstocks] -= self.stocks[microgrid.feedstocks].clip(
                max=0
            )  # Rounding, under a gram.
            shipped = self.planner.ship(self._state(hour), self.opening, self.made)
            self.logbook.write_month(month, shipped)
            self.opening, self.stocks, self.made = (
                shipped.stocks.copy(),
                shipped.stocks.copy(),
                np.zeros_like(self.made),
            )
            if hour < calendar.end:
                self.due = due_in_month(microgrid, calendar, hour)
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
        """Whether this hour's setpoints hold in its real weather, with the grid taking up the difference."""
        microgrid, t = self.microgrid, hour - schedule.start
        if self.planner.reach(self.service).weak:
            return False
        available = microgrid.available_mw(self.factors[hour : hour + 1], self.service)
        if (available == schedule.available_mw[t]).all():
            return True
        generation = np.minimum(schedule.flows.generation_mw[t], available) if self.prices[hour] < 0 else available
        grid = self.planner.grid(self.service)
        flows = grid.run(generation, microgrid.load_mw(schedule.power_mw[t : t + 1]), available)
        self.followed = flows if grid.within_limits(flows)[0] else None
        return self.followed is not None

    def _reschedule(self, hour: int) -> None:
        state = self._state(hour)
        expected = self.record.expected(self.forecast, hour, self.planner.window_end(hour))
        self.schedule = schedule = self.planner.schedule(
            state, expected[:, 0], expected[:, 1:], self.record.known_until - hour
        )
        if schedule.fallback:
            self.logbook.fallbacks.setdefault(str(self.calendar.dates[hour]), schedule.fallback)
        if hour == self.calendar.day_start[hour]:
            opening = state_as_data(self.microgrid, self.calendar, state)
            self.logbook.mornings.append({"hour": hour, "state": opening, "forecast": expected.tolist()})
            self.logbook.write_forecast(slice(hour, int(self.calendar.day_end[hour])), schedule)

    def _failures(self, hour: int) -> tuple[Failure, ...]:
        return tuple(
            Failure(item.kind, item.name, item.count, hour - self.calendar.position(item.start))
            for item in self.failing
        )

    def _state(self, hour: int) -> State:
        """Inputs are bought as they are used and paid for at the month's end, so their stocks are not below zero."""
        stocks: Floats = self.stocks.clip(min=0)
        recent = self.record.recent_prices(hour, with_day_ahead=self.trial.forecast == "day-ahead")
        return State(hour, tuple(self.units), stocks, self.due, recent, self._failures(hour))

    def _opening_state(self) -> State:
        if self.logbook.resume:
            return state_from(Document("the checkpoint", self.logbook.resume), self.microgrid)[1]
        hour, units = self.calendar.first_hour(self.trial.start), tuple(map(UnitState.at_rest, self.microgrid.rules))
        return State(
            hour,
            units,
            np.zeros(len(self.microgrid.stocks)),
            due_in_month(self.microgrid, self.calendar, hour),
            np.zeros(0),
        )
