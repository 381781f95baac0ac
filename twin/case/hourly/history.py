"""One calendar year of a case's history, joined by time on the case's clock."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.hourly.coverage import Hourly, covered_years, covers, missing_year, take_year
from twin.case.periods import Periods
from twin.inputs.faults import Faults
from twin.inputs.limits import SHORT_GAP_HOURS, ZONE_SHIFT_HOURS
from twin.inputs.zones import hours_of_year, parse_zone


@dataclass(frozen=True, eq=False)
class History:
    """Every hour of a calendar year. Prices include the index; `capacity_factors` is keyed by (generator, site)."""

    time: pd.DatetimeIndex
    price_per_mwh: Floats
    day_ahead_per_mwh: Floats | None
    capacity_factors: Mapping[tuple[str, str], Floats]
    notices: tuple[str, ...] = ()

    def periods(self) -> Periods:
        """The year as periods of weight 1. `hour` is the position in the day, so it runs to 22, 23 or 24."""
        month, day = self.time.month.to_numpy(np.int64), self.time.day.to_numpy(np.int64)
        hour = pd.Series(day).groupby([month, day]).cumcount().to_numpy().astype(np.int64)
        return Periods(month, day, hour, np.ones(len(day)), self.price_per_mwh, self.capacity_factors)


def clock(case: Case) -> tzinfo:
    """The clock on which the case's days and months are cut."""
    return parse_zone(case.spec.timezone)


def price_years(case: Case) -> tuple[int, ...]:
    """The calendar years that the prices cover."""
    return covered_years(case.prices, clock(case), SHORT_GAP_HOURS)


def weather_years(case: Case) -> tuple[int, ...]:
    """The years that every generator covers at every site. Without generators, the price years."""
    years = [set(covered_years(table, clock(case), ZONE_SHIFT_HOURS)) for table in case.capacity_factors.values()]
    return tuple(sorted(set.intersection(*years))) if years else price_years(case)


def complete_years(case: Case) -> tuple[int, ...]:
    """The years with both prices and weather."""
    return tuple(sorted(set(price_years(case)) & set(weather_years(case))))


def has_same_history(case: Case, other: Case) -> bool:
    """Whether overrides that made `case` of `other` have left the prices and the weather as they were."""

    def sources(one: Case) -> tuple[object, ...]:
        files = {name: generator.capacity_factors for name, generator in one.spec.generators.items()}
        return files, one.spec.market.prices, one.spec.market.price_index, one.spec.timezone, one.sites

    return sources(case) == sources(other)


def planning_years(case: Case) -> tuple[int, ...]:
    """The years that representative days are drawn from."""
    return case.spec.planning.years or complete_years(case)


def history(case: Case, year: int, price_year: int | None = None) -> History:
    """The weather of `year`, with its own prices or those of `price_year`.

    Another year's prices keep their local date and hour, and take the index of the year that they come from. If that
    year lacks 29 February, 28 February is used twice; if only it has one, that day is dropped. An hour that its clock
    skipped takes the next hour's price, and an hour that only its clock repeated takes the first of the two.
    """
    zone, faults = clock(case), Faults()
    price_year = year if price_year is None else price_year
    sources: list[tuple[Hourly, str, int, int]] = [
        (case.prices, case._label("market", "prices"), price_year, SHORT_GAP_HOURS)
    ]
    sources += [
        (table, case._label("generators", name, "capacity_factors"), year, ZONE_SHIFT_HOURS)
        for name, table in case.capacity_factors.items()
    ]
    for series, label, wanted, slack in sources:
        faults.extend(missing_year(series, label, wanted, zone, slack))
    faults.refuse()

    notices: list[str] = []
    prices, *weather = (take_year(series, label, wanted, zone, notices) for series, label, wanted, _ in sources)
    time = hours_of_year(year, zone).copy()
    rows = np.arange(len(time)) if price_year == year else same_local_hours(time, price_year)
    if calendar.isleap(year) and not calendar.isleap(price_year):
        notices.append(f"{price_year} has no 29 February: {year}-02-29 uses the prices of {price_year}-02-28.")
    index = case.spec.market.price_index.get(price_year, 1.0)
    day_ahead = None
    if case.day_ahead_prices is not None and covers(case.day_ahead_prices, price_year, zone, SHORT_GAP_HOURS):
        label = case._label("market", "day_ahead_prices")
        day_ahead = take_year(case.day_ahead_prices, label, price_year, zone, notices)[0][rows] * index
    factors = {
        (name, str(site)): column
        for (name, table), columns in zip(case.capacity_factors.items(), weather, strict=True)
        for site, column in zip(table.columns, columns, strict=True)
    }
    return History(time, prices[0][rows] * index, day_ahead, factors, tuple(notices))


def same_local_hours(time: pd.DatetimeIndex, year: int) -> np.ndarray:
    """For each of `time`, the position among the hours of `year` of the same local date and hour."""
    assert time.tz is not None
    local = time.tz_localize(None)
    day = np.where((local.month == 2) & (local.day == 29) & (not calendar.isleap(year)), 28, local.day)
    moved = pd.to_datetime(pd.DataFrame({"year": year, "month": local.month, "day": day, "hour": local.hour}))
    there = pd.DatetimeIndex(moved).tz_localize(time.tz, ambiguous=~local.duplicated(), nonexistent="shift_forward")
    hours = hours_of_year(year, time.tz).tz_convert(UTC)
    return np.minimum(hours.searchsorted(there.tz_convert(UTC)), len(hours) - 1)
