"""Which columns of a download hold the time, and in what form."""

import re
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pyarrow as pa

from twin.errors import InputError
from twin.importing.publishers import Marks, key
from twin.importing.slots import SLOT_MINUTES, count_a_day, slot_number
from twin.inputs.faults import listing
from twin.inputs.zones import HOUR, without_zone, zone_in_header, zone_in_title
from twin.tables.stamps import DATE_ORDERS, is_date, parse_stamp, parse_time, split_range
from twin.tables.table import Table

ISSUED = "emisi|generated|published|updated|issued|created|printed|exported|downloaded"
"""The words with which a title says when the file was made."""
_SLOT_WORD = (
    r"(delivery|opr|oper|trading)?(hours?|hr)(end|ending|beginning|starting|ofday)?|he|hb|stunde|hora|heure"
    r"|(delivery|settlement|trading)?period|periodo|(time)?slot|時刻コード"
)
_TIME_WORD = re.compile(
    r".*(date|datum|dato|time|zeit|fecha|日時|日付|年月日|受渡日).*|mtu|month|dy|(oper|delivery|trading|market)?day|oprdt|"
    rf"hours?(since.*|ofyear)|(interval|delivery|period)?(start|end|begin)(local)?|from|to|von|bis|{_SLOT_WORD}"
)
_END = re.compile(r".*(end|ending|ende|bis|until)(date|time|timestamp|datetime|local|ofhour)*|to|he|(date)?(time)?to")
_START = re.compile(r".*(start|begin|anfang|von|from).*|hb")
_NOT_DELIVERY = re.compile(r".*(publish|update|creat|posted|issued|intraday|timezone).*")
_TIME_OF_DAY = re.compile(
    rf"(local)?({_SLOT_WORD}|(start|end)?time(ofday)?)(local)?|uhrzeit|anfang|ende|start|end|von|bis|from|to"
    r"|interval(ending|beginning)"
)
_CLOCK_TIME = re.compile(r"(?i)\d\d?:\d\d(:\d\d)?( ?[ap]m)?( ?- ?\d\d?:\d\d.*)?|\d\d\s-\s\d\d")
_GOLDEN = 0.6180339887
"""The golden ratio. Steps of this share of a table sample all of it, and never keep to one time of day."""
_PARTS = {
    "year": "year|jahr",
    "month": "month|monat|mo",
    "day": "day|tag|dy",
    "minute": "minutes?",
    "quarter": "deliveryinterval",
    "repeated": "repeatedhour(flag)?|dstflag",
    "zone": ".*timezone|tz",
}


def _name(header: str) -> str:
    return key(without_zone(header))


def is_time_header(header: str) -> bool:
    name = _name(header)
    is_about_clock = "timezone" in name
    return bool(key(header) and len(header) < 60 and (not name or _TIME_WORD.fullmatch(name)) and not is_about_clock)


@dataclass(frozen=True)
class TimeColumns:
    """Positions in a table. `stamp` holds dates, with or without times; `hour` is then the time of day.

    Without `stamp`, the date comes from `parts`, or else `hour` counts through the year. `marks` is `start` or `end`
    where the header says which of an interval's ends is given. `every` holds all columns that are not data.
    """

    stamp: int | None
    hour: int | None
    parts: dict[str, int]
    marks: Marks | None
    every: frozenset[int]


