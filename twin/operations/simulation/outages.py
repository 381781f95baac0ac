"""Outages, listed in a file or drawn from failure rates."""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from twin import progress
from twin.case.case import Case
from twin.case.design import Design
from twin.case.hourly.history import clock
from twin.errors import InputError
from twin.inputs.faults import Faults, listing, quoted, suggestion
from twin.inputs.zones import hours_of_year
from twin.operations.calendar import HOUR
from twin.operations.microgrid import Microgrid
from twin.tables.read import read_table

TIMES, NUMBERS = ("start", "end"), ("hours", "count", "failures_per_year", "mean_hours")
COLUMNS = ("kind", "name", *TIMES, *NUMBERS)
MOST_FAILURES_PER_YEAR = 1000
MOST_HOURS = 1e6
SHAPES = "Give `start` with `end` or `hours`, or else `failures_per_year` with `mean_hours`."


@dataclass(frozen=True)
class Outage:
    """`count` of the assets that `name` stands for are out from `start` until just before `end`."""

    kind: str
    name: str
    count: int
    start: pd.Timestamp
    end: pd.Timestamp


def read_outages(path: Path | str, case: Case, design: Design, year: int, seed: int = 0) -> tuple[Outage, ...]:
    """The outages in `year` that a file lists, or that its failure rates give with `seed`."""
    table = read_table(path, required=("kind",))
    columns: dict[str, Any] = {name: table.text(name) for name in ("kind", "name") if table.has(name)}
    columns |= {name: table.times(name, clock(case), blank=True) for name in TIMES if table.has(name)}
    columns |= {name: table.numbers(name, blank=True) for name in NUMBERS if table.has(name)}
    read = {table.position(name) for name in columns}
    for position, name in enumerate(table.header):
        if position not in read and name:
            progress.notice(f"{table.label}: the column {quoted(name)} is not used. {suggestion(name, COLUMNS)}")
    rows = [{name: cells[row] for name, cells in columns.items()} for row in range(len(table))]
    return _outages(rows, [table.where(row) for row in range(len(table))], Microgrid(case, design), year, seed)


def outages_from(
    rows: Sequence[Mapping[str, Any]], case: Case, design: Design, year: int, where: str, seed: int = 0
) -> tuple[Outage, ...]:
    """As `read_outages`, for rows that were given at the place called `where`."""
    places = [f"{where}, outage {number}" for number in range(1, len(rows) + 1)]
    faults = Faults()
    typed = [faults.attempt(_typed, row, place, clock(case)) or {} for row, place in zip(rows, places, strict=True)]
    faults.refuse()
    return _outages(typed, places, Microgrid(case, design), year, seed)


def find_asset(microgrid: Microgrid, kind_text: str, name: str, where: str) -> tuple[str, str]:
    """The kind and name of an asset as `Microgrid.assets` has them. A line's ends may come in either order."""
    if not kind_text:
        raise InputError(f"{where}: the kind of outage is missing. {suggestion('', microgrid.assets)}")
    kind = next((known for known in microgrid.assets if known == kind_text.casefold()), None)
    if kind is None:
        raise InputError(
            f"{where}: {quoted(kind_text)} is no kind of outage. {suggestion(kind_text, microgrid.assets)}"
        )
    if kind == "line" and name not in microgrid.assets[kind]:
        name = {f"{b}/{a}": f"{a}/{b}" for a, b in microgrid.routes}.get(name, name)
    if kind == "grid":
        name = name or microgrid.case.pcc
    if name and name not in microgrid.assets[kind]:
        raise InputError(
            f"{where}: the design has no {kind} {quoted(name)}. {suggestion(name, microgrid.assets[kind])}"
        )
    return kind, name


