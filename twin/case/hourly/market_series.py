"""A market's other files: fees, carbon and system load, by the hour or by time of use."""

import calendar
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from twin.arrays import Flags, Floats
from twin.case.hourly.series import read_hourly_values
from twin.case.settings.times import DAY_NAMES, DAYS
from twin.errors import InputError
from twin.inputs.faults import listing
from twin.tables.read import Table, read_table

IMPORT_FEE, EXPORT_FEE = "import_fee_per_mwh", "export_fee_per_mwh"
SYSTEM_LOAD, CARBON = "system_load", "carbon_kg_per_mwh"
PRICE_INDEX = "price_index"
LOAD_COLUMN = "load_mw"
TIMES_OF_USE = pd.MultiIndex.from_product([range(1, 13), range(1, 8), range(24)], names=["month", "weekday", "hour"])
"""Weekdays count from Monday as 1."""


def read_market_series(path: Path, name: str, clock: tzinfo, notices: list[str]) -> pd.Series:
    """The values of the key `name`: by time if the table has that column, or else by `TIMES_OF_USE`."""
    if name == SYSTEM_LOAD:
        table = read_table(path, ("time", LOAD_COLUMN))
        return read_hourly_values(table, table.position(LOAD_COLUMN), clock, notices)
    table = _table_by_time(path)
    keys = [table.position(str(key)) for key in ("time", *TIMES_OF_USE.names) if table.has(str(key))]
    others = table.without_remarks([n for n, header in enumerate(table.header) if header and n not in keys])
    if not table.has(name) and len(others) != 1:
        raise InputError(f"{table.label}: cannot tell which column holds the values. Call that one {name}.")
    column = table.position(name) if table.has(name) else others[0]
    return read_hourly_values(table, column, clock, notices) if table.has("time") else _by_time_of_use(table, column)


def is_time_of_use(series: pd.Series) -> bool:
    return isinstance(series.index, pd.MultiIndex)


def at_times_of_use(series: pd.Series, time: pd.DatetimeIndex) -> Floats:
    """The value of each of the local hours `time`."""
    return np.asarray(series.to_numpy(float).reshape(12, 7, 24)[time.month - 1, time.day_of_week, time.hour])


def _table_by_time(path: Path) -> Table:
    """The table with any column that says when. If there is none, the fault is that of a table by `time`."""
    errors = []
    for key in ("time", *TIMES_OF_USE.names):
        try:
            return read_table(path, (str(key),))
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _by_time_of_use(table: Table, column: int) -> pd.Series:
    """An empty cell, or a column that is left out, means every one. A later row overrides an earlier one."""
    months, weekdays, hours = _months(table), _weekdays(table), _hours(table)
    values, given = np.full((12, 7, 24), np.nan), table.numbers(column)
    spans = [np.ix_(months[row], weekdays[row], hours[row]) for row in range(len(table))]
    for span, value in zip(spans, given, strict=True):
        values[span] = value
    for row, span in enumerate(spans):
        if not (values[span] == given[row]).any():
            raise InputError(
                f"{table.where(row)}: later rows override all of this row. Put general rows first, and check that "
                "the columns that say when are called month, weekday and hour."
            )
    if len(lacking := np.argwhere(np.isnan(values))):
        month, day, hour = lacking[0]
        raise InputError(
            f"{table.label}: has no value for {calendar.month_name[month + 1]}, {DAYS[day].capitalize()}, hour {hour} "
            f"({len(lacking):,} such hours). Add a first row with only a value, which holds wherever no other row does."
        )
    return pd.Series(values.ravel(), TIMES_OF_USE)


def _given(table: Table, name: str) -> Flags:
    return np.array([bool(text) for text in table.text(name)], bool) if table.has(name) else np.zeros(len(table), bool)


def _months(table: Table) -> Flags:
    given, chosen = _given(table, "month"), np.ones((len(table), 12), bool)
    if given.any():
        chosen[given] = np.eye(12, dtype=bool)[table.take(given).months("month") - 1]
    return chosen


def _hours(table: Table) -> Flags:
    given, chosen = _given(table, "hour"), np.ones((len(table), 24), bool)
    if given.any():
        hours = (rows := table.take(given)).integers("hour")
        rows.refuse((hours < 0) | (hours > 23), "hour", "is no hour of the day. Give its start, from 0 to 23.")
        chosen[given] = np.eye(24, dtype=bool)[hours]
    return chosen


def _weekdays(table: Table) -> Flags:
    """Numbers run from Monday: as 0 if the table has a 0, and otherwise as 1."""
    given, chosen = _given(table, "weekday"), np.ones((len(table), 7), bool)
    if given.any():
        texts = [text.casefold() for text in table.text("weekday")]
        first = 0 if "0" in texts else 1
        known = DAY_NAMES | {str(first + n): [n + 1] for n in range(7)}
        advice = f"is no weekday. Give a name, {listing(['weekday', 'weekend'])}, or {first} (Monday) to {first + 6}."
        table.refuse(given & np.array([text not in known for text in texts]), "weekday", advice)
        for row in np.flatnonzero(given):
            chosen[row] = np.isin(range(1, 8), known[texts[row]])
    return chosen
