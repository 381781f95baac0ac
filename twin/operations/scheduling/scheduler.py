"""The scheduler: from a state and a forecast, the rest of the day. Replay and dispatch both run on it."""

import time
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from twin.arrays import Floats
from twin.case.periods import Periods
from twin.errors import InputError, SolverError
from twin.model.solver.problem import NoSolution, Solution
from twin.operations.calendar import Calendar
from twin.operations.forecasting.price_levels import PriceLevels, PriceOutlook
from twin.operations.microgrid import Microgrid, Service
from twin.operations.power_flow import PowerFlow
from twin.operations.scheduling.banks import form_banks, shape_of
from twin.operations.scheduling.day_problem import DayProblem, LiveHours, window_hours
from twin.operations.scheduling.fallback import safe_schedule
from twin.operations.scheduling.pacing import MonthsAhead
from twin.operations.scheduling.reach import find_reach
from twin.operations.scheduling.schedule import Schedule
from twin.operations.scheduling.shipping import Shipments, Shipping
from twin.operations.state import State

AC_ATTEMPTS = 8
DAY_SECONDS = 60.0
RELIABLE_SHARE = 0.96  # of later hours: the rest is a reserve against outages and unforeseen spikes
KEPT_WINDOWS = 8
GAP_SHARE = 1e-3  # of a mean day's sales


def check_seconds(seconds: float) -> None:
    if not seconds > 0:
        raise InputError(f"The solver's time limit is {seconds:g} seconds. Give more than 0.")


