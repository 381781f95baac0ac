"""The scheduler: from a state and a forecast, the rest of the day. Replay and dispatch both run on it."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from twin.arrays import Floats
from twin.case.hourly.history import History
from twin.case.hourly.market_series import SYSTEM_LOAD
from twin.case.periods import Periods
from twin.errors import InputError, SolverError
from twin.model.market import peak_charges
from twin.model.scale import COINS_AN_HOUR, sales
from twin.model.solver.problem import NoSolution, Solution
from twin.operations.calendar import Calendar
from twin.operations.forecasting.coincident import PeakWatch
from twin.operations.forecasting.expected import Expected
from twin.operations.forecasting.price_levels import PriceLevels
from twin.operations.microgrid import Microgrid, Service
from twin.operations.power_flow import PowerFlow
from twin.operations.scheduling.banks import Banks, form_banks, shape_of
from twin.operations.scheduling.day_problem import DayProblem, Layout, Prospect
from twin.operations.scheduling.fallback import safe_schedule
from twin.operations.scheduling.lookahead import TODAY, days_ahead, hours_ahead
from twin.operations.scheduling.prospects import Prospects
from twin.operations.scheduling.reach import find_reach
from twin.operations.scheduling.regret import Regret
from twin.operations.scheduling.schedule import Cause, Schedule
from twin.operations.scheduling.settling import forced_stops, run_flows
from twin.operations.scheduling.shipping import Shipments, Shipping
from twin.operations.scheduling.whole import Effort, WholeSolver
from twin.operations.state import State

AC_ATTEMPTS = 8
DAY_SECONDS = 60.0
KEPT_PROBLEMS = 8
GAP_SHARE = 1e-3
"""Of a mean day's sales, or of what the units could turn over in a day if that is less."""
REGRET_SHARE = 0.1
"""Of that gap: what an hour must be giving up at its real price before the day is solved again."""
WEATHER_DOUBT = 0.5
"""The share of a forecast's output that a weak network does not count on, some hours ahead."""
DOUBT_MEMORY = 0.6
"""How much of that output is still counted on with each further hour."""


def check_seconds(seconds: float) -> None:
    if not seconds > 0:
        raise InputError(f"The solver's time limit is {seconds:g} seconds. Give more than 0.")


@dataclass(eq=False)
class _Attempt:
    """One schedule in the making. Units join `tripped` as it turns out that they cannot go on."""

    day: DayProblem
    solver: WholeSolver
    prospect: Prospect
    state: State
    banks: Banks
    service: Service
    tripped: dict[int, Cause]
    venting: bool = False

    def set(self, shortages: bool = False) -> None:
        state = with_trips(self.day.microgrid, self.state, self.tripped)
        self.day.set(self.prospect, state, self.banks, self.service, venting=self.venting, shortages=shortages)


