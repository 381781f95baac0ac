"""The scheduler: from a state and a forecast, the rest of the day. Replay and dispatch both run on it."""

import time
from dataclasses import replace
from functools import lru_cache

import numpy as np

from twin.case.case import Demand
from twin.case.periods import Floats, Periods
from twin.errors import SolverError
from twin.model.solver import NoSolution
from twin.model.supply import Output
from twin.operations.ac_limits import tighten, tightening
from twin.operations.fallback import safe_schedule
from twin.operations.horizon import Horizon
from twin.operations.outlook import Outlook, PriceLevels
from twin.operations.pacing import Future, Shipments, ship
from twin.operations.power_flow import PowerFlow
from twin.operations.reach import Reach, find_reach
from twin.operations.schedule import Schedule
from twin.operations.site import Service, Site
from twin.operations.state import State
from twin.operations.window import Span, Window, window_hours

AC_ATTEMPTS = 8
DAY_SECONDS = 60.0
RELIABLE_SHARE = 0.98  # of later hours: whole units, forecasts and outages all fall short of relaxed ones
KEPT_NETWORKS = 4


class Scheduler:
    """`seconds` limits each solve. `true_levels` stands in for the outlook where foresight is to be perfect."""

    def __init__(
        self,
        site: Site,
        horizon: Horizon,
        days: Periods,
        seconds: float = DAY_SECONDS,
        true_levels: PriceLevels | None = None,
    ) -> None:
        self.site, self.horizon, self.days, self.seconds = site, horizon, days, seconds
        self._outlook, self._true_levels = Outlook(days), true_levels
        self._hours = window_hours(site)
        self._grid = lru_cache(64)(lambda network: PowerFlow(site, network))
        self._reach = lru_cache(64)(lambda service: find_reach(site, days, service, self.grid(service)))
        self._windows: dict[PowerFlow, Window] = {}
        self._month = 0

    def grid(self, service: Service) -> PowerFlow:
        return self._grid(replace(service, units=(), generators=()))

    def reach(self, service: Service) -> Reach:
        return self._reach(service)

    def window_end(self, hour: int) -> int:
        """The first hour that a schedule made at `hour` needs no forecast for."""
        return min(int(self.horizon.day_start[hour]) + self._hours, self.horizon.end)

    def schedule(self, state: State, price_per_mwh: Floats, factors: Floats) -> Schedule:
        """Schedule from `state.hour` to midnight, on a forecast that runs to `window_end`."""
        site, service = self.site, self.site.service(state.failures)
        today = int(self.horizon.day_end[state.hour]) - state.hour
        available = site.available_mw(factors, service)
        available[today:] = 0  # No unit may be committed past midnight on the strength of tomorrow's weather.
        broken = [u for u, unit in enumerate(state.units) if not service.units[u] and unit.is_running(site.rules[u])]
        state = self._tripped(state, broken)
        try:
            found = self._optimise(state, service, price_per_mwh, available, today)
        except SolverError as error:
            found = safe_schedule(site, self.grid(service), state, price_per_mwh[:today], available[:today], str(error))
        return replace(found, trips=found.trips | {(state.hour, u) for u in broken})

    def ship(self, state: State, opening: Floats, output: Output) -> Shipments:
        """Settle the month that ends as `state.hour` begins, which opened with `opening` and made `output`."""
        site, last = self.site, state.hour - 1
        reserve = np.zeros(len(site.stocks))
        for unit, plant, names, table in zip(state.units, site.rules, site.modes, site.yields, strict=True):
            reserve += (-table[names.index(unit.mode)]).clip(min=0) * unit.tons_per_hour * unit.hours_held(plant)
        is_kept = np.isin(np.arange(len(reserve)), site.feedstocks) & (state.hour < self.horizon.end)
        reserve = np.minimum(reserve, state.stocks) * is_kept
        future = self._future(replace(state, hour=last), state.hour)
        return ship(site, self.horizon.months_from(last), self._demand(state, last), opening, output, reserve, future)

    def _optimise(self, state: State, service: Service, price: Floats, available: Floats, today: int) -> Schedule:
        site, grid, hour = self.site, self.grid(service), state.hour
        window, midnight, end = self._window(state, grid), int(self.horizon.day_start[hour]), self.window_end(hour)
        window.solver.deadline = time.monotonic() + self.seconds
        span = Span(hour - midnight, self.horizon.month_end(hour) - midnight, end - midnight)
        window.set_hours(span, price, available)
        window.pacing.set_future(self._future(state, end))
        window.set_state(state.units, service.units, state.stocks)
        tripped: list[int] = []
        with tightening(window):
            for attempt in range(AC_ATTEMPTS):
                values = self._solve(window, state, service, tripped)
                mode, rate = window.setpoints(values)
                power = site.power_mw(mode, rate)
                generation = np.pad(values[window.network.generation_mw[span.now : span.end]], ((0, 0), (0, 1)))
                flows = grid.run(generation.clip(0, available), site.load_mw(power), available)
                needed = today + site.longest_stay - 1  # Later hours commit nobody.
                if grid.within_limits(flows)[: today if attempt > AC_ATTEMPTS / 2 else needed].all():
                    kept = (series[:today] for series in (mode, rate, power, price, available))
                    return Schedule(hour, *kept, flows[:today], frozenset((hour, u) for u in tripped))  # type: ignore[call-arg]
                tighten(window, values, flows, attempt)
        raise SolverError(f"No schedule kept the AC limits in {AC_ATTEMPTS} attempts.")

    def _solve(self, window: Window, state: State, service: Service, tripped: list[int]) -> Floats:
        """The window's optimum. Units that are held in a mode without the power or feedstock for it join `tripped`."""
        site, venting = self.site, False
        while True:
            try:
                return window.solver.solve().values
            except NoSolution as error:
                if error.timed_out:
                    raise
                held = [
                    u
                    for name in window.short_sites()
                    for u, (unit, plant) in enumerate(zip(state.units, site.rules, strict=True))
                    if site.units[u].site == name
                    and u not in tripped
                    and unit.is_running(plant)
                    and unit.hours_held(plant)
                ]
                if not held and venting:
                    raise
                tripped.extend(held[:1])
                venting = not held
                window.set_state(self._tripped(state, tripped).units, service.units, state.stocks)
                window.allow(venting=venting)

    def _tripped(self, state: State, stopped: list[int]) -> State:
        units = [unit.tripped(self.site.rules[u]) if u in stopped else unit for u, unit in enumerate(state.units)]
        return replace(state, units=tuple(units))

    def _window(self, state: State, grid: PowerFlow) -> Window:
        """Each month starts with new models, so that a replay which resumes there meets the same solver state."""
        month = int(self.horizon.month[state.hour])
        if month != self._month or (grid not in self._windows and len(self._windows) >= KEPT_NETWORKS):
            self._month, self._windows = month, {}
        if grid not in self._windows:
            months = self.horizon.months_from(state.hour)
            self._windows[grid] = Window(self.site, grid, months, self._demand(state, state.hour))
        return self._windows[grid]

    def _demand(self, state: State, hour: int) -> Demand:
        month = int(self.horizon.month[hour])
        later = self.horizon.prorate(self.site.case.demand, self.horizon.month_end(hour))
        return {**{(*key, month): tons for key, tons in state.due.items()}, **later}

    def _future(self, state: State, start: int) -> Future:
        """The hours from `start` on. An outage is expected to go on for as long as it has lasted."""
        site, horizon = self.site, self.horizon
        unit_hours, most_mwh = np.zeros((12, len(site.plants))), np.zeros((12, len(site.plant_sites)))
        begin = start
        for stop in sorted({horizon.end, *(state.hour + failure.hours for failure in state.failures)}):
            if stop > begin:
                service = site.service(failure for failure in state.failures if state.hour + failure.hours >= stop)
                hours = RELIABLE_SHARE * horizon.hours_by_month(begin, stop)[:, None]
                working = [unit[1:] for unit, works in zip(site.units, service.units, strict=True) if works]
                unit_hours += hours * [working.count(key) for key in site.plants]
                most_mwh += hours * self.reach(service).load_mw
                begin = stop
        if self._true_levels:
            levels = self._true_levels(start)
        else:
            month, midnight = int(horizon.month[state.hour]), horizon.day_start[state.hour]
            levels = self._outlook.levels(month, min(1, (horizon.time[midnight].day - 1) / 28), state.recent_prices)
        return Future(unit_hours, most_mwh, self.reach(site.service()).import_per_mw[:, :, None] * levels[:, None, :])