class Scheduler:
    """`seconds` limits each schedule. `true_levels` stands in for the outlook where foresight is to be perfect."""

    def __init__(
        self,
        microgrid: Microgrid,
        calendar: Calendar,
        days: Periods,
        seconds: float = DAY_SECONDS,
        true_levels: PriceLevels | None = None,
    ) -> None:
        check_seconds(seconds)
        self.microgrid, self.calendar, self.seconds = microgrid, calendar, seconds
        self._outlook, self._true_levels = PriceOutlook(days), true_levels
        self._hours = window_hours(microgrid)
        chemicals = microgrid.case.spec.chemicals
        sales = sum(tons * chemicals[key[1]].price_per_ton for key, tons in microgrid.case.demand.items())
        self._gap = max(1.0, GAP_SHARE * sales / 365)
        self._months = range(max(2, calendar.last_day.month))
        self._demand = np.zeros((12, len(microgrid.orders)))
        for (consumer, chemical, month), tons in calendar.prorate(microgrid.case.demand, 0).items():
            self._demand[month - 1, microgrid.orders.index((consumer, chemical))] = tons
        self._network = lru_cache(None)(lambda network: PowerFlow(microgrid, network))
        self.grid = lru_cache(None)(lambda service: self._network(replace(service, units=(), generators=())))
        self.reach = lru_cache(None)(lambda service: find_reach(microgrid, days, service, self.grid(service)))
        self._window = lru_cache(KEPT_WINDOWS)(DayProblem)
        self._used: tuple[int, DayProblem] | None = None

    def window_end(self, hour: int) -> int:
        """The first hour that a schedule made at `hour` needs no forecast for."""
        return min(int(self.calendar.day_start[hour]) + self._hours, self.calendar.end)

    def schedule(self, state: State, price_per_mwh: Floats, factors: Floats, known_hours: int = 25) -> Schedule:
        """Schedule from `state.hour` to midnight, on a forecast that runs to `window_end`.

        The weather of the first `known_hours` is sure, but never that of tomorrow.
        """
        microgrid, service = self.microgrid, self.microgrid.service(state.failures)
        today = int(self.calendar.day_end[state.hour]) - state.hour
        available = microgrid.available_mw(factors, service)
        broken = [
            u for u, unit in enumerate(state.units) if not service.units[u] and unit.is_running(microgrid.rules[u])
        ]
        state = self._tripped(state, broken)
        try:
            counted, known = available.copy(), min(known_hours, today)
            if self.reach(service).weak:
                # Begin no stay on the strength of unknown weather. Within a day, an island has no other choice.
                doubted = ~self.grid(service).islanded | (known == today)
                counted[known : known + microgrid.longest_stay - 1, doubted] = 0
            found = self._optimise(state, service, price_per_mwh, counted, today)
        except SolverError as error:
            found = safe_schedule(
                microgrid, self.grid(service), state, price_per_mwh[:today], available[:today], str(error)
            )
        return replace(found, available_mw=available[:today], trips=found.trips | {(state.hour, u) for u in broken})

    def ship(self, state: State, opening: Floats, made: Floats) -> Shipments:
        """Settle the month that ends as `state.hour` begins. Feedstock stays for the units that are held running."""
        microgrid, last = self.microgrid, state.hour - 1
        reserve = np.zeros(len(microgrid.stocks))
        for unit, plant, names, table in zip(
            state.units, microgrid.rules, microgrid.modes, microgrid.yields, strict=True
        ):
            reserve += (-table[names.index(unit.mode)]).clip(min=0) * unit.tons_per_hour * unit.hours_held(plant)
        is_kept = np.isin(np.arange(len(reserve)), microgrid.feedstocks) & (state.hour < self.calendar.end)
        reserve = np.minimum(reserve, state.stocks) * is_kept
        future = self._future(replace(state, hour=last), state.hour, 1.0)  # Doubt would hold deliveries back.
        return self._shipping.ship(int(self.calendar.month[last]), opening, made, reserve, future)

    @cached_property
    def _shipping(self) -> Shipping:
        return Shipping(self.microgrid, self._months, self.reach(self.microgrid.service()).weak)

    def _optimise(self, state: State, service: Service, price: Floats, available: Floats, today: int) -> Schedule:
        """Solve, check on the AC power flow, and tighten the limits that it breaks until none is."""
        microgrid, grid = self.microgrid, self.grid(service)
        window = self._prepare(state, service, price, available)
        hours, tripped = slice(window.span.now, window.span.end), list[int]()
        committed, solution = today + microgrid.longest_stay - 1, None
        for attempt in range(AC_ATTEMPTS):
            solution = self._solve(window, state, service, tripped, solution)
            values = solution.values
            mode, rate = window.setpoints(values)
            power = microgrid.power_mw(mode, rate)
            generation = np.pad(values[window.network.generation_mw[hours]], ((0, 0), (0, 1))).round(9)
            flows = grid.run(generation.clip(0, available), microgrid.load_mw(power), available)
            if grid.within_limits(flows)[: committed if attempt < AC_ATTEMPTS / 2 else today].all():
                day, trips = slice(today), frozenset((state.hour, u) for u in tripped)
                return Schedule(
                    state.hour, mode[day], rate[day], power[day], price[day], available[day], flows[day], trips
                )
            window.network.tighten(hours, values, flows, attempt)
        raise SolverError(f"No schedule kept the AC limits in {AC_ATTEMPTS} attempts.")

    def _prepare(self, state: State, service: Service, price: Floats, available: Floats) -> DayProblem:
        calendar, hour, banks = self.calendar, state.hour, form_banks(self.microgrid, state.units, service)
        window = self._window(
            self.grid(service), shape_of(self.microgrid, banks), self._months, self.reach(service).weak
        )
        window.banks = banks
        midnight, end = int(calendar.day_start[hour]), self.window_end(hour)
        if self._used != (used := (int(calendar.month[hour]), window)):
            window.problem.forget()  # A replay that resumes at a month's start must meet the same solver state.
            self._used = used
        window.solver.gap = self._gap
        window.solver.thorough = hour == midnight  # Most of a later schedule is replaced before it runs.
        window.solver.deadline = time.monotonic() + self.seconds
        span = LiveHours(hour - midnight, calendar.month_end(hour) - midnight, end - midnight)
        window.set_hours(span, price, available, self.microgrid.full_load_mw(service))
        window.pacing.set_future(self._future(state, end, RELIABLE_SHARE))
        window.set_state(state.units, service.units, state.stocks)
        return window

    def _solve(
        self, window: DayProblem, state: State, service: Service, tripped: list[int], earlier: Solution | None
    ) -> Solution:
        """The window's optimum, which keeps the modes of an `earlier` one if that costs little.

        Units that are held in a mode without the power or feedstock for it join `tripped`.
        """
        microgrid, venting, retry = self.microgrid, False, earlier is not None
        while True:
            try:
                if earlier:
                    return window.solver.whole(earlier, outdated=True)
                relaxed = window.solver.relaxed()
                return window.solver.whole(
                    relaxed, outdated=not retry and window.network.correct_losses(relaxed.values)
                )
            except NoSolution as error:
                if error.timed_out:
                    raise
                held = [
                    (u, *others)
                    for name in window.short_sites()
                    for u, *others in window.banks
                    if microgrid.units[u].site == name and u not in tripped
                    if state.units[u].is_running(microgrid.rules[u]) and state.units[u].hours_held(microgrid.rules[u])
                ]
                if not held and venting:
                    raise
                smallest = sorted(held, key=len)[:1]
                tripped.extend(u for bank in smallest for u in bank)
                venting, earlier = not held, None
                window.set_state(self._tripped(state, tripped).units, service.units, state.stocks)
                window.allow(venting=venting)

    def _tripped(self, state: State, stopped: list[int]) -> State:
        units = [unit.tripped(self.microgrid.rules[u]) if u in stopped else unit for u, unit in enumerate(state.units)]
        return replace(state, units=tuple(units))

    def _future(self, state: State, start: int, share: float) -> MonthsAhead:
        """A `share` of the hours from `start` on. An outage is expected to go on for as long as it has lasted."""
        microgrid, calendar, month = self.microgrid, self.calendar, int(self.calendar.month[state.hour])
        unit_hours, most_mwh = np.zeros((12, len(microgrid.plants))), np.zeros((12, len(microgrid.plant_sites)))
        begin = start
        for stop in sorted({calendar.end, *(state.hour + failure.hours for failure in state.failures)}):
            if stop > begin:
                service = microgrid.service(failure for failure in state.failures if state.hour + failure.hours >= stop)
                hours = share * calendar.hours_by_month(begin, stop)[:, None]
                working = [unit[1:] for unit, works in zip(microgrid.units, service.units, strict=True) if works]
                unit_hours += hours * [working.count(key) for key in microgrid.plants]
                most_mwh += hours * self.reach(service).load_mw
                begin = stop
        if self._true_levels:
            levels = self._true_levels(start)
        else:
            levels = self._outlook.levels(calendar.dates[state.hour].item(), state.recent_prices)
        cost_per_mwh = self.reach(microgrid.service()).import_per_mw[:, :, None] * levels[:, None, :]
        demand = self._demand.copy()
        demand[month - 1] = [state.due.get(order, 0.0) for order in microgrid.orders]
        by_month = (demand, unit_hours, most_mwh, cost_per_mwh)
        return MonthsAhead(*(np.concatenate([rows[month - 1 :], 0 * rows])[self._months] for rows in by_month))
