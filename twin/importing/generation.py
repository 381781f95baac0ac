"""`twin import generation`."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from twin.case.hourly.series import HIGHEST_FACTOR, LOWEST_FACTOR
from twin.errors import InputError
from twin.importing.downloads import tables_in
from twin.importing.hourly import Imported, Reading, make_hourly
from twin.importing.intervals import Answers
from twin.importing.output import Files, answers_from, input_paths
from twin.importing.publishers import WEATHER_SERVICES, Marks, key
from twin.importing.selection import SeriesPart, choose
from twin.importing.site_column import add_site, site_name, years_of_each
from twin.importing.units import KILOWATTS, USE_WEATHER_IMPORT, overruled, power_unit, refuse_other_measures
from twin.importing.weather.sources import is_raw_weather
from twin.inputs.faults import quoted, suggestion
from twin.tables.numbers import parse_numbers
from twin.tables.stamps import DateOrder
from twin.tables.table import Table

_SHARES = {"factor": 1, "percent": 0.01}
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
    sheet: str | None = None,
) -> Imported:
    """Read a site's output as hourly capacity factors, and add its column to the file `out`, joined by time.

    `years` date files that hold no year: one for each file, or several that one file serves in turn. Of files with
    their own dates, they select. `unit` is `W`, `kW`, `MW`, `factor` or `percent`. The rest is as in `import_prices`.
    """
    answers, paths, site = answers_from(timezone, dates, times), input_paths(files, out), site_name(site)
    if capacity_kw is not None and not 0 < capacity_kw < math.inf:
        raise InputError(f"--capacity-kw: {capacity_kw:g} will not do. Give the simulated system's capacity, above 0.")
    if unit is not None and unit not in (units := [*KILOWATTS, *_SHARES]):
        raise InputError(f"--unit: {quoted(unit)} is unknown. {suggestion(unit, units)}")
    imported = read_output(paths, answers, capacity_kw, years, series=series, unit=unit, sheet=sheet)
    return add_site(imported, site, out, answers.zone)


def read_output(
    paths: Sequence[Path],
    answers: Answers,
    capacity_kw: float | None,
    years: Sequence[int],
    *,
    series: str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
) -> Imported:
    """Capacity factors from the files at `paths`. A year of 365 days leaves out 29 February."""
    notices: list[str] = []
    readings = []
    for path, file_years in zip(paths, years_of_each(paths, years), strict=True):
        tables = tables_in(path, notices, sheet)
        for part in choose(tables if series else _of_output(tables), WEATHER_SERVICES, series):
            reading = _factors(part, answers, capacity_kw, unit, notices)
            readings += [replace(reading, answers=replace(answers, year=year)) for year in file_years] or [reading]
    imported = make_hourly(readings, notices, weather=True, leap_day=True, years=years)
    if imported.values.max() > HIGHEST_FACTOR:
        raise InputError(f"{paths[0]}: the output exceeds the capacity, read as {imported.unit}. Check --capacity-kw.")
    return replace(imported, notices=tuple(dict.fromkeys(imported.notices)))


def _of_output(tables: Iterable[Table]) -> Iterator[Table]:
    for table in tables:
        if source := is_raw_weather(table):
            raise InputError(f"{table.label}: holds weather from {source}, not output. {USE_WEATHER_IMPORT}")
        yield table


def _factors(
    part: SeriesPart, answers: Answers, capacity_kw: float | None, unit: str | None, notices: list[str]
) -> Reading:
    table, values = part.table, part.table.numbers(part.column, blank=True)
    stated, peak = _stated_capacity(part), np.nanmax(values, initial=0)
    capacity = capacity_kw or stated
    unit = _unit(part, unit, capacity, peak)
    if unit in _SHARES:
        factors, words = values * _SHARES[unit], unit
    elif capacity is None:
        raise InputError(f"{table.label}: gives {unit}, but not the capacity of the system. Give --capacity-kw.")
    else:
        factors = values * KILOWATTS[unit] / capacity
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
    is_energy = unit in KILOWATTS and power_unit(part.header)[1]
    return Reading(part, np.maximum(factors, 0), words.replace(unit, unit + "h" * is_energy, 1), answers, is_energy)


def _unit(part: SeriesPart, given: str | None, capacity: float | None, peak: float) -> str:
    """The header's unit, the user's or the publisher's. Without any, values up to 1 are factors and larger ones kW."""
    refuse_other_measures(part, "power")
    is_factor = _FACTOR.fullmatch(key(part.header))
    stated = "percent" if "%" in part.header else "factor" if is_factor else power_unit(part.header)[0]
    if given and stated not in ("", given) and not (stated == "factor" and given == "percent"):
        raise overruled(part, given)
    if given or stated:
        return given or stated
    if part.publisher.unit:
        return part.publisher.unit
    if peak <= HIGHEST_FACTOR and capacity is not None and capacity != 1:
        raise InputError(
            f"{part.table.label}: {quoted(part.header)} states no unit, and never exceeds {peak:g}. "
            "Give --unit factor, --unit kW or --unit MW."
        )
    return "factor" if peak <= HIGHEST_FACTOR else "kW"


def _stated_capacity(part: SeriesPart) -> float | None:
    pattern = part.publisher.capacity
    match = pattern and re.search(rf"{pattern}(\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?)", part.table.preamble, re.IGNORECASE)
    if not match:
        return None
    values, _, ambiguous = parse_numbers(pa.chunked_array([[match[1]]]), part.table.delimiter)
    return float(values[0]) if 0 < values[0] < math.inf and not ambiguous[0] else None
