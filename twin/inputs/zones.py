"""Time zones by name, and times on their clocks."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from twin.arrays import Floats, Ints
from twin.inputs.faults import closest, quoted
from twin.inputs.limits import ZONE_SHIFT_HOURS

HOUR = 3600
DAY = pd.Timedelta(days=1)
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])\s*(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
_ABBREVIATIONS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_PREVAILING = {
    **dict.fromkeys(("CET", "CEST", "MEZ", "MESZ"), "Europe/Brussels"),
    **dict.fromkeys(("EET", "EEST"), "Europe/Helsinki"),
    **dict.fromkeys(("WET", "GMT/BST"), "Europe/London"),
    **dict.fromkeys(("EPT", "EST/EDT"), "America/New_York"),
    **dict.fromkeys(("CPT", "CST/CDT"), "America/Chicago"),
    **dict.fromkeys(("PPT", "PST/PDT"), "America/Los_Angeles"),
}
"""In a header, these name a clock that changes with the seasons."""
_HEADER_ZONE = re.compile(
    rf"(?:(?<![a-z])|(?-i:(?<=[a-z])(?=UTC))|(?<=time|date|hour)(?=UTC|GMT))"
    rf"((?:UTC|GMT) ?[+-] ?\d\d?(?::?\d\d)?|{'|'.join(_PREVAILING)}"
    r"|UTC|GMT|[ECMP]ST|(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[\w/-]+)(?:/WEST)?"
    r"(?:(?![a-z])|(?-i:(?<=UTC|GMT)(?=[A-Z][a-z]))|(?<=UTC|GMT)(?=interval|time|date|hour))",
    re.IGNORECASE,
)


def parse_zone(name: str) -> tzinfo:
    """The clock called `UTC`, `UTC-06:00` or `America/Chicago`. Raises ValueError with advice."""
    name = name.strip().replace("\N{MINUS SIGN}", "-")
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if _OFFSET.fullmatch(name) and (offset := named_offset(name)) is not None:
        return timezone(timedelta(seconds=offset))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = sorted(available_timezones())
        by_city = {zone.rpartition("/")[2]: zone for zone in zones}
        guess = by_city.get(closest(name.rpartition("/")[2], by_city) or "")
        hint = f" Did you mean {quoted(guess)}?" if guess else ""
        raise ValueError(
            f"{quoted(name)} is not a time zone.{hint} Give a name like America/Chicago or an offset like UTC-06:00"
        ) from None


@lru_cache(maxsize=64)
def hours_of_year(year: int, clock: tzinfo) -> pd.DatetimeIndex:
    """The start of every hour of a calendar year on `clock`."""
    start, end = (
        pd.Timestamp(y, 1, 1).tz_localize(clock, ambiguous=True, nonexistent="shift_forward").tz_convert(UTC)
        for y in (year, year + 1)
    )
    return pd.date_range(start, end, freq="h", inclusive="left", unit="us", name="time").tz_convert(clock)


def named_offset(name: str) -> float | None:
    """Seconds east of UTC for `Z`, `+01:00`, `GMT-6` or `CEST`; None for other text."""
    name = name.strip().upper()
    if name in _ABBREVIATIONS:
        return _ABBREVIATIONS[name] * 3600
    if (match := _OFFSET.fullmatch(name)) and int(match[2]) <= ZONE_SHIFT_HOURS:
        return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)
    return None


def zone_in_header(header: str) -> tzinfo | None:
    """The clock that a header such as `MTU (CET/CEST)`, `datetime_beginning_utc` or `time (UTC-06:00)` names."""
    match = _HEADER_ZONE.search(header)
    if match is None:
        return None
    name = match[1].upper()
    try:
        if name in _PREVAILING:
            return ZoneInfo(_PREVAILING[name])
        return timezone(timedelta(hours=_ABBREVIATIONS[name])) if name in _ABBREVIATIONS else parse_zone(match[1])
    except ValueError:
        return None


def zone_in_title(title: str) -> tzinfo | None:
    """The only clock that the text above a table names, as in `All hours are in CET`.

    In running text an abbreviation must be in capitals. One that follows a time of day only dates the report.
    """
    text = re.sub(r"\d:\d\d(:\d\d)?( ?[AP]M)? ?\(?[A-Z]{3,4}\b", "", title)
    zones = {zone_in_header(found[0]) for found in _HEADER_ZONE.finditer(text) if found[0].isupper() or "/" in found[0]}
    return zones.pop() if len(zones) == 1 else None


def without_zone(header: str) -> str:
    """`MTU` for `MTU (CET/CEST)`."""
    return re.sub(r"[(\[][\s/]*[)\]]", "", _HEADER_ZONE.sub("", header))


def standard_time(zone: tzinfo, year: int) -> tzinfo:
    """The clock of `zone` without daylight saving."""
    return timezone(min(zone.utcoffset(datetime(year, month, 15)) or timedelta() for month in (1, 7)))


def as_index(seconds: Floats | Ints) -> pd.DatetimeIndex:
    """Seconds from 1970 as times in UTC. NaN becomes NaT."""
    ticks = np.where(np.isnan(seconds), 0, seconds).astype("datetime64[s]").astype("datetime64[us]")
    ticks = np.where(np.isnan(seconds), np.datetime64("NaT", "us"), ticks)
    return pd.DatetimeIndex(ticks, name="time").tz_localize(UTC)


def as_seconds(time: pd.DatetimeIndex) -> Floats:
    """Zone-aware times as seconds from 1970. NaT becomes NaN."""
    return (time.tz_convert(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")


def show(second: float, clock: tzinfo) -> str:
    """An instant as messages write it: `2012-06-30 13:00`."""
    return f"{pd.Timestamp(int(second), unit='s', tz=UTC).tz_convert(clock):%Y-%m-%d %H:%M}"


def to_utc(
    wall: Floats, offset: Floats, zone: tzinfo, *, values: Floats | None = None, repeated: np.ndarray | None = None
) -> Floats:
    """Seconds from 1970 in UTC, for times on `zone` or at their own `offset`. NaN where the clock skips a time.

    `repeated` marks the rows in the second run of an hour that the clock repeats. Without it, their order decides.
    """
    seconds = wall - offset
    rows = np.flatnonzero(np.isnan(offset) & ~np.isnan(wall))
    if not len(rows):
        return seconds
    local = as_index(wall[rows]).tz_localize(None)
    one, other = (
        as_seconds(local.tz_localize(zone, ambiguous=np.full(len(rows), summer), nonexistent="NaT"))
        for summer in (True, False)
    )
    early, late = np.minimum(one, other), np.maximum(one, other)
    seconds[rows] = early
    twice = np.flatnonzero(late > early)
    if len(twice) and np.sign(np.diff(wall[rows])).sum() < 0:
        twice = twice[::-1]
    change = np.round(wall[rows[twice]] / 86_400)
    for night in np.unique(change):
        these = twice[change == night]
        at = rows[these]
        again = repeated[at] if repeated is not None else _second_run(wall[at], None if values is None else values[at])
        seconds[at[again]] = late[these[again]]
    return seconds


def _second_run(wall: Floats, values: Floats | None) -> np.ndarray:
    """Which rows of a repeated hour belong to its second run: those after the clock steps back, or seen before."""
    back = np.flatnonzero(np.diff(wall) < 0)
    if len(back) == 1 and not (np.diff(wall) == 0).any():
        return np.arange(len(wall)) > back[0]
    again = np.zeros(len(wall), bool)
    for rows in pd.Series(wall).groupby(wall).indices.values():
        known = np.nan_to_num(values[rows], nan=np.inf) if values is not None else np.zeros((len(rows), 1))
        differs = (known != known[0]).any(axis=1)
        again[rows] = differs if differs.any() else np.arange(len(rows)) > 0
    return again
