"""From a download's time columns to the start and length of each row's interval, in UTC."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.errors import InputError
from twin.importing.publishers import ANYONE, Marks, Publisher
from twin.importing.slots import Slots, offsets_from_midnight, read_slots, repeat_25th, slot_number
from twin.importing.time_columns import TimeColumns, title_zone
from twin.inputs.faults import quoted
from twin.inputs.zones import HOUR, named_offset, parse_zone, standard_time, to_utc, zone_in_header
from twin.tables.stamps import (
    DAY_SECONDS,
    DateOrder,
    Stamps,
    date_orders,
    day_number,
    parse_stamps,
    parse_time,
    quick_stamps,
    split_range,
)
from twin.tables.table import Table

_SHORTEST_REGULAR = 300
_NEIGHBOURS = 25
"""The rows whose median spacing tells a few gaps in a row from a change to longer intervals."""
_SPREADSHEET_DAY_ONE = re.compile(r"(1899-12-31|1900-01-01|0?1[./]0?1[./]1900)([ T]0?0:00(:00)?)?$")
_REPEAT_MARK = re.compile(r"(?<=\d) ?(DST|[X*])$")
"""ERCOT and ISO New England tag the second run of an hour. The order of the rows says as much."""
_ASK_YEAR = "has no year. Give --year, such as --year 2013."


@dataclass(frozen=True)
class Answers:
    """What the user says where a file is silent."""

    zone: tzinfo | None = None
    dates: DateOrder | None = None
    marks: Marks | None = None
    year: int | None = None


@dataclass(frozen=True)
class Intervals:
    """Each row's `start` and `length` in seconds; `start` is NaN for an empty row at a time that does not exist.

    `clock` is the file's own, and `reading` says in words how its times were understood. `marks` is None where
    nothing showed which end of its interval a time marks, so that it was taken for the start.
    """

    start: Floats
    length: Floats
    clock: tzinfo
    reading: str
    marks: Marks | None = None
    skipped: int = 0
    """The rows that the publisher made up for an hour that the clock skips."""
    delay: float = 0
    """The seconds by which `start` was moved from where the file's stamps put it."""

    @property
    def stamped_centre(self) -> Floats:
        """The middle of each interval by its stamp, which decides the hours and the years that a file covers."""
        return self.start + self.length / 2 - self.delay


def read_intervals(
    table: Table, columns: TimeColumns, publisher: Publisher, answers: Answers, values: Floats
) -> Intervals:
    column = columns.stamp if columns.stamp is not None else columns.hour
    assert column is not None
    stamps, marks, slots = _read_stamps(table, columns, publisher, answers)
    has_value = ~np.isnan(values)
    table.refuse(np.isnan(stamps.day) & has_value, column, "is not a time. Write it as 2012-06-30 13:00.")
    if columns.hour is not None:
        table.refuse(np.isnan(stamps.second) & has_value, columns.hour, "is not a time of day. Write 00:00 to 24:00.")
    offset = _offsets(table, columns, stamps)
    if publisher.utc_if_first_empty and not has_value[: publisher.utc_if_first_empty].any():
        publisher = replace(publisher, zone="UTC")
    zone, reading = _zone(table, columns, publisher, answers, stamps.wall, offset)
    if slots is not None and np.isnan(offset).all():
        offset = offsets_from_midnight(slots, stamps.day, zone, has_value, always=bool(publisher.slot_minutes))
        if not np.isnan(offset).all():
            reading += "; on the day of a clock change, slots count the time from midnight"
    reason = ""
    if marks is None and _runs_to_midnight(table, stamps.wall, offset, publisher):
        marks, reason = "end", ", as the series runs from just after midnight to midnight (--times start overrules)"
    repeated = None
    if "repeated" in columns.parts:
        repeated = np.isin(np.char.lower(table.text(columns.parts["repeated"])), ["y", "yes", "true", "1"])

    def place(wall: Floats) -> Floats:
        return to_utc(wall, offset, zone, values=values[:, None], repeated=repeated)

    if marks == "end":
        start, length = _from_ends(stamps.wall, place, has_value)
        reading += f"; times mark the end of each interval{reason}"
    else:
        start = place(stamps.wall)
        length = _spacing(start)
    steps = np.diff(stamps.wall)
    is_unsorted = min((steps > 0).sum(), (steps < 0).sum()) > len(steps) / 10
    if is_unsorted and repeated is None and np.isnan(offset).all() and _trouble(stamps.wall)[0] > _trouble(start)[0]:
        reading += "; the rows are unsorted, so the two runs of the hour that the clock repeats may be swapped"
    skipped = np.isnan(start) & has_value
    table.refuse(
        skipped & (not publisher.fills_skipped_hour),
        column,
        f"does not exist in {zone}, whose clock skips that hour. If the file keeps one offset all year, give it: "
        "with --timezone, or in the header, such as `time (UTC+01:00)`.",
    )
    return Intervals(start, length, zone, reading, marks, int(skipped.sum()))


