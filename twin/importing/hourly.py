"""From the intervals of one series, in any number of tables, to one value an hour."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from twin.arrays import Flags, Floats
from twin.case.hourly.coverage import runs
from twin.case.hourly.gaps import fill_gaps, merge_repeats
from twin.errors import InputError
from twin.importing.intervals import Answers, Intervals, read_intervals
from twin.importing.publishers import ANYONE
from twin.importing.selection import SeriesPart, choose_a_sheet
from twin.inputs.faults import listing, quoted, year_ranges
from twin.inputs.zones import HOUR, as_index, as_seconds, parse_zone, show
from twin.tables.containers import workbook_and_sheet

_LONGEST_UNTRADED_HOURS, _MOST_UNTRADED = 48, 0.1
"""The most hours in a row, and the largest share of all hours, in which a market may have no trade.

One with more gives no price to plan on.
"""


@dataclass(frozen=True, eq=False)
class Imported:
    """What an import understood, and the hourly `values` that it wrote, by time.

    `timezone` says how the files' times were read. `filled` lists each hour for which they had no value.
    `assumptions` says how weather was turned into output.
    """

    source: str
    series: str
    unit: str
    timezone: str
    interval_minutes: tuple[int, ...]
    values: pd.Series = field(repr=False)
    filled: tuple[pd.Timestamp, ...] = field(repr=False)
    notices: tuple[str, ...] = field(repr=False)
    assumptions: tuple[str, ...] = field(default=(), repr=False)

    @property
    def summary(self) -> dict[str, object]:
        """The same facts, with the span and the range of the values, for JSON."""
        values, time = self.values, pd.DatetimeIndex(self.values.index)
        of_weather = {"assumptions": self.assumptions, "years": yearly_factors(values)} if self.assumptions else {}
        return {
            **{name: getattr(self, name) for name in ("source", "series", "unit", "timezone", "interval_minutes")},
            **{"first": time[0].isoformat(), "last": time[-1].isoformat(), "hours": len(values)},
            **{"mean": float(values.mean()), "min": float(values.min()), "max": float(values.max())},
            "filled": [hour.isoformat() for hour in self.filled],
            "notices": self.notices,
            **of_weather,
        }


def yearly_factors(values: pd.Series) -> list[dict[str, float]]:
    """The hours and the mean of each calendar year. A few hours that spill into another year make no year."""
    years = values.groupby(pd.DatetimeIndex(values.index).year).agg(["size", "mean"])
    return [
        {"year": year, "hours": hours, "capacity_factor": mean}
        for year, hours, mean in years.itertuples()
        if hours > min(24, len(values) // 2)
    ]


@dataclass(frozen=True)
class Reading:
    """A part with its `values` in the unit of the result, and what they were converted from.

    With `is_energy`, each value is an amount over its interval, not a rate. Weather comes with its `intervals`,
    each centred on the moment that its value stands for. `untraded` marks the rows in which a market had no trade.
    """

    part: SeriesPart
    values: Floats
    unit: str
    answers: Answers
    is_energy: bool = False
    intervals: Intervals | None = None
    untraded: Flags | None = None


def make_hourly(
    readings: Sequence[Reading], notices: list[str], *, weather: bool, leap_day: bool = False, years: Sequence[int] = ()
) -> Imported:
    """The mean of each hour, weighted by time, in `years` or in all. With `leap_day`, 29 February may be absent."""
    timed = [reading.intervals or _intervals(reading, weather) for reading in readings]
    first, answers = readings[0].part, readings[0].answers
    label = listing(dict.fromkeys(name for reading in readings for name in reading.part.table.sources), 3, width=None)
    home = parse_zone(first.publisher.home) if first.publisher.home else timed[0].clock
    clock = answers.zone or home
    if answers.zone not in (None, timed[0].clock) and not all("--timezone" in intervals.reading for intervals in timed):
        notices.append(f"The file settles its own clock, so --timezone only sets the clock of the output: {clock}.")

    if skipped := sum(intervals.skipped for intervals in timed):
        notices.append(f"{label}: left out {skipped:,} rows that only fill an hour which the clock skips.")

    start, length, values = _distinct_rows(readings, timed, clock, label, notices)
    seconds, means, covered = _hour_means(start, length, values, _past_the_hour(start[0], clock))
    if readings[0].intervals is not None:
        # An interval around a moment reaches into a neighbouring hour, which needs a value of its own to count.
        centres = np.concatenate([t.stamped_centre[~np.isnan(r.values)] for t, r in zip(timed, readings, strict=True)])
        has_value = np.isin(seconds, centres - (centres - seconds[0]) % HOUR)
        seconds, means = seconds[has_value], means[has_value]
    elif (straddles := (length == HOUR) & ((start - seconds[0]) % HOUR > 0)).any():
        problem = f"{label}: its hours, such as that from {show(start[straddles][0], clock)}, are not those of {clock}"
        if not weather:
            raise InputError(f"{problem}. Give the market's own clock with --timezone.")
        notices.append(f"{problem}, so each is shared between two.")
    elif len(partial := seconds[covered < 0.99 * HOUR]):
        shown = listing((show(hour, clock) for hour in partial), 24)
        notices.append(f"{len(partial):,} hours lack some intervals, and take the mean of the others: {shown}.")
    resting = [t.start[r.untraded] for t, r in zip(timed, readings, strict=True) if r.untraded is not None]
    seconds, means, untraded = _fill_untraded(seconds, means, np.concatenate([[], *resting]), label, clock, notices)
    years = _years_to_select(pd.Series(means, as_index(seconds).tz_convert(clock)), years, label)
    needed = _needed_for(years, seconds, clock)
    seconds, whole, filled = fill_gaps(seconds[needed], means[needed, None], label, clock, leap_day=leap_day)
    hourly = pd.Series(whole[:, 0], as_index(seconds).tz_convert(clock))
    hourly = hourly[pd.DatetimeIndex(hourly.index).year.isin(years)] if years else hourly

    def each(texts: list[str]) -> str:
        return " and ".join(dict.fromkeys(texts))

    parts = [reading.part for reading in readings]
    minutes, counts = np.unique(np.round(length / 60).astype(int), return_counts=True)
    return Imported(
        source=each([part.publisher.name for part in parts]),
        series=each([part.title for part in parts if part.title] or [part.header for part in parts]),
        unit=each([reading.unit for reading in readings]),
        timezone=each([intervals.reading for intervals in timed]),
        interval_minutes=tuple(minutes[counts >= min(12, counts.max())].tolist()),
        values=hourly,
        filled=tuple(hour for hour in as_index(np.union1d(filled, untraded)).tz_convert(clock) if hour in hourly.index),
        notices=tuple(notices),
    )


def _years_to_select(values: pd.Series, years: Sequence[int], label: str) -> Sequence[int]:
    """`years`, or none if the files hold no others, so that the hours which spill over New Year stay."""
    held = {int(row["year"]) for row in yearly_factors(values)}
    if set(years) - held:
        raise InputError(
            f"{label}: holds {year_ranges(held)}, not {year_ranges(set(years) - held)}. Weather must be that of "
            "the prices' year: download that year, or leave out --year."
        )
    return () if held == set(years) else years


def _needed_for(years: Sequence[int], seconds: Floats, clock: tzinfo) -> Flags:
    """The hours of `years`, and the far end of each gap that reaches into one, so that it is filled or refused."""
    before, within, after = (as_index(seconds + step).tz_convert(clock).year.isin(years) for step in (-HOUR, 0, HOUR))
    reaches_in = (np.diff(seconds) > HOUR) & (after[:-1] | before[1:])
    return within | np.append(reaches_in, False) | np.append(False, reaches_in) | (not years)


def _fill_untraded(
    seconds: Floats, means: Floats, starts: Floats, label: str, clock: tzinfo, notices: list[str]
) -> tuple[Floats, Floats, Floats]:
    """Hours and their prices with those added in which nothing was traded, and the added hours.

    The file lacks nothing there, so no other download could close such a gap.
    """
    starts = starts[~np.isnan(starts)]
    added = np.setdiff1d(starts - (starts - seconds[0]) % HOUR, seconds)
    if not len(added):
        return seconds, means, added
    whole = np.union1d(seconds, added)
    first, end = max(runs(np.isin(whole, added)), key=lambda run: run[1] - run[0])
    problem = (
        f"{label}: nothing was traded in {len(added):,} hours, at most {end - first:,} in a row, from "
        f"{show(whole[first], clock)}"
    )
    if end - first > _LONGEST_UNTRADED_HOURS or len(added) > max(24, _MOST_UNTRADED * len(whole)):
        raise InputError(f"{problem}. That is too many to fill. Choose a series with more trade, with --series.")
    notices.append(f"{problem}. They are filled along a straight line between the prices around them.")
    return whole, np.interp(whole, seconds, means), added


def with_leap_days(imported: Imported) -> Imported:
    """Fill each absent 29 February with the day before."""
    values = imported.values
    gaps = np.flatnonzero(np.diff(as_seconds(pd.DatetimeIndex(values.index))) == 25 * HOUR)
    days = [values.iloc[max(0, n - 23) : n + 1].shift(24, freq="h") for n in gaps]
    if not days:
        return imported
    filled = sorted([*imported.filled, *(hour for day in days for hour in day.index)])
    years = year_ranges(day.index[0].year for day in days)
    notices = (*imported.notices, f"The file has no 29 February, so that of {years} takes the values of 28 February.")
    return replace(imported, values=pd.concat([values, *days]).sort_index(), filled=tuple(filled), notices=notices)


def _intervals(reading: Reading, weather: bool) -> Intervals:
    part = reading.part
    found = read_intervals(part.table, part.times, part.publisher, reading.answers, reading.values)
    known = found.start[~np.isnan(found.start)]
    if weather and len(known) and (found.length == HOUR).all():
        # Weather services stamp an hour at its middle, or at the minute of the satellite's scan.
        is_exact = found.reading.startswith("offsets") and part.publisher is ANYONE
        past = (found.start - _past_the_hour(known[0], found.clock)) % HOUR
        return found if is_exact else replace(found, start=found.start - past)
    return found


def _past_the_hour(second: float, clock: tzinfo) -> float:
    """How long after an hour of UTC the hours of `clock` start."""
    offset = as_index(np.array([second]))[0].tz_convert(clock).utcoffset()
    return -offset.total_seconds() % HOUR if offset else 0


def _distinct_rows(
    readings: Sequence[Reading], timed: Sequence[Intervals], clock: tzinfo, label: str, notices: list[str]
) -> tuple[Floats, Floats, Floats]:
    """The start, length and value of each interval that has a value, once each and in order."""
    start, length = np.concatenate([t.start for t in timed]), np.concatenate([t.length for t in timed])
    values = np.concatenate([reading.values for reading in readings])
    is_energy = np.concatenate([np.full(len(reading.values), reading.is_energy) for reading in readings])
    values = np.where(is_energy, values * (HOUR / length), values)
    used = np.flatnonzero(~np.isnan(start) & ~np.isnan(values))
    if not len(used):
        raise InputError(f"{label}: {quoted(readings[0].part.title or readings[0].part.header)} has no values.")
    untraded = np.concatenate([np.zeros(len(r.values), bool) if r.untraded is None else r.untraded for r in readings])
    if outside := int((((start < start[used].min()) | (start > start[used].max())) & ~untraded).sum()):
        notices.append(f"{outside:,} rows at the start or the end have no value, and were left out.")
    firsts = np.cumsum([0, *(len(reading.values) for reading in readings)])

    def where(row: int) -> str:
        which = int(np.searchsorted(firsts, used[row], side="right")) - 1
        return readings[which].part.table.where(used[row] - firsts[which])

    start, length, values = start[used], length[used], values[used]
    part = readings[0].part
    if part.publisher.unlabelled_pairs and re.fullmatch(part.publisher.unlabelled_pairs, part.name):
        values = _mean_of_pairs(start, values, part.name, notices)
    try:
        rows, merged = merge_repeats(start, values[:, None], where, clock, _repeat_advice(start))
    except InputError:
        sources = np.concatenate([np.array(r.part.table.sources, object)[r.part.table.source] for r in readings])
        if rivals := _rival_sheets(start, sources[used]):
            raise InputError(choose_a_sheet(rivals)) from None
        raise
    return start[rows], length[rows], merged[:, 0]


def _repeat_advice(start: Floats) -> str:
    if len(np.unique(start)) > 0.9 * len(start):
        return "Correct the time or the value. If it is the hour of a clock change, check the time zone."
    return (
        "Name the column that tells such rows apart `hour` if it holds the time of day, or `series` if it holds names. "
        "Import files of different series one at a time."
    )


def _rival_sheets(start: Floats, sources: np.ndarray) -> list[str]:
    """The sheets of the first workbook in which several sheets hold mostly the same times."""
    workbooks: dict[str, list[str]] = {}
    for source in dict.fromkeys(sources):
        workbooks.setdefault(workbook_and_sheet(source)[0], []).append(source)
    for sheets in workbooks.values():
        times = np.concatenate([np.unique(start[sources == sheet]) for sheet in sheets])
        if len(np.unique(times)) <= 0.9 * len(times):
            return sheets
    return []


def _mean_of_pairs(start: Floats, values: Floats, name: str, notices: list[str]) -> Floats:
    pairs = pd.Series(values).groupby(start)
    apart = pairs.max() - pairs.min()
    if not (pairs.size() == 2).all() or not apart.any() or apart.mean() > 0.02 * np.abs(values).mean():
        return values
    notices.append(
        f"{quoted(name)} stands twice in each interval, as the zone's plain and energy-weighted prices do. Their mean "
        f"is used: they differ by {apart.mean():.2g} on average, and by at most {apart.max():.4g}."
    )
    return pairs.transform("mean").to_numpy()


def _hour_means(start: Floats, length: Floats, values: Floats, past: float) -> tuple[Floats, Floats, Floats]:
    """The hours that the intervals touch, the mean in each, and the seconds of each that are covered."""
    length = np.minimum(length, np.append(np.diff(start), HOUR))
    hour = start - (start - past) % HOUR
    inside = np.minimum(length, hour + HOUR - start)
    beyond = np.flatnonzero(length > inside)
    hours, position = np.unique(np.concatenate([hour, hour[beyond] + HOUR]), return_inverse=True)
    share = np.concatenate([inside, (length - inside)[beyond]]) / HOUR
    covered = np.bincount(position, share).astype(np.float64)
    return hours, np.bincount(position, share * np.concatenate([values, values[beyond]])) / covered, covered * HOUR