def find_time_columns(table: Table) -> TimeColumns:
    names = [_name(header) for header in table.header]
    sample = table.take(np.unique((np.arange(24) * _GOLDEN % 1 * len(table)).astype(int)))
    cells = {n: [cell for cell in sample.text(n) if cell] for n in range(len(names))}
    parts = {part: n for part, pattern in _PARTS.items() for n, name in enumerate(names) if re.fullmatch(pattern, name)}
    dated = [n for n in cells if _holds_dates(table, n, cells[n])]
    hours = [n for n, name in enumerate(names) if n not in dated and cells[n] and _TIME_OF_DAY.fullmatch(name)]
    hours += [n for n, name in enumerate(names) if n not in dated and cells[n] and not name and key(table.header[n])]
    hours += [n for n, name in enumerate(names) if re.fullmatch("hours?(since.*|ofyear)", name)]

    def has_time(n: int) -> bool:
        return any(parse_stamp(split_range(cell)[0], order, 2000)[1] > 0 for cell in cells[n] for order in DATE_ORDERS)

    def is_exact(n: int) -> bool:
        stated = getattr(table.columns[n].type, "tz", None) or re.search(r"(Z|[-+]\d\d:?\d\d)$", cells[n][0])
        return bool(stated) or str(zone_in_header(table.header[n])) == "UTC"

    def rank(n: int) -> tuple[bool, ...]:
        is_end = bool(_END.fullmatch(names[n]))
        return (
            not has_time(n) and n in dated,
            not is_exact(n),
            is_end,
            "local" in names[n],
            names[n] != "validtime",  # Beside `valid_time`, ERA5's `time` is the start of a forecast.
            not _START.fullmatch(names[n]),
        )

    stamp = min((n for n in dated if not _NOT_DELIVERY.fullmatch(names[n])), key=rank, default=None)
    fitting, date = hours, parts.get("day") if stamp is None else stamp
    if hours and date is not None and not (stamp is not None and has_time(stamp)):
        unnamed = [n for n in cells if n not in hours and cells[n] and all(map(_CLOCK_TIME.fullmatch, cells[n]))]
        fitting = _on_clock_of_dates(table, date, hours, unnamed)
    hour = None if stamp is not None and has_time(stamp) else min(fitting, key=rank, default=None)
    has_dates = stamp is not None or {"month", "day"} <= parts.keys()
    if hour is None and has_dates and not (stamp is not None and has_time(stamp)):
        hour = _hour_by_values(table, {n: texts for n, texts in cells.items() if n not in (*dated, *parts.values())})
        hours += [] if hour is None else [hour]
    label = stamp if hour is None else hour
    if label is None:
        raise InputError(
            f"{table.label}: found no dates and times in the columns {listing(table.header)}. "
            "Download hourly values, or add a column `time`, written as 2012-06-30 13:00."
        )
    marks: Marks | None = "end" if _END.fullmatch(names[label]) else "start" if _START.fullmatch(names[label]) else None
    return TimeColumns(stamp, hour, parts, marks, frozenset([*dated, *hours, *fitting, *parts.values()]))


def title_zone(table: Table) -> tzinfo | None:
    """The clock that the title names, leaving out the sentence that says when the file was made."""
    return zone_in_title(re.sub(rf"(?im)(?:{ISSUED}).*?(?:[.;] |$)", "", table.preamble))


def _on_clock_of_dates(table: Table, date: int, named: list[int], unnamed: list[int]) -> list[int]:
    """The columns of hours that go with the dates. Those on another clock pass midnight in the middle of a date."""
    if len(named) + len(unnamed) < 2:
        return named
    days = table.distinct(date)[1]
    firsts = np.flatnonzero(np.diff(days, prepend=-1))

    def turns_with_date(column: int) -> bool:
        texts, codes = table.distinct(column)
        hour = np.array([_hour_in(text) for text in texts])[codes]
        return bool(np.mean(np.abs(hour[firsts] - hour[firsts - 1]) > 20) >= 0.5)

    hours = list(filter(turns_with_date, named)) or list(filter(turns_with_date, unnamed)) or named
    clock = zone_in_header(table.header[date]) or title_zone(table)
    return [n for n in hours if clock and zone_in_header(table.header[n]) == clock] or hours


def _hour_in(label: str) -> float:
    if time := parse_time(label):
        return time[0] / HOUR
    return float(found[0]) if (found := re.search(r"\d\d?", label)) else np.nan


def _hour_by_values(table: Table, samples: dict[int, list[str]]) -> int | None:
    """The first column that holds times of day, or that counts through the slots of a day, whatever its name."""
    for column, cells in samples.items():
        if cells and all(map(_CLOCK_TIME.fullmatch, cells)):
            return column
    for column, cells in samples.items():
        is_counted = cells and not np.isnan([slot_number(cell) for cell in cells]).any()
        if is_counted and count_a_day(np.array([slot_number(text) for text in table.distinct(column)[0] if text])):
            return column
    return None


def _holds_dates(table: Table, column: int, cells: list[str]) -> bool:
    if pa.types.is_timestamp(table.columns[column].type):
        return bool(cells)
    if is_time_header(table.header[column]):  # Only under such a header can a bare number be a spreadsheet's date.
        found = sum(is_date(cell) or not np.isnan(parse_stamp(cell, None, None)[0]) for cell in cells)
    else:
        found = sum(map(is_date, cells))
    return found > len(cells) / 2


def lacks_dates(table: Table) -> bool:
    """Whether a table has the hours or slots of one day, and nothing that says which day."""
    names = [_name(header) for header in table.header]
    if any(re.fullmatch(_PARTS["day"], name) for name in names):
        return False
    head = table.take(np.arange(min(3, len(table))))
    if any(_holds_dates(table, n, head.text(n)) for n in range(len(names))):
        return False
    times = [n for n, name in enumerate(names) if _TIME_OF_DAY.fullmatch(name)]
    return bool(times) and len(table.distinct(times[0])[0]) <= 25 * 60 // min(SLOT_MINUTES)
