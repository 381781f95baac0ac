"""Which hours may be the system's peak of the month, judged by the load seen so far and by other years."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.hourly.history import History
from twin.case.hourly.market_series import SYSTEM_LOAD
from twin.case.settings.market import CoincidentPeak
from twin.operations.tally import USUAL_LOAD_HOURS, Tally

LEAST_SHARE = 0.92
"""Of the month's lowest peak in the other years. A load below it is not taken for a peak."""


class PeakWatch:
    def __init__(self, rules: CoincidentPeak, years: Sequence[History]) -> None:
        self._rules, loads = rules, [(year, year.market[SYSTEM_LOAD]) for year in years if SYSTEM_LOAD in year.market]
        self._daily = np.array([year.by_day(load).max(axis=1)[:365] for year, load in loads]).reshape(-1, 365)
        usual = [
            year.by_day(pd.Series(load).ewm(alpha=1 / USUAL_LOAD_HOURS, adjust=False).mean().to_numpy())
            for year, load in loads
        ]
        self._usual = np.array([hours[:365, 0] for hours in usual]).reshape(-1, 365)

    def charges(self, today: date, load_mw: Floats, known_hours: int, tally: Tally) -> Floats:
        """The expected charge on a MWh in each of today's remaining hours.

        Of the hours that are known, only the highest can be the peak, and it counts even if a later one may beat it.
        """
        charges = np.zeros(len(load_mw))
        if today.month in self._rules.months:
            for hour in {int(load_mw[:known_hours].argmax()), int(load_mw.argmax())}:
                if load_mw[hour] > tally.highest_system_load_mw:
                    charges[hour] = self._rules.per_mwh * self._chance(today, float(load_mw[hour]), tally)
        return charges

    def _chance(self, today: date, load_mw: float, tally: Tally) -> float:
        """That the month's highest load so far stays so: one in as many days as are expected to reach it."""
        first, days = (
            pd.Timestamp(2023, today.month, 1).day_of_year - 1,
            pd.Timestamp(2023, today.month, 1).days_in_month,
        )
        gone = min(today.day, days)
        if not len(self._daily):
            return gone / days
        level = np.ones(len(self._daily))
        if tally.usual_system_load_mw:  # Where load has fallen since those years, so have its peaks.
            level = np.minimum(tally.usual_system_load_mw / self._usual[:, first + gone - 1], 1)
        month = self._daily[:, first : first + days] * level[:, None]
        if load_mw < LEAST_SHARE * month.max(axis=1).min():
            return 0.0
        return float(1 / (1 + (month[:, gone:] > load_mw).sum(axis=1).mean()))
