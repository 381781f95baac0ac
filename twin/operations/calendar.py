"""The hours of the year that a site is run through, by position."""

from datetime import date, tzinfo

import numpy as np
import pandas as pd

from twin.arrays import Floats, Ints
from twin.inputs.zones import hours_of_year

HOUR = pd.Timedelta(hours=1)
SPARE_HOURS = 16 * 24  # Past the year's end, for the last days to look ahead into.


class Calendar:
    """The year of `last_day` on a clock. Positions count its hours from 0.

    The site is billed from the hour `start`, with which `first_day` begins, until before the hour `end`.
    """

    def __init__(self, last_day: date, clock: tzinfo, first_day: date | None = None) -> None:
        year = hours_of_year(last_day.year, clock)
        self.last_day, self.hours_in_year = last_day, len(year)
        self.time = pd.DatetimeIndex(year.append(hours_of_year(last_day.year + 1, clock)[:SPARE_HOURS]))
        self.dates = self.time.tz_localize(None).to_numpy().astype("datetime64[D]")
        self.month: Ints = self.time.month.to_numpy(np.int64)
        self.clock_hour: Ints = self.time.hour.to_numpy(np.int64)
        self.day: Ints = (self.dates - self.dates[0]).astype(np.int64)
        """Each hour's day of the year, from 0."""
        self.day_start: Ints = np.searchsorted(self.dates, self.dates, side="left")
        self.day_end: Ints = np.searchsorted(self.dates, self.dates, side="right")
        self.end = int(np.searchsorted(self.dates, np.datetime64(last_day), side="right"))
        self.start = self.first_hour(first_day) if first_day else 0
        self._month_edges = np.searchsorted(self.month[: len(year)], np.arange(1, 14))

    def first_hour(self, day: date) -> int:
        return int(np.searchsorted(self.dates, np.datetime64(day)))

    def month_start(self, hour: int) -> int:
        return int(self._month_edges[self.month[hour] - 1])

    def month_end(self, hour: int) -> int:
        """The first hour after the month of `hour`, or `end` if that is sooner."""
        return min(int(self._month_edges[self.month[hour]]), self.end)

    def hours_by_month(self, start: int, stop: int) -> Floats:
        """How many of the hours from `start` to `stop`, and before `end`, lie in each of the twelve months."""
        return np.diff(np.clip(self._month_edges, start, max(start, min(stop, self.end)))).astype(float)

    @property
    def hours_in_month(self) -> Floats:
        """The hours of each of the twelve months, however much of it is run."""
        return np.diff(self._month_edges).astype(float)

    def position(self, time: pd.Timestamp) -> int:
        return int(self.time.searchsorted(time))