def _runs_to_midnight(table: Table, wall: Floats, offset: Floats, publisher: Publisher) -> bool:
    """Whether a series starts one step after midnight and stops at midnight, as whole days stamped at the end do."""
    times = np.unique(wall[~np.isnan(wall)])
    if len(times) < 2 or times[-1] % DAY_SECONDS or not times[0] % DAY_SECONDS == times[1] - times[0] <= HOUR:
        return False
    if times[1] - times[0] < HOUR:
        return True
    # The series may instead be one of whole days in UTC.
    if publisher is ANYONE and offset[np.nanargmin(wall)] == HOUR:
        raise InputError(
            f"{table.label}: runs from 01:00 to 00:00, so its times could mark the start or the end of each hour. "
            "Give --times start or --times end."
        )
    return publisher is ANYONE


def _from_ends(wall: Floats, place: Callable[[Floats], Floats], has_value: np.ndarray) -> tuple[Floats, Floats]:
    """The start and the length of intervals that end at `wall`.

    "Hour ending 02:00" may also be a mere label for the hour from 01:00, even when the clock changes at 02:00. One file
    may do this in autumn and not in spring, so each night of a clock change takes the reading that fits it.
    """
    length = _spacing(-(ends := place(wall)))
    start = ends - length
    step = np.minimum(_spacing(-wall), HOUR)
    labelled = place(wall - step)
    night = np.round(wall / DAY_SECONDS)
    for change in np.unique(night[(start != labelled) & has_value]):
        rows = night == change
        if _trouble(labelled[rows & has_value]) < _trouble(start[rows & has_value]):
            start[rows], length[rows] = labelled[rows], step[rows]
    return start, length


def _trouble(start: Floats) -> tuple[int, float]:
    """The rows that fall away or collide, and the gaps between the rest."""
    distinct = np.unique(start[~np.isnan(start)])
    return len(start) - len(distinct), float(np.ptp(distinct)) if len(distinct) else 0


def _spacing(times: Floats) -> Floats:
    """The time from each row to the next, unless its neighbours show that rows are missing in between."""
    distinct = np.unique(times[~np.isnan(times)])
    if len(distinct) < 2:
        return np.full(len(times), float(HOUR))
    gaps = np.diff(distinct)
    around = np.pad(gaps, 1, mode="reflect") if len(gaps) > 1 else np.repeat(gaps, 3)
    median = pd.Series(gaps).rolling(_NEIGHBOURS, center=True, min_periods=1).median().to_numpy()
    usual = np.maximum(np.minimum(np.maximum(around[:-2], around[2:]), median), _SHORTEST_REGULAR)
    lengths = np.minimum(np.minimum(gaps, usual), HOUR)
    lengths = np.append(lengths, lengths[-1])
    return lengths[np.minimum(np.searchsorted(distinct, times), len(distinct) - 1)]


def _read_stamps(
    table: Table, columns: TimeColumns, publisher: Publisher, answers: Answers
) -> tuple[Stamps, Marks | None, Slots | None]:
    """Times as written, which end of its interval each marks if anything shows it, and the slots that they count."""
    marks, slots = columns.marks or answers.marks or publisher.stamps, None
    if columns.stamp is not None:
        stamps = _dates(table, columns.stamp, publisher, answers)
    elif {"month", "day"} <= columns.parts.keys():
        stamps = _dates_from_parts(table, columns.parts, answers.year)
    else:
        return _hours_of_year(table, columns, answers, marks), "start", None
    if columns.hour is not None:
        marks = marks or ("start" if publisher.typical_year else None)
        if not {"minute", "quarter"} & columns.parts.keys():
            slots = _slots(table, columns.hour, stamps.day, publisher, marks)
        if slots is None:
            stamps, marks = _with_time_of_day(table, columns.hour, columns.parts, stamps.day, marks)
        elif publisher.slot_minutes or (slots.length < HOUR).any():
            stamps, marks = replace(stamps, second=(slots.number - 1) * slots.length), "start"
        else:
            stamps, marks = replace(stamps, second=slots.number * HOUR), "end"
    if marks is None:
        is_short = publisher.short_intervals_end and (stamps.second % HOUR > 0).any()
        runs_to_24 = (stamps.second == DAY_SECONDS).any() and not (stamps.second == 0).any()
        marks = "end" if is_short or runs_to_24 else None
    return stamps, marks, slots


