"""What each publisher of weather leaves unsaid, and the facts that it writes above its header."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from twin.importing.publishers import ANYONE, Publisher, columns_like, recognise
from twin.importing.units import measure_of
from twin.inputs.limits import ZONE_SHIFT_HOURS
from twin.tables.table import Table

Timing = Literal["start", "end", "instant"]
"""Whether a value is the mean of the interval that starts or ends at its time, or the state at that instant."""

SCAN_DELAY = "irradiance time offset"
"""The fact in which PVGIS gives the hours from a stamp to the satellite's scan."""
_LAND_M = (-450, 6000)
"""The elevations at which anything is built. Any other marks a missing one."""
_METRES_PER_FOOT = 0.3048
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"


@dataclass(frozen=True)
class Source:
    publisher: Publisher
    sun: Timing | None = None
    """How irradiance is timed. It is None where that must be found from the sun's course."""
    wind: Timing = "instant"
    offset_hours: str = ""
    """The label of the fact that gives the clock."""
    is_metric: bool = True
    """Whether a speed without a unit is in m/s."""
    wind_height_m: float | None = None
    """The height of a wind speed whose header names none."""
    whole_years: bool = False
    """Whether it only ever gives whole years, so that a shorter file was cut."""
    any_year: bool = False
    """Whether its years may be mere placeholders."""
    first_line: tuple[str, ...] = ()
    """The labels of the facts on line 1, where only their order tells them apart."""

    @property
    def name(self) -> str:
        return self.publisher.name


def _titled(name: str, title: str, zone: str = "") -> Publisher:
    return Publisher(name, marks=("(?!)",), title=title, zone=zone)


_NASA_POWER = Source(
    Publisher("NASA POWER", marks=("mo", "dy", r"allskysfc.*|ws\d+m.*"), title="NASA/POWER"), "start", "start"
)
_EPW = Source(_titled("EPW", r"\AEPW\b"), "end", "end", offset_hours="time zone", whole_years=True, any_year=True)
_PVGIS_EPW = replace(_EPW, publisher=_titled("EPW from PVGIS", r"\AEPW from PVGIS"))
_TMY3 = replace(
    _EPW,
    publisher=Publisher("TMY3", marks=("datemmddyyyy", "timehhmm", "etrwm2"), dates=("month-first", r"\d\d?/")),
    wind_height_m=10,
    first_line=("Station", "Name", "State", "Time Zone", "Latitude", "Longitude", "Elevation"),
)
_SRW = Source(replace(_titled("SAM's wind resource", r"\ASRW\b"), typical_year=True), wind="start", whole_years=True)
_NSRDB = Source(
    _titled("NSRDB", r"\bNSRDB\b|Location ID.*Time Zone"),
    "instant",
    offset_hours="time zone",
    wind_height_m=2,
    whole_years=True,
)
_PVGIS = Source(
    Publisher("PVGIS", marks=("time(utc)?", "hsun|gbn"), title="PVGIS", zone="UTC"), "instant", whole_years=True
)
_OPEN_METEO = Source(_titled("Open-Meteo", "utc_offset_seconds"), "end", is_metric=False)
_ERA5 = Source(
    Publisher(
        "ERA5",
        marks=(r"(ssrd|fdir|[uv]100?|surfacesolarradiationdownwards|100?m[uv]componentofwind)([jwm].*)?",),
        zone="UTC",
    ),
    "end",
)
_SOURCES = (
    _PVGIS_EPW,
    _EPW,
    _TMY3,
    _SRW,
    _PVGIS,
    _NSRDB,
    Source(_titled("the WIND Toolkit", r"Data Timezone|\ASiteID"), offset_hours="data timezone", whole_years=True),
    _OPEN_METEO,
    _NASA_POWER,
    _ERA5,
)
_PLAIN = Source(ANYONE, is_metric=False)


