"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from twin.arrays import Floats
from twin.inputs import limits
from twin.inputs.zones import named_offset

DateOrder = Literal["day-first", "month-first"]
DATE_ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first")

_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|mrt",
    "apr|avr|abr",
    "may|mai|mei|maj|mag",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|ago",
    "sep|set",
    "oct|okt|ott",
    "nov",
    "dec|dez|déc|dic",
)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?:(?:,? |[-/])(?P<year>\d{4}|(?<=[-/])\d\d)(?![\d:]))?"
_NUMERIC = re.compile(r"(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)[-/.] ?(?P<year>\d{4}|(?<!-)\d\d)(?!\d)\.?")
_DATES = (
    re.compile(r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<day>\d\d?)(?!\d)"),
    _NUMERIC,
    re.compile(r"(?P<year>(?:19|2[012])\d\d)(?P<month>\d\d)(?P<day>\d\d)(?=(?:\d\d)*(?!\d))"),
    re.compile(rf"(?P<year>\d{{4}})[- ]{_NAME}[- ]{_DAY}(?!\d)"),
    re.compile(rf"{_NAME}[- ]{_DAY}(?!\d){_YEAR}"),
    re.compile(rf"{_DAY}[-/ ]?{_NAME}{_YEAR}"),
)
_WEEKDAY = re.compile(r"^(?:'|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )")
_TIME = re.compile(
    r"[ t:_,]*(?:at )?(?:(?P<h>\d\d?)(?:[:.h]?(?P<m>[0-5]\d)(?:[:.]?(?P<s>[0-5]\d(?:[.,]\d+)?))?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h\b)? ?\(?(?P<zone>[^()]*)\)?"
)
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?|\d{9,10}(?:\.0+)?|\d{12,13}")
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
_NOTHING = (np.nan, np.nan, np.nan)
DAY_SECONDS = 86_400


