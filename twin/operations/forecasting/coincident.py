"""Which hours may be the system's peak of the month, judged by the load seen so far and by other years."""

from calendar import monthrange
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
from scipy.special import stdtr

from twin.arrays import Floats
from twin.case.hourly.history import History
from twin.case.hourly.market_series import SYSTEM_LOAD
from twin.case.settings.market import CoincidentPeak
from twin.operations.tally import USUAL_LOAD_HOURS, Tally


class PeakWatch:
    """An expected charge below `least_per_mwh` is dropped, so that it calls out no hour."""

    def __init__(self, rules: CoincidentPeak, years: Sequence[History], least_per_mwh: float) -> None:
        self._rules, self._least_per_mwh, self._years = rules, least_per_mwh, []
        for year in years:
            load = pd.Series(year.market[SYSTEM_LOAD], dtype=float)
            # The running mean begins at that of the year's first weeks, since its first midnight is no usual load.
            seeded = load.mask(load.index == 0, load[:USUAL_LOAD_HOURS].mean())
            hours = pd.DataFrame({"peak": load, "usual": seeded.ewm(alpha=1 / USUAL_LOAD_HOURS, adjust=False).mean()})
            days = hours.groupby([year.time.month, year.time.day]).agg({"peak": "max", "usual": "first"})
            self._years.append({month: days.loc[month].to_numpy() for month in rules.months})

    def charges(self, today: date, load_mw: Floats, known_hours: int, tally: Tally) -> Floats:
        """The expected charge on a MWh in each of today's remaining hours.

        Of the hours that are known, only the highest can be the peak, and it counts even if a later one may beat it.
        """
        charges = np.zeros(len(load_mw))
        if today.month in self._rules.months:
            for hour in {int(load_mw[:known_hours].argmax()), int(load_mw.argmax())}:
                if load_mw[hour] > tally.highest_system_load_mw:
                    charges[hour] = self._rules.per_mwh * self._chance(today, float(load_mw[hour]), tally)
        return np.where(charges < self._least_per_mwh, 0.0, charges)

    def _chance(self, today: date, load_mw: float, tally: Tally) -> float:
        """The chance that no later day of the month beats this load.

        The other years' highest loads on those days give Student's prediction interval for this year's. Without two
        years there is no spread, and each day is as likely as any other to have the peak.
        """
        left = monthrange(today.year, today.month)[1] - today.day
        if not left or len(self._years) < 2:
            return today.day / (today.day + left)
        months = [year[today.month] for year in self._years]
        highest = np.array([days[-left:, 0].max() for days in months])
        if usual := tally.settled_system_load_mw:  # Where load has fallen since those years, so have its peaks.
            highest *= [usual / max(days[today.day - 1, 1], usual) for days in months]
        spread = highest.std(ddof=1) * np.sqrt(1 + 1 / len(highest))
        return float(stdtr(len(highest) - 1, (load_mw - highest.mean()) / spread) if spread else load_mw >= highest[0])