def source_of(table: Table) -> Source:
    publisher = recognise(table, [source.publisher for source in _SOURCES])
    source = next((source for source in _SOURCES if source.publisher is publisher), _PLAIN)
    if source is _NSRDB and not columns_like(table, "minute"):  # This is SAM's form of a station's hourly means.
        return replace(source, sun="start", wind="start", wind_height_m=10, any_year=True)
    # PVGIS's older typical years state no delay.
    if source is _PVGIS and columns_like(table, "gbn") and fact(table, SCAN_DELAY) is None:
        return replace(source, sun=None)
    if source is _PVGIS_EPW and fact(table, SCAN_DELAY) is not None:
        return replace(source, sun="instant")
    return source


def with_labels(table: Table, source: Source) -> Table:
    """`table` with a label above each fact that has none."""
    above = (*table.above[:-1], source.first_line, *table.above[-1:])
    return replace(table, above=above) if source.first_line else table


def is_raw_weather(table: Table) -> str | None:
    """The publisher's name, if it is one of weather and the table has no column of power."""
    source = source_of(table)
    has_power = columns_like(table, "p|.*(power|output|generat|electricity|factor).*")
    has_weather = {"wind", "sun"} & set(map(measure_of, table.header))
    return source.name if source is not _PLAIN and has_weather and not has_power else None


def publishers_to_try(table: Table, source: Source, longitude: float | None) -> list[Publisher]:
    """The publisher on each clock that the file may keep, the likeliest first."""
    hours: list[float | None] = [fact(table, source.offset_hours)] if source.offset_hours else []
    if source is _OPEN_METEO and (seconds := fact(table, "utc_offset_seconds")) is not None:
        hours = [seconds / 3600]
    elif source.publisher is _PVGIS_EPW.publisher:  # PVGIS's EPW files may be in UTC, whatever zone they name.
        hours = [0, *hours]
    elif source is _NASA_POWER:  # Its "local solar time" is the whole hour of the nearest 15th meridian.
        solar = None if longitude is None else round(longitude / 15)
        stated = re.search(r"\bIN (LST|UTC)\b", table.preamble.upper())
        hours = [solar, 0] if stated is None else [solar] if stated[1] == "LST" else [0]
    known = [n for n in dict.fromkeys(hours) if n is not None and abs(n) <= ZONE_SHIFT_HOURS and hours[0] is not None]
    return [replace(source.publisher, zone=_zone_name(n)) for n in known] or [source.publisher]


def _zone_name(hours: float) -> str:
    minutes = round(abs(hours) * 60)
    return f"UTC{'-' if hours < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}" if minutes else "UTC"


def cells_after(table: Table, label: str) -> Iterator[str]:
    """Above the header, the cells to the right of and below the one that says `label`."""
    for row, below in zip(table.above, [*table.above[1:], ()], strict=False):
        for n, cell in enumerate(row):
            if re.fullmatch(rf"{label}\s*(\(.*\))?:?", cell, re.IGNORECASE):
                yield from (*row[n + 1 : n + 2], *below[n : n + 1])


def fact(table: Table, label: str) -> float | None:
    """The number that `label` introduces above the header: in a cell beside or below it, or in running text."""
    texts = [cell for cell in cells_after(table, label) if re.fullmatch(_NUMBER, cell)]
    texts += re.findall(rf"(?i)\b{label}[ \t]*(?:\([^()]*\))?[ \t]*[:=]?[ \t]*({_NUMBER})", table.preamble)
    return float(texts[0].replace(",", ".")) if texts else None


def elevation_m(table: Table) -> float | None:
    """The site's height above the sea. NASA POWER gives it at the end of a sentence, and last where it gives two."""
    metres = fact(table, "(?:site )?(?:elevation|altitude)")
    if metres is None:
        sentences = re.findall(rf"(?im)\belevation\b.*= *({_NUMBER}) *m", table.preamble)
        metres = float(sentences[-1].replace(",", ".")) if sentences else None
    elif re.search(r"(?i)(elevation|altitude)[\W\d]*(ft|feet)\b", table.preamble):
        metres *= _METRES_PER_FOOT
    return metres if metres is not None and _LAND_M[0] < metres < _LAND_M[1] else None
