"""Scenarios of the days after today: real stretches of the learning years, from the same month."""

from itertools import pairwise

import numpy as np

from twin.arrays import Floats
from twin.operations.forecasting.conditions import Column
from twin.operations.forecasting.learning_years import LearningYears
from twin.operations.policy import Policy


def analogues(years: LearningYears, first: int, days: int) -> Floats:
    """Every stretch that could stand for these days of the calendar, by the hour. None leaves its days' months."""
    wanted = np.minimum(first + np.arange(days), len(years.month) - 1)
    starts, stops = (np.searchsorted(years.month, years.month[wanted], side) for side in ("left", "right"))
    shifts = np.arange(1 if years.is_known else stops[0] - starts[0])[:, None]
    values = years.values[:, starts + (wanted - starts + shifts) % (stops - starts)]
    for column, fees in years.fees_by_use.items():
        values[..., column] = fees[wanted]
    return np.asarray(values.reshape(-1, 24 * days, values.shape[-1]))


def weather_after(years: LearningYears, stretches: Floats, hour: int, factors: Floats) -> Floats:
    """The stretches' weather after an `hour`, had they all had these capacity `factors` in it.

    Each keeps its own departure from the regression of the later hours on that one.
    """
    then, later = stretches[:, hour, Column.WEATHER :], stretches[:, hour + 1 :, Column.WEATHER :]
    anomaly = (then - then.mean(axis=0))[:, None]
    memory = (anomaly * later).sum(axis=0) / np.maximum((anomaly**2).sum(axis=0), 1e-9)
    return np.asarray((later + memory.clip(0, 1) * (factors - then)[:, None]).clip(0, years.microgrid.top_factors))


def scenarios(years: LearningYears, today: int, days: int, factors: Floats, policy: Policy) -> Floats:
    """One scenario for each likelihood, from the hardest to the easiest, after a day that ends with these `factors`.

    The stretches that begin most like today are ranked by the hardship that they add up, and each band of them gives
    its most typical one. Where all stretches are alike, there is just one scenario.
    """
    stretches = analogues(years, today, days + 1)
    apart, microgrid = stretches[:, 23, Column.WEATHER :] - factors, years.microgrid
    apart_mw, flat_mw = (microgrid.spare_mw(one) + microgrid.contracted_mw(one) for one in (apart, 0 * apart))
    distance = np.abs(apart_mw - flat_mw)
    is_like = distance <= np.quantile(distance, policy.like_share)
    stretches[:, 24:, Column.WEATHER :] = weather_after(years, stretches, 23, factors)
    stretches = stretches[:, 24:]
    if np.ptp(stretches, axis=0).max() < 1e-9:
        return stretches[:1]
    hardship = years.hardship(stretches).cumsum(axis=1).round(6)
    # A few years hold few droughts. So in each hour, the hardest scenario follows the stretch that is hardest so far.
    drought = stretches[hardship.argmax(axis=0), np.arange(24 * days)]
    stretches, hardship = stretches[is_like], hardship[is_like]
    ranks = (-hardship).argsort(axis=0, kind="stable").argsort(axis=0)
    hardest_first, edges = (
        ranks.mean(axis=1).argsort(kind="stable"),
        np.cumsum([0, *policy.scenario_likelihoods]) * len(stretches),
    )
    bands = (hardest_first[int(a) : max(int(b), int(a) + 1)] for a, b in pairwise(edges.round(6)))
    chosen = stretches[[band[np.abs(ranks[band] - ranks[band].mean(axis=0)).sum(axis=1).argmin()] for band in bands]]
    chosen[0] = drought
    return np.asarray(chosen)


def generation_after(years: LearningYears, today: int, hour: int, factors: Floats) -> Floats:
    """The site's MW by stretch and later hour, after an `hour` of today that has these capacity `factors`."""
    later = weather_after(years, analogues(years, today, 2), hour, factors)
    return np.asarray(years.microgrid.available_mw(later).sum(axis=-1))
