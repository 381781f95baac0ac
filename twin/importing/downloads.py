"""Finding the tables in downloaded files, and bringing each into the shape of one row for each time."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from twin.errors import InputError
from twin.importing.publishers import columns_like, key
from twin.importing.time_columns import is_time_header
from twin.tables.containers import sheets
from twin.tables.layout import find_table
from twin.tables.numbers import matches
from twin.tables.stamps import is_date
from twin.tables.table import Table

_HOUR_COLUMN = r"(?:he|h|hr|hour|hourending)?(\d\d?)(?:00)?[ab]?"
_UNIT = re.compile(r"^[\[(]|[€$£%]|\b[kM]?Wh?\b|^(EUR|USD|GBP)$")
_SUMMARY = re.compile(r"(min(imum)?|max(imum)?|average|avg|mean|totals?|sum|summe|gesamt|(off)?peak\d?)")


def tables_in(path: Path, notices: list[str]) -> Iterator[Table]:
    """Each table with times in a file."""
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder. Name its files, such as {path / '*.csv'}.")
    skipped, count = [], 0
    for sheet in sheets(path):
        found = find_table(sheet, _header_score)
        if found and found[0] and len(table := _without_footer(found[1])):
            count += 1
            yield _hours_as_rows(_join_second_header(table))
        else:
            skipped.append(sheet.label)
    if not count:
        raise InputError(
            f"{path}: found no table of times and values. It needs a header row that names a column such as `time` "
            "or `date`, with rows below it, as CSV, xlsx, Parquet or a zip of these."
        )
    notices.extend(f"{label}: holds no table of times and values, and was left out." for label in skipped)


def _header_score(cells: list[str], below: Sequence[list[str]]) -> float:
    """A header names a time and holds no date. Failing that, it stands right above the first dates."""
    if not below or not any(cells[1:]) or any(map(is_date, cells[:8])):
        return 0
    has_numbers = any(sum(map(_has_digit, row)) > 1 for row in below[:2])
    under = [cell for row in below[:2] for name, cell in zip(cells[:30], row, strict=False) if is_time_header(name)]
    if has_numbers and any(map(_has_digit, under)):
        return 1 if len(below[0]) <= len(cells) + 1 and not cells[0].startswith("#") else 0.8
    return 0.5 if all(any(map(is_date, row[:8])) for row in below) and cells[-1] else 0


def _has_digit(cell: str) -> bool:
    return bool(re.search(r"\d", cell))


def _without_footer(table: Table) -> Table:
    """Drop the notes and totals below the data: rows that do not start with a number or a date, as the data's do."""
    column = next((n for n, name in enumerate(table.header) if is_time_header(name)), 0)
    if not table.header or not pa.types.is_string(table.columns[column].type):
        return table
    if matches(table.columns[column], r"^\d").all():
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


def _hours_as_rows(table: Table) -> Table:
    """Turn a row for each day, with a column for each hour, into a row for each hour."""
    hours = columns_like(table, _HOUR_COLUMN)
    if not 23 <= len(hours) <= 26:
        return table
    others = [n for n in range(len(table.header)) if n not in hours]
    if any(":" in cell for n in others for cell in table.take(np.arange(min(3, len(table)))).text(n)):
        return table
    rows = np.repeat(np.arange(len(table)), len(hours))
    labels = [re.sub(_HOUR_COLUMN, r"\1", key(table.header[n]), count=1) for n in hours]
    cells = pa.chunked_array([chunk for n in hours for chunk in table.cells(n).chunks], pa.string())
    values = cells.take(np.tile(np.arange(len(hours)), len(table)) * len(table) + rows)
    long = table.take(rows)
    return replace(
        long,
        header=(*(table.header[n] for n in others), "hour", "value"),
        columns=(*(long.columns[n] for n in others), pa.chunked_array([pa.array(labels * len(table))]), values),
    )
