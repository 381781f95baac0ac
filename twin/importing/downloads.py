"""Finding the tables in downloaded files, and bringing each into the shape of one row for each time."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from twin.errors import InputError
from twin.importing.publishers import key
from twin.importing.slots import count_a_day, slot_number
from twin.importing.time_columns import ISSUED, is_time_header, lacks_dates
from twin.importing.unwrapping import unwrapped
from twin.inputs.faults import listing
from twin.progress import task
from twin.tables.containers import sheets
from twin.tables.layout import find_table
from twin.tables.numbers import matches
from twin.tables.stamps import DAY_SECONDS, is_date, parse_time
from twin.tables.table import Table

_TITLE_DATE = re.compile(
    rf"(?P<issued>(?:{ISSUED})\D{{0,20}}?)?"
    r"(?<![\d])(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"
    r"|\d\d?\.?[- ][^\W\d_]{3,10}[- ]\d{4}|\b[^\W\d_]{3,10}\.? \d\d?,? \d{4})(?!\d)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"^[\[(]|[€$£%]|\b[kM]?Wh?\b|^(EUR|USD|GBP)$")
_SUMMARY = re.compile(r"(min(imum)?|max(imum)?|average|avg|mean|totals?|sum|summe|gesamt|(off)?peak\d?)")


def tables_in(path: Path, notices: list[str], wanted_sheet: str | None = None) -> Iterator[Table]:
    """Each table with times in a file."""
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder. Name its files, such as {path / '*.csv'}.")
    skipped, count = [], 0
    for sheet in sheets(path, wanted_sheet):
        found = find_table(unwrapped(sheet), _header_score)
        if found and found[0] and len(table := _without_footer(found[1])):
            count += 1
            yield _with_date_of_title(_slots_as_rows(_join_second_header(table)))
        else:
            skipped.append(sheet.label)
    if not count:
        raise InputError(
            f"{path}: found no table of times and values. It needs a header row that names a column such as `time` "
            "or `date`, with rows below it, as CSV, xlsx, Parquet or a zip of these."
        )
    notices.extend(f"{label}: holds no table of times and values, and was left out." for label in skipped)


def tables_of(paths: Sequence[Path], title: str, notices: list[str], wanted_sheet: str | None) -> Iterator[Table]:
    """The tables of many files, one at a time, with progress shown under `title`."""
    with task(title, len(paths)) as advance:
        for path in paths:
            yield from tables_in(path, notices, wanted_sheet)
            advance()


def _header_score(cells: list[str], below: Sequence[list[str]]) -> float:
    """A header names a time and holds no date. Failing that, it stands right above the first dates."""
    if not below or not any(cells[1:]) or any(map(is_date, cells[:8])):
        return 0
    if _slot_columns(cells):
        return 1
    if {key(cell) for cell in cells} <= {"month", "year", ""} or re.fullmatch(r"-?\d+[.,]\d+", cells[0]):
        # Such a row lists the months that a typical year was made from, or gives a place and the name of its clock.
        return 0
    has_numbers = any(sum(map(_has_digit, row)) > 1 for row in below[:2])
    under = [cell for row in below[:2] for name, cell in zip(cells[:30], row, strict=False) if is_time_header(name)]
    if has_numbers and any(map(_has_digit, under)):
        return 1 if _width(below[0]) <= _width(cells) + 1 and not cells[0].startswith("#") else 0.8
    return 0.5 if all(any(map(is_date, row[:8])) for row in below) and cells[-1] else 0


def _width(cells: list[str]) -> int:
    """The number of cells without the empty ones with which a spreadsheet pads every row."""
    return max((n + 1 for n, cell in enumerate(cells) if cell), default=0)


def _has_digit(cell: str) -> bool:
    return bool(re.search(r"\d", cell))


def _without_footer(table: Table) -> Table:
    """Drop the notes and totals below the data: rows that do not start with a number or a date, as the data's do."""
    if not table.header or not len(table):
        return table
    named = (n for n, name in enumerate(table.header) if is_time_header(name) or key(name) == "year")
    column = next(chain(named, (n for n, cell in enumerate(table.sample(1)[0]) if is_date(cell))), 0)
    if not pa.types.is_string(table.columns[column].type):
        return table
    if matches(table.columns[column], r"^\d").all() or not matches(table.columns[column], r"\d").any():
        return table
    texts, codes = table.distinct(column)
    is_summary = np.array([bool(_SUMMARY.fullmatch(key(text[:20]))) for text in texts])[codes]
    last = next((n for n in range(len(table) - 1, -1, -1) if _starts_data(texts[codes[n]])), len(table) - 1)
    return table.take(~is_summary & (np.arange(len(table)) <= last))


