"""`twin import generation`."""

import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from twin.case.hourly.series import HIGHEST_FACTOR, LOWEST_FACTOR, PRICE, read_capacity_factors
from twin.case.places import site_name_fault
from twin.errors import InputError
from twin.importing.downloads import tables_in
from twin.importing.hourly import Imported, Reading, make_hourly, with_leap_days
from twin.importing.intervals import Answers, Marks
from twin.importing.output import Files, answers_from, input_paths, write_series
from twin.importing.publishers import WEATHER_SERVICES, key
from twin.importing.selection import Part, choose
from twin.inputs import limits
from twin.inputs.faults import quoted, suggestion, year_ranges
from twin.inputs.files import composed
from twin.tables.numbers import parse_numbers
from twin.tables.read import read_table
from twin.tables.stamps import DateOrder

_KILOWATTS = {"W": 0.001, "kW": 1, "MW": 1000}
_SHARES = {"factor": 1, "percent": 0.01}
_POWER = re.compile(r"(?<![a-z/])([km]? ?w)(h?)(?:ac)?(?![a-z/])", re.IGNORECASE)
_FACTOR = re.compile(r".*(factor|kwh?(per)?kwp).*|cf.*|.*cf|pu")


def import_generation(
    files: Files,
    out: Path | str | None = None,
    *,
    site: str,
    capacity_kw: float | None = None,
    years: Sequence[int] = (),
    timezone: str | None = None,
    series: str | None = None,
    dates: DateOrder | None = None,
    times: Marks | None = None,
    unit: str | None = None,
) -> Imported:
    """Read a site's output as hourly capacity factors, and add its column to the file `out`, joined by time.

    `years` date files that hold no year: one for each file, or several that one file serves in turn. Of files with
    their own dates, they select. `unit` is `W`, `kW`, `MW`, `factor` or `percent`. The rest is as in `import_prices`.
    """
    answers, paths, site = answers_from(timezone, dates, times), input_paths(files, out), composed(site.strip())
    if problem := site_name_fault(site):
        raise InputError(f"--site: {problem}")
    if capacity_kw is not None and not 0 < capacity_kw < math.inf:
        raise InputError(f"--capacity-kw: {capacity_kw:g} will not do. Give the simulated system's capacity, above 0.")
    if unit is not None and unit not in (units := [*_KILOWATTS, *_SHARES]):
        raise InputError(f"--unit: {quoted(unit)} is unknown. {suggestion(unit, units)}")
    if len(years) > limits.YEARS or any(not limits.FIRST_YEAR <= year <= limits.LAST_YEAR for year in years):
        raise InputError(f"--year: give up to {limits.YEARS} years from {limits.FIRST_YEAR} to {limits.LAST_YEAR}.")
    imported = with_leap_days(read_output(paths, answers, capacity_kw, years, series=series, unit=unit))
    imported = replace(imported, values=imported.values.rename(site))
    return imported if out is None else _add_column(imported, site, Path(out), answers.zone)


