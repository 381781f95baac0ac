"""The scheduler: from a state and a forecast, the rest of the day. Replay and dispatch both run on it."""

import time
from collections.abc import Sequence
from functools import cache, lru_cache, partial

import numpy as np

from twin.arrays import Floats
from twin.case.hourly.history import History
from twin.case.hourly.market_series import SYSTEM_LOAD
from twin.case.periods import Periods
from twin.errors import InputError, SolverError
from twin.model.clean import Claims, choices_of, claims_of
from twin.model.horizon import TODAY
from twin.model.market import peak_charges
from twin.model.scale import TURNOVER_AN_HOUR, sales
from twin.model.solver.problem import NoSolution, Solution
from twin.model.solver.whole import FRACTION, Effort, Whole
from twin.operations import policy
from twin.operations.calendar import Calendar
from twin.operations.forecasting.coincident import PeakWatch
from twin.operations.forecasting.conditions import Column
from twin.operations.forecasting.hourly_forecast import HourlyForecast
from twin.operations.forecasting.learning_years import LearningYears
from twin.operations.forecasting.scenarios import generation_after
from twin.operations.microgrid import Microgrid, Service
from twin.operations.power_flow import PowerFlow
from twin.operations.scheduling.clean_share import with_minimum_share
from twin.operations.scheduling.day_problem import DayProblem, Layout
from twin.operations.scheduling.fallback import safe_hours
from twin.operations.scheduling.marginal_values import unknown_values
from twin.operations.scheduling.outlook import Forecaster, Outlook
from twin.operations.scheduling.regret import Regret
from twin.operations.scheduling.schedule import Schedule
from twin.operations.scheduling.settling import mark_forced_stops, run_flows
from twin.operations.state import State

AC_ATTEMPTS = 8
DAY_SECONDS = 60.0
KEPT_PROBLEMS = 12


def check_seconds(seconds: float) -> None:
    if not seconds > 0:
        raise InputError(f"The solver's time limit is {seconds:g} seconds. Give more than 0.")