def _starts_data(cell: str) -> bool:
    return cell[:1].isdigit() or is_date(cell)


def _join_second_header(table: Table) -> Table:
    """Join a second header row, of areas or units, to the first, whose cells may span several columns."""
    second = table.sample(1)[0]
    times = [cell for name, cell in zip(table.header, second, strict=True) if is_time_header(name)]
    is_data = any(re.fullmatch(r"[-.,\s]*\d[-\d.,\s]*", cell) or is_date(cell) for cell in second if cell)
    if is_data or not times or any(map(key, times)) or len(table) < 2:
        return table
    header, upper = [], ""
    for name, lower in zip(table.header, second, strict=True):
        upper = name or upper
        is_unit = _UNIT.search(lower)
        header.append(
            name if lower in ("", "-") else f"{name} [{lower.strip('[]()')}]" if is_unit else f"{lower} {upper}"
        )
    return replace(table.take(np.arange(1, len(table))), header=tuple(header))


def _slot_columns(header: Sequence[str]) -> dict[int, int]:
    """The slot that each column holds, if the header counts through a day."""
    if len(header) < 23:
        return {}
    # The header 100 may be the last quarter-hour of a long day, or it may be 01:00.
    for minutes in (r"(?<=\d)[:.]00(:00)?$", r"(?<=\d)00$"):
        numbers = {n: slot_number(key(re.sub(minutes, "", name))) for n, name in enumerate(header)}
        slots = {n: int(number) for n, number in numbers.items() if number == number}
        if count_a_day(np.array(list(slots.values()))):
            return slots
    clock = {n: time[0] for n, name in enumerate(header) if ":" in name and (time := parse_time(name))}
    steps = np.diff([*clock.values()]) % DAY_SECONDS
    if (
        len(clock) in (48, 96, 288)
        and (steps == DAY_SECONDS / len(clock)).all()
        and next(iter(clock.values())) <= steps[0]
    ):
        return {n: slot for slot, n in enumerate(clock, start=1)}
    return {}


def _slots_as_rows(table: Table) -> Table:
    """Turn a row for each day, with a column for each hour or quarter, into a row for each of these."""
    slots = _slot_columns(table.header)
    others = [n for n in range(len(table.header)) if n not in slots]
    head = table.take(np.arange(min(3, len(table))))
    if not slots or any(re.search(r"[1-9]\d?:\d\d|:[1-5]\d", cell) for n in others for cell in head.text(n)):
        return table
    rows = np.repeat(np.arange(len(table)), len(slots))
    position = np.tile(np.arange(len(slots)), len(table))
    labels = pa.chunked_array([[str(number) for number in slots.values()]]).take(position)
    cells = pa.chunked_array([chunk for n in slots for chunk in table.cells(n).chunks], pa.string())
    names = ["kind of value" if key(table.header[n]) == "value" else table.header[n] for n in others]
    if others[:1] == [0] and not names[0] and not is_date(head.text(0)[0]):
        names[0] = "series"
    long = replace(table, columns=tuple(table.columns[n] for n in others)).take(rows)
    return replace(
        long,
        header=(*names, "hour", "value"),
        columns=(*long.columns, labels, cells.take(position * len(table) + rows)),
    )


def _with_date_of_title(table: Table) -> Table:
    """Give a table of one day, whose date stands only above it, a column of that date."""
    found = [match for match in _TITLE_DATE.finditer(table.preamble) if is_date(match["date"])]
    dates = list(dict.fromkeys(match["date"] for match in found if not match["issued"]))
    if not dates or not lacks_dates(table):
        return table
    if len(dates) > 1:
        raise InputError(
            f"{table.label}: has no dates but several in its title: {listing(dates)}. Add a column `date`."
        )
    return replace(
        table,
        header=(*table.header, "date"),
        columns=(*table.columns, pa.chunked_array([pa.repeat(dates[0], len(table))])),
        above=tuple(tuple(_TITLE_DATE.sub("", cell) for cell in row) for row in table.above),
    )
