"""The days after today, as a few real stretches of other years that began as today ends."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.case.hourly.history import History
from twin.case.periods import DAYS_IN_MONTH, Periods
from twin.operations.forecasting.forecasts import PRICE_MEMORY, PROFILE_DAYS, WEATHER_MEMORY
from twin.operations.microgrid import Microgrid

SEASON_DAYS = 30
"""How far from today's date a stretch may begin."""
NEAREST = 60
"""Stretches that count as like today. The continuations are spread evenly over their range of hardship."""
LAST_HOURS = 4
"""Of today, by which stretches are compared."""
FIRST_NIGHT_HOURS = 9
DARK_HOURS = 12
"""After midnight, in which the hardest continuation has the least output that the season has known."""
MADE_UP_YEARS = 3


class Continuations:
    """Values are by hour and column: the price first, and then each of the design's capacity factors.

    Without any other year, stretches are strung together from the representative days.
    """

    def __init__(self, microgrid: Microgrid, years: Sequence[History], days: Periods) -> None:
        found = [year.by_day(np.column_stack([year.price_per_mwh, microgrid.factors(year)]))[:365] for year in years]
        self._days = np.array(found or _made_up_years(microgrid, days))
        service = microgrid.service()
        self._mw = microgrid.available_mw(np.eye(len(microgrid.generators)), service).sum(axis=1)
        self._full_mw = float(microgrid.full_load_mw(service).sum()) or float(self._mw.sum()) or 1.0
        prices, wrapped = self._days[..., 0], (np.arange(365)[:, None] - np.arange(PROFILE_DAYS)) % 365
        self._usual_price = np.median(prices[:, wrapped], axis=(2, 3))
        self._price_size = float(np.median(np.abs(prices))) or float(np.abs(prices).mean()) or 1.0

    def after(self, day_of_year: int, today: Floats, recent_prices: Floats, days: int, shares: Floats) -> Floats:
        """One continuation of `days` for each of the `shares` of likelihood, from the hardest to the easiest."""
        dates = (day_of_year - 1 + np.arange(-SEASON_DAYS, SEASON_DAYS + 1)) % 365
        year, date = np.repeat(np.arange(len(self._days)), len(dates)), np.tile(dates, len(self._days))
        usual = np.median(np.concatenate([recent_prices, today[:, 0]])[-24 * PROFILE_DAYS :])
        shift = usual - self._usual_price[year, date]  # Years differ in their level of prices more than in their shape.
        ends, last = self._days[year, date, -LAST_HOURS:].mean(axis=1), today[-LAST_HOURS:].mean(axis=0)
        distance = np.abs((ends[:, 1:] - last[1:]) @ self._mw) / self._full_mw
        distance += 0.1 * np.abs(self._tamed(ends[:, 0] + shift) - self._tamed(last[0]))
        distance += 1e-3 * np.abs(np.tile(np.arange(-SEASON_DAYS, SEASON_DAYS + 1), len(self._days)))
        near = np.argsort(distance.round(9), kind="stable")[:NEAREST]

        following = (date[near, None] + np.arange(1, days + 1)) % 365
        values = self._days[year[near, None], following].reshape(len(near), 24 * days, -1)
        jump = today[-1] - self._days[year[near], date[near], -1]
        jump[:, 0] = (jump[:, 0] - shift[near]).clip(-self._price_size, self._price_size)
        memory = np.array([PRICE_MEMORY, *[WEATHER_MEMORY] * len(self._mw)]) ** np.arange(1, 24 * days + 1)[:, None]
        values = values + jump[:, None] * memory
        values[..., 0] += shift[near, None]
        values[..., 1:] = values[..., 1:].clip(0, 1)
        middles = np.cumsum(shares) - shares / 2
        chosen = values[self._hardest_first(values)[(middles * len(near)).astype(int)]]
        # A few years hold few dead calms, and one trip costs more than many nights' reserve. So the hardest gets one.
        season = self._days[year[:, None], (date[:, None] + 1) % 365, np.arange(DARK_HOURS), 1:]
        chosen[0, :DARK_HOURS, 1:] = season.min(axis=0)
        return chosen

    def _hardest_first(self, values: Floats) -> np.ndarray:
        """By the worse of two ranks, that of the first night and that of the whole: little power, and dear."""
        usable = np.minimum(values[..., 1:] @ self._mw / self._full_mw, 1)
        ease = np.sqrt(usable) - 0.3 * self._tamed(values[..., 0])
        spans = (ease[:, :FIRST_NIGHT_HOURS].mean(axis=1), ease.mean(axis=1))
        ranks = np.array([np.argsort(np.argsort(span.round(9), kind="stable")) for span in spans])
        return np.argsort(ranks.min(axis=0) + 0.1 * ranks.max(axis=0), kind="stable")

    def _tamed(self, prices: Floats) -> Floats:
        return np.arcsinh(prices / self._price_size)


def _made_up_years(microgrid: Microgrid, days: Periods) -> list[Floats]:
    """Each date takes one of its month's representative days, as often as its weight says."""
    values, random = np.column_stack([days.price_per_mwh, microgrid.factors(days)]), np.random.default_rng(0)
    months = []
    for month, length in DAYS_IN_MONTH.items():
        own = [
            np.flatnonzero((days.month == month) & (days.day == day))
            for day in np.unique(days.day[days.month == month])
        ]
        shapes = np.array([values[hours[np.arange(24) * len(hours) // 24]] for hours in own])
        weights = np.array([days.weight[hours].sum() for hours in own])
        months.append(shapes[random.choice(len(own), (MADE_UP_YEARS, length), p=weights / weights.sum())])
    return list(np.concatenate(months, axis=1))