@dataclass(frozen=True)
class Stamps:
    """Times as written. `day` counts from 1970; `second` counts within the day and may reach 24:00.

    Both are NaN where a cell holds no time. `offset` is seconds east of UTC, and NaN where a cell states none.
    """

    day: Floats
    second: Floats
    offset: Floats

    @property
    def wall(self) -> Floats:
        """Seconds from 1970 on the clock of the cell."""
        return self.day * DAY_SECONDS + self.second

    @staticmethod
    def at(wall: Floats, offset: Floats) -> "Stamps":
        return Stamps(wall // DAY_SECONDS, wall % DAY_SECONDS, offset)


def month_number(name: str) -> int | None:
    """The month that a name stands for, in English and the larger European languages."""
    return next((n for n, pattern in enumerate(_MONTHS, start=1) if re.match(pattern, name.lower())), None)


@lru_cache(maxsize=4096)
def day_number(year: int, month: int, day: int) -> float:
    """Days from 1970, or NaN for a date that does not exist or lies beyond the limits."""
    with suppress(ValueError, OverflowError):
        if limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
            return date(year, month, day).toordinal() - _EPOCH
    return np.nan


@lru_cache(maxsize=4096)
def parse_time(text: str) -> tuple[float, float] | None:
    """The second of the day and the offset (or NaN) in `13:00`, `1:00:00 PM` or `1300+01:00`. No text is midnight."""
    match = _TIME.fullmatch(text.lower())
    offset = named_offset(match["zone"]) if match and match["zone"] else np.nan
    if match is None or offset is None:
        return None
    hour = int(match["h"] or 0)
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    second = hour * 3600 + int(match["m"] or 0) * 60 + round(float((match["s"] or "0").replace(",", ".")))
    return (second, offset) if second <= DAY_SECONDS else None


def _tidy(text: str) -> str:
    return _WEEKDAY.sub("", " ".join(text[:100].lower().split()))


def parse_stamp(text: str, order: DateOrder | None, year: int | None) -> tuple[float, float, float]:
    """One cell's day, second and offset. `year` serves a date that has none."""
    text = _tidy(text)
    for pattern in _DATES:
        if (match := pattern.match(text)) and (time := parse_time(text[match.end() :])):
            parts = match.groupdict()
            if "a" in parts:
                parts["day"], parts["month"] = match.group("a", "b") if order == "day-first" else match.group("b", "a")
            month = month_number(parts["name"]) if "name" in parts else int(parts["month"])
            stated = int(parts["year"]) if parts["year"] else year
            if month and stated is not None:
                whole = stated if stated >= 100 else stated + (2000 if stated < 70 else 1900)
                if (day := day_number(whole, month, int(parts["day"]))) == day:
                    return day, *time
    return _serial(float(text.replace(",", "."))) if _SERIAL.fullmatch(text) else _NOTHING


def _serial(number: float) -> tuple[float, float, float]:
    """A spreadsheet's day number, to the minute, or Unix time in seconds or milliseconds."""
    if number < 1e5:
        return *divmod(round((number + _SPREADSHEET_EPOCH - _EPOCH) * 1440) * 60, DAY_SECONDS), np.nan
    seconds = number / 1000 if number > 1e11 else number
    return (*divmod(round(seconds), DAY_SECONDS), 0) if seconds < 7e9 else _NOTHING


def is_date(text: str) -> bool:
    """Whether a cell starts with a written date, as opposed to a bare number."""
    text = split_range(text)[0]
    if _SERIAL.fullmatch(text) or text.isdigit():
        return False
    return any(not np.isnan(parse_stamp(text, order, 2000)[0]) for order in DATE_ORDERS)


def split_range(text: str) -> tuple[str, str]:
    """The two ends of `00:00 - 01:00`. Without a range, the second is empty."""
    start, _, end = " ".join(text.replace("\N{EN DASH}", "-").split()).partition(" - ")
    return start, end


def date_orders(texts: Iterable[str]) -> tuple[set[DateOrder], str]:
    """The orders of day and month that fit every cell, and a cell that depends on the order (empty if none does)."""
    possible = set(DATE_ORDERS)
    example = ""
    for text in {text.partition(":")[0][:-2] if ":" in text else text: text for text in texts}.values():
        if match := _NUMERIC.match(_tidy(text)):
            a, b = int(match["a"]), int(match["b"])
            if a != b and min(a, b) <= 12:
                example = example or text
                if a > 12:
                    possible.discard("month-first")
                if b > 12:
                    possible.discard("day-first")
    return possible, example


def quick_stamps(cells: pa.ChunkedArray) -> Stamps | None:
    """Stamps from a typed column, or from ISO 8601 text throughout. None if the cells need a closer look."""
    if pa.types.is_timestamp(cells.type):
        instant = _seconds(cells)
        wall = instant
        with suppress(pa.ArrowException):
            wall = _seconds(pc.local_timestamp(cells)) if cells.type.tz else instant
        return _within_limits(wall, wall - instant if cells.type.tz else np.full(len(cells), np.nan))
    if pa.types.is_string(cells.type):
        with suppress(pa.ArrowException):
            return _within_limits(_seconds(pc.cast(cells, pa.timestamp("s"))), np.full(len(cells), np.nan))
        with suppress(pa.ArrowException):
            instant = _seconds(pc.cast(cells, pa.timestamp("s", "UTC")))
            wall = _seconds(pc.cast(pc.utf8_slice_codeunits(cells, 0, 19), pa.timestamp("s")))
            return _within_limits(wall, wall - instant)
    return None


def _seconds(cells: pa.ChunkedArray) -> Floats:
    ticks = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[cells.type.unit]
    return np.round(pc.cast(cells, pa.int64()).to_numpy() / ticks)


def _within_limits(wall: Floats, offset: Floats) -> Stamps:
    first, last = day_number(limits.FIRST_YEAR, 1, 1), day_number(limits.LAST_YEAR, 12, 31)
    return Stamps.at(np.where((wall >= first * DAY_SECONDS) & (wall < last * DAY_SECONDS), wall, np.nan), offset)


def parse_stamps(texts: list[str], codes: np.ndarray, order: DateOrder | None, year: int | None = None) -> Stamps:
    """Stamps for a column, given as its distinct `texts` and the position among them of each cell."""

    @cache
    def whole_date(text: str) -> float:
        day, second, offset = parse_stamp(text, order, None)
        return day if second == 0 and np.isnan(offset) else np.nan

    def parse(text: str) -> tuple[float, float, float]:
        """Most cells are a date, a space and a time, and both halves recur."""
        head, _, tail = text.partition(" ")
        if tail and (time := parse_time(tail)) and (day := whole_date(head)) == day:
            return day, *time
        return parse_stamp(text, order, year)

    parsed = np.fromiter(map(parse, texts), np.dtype((float, 3)), len(texts))
    return Stamps(*parsed[codes].T)
