"""From a state and a forecast to the data of one solve: today, the scenarios, and the rest of the year."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.case.periods import Periods
from twin.model.horizon import TODAY, Horizon, Shape
from twin.model.market import connection_limits
from twin.model.parameters import Data, Name
from twin.operations.calendar import Calendar
from twin.operations.end_charge import mean_import_per_mwh
from twin.operations.forecasting.conditions import Column, as_periods
from twin.operations.forecasting.forecasts import PROFILE_DAYS
from twin.operations.forecasting.learning_years import LearningYears
from twin.operations.forecasting.scenarios import scenarios
from twin.operations.forecasting.typical_days import TypicalDays
from twin.operations.microgrid import Microgrid
from twin.operations.orders import OrderBook
from twin.operations.policy import Policy
from twin.operations.state import RECENT_HOURS, State

LEAST_HOURS, MOST_DAYS = 6, 15
"""After midnight: enough hours to see a ramp or a short stay out, and as many days as a model can hold."""


@dataclass(frozen=True, eq=False)
class Outlook:
    """What is expected in each period of a `horizon` of some shape. `now` is the slot of the hour that begins.

    `working` has the members in service of each fleet. `data` lacks what the fleets' states and the lines add.
    `mean_import_per_mwh` is the plan's, since that of the year itself is known only at its end.
    """

    horizon: Horizon
    now: int
    data: Data
    working: list[Floats]
    circuits: Floats
    available_mw: Floats
    needed_mw: Floats
    mean_import_per_mwh: float


class Forecaster:
    def __init__(
        self, microgrid: Microgrid, calendar: Calendar, years: LearningYears, days: Periods, policy: Policy
    ) -> None:
        self.microgrid, self.calendar, self._years, self._policy = microgrid, calendar, years, policy
        stay, ordered = microgrid.plants.longest_stay, microgrid.order_matters
        # The scenarios see past a stay that begins today, and past the next.
        self.days_ahead = min(max(math.ceil(2 * stay / 24) + 1, sum(policy.scenario_steps) // 24), MOST_DAYS) * ordered
        self.hours_after_midnight = 0 if ordered else max(LEAST_HOURS, stay)
        self._tail = (policy.typical_days, 24 // policy.scenario_steps[-1]) if ordered else (policy.typical_hours, 1)
        self._planned = years if years.is_known else LearningYears(microgrid, calendar, (), days)
        self._typical = TypicalDays(
            self._planned, *self._tail, max(0.0, 1 - policy.caution * years.generation_spread())
        )
        self._months = calendar.last_day.month - int(calendar.month[calendar.start]) + 1
        self._horizon = cache(self._new_horizon)
        self.orders = OrderBook(microgrid, calendar)
        self._owed = self.orders.owed(calendar.start) * (microgrid.stocks.delivery != "yearly")
        self._top_mw = float(microgrid.most_mw(microgrid.service())[0].sum())
        self._in_window = [window.holds(calendar.time) for window in microgrid.case.spec.market.peak_windows]
        self._billed_hours = calendar.hours_by_month(calendar.start, calendar.end)
        self._import_per_mwh = mean_import_per_mwh(days)

    def _new_horizon(self, count: int) -> Horizon:
        steps = self._policy.scenario_steps if self.days_ahead else ()
        steps += steps[-1:] * ((24 * self.days_ahead - sum(steps)) // self._policy.scenario_steps[-1])
        likelihoods = self._policy.scenario_likelihoods if count > 1 else (1.0,)
        return Horizon.of(Shape(self.hours_after_midnight, steps, likelihoods, self._months, *self._tail))

    def outlook(self, state: State, forecast: Floats) -> Outlook:
        """The `forecast` has conditions from now on, at least for the near hours."""
        calendar, microgrid, month = self.calendar, self.microgrid, int(self.calendar.month[state.hour])
        midnight = int(calendar.day_end[state.hour])
        today, later = forecast[: midnight - state.hour], forecast[midnight - state.hour :]
        ahead = self._scenarios(state, today, later)
        horizon, now = self._horizon(len(ahead)), TODAY - len(today)
        values = np.zeros((len(horizon), forecast.shape[1]))
        near = forecast[: len(horizon.near) - now]
        values[now : now + len(near)] = near
        if horizon.scenarios.size:
            steps = horizon.scenarios[0]
            values[horizon.scenarios] = np.add.reduceat(ahead, horizon.offset[steps], 1) / horizon.hours[steps, None]
            if self._years.is_known:  # No harder scenario keeps a reserve for the hours that a step's mean flatters.
                lowest = np.minimum.reduceat(ahead[0], horizon.offset[steps])
                supplies = Column.WEATHER + np.flatnonzero(~microgrid.is_load)
                values[np.ix_(steps, supplies)] = lowest[:, supplies]

        # Each period begins at a position of the calendar, and one of the tail is spread over its month's hours.
        starts = midnight + horizon.offset
        is_live = (starts >= state.hour) & (starts + horizon.hours / 2 < calendar.end)
        lengths, weight = horizon.hours.copy(), is_live * horizon.hours * horizon.likelihood
        weight[horizon.tail], months, start = 0, horizon.periods.month.copy(), midnight + horizon.shape.hours_ahead
        months[: horizon.tail.min()] = is_live[: horizon.tail.min()] & (
            starts[: horizon.tail.min()] >= calendar.month_end(state.hour)
        )
        while start < calendar.end:
            stop, periods = calendar.month_end(start), horizon.tail[calendar.month[start] - month]
            values[periods], shares = self._typical.of(calendar.day[start:stop])
            weight[periods], starts[periods], lengths[periods] = (
                shares[:, None] * (stop - start) / periods.shape[1],
                start,
                stop - start,
            )
            start = stop
        lasting = self._policy.lasting_price_share * min(1, len(state.recent_prices) / RECENT_HOURS)
        values[horizon.tail] = self._at_todays_prices(
            self._planned, values[horizon.tail], state, today, RECENT_HOURS, lasting
        )

        working, circuits, is_connected = self._in_service(state, horizon, starts, lengths)
        spec, available = microgrid.case.spec, microgrid.available_mw(values[:, Column.WEATHER :], working)
        needed = microgrid.needed_mw(values[:, Column.WEATHER :])
        spare = (available + microgrid.firm_mw(working) - needed).sum(axis=1)
        named = {
            ("supply_mw",): (spare + np.where(is_connected, spec.grid.limits_mw[1], 0)).clip(min=0),
            ("top_import_mw",): (self._top_mw + (needed - available).sum(axis=1)).clip(0, spec.grid.limits_mw[1]),
            ("stores_mwh",): microgrid.stores_mwh,
            **self._orders_and_bills(state, months, horizon),
            **connection_limits(spec, is_connected),
        }
        windows = [_share_in(window, calendar, horizon, starts, lengths) for window in self._in_window]
        periods = as_periods(values, microgrid.profiles, months, weight, windows)
        return Outlook(horizon, now, Data(periods, named), working, circuits, available, needed, self._import_per_mwh)

    def _scenarios(self, state: State, today: Floats, later: Floats) -> Floats:
        """By the hour. They are centred on whatever `later` hours the forecast has."""
        if not self.days_ahead:
            return np.zeros((1, 0, today.shape[1]))
        day, factors = self.calendar.day[state.hour], today[-1, Column.WEATHER :]
        found = scenarios(self._years, day, self.days_ahead, factors, self._policy)
        found = self._at_todays_prices(
            self._years, found.reshape(-1, 24, today.shape[1]), state, today, 24 * PROFILE_DAYS, 1
        ).reshape(found.shape)
        given = found[:, : len(later)]
        given += later[: given.shape[1]] - np.average(given, 0, self._policy.scenario_likelihoods[: len(found)])
        given[..., Column.WEATHER :] = given[..., Column.WEATHER :].clip(0, self.microgrid.top_factors)
        for column in (Column.IMPORT_FEE, Column.EXPORT_FEE):
            given[..., column] = later[: given.shape[1], column]
        return found

    def _at_todays_prices(
        self, years: LearningYears, days: Floats, state: State, today: Floats, hours: int, share: float
    ) -> Floats:
        """Move the days' prices by a `share` of the last `hours`' departure from the learning years.

        If those have no day-ahead prices, the last week's lend their usual difference from the real ones.
        """
        recent, midnight = state.recent_prices[-hours:], 24 * self.calendar.day[state.hour]
        seen = (recent, midnight) if len(recent) else (today[:, Column.PRICE], midnight + 24)
        days[..., [Column.PRICE, Column.DAY_AHEAD]] += share * years.price_departure(*seen)
        if years.lack_day_ahead:
            whole_days = min(len(recent), len(state.recent_day_ahead_prices)) // 24
            differences = np.pad(today[:, Column.DAY_AHEAD] - today[:, Column.PRICE], (24, 0), mode="mean")[None, -24:]
            if whole_days:
                differences = (state.recent_day_ahead_prices[-24 * whole_days :] - recent[-24 * whole_days :]).reshape(
                    -1, 24
                )
            by_step = np.median(differences, axis=0).reshape(days.shape[-2], -1).mean(axis=1)
            days[..., Column.DAY_AHEAD] = days[..., Column.PRICE] + by_step
        return days

    def _in_service(
        self, state: State, horizon: Horizon, starts: Ints, lengths: Floats
    ) -> tuple[list[Floats], Floats, np.ndarray]:
        """An outage is expected to go on for as long as it has lasted, and through the near hours at least."""
        near_end = int(starts[horizon.near[-1]]) + 1
        ends = [max(state.hour + failure.hours, near_end) for failure in state.failures]
        counts, passed = [], np.zeros(len(starts))
        for end in [*sorted(set(ends)), math.inf]:
            service = self.microgrid.service(f for f, until in zip(state.failures, ends, strict=True) if until >= end)
            share = ((end - starts) / lengths).clip(0, 1) - passed
            counts.append([np.outer(share, n) for n in (*service.working, service.circuits, (service.connected,))])
            passed += share
        *working, circuits, connected = (np.sum(parts, axis=0) for parts in zip(*counts, strict=True))
        return working, circuits.round(), connected[:, 0] > 0.5

    def _orders_and_bills(self, state: State, months: Ints, horizon: Horizon) -> dict[Name, Floats]:
        """A part of a month or a year owes its share of the demand, and pays its share of the charge on its peak."""
        calendar, stocks, month = self.calendar, self.microgrid.stocks, int(self.calendar.month[state.hour]) - 1
        ahead = np.arange(month, month + len(horizon.months))
        hours = np.where(ahead < 12, self._billed_hours[ahead % 12], 0)
        demand = np.vstack([state.due, (self._owed[ahead % 12] * (ahead < 12)[:, None])[1:]])
        per_hour = self.orders.per_hour[ahead % 12][months]
        per_day = self.orders.per_day[ahead % 12][months[horizon.day_starts]]
        per_day[0] = self.orders.due_today(state.hour, state.delivered_today)
        named: dict[Name, Floats] = {
            ("billed share", "month"): hours / calendar.hours_in_month[ahead % 12],
            ("billed share", "year"): self._billed_hours.sum() / calendar.hours_in_year,
            ("most sold",): np.where(hours > 0, np.inf, 0),
        }
        for o, order in enumerate(stocks.orders):
            named["demand", *order] = demand[:, o]
            named["due_per_hour", *order], named["due_per_day", *order] = per_hour[:, o], per_day[:, o]
        for name, chemical in self.microgrid.case.spec.chemicals.items():
            named |= {("spot", name): np.array(chemical.spot_by_month)[ahead % 12]} if chemical.spot_by_month else {}
        held = state.shared_tons(self.microgrid).clip(min=0)
        return named | {("tons", *key): tons for key, tons in zip(stocks.keys, held, strict=True)}


def _share_in(window: Flags, calendar: Calendar, horizon: Horizon, starts: Ints, lengths: Floats) -> Floats:
    """The share of each period that lies in a `window`. A typical day's step has that of its time of day."""
    passed, steps = np.append(0, np.cumsum(window)), horizon.shape.steps_a_day
    first, stop = (np.clip(edge, 0, len(window)) for edge in (starts, starts + lengths.astype(int)))
    share = (passed[stop] - passed[first]) / lengths
    for periods in horizon.tail:
        hours = slice(first[periods[0, 0]], stop[periods[0, 0]])
        step = calendar.clock_hour[hours] * steps // 24
        share[periods] = np.bincount(step, window[hours], steps) / np.bincount(step, minlength=steps).clip(min=1)
    return np.asarray(share)
