"""Scenarios of the days after today: real stretches of the learning years, from the same month."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.operations.forecasting.conditions import Column
from twin.operations.forecasting.learning_years import LearningYears


def analogues(years: LearningYears, first: int, days: int) -> Floats:
    """Every stretch that could stand for these days of the calendar, by the hour. None leaves its days' months."""
    wanted = np.minimum(first + np.arange(days), len(years.month) - 1)
    starts, stops = (np.searchsorted(years.month, years.month[wanted], side) for side in ("left", "right"))
    shifts = np.arange(1 if years.is_known else stops[0] - starts[0])[:, None]
    values = years.values[:, starts + (wanted - starts + shifts) % (stops - starts)]
    for column, fees in years.fees_by_use.items():
        values[..., column] = fees[wanted]
    return np.asarray(values.reshape(-1, 24 * days, values.shape[-1]))


def weather_after(stretches: Floats, hour: int, factors: Floats) -> Floats:
    """The stretches' weather after an `hour`, had they all had these capacity `factors` in it.

    Each keeps its own departure from the regression of the later hours on that one.
    """
    then, later = stretches[:, hour, Column.WEATHER :], stretches[:, hour + 1 :, Column.WEATHER :]
    anomaly = (then - then.mean(axis=0))[:, None]
    memory = (anomaly * later).sum(axis=0) / np.maximum((anomaly**2).sum(axis=0), 1e-9)
    return np.asarray((later + memory.clip(0, 1) * (factors - then)[:, None]).clip(0, 1))


def scenarios(years: LearningYears, today: int, days: int, factors: Floats, likelihoods: Sequence[float]) -> Floats:
    """One scenario for each likelihood, from the hardest to the easiest, after a day that ends with these `factors`.

    Where all stretches are alike, there is just one.
    """
    stretches = analogues(years, today, days + 1)
    stretches[:, 24:, Column.WEATHER :] = weather_after(stretches, 23, factors)
    stretches = stretches[:, 24:]
    if np.ptp(stretches, axis=0).max() < 1e-9:
        return stretches[:1]
    # A stretch is as hard as its worst rank, whether that comes after a few hours or after all the days.
    hardship = years.hardship(stretches).cumsum(axis=1).round(6)
    ranks = (-hardship).argsort(axis=0, kind="stable").argsort(axis=0)
    hardest_first = np.lexsort((ranks.mean(axis=1), ranks.min(axis=1)))
    middles = np.cumsum(likelihoods) - np.divide(likelihoods, 2)
    chosen = stretches[hardest_first[(middles * len(stretches)).astype(int)]]
    # A few years hold few droughts. So in each hour, the hardest scenario follows the stretch that is hardest so far.
    chosen[0] = stretches[hardship.argmax(axis=0), np.arange(24 * days)]
    return np.asarray(chosen)


def weather_spread_mw(years: LearningYears, today: int, hour: int, factors: Floats) -> Floats:
    """The standard deviation of the site's generation in each hour after the `hour` of today that has these `factors`."""
    later = weather_after(analogues(years, today, 2), hour, factors)
    return np.asarray(years.microgrid.available_mw(later).sum(axis=-1).std(axis=0))
