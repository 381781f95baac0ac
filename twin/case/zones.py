"""Time zones by name."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd

from twin.case.faults import closest, quoted
from twin.case.limits import ZONE_SHIFT_HOURS

HOUR = pd.Timedelta(hours=1)
DAY = pd.Timedelta(days=1)
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])\s*(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)


def parse_zone(name: str) -> tzinfo:
    """The clock called `UTC`, `UTC-06:00` or `America/Chicago`. Raises ValueError with advice."""
    name = name.strip().replace("\N{MINUS SIGN}", "-")
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        if offset <= timedelta(hours=ZONE_SHIFT_HOURS):
            return timezone(-offset if match[1] == "-" else offset)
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


def hours_of_year(year: int, clock: tzinfo) -> pd.DatetimeIndex:
    """The start of every hour of a calendar year on `clock`."""
    start, end = (
        pd.Timestamp(y, 1, 1).tz_localize(clock, ambiguous=True, nonexistent="shift_forward").tz_convert(UTC)
        for y in (year, year + 1)
    )
    return pd.date_range(start, end, freq="h", inclusive="left", unit="us", name="time").tz_convert(clock)