def _slots(table: Table, column: int, day: Floats, publisher: Publisher, marks: Marks | None) -> Slots | None:
    """The slots that a column counts. Hours from 0, or of less than a day, are left to be read as times of day."""
    texts, codes = table.distinct(column)
    numbers = np.array([slot_number(text) for text in texts])
    if np.isnan(numbers[[bool(text) for text in texts]]).any():
        return None
    most = np.nanmax(numbers, initial=0)
    if most > 25 or publisher.slot_minutes:
        return read_slots(numbers[codes], day, publisher.slot_minutes)
    is_from_one = most >= 24 and 0 not in numbers and marks != "start"
    return Slots(repeat_25th(numbers[codes]), np.full(len(codes), float(HOUR))) if is_from_one else None


def _with_time_of_day(
    table: Table, column: int, parts: dict[str, int], day: Floats, marks: Marks | None
) -> tuple[Stamps, Marks | None]:
    second, offset, marks = _time_of_day(table, column, marks)
    if marks == "end":
        second = _midnights_as_24(day, second)
    if "minute" in parts:
        second = second + 60 * table.numbers(parts["minute"])
    if "quarter" in parts:
        quarter = table.integers(parts["quarter"])
        table.refuse((quarter < 1) | (quarter > 4), parts["quarter"], "is not a quarter. Write 1 to 4.")
        second, marks = second - HOUR + (quarter - 1) * HOUR / 4, "start"
    return Stamps(day, second, offset), marks


def _dates(table: Table, column: int, publisher: Publisher, answers: Answers) -> Stamps:
    stamps = quick_stamps(table.columns[column])
    if stamps is None:
        texts, codes = table.distinct(column)
        texts = [_REPEAT_MARK.sub("", split_range(text)[0]) for text in texts]
        order = answers.dates or _date_order(table, texts, codes, publisher)
        stamps = parse_stamps(texts, codes, order, answers.year)
        if np.isnan(stamps.day).all() and not np.isnan(parse_stamps(texts, codes, order, 2000).day).all():
            raise InputError(f"{table.label}: {quoted(texts[0])} {_ASK_YEAR}")
    # A spreadsheet may have added the year in which the file was saved.
    if publisher.typical_year and answers.year is not None:
        known = np.nan_to_num(stamps.day).astype("datetime64[D]").tolist()
        moved = np.array([day_number(answers.year, day.month, day.day) for day in known])
        return replace(stamps, day=np.where(np.isnan(stamps.day), np.nan, moved))
    return stamps


def _date_order(table: Table, texts: list[str], codes: np.ndarray, publisher: Publisher) -> DateOrder | None:
    """Where no date shows the order, the publisher's holds if it makes the days adjoin, or its spelling is intact."""
    possible, example = date_orders(texts)
    if len(possible) == 2 and example and publisher.dates:
        usual, spelling = publisher.dates
        spans = {order == usual: _trouble(parse_stamps(texts, codes, order).day)[1] for order in possible}
        if spans[True] < spans[False] or (spans[True] == spans[False] and re.match(spelling, example)):
            return usual
    return table.date_order(texts, "Give --dates day-first or --dates month-first.")


def _dates_from_parts(table: Table, parts: dict[str, int], year: int | None) -> Stamps:
    if "year" not in parts and year is None:
        raise InputError(f"{table.label}: this table {_ASK_YEAR}")
    years = table.integers(parts["year"]).tolist() if "year" in parts else [year or 0] * len(table)
    dates = zip(years, table.months(parts["month"]).tolist(), table.integers(parts["day"]).tolist(), strict=True)
    day = np.array([day_number(*date) for date in dates])
    table.refuse(np.isnan(day), parts["day"], "is not a day of that month and year. Correct it, or check --year.")
    return Stamps(day, np.zeros(len(day)), np.full(len(day), np.nan))


def _hours_of_year(table: Table, columns: TimeColumns, answers: Answers, marks: Marks | None) -> Stamps:
    """Hours counted from New Year, in a year of 365 days unless there are more."""
    assert columns.hour is not None
    hours = table.numbers(columns.hour)
    if hours.min() < 0 or not 8700 < hours.max() <= 8784:
        name = quoted(table.header[columns.hour])
        raise InputError(f"{table.label}: {name} holds neither dates nor the hours of one year. Add a column of dates.")
    if answers.year is None:
        raise InputError(f"{table.label}: this table {_ASK_YEAR}")
    if (marks == "end" or hours.min() == 1) and marks != "start":
        hours = hours - np.min(np.diff(np.unique(hours)), initial=1)
    january, march = day_number(answers.year, 1, 1), day_number(answers.year, 3, 1)
    if hours.max() < 8760:
        hours = np.where(hours >= 59 * 24, hours + (march - january - 59) * 24, hours)
    return Stamps.at(january * DAY_SECONDS + np.round(hours * 60) * 60, np.full(len(hours), np.nan))


