"""The operator's record of prices and weather. It holds an hour only once the market or the weather has told it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.hourly.history import History, as_cleared
from twin.case.hourly.market_series import SYSTEM_LOAD
from twin.case.periods import Periods
from twin.operations.calendar import Calendar
from twin.operations.forecasting.forecasts import PRICE, Forecast, Knowledge, checked
from twin.operations.forecasting.hourly_forecast import DAY_AHEAD, HourlyForecast, market_names
from twin.operations.microgrid import Microgrid
from twin.operations.state import State


class Observations:
    """Hours are positions in `calendar`. The year before, if there is one, lies in front of position 0."""

    def __init__(
        self, microgrid: Microgrid, calendar: Calendar, days: Periods, past: History | None, price_index: Floats
    ) -> None:
        """`price_index` is that of each hour, as far as an exemption must undo it."""
        self._price_index = price_index
        self._horizon, self._columns = calendar, pd.Index([PRICE, *microgrid.weather_columns])
        self._offset = 0 if past is None else len(past.time)
        self._time = calendar.time if past is None else past.time.append(calendar.time)
        self._values = np.full((len(self._time), len(self._columns)), np.nan)
        if past is not None:
            self._values[: self._offset] = np.column_stack([past.price_per_mwh, microgrid.factors(past)])
        self._typical = typical_hours(microgrid, calendar, days)
        self._day_ahead: pd.Series | None = None
        self._weather_forecast: pd.DataFrame | None = None
        self._top_factors = microgrid.top_factors
        self._published: Floats = np.zeros(0)
        self._names = market_names(microgrid.case.spec)
        self._market = {name: np.full(len(calendar.time), np.nan) for name in self._names}
        self.known_until = 0

    def add_market(self, name: str, hours: slice, values: Floats) -> None:
        if name in self._market:
            self._market[name][hours] = values

    def add_prices(self, hours: slice, prices: Floats) -> None:
        self._values[self._offset :][hours, 0] = prices
        self.known_until = hours.stop

    def add_weather(self, hours: slice, factors: Floats) -> None:
        self._values[self._offset :][hours, 1:] = factors

    def add_day_ahead(self, today: slice, prices: Floats) -> None:
        """Take the year's day-ahead prices up to the end of `today`."""
        self._day_ahead = pd.Series(prices[today], self._horizon.time[today], name=PRICE, copy=True)
        self._published = as_cleared(prices, self._price_index[: len(prices)])

    def add_weather_forecast(self, today: slice, factors: Mapping[str, Floats]) -> None:
        """Take what was forecast for `today`, by column."""
        self._weather_forecast = pd.DataFrame(factors, self._horizon.time[today]) if factors else None

    def with_recent_prices(self, state: State) -> State:
        midnight = self._horizon.day_start[state.hour]
        state = replace(state, recent_prices=np.zeros(0), recent_day_ahead_prices=np.zeros(0))
        return state.with_prices(
            self._values[: self._offset + midnight, 0], self._published[: midnight if DAY_AHEAD in self._names else 0]
        )

    def expected(self, forecast: Forecast, start: int, stop: int) -> HourlyForecast:
        values = self._prices_and_weather(forecast, start, stop)
        market = {name: self._market_ahead(name, start, stop) for name in self._names}
        if DAY_AHEAD in market:  # Where none is published, the price itself decides.
            ahead = np.where(np.isnan(market[DAY_AHEAD]), values[:, 0], market[DAY_AHEAD])
            market[DAY_AHEAD] = as_cleared(ahead, self._price_index[start:stop])
        return HourlyForecast(values[:, 0], values[:, 1:], market, self.known_until - start)

    def _market_ahead(self, name: str, start: int, stop: int) -> Floats:
        """An hour that is not known is as the day before's. The system's load keeps its latest ratio to that day."""
        values = self._market[name][:stop].copy()
        if name == DAY_AHEAD or not len(unknown := start + np.flatnonzero(np.isnan(values[start:]))):
            return values[start:]
        last = unknown[0] - 1
        has_day_before = last >= 24 and values[last - 24] > 0
        ratio = values[last] / values[last - 24] if name == SYSTEM_LOAD and has_day_before else 1
        for hour in unknown:
            values[hour] = ratio * values[hour - 24] if hour >= 24 and not np.isnan(values[hour - 24]) else values[last]
        return values[start:]

    def _prices_and_weather(self, forecast: Forecast, start: int, stop: int) -> Floats:
        """Prices and capacity factors from `start` to `stop`: as known, and from there on as forecast."""
        known = self._values[: self._offset + self.known_until]
        if self.known_until >= stop:
            return known[self._offset :][start:stop].copy()
        ahead = slice(self.known_until, stop)
        known.flags.writeable = False
        knowledge = Knowledge(
            pd.DataFrame(known, self._time[: len(known)], self._columns, copy=False),
            pd.DataFrame(self._typical[ahead], self._horizon.time[ahead], self._columns),
            self._day_ahead,
            self._weather_forecast,
        )
        return np.vstack([known[self._offset + start :], checked(forecast(knowledge), knowledge, self._top_factors)])


def typical_hours(microgrid: Microgrid, calendar: Calendar, days: Periods) -> Floats:
    """For each hour of the calendar, the weighted mean of its month's representative days at that time of day."""
    values = np.column_stack([days.price_per_mwh, microgrid.factors(days)])
    table = np.zeros((13, 24, values.shape[1]))
    for month in range(1, 13):
        for hour in range(24):
            chosen = (days.month == month) & (days.hour == hour)
            chosen = chosen if chosen.any() else days.month == month  # Some plans have one period a month.
            table[month, hour] = np.average(values[chosen], axis=0, weights=days.weight[chosen])
    return table[calendar.month, calendar.time.hour]
