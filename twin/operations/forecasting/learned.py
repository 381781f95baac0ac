"""A forecast that learns from the past: ridge regression on the last hours and the last week's daily shape."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_limits

from twin.arrays import Floats
from twin.operations.forecasting.forecasts import PROFILE_DAYS, Knowledge, like_typical, persistence

WEEK = 24 * PROFILE_DAYS
LEADS = 30
"""The hours ahead that are fitted. Later ones repeat the last day of them."""
LEAST_HOURS, MOST_HOURS = 3 * WEEK, 8760


@dataclass(frozen=True, eq=False)
class _Fit:
    """One column's model. Values pass through asinh about their median, so that spikes do not rule the fit."""

    centre: float
    spread: float
    weights: Floats
    intercept: Floats

    @staticmethod
    def to(series: Floats) -> "_Fit":
        low, centre, high = np.quantile(series, [0.1, 0.5, 0.9])
        spread = 2 * (high - low) or float(np.abs(series).max()) or 1.0
        squeezed = np.arcsinh((series - centre) / spread)
        model = Ridge(alpha=1.0).fit(_features(squeezed[:-LEADS]), sliding_window_view(squeezed[WEEK:], LEADS))
        return _Fit(centre, spread, model.coef_, model.intercept_)

    def predict(self, week: Floats) -> Floats:
        features = _features(np.arcsinh((week - self.centre) / self.spread))[0]
        return np.asarray(self.centre + self.spread * np.sinh(self.weights @ features + self.intercept))


def _features(series: Floats) -> Floats:
    """For each hour with a week behind it: the last day, and the week's mean by hour of the day."""
    weeks = sliding_window_view(series, WEEK)
    return np.hstack([weeks[:, -24:], sum(weeks[:, day : day + 24] for day in range(0, WEEK, 24)) / PROFILE_DAYS])


class Learned:
    """Trained anew on the 1st and 15th of each month, on the hours before. With too few, it is persistence."""

    def __init__(self) -> None:
        self._trained_at: pd.Timestamp | None = None
        self._fits: list[_Fit] = []

    def __call__(self, known: Knowledge) -> pd.DataFrame:
        past, now = known.past.to_numpy(), known.past.index[-1]
        cut = len(past) - 1 - now.hour - 24 * (now.day - (15 if now.day >= 15 else 1))
        if cut < LEAST_HOURS:
            return persistence(known)
        if known.past.index[cut] != self._trained_at:
            with threadpool_limits(1):  # Sums in another order would give other last digits.
                self._fits = [_Fit.to(np.array(column)) for column in past[:cut][-MOST_HOURS:].T]
            self._trained_at = known.past.index[cut]
        ahead = np.array([fit.predict(week) for fit, week in zip(self._fits, past[-WEEK:].T, strict=True)]).T
        leads = np.arange(len(known.typical))
        return like_typical(known, ahead[np.where(leads < LEADS, leads, LEADS - 24 + (leads - LEADS) % 24)])
