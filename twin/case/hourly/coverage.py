"""Which calendar years an hourly series covers, and taking one of them out."""

from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.inputs.faults import listing, year_ranges
from twin.inputs.limits import FIRST_YEAR, LAST_YEAR, ZONE_SHIFT_HOURS
from twin.inputs.zones import DAY, as_seconds, hours_of_year

Hourly = pd.Series | pd.DataFrame


def runs(mask: np.ndarray) -> list[tuple[int, int]]:
    """The start and the end (exclusive) of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def is_leap_day(first: pd.Timestamp, hours: int) -> bool:
    """Whether a gap is 29 February on some clock, which need not be the case's."""
    if hours != 24 or not first.is_leap_year:
        return False
    return abs(first - pd.Timestamp(first.year, 2, 29, tz=UTC)) <= pd.Timedelta(hours=ZONE_SHIFT_HOURS)


def covered_years(series: Hourly, clock: tzinfo, slack: int) -> tuple[int, ...]:
    """The years that `series` covers, but for 29 February and up to `slack` hours at either end."""
    if not len(series):
        return ()
    first, last = (time.year for time in series.index[[0, -1]])
    return tuple(year for year in range(first, last + 1) if covers(series, year, clock, slack))


def covers(series: Hourly, year: int, clock: tzinfo, slack: int) -> bool:
    """Whether `year` is among `covered_years`."""
    if not FIRST_YEAR <= year <= LAST_YEAR:
        return False
    time = hours_of_year(year, clock)
    return not len(_lacking(_during(series, time), time, slack))


def missing_year(series: Hourly, label: str, year: int, clock: tzinfo, slack: int) -> list[str]:
    """The fault, if `series` does not cover `year`."""
    if covers(series, year, clock, slack):
        return []
    problem = f"no history for {year}"
    if FIRST_YEAR <= year <= LAST_YEAR and len(part := _during(series, time := hours_of_year(year, clock))):
        lacking = _lacking(part, time, slack)
        problem = f"{year} lacks {len(lacking):,} hours, in {listing(lacking.strftime('%Y-%m').unique())}"
    if isinstance(series, pd.DataFrame):
        short = [site for site in series if not covers(series[site], year, clock, slack)]
        problem += f" (at {listing(short)})" if len(short) < series.shape[1] else ""
    whole = year_ranges(covered_years(series, clock, slack))
    return [f"{label}: {problem}. Its whole years are: {whole}. Add the missing hours, or choose another year."]


def take_year(series: Hourly, label: str, year: int, clock: tzinfo, notices: list[str]) -> Floats:
    """A covered year's values, with a row for each column. A missing hour takes that of a neighbouring day."""
    time = hours_of_year(year, clock)
    values = _during(series, time).reindex(time.tz_convert(UTC)).to_numpy(np.float64, copy=True)
    for start, end in runs(np.isnan(values).any(axis=1)):
        step = 24 if start < 24 else -24
        gap = values[start:end]
        np.copyto(gap, values[start + step : end + step], where=np.isnan(gap))
        if is_leap_day(time[start], end - start):
            notices.append(f"{label}: has no 29 February, so {year}-02-29 uses the values of {year}-02-28.")
        else:
            span = " to ".join(dict.fromkeys(f"{time[at]:%Y-%m-%d %H:%M}" for at in (start, end - 1)))
            notices.append(
                f"{label}: lacks {span} on the case's clock, "
                f"so these use the same hours of {time[start] + step // 24 * DAY:%Y-%m-%d}."
            )
    return np.ascontiguousarray(values.T)


def _during(series: Hourly, time: pd.DatetimeIndex) -> pd.DataFrame:
    return pd.DataFrame(series.iloc[series.index.searchsorted(time[0]) : series.index.searchsorted(time[-1], "right")])


def _lacking(part: pd.DataFrame, time: pd.DatetimeIndex, slack: int) -> pd.DatetimeIndex:
    """The hours of a year that `part` lacks, and that cannot be borrowed from a neighbouring day."""
    known = as_seconds(pd.DatetimeIndex(part.index))[~np.isnan(part.to_numpy(np.float64)).any(axis=1)]
    missing = ~np.isin(as_seconds(time), known, assume_unique=True)
    for start, end in runs(missing):
        if is_leap_day(time[start], end - start) or (end - start <= slack and (start == 0 or end == len(time))):
            missing[start:end] = False
    return time[missing]