def _typed(row: Mapping[str, Any], where: str, zone: tzinfo) -> dict[str, Any]:
    typed: dict[str, Any] = {}
    for key, value in row.items():
        if key not in COLUMNS:
            raise InputError(f"{where}: unknown key {quoted(key)}. {suggestion(key, COLUMNS)}")
        if value is None:
            continue
        try:
            if key in TIMES:
                time = pd.to_datetime(str(value), format="ISO8601")
                typed[key] = time if time.tz else time.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
            else:
                typed[key] = float(value) if key in NUMBERS else str(value)
        except (ValueError, TypeError) as error:
            wanted = "a time such as 2012-06-30 13:00" if key in TIMES else "a number"
            raise InputError(f"{where}: {key} is {quoted(value)}. Give {wanted}.") from error
    return typed


def _outages(
    rows: Sequence[Mapping[str, Any]], places: Sequence[str], microgrid: Microgrid, year: int, seed: int
) -> tuple[Outage, ...]:
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give 0 or more.")
    hours, faults, found = hours_of_year(year, clock(microgrid.case)), Faults(), []
    for row, where in zip(rows, places, strict=True):
        given = {key: value for key, value in row.items() if not pd.isna(value) and value != ""}
        found += faults.attempt(list, _row_outages(given, where, microgrid, hours, seed)) or []
    faults.refuse()
    return tuple(sorted(found, key=lambda outage: (outage.start, outage.end, outage.kind, outage.name, outage.count)))


def _row_outages(
    row: Mapping[str, Any], where: str, microgrid: Microgrid, hours: pd.DatetimeIndex, seed: int
) -> Iterator[Outage]:
    kind, named = find_asset(microgrid, row.get("kind", ""), row.get("name", ""), where)
    shape = row.keys() - {"kind", "name", "count"}
    if shape not in ({"start", "end"}, {"start", "hours"}, {"failures_per_year", "mean_hours"}):
        raise InputError(f"{where}: cannot time this outage from {listing(sorted(shape)) or 'nothing'}. {SHAPES}")
    if not named and "start" in row:
        raise InputError(f"{where}: which {kind} is out? {suggestion('', microgrid.assets[kind])}")
    for key, most in (("hours", MOST_HOURS), ("mean_hours", MOST_HOURS), ("failures_per_year", MOST_FAILURES_PER_YEAR)):
        if key in row and not (0 < row[key] <= most or (key == "failures_per_year" and not row[key])):
            raise InputError(f"{where}: {key} is {row[key]:g}. Give more than 0, and at most {most:,.0f}.")
    for name in [named] if named else microgrid.assets[kind]:
        built = microgrid.assets[kind][name]
        count = row.get("count", built)
        if not 1 <= count <= built or count != int(count):
            raise InputError(f"{where}: count is {count:g}, but {quoted(name)} has {built}. Give 1 to {built}.")
        if "start" in row:
            spans = _listed(row, where, hours)
        else:
            spans = _drawn(row, len(hours), np.random.default_rng([seed, zlib.crc32(f"{kind} {name}".encode())]))
        for start, end in spans:
            yield Outage(kind, name, int(count), hours[0] + start * HOUR, hours[0] + min(end, len(hours)) * HOUR)


def _listed(row: Mapping[str, Any], where: str, hours: pd.DatetimeIndex) -> Iterator[tuple[int, int]]:
    """An outage takes every hour that it touches."""
    start = (row["start"] - hours[0]) / HOUR
    end = (row["end"] - hours[0]) / HOUR if "end" in row else start + row["hours"]
    if end <= start:
        raise InputError(f"{where}: the outage does not end after it starts. `end` is when service is back.")
    if end <= 0 or start >= len(hours):
        progress.notice(f"{where}: this outage lies outside {hours[0].year}, so that year runs without it.")
    else:
        yield max(0, math.floor(start)), math.ceil(end)


def _drawn(row: Mapping[str, Any], hours: int, random: np.random.Generator) -> Iterator[tuple[int, int]]:
    """Times to failure are exponential, and times to repair geometric in whole hours."""
    time = 0.0
    while row["failures_per_year"] and (time := time + random.exponential(8760 / row["failures_per_year"])) < hours:
        start = int(time)
        time = start + int(random.geometric(1 / max(1, row["mean_hours"])))
        yield start, int(time)
