"""One calendar year of a case's history, joined by time on the case's clock."""

import calendar
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.hourly.coverage import covered_years, covers, missing_year, take_year
from twin.case.hourly.market_series import (
    EXPORT_FEE,
    IMPORT_FEE,
    PRICE_INDEX,
    SYSTEM_LOAD,
    at_times_of_use,
    is_time_of_use,
)
from twin.case.periods import Periods, Terms
from twin.case.settings.schema import CaseSpec
from twin.inputs.faults import Faults
from twin.inputs.limits import SHORT_GAP_HOURS, ZONE_SHIFT_HOURS
from twin.inputs.zones import hours_of_year, parse_zone


@dataclass(frozen=True, eq=False)
class History:
    """Every hour of a calendar year. Prices include the index; `capacity_factors` are profiles by name and place.

    `market` has the case's `Market.hourly_keys`, by their last key, and the price index if an exemption must undo it.
    `forecasts` are those of some profiles.
    """

    time: pd.DatetimeIndex
    price_per_mwh: Floats
    day_ahead_per_mwh: Floats | None
    capacity_factors: Mapping[tuple[str, str], Floats]
    notices: tuple[str, ...] = ()
    market: Mapping[str, Floats] = field(default_factory=dict)
    forecasts: Mapping[tuple[str, str], Floats] = field(default_factory=dict)

    @property
    def year(self) -> int:
        return int(self.time[0].year)

    def is_like(self, other: "History", spec: CaseSpec) -> bool:
        """Whether the two differ in nothing but their year."""
        ours, theirs = ([*year.periods(spec)._columns(), *year.market.values()] for year in (self, other))
        return all(map(np.array_equal, ours, theirs))

    def periods(self, spec: CaseSpec) -> Periods:
        """The year as periods of weight 1. `hour` is the position in the day, so it runs to 22, 23 or 24."""
        month, day = self.time.month.to_numpy(np.int64), self.time.day.to_numpy(np.int64)
        hour = pd.Series(day).groupby([month, day]).cumcount().to_numpy().astype(np.int64)
        return Periods(month, day, hour, np.ones(len(day)), self.price_per_mwh, self.capacity_factors, self.terms(spec))

    def terms(self, spec: CaseSpec) -> Terms:
        """The coincident peak's charge falls on the hour of highest system load in each of its months."""
        zeros, coincident = np.zeros((2, len(self.time)))
        if peak := spec.market.coincident_peak:
            for month in peak.months:
                coincident[np.where(self.time.month == month, self.market[SYSTEM_LOAD], -np.inf).argmax()] = (
                    peak.per_mwh
                )
        ahead = self.price_per_mwh if self.day_ahead_per_mwh is None else self.day_ahead_per_mwh
        ahead = as_cleared(ahead, self._price_index)
        windows = tuple(window.holds(self.time).astype(float) for window in spec.market.peak_windows)
        return Terms(self.market.get(IMPORT_FEE, zeros), self.market.get(EXPORT_FEE, zeros), coincident, ahead, windows)

    @property
    def _price_index(self) -> Floats:
        return self.market.get(PRICE_INDEX, np.ones(len(self.time)))

    def by_day(self, values: Floats) -> Floats:
        """Hourly values by day and clock hour. A repeated hour counts once, and a skipped one takes the next's."""
        clock_hour = np.maximum.accumulate((self.time.day_of_year.to_numpy() - 1) * 24 + self.time.hour.to_numpy())
        wanted = np.arange((clock_hour[-1] // 24 + 1) * 24)
        return values[np.minimum(np.searchsorted(clock_hour, wanted), len(values) - 1).reshape(-1, 24)]

    def only(self, profiles: Iterable[tuple[str, str]]) -> "History":
        """Without any profile but those of these (place, name), and without forecasts."""
        kept = {(name, place): self.capacity_factors[name, place] for place, name in profiles}
        return replace(self, capacity_factors=kept, forecasts={})


def as_cleared(prices: Floats, index: Floats) -> Floats:
    """Prices without their index. The rounding keeps one that cleared just at a threshold there."""
    return np.where(index == 1, prices, (prices / index).round(9))


def clock(case: Case) -> tzinfo:
    """The clock on which the case's days and months are cut."""
    return parse_zone(case.spec.timezone)


def price_years(case: Case) -> tuple[int, ...]:
    """The calendar years that the prices cover. An off-grid case without any needs none, so it has its weather's."""
    if case.spec.market.prices is None:
        return weather_years(case) if case.capacity_factors else case.spec.planning.years
    return covered_years(case.prices, clock(case), SHORT_GAP_HOURS)


def weather_years(case: Case) -> tuple[int, ...]:
    """The years that every profile covers at every site. Without any, the price years."""
    years = [set(covered_years(table, clock(case), ZONE_SHIFT_HOURS)) for table in case.capacity_factors.values()]
    return tuple(sorted(set.intersection(*years))) if years else price_years(case)


def market_years(case: Case) -> tuple[int, ...]:
    """The price years that the market's other hourly files cover too, such as the system load."""
    files = [series for series in case._market_series.values() if not is_time_of_use(series)]
    return tuple(y for y in price_years(case) if all(covers(one, y, clock(case), SHORT_GAP_HOURS) for one in files))


def complete_years(case: Case) -> tuple[int, ...]:
    """The years with prices, weather and whatever else comes by the hour."""
    return tuple(sorted(set(market_years(case)) & set(weather_years(case))))


def has_same_history(case: Case, other: Case) -> bool:
    """Whether overrides that made `case` of `other` have left the prices and the weather as they were."""

    def sources(one: Case) -> tuple[object, ...]:
        files = [one.spec.file_keys[keys] for keys in one.spec.profile_keys.values()], list(one.spec.profile_keys)
        return files, one.spec.market.prices, one.spec.market.price_index, one.spec.timezone, one.sites

    return sources(case) == sources(other)


def with_history_of(case: Case, other: Case) -> Case:
    """`case` with the prices and the weather of `other`, for `history` to read.

    It keeps its own tariff, and the profiles that `other` lacks.
    """
    prices = {key: getattr(other.spec.market, key) for key in ("prices", "day_ahead_prices", "price_index")}
    sources: dict[str, Any] = {
        section: dict(getattr(case.spec, section)) for section in ("generators", "contracts", "loads")
    }
    for section, name, _ in other.spec.profile_keys.values():
        sources[section][name] = getattr(other.spec, section)[name]
    sources["timezone"] = other.spec.timezone
    spec = case.spec.model_copy(update=sources | {"market": case.spec.market.model_copy(update=prices)})
    profiles = {**case.capacity_factors, **other.capacity_factors}
    return replace(other, spec=spec, capacity_factors=profiles, _market_series=case._market_series)


def planning_years(case: Case) -> tuple[int, ...]:
    """The years that representative days are drawn from."""
    return case.spec.planning.years or complete_years(case)


def history(case: Case, year: int, price_year: int | None = None) -> History:
    """The weather of `year`, with its own prices or those of `price_year`.

    The market's other hourly files go with the prices. Another year's prices keep their local date and hour, and take
    the index of the year that they come from. If that year lacks 29 February, 28 February is used twice; if only it has
    one, that day is dropped. An hour that its clock skipped takes the next hour's price, and an hour that only its
    clock repeated takes the first of the two.
    """
    zone, faults, market = clock(case), Faults(), case.spec.market
    price_year = year if price_year is None else price_year
    labels = {keys[-1]: case._label(*keys) for keys in case.spec.file_keys if keys[0] == "market"}
    traded = {name: series for name, series in case._market_series.items() if not is_time_of_use(series)}
    traded |= {"prices": case.prices} if market.prices else {}
    for name, series in traded.items():
        faults.extend(missing_year(series, labels[name], price_year, zone, SHORT_GAP_HOURS))
    for name, table in case.capacity_factors.items():
        faults.extend(missing_year(table, case._label(*case.spec.profile_keys[name]), year, zone, ZONE_SHIFT_HOURS))
    faults.refuse()

    notices: list[str] = []
    time = hours_of_year(year, zone).copy()
    rows = np.arange(len(time)) if price_year == year else same_local_hours(time, price_year)
    if case.day_ahead_prices is not None and covers(case.day_ahead_prices, price_year, zone, SHORT_GAP_HOURS):
        traded["day_ahead_prices"] = case.day_ahead_prices
    taken = {
        name: take_year(series, labels[name], price_year, zone, notices)[0][rows] for name, series in traded.items()
    }

    def by_place(
        tables: Mapping[str, pd.DataFrame], keys: Mapping[str, tuple[str, ...]]
    ) -> dict[tuple[str, str], Floats]:
        return {
            (name, str(place)): column
            for name, table in tables.items()
            for place, column in zip(
                table, take_year(table, case._label(*keys[name]), year, zone, notices), strict=True
            )
        }

    factors = by_place(case.capacity_factors, case.spec.profile_keys)
    published = {name: table for name, table in case._forecasts.items() if covers(table, year, zone, ZONE_SHIFT_HOURS)}
    forecasts = by_place(published, case.spec.forecast_keys)
    if calendar.isleap(year) and not calendar.isleap(price_year):
        notices.append(f"{price_year} has no 29 February: {year}-02-29 uses the prices of {price_year}-02-28.")
    index = market.price_index.get(price_year, 1.0)
    prices, ahead = taken.pop("prices", np.zeros(len(time))), taken.pop("day_ahead_prices", None)
    for (*_, name), value in market.hourly_keys.items():
        if not isinstance(value, str):
            taken[name] = np.full(len(time), float(value))
        elif name not in taken:
            taken[name] = at_times_of_use(case._market_series[name], time)
    if case.spec.has_exemption and market.price_index:
        taken[PRICE_INDEX] = np.full(len(time), index)
    ahead = None if ahead is None else ahead * index
    return History(time, prices * index, ahead, factors, tuple(notices), taken, forecasts)


def same_local_hours(time: pd.DatetimeIndex, year: int) -> np.ndarray:
    """For each of `time`, the position among the hours of `year` of the same local date and hour."""
    assert time.tz is not None
    local = time.tz_localize(None)
    day = np.where((local.month == 2) & (local.day == 29) & (not calendar.isleap(year)), 28, local.day)
    moved = pd.to_datetime(pd.DataFrame({"year": year, "month": local.month, "day": day, "hour": local.hour}))
    there = pd.DatetimeIndex(moved).tz_localize(time.tz, ambiguous=~local.duplicated(), nonexistent="shift_forward")
    hours = hours_of_year(year, time.tz).tz_convert(UTC)
    return np.minimum(hours.searchsorted(there.tz_convert(UTC)), len(hours) - 1)