def _time_of_day(table: Table, column: int, marks: Marks | None) -> tuple[Floats, Floats, Marks | None]:
    """Seconds and offsets from `13:00`, `00 - 01`, `1300`, `HE 14` or a plain count of hours."""
    texts, codes = table.distinct(column)
    labels = [re.sub(r"(?i)^(he|hr?|hour) ?|(?<=\d)[.,]0$", "", _REPEAT_MARK.sub("", text)) for text in texts]
    labels = ["24:00" if _SPREADSHEET_DAY_ONE.match(label) else label for label in labels]
    if all(label.isdecimal() and len(label) < 5 for label in labels if label):
        numbers = [int(label or 0) for label in labels]
        if 25 < max(numbers) <= 300 and 1 in np.diff(np.unique(numbers)):
            raise InputError(
                f"{table.label}: {quoted(table.header[column])} counts slots up to {max(numbers)}, which make no whole "
                "day. Download whole days."
            )
        labels = [f"{n:04}" if max(numbers) > 25 else f"{n}:00" for n in numbers]
        if marks is None and max(numbers) <= 25 and not {0, 24} & set(numbers):
            raise InputError(
                f"{table.label}: {quoted(table.header[column])} could count hours by their start or their end. "
                "Give --times start or --times end."
            )
    ranges = [re.fullmatch(r"(.*?\d(?: ?[AP]M)?)\s*[-\N{EN DASH}]\s*\d[\d:]*(?: ?[AP]M)?", label) for label in labels]
    if any(ranges):
        labels, marks = [match[1] if match else "" for match in ranges], "start"
    parsed = [(parse_time(label) if text and label else None) for text, label in zip(texts, labels, strict=True)]
    second, offset = np.array([time or (np.nan, np.nan) for time in parsed])[codes].T
    return second, offset, marks


def _midnights_as_24(day: Floats, second: Floats) -> Floats:
    """An interval that ends at 00:00 may keep the date on which it began. It does, unless that leaves a gap."""
    moved = np.where(second == 0, DAY_SECONDS, second)
    as_written, as_24 = (_trouble(day * DAY_SECONDS + times)[1] for times in (second, moved))
    return moved if as_24 <= as_written else second


def _offsets(table: Table, columns: TimeColumns, stamps: Stamps) -> Floats:
    if "zone" not in columns.parts:
        return stamps.offset
    texts, codes = table.distinct(columns.parts["zone"])
    named = np.array([named_offset(text) for text in texts], float)[codes]
    return np.where(np.isnan(stamps.offset), named, stamps.offset)


def _zone(
    table: Table, columns: TimeColumns, publisher: Publisher, answers: Answers, wall: Floats, offset: Floats
) -> tuple[tzinfo, str]:
    """The clock of the times. What the file says comes before what its publisher does, and that before the user."""
    headers = [table.header[n] for n in (columns.hour, columns.stamp) if n is not None]
    stated = next((zone for header in headers if (zone := zone_in_header(header))), None)
    known = ~np.isnan(wall)
    if known.any() and not np.isnan(offset[known]).any():
        beyond_hours = offset[known][0] % HOUR
        return stated or (timezone(timedelta(seconds=offset[known][0])) if beyond_hours else UTC), "offsets in the file"
    if stated:
        return stated, f"{stated}, from the header"
    if publisher.zone and not (publisher.zone == "UTC" and "local" in headers[-1].lower()):
        return parse_zone(publisher.zone), f"{publisher.zone}, as {publisher.name} publishes"
    titled = _zone_of_title(table, columns, headers[0])
    if titled and answers.zone is None:
        return titled, f"{titled}, from the title"
    if answers.zone is None:
        example = "UTC-06:00, the site's standard time" if publisher.typical_year else "America/Chicago or UTC"
        raise InputError(
            f"{table.label}: does not say which clock its times are on. Give --timezone, such as {example}."
        )
    if publisher.typical_year or (columns.stamp is None and "month" not in columns.parts):
        zone = standard_time(answers.zone, answers.year or 2020)
        return zone, f"{zone}, standard time all year, from --timezone"
    despite = f", although the title names {titled}" if titled not in (None, answers.zone) else ""
    return answers.zone, f"{answers.zone}, from --timezone{despite}"


def _zone_of_title(table: Table, columns: TimeColumns, header: str) -> tzinfo | None:
    """The title's clock, unless the headers show that it is that of another column than the one called `header`."""
    zone, headers = title_zone(table), [table.header[n] for n in columns.every]
    if zone in map(zone_in_header, headers):
        return None
    if any("local" in other.lower() for other in headers):  # UTC is never the local column's clock, and any other is
        return zone if ("local" in header.lower()) != (zone is UTC) else None
    return zone