class Scheduler:
    """It learns from `years`, or else from the plan's `days`. `seconds` limits each schedule.

    With perfect foresight, the one year that it learns from `is_known` to be the one that it runs through.
    """

    def __init__(
        self,
        microgrid: Microgrid,
        calendar: Calendar,
        days: Periods,
        years: Sequence[History] = (),
        seconds: float = DAY_SECONDS,
        is_known: bool = False,
    ) -> None:
        check_seconds(seconds)
        self.microgrid, self.calendar, self.seconds, self.policy = microgrid, calendar, seconds, policy.POLICY
        spec, least_money = microgrid.case.spec, microgrid.scale.money
        self._years = LearningYears(microgrid, calendar, years, days, is_known)
        self.forecaster = Forecaster(microgrid, calendar, self._years, days, self.policy)
        self._network = cache(lambda circuits, connected: PowerFlow(microgrid, Service((), circuits, connected)))
        self.is_import_limited = cache(self._find_if_import_limited)
        self._problem = lru_cache(KEPT_PROBLEMS)(partial(DayProblem, microgrid, self.policy))
        self._month, self._warm = 0, set[Layout]()
        self._earlier: dict[Layout, Whole] = {}
        self._claim_choices = list(choices_of(spec, claims_of(spec, {name for _, name in microgrid.plants.keys})))
        self._all_claims, self._fewest_claims = self._claim_choices[0], self._claim_choices[-1]
        most_sales = 24 * TURNOVER_AN_HOUR * least_money * len(microgrid.plants.units)
        self._gap = max(least_money, self.policy.gap * min(sales(microgrid.case) / 365, most_sales))
        self._needed_mw = microgrid.needed_mw(microgrid.factors(days)).max(axis=0)
        self._regret = Regret(microgrid)
        self._surprise_per_mwh = self.policy.surprise * float(
            np.average(np.abs(days.price_per_mwh), weights=days.weight)
        )
        peak = None if spec.grid.is_off_grid else spec.market.coincident_peak
        self._watch = PeakWatch(peak, years, self._surprise_per_mwh) if peak else None

    def schedule(self, state: State, expected: HourlyForecast) -> Schedule:
        """Schedule from `state.hour` to midnight, on a forecast that runs to `forecast_end` at least."""
        microgrid, service = self.microgrid, self.microgrid.service(state.failures)
        today = int(self.calendar.day_end[state.hour]) - state.hour
        forecast = self._derated_forecast(state, service, expected, today)
        prices, charges = forecast[:today, Column.PRICE], forecast[:today, Column.COINCIDENT]
        try:
            return self._optimise(state, service, self.forecaster.outlook(state, forecast))
        except SolverError as error:
            factors = forecast[:today, Column.WEATHER :]
            available = microgrid.available_mw(factors, service.working)
            setpoints, flows = safe_hours(self.grid(service), state, prices, factors, available, self.forecaster.orders)
            unknown = unknown_values(microgrid, today)
            return Schedule(
                state.hour, setpoints, prices, available, flows, charges, state.claimed, unknown, fallback=str(error)
            )

    def grid(self, service: Service) -> PowerFlow:
        return self._network(service.circuits, service.connected)

    def forecast_end(self, hour: int) -> int:
        """The first hour that a schedule made at `hour` needs no forecast for."""
        return min(int(self.calendar.day_end[hour]) + self.forecaster.hours_after_midnight, self.calendar.end)

    def depends_on_weather(self, service: Service) -> bool:
        """Whether the grid cannot simply take up a change in the weather, for its limits or for what that costs."""
        has_choices = not self.microgrid.only_plants_follow_prices
        is_charged = bool(peak_charges(self.microgrid.case.spec) or self._all_claims)
        return has_choices or is_charged or self.is_import_limited(service)

    def peak_charges(self, state: State, load_mw: Floats, known_hours: int) -> Floats:
        """The coincident peak's expected charge on a MWh in each of today's hours from now, at these system loads."""
        if self._watch is None:
            return np.zeros(len(load_mw))
        return self._watch.charges(self.calendar.dates[state.hour].item(), load_mw, known_hours, state.tally)

    def is_outdated(self, schedule: Schedule, service: Service, hour: int, price: float, fee: float) -> bool:
        """Whether an hour's real `price` calls for another schedule.

        Its regret decides. Where a ton's marginal value depends on the hour, any surprise does.
        """
        t = hour - schedule.start
        assumed = float(schedule.price_per_mwh[t])
        if (price < 0) != (assumed < 0):
            # Without limits or charges, a change of sign only turns all curtailment on or off, which needs no solve.
            is_all_or_nothing = not (self.depends_on_weather(service) or -fee <= price < 0)
            if schedule.marginal_per_ton is None or (schedule.available_mw[t].any() and not is_all_or_nothing):
                return True
        if schedule.marginal_per_ton is None:
            return abs(price - assumed) > self._surprise_per_mwh
        regret = self._regret.added(
            schedule.setpoints[t : t + 1], schedule.marginal_per_ton, assumed + fee, price + fee
        )
        # After a fall in the price, even a tie counts: a ton that is made now is certain.
        has_fallen = assumed - price > self._surprise_per_mwh
        return regret > (FRACTION * self.microgrid.scale.money if has_fallen else self.policy.regret_gaps * self._gap)

    def _find_if_import_limited(self, service: Service) -> bool:
        """Whether the grid alone cannot bring the other loads' peak and most of the plants' full load."""
        load = self.policy.firm_share * self.microgrid.plants.most_mw(service.working[0])[0][None] + self._needed_mw
        return not self.grid(service).within_limits(self.grid(service).run(0 * load, load, 0 * load))[0]

    def _derated_forecast(self, state: State, service: Service, expected: HourlyForecast, today: int) -> Floats:
        """The forecast's conditions, with the coincident peak's expected charge.

        Where imports are limited, weather that is not yet known is derated by its spread in the learning years. No
        scenario guards a short stay, so one is begun only on what the worst of them gave. An island has no such choice.
        """
        forecast, known = expected.conditions(), min(expected.known_hours, today)
        if not self._years.is_known and SYSTEM_LOAD in expected.market:
            forecast[:today, Column.COINCIDENT] = self.peak_charges(state, expected.market[SYSTEM_LOAD][:today], known)
        weather = forecast[known : today + self.forecaster.hours_after_midnight, Column.WEATHER :]
        if weather.size and not self._years.is_known and self.is_import_limited(service):
            day, clock_hour = self.calendar.day[state.hour], max(23 - (today - known), 0)
            seen = generation_after(self._years, day, clock_hour, expected.factors[known - 1])[:, : len(weather)]
            total = self.microgrid.available_mw(weather).sum(axis=1)
            derating = self.policy.caution * seen.std(axis=0)
            if not (self.microgrid.order_matters or self.grid(service).islands):
                stay = slice(self.microgrid.plants.longest_stay - 1)
                derating[stay] = np.maximum(derating, total - seen.min(axis=0))[stay]
            weather[:, self.microgrid.is_generator] *= (1 - derating / np.maximum(total, 1e-12)).clip(min=0)[:, None]
        return forecast

    def _optimise(self, state: State, service: Service, outlook: Outlook) -> Schedule:
        """Solve. Where that cannot be done, trip what lacks a supply, and last let stocks overflow."""
        is_midnight = state.hour == self.calendar.day_start[state.hour]
        branching_gap = self._gap * (1 if is_midnight else self.policy.later_gaps)
        effort = Effort(self._gap, branching_gap, time.monotonic() + self.seconds)
        self._earlier = {} if is_midnight else self._earlier
        may_vent = False
        while True:
            try:
                return self._checked(
                    *self._best_claims(state, service, outlook, effort, may_vent), state, service, outlook, effort
                )
            except NoSolution as error:
                if error.timed_out:
                    raise
                day = self._day(state, service, outlook, self._fewest_claims, may_lack=True)
                tripped = day.shortages.with_trip(state, day.solver(effort).relaxed().values)
                if tripped is not None:
                    state = tripped
                elif may_vent:
                    raise
                else:
                    may_vent = True

    def _best_claims(
        self, state: State, service: Service, outlook: Outlook, effort: Effort, may_vent: bool
    ) -> tuple[DayProblem, Solution]:
        """The day in fractions of units, with the premiums that pay best. Between reviews, the last choice stands."""
        choices = self._claim_choices
        if state.claimed is not None and not self._is_review_due(state):
            choices = [claims for claims in choices if set(claims) == set(state.claimed)] or choices
        days = (self._day(state, service, outlook, claims, may_vent=may_vent) for claims in choices)
        tons = max((so_far.tons for so_far in state.tally.clean.values()), default=0.0)
        return max(
            ((day, day.solver(effort).relaxed()) for day in days), key=lambda pair: pair[0].profit(pair[1], tons)
        )

    def _is_review_due(self, state: State) -> bool:
        """Premiums are reviewed by the first schedule of each review period, at whatever hour that is made."""
        today = int(self.calendar.day[state.hour])
        has_share = with_minimum_share(self.microgrid.case.spec, self._all_claims)
        days = 1 if has_share or state.failures else self.policy.review_days
        return (today - 1 if state.claimed_on is None else state.claimed_on) // days != today // days

    def _day(
        self, state: State, service: Service, outlook: Outlook, claims: Claims, **last_resorts: bool
    ) -> DayProblem:
        microgrid, grid = self.microgrid, self.grid(service)
        fleets = zip(microgrid.fleets, state.fleets, strict=True)
        banks = (item for fleet, fleet_state in fleets for item in fleet.banks(fleet_state).items())
        layout = Layout(
            outlook.horizon.shape,
            tuple(banks),
            tuple(claims.items()),
            bool(grid.islands) and microgrid.case._has_network,
            state.end_levels is not None,
        )
        day = self._problem(layout)
        if self._month != (month := int(self.calendar.month[state.hour])):
            self._month, self._warm = month, set()
        if layout not in self._warm:  # A replay that resumes at a month's start must meet the same solver state.
            day.forget()
            self._warm.add(layout)
        day.set(state, outlook, grid, **last_resorts)
        return day

    def _checked(
        self, day: DayProblem, solution: Solution, state: State, service: Service, outlook: Outlook, effort: Effort
    ) -> Schedule:
        """Make the units whole, check on the AC power flow, and tighten the limits that it breaks until none is."""
        grid, solver, periods = self.grid(service), day.solver(effort), outlook.data.periods
        slots = slice(outlook.now, outlook.now + np.count_nonzero(periods.weight[day.horizon.near]))
        today, available = TODAY - outlook.now, outlook.available_mw[slots]
        committed = today + self.microgrid.plants.longest_stay - 1
        for tries in range(AC_ATTEMPTS):
            whole = solver.whole(solver.relaxed() if tries else solution, self._earlier.get(day.layout))
            solution, self._earlier = whole.solution, {day.layout: whole}
            generation = day.network.generation(solution.values)[slots].clip(0, available)
            setpoints, flows = run_flows(
                grid, state, day.setpoints(solution.values, slots, state), generation, available
            )
            if grid.within_limits(flows)[: committed if tries < AC_ATTEMPTS / 2 else today].all():
                mark_forced_stops(grid, state, setpoints := setpoints[:today], available, service)
                return Schedule(
                    state.hour,
                    setpoints,
                    periods.price_per_mwh[slots][:today],
                    available[:today],
                    flows[:today],
                    periods.terms.coincident_per_mwh[slots][:today],
                    tuple(dict(day.layout.claims)),
                    day.marginal_values.read(solution, outlook.now, periods, grid.import_per_mwh(flows[:today])),
                    day.deliveries(solution.values),
                    day.marginal_per_ton(solution),
                )
            day.network.tighten(slots, solution.values, flows, tries)
        raise SolverError(f"No schedule kept the AC limits in {AC_ATTEMPTS} attempts.")
