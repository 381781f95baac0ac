"""From weather files to a site's hourly column: the place, the times and the years, for any model of output."""

import calendar
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.case.case import Location, great_circle_km
from twin.case.hourly.coverage import covers
from twin.errors import InputError
from twin.importing.downloads import tables_in
from twin.importing.hourly import Imported, Reading, make_hourly, yearly_factors
from twin.importing.intervals import Answers, Intervals, read_intervals
from twin.importing.output import Files, answers_from, input_paths
from twin.importing.publishers import ANYONE, columns_like
from twin.importing.selection import SeriesPart
from twin.importing.site_column import add_site, site_name, years_of_each
from twin.importing.time_columns import TimeColumns, find_time_columns
from twin.importing.weather.sources import Source, Timing, fact, publishers_to_try, source_of, with_labels
from twin.importing.weather.variables import Variable
from twin.inputs.faults import listing, quoted, suggestion
from twin.inputs.limits import ZONE_SHIFT_HOURS
from twin.inputs.zones import DAY, HOUR, as_index, as_seconds, hours_of_year, standard_time
from twin.progress import task
from twin.tables.stamps import DateOrder
from twin.tables.table import Table

_SAME_PLACE_KM = 60
"""The coarsest of the publishers' grids moves a point by up to this much."""
_WORDS = {
    "start": "each value is the mean of the interval that starts at its time",
    "end": "each value is the mean of the interval that ends at its time",
    "instant": "each value is an instant, and stands for the interval around it",
}


@dataclass(frozen=True)
class WeatherOptions:
    """What the user says, whatever is to be made of the weather."""

    years: Sequence[int]
    timezone: str | None
    dates: DateOrder | None
    times: Timing | None
    sheet: str | None
    latitude: float | None
    longitude: float | None


@dataclass(frozen=True)
class Weather:
    """One table of weather at one place. A model adds to `assumptions` and `notices`."""

    table: Table
    source: Source
    place: Location | None
    times: TimeColumns
    answers: Answers
    stated_timing: Timing | None
    notices: list[str]
    assumptions: list[str] = field(default_factory=list)

    def located(self) -> Location:
        if self.place is None:
            raise InputError(f"{self.table.label}: does not say where it is. Give --latitude and --longitude.")
        return self.place

    def timings(self, values: Floats, usual: Timing | None, delay_seconds: float = 0) -> list[Intervals]:
        """Each way in which the rows may lie in time, as intervals centred on the moments that they stand for.

        `usual` is the publisher's timing, if it is known. An instant is `delay_seconds` later than its stamp.
        """
        found = []
        longitude = self.place.longitude if self.place else None
        known = self.stated_timing or (None if self.source.publisher is ANYONE else usual)
        for publisher in publishers_to_try(self.table, self.source, longitude):
            answers = replace(self.answers, marks=None if known is None else "end" if known == "end" else "start")
            read = read_intervals(self.table, self.times, publisher, answers, values)
            _refuse_long_steps(self.table, read.start)
            timing = known or read.marks or usual
            for option in (timing,) if timing else get_args(Timing):
                shift = {"instant": delay_seconds - read.length / 2, "end": -read.length * (read.marks != "end")}
                words = f"{read.reading.partition('; times mark')[0]}; {_WORDS[option]}"
                found.append(replace(read, start=read.start + shift.get(option, 0), reading=words))
        return found

    def reading(self, output: Floats, intervals: Intervals, used: Sequence[Variable], unit: str) -> Reading:
        series = listing(variable.header for variable in used)
        part = SeriesPart(self.table, used[0].column, self.times, self.source.publisher, series)
        stated = " and ".join(dict.fromkeys(variable.unit for variable in used))
        return Reading(part, output, f"{unit}, from {stated}", self.answers, intervals=intervals)


def import_weather(
    files: Files, out: Path | str | None, site: str, request: WeatherOptions, model: Callable[[Weather], Reading]
) -> Imported:
    if request.times not in (None, *get_args(Timing)):
        raise InputError(f"--times: {quoted(request.times)} is unknown. {suggestion(request.times, get_args(Timing))}")
    answers, paths, site = answers_from(request.timezone, request.dates, None), input_paths(files, out), site_name(site)
    given = _given_place(request.latitude, request.longitude)
    readings, notices, assumptions, places = list[Reading](), list[str](), list[str](), dict[str, Location]()
    with task("Reading weather", len(paths)) as advance:
        for path, years in zip(paths, years_of_each(paths, request.years), strict=True):
            for table in tables_in(path, notices, request.sheet):
                source = source_of(table)
                table, place = _at_one_place(with_labels(table, source), given)
                places |= {table.label: place} if place else {}
                times, dated = find_time_columns(table), replace(answers, year=years[0] if years else None)
                weather = Weather(
                    table, source, place, times, dated, times.marks or request.times, notices, assumptions
                )
                readings += _in_years(weather, model(weather), years)
            advance()
    _refuse_several_places(places)
    imported = make_hourly(readings, notices, weather=True, leap_day=True, years=request.years)
    _check_whole_years(imported.values, paths, source.whole_years, notices)
    imported = replace(imported, notices=tuple(dict.fromkeys(notices)), assumptions=tuple(dict.fromkeys(assumptions)))
    return add_site(imported, site, out, answers.zone)


def check_range(option: str, value: float | None, lowest: float, highest: float, what: str) -> None:
    if value is not None and not lowest <= value <= highest:
        raise InputError(f"{option}: {value:g} will not do. Give {what}, from {lowest:g} to {highest:g}.")