class Scheduler:
    """It may learn from `years`. `seconds` limits each schedule. `true_levels` is for perfect foresight."""

    def __init__(
        self,
        microgrid: Microgrid,
        calendar: Calendar,
        days: Periods,
        years: Sequence[History] = (),
        seconds: float = DAY_SECONDS,
        true_levels: PriceLevels | None = None,
    ) -> None:
        check_seconds(seconds)
        self.microgrid, self.calendar, self.seconds, self._is_perfect = microgrid, calendar, seconds, bool(true_levels)
        self._network = lru_cache(None)(lambda network: PowerFlow(microgrid, network))
        self.grid = lru_cache(None)(lambda service: self._network(replace(service, units=(), generators=(), stores=())))
        self.reach = lru_cache(None)(lambda service: find_reach(microgrid, days, service, self.grid(service)))
        self.prospects = Prospects(microgrid, calendar, days, years, self.reach, true_levels)
        self._problem = lru_cache(KEPT_PROBLEMS)(DayProblem)
        self._used: tuple[int, DayProblem] | None = None
        coin, peak = microgrid.scale.coin, microgrid.case.spec.market.coincident_peak
        self._gap = max(
            coin, GAP_SHARE * min(sales(microgrid.case) / 365, 24 * COINS_AN_HOUR * coin * len(microgrid.units))
        )
        self._regret = Regret(microgrid)
        self._watch = PeakWatch(peak, years) if peak and not microgrid.case.spec.grid.is_off_grid else None

    def forecast_end(self, hour: int) -> int:
        """The first hour that a schedule made at `hour` needs no forecast for."""
        ahead = hours_ahead(self.microgrid) + 24 * days_ahead(self.microgrid) * self._is_perfect
        return min(int(self.calendar.day_end[hour]) + ahead, self.calendar.end)

    def depends_on_weather(self, service: Service) -> bool:
        """Whether the grid cannot simply take up a change in the weather, for its limits or for what that costs."""
        return self.reach(service).weak or bool(peak_charges(self.microgrid.case.spec) or self.prospects.claims)

    def peak_charges(self, state: State, load_mw: Floats, known_hours: int) -> Floats:
        """The coincident peak's expected charge on a MWh in each of today's hours from now, at these system loads."""
        if self._watch is None:
            return np.zeros(len(load_mw))
        return self._watch.charges(self.calendar.dates[state.hour].item(), load_mw, known_hours, state.tally)

    def schedule(self, state: State, expected: Expected, true_peak_charges: Floats | None = None) -> Schedule:
        """Schedule from `state.hour` to midnight, on a forecast that runs to `forecast_end` at least."""
        microgrid, service = self.microgrid, self.microgrid.service(state.failures)
        today = int(self.calendar.day_end[state.hour]) - state.hour
        available = microgrid.available_mw(expected.factors, service)
        load = expected.market.get(SYSTEM_LOAD, np.zeros(today))[:today]
        charges = (
            self.peak_charges(state, load, expected.known_hours) if true_peak_charges is None else true_peak_charges
        )
        is_stopped = [unit.mode == plant.tripped_mode for unit, plant in zip(state.units, microgrid.rules, strict=True)]
        broken: dict[int, Cause] = {
            u: "outage" for u, works in enumerate(service.units) if not works and not is_stopped[u]
        }
        state = with_trips(microgrid, state, broken)
        try:
            found = self._optimise(
                state, service, expected, self._counted_on(available, service, expected, today), charges
            )
        except SolverError as error:
            due = self.prospects.due_per_hour[self.calendar.month[state.hour] - 1]
            found = safe_schedule(
                self.grid(service), state, service, expected.price_per_mwh[:today], available[:today], due, str(error)
            )
        trips = {**found.trips, **{(state.hour, u): cause for u, cause in broken.items()}}
        return replace(found, available_mw=available[:today], trips=trips, peak_charge_per_mwh=charges)

    def is_outdated(self, schedule: Schedule, service: Service, hour: int, price: float, surprise: float) -> bool:
        """Whether an hour's real `price` calls for another schedule.

        Its regret decides. Where a ton's worth depends on the hour, any error above `surprise` does.
        """
        t = hour - schedule.start
        assumed = float(schedule.price_per_mwh[t])
        fee = float(self.prospects.fees[self.calendar.month[hour] - 1])
        if (price < 0) != (assumed < 0):
            is_all_or_nothing = not (self.depends_on_weather(service) or -fee <= price < 0)
            if schedule.worth_per_ton is None or (schedule.available_mw[t].any() and not is_all_or_nothing):
                return True
        if schedule.worth_per_ton is None:
            return abs(price - assumed) > surprise
        regret = self._regret.added(schedule.setpoints[t : t + 1], schedule.worth_per_ton, assumed + fee, price + fee)
        return regret > REGRET_SHARE * self._gap

    def ship(self, state: State, made: Floats) -> Shipments:
        """Settle the month that ends as `state.hour` begins, and which `made` these tons."""
        last = replace(state, hour=state.hour - 1)
        future = self.prospects.months_ahead(last, state.hour, {}, doubt=False)  # Doubt would hold deliveries back.
        return self._shipping.ship(int(self.calendar.month[last.hour]), state.stocks, made, future)

    @cached_property
    def _shipping(self) -> Shipping:
        return Shipping(self.microgrid, self.prospects.months, self.reach(self.microgrid.service()).weak)

    def _counted_on(self, available: Floats, service: Service, expected: Expected, today: int) -> Floats:
        """On a weak network, begin no stay on the strength of unknown weather, and spend no reserve on it."""
        microgrid, counted, known = self.microgrid, available.copy(), min(expected.known_hours, today)
        if self.reach(service).weak and not microgrid.looks_days_ahead:
            doubted = ~self.grid(service).islanded | (known == today)  # Within a day, an island has no other choice.
            counted[known : known + microgrid.longest_stay - 1, doubted] = 0
        elif self.reach(service).weak:
            counted[known:today] *= (1 - WEATHER_DOUBT * (1 - DOUBT_MEMORY ** np.arange(1, today - known + 1)))[:, None]
        return counted

    def _optimise(
        self, state: State, service: Service, expected: Expected, available: Floats, charges: Floats
    ) -> Schedule:
        """Solve, check on the AC power flow, and tighten the limits that it breaks until none is."""
        microgrid, grid = self.microgrid, self.grid(service)
        attempt = self._prepare(state, service, expected, available, charges)
        day, prospect = attempt.day, attempt.prospect
        slots = slice(prospect.now, prospect.now + int(prospect.is_live[: day.timeline.whole_periods].sum()))
        today, available = TODAY - prospect.now, prospect.available_mw[slots]
        committed, solution = today + microgrid.longest_stay - 1, None
        for tries in range(AC_ATTEMPTS):
            solution = self._solve(attempt, slots, solution)
            setpoints = day.setpoints(solution.values, slots, attempt.banks, service)
            generation = day.network.generation(solution.values)[slots].clip(0, available)
            setpoints, flows = run_flows(grid, setpoints, generation, available, state.stored_mwh)
            if grid.within_limits(flows)[: committed if tries < AC_ATTEMPTS / 2 else today].all():
                setpoints = setpoints[:today]
                trips = {**forced_stops(grid, state, setpoints, available, service.stores)}
                trips |= {(state.hour, u): cause for u, cause in attempt.tripped.items()}
                return Schedule(
                    state.hour,
                    setpoints,
                    expected.price_per_mwh[:today],
                    available[:today],
                    flows[:today],
                    charges,
                    trips,
                    worth_per_ton=day.worth_per_ton(solution),
                )
            day.network.tighten(slots, solution.values, flows, tries)
        raise SolverError(f"No schedule kept the AC limits in {AC_ATTEMPTS} attempts.")

    def _prepare(
        self, state: State, service: Service, expected: Expected, available: Floats, charges: Floats
    ) -> _Attempt:
        microgrid, prospects, hour = self.microgrid, self.prospects, state.hour
        banks, weak = form_banks(microgrid, state.units, service), self.reach(service).weak
        claims = tuple(prospects.claims.items())
        layout = Layout(shape_of(microgrid, banks), service.stores, prospects.months, weak, self._is_perfect, claims)
        day = self._problem(self.grid(service), layout)
        if self._used != (used := (int(self.calendar.month[hour]), day)):
            day.problem.forget()  # A replay that resumes at a month's start must meet the same solver state.
            self._used = used
        prospect = prospects.of(day.timeline, state, expected, available, charges)
        # Most of a schedule that is made after midnight is replaced before it runs.
        effort = Effort(self._gap, time.monotonic() + self.seconds, thorough=hour == self.calendar.day_start[hour])
        attempt = _Attempt(day, day.solver(effort), prospect, state, banks, service, {})
        attempt.set()
        return attempt

    def _solve(self, attempt: _Attempt, slots: slice, earlier: Solution | None) -> Solution:
        """The day's optimum, which keeps the modes of an `earlier` one if that costs little."""
        retry = earlier is not None
        while True:
            try:
                return attempt.solver.whole(earlier, outdated=True) if earlier else self._first(attempt, slots, retry)
            except NoSolution as error:
                if error.timed_out or not self._give_way(attempt):
                    raise
                earlier = None

    def _first(self, attempt: _Attempt, slots: slice, retry: bool) -> Solution:
        """Keep a reserve as if later stops were dearer than they are. Judge today's own stops and starts truly."""
        day, solver, peaks = attempt.day, attempt.solver, attempt.prospect.peaks.values()
        day.dread_stops(day.dreads_stops)
        relaxed = solver.relaxed()
        if day.dreads_stops and day.switches_today(relaxed.values, slots):
            day.dread_stops(False)
            day.keep_modes(solver.whole(solver.relaxed()).values)
            day.dread_stops(True)
            relaxed = solver.relaxed()
        most = min([self.microgrid.case.spec.grid.limits_mw[1], *(peak.so_far_mw for peak in peaks)])
        return solver.whole(relaxed, outdated=not retry and day.network.correct_losses(slots, relaxed.values, most))

    def _give_way(self, attempt: _Attempt) -> bool:
        """Trip the smallest bank that lacks something, or else let stocks overflow. False if neither is left to do."""
        microgrid, units = self.microgrid, attempt.state.units
        attempt.set(shortages=True)
        for site, cause, stock in attempt.day.shortages(attempt.solver.relaxed().values):
            sign = {"feed": -1, "room": 1}.get(cause, 0)
            stuck = [
                bank
                for bank in attempt.banks
                if microgrid.units[u := bank[0]].site == site and u not in attempt.tripped
                if units[u].needs_supply(microgrid.rules[u]) and units[u].mode != microgrid.rules[u].tripped_mode
                if stock is None or sign * microgrid.yields[u][microgrid.modes[u].index(units[u].mode), stock] > 0
            ]
            if stuck:
                smallest = min(
                    stuck, key=lambda bank: (not units[bank[0]].hours_held(microgrid.rules[bank[0]]), len(bank))
                )
                attempt.tripped |= dict.fromkeys(smallest, cause)
                break
        else:
            if attempt.venting:
                return False
            attempt.venting = True
        attempt.set()
        return True


def with_trips(microgrid: Microgrid, state: State, stopped: Collection[int]) -> State:
    units = [unit.tripped(microgrid.rules[u]) if u in stopped else unit for u, unit in enumerate(state.units)]
    return replace(state, units=tuple(units))