def read_output(
    paths: Sequence[Path],
    answers: Answers,
    capacity_kw: float | None,
    years: Sequence[int],
    *,
    series: str | None = None,
    unit: str | None = None,
) -> Imported:
    """Capacity factors from the files at `paths`. A year of 365 days leaves out 29 February."""
    if len(paths) > 1 and len(years) not in (0, 1, len(paths)):
        raise InputError(f"--year: {len(years)} years for {len(paths)} files. Give one for each file, in their order.")
    notices: list[str] = []
    readings = []
    for number, path in enumerate(paths):
        own = [years[number]] if len(years) == len(paths) else list(years)
        for part in choose(tables_in(path, notices), WEATHER_SERVICES, series):
            reading = _factors(part, answers, capacity_kw, unit, notices)
            readings += [replace(reading, answers=replace(answers, year=year)) for year in own] or [reading]
    imported = make_hourly(readings, notices, weather=True, leap_day=True)
    if imported.values.max() > HIGHEST_FACTOR:
        raise InputError(f"{paths[0]}: the output exceeds the capacity, read as {imported.unit}. Check --capacity-kw.")
    in_year = pd.DatetimeIndex(imported.values.index).year
    held = {year for year, count in Counter(in_year.tolist()).items() if count > min(24, len(in_year) // 2)}
    if set(years) - held:
        raise InputError(
            f"{paths[0]}: holds {year_ranges(held)}, not {year_ranges(set(years) - held)}. Weather must be that of "
            "the prices' year: download that year, or leave out --year."
        )
    if years and held - set(years):
        filled = tuple(hour for hour in imported.filled if hour.year in years)
        imported = replace(imported, values=imported.values[in_year.isin(years)], filled=filled)
    return replace(imported, notices=tuple(dict.fromkeys(imported.notices)))


def _factors(part: Part, answers: Answers, capacity_kw: float | None, unit: str | None, notices: list[str]) -> Reading:
    table, values = part.table, part.table.numbers(part.column, blank=True)
    stated, peak = _stated_capacity(part), np.nanmax(values, initial=0)
    capacity = capacity_kw or stated
    unit = unit or _unit(part, capacity, peak)
    if unit in _SHARES:
        factors, words = values * _SHARES[unit], unit
    elif capacity is None:
        raise InputError(f"{table.label}: gives {unit}, but not the capacity of the system. Give --capacity-kw.")
    else:
        factors = values * _KILOWATTS[unit] / capacity
        words = f"{unit}, divided by {capacity:g} kW from {'--capacity-kw' if capacity_kw else 'the file'}"
        if stated and not math.isclose(stated, capacity):
            notices.append(
                f"{table.label}: states a capacity of {stated:g} kW, but --capacity-kw {capacity:g} is used."
            )
    advice = f"Check --capacity-kw and --unit: it was read as {words}."
    table.refuse(factors > HIGHEST_FACTOR, part.column, f"is more than the capacity. {advice}")
    table.refuse(
        factors < LOWEST_FACTOR, part.column, "is negative. If it marks a missing value, leave the cell empty."
    )
    if (factors < 0).any():
        notices.append("Slightly negative output, such as an inverter's draw at night, counts as 0.")
    if len(table) > 8000 and np.nanmax(factors, initial=0) < 0.3:
        notices.append(
            f"{table.label}: output never exceeds {np.nanmax(factors, initial=0):.1%} of the capacity. {advice}"
        )
    is_energy = unit in _KILOWATTS and bool((match := _POWER.search(part.header)) and match[2])
    return Reading(part, np.maximum(factors, 0), words.replace(unit, unit + "h" * is_energy, 1), answers, is_energy)


def _unit(part: Part, capacity: float | None, peak: float) -> str:
    """The header's unit, or the publisher's. Without either, values up to 1 are factors and larger ones kW."""
    if _FACTOR.fullmatch(key(part.header)) or "%" in part.header:
        return "percent" if "%" in part.header else "factor"
    if match := _POWER.search(part.header):
        return {name.lower(): name for name in _KILOWATTS}[key(match[1])]
    if part.publisher.unit:
        return part.publisher.unit
    if peak <= HIGHEST_FACTOR and capacity is not None and capacity != 1:
        raise InputError(
            f"{part.table.label}: {quoted(part.header)} states no unit, and never exceeds {peak:g}. "
            "Give --unit factor, --unit kW or --unit MW."
        )
    return "factor" if peak <= HIGHEST_FACTOR else "kW"


def _stated_capacity(part: Part) -> float | None:
    pattern = part.publisher.capacity
    match = pattern and re.search(rf"{pattern}(\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?)", part.table.preamble, re.IGNORECASE)
    if not match:
        return None
    values, _, doubtful = parse_numbers(pa.chunked_array([[match[1]]]), part.table.delimiter)
    return float(values[0]) if 0 < values[0] < math.inf and not doubtful[0] else None


def _add_column(imported: Imported, site: str, out: Path, zone: tzinfo | None) -> Imported:
    """Other sites, and this site's other hours, stay as they are."""
    clock = pd.DatetimeIndex(imported.values.index).tz or UTC
    new, notices = imported.values.tz_convert(UTC), list(imported.notices)
    table = new.to_frame()
    if os.path.exists(out) and os.path.getsize(out):
        old = _earlier(out, zone, clock, notices)
        if site in old and (replaced := len(old[site].dropna().index.intersection(new.index))):
            notices.append(f"{out}: replaced {replaced:,} hours that {quoted(site)} already had.")
        table = table.combine_first(old)[list(dict.fromkeys([*old.columns, site]))].sort_index()
        if table.isna().any(axis=None):
            notices.append(f"{out}: its sites do not all cover the same hours. A case can use the years that all have.")
    write_series(table, out, clock)
    return replace(imported, notices=tuple(notices))


def _earlier(out: Path, zone: tzinfo | None, clock: tzinfo, notices: list[str]) -> pd.DataFrame:
    try:
        table = read_table(out, ("time",))
        if table.has(PRICE):
            raise InputError(f"{out}: this is a file of prices.")
        if zone is None and np.isnan(table.stamps("time").offset).any():
            raise InputError(f"{out}: its times have no offset. Give the case's clock with --timezone.")
        return read_capacity_factors(out, None, (), clock, notices)
    except InputError as error:
        raise InputError(*error.faults, f"{out}: left as it was. Mend it, or give --out another file.") from None