def check_losses(losses: float) -> None:
    check_range("--losses", losses, 0, 0.9, "a share, such as 0.14 for 14%")


def _given_place(latitude: float | None, longitude: float | None) -> Location | None:
    if latitude is None and longitude is None:
        return None
    if latitude is None or longitude is None:
        raise InputError("Give both --latitude and --longitude.")
    check_range("--latitude", latitude, -90, 90, "degrees north")
    check_range("--longitude", longitude, -180, 180, "degrees east")
    return Location("site", latitude, longitude)


def _place(table: Table, latitude: float, longitude: float) -> Location:
    if not (abs(latitude) <= 90 and -180 <= longitude <= 360):
        raise InputError(f"{table.label}: {latitude:g}, {longitude:g} is not on Earth. Correct latitude and longitude.")
    return Location("site", latitude, longitude - 360 * (longitude > 180))


def _at_one_place(table: Table, given: Location | None) -> tuple[Table, Location | None]:
    """The rows of the table's only place, or of the one nearest to `given`, and that place."""
    for column in columns_like(table, "locationid"):
        if len(table.distinct(column)[0]) > 1:
            raise InputError(f"{table.label}: holds several places. Download one file for each.")
    columns = [*columns_like(table, "lat(itude)?")[:1], *columns_like(table, "lon(g|gitude)?")[:1]]
    latitude, longitude = fact(table, "latitude"), fact(table, "longitude")
    if len(columns) == 2:
        points = np.column_stack([table.numbers(column, most=360) for column in columns])
        distinct, position = np.unique(points, axis=0, return_inverse=True)
        places = [_place(table, *point) for point in distinct.tolist()]
        if given is None and len(places) > 1:
            raise InputError(
                f"{table.label}: holds {len(places):,} places. Choose one with --latitude and --longitude."
            )
        nearest = int(np.argmin([great_circle_km(place, given or place) for place in places]))
        table, place = table.take(position == nearest), places[nearest]
    elif latitude is not None and longitude is not None:
        place = _place(table, latitude, longitude)
    else:
        return table, given
    _refuse_several_places({table.label: place, "--latitude and --longitude": given or place})
    return table, place


def _refuse_several_places(places: dict[str, Location]) -> None:
    first = next(iter(places), "")
    for label, place in places.items():
        if (km := great_circle_km(places[first], place)) > _SAME_PLACE_KM:
            raise InputError(
                f"{first}: its place, {places[first].latitude:g}, {places[first].longitude:g}, is {km:,.0f} km from "
                f"that of {label}. Import each place as a site of its own."
            )


def _refuse_long_steps(table: Table, start: Floats) -> None:
    steps = np.diff(np.unique(start[~np.isnan(start)]))
    if len(steps) > 1 and np.median(steps) > HOUR:
        raise InputError(f"{table.label}: has a row every {np.median(steps) / HOUR:g} hours. Download hourly weather.")


def _is_typical(time: pd.DatetimeIndex) -> bool:
    """Whether times from more than a year's span have each month, day and time of day once."""
    time = time.dropna().unique()
    in_year = pd.MultiIndex.from_arrays([time.month, time.day, time.hour, time.minute, time.second])
    return time.month.nunique() > 2 and in_year.is_unique and time.max() - time.min() > 366 * DAY


def _in_years(weather: Weather, reading: Reading, years: Sequence[int]) -> list[Reading]:
    """A typical year in each of `years`. Real weather keeps its dates."""
    intervals, times = reading.intervals, weather.times
    assert intervals is not None
    clock = standard_time(intervals.clock, years[0] if years else 2020)
    centre = as_index(intervals.stamped_centre).tz_convert(clock)
    has_no_year = times.stamp is None and "year" not in times.parts
    if not (_is_typical(centre) or (years and (has_no_year or weather.source.any_year))):
        return [reading]
    if not years:
        raise InputError(
            f"{weather.table.label}: is a typical year, made of months from several years. Give --year, the years of "
            "your prices, such as --year 2022,2023."
        )
    weather.assumptions.append("The file is a typical year, so its weather did not go with any real year's prices.")
    into_day = intervals.start - as_seconds(centre.normalize())
    moved = []
    for year in years:
        days = pd.to_datetime(pd.DataFrame({"year": year, "month": centre.month, "day": centre.day}), errors="coerce")
        start = as_seconds(pd.DatetimeIndex(days).tz_localize(clock)) + into_day
        moved.append(replace(reading, intervals=replace(intervals, start=start)))
    return moved


def _check_whole_years(values: pd.Series, paths: Sequence[Path], must_be_whole: bool, notices: list[str]) -> None:
    """Tell of years that a case cannot use. Where the publisher gives whole years, most of one is a damaged file."""
    time = pd.DatetimeIndex(values.index)
    assert time.tz is not None
    for row in yearly_factors(values):
        if not covers(values, year := int(row["year"]), time.tz, ZONE_SHIFT_HOURS):
            hours = hours_of_year(year, time.tz)
            lacking = hours[~hours.isin(time)]
            months = listing((calendar.month_name[month] for month in lacking.month.unique()), 4)
            problem = f"{listing(paths, 3, width=None)}: {year} lacks {len(lacking):,} hours, in {months}"
            if must_be_whole and row["hours"] > len(hours) / 2:
                raise InputError(f"{problem}. The file seems cut short: download it again.")
            notices.append(f"{problem}. A case needs whole years.")
